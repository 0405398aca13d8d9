/* The running pipeline of one input: source, decoder, cylindertagdetect, and out to the caller. */
#pragma once

#include <gst/gst.h>

#include "cli/base/settings.h"

typedef struct _CliClip CliClip;

typedef struct {
  const gchar *name;
  const CliSettings *settings;
  const gchar *debug_folder; /* or NULL */
  gboolean with_audio;
  GHashTable *warned; /* the set of warnings printed so far, which are not repeated */
} CliClipSetup;

/* What `setup` points to must outlive the clip. */
CliClip *cli_clip_start(const CliClipSetup *setup, GError **error);

/* The next frame. NULL at the end and after Ctrl-C, or with `error` set on failure. */
GstSample *cli_clip_pull(CliClip *clip, GError **error);

/* The rest hold once a frame has been pulled. */
gboolean cli_clip_is_still(const CliClip *clip);
gboolean cli_clip_is_live(const CliClip *clip);
gboolean cli_clip_has_audio(const CliClip *clip);

/* Nanoseconds, or negative when unknown. */
gint64 cli_clip_get_duration(const CliClip *clip);

/* The next raw sound of the first audio track, if it is decoded and starts by the running time
 * `until`; else NULL. */
GstSample *cli_clip_pull_audio(CliClip *clip, GstClockTime until);

void cli_clip_free(CliClip *clip);
