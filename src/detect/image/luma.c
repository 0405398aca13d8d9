#include "detect/image/luma.h"

#define BLOCK_WIDTH 64
/* Enough for 16-bit RGBA, and small enough for row offsets to fit an int. */
#define MAX_PIXEL_STRIDE 16
/* The brightest 16-bit level is looked for among this many pixels a side. */
#define LEVEL_GRID 48

static guint pixel_size(CtagPixelFormat format)
{
  if (format == CTAG_PIXEL_GRAY8)
    return 1;
  return format == CTAG_PIXEL_RGB || format == CTAG_PIXEL_BGR ? 3 : 2;
}

static guint pixel_stride(const CtagImage *image)
{
  return image->pixel_stride ? image->pixel_stride : pixel_size(image->format);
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
  else if (pixel_stride(image) < pixel_size(image->format) ||
           pixel_stride(image) > MAX_PIXEL_STRIDE)
    fault = "its pixel stride does not suit its format";
  else if ((gsize)ABS(image->stride) <
           (image->width - 1) * pixel_stride(image) + pixel_size(image->format))
    fault = "its stride is less than a row";
  if (fault)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "the image is malformed: %s", fault);
  return fault == NULL;
}

/* Cameras put 10 to 16 bits in a word, at either end, so the scale comes from the picture. */
static gint find_word_shift(const CtagImage *image)
{
  guint bits = 0, high = image->format == CTAG_PIXEL_GRAY16_LE;
  for (guint i = 0; i < LEVEL_GRID; i++) {
    const guint8 *row =
        image->data + (gssize)((2 * i + 1) * image->height / (2 * LEVEL_GRID)) * image->stride;
    for (guint j = 0; j < LEVEL_GRID; j++) {
      const guint8 *word =
          row + (2 * j + 1) * image->width / (2 * LEVEL_GRID) * image->pixel_stride;
      bits |= word[high] << 8 | word[!high];
    }
  }
  /* Rounding up to an even depth leaves room for a small bright tag that the grid missed. */
  gint depth = ((gint)g_bit_storage(bits) + 1) / 2 * 2;
  return MAX(depth - 8, 0);
}

static void reserve(guint8 **buffer, gsize *size, gsize needed)
{
  if (needed == *size)
    return;
  g_free(*buffer);
  *buffer = g_malloc0(needed);
  *size = needed;
}

void ctag_luma_begin(CtagLuma *luma, const CtagImage *image)
{
  gint width = image->width, height = image->height;
  luma->source = *image;
  luma->source.pixel_stride = pixel_stride(image);
  luma->complete =
      luma->source.pixel_stride == 1 && image->stride > 0 && image->stride < G_MAXINT32 / height;
  if (luma->complete) {
    luma->plane = (CtagPlane){image->data, (gint32)image->stride, width, height};
    return;
  }
  luma->blocks_across = (width + BLOCK_WIDTH - 1) / BLOCK_WIDTH;
  reserve(&luma->converted, &luma->converted_size, (gsize)width * height);
  reserve(&luma->block_done, &luma->block_done_size,
          (gsize)luma->blocks_across * (height / CTAG_LUMA_BLOCK_HEIGHT + 1));
  memset(luma->block_done, 0, luma->block_done_size);
  luma->plane = (CtagPlane){luma->converted, width, width, height};
  if (pixel_size(image->format) == 2)
    luma->word_shift = find_word_shift(&luma->source);
}

void ctag_luma_clear(CtagLuma *luma)
{
  g_clear_pointer(&luma->converted, g_free);
  g_clear_pointer(&luma->block_done, g_free);
  luma->converted_size = luma->block_done_size = 0;
}

static void convert_row(const CtagLuma *luma, gint y, gint left, gint n, guint8 *out)
{
  /* Rec. 601, in 128ths. */
  static const guint8 rgb[3] = {38, 75, 15}, bgr[3] = {15, 75, 38};
  const CtagImage *image = &luma->source;
  gint step = image->pixel_stride;
  const guint8 *in = image->data + y * image->stride + left * step;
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
  gint top = block_row * CTAG_LUMA_BLOCK_HEIGHT,
       bottom = MIN(top + CTAG_LUMA_BLOCK_HEIGHT, luma->plane.height);
  for (gint y = top; y < bottom; y++)
    convert_row(luma, y, left, n, luma->converted + (gsize)y * luma->plane.stride + left);
}

void ctag_luma_require(CtagLuma *luma, CtagBox box)
{
  if (luma->complete)
    return;
  for (gint row = box.top / CTAG_LUMA_BLOCK_HEIGHT; row * CTAG_LUMA_BLOCK_HEIGHT < box.bottom;
       row++) {
    guint8 *done = luma->block_done + row * luma->blocks_across;
    for (gint block = box.left / BLOCK_WIDTH; block * BLOCK_WIDTH < box.right; block++) {
      gint first = block;
      for (; block * BLOCK_WIDTH < box.right && !done[block]; block++)
        done[block] = TRUE;
      if (block > first)
        convert_blocks(luma, row, first, block);
    }
  }
}

const guint8 *ctag_luma_row(const CtagLuma *luma, gint y, gint left, gint n, guint8 *scratch)
{
  if (luma->complete)
    return luma->plane.data + (gsize)y * luma->plane.stride + left;
  convert_row(luma, y, left, n, scratch);
  return scratch;
}

void ctag_luma_sample(CtagLuma *luma, Vec2 middle, Vec2 step, gint n, Vec2 row_step, gint rows,
                      gfloat *out)
{
  Vec2 half = vec2_scale(step, (n - 1) / 2.0), half_rows = vec2_scale(row_step, (rows - 1) / 2.0);
  if (!luma->complete) {
    Vec2 extent = vec2(fabs(half.x) + fabs(half_rows.x) + 3, fabs(half.y) + fabs(half_rows.y) + 3);
    CtagBox box = ctag_luma_clip(luma, vec2_sub(middle, extent), vec2_add(middle, extent));
    /* Taps outside the frame read its border. */
    ctag_luma_require(luma, (CtagBox){MIN(box.left, luma->plane.width - 2),
                                      MIN(box.top, luma->plane.height - 2), MAX(box.right, 2),
                                      MAX(box.bottom, 2)});
  }
  Vec2 first = vec2_sub(vec2_sub(middle, half), half_rows);
  CtagStrip strip = {first.x, first.y, step.x, step.y, row_step.x, row_step.y, n, rows};
  luma->kernels->sample(&luma->plane, &strip, out);
}
