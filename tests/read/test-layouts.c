/* One camera, as each program that is read would write it. The files are also the fuzzer's seeds.
 */
#include "pose/camera.h"
#include "read/read.h"
#include "support/file-checks.h"

#define K "[900.5, 0, 322, 0, 901, 238, 0, 0, 1]"
#define FOUR "[-0.25, 0.1, 0.001, -0.002]"
#define FIVE "[-0.25, 0.1, 0.001, -0.002, 0]"
#define FISH "[0.05, 0.02, 0.008, -0.004]"
#define SIZE "image_width: 640\nimage_height: 480\n"
#define PLAIN SIZE "K: " K "\nD: " FIVE "\n"
#define SCALARS SIZE "fx: 900.5\nfy: 901\ncx: 322\ncy: 238\n"

typedef enum { UNDISTORTED, STANDARD, FISHEYE } Lens;

typedef struct {
  const gchar *source; /* the name of a file, or a text */
  Lens lens;
  const gchar *warning; /* a glob; NULL for none */
  gdouble readout[2];
} Case;

static const Case files[] = {
    {"autoware", STANDARD},
    {"basalt", FISHEYE},
    {"depthai", FISHEYE, "*2 cameras, and cameraData[1][1] *only that one"},
    {"euroc", STANDARD},
    {"gyroflow", FISHEYE, .readout = {-12.5, 0}},
    {"kalibr",
     FISHEYE,
     "the file holds 2 cameras, and cam0 (line 1) is used*only that one",
     {0, 15}},
    {"matlab", STANDARD},
    {"matlab-fisheye", FISHEYE},
    {"matlab-pairs", STANDARD},
    {"matlab-transposed", STANDARD},
    {"mrcal", STANDARD},
    {"nerfstudio", FISHEYE},
    {"numpy", STANDARD},
    {"numpy-compressed", FISHEYE},
    {"open3d", UNDISTORTED},
    {"orb-slam-2", STANDARD},
    {"orb-slam-2-stereo", STANDARD, "LEFT is used*RIGHT or Camera"},
    {"orb-slam-3", FISHEYE, "*2 cameras, and Camera1 *only that one"},
    {"ost", STANDARD},
    {"photonvision", STANDARD},
    {"realsense-fisheye", FISHEYE},
    {"realsense-json", STANDARD},
    {"realsense-listing", STANDARD, "*2 cameras, and Color 640x480 *only that one"},
    {"realsense-viewer", UNDISTORTED, "*infrared and depth*prints"},
    {"ros-window", STANDARD},
    {"vins-fisheye", FISHEYE},
    {"vins-pinhole", STANDARD, .readout = {0, 25}},
};

/* What people's own scripts write. */
static const Case scripts[] = {
    /* A fisheye, declared in some way */
    {SIZE "calibration_model: fisheye\nK: " K "\nD: " FISH, FISHEYE},
    {SIZE "type: cv2.fisheye\nK: " K "\nD: " FISH, FISHEYE},
    {SIZE "is_fisheye: true\ncamera: {K: " K ", D: " FISH "}", FISHEYE},
    {SIZE "left_fisheye: {K: " K ", D: " FISH "}", FISHEYE},
    {SIZE "K: " K "\ndistortion: {model: equidistant, data: " FISH "}", FISHEYE},
    {SCALARS "k1: 0.05\nk2: 0.02\nk3: 0.008\nk4: -0.004", FISHEYE, "k1 to k4 *fisheye*"},
    {SIZE "K: " K "\nD: " FOUR, STANDARD, "D has four coefficients*fisheye*"},
    {SIZE "K: " K "\nD: " FOUR "\ndistortion_model: radtan", STANDARD},
    {PLAIN "distortion_model: rectilinear", STANDARD},
    {PLAIN "camera_type: 2", STANDARD, "camera_type gives the lens model by a number*"},
    {PLAIN "camera_type: 2\ndistortion_model: plumb_bob", STANDARD},
    {PLAIN "lens_type: 170 degree fisheye", STANDARD, "lens_type speaks of a fisheye*"},
    {SIZE "fisheye_params: {camera_matrix: " K ", distortion_coeffs: " FIVE
          "}\ndistortion_model: opencv_standard\nasymmetrical: true\nframe_readout_time: -8",
     STANDARD, .readout = {0, -8}},
    {SIZE "K: " K "\nPrincipalPoint: [322, 238]\nDistortionCoefficients: " FIVE, STANDARD},
    /* Distortion in another place or form */
    {SIZE "intrinsics: {camera_matrix: " K "}\ndistortion: {coefficients: " FIVE "}", STANDARD},
    {SIZE "camera: {K: " K "}\ndist_coeffs: " FIVE, STANDARD},
    {SIZE "K: " K "\nD: {k1: -0.25, k2: 0.1, p1: 0.001, p2: -0.002}", STANDARD},
    {SCALARS "distortion: {radial: [-0.25, 0.1], tangential: [0.001, -0.002]}", STANDARD},
    {SCALARS "k1: -0.25\nk2: 0.1\nk3: 0\np1: 0.001\np2: -0.002", STANDARD},
    {SIZE "K: " K "\nD: null", UNDISTORTED},
    /* The size */
    {"K: " K "\ncameraRes: [640, 480]\nboard_size: [9, 6]", UNDISTORTED},
    {"K: " K "\nimage_size: [480, 640]", UNDISTORTED},
    {"K: " K "\nshape: [480, 640, 3]", UNDISTORTED},
    {"K: " K "\nresolution: 640x480", UNDISTORTED},
    {"K: " K "\npreview_size: [600, 450]\nframe_width: 640\nframe_height: 480", UNDISTORTED},
    {"width: 9\nheight: 6\nimage: {width: 640, height: 480}\nlens: {K: " K "}", UNDISTORTED},
    /* What is not used is named, unless it says nothing new. */
    {PLAIN "k4: 0.3\nextra: {skew: 2.5}", STANDARD, "k4 (line 5), extra.skew (line 6) look like*"},
    {PLAIN "new_camera_matrix: [700, 0, 320, 0, 700, 240, 0, 0, 1]\nroi: [4, 9, 630, 460]",
     STANDARD, "new_camera_matrix (line 5), roi (line 6) look like*"},
    {SIZE "a: {K: " K "}\nb: {warp_coeffs: " FIVE "}", UNDISTORTED, "b.warp_coeffs *"},
    {SIZE "K: " K "\nmy_distortion: \"" FIVE "\"", UNDISTORTED, "my_distortion *"},
    {SCALARS "k1: -0.25\nk2: 0.1\np1: 0.001\np2: -0.002\nk4: 0.3", STANDARD, "k4 (line 11) *"},
    {PLAIN "fx: 900.5\nk1: -0.25\nxi: 0\nstd_intrinsics: [2, 3]\nfocal_length_mm: 4.2", STANDARD},
    /* The shutter */
    {PLAIN "readout_time: -21.5\nreadout_time_across: 2", STANDARD, .readout = {2, -21.5}},
    {PLAIN "line_delay_nanoseconds: 31250", STANDARD, .readout = {0, 15}},
    {PLAIN "readout_time: 0.03", STANDARD, "*looks like seconds*", {0, 0.03}},
    {PLAIN "readout_time: 30000", STANDARD, "readout_time (line 5) *not used*"},
};

static void check(const Case *expected, const CtagCamera *camera, const GError *error)
{
  static const gdouble coefficients[][CTAG_MAX_DISTORTION] = {
      {0}, {-0.25, 0.1, 0.001, -0.002}, {0.05, 0.02, 0.008, -0.004}};
  g_test_message("%.200s", expected->source);
  g_assert_no_error(error);
  g_assert_cmpfloat(vec2_distance(vec2(camera->fx, camera->fy), vec2(900.5, 901)), <, 1e-9);
  g_assert_cmpfloat(vec2_distance(vec2(camera->cx, camera->cy), vec2(322, 238)), <, 1e-9);
  g_assert_true(camera->width == 640 && camera->height == 480);
  g_assert_cmpint(camera->lens == CTAG_LENS_FISHEYE, ==, expected->lens == FISHEYE);
  for (guint i = 0; i < CTAG_MAX_DISTORTION; i++)
    g_assert_cmpfloat(camera->distortion[i], ==, coefficients[expected->lens][i]);
  g_assert_true(camera->readout[0] == expected->readout[0]);
  g_assert_cmpfloat_with_epsilon(camera->readout[1], expected->readout[1], 1e-12);

  g_autofree gchar *warning = NULL;
  ctag_camera_unref(ctag_camera_fit_to_frame(camera, 640, 480, &warning));
  g_assert_cmpstr(warning, ==, ctag_camera_get_warning(camera));
  if (!expected->warning || !warning || !g_pattern_match_simple(expected->warning, warning))
    g_assert_cmpstr(warning, ==, expected->warning);
}

static const gchar *corpus_path(const gchar *name)
{
  gchar *path = g_build_filename(CAMERA_CORPUS, name, NULL);
  g_test_queue_free(path);
  return path;
}

static void test_file(gconstpointer data)
{
  const Case *expected = data;
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagCamera) camera = ctag_camera_load(corpus_path(expected->source), &error);
  check(expected, camera, error);
}

static void test_scripts(void)
{
  for (guint i = 0; i < G_N_ELEMENTS(scripts); i++) {
    g_autoptr(GError) error = NULL;
    g_autoptr(CtagCamera) camera = ctag_camera_parse(scripts[i].source, "f", &error);
    check(&scripts[i], camera, error);
  }
}

static void test_doubtful_size(void)
{
  g_autoptr(CtagCamera) camera = ctag_camera_parse("K: " K "\nout_size: [1920, 1080]", "f", NULL);
  g_assert_cmpuint(camera->width, ==, 0);
  g_assert_true(g_str_has_prefix(ctag_camera_get_warning(camera), "out_size is not taken"));
}

static void test_realsense_modes(void)
{
  g_autoptr(CtagCamera) listed = ctag_camera_load(corpus_path("realsense-listing"), NULL);
  g_autoptr(CtagCamera) viewed = ctag_camera_parse(
      "{rectified.0.fx: 900, rectified.0.fy: 900, rectified.0.ppx: 322, rectified.0.ppy: 238, "
      "rectified.0.width: 640, rectified.0.height: 480, "
      "rectified.1.fx: 455, rectified.1.fy: 455, rectified.1.ppx: 213, rectified.1.ppy: 119, "
      "rectified.1.width: 424, rectified.1.height: 240}",
      "f", NULL);
  const CtagCamera *cameras[] = {listed, viewed};
  for (guint i = 0; i < G_N_ELEMENTS(cameras); i++) {
    g_autofree gchar *warning = NULL;
    g_autoptr(CtagCamera) mode = ctag_camera_fit_to_frame(cameras[i], 424, 240, &warning);
    g_assert_true(mode->fx == 455 && mode->cx == 213 && mode->cy == 119);
    g_assert_null(strstr(warning, "another shape"));
  }
}

static void test_gyroflow_centre(void)
{
  g_autoptr(CtagCamera) camera = ctag_camera_parse(
      SIZE "fisheye_params: {camera_matrix: " K "}\nasymmetrical: false", "f", NULL);
  g_assert_true(camera->cx == 319.5 && camera->cy == 239.5);
  g_assert_null(ctag_camera_get_warning(camera));
}

static void test_focal_length_in_millimetres(void)
{
  g_autoptr(CtagCamera) camera = ctag_camera_parse("fx: 3.6\nfy: 3.6\ncx: 322\ncy: 238", "f", NULL);
  g_assert_nonnull(strstr(ctag_camera_get_warning(camera), "fx looks like millimetres"));
}

static void test_refused_by_name(void)
{
  static const gchar *const cases[][2] = {
      {PLAIN "xi: 1.1", "f: line 5: *omnidirectional, with xi*"},
      {"K: " K "\ndistortion_model: plumb_bob\nmirror_parameters: {xi: 1.1}", "*with xi*"},
      {"cam0: {camera_model: omni, intrinsics: [1.8, 900, 900, 320, 240]}", "*\"omni\"*"},
      {"cam0: {camera_model: ds, intrinsics: [-0.2, 0.6, 900, 900, 320, 240]}", "*\"ds\"*"},
      {"intrinsics: [1.8, 900, 900, 320, 240]", "*intrinsics needs the 4 numbers*"},
      {"model_type: MEI\nprojection_parameters: {gamma1: 900}", "f: line 1: *\"MEI\"*"},
      {"model_type: scaramuzza\npoly_parameters: {p0: -200}", "*Scaramuzza*"},
      {"{\"MappingCoefficients\": [900, 0, 0, 0]}", "*Scaramuzza*"},
      {"fx: 9\nfy: 9\nppx: 3\nppy: 2\nmodel: 3", "*\"ftheta\"*"},
      {"{'lensmodel': 'LENSMODEL_SPLINED_STEREOGRAPHIC_order=3', 'intrinsics': [9, 9, 3, 2]}",
       "*LENSMODEL_SPLINED*"},
      {"fisheye_params: {camera_matrix: " K "}\ndistortion_model: poly5", "*\"poly5\"*"},
      {"fisheye_params: {camera_matrix: " K "}\ndigital_lens: gopro_superview", "*superview*"},
      {"imu: 1\ncam0_calib: \"left.yaml\"", "f: line 2: this VINS configuration*"},
      {PLAIN "roi: {x_offset: 600, y_offset: 0, width: 100, height: 100}", "f: line 5: roi must*"},
      {"# Camera list\n1 SIMPLE_RADIAL 640 480 900 320 240 0.1", "*COLMAP*image_width: *"},
      {"P0: 7.0e+02 0 6.0e+02 0 0 7.0e+02 1.8e+02 0 0 0 1 0", "*KITTI*image_width: *"},
      {"cameraData: [[0, {cameraType: 2, intrinsicMatrix: " K "}]]", "*\"equirectangular\"*"},
      {"[LEFT_CAM_HD]\nfx=900\nfy=900\n", "*INI or TOML*image_width: *"},
      {"Camera matrix:\n[[900.    0.  322. ]\n [  0.  901.  238. ]\n [0. 0. 1.]]\nDistortion:",
       "*as NumPy prints it*image_width: *"},
      {"K: !!python/object/apply:numpy.core.multiarray._reconstruct\n  args: &id001 [0]\nD: *id001",
       "*PyYAML*tolist*"},
      {"\x80\x04\x95", "*pickle*image_width: *"},
      {"(dp0\nVmtx\np1\n", "*pickle*image_width: *"},
      {"\x93NUMPY\x01", "*.npy*savez*"},
      {"MATLAB 5.0 MAT-file", "*jsonencode*"},
  };
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autoptr(GError) error = NULL;
    g_assert_null(ctag_camera_parse(cases[i][0], "f", &error));
    assert_message(error, cases[i][1]);
  }
}

/* No byte can be lost or changed so that another camera is read without a word. */
static void test_damaged_npz(gconstpointer name)
{
  g_autofree guint8 *bytes = NULL;
  gsize size;
  g_assert_true(g_file_get_contents(corpus_path(name), (gchar **)&bytes, &size, NULL));
  g_autoptr(CtagCamera) whole = ctag_camera_parse_bytes(bytes, size, "f", NULL);
  for (gsize i = 0; i < size; i++) {
    g_assert_null(ctag_camera_parse_bytes(bytes, i, "f", NULL));
    bytes[i] ^= 1;
    g_autoptr(CtagCamera) camera = ctag_camera_parse_bytes(bytes, size, "f", NULL);
    bytes[i] ^= 1;
    if (!camera)
      continue;
    g_assert_true(camera->fx == whole->fx && camera->cy == whole->cy &&
                  camera->width == whole->width && camera->lens == whole->lens);
    g_assert_cmpmem(camera->distortion, sizeof camera->distortion, whole->distortion,
                    sizeof whole->distortion);
  }
}

static void test_stereo_in_metres(gconstpointer name)
{
  g_autoptr(CtagCamera) left = NULL, right = NULL;
  gdouble rotation[9], translation[3];
  g_assert_true(
      ctag_camera_load_stereo(corpus_path(name), NULL, &left, &right, rotation, translation, NULL));
  g_assert_true(left->fx == 900.5 && left->lens == CTAG_LENS_FISHEYE && right->fx == 800);
  g_assert_cmpfloat(vec3_distance(vec3_load(translation), vec3(-120, 0, 30)), <, 1e-9);
  g_assert_cmpfloat(rotation[2], ==, 0.6);
  g_assert_null(ctag_camera_get_warning(left));
}

static void test_baseline(void)
{
  static const gchar *const cases[][2] = {
      {"-0.12", "*0.12 mm apart*metres;*"}, {"4.8", "*chessboard squares*"}, {"-120", NULL}};
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autofree gchar *text = g_strdup_printf("M1: " K "\nD1: " FIVE "\nM2: " K "\nD2: " FIVE
                                             "\nP1: [7, 0, 3, 0]\nR: [0, 0, 0]\nT: [%s, 0, 0]",
                                             cases[i][0]);
    g_autoptr(CtagCamera) left = NULL, right = NULL;
    gdouble rotation[9], translation[3];
    g_assert_true(ctag_stereo_parse((const guint8 *)text, strlen(text), "f", &left, &right,
                                    rotation, translation, NULL));
    const gchar *warning = ctag_camera_get_warning(left);
    g_assert_true(cases[i][1] ? warning && g_pattern_match_simple(cases[i][1], warning) : !warning);
  }
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  use_decimal_comma();
  for (guint i = 0; i < G_N_ELEMENTS(files); i++) {
    g_autofree gchar *name = g_strconcat("/layouts/", files[i].source, NULL);
    g_test_add_data_func(name, &files[i], test_file);
  }
  g_test_add_func("/layouts/scripts", test_scripts);
  g_test_add_func("/layouts/doubtful-size", test_doubtful_size);
  g_test_add_func("/layouts/realsense-modes", test_realsense_modes);
  g_test_add_func("/layouts/gyroflow-centre", test_gyroflow_centre);
  g_test_add_func("/layouts/focal-length-in-millimetres", test_focal_length_in_millimetres);
  g_test_add_func("/layouts/refused-by-name", test_refused_by_name);
  g_test_add_data_func("/npz/damaged", "numpy", test_damaged_npz);
  g_test_add_data_func("/npz/damaged-compressed", "numpy-compressed", test_damaged_npz);
  g_test_add_data_func("/stereo/kalibr", "kalibr", test_stereo_in_metres);
  g_test_add_data_func("/stereo/orb-slam", "orb-slam-3", test_stereo_in_metres);
  g_test_add_func("/stereo/baseline", test_baseline);
  return g_test_run();
}
