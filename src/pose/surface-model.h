/* The surface between a model's corners, for surface.c. */
#pragma once

#include "pose/surface.h"

/* Which of a column's corners lie down its left and right edge. */
static const guint ctag_corner_at[2][4] = {{0, 3, 6, 5}, {1, 2, 7, 4}};

/* Fills in a surface whose columns have their heights. */
void ctag_surface_take_corners(CtagSurface *surface, const CtagModel *model, guint id);

/* The same, but worked out only once for each tag of a model. */
void ctag_surface_recall_corners(CtagSurface *surface, const CtagModel *model, guint id);

/* ctag_surface_locate() for corners that do not wind. */
void ctag_surface_locate_on_straight(const CtagSurface *surface, const CtagPrint *print,
                                     CtagPlaces *places, CtagVec3s by_slide[CTAG_N_SLIDES]);

CtagSurfacePoint ctag_surface_between_corners(const CtagSurface *surface, const CtagPrint *print,
                                              guint column, gdouble s, gdouble v,
                                              Vec3 by_flaw[CTAG_N_FLAWS]);

/* Of the dictionary's tags. `model` may be NULL. */
CtagWoundTags ctag_model_find_wound_tags(const CtagModel *model, const CtagDictionary *dictionary);
