/* Poses on the mat, and what a fixed camera makes of the mat or a reference. */
#include <cylindertag/detector.h>

#include "scene/motion.h"
#include "track/detector.h"

#define WIDTH 1024
#define HEIGHT 640
#define FOV 62
#define RATE 30
#define DIAMETER 30
#define N_PIECES (CTAG_DESK_MAT_PIECES + 1)

/* A tube that rolls on the mat. Change the script and the rest between frames. */
typedef struct {
  CtagScene *scene;
  CtagMat mat;
  CtagScript script;
  CtagDetector *detector;
  guint hidden; /* a bit for each of the mat's tags */
  gdouble curl; /* how far the page's top and bottom stand off the table, mm */
  guint64 frame;
  CtagSceneTag pieces[N_PIECES];
  CtagResult *result;
} Desk;

static void set_up(Desk *desk, gconstpointer data)
{
  g_autoptr(CtagCamera) camera = ctag_camera_new_from_fov(WIDTH, HEIGHT, FOV, 1);
  g_autoptr(CtagWorld) mat = ctag_world_open("mat", NULL);
  desk->scene = ctag_scene_new(camera, WIDTH, HEIGHT, 1);
  desk->script = (CtagScript){.dictionary = ctag_dictionary_open("12c2f", NULL),
                              .n_tags = 1,
                              .motion = CTAG_MOTION_ROLL,
                              .diameter = DIAMETER,
                              .mat = &desk->mat,
                              .eye = {30, -230, 290}};
  g_assert_true(ctag_mat_init(&desk->mat, desk->script.dictionary, NULL));
  desk->detector = ctag_detector_new(desk->script.dictionary);
  ctag_detector_set_camera(desk->detector, camera);
  ctag_detector_set_cylinder(desk->detector, DIAMETER, 0);
  ctag_detector_set_tracking(desk->detector, TRUE);
  g_assert_true(ctag_detector_set_world(desk->detector, mat, NULL));
}

static void tear_down(Desk *desk, gconstpointer data)
{
  g_clear_pointer(&desk->result, ctag_result_unref);
  ctag_detector_unref(desk->detector);
  ctag_scene_free(desk->scene);
  ctag_dictionary_unref(desk->script.dictionary);
}

/* Each tag lies flat along the parabola. */
static void curl_page(Desk *desk)
{
  Rigid to_camera = ctag_script_desk_pose(&desk->script, desk->scene);
  for (guint i = 0; i < CTAG_MAT_N_TAGS; i++) {
    const Rigid *place = &desk->mat.tags[i].place;
    gdouble y = place->translation.y / CTAG_MAT_REACH_Y,
            step[6] = {[2] = desk->curl * y * y, [3] = 2 * desk->curl * y / CTAG_MAT_REACH_Y};
    Rigid lifted = ctag_rigid_step(place, vec3(0, 0, 0), step);
    desk->pieces[1 + i].pose = ctag_rigid_compose(&to_camera, &lifted);
  }
}

static void run(Desk *desk, guint n_frames)
{
  g_autofree guint8 *pixels = g_malloc((gsize)WIDTH * HEIGHT);
  for (guint k = 0; k < n_frames; k++, desk->frame++) {
    ctag_script_play(&desk->script, desk->scene, (gdouble)desk->frame / RATE, desk->pieces);
    if (desk->curl != 0)
      curl_page(desk);
    CtagSceneTag shown[N_PIECES];
    guint n = 0;
    for (guint i = 0; i < ctag_script_count(&desk->script); i++)
      if (i == 0 || !(desk->hidden >> (i - 1) & 1))
        shown[n++] = desk->pieces[i];
    ctag_scene_render(desk->scene, shown, n, desk->frame, pixels, WIDTH);
    g_clear_pointer(&desk->result, ctag_result_unref);
    desk->result = ctag_detector_detect(desk->detector, &(CtagImage){pixels, WIDTH, HEIGHT, WIDTH},
                                        (gint64)(desk->frame * 1000000000 / RATE), NULL);
  }
}

static gdouble camera_error(const Desk *desk)
{
  const CtagPose *camera = ctag_result_get_camera_pose(desk->result);
  g_assert_nonnull(camera);
  return vec3_distance(vec3_load(camera->position), desk->script.eye);
}

static gdouble tube_error(const Desk *desk)
{
  g_assert_cmpuint(ctag_result_get_n_tags(desk->result), ==, 1);
  const CtagPose *relative = ctag_result_get_relative(desk->result, 0);
  g_assert_nonnull(relative);
  Rigid to_camera = ctag_script_desk_pose(&desk->script, desk->scene);
  return vec3_distance(rigid_apply(&to_camera, vec3_load(relative->position)),
                       ctag_script_find(&desk->script, desk->pieces, 0)->pose.translation);
}

static void test_moving_camera(Desk *desk, gconstpointer data)
{
  for (guint i = 0; i < 30; i++) {
    desk->script.eye = vec3_add(desk->script.eye, vec3(3, 1, 0.5));
    desk->hidden = i < 15 ? 0 : 0x3d;
    run(desk, 1);
    g_assert_cmpfloat(camera_error(desk), <, 0.5);
    g_assert_cmpfloat(tube_error(desk), <, 0.3);
  }
  desk->hidden = 0xff;
  run(desk, 1);
  g_assert_true(ctag_result_has_world(desk->result));
  g_assert_null(ctag_result_get_camera_pose(desk->result));
  g_assert_null(ctag_result_get_relative(desk->result, 0));
}

static void test_mat_teaches_the_lens(Desk *desk, gconstpointer data)
{
  g_autoptr(CtagCamera) wide = ctag_camera_new_from_fov(WIDTH, HEIGHT, 75, 1);
  ctag_scene_free(desk->scene);
  desk->scene = ctag_scene_new(wide, WIDTH, HEIGHT, 1);
  ctag_detector_set_camera(desk->detector, NULL);
  desk->script.n_tags = 0;
  run(desk, 5);
  g_autoptr(GVariant) learnt = ctag_detector_get_learnt(desk->detector);
  gdouble fov = 0;
  g_assert_true(g_variant_lookup(learnt, "fov", "d", &fov));
  g_assert_cmpfloat_with_epsilon(fov, 75, 0.3);
  g_assert_cmpfloat(camera_error(desk), <, 2);
  g_autoptr(CtagModel) model = ctag_detector_get_learnt_model(desk->detector);
  g_assert_true(!model || ctag_model_get_count(model) == 0);
}

static void test_page_of_another_size(Desk *desk, gconstpointer data)
{
  desk->script.print_scale = 0.95;
  desk->script.print.stretch = 0.003;
  ctag_detector_set_ruler(desk->detector, 95 * 1.003);
  run(desk, 5);
  g_assert_cmpfloat(camera_error(desk), <, 0.3);
}

/* Taken for flat, the page would lie 0.6 mm too high. */
static void test_curled_page(Desk *desk, gconstpointer data)
{
  desk->curl = 1.5;
  run(desk, 10);
  g_assert_cmpfloat(tube_error(desk), <, 0.3);
}

static void test_hidden_mat_is_held(Desk *desk, gconstpointer data)
{
  ctag_detector_set_fixed_camera(desk->detector, TRUE);
  run(desk, 5);
  desk->hidden = 0xff;
  run(desk, 15);
  g_assert_cmpfloat(camera_error(desk), <, 0.1);
  g_assert_cmpfloat(tube_error(desk), <, 0.2);
}

static void test_knock(Desk *desk, gconstpointer data)
{
  ctag_detector_set_fixed_camera(desk->detector, TRUE);
  run(desk, 20);
  guint n_measured = 0;
  for (guint i = 0; i < 20; i++) {
    run(desk, 1);
    n_measured += desk->detector->order->len - ctag_result_get_n_tags(desk->result);
    g_assert_cmpfloat(tube_error(desk), <, 0.2);
  }
  g_assert_cmpuint(n_measured, <=, 4);
  desk->hidden = 0x06;
  desk->script.eye.x += GPOINTER_TO_UINT(data);
  run(desk, RATE - 1);
  g_assert_cmpfloat(camera_error(desk), <, 0.2);
  g_assert_cmpfloat(tube_error(desk), <, 0.2);
}

/* Returns how far the camera's place wanders, mm RMS. */
static gdouble jitter_against_tube(Desk *desk, gboolean is_fixed)
{
  ctag_detector_set_fixed_camera(desk->detector, is_fixed);
  run(desk, 15);
  gdouble squares = 0;
  for (guint i = 0; i < 10; i++) {
    Vec3 before = vec3_load(ctag_result_get_camera_pose(desk->result)->position);
    run(desk, 1);
    squares += square(
        vec3_distance(before, vec3_load(ctag_result_get_camera_pose(desk->result)->position)));
  }
  return sqrt(squares / 10);
}

static void test_reference_is_averaged(Desk *desk, gconstpointer data)
{
  desk->script.mat = NULL;
  desk->script.motion = CTAG_MOTION_STILL;
  ctag_detector_set_world(desk->detector, NULL, NULL);
  ctag_detector_set_reference(desk->detector, 0);
  gdouble plain = jitter_against_tube(desk, FALSE);
  g_assert_cmpfloat(jitter_against_tube(desk, TRUE), <, plain / 5);
  Vec3 truth = ctag_rigid_invert(&desk->pieces[0].pose).translation;
  g_assert_cmpfloat(vec3_length(vec3_load(ctag_result_get_relative(desk->result, 0)->position)), ==,
                    0);
  desk->script.n_tags = 0;
  desk->script.mat = &desk->mat;
  desk->hidden = 0xff;
  run(desk, 10);
  g_assert_cmpuint(ctag_result_get_n_tags(desk->result), ==, 0);
  g_assert_cmpfloat(
      vec3_distance(vec3_load(ctag_result_get_camera_pose(desk->result)->position), truth), <, 0.5);
}

static void test_learnt_world_stands_for_the_mat(Desk *desk, gconstpointer data)
{
  run(desk, 10);
  g_autoptr(CtagWorld) world = ctag_detector_get_learnt_world(desk->detector);
  g_assert_true(ctag_detector_set_world(desk->detector, world, NULL));
  desk->hidden = 0xff;
  run(desk, 10);
  g_assert_cmpfloat(tube_error(desk), <, 0.2);
  /* The printer's scale is still an error that the camera's place shares with the tube. */
  Vec3 by_size = vec3_load(ctag_world_get_camera(world).shared[CTAG_SHARED_SIZE]);
  g_assert_cmpfloat(vec3_distance(by_size, vec3_scale(desk->script.eye, 0.003)), <, 0.01);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
#define ADD(path, data, test) g_test_add("/world/" path, Desk, data, set_up, test, tear_down)
  ADD("moving-camera", NULL, test_moving_camera);
  ADD("teaches-the-lens", NULL, test_mat_teaches_the_lens);
  ADD("another-size", NULL, test_page_of_another_size);
  ADD("curled-page", NULL, test_curled_page);
  ADD("hidden", NULL, test_hidden_mat_is_held);
  ADD("nudge", GUINT_TO_POINTER(1), test_knock);
  ADD("knock", GUINT_TO_POINTER(60), test_knock);
  ADD("reference", NULL, test_reference_is_averaged);
  ADD("learnt", NULL, test_learnt_world_stands_for_the_mat);
  return g_test_run();
}
