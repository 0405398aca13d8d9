/* Pages as PDF, SVG and PNG. */
#include <cairo-pdf.h>
#include <cairo-svg.h>
#include <png.h>

#include "print/sheet.h"

#define POINTS_PER_MM (72 / CTAG_MM_PER_INCH)
/* A PNG is drawn in bands of so many rows, to bound the memory. */
#define BAND_ROWS 512
/* Cairo's limit on an image's side. */
#define LARGEST_PNG_SIDE 32767

typedef struct {
  CtagOutput *output;
  GError *error; /* the first */
} Stream;

static cairo_status_t write_bytes(void *closure, const unsigned char *data, unsigned int length)
{
  Stream *stream = closure;
  return !stream->error && ctag_output_write(stream->output, data, length, &stream->error)
             ? CAIRO_STATUS_SUCCESS
             : CAIRO_STATUS_WRITE_ERROR;
}

static cairo_status_t draw_page(const CtagSheet *sheet, guint page, cairo_surface_t *surface,
                                gdouble units_per_mm, gdouble first_row)
{
  cairo_t *cr = cairo_create(surface);
  cairo_translate(cr, 0, -first_row);
  cairo_scale(cr, units_per_mm, units_per_mm);
  ctag_sheet_draw(sheet, page, cr);
  cairo_show_page(cr);
  cairo_status_t status = cairo_status(cr);
  cairo_destroy(cr);
  return status;
}

/* Destroys the surface, and reports the first thing that went wrong. */
static gboolean finish(cairo_surface_t *surface, cairo_status_t status, Stream *stream,
                       GError **error)
{
  cairo_surface_finish(surface);
  if (status == CAIRO_STATUS_SUCCESS)
    status = cairo_surface_status(surface);
  cairo_surface_destroy(surface);
  if (stream->error)
    g_propagate_error(error, stream->error);
  else if (status != CAIRO_STATUS_SUCCESS)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_IO, "cannot draw the page: %s",
                cairo_status_to_string(status));
  return !stream->error && status == CAIRO_STATUS_SUCCESS;
}

gboolean ctag_sheet_write_pdf(const CtagSheet *sheet, CtagOutput *output, GError **error)
{
  Stream stream = {output};
  Vec2 size = vec2_scale(sheet->page, POINTS_PER_MM);
  cairo_surface_t *surface =
      cairo_pdf_surface_create_for_stream(write_bytes, &stream, size.x, size.y);
  cairo_pdf_surface_set_metadata(surface, CAIRO_PDF_METADATA_TITLE,
                                 "CylinderTags: print at actual size");
  cairo_status_t status = CAIRO_STATUS_SUCCESS;
  for (guint page = 0; page < sheet->n_pages && status == CAIRO_STATUS_SUCCESS; page++)
    status = draw_page(sheet, page, surface, POINTS_PER_MM, 0);
  return finish(surface, status, &stream, error);
}

gboolean ctag_sheet_write_svg(const CtagSheet *sheet, guint page, CtagOutput *output,
                              GError **error)
{
  Stream stream = {output};
  cairo_surface_t *surface =
      cairo_svg_surface_create_for_stream(write_bytes, &stream, sheet->page.x, sheet->page.y);
  cairo_svg_surface_set_document_unit(surface, CAIRO_SVG_UNIT_MM);
  return finish(surface, draw_page(sheet, page, surface, 1, 0), &stream, error);
}

static void write_png_bytes(png_structp png, png_bytep data, size_t length)
{
  if (write_bytes(png_get_io_ptr(png), data, length) != CAIRO_STATUS_SUCCESS)
    png_longjmp(png, 1);
}

static void flush_nothing(png_structp png)
{
}

static cairo_status_t write_bands(const CtagSheet *sheet, guint page, gdouble pixels_per_mm,
                                  cairo_surface_t *band, png_structp png, png_infop info)
{
  guint width = png_get_image_width(png, info), height = png_get_image_height(png, info);
  for (guint y = 0; y < height; y++) {
    guint8 *pixels = cairo_image_surface_get_data(band);
    gsize stride = cairo_image_surface_get_stride(band);
    if (y % BAND_ROWS == 0) {
      memset(pixels, G_MAXUINT8, stride * BAND_ROWS);
      cairo_surface_mark_dirty(band);
      cairo_status_t status = draw_page(sheet, page, band, pixels_per_mm, y);
      if (status != CAIRO_STATUS_SUCCESS)
        return status;
      cairo_surface_flush(band);
    }
    /* The page is grey, and a pixel's second byte is a colour in either byte order. */
    guint8 *row = pixels + y % BAND_ROWS * stride;
    for (guint x = 0; x < width; x++)
      row[x] = row[4 * x + 1];
    png_write_row(png, row);
  }
  png_write_end(png, info);
  return CAIRO_STATUS_SUCCESS;
}

/* libpng jumps back here on any error, so nothing below may own memory. */
static cairo_status_t encode_png(const CtagSheet *sheet, guint page, gdouble pixels_per_mm,
                                 cairo_surface_t *band, png_structp png, png_infop info)
{
  if (setjmp(png_jmpbuf(png)))
    return CAIRO_STATUS_WRITE_ERROR;
  png_set_IHDR(png, info, cairo_image_surface_get_width(band),
               lround(sheet->page.y * pixels_per_mm), 8, PNG_COLOR_TYPE_GRAY, PNG_INTERLACE_NONE,
               PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
  guint pixels_per_metre = lround(1000 * pixels_per_mm);
  png_set_pHYs(png, info, pixels_per_metre, pixels_per_metre, PNG_RESOLUTION_METER);
  png_set_filter(png, PNG_FILTER_TYPE_BASE, PNG_FILTER_UP);
  png_write_info(png, info);
  return write_bands(sheet, page, pixels_per_mm, band, png, info);
}

/* Through libpng, since Cairo's own writer records no resolution. */
gboolean ctag_sheet_write_png(const CtagSheet *sheet, guint page, guint dpi, CtagOutput *output,
                              GError **error)
{
  gdouble pixels_per_mm = dpi / CTAG_MM_PER_INCH;
  if (MAX(sheet->page.x, sheet->page.y) * pixels_per_mm > LARGEST_PNG_SIDE) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_LIMIT,
                "at %u dpi the page is over %d pixels long; lower the resolution, or print a PDF",
                dpi, LARGEST_PNG_SIDE);
    return FALSE;
  }
  Stream stream = {output};
  cairo_surface_t *band = cairo_image_surface_create(
      CAIRO_FORMAT_RGB24, (int)lround(sheet->page.x * pixels_per_mm), BAND_ROWS);
  png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, NULL, NULL);
  png_infop info = png_create_info_struct(png);
  cairo_status_t status = info ? cairo_surface_status(band) : CAIRO_STATUS_NO_MEMORY;
  if (status == CAIRO_STATUS_SUCCESS) {
    png_set_write_fn(png, &stream, write_png_bytes, flush_nothing);
    status = encode_png(sheet, page, pixels_per_mm, band, png, info);
  }
  png_destroy_write_struct(&png, &info);
  return finish(band, status, &stream, error);
}
