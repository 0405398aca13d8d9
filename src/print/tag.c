#include "print/tag.h"

#include "print/legend.h"
#include "write/decimal.h"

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
/* And of the legend. It has to be read, but under 0.5 a letter can pass for the end of a bar. */
#define LEGEND_GREY 0.6
/* An inverted tag's ground runs this far past the cut, so that no white is left on it. */
#define BLEED 0.5

/* The corners of the box round the piece and its cut marks, on the paper. */
static void measure_box(const CtagCutout *cutout, Vec2 *low, Vec2 *high)
{
  CtagPiece piece = ctag_piece_measure(cutout);
  *low = *high = vec2(0, 0);
  for (guint i = 0; i <= CTAG_ARC_PIECES; i++)
    for (guint side = 0; side < 2; side++) {
      gdouble u = piece.left + (piece.right - piece.left) * i / CTAG_ARC_PIECES;
      Vec2 p = ctag_cutout_to_paper(cutout, vec2(u, side ? piece.bottom : piece.top));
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

Vec2 ctag_print_tag_size(const CtagCutout *cutout)
{
  Vec2 low, high;
  measure_box(cutout, &low, &high);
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

static void draw_bars(cairo_t *cr, const CtagCutout *cutout, const guint8 *codes)
{
  for (guint column = 0; column < cutout->columns; column++)
    for (guint first = 0; first <= 4; first += 4) {
      Vec2 quad[5];
      for (guint i = 0; i < G_N_ELEMENTS(quad); i++)
        quad[i] = ctag_cutout_corner(cutout, column, codes[column], first + i % 4);
      ctag_piece_trace(cr, cutout, quad, G_N_ELEMENTS(quad));
      cairo_close_path(cr);
    }
  cairo_fill(cr);
}

static void draw_ground(cairo_t *cr, const CtagCutout *cutout, const CtagPiece *piece)
{
  const Vec2 outline[] = {{piece->left, piece->top},
                          {piece->right, piece->top},
                          {piece->right, piece->bottom},
                          {piece->left, piece->bottom}};
  ctag_piece_trace(cr, cutout, outline, G_N_ELEMENTS(outline));
  cairo_close_path(cr);
  cairo_fill_preserve(cr);
  cairo_set_line_width(cr, 2 * BLEED);
  cairo_stroke(cr);
  cairo_set_line_width(cr, LINE_WIDTH);
}

static void draw_cut_marks(cairo_t *cr, const CtagCutout *cutout, const CtagPiece *piece)
{
  for (gint x = -1; x <= 1; x += 2)
    for (gint y = -1; y <= 1; y += 2) {
      ctag_piece_enter(
          cr, cutout, vec2(x < 0 ? piece->left : piece->right, y < 0 ? piece->top : piece->bottom));
      cairo_move_to(cr, x * MARK_GAP, 0);
      cairo_rel_line_to(cr, x * MARK_LENGTH, 0);
      cairo_move_to(cr, 0, y * MARK_GAP);
      cairo_rel_line_to(cr, 0, y * MARK_LENGTH);
      cairo_stroke(cr);
      cairo_restore(cr);
    }
}

/* The outline has a gap beside the first bar, where a line would blur into that bar's edge. */
static void draw_outline(cairo_t *cr, const CtagCutout *cutout, const CtagPiece *piece)
{
  const Vec2 outline[] = {
      {piece->left, piece->top / 2}, {piece->left, piece->top},
      {piece->right, piece->top},    {piece->right, piece->bottom},
      {piece->left, piece->bottom},  {piece->left, (piece->bottom + cutout->height) / 2}};
  ctag_piece_trace(cr, cutout, outline, G_N_ELEMENTS(outline));
  cairo_stroke(cr);
}

/* Half arrowheads in both margins. They lie on the tab, so a well-placed end just hides them. */
static void draw_seam(cairo_t *cr, const CtagCutout *cutout, const CtagPiece *piece)
{
  const gdouble ends[][2] = {{piece->top, 0}, {piece->bottom, cutout->height}};
  for (guint i = 0; i < G_N_ELEMENTS(ends); i++) {
    gdouble edge = ends[i][0], depth = (ends[i][1] - edge) / 2;
    gdouble width = MIN(fabs(depth) / 2, piece->right - piece->seam);
    const Vec2 head[] = {
        {piece->seam, edge + depth}, {piece->seam, edge}, {piece->seam + width, edge}};
    ctag_piece_trace(cr, cutout, head, G_N_ELEMENTS(head));
    cairo_fill(cr);
  }
}

static void draw_tab_label(cairo_t *cr, const CtagCutout *cutout, const CtagPiece *piece)
{
  gdouble width = piece->right - piece->seam, size = MIN(TEXT_SIZE, width / 2);
  ctag_piece_enter(cr, cutout, vec2(piece->seam + width / 2, cutout->height / 2));
  cairo_scale(cr, cutout->mirrored ? -1 : 1, 1);
  cairo_rotate(cr, -G_PI / 2);
  ctag_print_text(cr, vec2(0, size / 2), size, cutout->height, "glue tab: end A goes over it");
  cairo_restore(cr);
}

static void append_length(GString *text, const gchar *before, gdouble length, const gchar *after)
{
  g_string_append(text, before);
  ctag_append_fixed(text, length, 2);
  g_string_append(text, after);
}

static void draw_caption(cairo_t *cr, const CtagCutout *cutout, Vec2 size, guint id,
                         const gchar *dictionary_name)
{
  g_autofree gchar *identity = g_strdup_printf("ID %u, dictionary %s", id, dictionary_name);
  g_autoptr(GString) shape = g_string_new(NULL);
  append_length(shape, "diameter ", cutout->diameter, " mm");
  if (ctag_cutout_is_cone(cutout))
    append_length(shape, " (top ", cutout->top_diameter, " mm)");
  append_length(shape, ", height ", cutout->height, " mm");
  if (cutout->thickness > 0)
    append_length(shape, ", paper ", cutout->thickness, " mm");
  g_string_append(shape, cutout->inverted ? ", inverted" : "");
  g_string_append(shape, cutout->mirrored ? ", mirrored" : "");
  Vec2 foot = vec2(size.x / 2, size.y - DESCENT);
  if (caption_lines(size.x) == 2)
    ctag_print_text(cr, vec2(foot.x, foot.y - LINE_SPACING), TEXT_SIZE, size.x, identity);
  else
    g_string_prepend(g_string_prepend(shape, ", "), identity);
  ctag_print_text(cr, foot, TEXT_SIZE, size.x, shape->str);
}

/* From 0 for the bars' shade to 1 for the ground's. */
static void set_shade(cairo_t *cr, const CtagCutout *cutout, gdouble shade)
{
  gdouble lightness = cutout->inverted ? 1 - shade : shade;
  cairo_set_source_rgb(cr, lightness, lightness, lightness);
}

void ctag_print_tag(cairo_t *cr, const CtagCutout *cutout, guint id, const guint8 *codes,
                    const gchar *dictionary_name)
{
  CtagPiece piece = ctag_piece_measure(cutout);
  Vec2 size = ctag_print_tag_size(cutout), low, high;
  measure_box(cutout, &low, &high);
  cairo_save(cr);
  cairo_set_line_width(cr, LINE_WIDTH);
  cairo_set_source_rgb(cr, 0, 0, 0);
  draw_caption(cr, cutout, size, id, dictionary_name);
  cairo_translate(cr, size.x / 2, -low.y);
  cairo_scale(cr, cutout->mirrored ? -1 : 1, 1);
  cairo_translate(cr, -(low.x + high.x) / 2, 0);
  draw_cut_marks(cr, cutout, &piece);
  if (cutout->inverted)
    draw_ground(cr, cutout, &piece);
  set_shade(cr, cutout, 0);
  draw_bars(cr, cutout, codes);
  draw_seam(cr, cutout, &piece);
  set_shade(cr, cutout, LEGEND_GREY);
  ctag_print_legend(cr, cutout, id);
  set_shade(cr, cutout, GUIDE_GREY);
  draw_outline(cr, cutout, &piece);
  draw_tab_label(cr, cutout, &piece);
  cairo_restore(cr);
}
