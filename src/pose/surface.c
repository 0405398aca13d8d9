#include "pose/surface.h"

#include "pose/surface-model.h"

#define STAND_IN_DIAMETER 30.0

static void set_heights(CtagSurface *surface, const guint8 *codes, guint n_columns)
{
  surface->n_columns = n_columns;
  surface->ink_share = ctag_strip_place(n_columns, 0, 1);
  for (guint i = 0; i < n_columns; i++)
    for (guint k = 0; k < 8; k++)
      surface->columns[i].height[k / 4][k % 4] =
          ctag_corner_height(codes[i], ctag_corner_at[k / 4][k % 4]);
}

void ctag_surface_init_cylinder(CtagSurface *surface, const CtagWrapping *wrapping,
                                const guint8 *codes)
{
  set_heights(surface, codes, wrapping->columns);
  surface->wrapping = *wrapping;
  surface->from_model = FALSE;
  surface->closed = TRUE;
  surface->twist = (CtagTwist){0};
  surface->base = surface->centre = vec3(0, 0, 0);
  surface->axis = vec3(0, 0, 1);
  for (guint i = 0; i < surface->n_columns; i++) {
    surface->columns[i].known = TRUE;
    surface->columns[i].bend = 2 * G_PI * surface->ink_share;
  }
}

gboolean ctag_surface_init_model(CtagSurface *surface, const CtagModel *model, guint id,
                                 const guint8 *codes, gboolean mirrored)
{
  gdouble base[3], axis[3];
  if (!ctag_model_get_anchor(model, id, base, axis))
    return FALSE;
  set_heights(surface, codes, ctag_model_get_columns(model));
  surface->wrapping = (CtagWrapping){.mirrored = mirrored};
  surface->from_model = TRUE;
  surface->base = vec3_load(base);
  surface->axis = vec3_load(axis);
  ctag_surface_take_corners(surface, model, id);
  return TRUE;
}

/* A `height` of 0 is the default one. */
static void init_sized(CtagSurface *surface, const CtagSettings *settings, guint id,
                       gdouble diameter, gdouble height)
{
  CtagWrapping wrapping = {
      diameter / 2, height > 0 ? height : ctag_default_tag_height(diameter, settings->columns),
      .columns = settings->columns, .mirrored = settings->mirrored_print};
  ctag_surface_init_cylinder(surface, &wrapping,
                             ctag_dictionary_get_codes(settings->dictionary, id, NULL));
}

gboolean ctag_surface_init_given(CtagSurface *surface, const CtagSettings *settings, guint id)
{
  if (settings->model &&
      ctag_surface_init_model(surface, settings->model, id,
                              ctag_dictionary_get_codes(settings->dictionary, id, NULL),
                              settings->mirrored_print))
    return TRUE;
  if (settings->diameter > 0)
    init_sized(surface, settings, id, settings->diameter, settings->tag_height);
  return settings->diameter > 0;
}

void ctag_surface_init_stand_in(CtagSurface *surface, const CtagSettings *settings, guint id)
{
  init_sized(surface, settings, id, STAND_IN_DIAMETER, 0);
}

gboolean ctag_settings_give_size(const CtagSettings *settings, guint id)
{
  return settings->diameter > 0 ||
         (settings->model && ctag_model_get_anchor(settings->model, id, NULL, NULL));
}

CtagSurfacePoint ctag_surface_at(const CtagSurface *surface, const CtagPrint *print, guint column,
                                 gdouble s, gdouble v, Vec3 by_flaw[CTAG_N_FLAWS])
{
  if (surface->from_model)
    return ctag_surface_between_corners(surface, print, column, s, v, by_flaw);
  Vec3 tangents[2],
      point = ctag_wrapping_place(&surface->wrapping, print->flaws,
                                  (CTAG_COLUMN_PITCH * column + s) * surface->ink_share, v,
                                  tangents, by_flaw);
  return (CtagSurfacePoint){point, vec3_scale(tangents[0], surface->ink_share), tangents[1]};
}

CtagPrint ctag_settings_get_print(const CtagSettings *settings, guint id)
{
  const CtagPrint *print =
      settings->prints ? g_hash_table_lookup(settings->prints, GUINT_TO_POINTER(id)) : NULL;
  return print ? *print : (CtagPrint){0};
}

Rigid ctag_surface_realign(const CtagSurface *surface, guint column, const CtagPrint *from,
                           const CtagPrint *to)
{
  CtagSurfacePoint before = ctag_surface_at(surface, from, column, 0.5, 0.5, NULL),
                   after = ctag_surface_at(surface, to, column, 0.5, 0.5, NULL);
  Mat3 rotation = ctag_rotation_between(ctag_surface_normal(surface, &after),
                                        ctag_surface_normal(surface, &before));
  return (Rigid){rotation, vec3_sub(before.point, mat3_apply(rotation, after.point))};
}
