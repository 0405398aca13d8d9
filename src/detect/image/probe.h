/* Sub-pixel measurement of one place on an edge between ink and paper. */
#pragma once

#include "detect/image/luma.h"

/* Pixels and interpolation blur even a perfect edge this much, px. */
#define CTAG_MIN_BLUR 0.5
/* For `ink` and `space`: no other edge is near, px. */
#define CTAG_FAR 1e4

typedef struct {
  Vec2 at;                                /* in: where the edge should be; out: where it is */
  Vec2 outward;                           /* unit; the line to search along, from ink to paper */
  Vec2 span;                              /* the stretch of edge to average over */
  gint rows;                              /* the taps to spend on that */
  gfloat reach;                           /* how far off the edge may be, px */
  gfloat ink, space, next_ink, neighbour; /* the edges before and after, px; see CtagEdgeBatch */

  gfloat blur; /* in and out: standard deviation along `outward`, px */
  /* Out: */
  gboolean found;
  gfloat shift;   /* of `at`, px */
  gfloat spacing; /* between samples, px */
  gfloat dark, contrast;
  gfloat misfit;   /* RMS distance of the profile from an edge's, grey levels */
  gfloat dilution; /* the variance of `at` in px^2, divided by (noise / contrast)^2 */
  gfloat shading;  /* the error of `at` in px, divided by the relative growth of contrast a px */
} CtagProbe;

void ctag_probes_measure(CtagLuma *luma, CtagProbe *probes, guint n);

/* The same with short profiles, for edges that are already placed to a pixel or so. */
void ctag_probes_refine(CtagLuma *luma, CtagProbe *probes, guint n);

/* Measures again, ever closer, until the samples resolve the blur. */
void ctag_probes_zoom(CtagLuma *luma, CtagProbe *probes, guint n);

/* Whether the samples were close enough to measure the blur, and not only to bound it. */
static inline gboolean ctag_probe_resolves_blur(const CtagProbe *probe)
{
  return probe->blur > 0.75F * probe->spacing;
}

/* The blur along a bar at an end that drops by `drop` px over the bar's width. */
static inline gdouble ctag_sloped_blur(gdouble end_blur, gdouble side_blur, gdouble drop,
                                       gdouble width)
{
  return sqrt(square(end_blur) + square(drop * MIN(side_blur / width, 0.3)));
}

/* The variance of `at` along `outward`, px^2. A few samples give a poor measure of the noise, so
 * the probe's own misfit counts only where it is clearly above the usual `noise`. */
static inline gdouble ctag_probe_variance(const CtagProbe *probe, gdouble noise)
{
  return probe->dilution * MAX(square(noise), square(probe->misfit) - 3 * square(noise)) /
         square(probe->contrast);
}
