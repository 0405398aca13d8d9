/* The loops that touch pixels. Each has a plain C version, which defines it, and vector versions.
 * These files use no GLib, so that they can be cross-compiled and tested alone. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#define CTAG_TILE 8
#define CTAG_LANES 8
#define CTAG_MAX_ROWS 64
#define CTAG_PROFILE_SAMPLES 16

/* What makes a tile barred. Lower limits find fainter tags, and pass more texture on. None is a
 * share of the tile's level, since stray light adds any amount to that. */
/* Its differences add up to this many ranges, where a single edge gives 7 to 10, */
#define CTAG_TILE_MIN_CROSSINGS 12
/* the square of those in its main direction is this many squared ranges, */
#define CTAG_TILE_MIN_ORIENTED 90
/* and is this many sixteenths of all squared differences. Noise, foliage and checkerboards have
 * less; a tile that holds a bar's end still has this much. */
#define CTAG_TILE_MIN_COHERENCE 7

typedef struct {
  const uint8_t *data;
  int32_t stride;        /* positive */
  int32_t width, height; /* 4 or more */
} CtagPlane;

/* Sums of absolute differences between neighbours, in four directions, over 7 rows of 8 pixels. */
typedef struct {
  uint16_t index;
  uint16_t right, down, down_right, down_left;
  uint8_t darkest, lightest;
} CtagTile;

/* A tile's structure tensor: the squared differences as a vector at twice their angle. */
typedef struct {
  int32_t cosine, sine, energy;
} CtagTensor;

static inline CtagTensor ctag_tile_tensor(const CtagTile *tile)
{
  int32_t right = tile->right, down = tile->down, falling = tile->down_right,
          rising = tile->down_left;
  return (CtagTensor){.cosine = right * right - down * down,
                      .sine = (falling * falling - rising * rising) >> 1,
                      .energy = right * right + down * down};
}

static inline int ctag_tile_is_barred(const CtagTile *tile, int min_range)
{
  int32_t range = tile->lightest - tile->darkest;
  CtagTensor tensor = ctag_tile_tensor(tile);
  /* The vector's length to 4%, in integers so that every processor decides alike. */
  int32_t a = abs(tensor.cosine), b = abs(tensor.sine), least = a < b ? a : b;
  int32_t oriented = a + b - least + 3 * (least >> 3);
  return (range >= min_range) & (tile->right + tile->down >= CTAG_TILE_MIN_CROSSINGS * range) &
         (oriented > CTAG_TILE_MIN_ORIENTED * range * range) &
         (oriented > CTAG_TILE_MIN_COHERENCE * (tensor.energy >> 4));
}

/* A line of samples, each the mean of `rows` bilinear taps. Taps outside the plane are clamped. */
typedef struct {
  float x, y; /* the first tap of the first row */
  float step_x, step_y, row_x, row_y;
  int n_samples; /* a multiple of CTAG_LANES */
  int rows;      /* 1 to CTAG_MAX_ROWS */
} CtagStrip;

/* A strip in each lane, given by its middle, with the stretch that its rows are spread over. */
typedef struct {
  float x[CTAG_LANES], y[CTAG_LANES];
  float step_x[CTAG_LANES], step_y[CTAG_LANES], span_x[CTAG_LANES], span_y[CTAG_LANES];
  int32_t rows[CTAG_LANES];
  int n_samples; /* up to CTAG_PROFILE_SAMPLES */
} CtagStrips;

/* Eight profiles that each run from ink to paper. Lengths are in samples, from the middle. */
typedef struct {
  int n_samples; /* CTAG_PROFILE_SAMPLES, or half that where the edge's place is well known */
  float profile[CTAG_PROFILE_SAMPLES][CTAG_LANES];
  float reach[CTAG_LANES];     /* how far off the edge may be */
  float ink[CTAG_LANES];       /* distance from the edge back to the far side of the ink */
  float space[CTAG_LANES];     /* distance from the edge on to the next ink */
  float next_ink[CTAG_LANES];  /* the width of that ink */
  float neighbour[CTAG_LANES]; /* how much of it is there, 0 to 1 */

  float blur[CTAG_LANES]; /* in and out: standard deviation */
  /* Out: */
  float offset[CTAG_LANES], dark[CTAG_LANES], contrast[CTAG_LANES];
  float misfit[CTAG_LANES];   /* RMS residual, grey levels */
  float dilution[CTAG_LANES]; /* variance of offset / (noise / contrast)^2 */
  float shading[CTAG_LANES];  /* error of offset / (growth of contrast a sample / contrast) */
} CtagEdgeBatch;

typedef struct {
  const char *name;
  /* Reads 8 rows of 8 * n_tiles + 1 pixels. Writes them at half size (4 rows of 4 * n_tiles), lists
   * the barred tiles that span `min_range` grey levels, and returns their number. */
  int (*scan_tiles)(const uint8_t *rows, ptrdiff_t stride, int n_tiles, int min_range,
                    uint8_t *half, ptrdiff_t half_stride, CtagTile *barred);
  /* Means of 8 pixels in a row, rounded down. */
  void (*shrink_row)(const uint8_t *row, int n_out, uint8_t *out);
  void (*sample)(const CtagPlane *plane, const CtagStrip *strip, float *out);
  void (*sample_lanes)(const CtagPlane *plane, const CtagStrips *strips, float (*out)[CTAG_LANES]);
  void (*fit_edges)(CtagEdgeBatch *batch);
  /* The converters read nothing past the last pixel's own bytes. */
  void (*luma_from_bytes)(const uint8_t *in, int pixel_stride, int n, uint8_t *out);
  void (*luma_from_words)(const uint8_t *in, int pixel_stride, int big_endian, int shift, int n,
                          uint8_t *out);
  /* `weights` are those of a pixel's three bytes, and add up to 128. */
  void (*luma_from_colour)(const uint8_t *in, int pixel_stride, const uint8_t weights[3], int n,
                           uint8_t *out);
  /* The highest level that two neighbours both reach, so that one hot pixel does not count. */
  unsigned (*brightest_word)(const uint8_t *in, int pixel_stride, int big_endian, int n);
} CtagKernels;

extern const CtagKernels ctag_kernels_plain;
extern const CtagKernels ctag_kernels_avx2;
extern const CtagKernels ctag_kernels_neon;

/* The fastest set that this processor runs. */
const CtagKernels *ctag_kernels_best(void);

/* sample_lanes by way of the `sample` of these kernels. */
void ctag_sample_lanes_singly(const CtagKernels *kernels, const CtagPlane *plane,
                              const CtagStrips *strips, float (*out)[CTAG_LANES]);

/* For the vector versions: the plain scan_tiles of the tiles from `first` on. */
int ctag_scan_remaining_tiles(const uint8_t *rows, ptrdiff_t stride, int first, int n_tiles,
                              int min_range, uint8_t *half, ptrdiff_t half_stride,
                              CtagTile *barred);
