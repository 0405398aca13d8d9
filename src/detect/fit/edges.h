/* A tag's edges: where to look for them, and what is found there. */
#pragma once

#include "detect/find/column.h"
#include "detect/fit/placement.h"
#include "detect/fit/pose-fit.h"
#include "detect/image/probe.h"

/* A column's edges: the sides of its quadrilaterals (2 * quad + side), then its four ends. */
#define CTAG_FIRST_END_EDGE 4
#define CTAG_N_EDGES 8

typedef enum {
  CTAG_PASS_ANY_CODE, /* a few probes, only where every column has an edge */
  CTAG_PASS_SPARSE,   /* those and the gaps */
  CTAG_PASS_DENSE,
} CtagPass;

/* How a tag's edges look in this image. */
typedef struct {
  gdouble side_blur, end_blur; /* px, across and along the columns */
  gdouble contrast, noise;     /* grey levels */
} CtagLook;

/* The taps that a quick probe needs to rise above the noise. Faint tags are taken to be noisy. */
static inline gint ctag_look_rows(const CtagLook *look)
{
  return look->contrast < 35 ? 7 : look->contrast < 70 ? 4 : 2;
}

/* Where on the tag a probe looks. */
typedef struct {
  guint8 column, edge;
  gfloat s, v;
  gfloat per_width; /* on a side: widths to the right for each px outward */
  gfloat clearance; /* px from a side out to the outline, or from an end's middle to its sides */
  Vec2 predicted;
  gdouble variance; /* of the measurement across the edge, px^2 */
  gdouble shared;   /* the part of that which all probes of the edge have alike */
} CtagSite;

/* The probes, sites and constraints are in step, and `constraints.n` counts them all. */
typedef struct {
  CtagProbe *probes;
  CtagSite *sites;
  CtagConstraints constraints;
  gdouble *scratch; /* as long as the others, for medians */
  CtagPass pass;
  guint n_planned;
} CtagEdges;

void ctag_edges_reserve(CtagEdges *edges, guint room);
void ctag_edges_clear(CtagEdges *edges);

/* What planning and measuring read. */
typedef struct {
  CtagLuma *luma;
  const CtagPlacement *placement;
  const CtagLayout *layout;
  const CtagLook *look;
  gboolean thrifty; /* noise is the least of the edges' errors */
} CtagAim;

/* Fills `edges` with probes that look within `reach` px of where the placement puts each edge. A
 * constraint's pixel is so far only the correction to what its probe will find. */
void ctag_plan_edges(const CtagAim *aim, CtagPass pass, gdouble reach, CtagEdges *edges);

/* Runs the probes, keeps those that found an edge of this tag, and returns how these look. */
CtagLook ctag_measure_edges(const CtagAim *aim, CtagEdges *edges);
