
#include <glib/gstdio.h>

#include "studio.h"
#include "support/command.h"

#define OLD_TEXT "an older file\n"
/* The test source's frames are 1280x720, and its field of view is 60 degrees. */
#define TURN "test:motion=turn,n-tags=1,shape=cone,first-id=3,bar-width=18,speed=6,num-buffers=20"
#define PIVOT "test:motion=pivot,n-tags=1,first-id=3,diameter=12,speed=8,num-buffers=15"
#define TOOL "test:n-tags=2,first-id=3,diameter=20,spacing=110,speed=5,num-buffers=24"
#define MATRIX(name, rows, columns, data)                                                          \
  name ": !!opencv-matrix\n  rows: " #rows "\n  cols: " #columns "\n  dt: d\n  data: [" data "]\n"
#define K "1108.5125, 0, 639.5, 0, 1108.5125, 359.5, 0, 0, 1"

static const gchar intrinsics[] = "%YAML:1.0\n---\n" MATRIX("M1", 3, 3, K)
    MATRIX("D1", 1, 4, "0, 0, 0, 0") MATRIX("M2", 3, 3, K) MATRIX("D2", 1, 4, "0, 0, 0, 0");
static const gchar extrinsics[] = "%YAML:1.0\n---\n" MATRIX("R", 3, 3, "1, 0, 0, 0, 1, 0, 0, 0, 1")
    MATRIX("T", 3, 1, "-60, 0, 0");

static gchar *folder;

static const gchar *path_of(const gchar *name)
{
  static gchar path[4096];
  g_snprintf(path, sizeof path, "%s/%s", folder, name);
  return path;
}

static void write_file(const gchar *name, const gchar *text)
{
  g_assert_true(g_file_set_contents(path_of(name), text, -1, NULL));
}

static gchar *read_file(const gchar *name)
{
  gchar *text = NULL;
  g_assert_true(g_file_get_contents(path_of(name), &text, NULL, NULL));
  return text;
}

static void set_up(gpointer fixture, gconstpointer data)
{
  folder = g_dir_make_tmp("cylindertag-test-XXXXXX", NULL);
  g_assert_nonnull(folder);
  write_file("out", OLD_TEXT);
}

static void tear_down(gpointer fixture, gconstpointer data)
{
  g_autoptr(GDir) listing = g_dir_open(folder, 0, NULL);
  for (const gchar *name; (name = g_dir_read_name(listing));)
    g_unlink(path_of(name));
  g_rmdir(folder);
  g_free(folder);
}

static void assert_run(CommandRun run, gint status, const gchar *words)
{
  if (run.status != status || !strstr(run.err, words))
    g_error("expected status %d and '%s', but got %d and: %s", status, words, run.status, run.err);
  command_run_clear(&run);
}

static void assert_is_the_cone(const gchar *name, gboolean mirrored, gdouble tolerance)
{
  g_autoptr(CtagModel) model = ctag_model_load(path_of(name), NULL);
  g_autoptr(Studio) studio = studio_new(STUDIO_WEBCAM, CTAG_MOTION_TURN, 3);
  studio->script.shape = CTAG_SCENE_CONE;
  studio->script.print.mirrored = mirrored;
  g_autoptr(CtagModel) truth = studio_model(studio);
  g_assert_cmpuint(model_count_columns(model, 3), ==, 12);
  g_assert_cmpfloat(model_error(model, truth, 3, FALSE), <, tolerance);
}

static void test_reconstruct(gpointer fixture, gconstpointer data)
{
  assert_run(command_run(folder, "model", "--id", "7", "--diameter", "9", "-o", "a.model", NULL), 0,
             "");
  assert_run(command_run(folder, "reconstruct", TURN, "--fov", "60", "--tag-height", "78.54", "-o",
                         "a.model", "--append", "--ply", "a.ply", NULL),
             0, "at the top");
  assert_is_the_cone("a.model", FALSE, 0.1);
  g_autoptr(CtagModel) model = ctag_model_load(path_of("a.model"), NULL);
  g_assert_cmpuint(model_count_columns(model, 7), ==, 12);
  g_autofree gchar *mesh = read_file("a.ply");
  g_assert_nonnull(strstr(mesh, "element vertex 192\n"));
  g_assert_true(g_str_has_suffix(mesh, "\n4 191 190 189 188\n"));
}

static void test_reconstruct_in_stereo(gpointer fixture, gconstpointer data)
{
  write_file("in.yml", intrinsics);
  write_file("ex.yml", extrinsics);
  assert_run(command_run(folder, "reconstruct", TURN, "--right", TURN ",baseline=60", "--stereo",
                         "in.yml", "ex.yml", "-o", "a.model", NULL),
             0, "after triangulation");
  assert_is_the_cone("a.model", FALSE, 0.05);
}

/* Its first model is too rough for the detector, which leaves over 0.5 px until a further look. */
static void test_reconstruct_a_video(gpointer fixture, gconstpointer data)
{
  assert_run(command_run(folder, "reconstruct",
                         "test:motion=turn,shape=cone,n-tags=1,num-buffers=120", "--fov", "60",
                         "--tag-height", "78.54", "-o", "a.model", NULL),
             0, "Error:       0.0");
}

static void test_unseen_columns_are_named(gpointer fixture, gconstpointer data)
{
  assert_run(command_run(folder, "reconstruct", TURN ",speed=4,num-buffers=8", "--fov", "60",
                         "--diameter", "30", "-o", "a.model", NULL),
             0, "never seen");
}

static void test_tip(gpointer fixture, gconstpointer data)
{
  assert_run(
      command_run(folder, "tip", PIVOT, "--fov", "60", "--diameter", "12", "-o", "pen.model", NULL),
      0, "Residual");
  assert_run(command_run(folder, "tip", PIVOT ",tip-distance=70", "--fov", "60", "--id", "3",
                         "--model", "pen.model", "-o", "short.model", NULL),
             0, "Residual");
  for (guint i = 0; i < 2; i++) {
    g_autoptr(CtagModel) model = ctag_model_load(path_of(i ? "short.model" : "pen.model"), NULL);
    gdouble tip[3], axis[3];
    g_assert_true(ctag_model_get_anchor(model, 3, tip, axis));
    g_assert_cmpfloat(vec3_distance(vec3_load(tip), vec3(0, 0, i ? -70 : -100)), <, 0.2);
  }
}

static void assert_base(const gchar *name, guint id, Vec3 place, gdouble tolerance)
{
  g_autoptr(CtagModel) model = ctag_model_load(path_of(name), NULL);
  g_assert_cmpfloat(vec3_distance(model_base(model, id), place), <, tolerance);
}

static void test_other_prints(gpointer fixture, gconstpointer data)
{
  static const gchar *const kinds[] = {"inverted", "mirrored-print"};
  for (guint i = 0; i < G_N_ELEMENTS(kinds); i++) {
    g_autofree gchar *flag = g_strconcat("--", kinds[i], NULL);
    g_autofree gchar *turn = g_strdup_printf(TURN ",%s=true", kinds[i]);
    g_autofree gchar *pivot = g_strdup_printf(PIVOT ",%s=true", kinds[i]);
    assert_run(command_run(folder, "reconstruct", turn, flag, "--fov", "60", "--tag-height",
                           "78.54", "-o", "a.model", NULL),
               0, "at the top");
    assert_is_the_cone("a.model", i == 1, 0.1);
    assert_run(command_run(folder, "tip", pivot, flag, "--fov", "60", "--diameter", "12", "-o",
                           "pen.model", NULL),
               0, "Residual");
    assert_base("pen.model", 3, vec3(0, 0, -100), 0.2);
    assert_run(
        command_run(folder, "tip", pivot, "--fov", "60", "--diameter", "12", "-o", "out", NULL), 1,
        flag);
  }
}

static void test_link_then_tip(gpointer fixture, gconstpointer data)
{
  assert_run(command_run(folder, "link", TOOL ",motion=turn", "--id", "3,4", "--fov", "60",
                         "--diameter", "20", "-o", "tool.model", NULL),
             0, "--bodies 3+4");
  assert_base("tool.model", 4, vec3(0, 0, 110), 0.2);
  assert_run(command_run(folder, "tip", TOOL ",motion=pivot", "--fov", "60", "--model",
                         "tool.model", "--bodies", "3+4", "-o", "tip.model", NULL),
             0, "Body 3+4");
  for (guint id = 3; id <= 4; id++)
    assert_base("tip.model", id, vec3(0, 0, -100), 0.2);
}

static void test_failures_leave_the_old_file(gpointer fixture, gconstpointer data)
{
  write_file("in.yml", intrinsics);
  write_file("ex.yml", extrinsics);
  const gchar *still = "test:motion=still,n-tags=1,num-buffers=10";
  assert_run(command_run(folder, "reconstruct", still, "--fov", "60", "--diameter", "30", "-o",
                         "out", NULL),
             1, "too little turning");
  assert_run(command_run(folder, "reconstruct", still, "--fov", "60", "--diameter", "30", "--id",
                         "9", "-o", "out", NULL),
             1, "tag 9 was never seen");
  assert_run(
      command_run(folder, "tip", still, "--fov", "60", "--diameter", "30", "-o", "out", NULL), 1,
      "too small a swing");
  assert_run(command_run(folder, "calibrate", "test:motion=sheet,n-tags=2,speed=0,num-buffers=5",
                         "-o", "out", NULL),
             1, "too alike");
  assert_run(command_run(folder, "calibrate", "test:n-tags=0,num-buffers=2", "-o", "out", NULL), 1,
             "No bars");
  assert_run(command_run(folder, "calibrate", "absent.mp4", "-o", "out", NULL), 1, "absent.mp4");
  assert_run(command_run(folder, "calibrate", "out", "-o", "./out", NULL), 1, "input");
  assert_run(command_run(folder, "reconstruct", still, "--right", still, "--stereo", "in.yml",
                         "--stereo", "ex.yml", "-o", "ex.yml", NULL),
             1, "input");
  g_autofree gchar *text = read_file("out");
  g_assert_cmpstr(text, ==, OLD_TEXT);
}

static void test_usage(gpointer fixture, gconstpointer data)
{
  assert_run(command_run(folder, "reconstruct", TURN, "--tag-height", "5", "-o", "out", NULL), 2,
             "--camera");
  assert_run(command_run(folder, "reconstruct", TURN, "--fov", "60", "-o", "out", NULL), 2,
             "--tag-height");
  assert_run(command_run(folder, "reconstruct", TURN, "--right", TURN, "-o", "out", NULL), 2,
             "--stereo");
  assert_run(command_run(folder, "tip", PIVOT, "--fov", "60", "-o", "out", NULL), 2, "--diameter");
  assert_run(command_run(folder, "tip", PIVOT, "--fov", "60", "--diameter", "9", "--id", "41", "-o",
                         "out", NULL),
             2, "0 to 40");
  assert_run(command_run(folder, "calibrate", TURN, NULL), 2, "-o");
  assert_run(command_run(folder, "link", TOOL, "--fov", "60", "--diameter", "20", "--id", "3,3",
                         "-o", "out", NULL),
             2, "different tags");
  assert_run(command_run(folder, "tip", TOOL, "--fov", "60", "--diameter", "20", "--bodies", "3+4",
                         "-o", "out", NULL),
             2, "cylindertag link");
}

int main(int argc, char **argv)
{
  static const struct {
    const gchar *path;
    GTestFixtureFunc run;
  } tests[] = {
      {"/commands/reconstruct", test_reconstruct},
      {"/commands/reconstruct-in-stereo", test_reconstruct_in_stereo},
      {"/commands/reconstruct-a-video", test_reconstruct_a_video},
      {"/commands/unseen-columns", test_unseen_columns_are_named},
      {"/commands/tip", test_tip},
      {"/commands/other-prints", test_other_prints},
      {"/commands/link-then-tip", test_link_then_tip},
      {"/commands/failures", test_failures_leave_the_old_file},
      {"/commands/usage", test_usage},
  };
  g_test_init(&argc, &argv, NULL);
  for (guint i = 0; i < G_N_ELEMENTS(tests); i++)
    g_test_add_vtable(tests[i].path, 0, NULL, set_up, tests[i].run, tear_down);
  return g_test_run();
}
