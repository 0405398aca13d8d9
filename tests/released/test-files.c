/* The built-in dictionaries, and the files in files/, which released versions wrote. */
#include <cylindertag/cylindertag.h>

static void assert_dictionary(const gchar *name, guint count, guint columns, guint field,
                              const gchar *sha256)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open(name, &error);
  g_assert_no_error(error);
  g_assert_cmpuint(ctag_dictionary_get_count(dictionary), ==, count);
  g_assert_cmpuint(ctag_dictionary_get_columns(dictionary), ==, columns);
  g_assert_cmpuint(ctag_dictionary_get_field(dictionary), ==, field);
  g_autoptr(GChecksum) sum = g_checksum_new(G_CHECKSUM_SHA256);
  for (guint id = 0; id < count; id++)
    g_checksum_update(sum, ctag_dictionary_get_codes(dictionary, id, NULL), columns);
  g_assert_cmpstr(g_checksum_get_string(sum), ==, sha256);
}

static void test_dictionaries(void)
{
  assert_dictionary("12c2f", 41, 12, 2,
                    "bd58f5c6b54d2c943d430fcc84006796ae083c4b6da9b473d2b698c6bcfa16ff");
  assert_dictionary("15c3f", 1092, 15, 3,
                    "527f24d8e20516201876b4b838179f9a74cd2bdda9e20d75b048a3e7fae80852");
  assert_dictionary("files/four.marker", 4, 10, 2,
                    "9cbdb7dc8ba3d0692fb8745ee194bf88a6ab196cfd6b3a718b450d34b978f10e");
}

static void assert_same_numbers(const gdouble *found, const gdouble *wanted, guint n)
{
  for (guint i = 0; i < n; i++)
    g_assert_cmpfloat(found[i], ==, wanted[i]);
}

static void test_model(void)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagModel) model = ctag_model_load("files/cone.model", &error);
  g_assert_no_error(error);
  g_assert_cmpuint(ctag_model_get_count(model), ==, 1);
  gdouble base[3], axis[3];
  g_assert_true(ctag_model_get_anchor(model, 1, base, axis));
  assert_same_numbers(base, (gdouble[]){0, 0, 0}, 3);
  assert_same_numbers(axis, (gdouble[]){0, 0, 1}, 3);
  guint n;
  const gdouble *corners = ctag_model_get_corners(model, 1, &n);
  g_assert_cmpuint(n, ==, 240);
  assert_same_numbers(corners, (gdouble[]){17, 0, 50.255534, 15.530273, 6.914523, 50.255534}, 6);
  assert_same_numbers(corners + n - 3, (gdouble[]){15.151664, -3.220586, -25.622215}, 3);
}

static void test_camera(void)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagCamera) stored = ctag_camera_load("files/camera.yml", &error);
  g_assert_no_error(error);
  guint width, height, n;
  ctag_camera_get_size(stored, &width, &height);
  g_assert_true(width == 1280 && height == 720);
  g_autofree gchar *warning = NULL;
  g_autoptr(CtagCamera) camera = ctag_camera_fit_to_frame(stored, width, height, &warning);
  g_assert_cmpstr(warning, ==, NULL);
  g_assert_cmpint(ctag_camera_get_lens(camera), ==, CTAG_LENS_STANDARD);
  gdouble matrix[9];
  ctag_camera_get_matrix(stored, matrix);
  assert_same_numbers(matrix,
                      (gdouble[]){1108.5174972443597, 0, 639.4953521480968, 0, 1108.5171058486553,
                                  359.4710144963067, 0, 0, 1},
                      9);
  const gdouble *distortion = ctag_camera_get_distortion(stored, &n);
  g_assert_cmpuint(n, ==, 5);
  assert_same_numbers(distortion,
                      (gdouble[]){1.6476324300797282e-05, -0.0001367206885349351,
                                  -4.1302631743187145e-06, -5.883118723082227e-07,
                                  0.00023487235328027207},
                      n);
}

static void test_linked_model(void)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagModel) model = ctag_model_load("files/linked.model", &error);
  g_assert_no_error(error);
  g_assert_cmpuint(ctag_model_get_count(model), ==, 2);
  gdouble base[3], axis[3];
  g_assert_true(ctag_model_get_anchor(model, 4, base, axis));
  assert_same_numbers(
      base, (gdouble[]){0.00046664983704679117, -0.0006648299838014941, 70.00450607207843}, 3);
  g_assert_cmpfloat_with_epsilon(axis[0], 4.625166998232968e-06, 1e-15);
  guint n;
  const gdouble *corners = ctag_model_get_corners(model, 4, &n);
  g_assert_cmpuint(n, ==, 288);
  assert_same_numbers(corners, (gdouble[]){4.528564588408322, 8.916453812875735, 96.18504140992752},
                      3);
  assert_same_numbers(corners + n - 3,
                      (gdouble[]){6.006610968435698, 7.994853432979749, 72.88064867545357}, 3);
}

/* From --save-camera. */
static void test_learnt_camera(void)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagCamera) camera = ctag_camera_load("files/learnt-camera.yml", &error);
  g_assert_no_error(error);
  g_assert_cmpstr(ctag_camera_get_warning(camera), ==, NULL);
  g_assert_true(ctag_camera_is_calibrated(camera));
  gdouble matrix[9], readout[2];
  ctag_camera_get_matrix(camera, matrix);
  assert_same_numbers(matrix,
                      (gdouble[]){913.6106482373023, 0, 639.7383465908968, 0, 913.6106482373023,
                                  359.26191951248234, 0, 0, 1},
                      9);
  guint n;
  const gdouble *distortion = ctag_camera_get_distortion(camera, &n);
  g_assert_cmpuint(n, ==, 5);
  assert_same_numbers(distortion,
                      (gdouble[]){7.873736480857272e-05, -0.00026171703150878675, 0, 0, 0}, n);
  ctag_camera_get_readout(camera, readout);
  assert_same_numbers(readout, (gdouble[]){0, 19.84113456589017}, 2);
}

gint main(gint argc, gchar **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/released/dictionaries", test_dictionaries);
  g_test_add_func("/released/model", test_model);
  g_test_add_func("/released/camera", test_camera);
  g_test_add_func("/released/linked-model", test_linked_model);
  g_test_add_func("/released/learnt-camera", test_learnt_camera);
  return g_test_run();
}
