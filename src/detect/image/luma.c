#include "detect/image/luma.h"

/* What is converted at once, px. Smaller blocks waste fewer pixels, and cost more bookkeeping. */
#define BLOCK_WIDTH 64
#define BLOCK_HEIGHT 16
/* So much of each row of a block is asked for ahead of its use, bytes. */
#define FETCHED_BYTES 512
#define CACHE_LINE 64
/* Enough for 16-bit RGBA, and small enough for row offsets to fit an int. */
#define MAX_PIXEL_STRIDE 16
/* The brightest 16-bit level is looked for in one row of so many. The smallest readable tag
 * crosses one however it lies. */
#define DEPTH_ROW_STEP 12

enum { BLOCK_UNCONVERTED, BLOCK_IN_HAND, BLOCK_CONVERTED };

guint ctag_pixel_size(CtagPixelFormat format)
{
  if (format == CTAG_PIXEL_GRAY8)
    return 1;
  return format == CTAG_PIXEL_RGB || format == CTAG_PIXEL_BGR ? 3 : 2;
}

static guint pixel_stride(const CtagImage *image)
{
  return image->pixel_stride ? image->pixel_stride : ctag_pixel_size(image->format);
}

gboolean ctag_image_check(const CtagImage *image, GError **error)
{
  if (image->width > CTAG_MAX_IMAGE_SIDE || image->height > CTAG_MAX_IMAGE_SIDE) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_LIMIT,
                "the image is %ux%u, and the limit is %u pixels a side", image->width,
                image->height, CTAG_MAX_IMAGE_SIDE);
    return FALSE;
  }
  const gchar *fault = NULL;
  if (!image->data || image->width == 0 || image->height == 0)
    fault = "it has no pixels";
  else if ((guint)image->format > CTAG_PIXEL_BGR)
    fault = "its pixel format is unknown";
  else if (pixel_stride(image) < ctag_pixel_size(image->format) ||
           pixel_stride(image) > MAX_PIXEL_STRIDE)
    fault = "its pixel stride does not suit its format";
  else if ((gsize)ABS(image->stride) <
           (image->width - 1) * pixel_stride(image) + ctag_pixel_size(image->format))
    fault = "its stride is less than a row";
  if (fault)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "the image is malformed: %s", fault);
  return fault == NULL;
}

/* Cameras put 10, 12, 14 or 16 bits in a word, at either end, so the scale comes from the picture.
 */
static gint find_word_shift(const CtagLuma *luma)
{
  const CtagImage *image = &luma->source;
  guint brightest = 0;
  for (guint y = DEPTH_ROW_STEP / 2; y < image->height; y += DEPTH_ROW_STEP) {
    guint level =
        luma->kernels->brightest_word(image->data + (gssize)y * image->stride, image->pixel_stride,
                                      image->format == CTAG_PIXEL_GRAY16_BE, image->width);
    brightest = MAX(brightest, level);
  }
  gint depth = ((gint)g_bit_storage(brightest) + 1) / 2 * 2;
  return MAX(depth - 8, 0);
}

static void prepare_conversion(CtagLuma *luma, gint width, gint height)
{
  luma->blocks_across = (width + BLOCK_WIDTH - 1) / BLOCK_WIDTH;
  gsize size = (gsize)width * height,
        n_blocks = (gsize)luma->blocks_across * (height / BLOCK_HEIGHT + 1);
  if (size != luma->converted_size || n_blocks != luma->n_blocks) {
    ctag_luma_clear(luma);
    luma->converted = g_malloc0(luma->converted_size = size);
    luma->block_states = g_new(gint, luma->n_blocks = n_blocks);
  }
  memset(luma->block_states, BLOCK_UNCONVERTED, n_blocks * sizeof(gint));
  luma->plane =
      (CtagPlane){.data = luma->converted, .stride = width, .width = width, .height = height};
  if (ctag_pixel_size(luma->source.format) == 2)
    luma->word_shift = find_word_shift(luma);
}

void ctag_luma_begin(CtagLuma *luma, const CtagImage *image, CtagBox box)
{
  gint width = box.right - box.left, height = box.bottom - box.top;
  guint step = pixel_stride(image);
  luma->box = box;
  luma->source = (CtagImage){.data = image->data + box.top * image->stride + (gsize)box.left * step,
                             .width = width,
                             .height = height,
                             .stride = image->stride,
                             .pixel_stride = step,
                             .format = image->format};
  luma->complete = step == 1 && image->stride > 0 && image->stride < G_MAXINT32 / height;
  if (luma->complete)
    luma->plane = (CtagPlane){.data = luma->source.data,
                              .stride = (gint32)image->stride,
                              .width = width,
                              .height = height};
  else
    prepare_conversion(luma, width, height);
}

void ctag_luma_clear(CtagLuma *luma)
{
  g_clear_pointer(&luma->converted, g_free);
  g_clear_pointer(&luma->block_states, g_free);
  luma->converted_size = luma->n_blocks = 0;
}

/* From here on, positions are the plane's unless they come from the caller. */
static const guint8 *source_at(const CtagLuma *luma, gint x, gint y)
{
  return luma->source.data + y * luma->source.stride + (gsize)x * luma->source.pixel_stride;
}

static void convert_row(const CtagLuma *luma, gint y, gint left, gint n, guint8 *out)
{
  /* Rec. 601, in 128ths. */
  static const guint8 rgb[3] = {38, 75, 15}, bgr[3] = {15, 75, 38};
  const CtagImage *image = &luma->source;
  gint step = image->pixel_stride;
  const guint8 *in = source_at(luma, left, y);
  switch (image->format) {
  case CTAG_PIXEL_GRAY8:
    luma->kernels->luma_from_bytes(in, step, n, out);
    break;
  case CTAG_PIXEL_GRAY16_LE:
  case CTAG_PIXEL_GRAY16_BE:
    luma->kernels->luma_from_words(in, step, image->format == CTAG_PIXEL_GRAY16_BE,
                                   luma->word_shift, n, out);
    break;
  case CTAG_PIXEL_RGB:
  case CTAG_PIXEL_BGR:
    luma->kernels->luma_from_colour(in, step, image->format == CTAG_PIXEL_RGB ? rgb : bgr, n, out);
    break;
  }
}

static void convert_blocks(CtagLuma *luma, gint block_row, gint first, gint end)
{
  gint left = first * BLOCK_WIDTH, n = MIN(end * BLOCK_WIDTH, luma->plane.width) - left;
  gint top = block_row * BLOCK_HEIGHT, bottom = MIN(top + BLOCK_HEIGHT, luma->plane.height);
  guint8 *out = luma->converted + left;
  gsize stride = luma->plane.stride;
  /* Short rows end before the processor learns to read ahead, and would each wait for memory. */
  for (gint y = top; y < bottom; y++) {
    const guint8 *in = source_at(luma, left, y);
    for (gint i = 0; i < MIN(n * (gint)luma->source.pixel_stride, FETCHED_BYTES); i += CACHE_LINE)
      __builtin_prefetch(in + i);
    __builtin_prefetch(out + y * stride, 1);
  }
  for (gint y = top; y < bottom; y++)
    convert_row(luma, y, left, n, out + y * stride);
}

/* A thread converts each run of blocks that it can claim, and waits for those that another has. It
 * holds none while it waits, so threads cannot lock each other. */
G_GNUC_NO_INLINE static void require_blocks(CtagLuma *luma, gint block_row, gint first, gint end)
{
  gint *states = luma->block_states + block_row * luma->blocks_across;
  for (gint block = first; block < end;) {
    if (g_atomic_int_get(&states[block]) == BLOCK_CONVERTED) {
      block++;
      continue;
    }
    gint start = block;
    while (block < end &&
           g_atomic_int_compare_and_exchange(&states[block], BLOCK_UNCONVERTED, BLOCK_IN_HAND))
      block++;
    if (block == start)
      g_thread_yield();
    else
      convert_blocks(luma, block_row, start, block);
    for (; start < block; start++)
      __atomic_store_n(&states[start], BLOCK_CONVERTED, __ATOMIC_RELEASE);
  }
}

/* Nearly every call finds its blocks converted. */
static inline void require_pixels(CtagLuma *luma, guint left, guint top, guint right, guint bottom)
{
  guint first = left / BLOCK_WIDTH, end = (right + BLOCK_WIDTH - 1) / BLOCK_WIDTH;
  for (guint row = top / BLOCK_HEIGHT; row * BLOCK_HEIGHT < bottom; row++) {
    const gint *states = luma->block_states + (gsize)row * luma->blocks_across;
    for (guint block = first; block < end; block++)
      if (__atomic_load_n(&states[block], __ATOMIC_ACQUIRE) != BLOCK_CONVERTED)
        require_blocks(luma, row, block, end);
  }
}

const guint8 *ctag_luma_require(CtagLuma *luma, CtagBox box)
{
  gint left = box.left - luma->box.left, top = box.top - luma->box.top;
  if (!luma->complete)
    require_pixels(luma, left, top, box.right - luma->box.left, box.bottom - luma->box.top);
  return luma->plane.data + (gsize)top * luma->plane.stride + left;
}

void ctag_luma_complete(CtagLuma *luma)
{
  ctag_luma_require(luma, luma->box);
  luma->complete = TRUE;
}

guint8 *ctag_luma_take_over(CtagLuma *luma)
{
  prepare_conversion(luma, luma->plane.width, luma->plane.height);
  return luma->converted;
}

const guint8 *ctag_luma_row(const CtagLuma *luma, gint y, gint left, gint n, guint8 *scratch)
{
  y -= luma->box.top;
  left -= luma->box.left;
  if (luma->complete)
    return luma->plane.data + (gsize)y * luma->plane.stride + left;
  convert_row(luma, y, left, n, scratch);
  return scratch;
}

/* Of the taps within `extent` of `middle`. Those outside the plane read its border. */
static void require_taps(CtagLuma *luma, Vec2 middle, Vec2 extent)
{
  /* A tap loads two bytes beyond its own to either side. */
  extent = vec2_add(extent, vec2(5, 3));
  gint width = luma->plane.width, height = luma->plane.height;
  require_pixels(luma, ctag_clip_coordinate(middle.x - extent.x, 0, width - 4),
                 ctag_clip_coordinate(middle.y - extent.y, 0, height - 2),
                 ctag_clip_coordinate(middle.x + extent.x, 4, width),
                 ctag_clip_coordinate(middle.y + extent.y, 2, height));
}

void ctag_luma_sample_lanes(CtagLuma *luma, CtagStrips *strips, gfloat (*out)[CTAG_LANES])
{
  for (guint i = 0; i < CTAG_LANES; i++) {
    strips->x[i] -= (gfloat)luma->box.left;
    strips->y[i] -= (gfloat)luma->box.top;
  }
  gfloat steps = (gfloat)strips->n_samples;
  for (guint i = 0; i < CTAG_LANES && !luma->complete; i++)
    require_taps(luma, vec2(strips->x[i], strips->y[i]),
                 vec2((steps * fabsf(strips->step_x[i]) + fabsf(strips->span_x[i])) / 2,
                      (steps * fabsf(strips->step_y[i]) + fabsf(strips->span_y[i])) / 2));
  luma->kernels->sample_lanes(&luma->plane, strips, out);
  for (gint i = 0; luma->inverted && i < strips->n_samples; i++)
    for (guint lane = 0; lane < CTAG_LANES; lane++)
      out[i][lane] = G_MAXUINT8 - out[i][lane];
}

void ctag_luma_sample(CtagLuma *luma, Vec2 middle, Vec2 step, gint n, Vec2 row_step, gint rows,
                      gfloat *out)
{
  Vec2 half = vec2_scale(step, (n - 1) / 2.0), half_rows = vec2_scale(row_step, (rows - 1) / 2.0);
  middle = vec2_sub(middle, vec2(luma->box.left, luma->box.top));
  if (!luma->complete)
    require_taps(luma, middle,
                 vec2(fabs(half.x) + fabs(half_rows.x), fabs(half.y) + fabs(half_rows.y)));
  Vec2 first = vec2_sub(vec2_sub(middle, half), half_rows);
  CtagStrip strip = {.x = first.x,
                     .y = first.y,
                     .step_x = step.x,
                     .step_y = step.y,
                     .row_x = row_step.x,
                     .row_y = row_step.y,
                     .n_samples = n,
                     .rows = rows};
  luma->kernels->sample(&luma->plane, &strip, out);
  for (gint i = 0; luma->inverted && i < n; i++)
    out[i] = G_MAXUINT8 - out[i];
}
