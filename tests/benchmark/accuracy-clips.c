/* Video as people make it: a print wrapped by hand, carried about before a 720p webcam. */
#include "benchmark/accuracy.h"
#include "benchmark/table.h"
#include "detect/clip.h"

/* The tag has gone once round when it has settled. */
#define SETTLING_FRAMES 120
#define SCORED_FRAMES 90

/* How a clip differs from the first. */
typedef struct {
  const gchar *name;
  gboolean uncalibrated, unlearnt, exact_print, global_shutter, flawed, hurried;
  gdouble print_scale;
} Kind;

static const Kind kinds[] = {
    {"home-made"},
    {"uncalibrated", .uncalibrated = TRUE},
    {"flawed-paper", .flawed = TRUE},
    {"fit-to-page", .print_scale = 0.94},
    {"hurried", .hurried = TRUE},
    {"global-shutter", .global_shutter = TRUE},
    {"exact-print", .exact_print = TRUE},
    {"exact-and-global", .exact_print = TRUE, .global_shutter = TRUE},
    {"not-learning", .unlearnt = TRUE},
};

static Clip *set_up(const Kind *kind, guint32 seed)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(seed);
  gdouble fov = g_rand_double_range(random, 55, 85), k1 = g_rand_double_range(random, -0.15, 0.05);
  Clip *clip = clip_new(1280, 720, fov, k1, seed);
  CtagScript *script = &clip->script;
  CtagSceneImaging *imaging = &clip->scene->imaging;
  ctag_scene_use_webcam(clip->scene);
  script->bar_width = 14;
  if (!kind->exact_print)
    ctag_script_use_home_made_print(script, seed);
  if (kind->print_scale > 0)
    script->print_scale = kind->print_scale;
  if (kind->flawed) {
    script->print.wrinkles = 0.15;
    script->print.seam_lift = 0.5;
    script->print.bulge = 0.4;
  }
  if (kind->hurried) {
    script->hand_speed = 400;
    imaging->exposure_time = 0.02;
  }
  if (kind->global_shutter)
    imaging->readout = vec2(0, 0);
  if (kind->uncalibrated)
    ctag_detector_set_camera(clip->detector, NULL);
  if (kind->unlearnt)
    ctag_detector_set_learn(clip->detector, CTAG_LEARN_NONE);
  return clip;
}

static void measure_kind(const Choices *choices, const Kind *kind)
{
  g_auto(Tally) early = {0}, late = {0};
  for (gint i = 0; i < choices->clips; i++) {
    g_autoptr(Clip) clip = set_up(kind, 1000 * choices->seed + i);
    clip_run(clip, SETTLING_FRAMES, &early);
    clip_run(clip, SCORED_FRAMES, &late);
  }
  guint posed = early.posed + late.posed;
  g_print("| %s | %.1f%% | %u |", kind->name, percent(posed, early.frames + late.frames),
          early.wrong + late.wrong);
  table_number(tally_quantile(&early, ERROR_MM, 0.5), 2, "");
  table_number(tally_quantile(&late, ERROR_MM, 0.5), 2, "");
  table_number(tally_quantile(&late, ERROR_MM, 0.95), 2, "");
  table_number(tally_quantile(&late, ERROR_DEGREES, 0.5), 2, "");
  table_number(tally_quantile(&late, ERROR_CLAIMED_MM, 0.5), 2, "");
  table_number(percent(early.covered + late.covered, posed), 0, "%");
  g_print("\n");
}

void measure_clips(const Choices *choices)
{
  gboolean begun = FALSE;
  for (guint i = 0; i < G_N_ELEMENTS(kinds); i++) {
    if (!scene_is_wanted(choices, "clips", kinds[i].name))
      continue;
    if (!begun)
      table_begin("clips: errors after the first 4 s, unless said; shares of all frames",
                  "| Clip | With pose | Wrong | mm, first 4 s | mm | mm, 95% | Degrees | "
                  "Claimed mm | In ellipsoid |");
    begun = TRUE;
    measure_kind(choices, &kinds[i]);
  }
}
