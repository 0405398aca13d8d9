#include "read/layouts.h"

#define MATRIX_KEYS "cameramatrix k mtx intrinsicmatrix"
#define MATLAB .origin = 1, .rows_first = TRUE

/* librealsense's rs2_distortion. */
static const gchar *const realsense_models[] = {
    "none",   "modified_brown_conrady", "inverse_brown_conrady",
    "ftheta", "brown_conrady",          "kannala_brandt4",
    NULL};

/* DepthAI's CameraModel. */
static const gchar *const depthai_models[] = {"opencv", "fisheye", "equirectangular", "division",
                                              NULL};

/* The particular come before the general. */
static const CtagLayout layouts[] = {
    /* Gyroflow. Its camera_model and lens_model are product names, and its focal_length is in mm.
     */
    {CTAG_FORM_MATRIX, "cameramatrix", .marks = "fisheyeparams", .fisheye = TRUE,
     .model = "distortionmodel", .off_centre = "asymmetrical",
     .harmless = "focallength cropfactor radialdistortionlimit compatiblesettings "
                 "useopencvfisheye"},
    /* MATLAB: Kannala-Brandt, then the standard lens since R2022b and before */
    {CTAG_FORM_MATRIX, "k", MATLAB, .marks = "principalpoint", .spelt = "DistortionCoefficients",
     .spelt_count = 4, .fisheye = TRUE},
    {CTAG_FORM_MATRIX, "k", MATLAB, .spelt = "RadialDistortion"},
    {CTAG_FORM_MATRIX, "intrinsicmatrix", MATLAB, .spelt = "RadialDistortion",
     .column_major = TRUE},
    {CTAG_FORM_PAIRS, "focallength", MATLAB, .spelt = "RadialDistortion"},
    /* Open3D, and its recorder for RealSense */
    {CTAG_FORM_MATRIX, "intrinsicmatrix", .spelt = "intrinsic_matrix", .marks = "width",
     .column_major = TRUE},
    /* DepthAI, for OAK cameras */
    {CTAG_FORM_MATRIX, "intrinsicmatrix", .marks = "cameradata", .model = "cameratype",
     .models = depthai_models},
    /* ORB-SLAM 3, then the stereo files of 2, whose Camera is for rectified pictures */
    {CTAG_FORM_SCALARS, "fx", .marks = "camera1 camera2"},
    {CTAG_FORM_MATRIX, "k", .marks = "left", .beside = "bf", .harmless = "camera right fx fy cx cy",
     .warning = "LEFT is used, the left camera before rectification; for the right one or for "
                "rectified pictures, keep only RIGHT or Camera"},
    /* OpenCV, ROS and most scripts */
    {CTAG_FORM_MATRIX, MATRIX_KEYS},
    /* Autoware, PhotonVision and other scripts */
    {CTAG_FORM_MATRIX,
     "cameramat cameraintrinsics intrinsics intrinsic intrinsicsmatrix intrinsicmat cammatrix "
     "cammtx cameramtx camk kmatrix calibrationmatrix matrix"},
    /* numpy.savez(path, K, D) */
    {CTAG_FORM_MATRIX, "arr0", .distortion = "arr1"},
    /* Kalibr, EuRoC and mrcal */
    {CTAG_FORM_LIST, "intrinsics", .harmless = "validintrinsicsregion icamintrinsics"},
    /* VINS. Its `fisheye` switches a mask on. */
    {CTAG_FORM_SCALARS, "fx mu gamma1", .marks = "projectionparameters", .model = "modeltype",
     .fisheye_terms = "k2 k3 k4 k5", .harmless = "fisheye"},
    /* RealSense: the Viewer's calibration data, then rs2_intrinsics */
    {CTAG_FORM_SCALARS, "fx", .marks = "rectified", .harmless = "intrinsicleft intrinsicright",
     .warning = "this RealSense calibration is that of the infrared and depth streams; for the "
                "colour stream, save what `rs-enumerate-devices -c` prints"},
    {CTAG_FORM_SCALARS, "fx", .marks = "ppx", .models = realsense_models},
    /* Nerfstudio */
    {CTAG_FORM_SCALARS, "flx", .origin = 0.5},
    /* Scripts, Basalt and OKVIS */
    {CTAG_FORM_SCALARS, "fx fu focallengthx"},
    {CTAG_FORM_PAIRS, "focallength fc", .marks = "principalpoint cc"},
};

/* For its error, when a matrix is there but is not nine numbers. */
static const CtagLayout faulty_matrix = {CTAG_FORM_MATRIX, MATRIX_KEYS};

static gboolean is_marked(const CtagNode *map, const gchar *marks)
{
  for (const CtagNode *outer = map; outer; outer = outer->parent)
    if (ctag_name_is_among(outer->key, marks))
      return TRUE;
  return ctag_node_find(map, marks) != NULL;
}

static gboolean has_spelling(const CtagNode *map, const CtagLayout *layout)
{
  CtagMatrix values;
  for (guint i = 0; i < map->children->len; i++) {
    const CtagNode *child = map->children->pdata[i];
    if (g_strcmp0(child->key, layout->spelt) == 0)
      return !layout->spelt_count || ctag_node_try_matrix(child, &values) == layout->spelt_count;
  }
  return FALSE;
}

static gboolean has_layout(const CtagNode *map, const CtagLayout *layout)
{
  const CtagNode *node = ctag_node_find(map, layout->key);
  CtagMatrix values;
  if (!node || (layout->marks && !is_marked(map, layout->marks)) ||
      (layout->spelt && !has_spelling(map, layout)) ||
      (layout->beside && !ctag_node_find(ctag_node_find(map->parent, "camera"), layout->beside)))
    return FALSE;
  guint n = ctag_node_try_matrix(node, &values);
  /* A list of nine is a matrix only if it ends like one. */
  gboolean is_matrix =
      n == 9 && (values.values[8] == 1 || !ctag_name_is_among(node->key, "intrinsics"));
  if (layout->form == CTAG_FORM_MATRIX)
    return is_matrix || layout == &faulty_matrix;
  return layout->form != CTAG_FORM_LIST || n >= 4;
}

/* Gathers the outermost maps that have the layout. */
static void gather(const CtagNode *node, const CtagLayout *layout, GPtrArray *maps)
{
  if (has_layout(node, layout))
    g_ptr_array_add(maps, (gpointer)node);
  else
    for (guint i = 0; node->children && i < node->children->len; i++)
      gather(node->children->pdata[i], layout, maps);
}

const CtagLayout *ctag_layout_find(const CtagNode *root, GPtrArray *maps)
{
  for (guint i = 0; i <= G_N_ELEMENTS(layouts); i++) {
    const CtagLayout *layout = i < G_N_ELEMENTS(layouts) ? &layouts[i] : &faulty_matrix;
    gather(root, layout, maps);
    if (maps->len)
      return layout;
  }
  return NULL;
}
