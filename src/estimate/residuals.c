#include "estimate/residuals.h"

#include "pose/lens.h"

void ctag_residuals_clear(CtagResiduals *residuals)
{
  g_free(residuals->memory);
  *residuals = (CtagResiduals){0};
}

static void reserve(CtagResiduals *residuals, guint n)
{
  residuals->n = n;
  if (n <= residuals->room)
    return;
  /* An odd number of whole vectors keeps the arrays aligned, and off each other's cache lines. */
  gsize room = residuals->room = n / 4 * 8 + 4;
  g_free(residuals->memory);
  residuals->memory = g_new(gdouble, room * (CTAG_N_SLOPES + 4) + 3);
  gsize misalignment = (gsize)residuals->memory % sizeof(CtagDouble4) / sizeof(gdouble);
  gdouble *next = residuals->values = residuals->memory + (4 - misalignment) % 4;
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
  gsize first;
  CtagPlaces places;
  CtagProjections seen;
  gdouble measured[2][CTAG_BATCH], normal[2][CTAG_BATCH], when[2][CTAG_BATCH];
  CtagVec3s arm, speed, by_flaw[CTAG_N_FLAWS];
  CtagVec3s in_tag; /* the slopes by the point, in the tag's axes */
  Vec3 by_term[CTAG_BATCH][CTAG_N_TERMS];
} Batch;

static void place_on_print(const CtagValues *belief, const CtagResiduals *residuals,
                           const CtagEdgePoint *edges, gsize n, Batch *batch)
{
  CtagPlaces *places = &batch->places;
  places->n = 0;
  for (gsize i = 0; i < n; i++) {
    ctag_places_add(places, edges[i].column, edges[i].s, edges[i].v);
    batch->normal[0][i] = edges[i].normal.x;
    batch->normal[1][i] = edges[i].normal.y;
    batch->measured[0][i] = edges[i].pixel.x;
    batch->measured[1][i] = edges[i].pixel.y;
  }
  ctag_surface_locate(belief->surface, &belief->print, places,
                      residuals->moves[CTAG_BY_FLAW] ? batch->by_flaw : NULL);
  for (gsize i = 0; i < n; i++) {
    const gdouble *saved = ctag_remainder_saved(belief->surface, edges[i].column);
    if (!residuals->moves[CTAG_BY_TERM] && !belief->remainder && !saved)
      continue;
    CtagSurfacePoint at = ctag_places_get(places, i);
    ctag_remainder_moves(belief->surface, &at, edges[i].s, edges[i].v, batch->by_term[i]);
    if (saved)
      at.point = ctag_remainder_apply(at.point, batch->by_term[i], saved);
    if (belief->remainder)
      at.point = ctag_remainder_apply(at.point, batch->by_term[i],
                                      belief->remainder + CTAG_N_TERMS * edges[i].column);
    ctag_batch_set(&places->point, i, at.point);
  }
}

/* To where the points are before the camera when their pixels are read. */
CTAG_INLINE void move_to_camera(const Frame *frame, Velocity velocity, Batch *restrict batch)
{
  const CtagCamera *camera = &frame->belief->optics->camera;
  for (gsize i = 0; i < batch->places.n; i++) {
    Vec2 when = ctag_camera_readout_share(
        camera, vec2_sub(vec2(batch->measured[0][i], batch->measured[1][i]), frame->window));
    Vec3 point = rigid_apply(frame->pose, ctag_batch_get(&batch->places.point, i)),
         arm = vec3_sub(point, frame->centre), speed = velocity_of_point(&velocity, arm);
    ctag_batch_set(&batch->seen.point, i,
                   vec3_step(point, speed,
                             1e-3 * vec2_dot(when, vec2(camera->readout[0], camera->readout[1]))));
    ctag_batch_set(&batch->arm, i, arm);
    ctag_batch_set(&batch->speed, i, speed);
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

CTAG_INLINE void set_motion_slopes(const Frame *frame, Batch *batch, const CtagResiduals *residuals)
{
  gdouble *const *by = residuals->by;
  CTAG_INDEPENDENT
  for (gsize i = 0, index = batch->first; i < batch->places.n; i++, index++) {
    Vec2 when = vec2(batch->when[0][i], batch->when[1][i]),
         normal = vec2(batch->normal[0][i], batch->normal[1][i]);
    residuals->values[index] =
        vec2_dot(normal, vec2_sub(ctag_projected_pixel(&batch->seen, i),
                                  vec2(batch->measured[0][i], batch->measured[1][i])));
    Vec3 shift = ctag_projected_slopes(&batch->seen, i, normal),
         turn = vec3_cross(ctag_batch_get(&batch->arm, i), shift);
    /* A wrong velocity matters as much as the readout may be, not just as it is believed. */
    gdouble delay = vec2_dot(when, frame->readout_reach),
            speed = vec3_dot(shift, ctag_batch_get(&batch->speed, i));
    ctag_batch_set(&batch->in_tag, i, mat3_apply_transposed(frame->pose->rotation, shift));
    set_slopes(by + CTAG_BY_POSE, index, shift, 1);
    set_slopes(by + CTAG_BY_POSE + 3, index, turn, 1);
    set_slopes(by + CTAG_BY_VELOCITY, index, shift, delay);
    set_slopes(by + CTAG_BY_VELOCITY + 3, index, turn, delay);
    by[CTAG_BY_OPTIC + CTAG_OPTIC_READOUT_X][index] = when.x * speed;
    by[CTAG_BY_OPTIC + CTAG_OPTIC_READOUT_Y][index] = when.y * speed;
  }
}

CTAG_INLINE void set_other_slopes(const Frame *frame, const CtagEdgePoint *edges, Batch *batch,
                                  const CtagResiduals *residuals)
{
  gdouble *const *by = residuals->by;
  gsize first = batch->first, n = batch->places.n;
  for (gsize i = 0; i < n; i++) {
    for (guint k = 0; k < CTAG_N_POINT_BIASES; k++)
      by[CTAG_BY_BIAS + k][first + i] = edges[i].bias[k];
    for (guint k = 0; k < CTAG_N_TERMS && residuals->moves[CTAG_BY_TERM]; k++)
      by[CTAG_BY_TERM + k][first + i] =
          vec3_dot(ctag_batch_get(&batch->in_tag, i), batch->by_term[i][k]);
  }
  for (guint k = 0; k < CTAG_N_FLAWS && residuals->moves[CTAG_BY_FLAW + k]; k++) {
    gdouble *restrict slopes = by[CTAG_BY_FLAW + k] + first;
    for (gsize i = 0; i < n; i++)
      slopes[i] =
          vec3_dot(ctag_batch_get(&batch->in_tag, i), ctag_batch_get(&batch->by_flaw[k], i));
  }
  gdouble *by_lens[CTAG_OPTIC_READOUT_X];
  for (guint k = 0; k < CTAG_OPTIC_READOUT_X; k++)
    by_lens[k] = by[CTAG_BY_OPTIC + k] + first;
  if (frame->by_lens)
    ctag_optics_lens_slopes(frame->belief->optics, &batch->seen, batch->normal[0], batch->normal[1],
                            n, by_lens);
}

CTAG_INLINE void measure_batch(const Frame *frame, const CtagEdgePoint *edges,
                               Batch *restrict batch, const CtagResiduals *residuals,
                               gboolean *in_front)
{
  move_to_camera(frame, residuals->velocity, batch);
  if (!(*in_front =
            ctag_lens_project_batch(&frame->belief->optics->camera, &batch->seen, batch->places.n)))
    return;
  set_motion_slopes(frame, batch, residuals);
  set_other_slopes(frame, edges, batch, residuals);
}

CTAG_DEFINE_WIDE(measure_widely, measure_batch,
                 (const Frame *frame, const CtagEdgePoint *edges, Batch *restrict batch,
                  const CtagResiduals *residuals, gboolean *in_front),
                 (frame, edges, batch, residuals, in_front))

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
  gboolean in_front = TRUE;
  for (batch.first = 0; batch.first < sighting->n_points && in_front; batch.first += CTAG_BATCH) {
    const CtagEdgePoint *edges = sighting->points + batch.first;
    place_on_print(belief, residuals, edges, MIN(sighting->n_points - batch.first, CTAG_BATCH),
                   &batch);
    measure_widely(&frame, edges, &batch, residuals, &in_front);
  }
  return in_front;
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
