#include "detect/image/kernels.h"

#ifdef __aarch64__

#include <arm_neon.h>

typedef float32x4_t Lanes;

static inline Lanes lanes_of(float value)
{
  return vdupq_n_f32(value);
}

static inline Lanes lanes_min(Lanes a, Lanes b)
{
  return vminnmq_f32(a, b);
}

static inline Lanes lanes_max(Lanes a, Lanes b)
{
  return vmaxnmq_f32(a, b);
}

static inline Lanes lanes_sqrt(Lanes a)
{
  return vsqrtq_f32(a);
}

static inline Lanes lanes_if_greater(Lanes a, Lanes b, Lanes yes, Lanes no)
{
  return vbslq_f32(vcgtq_f32(a, b), yes, no);
}

static inline int lanes_any_negative(Lanes a)
{
  return vminvq_f32(a) < 0;
}

#include "detect/image/kernels-edge.h"

static int scan_tiles(const uint8_t *rows, ptrdiff_t stride, int n_tiles, int min_range,
                      uint8_t *half, ptrdiff_t half_stride, CtagTile *barred)
{
  int count = 0, i = 0;
  for (; i + 2 <= n_tiles; i += 2) {
    const uint8_t *pixels = rows + i * CTAG_TILE;
    uint8x16_t above = vld1q_u8(pixels), above_next = vld1q_u8(pixels + 1), darkest = above,
               lightest = above;
    uint16x8_t right = vdupq_n_u16(0), down = right, down_right = right, down_left = right;
    for (int y = 1; y < CTAG_TILE; y++) {
      uint8x16_t row = vld1q_u8(pixels + y * stride), next = vld1q_u8(pixels + y * stride + 1);
      right = vpadalq_u8(right, vabdq_u8(row, next));
      down = vpadalq_u8(down, vabdq_u8(row, above));
      down_right = vpadalq_u8(down_right, vabdq_u8(next, above));
      down_left = vpadalq_u8(down_left, vabdq_u8(row, above_next));
      darkest = vminq_u8(darkest, row);
      lightest = vmaxq_u8(lightest, row);
      if (y % 2)
        vst1_u8(half + y / 2 * half_stride + i * CTAG_TILE / 2,
                vrshrn_n_u16(vpadalq_u8(vpaddlq_u8(row), above), 2));
      above = row;
      above_next = next;
    }
    /* Two rounds of pairwise sums leave each direction's total for both tiles. */
    uint16_t sums[8];
    vst1q_u16(sums, vpaddq_u16(vpaddq_u16(right, down), vpaddq_u16(down_right, down_left)));
    const uint8_t low[2] = {vminv_u8(vget_low_u8(darkest)), vminv_u8(vget_high_u8(darkest))};
    const uint8_t high[2] = {vmaxv_u8(vget_low_u8(lightest)), vmaxv_u8(vget_high_u8(lightest))};
    for (int k = 0; k < 2; k++) {
      CtagTile tile = {.index = i + k,
                       .right = sums[k],
                       .down = sums[2 + k],
                       .down_right = sums[4 + k],
                       .down_left = sums[6 + k],
                       .darkest = low[k],
                       .lightest = high[k]};
      if (ctag_tile_is_barred(&tile, min_range))
        barred[count++] = tile;
    }
  }
  return count + ctag_scan_remaining_tiles(rows, stride, i, n_tiles, min_range, half, half_stride,
                                           barred + count);
}

static void shrink_row(const uint8_t *row, int n_out, uint8_t *out)
{
  int i = 0;
  for (; i + 8 <= n_out; i += 8) {
    const uint8_t *in = row + 8 * i;
    uint16x8_t first = vpaddq_u16(vpaddlq_u8(vld1q_u8(in)), vpaddlq_u8(vld1q_u8(in + 16)));
    uint16x8_t second = vpaddq_u16(vpaddlq_u8(vld1q_u8(in + 32)), vpaddlq_u8(vld1q_u8(in + 48)));
    vst1_u8(out + i, vshrn_n_u16(vpaddq_u16(first, second), 3));
  }
  ctag_kernels_plain.shrink_row(row + 8 * i, n_out - i, out + i);
}

/* Blends the pixel pairs at four offsets. */
static inline float32x4_t blend_pairs(const uint8_t *data, const int32_t at[4], float32x4_t share)
{
  uint32_t pairs[4];
  for (int k = 0; k < 4; k++)
    pairs[k] = data[at[k]] | data[at[k] + 1] << 8;
  uint32x4_t both = vld1q_u32(pairs);
  float32x4_t left = vcvtq_f32_u32(vandq_u32(both, vdupq_n_u32(UINT8_MAX)));
  return vfmaq_f32(left, share, vsubq_f32(vcvtq_f32_u32(vshrq_n_u32(both, 8)), left));
}

static void sample(const CtagPlane *plane, const CtagStrip *strip, float *out)
{
  const float32x4_t zero = vdupq_n_f32(0), lanes = {0, 1, 2, 3};
  for (int i = 0; i < strip->n_samples; i += 4) {
    float32x4_t index = vaddq_f32(vdupq_n_f32(i), lanes), sum = zero;
    for (int row = 0; row < strip->rows; row++) {
      float32x4_t x = vfmaq_n_f32(vdupq_n_f32(strip->x + row * strip->row_x), index, strip->step_x);
      float32x4_t y = vfmaq_n_f32(vdupq_n_f32(strip->y + row * strip->row_y), index, strip->step_y);
      x = vminq_f32(vmaxnmq_f32(x, zero), vdupq_n_f32(plane->width - 1));
      y = vminq_f32(vmaxnmq_f32(y, zero), vdupq_n_f32(plane->height - 1));
      int32x4_t left = vminq_s32(vcvtq_s32_f32(x), vdupq_n_s32(plane->width - 2));
      int32x4_t top = vminq_s32(vcvtq_s32_f32(y), vdupq_n_s32(plane->height - 2));
      int32_t at[4];
      vst1q_s32(at, vmlaq_n_s32(left, top, plane->stride));
      x = vsubq_f32(x, vcvtq_f32_s32(left));
      float32x4_t a = blend_pairs(plane->data, at, x),
                  b = blend_pairs(plane->data + plane->stride, at, x);
      sum = vaddq_f32(sum, vfmaq_f32(a, vsubq_f32(y, vcvtq_f32_s32(top)), vsubq_f32(b, a)));
    }
    vst1q_f32(out + i, vmulq_n_f32(sum, 1.0F / strip->rows));
  }
}

static void luma_from_bytes(const uint8_t *in, int pixel_stride, int n, uint8_t *out)
{
  int i = 0;
  for (; pixel_stride == 2 && i + 16 < n; i += 16)
    vst1q_u8(out + i, vld2q_u8(in + 2 * i).val[0]);
  ctag_kernels_plain.luma_from_bytes(in + i * pixel_stride, pixel_stride, n - i, out + i);
}

static inline uint16x8_t load_words(const uint8_t *in, int big_endian)
{
  uint8x16_t bytes = vld1q_u8(in);
  return vreinterpretq_u16_u8(big_endian ? vrev16q_u8(bytes) : bytes);
}

static unsigned brightest_word(const uint8_t *in, int pixel_stride, int big_endian, int n)
{
  uint16x8_t brightest = vdupq_n_u16(0);
  int i = 0;
  for (; pixel_stride == 2 && i + 8 < n; i += 8)
    brightest = vmaxq_u16(brightest, vminq_u16(load_words(in + 2 * i, big_endian),
                                               load_words(in + 2 * i + 2, big_endian)));
  unsigned rest =
      ctag_kernels_plain.brightest_word(in + i * pixel_stride, pixel_stride, big_endian, n - i);
  return vmaxvq_u16(vmaxq_u16(brightest, vdupq_n_u16(rest)));
}

static void luma_from_words(const uint8_t *in, int pixel_stride, int big_endian, int shift, int n,
                            uint8_t *out)
{
  int i = 0;
  for (; pixel_stride == 2 && i + 8 <= n; i += 8) {
    uint16x8_t words = load_words(in + 2 * i, big_endian);
    vst1_u8(out + i, vqmovn_u16(vshlq_u16(words, vdupq_n_s16(-shift))));
  }
  ctag_kernels_plain.luma_from_words(in + i * pixel_stride, pixel_stride, big_endian, shift, n - i,
                                     out + i);
}

static inline uint8x8_t weigh(const uint8x8_t *channels, const uint8_t weights[3])
{
  uint16x8_t sum = vmull_u8(channels[0], vdup_n_u8(weights[0]));
  sum = vmlal_u8(sum, channels[1], vdup_n_u8(weights[1]));
  return vrshrn_n_u16(vmlal_u8(sum, channels[2], vdup_n_u8(weights[2])), 7);
}

static void luma_from_colour(const uint8_t *in, int pixel_stride, const uint8_t weights[3], int n,
                             uint8_t *out)
{
  int i = 0;
  for (; pixel_stride == 3 && i + 8 <= n; i += 8) {
    uint8x8x3_t pixels = vld3_u8(in + 3 * i);
    vst1_u8(out + i, weigh(pixels.val, weights));
  }
  for (; pixel_stride == 4 && i + 8 < n; i += 8) {
    uint8x8x4_t pixels = vld4_u8(in + 4 * i);
    vst1_u8(out + i, weigh(pixels.val, weights));
  }
  ctag_kernels_plain.luma_from_colour(in + i * pixel_stride, pixel_stride, weights, n - i, out + i);
}

static void sample_lanes(const CtagPlane *plane, const CtagStrips *strips, float (*out)[CTAG_LANES])
{
  ctag_sample_lanes_singly(&ctag_kernels_neon, plane, strips, out);
}

const CtagKernels ctag_kernels_neon = {.name = "NEON",
                                       .scan_tiles = scan_tiles,
                                       .shrink_row = shrink_row,
                                       .sample = sample,
                                       .sample_lanes = sample_lanes,
                                       .fit_edges = fit_edges,
                                       .luma_from_bytes = luma_from_bytes,
                                       .luma_from_words = luma_from_words,
                                       .luma_from_colour = luma_from_colour,
                                       .brightest_word = brightest_word};

#endif
