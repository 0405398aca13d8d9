#include "pose/surface.h"

#include "pose/surface-model.h"
#include "pose/surface-page.h"
#include "tag/dimensions.h"

#define STAND_IN_DIAMETER 30.0

static void set_heights(CtagSurface *surface, const guint8 *codes, guint n_columns)
{
  surface->n_columns = n_columns;
  surface->is_placed = surface->has_rulers = surface->is_page = FALSE;
  surface->ruler = surface->gauge = 0;
  surface->measured = NULL;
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

/* A print that winds round its object is seen only in part, which corners allow for. */
static gboolean is_plain_wrapping(const CtagMeasuredPrint *measured, gboolean mirrored)
{
  return measured && measured->radius > 0 && (measured->mirrored != 0) == (mirrored != 0) &&
         fabs(measured->flaws[CTAG_FLAW_SKEW]) * measured->height <
             CTAG_LEAST_WINDING * measured->radius;
}

static void init_measured(CtagSurface *surface, const CtagMeasuredPrint *measured, guint columns,
                          const guint8 *codes)
{
  CtagWrapping wrapping = {.radius = measured->radius,
                           .height = measured->height,
                           .cone = measured->cone,
                           .columns = columns,
                           .mirrored = measured->mirrored != 0};
  memcpy(wrapping.flaws, measured->flaws, sizeof wrapping.flaws);
  ctag_surface_init_cylinder(surface, &wrapping, codes);
  surface->centre = vec3_load(measured->shift);
  surface->place = (Rigid){ctag_rotation_from_vector(vec3_load(measured->turn)), surface->centre};
  surface->is_placed = vec3_length(surface->centre) + vec3_length(vec3_load(measured->turn)) > 0;
}

gboolean ctag_surface_init_model(CtagSurface *surface, const CtagModel *model, guint id,
                                 const guint8 *codes, gboolean mirrored)
{
  gdouble base[3], axis[3];
  if (!ctag_model_get_anchor(model, id, base, axis))
    return FALSE;
  const CtagWrapping *faultless = ctag_model_get_faultless(model, id);
  const CtagMeasuredPrint *measured = ctag_model_get_measured(model, id);
  if (faultless && !faultless->mirrored == !mirrored) {
    ctag_surface_init_cylinder(surface, faultless, codes);
    surface->has_rulers = TRUE;
  } else if (is_plain_wrapping(measured, mirrored)) {
    init_measured(surface, measured, ctag_model_get_columns(model), codes);
  } else {
    set_heights(surface, codes, ctag_model_get_columns(model));
    surface->wrapping = (CtagWrapping){.mirrored = mirrored};
    surface->from_model = TRUE;
    ctag_surface_recall_corners(surface, model, id);
  }
  surface->measured = measured;
  surface->base = vec3_load(base);
  surface->axis = vec3_load(axis);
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
  if (id == CTAG_PAGE_ID) {
    ctag_surface_init_page(surface, settings);
    return TRUE;
  }
  const CtagModel *model = ctag_settings_put_on_mat(settings, id) ? settings->mat : settings->model;
  if (!model || !ctag_surface_init_model(surface, model, id,
                                         ctag_dictionary_get_codes(settings->dictionary, id, NULL),
                                         settings->mirrored_print)) {
    if (!(settings->diameter > 0))
      return FALSE;
    init_sized(surface, settings, id, settings->diameter, settings->tag_height);
    surface->has_rulers = TRUE;
  }
  if (surface->has_rulers && ctag_ruler_is_plausible(settings->ruler)) {
    surface->ruler = settings->ruler / CTAG_RULER_LENGTH;
    surface->wrapping.flaws[CTAG_FLAW_SCALE] = surface->ruler - 1;
  }
  for (guint i = 0; i < settings->gauges.n; i++)
    surface->gauge = settings->gauges.ids[i] == id ? settings->gauges.heights[i] : surface->gauge;
  surface->gauge_sigma = settings->gauges.sigma;
  return TRUE;
}

gboolean ctag_surface_init_any(CtagSurface *surface, const CtagSettings *settings, guint id,
                               gboolean stand_in)
{
  if (!stand_in && ctag_surface_init_given(surface, settings, id))
    return FALSE;
  init_sized(surface, settings, id, STAND_IN_DIAMETER, 0);
  return TRUE;
}

gboolean ctag_settings_give_size(const CtagSettings *settings, guint id)
{
  return settings->diameter > 0 || ctag_settings_put_on_mat(settings, id) ||
         (settings->model && ctag_model_get_anchor(settings->model, id, NULL, NULL));
}

CtagSurfacePoint ctag_surface_at(const CtagSurface *surface, const CtagPrint *print, guint column,
                                 gdouble s, gdouble v, Vec3 by_flaw[CTAG_N_FLAWS])
{
  if (surface->is_page)
    return ctag_surface_on_page(surface, print, column, s, v, by_flaw);
  if (surface->from_model)
    return ctag_surface_between_corners(surface, print, column, s, v, by_flaw);
  Vec3 tangents[2],
      point = ctag_wrapping_place(&surface->wrapping, print->flaws,
                                  (CTAG_COLUMN_PITCH * column + s) * surface->ink_share, v,
                                  tangents, by_flaw);
  if (surface->is_placed) {
    point = rigid_apply(&surface->place, point);
    for (guint i = 0; i < 2; i++)
      tangents[i] = mat3_apply(surface->place.rotation, tangents[i]);
    for (guint i = 0; i < CTAG_N_FLAWS && by_flaw; i++)
      by_flaw[i] = mat3_apply(surface->place.rotation, by_flaw[i]);
  }
  return (CtagSurfacePoint){point, vec3_scale(tangents[0], surface->ink_share), tangents[1]};
}

void ctag_surface_locate(const CtagSurface *surface, const CtagPrint *print, CtagPlaces *places,
                         CtagVec3s by_flaw[CTAG_N_FLAWS])
{
  if (surface->from_model && !ctag_surface_is_wound(surface)) {
    ctag_surface_locate_on_straight(surface, print, places, by_flaw);
    return;
  }
  for (gsize i = 0; i < places->n; i++) {
    Vec3 moves[CTAG_N_FLAWS];
    ctag_places_set(places, i,
                    ctag_surface_at(surface, print, places->column[i], places->s[i], places->v[i],
                                    by_flaw ? moves : NULL));
    for (guint k = 0; k < CTAG_N_FLAWS && by_flaw; k++)
      ctag_batch_set(&by_flaw[k], i, moves[k]);
  }
}

gdouble ctag_surface_bar_height(const CtagSurface *surface, const gdouble flaws[CTAG_N_FLAWS])
{
  gdouble height = surface->wrapping.height;
  for (guint i = 0; i < surface->n_columns && height == 0; i++)
    if (surface->columns[i].known)
      height = vec3_distance(surface->columns[i].side[0][0], surface->columns[i].side[0][3]);
  return height * (1 + flaws[CTAG_FLAW_SCALE]) * (1 + flaws[CTAG_FLAW_STRETCH]);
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
