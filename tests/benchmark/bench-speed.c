/* The detector's time and memory, with AprilTag 3 on the same frames where it is installed. */
#include "benchmark/allocations.h"
#include "detect/clutter.h"
#include "detect/image/kernels.h"
#include "detect/trial.h"
#include "math/statistics.h"
#include "scene/motion.h"
#include "support/shared-data.h"

#include <cairo.h>

#ifdef HAVE_APRILTAG
#include <apriltag/apriltag.h>
#include <apriltag/tag36h11.h>
#endif

#define N_STAGES 4
#define ROUNDS 5
#define MAX_FRAMES 120

static gchar **only;

/* A few seconds of video, and how to look at it. */
typedef struct {
  const gchar *name;
  guint width, height, n_tags, n_frames;
  gdouble bar_width; /* 0 fills the frame */
  gboolean tracking;
  guint threads;
  guint columns, field;
  CtagPixelFormat format;
  guint pixel_stride;
  gboolean with_apriltag;
  gboolean cluttered;
  Clutter clutter;
} Clip;

typedef struct {
  gdouble mean, slowest, stages[N_STAGES]; /* ms */
  gdouble tags, allocations;               /* a frame; the latter beyond those of the result */
  gsize bytes;
} Timing;

static gboolean is_wanted(const gchar *name)
{
  return !only || g_strv_contains((const gchar *const *)only, name);
}

static guint8 *render_clip(const Clip *clip, const Trial *trial)
{
  gsize size = (gsize)clip->width * clip->height;
  guint8 *frames = g_malloc(size * clip->n_frames);
  g_autofree CtagSceneTag *tags = g_new(CtagSceneTag, clip->n_tags + 1);
  CtagScript script = {trial->dictionary, .n_tags = clip->n_tags, .diameter = TRIAL_DIAMETER,
                       .bar_width = clip->bar_width};
  for (guint i = 0; i < clip->n_frames; i++) {
    if (clip->n_tags > 0)
      ctag_script_play(&script, trial->scene, i / 30.0, tags);
    ctag_scene_render(trial->scene, tags, clip->n_tags, i, frames + i * size, clip->width);
    if (!clip->cluttered)
      continue;
    clutter_draw(clip->clutter, 1, trial->random, frames + i * size, (gint)clip->width,
                 (gint)clip->height);
    clutter_add_noise(trial->random, 3, frames + i * size, size);
  }
  return frames;
}

static gdouble apriltag_milliseconds(const Clip *clip, guint8 *frames)
{
  gdouble times[MAX_FRAMES] = {NAN};
  guint n = 1;
#ifdef HAVE_APRILTAG
  apriltag_family_t *family = tag36h11_create();
  apriltag_detector_t *detector = apriltag_detector_create();
  apriltag_detector_add_family_bits(detector, family, 1);
  n = MIN(clip->n_frames, 7);
  for (guint i = 0; i < n; i++) {
    image_u8_t image = {(gint)clip->width, (gint)clip->height, (gint)clip->width,
                        frames + (gsize)i * clip->width * clip->height};
    gint64 start = g_get_monotonic_time();
    apriltag_detections_destroy(apriltag_detector_detect(detector, &image));
    times[i] = (gdouble)(g_get_monotonic_time() - start) / 1000;
  }
  apriltag_detector_destroy(detector);
  tag36h11_destroy(family);
#endif
  return ctag_median(times, n);
}

static void note_stage(const gchar *stage, gdouble milliseconds, const CtagImage *picture,
                       gpointer data)
{
  static const gchar *const names[N_STAGES] = {"seeds", "columns", "tags", "tracking"};
  for (guint i = 0; i < N_STAGES; i++)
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
  return allocations_made() - before;
}

/* Each frame is first written to one buffer, as a decoder would leave it. */
static Timing play_once(const Clip *clip, CtagDetector *detector, const guint8 *frames,
                        guint8 *buffer)
{
  Timing timing = {0};
  gsize size = (gsize)clip->width * clip->height, step = MAX(clip->pixel_stride, 1);
  CtagImage image = {buffer, clip->width, clip->height, (gssize)(clip->width * step),
                     step,   clip->format};
  ctag_detector_reset(detector);
  ctag_detector_set_stage_func(detector, FALSE, note_stage, &timing, NULL);
  for (guint i = 0; i < clip->n_frames; i++) {
    if (step == 1)
      memcpy(buffer, frames + i * size, size);
    for (gsize k = 0; step > 1 && k < size * step; k++)
      buffer[k] = frames[i * size + k / step];
    guint allocations = allocations_made();
    gint64 start = g_get_monotonic_time();
    g_autoptr(CtagResult) result =
        ctag_detector_detect(detector, &image, i * (gint64)33333333, NULL);
    gdouble milliseconds = (gdouble)(g_get_monotonic_time() - start) / 1000;
    allocations = allocations_made() - allocations;
    timing.allocations += (gdouble)(allocations - result_allocations(result)) / clip->n_frames;
    timing.mean += milliseconds / clip->n_frames;
    timing.slowest = i > 0 || !clip->tracking ? MAX(timing.slowest, milliseconds) : 0;
    timing.tags += (gdouble)ctag_result_get_n_tags(result) / clip->n_frames;
  }
  ctag_detector_set_stage_func(detector, FALSE, NULL, NULL, NULL);
  return timing;
}

static void report(Clip clip, CtagDetector *detector, guint8 *frames)
{
  g_autofree guint8 *buffer = g_malloc((gsize)clip.width * clip.height * MAX(clip.pixel_stride, 1));
  ctag_detector_set_tracking(detector, clip.tracking);
  ctag_detector_set_threads(detector, MAX(clip.threads, 1));
  gsize before = allocated_bytes();
  Timing best = play_once(&clip, detector, frames, buffer);
  for (guint round = 0; round < ROUNDS; round++) {
    Timing timing = play_once(&clip, detector, frames, buffer);
    best = round == 0 || timing.mean < best.mean ? timing : best;
  }
  best.bytes = allocated_bytes() - before;
  g_print("| %s | %ux%u | %.1f | %.2f | %.2f |", clip.name, clip.width, clip.height, best.tags,
          best.mean, best.slowest);
  for (guint i = 0; i < N_STAGES; i++)
    g_print(" %.2f |", best.stages[i] / clip.n_frames);
  g_print(" %.1f | %.2g |", (gdouble)best.bytes / 1e6, best.allocations);
  gdouble theirs = clip.with_apriltag ? apriltag_milliseconds(&clip, frames) : NAN;
  if (isnan(theirs))
    g_print(" | |\n");
  else
    g_print(" %.0f | %.0f |\n", theirs, theirs / best.mean);
}

static void measure(Clip clip)
{
  Conditions conditions = {.width = clip.width,
                           .height = clip.height,
                           .focal = 0.8 * clip.width,
                           .noise = 3,
                           .columns = clip.columns,
                           .field = clip.field};
  g_autoptr(Trial) trial = trial_new(&conditions, 1);
  g_autofree guint8 *frames = render_clip(&clip, trial);
  report(clip, trial->detector, frames);
}

/* Each frame is the picture a row further down, lest the processor learn its branches. */
static guint8 *scroll_picture(cairo_surface_t *picture, const Clip *clip)
{
  gsize size = (gsize)clip->width * clip->height;
  const guint32 *colours = (const guint32 *)cairo_image_surface_get_data(picture);
  guint8 *frames = g_malloc(size * clip->n_frames);
  for (gsize frame = 0; frame < clip->n_frames; frame++)
    for (gsize i = 0; i < size; i++)
      frames[frame * size + (i + frame * clip->width) % size] = colours[i] >> 8;
  return frames;
}

static void measure_photograph(void)
{
  g_autofree gchar *picture_path = shared_data_path("desk.png"),
                   *dictionary_path = shared_data_path("CTag_2f12c.marker"),
                   *model_path = shared_data_path("CTag_2f12c.model"),
                   *camera_path = shared_data_path("desk-camera.yml");
  if (!picture_path || !dictionary_path || !model_path || !camera_path) {
    g_printerr("The photograph is skipped: its files are not in $CTAG_SHARED_DATA.\n");
    return;
  }
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open(dictionary_path, NULL);
  g_autoptr(CtagModel) model = ctag_model_load(model_path, NULL);
  g_autoptr(CtagCamera) camera = ctag_camera_load(camera_path, NULL);
  cairo_surface_t *picture = cairo_image_surface_create_from_png(picture_path);
  g_assert_true(dictionary && model && camera &&
                cairo_surface_status(picture) == CAIRO_STATUS_SUCCESS);
  g_autoptr(CtagDetector) detector = ctag_detector_new(dictionary);
  ctag_detector_set_model(detector, model, NULL);
  ctag_detector_set_camera(detector, camera);
  Clip clip = {"search, photograph", cairo_image_surface_get_width(picture),
               cairo_image_surface_get_height(picture), .n_frames = 30, .with_apriltag = TRUE};
  g_autofree guint8 *frames = scroll_picture(picture, &clip);
  cairo_surface_destroy(picture);
  report(clip, detector, frames);
}

static void measure_headlines(void)
{
  measure_photograph();
  measure((Clip){"search", 1920, 1080, 1, 30, 15, .with_apriltag = TRUE});
  measure((Clip){"search", 1920, 1200, 5, 30, 18, .with_apriltag = TRUE});
  measure((Clip){"tracked", 1920, 1080, 1, MAX_FRAMES, 15, TRUE, .with_apriltag = TRUE});
  measure((Clip){"tracked", 1920, 1200, 5, MAX_FRAMES / 2, 18, TRUE, .with_apriltag = TRUE});
}

static void measure_inputs(void)
{
  for (guint tracking = 0; tracking < 2; tracking++) {
    measure((Clip){tracking ? "tracked, YUY2" : "search, YUY2", 1920, 1080, 1, 30, 15, tracking,
                   .pixel_stride = 2});
    measure((Clip){tracking ? "tracked, BGRx" : "search, BGRx", 1920, 1080, 1, 30, 15, tracking,
                   .format = CTAG_PIXEL_BGR, .pixel_stride = 4});
  }
  measure((Clip){"search, 15c3f", 1920, 1080, 1, 30, 15, .columns = 15, .field = 3});
  measure((Clip){"search, 18c4f", 1920, 1080, 1, 30, 15, .columns = 18, .field = 4});
}

int main(int argc, char **argv)
{
  static const guint sizes[][2] = {{640, 480}, {1280, 720}, {3840, 2160}, {7680, 4320}},
                     counts[] = {10, 30, 100};
  only = argc > 1 ? argv + 1 : NULL;
  g_print("Kernels: %s. Times are ms a frame, from the best of %d runs of each clip.\n\n",
          ctag_kernels_best()->name, ROUNDS);
  g_print("| Clip | Size | Tags found | Mean | Slowest | Seeds | Columns | Tags | Tracking | "
          "Memory, MB | Allocations | AprilTag | Ratio |\n|");
  for (guint i = 0; i < 13; i++)
    g_print(" --- |");
  g_print("\n");
  if (is_wanted("headlines"))
    measure_headlines();
  for (guint i = 0; i < N_CLUTTERS && is_wanted("clutter"); i++)
    measure((Clip){clutter_names[i], 1920, 1080, 0, 10, .with_apriltag = TRUE, .cluttered = TRUE,
                   .clutter = i});
  for (guint i = 0; i < G_N_ELEMENTS(sizes) && is_wanted("sizes"); i++)
    measure((Clip){"search", sizes[i][0], sizes[i][1], 1, 10, 15});
  for (guint i = 0; i < G_N_ELEMENTS(counts) && is_wanted("tags"); i++)
    measure((Clip){"search", 3840, 2160, counts[i], 10, 10});
  for (guint n_tags = 1; n_tags <= 10 && is_wanted("threads"); n_tags += 9)
    for (guint threads = 1; threads <= 2; threads++)
      measure((Clip){threads == 1 ? "search, one thread" : "search, two threads", 3840, 2160,
                     n_tags, 20, 25, .threads = threads});
  if (is_wanted("inputs"))
    measure_inputs();
  return 0;
}
