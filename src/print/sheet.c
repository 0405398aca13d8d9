#include "print/sheet.h"

#include "print/mat.h"
#include "print/ruler.h"
#include "print/tag.h"

/* Millimetres. Office printers leave up to a quarter of an inch blank. */
#define PAGE_MARGIN 7.0
#define TAG_SPACING 2.0
#define RULER_HEIGHT 13.0
#define RULER_TICK 1.2
#define RULER_TEXT_SIZE 2.6

typedef struct {
  gboolean sideways, ruler_at_side;
} Arrangement;

/* The last has its ruler across the bars, and is only for a tag that fits no other way. */
static const Arrangement arrangements[] = {{.ruler_at_side = TRUE}, {.sideways = TRUE}, {0}};

static Vec2 usable_area(const CtagSheet *sheet)
{
  Vec2 ruler = sheet->ruler_at_side ? vec2(RULER_HEIGHT, 0) : vec2(0, RULER_HEIGHT);
  return vec2(sheet->page.x - 2 * PAGE_MARGIN - ruler.x, sheet->page.y - 2 * PAGE_MARGIN - ruler.y);
}

static Vec2 cell_size(const CtagSheet *sheet)
{
  Vec2 size = ctag_print_tag_size(&sheet->cutout);
  return sheet->sideways ? vec2(size.y, size.x) : size;
}

static CtagSheet pack(CtagSheet sheet, Arrangement arrangement)
{
  sheet.sideways = arrangement.sideways;
  sheet.ruler_at_side = arrangement.ruler_at_side;
  Vec2 area = usable_area(&sheet), cell = cell_size(&sheet);
  sheet.across = (guint)((area.x + TAG_SPACING) / (cell.x + TAG_SPACING));
  sheet.down = (guint)((area.y + TAG_SPACING) / (cell.y + TAG_SPACING));
  guint on_a_page = sheet.across * sheet.down;
  sheet.n_pages = on_a_page ? (sheet.n_ids + on_a_page - 1) / on_a_page : G_MAXUINT;
  return sheet;
}

/* The height of the tallest shorter cylinder tag that fits in any arrangement, or 0. */
static gdouble tallest_that_fits(const CtagSheet *sheet)
{
  Vec2 size = ctag_print_tag_size(&sheet->cutout);
  gdouble room = 0;
  for (guint i = 0; i < G_N_ELEMENTS(arrangements); i++) {
    CtagSheet packed = pack(*sheet, arrangements[i]);
    Vec2 area = usable_area(&packed);
    if (packed.sideways ? packed.down : packed.across)
      room = MAX(room, packed.sideways ? area.x : area.y);
  }
  return ctag_cutout_is_cone(&sheet->cutout) ? 0
                                             : MAX(floor(sheet->cutout.height + room - size.y), 0);
}

static gboolean lay_out_mat(CtagSheet *sheet, GError **error)
{
  Vec2 least = vec2_scale(vec2(CTAG_MAT_REACH_X + PAGE_MARGIN, CTAG_MAT_REACH_Y + PAGE_MARGIN), 2);
  sheet->n_pages = 1;
  if (sheet->page.x >= least.x && sheet->page.y >= least.y)
    return TRUE;
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_LIMIT,
              "the mat needs a page at least %g mm wide and %g mm high, such as A4 or Letter",
              least.x, least.y);
  return FALSE;
}

gboolean ctag_sheet_has_ruler_along_bars(const CtagSheet *sheet)
{
  return sheet->sideways != sheet->ruler_at_side;
}

gboolean ctag_sheet_lay_out(CtagSheet *sheet, GError **error)
{
  if (sheet->mat)
    return lay_out_mat(sheet, error);
  *sheet = pack(*sheet, arrangements[0]);
  for (guint i = 1; i < G_N_ELEMENTS(arrangements); i++) {
    CtagSheet other = pack(*sheet, arrangements[i]);
    if (sheet->n_pages == G_MAXUINT ||
        (other.n_pages < sheet->n_pages && ctag_sheet_has_ruler_along_bars(&other)))
      *sheet = other;
  }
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
  cairo_save(cr);
  if (sheet->ruler_at_side) {
    cairo_translate(cr, sheet->page.x - PAGE_MARGIN, sheet->page.y / 2);
    cairo_rotate(cr, -G_PI / 2);
  } else {
    cairo_translate(cr, sheet->page.x / 2, sheet->page.y - PAGE_MARGIN);
  }
  cairo_set_source_rgb(cr, 0, 0, 0);
  ctag_print_text(cr, vec2(0, -RULER_TEXT_SIZE / 4), RULER_TEXT_SIZE, CTAG_RULER_LENGTH,
                  ctag_sheet_has_ruler_along_bars(sheet)
                      ? CTAG_RULER_ADVICE
                      : "Print at actual size (100%). This ruler must measure 100 mm.");
  cairo_translate(cr, 0, -1.5 * RULER_TEXT_SIZE);
  ctag_print_ruler(cr, RULER_TICK);
  cairo_restore(cr);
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
  if (sheet->mat) {
    cairo_save(cr);
    cairo_translate(cr, sheet->page.x / 2, sheet->page.y / 2);
    ctag_print_mat(cr, sheet->mat, sheet->cutout.inverted, sheet->dictionary_name);
    cairo_restore(cr);
    return;
  }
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
