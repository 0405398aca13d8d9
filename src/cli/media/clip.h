/* The running pipeline of one input: from its source, through a decoder, to the caller. */
#pragma once

#include "cli/base/settings.h"
#include "cli/media/still/still.h"

typedef struct _CliClip CliClip;

/* `name` and `settings` must outlive the clip. */
CliClip *cli_clip_start(const gchar *name, const CliSettings *settings, gboolean with_audio,
                        GError **error);

/* The next frame, or the next bytes of a picture file. NULL when nothing came within
 * CLI_POLL_INTERVAL, and at the end, with `error` set on failure. Warnings are printed. */
GstSample *cli_clip_poll(CliClip *clip, GError **error);
/* The further bytes of a picture file that have come already. */
GstBufferList *cli_clip_pull_waiting(CliClip *clip);
gboolean cli_clip_has_ended(const CliClip *clip);
gboolean cli_clip_is_live(const CliClip *clip);

/* The rest hold once something has come. This is NULL unless the input is a picture file. */
const CliStillFormat *cli_clip_get_still_format(const CliClip *clip);
/* That file is served with no length, as by a camera, and its pieces have their times of arrival.
 */
gboolean cli_clip_is_endless(const CliClip *clip);
gboolean cli_clip_has_audio(const CliClip *clip);
GstVideoOrientationMethod cli_clip_get_orientation(const CliClip *clip);

/* At the end: how many frames were recorded, or 0 when the container does not tell. */
guint cli_clip_count_recorded(const CliClip *clip);

/* Nanoseconds, or negative when unknown. */
gint64 cli_clip_get_duration(const CliClip *clip);

/* The next raw sound of the first audio track, if it is decoded and starts by the running time
 * `until`; else NULL. */
GstSample *cli_clip_pull_audio(CliClip *clip, GstClockTime until);

void cli_clip_free(CliClip *clip);
