#include "print/sheet.h"

#include "print/tag.h"

/* Millimetres. Office printers leave up to a quarter of an inch blank. */
#define PAGE_MARGIN 7.0
#define TAG_SPACING 2.0
#define RULER_LENGTH 100
#define RULER_HEIGHT 13.0
#define RULER_LINE_WIDTH 0.15
#define RULER_TICK 1.2
#define RULER_TEXT_SIZE 2.6

static Vec2 usable_area(const CtagSheet *sheet)
{
  return vec2(sheet->page.x - 2 * PAGE_MARGIN, sheet->page.y - 2 * PAGE_MARGIN - RULER_HEIGHT);
}

static Vec2 cell_size(const CtagSheet *sheet)
{
  Vec2 size = ctag_print_tag_size(&sheet->cutout);
  return sheet->sideways ? vec2(size.y, size.x) : size;
}

static CtagSheet pack(CtagSheet sheet, gboolean sideways)
{
  sheet.sideways = sideways;
  Vec2 area = usable_area(&sheet), cell = cell_size(&sheet);
  sheet.across = (guint)((area.x + TAG_SPACING) / (cell.x + TAG_SPACING));
  sheet.down = (guint)((area.y + TAG_SPACING) / (cell.y + TAG_SPACING));
  guint on_a_page = sheet.across * sheet.down;
  sheet.n_pages = on_a_page ? (sheet.n_ids + on_a_page - 1) / on_a_page : G_MAXUINT;
  return sheet;
}

/* The height of the tallest shorter cylinder tag that fits either way round, or 0. */
static gdouble tallest_that_fits(const CtagSheet *sheet)
{
  Vec2 area = usable_area(sheet), size = ctag_print_tag_size(&sheet->cutout);
  gdouble room = MAX(size.x <= area.x ? area.y : 0, size.x <= area.y ? area.x : 0);
  return ctag_cutout_is_cone(&sheet->cutout) ? 0
                                             : MAX(floor(sheet->cutout.height + room - size.y), 0);
}

gboolean ctag_sheet_lay_out(CtagSheet *sheet, GError **error)
{
  CtagSheet upright = pack(*sheet, FALSE), sideways = pack(*sheet, TRUE);
  *sheet = sideways.n_pages < upright.n_pages ? sideways : upright;
  if (sheet->n_pages != G_MAXUINT)
    return TRUE;

  Vec2 area = usable_area(sheet), size = ctag_print_tag_size(&sheet->cutout);
  gdouble tallest = tallest_that_fits(sheet);
  g_autofree gchar *shorter =
      tallest > 0 ? g_strdup_printf("a tag height of at most %.0f mm, or ", tallest) : g_strdup("");
  g_set_error(
      error, CTAG_ERROR, CTAG_ERROR_LIMIT,
      "the tag is too large for the page: with its margins it takes %.0f x %.0f mm, and the "
      "page has room for %.0f x %.0f mm; choose %slarger paper",
      ceil(size.x), ceil(size.y), floor(area.x), floor(area.y), shorter);
  return FALSE;
}

static void draw_ruler(const CtagSheet *sheet, cairo_t *cr)
{
  gdouble left = (sheet->page.x - RULER_LENGTH) / 2, foot = sheet->page.y - PAGE_MARGIN;
  gdouble line = foot - 1.5 * RULER_TEXT_SIZE;
  cairo_set_source_rgb(cr, 0, 0, 0);
  cairo_set_line_width(cr, RULER_LINE_WIDTH);
  cairo_move_to(cr, left, line);
  cairo_rel_line_to(cr, RULER_LENGTH, 0);
  for (guint mm = 0; mm <= RULER_LENGTH; mm++) {
    cairo_move_to(cr, left + mm, line);
    cairo_rel_line_to(cr, 0, -RULER_TICK * (1 + (mm % 5 == 0) + (mm % 10 == 0)));
  }
  cairo_stroke(cr);
  for (guint mm = 0; mm <= RULER_LENGTH; mm += 10) {
    g_autofree gchar *label = g_strdup_printf("%u", mm);
    ctag_print_text(cr, vec2(left + mm, line - 3.5 * RULER_TICK), RULER_TEXT_SIZE, RULER_LENGTH,
                    label);
  }
  ctag_print_text(
      cr, vec2(sheet->page.x / 2, foot - RULER_TEXT_SIZE / 4), RULER_TEXT_SIZE, RULER_LENGTH,
      "Print at actual size (100%). This ruler must measure " G_STRINGIFY(RULER_LENGTH) " mm.");
}

void ctag_sheet_draw(const CtagSheet *sheet, guint page, cairo_t *cr)
{
  /* Unhinted, text takes the same room in every format. */
  cairo_font_options_t *options = cairo_font_options_create();
  cairo_font_options_set_hint_metrics(options, CAIRO_HINT_METRICS_OFF);
  cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
  cairo_set_font_options(cr, options);
  cairo_font_options_destroy(options);
  cairo_select_font_face(cr, "sans-serif", CAIRO_FONT_SLANT_NORMAL, CAIRO_FONT_WEIGHT_NORMAL);
  cairo_set_source_rgb(cr, 1, 1, 1);
  cairo_rectangle(cr, 0, 0, sheet->page.x, sheet->page.y);
  cairo_fill(cr);
  draw_ruler(sheet, cr);

  /* Each tag is centred in its share of the page, which keeps neighbours far apart. */
  Vec2 area = usable_area(sheet), size = ctag_print_tag_size(&sheet->cutout);
  Vec2 pitch = vec2((area.x + TAG_SPACING) / sheet->across, (area.y + TAG_SPACING) / sheet->down);
  guint on_a_page = sheet->across * sheet->down, first = page * on_a_page;
  for (guint i = 0; i < on_a_page && first + i < sheet->n_ids; i++) {
    guint id = sheet->ids[first + i], column = i % sheet->across, row = i / sheet->across;
    cairo_save(cr);
    cairo_translate(cr, PAGE_MARGIN - TAG_SPACING / 2 + (column + 0.5) * pitch.x,
                    PAGE_MARGIN - TAG_SPACING / 2 + (row + 0.5) * pitch.y);
    if (sheet->sideways)
      cairo_transform(cr, &(cairo_matrix_t){.yx = -1, .xy = 1});
    cairo_translate(cr, -size.x / 2, -size.y / 2);
    ctag_print_tag(cr, &sheet->cutout, id, ctag_dictionary_get_codes(sheet->dictionary, id, NULL),
                   sheet->dictionary_name);
    cairo_restore(cr);
  }
}
