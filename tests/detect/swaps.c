#include "detect/swaps.h"

#include "scene/motion.h"

#define N_TAGS 12
#define N_FRAMES 12
/* A tag is tracked for so many frames before it is swapped. */
#define FRAMES_PER_CUT 3
#define FRAME_SECONDS (1 / 30.0)
/* The frame's size, in bar widths. */
#define FRAME_WIDTHS 128
#define FRAME_HEIGHTS 96

const SwapKind swap_kinds[N_SWAP_KINDS] = {
    {.name = "small", .least_found = 0.9, .bar_width = 3.5, .noise = 4, .defocus = 0.7},
    {.name = "small-unsized",
     .least_found = 0.9,
     .bar_width = 3.5,
     .noise = 4,
     .defocus = 0.7,
     .unsized = TRUE},
    {.name = "webcam",
     .least_found = 0.95,
     .bar_width = 5,
     .noise = 3,
     .defocus = 0.8,
     .webcam = TRUE},
    {.name = "covered",
     .least_found = 0.8,
     .bar_width = 6,
     .noise = 3,
     .defocus = 0.8,
     .finger = TRUE},
    {.name = "blurred-covered",
     .least_found = 0.55,
     .bar_width = 6,
     .noise = 3,
     .defocus = 1.5,
     .finger = TRUE},
    {.name = "smeared-covered",
     .least_found = 0.8,
     .bar_width = 6,
     .noise = 3,
     .defocus = 0.8,
     .exposure_time = 0.012,
     .finger = TRUE},
};

typedef struct {
  CtagSceneTag tags[N_TAGS];
  guint8 *pixels;
} Frame;

static void render(Frame *frame, const SwapKind *kind, CtagScene *scene, const CtagScript *script,
                   gdouble seconds, guint number)
{
  ctag_script_play(script, scene, seconds, frame->tags);
  for (guint i = 0; i < N_TAGS && kind->finger; i++) {
    CtagSceneTag *tag = (CtagSceneTag *)ctag_script_find(script, frame->tags, i);
    tag->finger_width = 0.2 + 0.1 * (i % 4);
    tag->finger_level = 0.5 + 0.4 * sin(i + seconds);
    tag->finger_reach = 0.6 * sin(2 * i + 6 * seconds);
  }
  frame->pixels = g_malloc((gsize)scene->width * scene->height);
  ctag_scene_render(scene, frame->tags, N_TAGS, number, frame->pixels, scene->width);
}

static CtagScene *scene_new(const SwapKind *kind, guint32 seed)
{
  guint width = (guint)(FRAME_WIDTHS * kind->bar_width),
        height = (guint)(FRAME_HEIGHTS * kind->bar_width);
  g_autoptr(CtagCamera) camera = ctag_camera_new_from_fov(width, height, 30, 1);
  CtagScene *scene = ctag_scene_new(camera, width, height, seed);
  if (kind->webcam)
    ctag_scene_use_webcam(scene);
  scene->imaging.noise = kind->noise;
  scene->imaging.defocus = kind->defocus;
  scene->imaging.exposure_time = kind->exposure_time;
  return scene;
}

void swaps_run(Tally *tally, const SwapKind *kind, guint32 seed, guint n_takes, guint n_videos)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(seed);
  g_autoptr(CtagDictionary) dictionary = trial_dictionary_new(12, 2);
  g_autoptr(CtagScene) scene = scene_new(kind, seed);
  CtagScript script = {.dictionary = dictionary,
                       .first_id = g_rand_int_range(random, 0, 1000),
                       .n_tags = N_TAGS,
                       .motion = CTAG_MOTION_HAND,
                       .diameter = TRIAL_DIAMETER,
                       .bar_width = kind->bar_width};
  if (kind->webcam)
    ctag_script_use_home_made_print(&script, seed);
  g_autofree Frame *frames = g_new(Frame, n_takes * N_FRAMES);
  for (guint i = 0; i < n_takes * N_FRAMES; i++) {
    script.first_id += i % N_FRAMES ? 0 : g_rand_int_range(random, 1, 6);
    render(&frames[i], kind, scene, &script, i % N_FRAMES * FRAME_SECONDS, i);
  }
  for (guint video = 0; video < n_videos; video++) {
    g_autoptr(CtagDetector) detector = ctag_detector_new(dictionary);
    ctag_detector_set_camera(detector, scene->camera);
    ctag_detector_set_cylinder(detector, kind->unsized ? 0 : TRIAL_DIAMETER, 0);
    ctag_detector_set_tracking(detector, TRUE);
    for (guint i = 0, take = video % n_takes; i < N_FRAMES; i++) {
      if (video > 0 && i > 0 && i % FRAMES_PER_CUT == 0)
        take = (take + g_rand_int_range(random, 1, (gint32)n_takes)) % n_takes;
      const Frame *frame = &frames[take * N_FRAMES + i];
      CtagImage image = {.data = frame->pixels,
                         .width = scene->width,
                         .height = scene->height,
                         .stride = scene->width};
      g_autoptr(CtagResult) result =
          ctag_detector_detect(detector, &image, llround(i * FRAME_SECONDS * 1e9), NULL);
      tally_add_frame(tally, scene, frame->tags, N_TAGS, NULL, result);
    }
  }
  for (guint i = 0; i < n_takes * N_FRAMES; i++)
    g_free(frames[i].pixels);
}
