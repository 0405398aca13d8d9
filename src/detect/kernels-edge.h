/* Fits a blurred edge to eight profiles at once. Every inner loop runs over the lanes with no
 * branch, so each kernel file includes this and the compiler emits that file's vector code. */
#pragma once

#include <math.h>

#include "detect/kernels.h"

#define EDGE_ITERATIONS 2
/* Keeps the blur steady where a bar is so thin that blur and contrast look alike. */
#define EDGE_BLUR_DAMPING 0.01F

typedef struct {
  float value, slope, widening;
} EdgeStep;

/* Weighted sums for regressing the data on the template (t) and its derivatives by offset (o)
 * and by log blur (b). Shading (s) is regressed on them too, to learn how it would mislead. */
typedef struct {
  float n[CTAG_LANES], t[CTAG_LANES], o[CTAG_LANES], b[CTAG_LANES], y[CTAG_LANES];
  float tt[CTAG_LANES], to[CTAG_LANES], tb[CTAG_LANES], oo[CTAG_LANES], ob[CTAG_LANES],
      bb[CTAG_LANES];
  float ty[CTAG_LANES], oy[CTAG_LANES], by[CTAG_LANES], yy[CTAG_LANES];
  float s[CTAG_LANES], ts[CTAG_LANES], os[CTAG_LANES], bs[CTAG_LANES];
} EdgeSums;

static inline float edge_min(float a, float b)
{
  return a < b ? a : b;
}
static inline float edge_max(float a, float b)
{
  return a > b ? a : b;
}
static inline float edge_clamp(float value, float low, float high)
{
  return edge_min(edge_max(value, low), high);
}

/* A step from -0.5 to 0.5 blurred by (1 - x^2)^3, which is close to a Gaussian of deviation 1/3. */
static inline EdgeStep edge_step(float position)
{
  float x = edge_clamp(position, -1, 1), x2 = x * x, rest = 1 - x2;
  float slope = 35.0F / 32 * rest * rest * rest;
  return (EdgeStep){x * (35.0F / 32 + x2 * (-35.0F / 32 + x2 * (21.0F / 32 - 5.0F / 32 * x2))),
                    slope, x * slope};
}

static inline float edge_middle(const CtagEdgeBatch *batch)
{
  return (float)(batch->n_samples - 1) / 2;
}

/* Starts each lane at the peak of a parabola through its steepest rise. */
static inline void edge_find_steepest(CtagEdgeBatch *restrict batch)
{
  float best[CTAG_LANES], offset[CTAG_LANES] = {0}, middle = edge_middle(batch);
  for (int l = 0; l < CTAG_LANES; l++)
    best[l] = -1e9F;
  for (int i = 2; i < batch->n_samples - 1; i++) {
    float at = (float)i - 0.5F - middle;
#pragma GCC unroll 1
    for (int l = 0; l < CTAG_LANES; l++) {
      float before = batch->profile[i - 1][l] - batch->profile[i - 2][l],
            here = batch->profile[i][l] - batch->profile[i - 1][l];
      float after = batch->profile[i + 1][l] - batch->profile[i][l],
            rise = before + 2 * here + after;
      float centre =
          at + edge_clamp(0.5F * (after - before) / edge_max(2 * here - before - after, 1e-3F),
                          -0.5F, 0.5F);
      rise = fabsf(at) <= batch->reach[l] ? rise : -1e9F;
      offset[l] = rise > best[l] ? centre : offset[l];
      best[l] = edge_max(rise, best[l]);
    }
  }
  for (int l = 0; l < CTAG_LANES; l++)
    batch->offset[l] = offset[l];
}

typedef struct {
  float scale[CTAG_LANES], inner[CTAG_LANES], outer[CTAG_LANES];
} EdgeWindow;

/* Returns whether any lane's window reaches the blur of another edge. */
static inline int edge_set_window(const CtagEdgeBatch *restrict batch, EdgeWindow *restrict window)
{
  int crowded = 0;
#pragma GCC unroll 1
  for (int l = 0; l < CTAG_LANES; l++) {
    /* The window ends halfway to the next edge, but always holds most of the blur. */
    float blur = batch->blur[l], least = edge_max(2 * blur, 1.7F) + 0.5F, most = 3.2F * blur + 1;
    window->scale[l] = 1 / (3 * blur);
    window->inner[l] = edge_max(edge_min(0.5F * batch->ink[l] + 0.5F, most), least);
    window->outer[l] = edge_max(edge_min(0.5F * batch->space[l] + 0.5F, most), least);
    crowded |= (batch->ink[l] - window->inner[l] < 2.5F * blur) |
               (batch->neighbour[l] * (batch->space[l] - window->outer[l] - 2.5F * blur) < 0);
  }
  return crowded;
}

/* `crowded` is a constant at each call, so the loop stays free of branches. */
__attribute__((always_inline)) static inline void
edge_accumulate(const CtagEdgeBatch *restrict batch, const EdgeWindow *restrict window, int crowded,
                EdgeSums *restrict s)
{
  float middle = edge_middle(batch);
  for (int i = 0; i < batch->n_samples; i++) {
#pragma GCC unroll 1
    for (int l = 0; l < CTAG_LANES; l++) {
      float d = (float)i - middle - batch->offset[l], scale = window->scale[l];
      float w = edge_clamp(edge_min(window->inner[l] + d, window->outer[l] - d), 0, 1);
      EdgeStep own = edge_step(d * scale);
      float t = 0.5F + own.value, o = -own.slope, b = -own.widening, y = batch->profile[i][l];
      if (crowded) {
        float next = batch->neighbour[l];
        EdgeStep back = edge_step((d + batch->ink[l]) * scale),
                 ahead = edge_step((d - batch->space[l]) * scale);
        t += 0.5F - back.value - next * (ahead.value + 0.5F);
        o += back.slope + next * ahead.slope;
        b += back.widening + next * ahead.widening;
      }
      o *= scale;
      float wt = w * t, wo = w * o, wb = w * b, wy = w * y;
      s->n[l] += w;
      s->t[l] += wt;
      s->o[l] += wo;
      s->b[l] += wb;
      s->y[l] += wy;
      s->tt[l] += wt * t;
      s->to[l] += wt * o;
      s->tb[l] += wt * b;
      s->oo[l] += wo * o;
      s->ob[l] += wo * b;
      s->bb[l] += wb * b;
      s->ty[l] += wt * y;
      s->oy[l] += wo * y;
      s->by[l] += wb * y;

      float shading = d * t;
      s->yy[l] += wy * y;
      s->s[l] += w * shading;
      s->ts[l] += wt * shading;
      s->os[l] += wo * shading;
      s->bs[l] += wb * shading;
    }
  }
}

static inline void edge_solve(const EdgeSums *restrict s, CtagEdgeBatch *restrict batch)
{
  float middle = edge_middle(batch);
#pragma GCC unroll 1
  for (int l = 0; l < CTAG_LANES; l++) {
    float per = 1 / (s->n[l] + 1e-6F), t = s->t[l] * per, o = s->o[l] * per, b = s->b[l] * per;
    float tt = s->tt[l] - t * s->t[l] + 1e-4F, to = s->to[l] - t * s->o[l],
          tb = s->tb[l] - t * s->b[l];
    float oo = s->oo[l] - o * s->o[l] + 1e-4F, ob = s->ob[l] - o * s->b[l],
          bb = s->bb[l] - b * s->b[l] + EDGE_BLUR_DAMPING;
    float ty = s->ty[l] - t * s->y[l], oy = s->oy[l] - o * s->y[l], by = s->by[l] - b * s->y[l];
    float ctt = oo * bb - ob * ob, cto = tb * ob - to * bb, ctb = to * ob - tb * oo;
    float coo = tt * bb - tb * tb, cob = to * tb - tt * ob, cbb = tt * oo - to * to;
    float inverse = 1 / edge_max(tt * ctt + to * cto + tb * ctb, 1e-12F);
    float contrast = (ctt * ty + cto * oy + ctb * by) * inverse;
    float shift = (cto * ty + coo * oy + cob * by) * inverse;
    float widen = (ctb * ty + cob * oy + cbb * by) * inverse;
    float unexplained =
        s->yy[l] - s->y[l] * s->y[l] * per - contrast * ty - shift * oy - widen * by;
    float per_contrast = 1 / edge_max(contrast, 0.5F), blur = batch->blur[l];
    batch->contrast[l] = contrast;
    batch->dark[l] = s->y[l] * per - contrast * t - shift * o - widen * b;
    batch->offset[l] = edge_clamp(batch->offset[l] + edge_clamp(shift * per_contrast, -blur, blur),
                                  -middle, middle);
    batch->blur[l] =
        edge_clamp(blur * (1 + edge_clamp(widen * per_contrast, -0.3F, 0.5F)), 0.6F, 4);
    batch->misfit[l] = sqrtf(edge_max(unexplained, 0) / edge_max(s->n[l] - 3, 1));
    batch->dilution[l] = edge_max(coo * inverse, 0);
    batch->shading[l] = (cto * (s->ts[l] - t * s->s[l]) + coo * (s->os[l] - o * s->s[l]) +
                         cob * (s->bs[l] - b * s->s[l])) *
                        inverse;
  }
}

static inline void edge_fit_batch(CtagEdgeBatch *restrict batch)
{
  edge_find_steepest(batch);
  for (int i = 0; i < EDGE_ITERATIONS; i++) {
    EdgeSums sums = {0};
    EdgeWindow window;
    if (edge_set_window(batch, &window))
      edge_accumulate(batch, &window, 1, &sums);
    else
      edge_accumulate(batch, &window, 0, &sums);
    edge_solve(&sums, batch);
  }
}
