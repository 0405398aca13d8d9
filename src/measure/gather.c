#include "measure/gather.h"

#include "detect/fit/pnp.h"
#include "math/statistics.h"

/* Columns that a first pose is taken from; more only cost time. */
#define MOST_COLUMNS_FOR_POSE 16
/* Of a long video, this many times the wanted instants are posed, to choose from. */
#define CANDIDATES 8
/* An instant is dropped when its error is this many times the usual one, and over this many px. */
#define POOR_RATIO 3.0
#define LEAST_POOR_ERROR 0.15

CtagSettings ctag_survey_settings(const CtagSurvey *survey, guint id, CtagModel *model)
{
  CtagSettings settings = {.dictionary = survey->dictionary,
                           .columns = ctag_dictionary_get_columns(survey->dictionary),
                           .model = model};
  gdouble area = 0;
  for (guint i = 0; i < survey->results[0]->len; i++) {
    const CtagResult *result = survey->results[0]->pdata[i];
    const CtagTagEntry *entry = ctag_result_find_only(result, id);
    if (!entry || entry->tag.n_columns == 0)
      continue;
    const CtagPoint *c = entry->tag.columns[0].corners;
    area += (result->mirrored ? -1 : 1) * vec2_cross(vec2(c[4].x - c[0].x, c[4].y - c[0].y),
                                                     vec2(c[5].x - c[1].x, c[5].y - c[1].y));
    settings.ruler = result->settings ? result->settings->ruler : settings.ruler;
  }
  settings.mirrored_print = area < 0;
  return settings;
}

void ctag_enter_corners(CtagModel *model, guint id, Vec3 base, Vec3 axis, const gdouble *corners)
{
  guint n = 3 * CTAG_CORNERS_PER_COLUMN * ctag_model_get_columns(model);
  if (isfinite(ctag_dot(corners, corners, n)))
    ctag_model_set_tag(model, id, (gdouble[]){base.x, base.y, base.z},
                       (gdouble[]){axis.x, axis.y, axis.z}, corners, n);
}

gdouble ctag_slenderness(const Vec2 corner[2][2])
{
  Vec2 down = vec2_sub(corner[0][1], corner[0][0]);
  return fabs(vec2_cross(down, vec2_sub(corner[1][0], corner[0][0]))) / vec2_dot(down, down);
}

/* A lens that is being learnt changes from frame to frame, and is one camera all the same. */
static gboolean is_same_camera(const CtagResult *a, const CtagResult *b)
{
  return a->width == b->width && a->height == b->height && a->mirrored == b->mirrored &&
         ((a->settings && a->settings == b->settings) || !a->camera->calibrated ||
          !b->camera->calibrated ||
          (a->camera->fx == b->camera->fx && a->camera->cx == b->camera->cx));
}

/* Moves the results of the first camera in `rest` to `taken`. The first of them has the camera as
 * it was given, before anything was learnt. */
static CtagBatchCamera *take_camera(CtagBatch *batch, CtagResult **rest, CtagResult **taken,
                                    guint n, CtagBatchCamera *common)
{
  const CtagResult *first = NULL;
  for (guint i = 0; i < n; i++) {
    gboolean is_usable = rest[i] && (common || rest[i]->camera);
    first = first || !is_usable ? first : rest[i];
    taken[i] =
        is_usable && (common || is_same_camera(first, rest[i])) ? g_steal_pointer(&rest[i]) : NULL;
  }
  if (!first || common)
    return first ? common : NULL;
  CtagCamera given = ctag_result_frame_camera(first);
  return ctag_batch_add_camera(batch, &given, CTAG_OPTICS_SHUTTER_IS_LEARNT, CTAG_FREE_OPTICS);
}

void ctag_gather_instants(CtagBatch *batch, const CtagSurvey *survey, guint n_eyes)
{
  guint n = ctag_survey_count(survey);
  CtagBatchCamera *common = batch->cameras->len ? batch->cameras->pdata[0] : NULL, *camera;
  g_autofree CtagResult **taken = g_new(CtagResult *, n);
  g_autofree CtagView *views = g_new(CtagView, n);
  for (guint frame = 0; frame < n; frame++)
    ctag_batch_add_instant(batch, frame, NAN);
  for (guint eye = 0; eye < n_eyes; eye++) {
    g_autofree CtagResult **rest = g_memdup2(survey->results[eye]->pdata, n * sizeof(gpointer));
    while ((camera = take_camera(batch, rest, taken, n, common))) {
      camera->place = eye ? survey->to_right : camera->place;
      for (guint i = 0; i < batch->prints->len; i++) {
        ctag_views_from_results(taken, n, batch->prints->pdata[i], camera, views);
        for (guint frame = 0; frame < n; frame++)
          if (views[frame].sighting)
            ctag_instant_add_view(ctag_batch_instant(batch, frame), &views[frame]);
      }
    }
  }
  for (guint frame = n; frame-- > 0;)
    if (ctag_batch_instant(batch, frame)->n_views == 0)
      g_ptr_array_remove_index(batch->instants, frame);
}

CtagView *ctag_instant_find_view(const CtagInstant *instant, const CtagBatchPrint *print)
{
  for (guint i = 0; i < instant->n_views; i++)
    if (instant->views[i].print == print)
      return &instant->views[i];
  return NULL;
}

gboolean ctag_start_instant(CtagInstant *instant)
{
  Vec3 points[4 * MOST_COLUMNS_FOR_POSE];
  Vec2 pixels[4 * MOST_COLUMNS_FOR_POSE];
  const CtagBatchCamera *camera = NULL;
  guint n_columns = 0, n = 0, passed = 0;
  for (const CtagView *view = instant->views; view < instant->views + instant->n_views; view++) {
    camera = camera || view->is_ignored ? camera : view->camera;
    n_columns += view->camera == camera && !view->is_ignored ? view->sighting->n_columns : 0;
  }
  for (const CtagView *view = instant->views; view < instant->views + instant->n_views; view++) {
    const CtagBatchPrint *print = view->print;
    for (guint i = 0; i < view->sighting->n_columns && view->camera == camera && !view->is_ignored;
         i++) {
      const CtagSeenColumn *seen = &view->sighting->columns[i];
      gboolean is_taken = passed++ % (n_columns / MOST_COLUMNS_FOR_POSE + 1) == 0;
      for (guint k = 0; k < 4 && is_taken; k++, n++) {
        Vec3 point =
            ctag_surface_at(&print->surface, &print->print, seen->column, k >> 1, k & 1, NULL)
                .point;
        points[n] = rigid_apply(&print->place, vec3_scale(point, exp(print->size)));
        pixels[n] = seen->corner[k >> 1][k & 1];
      }
    }
  }
  Rigid seen;
  if (!camera || !ctag_pnp_solve(&camera->optics.camera, points, pixels, n, &seen, NULL))
    return FALSE;
  Rigid from_camera = ctag_rigid_invert(&camera->place);
  instant->pose = ctag_rigid_compose(&from_camera, &seen);
  return TRUE;
}

guint ctag_use_evenly(CtagBatch *batch, guint most)
{
  guint n = batch->instants->len, n_used = 0;
  for (guint i = 0; i < n; i++)
    n_used += ctag_batch_instant(batch, i)->is_used = (gsize)i * most >= (gsize)n_used * n;
  return n_used;
}

/* Of the views that gave equations. */
typedef struct {
  guint n_points, n_columns, n_outliers;
  gdouble rms;   /* px, without strays; infinite for no views */
  gdouble error; /* the same with them */
} Tally;

static Tally tally(const CtagInstant *instant)
{
  Tally sum = {0};
  for (const CtagView *view = instant->views; view < instant->views + instant->n_views; view++) {
    if (!isfinite(view->rms))
      continue;
    sum.n_points += view->sighting->n_points;
    sum.n_columns += view->sighting->n_columns;
    sum.n_outliers += view->n_outliers;
    sum.rms += view->sighting->n_points * square(view->rms);
    sum.error += view->sighting->n_points * square(MAX(view->rms, view->own_rms));
  }
  sum.rms = sum.n_points ? sqrt(sum.rms / sum.n_points) : INFINITY;
  sum.error = sum.n_points ? sqrt(sum.error / sum.n_points) : INFINITY;
  return sum;
}

static GPtrArray *list_used(const CtagBatch *batch)
{
  GPtrArray *used = g_ptr_array_new();
  for (guint i = 0; i < batch->instants->len; i++)
    if (ctag_batch_instant(batch, i)->is_used)
      g_ptr_array_add(used, ctag_batch_instant(batch, i));
  return used;
}

gdouble ctag_usual_error(const CtagBatch *batch)
{
  g_autoptr(GPtrArray) used = list_used(batch);
  g_autofree gdouble *errors = g_new(gdouble, used->len);
  for (guint i = 0; i < used->len; i++)
    errors[i] = tally(used->pdata[i]).error;
  return used->len ? ctag_median(errors, used->len) : INFINITY;
}

guint ctag_drop_poor_instants(CtagBatch *batch)
{
  gdouble limit = MAX(POOR_RATIO * ctag_usual_error(batch), LEAST_POOR_ERROR);
  guint n = 0;
  for (guint i = 0; i < batch->instants->len; i++) {
    CtagInstant *instant = ctag_batch_instant(batch, i);
    n += instant->is_used &= tally(instant).error < limit;
  }
  return n;
}

/* How far the object has turned, and moved across the view, radians. */
static gdouble movement(const CtagInstant *from, const CtagInstant *to)
{
  return vec3_length(ctag_rotation_difference(to->pose.rotation, from->pose.rotation)) +
         vec3_distance(vec3_unit(rigid_apply(&to->pose, to->pivot)),
                       vec3_unit(rigid_apply(&from->pose, to->pivot)));
}

/* Blur shows as edges that disagree with the shape, so the fit stands for sharpness. */
static gdouble doubt_of(const CtagInstant *instant)
{
  Tally sum = tally(instant);
  return sum.error / MAX(sum.n_points, 1);
}

static void keep_sharpest(CtagBatch *batch, guint most)
{
  g_autoptr(GPtrArray) used = list_used(batch);
  g_autofree gdouble *travel = g_new0(gdouble, used->len);
  g_autofree CtagInstant **best = g_new0(CtagInstant *, most);
  for (guint i = 1; i < used->len; i++)
    travel[i] = travel[i - 1] + movement(used->pdata[i - 1], used->pdata[i]) + FLT_EPSILON;
  for (guint i = 0; i < used->len; i++) {
    CtagInstant *instant = used->pdata[i],
                **place = &best[MIN((guint)(most * travel[i] / travel[used->len - 1]), most - 1)];
    instant->is_used = !*place || doubt_of(instant) < doubt_of(*place);
    if (instant->is_used && *place)
      (*place)->is_used = FALSE;
    *place = instant->is_used ? instant : *place;
  }
}

void ctag_start_used_instants(CtagBatch *batch)
{
  for (guint i = 0; i < batch->instants->len; i++) {
    CtagInstant *instant = ctag_batch_instant(batch, i);
    instant->is_used = instant->is_used && ctag_start_instant(instant);
  }
}

void ctag_choose_instants(CtagBatch *batch, guint most)
{
  guint n_used = ctag_use_evenly(batch, CANDIDATES * most);
  ctag_start_used_instants(batch);
  ctag_batch_solve_poses(batch);
  /* Of a few, a poor fit may be the first guess's fault, so all get their chance. */
  if (n_used > most && ctag_drop_poor_instants(batch) > most)
    keep_sharpest(batch, most);
}

gboolean ctag_check_agreement(const CtagBatch *batch, gdouble worst, const gchar *advice,
                              GError **error)
{
  g_autoptr(GPtrArray) used = list_used(batch);
  gdouble pixels = 0, heights = 0;
  for (guint i = 0; i < used->len; i++) {
    const CtagInstant *instant = used->pdata[i];
    const Vec2 *side = instant->views[0].sighting->columns[0].corner[0];
    gdouble share = tally(instant).error / used->len;
    pixels += share;
    heights += share / vec2_length(vec2_sub(side[1], side[0]));
  }
  return heights < worst || ctag_refuse(error, "the views disagree by %.1f px; %s", pixels, advice);
}

void ctag_report_views(const CtagBatch *batch, GVariantDict *fields)
{
  g_autoptr(GPtrArray) used = list_used(batch);
  GVariantBuilder views;
  g_variant_builder_init(&views, G_VARIANT_TYPE("a(uud)"));
  Tally sum = {0};
  for (guint i = 0; i < used->len; i++) {
    const CtagInstant *instant = used->pdata[i];
    Tally own = tally(instant);
    if (own.n_points == 0)
      continue;
    sum.rms += own.n_points * square(own.rms);
    sum.n_points += own.n_points;
    sum.n_outliers += own.n_outliers;
    g_variant_builder_add(&views, "(uud)", instant->frame, own.n_columns, own.rms);
  }
  g_variant_dict_insert(fields, "rms", "d", sqrt(sum.rms / MAX(sum.n_points, 1)));
  g_variant_dict_insert(fields, "outliers", "u", sum.n_outliers);
  g_variant_dict_insert(fields, "frames", "u", batch->instants->len);
  g_variant_dict_insert_value(fields, "views", g_variant_builder_end(&views));
}

void ctag_report_readout(const CtagBatch *batch, GVariantDict *fields)
{
  const CtagOptics *optics = &((CtagBatchCamera *)batch->cameras->pdata[0])->optics;
  if (optics->shutter == 0)
    return;
  gboolean across = optics->shutters[optics->shutter].sigma[CTAG_OPTIC_READOUT_X] > 0;
  g_variant_dict_insert(fields, "readout-time", "d",
                        (across && optics->camera.fx < 0 ? -1 : 1) *
                            optics->camera.readout[!across]);
  g_variant_dict_insert(fields, "readout-time-sigma", "d",
                        1e3 * ctag_optics_sigma(optics, CTAG_OPTIC_READOUT_X + !across));
  g_variant_dict_insert(fields, "readout-across", "b", across);
}
