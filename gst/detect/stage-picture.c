#include "gst/detect/stage-picture.h"

#include <cairo.h>
#include <math.h>

#include "detect/stage-marks.h"
#include "write/output.h"

/* The legend's text is this share of the picture's width, and at least so many pixels. */
#define FONT_SHARE (1.0 / 80)
#define SMALLEST_FONT 11.0
/* The height of a line of the legend, in font sizes. */
#define LINE_SPACING 1.6
/* Pixels of width from which marks are drawn thicker, so that they survive being shown small. */
#define WIDE_PICTURE 1200

/* Colours from Okabe and Ito's palette, which stay apart with any colour vision. */
static const struct {
  CtagMark mark;
  guint32 colour;
  const gchar *stage;
  const gchar *meaning;
} legend[] = {
    {CTAG_MARK_SEED, 0xf0e442, "seeds", "dark bars may run this way"},
    {CTAG_MARK_COLUMN, 0x56b4e9, "columns", "a column: a bar with its gap and both ends"},
    {CTAG_MARK_BAR, 0xe69f00, "columns", "a bar whose gap or ends were not found"},
    {CTAG_MARK_POSED_TAG, 0x009e73, "tags", "a tag with a pose"},
    {CTAG_MARK_TAG, 0xf0e442, "tags", "a tag with no pose"},
    {CTAG_MARK_UNREAD, 0xd55e00, "tags", "a column in no tag that was read"},
};

static void paint_frame(cairo_surface_t *surface, const CtagImage *picture)
{
  guint32 palette[G_MAXUINT8 + 1];
  for (guint level = 0; level <= G_MAXUINT8; level++)
    palette[level] = level * 0x010101;
  for (guint i = 0; i < G_N_ELEMENTS(legend); i++)
    palette[legend[i].mark] = legend[i].colour;

  guint reach = picture->width >= WIDE_PICTURE;
  for (guint y = 0; y < picture->height; y++) {
    guint32 *row = (guint32 *)(cairo_image_surface_get_data(surface) +
                               (gsize)y * cairo_image_surface_get_stride(surface));
    const guint8 *levels = picture->data + y * picture->stride,
                 *above = levels - MIN(y, reach) * picture->stride;
    for (guint x = 0; x < picture->width; x++) {
      guint8 beside = MAX(above[x], levels[x - MIN(x, reach)]);
      row[x] = palette[levels[x] < CTAG_MARK_SEED && beside >= CTAG_MARK_SEED ? beside : levels[x]];
    }
  }
  cairo_surface_mark_dirty(surface);
}

static void paint_legend(cairo_surface_t *surface, const gchar *stage, gdouble top, gdouble font)
{
  cairo_t *cr = cairo_create(surface);
  cairo_select_font_face(cr, "sans-serif", CAIRO_FONT_SLANT_NORMAL, CAIRO_FONT_WEIGHT_NORMAL);
  cairo_set_font_size(cr, font);
  for (guint i = 0, line = 0; i < G_N_ELEMENTS(legend); i++) {
    if (!g_str_equal(legend[i].stage, stage))
      continue;
    gdouble baseline = round(top + ++line * LINE_SPACING * font - font / 4);
    guint32 colour = legend[i].colour;
    cairo_set_source_rgb(cr, (colour >> 16) / 255.0, (colour >> 8 & 0xff) / 255.0,
                         (colour & 0xff) / 255.0);
    cairo_rectangle(cr, font, baseline - round(0.75 * font), 2 * font, round(0.75 * font));
    cairo_fill(cr);
    cairo_set_source_rgb(cr, 1, 1, 1);
    cairo_move_to(cr, 3.5 * font, baseline);
    cairo_show_text(cr, legend[i].meaning);
  }
  cairo_destroy(cr);
}

static cairo_status_t append_bytes(void *bytes, const unsigned char *data, unsigned int length)
{
  g_string_append_len(bytes, (const gchar *)data, length);
  return CAIRO_STATUS_SUCCESS;
}

gboolean stage_picture_save(const CtagImage *picture, const gchar *stage, const gchar *path,
                            GError **error)
{
  /* Room for the longest legend, so that all stages' pictures have one size. */
  const gdouble lines = 3.3;
  gdouble font = round(fmax(SMALLEST_FONT, FONT_SHARE * picture->width));
  cairo_surface_t *surface = cairo_image_surface_create(
      CAIRO_FORMAT_RGB24, picture->width, picture->height + (gint)(lines * LINE_SPACING * font));
  if (cairo_surface_status(surface) == CAIRO_STATUS_SUCCESS) {
    paint_frame(surface, picture);
    paint_legend(surface, stage, picture->height, font);
  }
  g_autoptr(GString) bytes = g_string_new(NULL);
  cairo_status_t status = cairo_surface_write_to_png_stream(surface, append_bytes, bytes);
  cairo_surface_destroy(surface);
  if (status == CAIRO_STATUS_SUCCESS)
    return ctag_output_save(path, NULL, bytes->str, (gssize)bytes->len, error);
  g_autofree gchar *shown = g_filename_display_name(path);
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_IO, "%s: cannot draw it: %s", shown,
              cairo_status_to_string(status));
  return FALSE;
}
