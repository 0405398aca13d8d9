/* Calibrations as people have them. test_opencv.py covers those that OpenCV itself writes. */
#include "pose/camera.h"
#include "read/read.h"
#include "support/file-checks.h"
#include "support/shared-data.h"

#define K "[900.5, 0, 320, 0, 901, 240, 0, 0, 1]"
#define D "[-0.25, 1e-1, 0.001, 0]"
#define SIZE "image_width: 640\nimage_height: 480\n"
#define PAIR "M1: " K "\nD1: " D "\nM2: [800, 0, 300, 0, 800, 200, 0, 0, 1]\nD2: []\n"
#define MOTION "R: [0.8, 0, 0.6, 0, 1, 0, -0.6, 0, 0.8]\nT: [-120, 0, 30]\n"

static void assert_camera(const gchar *text, CtagLens lens)
{
  g_autofree gchar *path = scratch_file("camera", text, -1);
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagCamera) camera = ctag_camera_load(path, &error);
  if (error)
    g_error("%s, in:\n%s", error->message, text);
  g_assert_true(camera->fx == 900.5 && camera->fy == 901 && camera->cx == 320 && camera->cy == 240);
  g_assert_true(camera->width == 640 && camera->height == 480);
  g_assert_cmpmem(camera->distortion, camera->n_distortion * sizeof(gdouble),
                  ((gdouble[]){-0.25, 0.1, 0.001, 0}), 4 * sizeof(gdouble));
  g_assert_cmpint(camera->lens, ==, lens);
}

static void test_layouts(void)
{
  static const gchar *const texts[] = {
      /* OpenCV 2, with no "---", and OpenCV 5 */
      "%YAML:1.0\n" SIZE
      "cameraMatrix: !!opencv-matrix\n   rows: 3\n   cols: 3\n   dt: d\n   data: " K
      "\ndistCoeffs: !!opencv-matrix\n   rows: 4\n   cols: 1\n   dt: d\n   data: " D
      "\nboard: { w:9, h:6 }\n",
      "%YAML 1.2\n---\n" SIZE "camera_matrix: " K "\ndistortion_coefficients: " D,
      /* ROS's calibration file, and its message as `rostopic echo` and `ros2 topic echo` show it */
      SIZE
      "camera_name: head\ncamera_matrix:\n  rows: 3\n  cols: 3\n  data: " K
      "\ndistortion_model: plumb_bob\ndistortion_coefficients:\n  rows: 1\n  cols: 4\n  data: " D
      "\nprojection_matrix:\n  rows: 3\n  cols: 4\n  data: [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0]\n",
      "height: 480\nwidth: 640\ndistortion_model: \"plumb_bob\"\nD: " D "\nK: " K
      "\nroi:\n  width: 0\n  height: 0\n---\n",
      "height: 480\nwidth: 640\nd:\n- -0.25\n- 0.1\n- 0.001\n- 0.0\nk: " K "\n---\nk: " K,
      /* Scripts */
      "{\"mtx\":[[900.5,0,320],[0,901,240],[0,0,1]],\"dist\":[" D
      "],\"image_size\":[640,480],\"by\":\"\\ud83d\\ude00\"}",
      "\xef\xbb\xbf{\r\n\t\"left\": { // ours\r\n\t\t\"K\": " K ",\r\n\t\t\"D\": " D
      ",\r\n\t\t\"resolution\": {\"width\": 640, \"height\": 480}}}",
      "<?xml version=\"1.0\"?>\n<opencv_storage><!-- 1 2 --><imageSize>640 480</imageSize>"
      "<K type_id=\"opencv-matrix\"><rows>3</rows><cols>3</cols><dt>d</dt><data>\n900.5 0. "
      "320.\n0. 901. 240. 0. 0. 1.</data></K>"
      "<D><_>-0.25</_><_>.1</_><_>1e-3</_><_>0</_></D></opencv_storage>",
  };
  for (guint i = 0; i < G_N_ELEMENTS(texts); i++)
    assert_camera(texts[i], CTAG_LENS_STANDARD);
}

static void test_fisheye(void)
{
  static const gchar *const marks[] = {"distortion_model: equidistant", "distortion_model: fisheye",
                                       "fisheye_model: 1", "model: FISHEYE", "fisheye_model: 0"};
  for (guint i = 0; i < G_N_ELEMENTS(marks); i++) {
    g_autofree gchar *text = g_strconcat(SIZE "K: " K "\nD: " D "\n", marks[i], NULL);
    assert_camera(text, g_str_has_suffix(text, "0") ? CTAG_LENS_STANDARD : CTAG_LENS_FISHEYE);
  }
}

static void test_bad(void)
{
  static const gchar *const cases[][2] = {
      {"# nothing\n", "f: line 1: the file is empty"},
      {"a: 900\n", "f: line 1: there is no camera matrix named cameraMatrix*image_width: 1280*"},
      {"fx: 900\n", "f: line 1: there is fx, but no fy"},
      {PAIR, "f: line 1: *this is a stereo calibration"},
      {"a: 1\nK: [900, 0, 320\nD: 1\n", "f: line 3: this is not valid YAML or JSON*"},
      {"K:\n  rows: 3\n\tcols: 3\n  data: " K, "f: line *tabs"},
      {"<a>\n<K>1</D>\n</a>", "f: line 2: this is not valid XML*"},
      {"a: 1\nK: [900, 0, 320, 0, 900, 240]\n", "f: line 2: K needs 9 numbers, not 6"},
      {"K: [900,5, 0, 320, 0, 900,5, 240, 0, 0, 1]\n", "f: line 1: *decimal commas*"},
      {"<a>\n<K>\n900 0 320\n0 900,5 240\n0 0 1</K></a>",
       "f: line 4: in K, \"900,5\" has a decimal comma*"},
      {"<a>\n<K>\n900 0 320\n</K></a>", "f: line 2: K needs 9*"},
      {"K: [900, 0, 320,\n  0, .NaN, 240, 0, 0, 1]\n",
       "f: line 2: in K, \".NaN\" is not a finite*"},
      {"K: [900, 0, 0, 0, 900, 0, 320, 240, 1]\n", "f: line 1: *transposed*"},
      {"K: [0, 0, 0, 0, 0, 0, 0, 0, 0]\n", "f: line 1: *does not have the form*"},
      {"K: [-900, 0, 320, 0, 900, 240, 0, 0, 1]\n", "f: line 1: *positive focal lengths*"},
      {"K: " K "\nD: [0.1, 0.2, 0.3]\n", "f: line 2: *4, 5, 8, 12 or 14*not 3"},
      {"K: " K "\nD: {rows: 1, cols: 5, data: " D "}\n",
       "f: line 2: D has 1 rows and 5 columns, but 4 numbers"},
      {"K: {rows: 1000000000, cols: 3, data: " K "}\n", "f: line 1: K has 1000000000 rows*"},
      {"K: " K "\nD: {a: 0.1, b: 0.2}\n", "f: line 2: \"D\" is not read*"},
      {"K: " K "\nlens_distortion: " D "\n", "f: line 2: \"lens_distortion\" is not read*"},
      {"K: " K "\nD: [0, 0, 0, 0, 0.1]\nfisheye: true\n", "f: line 2: a fisheye lens has 4*"},
      {"K: " K "\nD: " D "\ndistortion_model: fov\n", "f: line 3: the lens model \"fov\"*"},
      {"K: " K "\nimage_width: 640\n", "f: line 2: *one width and one height"},
      {"K: " K "\nimage_size: [640.5, 480]\n", "f: line 2: *whole pixels"},
      {"K: " K "\ncamera_matrix: [1, 0, 0, 0, 1, 0, 0, 0, 1]\n",
       "f: line 2: camera_matrix disagrees with K on line 1*"},
      {"left:\n  K: " K "\nright:\n  K: " K "\n", "f: line 3: a second camera*"},
      {"a: &a [1, 1]\nb: &b [*a, *a]\nK: [*b, *b]\n", "f: line 2: YAML aliases are not read*"},
  };
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autoptr(GError) error = NULL;
    g_assert_null(ctag_camera_parse(cases[i][0], "f", &error));
    assert_message(error, cases[i][1]);
  }
}

static void test_limits(void)
{
  static const gchar *const openers[] = {"[", "{\"a\":", "<a>", "- "};
  for (guint i = 0; i < G_N_ELEMENTS(openers); i++) {
    g_autoptr(GString) text = g_string_new(NULL);
    for (guint depth = 0; depth < 100000; depth++)
      g_string_append(text, openers[i]);
    g_autoptr(GError) error = NULL;
    g_assert_null(ctag_camera_parse(text->str, "f", &error));
    assert_message(error, "f: line 1: the nesting is deeper than the limit of 32");
  }
  g_autoptr(GError) error = NULL;
  g_assert_null(ctag_camera_load("/dev/zero", &error));
  assert_message(error, "*larger than the limit of 64 MiB");
}

static void test_stereo(void)
{
  g_autofree gchar *whole = scratch_file("whole.yml", SIZE PAIR MOTION, -1);
  g_autofree gchar *lenses = scratch_file("intrinsics.yml", SIZE PAIR, -1);
  g_autofree gchar *motion = scratch_file(
      "extrinsics.json", "{\"R\": [0, 0.6435011087932844, 0], \"T\": [[-120], [0], [30]]}", -1);
  const gchar *const cases[][2] = {
      {whole, NULL}, {lenses, motion}, {motion, lenses}, {whole, whole}};
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autoptr(CtagCamera) left = NULL, right = NULL;
    gdouble rotation[9], translation[3];
    g_assert_true(ctag_camera_load_stereo(cases[i][0], cases[i][1], &left, &right, rotation,
                                          translation, NULL));
    g_assert_true(left->fx == 900.5 && left->distortion[0] == -0.25 && right->fx == 800 &&
                  right->width == 640);
    g_assert_cmpfloat_with_epsilon(rotation[2], 0.6, 1e-12);
    g_assert_cmpfloat_with_epsilon(rotation[6], -0.6, 1e-12);
    g_assert_true(translation[0] == -120 && translation[2] == 30);
  }
}

static void test_bad_stereo(void)
{
  static const gchar *const cases[][2] = {
      {MOTION, "f: line 1: there is no camera matrix named M1"},
      {PAIR, "f: line 1: there is no rotation R*one file or two"},
      {"M1: " K "\nD1: " D "\nM2: " K "\n" MOTION,
       "f: line 3: M2 has no distortion coefficients D2"},
      {PAIR "R: [1, 0, 0, 0, 1, 0, 0, 0, -1]\nT: [1, 0, 0]", "f: line 5: R is neither*"},
      {PAIR "R: [1, 0, 0, 0, 2, 0, 0, 0, 1]\nT: [1, 0, 0]", "f: line 5: R is neither*"},
      {PAIR "R: [0, 0, 0]\nT: [0, 0, 0]", "f: line 6: T needs 3 numbers*"},
  };
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autoptr(GError) error = NULL;
    CtagCamera *left = NULL, *right = NULL;
    gdouble rotation[9], translation[3];
    g_assert_false(ctag_stereo_parse((const guint8 *)cases[i][0], strlen(cases[i][0]), "f", &left,
                                     &right, rotation, translation, &error));
    assert_message(error, cases[i][1]);
  }
}

/* Both have a large k3, and the webcam's polynomial folds inside its own frame. */
static void test_real_cameras(gconstpointer name)
{
  g_autofree gchar *path = shared_data_path_or_skip(name);
  if (!path)
    return;
  g_autoptr(CtagCamera) camera = ctag_camera_load(path, NULL);
  g_assert_cmpuint(camera->n_distortion, ==, 5);
  for (guint y = 0; y <= 1200; y += 40)
    for (guint x = 0; x <= 1920; x += 40) {
      Vec3 ray = ctag_camera_to_ray(camera, vec2(x, y));
      Vec3 pinhole =
          vec3_unit(vec3((x - camera->cx) / camera->fx, (y - camera->cy) / camera->fy, 1));
      Vec2 pixel;
      g_assert_true(ctag_camera_to_pixel(camera, ray, &pixel, NULL));
      g_assert_cmpfloat(vec2_distance(pixel, vec2(x, y)), <, 1e-6);
      g_assert_cmpfloat(vec3_distance(ray, pinhole), <, 0.1);
    }
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  use_decimal_comma();
  g_test_add_func("/camera/layouts", test_layouts);
  g_test_add_func("/camera/fisheye", test_fisheye);
  g_test_add_func("/camera/bad", test_bad);
  g_test_add_func("/camera/limits", test_limits);
  g_test_add_data_func("/camera/desk", "desk-camera.yml", test_real_cameras);
  g_test_add_data_func("/camera/tube", "tube-camera.yml", test_real_cameras);
  g_test_add_func("/stereo/one-file-or-two", test_stereo);
  g_test_add_func("/stereo/bad", test_bad_stereo);
  return g_test_run();
}
