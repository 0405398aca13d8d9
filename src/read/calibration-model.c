/* Which lens model a calibration is for, under the keys and names that programs give it. */
#include "read/calibration.h"

#define HOLDERS "camera distortion lens calibration intrinsics projection"
/* Keys whose value must be a model. */
#define MODEL_KEYS "distortionmodel distmodel distortiontype"
/* Keys whose value may as well be a product's name, or anything: what they contain, and are. */
#define LOOSE_KEY_PARTS "model type"
#define LOOSE_KEYS "lens projection distortion method mode"
/* Of those, the ones under which a number stands for a model, in a list that each program has. */
#define NUMBERED_KEYS                                                                              \
  "cameramodel cameratype lensmodel lenstype modeltype projection projectiontype"
#define MAX_MODEL_NUMBER 20
#define FLAG_KEYS "fisheyemodel fisheye usefisheye isfisheye bfisheye"

/* RealSense's SDK projects through all three of its Brown-Conrady models in OpenCV's direction. */
#define STANDARD_MODELS                                                                            \
  "plumbbob rationalpolynomial radtan radtan8 radialtangential radialtangential8 brown "           \
  "brownconrady modifiedbrownconrady inversebrownconrady opencv opencv4 opencv5 opencv8 opencv12 " \
  "fullopencv opencvstandard standard rectilinear pinholeradtan pinholeradtan8"
/* These say nothing about the meaning of coefficients that come with them. */
#define PLAIN_MODELS "pinhole none perspective rectified simplepinhole"
#define FISHEYE_MODELS                                                                             \
  "equidistant fisheye equi kannalabrandt kannalabrandt4 kannalabrandt8 kb kb4 kb8 opencvfisheye " \
  "cv2fisheye cvfisheye pinholeequi pinholeequidistant equidistantcamera fisheyeequidistant"
#define LACKING_MODELS                                                                             \
  "omni omnidir omnidirectional omniradtan omninone mei ucm eucm eucmnone ds dsnone doublesphere " \
  "fov pinholefov atan ftheta scaramuzza ocam cahvor cahvore stereographic latlon lonlat "         \
  "equirectangular spherical division thinprismfisheye fisheye62 fisheye624"

static gboolean refuse(const CtagNode *node, const gchar *name, GError **error)
{
  return ctag_node_fail(node, error,
                        "the lens model \"%.60s\" is not supported; calibrate with OpenCV's "
                        "standard model (plumb_bob, rational_polynomial) or its fisheye model "
                        "(equidistant)",
                        name);
}

static const gchar *name_of_number(const gchar *word, const gchar *const *models)
{
  guint64 number;
  return models && g_ascii_string_to_unsigned(word, 10, 0, g_strv_length((gchar **)models) - 1,
                                              &number, NULL)
             ? models[number]
             : word;
}

/* Without the name of its enumeration, as in RS2_DISTORTION_FTHETA and LENSMODEL_OPENCV8. */
static const gchar *without_prefix(const gchar *folded)
{
  static const gchar *const prefixes[] = {"rs2", "distortion", "lensmodel"};
  for (guint i = 0; i < G_N_ELEMENTS(prefixes); i++)
    if (g_str_has_prefix(folded, prefixes[i]))
      folded += strlen(prefixes[i]);
  return folded;
}

static gboolean read_name(CtagCalibration *calibration, const CtagNode *node, gboolean is_binding,
                          GError **error)
{
  const gchar *word = ctag_node_get_word(node);
  if (!word || ctag_node_is_blank(node))
    return TRUE;
  word = name_of_number(word, calibration->layout->models);
  g_autofree gchar *folded = ctag_name_fold(word);
  const gchar *name = without_prefix(folded);
  if (ctag_name_is_among(name, FISHEYE_MODELS)) {
    calibration->lens = CTAG_LENS_FISHEYE;
    calibration->lens_is_stated = TRUE;
  } else if (ctag_name_is_among(name, STANDARD_MODELS)) {
    calibration->lens_is_stated = TRUE;
  } else if (!ctag_name_is_among(name, PLAIN_MODELS)) {
    if (is_binding || g_str_has_prefix(folded, "lensmodel") ||
        ctag_name_is_among(name, LACKING_MODELS))
      return refuse(node, word, error);
    if (ctag_name_contains(name, "fisheye") && !calibration->lens_is_stated)
      ctag_ledger_warn(calibration->ledger,
                       "%s speaks of a fisheye, but is not the name of a lens model; for OpenCV's "
                       "fisheye model add \"distortion_model: equidistant\"",
                       node->key);
    /* Every list seems to begin with the plain pinhole. */
    if (ctag_name_is_among(node->key, NUMBERED_KEYS) &&
        g_ascii_string_to_unsigned(word, 10, 1, MAX_MODEL_NUMBER, NULL, NULL))
      calibration->numbered_model = node;
    return TRUE;
  }
  ctag_ledger_use(calibration->ledger, node);
  return TRUE;
}

static gboolean read_key(CtagCalibration *calibration, const CtagNode *node, GError **error)
{
  const gchar *only = calibration->layout->model;
  if (only)
    return !ctag_name_is_among(node->key, only) || read_name(calibration, node, TRUE, error);

  if (ctag_name_is_among(node->key, FLAG_KEYS) && ctag_node_get_word(node)) {
    calibration->lens_is_stated = TRUE;
    if (ctag_node_is_true(ctag_ledger_use(calibration->ledger, node)))
      calibration->lens = CTAG_LENS_FISHEYE;
    return TRUE;
  }
  gboolean is_binding = ctag_name_is_among(node->key, MODEL_KEYS) ||
                        (ctag_name_is_among(node->key, "model") &&
                         ctag_name_is_among(node->parent->key, "distortion"));
  return !(ctag_name_contains(node->key, LOOSE_KEY_PARTS) ||
           ctag_name_is_among(node->key, LOOSE_KEYS)) ||
         read_name(calibration, node, is_binding, error);
}

/* Some models show only in a parameter. */
static gboolean check_parameters(const CtagNode *map, GError **error)
{
  const CtagNode *mirror = ctag_node_find_near(map, "xi", HOLDERS " mirrorparameters");
  gdouble xi;
  if (ctag_node_try_number(mirror, &xi) && xi != 0)
    return refuse(mirror, "omnidirectional, with xi", error);
  /* Gyroflow's name for an uneven stretch of the picture, such as GoPro's SuperView */
  const CtagNode *digital = ctag_node_find_near(map, "digitallens", "");
  return ctag_node_is_blank(digital) ||
         refuse(digital, digital->text ? digital->text : digital->key, error);
}

gboolean ctag_calibration_read_model(CtagCalibration *calibration, GError **error)
{
  g_autoptr(GPtrArray) maps = ctag_node_list_near(calibration->map, HOLDERS);
  /* The nearest map that states the model decides. */
  for (guint i = 0; i < maps->len && !calibration->lens_is_stated; i++) {
    const CtagNode *map = maps->pdata[i];
    for (guint j = 0; j < map->children->len; j++)
      if (!read_key(calibration, map->children->pdata[j], error))
        return FALSE;
  }
  if (calibration->layout->fisheye && !calibration->lens_is_stated) {
    calibration->lens = CTAG_LENS_FISHEYE;
    calibration->lens_is_stated = TRUE;
  }
  if (calibration->numbered_model && !calibration->lens_is_stated)
    ctag_ledger_warn(calibration->ledger,
                     "%s gives the lens model by a number, which is not used; add "
                     "\"distortion_model: plumb_bob\", or \"equidistant\" for a fisheye",
                     calibration->numbered_model->key);
  return check_parameters(calibration->map, error);
}
