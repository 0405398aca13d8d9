#include "print/cutout.h"

#include <cylindertag/result.h>

#include "geometry/wrap.h"

/* Millimetres; no printer draws the bars of a thinner or shorter tag. */
#define LEAST_SIZE 0.5
/* Its thickness, mm. */
#define OFFICE_PAPER 0.1
/* The sine of a cone's half angle, 45 degrees. Much flatter ones unroll to a closed ring. */
#define STEEPEST_TAPER 0.7072
/* Models are rounded to nanometres, which keeps their files short. */
#define STEPS_PER_MM 1e6

/* The radius lost for each millimetre up the bars. */
static gdouble taper(const CtagCutout *cutout)
{
  return (cutout->diameter - cutout->top_diameter) / 2 / cutout->height;
}

static gdouble upright_share(const CtagCutout *cutout)
{
  return sqrt(1 - square(taper(cutout)));
}

/* Of the surface that lies `depth` outside the object's. */
static gdouble diameter_at(const CtagCutout *cutout, gdouble v, gdouble depth)
{
  return cutout->top_diameter + 2 * (taper(cutout) * v + depth / upright_share(cutout));
}

gboolean ctag_cutout_complete(CtagCutout *cutout, GError **error)
{
  if (cutout->top_diameter == 0)
    cutout->top_diameter = cutout->diameter;
  if (cutout->height == 0)
    cutout->height = ctag_default_tag_height(
        (cutout->diameter + cutout->top_diameter) / 2 + 2 * cutout->thickness, cutout->columns);
  gdouble thinnest = MIN(cutout->diameter, cutout->top_diameter);
  if (!(thinnest >= LEAST_SIZE && cutout->height >= LEAST_SIZE))
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "a diameter of %g and a height of %g make too small a tag; sizes are in "
                "millimetres, from %g",
                thinnest, cutout->height, LEAST_SIZE);
  else if (!(cutout->thickness >= 0 && cutout->thickness < thinnest / 4))
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "paper %g mm thick does not wrap a diameter of %g mm; office paper is 0.1 mm",
                cutout->thickness, thinnest);
  else if (!(fabs(taper(cutout)) <= STEEPEST_TAPER))
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "a cone from %g to %g mm within bars of %g mm leans more than 45 degrees",
                cutout->diameter, cutout->top_diameter, cutout->height);
  else
    return TRUE;
  return FALSE;
}

gboolean ctag_cutout_is_cone(const CtagCutout *cutout)
{
  return cutout->diameter != cutout->top_diameter;
}

/* Bent paper keeps its length in its middle layer, and stretches on the outside. */
gdouble ctag_cutout_length(const CtagCutout *cutout)
{
  return G_PI * diameter_at(cutout, cutout->height / 2, cutout->thickness / 2);
}

gdouble ctag_cutout_bar_width(const CtagCutout *cutout)
{
  return ctag_cutout_length(cutout) / (CTAG_COLUMN_PITCH * cutout->columns);
}

gdouble ctag_cutout_diameter_to_track(const CtagCutout *cutout, gdouble v)
{
  return diameter_at(cutout, v, MAX(cutout->thickness - OFFICE_PAPER, 0));
}

Vec2 ctag_cutout_corner(const CtagCutout *cutout, guint column, guint code, guint corner)
{
  return vec2(ctag_strip_place(cutout->columns, column, ctag_corner_side(corner)) *
                  ctag_cutout_length(cutout),
              ctag_corner_height(code, corner) * cutout->height);
}

gdouble ctag_cutout_stretch(const CtagCutout *cutout, gdouble v)
{
  return G_PI * diameter_at(cutout, v, cutout->thickness / 2) / ctag_cutout_length(cutout);
}

gdouble ctag_cutout_turn(const CtagCutout *cutout, gdouble u)
{
  return 2 * G_PI * taper(cutout) * (0.5 - u / ctag_cutout_length(cutout));
}

Vec2 ctag_cutout_to_paper(const CtagCutout *cutout, Vec2 point)
{
  gdouble along = point.x - ctag_cutout_length(cutout) / 2, down = point.y - cutout->height / 2;
  /* By the chord from the middle, which stays exact as the apex recedes to a cylinder's. */
  gdouble turn = ctag_cutout_turn(cutout, point.x), half = turn / 2;
  gdouble chord = half == 0 ? along : along * sin(half) / half;
  return vec2(chord * cos(half) - down * sin(turn), chord * sin(half) + down * cos(turn));
}

void ctag_cutout_add_to_model(const CtagCutout *cutout, guint id, const guint8 *codes,
                              CtagModel *model)
{
  gdouble corners[3 * CTAG_CORNERS_PER_COLUMN * CTAG_MAX_COLUMNS];
  guint n = 3 * CTAG_CORNERS_PER_COLUMN * cutout->columns;
  CtagWrapping wrapping = {diameter_at(cutout, cutout->height / 2, cutout->thickness) / 2,
                           cutout->height, taper(cutout), cutout->columns, cutout->mirrored};
  ctag_wrapping_corners(&wrapping, codes, corners);
  for (guint i = 0; i < n; i++)
    corners[i] = round(corners[i] * STEPS_PER_MM) / STEPS_PER_MM;
  ctag_model_set_tag(model, id, (gdouble[]){0, 0, 0}, (gdouble[]){0, 0, 1}, corners, n);
}
