/* A tag made to wrap a cylinder or a cone once: where its points lie on the flat paper and on the
 * object. Lengths are millimetres. A point of the tag is (u, v): u runs round from column 0's left
 * edge, measured on the paper at half height, and v runs down the bars from their top. */
#pragma once

#include <cylindertag/model.h>

#include "math/vector.h"

typedef struct {
  gdouble diameter, top_diameter; /* of the bare object, at the bottom and top of the bars */
  gdouble height;                 /* of the bars, along the surface */
  gdouble thickness;              /* of the paper */
  guint columns;
} CtagWrap;

/* A `top_diameter` of 0 gives a cylinder, and a `height` of 0 the default shape. */
gboolean ctag_wrap_complete(CtagWrap *wrap, GError **error);

gboolean ctag_wrap_is_cone(const CtagWrap *wrap);

/* Once round, in u. */
gdouble ctag_wrap_length(const CtagWrap *wrap);
gdouble ctag_wrap_bar_width(const CtagWrap *wrap);

/* Of the ink on the wrapped paper, which is what a camera sees. */
gdouble ctag_wrap_outer_diameter(const CtagWrap *wrap, gdouble v);

/* A corner's (u, v). */
Vec2 ctag_wrap_corner(const CtagWrap *wrap, guint column, guint code, guint corner);

/* The place on the paper, x right and y down from the middle of the tag. A cone unrolls to an arc.
 */
Vec2 ctag_wrap_to_paper(const CtagWrap *wrap, Vec2 point);

/* How many times longer than at half height the way round is at v; 0 at a cone's apex. */
gdouble ctag_wrap_stretch(const CtagWrap *wrap, gdouble v);

/* The angle by which the paper's "down" has turned at u, clockwise in radians. */
gdouble ctag_wrap_turn(const CtagWrap *wrap, gdouble u);

/* Sets a tag in the frame that `diameter` gives: the origin on the axis at half height, +z up the
 * print and +x through column 0's left edge. */
void ctag_wrap_add_to_model(const CtagWrap *wrap, guint id, const guint8 *codes, CtagModel *model);
