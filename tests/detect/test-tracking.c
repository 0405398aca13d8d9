/* What the detector does with a sequence of frames. */
#include "detect/trial.h"

static Trial *tracking_trial(Conditions conditions, guint32 seed)
{
  conditions.width = 640;
  conditions.height = 480;
  Trial *trial = trial_new(&conditions, seed);
  trial->placement = (CtagScenePlacement){{320, 240}, 14, seed, 0.3, 0.4};
  ctag_detector_set_tracking(trial->detector, TRUE);
  return trial;
}

static void step(Trial *trial, Tally *tally)
{
  trial_render(trial);
  g_autoptr(CtagResult) result = trial_detect(trial);
  tally_add(tally, trial, result);
}

static void test_follows_smooth_and_sudden_moves(void)
{
  static const Conditions kinds[] = {{0},
                                     {.size = SIZE_UNKNOWN},
                                     {.mirrored = TRUE},
                                     {.size = SIZE_UNKNOWN, .shape = CTAG_SCENE_CONE}};
  for (guint kind = 0; kind < G_N_ELEMENTS(kinds); kind++) {
    g_autoptr(Trial) trial = tracking_trial(kinds[kind], 1);
    g_auto(Tally) tally = {0};
    for (guint i = 0; i < 40; i++) {
      trial->placement.pixel.x = 320 + 150 * sin(0.12 * i) * (i < 20 ? 1 : -1);
      /* A turn by exactly one column puts every edge where another was. */
      trial->placement.yaw += i == 10 ? 30 * DEGREES : 0.08;
      step(trial, &tally);
    }
    g_assert_cmpuint(tally.found, ==, 40);
    g_assert_cmpuint(tally.wrong, ==, 0);
    if (kinds[kind].size != SIZE_UNKNOWN)
      g_assert_cmpfloat(tally_quantile(&tally, ERROR_DEGREES, 1), <, 0.3);
  }
}

static void test_swapped_tag_changes_id_at_once(void)
{
  g_autoptr(Trial) trial = tracking_trial((Conditions){0}, 2);
  g_auto(Tally) tally = {0};
  for (guint i = 0; i < 82; i++) {
    trial_set_id(trial, i / 2);
    step(trial, &tally);
  }
  g_assert_cmpuint(tally.wrong, ==, 0);
  g_assert_cmpuint(tally.posed, ==, 82);
}

static void test_nothing_coasts(void)
{
  for (guint32 seed = 0; seed < 12; seed++) {
    g_autoptr(Trial) trial = tracking_trial((Conditions){0}, seed);
    g_autoptr(Trial) stranger = tracking_trial((Conditions){.foreign = TRUE}, seed);
    g_auto(Tally) tally = {0};
    step(trial, &tally);
    g_assert_cmpuint(tally.found, ==, 1);
    ctag_scene_tag_place(&stranger->tag, trial->camera, &trial->placement);
    ctag_scene_render(trial->scene, &stranger->tag, seed % 2, 0, trial->pixels, 640);
    g_autoptr(CtagResult) result = trial_detect(trial);
    g_assert_cmpuint(ctag_result_get_n_tags(result), ==, 0);
  }
}

/* The pose must come back as soon as the given shape fits again. */
static void test_misfit_does_not_stick(void)
{
  g_autoptr(Trial) trial = tracking_trial((Conditions){0}, 1);
  g_auto(Tally) tally = {0};
  gdouble height = trial->tag.height;
  for (guint i = 0; i < 6; i++) {
    trial->tag.height = i < 3 ? 0.8 * height : height;
    step(trial, &tally);
    g_assert_cmpuint(tally.found, ==, i + 1);
    g_assert_cmpuint(tally.posed, ==, i < 3 ? 0 : i - 2);
  }
}

/* Counts the frames after which a second tag, which comes in at frame `entry`, is reported. */
static guint frames_to_notice(Trial *trial, const CtagScenePlacement *placement, guint entry,
                              gboolean reset)
{
  CtagSceneTag tags[2] = {trial->tag, trial->tag};
  ctag_scene_tag_place(&tags[0], trial->camera, &(CtagScenePlacement){{70, 240}, 8, 1, 0, 0});
  ctag_scene_tag_place(&tags[1], trial->camera, placement);
  ctag_detector_reset(trial->detector);
  for (guint i = 0; i < entry + 30; i++) {
    if (i == 0 || i == entry)
      ctag_scene_render(trial->scene, tags, i ? 2 : 1, i, trial->pixels, 640);
    if (reset && i == entry)
      ctag_detector_reset(trial->detector);
    trial->frame++;
    g_autoptr(CtagResult) result = trial_detect(trial);
    if (ctag_result_get_n_tags(result) == 2)
      return i - entry + 1;
  }
  return G_MAXUINT;
}

static void test_new_tag_is_found_in_ten_frames(void)
{
  g_autoptr(Trial) trial = tracking_trial((Conditions){.defocus = {0.6, 0.6}}, 3);
  guint slowest = 0;
  for (guint i = 0; i < 36; i++) {
    gdouble bar = i % 6 == 5 ? 28 : 4 + 3 * (i % 6);
    CtagScenePlacement placement = {{390, bar > 20 ? 240 : 60 + 10.0 * i}, bar, i, 0.2, G_PI_2};
    slowest = MAX(slowest, frames_to_notice(trial, &placement, 1 + i % 9, FALSE));
    g_assert_cmpuint(frames_to_notice(trial, &placement, 1 + i % 9, TRUE), ==, 1);
  }
  g_assert_cmpuint(slowest, >, 1);
  g_assert_cmpuint(slowest, <=, 10);
}

/* Makes the view worse little by little, and compares with a detector that does not track. */
static void test_holds_what_one_frame_cannot_name(gconstpointer hardship)
{
  g_auto(Tally) tracked = {0};
  g_auto(Tally) alone = {0};
  for (guint32 seed = 0; seed < 4; seed++) {
    g_autoptr(Trial) trial = tracking_trial((Conditions){.defocus = {0.5, 0.5}}, seed);
    g_autoptr(CtagDetector) single = ctag_detector_new(trial->dictionary);
    ctag_detector_set_camera(single, trial->camera);
    ctag_detector_set_cylinder(single, TRIAL_DIAMETER, 0);
    for (guint i = 0; i < 40; i++) {
      gdouble severity = MIN(i / 20.0, 1);
      trial->placement.yaw += 0.02;
      if (g_str_equal(hardship, "blur"))
        trial->tag.smear = vec2_scale(vec2(cos(0.4), sin(0.4)), 14.5 * severity);
      if (g_str_equal(hardship, "distance"))
        trial->placement.bar_width = 4 - 1.9 * severity;
      if (g_str_equal(hardship, "cover")) {
        trial->tag.finger_width = 1.3;
        trial->tag.finger_level = 0.5;
        trial->tag.finger_reach = 0.45 * severity;
      }
      step(trial, &tracked);
      g_autoptr(CtagResult) result = ctag_detector_detect(single, &trial->image, -1, NULL);
      tally_add(&alone, trial, result);
    }
  }
  g_test_message("tracked %u, alone %u of %u", tracked.found, alone.found, alone.frames);
  g_assert_cmpuint(tracked.wrong, ==, 0);
  g_assert_cmpuint(tracked.found, >=, 0.9 * tracked.frames);
  g_assert_cmpuint(alone.found, <, 0.8 * alone.frames);
}

/* Bands drift over the whole frame. Then they stay as stripes of the backdrop, which pass for them.
 */
static void test_narrow_bands(void)
{
  g_autoptr(Trial) trial = tracking_trial((Conditions){.gamma = 2.2}, 5);
  g_auto(Tally) tally = {0};
  guint8 stripes[480];
  for (guint i = 0; i < 16; i++) {
    for (guint y = 0; y < 480; y++)
      stripes[y] = (guint8)(166 + 89 * sin(y / 6.0 + i));
    if (i >= 8)
      ctag_scene_set_backdrop(trial->scene, stripes, 1, 480, 1);
    trial->placement.yaw += 0.03;
    trial_render(trial);
    for (guint k = 0; k < 640 * 480 && i < 8; k++)
      trial->pixels[k] = trial->pixels[k] * stripes[k / 640] / 255;
    g_autoptr(CtagResult) result = trial_detect(trial);
    tally_add(&tally, trial, result);
  }
  g_test_message("%u posed, %.3f mm", tally.posed, tally_quantile(&tally, ERROR_MM, 0.9));
  g_assert_cmpuint(tally.wrong, ==, 0);
  g_assert_cmpuint(tally.posed, >=, 15);
  g_assert_cmpfloat(tally_quantile(&tally, ERROR_MM, 0.9), <, 0.5);
}

static gdouble depth_jitter(gdouble smoothing)
{
  g_autoptr(Trial) trial = tracking_trial((Conditions){.noise = 4}, 4);
  ctag_detector_set_smoothing(trial->detector, smoothing);
  gdouble last = 0, sum = 0;
  for (guint i = 0; i < 40; i++) {
    trial_render(trial);
    g_autoptr(CtagResult) result = trial_detect(trial);
    gdouble depth = ctag_result_get_tag(result, 0)->pose.position[2];
    sum += i ? fabs(depth - last) : 0;
    last = depth;
  }
  return sum;
}

static void test_smoothing_cuts_jitter(void)
{
  g_assert_cmpfloat(depth_jitter(0.6), <, depth_jitter(0) / 3);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/tracking/moves", test_follows_smooth_and_sudden_moves);
  g_test_add_func("/tracking/swap", test_swapped_tag_changes_id_at_once);
  g_test_add_func("/tracking/nothing-coasts", test_nothing_coasts);
  g_test_add_func("/tracking/misfit", test_misfit_does_not_stick);
  g_test_add_func("/tracking/new-tag", test_new_tag_is_found_in_ten_frames);
  g_test_add_data_func("/tracking/holds/blur", "blur", test_holds_what_one_frame_cannot_name);
  g_test_add_data_func("/tracking/holds/distance", "distance",
                       test_holds_what_one_frame_cannot_name);
  g_test_add_data_func("/tracking/holds/cover", "cover", test_holds_what_one_frame_cannot_name);
  g_test_add_func("/tracking/narrow-bands", test_narrow_bands);
  g_test_add_func("/tracking/smoothing", test_smoothing_cuts_jitter);
  return g_test_run();
}
