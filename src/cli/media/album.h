/* The pictures of one picture file, decoded as they are stored: a photograph, a TIFF's pages, or
 * raw MJPEG. */
#pragma once

#include "cli/media/still/still.h"

typedef struct _CliAlbum CliAlbum;

/* `name` must outlive it. With `is_pipe`, no picture waits for the one after it. A video that
 * `is_endless` is live: it gives the latest picture, with the time of the latest piece. */
CliAlbum *cli_album_new(const gchar *name, const CliStillFormat *format, gboolean is_pipe,
                        gboolean is_endless);

/* Its bytes are those of the local file `name`, or they arrive piece by piece until NULL. */
gboolean cli_album_load(CliAlbum *album, GError **error);
gboolean cli_album_add(CliAlbum *album, GstBuffer *piece, GError **error);

/* NULL when more bytes are needed, and at the end, where `error` tells what could not be read. */
GstSample *cli_album_pull(CliAlbum *album, GError **error);
gboolean cli_album_has_ended(const CliAlbum *album);

/* The rest are about the picture pulled last. */
gboolean cli_album_is_still(const CliAlbum *album); /* not a frame of a video */
gboolean cli_album_is_live(const CliAlbum *album);
GstVideoOrientationMethod cli_album_get_orientation(const CliAlbum *album);

void cli_album_free(CliAlbum *album);
