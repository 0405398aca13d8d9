/* Fits a blurred edge to several profiles at once, one in each lane. The file that includes this
 * first defines the type Lanes, a float or a vector of floats, with lanes_of(), lanes_min(),
 * lanes_max(), lanes_sqrt(), lanes_if_greater() and lanes_any_negative(). */
#pragma once

#include <string.h>

#include "detect/image/kernels.h"

#define EDGE_INLINE static inline __attribute__((always_inline))

/* Keeps the blur steady where a bar is so thin that blur and contrast look alike. */
#define EDGE_BLUR_DAMPING 0.01F

typedef struct {
  Lanes value, slope, widening;
} EdgeStep;

/* Weighted sums for regressing the data (y) on the template (t) and its derivatives by offset (o)
 * and by log blur (b). Shading (s) is regressed on them too, to learn how it would mislead. */
typedef struct {
  Lanes n, t, o, b, tt, to, tb, oo, ob, bb;
  Lanes y, ty, oy, by, yy;
  Lanes s, ts, os, bs;
} EdgeSums;

/* The lanes of a batch from `first` on, and their present estimates. */
typedef struct {
  CtagEdgeBatch *batch;
  int first;
  float middle;
  Lanes ink, space, next_ink, neighbour, offset, blur;
} EdgeFit;

static inline Lanes edge_load(const EdgeFit *fit, const float *values)
{
  Lanes lanes;
  memcpy(&lanes, values + fit->first, sizeof lanes);
  return lanes;
}

static inline void edge_store(const EdgeFit *fit, float *values, Lanes lanes)
{
  memcpy(values + fit->first, &lanes, sizeof lanes);
}

static inline Lanes edge_at_least(Lanes value, float low)
{
  return lanes_max(value, lanes_of(low));
}

static inline Lanes edge_clamp(Lanes value, float low, float high)
{
  return lanes_min(edge_at_least(value, low), lanes_of(high));
}

/* A step from -0.5 to 0.5 blurred by (1 - x^2)^3, which is close to a Gaussian of deviation 1/3. */
static inline EdgeStep edge_step(Lanes position)
{
  Lanes x = edge_clamp(position, -1, 1), x2 = x * x, rest = 1 - x2;
  Lanes slope = 35.0F / 32 * rest * (rest * rest);
  return (EdgeStep){.value = x * (35.0F / 32 * rest + x2 * x2 * (21.0F / 32 - 5.0F / 32 * x2)),
                    .slope = slope,
                    .widening = x * slope};
}

/* The peak of a parabola through the steepest rise within reach. */
static inline Lanes edge_find_steepest(const EdgeFit *fit)
{
  const CtagEdgeBatch *batch = fit->batch;
  Lanes best = lanes_of(-1e9F), place = lanes_of(0), lean = place, curve = place,
        reach = edge_load(fit, batch->reach);
  for (int i = 2; i < batch->n_samples - 1; i++) {
    float at = (float)i - 0.5F - fit->middle;
    Lanes left = edge_load(fit, batch->profile[i - 1]), right = edge_load(fit, batch->profile[i]),
          here = right - left;
    Lanes before = left - edge_load(fit, batch->profile[i - 2]),
          after = edge_load(fit, batch->profile[i + 1]) - right;
    Lanes rise = lanes_if_greater(lanes_of(at < 0 ? -at : at), reach, lanes_of(-1e9F),
                                  before + 2 * here + after);
    place = lanes_if_greater(rise, best, lanes_of(at), place);
    lean = lanes_if_greater(rise, best, after - before, lean);
    curve = lanes_if_greater(rise, best, 2 * here - before - after, curve);
    best = lanes_max(rise, best);
  }
  return place + edge_clamp(0.5F * lean / edge_at_least(curve, 1e-3F), -0.5F, 0.5F);
}

/* The window ends halfway to the next edge, but always holds most of the blur. */
static inline Lanes edge_window(Lanes blur, Lanes next_edge)
{
  return lanes_max(lanes_min(0.5F * next_edge + 0.5F, 3.2F * blur + 1),
                   edge_at_least(2 * blur, 1.7F) + 0.5F);
}

/* Only the `last` round needs the sums that judge the fit. */
EDGE_INLINE EdgeSums edge_accumulate(const EdgeFit *fit, int last)
{
  EdgeSums s;
  memset(&s, 0, sizeof s);
  Lanes scale = 1 / (3 * fit->blur), inner = edge_window(fit->blur, fit->ink),
        outer = edge_window(fit->blur, fit->space);
  int crowded = lanes_any_negative(lanes_min(
      fit->ink - inner - 3 * fit->blur, fit->neighbour * (fit->space - outer - 3 * fit->blur)));
  for (int i = 0; i < fit->batch->n_samples; i++) {
    Lanes d = ((float)i - fit->middle) - fit->offset, inside = lanes_min(inner + d, outer - d);
    if (!lanes_any_negative(-inside))
      continue;
    EdgeStep own = edge_step(d * scale);
    Lanes w = edge_clamp(inside, 0, 1), t = 0.5F + own.value, o = -own.slope, b = -own.widening;
    if (crowded) {
      EdgeStep back = edge_step((d + fit->ink) * scale),
               ahead = edge_step((d - fit->space) * scale);
      EdgeStep beyond = edge_step((d - fit->space - fit->next_ink) * scale);
      t += 0.5F - back.value - fit->neighbour * (ahead.value - beyond.value);
      o += back.slope + fit->neighbour * (ahead.slope - beyond.slope);
      b += back.widening + fit->neighbour * (ahead.widening - beyond.widening);
    }
    o *= scale;
    Lanes y = edge_load(fit, fit->batch->profile[i]), wt = w * t, wo = w * o, wb = w * b,
          wy = w * y, shading = d * t;
    s.n += w;
    s.t += wt;
    s.o += wo;
    s.b += wb;
    s.tt += wt * t;
    s.to += wt * o;
    s.tb += wt * b;
    s.oo += wo * o;
    s.ob += wo * b;
    s.bb += wb * b;
    s.y += wy;
    s.ty += wt * y;
    s.oy += wo * y;
    s.by += wb * y;
    if (!last)
      continue;
    s.yy += wy * y;
    s.s += w * shading;
    s.ts += wt * shading;
    s.os += wo * shading;
    s.bs += wb * shading;
  }
  return s;
}

/* Takes out the means, and solves the remaining three equations by cofactors. */
EDGE_INLINE void edge_solve(const EdgeSums *s, int last, EdgeFit *fit)
{
  Lanes per = 1 / (s->n + 1e-6F), t = s->t * per, o = s->o * per, b = s->b * per;
  Lanes tt = s->tt - t * s->t + 1e-4F, to = s->to - t * s->o, tb = s->tb - t * s->b;
  Lanes oo = s->oo - o * s->o + 1e-4F, ob = s->ob - o * s->b,
        bb = s->bb - b * s->b + EDGE_BLUR_DAMPING;
  Lanes ty = s->ty - t * s->y, oy = s->oy - o * s->y, by = s->by - b * s->y;
  Lanes ctt = oo * bb - ob * ob, cto = tb * ob - to * bb, ctb = to * ob - tb * oo;
  Lanes coo = tt * bb - tb * tb, cob = to * tb - tt * ob, cbb = tt * oo - to * to;
  Lanes inverse = 1 / edge_at_least(tt * ctt + to * cto + tb * ctb, 1e-12F);
  Lanes contrast = (ctt * ty + cto * oy + ctb * by) * inverse;
  Lanes shift = (cto * ty + coo * oy + cob * by) * inverse;
  Lanes widen = (ctb * ty + cob * oy + cbb * by) * inverse;
  Lanes unexplained = s->yy - s->y * s->y * per - contrast * ty - shift * oy - widen * by;
  Lanes per_contrast = 1 / edge_at_least(contrast, 0.5F);
  fit->offset += lanes_min(lanes_max(shift * per_contrast, -fit->blur), fit->blur);
  fit->blur = edge_clamp(fit->blur * (1 + edge_clamp(widen * per_contrast, -0.3F, 0.5F)), 0.6F, 4);
  if (!last)
    return;

  CtagEdgeBatch *batch = fit->batch;
  edge_store(fit, batch->offset, fit->offset);
  edge_store(fit, batch->blur, fit->blur);
  edge_store(fit, batch->contrast, contrast);
  edge_store(fit, batch->dark, s->y * per - contrast * t - shift * o - widen * b);
  edge_store(fit, batch->misfit,
             lanes_sqrt(edge_at_least(unexplained, 0) / edge_at_least(s->n - 3, 1)));
  edge_store(fit, batch->dilution, edge_at_least(coo * inverse, 0));
  /* Blur itself carries the edge of a shaded step back by its variance. */
  edge_store(fit, batch->shading,
             (cto * (s->ts - t * s->s) + coo * (s->os - o * s->s) + cob * (s->bs - b * s->s)) *
                     inverse -
                 fit->blur * fit->blur);
}

static void fit_edges(CtagEdgeBatch *batch)
{
  for (int first = 0; first < CTAG_LANES; first += sizeof(Lanes) / sizeof(float)) {
    EdgeFit fit = {.batch = batch, .first = first, .middle = (float)(batch->n_samples - 1) / 2};
    fit.ink = edge_load(&fit, batch->ink);
    fit.space = edge_load(&fit, batch->space);
    fit.next_ink = edge_load(&fit, batch->next_ink);
    fit.neighbour = edge_load(&fit, batch->neighbour);
    fit.blur = edge_load(&fit, batch->blur);
    fit.offset = edge_find_steepest(&fit);
    EdgeSums sums = edge_accumulate(&fit, 0);
    edge_solve(&sums, 0, &fit);
    sums = edge_accumulate(&fit, 1);
    edge_solve(&sums, 1, &fit);
  }
}
