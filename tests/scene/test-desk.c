/* The mat, and what moves on it. */
#include <cylindertag/detector.h>

#include "scene/motion.h"
#include "scene/surface.h"

#define WIDTH 1280
#define HEIGHT 720
#define N_PIECES (CTAG_DESK_MAT_PIECES + 1)

typedef struct {
  CtagScene *scene;
  CtagMat mat;
  CtagScript script;
  CtagSceneTag tags[N_PIECES];
} Desk;

static void set_up(Desk *desk, gconstpointer data)
{
  g_autoptr(CtagCamera) camera = ctag_camera_new_from_fov(WIDTH, HEIGHT, 68, 1);
  desk->scene = ctag_scene_new(camera, WIDTH, HEIGHT, 1);
  desk->script = (CtagScript){.dictionary = ctag_dictionary_open("12c2f", NULL),
                              .n_tags = 1,
                              .diameter = 10,
                              .tag_height = 50,
                              .tip_distance = 100,
                              .mat = &desk->mat};
  g_assert_true(ctag_mat_init(&desk->mat, desk->script.dictionary, NULL));
}

static void tear_down(Desk *desk, gconstpointer data)
{
  ctag_scene_free(desk->scene);
  ctag_dictionary_unref(desk->script.dictionary);
}

/* A point of a piece's frame in the mat's. */
static Vec3 on_desk(const Desk *desk, const CtagSceneTag *piece, Vec3 point)
{
  Rigid pose = ctag_script_desk_pose(&desk->script, desk->scene), back = ctag_rigid_invert(&pose);
  return rigid_apply(&back, rigid_apply(&piece->pose, point));
}

static const CtagSceneTag *play(Desk *desk, gdouble seconds)
{
  ctag_script_play(&desk->script, desk->scene, seconds, desk->tags);
  return ctag_script_find(&desk->script, desk->tags, 0);
}

static void test_mat_has_the_printers_two_scales(Desk *desk, gconstpointer data)
{
  desk->script.print_scale = 0.98;
  desk->script.print = (CtagScenePrint){.stretch = 0.01, .lift = 0.2, .thickness = 0.1};
  play(desk, 0);
  for (guint i = 0; i < CTAG_MAT_N_TAGS; i++) {
    CtagSceneSurface surface;
    ctag_scene_surface_init(&surface, &desk->tags[1 + i]);
    for (guint k = 0; k < 8 * 12; k++) {
      Vec3 drawn = on_desk(desk, surface.tag, ctag_scene_surface_corner(&surface, k / 8, k % 8));
      Vec3 meant = ctag_mat_corner(&desk->mat.tags[i], k / 8, k % 8);
      g_assert_cmpfloat(vec3_distance(drawn, vec3(0.98 * meant.x, 0.98 * 1.01 * meant.y, 0)), <,
                        1e-9);
    }
  }
}

static void test_a_webcam_finds_the_whole_mat(Desk *desk, gconstpointer data)
{
  static const Vec3 eyes[] = {{0, 0, 0}, {-260, 60, 270}, {220, -230, 290}, {0, 0, 450}};
  g_autofree guint8 *pixels = g_malloc((gsize)WIDTH * HEIGHT);
  CtagImage image = {.data = pixels,
                     .width = WIDTH,
                     .height = HEIGHT,
                     .stride = WIDTH,
                     .format = CTAG_PIXEL_GRAY8};
  ctag_scene_use_webcam(desk->scene);
  desk->script.n_tags = 0;
  desk->script.motion = CTAG_MOTION_ROLL;
  for (guint i = 0; i < G_N_ELEMENTS(eyes); i++) {
    desk->script.eye = eyes[i];
    play(desk, 0);
    ctag_scene_render(desk->scene, desk->tags, CTAG_DESK_MAT_PIECES, i, pixels, WIDTH);
    g_autoptr(CtagResult) truth = ctag_scene_truth(desk->scene, desk->tags, CTAG_DESK_MAT_PIECES);
    g_autoptr(CtagDetector) detector = ctag_detector_new(desk->script.dictionary);
    g_autoptr(CtagResult) found = ctag_detector_detect(detector, &image, -1, NULL);
    g_assert_cmpuint(ctag_result_get_n_tags(truth), ==, CTAG_MAT_N_TAGS);
    g_assert_cmpuint(ctag_result_get_n_tags(found), ==, CTAG_MAT_N_TAGS);
    for (guint k = 0; k < CTAG_MAT_N_TAGS; k++) {
      const CtagTag *seen = ctag_result_get_tag(found, k);
      const CtagTag *drawn = ctag_result_get_tag(truth, seen->id - desk->mat.tags[0].id);
      const CtagColumn *column = &seen->columns[seen->n_columns / 2];
      CtagPoint a = column->corners[0], b = drawn->columns[column->index].corners[0];
      g_assert_cmpfloat(hypot(a.x - b.x, a.y - b.y), <, 1);
    }
  }
}

static void test_a_tube_rolls_on_its_paper(Desk *desk, gconstpointer data)
{
  desk->script.motion = CTAG_MOTION_ROLL;
  desk->script.print.lift = 0.15;
  Rigid pose = ctag_script_desk_pose(&desk->script, desk->scene);
  Vec3 to_contact = mat3_apply(pose.rotation, vec3(0, 0, -5.15));
  gdouble farthest = 0;
  for (guint frame = 0; frame < 40; frame++) {
    const CtagSceneTag *tube = play(desk, 0.1 * frame);
    g_assert_cmpfloat_with_epsilon(on_desk(desk, tube, vec3(0, 0, 25)).z, 5.15, 1e-9);
    g_assert_cmpfloat_with_epsilon(on_desk(desk, tube, vec3(0, 0, -25)).z, 5.15, 1e-9);
    Vec3 slip = vec3_add(tube->velocity.shift, vec3_cross(tube->velocity.turn, to_contact));
    g_assert_cmpfloat(vec3_length(slip), <, 1e-6);
    farthest = MAX(farthest, vec3_length(on_desk(desk, tube, vec3(0, 0, 0))));
  }
  g_assert_cmpfloat_with_epsilon(farthest, 45, 1);
}

static void test_a_pen_writes_five_strokes(Desk *desk, gconstpointer data)
{
  desk->script.motion = CTAG_MOTION_WRITE;
  guint n_strokes = 0;
  Vec3 last = on_desk(desk, play(desk, -0.02), vec3(0, 0, -100));
  for (guint frame = 0; frame < 400; frame++) {
    Vec3 tip = on_desk(desk, play(desk, 0.02 * frame), vec3(0, 0, -100));
    g_assert_cmpfloat(tip.z, >, -1e-9);
    g_assert_cmpfloat(MAX(fabs(tip.x), fabs(tip.y)), <, CTAG_MAT_BLANK_REACH);
    g_assert_cmpfloat(vec3_distance(tip, last), <, 3);
    n_strokes += tip.z < 1e-9 && last.z >= 1e-9;
    last = tip;
  }
  g_assert_cmpuint(n_strokes, ==, 5);
}

static void test_objects_stay_in_sight_and_off_the_desk(Desk *desk, gconstpointer data)
{
  for (CtagMotion motion = 0; motion < CTAG_N_MOTIONS; motion++) {
    if (motion == CTAG_MOTION_SHEET) /* it is meant to reach past the frame's edges */
      continue;
    desk->script.motion = motion;
    for (guint frame = 0; frame < 20; frame++) {
      const CtagSceneTag *tag = play(desk, 0.43 * frame);
      g_assert_cmpfloat(on_desk(desk, tag, vec3(0, 0, -25)).z, >, 0);
      if (motion == CTAG_MOTION_PIVOT)
        g_assert_cmpfloat_with_epsilon(on_desk(desk, tag, vec3(0, 0, -100)).z, 0, 0.01);
      g_autoptr(CtagResult) truth = ctag_scene_truth(desk->scene, desk->tags, N_PIECES);
      guint n = ctag_result_get_n_tags(truth);
      g_assert_cmpuint(n, >=, CTAG_MAT_N_TAGS);
      g_assert_cmpuint(ctag_result_get_tag(truth, n - 1)->id, ==, tag->id);
    }
  }
}

static void add_test(const gchar *path, void (*test)(Desk *, gconstpointer))
{
  g_test_add(path, Desk, NULL, set_up, test, tear_down);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  add_test("/desk/scales", test_mat_has_the_printers_two_scales);
  add_test("/desk/found", test_a_webcam_finds_the_whole_mat);
  add_test("/desk/roll", test_a_tube_rolls_on_its_paper);
  add_test("/desk/write", test_a_pen_writes_five_strokes);
  add_test("/desk/in-sight", test_objects_stay_in_sight_and_off_the_desk);
  return g_test_run();
}
