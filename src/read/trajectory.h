/* A robot's or another tracker's log, as a TUM trajectory: time, x, y, z and a quaternion a row. */
#pragma once

#include "math/rotation.h"
#include "read/text.h"

typedef struct {
  gdouble time; /* seconds */
  Rigid pose;   /* mm */
} CtagWaypoint;

/* An array of at least two CtagWaypoint whose times rise. `path` is for messages. */
GArray *ctag_trajectory_parse(const gchar *text, const gchar *path, GError **error);
GArray *ctag_trajectory_load(const gchar *path, GError **error);

static inline const CtagWaypoint *ctag_waypoint_at(const GArray *trajectory, guint index)
{
  return &g_array_index(trajectory, CtagWaypoint, index);
}
