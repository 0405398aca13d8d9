/* Distortion coefficients: one list, a radial and a tangential list, or each under its name. */
#include "read/calibration.h"

#define LIST_KEYS                                                                                  \
  "distcoeffs distortioncoefficients d dist distcoeff distcoefs distortion distortioncoeffs"
/* These are looked for only when none of the above is there. */
#define RARER_LIST_KEYS                                                                            \
  "coeffs coefficients distortionparameters distortionparams distortioncoefficient "               \
  "distortioncoeff distortioncoefs distcoefficients distcoef distortions distortionvector "        \
  "distortionmatrix distmatrix cameradistortion camdist kc"
#define HOLDERS LIST_KEYS " " RARER_LIST_KEYS " lensdistortion intrinsics lens"
#define STANDARD_TERMS "k1 k2 p1 p2 k3 k4 k5 k6 s1 s2 s3 s4 taux tauy"
#define FISHEYE_TERMS "k1 k2 k3 k4"
#define N_FISHEYE 4

/* Places in OpenCV's order. */
enum { P1 = 2, N_USUAL = 5, N_RATIONAL = 8, N_PRISM = 12, N_TILTED = 14 };

/* The same keys also hold a map of named values, the name of a model, or null. */
static gboolean is_meant_as_list(const CtagNode *node)
{
  if (node->text)
    return !ctag_node_is_blank(node) &&
           (!g_ascii_isalpha(*node->text) || strpbrk(node->text, "[,"));
  return !ctag_node_is_map(node) || ctag_node_find(node, "data");
}

/* A fault in the camera's own map is an error. Further out, the key may mean something else. */
static gboolean read_list(CtagCalibration *calibration, const gchar *names, GError **error)
{
  g_autoptr(GPtrArray) maps = ctag_node_list_near(calibration->map, HOLDERS);
  for (guint i = 0; i < maps->len && !calibration->distortion_node; i++) {
    const CtagNode *map = maps->pdata[i], *node = ctag_node_find(map, names);
    if (!node || !is_meant_as_list(node))
      continue;
    if (map == calibration->map) {
      if (!ctag_node_find_matrix(map, names, &node, &calibration->distortion, error))
        return FALSE;
    } else if (ctag_node_try_matrix(node, &calibration->distortion) < N_FISHEYE) {
      calibration->distortion.n = 0;
      continue;
    }
    calibration->distortion_node = ctag_ledger_use(calibration->ledger, node);
  }
  return TRUE;
}

/* Lengthens the list to the next that OpenCV has. */
static void pad(CtagMatrix *distortion)
{
  guint n = distortion->n;
  distortion->n = n <= N_USUAL      ? N_USUAL
                  : n <= N_RATIONAL ? N_RATIONAL
                  : n <= N_PRISM    ? N_PRISM
                                    : N_TILTED;
}

static void read_radial_and_tangential(CtagCalibration *calibration)
{
  const CtagNode *map = calibration->map;
  const CtagNode *radial_node = ctag_node_find_near(map, "radialdistortion radial", HOLDERS);
  const CtagNode *tangential_node =
      ctag_node_find_near(map, "tangentialdistortion tangential", HOLDERS);
  CtagMatrix radial, tangential, *all = &calibration->distortion;
  guint n = ctag_node_try_matrix(radial_node, &radial);
  gboolean is_fisheye = calibration->lens == CTAG_LENS_FISHEYE;
  /* Four would be a polynomial of the 8th degree, which OpenCV's k4 is no part of. */
  if (n == 0 || (is_fisheye ? n > N_FISHEYE : n > 3 && n != 6))
    return;
  calibration->distortion_node = ctag_ledger_use(calibration->ledger, radial_node);
  for (guint i = 0; i < n; i++)
    all->values[i < P1 || is_fisheye ? i : i + 2] = radial.values[i];
  all->n = is_fisheye ? N_FISHEYE : n + 2;
  if (is_fisheye)
    return;
  if (ctag_node_try_matrix(tangential_node, &tangential) == 2) {
    ctag_ledger_use(calibration->ledger, tangential_node);
    memcpy(all->values + P1, tangential.values, 2 * sizeof(gdouble));
  }
  pad(all);
}

static gboolean has_term(const CtagCalibration *calibration, const gchar *names)
{
  return ctag_node_find_near(calibration->map, names, HOLDERS) != NULL;
}

static gboolean read_named_terms(CtagCalibration *calibration, GError **error)
{
  gboolean is_rational = has_term(calibration, "k5 k6");
  if (!calibration->lens_is_stated && has_term(calibration, "k1") && has_term(calibration, "k4") &&
      !is_rational && !has_term(calibration, "p1 p2")) {
    calibration->lens = CTAG_LENS_FISHEYE;
    ctag_ledger_warn(calibration->ledger,
                     "k1 to k4 come with no lens model, and are read as OpenCV's fisheye; add "
                     "\"distortion_model: equidistant\" if that is right");
  }
  gboolean is_fisheye = calibration->lens == CTAG_LENS_FISHEYE;
  const gchar *own = calibration->layout->fisheye_terms;
  g_auto(GStrv) terms =
      g_strsplit(is_fisheye ? (own ? own : FISHEYE_TERMS) : STANDARD_TERMS, " ", -1);
  CtagMatrix *all = &calibration->distortion;
  for (guint i = 0; terms[i]; i++) {
    const CtagNode *node = ctag_node_find_near(calibration->map, terms[i], HOLDERS);
    CtagMatrix term;
    /* Alone, k4 is not OpenCV's. */
    if (ctag_node_is_blank(node) || (!is_fisheye && !is_rational && g_str_equal(terms[i], "k4")))
      continue;
    if (node->text && !ctag_node_read_matrix(node, &term, error))
      return FALSE;
    if (!ctag_node_try_number(node, &all->values[i]))
      continue;
    all->n = i + 1;
    calibration->distortion_node = ctag_ledger_use(calibration->ledger, node);
  }
  if (all->n && is_fisheye)
    all->n = N_FISHEYE;
  else if (all->n)
    pad(all);
  return TRUE;
}

/* With no coefficients at all, one that was passed over is sure to give wrong poses. */
static gboolean check_none_missed(const CtagCalibration *calibration, GError **error)
{
  for (guint i = 0; i < calibration->map->children->len; i++) {
    const CtagNode *child = calibration->map->children->pdata[i];
    if ((ctag_name_contains(child->key, "dist coef") || ctag_name_is_among(child->key, "d")) &&
        !ctag_name_contains(child->key, "distance") && !ctag_node_get_word(child) &&
        ctag_ledger_is_news(calibration->ledger, child))
      return ctag_node_fail(child, error,
                            "\"%s\" is not read; list the distortion coefficients under "
                            "distCoeffs, distortion_coefficients or D",
                            child->key);
  }
  return TRUE;
}

static gboolean is_under_fisheye_key(const CtagNode *node)
{
  for (; node; node = node->parent)
    if (ctag_name_contains(node->key, "fisheye"))
      return TRUE;
  return FALSE;
}

/* OpenCV's fisheye model and its shortest standard one both have four coefficients. */
static void settle_list(CtagCalibration *calibration)
{
  CtagMatrix *list = &calibration->distortion;
  /* RealSense pads a fisheye's list. */
  while (calibration->lens == CTAG_LENS_FISHEYE && list->n > N_FISHEYE &&
         list->values[list->n - 1] == 0)
    list->n--;
  if (list->n != N_FISHEYE || calibration->lens_is_stated)
    return;
  if (is_under_fisheye_key(calibration->distortion_node))
    calibration->lens = CTAG_LENS_FISHEYE;
  else if (list->values[0] != 0 || list->values[1] != 0 || list->values[2] != 0 ||
           list->values[3] != 0)
    ctag_ledger_warn(calibration->ledger,
                     "%s has four coefficients and no lens model, so they are read as k1, k2, p1, "
                     "p2; add \"distortion_model: equidistant\" for a fisheye, or "
                     "\"distortion_model: plumb_bob\" if that is right",
                     calibration->distortion_node->key);
}

gboolean ctag_calibration_read_distortion(CtagCalibration *calibration, GError **error)
{
  const CtagLayout *layout = calibration->layout;
  if (layout->distortion && !read_list(calibration, layout->distortion, error))
    return FALSE;
  if (layout->distortion && layout->needs_distortion && !calibration->distortion_node)
    return ctag_node_fail(calibration->matrix_node, error, "%s has no distortion coefficients D%c",
                          calibration->matrix_node->key, layout->distortion[1]);
  if (!read_list(calibration, LIST_KEYS, error) || !read_list(calibration, RARER_LIST_KEYS, error))
    return FALSE;
  if (calibration->distortion_node) {
    settle_list(calibration);
    return TRUE;
  }
  read_radial_and_tangential(calibration);
  return calibration->distortion_node ||
         (read_named_terms(calibration, error) &&
          (calibration->distortion_node || check_none_missed(calibration, error)));
}
