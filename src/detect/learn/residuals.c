#include "detect/learn/residuals.h"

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
  const CtagBelief *belief;
  const Rigid *pose;
  Vec3 centre;        /* of the surface, in the camera's frame */
  Vec2 readout_reach; /* seconds */
  gboolean by_lens;
} Frame;

static void set_slopes(CtagResiduals *residuals, guint first, guint index, Vec3 slopes,
                       gdouble factor)
{
  residuals->by[first][index] = factor * slopes.x;
  residuals->by[first + 1][index] = factor * slopes.y;
  residuals->by[first + 2][index] = factor * slopes.z;
}

static gboolean measure_point(const Frame *frame, const CtagEdgePoint *edge, guint index,
                              CtagResiduals *residuals)
{
  const CtagBelief *belief = frame->belief;
  const CtagCamera *camera = &belief->optics->camera;
  gboolean by_flaws = residuals->moves[CTAG_BY_FLAW], by_terms = residuals->moves[CTAG_BY_TERM];
  Vec3 by_flaw[CTAG_N_FLAWS], by_term[CTAG_N_TERMS], jacobian[2];
  CtagSurfacePoint at = ctag_surface_at(belief->surface, &belief->print, edge->column, edge->s,
                                        edge->v, by_flaws ? by_flaw : NULL);
  if (by_terms || belief->remainder)
    ctag_remainder_moves(belief->surface, &at, edge->s, edge->v, by_term);
  if (belief->remainder)
    at.point =
        ctag_remainder_apply(at.point, by_term, belief->remainder + CTAG_N_TERMS * edge->column);

  /* When the edge was read, in readouts across and down after the frame's middle. */
  Vec2 when = vec2((edge->pixel.x + 0.5) / camera->width - 0.5,
                   (edge->pixel.y + 0.5) / camera->height - 0.5),
       pixel;
  Vec3 point = rigid_apply(frame->pose, at.point), arm = vec3_sub(point, frame->centre),
       speed = velocity_of_point(&residuals->velocity, arm);
  point =
      vec3_step(point, speed, 1e-3 * vec2_dot(when, vec2(camera->readout[0], camera->readout[1])));
  if (!ctag_camera_to_pixel(camera, point, &pixel, jacobian))
    return FALSE;
  residuals->values[index] = vec2_dot(edge->normal, vec2_sub(pixel, edge->pixel));

  Vec3 shift = vec3_step(vec3_scale(jacobian[0], edge->normal.x), jacobian[1], edge->normal.y),
       turn = vec3_cross(arm, shift), in_tag = mat3_apply_transposed(frame->pose->rotation, shift);
  set_slopes(residuals, CTAG_BY_POSE, index, shift, 1);
  set_slopes(residuals, CTAG_BY_POSE + 3, index, turn, 1);
  for (guint k = 0; k < CTAG_N_POINT_BIASES; k++)
    residuals->by[CTAG_BY_BIAS + k][index] = edge->bias[k];
  if (residuals->moves[CTAG_BY_VELOCITY]) {
    /* A wrong velocity matters as much as the readout may be, not just as it is believed. */
    set_slopes(residuals, CTAG_BY_VELOCITY, index, shift, vec2_dot(when, frame->readout_reach));
    set_slopes(residuals, CTAG_BY_VELOCITY + 3, index, turn, vec2_dot(when, frame->readout_reach));
  }
  residuals->by[CTAG_BY_OPTIC + CTAG_OPTIC_READOUT_X][index] = when.x * vec3_dot(shift, speed);
  residuals->by[CTAG_BY_OPTIC + CTAG_OPTIC_READOUT_Y][index] = when.y * vec3_dot(shift, speed);
  if (frame->by_lens) {
    gdouble by_optic[CTAG_N_OPTICS];
    ctag_optics_lens_slopes(belief->optics, point, edge->normal, shift, by_optic);
    for (guint k = 0; k < CTAG_OPTIC_READOUT_X; k++)
      residuals->by[CTAG_BY_OPTIC + k][index] = by_optic[k];
  }
  for (guint k = 0; k < CTAG_N_FLAWS && by_flaws; k++)
    residuals->by[CTAG_BY_FLAW + k][index] = vec3_dot(in_tag, by_flaw[k]);
  for (guint k = 0; k < CTAG_N_TERMS && by_terms; k++)
    residuals->by[CTAG_BY_TERM + k][index] = vec3_dot(in_tag, by_term[k]);
  return TRUE;
}

gboolean ctag_residuals_measure(CtagResiduals *residuals, const CtagObservation *observation,
                                const CtagBelief *belief, const Rigid *pose, gboolean by_flaws,
                                gboolean by_terms)
{
  const CtagOptics *optics = belief->optics;
  const CtagSighting *sighting = observation->sighting;
  Frame frame = {belief, pose, rigid_apply(pose, belief->surface->centre),
                 ctag_optics_readout_reach(optics)};
  reserve(residuals, sighting->n_points);
  for (guint k = 0; k < CTAG_BY_VELOCITY; k++)
    residuals->moves[k] = TRUE;
  for (guint k = 0; k < 6; k++)
    residuals->moves[CTAG_BY_VELOCITY + k] =
        observation->flow.sigma[0] > 0 && vec2_length(frame.readout_reach) > 0;
  for (guint k = 0; k < CTAG_N_FLAWS; k++)
    residuals->moves[CTAG_BY_FLAW + k] =
        by_flaws && (k < CTAG_N_SLIDES || !belief->surface->from_model);
  for (guint k = 0; k < CTAG_N_OPTICS; k++) {
    residuals->moves[CTAG_BY_OPTIC + k] = optics->widest[k] > 0;
    frame.by_lens |= optics->widest[k] > 0 && k < CTAG_OPTIC_READOUT_X;
  }
  for (guint k = 0; k < CTAG_N_TERMS; k++)
    residuals->moves[CTAG_BY_TERM + k] = by_terms;

  residuals->velocity = observation->flow.depth == 0
                            ? (Velocity){0}
                            : ctag_flow_velocity(&observation->flow,
                                                 &(CtagPlacement){&optics->camera, belief->surface,
                                                                  belief->print, *pose});
  for (guint i = 0; i < sighting->n_points; i++)
    if (!measure_point(&frame, &sighting->points[i], i, residuals))
      return FALSE;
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
