/* Measures a tag on an object of any shape: first as a wrapping with wide flaws, and from there
 * with every column free. */
#include <stdlib.h>

#include "estimate/save.h"
#include "math/statistics.h"
#include "measure/shape.h"

#define LEAST_VIEWS 5
#define LEAST_STEREO_VIEWS 3
#define STARTING_VIEWS 24
/* A start that ends with this median error has found the shape, px. */
#define CONVINCING_ERROR 0.2
/* More views than this barely improve the shape. */
#define MOST_VIEWS 80
/* Views are judged against the shape so far, so they are chosen again while the last choice cut
 * the error to this share. */
#define WORTHWHILE_CHOICE 0.6
#define MAX_CHOICES 4
/* Free columns take up noise too, so a wrapping is as good with this many times their error. */
#define AS_GOOD_RATIO 1.07
/* With less, the object's depth trades against how far it turned. */
#define LEAST_TURNING (50 * CTAG_DEGREE)
/* A column needs so many pictures, two of them this far apart. */
#define LEAST_PICTURES 3
#define LEAST_PARALLAX (25 * CTAG_DEGREE)
/* Two views are linked by this many columns; one would be a hinge. */
#define LINKING_COLUMNS 2
/* A column whose corners are less certain than this is left out, in tag heights. */
#define WORST_COLUMN_SIGMA 0.01
/* Views that disagree by more than this show no rigid object, in tag heights. */
#define WORST_RMS 0.007
#define LEAST_COLUMNS 3

static void shape_clear(CtagShape *shape)
{
  ctag_batch_clear(&shape->batch);
  g_clear_pointer(&shape->model, ctag_model_unref);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CtagShape, shape_clear)

/* A bit for each column that an instant shows. */
static guint64 columns_of(const CtagInstant *instant)
{
  guint64 columns = 0;
  for (const CtagView *view = instant->views; view < instant->views + instant->n_views; view++)
    for (guint i = 0; i < view->sighting->n_columns; i++)
      columns |= (guint64)1 << view->sighting->columns[i].column;
  return columns;
}

/* Keeps the most columns that instants link to each other, and only those instants. */
static void keep_linked(CtagShape *shape)
{
  GPtrArray *instants = shape->batch.instants;
  guint64 most = 0;
  for (guint seed = 0; seed < instants->len; seed++) {
    guint64 linked = columns_of(instants->pdata[seed]);
    for (guint64 before = 0; linked != before && linked & ~most;) {
      before = linked;
      for (guint i = 0; i < instants->len; i++)
        if (__builtin_popcountll(columns_of(instants->pdata[i]) & linked) >= LINKING_COLUMNS)
          linked |= columns_of(instants->pdata[i]);
    }
    most = __builtin_popcountll(linked) > __builtin_popcountll(most) ? linked : most;
  }
  for (guint i = instants->len; i-- > 0;)
    if (columns_of(instants->pdata[i]) & ~most)
      g_ptr_array_remove_index(instants, i);
  for (guint column = 0; column < shape->n_columns; column++)
    shape->known[column] = most >> column & 1;
}

/* Where a view's camera stands in the object's frame. */
static Vec3 eye_of(const CtagView *view, const CtagInstant *instant)
{
  Rigid pose = ctag_view_pose(view, instant);
  return ctag_rigid_invert(&pose).translation;
}

static gint rising(const void *a, const void *b)
{
  gdouble first = *(const gdouble *)a, second = *(const gdouble *)b;
  return (first > second) - (first < second);
}

/* The arc round the object from which the used instants saw it, radians. */
static gdouble measure_turning(const CtagShape *shape)
{
  g_autofree gdouble *bearings = g_new(gdouble, shape->batch.instants->len + 1);
  guint n = 0;
  for (guint i = 0; i < shape->batch.instants->len; i++) {
    const CtagInstant *instant = ctag_batch_instant(&shape->batch, i);
    Vec3 eye =
        vec3_sub(ctag_rigid_invert(&instant->pose).translation, shape->print->surface.centre);
    bearings[n] = atan2(eye.y, eye.x);
    n += instant->is_used;
  }
  qsort(bearings, n, sizeof *bearings, rising);
  gdouble turning = n ? bearings[n - 1] - bearings[0] : 0;
  for (guint i = 1; i < n; i++)
    turning = MIN(turning, 2 * G_PI - (bearings[i] - bearings[i - 1]));
  return turning;
}

/* Returns how many used pictures show a column, and the widest angle between two of them. */
static guint measure_coverage(const CtagShape *shape, guint column, gdouble *parallax)
{
  g_autoptr(GArray) sights = g_array_new(FALSE, FALSE, sizeof(Vec3));
  gdouble least = 1;
  for (guint i = 0; i < shape->batch.instants->len; i++) {
    const CtagInstant *instant = ctag_batch_instant(&shape->batch, i);
    for (guint k = 0; k < instant->n_views && instant->is_used; k++) {
      CtagView *view = &instant->views[k];
      if (!(columns_of(&(CtagInstant){.n_views = 1, .views = view}) >> column & 1))
        continue;
      Vec3 sight = vec3_unit(vec3_sub(eye_of(view, instant), shape->corners[column][0]));
      for (guint other = 0; other < sights->len; other++)
        least = MIN(least, vec3_dot(sight, g_array_index(sights, Vec3, other)));
      g_array_append_val(sights, sight);
    }
  }
  *parallax = acos(MAX(least, -1));
  return sights->len;
}

static gboolean check_view_count(const CtagSurvey *survey, guint id, guint n, GError **error)
{
  guint least = survey->stereo ? LEAST_STEREO_VIEWS : LEAST_VIEWS;
  return n >= least || ctag_refuse(error,
                                   "too few views of tag %u: %u can be used, and %u are needed; "
                                   "film the object turning slowly once round its axis, or take "
                                   "about 20 photographs, turning it a little after each",
                                   id, n, least);
}

static gboolean check_turning(const CtagShape *shape, GError **error)
{
  gdouble turning = measure_turning(shape);
  return turning >= LEAST_TURNING ||
         ctag_refuse(error,
                     "too little turning: tag %u is seen over only %.0f degrees round its axis, "
                     "and %.0f are needed; film the object turning once all the way round, in "
                     "steps of under 30 degrees",
                     shape->print->id, turning / CTAG_DEGREE, LEAST_TURNING / CTAG_DEGREE);
}

/* Adds "columns". */
static gboolean forget_doubtful_columns(CtagShape *shape, const gdouble *sigmas,
                                        gboolean is_wrapping, GVariantDict *fields, GError **error)
{
  GVariantBuilder columns;
  g_variant_builder_init(&columns, G_VARIANT_TYPE("a(budd)"));
  guint n_known = 0;
  for (guint column = 0; column < shape->n_columns; column++) {
    gdouble parallax;
    guint n_pictures = measure_coverage(shape, column, &parallax);
    n_known += shape->known[column] =
        n_pictures >= LEAST_PICTURES && parallax >= LEAST_PARALLAX &&
        (is_wrapping || sigmas[column] < WORST_COLUMN_SIGMA * shape->height);
    g_variant_builder_add(&columns, "(budd)", shape->known[column], n_pictures,
                          parallax / CTAG_DEGREE, shape->known[column] ? sigmas[column] : 0);
  }
  g_variant_dict_insert_value(fields, "columns", g_variant_builder_end(&columns));
  return n_known >= MIN(LEAST_COLUMNS, shape->n_columns) ||
         ctag_refuse(error,
                     "the views do not fix the shape of tag %u; film it larger and sharper, "
                     "turning once all the way round",
                     shape->print->id);
}

/* The widest column of each picture faces the camera. Returns how many frames show the tag. */
static guint estimate_slenderness(const CtagSurvey *survey, guint id, gdouble *slenderness)
{
  g_autofree gdouble *ratios = g_new0(gdouble, ctag_survey_count(survey) + 1);
  guint n = 0;
  for (guint frame = 0; frame < ctag_survey_count(survey); frame++) {
    const CtagTagEntry *entry = ctag_result_find_only(ctag_survey_result(survey, frame, 0), id);
    for (guint i = 0; entry && i < entry->tag.n_columns; i++) {
      const CtagPoint *c = entry->tag.columns[i].corners;
      const Vec2 corner[2][2] = {{{c[0].x, c[0].y}, {c[5].x, c[5].y}}, {{c[1].x, c[1].y}}};
      ratios[n] = fmax(ratios[n], ctag_slenderness(corner));
    }
    n += ratios[n] > 0;
  }
  *slenderness = ctag_median(ratios, n);
  return n;
}

/* Starts from the cylinder that the print would just go round. */
static void gather(CtagShape *shape, const CtagSurvey *survey, guint id, gdouble slenderness)
{
  CtagSettings settings = ctag_survey_settings(survey, id, NULL);
  settings.tag_height = shape->height;
  settings.diameter = CTAG_COLUMN_PITCH * settings.columns * slenderness * shape->height / G_PI;
  settings.ruler = survey->stereo ? 0 : settings.ruler;
  CtagSurface surface;
  ctag_surface_init_given(&surface, &settings, id);
  shape->height *= exp(ctag_rulers_new(&surface, 0).height);
  shape->print = ctag_batch_add_print(&shape->batch, id, &surface,
                                      CTAG_FREE_SHAPE | (survey->stereo ? CTAG_FREE_SIZE : 0));
  ctag_gather_instants(&shape->batch, survey, 1 + survey->stereo);
  keep_linked(shape);
}

static void free_optics(CtagBatch *batch, CtagFreedom freedom)
{
  for (guint i = 0; i < batch->cameras->len; i++)
    ((CtagBatchCamera *)batch->cameras->pdata[i])->freedom = freedom;
}

/* Lays the print over each share of a cylinder's girth in turn, until one leads to a good fit. */
static void fit_wrapping(CtagShape *shape)
{
  static const gdouble shares[] = {1, 0.5, 0.2};
  CtagBatchPrint *print = shape->print;
  CtagPrint best = print->print;
  gdouble least = INFINITY, best_size = 0;
  for (guint i = 0; i < G_N_ELEMENTS(shares) && least > CONVINCING_ERROR; i++) {
    print->print = (CtagPrint){{[CTAG_FLAW_SCALE] = shares[i] - 1}};
    print->size = -log(shares[i]);
    ctag_choose_instants(&shape->batch, STARTING_VIEWS);
    gdouble miss = ctag_batch_solve(&shape->batch) ? ctag_usual_error(&shape->batch) : INFINITY;
    best = miss < least ? print->print : best;
    best_size = miss < least ? print->size : best_size;
    least = MIN(least, miss);
  }
  print->print = best;
  print->size = best_size;
}

/* A wrapping has far fewer unknowns, and the true curve between its corners. So it replaces the
 * free columns if it fits as well. */
static gboolean try_wrapping(CtagShape *shape, const CtagBatchPrint *wrapped)
{
  CtagBatch *batch = &shape->batch;
  gdouble limit = AS_GOOD_RATIO * ctag_usual_error(batch);
  *shape->print = *wrapped;
  batch->own = (CtagOwnUnknowns){0};
  free_optics(batch, 0);
  ctag_start_used_instants(batch);
  return ctag_batch_solve(batch) && ctag_usual_error(batch) < limit;
}

/* Keeps the better of the free columns and the wrapping, and reports its views. */
static gboolean conclude(CtagShape *shape, const CtagBatchPrint *wrapped, const gchar *advice,
                         GVariantDict *fields, GError **error)
{
  CtagBatch *batch = &shape->batch;
  gdouble sigmas[CTAG_MAX_COLUMNS] = {0};
  for (guint column = 0; column < shape->n_columns; column++)
    sigmas[column] = ctag_shape_column_sigma(shape, column);
  ctag_report_views(batch, fields);
  ctag_report_readout(batch, fields);
  g_autoptr(GError) problem = NULL;
  ctag_check_agreement(batch, WORST_RMS, advice, &problem);
  gboolean is_wrapping = try_wrapping(shape, wrapped);
  if (is_wrapping) {
    g_clear_error(&problem);
    ctag_check_agreement(batch, WORST_RMS, advice, &problem);
    ctag_report_views(batch, fields);
    ctag_shape_take_wrapping(shape);
  }
  if (problem)
    return ctag_refuse(error, "%s", problem->message);
  ctag_shape_update(shape);
  ctag_start_used_instants(batch);
  g_variant_dict_insert(fields, "turning", "d", measure_turning(shape) / CTAG_DEGREE);
  return forget_doubtful_columns(shape, sigmas, is_wrapping, fields, error);
}

static gboolean solve(CtagShape *shape, const CtagSurvey *survey, GVariantDict *fields,
                      GError **error)
{
  CtagBatch *batch = &shape->batch;
  if (!check_view_count(survey, shape->print->id, batch->instants->len, error))
    return FALSE;
  /* The lens would take the blame for a shape that is still wrong. */
  free_optics(batch, 0);
  fit_wrapping(shape);
  g_autofree CtagBatchPrint *wrapped = g_memdup2(shape->print, sizeof *wrapped);
  ctag_shape_take_wrapping(shape);
  ctag_shape_set_free(shape);
  /* Posing every view afresh rescues one that began tilted the wrong way. */
  gdouble miss = G_MAXDOUBLE, before = INFINITY;
  for (guint i = 0; i < MAX_CHOICES && miss < WORTHWHILE_CHOICE * before; i++) {
    before = miss;
    ctag_choose_instants(batch, MOST_VIEWS);
    ctag_batch_solve(batch);
    miss = ctag_usual_error(batch);
    free_optics(batch, CTAG_FREE_OPTICS);
  }
  const gchar *advice =
      survey->stereo
          ? CTAG_STEREO_ADVICE
          : "check that the calibration is this camera's, and that they all show one rigid object";
  if (!check_view_count(survey, shape->print->id, ctag_drop_poor_instants(batch), error) ||
      !check_turning(shape, error))
    return FALSE;
  return ctag_batch_solve(batch) ? conclude(shape, wrapped, advice, fields, error)
                                 : ctag_refuse(error, "the views fix no shape; %s", advice);
}

static void report_size(const CtagShape *shape, const CtagAxis *axis, GVariantDict *fields)
{
  const CtagSurface *surface = &shape->print->surface;
  gdouble flare = axis->taper * shape->height / hypot(1, axis->taper),
          skew = atan(surface->twist.rate * axis->radius) / CTAG_DEGREE;
  g_variant_dict_insert(fields, "tag-height", "d", shape->height);
  g_variant_dict_insert(fields, "diameters", "(dd)", 2 * axis->radius + flare,
                        2 * axis->radius - flare);
  if (skew != 0)
    g_variant_dict_insert(fields, "skew", "d", surface->wrapping.mirrored ? skew : -skew);
  g_variant_dict_insert(fields, "departure", "d", axis->departure);
}

/* The size is as good as the bars' height, and a stereo pair's baseline is taken to be no better.
 */
static void save_shape(CtagShape *shape, const CtagAxis *axis, gdouble size_sigma, CtagModel *model)
{
  CtagSurface *surface = &shape->print->surface;
  surface->base = ctag_rigid_invert(&axis->to_tidy).translation;
  surface->axis = axis->to_tidy.rotation.row[2];
  g_autofree CtagMeasuredPrint *doubts = g_new0(CtagMeasuredPrint, 1);
  doubts->covariance[CTAG_PRINT_SIZE][CTAG_PRINT_SIZE] = square(size_sigma);
  ctag_save_print(model, shape->print->id, &(CtagValues){.surface = surface}, 0, &axis->to_tidy,
                  doubts);
}

static gboolean check_height(const CtagSurvey *survey, gdouble tag_height, GError **error)
{
  if (survey->stereo || (tag_height > 0 && isfinite(tag_height)))
    return TRUE;
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
              "one camera cannot tell size, so the height of the printed bars is needed");
  return FALSE;
}

/**
 * ctag_survey_reconstruct:
 * @survey: views of an object turning, each result with its calibrated camera
 * @id: the tag on it
 * @tag_height: of the printed bars, mm, which the detector's ruler corrects; a stereo survey
 *   ignores this and measures it
 * @model: receives the tag; unchanged on failure
 * @report: (out) (optional) (transfer full): a dictionary of type `a{sv}`, which may gain keys
 * @error: return location for an error
 *
 * Measures the tag's corners in space, whatever the object's shape. The origin is on the fitted
 * axis at half height, z runs up it and x passes through column 0's left edge. Columns that were
 * not seen in three pictures at least 25 degrees apart are left out of the model.
 *
 * A detector measures edges better when it has a model, so detecting the frames again
 * with this one, and reconstructing from those results, improves it.
 *
 * The report has these keys:
 *
 * - `frames` (u): how many frames show the tag
 * - `views` (a(uud)): the frame number, columns and RMS error in pixels of each view used
 * - `rms` (d): the reprojection error of their edges, pixels
 * - `outliers` (u): how many edges stray
 * - `triangulation-rms` (d): in stereo, the error of the median pair on its own
 * - `columns` (a(budd)): for each column, whether it is in the model, the pictures that show it,
 *   the widest angle between them in degrees, and its corners' standard deviation in mm
 * - `turning` (d): the arc that the views cover, degrees
 * - `tag-height` (d): mm
 * - `diameters` ((dd)): of the fitted cone at the bars' top and bottom, mm; 0 for a flat tag
 * - `skew` (d): only if the bars wind round the axis, their angle to it in degrees
 * - `departure` (d): the RMS distance of the bars' ends from that cone or plane, mm
 * - `readout-time`, `readout-time-sigma` (d) and `readout-across` (b): as
 *   ctag_detector_get_learnt() has them, if the views show a readout that their camera lacks
 *
 * Returns: %FALSE on failure; %CTAG_ERROR_INSUFFICIENT comes with advice on what to film
 */
gboolean ctag_survey_reconstruct(const CtagSurvey *survey, guint id, gdouble tag_height,
                                 CtagModel *model, GVariant **report, GError **error)
{
  g_return_val_if_fail(survey && model, FALSE);
  if (!ctag_survey_check_id(survey, id, error) || !check_height(survey, tag_height, error) ||
      !ctag_survey_check_cameras(survey, error) || !ctag_survey_check_model(survey, model, error))
    return FALSE;
  g_auto(CtagShape) shape = {.height = tag_height, .is_height_free = survey->stereo};
  gdouble slenderness, rms_of_pairs = 0;
  if (!check_view_count(survey, id, estimate_slenderness(survey, id, &slenderness), error) ||
      (survey->stereo && !ctag_check_pairs(survey, id, &shape.height, &rms_of_pairs, error)))
    return FALSE;
  shape.codes = ctag_dictionary_get_codes(survey->dictionary, id, &shape.n_columns);
  shape.model = ctag_model_new(shape.n_columns);
  ctag_batch_init(&shape.batch);
  gather(&shape, survey, id, slenderness);
  gdouble size_sigma = ctag_rulers_new(&shape.print->surface, 0).height_sigma;
  g_auto(GVariantDict) fields = G_VARIANT_DICT_INIT(NULL);
  if (!solve(&shape, survey, &fields, error))
    return FALSE;

  ctag_shape_update(&shape);
  CtagAxis axis = ctag_fit_axis(&shape);
  report_size(&shape, &axis, &fields);
  if (survey->stereo)
    g_variant_dict_insert(&fields, "triangulation-rms", "d", rms_of_pairs);
  ctag_hand_over_report(&fields, report);
  save_shape(&shape, &axis, size_sigma, model);
  return TRUE;
}
