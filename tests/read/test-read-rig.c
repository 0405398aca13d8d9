/* Rigs' files: ours, Kalibr's and OpenCV's. */
#include "pose/rig.h"
#include "support/file-checks.h"
#include "write/write.h"

#define KALIBR(name, place)                                                                        \
  name                                                                                             \
      ":\n  camera_model: pinhole\n  intrinsics: [500, 501, 320, 240]\n  resolution: [640, 480]\n" \
      "  distortion_model: radtan\n  distortion_coeffs: [-0.1, 0.01, 0, 0]\n" place
#define QUARTER_TURN "  T_cn_cnm1: [[0, 0, 1, -0.2], [0, 1, 0, 0], [-1, 0, 0, 0.1], [0, 0, 0, 1]]\n"
#define CHAIN KALIBR("cam0", "") KALIBR("cam1", QUARTER_TURN) KALIBR("cam2", QUARTER_TURN)
#define K "[900, 0, 320, 0, 900, 240, 0, 0, 1]"

static CtagRig *load(const gchar *text, GError **error)
{
  g_autofree gchar *path = scratch_file("rig.yml", text, -1);
  return ctag_rig_load(path, error);
}

static void test_other_programs(void)
{
  g_autoptr(CtagRig) chain = load(CHAIN, NULL);
  g_assert_cmpuint(chain->n_cameras, ==, 3);
  g_assert_cmpfloat(
      vec3_distance(rigid_apply(&chain->places[2], vec3(1, 2, 3)), vec3(-101, 2, 297)), <, 1e-9);
  g_autoptr(CtagRig) pair =
      load("M1: " K "\nD1: []\nM2: " K "\nD2: []\nR: [0, 0, 0]\nT: [-120, 0, 0]\n", NULL);
  g_assert_cmpfloat(pair->places[1].translation.x, ==, -120);
  g_assert_null(ctag_rig_get_covariance(pair, NULL));
}

static gchar *our_text(void)
{
  g_autoptr(CtagRig) rig = load(CHAIN, NULL);
  gsize n = (gsize)3 * CTAG_RIG_BLOCK;
  gdouble *covariance = g_new0(gdouble, n * n);
  for (gsize i = CTAG_RIG_OPTIC; i < n; i++)
    covariance[i * (n + 1)] = 1e-8 * (gdouble)i;
  g_assert_true(ctag_rig_set_covariance(rig, covariance));
  return ctag_rig_to_text(rig);
}

static void test_ours_comes_back(void)
{
  g_autofree gchar *text = our_text();
  g_autoptr(CtagRig) rig = load(text, NULL);
  g_autofree gchar *again = ctag_rig_to_text(rig);
  g_assert_cmpstr(text, ==, again);
  g_assert_cmpfloat(rig->cameras[1]->covariance[0][0], ==,
                    1e-8 * (CTAG_RIG_BLOCK + CTAG_RIG_OPTIC));
}

static void assert_refused(const gchar *text, const gchar *pattern)
{
  g_autoptr(GError) error = NULL;
  g_assert_null(load(text, &error));
  assert_message(error, pattern);
}

static void test_faults(void)
{
  static const gchar *const changes[][3] = {
      {"rig: 1", "rig: 2", "*rig.yml*only version 1*"},
      {"camera_1", "camera_4", "*camera_1 should come here*"},
      {"   T:", "   U:", "*no translation T*"},
      {"data: [ 0.0, 0.0, 0.0,\n       0.0, 0.0, 0.0,\n       0.0", "data: [ 0.0",
       "*no covariance*"}};
  g_autofree gchar *good = our_text();
  for (guint i = 0; i < G_N_ELEMENTS(changes); i++) {
    g_autoptr(GString) text = g_string_new(good);
    g_assert_cmpuint(g_string_replace(text, changes[i][0], changes[i][1], 1), ==, 1);
    assert_refused(text->str, changes[i][2]);
  }
  assert_refused(KALIBR("cam0", ""), "*one camera's calibration*");
  assert_refused(CHAIN KALIBR("cam3", ""), "*no T_cn_cnm1*");
}

gint main(gint argc, gchar **argv)
{
  g_test_init(&argc, &argv, NULL);
  use_decimal_comma();
  g_test_add_func("/rig/other-programs", test_other_programs);
  g_test_add_func("/rig/ours", test_ours_comes_back);
  g_test_add_func("/rig/faults", test_faults);
  return g_test_run();
}
