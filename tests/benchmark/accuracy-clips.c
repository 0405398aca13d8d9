/* Video as people make it: a print wrapped by hand, carried about before a 720p webcam. */
#include "benchmark/accuracy.h"
#include "benchmark/table.h"
#include "detect/clip.h"

/* The tag has gone once round when it has settled. */
#define SETTLING_FRAMES 120
#define SCORED_FRAMES 90

/* Paper differs from print to print, so the headline needs more of them than a row of clips. */
#define TUTORIAL_CLIPS_PER_CLIP 4
/* The largest errors of the user's calipers, and of a ruler that is read by eye, mm. */
#define CALIPERS_ERROR 0.05
#define RULER_ERROR 0.1

/* How a clip differs from the first. */
typedef struct {
  const gchar *name;
  gboolean unlearnt, exact_print, global_shutter, flawed, hurried;
  gdouble shrinkage;
} Kind;

static const Kind kinds[] = {
    {"home-made"},
    {"flawed-paper", .flawed = TRUE},
    {"fit-to-page", .shrinkage = 0.06},
    {"hurried", .hurried = TRUE},
    {"global-shutter", .global_shutter = TRUE},
    {"exact-print", .exact_print = TRUE},
    {"not-learning", .unlearnt = TRUE},
};

/* What the user measured, mm. */
typedef struct {
  gdouble diameter, ruler;
} Readings;

static Readings print_at_home(CtagScript *script, const Kind *kind, guint32 seed, GRand *random)
{
  ctag_script_use_home_made_print(script, seed);
  ctag_script_use_office_paper(script, seed);
  script->print_scale *= 1 - kind->shrinkage;
  Readings readings = {.diameter = script->diameter +
                                   g_rand_double_range(random, -CALIPERS_ERROR, CALIPERS_ERROR),
                       .ruler = 100 * script->print_scale * (1 + script->print.stretch) +
                                g_rand_double_range(random, -RULER_ERROR, RULER_ERROR)};
  /* The tag is printed for the diameter as it was measured. */
  script->print_scale *= readings.diameter / script->diameter;
  return readings;
}

/* The clip's detector is given the true camera and both readings. */
static Clip *set_up(const Kind *kind, guint32 seed, Readings *readings)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(seed);
  gdouble fov = g_rand_double_range(random, 55, 85), k1 = g_rand_double_range(random, -0.15, 0.05);
  Clip *clip = clip_new(1280, 720, fov, k1, seed);
  CtagScript *script = &clip->script;
  CtagSceneImaging *imaging = &clip->scene->imaging;
  ctag_scene_use_webcam(clip->scene);
  script->bar_width = 14;
  *readings = kind->exact_print ? (Readings){.diameter = script->diameter, .ruler = 100}
                                : print_at_home(script, kind, seed, random);
  ctag_detector_set_cylinder(clip->detector, readings->diameter, 0);
  ctag_detector_set_ruler(clip->detector, readings->ruler);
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
  if (kind->unlearnt)
    ctag_detector_set_learn(clip->detector, CTAG_LEARN_NONE);
  return clip;
}

static void measure_kind(const Choices *choices, const Kind *kind)
{
  g_auto(Tally) early = {0}, late = {0};
  for (gint i = 0; i < choices->clips; i++) {
    Readings readings;
    g_autoptr(Clip) clip = set_up(kind, 1000 * choices->seed + i, &readings);
    clip_run(clip, SETTLING_FRAMES, &early);
    clip_run(clip, SCORED_FRAMES, &late);
  }
  guint posed = early.posed + late.posed;
  g_print("| `%s` | %.1f%% | %u |", kind->name, percent(posed, early.frames + late.frames),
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

/* How much of the tutorial a user has followed. */
static const struct {
  const gchar *name;
  gboolean has_ruler, has_camera;
} users[] = {{"The diameter"},
             {"Also `--ruler`", .has_ruler = TRUE},
             {"Diameter and `--camera`", .has_camera = TRUE},
             {"All three", .has_ruler = TRUE, .has_camera = TRUE}};
#define N_USERS G_N_ELEMENTS(users)

/* All users track the same pictures. */
static void follow_tutorial(guint32 seed, Tally tallies[N_USERS])
{
  Readings readings;
  g_autoptr(Clip) clip = set_up(&kinds[0], seed, &readings);
  CtagDetector *detectors[N_USERS];
  for (guint i = 0; i < N_USERS; i++) {
    detectors[i] = ctag_detector_new(clip->script.dictionary);
    ctag_detector_set_tracking(detectors[i], TRUE);
    ctag_detector_set_cylinder(detectors[i], readings.diameter, 0);
    ctag_detector_set_ruler(detectors[i], users[i].has_ruler ? readings.ruler : 0);
    ctag_detector_set_camera(detectors[i], users[i].has_camera ? clip->scene->camera : NULL);
  }
  for (guint frame = 0; frame < SETTLING_FRAMES + SCORED_FRAMES; frame++) {
    clip_render(clip);
    for (guint i = 0; i < N_USERS; i++) {
      g_autoptr(CtagResult) result =
          ctag_detector_detect(detectors[i], &clip->image, llround(clip->seconds * 1e9), NULL);
      if (frame >= SETTLING_FRAMES)
        clip_score(clip, result, &tallies[i]);
    }
  }
  for (guint i = 0; i < N_USERS; i++)
    ctag_detector_unref(detectors[i]);
}

void measure_tutorial(const Choices *choices)
{
  Tally tallies[N_USERS] = {0};
  for (gint i = 0; i < TUTORIAL_CLIPS_PER_CLIP * choices->clips; i++)
    follow_tutorial(1000 * choices->seed + i, tallies);
  table_begin("tutorial: errors after the first 4 s",
              "| Given | Median, mm | 95%, mm | Median, degrees | In ellipsoid |");
  for (guint i = 0; i < N_USERS; i++) {
    g_print("| %s |", users[i].name);
    table_number(tally_quantile(&tallies[i], ERROR_MM, 0.5), 2, "");
    table_number(tally_quantile(&tallies[i], ERROR_MM, 0.95), 2, "");
    table_number(tally_quantile(&tallies[i], ERROR_DEGREES, 0.5), 2, "");
    table_number(percent(tallies[i].covered, tallies[i].posed), 0, "%");
    g_print("\n");
    tally_clear(&tallies[i]);
  }
}
