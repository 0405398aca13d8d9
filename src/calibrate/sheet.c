/* Camera calibration from a sheet of tags. Each tag is the printed pattern at an unknown place,
 * angle, width and height, so any layout, tag shape and printer scale will do, and the paper may
 * bow a little. The sheet's x runs right, y down and z into the paper. */
#include "calibrate/network.h"

#include "math/statistics.h"
#include "tag/pattern.h"

/* The first tag's height; only ratios matter. */
#define UNIT 100.0
#define LEAST_VIEWS 4
#define STARTING_VIEWS 12
#define MOST_VIEWS 40
/* Bounds the dense system; a sheet seldom has a quarter of this. */
#define MOST_TAGS 128
/* Views must differ by this much in the sheet's tilt. */
#define LEAST_TILT_RANGE (15 * CTAG_DEGREE)
/* The focal lengths' standard deviation, as a share of them, beyond which they are refused. */
#define WORST_FOCAL_SIGMA 0.01
/* Corners that miss by more than this are on no flat sheet, in tag heights. */
#define WORST_RMS 0.008
/* A start that ends with this median error has found the camera, px. */
#define CONVINCING_ERROR 0.3
/* How far paper bows, as a share of the sheet's radius. */
#define BOW_SIGMA 0.01
/* What each radial term may do at the frame's corner, as a share of the radius. It only keeps the
 * terms tame where no tag was seen. */
#define DISTORTION_SIGMA 1.0
/* Holds a number still, in its own unit. */
#define FIXED_SIGMA 1e-3
#define COVERAGE_GRID 8

enum { FX, FY, CX, CY, K1, BOW = CTAG_INTRINSICS, FIRST_TAG = BOW + 3 };
/* Each tag's unknowns; the sizes are logarithms. */
enum { TAG_X, TAG_Y, TAG_ANGLE, TAG_INK_WIDTH, TAG_HEIGHT, PER_TAG };

typedef struct {
  CtagNetwork network; /* first, so that its callbacks can cast */
  CtagCamera camera;
  guint ids[MOST_TAGS];
  guint anchor;   /* the tag that fixes the sheet's frame */
  gdouble radius; /* of the sheet */
} Sheet;

static gdouble *tag_unknowns(const CtagNetwork *network, guint part)
{
  return network->shared + FIRST_TAG + (gsize)PER_TAG * part;
}

/* From the tag's centre, in ink widths and tag heights. */
static Vec2 place_in_print(const Sheet *sheet, guint part, guint column, guint corner)
{
  guint columns;
  const guint8 *codes =
      ctag_dictionary_get_codes(sheet->network.survey->dictionary, sheet->ids[part], &columns);
  return vec2(CTAG_COLUMN_PITCH * (column - columns / 2.0) + ctag_corner_side(corner),
              ctag_corner_height(codes[column], corner) - 0.5);
}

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
  return TRUE;
}

/* Where a placed view's ray through a pixel meets the paper. */
static Vec2 onto_paper(const Sheet *sheet, const CtagView *view, Vec2 pixel)
{
  Rigid to_sheet = ctag_rigid_invert(&view->state.pose);
  Vec3 ray = mat3_apply(to_sheet.rotation, ctag_camera_to_ray(&sheet->camera, pixel));
  Vec3 point = vec3_step(to_sheet.translation, ray, -to_sheet.translation.z / ray.z);
  return vec2(point.x, point.y);
}

/* Puts a tag on the sheet by the first and the last of its columns that a view shows. */
static void lay_tag(Sheet *sheet, const CtagView *view, const CtagSighting *first,
                    const CtagSighting *last)
{
  Vec2 top_left = onto_paper(sheet, view, first->corners[0]);
  Vec2 across = vec2_sub(onto_paper(sheet, view, last->corners[1]), top_left);
  Vec2 down = vec2_sub(onto_paper(sheet, view, first->corners[5]), top_left);
  gdouble from = place_in_print(sheet, first->part, first->column, 0).x;
  across = vec2_scale(across, 1 / (place_in_print(sheet, last->part, last->column, 1).x - from));
  Vec2 centre = vec2_step(vec2_step(top_left, across, -from), down, 0.5);
  if (!(vec2_cross(across, down) > 0) || !isfinite(vec2_length(centre)))
    return;
  const gdouble values[PER_TAG] = {centre.x, centre.y, atan2(across.y, across.x),
                                   log(vec2_length(across)), log(vec2_length(down))};
  memcpy(tag_unknowns(&sheet->network, first->part), values, sizeof values);
  sheet->network.known[first->part] = TRUE;
}

static void lay_tags_of_view(Sheet *sheet, const CtagView *view)
{
  for (guint i = 0, last = 0; i < view->sightings->len; i = ++last) {
    const CtagSighting *first = ctag_view_sighting(view, i);
    while (last + 1 < view->sightings->len &&
           ctag_view_sighting(view, last + 1)->part == first->part)
      last++;
    if (!sheet->network.known[first->part])
      lay_tag(sheet, view, first, ctag_view_sighting(view, last));
  }
}

/* Poses the views, or only the used ones, and lays the tags that they add. The view that shows
 * most of what is known goes first. */
static void extend_sheet(Sheet *sheet, gboolean used_only)
{
  CtagNetwork *network = &sheet->network;
  g_autofree gboolean *spent = g_new0(gboolean, network->views->len);
  for (;;) {
    guint best = 0, most = 0;
    for (guint i = 0; i < network->views->len; i++) {
      const CtagView *view = ctag_network_view(network, i);
      guint n_known = 0;
      for (guint k = 0; k < view->sightings->len && !spent[i] && (view->used || !used_only); k++)
        n_known += network->known[ctag_view_sighting(view, k)->part];
      if (n_known > most && n_known < view->sightings->len) {
        most = n_known;
        best = i;
      }
    }
    if (most == 0)
      break;
    spent[best] = TRUE;
    if (ctag_network_place(network, ctag_network_view(network, best)))
      lay_tags_of_view(sheet, ctag_network_view(network, best));
  }
  for (guint i = 0; i < network->views->len; i++)
    if (ctag_network_view(network, i)->used || !used_only)
      ctag_network_place(network, ctag_network_view(network, i));
}

/* Puts the origin among the tags, where the views' turns and the bow are best conditioned. */
static void centre_sheet(Sheet *sheet)
{
  CtagNetwork *network = &sheet->network;
  Vec3 sum = {0};
  for (guint part = 0; part < network->n_parts; part++)
    if (network->known[part])
      sum = vec3_add(
          sum, vec3(tag_unknowns(network, part)[TAG_X], tag_unknowns(network, part)[TAG_Y], 1));
  sheet->radius = UNIT;
  for (guint part = 0; part < network->n_parts; part++) {
    gdouble *tag = tag_unknowns(network, part);
    tag[TAG_X] -= sum.x / sum.z;
    tag[TAG_Y] -= sum.y / sum.z;
    if (network->known[part])
      sheet->radius = MAX(sheet->radius, hypot(tag[TAG_X], tag[TAG_Y]) + UNIT / 2);
  }
}

/* The anchor is the tag that the used views show most. Returns its ink width over its height. */
static gdouble choose_anchor(Sheet *sheet)
{
  const CtagNetwork *network = &sheet->network;
  CtagLineFit seen[MOST_TAGS] = {0};
  for (guint i = 0; i < network->views->len; i++) {
    const CtagView *view = ctag_network_view(network, i);
    for (guint k = 0; k < view->sightings->len && view->used; k++) {
      guint part = ctag_view_sighting(view, k)->part;
      Vec2 size = ctag_sighting_size(ctag_view_sighting(view, k));
      ctag_line_fit_add(&seen[part], size.x, size.y, 1);
      if (seen[part].n > seen[sheet->anchor].n)
        sheet->anchor = part;
    }
  }
  return seen[sheet->anchor].x / seen[sheet->anchor].y;
}

static gdouble start_from_fov(Sheet *sheet, gdouble degrees)
{
  CtagNetwork *network = &sheet->network;
  memset(network->shared, 0, network->n_shared * sizeof *network->shared);
  memset(network->known, 0, network->n_parts * sizeof *network->known);
  for (guint i = 0; i < network->views->len; i++)
    ctag_network_view(network, i)->placed = FALSE;
  gdouble half_side = MAX(sheet->camera.width, sheet->camera.height) / 2.0;
  network->shared[FX] = network->shared[FY] = half_side / tan(degrees * CTAG_DEGREE / 2);
  network->shared[CX] = (sheet->camera.width - 1) / 2.0;
  network->shared[CY] = (sheet->camera.height - 1) / 2.0;
  ctag_network_measure(network);

  ctag_network_use_evenly(network, STARTING_VIEWS);
  gdouble slenderness = choose_anchor(sheet), *anchor = tag_unknowns(network, sheet->anchor);
  anchor[TAG_INK_WIDTH] = log(UNIT * slenderness);
  anchor[TAG_HEIGHT] = log(UNIT);
  network->known[sheet->anchor] = TRUE;
  sheet->radius = UNIT;
  extend_sheet(sheet, TRUE);
  /* The second time rescues views that began tilted the wrong way. */
  gdouble error = INFINITY;
  for (guint pass = 0; pass < 2; pass++) {
    centre_sheet(sheet);
    extend_sheet(sheet, TRUE);
    error = ctag_network_adjust(network);
  }
  return ctag_network_count_used(network) > 0 ? error : INFINITY;
}

static void start(Sheet *sheet)
{
  static const gdouble fields_of_view[] = {60, 100, 25};
  gdouble least = INFINITY;
  guint best = 0, tried = 0;
  sheet->network.rough = TRUE;
  for (; tried < G_N_ELEMENTS(fields_of_view) && least > CONVINCING_ERROR; tried++) {
    gdouble error = start_from_fov(sheet, fields_of_view[tried]);
    if (error < least) {
      least = error;
      best = tried;
    }
  }
  if (best + 1 != tried)
    start_from_fov(sheet, fields_of_view[best]);
  sheet->network.rough = FALSE;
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
    for (guint k = 0; k < view->sightings->len * CTAG_CORNERS_PER_COLUMN && view->used; k++) {
      Vec2 at = ctag_view_sighting(view, k / CTAG_CORNERS_PER_COLUMN)
                    ->corners[k % CTAG_CORNERS_PER_COLUMN];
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
  start(sheet);
  extend_sheet(sheet, FALSE);
  ctag_network_choose_views(network, MOST_VIEWS);
  ctag_network_adjust(network);
  ctag_network_drop_poor_views(network);
  ctag_network_adjust(network);

  if (!ctag_network_check_agreement(network, WORST_RMS,
                                    "check that the tags lie on one flat sheet, and that a very "
                                    "wide lens is calibrated as a fisheye",
                                    error))
    return FALSE;
  g_autofree gdouble *variances = g_new0(gdouble, network->n_shared);
  ctag_network_find_variances(network, variances);
  gdouble tilt_range = measure_tilt_range(network);
  gdouble focal_sigma = MAX(sqrt(variances[FX]) / fabs(network->shared[FX]),
                            sqrt(variances[FY]) / fabs(network->shared[FY]));
  if (tilt_range < LEAST_TILT_RANGE || !(focal_sigma < WORST_FOCAL_SIGMA))
    return ctag_refuse(error,
                       "the views are too alike to fix the focal length; fill the frame with the "
                       "sheet and tilt it about 30 degrees to the left, the right, up and down");
  ctag_network_report(network, fields);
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
  g_autofree gdouble *corners = g_new(gdouble, 3 * (gsize)n);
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
 * the results' own cameras are ignored. Of a stereo survey, only the left camera counts.
 *
 * Detecting the report's views again with the camera and @sheet, and calibrating from those
 * results, improves the answer for a lens that bends the bars.
 *
 * The report has `frames`, `views`, `rms` and `outliers` as for ctag_survey_reconstruct(), and:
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
    camera = ctag_camera_new(work.camera.width, work.camera.height, matrix, lens,
                             work.camera.distortion, work.camera.n_distortion, error);
  }
  if (camera && sheet)
    enter_in_model(&work, sheet);
  if (camera)
    ctag_hand_over_report(&fields, report);
  ctag_network_clear(&work.network);
  return camera;
}
