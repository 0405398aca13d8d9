/* What cylindertagfuse does with the cameras' results between starting and stopping. All of it
 * happens in the streaming thread. Times are running times. */
#pragma once

#include <gst/gst.h>

#include "gst/common/reporting.h"

typedef struct {
  gchar *rig_path, *results_path;
  gboolean post_messages;
  Reporting reporting;
} FuseSettings;

typedef struct _FuseRun FuseRun;

/* Opens the files. `*interrupted` ends a wait for the reader of the results. */
FuseRun *fuse_run_new(GstElement *element, const FuseSettings *settings, const gint *interrupted,
                      GError **error);
void fuse_run_free(FuseRun *run);

/* Before anything is added. Only the first call counts. */
void fuse_run_begin(FuseRun *run, gboolean is_live);

/* Makes the next frame take up the settings anew. */
void fuse_run_reconfigure(FuseRun *run);

/* After a flush. */
void fuse_run_reset(FuseRun *run);

/* As ctag_fusion_add() and ctag_fusion_needs(). */
gboolean fuse_run_add(FuseRun *run, guint camera, CtagResult *result, GstClockTime time,
                      GError **error);
gboolean fuse_run_needs(const FuseRun *run, guint camera, GstClockTime time);

/* Fuses an instant and reports it. `buffer` has its timestamps, and `frame` its number. NULL
 * without an error before the first camera has given a result. */
CtagResult *fuse_run_process(FuseRun *run, const FuseSettings *settings, GstClockTime time,
                             GstBuffer *buffer, const GstSegment *segment, guint64 frame,
                             GError **error);

/* At the end of the stream. */
gboolean fuse_run_finish(FuseRun *run, GError **error);
