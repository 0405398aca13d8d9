#include "print/wrap.h"

#include <cylindertag/result.h>

#include "tag/pattern.h"

/* Millimetres; no printer draws the bars of a thinner or shorter tag. */
#define LEAST_SIZE 0.5
/* The sine of a cone's half angle, 45 degrees. Much flatter ones unroll to a closed ring. */
#define STEEPEST_TAPER 0.7072
/* Models are rounded to nanometres, which keeps their files short. */
#define STEPS_PER_MM 1e6

/* The radius lost for each millimetre up the bars. */
static gdouble taper(const CtagWrap *wrap)
{
  return (wrap->diameter - wrap->top_diameter) / 2 / wrap->height;
}

static gdouble upright_share(const CtagWrap *wrap)
{
  return sqrt(1 - square(taper(wrap)));
}

/* Of the surface that lies `depth` outside the object's. */
static gdouble diameter_at(const CtagWrap *wrap, gdouble v, gdouble depth)
{
  return wrap->top_diameter + 2 * (taper(wrap) * v + depth / upright_share(wrap));
}

gboolean ctag_wrap_complete(CtagWrap *wrap, GError **error)
{
  if (wrap->top_diameter == 0)
    wrap->top_diameter = wrap->diameter;
  if (wrap->height == 0)
    wrap->height = ctag_default_tag_height(
        (wrap->diameter + wrap->top_diameter) / 2 + 2 * wrap->thickness, wrap->columns);
  gdouble thinnest = MIN(wrap->diameter, wrap->top_diameter);
  if (!(thinnest >= LEAST_SIZE && wrap->height >= LEAST_SIZE))
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "a diameter of %g and a height of %g make too small a tag; sizes are in "
                "millimetres, from %g",
                thinnest, wrap->height, LEAST_SIZE);
  else if (!(wrap->thickness >= 0 && wrap->thickness < thinnest / 4))
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "paper %g mm thick does not wrap a diameter of %g mm; office paper is 0.1 mm",
                wrap->thickness, thinnest);
  else if (!(fabs(taper(wrap)) <= STEEPEST_TAPER))
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "a cone from %g to %g mm within bars of %g mm leans more than 45 degrees",
                wrap->diameter, wrap->top_diameter, wrap->height);
  else
    return TRUE;
  return FALSE;
}

gboolean ctag_wrap_is_cone(const CtagWrap *wrap)
{
  return wrap->diameter != wrap->top_diameter;
}

/* Bent paper keeps its length in its middle layer, and stretches on the outside. */
gdouble ctag_wrap_length(const CtagWrap *wrap)
{
  return G_PI * diameter_at(wrap, wrap->height / 2, wrap->thickness / 2);
}

gdouble ctag_wrap_bar_width(const CtagWrap *wrap)
{
  return ctag_wrap_length(wrap) / (CTAG_COLUMN_PITCH * wrap->columns);
}

gdouble ctag_wrap_outer_diameter(const CtagWrap *wrap, gdouble v)
{
  return diameter_at(wrap, v, wrap->thickness);
}

Vec2 ctag_wrap_corner(const CtagWrap *wrap, guint column, guint code, guint corner)
{
  return vec2((CTAG_COLUMN_PITCH * column + ctag_corner_side(corner)) * ctag_wrap_bar_width(wrap),
              ctag_corner_height(code, corner) * wrap->height);
}

gdouble ctag_wrap_stretch(const CtagWrap *wrap, gdouble v)
{
  return G_PI * diameter_at(wrap, v, wrap->thickness / 2) / ctag_wrap_length(wrap);
}

gdouble ctag_wrap_turn(const CtagWrap *wrap, gdouble u)
{
  return 2 * G_PI * taper(wrap) * (0.5 - u / ctag_wrap_length(wrap));
}

Vec2 ctag_wrap_to_paper(const CtagWrap *wrap, Vec2 point)
{
  gdouble along = point.x - ctag_wrap_length(wrap) / 2, down = point.y - wrap->height / 2;
  /* By the chord from the middle, which stays exact as the apex recedes to a cylinder's. */
  gdouble turn = ctag_wrap_turn(wrap, point.x), half = turn / 2;
  gdouble chord = half == 0 ? along : along * sin(half) / half;
  return vec2(chord * cos(half) - down * sin(turn), chord * sin(half) + down * cos(turn));
}

void ctag_wrap_add_to_model(const CtagWrap *wrap, guint id, const guint8 *codes, CtagModel *model)
{
  gdouble corners[3 * CTAG_CORNERS_PER_COLUMN * CTAG_MAX_COLUMNS];
  guint n = 0;
  for (guint column = 0; column < wrap->columns; column++)
    for (guint corner = 0; corner < CTAG_CORNERS_PER_COLUMN; corner++) {
      Vec2 point = ctag_wrap_corner(wrap, column, codes[column], corner);
      gdouble radius = ctag_wrap_outer_diameter(wrap, point.y) / 2;
      gdouble angle = 2 * G_PI * point.x / ctag_wrap_length(wrap);
      corners[n++] = radius * cos(angle);
      corners[n++] = radius * sin(angle);
      corners[n++] = (wrap->height / 2 - point.y) * upright_share(wrap);
    }
  for (guint i = 0; i < n; i++)
    corners[i] = round(corners[i] * STEPS_PER_MM) / STEPS_PER_MM;
  ctag_model_set_tag(model, id, (gdouble[]){0, 0, 0}, (gdouble[]){0, 0, 1}, corners, n);
}
