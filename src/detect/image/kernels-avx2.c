#include <immintrin.h>
#include <string.h>

typedef __m256 Lanes;

static inline Lanes lanes_of(float value)
{
  return _mm256_set1_ps(value);
}

static inline Lanes lanes_min(Lanes a, Lanes b)
{
  return _mm256_min_ps(a, b);
}

static inline Lanes lanes_max(Lanes a, Lanes b)
{
  return _mm256_max_ps(a, b);
}

static inline Lanes lanes_sqrt(Lanes a)
{
  return _mm256_sqrt_ps(a);
}

static inline Lanes lanes_if_greater(Lanes a, Lanes b, Lanes yes, Lanes no)
{
  return _mm256_blendv_ps(no, yes, _mm256_cmp_ps(a, b, _CMP_GT_OQ));
}

static inline int lanes_any_negative(Lanes a)
{
  return _mm256_movemask_ps(_mm256_cmp_ps(a, _mm256_setzero_ps(), _CMP_LT_OQ));
}

#include "detect/image/kernels-edge.h"

#define TILES_PER_STEP 8
/* Of positions, and of levels after the first blend: CTAG_MAX_ROWS taps still add up in 31 bits. */
#define FRACTION_BITS 13
#define BLEND_BITS 4

static inline __m256i load(const uint8_t *bytes)
{
  return _mm256_loadu_si256((const __m256i *)bytes);
}

/* The measures of four tiles, one in each 64 bits. The extremes are still eight bytes each. */
typedef struct {
  __m256i right, down, down_right, down_left, darkest, lightest;
} Tiles;

/* Takes two rows of four tiles into their extremes, and returns them at half size, in 16 bits. */
static inline __m256i halve_four(const uint8_t *rows, ptrdiff_t stride, Tiles *t)
{
  const __m256i ones = _mm256_set1_epi8(1);
  __m256i upper = load(rows), lower = load(rows + stride);
  t->darkest = _mm256_min_epu8(t->darkest, _mm256_min_epu8(upper, lower));
  t->lightest = _mm256_max_epu8(t->lightest, _mm256_max_epu8(upper, lower));
  __m256i sum =
      _mm256_add_epi16(_mm256_maddubs_epi16(upper, ones), _mm256_maddubs_epi16(lower, ones));
  return _mm256_mulhrs_epi16(sum, _mm256_set1_epi16(1 << 13));
}

static inline void differ_four(const uint8_t *rows, ptrdiff_t stride, Tiles *t)
{
  __m256i above = load(rows), above_next = load(rows + 1);
#pragma GCC unroll 1
  for (int y = 1; y < CTAG_TILE; y++) {
    rows += stride;
    __m256i row = load(rows), next = load(rows + 1);
    t->right = _mm256_add_epi32(t->right, _mm256_sad_epu8(row, next));
    t->down = _mm256_add_epi32(t->down, _mm256_sad_epu8(row, above));
    t->down_right = _mm256_add_epi32(t->down_right, _mm256_sad_epu8(next, above));
    t->down_left = _mm256_add_epi32(t->down_left, _mm256_sad_epu8(row, above_next));
    above = row;
    above_next = next;
  }
}

/* The low halves of the 64-bit lanes of `a` and of `b`, in turns. */
static inline __m256i interleave(__m256i a, __m256i b)
{
  return _mm256_blend_epi32(a, _mm256_slli_epi64(b, 32), 0xaa);
}

/* The largest of each 8 bytes, interleaved likewise. */
static inline __m256i largest_bytes(__m256i a, __m256i b)
{
  __m256i bytes =
      _mm256_max_epu8(interleave(a, b), _mm256_blend_epi32(_mm256_srli_epi64(a, 32), b, 0xaa));
  bytes = _mm256_max_epu8(bytes, _mm256_slli_epi32(bytes, 16));
  return _mm256_srli_epi32(_mm256_max_epu8(bytes, _mm256_slli_epi32(bytes, 8)), 24);
}

/* Of values below 2^15. */
static inline __m256i product(__m256i a, __m256i b)
{
  return _mm256_madd_epi16(a, b);
}

static inline __m256i times(__m256i values, int factor)
{
  return _mm256_mullo_epi32(values, _mm256_set1_epi32(factor));
}

static inline unsigned lanes_above(__m256i a, __m256i b)
{
  return _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpgt_epi32(a, b)));
}

/* A bit for each lane whose differences pass ctag_tile_is_barred(). */
static inline unsigned barred_lanes(const Tiles *t, __m256i range)
{
  __m256i right2 = product(t->right, t->right), down2 = product(t->down, t->down);
  __m256i a = _mm256_abs_epi32(_mm256_sub_epi32(right2, down2));
  __m256i b = _mm256_abs_epi32(_mm256_srai_epi32(
      _mm256_sub_epi32(product(t->down_right, t->down_right), product(t->down_left, t->down_left)),
      1));
  __m256i oriented = _mm256_add_epi32(_mm256_max_epi32(a, b),
                                      times(_mm256_srli_epi32(_mm256_min_epi32(a, b), 3), 3));
  __m256i needed = _mm256_max_epi32(
      times(product(range, range), CTAG_TILE_MIN_ORIENTED),
      times(_mm256_srli_epi32(_mm256_add_epi32(right2, down2), 4), CTAG_TILE_MIN_COHERENCE));
  return lanes_above(oriented, needed) &
         ~lanes_above(times(range, CTAG_TILE_MIN_CROSSINGS), _mm256_add_epi32(t->right, t->down));
}

/* Lists the barred ones of eight tiles, from the `skip`th on. Most of a picture is too flat to need
 * its differences. */
__attribute__((always_inline)) static inline int scan_eight(const uint8_t *rows, ptrdiff_t stride,
                                                            int index, int skip, int min_range,
                                                            uint8_t *half, ptrdiff_t half_stride,
                                                            CtagTile *barred)
{
  const __m256i all = _mm256_set1_epi8(-1);
  Tiles a = {.darkest = all}, b = a;
  for (ptrdiff_t y = 0; y < CTAG_TILE / 2; y++) {
    const uint8_t *pair = rows + 2 * y * stride;
    __m256i bytes = _mm256_packus_epi16(halve_four(pair, stride, &a),
                                        halve_four(pair + 4 * CTAG_TILE, stride, &b));
    _mm256_storeu_si256((__m256i *)(half + y * half_stride), _mm256_permute4x64_epi64(bytes, 0xd8));
  }
  __m256i darkness =
      largest_bytes(_mm256_xor_si256(a.darkest, all), _mm256_xor_si256(b.darkest, all));
  __m256i darkest = _mm256_sub_epi32(_mm256_set1_epi32(UINT8_MAX), darkness),
          lightest = largest_bytes(a.lightest, b.lightest),
          range = _mm256_sub_epi32(lightest, darkest);
  unsigned passes = lanes_above(range, _mm256_set1_epi32(min_range - 1));
  if (!passes)
    return 0;
  if (passes & 0x55)
    differ_four(rows, stride, &a);
  if (passes & 0xaa)
    differ_four(rows + 4 * CTAG_TILE, stride, &b);
  union {
    Tiles tiles;
    uint32_t of[6][TILES_PER_STEP];
  } both = {{interleave(a.right, b.right), interleave(a.down, b.down),
             interleave(a.down_right, b.down_right), interleave(a.down_left, b.down_left), darkest,
             lightest}};
  passes &= barred_lanes(&both.tiles, range);
  /* From the lanes' order to the tiles'. */
  unsigned swap = (passes ^ passes >> 1) & 0x22;
  passes ^= swap | swap << 1;
  swap = (passes ^ passes >> 2) & 0x0c;
  passes ^= swap | swap << 2;
  int count = 0;
  for (passes &= ~0U << skip; passes; passes &= passes - 1) {
    int i = __builtin_ctz(passes), lane = i % 4 * 2 + i / 4;
    barred[count++] = (CtagTile){.index = index + i,
                                 .right = both.of[0][lane],
                                 .down = both.of[1][lane],
                                 .down_right = both.of[2][lane],
                                 .down_left = both.of[3][lane],
                                 .darkest = both.of[4][lane],
                                 .lightest = both.of[5][lane]};
  }
  return count;
}

static int scan_tiles(const uint8_t *rows, ptrdiff_t stride, int n_tiles, int min_range,
                      uint8_t *half, ptrdiff_t half_stride, CtagTile *barred)
{
  if (n_tiles < TILES_PER_STEP)
    return ctag_scan_remaining_tiles(rows, stride, 0, n_tiles, min_range, half, half_stride,
                                     barred);
  int count = 0;
  for (int i = 0; i < n_tiles; i += TILES_PER_STEP) {
    /* The last step overlaps the one before it. */
    int first = i + TILES_PER_STEP <= n_tiles ? i : n_tiles - TILES_PER_STEP;
    /* The processor does not foresee eight streams that each end after one row. */
    for (int y = CTAG_TILE; y < 2 * CTAG_TILE; y++)
      __builtin_prefetch(rows + y * stride + first * CTAG_TILE, 0, 2);
    count += scan_eight(rows + first * CTAG_TILE, stride, first, i - first, min_range,
                        half + first * CTAG_TILE / 2, half_stride, barred + count);
  }
  return count;
}

static void shrink_row(const uint8_t *row, int n_out, uint8_t *out)
{
  const __m256i zero = _mm256_setzero_si256();
  int i = 0;
  for (; i + 8 <= n_out; i += 8) {
    __m256i sums = _mm256_packus_epi32(_mm256_sad_epu8(load(row + 8 * i), zero),
                                       _mm256_sad_epu8(load(row + 8 * i + 32), zero));
    sums = _mm256_srli_epi32(_mm256_permute4x64_epi64(sums, 0xd8), 3);
    __m128i words =
        _mm_packus_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
    _mm_storel_epi64((__m128i *)(out + i), _mm_packus_epi16(words, words));
  }
  ctag_kernels_plain.shrink_row(row + 8 * i, n_out - i, out + i);
}

static inline __m256i four_bytes_at(const uint8_t *bytes)
{
  int32_t four;
  memcpy(&four, bytes, sizeof four);
  return _mm256_set1_epi32(four);
}

/* Four bytes from each of eight places. Gathers and inserts are slower than this. */
static inline __m256i load_fours(const uint8_t *data, const uint32_t at[CTAG_LANES])
{
  __m256i a = _mm256_blend_epi32(four_bytes_at(data + at[0]), four_bytes_at(data + at[1]), 0x02),
          b = _mm256_blend_epi32(four_bytes_at(data + at[2]), four_bytes_at(data + at[3]), 0x08),
          c = _mm256_blend_epi32(four_bytes_at(data + at[4]), four_bytes_at(data + at[5]), 0x20),
          d = _mm256_blend_epi32(four_bytes_at(data + at[6]), four_bytes_at(data + at[7]), 0x80);
  return _mm256_blend_epi32(_mm256_blend_epi32(a, b, 0x0c), _mm256_blend_epi32(c, d, 0xc0), 0xf0);
}

static inline __m256i to_fixed(Lanes values)
{
  return _mm256_cvtps_epi32(values * (float)(1 << FRACTION_BITS));
}

/* The two weights of a linear blend, in a pair of 16-bit values that add up to 1 << FRACTION_BITS.
 */
static inline __m256i blend_weights(__m256i position)
{
  __m256i fraction = _mm256_and_si256(position, _mm256_set1_epi32((1 << FRACTION_BITS) - 1));
  return _mm256_sub_epi32(
      _mm256_or_si256(_mm256_slli_epi32(fraction, 16), _mm256_set1_epi32(1 << FRACTION_BITS)),
      fraction);
}

/* Eight taps: their upper left pixels, and their weights. */
typedef struct {
  uint32_t at[CTAG_LANES];
  __m256i across, down;
} Taps;

/* Eight positions, in fixed point. */
typedef struct {
  __m256i x, y;
} Points;

static inline Points points_at(Lanes x, Lanes y)
{
  return (Points){.x = to_fixed(x), .y = to_fixed(y)};
}

static inline Points add_points(Points a, Points b)
{
  return (Points){.x = _mm256_add_epi32(a.x, b.x), .y = _mm256_add_epi32(a.y, b.y)};
}

/* Fills in `n` sets of taps, each a step on from the last. */
static inline void place_taps(const CtagPlane *plane, Points next, Points step, int n, Taps *taps)
{
  const __m256i zero = _mm256_setzero_si256(), stride = _mm256_set1_epi32(plane->stride);
  const __m256i last_x = _mm256_set1_epi32(((plane->width - 1) << FRACTION_BITS) - 1),
                last_y = _mm256_set1_epi32(((plane->height - 1) << FRACTION_BITS) - 1);
  for (const Taps *end = taps + n; taps < end; taps++, next = add_points(next, step)) {
    __m256i x = _mm256_min_epi32(_mm256_max_epi32(next.x, zero), last_x),
            y = _mm256_min_epi32(_mm256_max_epi32(next.y, zero), last_y);
    _mm256_storeu_si256(
        (__m256i *)taps->at,
        _mm256_add_epi32(_mm256_mullo_epi32(_mm256_srli_epi32(y, FRACTION_BITS), stride),
                         _mm256_srli_epi32(x, FRACTION_BITS)));
    taps->across = blend_weights(x);
    taps->down = blend_weights(y);
  }
}

/* Levels, with FRACTION_BITS + BLEND_BITS after the point. */
static inline __m256i read_taps(const CtagPlane *plane, const Taps *taps)
{
  const __m256i first_two = _mm256_broadcastsi128_si256(
                    _mm_setr_epi8(0, -1, 1, -1, 4, -1, 5, -1, 8, -1, 9, -1, 12, -1, 13, -1)),
                last_two = _mm256_broadcastsi128_si256(
                    _mm_setr_epi8(2, -1, 3, -1, 6, -1, 7, -1, 10, -1, 11, -1, 14, -1, 15, -1));
  /* The spare bytes lie between the two rows, so nothing outside the plane is read. */
  const uint8_t *next_row = plane->data + plane->stride - 2;
  /* Left to itself, GCC adds the stride to each tap's address. */
  __asm__("" : "+r"(next_row));
  __m256i upper = _mm256_madd_epi16(
              _mm256_shuffle_epi8(load_fours(plane->data, taps->at), first_two), taps->across),
          lower = _mm256_madd_epi16(_mm256_shuffle_epi8(load_fours(next_row, taps->at), last_two),
                                    taps->across);
  return _mm256_madd_epi16(
      _mm256_blend_epi16(_mm256_srli_epi32(upper, FRACTION_BITS - BLEND_BITS),
                         _mm256_slli_epi32(lower, 16 - FRACTION_BITS + BLEND_BITS), 0xaa),
      taps->down);
}

#define PER_LEVEL (1.0F / (1 << (FRACTION_BITS + BLEND_BITS)))

/* Many taps are placed before the first is read, so that no load waits for its address. */
static void sample(const CtagPlane *plane, const CtagStrip *strip, float *out)
{
  const CtagPlane pixels = *plane;
  const CtagStrip line = *strip;
  const float per = PER_LEVEL / (float)line.rows;
  const Points row = points_at(lanes_of(line.row_x), lanes_of(line.row_y));
  Taps taps[CTAG_MAX_ROWS];
  for (int placed = 0, done = 0; done < line.n_samples;) {
    for (int used = 0; placed < line.n_samples && used + line.rows <= CTAG_MAX_ROWS;
         placed += CTAG_LANES, used += line.rows) {
      Lanes index = lanes_of((float)placed) + _mm256_setr_ps(0, 1, 2, 3, 4, 5, 6, 7);
      place_taps(&pixels, points_at(line.x + index * line.step_x, line.y + index * line.step_y),
                 row, line.rows, taps + used);
    }
    for (const Taps *next = taps; done < placed; done += CTAG_LANES) {
      __m256i sum = _mm256_setzero_si256();
      for (const Taps *end = next + line.rows; next < end; next++)
        sum = _mm256_add_epi32(sum, read_taps(&pixels, next));
      _mm256_storeu_ps(out + done, _mm256_cvtepi32_ps(sum) * per);
    }
  }
}

static void sample_lanes(const CtagPlane *plane, const CtagStrips *strips, float (*out)[CTAG_LANES])
{
  const CtagPlane pixels = *plane;
  const int n = strips->n_samples;
  __m256i rows = _mm256_loadu_si256((const __m256i *)strips->rows), sums[CTAG_PROFILE_SAMPLES];
  Lanes per_row = 1 / _mm256_cvtepi32_ps(rows), half_span = 0.5F - 0.5F * per_row;
  Lanes step_x = _mm256_loadu_ps(strips->step_x), step_y = _mm256_loadu_ps(strips->step_y),
        span_x = _mm256_loadu_ps(strips->span_x), span_y = _mm256_loadu_ps(strips->span_y);
  float half = (float)(n - 1) / 2;
  Points first = points_at(_mm256_loadu_ps(strips->x) - (half * step_x + half_span * span_x),
                           _mm256_loadu_ps(strips->y) - (half * step_y + half_span * span_y));
  const Points step = points_at(step_x, step_y),
               row = points_at(span_x * per_row, span_y * per_row);
  Taps taps[CTAG_PROFILE_SAMPLES];
  place_taps(&pixels, first, step, n, taps);
  for (int i = 0; i < n; i++)
    sums[i] = read_taps(&pixels, &taps[i]);
  for (int done = 1;; done++) {
    __m256i open = _mm256_cmpgt_epi32(rows, _mm256_set1_epi32(done));
    if (_mm256_testz_si256(open, open))
      break;
    /* A lane that has finished stays where it is, on pixels that may be read. */
    first = add_points(
        first, (Points){.x = _mm256_and_si256(row.x, open), .y = _mm256_and_si256(row.y, open)});
    place_taps(&pixels, first, step, n, taps);
    for (int i = 0; i < n; i++)
      sums[i] = _mm256_add_epi32(sums[i], _mm256_and_si256(read_taps(&pixels, &taps[i]), open));
  }
  for (int i = 0; i < n; i++)
    _mm256_storeu_ps(out[i], _mm256_cvtepi32_ps(sums[i]) * (per_row * PER_LEVEL));
}

#define PIXELS_PER_STEP 32
/* Bytes. */
#define FETCH_AHEAD 768

/* A converter's steps over the first `n` pixels of a row. The last overlaps the one before it. */
static inline int next_step(int i, int n)
{
  return i + 2 * PIXELS_PER_STEP <= n || i + PIXELS_PER_STEP == n ? i + PIXELS_PER_STEP
                                                                  : n - PIXELS_PER_STEP;
}

/* How many of `n` pixels the steps can take, when the last `unsafe` would make them read too far.
 */
static inline int stepped_pixels(int n, int unsafe)
{
  return n - unsafe >= PIXELS_PER_STEP ? n - unsafe : 0;
}

/* Thirty-two 16-bit values, below 2^15, to bytes. */
static inline void store_packed(uint8_t *out, __m256i first, __m256i second)
{
  _mm256_storeu_si256((__m256i *)out,
                      _mm256_permute4x64_epi64(_mm256_packus_epi16(first, second), 0xd8));
}

static void luma_from_bytes(const uint8_t *in, int pixel_stride, int n, uint8_t *out)
{
  const __m256i low = _mm256_set1_epi16(UINT8_MAX);
  int fast = pixel_stride == 2 ? stepped_pixels(n, 1) : 0;
  for (int i = 0; i < fast; i = next_step(i, fast))
    store_packed(out + i, _mm256_and_si256(load(in + 2 * i), low),
                 _mm256_and_si256(load(in + 2 * i + sizeof low), low));
  ctag_kernels_plain.luma_from_bytes(in + fast * pixel_stride, pixel_stride, n - fast, out + fast);
}

static inline __m256i load_words(const uint8_t *in, int big_endian)
{
  __m256i words = load(in);
  return big_endian ? _mm256_or_si256(_mm256_slli_epi16(words, 8), _mm256_srli_epi16(words, 8))
                    : words;
}

static unsigned brightest_word(const uint8_t *in, int pixel_stride, int big_endian, int n)
{
  __m256i brightest = _mm256_setzero_si256();
  int i = 0;
  for (; pixel_stride == 2 && i + 16 < n; i += 16)
    brightest =
        _mm256_max_epu16(brightest, _mm256_min_epu16(load_words(in + 2 * i, big_endian),
                                                     load_words(in + 2 * i + 2, big_endian)));
  uint16_t lanes[16];
  _mm256_storeu_si256((__m256i *)lanes, brightest);
  unsigned level =
      ctag_kernels_plain.brightest_word(in + i * pixel_stride, pixel_stride, big_endian, n - i);
  for (int k = 0; k < 16; k++)
    level = lanes[k] > level ? lanes[k] : level;
  return level;
}

static void luma_from_words(const uint8_t *in, int pixel_stride, int big_endian, int shift, int n,
                            uint8_t *out)
{
  const __m128i bits = _mm_cvtsi32_si128(shift);
  const __m256i white = _mm256_set1_epi16(UINT8_MAX);
  int fast = pixel_stride == 2 ? stepped_pixels(n, 0) : 0;
  for (int i = 0; i < fast; i = next_step(i, fast)) {
    __m256i first = _mm256_srl_epi16(load_words(in + 2 * i, big_endian), bits),
            second = _mm256_srl_epi16(load_words(in + 2 * i + sizeof first, big_endian), bits);
    store_packed(out + i, _mm256_min_epu16(first, white), _mm256_min_epu16(second, white));
  }
  ctag_kernels_plain.luma_from_words(in + fast * pixel_stride, pixel_stride, big_endian, shift,
                                     n - fast, out + fast);
}

/* Eight pixels of 3 or 4 bytes, each widened to 4. */
static inline __m256i load_colours(const uint8_t *in, int pixel_stride)
{
  if (pixel_stride == 4)
    return load(in);
  __m256i spread =
      _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 2, 0, 3, 4, 5, 0, 6, 7, 8, 0, 9, 10, 11, 0));
  return _mm256_shuffle_epi8(_mm256_loadu2_m128i((const __m128i *)(in + 12), (const __m128i *)in),
                             spread);
}

/* The levels of sixteen pixels, with the middle two fours exchanged. */
static inline __m256i weigh_colours(const uint8_t *in, int pixel_stride, __m256i factors)
{
  const __m256i ones = _mm256_set1_epi16(1);
  __m256i first = _mm256_maddubs_epi16(load_colours(in, pixel_stride), factors),
          second = _mm256_maddubs_epi16(load_colours(in + 8 * pixel_stride, pixel_stride), factors);
  __m256i sums =
      _mm256_packs_epi32(_mm256_madd_epi16(first, ones), _mm256_madd_epi16(second, ones));
  return _mm256_srli_epi16(_mm256_add_epi16(sums, _mm256_set1_epi16(64)), 7);
}

static void luma_from_colour(const uint8_t *in, int pixel_stride, const uint8_t weights[3], int n,
                             uint8_t *out)
{
  const __m256i factors = _mm256_set1_epi32(weights[0] | weights[1] << 8 | weights[2] << 16),
                order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
  int fast = pixel_stride <= 4 ? stepped_pixels(n, pixel_stride == 3 ? 2 : 1) : 0;
  for (int i = 0; i < fast; i = next_step(i, fast)) {
    __builtin_prefetch(in + i * pixel_stride + FETCH_AHEAD);
    __builtin_prefetch(in + (i + PIXELS_PER_STEP / 2) * pixel_stride + FETCH_AHEAD);
    __m256i levels =
        _mm256_packus_epi16(weigh_colours(in + i * pixel_stride, pixel_stride, factors),
                            weigh_colours(in + (i + 16) * pixel_stride, pixel_stride, factors));
    _mm256_storeu_si256((__m256i *)(out + i), _mm256_permutevar8x32_epi32(levels, order));
  }
  ctag_kernels_plain.luma_from_colour(in + fast * pixel_stride, pixel_stride, weights, n - fast,
                                      out + fast);
}

const CtagKernels ctag_kernels_avx2 = {.name = "AVX2",
                                       .scan_tiles = scan_tiles,
                                       .shrink_row = shrink_row,
                                       .sample = sample,
                                       .sample_lanes = sample_lanes,
                                       .fit_edges = fit_edges,
                                       .luma_from_bytes = luma_from_bytes,
                                       .luma_from_words = luma_from_words,
                                       .luma_from_colour = luma_from_colour,
                                       .brightest_word = brightest_word};
