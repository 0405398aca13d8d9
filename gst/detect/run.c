#include "gst/detect/run.h"

#include <gst/cylindertag/gstcylindertagmeta.h>

#include "gst/common/composition.h"
#include "gst/common/elements.h"
#include "gst/common/picture.h"
#include "gst/detect/advice.h"
#include "gst/detect/dating.h"
#include "gst/detect/optics.h"
#include "gst/detect/report.h"
#include "write/result.h"

#define GST_CAT_DEFAULT cylinder_tag_debug

/* Frames between two looks at what has been learnt. */
#define LEARNT_PERIOD 30

struct _DetectRun {
  GstBaseTransform *element;
  const gint *interrupted;
  gchar *name;
  DetectSettings *settings;
  CtagDetector *detector; /* changed and run under the lock of `learnt` */
  Learnt *learnt;
  GVariant *announced_facts;
  guint64 frames_examined;
  Optics optics;
  gboolean has_new_caps;
  gboolean has_cropper;
  gboolean has_warned_of_orientation;
  gboolean announced_tags;
  Advice advice;
  Dating dating;
};

DetectRun *detect_run_new(GstBaseTransform *element, const gint *interrupted, Learnt *learnt)
{
  DetectRun *run = g_new(DetectRun, 1);
  *run = (DetectRun){.element = element,
                     .interrupted = interrupted,
                     .learnt = learnt,
                     .name = gst_element_get_name(element),
                     .settings = detect_settings_new()};
  return run;
}

void detect_run_free(DetectRun *run)
{
  learnt_follow(run->learnt, NULL);
  advice_clear(&run->advice);
  optics_clear(&run->optics);
  g_clear_pointer(&run->announced_facts, g_variant_unref);
  g_clear_pointer(&run->detector, ctag_detector_unref);
  detect_settings_unref(run->settings);
  g_free(run->name);
  g_free(run);
}

static gboolean same_camera(const DetectSettings *a, const DetectSettings *b)
{
  return a->camera == b->camera && (a->camera || (a->has_fov == b->has_fov && a->fov == b->fov));
}

static gboolean same_scene(const DetectSettings *a, const DetectSettings *b)
{
  return a->dictionary == b->dictionary && a->model == b->model && a->diameter == b->diameter &&
         a->tag_height == b->tag_height && a->ruler == b->ruler && a->mirrored == b->mirrored &&
         a->mirrored_print == b->mirrored_print && a->inverted == b->inverted && same_camera(a, b);
}

void detect_run_configure(DetectRun *run, DetectSettings *settings)
{
  if (settings == run->settings)
    return;
  g_autoptr(DetectSettings) old = run->settings;
  run->settings = detect_settings_ref(settings);

  gboolean new_detector = settings->dictionary != old->dictionary;
  if (new_detector) {
    CtagDetector *detector = ctag_detector_new(settings->dictionary);
    learnt_follow(run->learnt, detector);
    g_clear_pointer(&run->detector, ctag_detector_unref);
    run->detector = detector;
  }
  if (new_detector || !same_camera(old, settings))
    optics_clear(&run->optics);
  /* A mirror moves a crop to the camera's other side. */
  if (settings->mirrored != old->mirrored && run->optics.framing.is_cropped)
    run->optics.framing = (Framing){0};
  GstElement *element = GST_ELEMENT(run->element);
  if (!same_scene(old, settings))
    advice_init(&run->advice, element);
  if (settings->diameter != old->diameter)
    advice_check_units(element, "diameter", settings->diameter);
  if (settings->tag_height != old->tag_height)
    advice_check_units(element, "tag-height", settings->tag_height);
  if (settings->ruler != old->ruler)
    advice_check_units(element, "ruler", settings->ruler);
  learnt_lock(run->learnt);
  detect_settings_apply(settings, old, run->detector);
  learnt_unlock(run->learnt);
}

void detect_run_reset(DetectRun *run)
{
  GST_DEBUG_OBJECT(run->element, "forgetting the tracks");
  dating_reset(&run->dating);
  learnt_lock(run->learnt);
  if (run->detector)
    ctag_detector_reset(run->detector);
  learnt_unlock(run->learnt);
}

void detect_run_note_caps(DetectRun *run)
{
  run->has_new_caps = TRUE;
}

void detect_run_note_tags(DetectRun *run, GstEvent *event)
{
  if (!run->has_warned_of_orientation)
    run->has_warned_of_orientation =
        optics_check_orientation(GST_ELEMENT(run->element), run->element->sinkpad, event);
}

static void fit_camera(DetectRun *run, const GstVideoInfo *info, GstBuffer *buffer,
                       const Picture *picture)
{
  GstPad *sink = run->element->sinkpad;
  /* The pads upstream hold their caps only once the event has been accepted here. */
  if (run->has_new_caps)
    run->has_cropper = framing_has_cropper(sink);
  run->has_new_caps = FALSE;
  /* A crop can move without new caps, so a cropping element is asked for every frame. */
  Framing framing = framing_find(run->has_cropper ? sink : NULL, info, buffer, picture);
  if (framing_equal(&framing, &run->optics.framing))
    return;
  g_autoptr(CtagCamera) camera =
      optics_make_camera(&run->optics, run->settings, &framing, GST_ELEMENT(run->element));
  learnt_lock(run->learnt);
  ctag_detector_set_pixel_aspect_ratio(run->detector, framing.pixel_aspect);
  ctag_detector_set_camera(run->detector, camera);
  learnt_unlock(run->learnt);
}

static CtagResult *examine(DetectRun *run, const GstVideoInfo *info, GstBuffer *buffer,
                           guint64 frame, GError **error)
{
  Picture picture;
  if (!picture_map(&picture, info, buffer, GST_MAP_READ, error))
    return NULL;
  CtagImage image = picture_get_image(&picture);
  fit_camera(run, info, buffer, &picture);
  advice_check_roi(&run->advice, run->settings->roi, &image);

  StageLog *log = run->settings->stage_log;
  if (log)
    stage_log_begin_frame(log, run->detector, frame, run->settings->debug_frames);
  learnt_lock(run->learnt);
  CtagRecording *recording = g_object_get_qdata(G_OBJECT(run->element), ELEMENT_RECORDING);
  CtagResult *result =
      recording ? ctag_recording_detect(recording, run->detector, &image,
                                        picture_get_timestamp(buffer), error)
                : ctag_detector_detect(run->detector, &image, picture_get_timestamp(buffer), error);
  learnt_unlock(run->learnt);
  if (log && !stage_log_end_frame(log, run->detector, run->interrupted, result ? error : NULL))
    g_clear_pointer(&result, ctag_result_unref);
  picture_unmap(&picture);
  return result;
}

static void post(DetectRun *run, GstStructure *structure)
{
  gst_element_post_message(GST_ELEMENT(run->element),
                           gst_message_new_element(GST_OBJECT(run->element), structure));
}

static void announce_learnt(DetectRun *run, gboolean at_end)
{
  if (!run->settings->post_messages)
    return;
  g_autoptr(GVariant) facts = learnt_dup_facts(run->learnt);
  if (!learnt_is_news(facts, at_end ? NULL : run->announced_facts))
    return;
  post(run, learnt_describe(facts));
  g_clear_pointer(&run->announced_facts, g_variant_unref);
  run->announced_facts = g_steal_pointer(&facts);
}

static void announce(DetectRun *run, const CtagResult *result, GstBuffer *buffer, guint64 frame)
{
  gboolean has_tags = ctag_result_get_n_tags(result) > 0 || ctag_result_get_camera_pose(result);
  if (!run->settings->post_messages || !(has_tags || run->announced_tags))
    return;
  run->announced_tags = has_tags;
  post(run, report_new_structure(result, frame, buffer, &run->element->segment));
}

static gboolean record(DetectRun *run, const CtagResult *result, GstBuffer *buffer, guint64 frame,
                       GError **error)
{
  ResultsFile *file = run->settings->results;
  if (!file)
    return TRUE;
  CtagFrameInfo info = {.number = frame, .pts = picture_get_timestamp(buffer)};
  ctag_append_result_json(results_file_get_pending(file), result, &info);
  return results_file_write(file, run->interrupted, error);
}

static gboolean draw(const CtagResult *result, const GstVideoInfo *info, GstBuffer *buffer,
                     GError **error)
{
  CtagOverlayStyle style = {.outline = TRUE, .id = TRUE, .axes = TRUE};
  g_autoptr(GstVideoOverlayComposition) composition = NULL;
  composition_draw(&composition, result, &style, NULL, info);
  return !composition || composition_blend(composition, info, buffer, error);
}

gboolean detect_run_process(DetectRun *run, const GstVideoInfo *info, GstBuffer *buffer,
                            guint64 frame, GError **error)
{
  gint64 time = dating_find_time(&run->dating, run->element, buffer, run->settings->start_time);
  g_autoptr(CtagResult) result = examine(run, info, buffer, frame, error);
  if (!result)
    return FALSE;
  ctag_result_set_time(result, time);
  if (!record(run, result, buffer, frame, error))
    return FALSE;
  GST_LOG_OBJECT(run->element, "frame %" G_GUINT64_FORMAT ": %u tags, hints 0x%x", frame,
                 ctag_result_get_n_tags(result), ctag_result_get_hints(result));
  /* Regions first: our meta takes them along when a scaler makes it drop itself. */
  report_add_regions(buffer, result, run->name);
  gst_buffer_add_cylinder_tag_meta(buffer, result, run->name, FALSE)->frame_count = frame + 1;
  /* Detections last: our meta makes way for them when an element copies everything twice. */
  report_add_detections(buffer, result);
  announce(run, result, buffer, frame);
  if (++run->frames_examined % LEARNT_PERIOD == 0)
    announce_learnt(run, FALSE);
  advice_add(&run->advice, result);
  return !run->settings->draw_overlay || draw(result, info, buffer, error);
}

gboolean detect_run_finish(DetectRun *run, GError **error)
{
  announce_learnt(run, TRUE);
  advice_conclude(&run->advice);
  /* A stream with no frames must not leave an earlier stream's results in the file. */
  ResultsFile *file = run->settings->results;
  return !file || results_file_write(file, run->interrupted, error);
}
