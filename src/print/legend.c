#include "print/legend.h"

#include "tag/pattern.h"
#include "write/decimal.h"

/* Shares of the margin: from the cut to the letters, and the letters' height. The rest is kept
 * clear, because the ends of the bars are measured against it. */
#define INSET 0.12
#define LETTER_HEIGHT 0.38
#define TALLEST_LETTER 2.2 /* mm */
/* A capital's height over the font's size. */
#define CAPITAL 0.73
/* With three copies round an object, one of them always faces the eye. */
#define MAX_COPIES 3
/* In letter heights: the room for an arrowhead, and for the whole mark of end A. */
#define ARROW_ROOM 1.5
#define END_MARK_ROOM 4.0

/* Writes round the object, on a line of constant v. */
typedef struct {
  cairo_t *cr;
  const CtagCutout *cutout;
  Vec2 at; /* on the baseline */
  gdouble height;
} Pen;

static void advance(Pen *pen, gdouble millimetres)
{
  pen->at.x += millimetres / ctag_cutout_stretch(pen->cutout, pen->at.y);
}

static gdouble width_of(const Pen *pen, const gchar *text)
{
  cairo_text_extents_t extents;
  cairo_set_font_size(pen->cr, pen->height / CAPITAL);
  cairo_text_extents(pen->cr, text, &extents);
  return extents.x_advance;
}

/* Letter by letter, so that it follows a cone's arc. */
static void write_text(Pen *pen, const gchar *text)
{
  for (const gchar *next = text; *next; next = g_utf8_next_char(next)) {
    g_autofree gchar *letter = g_utf8_substring(next, 0, 1);
    gdouble width = width_of(pen, letter);
    ctag_piece_enter(pen->cr, pen->cutout, pen->at);
    cairo_move_to(pen->cr, 0, 0);
    cairo_show_text(pen->cr, letter);
    cairo_new_path(pen->cr);
    cairo_restore(pen->cr);
    advance(pen, width);
  }
}

/* It points up the bars, turned clockwise by `angle`. */
static void write_arrowhead(Pen *pen, gdouble angle)
{
  gdouble half = pen->height / 2;
  ctag_piece_enter(pen->cr, pen->cutout, pen->at);
  cairo_translate(pen->cr, half, -half);
  cairo_rotate(pen->cr, angle);
  cairo_move_to(pen->cr, 0, -half);
  cairo_line_to(pen->cr, half, half);
  cairo_line_to(pen->cr, -half, half);
  cairo_fill(pen->cr);
  cairo_restore(pen->cr);
  advance(pen, ARROW_ROOM * pen->height);
}

/* The sizes are those that tracking needs: the diameter, and the height unless it is usual. */
static gchar *compose(const CtagCutout *cutout, guint id)
{
  GString *text = g_string_new(NULL);
  gdouble diameter = ctag_cutout_diameter_to_track(cutout, cutout->height);
  g_string_printf(text, "ID %u  Ø ", id);
  ctag_append_fixed(text, diameter, 2);
  if (ctag_cutout_is_cone(cutout))
    ctag_append_fixed(g_string_append(text, " to "), ctag_cutout_diameter_to_track(cutout, 0), 2);
  else if (fabs(cutout->height - ctag_default_tag_height(diameter, cutout->columns)) > 0.005)
    ctag_append_fixed(g_string_append(text, " × "), cutout->height, 2);
  return g_string_free(g_string_append(text, " mm"), FALSE);
}

static void write_end_mark(Pen pen)
{
  advance(&pen, pen.height / 3);
  write_arrowhead(&pen, -G_PI / 2);
  write_text(&pen, "A");
}

void ctag_print_legend(cairo_t *cr, const CtagCutout *cutout, guint id)
{
  CtagPiece piece = ctag_piece_measure(cutout);
  gdouble above = -piece.top, below = piece.bottom - cutout->height;
  Pen foot = {cr,
              cutout,
              {piece.left, piece.bottom - INSET * below},
              MIN(LETTER_HEIGHT * below, TALLEST_LETTER)};
  gdouble round_foot = ctag_cutout_length(cutout) * ctag_cutout_stretch(cutout, foot.at.y);
  foot.height = MIN(foot.height, round_foot / END_MARK_ROOM);
  write_end_mark(foot);

  g_autofree gchar *text = compose(cutout, id);
  Pen pen = {cr, cutout, .height = MIN(LETTER_HEIGHT * above, TALLEST_LETTER)};
  pen.at.y = piece.top + INSET * above + pen.height;
  gdouble round = ctag_cutout_length(cutout) * ctag_cutout_stretch(cutout, pen.at.y);
  gdouble needed = width_of(&pen, text) + 3 * ARROW_ROOM * pen.height;
  guint copies = (guint)CLAMP(round / needed, 1, MAX_COPIES);
  pen.height *= MIN(round / needed, 1);
  for (guint i = 0; i < copies; i++) {
    pen.at.x = piece.left + (i + 0.5) * ctag_cutout_length(cutout) / copies;
    advance(&pen, -(width_of(&pen, text) + ARROW_ROOM * pen.height) / 2);
    write_arrowhead(&pen, 0);
    write_text(&pen, text);
  }
}
