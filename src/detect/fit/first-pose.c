#include "detect/fit/first-pose.h"

#include "detect/fit/pnp.h"

/* A landmark's error across its column, in px and bar widths. Along it, or on a bare bar, the
 * variance is so many times that. */
#define MARK_SIGMA_PX 0.15
#define MARK_SIGMA_WIDTHS 0.015
#define LENGTHWISE_VARIANCE 3.0
#define BARE_VARIANCE 2.25
/* A column under this share of the widest one's width is trusted less. */
#define TRUSTED_WIDTH 0.65
/* A bare bar is marked this share of its length from its middle. */
#define BARE_REACH 0.4
/* With more corners than this, every other column is plenty. */
#define MANY_CORNERS 24

#define MAX_TRIALS 14
#define OUTLIER_SIGMAS 6
/* The other tilt stays in play while its chi-square is within this of twice the best. */
#define PLAUSIBLE_COST 14.0
/* Chi-square per spare constraint: four times the error that rough landmarks should have. */
#define MAX_MEAN_COST 30.0
/* The other tilt is not tried with this many landmarks, and this product of the bars' width in px
 * and their bend. */
#define ARCHED_MARKS 16
#define ARCHED_PX 3.0
/* Solutions closer than this are one, radians. */
#define SAME_ROTATION 0.05

/* The doubt in a print's scale when both its ends show, where a little moves one of them far. */
#define SEAM_SCALE 0.007
/* The chi-square for each landmark above which the print is in doubt, and below which no other
 * size is worth a try. Another size must cut the cost by the factor. */
#define POOR_COST_PER_MARK 5.0
#define GOOD_COST_PER_MARK 2.0
#define CLEARLY_BETTER 2.0
/* The doubt in a print that has given way: in its scale, as a share, and its skew, radians. */
#define LOOSE_SCALE_SHARE 0.15
#define LOOSE_SKEW 0.08
#define SETTLED_SCALE_SHARE 0.02
#define MAX_LOOSE_ROUNDS 3

/* A thin column is near the outline, where part of it may be hidden or merged with the background.
 */
static gdouble trust_in(const CtagLandmarks *landmarks, const CtagBar *bar)
{
  return MIN(square(bar->width / (TRUSTED_WIDTH * landmarks->bar_width)), 1);
}

static void add_whole(CtagLandmarks *landmarks, guint position, const CtagTracedColumn *trace)
{
  static const guint outer_corners[4] = {0, 1, 5, 4};
  Vec2 corners[8];
  ctag_trace_corners(trace, 0, corners);
  for (guint k = 0; k < 4; k++)
    landmarks->marks[landmarks->n++] = (CtagLandmark){position,
                                                      k & 1,
                                                      k >> 1,
                                                      corners[outer_corners[k]],
                                                      trace->bar.down,
                                                      FALSE,
                                                      trust_in(landmarks, &trace->bar)};
}

static void add_bare(CtagLandmarks *landmarks, guint position, const CtagBar *bar,
                     const CtagBar *nearest_whole)
{
  for (gint way = -1; way <= 1; way += 2) {
    Vec2 pixel = vec2_step(bar->centre, bar->down, way * BARE_REACH * bar->length);
    gdouble v = 0.5 + vec2_dot(vec2_sub(pixel, nearest_whole->centre), nearest_whole->down) /
                          nearest_whole->length;
    landmarks->marks[landmarks->n++] = (CtagLandmark){
        position, 0.5, CLAMP(v, 0, 1), pixel, bar->down, TRUE, trust_in(landmarks, bar)};
  }
}

void ctag_landmarks_from_traces(CtagLandmarks *landmarks, const CtagTracedColumn *traces, guint n)
{
  landmarks->n = 0;
  landmarks->bar_width = 0;
  for (guint i = 0; i < n; i++)
    landmarks->bar_width = MAX(landmarks->bar_width, traces[i].bar.width);
  for (guint i = 0; i < n; i++) {
    if (traces[i].whole) {
      add_whole(landmarks, i, &traces[i]);
      continue;
    }
    for (guint distance = 1; distance < n && !ctag_trace_is_hidden(&traces[i]); distance++) {
      const CtagTracedColumn *nearest =
          i >= distance && traces[i - distance].whole      ? &traces[i - distance]
          : i + distance < n && traces[i + distance].whole ? &traces[i + distance]
                                                           : NULL;
      if (nearest) {
        add_bare(landmarks, i, &traces[i].bar, &nearest->bar);
        break;
      }
    }
  }
}

void ctag_landmarks_from_layout(CtagLandmarks *landmarks, const CtagLayout *layout, guint n_columns)
{
  landmarks->n = 0;
  landmarks->bar_width = layout->bar_width;
  for (guint i = 0; i < n_columns; i++) {
    for (guint k = 0; k < 4 && layout->columns[i].visible; k++) {
      const Vec2 *side = layout->columns[i].corner[k % 2];
      landmarks->marks[landmarks->n++] = (CtagLandmark){
          i, k & 1, k >> 1, side[k / 2], vec2_unit(vec2_sub(side[1], side[0])), FALSE, 1};
    }
  }
}

/* The corners from which to guess a pose. */
typedef struct {
  guint n;
  Vec3 points[4 * CTAG_MAX_COLUMNS];
  Vec2 pixels[4 * CTAG_MAX_COLUMNS];
} Corners;

static void make_constraints(const CtagLandmarks *landmarks, const CtagRunPlace *place,
                             const CtagPlacement *placement, CtagConstraints *constraints,
                             Corners *corners)
{
  const CtagLandmark *end = landmarks->marks + landmarks->n;
  guint n_exact = 0;
  for (const CtagLandmark *mark = landmarks->marks; mark < end; mark++)
    n_exact += !mark->sideways_only;
  ctag_constraints_reserve(constraints, 2 * landmarks->n);
  constraints->n = corners->n = 0;
  for (const CtagLandmark *mark = landmarks->marks; mark < end; mark++) {
    guint column = ctag_place_column(place, mark->position, placement->surface->n_columns);
    if (!placement->surface->columns[column].known ||
        (n_exact > MANY_CORNERS && mark->position % 2))
      continue;
    gdouble s = place->turned ? 1 - mark->s : mark->s, v = place->turned ? 1 - mark->v : mark->v;
    CtagSurfacePoint at = ctag_placement_at(placement, column, s, v);
    Vec3 point = at.point;
    gdouble sigma = (MARK_SIGMA_PX + MARK_SIGMA_WIDTHS * landmarks->bar_width) / mark->trust;
    CtagConstraint constraint = {point, mark->pixel, vec2_perp(mark->down),
                                 1 / (square(sigma) * (mark->sideways_only ? BARE_VARIANCE : 1))};
    ctag_placement_slides(placement, &at, column, s, v, constraint.by_slide);
    constraints->items[constraints->n++] = constraint;
    if (!mark->sideways_only) {
      constraint.normal = mark->down;
      constraint.weight /= LENGTHWISE_VARIANCE;
      constraints->items[constraints->n++] = constraint;
    }
    /* One column is too thin to start from alone. */
    if (!mark->sideways_only || n_exact <= 4) {
      corners->points[corners->n] = point;
      corners->pixels[corners->n++] = mark->pixel;
    }
  }
}

/* The ends of a wide, curved tag arch one way or the other, so a good fit leaves no rival tilt. */
static gboolean shows_its_tilt(const CtagLandmarks *landmarks, const CtagPlacement *placement,
                               const CtagFit *fit)
{
  return landmarks->n >= ARCHED_MARKS && fit->cost < landmarks->n &&
         landmarks->bar_width * fabs(placement->surface->columns[placement->fixed_column].bend) >
             ARCHED_PX;
}

static CtagFirstPoses fit_landmarks(const CtagLandmarks *landmarks, const CtagRunPlace *place,
                                    const CtagPlacement *placement,
                                    const gdouble slide_sigma[CTAG_N_SLIDES],
                                    CtagConstraints *scratch)
{
  Corners corners;
  Rigid starts[2];
  make_constraints(landmarks, place, placement, scratch, &corners);
  if (!ctag_pnp_starts(placement->camera, corners.points, corners.pixels, corners.n, starts))
    return (CtagFirstPoses){0};
  gdouble max_cost = MAX_MEAN_COST * (scratch->n - 5.0);
  CtagFit fits[2];
  guint n = 0;
  for (guint i = 0; i < 2 && !(n == 1 && shows_its_tilt(landmarks, placement, &fits[0])); i++) {
    fits[n] = (CtagFit){.values.pose = starts[i], .priors.outlier_sigmas = OUTLIER_SIGMAS};
    memcpy(fits[n].priors.slide_sigma, slide_sigma, sizeof fits[n].priors.slide_sigma);
    gdouble cost_to_beat = MIN(n ? 2 * fits[0].cost + PLAUSIBLE_COST : INFINITY, max_cost);
    n += ctag_fit_pose(placement->camera, scratch, MAX_TRIALS, cost_to_beat, &fits[n]) &&
         ctag_slides_are_sane(placement, &fits[n]);
  }
  const CtagFit *best = &fits[n == 2 && fits[1].cost < fits[0].cost];
  if (n == 0 || best->cost > max_cost)
    return (CtagFirstPoses){0};
  CtagFirstPoses poses = {1, {ctag_placement_after(placement, best)}, best->cost / landmarks->n};
  const CtagFit *other = &fits[best == fits];
  if (n == 2 && other->cost < 2 * best->cost + PLAUSIBLE_COST &&
      vec3_length(ctag_rotation_difference(best->values.pose.rotation,
                                           other->values.pose.rotation)) > SAME_ROTATION)
    poses.placements[poses.n++] = ctag_placement_after(placement, other);
  return poses;
}

/* Slides follow tangents, so a print that has slid far is laid out afresh and fitted again. */
static CtagFirstPoses fit_loosely(const CtagLandmarks *landmarks, const CtagRunPlace *place,
                                  CtagPlacement placement, CtagConstraints *scratch)
{
  CtagFirstPoses poses = {0};
  for (guint round = 0; round < MAX_LOOSE_ROUNDS; round++) {
    gdouble scale = 1 + placement.print.flaws[CTAG_FLAW_SCALE];
    const gdouble sigma[CTAG_N_SLIDES] = {LOOSE_SCALE_SHARE * scale, CTAG_ANY_STRETCH, LOOSE_SKEW};
    poses = fit_landmarks(landmarks, place, &placement, sigma, scratch);
    if (poses.n == 0)
      break;
    placement = poses.placements[0];
    if (fabs(1 + placement.print.flaws[CTAG_FLAW_SCALE] - scale) < SETTLED_SCALE_SHARE * scale)
      break;
  }
  poses.loosened = TRUE;
  return poses;
}

static gboolean fits_well(const CtagFirstPoses *poses, gdouble cost_per_mark)
{
  return poses->n > 0 && poses->cost_per_mark < cost_per_mark;
}

static CtagFirstPoses fit_any_size(const CtagLandmarks *landmarks, const CtagRunPlace *place,
                                   const CtagPlacement *believed, CtagFirstPoses best,
                                   CtagConstraints *scratch)
{
  static const gdouble shares_of_a_turn[] = {1, 0.6, 0.3, 0.1};
  for (guint i = 0; i < G_N_ELEMENTS(shares_of_a_turn) && !fits_well(&best, GOOD_COST_PER_MARK);
       i++) {
    CtagPlacement placement = *believed;
    placement.print = (CtagPrint){{[CTAG_FLAW_SCALE] = shares_of_a_turn[i] - 1}};
    CtagFirstPoses poses = fit_loosely(landmarks, place, placement, scratch);
    if (fits_well(&poses, best.n ? best.cost_per_mark / CLEARLY_BETTER : INFINITY))
      best = poses;
    /* A model's columns cannot slide far. */
    if (believed->surface->from_model)
      break;
  }
  if (best.n > 0 && ctag_print_is_flat(&best.placements[0].print))
    return (CtagFirstPoses){.flat = TRUE};
  return best;
}

static gboolean span_the_seam(const CtagLandmarks *landmarks, const CtagRunPlace *place,
                              guint columns)
{
  gboolean first = FALSE, last = FALSE;
  for (guint i = 0; i < landmarks->n; i++) {
    guint column = ctag_place_column(place, landmarks->marks[i].position, columns);
    first |= column == 0;
    last |= column == columns - 1;
  }
  return first && last;
}

CtagFirstPoses ctag_find_first_poses(const CtagLandmarks *landmarks, const CtagRunPlace *place,
                                     const CtagPlacement *placement, CtagPrintFreedom freedom,
                                     CtagConstraints *scratch)
{
  const CtagSurface *surface = placement->surface;
  CtagPlacement believed = *placement;
  for (guint i = 0; i < landmarks->n; i++) {
    /* From the middle on, the first that the surface has. */
    guint position = landmarks->marks[(landmarks->n / 2 + i) % landmarks->n].position,
          column = ctag_place_column(place, position, surface->n_columns);
    if (surface->columns[column].known) {
      ctag_placement_fix_column(&believed, column);
      break;
    }
  }
  gdouble sigma[CTAG_N_SLIDES] = {0};
  if (freedom == CTAG_PRINT_ANY_HEIGHT)
    sigma[CTAG_FLAW_STRETCH] = CTAG_ANY_STRETCH;
  else if (surface->closed && span_the_seam(landmarks, place, surface->n_columns))
    sigma[CTAG_FLAW_SCALE] = SEAM_SCALE;
  CtagFirstPoses poses = fit_landmarks(landmarks, place, &believed, sigma, scratch);
  /* A tilt can mimic a wrong size well enough to lock on to the wrong edges. */
  return freedom == CTAG_PRINT_MAY_DIFFER && !fits_well(&poses, POOR_COST_PER_MARK)
             ? fit_any_size(landmarks, place, &believed, poses, scratch)
             : poses;
}
