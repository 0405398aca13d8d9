/* How fast a tag moves, from its last few sightings. */
#pragma once

#include "pose/sighting.h"

#define CTAG_HISTORY_LENGTH 3

/* What a hand does, for each axis: mm and radians, a second and a second squared. These stand in
 * until a track is long enough to show its own errors. */
static const gdouble ctag_hand_speed[2] = {200, 1.5}, ctag_hand_acceleration[2] = {2000, 10};

/* A track's earlier sightings, the latest first. All zeros for none. */
typedef struct {
  guint length;
  CtagSighting *sightings[CTAG_HISTORY_LENGTH];
  gdouble times[CTAG_HISTORY_LENGTH]; /* seconds */
  gdouble variance[6];                /* of the velocities that it has given lately */
} CtagHistory;

void ctag_history_clear(CtagHistory *history);

/* Adds a sighting that was made through this surface and camera, and returns its flow. */
CtagFlow ctag_history_extend(CtagHistory *history, CtagSighting *sighting, gdouble time,
                             const CtagSurface *surface, const CtagCamera *camera);

/* The flow of the middle one of five sightings in a row, of which the others may be NULL. It was
 * made through this surface and camera. */
CtagFlow ctag_flow_between(CtagSighting *const sightings[5], const gdouble times[5],
                           const CtagSurface *surface, const CtagCamera *camera);

/* That of the surface's centre, in the camera's axes. */
Velocity ctag_flow_velocity(const CtagFlow *flow, const CtagCamera *camera,
                            const CtagSurface *surface, const CtagPrint *print, const Rigid *pose);
