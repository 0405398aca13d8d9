/* What cylindertagdetect does with each frame between starting and stopping. All of it happens in
 * the streaming thread. */
#pragma once

#include <gst/base/gstbasetransform.h>
#include <gst/video/video.h>

#include "gst/detect/learnt.h"
#include "gst/detect/settings.h"

typedef struct _DetectRun DetectRun;

/* `*interrupted` ends a wait for the reader of the results. `learnt` follows the run's detector. */
DetectRun *detect_run_new(GstBaseTransform *element, const gint *interrupted, Learnt *learnt);
void detect_run_free(DetectRun *run);

/* Takes up open settings. Cheap when they are those already in use. */
void detect_run_configure(DetectRun *run, DetectSettings *settings);

/* Makes the next frame start from a full search. What was learnt stays. */
void detect_run_reset(DetectRun *run);

/* For each caps event and each tag event. */
void detect_run_note_caps(DetectRun *run);
void detect_run_note_tags(DetectRun *run, GstEvent *event);

/* Examines and annotates a writable buffer, and reports the result. */
gboolean detect_run_process(DetectRun *run, const GstVideoInfo *info, GstBuffer *buffer,
                            guint64 frame, GError **error);

/* At the end of the stream. */
gboolean detect_run_finish(DetectRun *run, GError **error);
