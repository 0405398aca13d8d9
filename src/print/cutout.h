/* The flat shape that wraps a cylinder or a cone once, and where a tag's points lie on it. Lengths
 * are millimetres. A point of the tag is (u, v): u runs round from column 0's left edge, measured
 * on the paper at half height, and v runs down the bars from their top. */
#pragma once

#include <cylindertag/model.h>

#include "math/vector.h"

typedef struct {
  gdouble diameter, top_diameter; /* of the bare object, at the bottom and top of the bars */
  gdouble height;                 /* of the bars, along the surface */
  gdouble thickness;              /* of the paper */
  guint columns;
  gboolean inverted; /* light bars on a dark ground */
  gboolean mirrored; /* the page shows a mirror image, whose columns run the other way round */
} CtagCutout;

/* A `top_diameter` of 0 gives a cylinder, and a `height` of 0 the default shape. */
gboolean ctag_cutout_complete(CtagCutout *cutout, GError **error);

gboolean ctag_cutout_is_cone(const CtagCutout *cutout);

/* Once round, in u. */
gdouble ctag_cutout_length(const CtagCutout *cutout);
gdouble ctag_cutout_bar_width(const CtagCutout *cutout);

/* The bare object's, since the tracker allows for office paper. Thicker paper adds its excess. */
gdouble ctag_cutout_diameter_to_track(const CtagCutout *cutout, gdouble v);

/* A corner's (u, v). */
Vec2 ctag_cutout_corner(const CtagCutout *cutout, guint column, guint code, guint corner);

/* The place on the paper, x right and y down from the middle of the tag. A cone unrolls to an arc.
 */
Vec2 ctag_cutout_to_paper(const CtagCutout *cutout, Vec2 point);

/* How many times longer than at half height the way round is at v; 0 at a cone's apex. */
gdouble ctag_cutout_stretch(const CtagCutout *cutout, gdouble v);

/* The angle by which the paper's "down" has turned at u, clockwise in radians. */
gdouble ctag_cutout_turn(const CtagCutout *cutout, gdouble u);

/* Sets a tag in the frame that `diameter` gives: the origin on the axis at half height, +z up the
 * print and +x through column 0's left edge. */
void ctag_cutout_add_to_model(const CtagCutout *cutout, guint id, const guint8 *codes,
                              CtagModel *model);
