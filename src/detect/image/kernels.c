#include "detect/image/kernels.h"

#include <math.h>
#include <stdlib.h>

typedef float Lanes;

static inline Lanes lanes_of(float value)
{
  return value;
}

static inline Lanes lanes_min(Lanes a, Lanes b)
{
  return a < b ? a : b;
}

static inline Lanes lanes_max(Lanes a, Lanes b)
{
  return a > b ? a : b;
}

static inline Lanes lanes_sqrt(Lanes a)
{
  return sqrtf(a);
}

static inline Lanes lanes_if_greater(Lanes a, Lanes b, Lanes yes, Lanes no)
{
  return a > b ? yes : no;
}

static inline int lanes_any_negative(Lanes a)
{
  return a < 0;
}

#include "detect/image/kernels-edge.h"

static CtagTile measure_tile(const uint8_t *pixels, ptrdiff_t stride)
{
  CtagTile tile = {.darkest = UINT8_MAX};
  for (int y = 0; y < CTAG_TILE; y++) {
    const uint8_t *row = pixels + y * stride;
    for (int x = 0; x < CTAG_TILE; x++) {
      tile.darkest = row[x] < tile.darkest ? row[x] : tile.darkest;
      tile.lightest = row[x] > tile.lightest ? row[x] : tile.lightest;
    }
    if (y == 0)
      continue;
    const uint8_t *above = row - stride;
    for (int x = 0; x < CTAG_TILE; x++) {
      tile.right += abs(row[x + 1] - row[x]);
      tile.down += abs(row[x] - above[x]);
      tile.down_right += abs(row[x + 1] - above[x]);
      tile.down_left += abs(row[x] - above[x + 1]);
    }
  }
  return tile;
}

static void halve_tile(const uint8_t *pixels, ptrdiff_t stride, uint8_t *half,
                       ptrdiff_t half_stride)
{
  for (int y = 0; y < CTAG_TILE / 2; y++) {
    const uint8_t *upper = pixels + 2 * y * stride, *lower = upper + stride;
    for (int x = 0; x < CTAG_TILE; x += 2)
      half[y * half_stride + x / 2] = (upper[x] + upper[x + 1] + lower[x] + lower[x + 1] + 2) / 4;
  }
}

int ctag_scan_remaining_tiles(const uint8_t *rows, ptrdiff_t stride, int first, int n_tiles,
                              int min_range, uint8_t *half, ptrdiff_t half_stride, CtagTile *barred)
{
  int count = 0;
  for (int i = first; i < n_tiles; i++) {
    halve_tile(rows + i * CTAG_TILE, stride, half + i * CTAG_TILE / 2, half_stride);
    CtagTile tile = measure_tile(rows + i * CTAG_TILE, stride);
    tile.index = i;
    if (ctag_tile_is_barred(&tile, min_range))
      barred[count++] = tile;
  }
  return count;
}

static int scan_tiles(const uint8_t *rows, ptrdiff_t stride, int n_tiles, int min_range,
                      uint8_t *half, ptrdiff_t half_stride, CtagTile *barred)
{
  return ctag_scan_remaining_tiles(rows, stride, 0, n_tiles, min_range, half, half_stride, barred);
}

static void shrink_row(const uint8_t *row, int n_out, uint8_t *out)
{
  for (int i = 0; i < n_out; i++) {
    int sum = 0;
    for (int x = 0; x < 8; x++)
      sum += row[8 * i + x];
    out[i] = sum / 8;
  }
}

static void sample(const CtagPlane *plane, const CtagStrip *strip, float *out)
{
  for (int i = 0; i < strip->n_samples; i++) {
    float sum = 0;
    for (int row = 0; row < strip->rows; row++) {
      float x = edge_clamp(strip->x + i * strip->step_x + row * strip->row_x, 0, plane->width - 1);
      float y = edge_clamp(strip->y + i * strip->step_y + row * strip->row_y, 0, plane->height - 1);
      int left = (int)lanes_min(x, plane->width - 2), top = (int)lanes_min(y, plane->height - 2);
      const uint8_t *upper = plane->data + (ptrdiff_t)top * plane->stride + left,
                    *lower = upper + plane->stride;
      float a = upper[0] + (x - left) * (upper[1] - upper[0]),
            b = lower[0] + (x - left) * (lower[1] - lower[0]);
      sum += a + (y - top) * (b - a);
    }
    out[i] = sum / strip->rows;
  }
}

void ctag_sample_lanes_singly(const CtagKernels *kernels, const CtagPlane *plane,
                              const CtagStrips *strips, float (*out)[CTAG_LANES])
{
  for (int lane = 0; lane < CTAG_LANES; lane++) {
    CtagStrip strip = {.step_x = strips->step_x[lane],
                       .step_y = strips->step_y[lane],
                       .row_x = strips->span_x[lane] / (float)strips->rows[lane],
                       .row_y = strips->span_y[lane] / (float)strips->rows[lane],
                       .n_samples = strips->n_samples,
                       .rows = strips->rows[lane]};
    float steps = (float)(strip.n_samples - 1) / 2, rows = (float)(strip.rows - 1) / 2,
          profile[CTAG_PROFILE_SAMPLES];
    strip.x = strips->x[lane] - (steps * strip.step_x + rows * strip.row_x);
    strip.y = strips->y[lane] - (steps * strip.step_y + rows * strip.row_y);
    kernels->sample(plane, &strip, profile);
    for (int i = 0; i < strips->n_samples; i++)
      out[i][lane] = profile[i];
  }
}

static void sample_lanes(const CtagPlane *plane, const CtagStrips *strips, float (*out)[CTAG_LANES])
{
  ctag_sample_lanes_singly(&ctag_kernels_plain, plane, strips, out);
}

static void luma_from_bytes(const uint8_t *in, int pixel_stride, int n, uint8_t *out)
{
  for (int i = 0; i < n; i++)
    out[i] = in[i * pixel_stride];
}

static inline unsigned word_at(const uint8_t *in, int big_endian)
{
  return big_endian ? in[0] << 8 | in[1] : in[1] << 8 | in[0];
}

static unsigned brightest_word(const uint8_t *in, int pixel_stride, int big_endian, int n)
{
  unsigned brightest = 0;
  for (int i = 1; i < n; i++, in += pixel_stride) {
    unsigned a = word_at(in, big_endian), b = word_at(in + pixel_stride, big_endian),
             both = a < b ? a : b;
    brightest = both > brightest ? both : brightest;
  }
  return brightest;
}

static void luma_from_words(const uint8_t *in, int pixel_stride, int big_endian, int shift, int n,
                            uint8_t *out)
{
  for (int i = 0; i < n; i++, in += pixel_stride) {
    unsigned level = word_at(in, big_endian) >> shift;
    out[i] = level < UINT8_MAX ? level : UINT8_MAX;
  }
}

static void luma_from_colour(const uint8_t *in, int pixel_stride, const uint8_t weights[3], int n,
                             uint8_t *out)
{
  for (int i = 0; i < n; i++, in += pixel_stride)
    out[i] = (weights[0] * in[0] + weights[1] * in[1] + weights[2] * in[2] + 64) >> 7;
}

const CtagKernels ctag_kernels_plain = {.name = "plain C",
                                        .scan_tiles = scan_tiles,
                                        .shrink_row = shrink_row,
                                        .sample = sample,
                                        .sample_lanes = sample_lanes,
                                        .fit_edges = fit_edges,
                                        .luma_from_bytes = luma_from_bytes,
                                        .luma_from_words = luma_from_words,
                                        .luma_from_colour = luma_from_colour,
                                        .brightest_word = brightest_word};

const CtagKernels *ctag_kernels_best(void)
{
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    return &ctag_kernels_avx2;
#elif defined(__aarch64__)
  return &ctag_kernels_neon;
#endif
  return &ctag_kernels_plain;
}
