/* What a tag's poses in neighbouring frames say of each other. Movement is smooth, so what is rough
 * in them is the frames' noise, or the work of a shutter that was not allowed for. */
#pragma once

#include "estimate/online.h"

/* The frames on either side of a pose that count. More hardly lower its noise, and more often hold
 * a jerk, which forbids smoothing. */
#define CTAG_MOVEMENT_REACH 8
#define CTAG_MOVEMENT_SPAN (2 * CTAG_MOVEMENT_REACH + 1)

/* One frame's pose. Steps and errors are those of the surface's centre. */
typedef struct {
  gboolean has_pose;
  gdouble time;
  Rigid pose;
  Vec3 centre;
  gdouble noise[36];
  gdouble by_readout[2][6]; /* how a second of it along x and y distorts the pose */
} CtagMoment;

/* Poses a sighting by what is believed now, and learns nothing from it. */
CtagMoment ctag_moment_new(CtagLearner *learner, const CtagSettings *settings, guint id,
                           CtagSighting *sighting, gdouble time);

/* Moments of one tag, in any order but for the first, which is the one in question. */
typedef struct {
  guint n;
  const CtagMoment *moments[CTAG_MOVEMENT_SPAN];
} CtagMovement;

/* Sets the step that takes the likely noise out of the first moment's pose. */
void ctag_movement_steady(const CtagMovement *movement, gdouble step[6]);

#define CTAG_N_TRIED_READOUTS 61

/* -2 ln of the chance of some movements, for readouts along x and y round the believed ones. */
typedef struct {
  guint n_movements;
  gdouble surprise[2][CTAG_N_TRIED_READOUTS];
} CtagReadoutEvidence;

/* Whether the edges have left so much doubt of the readout that movements may lessen it. */
gboolean ctag_memory_needs_readout(const CtagMemory *memory);

/* The movements must share no frames, and the beliefs must not change until they have been taught.
 */
void ctag_readout_evidence_add(CtagReadoutEvidence *evidence, const CtagMovement *movement);
void ctag_readout_evidence_teach(const CtagReadoutEvidence *evidence, CtagMemory *memory);
