/* Calibrates a camera from a sheet of tags: the optics are free, with a wide prior. */
#include "measure/sheet.h"

#define LEAST_VIEWS 4
#define STARTING_VIEWS 12
#define MOST_VIEWS 40
/* A start that ends with this median error has found the camera, px. */
#define CONVINCING_ERROR 0.3
/* Views must differ by this much in the sheet's tilt. */
#define LEAST_TILT_RANGE (15 * CTAG_DEGREE)
/* The focal lengths' standard deviation, as a share of them, beyond which they are refused. */
#define WORST_FOCAL_SIGMA 0.006
/* Edges that miss by more than this are on no flat sheet, in tag heights. */
#define WORST_RMS 0.005
#define COVERAGE_GRID 8

/* Until the views have found their places, the principal point would only run off. */
static const CtagOpticsPrior rough_lens = {
    .chance = 1, .sigma = {[CTAG_OPTIC_FOCAL] = 1, [CTAG_OPTIC_RADIAL_1] = 0.3, 0.1}};
/* This only keeps the terms tame where no tag was seen. */
static const CtagOpticsPrior any_lens = {.chance = 1,
                                         .sigma = {[CTAG_OPTIC_FOCAL] = 1,
                                                   [CTAG_OPTIC_ASPECT] = 0.3,
                                                   [CTAG_OPTIC_CENTRE_X] = 1,
                                                   1,
                                                   [CTAG_OPTIC_RADIAL_1] = 1,
                                                   1,
                                                   1,
                                                   [CTAG_OPTIC_TANGENTIAL_1] = 1,
                                                   1}};

static CtagOptics *optics_of(const CtagSheet *sheet)
{
  return &((CtagBatchCamera *)sheet->batch.cameras->pdata[0])->optics;
}

static void set_prior(CtagOptics *optics, const CtagOpticsPrior *prior)
{
  optics->n_lenses = 1;
  optics->lenses[0] = *prior;
  if (optics->given.lens == CTAG_LENS_FISHEYE)
    optics->lenses[0].sigma[CTAG_OPTIC_TANGENTIAL_2] = 0;
  memcpy(optics->widest, optics->lenses[0].sigma, CTAG_OPTIC_READOUT_X * sizeof(gdouble));
}

/* With the size and the mirror of a result's frame. */
static CtagCamera guess_camera(const CtagResult *result, CtagLens lens, gdouble degrees)
{
  gdouble focal = MAX(result->width, result->height) / 2.0 / tan(degrees * CTAG_DEGREE / 2);
  CtagCamera camera = {.width = result->width,
                       .height = result->height,
                       .fx = focal,
                       .fy = focal,
                       .cx = (result->width - 1) / 2.0,
                       .cy = (result->height - 1) / 2.0,
                       .lens = lens,
                       .n_distortion = lens == CTAG_LENS_FISHEYE ? 4 : 5};
  ctag_lens_prepare(&camera);
  return result->mirrored ? ctag_camera_flip(&camera) : camera;
}

static gdouble start_from(CtagSheet *sheet, CtagCamera camera)
{
  ctag_optics_init(optics_of(sheet), &camera, CTAG_OPTICS_SHUTTER_IS_LEARNT);
  set_prior(optics_of(sheet), &rough_lens);
  ctag_use_evenly(&sheet->batch, STARTING_VIEWS);
  ctag_sheet_restart(sheet);
  /* The second time rescues views that began tilted the wrong way. */
  for (guint pass = 0; pass < 2; pass++) {
    ctag_sheet_extend(sheet);
    if (!ctag_batch_solve(&sheet->batch))
      return INFINITY;
  }
  return ctag_usual_error(&sheet->batch);
}

/* Finds a rough camera and layout from a few views, with no guess to go on. */
static void start(CtagSheet *sheet, const CtagResult *first, CtagLens lens)
{
  static const gdouble fields_of_view[] = {60, 100, 25};
  gdouble least = INFINITY;
  guint best = 0, tried = 0;
  for (; tried < G_N_ELEMENTS(fields_of_view) && least > CONVINCING_ERROR; tried++) {
    gdouble error = start_from(sheet, guess_camera(first, lens, fields_of_view[tried]));
    best = error < least ? tried : best;
    least = MIN(least, error);
  }
  if (best + 1 != tried)
    start_from(sheet, guess_camera(first, lens, fields_of_view[best]));
}

static gboolean check_view_count(guint n, GError **error)
{
  return n >= LEAST_VIEWS ||
         ctag_refuse(error,
                     "too few views of the sheet: %u can be used, and %d are needed; take about "
                     "20, with the sheet tilted a different way in each",
                     n, LEAST_VIEWS);
}

/* The first result with a tag, whose size all others must have. */
static const CtagResult *find_first(const CtagSurvey *survey, GError **error)
{
  const CtagResult *first = NULL;
  for (guint frame = 0; frame < ctag_survey_count(survey); frame++) {
    const CtagResult *result = ctag_survey_result(survey, frame, 0);
    if (!result || result->n_tags == 0)
      continue;
    first = first ? first : result;
    if (result->width == first->width && result->height == first->height)
      continue;
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "frame %u is %ux%u, but those before it are %ux%u; a calibration is for one size, "
                "so hold the camera the same way up for all",
                frame, result->width, result->height, first->width, first->height);
    return NULL;
  }
  if (!first)
    check_view_count(0, error);
  return first;
}

/* The widest angle between the sheet's normals in two used views. */
static gdouble measure_tilt_range(const CtagBatch *batch)
{
  gdouble least = 1;
  for (guint i = 0; i < batch->instants->len; i++) {
    const CtagInstant *a = ctag_batch_instant(batch, i);
    for (guint k = 0; k < i && a->is_used; k++) {
      const CtagInstant *b = ctag_batch_instant(batch, k);
      if (b->is_used)
        least = MIN(least, vec3_dot(mat3_transpose(a->pose.rotation).row[2],
                                    mat3_transpose(b->pose.rotation).row[2]));
    }
  }
  return acos(MAX(least, -1));
}

/* The share of a grid over the frame that used edges fell in. */
static gdouble measure_coverage(const CtagBatch *batch, const CtagCamera *camera)
{
  guint64 cells = 0;
  for (guint i = 0; i < batch->instants->len; i++) {
    const CtagInstant *instant = ctag_batch_instant(batch, i);
    for (guint k = 0; k < instant->n_views && instant->is_used; k++) {
      const CtagSighting *sighting = instant->views[k].sighting;
      for (guint p = 0; p < sighting->n_points; p++) {
        Vec2 at = vec2_scale(sighting->points[p].pixel, COVERAGE_GRID);
        guint x = (guint)CLAMP(at.x / camera->width, 0, COVERAGE_GRID - 1),
              y = (guint)CLAMP(at.y / camera->height, 0, COVERAGE_GRID - 1);
        cells |= (guint64)1 << (y * COVERAGE_GRID + x);
      }
    }
  }
  return __builtin_popcountll(cells) / square(COVERAGE_GRID);
}

static gboolean refuse_alike(GError **error)
{
  return ctag_refuse(error,
                     "the views are too alike to fix the focal length; fill the frame with the "
                     "sheet and tilt it about 30 degrees to the left, the right, up and down");
}

static gboolean solve(CtagSheet *sheet, GError **error)
{
  CtagBatch *batch = &sheet->batch;
  set_prior(optics_of(sheet), &any_lens);
  ctag_use_evenly(batch, 4 * MOST_VIEWS);
  ctag_sheet_extend(sheet);
  ctag_choose_instants(batch, MOST_VIEWS);
  ctag_batch_solve(batch);
  guint n_views = ctag_drop_poor_instants(batch);
  gboolean is_solved = ctag_batch_solve(batch);
  if (n_views >= LEAST_VIEWS && measure_tilt_range(batch) < LEAST_TILT_RANGE)
    return refuse_alike(error);
  return ctag_check_agreement(
             batch, WORST_RMS,
             "check that the tags lie on one flat sheet, and that a very wide lens "
             "is calibrated as a fisheye",
             error) &&
         check_view_count(n_views, error) && (is_solved || refuse_alike(error));
}

static gboolean write_report(const CtagSheet *sheet, const CtagCamera *camera, GVariant **report,
                             GError **error)
{
  const gdouble(*c)[CTAG_N_OPTICS] = camera->covariance;
  gdouble tilt_range = measure_tilt_range(&sheet->batch),
          fx_sigma = sqrt(c[CTAG_OPTIC_FOCAL][CTAG_OPTIC_FOCAL]),
          fy_sigma = sqrt(square(fx_sigma) + 2 * c[CTAG_OPTIC_FOCAL][CTAG_OPTIC_ASPECT] +
                          c[CTAG_OPTIC_ASPECT][CTAG_OPTIC_ASPECT]);
  if (!(MAX(fx_sigma, fy_sigma) < WORST_FOCAL_SIGMA))
    return refuse_alike(error);
  GVariantDict fields;
  g_variant_dict_init(&fields, NULL);
  ctag_report_views(&sheet->batch, &fields);
  ctag_report_readout(&sheet->batch, &fields);
  g_variant_dict_insert(&fields, "sigmas", "(dddd)", camera->fx * fx_sigma, camera->fy * fy_sigma,
                        camera->fx * sqrt(c[CTAG_OPTIC_CENTRE_X][CTAG_OPTIC_CENTRE_X]),
                        camera->fy * sqrt(c[CTAG_OPTIC_CENTRE_Y][CTAG_OPTIC_CENTRE_Y]));
  g_variant_dict_insert(&fields, "tilt-range", "d", tilt_range / CTAG_DEGREE);
  g_variant_dict_insert(&fields, "coverage", "d", measure_coverage(&sheet->batch, camera));
  ctag_hand_over_report(&fields, report);
  return TRUE;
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
 * the timestamped frames of a video, the camera also gets its shutter's readout. It carries the
 * covariance of all that.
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
  const CtagResult *first = find_first(survey, error);
  if (!first)
    return NULL;
  CtagCamera camera = guess_camera(first, lens, 60);
  g_auto(CtagSheet) work = {0};
  ctag_sheet_init(&work, survey, &camera);
  if (!check_view_count(work.batch.instants->len, error))
    return NULL;
  start(&work, first, lens);
  if (!solve(&work, error))
    return NULL;
  camera = ctag_optics_to_camera(optics_of(&work));
  camera = first->mirrored ? ctag_camera_flip(&camera) : camera;
  if (!write_report(&work, &camera, report, error))
    return NULL;
  for (guint i = 0; sheet && i < work.batch.prints->len; i++)
    if (work.is_laid[i])
      ctag_model_copy_tag(sheet, work.model, ((CtagBatchPrint *)work.batch.prints->pdata[i])->id);
  camera.calibrated = TRUE;
  return ctag_camera_new_with_covariance(&camera, &camera.covariance[0][0]);
}
