#include "print/mat.h"

#include "print/ruler.h"
#include "print/tag.h"
#include "tag/pattern.h"

/* Writing keeps to a narrow band round the blank middle, which leaves the bars' ends clear. */
#define BAND_START (CTAG_MAT_BLANK_REACH + 0.5)
#define RULER_TICK 0.85
#define TEXT_SIZE 2.6
#define TEXT_ROOM (2 * CTAG_MAT_BLANK_REACH)
/* An inverted tag's dark ground runs this far past its bars. */
#define GROUND_MARGIN 2.5

/* Cairo's y runs down the page. */
static Vec2 on_page(const CtagMatTag *tag, guint column, guint corner)
{
  Vec3 point = ctag_mat_corner(tag, column, corner);
  return vec2(point.x, -point.y);
}

static void draw_ground(cairo_t *cr, const CtagMatTag *tag)
{
  Vec2 a = on_page(tag, 0, 0), b = on_page(tag, tag->columns - 1, 4);
  cairo_rectangle(cr, MIN(a.x, b.x) - GROUND_MARGIN, MIN(a.y, b.y) - GROUND_MARGIN,
                  fabs(a.x - b.x) + 2 * GROUND_MARGIN, fabs(a.y - b.y) + 2 * GROUND_MARGIN);
  cairo_fill(cr);
}

static void draw_bars(cairo_t *cr, const CtagMatTag *tag)
{
  for (guint column = 0; column < tag->columns; column++)
    for (guint first = 0; first <= 4; first += 4) {
      cairo_new_sub_path(cr);
      for (guint corner = first; corner < first + 4; corner++) {
        Vec2 p = on_page(tag, column, corner);
        cairo_line_to(cr, p.x, p.y);
      }
      cairo_close_path(cr);
    }
  cairo_fill(cr);
}

static void draw_writing(cairo_t *cr, const CtagMat *mat, const gchar *dictionary_name)
{
  g_autofree gchar *title =
      g_strdup_printf("CylinderTag mat: IDs %u to %u, dictionary %s", mat->tags[0].id,
                      mat->tags[CTAG_MAT_N_TAGS - 1].id, dictionary_name);
  gdouble above = -BAND_START - TEXT_SIZE / 3, below = BAND_START + TEXT_SIZE;
  ctag_print_text(cr, vec2(0, above), TEXT_SIZE, TEXT_ROOM, title);
  ctag_print_text(cr, vec2(0, below), TEXT_SIZE, TEXT_ROOM,
                  "The origin is at the centre of the page, with x to the right and y to the top.");
  cairo_save(cr);
  cairo_rotate(cr, -G_PI / 2);
  ctag_print_text(cr, vec2(0, below), TEXT_SIZE, TEXT_ROOM, CTAG_RULER_ADVICE);
  cairo_translate(cr, 0, -BAND_START);
  ctag_print_ruler(cr, RULER_TICK);
  cairo_restore(cr);
}

void ctag_print_mat(cairo_t *cr, const CtagMat *mat, gboolean inverted,
                    const gchar *dictionary_name)
{
  cairo_set_source_rgb(cr, 0, 0, 0);
  draw_writing(cr, mat, dictionary_name);
  if (inverted) {
    for (guint i = 0; i < CTAG_MAT_N_TAGS; i++)
      draw_ground(cr, &mat->tags[i]);
    cairo_set_source_rgb(cr, 1, 1, 1);
  }
  for (guint i = 0; i < CTAG_MAT_N_TAGS; i++)
    draw_bars(cr, &mat->tags[i]);
}
