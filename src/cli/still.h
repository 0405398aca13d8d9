/* Photographs, which decodebin handles badly: it fails on BMP and TIFF, and ignores EXIF. */
#pragma once

#include <gst/gst.h>

/* The decoder for an image file of this type, for cli_media_append(); NULL for other media. */
const gchar *cli_still_decoder(const GstCaps *caps);

/* Sets the direction of `flip`, a videoflip, from the EXIF data of a JPEG that passes `pad`. */
void cli_still_follow_orientation(GstPad *pad, GstElement *flip);
