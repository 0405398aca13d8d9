#include "pose/surface-model.h"

#include "math/linear.h"

/* Columns further apart than this many widths do not share a smooth surface. */
#define MAX_NEIGHBOUR_WIDTHS 3.2
/* Radians across one column; more is an error of the model. */
#define MAX_BEND 1.5
/* One wound tag is a good first guess for another whose rate is within this share of its own. */
#define LIKE_RATE 0.15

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

static void set_normal(CtagSurfaceColumn *column, gboolean mirrored)
{
  Vec3 down = vec3_sub(vec3_add(column->side[0][3], column->side[1][3]),
                       vec3_add(column->side[0][0], column->side[1][0]));
  column->down = vec3_unit(down);
  column->aspect = (vec3_length(down) / 2 + 1e-12) / (vec3_length(chord_across(column)) + 1e-12);
  column->per_aspect = 1 / column->aspect;
  column->normal = vec3_scale(vec3_unit(vec3_cross(down, chord_across(column))), mirrored ? -1 : 1);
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
static void set_bend(CtagSurface *surface, guint index)
{
  CtagSurfaceColumn *column = &surface->columns[index];
  Vec3 across = chord_across(column), right = vec3_unit(across);
  gdouble width = vec3_length(across), turn = 0, distance = 0;
  /* Untwisted columns are sheared, and their ends curve only as far as they run round the axis. */
  gdouble roundward =
      ctag_surface_is_wound(surface) ? vec3_length(vec3_cross(right, column->down)) : 1;
  for (gint way = -1; way <= 1; way += 2) {
    const CtagSurfaceColumn *other =
        &surface->columns[(index + surface->n_columns + way) % surface->n_columns];
    gdouble apart = distance_to_neighbour(column, other);
    gboolean across_seam = index == (way < 0 ? 0 : surface->n_columns - 1);
    if (isinf(apart) || (across_seam && ctag_surface_is_wound(surface)))
      continue;
    gdouble angle = way * atan2(vec3_dot(other->normal, right) / roundward,
                                vec3_dot(other->normal, column->normal));
    turn += angle;
    distance += apart * (1 + square(angle) / 24);
  }
  column->bend = distance > 0 ? CLAMP(turn * width / distance, -MAX_BEND, MAX_BEND) : 0;
  /* Chords and their middles lie inside the arc. */
  column->bend *= roundward * (1 - square(column->bend) / 12);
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

static void set_kinks(CtagSurfaceColumn *column, guint side)
{
  const gdouble *height = column->height[side];
  Vec3 before = {0};
  for (guint k = 0; k < 3; k++) {
    Vec3 slope = vec3_scale(vec3_sub(column->side[side][k + 1], column->side[side][k]),
                            1 / (height[k + 1] - height[k]));
    column->kink[side][k] = vec3_sub(slope, before);
    before = slope;
  }
}

void ctag_surface_take_corners(CtagSurface *surface, const CtagModel *model, guint id)
{
  const gdouble *corners = ctag_model_get_corners(model, id, NULL);
  surface->twist = ctag_twist_find(corners, surface->n_columns);
  Vec3 sum = {0};
  guint n_known = 0;
  for (guint i = 0; i < surface->n_columns; i++) {
    CtagSurfaceColumn *column = &surface->columns[i];
    for (guint k = 0; k < 8; k++) {
      Vec3 corner = vec3_load(corners + 3 * (8 * i + ctag_corner_at[k / 4][k % 4]));
      column->side[k / 4][k % 4] = ctag_twist_apply(&surface->twist, -1, corner, NULL, 0);
    }
    set_normal(column, surface->wrapping.mirrored);
    for (guint side = 0; side < 2; side++) {
      column->bow[side] = find_bow(column, side);
      set_kinks(column, side);
    }
    column->known = ctag_model_has_column(model, id, i) && vec3_length(column->normal) > 0.5;
    sum = vec3_step(sum, column_centre(column), column->known);
    n_known += column->known;
  }
  for (guint i = 0; i < surface->n_columns; i++)
    set_bend(surface, i);
  surface->centre = vec3_scale(sum, 1.0 / MAX(n_known, 1));
  surface->closed = isfinite(
      distance_to_neighbour(&surface->columns[0], &surface->columns[surface->n_columns - 1]));
}

/* What ctag_surface_take_corners() gave. */
typedef struct {
  gboolean mirrored, closed;
  CtagTwist twist;
  Vec3 centre;
  CtagSurfaceColumn columns[];
} Taken;

/* A model may serve detectors with other dictionaries or mirrors. */
static gboolean suits(const Taken *taken, const CtagSurface *surface)
{
  gboolean same = taken->mirrored == surface->wrapping.mirrored;
  for (guint i = 0; i < surface->n_columns; i++)
    for (guint side = 0; side < 2; side++)
      same &=
          ctag_values_equal(taken->columns[i].height[side], surface->columns[i].height[side], 4);
  return same;
}

void ctag_surface_recall_corners(CtagSurface *surface, const CtagModel *model, guint id)
{
  gpointer *slot = ctag_model_derived_slot(model, id);
  Taken *taken = g_atomic_pointer_get(slot);
  gsize size = surface->n_columns * sizeof *surface->columns;
  if (taken && suits(taken, surface)) {
    surface->closed = taken->closed;
    surface->twist = taken->twist;
    surface->centre = taken->centre;
    memcpy(surface->columns, taken->columns, size);
    return;
  }
  ctag_surface_take_corners(surface, model, id);
  taken = g_malloc(sizeof *taken + size);
  *taken = (Taken){.mirrored = surface->wrapping.mirrored,
                   .closed = surface->closed,
                   .twist = surface->twist,
                   .centre = surface->centre};
  memcpy(taken->columns, surface->columns, size);
  if (!g_atomic_pointer_compare_and_exchange(slot, NULL, taken))
    g_free(taken);
}

/* With no branch or lookup, so that it vectorises. */
CTAG_INLINE Vec3 along_side(const CtagSurfaceColumn *column, gsize side, gdouble v)
{
  const gdouble *height = column->height[side];
  const Vec3 *kink = column->kink[side];
  gdouble past[4] = {v - height[0], v - height[1], v - height[2], v - height[3]};
  gdouble sag = past[1] <= 0 ? past[0] * past[1] : past[2] * (past[2] <= 0 ? past[1] : past[3]);
  Vec3 point = vec3_step(column->side[side][0], kink[0], past[0]);
  point = vec3_step(vec3_step(point, kink[1], MAX(past[1], 0)), kink[2], MAX(past[2], 0));
  return vec3_step(point, column->normal, -column->bow[side] * sag);
}

/* A model knows nothing of the object beyond the corners, so a flawed print can only slide. */
CTAG_INLINE CtagSurfacePoint on_straight_column(const CtagSurface *surface, const CtagPrint *print,
                                                guint index, gdouble s, gdouble v,
                                                Vec3 by_slide[CTAG_N_SLIDES])
{
  const CtagSurfaceColumn *column = &surface->columns[index];
  Vec3 left = along_side(column, 0, v), across = vec3_sub(along_side(column, 1, v), left);
  Vec3 down = vec3_lerp(vec3_sub(column->side[0][3], column->side[0][0]),
                        vec3_sub(column->side[1][3], column->side[1][0]), s);
  /* On a cone the ends curve round the apex as well as round the axis. */
  Vec3 out =
      vec3_scale(vec3_step(vec3_scale(column->normal, column->bend), column->down, column->fan),
                 vec3_length(across));

  /* In widths along the strip, and in heights down it. */
  gdouble scale = print->flaws[CTAG_FLAW_SCALE], stretch = print->flaws[CTAG_FLAW_STRETCH],
          skew = print->flaws[CTAG_FLAW_SKEW], taller = (1 + scale) * (1 + stretch);
  gdouble along = CTAG_COLUMN_PITCH * index + s, askew = (v - 0.5) * column->aspect,
          rise = (along - CTAG_COLUMN_PITCH / 2 * surface->n_columns) * column->per_aspect;
  gdouble x = s - 0.5 + scale * along + skew * askew, drop = (taller - 1) * (v - 0.5) - skew * rise;

  /* A circular arc over the chord, by its series. */
  gdouble bend2 = square(column->bend) + square(column->fan), angle2 = bend2 * x * x,
          arc = 1 + bend2 * (1 / 24.0);
  gdouble ahead = arc * x * (1 - angle2 * (1 / 6.0));
  gdouble bulge = arc / 2 * (0.25 * (1 - bend2 * (1 / 48.0)) - x * x * (1 - angle2 * (1 / 12.0)));
  Vec3 by_x = vec3_step(vec3_scale(across, arc * (1 - angle2 / 2)), out, -ahead);
  by_slide[CTAG_FLAW_SCALE] = vec3_step(vec3_scale(by_x, along), down, (1 + stretch) * (v - 0.5));
  by_slide[CTAG_FLAW_STRETCH] = vec3_scale(down, (1 + scale) * (v - 0.5));
  by_slide[CTAG_FLAW_SKEW] = vec3_step(vec3_scale(by_x, askew), down, -rise);
  return (CtagSurfacePoint){
      vec3_step(vec3_step(vec3_step(left, across, 0.5 + ahead), down, drop), out, bulge),
      vec3_step(vec3_scale(by_x, 1 + scale), down, -skew * column->per_aspect),
      vec3_step(vec3_scale(down, taller), by_x, skew * column->aspect)};
}

CTAG_INLINE void locate_one(const CtagSurface *surface, const CtagPrint *print, guint column,
                            gsize i, CtagPlaces *places, CtagVec3s *by_slide)
{
  Vec3 moves[CTAG_N_SLIDES];
  ctag_places_set(places, i,
                  on_straight_column(surface, print, column, places->s[i], places->v[i], moves));
  if (!by_slide)
    return;
  ctag_batch_set(&by_slide[0], i, moves[0]);
  ctag_batch_set(&by_slide[1], i, moves[1]);
  ctag_batch_set(&by_slide[2], i, moves[2]);
}

CTAG_INLINE void locate(const CtagSurface *restrict surface, const CtagPrint *restrict print,
                        CtagPlaces *restrict places, CtagVec3s *restrict by_slide)
{
  for (gsize first = 0, end = 0; first < places->n; first = end) {
    guint column = places->column[first];
    while (end < places->n && places->column[end] == column)
      end++;
    /* Each loop is then free of branches. */
    for (gsize i = first; i < end && by_slide; i++)
      locate_one(surface, print, column, i, places, by_slide);
    for (gsize i = first; i < end && !by_slide; i++)
      locate_one(surface, print, column, i, places, NULL);
  }
}

CTAG_DEFINE_WIDE(locate_widely, locate,
                 (const CtagSurface *restrict surface, const CtagPrint *restrict print,
                  CtagPlaces *restrict places, CtagVec3s *restrict by_slide),
                 (surface, print, places, by_slide))

void ctag_surface_locate_on_straight(const CtagSurface *surface, const CtagPrint *print,
                                     CtagPlaces *places, CtagVec3s by_slide[CTAG_N_SLIDES])
{
  locate_widely(surface, print, places, by_slide);
}

CtagSurfacePoint ctag_surface_between_corners(const CtagSurface *surface, const CtagPrint *print,
                                              guint column, gdouble s, gdouble v,
                                              Vec3 by_flaw[CTAG_N_FLAWS])
{
  Vec3 by_slide[CTAG_N_SLIDES];
  CtagSurfacePoint at = on_straight_column(surface, print, column, s, v, by_slide);
  for (guint k = 0; k < CTAG_N_FLAWS && by_flaw; k++)
    by_flaw[k] = k < CTAG_N_SLIDES ? by_slide[k] : vec3(0, 0, 0);
  if (!ctag_surface_is_wound(surface))
    return at;
  if (by_flaw)
    ctag_twist_apply(&surface->twist, 1, at.point, by_flaw, CTAG_N_FLAWS);
  Vec3 tangents[2] = {at.by_s, at.by_v};
  Vec3 point = ctag_twist_apply(&surface->twist, 1, at.point, tangents, 2);
  return (CtagSurfacePoint){point, tangents[0], tangents[1]};
}

CtagWoundTags ctag_model_find_wound_tags(const CtagModel *model, const CtagDictionary *dictionary)
{
  CtagWoundTags wound = {0};
  gdouble rates[G_N_ELEMENTS(wound.ids)];
  for (guint i = 0; model && i < ctag_model_get_count(model) && wound.n < G_N_ELEMENTS(rates);
       i++) {
    guint id = ctag_model_get_id(model, i);
    gdouble rate =
        ctag_twist_find(ctag_model_get_corners(model, id, NULL), ctag_model_get_columns(model))
            .rate;
    gboolean is_new = rate != 0 && id < ctag_dictionary_get_count(dictionary);
    for (guint k = 0; k < wound.n; k++)
      is_new &= fabs(rate - rates[k]) > LIKE_RATE * fabs(rate);
    if (!is_new)
      continue;
    rates[wound.n] = rate;
    wound.ids[wound.n++] = id;
  }
  return wound;
}
