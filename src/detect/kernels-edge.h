/* Fits a blurred edge to eight profiles at once. Every inner loop runs over the lanes with no
 * branch, so each kernel file includes this and the compiler emits that file's vector code. */
#pragma once

#include <math.h>

#include "detect/kernels.h"

#define EDGE_ITERATIONS 3
#define EDGE_MIDDLE ((CTAG_PROFILE_SAMPLES - 1) / 2.0F)
/* Keeps the blur steady where a bar is so thin that blur and contrast look alike. */
#define EDGE_BLUR_DAMPING 0.01F

typedef struct {
  float value, slope, widening;
} EdgeStep;

/* Weighted sums for regressing the data on the template (t) and its derivatives by offset (o)
 * and by log blur (b). */
typedef struct {
  float n[CTAG_LANES], t[CTAG_LANES], o[CTAG_LANES], b[CTAG_LANES], y[CTAG_LANES];
  float tt[CTAG_LANES], to[CTAG_LANES], tb[CTAG_LANES], oo[CTAG_LANES], ob[CTAG_LANES],
      bb[CTAG_LANES];
  float ty[CTAG_LANES], oy[CTAG_LANES], by[CTAG_LANES], yy[CTAG_LANES];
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

static inline void edge_find_steepest(CtagEdgeBatch *restrict batch)
{
  float best[CTAG_LANES];
  for (int l = 0; l < CTAG_LANES; l++) {
    best[l] = -1e9F;
    batch->offset[l] = 0;
  }
  for (int i = 2; i < CTAG_PROFILE_SAMPLES - 1; i++) {
    float at = (float)i - 0.5F - EDGE_MIDDLE;
#pragma GCC unroll 1
    for (int l = 0; l < CTAG_LANES; l++) {
      float rise = batch->profile[i][l] + batch->profile[i + 1][l] - batch->profile[i - 1][l] -
                   batch->profile[i - 2][l];
      rise = fabsf(at) <= batch->reach[l] ? rise : -1e9F;
      batch->offset[l] = rise > best[l] ? at : batch->offset[l];
      best[l] = edge_max(rise, best[l]);
    }
  }
}

static inline void edge_accumulate(const CtagEdgeBatch *restrict batch, EdgeSums *restrict s)
{
  float scale[CTAG_LANES], inner[CTAG_LANES], outer[CTAG_LANES];
#pragma GCC unroll 1
  for (int l = 0; l < CTAG_LANES; l++) {
    /* The window ends halfway to the next edge, but always holds most of the blur. */
    float blur = batch->blur[l], least = edge_max(2 * blur, 2) + 0.5F, most = 3.2F * blur + 1;
    scale[l] = 1 / (3 * blur);
    inner[l] = edge_max(edge_min(0.5F * batch->ink[l] + 0.5F, most), least);
    outer[l] = edge_max(edge_min(0.5F * batch->space[l] + 0.5F, most), least);
  }
  for (int i = 0; i < CTAG_PROFILE_SAMPLES; i++) {
#pragma GCC unroll 1
    for (int l = 0; l < CTAG_LANES; l++) {
      float d = (float)i - EDGE_MIDDLE - batch->offset[l], next = batch->neighbour[l];
      float w = edge_clamp(edge_min(inner[l] + d, outer[l] - d), 0, 1);
      EdgeStep own = edge_step(d * scale[l]);
      EdgeStep back = edge_step((d + batch->ink[l]) * scale[l]);
      EdgeStep ahead = edge_step((d - batch->space[l]) * scale[l]);
      float t = 1 + own.value - back.value - next * (ahead.value + 0.5F);
      float o = (back.slope + next * ahead.slope - own.slope) * scale[l];
      float b = back.widening + next * ahead.widening - own.widening;
      float y = batch->profile[i][l] -
                d * (batch->dark_slope[l] + t * (batch->light_slope[l] - batch->dark_slope[l]));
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
      s->yy[l] += wy * y;
    }
  }
}

static inline void edge_solve(const EdgeSums *restrict s, CtagEdgeBatch *restrict batch)
{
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
                                  -EDGE_MIDDLE, EDGE_MIDDLE);
    batch->blur[l] =
        edge_clamp(blur * (1 + edge_clamp(widen * per_contrast, -0.3F, 0.5F)), 0.6F, 4);
    batch->misfit[l] = sqrtf(edge_max(unexplained, 0) / edge_max(s->n[l] - 3, 1));
    batch->dilution[l] = edge_max(coo * inverse, 0);
  }
}

static inline void edge_fit_batch(CtagEdgeBatch *restrict batch)
{
  edge_find_steepest(batch);
  for (int i = 0; i < EDGE_ITERATIONS; i++) {
    EdgeSums sums = {0};
    edge_accumulate(batch, &sums);
    edge_solve(&sums, batch);
  }
}
