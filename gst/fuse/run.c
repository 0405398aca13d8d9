#include "gst/fuse/run.h"

#include "gst/common/picture.h"
#include "gst/detect/advice.h"
#include "gst/detect/report.h"
#include "gst/detect/results-file.h"
#include "write/result.h"

/* A rig is measured from so long a stretch. After each failure the next is twice as long. */
#define FIRST_STRETCH (5 * GST_SECOND)
#define LONGEST_STRETCH (40 * GST_SECOND)

/* A rig being measured, which takes too long for a live stream to wait. */
typedef struct {
  GThread *thread; /* NULL when there is none */
  gint is_done;    /* atomic */
  CtagFusion *fusion;
  guint n_cameras;
  GError *error;
} Measurement;

struct _FuseRun {
  GstElement *element;
  const gint *interrupted;
  CtagRig *rig;
  gboolean is_live;
  CtagFusion *fusion;
  CtagResult *first; /* the first camera's latest */
  CtagDetector *reporter;
  gboolean is_outdated; /* the reporter */
  ResultsFile *results;
  gboolean announced_tags;

  guint n_cameras;
  GstClockTime stretch_start, stretch;
  Measurement measurement;
};

FuseRun *fuse_run_new(GstElement *element, const FuseSettings *settings, const gint *interrupted,
                      GError **error)
{
  g_autoptr(GError) cause = NULL;
  g_autoptr(CtagRig) rig = settings->rig_path ? ctag_rig_load(settings->rig_path, &cause) : NULL;
  if (cause) {
    g_set_error_literal(error, GST_RESOURCE_ERROR,
                        cause->code == CTAG_ERROR_IO ? GST_RESOURCE_ERROR_OPEN_READ
                                                     : GST_RESOURCE_ERROR_READ,
                        cause->message);
    return NULL;
  }
  const gchar *path = settings->results_path;
  ResultsFile *results = path ? results_file_open(path, element, error) : NULL;
  if (path && !results)
    return NULL;
  FuseRun *run = g_new(FuseRun, 1);
  *run = (FuseRun){.element = element,
                   .interrupted = interrupted,
                   .rig = g_steal_pointer(&rig),
                   .is_outdated = TRUE,
                   .results = results,
                   .stretch_start = GST_CLOCK_TIME_NONE,
                   .stretch = FIRST_STRETCH};
  return run;
}

static gpointer measure(gpointer data)
{
  Measurement *measurement = data;
  CtagRig *rig = ctag_fusion_measure_rig(measurement->fusion, measurement->n_cameras, NULL,
                                         &measurement->error);
  g_clear_pointer(&measurement->fusion, ctag_fusion_unref);
  g_atomic_int_set(&measurement->is_done, TRUE);
  return rig;
}

void fuse_run_free(FuseRun *run)
{
  if (run->measurement.thread)
    run->rig = g_thread_join(run->measurement.thread);
  g_clear_error(&run->measurement.error);
  g_clear_pointer(&run->rig, ctag_rig_unref);
  g_clear_pointer(&run->fusion, ctag_fusion_unref);
  g_clear_pointer(&run->first, ctag_result_unref);
  g_clear_pointer(&run->reporter, ctag_detector_unref);
  g_clear_pointer(&run->results, results_file_unref);
  g_free(run);
}

void fuse_run_begin(FuseRun *run, gboolean is_live)
{
  if (run->fusion)
    return;
  run->is_live = is_live;
  run->fusion = ctag_fusion_new(run->rig, is_live);
}

void fuse_run_reconfigure(FuseRun *run)
{
  run->is_outdated = TRUE;
}

void fuse_run_reset(FuseRun *run)
{
  run->stretch_start = GST_CLOCK_TIME_NONE;
  if (run->fusion)
    ctag_fusion_reset(run->fusion);
  if (run->reporter)
    ctag_detector_reset(run->reporter);
}

gboolean fuse_run_add(FuseRun *run, guint camera, CtagResult *result, GstClockTime time,
                      GError **error)
{
  if (!ctag_fusion_add(run->fusion, camera, result, (gint64)time, error))
    return FALSE;
  run->n_cameras = MAX(run->n_cameras, camera + 1);
  if (camera == 0) {
    g_clear_pointer(&run->first, ctag_result_unref);
    run->first = ctag_result_ref(result);
  }
  return TRUE;
}

gboolean fuse_run_needs(const FuseRun *run, guint camera, GstClockTime time)
{
  return ctag_fusion_needs(run->fusion, camera, (gint64)time);
}

/* Takes `text`. */
static void warn(FuseRun *run, gchar *text)
{
  advice_warn(run->element, text, gst_structure_new_empty("cylindertag-rig"));
}

static void post(FuseRun *run, GstStructure *structure)
{
  gst_element_post_message(run->element,
                           gst_message_new_element(GST_OBJECT(run->element), structure));
}

static void end_measurement(FuseRun *run)
{
  run->rig = g_thread_join(run->measurement.thread);
  g_autoptr(GError) error = run->measurement.error;
  run->measurement = (Measurement){0};
  if (run->rig) {
    ctag_fusion_unref(run->fusion);
    run->fusion = ctag_fusion_new(run->rig, run->is_live);
    post(run, gst_structure_new("cylindertag-rig", "rig", CTAG_TYPE_RIG, run->rig, NULL));
    return;
  }
  if (run->stretch == FIRST_STRETCH)
    warn(run, g_strdup_printf("The poses are the first camera's until the rig is measured: %s",
                              error->message));
  run->stretch = MIN(2 * run->stretch, LONGEST_STRETCH);
}

static void work_on_rig(FuseRun *run, GstClockTime time)
{
  Measurement *measurement = &run->measurement;
  run->stretch_start = MIN(run->stretch_start, time);
  if (!measurement->thread && run->n_cameras > 1 && time - run->stretch_start >= run->stretch) {
    *measurement = (Measurement){.fusion = run->fusion, .n_cameras = run->n_cameras};
    measurement->thread = g_thread_new("cylindertag-rig", measure, measurement);
    run->fusion = ctag_fusion_new(NULL, run->is_live);
    run->stretch_start = time;
  }
  if (measurement->thread && (!run->is_live || g_atomic_int_get(&measurement->is_done)))
    end_measurement(run);
}

/* While it runs, a value that will not do leaves the old ones in force. */
static gboolean configure(FuseRun *run, const FuseSettings *settings, GError **error)
{
  if (!run->is_outdated)
    return TRUE;
  run->is_outdated = FALSE;
  g_autoptr(GError) cause = NULL;
  CtagDetector *reporter = reporting_new_detector(&settings->reporting, run->first, &cause);
  if (reporter) {
    g_clear_pointer(&run->reporter, ctag_detector_unref);
    run->reporter = reporter;
  } else if (run->reporter) {
    warn(run, g_strconcat("Keeping the old settings: ", cause->message, NULL));
  } else {
    g_set_error_literal(error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SETTINGS, cause->message);
  }
  return run->reporter != NULL;
}

CtagResult *fuse_run_process(FuseRun *run, const FuseSettings *settings, GstClockTime time,
                             GstBuffer *buffer, const GstSegment *segment, guint64 frame,
                             GError **error)
{
  if (!run->first || !configure(run, settings, error))
    return NULL;
  g_autoptr(CtagResult) result = ctag_fusion_fuse(run->fusion, run->reporter, (gint64)time, error);
  for (gchar *text; (text = ctag_fusion_pop_warning(run->fusion));)
    warn(run, text);
  if (!result)
    return NULL;
  if (run->results) {
    CtagFrameInfo info = {.number = frame, .pts = picture_get_timestamp(buffer)};
    ctag_append_result_json(results_file_get_pending(run->results), result, &info);
    if (!results_file_write(run->results, run->interrupted, error))
      return NULL;
  }
  gboolean has_tags = ctag_result_get_n_tags(result) > 0;
  if (settings->post_messages && (has_tags || run->announced_tags))
    post(run, report_new_structure(result, frame, buffer, segment));
  run->announced_tags = has_tags;
  if (!run->rig)
    work_on_rig(run, time);
  return g_steal_pointer(&result);
}

gboolean fuse_run_finish(FuseRun *run, GError **error)
{
  return !run->results || results_file_write(run->results, run->interrupted, error);
}
