#include "print/tag.h"

#include "tag/pattern.h"
#include "write/decimal.h"

/* The margin above and below the bars, in bar widths and then its bounds in millimetres. It is
 * wider than the white between two bars. */
#define MARGIN 0.75
#define LEAST_MARGIN 3.0
#define LARGEST_MARGIN 8.0
/* The glue tab is this long, or a quarter of the way round a thin rod. */
#define TAB_LENGTH 8.0
/* Cut marks stand off the paper that is kept, so that a slightly wide cut leaves none on it. */
#define MARK_GAP 0.7
#define MARK_LENGTH 2.0
#define LINE_WIDTH 0.15
#define TEXT_SIZE 2.6
#define LINE_SPACING 3.2
#define DESCENT 0.8
/* A narrower caption takes two lines. */
#define ONE_LINE_WIDTH 90.0
#define LEAST_CAPTION_WIDTH 42.0
/* Lightness of what is printed on the kept paper: too pale to be taken for ink, or to show through
 * the layer above it. */
#define GUIDE_GREY 0.7
/* The straight pieces of an arc once round; they stray from it by under 0.002 mm on an A4 page. */
#define ARC_PIECES 720

/* The paper that is kept, in (u, v). Its left edge is glued over the tab, against the seam, which
 * lies in the middle of the white between the last column and the first. */
typedef struct {
  gdouble left, seam, right, top, bottom;
} Piece;

/* A margin ends half way to a cone's apex at the latest. */
static gdouble margin_beyond(const CtagWrap *wrap, gdouble v, gdouble direction)
{
  gdouble margin = CLAMP(MARGIN * ctag_wrap_bar_width(wrap), LEAST_MARGIN, LARGEST_MARGIN);
  gdouble here = ctag_wrap_stretch(wrap, v), loss = here - ctag_wrap_stretch(wrap, v + direction);
  return v + direction * (loss > 0 ? MIN(margin, here / loss / 2) : margin);
}

static Piece measure_piece(const CtagWrap *wrap)
{
  gdouble length = ctag_wrap_length(wrap);
  gdouble left = -(CTAG_COLUMN_PITCH - 1) / 2 * ctag_wrap_bar_width(wrap);
  return (Piece){left, left + length, left + length + MIN(TAB_LENGTH, length / 4),
                 margin_beyond(wrap, 0, -1), margin_beyond(wrap, wrap->height, 1)};
}

/* The corners of the box round the piece and its cut marks, on the paper. */
static void measure_box(const CtagWrap *wrap, Vec2 *low, Vec2 *high)
{
  Piece piece = measure_piece(wrap);
  *low = *high = vec2(0, 0);
  for (guint i = 0; i <= ARC_PIECES; i++)
    for (guint side = 0; side < 2; side++) {
      gdouble u = piece.left + (piece.right - piece.left) * i / ARC_PIECES;
      Vec2 p = ctag_wrap_to_paper(wrap, vec2(u, side ? piece.bottom : piece.top));
      *low = vec2(MIN(low->x, p.x), MIN(low->y, p.y));
      *high = vec2(MAX(high->x, p.x), MAX(high->y, p.y));
    }
  Vec2 marks = vec2(MARK_GAP + MARK_LENGTH, MARK_GAP + MARK_LENGTH);
  *low = vec2_sub(*low, marks);
  *high = vec2_add(*high, marks);
}

static guint caption_lines(gdouble width)
{
  return width < ONE_LINE_WIDTH ? 2 : 1;
}

Vec2 ctag_print_tag_size(const CtagWrap *wrap)
{
  Vec2 low, high;
  measure_box(wrap, &low, &high);
  gdouble width = MAX(high.x - low.x, LEAST_CAPTION_WIDTH);
  return vec2(width, high.y - low.y + caption_lines(width) * LINE_SPACING + DESCENT);
}

void ctag_print_text(cairo_t *cr, Vec2 at, gdouble size, gdouble room, const gchar *text)
{
  cairo_text_extents_t extents;
  cairo_set_font_size(cr, size);
  cairo_text_extents(cr, text, &extents);
  if (extents.x_advance > room)
    cairo_set_font_size(cr, size * room / extents.x_advance);
  cairo_move_to(cr, at.x - MIN(extents.x_advance, room) / 2, at.y);
  cairo_show_text(cr, text);
  cairo_new_path(cr);
}

/* Adds a closed or open line that is straight in (u, v) between its points. */
static void trace(cairo_t *cr, const CtagWrap *wrap, const Vec2 *points, guint n)
{
  Vec2 p = ctag_wrap_to_paper(wrap, points[0]);
  cairo_move_to(cr, p.x, p.y);
  for (guint i = 1; i < n; i++) {
    gdouble share = fabs(points[i].x - points[i - 1].x) / ctag_wrap_length(wrap);
    guint pieces = ctag_wrap_is_cone(wrap) ? 1 + (guint)(share * ARC_PIECES) : 1;
    for (guint k = 1; k <= pieces; k++) {
      p = ctag_wrap_to_paper(wrap, vec2_lerp(points[i - 1], points[i], (gdouble)k / pieces));
      cairo_line_to(cr, p.x, p.y);
    }
  }
}

static void draw_bars(cairo_t *cr, const CtagWrap *wrap, const guint8 *codes)
{
  for (guint column = 0; column < wrap->columns; column++)
    for (guint first = 0; first <= 4; first += 4) {
      Vec2 quad[5];
      for (guint i = 0; i < G_N_ELEMENTS(quad); i++)
        quad[i] = ctag_wrap_corner(wrap, column, codes[column], first + i % 4);
      trace(cr, wrap, quad, G_N_ELEMENTS(quad));
      cairo_close_path(cr);
    }
  cairo_fill(cr);
}

/* Moves the origin to a point of the tag, with y down its bars. Pair it with cairo_restore(). */
static void enter_point(cairo_t *cr, const CtagWrap *wrap, Vec2 point)
{
  Vec2 p = ctag_wrap_to_paper(wrap, point);
  cairo_save(cr);
  cairo_translate(cr, p.x, p.y);
  cairo_rotate(cr, ctag_wrap_turn(wrap, point.x));
}

static void draw_cut_marks(cairo_t *cr, const CtagWrap *wrap, const Piece *piece)
{
  for (gint x = -1; x <= 1; x += 2)
    for (gint y = -1; y <= 1; y += 2) {
      enter_point(cr, wrap,
                  vec2(x < 0 ? piece->left : piece->right, y < 0 ? piece->top : piece->bottom));
      cairo_move_to(cr, x * MARK_GAP, 0);
      cairo_rel_line_to(cr, x * MARK_LENGTH, 0);
      cairo_move_to(cr, 0, y * MARK_GAP);
      cairo_rel_line_to(cr, 0, y * MARK_LENGTH);
      cairo_stroke(cr);
      cairo_restore(cr);
    }
}

/* The outline has a gap beside the first bar, where a line would blur into that bar's edge. */
static void draw_outline(cairo_t *cr, const CtagWrap *wrap, const Piece *piece)
{
  const Vec2 outline[] = {
      {piece->left, piece->top / 2}, {piece->left, piece->top},
      {piece->right, piece->top},    {piece->right, piece->bottom},
      {piece->left, piece->bottom},  {piece->left, (piece->bottom + wrap->height) / 2}};
  trace(cr, wrap, outline, G_N_ELEMENTS(outline));
  cairo_stroke(cr);
}

/* Half arrowheads in both margins. They lie on the tab, so a well-placed end just hides them. */
static void draw_seam(cairo_t *cr, const CtagWrap *wrap, const Piece *piece)
{
  const gdouble ends[][2] = {{piece->top, 0}, {piece->bottom, wrap->height}};
  for (guint i = 0; i < G_N_ELEMENTS(ends); i++) {
    gdouble edge = ends[i][0], depth = (ends[i][1] - edge) / 2;
    gdouble width = MIN(fabs(depth) / 2, piece->right - piece->seam);
    const Vec2 head[] = {
        {piece->seam, edge + depth}, {piece->seam, edge}, {piece->seam + width, edge}};
    trace(cr, wrap, head, G_N_ELEMENTS(head));
    cairo_fill(cr);
  }
}

static void draw_tab_label(cairo_t *cr, const CtagWrap *wrap, const Piece *piece, guint id)
{
  gdouble width = piece->right - piece->seam, size = MIN(TEXT_SIZE, width / 2);
  g_autofree gchar *label = g_strdup_printf("glue tab, ID %u", id);
  enter_point(cr, wrap, vec2(piece->seam + width / 2, wrap->height / 2));
  cairo_rotate(cr, -G_PI / 2);
  ctag_print_text(cr, vec2(0, size / 2), size, wrap->height, label);
  cairo_restore(cr);
}

static void append_length(GString *text, const gchar *before, gdouble length, const gchar *after)
{
  g_string_append(text, before);
  ctag_append_fixed(text, length, 2);
  g_string_append(text, after);
}

static void draw_caption(cairo_t *cr, const CtagWrap *wrap, Vec2 size, guint id,
                         const gchar *dictionary_name)
{
  g_autofree gchar *identity = g_strdup_printf("ID %u, dictionary %s", id, dictionary_name);
  g_autoptr(GString) shape = g_string_new(NULL);
  append_length(shape, "diameter ", wrap->diameter, " mm");
  if (ctag_wrap_is_cone(wrap))
    append_length(shape, " (top ", wrap->top_diameter, " mm)");
  append_length(shape, ", height ", wrap->height, " mm");
  if (wrap->thickness > 0)
    append_length(shape, ", paper ", wrap->thickness, " mm");
  Vec2 foot = vec2(size.x / 2, size.y - DESCENT);
  if (caption_lines(size.x) == 2)
    ctag_print_text(cr, vec2(foot.x, foot.y - LINE_SPACING), TEXT_SIZE, size.x, identity);
  else
    g_string_prepend(g_string_prepend(shape, ", "), identity);
  ctag_print_text(cr, foot, TEXT_SIZE, size.x, shape->str);
}

void ctag_print_tag(cairo_t *cr, const CtagWrap *wrap, guint id, const guint8 *codes,
                    const gchar *dictionary_name)
{
  Piece piece = measure_piece(wrap);
  Vec2 size = ctag_print_tag_size(wrap), low, high;
  measure_box(wrap, &low, &high);
  cairo_save(cr);
  cairo_set_line_width(cr, LINE_WIDTH);
  cairo_set_source_rgb(cr, 0, 0, 0);
  draw_caption(cr, wrap, size, id, dictionary_name);
  cairo_translate(cr, (size.x - low.x - high.x) / 2, -low.y);
  draw_bars(cr, wrap, codes);
  draw_cut_marks(cr, wrap, &piece);
  draw_seam(cr, wrap, &piece);
  cairo_set_source_rgb(cr, GUIDE_GREY, GUIDE_GREY, GUIDE_GREY);
  draw_outline(cr, wrap, &piece);
  draw_tab_label(cr, wrap, &piece, id);
  cairo_restore(cr);
}
