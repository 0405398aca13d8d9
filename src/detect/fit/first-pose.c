#include "detect/fit/first-pose.h"

#include "detect/fit/pnp.h"

#define MAX_ITERATIONS 14
/* The other tilt stays in play while its chi-square is within this of the best. */
#define PLAUSIBLE_COST 14.0
/* Chi-square per spare constraint: four times the error that a rough outline should have. */
#define MAX_MEAN_COST 30.0
#define EXACT_COST_PER_MARK 0.7
/* Solutions closer than this are one, radians. */
#define SAME_ROTATION 0.05

static void add_mark(CtagOutline *outline, guint slot, gdouble s, gdouble v, Vec2 pixel, Vec2 down,
                     gboolean sideways_only, gdouble trust)
{
  guint i = outline->n++;
  outline->marks[i].slot = slot;
  outline->marks[i].s = s;
  outline->marks[i].v = v;
  outline->marks[i].pixel = pixel;
  outline->marks[i].down = down;
  outline->marks[i].trust = trust;
  outline->marks[i].sideways_only = sideways_only;
}

/* A thin column is near the outline, where part of it may be hidden or merged with the background.
 */
static gdouble trust_in(const CtagOutline *outline, const CtagBar *bar)
{
  return MIN(square(bar->width / (0.65 * outline->bar_width)), 1);
}

static void add_whole(CtagOutline *outline, guint slot, const CtagTracedColumn *trace)
{
  static const guint outer_corners[4] = {0, 1, 5, 4};
  Vec2 corners[8];
  ctag_trace_corners(trace, 0, corners);
  for (guint k = 0; k < 4; k++)
    add_mark(outline, slot, k & 1, k >> 1, corners[outer_corners[k]], trace->bar.down, FALSE,
             trust_in(outline, &trace->bar));
}

static void add_bare(CtagOutline *outline, guint slot, const CtagBar *bar,
                     const CtagBar *nearest_whole)
{
  for (gint way = -1; way <= 1; way += 2) {
    Vec2 pixel = vec2_step(bar->centre, bar->down, way * 0.4 * bar->length);
    gdouble v = 0.5 + vec2_dot(vec2_sub(pixel, nearest_whole->centre), nearest_whole->down) /
                          nearest_whole->length;
    add_mark(outline, slot, 0.5, CLAMP(v, 0, 1), pixel, bar->down, TRUE, trust_in(outline, bar));
  }
}

void ctag_outline_from_traces(CtagOutline *outline, const CtagTracedColumn *traces, guint n)
{
  outline->n = 0;
  outline->bar_width = 0;
  for (guint i = 0; i < n; i++)
    outline->bar_width = MAX(outline->bar_width, traces[i].bar.width);
  for (guint i = 0; i < n; i++) {
    if (traces[i].whole) {
      add_whole(outline, i, &traces[i]);
      continue;
    }
    for (guint distance = 1; distance < n; distance++) {
      const CtagTracedColumn *nearest =
          i >= distance && traces[i - distance].whole      ? &traces[i - distance]
          : i + distance < n && traces[i + distance].whole ? &traces[i + distance]
                                                           : NULL;
      if (nearest) {
        add_bare(outline, i, &traces[i].bar, &nearest->bar);
        break;
      }
    }
  }
}

void ctag_outline_from_fitter(CtagOutline *outline, const CtagFitter *fitter)
{
  outline->n = 0;
  outline->bar_width = fitter->bar_width;
  for (guint i = 0; i < fitter->shape.n_columns; i++) {
    const CtagProjectedColumn *view = &fitter->views[i];
    for (guint k = 0; k < 4 && view->visible; k++) {
      const Vec2 *side = view->corner[k % 2];
      add_mark(outline, i, k & 1, k >> 1, side[k / 2], vec2_unit(vec2_sub(side[1], side[0])), FALSE,
               1);
    }
  }
}

/* Fills the fitter's constraints, and the points for the starting poses. Returns their number. */
static guint make_constraints(const CtagOutline *outline, const CtagRunPlace *place,
                              CtagFitter *fitter, Vec3 *points, Vec2 *pixels)
{
  guint n = 0, n_exact = 0;
  for (guint i = 0; i < outline->n; i++)
    n_exact += !outline->marks[i].sideways_only;
  /* Of many columns, every other one is plenty. */
  g_array_set_size(fitter->constraints, 0);
  for (guint i = 0; i < outline->n; i++) {
    guint column = ctag_place_column(place, outline->marks[i].slot, fitter->shape.n_columns);
    if (!fitter->shape.columns[column].known || (n_exact > 24 && outline->marks[i].slot % 2))
      continue;
    gboolean sideways_only = outline->marks[i].sideways_only;
    gdouble s = place->turned ? 1 - outline->marks[i].s : outline->marks[i].s,
            v = place->turned ? 1 - outline->marks[i].v : outline->marks[i].v;
    CtagSurfacePoint surface = ctag_surface_at(&fitter->shape, column, s, v);
    Vec3 taller =
        vec3_scale(surface.by_v, (v - 0.5) / (1 + fitter->shape.scale + fitter->shape.stretch));
    gdouble sigma =
        (0.15 + 0.015 * outline->bar_width) * (sideways_only ? 1.5 : 1) / outline->marks[i].trust;
    CtagConstraint constraint = {
        .point = surface.point,
        .pixel = outline->marks[i].pixel,
        .normal = vec2_perp(outline->marks[i].down),
        .weight = 1 / square(sigma),
        .motion = {taller, vec3_step(taller, surface.by_s, CTAG_COLUMN_PITCH * column + s)}};
    g_array_append_val(fitter->constraints, constraint);
    if (!sideways_only) {
      constraint.normal = outline->marks[i].down;
      constraint.weight /= 3;
      g_array_append_val(fitter->constraints, constraint);
    }
    /* One column is too thin to start from alone. */
    if (!sideways_only || n_exact <= 4) {
      points[n] = surface.point;
      pixels[n++] = constraint.pixel;
    }
  }
  return n;
}

gboolean ctag_outline_is_exact(const CtagOutline *outline, const CtagFit *pose)
{
  return pose->cost < EXACT_COST_PER_MARK * outline->n;
}

guint ctag_outline_poses(const CtagOutline *outline, const CtagRunPlace *place, CtagFitter *fitter,
                         CtagFit poses[2])
{
  Vec3 points[G_N_ELEMENTS(outline->marks)];
  Vec2 pixels[G_N_ELEMENTS(outline->marks)];
  Rigid starts[2];
  if (!ctag_pnp_starts(fitter->camera, points, pixels,
                       make_constraints(outline, place, fitter, points, pixels), starts))
    return 0;
  gdouble max_cost = MAX_MEAN_COST * (fitter->constraints->len - 5);
  guint n = 0;
  for (guint i = 0; i < 2; i++) {
    poses[n] = (CtagFit){.pose = starts[i], .outlier_sigmas = 6};
    poses[n].extra_sigma[CTAG_STRETCH] = fitter->free_stretch ? CTAG_STRETCH_SIGMA : 0;
    poses[n].extra_sigma[CTAG_SCALE] = fitter->free_scale ? CTAG_SCALE_SIGMA / 3 : 0;
    gdouble cost_to_beat = MIN(n ? 2 * poses[0].cost + PLAUSIBLE_COST : INFINITY, max_cost);
    n += ctag_fit_pose(fitter->camera, (CtagConstraint *)fitter->constraints->data,
                       fitter->constraints->len, MAX_ITERATIONS, cost_to_beat, &poses[n]);
  }
  if (n == 2 && poses[1].cost < poses[0].cost) {
    CtagFit better = poses[1];
    poses[1] = poses[0];
    poses[0] = better;
  }
  if (n == 0 || poses[0].cost > max_cost)
    return 0;
  if (n == 1)
    return 1;
  gdouble apart =
      vec3_length(ctag_rotation_difference(poses[0].pose.rotation, poses[1].pose.rotation));
  return apart > SAME_ROTATION && poses[1].cost < 2 * poses[0].cost + PLAUSIBLE_COST ? 2 : 1;
}
