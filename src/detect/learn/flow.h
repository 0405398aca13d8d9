/* How fast a tag moves, from its last few sightings. The speeds are those of its corners in the
 * image, so they stay true when the belief about its print or the camera changes. */
#pragma once

#include "detect/fit/sighting.h"

#define CTAG_TRAIL_LENGTH 3
#define CTAG_FLOW_COLUMNS 6

/* What a hand does, for each axis: mm and radians, a second and a second squared. These stand in
 * until a track is long enough to show its own errors. */
static const gdouble ctag_hand_speed[2] = {200, 1.5}, ctag_hand_acceleration[2] = {2000, 10};

typedef struct {
  guint depth;      /* the earlier sightings that it rests on */
  gdouble sigma[6]; /* of the velocity: linear, then spin */
  guint n_columns;
  guint column[CTAG_FLOW_COLUMNS];
  Vec2 speed[CTAG_FLOW_COLUMNS][4]; /* of each corner from frame to frame, px a second */
} CtagFlow;

/* A track's earlier sightings, the latest first. All zeros for none. */
typedef struct {
  guint length;
  CtagSighting *sightings[CTAG_TRAIL_LENGTH];
  gdouble times[CTAG_TRAIL_LENGTH]; /* seconds */
  gdouble variance[6];              /* of the velocities that it has given lately */
} CtagTrail;

void ctag_trail_clear(CtagTrail *trail);

/* Adds a sighting that was made through this surface and camera, and returns its flow. */
CtagFlow ctag_trail_extend(CtagTrail *trail, CtagSighting *sighting, gdouble time,
                           const CtagSurface *surface, const CtagCamera *camera);

/* That of the surface's centre, in the camera's axes. */
Velocity ctag_flow_velocity(const CtagFlow *flow, const CtagPlacement *placement);
