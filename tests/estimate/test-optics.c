/* Learning the lens and the shutter. */
#include "lesson.h"

static void test_readout(gconstpointer data)
{
  const Vec2 *readout = data;
  g_autoptr(Clip) clip = lesson_new(65, 11);
  clip->scene->imaging.readout = *readout;
  clip->frame_seconds = 1 / 30.0;
  clip_run(clip, 40, NULL);
  assert_runs_within(clip, 20, 0.11, 0.7);
  g_autoptr(CtagCamera) camera = ctag_detector_get_learnt_camera(clip->detector);
  gdouble milliseconds[2];
  ctag_camera_get_readout(camera, milliseconds);
  g_assert_cmpfloat_with_epsilon(milliseconds[0], 1e3 * readout->x, 0.7);
  g_assert_cmpfloat_with_epsilon(milliseconds[1], 1e3 * readout->y, 0.7);
}

static void test_given_readout_serves_at_once(void)
{
  g_autoptr(Clip) clip = lesson_new(65, 12);
  clip->scene->imaging.readout = vec2(0, 0.03);
  clip->frame_seconds = 1 / 30.0;
  ctag_detector_set_readout_time(clip->detector, 30);
  ctag_detector_set_learn(clip->detector, CTAG_LEARN_NONE);
  assert_runs_within(clip, 20, 0.11, 0.7);
}

static void test_lens(gconstpointer data)
{
  gdouble fov = GPOINTER_TO_UINT(data);
  g_autoptr(Clip) clip = lesson_new(fov, 13);
  ctag_detector_set_camera(clip->detector, NULL);
  clip_run(clip, TURN_FRAMES, NULL);
  /* The lens's centre is the least sure, and its error grows with the range. */
  assert_runs_within(clip, 20, 0.25 / square(tan(fov * DEGREES / 2)), 1.2 / tan(fov * DEGREES / 2));
  g_assert_cmpfloat_with_epsilon(lesson_learnt(clip, "fov"), fov, 0.3);
  g_assert_cmpfloat_with_epsilon(lesson_learnt(clip, "fov"), fov,
                                 3 * lesson_learnt(clip, "fov-sigma"));
  g_assert_cmpfloat(lesson_learnt(clip, "fov-sigma"), >, 0.02);
}

static void test_single_pictures_admit_any_lens(void)
{
  g_auto(Tally) tally = {0};
  for (guint fov = 30; fov <= 110; fov += 10) {
    g_autoptr(Clip) clip = lesson_new(fov, fov);
    clip->frame_seconds = 0.7;
    ctag_detector_set_camera(clip->detector, NULL);
    ctag_detector_set_tracking(clip->detector, FALSE);
    clip_run(clip, 3, &tally);
  }
  assert_accurate(&tally, 4, 9);
}

/* Blur and overexposure move the edges of all views alike, so that more views help
 * less than if their errors were independent. */
static void test_processed_views_share_their_errors(void)
{
  gdouble squares = 0;
  enum { N_SEEDS = 4 };
  for (guint seed = 0; seed < N_SEEDS; seed++) {
    g_autoptr(Clip) clip = lesson_new_home_made(70, 70 + seed, TRUE);
    clip->scene->imaging.defocus = 1.8;
    clip->scene->imaging.exposure = 1.5;
    clip->script.bar_width = 8;
    ctag_detector_set_camera(clip->detector, NULL);
    clip_run(clip, TURN_FRAMES, NULL);
    squares += square((lesson_learnt(clip, "fov") - 70) / lesson_learnt(clip, "fov-sigma"));
  }
  g_test_message("%.2f standard deviations", sqrt(squares / N_SEEDS));
  g_assert_cmpfloat(sqrt(squares / N_SEEDS), <, 1.8);
  g_assert_cmpfloat(sqrt(squares / N_SEEDS), >, 0.5);
}

/* How a camera file departs from the lens that films. */
typedef struct {
  gdouble zoom, squeeze, shift_x, shift_y;
  const gchar *cause;
} WrongFile;

static void test_wrong_file(gconstpointer data)
{
  const WrongFile *wrong = data;
  g_autoptr(Clip) clip = lesson_new_home_made(65, 15, TRUE);
  g_autoptr(CtagCamera) right = clip_camera_new(640, 480, 65, -0.08);
  gdouble matrix[9];
  ctag_camera_get_matrix(right, matrix);
  matrix[0] /= (1 + wrong->zoom) * (1 - wrong->squeeze);
  matrix[4] /= 1 + wrong->zoom;
  matrix[2] += wrong->shift_x;
  matrix[5] += wrong->shift_y;
  g_autoptr(CtagCamera) given = ctag_camera_new(640, 480, matrix, CTAG_LENS_STANDARD,
                                                ctag_camera_get_distortion(right, NULL), 4, NULL);
  ctag_detector_set_camera(clip->detector, given);
  clip_run(clip, TURN_FRAMES, NULL);
  assert_runs_within(clip, 15, wrong->cause ? 1 : 0.15, wrong->cause ? 2.5 : 0.6);
  clip_render(clip);
  g_autoptr(CtagResult) result = clip_detect(clip);
  const gchar *warning = ctag_camera_get_warning(ctag_result_get_camera(result));
  g_test_message("%s", warning ? warning : "no warning");
  g_assert_cmpint(ctag_result_get_tag(result, 0)->pose.calibrated, ==, !wrong->cause);
  g_assert_true(wrong->cause ? warning && strstr(warning, wrong->cause) : !warning);
}

/* The focal length swings by 1.5% as focus hunts, or grows by 6% in six seconds. Even with all else
 * known, these frames measure it to 0.4%, so the first 1.4% of a first change cannot be told. */
static void test_drifting_lens_stays_honest(gconstpointer zooms)
{
  g_autoptr(Clip) clip = lesson_new_home_made(65, 16, TRUE);
  g_auto(Tally) onset = {0}, tally = {0};
  for (guint i = 0; i < 30; i++) {
    gdouble growth = zooms ? 0.002 * i : 0.0075 * (1 - cos(i / 3.0));
    clip_set_lens(clip, 2 * atan(tan(32.5 * DEGREES) / (1 + growth)) / DEGREES, -0.08);
    clip_run(clip, 4, i < 9 ? &onset : &tally);
  }
  g_assert_cmpfloat(tally_quantile(&onset, ERROR_MM, 0.5), <, 2.5);
  assert_accurate(&tally, 1.5, 2.5);
}

/* No one view shows a change of 2%, and ignoring it would cost 4 mm. */
static void test_small_refocus_is_followed(void)
{
  for (guint32 seed = 40; seed < 43; seed++) {
    g_autoptr(Clip) clip = lesson_new_home_made(65, seed, TRUE);
    clip_run(clip, TURN_FRAMES, NULL);
    clip_set_lens(clip, 2 * atan(tan(32.5 * DEGREES) / 1.02) / DEGREES, -0.08);
    clip_run(clip, TURN_FRAMES, NULL);
    assert_runs_within(clip, 20, 0.5, 1.5);
  }
}

/* The result's camera must put the print's corners where they are seen. */
static void test_result_has_the_refitted_camera(void)
{
  g_autoptr(Clip) clip = lesson_new(65, 17);
  g_autoptr(CtagCamera) right = clip_camera_new(640, 480, 65, -0.08);
  gdouble matrix[9], squares = 0;
  ctag_camera_get_matrix(right, matrix);
  g_autoptr(CtagCamera) given = ctag_camera_new(640, 480, matrix, CTAG_LENS_STANDARD,
                                                (gdouble[]){-0.08, 0.0032, 0, 0, 3}, 5, NULL);
  ctag_detector_set_camera(clip->detector, given);
  g_autoptr(CtagModel) model = ctag_script_make_model(&clip->script, clip->scene);
  for (guint frame = 0; frame < 30; frame++) {
    clip_render(clip);
    g_autoptr(CtagResult) result = clip_detect(clip);
    const CtagTag *tag = ctag_result_get_tag(result, 0);
    const CtagColumn *column = &tag->columns[tag->n_columns / 2];
    Rigid pose = {ctag_rotation_from_vector(vec3_load(tag->pose.rvec)), vec3_load(tag->pose.tvec)};
    for (gsize k = 0; k < 8; k++) {
      gdouble point[3];
      CtagPoint pixel;
      vec3_store(rigid_apply(&pose, vec3_load(ctag_model_get_corners(model, tag->id, NULL) +
                                              3 * (8 * (gsize)column->index + k))),
                 point);
      g_assert_true(ctag_result_project(result, point, &pixel));
      squares += square(pixel.x - column->corners[k].x) + square(pixel.y - column->corners[k].y);
    }
  }
  g_assert_cmpfloat(sqrt(squares / (30 * 8)), <, 0.2);
}

/* A crop that moves and changes its size, with a new camera for each frame. */
static void test_moving_crop_keeps_what_was_learnt(void)
{
  g_autoptr(Clip) clip = lesson_new_home_made(65, 18, TRUE);
  g_autoptr(CtagCamera) whole = clip_camera_new(640, 480, 65, -0.08);
  g_auto(Tally) tally = {0};
  for (guint i = 0; i < TURN_FRAMES + 20; i++) {
    clip_render(clip);
    guint x = i * 7 % 12, y = i * 5 % 8;
    CtagImage crop = {clip->pixels + (gsize)640 * y + x, 624 - i % 2 * 4, 472, 640};
    g_autoptr(CtagCamera) camera =
        ctag_camera_new_cropped(whole, (gint)x, (gint)y, crop.width, crop.height);
    ctag_detector_set_camera(clip->detector, camera);
    g_autoptr(CtagResult) result =
        ctag_detector_detect(clip->detector, &crop, llround(clip->seconds * 1e9), NULL);
    tally.frames += i >= TURN_FRAMES;
    if (i >= TURN_FRAMES)
      tally_add_pose(&tally, &ctag_result_get_tag(result, 0)->pose, &clip->tags[0].pose);
  }
  assert_accurate(&tally, 0.15, 0.6);
  g_assert_cmpfloat(lesson_learnt(clip, "seen"), ==, 1);
}

/* A shutter skews such a tag as if it leant, and no picture tells the two apart. */
static void test_tag_that_only_translates(void)
{
  g_auto(Tally) tally = {0};
  for (guint32 seed = 0; seed < 4; seed++) {
    g_autoptr(Clip) clip = lesson_new_home_made(65, seed, TRUE);
    clip->scene->imaging.readout = vec2(0, 0.028);
    ctag_script_play(&clip->script, clip->scene, seed, clip->tags);
    CtagSceneTag *tag = clip->tags;
    tag->velocity = (CtagSceneRate){.shift = vec3(120, 0, 0)};
    tag->acceleration = (CtagSceneRate){0};
    tag->pose.translation.x = -60;
    for (guint i = 0; i < 30; i++) {
      clip->seconds += 1 / 30.0;
      tag->pose.translation.x += 4;
      ctag_scene_render(clip->scene, tag, 1, ++clip->frame, clip->pixels, clip->image.width);
      g_autoptr(CtagResult) result = clip_detect(clip);
      clip_score(clip, result, &tally);
    }
  }
  assert_accurate(&tally, 0.6, 1.2);
}

static void test_zeros_after_the_coefficients_change_nothing(void)
{
  static const gdouble matrix[9] = {502, 0, 324, 0, 502, 236, 0, 0, 1},
                       distortion[8] = {-0.08, 0.0032};
  CtagPose poses[2];
  for (guint i = 0; i < 2; i++) {
    g_autoptr(Clip) clip = lesson_new(65, 14);
    g_autoptr(CtagCamera) camera =
        ctag_camera_new(640, 480, matrix, CTAG_LENS_STANDARD, distortion, i ? 8 : 4, NULL);
    ctag_detector_set_camera(clip->detector, camera);
    clip_render(clip);
    g_autoptr(CtagResult) result = clip_detect(clip);
    g_assert_true(ctag_result_get_tag(result, 0)->has_pose);
    poses[i] = ctag_result_get_tag(result, 0)->pose;
  }
  for (gsize i = 0; i < 6; i++)
    g_assert_cmpfloat_with_epsilon(poses[0].covariance[7 * i] / poses[1].covariance[7 * i], 1,
                                   1e-6);
}

int main(int argc, char **argv)
{
  static const Vec2 down = {0, 0.03}, up = {0, -0.02}, right = {0.025, 0}, left = {-0.03, 0},
                    global = {0, 0};
  g_test_init(&argc, &argv, NULL);
  g_test_add_data_func("/shutter/down", &down, test_readout);
  g_test_add_data_func("/shutter/up", &up, test_readout);
  g_test_add_data_func("/shutter/right", &right, test_readout);
  g_test_add_data_func("/shutter/left", &left, test_readout);
  g_test_add_data_func("/shutter/global", &global, test_readout);
  g_test_add_func("/shutter/given", test_given_readout_serves_at_once);
  g_test_add_data_func("/lens/long", GUINT_TO_POINTER(35), test_lens);
  g_test_add_data_func("/lens/wide", GUINT_TO_POINTER(100), test_lens);
  g_test_add_data_func("/lens/near-the-guess", GUINT_TO_POINTER(61), test_lens);
  g_test_add_func("/shutter/translation", test_tag_that_only_translates);
  static const WrongFile right_file = {0}, cropped = {.zoom = 0.1, .cause = "stabilisation"},
                         wet = {.zoom = 0.33, .cause = "water"},
                         turned = {.shift_x = -25, .shift_y = 20, .cause = "other way up"},
                         halved = {.shift_x = 160, .cause = "off centre"},
                         squeezed = {.squeeze = 0.05, .cause = "squeezed"};
  g_test_add_data_func("/file/right", &right_file, test_wrong_file);
  g_test_add_data_func("/file/cropped", &cropped, test_wrong_file);
  g_test_add_data_func("/file/under-water", &wet, test_wrong_file);
  g_test_add_data_func("/file/turned", &turned, test_wrong_file);
  g_test_add_data_func("/file/half-a-frame", &halved, test_wrong_file);
  g_test_add_data_func("/file/squeezed", &squeezed, test_wrong_file);
  g_test_add_func("/file/rim", test_result_has_the_refitted_camera);
  g_test_add_func("/file/moving-crop", test_moving_crop_keeps_what_was_learnt);
  g_test_add_func("/lens/refocus", test_small_refocus_is_followed);
  g_test_add_data_func("/lens/breathing", NULL, test_drifting_lens_stays_honest);
  g_test_add_data_func("/lens/slow-zoom", "", test_drifting_lens_stays_honest);
  g_test_add_func("/lens/single-pictures", test_single_pictures_admit_any_lens);
  g_test_add_func("/lens/processed", test_processed_views_share_their_errors);
  g_test_add_func("/lens/padded", test_zeros_after_the_coefficients_change_nothing);
  return g_test_run();
}
