/* The detector's public behaviour on single frames. */
#include "detect/stage-marks.h"
#include "detect/trial.h"

#define WIDTH 480
#define HEIGHT 400

static Trial *small_trial(Conditions conditions, guint32 seed)
{
  conditions.width = WIDTH;
  conditions.height = HEIGHT;
  conditions.bar = conditions.bar.high > 0 ? conditions.bar : (Range){8, 15};
  Trial *trial = trial_new(&conditions, seed);
  trial_render(trial);
  return trial;
}

static const CtagTag *only_tag(const CtagResult *result)
{
  g_assert_cmpuint(ctag_result_get_n_tags(result), ==, 1);
  return ctag_result_get_tag(result, 0);
}

static void assert_missed(Trial *trial, CtagHints hint)
{
  g_autoptr(CtagResult) result = trial_detect(trial);
  g_assert_cmpuint(ctag_result_get_n_tags(result), ==, 0);
  g_assert_cmpuint(ctag_result_get_hints(result), ==, hint);
}

static void assert_named_without_pose(Trial *trial, CtagHints hint)
{
  g_autoptr(CtagResult) result = trial_detect(trial);
  g_assert_cmpuint(only_tag(result)->id, ==, trial->tag.id);
  g_assert_false(only_tag(result)->has_pose);
  g_assert_cmpuint(ctag_result_get_hints(result), ==, hint);
}

static void test_hints(void)
{
  for (guint32 seed = 1; seed <= 5; seed++) {
    g_autoptr(Trial) stranger = small_trial((Conditions){.foreign = TRUE}, seed);
    assert_missed(stranger, CTAG_HINT_UNKNOWN_BARS);
    g_autoptr(Trial) mirrored = small_trial((Conditions){.mirrored = TRUE}, seed);
    ctag_detector_set_mirrored(mirrored->detector, FALSE);
    assert_missed(mirrored, CTAG_HINT_MIRRORED);
    g_autoptr(Trial) sizeless = small_trial((Conditions){.size = SIZE_UNKNOWN}, seed);
    assert_named_without_pose(sizeless, CTAG_HINT_NO_SIZE);
  }
  guint too_small = 0;
  for (guint32 seed = 1; seed <= 10; seed++) {
    g_autoptr(Trial) tiny =
        small_trial((Conditions){.bar = {1.9, 2.1}, .defocus = {0.4, 0.4}}, seed);
    g_autoptr(CtagResult) result = trial_detect(tiny);
    too_small +=
        ctag_result_get_n_tags(result) == 1 || ctag_result_get_hints(result) == CTAG_HINT_TOO_SMALL;
  }
  g_assert_cmpuint(too_small, >=, 6);
}

static void test_wrong_shape_withholds_the_pose(void)
{
  static const gdouble wrong_heights[] = {0.5, 0.75, 0.85, 1.2, 1.5, 2};
  for (guint32 i = 0; i < 3 * G_N_ELEMENTS(wrong_heights); i++) {
    g_autoptr(Trial) trial = small_trial((Conditions){0}, i);
    ctag_detector_set_cylinder(trial->detector, TRIAL_DIAMETER,
                               trial->tag.height * wrong_heights[i / 3]);
    assert_named_without_pose(trial, CTAG_HINT_POSE_MISFIT);
  }
  g_autoptr(Trial) flat = small_trial((Conditions){.shape = CTAG_SCENE_FLAT}, 1);
  assert_named_without_pose(flat, CTAG_HINT_POSE_MISFIT | CTAG_HINT_FLAT);
}

static void test_other_object_gets_no_confident_wrong_pose(void)
{
  static const Conditions objects[] = {{.skew = 7},
                                       {.shape = CTAG_SCENE_CONE},
                                       {.shape = CTAG_SCENE_OVAL},
                                       {.shape = CTAG_SCENE_WAVY}};
  for (guint i = 0; i < G_N_ELEMENTS(objects); i++) {
    Conditions object = objects[i];
    object.width = WIDTH;
    object.height = HEIGHT;
    object.bar = (Range){14, 18};
    g_auto(Tally) tally = {0};
    tally_run(&tally, &object, 1, 20);
    g_assert_cmpuint(tally.found, >=, 14);
    for (guint k = 0; k < tally.posed; k++)
      g_assert_cmpfloat(g_array_index(tally.errors[ERROR_MM], gdouble, k), <,
                        3 * g_array_index(tally.errors[ERROR_CLAIMED_MM], gdouble, k));
  }
}

static void test_model_base_axis_and_unseen_column(void)
{
  g_autoptr(Trial) trial = small_trial((Conditions){.yaw = {70, 70}}, 3);
  g_autoptr(CtagModel) model = ctag_model_new(12);
  ctag_scene_tag_add_to_model(&trial->tag, model);
  gdouble corners[12 * 24];
  memcpy(corners, ctag_model_get_corners(model, trial->tag.id, NULL), sizeof corners);
  memset(corners + 2 * 24, 0, 24 * sizeof(gdouble));
  ctag_model_set_tag(model, trial->tag.id, (gdouble[]){0, 0, -100}, (gdouble[]){1, 0, 0}, corners,
                     G_N_ELEMENTS(corners));
  ctag_detector_set_cylinder(trial->detector, 99, 0);
  g_assert_true(ctag_detector_set_model(trial->detector, model, NULL));
  g_autoptr(CtagModel) other = ctag_model_new(15);
  g_autoptr(GError) error = NULL;
  g_assert_false(ctag_detector_set_model(trial->detector, other, &error));
  g_assert_nonnull(error);

  g_autoptr(CtagResult) result = trial_detect(trial);
  const CtagPose *pose = &only_tag(result)->pose;
  g_assert_true(only_tag(result)->has_pose && pose->calibrated);
  g_assert_cmpfloat(
      vec3_distance(vec3_load(pose->position), rigid_apply(&trial->tag.pose, vec3(0, 0, -100))), <,
      0.6);
  g_assert_cmpfloat(
      vec3_distance(vec3_load(pose->axis), mat3_apply(trial->tag.pose.rotation, vec3(1, 0, 0))), <,
      0.01);
  ctag_detector_set_camera(trial->detector, NULL);
  g_autoptr(CtagResult) guessed = trial_detect(trial);
  g_assert_true(only_tag(guessed)->has_pose && !only_tag(guessed)->pose.calibrated);
}

static void test_two_tags_with_one_id(void)
{
  for (guint flat = 0; flat < 2; flat++) {
    g_autoptr(Trial) trial = small_trial(
        (Conditions){.shape = flat ? CTAG_SCENE_FLAT : CTAG_SCENE_CYLINDER, .size = SIZE_BY_MODEL},
        1);
    CtagSceneTag tags[2] = {trial->tag, trial->tag};
    for (guint i = 0; i < 2; i++)
      ctag_scene_tag_place(
          &tags[i], trial->camera,
          &(CtagScenePlacement){
              {240 + (i - 0.5) * (flat ? 220 : 70), 200}, 10, flat ? 0 : 2.0 * i, 0.2, 0});
    ctag_scene_render(trial->scene, tags, 2, 0, trial->pixels, WIDTH);
    g_autoptr(CtagResult) result = trial_detect(trial);
    g_assert_cmpuint(ctag_result_get_n_tags(result), ==, 2);
    for (guint i = 0; i < 2; i++)
      g_assert_cmpfloat(vec3_distance(vec3_load(ctag_result_get_tag(result, i)->pose.tvec),
                                      tags[i].pose.translation),
                        <, 0.5);
  }
}

/* A covered column splits a flat tag in two, which must not be reported twice. */
static void test_parts_of_one_tag_are_joined(void)
{
  g_autoptr(Trial) trial =
      small_trial((Conditions){.shape = CTAG_SCENE_FLAT, .size = SIZE_UNKNOWN}, 1);
  trial->placement = (CtagScenePlacement){{240, 200}, 14, 0, 0, 0};
  trial_render(trial);
  for (guint y = 0; y < HEIGHT; y++)
    memset(trial->pixels + y * WIDTH + 216, 150, 42);
  g_autoptr(CtagResult) result = trial_detect(trial);
  g_assert_cmpuint(only_tag(result)->n_columns, ==, 10);
  for (guint i = 0; i < 10; i++)
    g_assert_cmpuint(only_tag(result)->columns[i].index, ==, i < 5 ? i : i + 2);
}

static void assert_same_corners(const CtagTag *expected, const CtagTag *found, const gdouble map[6],
                                gdouble tolerance)
{
  guint shared = 0;
  g_assert_cmpuint(found->id, ==, expected->id);
  for (guint i = 0; i < expected->n_columns * found->n_columns; i++) {
    const CtagColumn *a = &expected->columns[i % expected->n_columns],
                     *b = &found->columns[i / expected->n_columns];
    for (guint k = 0; k < 8 && a->index == b->index; k++) {
      CtagPoint from = a->corners[k], to = b->corners[k];
      g_assert_cmpfloat(hypot(map[0] * from.x + map[1] * from.y + map[2] - to.x,
                              map[3] * from.x + map[4] * from.y + map[5] - to.y),
                        <=, tolerance);
    }
    shared += a->index == b->index;
  }
  g_assert_cmpuint(shared, >=, 4);
}

static void test_turning_shifting_and_padding(void)
{
  /* Quarter turns, as maps of x and y. */
  static const gdouble turns[4][6] = {{1, 0, 0, 0, 1, 0},
                                      {0, -1, HEIGHT - 1, 1, 0, 0},
                                      {-1, 0, WIDTH - 1, 0, -1, HEIGHT - 1},
                                      {0, 1, 0, -1, 0, WIDTH - 1}};
  for (guint32 seed = 0; seed < 24; seed++) {
    g_autoptr(Trial) trial = small_trial((Conditions){0}, seed);
    g_autoptr(CtagResult) before = trial_detect(trial);
    gdouble map[6];
    memcpy(map, turns[seed % 4], sizeof map);
    map[2] += g_rand_int_range(trial->random, 0, 50);
    map[5] += g_rand_int_range(trial->random, 0, 50);
    const guint side = WIDTH + 50 + seed;
    g_autofree guint8 *pixels = g_malloc0((gsize)side * side);
    for (guint y = 0; y < HEIGHT; y++)
      for (guint x = 0; x < WIDTH; x++)
        pixels[(gsize)(map[3] * x + map[4] * y + map[5]) * side +
               (gsize)(map[0] * x + map[1] * y + map[2])] = trial->pixels[y * WIDTH + x];
    gdouble matrix[9];
    ctag_camera_get_matrix(trial->camera, matrix);
    const gdouble moved[9] = {
        matrix[0], 0,         map[0] * matrix[2] + map[1] * matrix[5] + map[2],
        0,         matrix[4], map[3] * matrix[2] + map[4] * matrix[5] + map[5],
        0,         0,         1};
    g_autoptr(CtagCamera) camera =
        ctag_camera_new(side, side, moved, CTAG_LENS_STANDARD, NULL, 0, NULL);
    ctag_detector_set_camera(trial->detector, camera);
    g_autoptr(CtagResult) after =
        ctag_detector_detect(trial->detector, &(CtagImage){pixels, side, side, side}, -1, NULL);
    assert_same_corners(only_tag(before), only_tag(after), map, 0.4);
    const gdouble *t = only_tag(before)->pose.tvec;
    g_assert_cmpfloat(
        vec3_distance(vec3(map[0] * t[0] + map[1] * t[1], map[3] * t[0] + map[4] * t[1], t[2]),
                      vec3_load(only_tag(after)->pose.tvec)),
        <, 0.3);
  }
}

static void write_pixel(guint8 *pixel, CtagPixelFormat format, guint shift, guint level)
{
  if (format == CTAG_PIXEL_GRAY16_LE || format == CTAG_PIXEL_GRAY16_BE) {
    pixel[format == CTAG_PIXEL_GRAY16_BE] = level << shift;
    pixel[format == CTAG_PIXEL_GRAY16_LE] = level << shift >> 8;
  } else {
    memset(pixel, (gint)level, format == CTAG_PIXEL_GRAY8 ? 1 : 3);
  }
}

/* Tracking converts only parts of a frame, so each layout is seen both ways; odd ones bottom-up. */
static void test_pixel_layouts(void)
{
  static const struct {
    CtagPixelFormat format;
    guint step, shift;
  } layouts[] = {{CTAG_PIXEL_GRAY8, 1},        {CTAG_PIXEL_GRAY8, 1},
                 {CTAG_PIXEL_GRAY8, 2},        {CTAG_PIXEL_GRAY16_LE, 2, 8},
                 {CTAG_PIXEL_GRAY16_LE, 2, 2}, {CTAG_PIXEL_GRAY16_BE, 2, 4},
                 {CTAG_PIXEL_RGB, 3},          {CTAG_PIXEL_BGR, 4}};
  static const gdouble same[6] = {1, 0, 0, 0, 1, 0};
  g_autoptr(Trial) trial = small_trial((Conditions){0}, 2);
  ctag_detector_set_tracking(trial->detector, TRUE);
  g_autoptr(CtagResult) searched = trial_detect(trial);
  g_autoptr(CtagResult) tracked = trial_detect(trial);
  for (guint i = 0; i < G_N_ELEMENTS(layouts); i++) {
    gssize stride = WIDTH * layouts[i].step + 7;
    g_autofree guint8 *bytes = g_malloc0(stride * HEIGHT);
    guint8 *first = i % 2 ? bytes + (HEIGHT - 1) * stride : bytes;
    stride *= i % 2 ? -1 : 1;
    for (gssize k = 0; k < WIDTH * HEIGHT; k++)
      write_pixel(first + k / WIDTH * stride + k % WIDTH * layouts[i].step, layouts[i].format,
                  layouts[i].shift, trial->pixels[k]);
    g_autoptr(CtagDetector) detector = ctag_detector_new(trial->dictionary);
    ctag_detector_set_camera(detector, trial->camera);
    ctag_detector_set_cylinder(detector, TRIAL_DIAMETER, 0);
    ctag_detector_set_tracking(detector, TRUE);
    for (guint frame = 0; frame < 2; frame++) {
      g_autoptr(CtagResult) result = ctag_detector_detect(
          detector, &(CtagImage){first, WIDTH, HEIGHT, stride, layouts[i].step, layouts[i].format},
          -1, NULL);
      assert_same_corners(only_tag(frame ? tracked : searched), only_tag(result), same, 1e-3);
    }
  }
}

static void test_small_frames(void)
{
  g_autoptr(Trial) trial = small_trial((Conditions){0}, 1);
  ctag_detector_set_camera(trial->detector, NULL);
  for (guint i = 0; i < 40 * 40; i++) {
    guint width = 1 + i % 40, height = 1 + i / 40;
    g_autofree guint8 *pixels = g_malloc((gsize)width * height);
    for (guint k = 0; k < width * height; k++)
      pixels[k] = k % width % 5 < 3 ? 20 : 220;
    g_autoptr(CtagResult) result =
        ctag_detector_detect(trial->detector, &(CtagImage){pixels, width, height, width}, -1, NULL);
    g_assert_cmpuint(ctag_result_get_n_tags(result), ==, 0);
  }
}

static void test_bad_images(void)
{
  g_autoptr(Trial) trial = small_trial((Conditions){0}, 1);
  const CtagImage images[] = {{trial->pixels, CTAG_MAX_IMAGE_SIDE + 1, 1, CTAG_MAX_IMAGE_SIDE + 1},
                              {NULL, 20, 20, 20},
                              {trial->pixels, 0, 20, 20},
                              {trial->pixels, 20, 20, 19},
                              {trial->pixels, 20, 20, 60, 2, CTAG_PIXEL_RGB},
                              {trial->pixels, 20, 20, 60, 0, 99}};
  for (guint i = 0; i < G_N_ELEMENTS(images); i++) {
    g_autoptr(GError) error = NULL;
    g_assert_null(ctag_detector_detect(trial->detector, &images[i], -1, &error));
    g_assert_error(error, CTAG_ERROR, (i == 0 ? CTAG_ERROR_LIMIT : CTAG_ERROR_INVALID));
  }
}

static void note_stage(const gchar *stage, gdouble milliseconds, const CtagImage *picture,
                       gpointer names)
{
  gboolean marked = FALSE;
  for (gsize i = 0; picture && i < (gsize)picture->stride * picture->height; i++)
    marked |= picture->data[i] >= CTAG_MARK_SEED;
  g_string_append_printf(names, "%s%s ", stage, marked ? "*" : "");
}

static void test_stage_pictures(void)
{
  g_autoptr(Trial) trial = small_trial((Conditions){0}, 1);
  g_autoptr(GString) names = g_string_new("");
  ctag_detector_set_stage_func(trial->detector, TRUE, note_stage, names, NULL);
  ctag_result_unref(trial_detect(trial));
  g_assert_cmpstr(names->str, ==, "seeds* columns* tags* tracking ");
}

static gint64 time_of(CtagDetector *detector, gint64 timestamp)
{
  CtagImage image = {.data = (guint8[1]){0}, .width = 1, .height = 1, .stride = 1};
  g_autoptr(CtagResult) result = ctag_detector_detect(detector, &image, timestamp, NULL);
  g_autoptr(CtagResult) scaled = ctag_result_new_scaled(result, 2, 2);
  g_assert_cmpint(ctag_result_get_time(scaled), ==, ctag_result_get_time(result));
  return ctag_result_get_time(result);
}

static void test_start_time(void)
{
  const gint64 start = 1741944413500000000;
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open("12c2f", NULL);
  g_autoptr(CtagDetector) detector = ctag_detector_new(dictionary);
  g_assert_cmpint(time_of(detector, 0), ==, -1);
  g_assert_true(ctag_detector_set_start_time(detector, "2025-03-14T10:26:53.5+01:00", NULL));
  g_assert_cmpint(time_of(detector, 700), ==, start);
  ctag_detector_reset(detector);
  static const gchar *const bad[] = {"noon",       "2025-03-14",           "2025-02-30T00:00:00Z",
                                     "1741944413", "1969-12-31T23:59:59Z", "9999-01-01T00:00:00Z",
                                     "\xff"};
  for (guint i = 0; i < G_N_ELEMENTS(bad); i++)
    g_assert_false(ctag_detector_set_start_time(detector, bad[i], NULL));
  g_assert_cmpint(time_of(detector, 1000), ==, start + 300);
  g_assert_cmpint(time_of(detector, -1), ==, -1);
  g_assert_cmpint(time_of(detector, G_MAXINT64), ==, -1);
  g_assert_true(ctag_detector_set_start_time(detector, NULL, NULL));
  g_assert_cmpint(time_of(detector, 1000), ==, -1);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/detector/hints", test_hints);
  g_test_add_func("/detector/wrong-shape", test_wrong_shape_withholds_the_pose);
  g_test_add_func("/detector/other-object", test_other_object_gets_no_confident_wrong_pose);
  g_test_add_func("/detector/model", test_model_base_axis_and_unseen_column);
  g_test_add_func("/detector/two-with-one-id", test_two_tags_with_one_id);
  g_test_add_func("/detector/parts-joined", test_parts_of_one_tag_are_joined);
  g_test_add_func("/detector/turn-shift-pad", test_turning_shifting_and_padding);
  g_test_add_func("/detector/pixel-layouts", test_pixel_layouts);
  g_test_add_func("/detector/small-frames", test_small_frames);
  g_test_add_func("/detector/bad-images", test_bad_images);
  g_test_add_func("/detector/stage-pictures", test_stage_pictures);
  g_test_add_func("/detector/start-time", test_start_time);
  return g_test_run();
}
