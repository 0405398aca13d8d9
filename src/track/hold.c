#include "track/hold.h"

/* Edges that lie further from the held ones than their own scatter and this have moved, px. A
 * smaller knock is averaged away. */
#define LEAST_KNOCK 0.15
/* A finger that crosses an edge disturbs fewer sightings in a row than this. */
#define SIGHTINGS_OF_A_KNOCK 3
/* The mean is steady after so many frames, and forgets over so many, as a tripod creeps. */
#define STEADY_FRAMES 15
#define REMEMBERED_FRAMES 300.0
/* A sighting with this many times the held one's edges takes its place, and one with less than this
 * share of them is not averaged: its errors are other ones, and do not shrink. */
#define FULLER 1.2
#define LEAST_SHARE 0.5
/* A fused pose has moved beyond this chi-square, with so much slack in mm and radians. */
#define KNOCK_CHI2 30.0
static const gdouble knock_slack[2] = {0.05, 0.001};

void ctag_hold_clear(CtagHold *hold)
{
  g_clear_pointer(&hold->sighting, ctag_sighting_unref);
  *hold = (CtagHold){.id = hold->id};
}

gboolean ctag_hold_is_steady(const CtagHold *hold)
{
  return hold->n_averaged >= STEADY_FRAMES && hold->n_astray == 0;
}

gboolean ctag_sighting_is_fuller(const CtagSighting *sighting, const CtagSighting *other)
{
  return sighting->n_points > FULLER * other->n_points;
}

static void follow_beliefs(CtagHold *hold, CtagLearner *learner, const CtagSettings *settings)
{
  if (!hold->sighting || hold->version == learner->memory.version)
    return;
  hold->version = learner->memory.version;
  CtagTagFit again = {.print = ctag_memory_recall(&learner->memory, settings, hold->id),
                      .sighting = hold->sighting};
  ctag_learner_judge(learner, settings, &again);
  if (again.fitness != CTAG_FITS)
    return;
  gdouble step[6];
  ctag_pose_difference(&again.estimate.pose, &hold->of_sighting.pose, hold->mean.base, step);
  hold->mean.pose = ctag_rigid_step(&hold->mean.pose, hold->mean.base, step);
  hold->of_sighting = again.estimate;
}

/* Compares the poses where the edges are, since a small tag leaves the rest of its pose vague. */
static gboolean is_astray(const CtagHold *hold, const CtagCamera *camera, const CtagTagFit *seen)
{
  const CtagSighting *sighting = seen->sighting;
  gdouble squares = 0;
  for (const CtagEdgePoint *edge = sighting->points; edge < sighting->points + sighting->n_points;
       edge++) {
    Vec3 point =
        ctag_surface_at(&seen->print->surface, &seen->flaws, edge->column, edge->s, edge->v, NULL)
            .point;
    Vec2 now, held;
    if (!ctag_camera_to_pixel(camera, rigid_apply(&seen->estimate.pose, point), &now, NULL) ||
        !ctag_camera_to_pixel(camera, rigid_apply(&hold->mean.pose, point), &held, NULL))
      return TRUE;
    squares += square(vec2_dot(edge->normal, vec2_sub(now, held)));
  }
  return sqrt(squares / sighting->n_points) >
         LEAST_KNOCK + MAX(seen->estimate.rms, hold->of_sighting.rms);
}

static void average(CtagHold *hold, const CtagTagFit *seen, guint64 version)
{
  if (!hold->sighting || ctag_sighting_is_fuller(seen->sighting, hold->sighting)) {
    g_clear_pointer(&hold->sighting, ctag_sighting_unref);
    hold->sighting = ctag_sighting_ref(seen->sighting);
    hold->of_sighting = seen->estimate;
    hold->version = version;
  }
  if (seen->sighting->n_points < LEAST_SHARE * hold->sighting->n_points)
    return;
  const CtagEstimate *now = &seen->estimate;
  CtagEstimate frame = {.pose = now->pose, .base = now->base, .axis = now->axis};
  memcpy(frame.own, now->noise, sizeof frame.own);
  for (guint i = 0; i < 36; i++)
    hold->mean.own[i] *= 1 + 1 / REMEMBERED_FRAMES;
  hold->mean = hold->n_averaged ? ctag_estimate_fuse(&hold->mean, &frame) : frame;
  hold->n_averaged = MIN(hold->n_averaged + 1, STEADY_FRAMES);
}

void ctag_hold_update(CtagHold *hold, CtagLearner *learner, const CtagSettings *settings,
                      const CtagTagFit *seen)
{
  follow_beliefs(hold, learner, settings);
  hold->has_restarted = FALSE;
  if (seen) {
    gboolean has_moved = hold->sighting && is_astray(hold, &learner->memory.optics.camera, seen);
    hold->n_astray = has_moved ? hold->n_astray + 1 : 0;
    if (hold->n_astray == SIGHTINGS_OF_A_KNOCK) {
      ctag_hold_clear(hold);
      hold->has_restarted = TRUE;
    }
    if (hold->n_astray == 0)
      average(hold, seen, learner->memory.version);
  }
  hold->has_pose = hold->sighting != NULL;
  if (seen && hold->n_astray > 0) {
    hold->estimate = seen->estimate;
    return;
  }
  /* Much of what passes for noise is the same in each frame of a still scene, so the doubt stays.
   */
  hold->estimate = hold->of_sighting;
  hold->estimate.pose = hold->mean.pose;
  memcpy(hold->estimate.noise, hold->mean.own, sizeof hold->estimate.noise);
}

static gdouble spread_of(const CtagEstimate *estimate)
{
  return estimate->own[0] + estimate->own[7] + estimate->own[14];
}

void ctag_hold_follow(CtagHold *hold, const CtagEstimate *seen)
{
  hold->has_restarted = FALSE;
  if (!seen)
    return;
  gboolean has_moved =
      hold->has_pose && ctag_estimate_disagreement(&hold->mean, seen, knock_slack) > KNOCK_CHI2;
  hold->n_astray = has_moved ? hold->n_astray + 1 : 0;
  if (hold->n_astray == SIGHTINGS_OF_A_KNOCK) {
    ctag_hold_clear(hold);
    hold->has_restarted = TRUE;
  }
  hold->estimate = *seen;
  if (hold->n_astray > 0)
    return;
  for (guint i = 0; i < 36; i++)
    hold->mean.own[i] *= 1 + 1 / REMEMBERED_FRAMES;
  hold->mean = hold->has_pose ? ctag_estimate_fuse(&hold->mean, seen) : *seen;
  if (!hold->has_pose || spread_of(seen) < spread_of(&hold->of_sighting))
    hold->of_sighting = *seen;
  hold->has_pose = TRUE;
  hold->estimate = hold->of_sighting;
  hold->estimate.pose = hold->mean.pose;
}
