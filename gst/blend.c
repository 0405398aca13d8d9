#include "blend.h"

/* Pixels tested for transparency at once. A multiple of every format's chroma block width. */
#define RUN 8

/* One component of the frame. */
typedef struct {
  guint8 *data;
  gssize stride;
  gssize pixel_stride;
  gboolean wide;
  gboolean little_endian;
  guint shift;
  gfloat max;
  gfloat weights[4]; /* its value from premultiplied blue, green, red and alpha, each 0 to 255 */
} Component;

/* The components that share a sampling grid, with one sample for each block of pixels. */
typedef struct {
  guint block_width, block_height;
  guint n_components;
  Component components[GST_VIDEO_MAX_COMPONENTS];
} Grid;

/* The weights of blue, green and red in a component that runs from 0 to 1, or is centred on 0. */
static void colour_weights(const GstVideoInfo *info, guint component, gdouble weights[3])
{
  if (GST_VIDEO_INFO_IS_RGB(info)) {
    weights[2 - component] = 1;
    return;
  }
  gdouble red, blue;
  if (!gst_video_color_matrix_get_Kr_Kb(info->colorimetry.matrix, &red, &blue))
    gst_video_color_matrix_get_Kr_Kb(GST_VIDEO_COLOR_MATRIX_BT601, &red, &blue);
  const gdouble luma[3] = {blue, 1 - red - blue, red};
  guint primary = component == GST_VIDEO_COMP_U ? 0 : 2;
  for (guint i = 0; i < 3; i++)
    weights[i] = component == GST_VIDEO_COMP_Y
                     ? luma[i]
                     : ((i == primary) - luma[i]) / (2 * (1 - luma[primary]));
}

static Component describe_component(GstVideoFrame *frame, guint c)
{
  const GstVideoFormatInfo *format = frame->info.finfo;
  Component component = {.data = GST_VIDEO_FRAME_COMP_DATA(frame, c),
                         .stride = GST_VIDEO_FRAME_COMP_STRIDE(frame, c),
                         .pixel_stride = format->pixel_stride[c],
                         .wide = format->depth[c] > 8,
                         .little_endian = GST_VIDEO_FORMAT_INFO_IS_LE(format),
                         .shift = format->shift[c],
                         .max = (1 << format->depth[c]) - 1};
  if (c == GST_VIDEO_COMP_A) {
    component.weights[3] = component.max / 255;
    return component;
  }
  gint offset[GST_VIDEO_MAX_COMPONENTS], scale[GST_VIDEO_MAX_COMPONENTS];
  gst_video_color_range_offsets(frame->info.colorimetry.range, format, offset, scale);
  gdouble weights[3] = {0};
  colour_weights(&frame->info, c, weights);
  for (guint i = 0; i < 3; i++)
    component.weights[i] = weights[i] * scale[c] / 255;
  component.weights[3] = offset[c] / 255.0f;
  return component;
}

static inline void blend_sample(const Component *component, gint column, gint row,
                                const gfloat colour[4])
{
  const gfloat *weights = component->weights;
  gfloat added = weights[0] * colour[0] + weights[1] * colour[1] + weights[2] * colour[2] +
                 weights[3] * colour[3] + 0.5f;
  gfloat kept = 1 - colour[3] * (1 / 255.0f);
  guint8 *sample = component->data + row * component->stride + column * component->pixel_stride;
  if (!component->wide) {
    gint value = (gint)(added + kept * *sample);
    *sample = CLAMP(value, 0, 255);
    return;
  }
  guint old = component->little_endian ? GST_READ_UINT16_LE(sample) : GST_READ_UINT16_BE(sample);
  gfloat blended = added + kept * (old >> component->shift);
  guint16 value = (guint)CLAMP(blended, 0, component->max) << component->shift;
  if (component->little_endian)
    GST_WRITE_UINT16_LE(sample, value);
  else
    GST_WRITE_UINT16_BE(sample, value);
}

/* Blends the mean of a part of the patch, which lies in one block, into that block's samples. */
static inline void blend_block(const Grid *grid, const guint32 *pixels, gint stride, gint width,
                               gint height, gint column, gint row)
{
  /* Two channels to a word, with room for each to carry. */
  guint32 blue_red = 0, green_alpha = 0;
  for (gint y = 0; y < height; y++) {
    for (gint x = 0; x < width; x++) {
      guint32 pixel = pixels[y * stride + x];
      blue_red += pixel & 0x00ff00ff;
      green_alpha += pixel >> 8 & 0x00ff00ff;
    }
  }
  if (green_alpha == 0)
    return;
  gfloat share = 1.0f / (grid->block_width * grid->block_height);
  const gfloat colour[4] = {(blue_red & 0xffff) * share, (green_alpha & 0xffff) * share,
                            (blue_red >> 16) * share, (green_alpha >> 16) * share};
  for (guint c = 0; c < grid->n_components; c++)
    blend_sample(&grid->components[c], column, row, colour);
}

static inline gboolean run_is_clear(const guint32 *pixels, gint stride, gint height)
{
  guint32 any = 0;
  for (gint y = 0; y < height; y++)
    for (gint x = 0; x < RUN; x++)
      any |= pixels[y * stride + x];
  return any == 0;
}

/* Inlined for each common block size, so that its loops and divisions fold away. */
static inline __attribute__((always_inline)) void blend_grid(const Grid *grid,
                                                             const guint32 *pixels,
                                                             GstVideoRectangle place,
                                                             gint block_width, gint block_height)
{
  for (gint y = 0, height; y < place.h; y += height) {
    height = MIN(block_height - (place.y + y) % block_height, place.h - y);
    const guint32 *row = pixels + (gsize)y * place.w;
    for (gint x = 0, width; x < place.w; x += width) {
      width = RUN;
      if ((place.x + x) % RUN == 0 && x + RUN <= place.w && run_is_clear(row + x, place.w, height))
        continue;
      width = MIN(block_width - (place.x + x) % block_width, place.w - x);
      blend_block(grid, row + x, place.w, width, height, (place.x + x) / block_width,
                  (place.y + y) / block_height);
    }
  }
}

void blend_patch(GstVideoFrame *frame, const guint32 *pixels, GstVideoRectangle place)
{
  const GstVideoFormatInfo *format = frame->info.finfo;
  Grid full = {1, 1}, chroma = {1, 1};
  for (guint c = 0; c < format->n_components; c++) {
    Grid *grid = format->w_sub[c] || format->h_sub[c] ? &chroma : &full;
    grid->block_width = 1 << format->w_sub[c];
    grid->block_height = 1 << format->h_sub[c];
    grid->components[grid->n_components++] = describe_component(frame, c);
  }
  blend_grid(&full, pixels, place, 1, 1);
  if (chroma.block_width == 2 && chroma.block_height == 2)
    blend_grid(&chroma, pixels, place, 2, 2);
  else if (chroma.n_components > 0)
    blend_grid(&chroma, pixels, place, chroma.block_width, chroma.block_height);
}
