/* A folder with the detector's stages: timings.csv, and FRAME-ORDER-STAGE.png for the first
 * frames. Errors are in GST_RESOURCE_ERROR. */
#pragma once

#include <cylindertag/cylindertag.h>
#include <gst/gst.h>

typedef struct _StageLog StageLog;

/* Creates the folder if need be. `element` must outlive the log. */
StageLog *stage_log_open(const gchar *folder, GstElement *element, GError **error);
StageLog *stage_log_ref(StageLog *log);
void stage_log_unref(StageLog *log);

/* Brackets one call of the detector. Pictures are kept for the log's first `picture_frames`. */
void stage_log_begin_frame(StageLog *log, CtagDetector *detector, guint64 frame,
                           guint picture_frames);
gboolean stage_log_end_frame(StageLog *log, CtagDetector *detector, const gint *interrupted,
                             GError **error);
