#include "pose/surface.h"

/* Columns further apart than this many widths do not share a smooth surface. */
#define MAX_NEIGHBOUR_WIDTHS 3.2

static const guint corner_at[2][4] = {{0, 3, 6, 5}, {1, 2, 7, 4}};

static void set_heights(CtagSurfaceColumn *column, guint code)
{
  for (guint side = 0; side < 2; side++)
    for (guint end = 0; end < 4; end++)
      column->height[side][end] = ctag_corner_height(code, corner_at[side][end]);
}

static Vec3 chord_across(const CtagSurfaceColumn *column)
{
  return vec3_sub(vec3_lerp(column->side[1][0], column->side[1][3], 0.5),
                  vec3_lerp(column->side[0][0], column->side[0][3], 0.5));
}

static Vec3 column_centre(const CtagSurfaceColumn *column)
{
  return vec3_step(vec3_lerp(column->side[0][0], column->side[0][3], 0.5), chord_across(column),
                   0.5);
}

static void set_normal(CtagSurfaceColumn *column)
{
  Vec3 down = vec3_sub(vec3_add(column->side[0][3], column->side[1][3]),
                       vec3_add(column->side[0][0], column->side[1][0]));
  column->down = vec3_unit(down);
  column->normal = vec3_unit(vec3_cross(down, chord_across(column)));
}

void ctag_surface_init_cylinder(CtagSurface *shape, const guint8 *codes, guint n_columns,
                                gdouble diameter, gdouble height)
{
  shape->n_columns = n_columns;
  shape->from_model = FALSE;
  shape->closed = TRUE;
  shape->base = vec3(0, 0, 0);
  shape->axis = vec3(0, 0, 1);
  shape->scale = shape->stretch = 0;
  gdouble pitch = 2 * G_PI / n_columns;
  for (guint i = 0; i < n_columns; i++) {
    CtagSurfaceColumn *column = &shape->columns[i];
    column->known = TRUE;
    column->fan = column->bow[0] = column->bow[1] = 0;
    column->bend = pitch / CTAG_COLUMN_PITCH;
    set_heights(column, codes[i]);
    for (guint side = 0; side < 2; side++) {
      gdouble angle = i * pitch + side * column->bend, x = diameter / 2 * cos(angle),
              y = diameter / 2 * sin(angle);
      for (guint end = 0; end < 4; end++)
        column->side[side][end] = vec3(x, y, height * (0.5 - column->height[side][end]));
    }
    set_normal(column);
  }
}

/* Infinite when the two do not share a surface. */
static gdouble distance_to_neighbour(const CtagSurfaceColumn *column,
                                     const CtagSurfaceColumn *other)
{
  gdouble apart = vec3_distance(column_centre(other), column_centre(column));
  return column->known && other->known &&
                 apart < MAX_NEIGHBOUR_WIDTHS * vec3_length(chord_across(column))
             ? apart
             : INFINITY;
}

/* A model holds only corners, so the curvature between them comes from the neighbours' lie. */
static void set_bend(CtagSurface *shape, guint index)
{
  CtagSurfaceColumn *column = &shape->columns[index];
  Vec3 across = chord_across(column), right = vec3_unit(across);
  gdouble width = vec3_length(across), turn = 0, distance = 0;
  for (gint way = -1; way <= 1; way += 2) {
    const CtagSurfaceColumn *other =
        &shape->columns[(index + shape->n_columns + way) % shape->n_columns];
    gdouble apart = distance_to_neighbour(column, other);
    if (isinf(apart))
      continue;
    gdouble angle =
        way * atan2(vec3_dot(other->normal, right), vec3_dot(other->normal, column->normal));
    turn += angle;
    distance += apart * (1 + square(angle) / 24);
  }
  column->bend = distance > 0 ? CLAMP(turn * width / distance, -1.5, 1.5) : 0;
  /* Chords and their middles lie inside the arc. */
  column->bend *= 1 - square(column->bend) / 12;
  gdouble widening = vec3_distance(column->side[0][3], column->side[1][3]) -
                     vec3_distance(column->side[0][0], column->side[1][0]);
  column->fan = widening / MAX(vec3_distance(column->side[0][0], column->side[0][3]), 1e-9);
}

/* The sides of a print stuck on askew are helices, which lift the gap's corners off the chord. */
static gdouble find_bow(const CtagSurfaceColumn *column, guint side)
{
  const Vec3 *corner = column->side[side];
  gdouble lift = 0, weight = 0;
  for (guint end = 1; end <= 2; end++) {
    gdouble v = column->height[side][end], arch = v * (1 - v);
    lift +=
        arch * vec3_dot(vec3_sub(corner[end], vec3_lerp(corner[0], corner[3], v)), column->normal);
    weight += square(arch);
  }
  return lift / weight;
}

gboolean ctag_surface_init_model(CtagSurface *shape, const guint8 *codes, const CtagModel *model,
                                 guint id)
{
  gdouble base[3], axis[3];
  if (!ctag_model_get_anchor(model, id, base, axis))
    return FALSE;
  const gdouble *corners = ctag_model_get_corners(model, id, NULL);
  shape->n_columns = ctag_model_get_columns(model);
  shape->from_model = TRUE;
  shape->base = vec3_load(base);
  shape->axis = vec3_load(axis);
  shape->scale = shape->stretch = 0;
  for (guint i = 0; i < shape->n_columns; i++) {
    CtagSurfaceColumn *column = &shape->columns[i];
    set_heights(column, codes[i]);
    for (guint k = 0; k < 8; k++)
      column->side[k / 4][k % 4] = vec3_load(corners + 3 * (8 * i + corner_at[k / 4][k % 4]));
    set_normal(column);
    for (guint side = 0; side < 2; side++)
      column->bow[side] = find_bow(column, side);
    column->known = ctag_model_has_column(model, id, i) && vec3_length(column->normal) > 0.5;
  }
  for (guint i = 0; i < shape->n_columns; i++)
    set_bend(shape, i);
  shape->closed =
      isfinite(distance_to_neighbour(&shape->columns[0], &shape->columns[shape->n_columns - 1]));
  return TRUE;
}

static Vec3 along_side(const CtagSurfaceColumn *column, guint side, gdouble v)
{
  const gdouble *height = column->height[side];
  guint from = (v > height[1]) + (v > height[2]);
  gdouble past = v - height[from], length = height[from + 1] - height[from];
  Vec3 point = vec3_lerp(column->side[side][from], column->side[side][from + 1], past / length);
  return vec3_step(point, column->normal, column->bow[side] * past * (length - past));
}

CtagSurfacePoint ctag_surface_at(const CtagSurface *shape, guint index, gdouble s, gdouble v)
{
  const CtagSurfaceColumn *column = &shape->columns[index];
  Vec3 left = along_side(column, 0, v), across = vec3_sub(along_side(column, 1, v), left);
  Vec3 down = vec3_lerp(vec3_sub(column->side[0][3], column->side[0][0]),
                        vec3_sub(column->side[1][3], column->side[1][0]), s);
  /* On a cone the ends curve round the apex as well as round the axis. */
  Vec3 out =
      vec3_scale(vec3_step(vec3_scale(column->normal, column->bend), column->down, column->fan),
                 vec3_length(across));

  /* A circular arc over the chord, by its series. A print of the wrong size slides along it. */
  gdouble x = s - 0.5 + shape->scale * (CTAG_COLUMN_PITCH * index + s),
          bend2 = square(column->bend) + square(column->fan);
  gdouble angle2 = bend2 * x * x, arc = 1 + bend2 / 24;
  gdouble along = arc * x * (1 - angle2 / 6);
  gdouble bulge = arc / 2 * (0.25 * (1 - bend2 / 48) - x * x * (1 - angle2 / 12));
  Vec3 point = vec3_step(vec3_step(left, across, 0.5 + along), out, bulge);
  Vec3 by_s =
      vec3_step(vec3_scale(across, arc * (1 - angle2 / 2)), out, -arc * x * (1 - angle2 / 6));
  gdouble taller = shape->scale + shape->stretch;
  return (CtagSurfacePoint){vec3_step(point, down, taller * (v - 0.5)),
                            vec3_scale(by_s, 1 + shape->scale), vec3_scale(down, 1 + taller)};
}

Vec3 ctag_surface_centre(const CtagSurface *shape)
{
  Vec3 sum = {0};
  guint n = 0;
  for (guint i = 0; i < shape->n_columns; i++) {
    if (shape->columns[i].known) {
      sum = vec3_add(sum, column_centre(&shape->columns[i]));
      n++;
    }
  }
  return vec3_scale(sum, 1.0 / MAX(n, 1));
}
