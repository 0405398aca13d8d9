/* The mat as one surface. Each of its tags is one column of that, and so is its blank middle. */
#pragma once

#include "pose/surface.h"
#include "tag/mat.h"

/* No dictionary has this ID. */
#define CTAG_PAGE_ID ((guint)G_MAXINT)
#define CTAG_PAGE_MIDDLE CTAG_MAT_N_TAGS

/* The mat's tags one by one, in its frame, which is how they are found. */
CtagModel *ctag_model_new_mat(const CtagDictionary *dictionary, GError **error);

static inline gboolean ctag_settings_put_on_mat(const CtagSettings *settings, guint id)
{
  return settings->mat && ctag_model_get_anchor(settings->mat, id, NULL, NULL);
}

/* The s on the page's column of a place on one of that tag's own. */
static inline gdouble ctag_page_place(guint columns, guint column, gdouble s)
{
  return (CTAG_COLUMN_PITCH * column + s) / (CTAG_COLUMN_PITCH * (columns - 1) + 1);
}

void ctag_surface_init_page(CtagSurface *surface, const CtagSettings *settings);

CtagSurfacePoint ctag_surface_on_page(const CtagSurface *surface, const CtagPrint *print,
                                      guint column, gdouble s, gdouble v,
                                      Vec3 by_flaw[CTAG_N_FLAWS]);
