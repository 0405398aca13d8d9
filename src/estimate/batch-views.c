/* From results to the batch driver's views. */
#include "detect/fit/pnp.h"
#include "estimate/batch.h"
#include "pose/surface-model.h"

/* What a corner claims across a bar's side and across its end, px. A fit finds the rest. */
#define SIDE_SIGMA 0.02
#define END_SIGMA 0.03
/* How far ink seems to spread, px. */
#define BIAS_SIGMA 0.3
/* A column narrower than this has no measurable corners, px. */
#define LEAST_WIDTH 0.5
/* One narrower than this share of its tag's widest blurs into the outline. */
#define LEAST_RELATIVE_WIDTH 0.25
/* One column is too narrow to say how the object is turned about it. */
#define LEAST_COLUMNS 2

CtagCamera ctag_result_frame_camera(const CtagResult *result)
{
  CtagCamera camera = *result->camera;
  camera.width = result->width;
  camera.height = result->height;
  return result->mirrored ? ctag_camera_flip(&camera) : camera;
}

static Vec2 corner_of(const CtagColumn *column, guint side, guint end)
{
  CtagPoint corner = column->corners[ctag_corner_at[side][end]];
  return vec2(corner.x, corner.y);
}

/* 0 when a corner is beyond the frame, and so was inferred rather than measured. */
static gdouble width_of(const CtagResult *result, const CtagColumn *column)
{
  for (const CtagPoint *at = column->corners; at < column->corners + CTAG_CORNERS_PER_COLUMN; at++)
    if (!(at->x >= 0 && at->y >= 0 && at->x <= result->width - 1 && at->y <= result->height - 1))
      return 0;
  Vec2 down = vec2_unit(vec2_sub(corner_of(column, 0, 3), corner_of(column, 0, 0)));
  return fabs(vec2_cross(down, vec2_sub(corner_of(column, 1, 1), corner_of(column, 0, 1))));
}

/* A corner lies on two edges, each of which runs to a neighbour. */
static void add_corner(CtagSighting *sighting, const CtagSurface *surface, const CtagColumn *column,
                       guint side, guint end)
{
  Vec2 pixel = corner_of(column, side, end),
       toward[2] = {vec2_sub(corner_of(column, side, end ^ 1), pixel),
                    vec2_sub(corner_of(column, !side, end), pixel)};
  for (guint edge = 0; edge < 2; edge++) {
    Vec2 normal = vec2_unit(vec2_perp(toward[edge]));
    CtagEdgePoint *point = &sighting->points[sighting->n_points++];
    *point =
        (CtagEdgePoint){.column = column->index,
                        .s = (gfloat)side,
                        .v = (gfloat)surface->columns[column->index].height[side][end],
                        .pixel = pixel,
                        .normal = vec2_scale(normal, vec2_dot(normal, toward[!edge]) > 0 ? -1 : 1),
                        .variance = (gfloat)square(edge ? END_SIGMA : SIDE_SIGMA)};
    point->bias[edge ? CTAG_END_BIAS : CTAG_SIDE_BIAS] = 1;
  }
}

static CtagSighting *sight_corners(const CtagResult *result, const CtagTag *tag,
                                   const CtagSurface *surface)
{
  const CtagColumn *columns[CTAG_MAX_COLUMNS] = {0};
  gdouble widest = 0;
  for (const CtagColumn *column = tag->columns; column < tag->columns + tag->n_columns; column++) {
    if (column->index >= surface->n_columns || !surface->columns[column->index].known)
      continue;
    columns[column->index] = column;
    widest = MAX(widest, width_of(result, column));
  }
  guint room = MIN(tag->n_columns, surface->n_columns);
  CtagSighting *sighting = ctag_sighting_new_empty(room, 2 * CTAG_CORNERS_PER_COLUMN * room);
  sighting->bias_sigma[CTAG_SIDE_BIAS] = sighting->bias_sigma[CTAG_END_BIAS] = BIAS_SIGMA;
  for (guint i = 0; i < surface->n_columns; i++) {
    if (!columns[i] ||
        !(width_of(result, columns[i]) >= MAX(LEAST_WIDTH, LEAST_RELATIVE_WIDTH * widest)))
      continue;
    CtagSeenColumn *seen = &sighting->columns[sighting->n_columns++];
    seen->column = i;
    for (guint k = 0; k < 4; k++)
      seen->corner[k / 2][k % 2] = corner_of(columns[i], k / 2, 3 * (k % 2));
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++)
      add_corner(sighting, surface, columns[i], k / 4, k % 4);
  }
  return sighting;
}

/* A detector has only the corners of a column that its model lacks. */
static gboolean has_all_edges(const CtagResult *result, const CtagTagEntry *entry,
                              const CtagSurface *surface)
{
  const CtagModel *model = result->settings ? result->settings->model : NULL;
  const CtagTag *tag = &entry->tag;
  for (guint i = 0;
       model && ctag_model_get_anchor(model, tag->id, NULL, NULL) && i < tag->n_columns; i++) {
    guint column = tag->columns[i].index;
    if (column < surface->n_columns && surface->columns[column].known &&
        !ctag_model_has_column(model, tag->id, column))
      return FALSE;
  }
  return entry->sighting != NULL;
}

/* A copy with only the columns that the surface has. */
static CtagSighting *sight_edges(const CtagSighting *whole, const CtagSurface *surface)
{
  CtagSighting *sighting = ctag_sighting_copy(whole, vec2(0, 0));
  sighting->n_columns = sighting->n_points = 0;
  sighting->flow = (CtagFlow){0};
  for (guint i = 0; i < whole->n_columns; i++)
    if (whole->columns[i].column < surface->n_columns &&
        surface->columns[whole->columns[i].column].known)
      sighting->columns[sighting->n_columns++] = whole->columns[i];
  for (guint i = 0; i < whole->n_points; i++)
    if (whole->points[i].column < surface->n_columns &&
        surface->columns[whole->points[i].column].known)
      sighting->points[sighting->n_points++] = whole->points[i];
  return sighting;
}

gboolean ctag_view_find_start(const CtagView *view)
{
  const CtagBatchPrint *print = view->print;
  CtagSighting *sighting = view->sighting;
  Vec3 points[4 * CTAG_MAX_COLUMNS];
  Vec2 pixels[4 * CTAG_MAX_COLUMNS];
  guint n = 0;
  for (; n < 4 * sighting->n_columns; n++) {
    const CtagSeenColumn *seen = &sighting->columns[n / 4];
    points[n] =
        ctag_surface_at(&print->surface, &print->print, seen->column, n >> 1 & 1, n & 1, NULL)
            .point;
    pixels[n] = seen->corner[n >> 1 & 1][n & 1];
  }
  sighting->start.print = print->print;
  return sighting->n_columns >= LEAST_COLUMNS && sighting->n_points > 0 &&
         ctag_pnp_solve(&view->camera->optics.camera, points, pixels, n, &sighting->start.pose,
                        NULL);
}

void ctag_instant_start_from(CtagInstant *instant, const CtagView *view)
{
  Rigid seen = view->sighting->start.pose, from_camera = ctag_rigid_invert(&view->camera->place),
        to_print = ctag_rigid_invert(&view->print->place);
  seen.translation = vec3_scale(seen.translation, exp(view->print->size));
  seen = ctag_rigid_compose(&seen, &to_print);
  instant->pose = ctag_rigid_compose(&from_camera, &seen);
}

const CtagTagEntry *ctag_result_find_only(const CtagResult *result, guint id)
{
  const CtagTagEntry *found = NULL;
  for (guint i = 0; result && i < result->n_tags; i++) {
    if (result->tags[i].tag.id == id && found)
      return NULL;
    found = result->tags[i].tag.id == id ? &result->tags[i] : found;
  }
  return found;
}

static void add_flows(CtagView *views, guint n)
{
  g_autoptr(GPtrArray) seen = g_ptr_array_new();
  for (guint i = 0; i < n; i++)
    if (views[i].sighting && !isnan(views[i].time))
      g_ptr_array_add(seen, &views[i]);
  for (guint i = 0; i < seen->len; i++) {
    CtagSighting *sightings[5] = {0};
    gdouble times[5] = {0};
    for (guint k = MAX(i, 2) - i; k < 5 && i + k - 2 < seen->len; k++) {
      sightings[k] = ((CtagView *)seen->pdata[i + k - 2])->sighting;
      times[k] = ((CtagView *)seen->pdata[i + k - 2])->time;
    }
    CtagView *view = seen->pdata[i];
    view->sighting->flow =
        ctag_flow_between(sightings, times, &view->print->surface, &view->camera->optics.camera);
  }
}

void ctag_views_from_results(CtagResult *const *results, guint n, CtagBatchPrint *print,
                             CtagBatchCamera *camera, CtagView *views)
{
  for (guint i = 0; i < n; i++) {
    const CtagResult *result = results[i];
    const CtagTagEntry *entry = ctag_result_find_only(result, print->id);
    CtagView *view = &views[i];
    *view = (CtagView){.print = print, .camera = camera, .rms = INFINITY, .own_rms = INFINITY};
    if (!entry || result->is_repeat)
      continue;
    view->time = result->timestamp < 0         ? NAN
                 : isnan(result->capture_time) ? 1e-9 * (gdouble)result->timestamp
                                               : result->capture_time;
    view->sighting = has_all_edges(result, entry, &print->surface)
                         ? sight_edges(entry->sighting, &print->surface)
                         : sight_corners(result, &entry->tag, &print->surface);
    if (!ctag_view_find_start(view))
      g_clear_pointer(&view->sighting, ctag_sighting_unref);
  }
  add_flows(views, n);
}
