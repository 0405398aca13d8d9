/* The ground's level is the picture's morphological closing: it fills the bars in, and unlike a
 * mean it leaves a shadow's edge as sharp as it is. */
#include "detect/image/relight.h"

/* The ground is found on a grid with about this many points to the octagon's size. Fewer are
 * quicker, and leave a shadow's edge ragged. */
#define POINTS_PER_SIZE 16
/* The level that the ground gets, with room above it for noise. */
#define GROUND_LEVEL 232
/* Darker ground holds only noise, and is not raised any further. */
#define DARKEST_GROUND 8

/* The picture at every `step`th pixel, with `margin` points of border above and to the left. */
typedef struct {
  guint8 *points, *spare;
  gint step, margin, width, height;
} Grid;

void ctag_relit_init(CtagRelit *relit)
{
  *relit = (CtagRelit){.pixels = g_byte_array_new(), .scratch = g_byte_array_new()};
}

void ctag_relit_clear(CtagRelit *relit)
{
  g_byte_array_unref(relit->pixels);
  g_byte_array_unref(relit->scratch);
}

/* `flip` is all ones to take negatives. The border is black, so it adds nothing to a maximum. */
static void fill_grid(const Grid *grid, const CtagPlane *picture, guint8 flip)
{
  memset(grid->points, 0, (gsize)grid->width * grid->height);
  gint across = grid->width - grid->margin, step = grid->step;
  for (gint y = 0; y < grid->height - grid->margin; y++) {
    const guint8 *in =
        picture->data + (gsize)MIN(y * step + step / 2, picture->height - 1) * picture->stride;
    guint8 *out = grid->points + (gsize)(y + grid->margin) * grid->width + grid->margin;
    if (step == 1) {
      for (gint x = 0; x < across; x++)
        out[x] = in[x] ^ flip;
      continue;
    }
    for (gint x = 0; x < across - 1; x++)
      out[x] = in[x * step + step / 2] ^ flip;
    out[across - 1] = in[picture->width - 1] ^ flip;
  }
}

static void take_lighter(const guint8 *restrict in, gsize offset, gsize n, guint8 *restrict out)
{
  for (gsize i = 0; i + offset < n; i++)
    out[i] = MAX(in[i], in[i + offset]);
  memcpy(out + n - offset, in + n - offset, offset);
}

static void take_darker(const guint8 *restrict in, gsize offset, gsize n, guint8 *restrict out)
{
  memcpy(out, in, offset);
  for (gsize i = offset; i < n; i++)
    out[i] = MIN(in[i], in[i - offset]);
}

/* An octagon is the sum of four lines, and a line that of pairs of points ever further apart. */
static void sweep_octagon(Grid *grid, gdouble diameter, gboolean lighter)
{
  const gsize ways[] = {1, grid->width, grid->width + 1, grid->width - 1};
  gdouble side = diameter / (1 + G_SQRT2);
  for (guint way = 0; way < G_N_ELEMENTS(ways); way++) {
    gint length = (gint)lround(way < 2 ? side : side / G_SQRT2);
    for (gint done = 0; done < length;) {
      gint reach = MIN(done + 1, length - done);
      (lighter ? take_lighter : take_darker)(grid->points, reach * ways[way],
                                             (gsize)grid->width * grid->height, grid->spare);
      guint8 *result = grid->spare;
      grid->spare = grid->points;
      grid->points = result;
      done += reach;
    }
  }
}

/* `gain_of` has what brings each level to GROUND_LEVEL, in 256ths. `gains` has room to spare. */
static void spread_gains(const Grid *grid, gint y, const guint16 *gain_of, guint16 *restrict gains)
{
  const guint8 *row =
      grid->points + (gsize)(y / grid->step + grid->margin) * grid->width + grid->margin;
  gint across = grid->width - grid->margin, step = grid->step;
  for (gint x = 0; x < across; x++) {
    guint64 copies = gain_of[row[x]] * G_GUINT64_CONSTANT(0x0001000100010001);
    for (gint part = 0; part < step; part += sizeof copies / sizeof *gains)
      memcpy(gains + x * step + part, &copies, sizeof copies);
  }
}

static void relight_row(const guint8 *restrict in, const guint16 *restrict gains, gint n,
                        guint8 *restrict out)
{
  for (gint x = 0; x < n; x++) {
    gint16 level = (gint16)((guint32)(guint16)(in[x] << 8) * gains[x] >> 16);
    out[x] = MIN(level, G_MAXUINT8);
  }
}

/* Light bars become dark by as many times as they were lighter than the ground. */
static void relight_negative_row(const guint8 *restrict in, const guint16 *restrict gains, gint n,
                                 guint8 *restrict out)
{
  for (gint x = 0; x < n; x++) {
    gint level = (gint)(256.0F * GROUND_LEVEL * GROUND_LEVEL / (gfloat)(in[x] * gains[x] + 1));
    out[x] = MIN(level, G_MAXUINT8);
  }
}

void ctag_relight(CtagRelit *relit, CtagLuma *source, CtagBox box, gdouble size)
{
  CtagPlane picture = {.data = ctag_luma_require(source, box),
                       .stride = source->plane.stride,
                       .width = box.right - box.left,
                       .height = box.bottom - box.top};
  Grid grid = {.step = MAX((gint)(size / POINTS_PER_SIZE), 1)};
  gdouble diameter = size / grid.step + 1;
  grid.margin = (gint)diameter + 2;
  grid.width = (picture.width + grid.step - 1) / grid.step + grid.margin;
  grid.height = (picture.height + grid.step - 1) / grid.step + grid.margin;
  gsize n_points = (gsize)grid.width * grid.height,
        row_size = (picture.width + grid.step) * sizeof(guint16) + sizeof(guint64);
  guint16 *gains = (guint16 *)g_byte_array_set_size(relit->scratch, row_size + 2 * n_points)->data;
  grid.points = relit->scratch->data + row_size;
  grid.spare = grid.points + n_points;

  guint8 flip = source->inverted ? G_MAXUINT8 : 0;
  fill_grid(&grid, &picture, flip);
  sweep_octagon(&grid, diameter, TRUE);
  sweep_octagon(&grid, diameter, FALSE);

  guint16 gain_of[G_MAXUINT8 + 1];
  for (guint level = 0; level <= G_MAXUINT8; level++)
    gain_of[level] = 256 * GROUND_LEVEL / MAX(level ^ flip, DARKEST_GROUND);
  guint8 *out = g_byte_array_set_size(relit->pixels, picture.width * picture.height)->data;
  for (gint y = 0; y < picture.height; y++) {
    if (y % grid.step == 0)
      spread_gains(&grid, y, gain_of, gains);
    (source->inverted ? relight_negative_row
                      : relight_row)(picture.data + (gsize)y * picture.stride, gains, picture.width,
                                     out + (gsize)y * picture.width);
  }
  relit->luma = (CtagLuma){.kernels = source->kernels,
                           .box = box,
                           .plane = {.data = out,
                                     .stride = picture.width,
                                     .width = picture.width,
                                     .height = picture.height},
                           .complete = TRUE};
}
