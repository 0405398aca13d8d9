/* The upright frames of one input, of whatever kind. It tells of stalls and losses, and connects
 * again to a live RTSP stream that drops. */
#pragma once

#include <gst/video/video.h>

#include "cli/base/settings.h"

typedef struct _CliReader CliReader;

/* About the frame pulled last. */
typedef struct {
  gboolean is_still;
  gboolean is_live;
  gboolean is_local_file;
  gboolean has_audio;
  gboolean follows_break;                /* nothing seen before it tells where the tags are */
  GstVideoOrientationMethod orientation; /* as noted, whether or not it was followed */
} CliReaderState;

/* `name` and `settings` must outlive it. */
CliReader *cli_reader_open(const gchar *name, const CliSettings *settings, gboolean with_audio,
                           GError **error);

/* NULL at the end and after Ctrl-C, or with `error` set on failure. */
GstSample *cli_reader_pull(CliReader *reader, CliReaderState *state, GError **error);

/* As cli_clip_pull_audio() and cli_clip_get_duration(). */
GstSample *cli_reader_pull_audio(CliReader *reader, GstClockTime until);
gint64 cli_reader_get_duration(const CliReader *reader);

void cli_reader_free(CliReader *reader);
