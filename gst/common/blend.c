#include "gst/common/blend.h"

#include "gst/common/picture.h"

/* Samples handled at once: one vector of floats, and about the width of a line. */
#define RUN 4
/* Fixed point in which a 16-bit sample still fits 31 bits. */
#define FRACTION_BITS 14
#define ONE (1 << FRACTION_BITS)
#define ALWAYS_INLINE inline __attribute__((always_inline))

/* Premultiplied colours, 0 to 255. */
typedef struct {
  gfloat blue[RUN], green[RUN], red[RUN], alpha[RUN];
} Run;

/* One component of the frame. */
typedef struct {
  guint8 *data;
  gssize stride;
  gssize pixel_stride;
  gboolean wide;
  gboolean little_endian;
  guint shift;
  gint32 max;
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
  guint8 *plane = GST_VIDEO_FRAME_PLANE_DATA(frame, format->plane[c]);
  Component component = {.data = plane + component_offset(format, c),
                         .stride = GST_VIDEO_FRAME_COMP_STRIDE(frame, c),
                         .pixel_stride = format->pixel_stride[c],
                         .wide = format->depth[c] > 8,
                         .little_endian = GST_VIDEO_FORMAT_INFO_IS_LE(format),
                         .shift = format->shift[c],
                         .max = (1 << format->depth[c]) - 1};
  if (c == GST_VIDEO_COMP_A) {
    component.weights[3] = component.max / 255.0f;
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

static inline void blend_wide_sample(const Component *component, guint8 *sample, gint32 added,
                                     gint32 kept)
{
  guint old = component->little_endian ? GST_READ_UINT16_LE(sample) : GST_READ_UINT16_BE(sample);
  gint32 blended = (added + kept * (gint32)(old >> component->shift)) >> FRACTION_BITS;
  guint16 value = CLAMP(blended, 0, component->max) << component->shift;
  if (component->little_endian)
    GST_WRITE_UINT16_LE(sample, value);
  else
    GST_WRITE_UINT16_BE(sample, value);
}

/* Blends the first `n` of the run into neighbouring samples. A clear one keeps its value. */
static inline void blend_run(const Component *component, const Run *run, gint n, gint column,
                             gint row)
{
  const gfloat *weights = component->weights;
  gint32 added[RUN], kept[RUN];
  for (gint i = 0; i < RUN; i++) {
    added[i] = (gint32)((weights[0] * run->blue[i] + weights[1] * run->green[i] +
                         weights[2] * run->red[i] + weights[3] * run->alpha[i] + 0.5f) *
                        ONE);
    kept[i] = ONE - (gint32)(run->alpha[i] * (ONE / 255.0f) + 0.5f);
  }
  gssize step = component->pixel_stride;
  guint8 *sample = component->data + row * component->stride + column * step;
  if (component->wide) {
    for (gint i = 0; i < n; i++, sample += step)
      if (kept[i] != ONE)
        blend_wide_sample(component, sample, added[i], kept[i]);
    return;
  }
  for (gint i = 0; i < n; i++, sample += step)
    *sample = (guint8)MIN((guint32)(added[i] + kept[i] * *sample) >> FRACTION_BITS, 255);
}

/* Averages RUN blocks side by side, from `lines` that are `stride` apart. FALSE if all is clear. */
static ALWAYS_INLINE gboolean gather_run(Run *run, const guint32 *lines, gint stride,
                                         gint block_width, gint block_height)
{
  guint32 any = 0;
  for (gint y = 0; y < block_height; y++)
    for (gint x = 0; x < RUN * block_width; x++)
      any |= lines[y * stride + x];
  if (any == 0)
    return FALSE;
  const gfloat share = 1.0f / (block_width * block_height);
  for (gint i = 0; i < RUN; i++) {
    /* Two channels to a word, with room for each to carry. */
    guint32 blue_red = 0, green_alpha = 0;
    for (gint y = 0; y < block_height; y++) {
      for (gint x = 0; x < block_width; x++) {
        guint32 pixel = lines[y * stride + i * block_width + x];
        blue_red += pixel & 0x00ff00ff;
        green_alpha += pixel >> 8 & 0x00ff00ff;
      }
    }
    run->blue[i] = (gint32)(blue_red & 0xffff) * share;
    run->green[i] = (gint32)(green_alpha & 0xffff) * share;
    run->red[i] = (gint32)(blue_red >> 16) * share;
    run->alpha[i] = (gint32)(green_alpha >> 16) * share;
  }
  return TRUE;
}

/* Inlined for each block size, so that the loops over a block fold away. Each row of blocks is
 * first copied between clear margins, which makes its ends like its middle. */
static ALWAYS_INLINE void blend_grid(const Grid *grid, const guint32 *pixels,
                                     GstVideoRectangle place, gint block_width, gint block_height)
{
  gint lead = place.x % block_width, columns = (lead + place.w + block_width - 1) / block_width;
  gint stride = (columns + RUN) * block_width;
  guint32 *lines = g_new0(guint32, (gsize)stride * block_height);
  for (gint row = place.y / block_height; row * block_height < place.y + place.h; row++) {
    for (gint line = 0; line < block_height; line++) {
      gint y = row * block_height + line - place.y;
      if (y >= 0 && y < place.h)
        memcpy(lines + line * stride + lead, pixels + (gsize)y * place.w, place.w * sizeof *pixels);
      else
        memset(lines + line * stride, 0, stride * sizeof *lines);
    }
    for (gint column = 0; column < columns; column += RUN) {
      Run run;
      if (!gather_run(&run, lines + column * block_width, stride, block_width, block_height))
        continue;
      for (guint c = 0; c < grid->n_components; c++)
        blend_run(&grid->components[c], &run, MIN(RUN, columns - column),
                  place.x / block_width + column, row);
    }
  }
  g_free(lines);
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
  else if (chroma.block_width == 2 && chroma.block_height == 1)
    blend_grid(&chroma, pixels, place, 2, 1);
  else if (chroma.n_components > 0)
    blend_grid(&chroma, pixels, place, chroma.block_width, chroma.block_height);
}
