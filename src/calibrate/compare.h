/* Compares imaged columns with their projections. A corner is where a bar's long side meets its
 * short end, and the side is measured far better, so each corner gives one equation across either
 * edge. Blur and gamma move all edges into or out of the ink, by amounts that each view has as
 * unknowns.
 */
#pragma once

#include "calibrate/network.h"

enum { CTAG_BAR_SIDE, CTAG_BAR_END };

/* The two edges that meet at a corner. */
typedef struct {
  Vec2 outward[2];
  gdouble doubt[2]; /* their noise, in units of the network's */
} CtagCornerEdges;

/* A corner against its projection. */
typedef struct {
  guint imaged, eye;
  gboolean hidden;
  CtagCornerEdges edges;
  CtagLocated located;
  Vec3 turned; /* the point, turned to the left camera's axes */
  Vec3 seen;   /* the point in its own camera's frame */
  gboolean in_front;
  Vec2 pixel, miss;
  Vec3 by_seen[2];
  Vec2 by_readout[2];            /* of the corner */
  gdouble by_bulge, bulge_shift; /* across the end, px */
} CtagComparison;

typedef void (*CtagComparisonFunc)(const CtagComparison *comparison, gpointer data);

/* For a placed view. */
void ctag_find_hidden_corners(const CtagNetwork *network, CtagView *view);

/* Calls `func` for each corner of the known parts. */
void ctag_compare_view(const CtagNetwork *network, const CtagView *view, const Rigid *pose,
                       CtagComparisonFunc func, gpointer data);

/* The miss across an edge, less the view's bias, px. */
gdouble ctag_comparison_residual(const CtagComparison *c, const CtagViewState *state, guint edge);

/* The derivative of the miss across an edge by the point, in the left camera's axes. */
Vec3 ctag_comparison_slope(const CtagNetwork *network, const CtagComparison *c, guint edge);
