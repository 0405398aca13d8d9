#include "estimate/save.h"

#include "pose/surface-model.h"

static void describe_wrapping(const CtagValues *values, gdouble factor, const Rigid *place,
                              CtagMeasuredPrint *measured)
{
  const CtagSurface *surface = values->surface;
  const CtagWrapping *wrapping = &surface->wrapping;
  measured->radius = factor * wrapping->radius;
  measured->height = factor * wrapping->height;
  measured->cone = wrapping->cone;
  measured->mirrored = wrapping->mirrored;
  memcpy(measured->flaws, values->print.flaws, sizeof measured->flaws);
  Rigid inner = surface->is_placed ? surface->place : (Rigid){mat3_identity()};
  inner.translation = vec3_scale(inner.translation, factor);
  Rigid whole = ctag_rigid_compose(place, &inner);
  vec3_store(whole.translation, measured->shift);
  vec3_store(ctag_rotation_to_vector(whole.rotation), measured->turn);
}

void ctag_save_print(CtagModel *model, guint id, const CtagValues *values, gdouble size,
                     const Rigid *place, const CtagMeasuredPrint *doubts)
{
  const CtagSurface *surface = values->surface;
  g_autofree CtagMeasuredPrint *measured = g_new0(CtagMeasuredPrint, 1);
  gdouble base[3], axis[3], corners[CTAG_MAX_COLUMNS][CTAG_CORNERS_PER_COLUMN][3] = {0};
  gdouble factor = exp(size);
  for (guint column = 0; column < surface->n_columns; column++) {
    const gdouble *saved = ctag_remainder_saved(surface, column);
    gdouble *terms = measured->terms[column];
    for (guint i = 0; i < CTAG_N_TERMS; i++)
      terms[i] = (saved ? saved[i] : 0) +
                 (values->remainder ? values->remainder[CTAG_N_TERMS * column + i] : 0);
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN && surface->columns[column].known; k++) {
      guint side = k / 4, end = k % 4;
      gdouble v = surface->columns[column].height[side][end];
      CtagSurfacePoint at = ctag_surface_at(surface, &values->print, column, side, v, NULL);
      Vec3 moves[CTAG_N_TERMS];
      ctag_remainder_moves(surface, &at, side, v, moves);
      vec3_store(
          rigid_apply(place, vec3_scale(ctag_remainder_apply(at.point, moves, terms), factor)),
          corners[column][ctag_corner_at[side][end]]);
    }
  }
  vec3_store(rigid_apply(place, vec3_scale(surface->base, surface->has_rulers ? 1 : factor)), base);
  vec3_store(mat3_apply(place->rotation, surface->axis), axis);
  ctag_model_set_tag(model, id, base, axis, &corners[0][0][0],
                     3 * CTAG_CORNERS_PER_COLUMN * surface->n_columns);
  if (surface->from_model)
    memset(measured->terms, 0, sizeof measured->terms);
  else
    describe_wrapping(values, factor, place, measured);
  memcpy(measured->covariance, doubts->covariance, sizeof doubts->covariance);
  memcpy(measured->place_covariance, doubts->place_covariance, sizeof doubts->place_covariance);
  memcpy(measured->base_covariance, doubts->base_covariance, sizeof doubts->base_covariance);
  ctag_model_set_measured(model, id, measured);
}
