/* The part of the frame that holds a tag, resampled so that its rows run across the bars. */
#pragma once

#include "detect/image/luma.h"
#include "math/solver.h"

/* The most samples in a row, and the most rows. They bound the time that a large tag takes. */
#define CTAG_PATCH_SIDE 96
#define CTAG_PATCH_VECTORS (CTAG_PATCH_SIDE / 4)

typedef union {
  gfloat at[CTAG_PATCH_SIDE];
  CtagFloat4 vectors[CTAG_PATCH_VECTORS];
} CtagPatchRow;

/* The samples of a row from `first` to before `last`. */
typedef struct {
  guint first, last;
} CtagSpan;

static inline guint ctag_span_first_vector(CtagSpan span)
{
  return span.first / 4;
}

static inline guint ctag_span_last_vector(CtagSpan span)
{
  return span.last > span.first ? (span.last + 3) / 4 : span.first / 4;
}

/* Sample (x, y) is the mean of a cell round the pixel origin + x step.x across + y step.y along. */
typedef struct {
  Vec2 origin;
  Vec2 across, along; /* unit vectors, toward the next column and down the bars */
  Vec2 step;          /* px */
  guint width, height;
} CtagGrid;

typedef struct {
  CtagGrid grid;
  CtagPatchRow levels[CTAG_PATCH_SIDE]; /* grey levels; negative outside the frame */
} CtagPatch;

/* A movement in the image, in samples. */
static inline Vec2 ctag_grid_vector(const CtagGrid *grid, Vec2 pixels)
{
  return vec2(vec2_dot(pixels, grid->across) / grid->step.x,
              vec2_dot(pixels, grid->along) / grid->step.y);
}

static inline Vec2 ctag_grid_place(const CtagGrid *grid, Vec2 pixel)
{
  return ctag_grid_vector(grid, vec2_sub(pixel, grid->origin));
}

static inline Vec2 ctag_grid_pixel(const CtagGrid *grid, Vec2 place)
{
  return vec2_step(vec2_step(grid->origin, grid->across, place.x * grid->step.x), grid->along,
                   place.y * grid->step.y);
}

/* Turns a measure of movements in samples, as a dot product, into one of movements in px. */
static inline Vec2 ctag_grid_gauge(const CtagGrid *grid, Vec2 gauge)
{
  return vec2_step(vec2_scale(grid->across, gauge.x / grid->step.x), grid->along,
                   gauge.y / grid->step.y);
}

static inline gfloat ctag_float4_sum(CtagFloat4 values)
{
  return (values[0] + values[1]) + (values[2] + values[3]);
}

/* The x of the four samples in one of a row's vectors. */
static inline CtagFloat4 ctag_vector_places(guint vector)
{
  return (CtagFloat4){0, 1, 2, 3} + (gfloat)(4 * vector);
}

void ctag_patch_sample(CtagPatch *patch, CtagLuma *luma, const CtagGrid *grid);
