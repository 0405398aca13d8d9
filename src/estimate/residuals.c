#include "estimate/residuals.h"

#include "pose/lens.h"

void ctag_residuals_clear(CtagResiduals *residuals)
{
  g_free(residuals->values);
  *residuals = (CtagResiduals){0};
}

static void reserve(CtagResiduals *residuals, guint n)
{
  residuals->n = n;
  if (n <= residuals->room)
    return;
  /* An odd length keeps the arrays off each other's cache lines. */
  gsize room = residuals->room = 2 * n + 1;
  gdouble *next = residuals->values =
      g_renew(gdouble, residuals->values, room * (CTAG_N_SLOPES + 4));
  residuals->weights = next += room;
  for (guint i = 0; i < G_N_ELEMENTS(residuals->scratch); i++)
    residuals->scratch[i] = next += room;
  for (guint i = 0; i < CTAG_N_SLOPES; i++)
    residuals->by[i] = next += room;
}

/* What all points of a sighting share. */
typedef struct {
  const CtagValues *belief;
  const Rigid *pose;
  Vec3 centre;        /* of the surface, in the camera's frame */
  Vec2 readout_reach; /* seconds */
  Vec2 window;
  gboolean by_lens;
} Frame;

/* Some of a sighting's points. Each step takes them all, and the middle ones in vectors. */
typedef struct {
  gsize first, n;
  CtagProjections seen;
  gdouble arm[3][CTAG_BATCH], speed[3][CTAG_BATCH], when[2][CTAG_BATCH];
  gdouble measured[2][CTAG_BATCH];
  gdouble in_tag[3][CTAG_BATCH]; /* the slopes by the point, in the tag's axes */
  Vec3 by_flaw[CTAG_BATCH][CTAG_N_FLAWS], by_term[CTAG_BATCH][CTAG_N_TERMS];
} Batch;

static void place_on_print(const CtagValues *belief, const CtagResiduals *residuals,
                           const CtagEdgePoint *edges, Batch *batch)
{
  for (gsize i = 0; i < batch->n; i++) {
    const CtagEdgePoint *edge = &edges[i];
    CtagSurfacePoint at =
        ctag_surface_at(belief->surface, &belief->print, edge->column, edge->s, edge->v,
                        residuals->moves[CTAG_BY_FLAW] ? batch->by_flaw[i] : NULL);
    const gdouble *saved = ctag_remainder_saved(belief->surface, edge->column);
    if (residuals->moves[CTAG_BY_TERM] || belief->remainder || saved)
      ctag_remainder_moves(belief->surface, &at, edge->s, edge->v, batch->by_term[i]);
    if (saved)
      at.point = ctag_remainder_apply(at.point, batch->by_term[i], saved);
    if (belief->remainder)
      at.point = ctag_remainder_apply(at.point, batch->by_term[i],
                                      belief->remainder + CTAG_N_TERMS * edge->column);
    ctag_batch_set(batch->seen.point, i, at.point);
    batch->seen.normal[0][i] = edge->normal.x;
    batch->seen.normal[1][i] = edge->normal.y;
    batch->measured[0][i] = edge->pixel.x;
    batch->measured[1][i] = edge->pixel.y;
  }
}

/* To where the points are before the camera when their pixels are read. */
static void move_to_camera(const Frame *frame, Velocity velocity, Batch *restrict batch)
{
  const CtagCamera *camera = &frame->belief->optics->camera;
  for (gsize i = 0; i < batch->n; i++) {
    Vec2 when = ctag_camera_readout_share(
        camera, vec2_sub(vec2(batch->measured[0][i], batch->measured[1][i]), frame->window));
    Vec3 point = rigid_apply(frame->pose, ctag_batch_get(batch->seen.point, i)),
         arm = vec3_sub(point, frame->centre), speed = velocity_of_point(&velocity, arm);
    ctag_batch_set(batch->seen.point, i,
                   vec3_step(point, speed,
                             1e-3 * vec2_dot(when, vec2(camera->readout[0], camera->readout[1]))));
    ctag_batch_set(batch->arm, i, arm);
    ctag_batch_set(batch->speed, i, speed);
    batch->when[0][i] = when.x;
    batch->when[1][i] = when.y;
  }
}

static inline void set_slopes(gdouble *const *by, gsize index, Vec3 slopes, gdouble factor)
{
  by[0][index] = factor * slopes.x;
  by[1][index] = factor * slopes.y;
  by[2][index] = factor * slopes.z;
}

static void set_motion_slopes(const Frame *frame, Batch *batch, const CtagResiduals *residuals)
{
  CtagProjections *seen = &batch->seen;
  gdouble *const *by = residuals->by;
  CTAG_INDEPENDENT
  for (gsize i = 0, index = batch->first; i < batch->n; i++, index++) {
    residuals->values[index] = seen->normal[0][i] * (seen->pixel[0][i] - batch->measured[0][i]) +
                               seen->normal[1][i] * (seen->pixel[1][i] - batch->measured[1][i]);
    Vec2 when = vec2(batch->when[0][i], batch->when[1][i]);
    Vec3 shift = ctag_batch_get(seen->slopes, i),
         turn = vec3_cross(ctag_batch_get(batch->arm, i), shift);
    /* A wrong velocity matters as much as the readout may be, not just as it is believed. */
    gdouble delay = vec2_dot(when, frame->readout_reach),
            speed = vec3_dot(shift, ctag_batch_get(batch->speed, i));
    ctag_batch_set(batch->in_tag, i, mat3_apply_transposed(frame->pose->rotation, shift));
    set_slopes(by + CTAG_BY_POSE, index, shift, 1);
    set_slopes(by + CTAG_BY_POSE + 3, index, turn, 1);
    set_slopes(by + CTAG_BY_VELOCITY, index, shift, delay);
    set_slopes(by + CTAG_BY_VELOCITY + 3, index, turn, delay);
    by[CTAG_BY_OPTIC + CTAG_OPTIC_READOUT_X][index] = when.x * speed;
    by[CTAG_BY_OPTIC + CTAG_OPTIC_READOUT_Y][index] = when.y * speed;
  }
}

static void set_other_slopes(const Frame *frame, const CtagEdgePoint *edges, Batch *batch,
                             const CtagResiduals *residuals)
{
  gdouble *const *by = residuals->by;
  for (gsize i = 0, index = batch->first; i < batch->n; i++, index++) {
    for (guint k = 0; k < CTAG_N_POINT_BIASES; k++)
      by[CTAG_BY_BIAS + k][index] = edges[i].bias[k];
    if (frame->by_lens) {
      gdouble by_optic[CTAG_N_OPTICS];
      ctag_optics_lens_slopes(frame->belief->optics, ctag_batch_get(batch->seen.point, i),
                              vec2(batch->seen.pixel[0][i], batch->seen.pixel[1][i]),
                              edges[i].normal, by_optic);
      for (guint k = 0; k < CTAG_OPTIC_READOUT_X; k++)
        by[CTAG_BY_OPTIC + k][index] = by_optic[k];
    }
    Vec3 in_tag = ctag_batch_get(batch->in_tag, i);
    for (guint k = 0; k < CTAG_N_FLAWS && residuals->moves[CTAG_BY_FLAW]; k++)
      by[CTAG_BY_FLAW + k][index] = vec3_dot(in_tag, batch->by_flaw[i][k]);
    for (guint k = 0; k < CTAG_N_TERMS && residuals->moves[CTAG_BY_TERM]; k++)
      by[CTAG_BY_TERM + k][index] = vec3_dot(in_tag, batch->by_term[i][k]);
  }
}

gboolean ctag_residuals_measure(CtagResiduals *residuals, const CtagSighting *sighting,
                                const CtagValues *belief, const Rigid *pose, gboolean by_flaws,
                                gboolean by_terms)
{
  const CtagOptics *optics = belief->optics;
  Frame frame = {.belief = belief,
                 .pose = pose,
                 .centre = rigid_apply(pose, belief->surface->centre),
                 .readout_reach = ctag_optics_readout_reach(optics),
                 .window = sighting->window};
  reserve(residuals, sighting->n_points);
  for (guint k = 0; k < CTAG_BY_VELOCITY; k++)
    residuals->moves[k] = TRUE;
  for (guint k = 0; k < 6; k++)
    residuals->moves[CTAG_BY_VELOCITY + k] =
        sighting->flow.sigma[0] > 0 && vec2_length(frame.readout_reach) > 0;
  for (guint k = 0; k < CTAG_N_FLAWS; k++)
    residuals->moves[CTAG_BY_FLAW + k] =
        by_flaws && (k < CTAG_N_SLIDES || !belief->surface->from_model);
  for (guint k = 0; k < CTAG_N_OPTICS; k++) {
    residuals->moves[CTAG_BY_OPTIC + k] = optics->widest[k] > 0;
    frame.by_lens |= optics->widest[k] > 0 && k < CTAG_OPTIC_READOUT_X;
  }
  for (guint k = 0; k < CTAG_N_TERMS; k++)
    residuals->moves[CTAG_BY_TERM + k] = by_terms;

  residuals->velocity = sighting->flow.depth == 0
                            ? (Velocity){0}
                            : ctag_flow_velocity(&sighting->flow, &optics->camera, belief->surface,
                                                 &belief->print, pose);
  Batch batch;
  for (batch.first = 0; batch.first < sighting->n_points; batch.first += CTAG_BATCH) {
    const CtagEdgePoint *edges = sighting->points + batch.first;
    batch.n = MIN(sighting->n_points - batch.first, CTAG_BATCH);
    place_on_print(belief, residuals, edges, &batch);
    move_to_camera(&frame, residuals->velocity, &batch);
    if (!ctag_lens_project_batch(&optics->camera, &batch.seen, batch.n))
      return FALSE;
    set_motion_slopes(&frame, &batch, residuals);
    set_other_slopes(&frame, edges, &batch, residuals);
  }
  return TRUE;
}

guint ctag_residuals_term_slopes(const CtagResiduals *residuals, const CtagSighting *sighting,
                                 guint *columns, CtagSlopes *slopes)
{
  guint n = 0;
  for (guint first = 0, end = 0; first < residuals->n && residuals->moves[CTAG_BY_TERM];
       first = end, n++) {
    columns[n] = sighting->points[first].column;
    while (end < residuals->n && sighting->points[end].column == columns[n])
      end++;
    for (guint k = 0; k < CTAG_N_TERMS; k++)
      slopes[CTAG_N_TERMS * n + k] = (CtagSlopes){residuals->by[CTAG_BY_TERM + k], first, end};
  }
  return n;
}
