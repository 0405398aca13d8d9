#include "calibrate/sheet.h"

#define LEAST_VIEWS 4
#define MOST_VIEWS 40
/* Views must differ by this much in the sheet's tilt. */
#define LEAST_TILT_RANGE (15 * CTAG_DEGREE)
/* The focal lengths' standard deviation, as a share of them, beyond which they are refused. */
#define WORST_FOCAL_SIGMA 0.003
/* A readout less certain than this is left out of the camera, for a detector to learn, ms. */
#define WORST_READOUT_SIGMA 0.5
/* Corners that miss by more than this are on no flat sheet, in tag heights. */
#define WORST_RMS 0.008
/* How far paper bows, as a share of the sheet's radius. */
#define BOW_SIGMA 0.01
/* What each radial term may do at the frame's corner, as a share of the radius. It only keeps the
 * terms tame where no tag was seen. */
#define DISTORTION_SIGMA 1.0
/* Holds a number still, in its own unit. */
#define FIXED_SIGMA 1e-3
#define COVERAGE_GRID 8

static void locate(const CtagNetwork *network, guint part, guint column, guint corner,
                   CtagLocated *located)
{
  const Sheet *sheet = (const Sheet *)network;
  const gdouble *tag = tag_unknowns(network, part), *bow = network->shared + BOW;
  Vec2 print = place_in_print(sheet, part, column, corner);
  Vec2 right = vec2(cos(tag[TAG_ANGLE]), sin(tag[TAG_ANGLE]));
  Vec2 across = vec2_scale(right, print.x * exp(tag[TAG_INK_WIDTH]));
  Vec2 down = vec2_scale(vec2_perp(right), -print.y * exp(tag[TAG_HEIGHT]));
  Vec2 offset = vec2_add(across, down), at = vec2_add(vec2(tag[TAG_X], tag[TAG_Y]), offset);
  Vec3 terms = vec3_scale(vec3(at.x * at.x, at.x * at.y, at.y * at.y), 1 / sheet->radius);
  Vec2 slope =
      vec2_scale(vec2(2 * bow[0] * at.x + bow[1] * at.y, bow[1] * at.x + 2 * bow[2] * at.y),
                 1 / sheet->radius);
  *located = (CtagLocated){vec3(at.x, at.y, vec3_dot(terms, vec3_load(bow))),
                           3 + PER_TAG,
                           {BOW, BOW + 1, BOW + 2},
                           {{0, 0, terms.x}, {0, 0, terms.y}, {0, 0, terms.z}}};
  const Vec2 moves[PER_TAG] = {{1, 0}, {0, 1}, {-offset.y, offset.x}, across, down};
  for (guint i = 0; i < PER_TAG; i++) {
    located->index[3 + i] = FIRST_TAG + PER_TAG * part + i;
    located->by_shared[3 + i] = vec3(moves[i].x, moves[i].y, vec2_dot(slope, moves[i]));
  }
}

static void add_priors(const CtagNetwork *network, CtagBundle *bundle)
{
  static const guint radial[2][4] = {{K1, K1 + 1, K1 + 4}, {K1, K1 + 1, K1 + 2, K1 + 3}};
  const Sheet *sheet = (const Sheet *)network;
  for (guint i = 0; i < PER_TAG; i++) {
    guint index = FIRST_TAG + PER_TAG * sheet->anchor + i;
    if (i != TAG_INK_WIDTH)
      ctag_bundle_add_prior(bundle, index, network->shared[index], FIXED_SIGMA);
  }
  for (guint i = 0; i < 3; i++)
    ctag_bundle_add_prior(bundle, BOW + i, 0, network->rough ? FIXED_SIGMA * BOW_SIGMA : BOW_SIGMA);
  gboolean fisheye = sheet->camera.lens == CTAG_LENS_FISHEYE;
  gdouble corner = hypot(sheet->camera.width, sheet->camera.height) / (2 * network->shared[FX]);
  for (guint i = 0; i < (fisheye ? 4 : 3); i++)
    ctag_bundle_add_prior(bundle, radial[fisheye][i], 0, DISTORTION_SIGMA / pow(corner, 2 * i + 2));
  /* Until the views have found their places, the principal point would only run off. */
  gdouble slack = sheet->camera.width * (network->rough ? FIXED_SIGMA : 1);
  ctag_bundle_add_prior(bundle, CX, (sheet->camera.width - 1) / 2.0, slack);
  ctag_bundle_add_prior(bundle, CY, (sheet->camera.height - 1) / 2.0, slack);
}

static gboolean check_size(Sheet *sheet, const CtagResult *result, guint frame, GError **error)
{
  guint width, height;
  ctag_result_get_size(result, &width, &height);
  if (sheet->camera.width == 0) {
    sheet->camera.width = width;
    sheet->camera.height = height;
  }
  if (width == sheet->camera.width && height == sheet->camera.height)
    return TRUE;
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
              "frame %u is %ux%u, but those before it are %ux%u; a calibration is for one size, so "
              "hold the camera the same way up for all",
              frame, width, height, sheet->camera.width, sheet->camera.height);
  return FALSE;
}

static gboolean gather(Sheet *sheet, GError **error)
{
  CtagNetwork *network = &sheet->network;
  guint n_tags = 0;
  for (guint frame = 0; frame < ctag_survey_count(network->survey); frame++) {
    const CtagResult *result = ctag_survey_result(network->survey, frame, 0);
    for (guint i = 0; result && i < ctag_result_get_n_tags(result); i++) {
      guint id = ctag_result_get_tag(result, i)->id, part = 0;
      const CtagTag *tag = ctag_find_only_tag(result, id);
      while (part < n_tags && sheet->ids[part] != id)
        part++;
      if (!check_size(sheet, result, frame, error))
        return FALSE;
      if (!tag || part == MOST_TAGS || id >= ctag_dictionary_get_count(network->survey->dictionary))
        continue;
      sheet->ids[part] = id;
      n_tags = MAX(n_tags, part + 1);
      ctag_network_add_tag(network, frame, 0, tag, part);
    }
  }
  ctag_network_set_size(network, n_tags, FIRST_TAG + PER_TAG * n_tags);
  ctag_network_follow_corners(network);
  return TRUE;
}

/* The widest angle between the sheet's normals in two used views. */
static gdouble measure_tilt_range(const CtagNetwork *network)
{
  gdouble least = 1;
  for (guint i = 0; i < network->views->len; i++) {
    const CtagView *a = ctag_network_view(network, i);
    for (guint k = 0; k < i && a->used; k++) {
      const CtagView *b = ctag_network_view(network, k);
      if (b->used)
        least = MIN(least, vec3_dot(mat3_transpose(a->state.pose.rotation).row[2],
                                    mat3_transpose(b->state.pose.rotation).row[2]));
    }
  }
  return acos(MAX(least, -1));
}

/* The share of a grid over the frame that used corners fell in. */
static gdouble measure_coverage(const Sheet *sheet)
{
  guint64 cells = 0;
  for (guint i = 0; i < sheet->network.views->len; i++) {
    const CtagView *view = ctag_network_view(&sheet->network, i);
    for (guint k = 0; k < view->imaged->len * CTAG_CORNERS_PER_COLUMN && view->used; k++) {
      Vec2 at =
          ctag_view_column(view, k / CTAG_CORNERS_PER_COLUMN)->corners[k % CTAG_CORNERS_PER_COLUMN];
      cells |= (guint64)1 << ((guint)(at.y * COVERAGE_GRID / sheet->camera.height) * COVERAGE_GRID +
                              (guint)(at.x * COVERAGE_GRID / sheet->camera.width));
    }
  }
  return __builtin_popcountll(cells) / square(COVERAGE_GRID);
}

static gboolean check_view_count(guint n, GError **error)
{
  return n >= LEAST_VIEWS ||
         ctag_refuse(error,
                     "too few views of the sheet: %u can be used, and %d are needed; take about "
                     "20, with the sheet tilted a different way in each",
                     n, LEAST_VIEWS);
}

static gboolean solve(Sheet *sheet, GVariantDict *fields, GError **error)
{
  CtagNetwork *network = &sheet->network;
  if (!gather(sheet, error) || !check_view_count(network->views->len, error))
    return FALSE;
  ctag_sheet_start(sheet);
  ctag_sheet_extend(sheet, FALSE);
  ctag_network_choose_views(network, MOST_VIEWS);
  ctag_network_adjust(network);
  ctag_network_fit_readout(network);
  ctag_network_drop_poor_views(network);
  ctag_network_adjust(network);

  if (!ctag_network_check_agreement(network, WORST_RMS,
                                    "check that the tags lie on one flat sheet, and that a very "
                                    "wide lens is calibrated as a fisheye",
                                    error))
    return FALSE;
  g_autofree gdouble *variances = ctag_network_find_variances(network);
  gdouble tilt_range = measure_tilt_range(network);
  gdouble focal_sigma = MAX(sqrt(variances[FX]) / fabs(network->shared[FX]),
                            sqrt(variances[FY]) / fabs(network->shared[FY]));
  if (tilt_range < LEAST_TILT_RANGE || !(focal_sigma < WORST_FOCAL_SIGMA))
    return ctag_refuse(error,
                       "the views are too alike to fix the focal length; fill the frame with the "
                       "sheet and tilt it about 30 degrees to the left, the right, up and down");
  ctag_network_report(network, fields);
  if (ctag_network_report_readout(network, variances, fields) < WORST_READOUT_SIGMA)
    memcpy(sheet->camera.readout, network->shared + ctag_readout_index(network, 0, 0),
           sizeof sheet->camera.readout);
  g_variant_dict_insert(fields, "sigmas", "(dddd)", sqrt(variances[FX]), sqrt(variances[FY]),
                        sqrt(variances[CX]), sqrt(variances[CY]));
  g_variant_dict_insert(fields, "tilt-range", "d", tilt_range / CTAG_DEGREE);
  g_variant_dict_insert(fields, "coverage", "d", measure_coverage(sheet));
  return check_view_count(ctag_network_count_used(network), error);
}

static void enter_in_model(const Sheet *sheet, CtagModel *model)
{
  const CtagNetwork *network = &sheet->network;
  guint n = ctag_model_get_columns(model) * CTAG_CORNERS_PER_COLUMN;
  gdouble corners[3 * CTAG_MAX_COLUMNS * CTAG_CORNERS_PER_COLUMN];
  for (guint part = 0; part < network->n_parts; part++) {
    const gdouble *tag = tag_unknowns(network, part);
    gboolean sound = network->known[part];
    for (gsize i = 0; i < n && sound; i++) {
      CtagLocated located;
      locate(network, part, i / CTAG_CORNERS_PER_COLUMN, i % CTAG_CORNERS_PER_COLUMN, &located);
      vec3_store(located.point, corners + 3 * i);
      sound = isfinite(vec3_length(located.point));
    }
    if (sound)
      ctag_model_set_tag(model, sheet->ids[part], (gdouble[3]){tag[TAG_X], tag[TAG_Y]},
                         (gdouble[3]){sin(tag[TAG_ANGLE]), -cos(tag[TAG_ANGLE])}, corners, 3 * n);
  }
}

/**
 * ctag_survey_calibrate:
 * @survey: views of one flat sheet of tags with different IDs, all of one size in pixels
 * @lens: the distortion model to fit: k1, k2, p1, p2 and k3, or a fisheye's four
 * @sheet: (nullable): receives the tags as they lie on the sheet, at an arbitrary scale
 * @report: (out) (optional) (transfer full): a dictionary of type `a{sv}`, which may gain keys
 * @error: return location for an error
 *
 * Finds the camera's intrinsics and distortion. The tags' layout and size need not be known, and
 * the results' own cameras are ignored. Of a stereo survey, only the left camera counts. From
 * the timestamped frames of a video, the camera also gets its shutter's readout if they fix it.
 *
 * Detecting the report's views again with the camera and @sheet, and calibrating from those
 * results, improves the answer for a lens that bends the bars.
 *
 * The report has `frames`, `views`, `rms`, `outliers` and the readout's keys as for
 * ctag_survey_reconstruct(), and:
 *
 * - `sigmas` ((dddd)): the standard deviations of fx, fy, cx and cy, pixels
 * - `tilt-range` (d): the widest angle between the sheet's tilts in two views, degrees
 * - `coverage` (d): the share of the frame in which tags were seen, 0 to 1
 *
 * Returns: (transfer full): the camera, or %NULL on failure; %CTAG_ERROR_INSUFFICIENT comes with
 *   advice on what to film
 */
CtagCamera *ctag_survey_calibrate(const CtagSurvey *survey, CtagLens lens, CtagModel *sheet,
                                  GVariant **report, GError **error)
{
  g_return_val_if_fail(survey && (lens == CTAG_LENS_STANDARD || lens == CTAG_LENS_FISHEYE), NULL);
  if (sheet && !ctag_survey_check_model(survey, sheet, error))
    return NULL;
  Sheet work = {.camera = {.lens = lens, .n_distortion = lens == CTAG_LENS_FISHEYE ? 4 : 5}};
  ctag_network_init(&work.network, survey);
  work.network.camera = &work.camera;
  work.network.locate = locate;
  work.network.add_priors = add_priors;

  g_auto(GVariantDict) fields = G_VARIANT_DICT_INIT(NULL);
  CtagCamera *camera = NULL;
  if (solve(&work, &fields, error)) {
    gdouble matrix[9];
    ctag_camera_get_matrix(&work.camera, matrix);
    g_autoptr(CtagCamera) still =
        ctag_camera_new(work.camera.width, work.camera.height, matrix, lens, work.camera.distortion,
                        work.camera.n_distortion, error);
    camera = still ? ctag_camera_new_with_readout(still, work.camera.readout) : NULL;
  }
  if (camera && sheet)
    enter_in_model(&work, sheet);
  if (camera)
    ctag_hand_over_report(&fields, report);
  ctag_network_clear(&work.network);
  return camera;
}
