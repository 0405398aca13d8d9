#include "gst/detect/stage-log.h"

#include <errno.h>

#include "gst/common/pipeline-files.h"
#include "gst/detect/results-file.h"
#include "gst/detect/stage-picture.h"

struct _StageLog {
  gchar *folder;
  GstElement *element;
  ResultsFile *timings;
  guint64 frames_logged;
  guint64 frame;
  guint stages_in_frame;
  GError *error; /* the frame's first */
};

StageLog *stage_log_open(const gchar *folder, GstElement *element, GError **error)
{
  if (g_mkdir_with_parents(folder, 0777) != 0) {
    const gchar *cause = g_strerror(errno);
    g_autofree gchar *shown = g_filename_display_name(folder);
    g_set_error(error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_OPEN_WRITE, "%s: cannot write it: %s",
                shown, cause);
    return NULL;
  }
  g_autofree gchar *path = g_build_filename(folder, "timings.csv", NULL);
  ResultsFile *timings = results_file_open(path, element, error);
  if (!timings)
    return NULL;
  g_string_append(results_file_get_pending(timings), "frame,stage,milliseconds\n");
  StageLog *log = g_atomic_rc_box_new(StageLog);
  *log = (StageLog){.folder = g_strdup(folder), .element = element, .timings = timings};
  return log;
}

StageLog *stage_log_ref(StageLog *log)
{
  return g_atomic_rc_box_acquire(log);
}

static void clear_log(gpointer data)
{
  StageLog *log = data;
  results_file_unref(log->timings);
  g_free(log->folder);
}

void stage_log_unref(StageLog *log)
{
  g_atomic_rc_box_release_full(log, clear_log);
}

static void save_picture(StageLog *log, const gchar *stage, const CtagImage *picture)
{
  g_autofree gchar *name = g_strdup_printf("%06" G_GUINT64_FORMAT "-%02u-%s.png", log->frame,
                                           log->stages_in_frame, stage);
  g_autofree gchar *path = g_build_filename(log->folder, g_strdelimit(name, " /", '-'), NULL);
  if (!pipeline_check_unused(log->element, path, &log->error))
    return;
  g_autoptr(GError) cause = NULL;
  if (!stage_picture_save(picture, stage, path, &cause))
    g_set_error_literal(&log->error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_OPEN_WRITE,
                        cause->message);
}

static void log_stage(const gchar *stage, gdouble milliseconds, const CtagImage *picture,
                      gpointer data)
{
  StageLog *log = data;
  gchar number[G_ASCII_DTOSTR_BUF_SIZE];
  g_string_append_printf(results_file_get_pending(log->timings), "%" G_GUINT64_FORMAT ",%s,%s\n",
                         log->frame, stage,
                         g_ascii_formatd(number, sizeof number, "%.4f", milliseconds));
  log->stages_in_frame++;
  if (picture && !log->error)
    save_picture(log, stage, picture);
}

void stage_log_begin_frame(StageLog *log, CtagDetector *detector, guint64 frame,
                           guint picture_frames)
{
  log->frame = frame;
  log->stages_in_frame = 0;
  ctag_detector_set_stage_func(detector, log->frames_logged++ < picture_frames, log_stage, log,
                               NULL);
}

gboolean stage_log_end_frame(StageLog *log, CtagDetector *detector, const gint *interrupted,
                             GError **error)
{
  ctag_detector_set_stage_func(detector, FALSE, NULL, NULL, NULL);
  if (!log->error)
    return results_file_write(log->timings, interrupted, error);
  g_propagate_error(error, g_steal_pointer(&log->error));
  return FALSE;
}
