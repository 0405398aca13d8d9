#include "benchmark/reel.h"

#include <cairo.h>

#include "benchmark/allocations.h"
#include "support/shared-data.h"

#define FRAME_SECONDS (1 / 30.0)
/* Grey levels. */
#define NOISE 3
/* From one tag of a body to the other, mm. */
#define PAIR_SPACING 110
/* The peers are slow, and keep nothing from frame to frame, so a few frames are enough. */
#define PEER_FRAMES 10
/* A camera's place over the desk, and the step of a moving one in each frame, mm. */
#define DESK_EYE vec3(-40, -230, 290)
#define DESK_STEP vec3(1.5, 0.5, 0.25)

static gsize frame_size(const Reel *reel)
{
  return (gsize)reel->width * reel->height;
}

static Reel *reel_new(CtagCamera *camera, guint width, guint height, guint n_frames,
                      CtagDictionary *dictionary)
{
  Reel *reel = g_new(Reel, 1);
  *reel = (Reel){width,
                 height,
                 n_frames,
                 g_malloc((gsize)width * height * n_frames),
                 ctag_detector_new(dictionary),
                 ctag_scene_new(camera, width, height, 1),
                 g_array_new(FALSE, TRUE, sizeof(CtagSceneTag))};
  return reel;
}

void reel_free(Reel *reel)
{
  ctag_detector_unref(reel->detector);
  ctag_scene_free(reel->scene);
  g_array_unref(reel->tags);
  g_free(reel->frames);
  g_free(reel);
}

/* Gives each of the script's tags a partner on its shaft, which is drawn before or after it. */
static void pair_up(const CtagScript *script, CtagSceneTag *tags)
{
  for (guint i = script->n_tags; i-- > 0;) {
    CtagSceneTag first = tags[i], second = first;
    second.id += script->n_tags;
    second.codes = ctag_dictionary_get_codes(script->dictionary, second.id, NULL);
    first.pose.translation = rigid_apply(&first.pose, vec3(0, 0, -PAIR_SPACING / 2.0));
    ctag_scene_tag_mount(&second, &first, PAIR_SPACING, 1);
    gboolean nearer = vec3_length(second.pose.translation) < vec3_length(first.pose.translation);
    tags[2 * i + nearer] = second;
    tags[2 * i + !nearer] = first;
  }
}

static void declare_pairs(CtagDetector *detector, const CtagSceneTag *tags, guint n_tags)
{
  g_autoptr(CtagModel) model = ctag_model_new(tags->columns);
  g_autoptr(GString) bodies = g_string_new(NULL);
  for (guint i = 0; i < n_tags; i += 2) {
    ctag_scene_tag_add_to_body(&tags[i], &tags[i], model);
    ctag_scene_tag_add_to_body(&tags[i + 1], &tags[i], model);
    g_string_append_printf(bodies, "%s%u+%u", i ? "," : "", tags[i].id, tags[i + 1].id);
  }
  if (!ctag_detector_set_model(detector, model, NULL) ||
      !ctag_detector_set_bodies(detector, bodies->str, NULL))
    g_error("the detector refuses the bodies %s", bodies->str);
}

static void lay_desk(Desk desk, CtagMat *mat, CtagScript *script, CtagDetector *detector)
{
  script->motion = CTAG_MOTION_ROLL;
  script->eye = DESK_EYE;
  if (desk == BARE_DESK)
    return;
  g_autoptr(CtagWorld) world = ctag_world_open("mat", NULL);
  if (!ctag_mat_init(mat, script->dictionary, NULL) ||
      !ctag_detector_set_world(detector, world, NULL))
    g_error("the dictionary has no mat");
  script->mat = mat;
  ctag_detector_set_fixed_camera(detector, desk == MAT_FIXED_CAMERA);
}

Reel *reel_film(Filming filming)
{
  g_autoptr(CtagDictionary) dictionary = filming.columns
                                             ? trial_dictionary_new(filming.columns, filming.field)
                                             : trial_dictionary_new(12, 2);
  g_autoptr(CtagCamera) camera = clip_camera_new(filming.width, filming.height, 64, 0);
  Reel *reel = reel_new(camera, filming.width, filming.height, filming.n_frames, dictionary);
  ctag_detector_set_camera(reel->detector, filming.uncalibrated ? NULL : camera);
  ctag_detector_set_cylinder(reel->detector, TRIAL_DIAMETER, 0);
  CtagScript script = {dictionary, .n_tags = filming.n_tags / (filming.in_pairs ? 2 : 1),
                       .diameter = TRIAL_DIAMETER, .bar_width = filming.bar_width};
  reel->scene->imaging.noise = NOISE;
  if (filming.at_home) {
    script.motion = CTAG_MOTION_HAND;
    ctag_script_use_home_made_print(&script, 1);
    ctag_scene_use_webcam(reel->scene);
  }
  CtagMat mat;
  if (filming.desk != NO_DESK)
    lay_desk(filming.desk, &mat, &script, reel->detector);
  guint n_drawn = filming.n_tags + (script.mat ? CTAG_DESK_MAT_PIECES : 0);
  g_array_set_size(reel->tags, n_drawn * filming.n_frames);
  for (guint i = 0; i < filming.n_frames; i++) {
    CtagSceneTag *tags = &g_array_index(reel->tags, CtagSceneTag, i * n_drawn);
    if (filming.desk == MAT_MOVING_CAMERA)
      script.eye = vec3_add(script.eye, DESK_STEP);
    ctag_script_play(&script, reel->scene, i * FRAME_SECONDS, tags);
    if (filming.in_pairs)
      pair_up(&script, tags);
    if (filming.in_pairs && i == 0)
      declare_pairs(reel->detector, tags, filming.n_tags);
    ctag_scene_render(reel->scene, tags, n_drawn, i, reel->frames + i * frame_size(reel),
                      reel->width);
  }
  return reel;
}

Reel *reel_of_clutter(Clutter clutter)
{
  Reel *reel = reel_film((Filming){1920, 1080, 0, 10});
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  for (guint i = 0; i < reel->n_frames; i++) {
    guint8 *frame = reel->frames + i * frame_size(reel);
    clutter_draw(clutter, 1, random, frame, (gint)reel->width, (gint)reel->height);
    clutter_add_noise(random, NOISE, frame, frame_size(reel));
  }
  return reel;
}

/* Each frame is the first a row further down, lest the processor learn its branches. */
static void scroll(guint8 *frames, const Reel *reel, guint n_frames)
{
  gsize size = frame_size(reel);
  for (gsize frame = 1; frame < n_frames; frame++) {
    gsize shift = frame * reel->width;
    memcpy(frames + frame * size + shift, frames, size - shift);
    memcpy(frames + frame * size, frames + size - shift, shift);
  }
}

/* Stands a tube where the photograph shows each tag, with the same area of bars. */
static void note_photographed_tags(Reel *reel)
{
  CtagImage image = {reel->frames, reel->width, reel->height, reel->width};
  g_autoptr(CtagResult) result = ctag_detector_detect(reel->detector, &image, 0, NULL);
  for (guint i = 0; i < MIN(ctag_result_get_n_tags(result), PEER_MAX_MARKERS); i++) {
    const CtagTag *seen = ctag_result_get_tag(result, i);
    gdouble area = 0;
    for (guint k = 0; k < seen->n_columns; k++) {
      const CtagPoint *c = seen->columns[k].corners;
      area +=
          1.5 * hypot(c[1].x - c[0].x, c[1].y - c[0].y) * hypot(c[5].x - c[0].x, c[5].y - c[0].y);
    }
    CtagSceneTag tube = ctag_scene_tag(0, NULL, 12, TRIAL_DIAMETER);
    gdouble pixels_per_mm = sqrt(area / (tube.diameter * tube.height));
    ctag_scene_tag_place(&tube, reel->scene->camera,
                         &(CtagScenePlacement){{seen->center.x, seen->center.y},
                                               pixels_per_mm * ctag_scene_tag_ink_width(&tube),
                                               .pitch = 0.3,
                                               .roll = i});
    g_array_append_val(reel->tags, tube);
  }
}

Reel *reel_of_photograph(void)
{
  g_autofree gchar *picture_path = shared_data_path("desk.png"),
                   *dictionary_path = shared_data_path("CTag_2f12c.marker"),
                   *model_path = shared_data_path("CTag_2f12c.model"),
                   *camera_path = shared_data_path("desk-camera.yml");
  if (!picture_path || !dictionary_path || !model_path || !camera_path)
    return NULL;
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open(dictionary_path, NULL);
  g_autoptr(CtagModel) model = ctag_model_load(model_path, NULL);
  g_autoptr(CtagCamera) camera = ctag_camera_load(camera_path, NULL);
  cairo_surface_t *picture = cairo_image_surface_create_from_png(picture_path);
  g_assert_true(dictionary && model && camera &&
                cairo_surface_status(picture) == CAIRO_STATUS_SUCCESS);
  Reel *reel = reel_new(camera, cairo_image_surface_get_width(picture),
                        cairo_image_surface_get_height(picture), 30, dictionary);
  reel->is_photograph = TRUE;
  ctag_detector_set_model(reel->detector, model, NULL);
  ctag_detector_set_camera(reel->detector, camera);
  const guint32 *colours = (const guint32 *)cairo_image_surface_get_data(picture);
  for (gsize i = 0; i < frame_size(reel); i++)
    reel->frames[i] = colours[i] >> 8;
  cairo_surface_destroy(picture);
  scroll(reel->frames, reel, reel->n_frames);
  ctag_scene_set_backdrop(reel->scene, reel->frames, reel->width, reel->height, reel->width);
  note_photographed_tags(reel);
  return reel;
}

PeerRun reel_race(const Reel *reel, const Peer *peer, guint rounds)
{
  guint n_posed = reel->is_photograph ? 1 : reel->n_frames, n_markers = reel->tags->len / n_posed;
  guint8 cells[PEER_MAX_MARKERS][PEER_MAX_CELLS];
  g_assert_cmpuint(n_markers, <=, PEER_MAX_MARKERS);
  for (guint k = 0; k < n_markers; k++)
    if (!peer->get_cells(k, cells[k]))
      return (PeerRun){NAN, NAN};
  g_autofree guint8 *frames = g_malloc(frame_size(reel) * PEER_FRAMES);
  for (guint i = 0; i < MIN(n_posed, PEER_FRAMES); i++) {
    CtagSceneTag markers[PEER_MAX_MARKERS];
    const CtagSceneTag *tags =
        &g_array_index(reel->tags, CtagSceneTag, i * n_posed / PEER_FRAMES * n_markers);
    for (guint k = 0; k < n_markers; k++)
      markers[k] = peer_marker_like(peer, cells[k], &tags[k]);
    ctag_scene_render(reel->scene, markers, n_markers, i, frames + i * frame_size(reel),
                      reel->width);
  }
  if (reel->is_photograph)
    scroll(frames, reel, PEER_FRAMES);
  return peer->run(frames, reel->width, reel->height, PEER_FRAMES, n_markers, rounds);
}

static void note_stage(const gchar *stage, gdouble milliseconds, const CtagImage *picture,
                       gpointer data)
{
  static const gchar *const names[REEL_N_STAGES] = {"seeds", "columns", "tags", "tracking"};
  for (guint i = 0; i < REEL_N_STAGES; i++)
    if (g_str_equal(stage, names[i]))
      ((Timing *)data)->stages[i] += milliseconds;
}

/* The allocations that a copy of the result takes. */
static guint result_allocations(const CtagResult *result)
{
  guint before = allocations_made();
  g_autoptr(CtagResult) copy = ctag_result_new(1, 1, NULL, FALSE);
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++)
    ctag_result_add_tag(copy, ctag_result_get_tag(result, i));
  for (guint i = 0; i < ctag_result_get_n_bodies(result); i++)
    ctag_result_add_body(copy, ctag_result_get_body(result, i));
  return allocations_made() - before;
}

/* Each frame is first written to one buffer, as a decoder would leave it. */
static void load_frame(const Reel *reel, guint frame, guint step, guint8 *buffer)
{
  const guint8 *grey = reel->frames + frame * frame_size(reel);
  gsize size = frame_size(reel);
  if (step == 1)
    memcpy(buffer, grey, size);
  /* The buffer has room for the last pixel's spare copies. */
  for (gsize i = 0; step > 1 && i < size; i++)
    memcpy(buffer + i * step, &(guint32){grey[i] * 0x01010101U}, sizeof(guint32));
}

static gdouble now(const Playing *playing)
{
  return playing->threads > 0 ? (gdouble)g_get_monotonic_time() / 1000 : thread_milliseconds();
}

static Timing time_frame(const Reel *reel, const Playing *playing, guint frame, guint8 *buffer)
{
  Timing timing = {0};
  guint step = MAX(playing->pixel_stride, 1);
  CtagImage image = {buffer, reel->width,    reel->height, (gssize)reel->width * step,
                     step,   playing->format};
  ctag_detector_set_stage_func(reel->detector, FALSE, note_stage, &timing, NULL);
  load_frame(reel, frame, step, buffer);
  guint allocations = allocations_made();
  gdouble start = now(playing);
  g_autoptr(CtagResult) result =
      ctag_detector_detect(reel->detector, &image, llround(frame * FRAME_SECONDS * 1e9), NULL);
  timing.mean = now(playing) - start;
  timing.allocations = allocations_made() - allocations;
  timing.allocations -= result_allocations(result);
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++)
    timing.poses += ctag_result_get_tag(result, i)->has_pose;
  timing.poses += ctag_result_get_camera_pose(result) != NULL;
  ctag_detector_set_stage_func(reel->detector, FALSE, NULL, NULL, NULL);
  return timing;
}

static Timing mean_of(const Timing *frames, guint n)
{
  Timing timing = {0};
  for (const Timing *frame = frames; frame < frames + n; frame++) {
    timing.mean += frame->mean / n;
    timing.slowest = MAX(timing.slowest, frame->mean);
    timing.poses += frame->poses / n;
    timing.allocations += frame->allocations / n;
    for (guint i = 0; i < REEL_N_STAGES; i++)
      timing.stages[i] += frame->stages[i] / n;
  }
  return timing;
}

Timing reel_time(const Reel *reel, Playing playing, guint rounds)
{
  guint end = playing.length ? playing.length : reel->n_frames;
  g_autofree guint8 *buffer =
      g_malloc(frame_size(reel) * MAX(playing.pixel_stride, 1) + sizeof(guint32));
  g_autofree Timing *best = g_new0(Timing, end);
  ctag_detector_set_tracking(reel->detector, playing.tracking);
  ctag_detector_set_threads(reel->detector, MAX(playing.threads, 1));
  gdouble before = (gdouble)allocated_bytes();
  /* The first run grows the detector's buffers, and does not count. */
  for (guint round = 0; round <= rounds; round++) {
    ctag_detector_forget(reel->detector);
    for (guint i = 0; i < end; i++) {
      Timing timing = time_frame(reel, &playing, i, buffer);
      for (guint k = 0; k < REEL_N_STAGES && round > 1; k++)
        timing.stages[k] = MIN(timing.stages[k], best[i].stages[k]);
      timing.mean = round > 1 ? MIN(timing.mean, best[i].mean) : timing.mean;
      best[i] = timing;
    }
  }
  Timing timing = mean_of(best + playing.untimed, end - playing.untimed);
  timing.megabytes = ((gdouble)allocated_bytes() - before) / 1e6;
  return timing;
}

void reel_time_refined(const Reel *reel, guint rounds, gdouble milliseconds[2])
{
  g_autofree guint8 *buffer = g_malloc(frame_size(reel));
  CtagImage image = {.data = buffer,
                     .width = reel->width,
                     .height = reel->height,
                     .stride = reel->width,
                     .pixel_stride = 1};
  ctag_detector_set_tracking(reel->detector, TRUE);
  ctag_detector_set_threads(reel->detector, 1);
  milliseconds[0] = milliseconds[1] = INFINITY;
  for (guint round = 0; round < rounds; round++) {
    ctag_detector_forget(reel->detector);
    g_autoptr(CtagRecording) recording = ctag_recording_new();
    g_autoptr(GError) error = NULL;
    gdouble sums[2] = {0};
    for (guint i = 0; i < 2 * reel->n_frames; i++) {
      gboolean is_refining = i >= reel->n_frames;
      if (!is_refining)
        load_frame(reel, i, 1, buffer);
      gdouble start = thread_milliseconds();
      g_autoptr(CtagResult) result =
          is_refining ? ctag_recording_next(recording, &error)
                      : ctag_recording_detect(recording, reel->detector, &image,
                                              llround(i * FRAME_SECONDS * 1e9), &error);
      sums[is_refining] += thread_milliseconds() - start;
      g_assert_no_error(error);
      g_assert_nonnull(result);
    }
    for (guint pass = 0; pass < 2; pass++)
      milliseconds[pass] = MIN(milliseconds[pass], sums[pass] / reel->n_frames);
  }
}
