/* Photographs, which decodebin handles badly: it fails on BMP and TIFF, and ignores EXIF. */
#pragma once

#include <gst/gst.h>

/* The decoder for an image file of this type, for cli_media_append(); NULL for other media. */
const gchar *cli_still_decoder(const GstCaps *caps);

/* Watches the file that passes `pad`. Turns `flip`, a videoflip or NULL, as a JPEG's EXIF data ask,
 * and warns of a JPEG or BMP that is cut short, which their decoders accept in silence. */
void cli_still_watch(GstPad *pad, const GstCaps *caps, GstElement *flip);
