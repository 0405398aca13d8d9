#include "estimate/rulers.h"

#include "math/solver.h"
#include "tag/dimensions.h"

/* How much the lift varies, and what calipers add to a radius, mm. */
#define LIFT_SIGMA 0.05
#define CALIPER_SIGMA 0.05
/* Of an etched tag, or of a diameter that was measured over the paper. */
#define ON_DIAMETER_CHANCE 0.35
/* "Fit to page", or a wrong height, leaves the print no ruler. That is rarer once it is measured.
 */
#define RESIZED_SIGMA 0.1
#define RESIZED_CHANCE 0.15
#define MISMEASURED_CHANCE 0.02
/* A model that does not say was most likely scaled by its print. */
#define MODEL_SIGMA CTAG_PRINTER_SIGMA
/* Stories that fit almost alike differ by a millimetre, between which a pose must not flicker. */
#define HYSTERESIS 0.5
/* A print whose height is further than this share from a gauge's is another one with the same ID.
 */
#define GAUGE_TOLERANCE 0.1

CtagRulers ctag_rulers_new(const CtagSurface *surface, guint story)
{
  gdouble radius = surface->wrapping.radius;
  gboolean is_lifted = !(story & CTAG_ON_DIAMETER), is_measured = surface->ruler > 0;
  gdouble resized = is_measured ? MISMEASURED_CHANCE : RESIZED_CHANCE;
  return (CtagRulers){.chance = (is_lifted ? 1 - ON_DIAMETER_CHANCE : ON_DIAMETER_CHANCE) *
                                (story & CTAG_RESIZED ? resized : 1 - resized),
                      .size = is_lifted ? log1p(CTAG_USUAL_LIFT / radius) : 0,
                      .size_sigma = hypot(CALIPER_SIGMA, is_lifted ? LIFT_SIGMA : 0) / radius,
                      .height = is_measured ? log(surface->ruler) : 0,
                      .height_sigma = story & CTAG_RESIZED ? RESIZED_SIGMA
                                      : is_measured        ? CTAG_RULER_SIGMA
                                                           : CTAG_PRINTER_SIGMA};
}

/* The two rulers' mean, each by its weight. Returns -2 ln of the story's chance. */
static gdouble weigh_story(const CtagSurface *surface, const CtagPrintEvidence *seen,
                           CtagSize *size)
{
  CtagRulers rulers = ctag_rulers_new(surface, size->story);
  /* Uneven paper only lifts outward. */
  rulers.size_sigma = hypot(rulers.size_sigma, seen->unevenness);
  gdouble scale = 1 + seen->flaws[CTAG_FLAW_SCALE], stretch = 1 + seen->flaws[CTAG_FLAW_STRETCH],
          miss = rulers.height - log(scale * stretch) - rulers.size,
          variance = square(rulers.size_sigma) + square(rulers.height_sigma),
          share_of_print = square(rulers.size_sigma) / variance;
  size->value = rulers.size + share_of_print * miss;
  size->by_flaw[CTAG_FLAW_SCALE] = -share_of_print / scale;
  size->by_flaw[CTAG_FLAW_STRETCH] = -share_of_print / stretch;
  size->own_sigma = (1 - share_of_print) * rulers.size_sigma;
  size->shared_sigma = share_of_print * rulers.height_sigma;
  /* A print without a single flaw was not put on by hand. */
  if (seen->is_as_given && size->story != CTAG_ON_DIAMETER)
    return INFINITY;
  variance += seen->height_variance;
  return square(miss) / variance + log(variance) - 2 * log(rulers.chance);
}

static void measure_by_rulers(CtagSize *size, const CtagSurface *surface,
                              const CtagPrintEvidence *seen)
{
  CtagSize sizes[CTAG_N_STORIES];
  gdouble surprises[CTAG_N_STORIES], least = INFINITY;
  guint best = CTAG_ON_DIAMETER;
  for (guint story = 0; story < CTAG_N_STORIES; story++) {
    sizes[story] = (CtagSize){.story = story};
    surprises[story] = weigh_story(surface, seen, &sizes[story]);
    gdouble surprise = surprises[story] - (story == size->story ? HYSTERESIS : 0);
    best = surprise < least ? story : best;
    least = MIN(least, surprise);
  }
  /* The print's size cannot tell these two apart, so the value lies between them. */
  gdouble value = best & CTAG_RESIZED
                      ? sizes[CTAG_RESIZED].value +
                            seen->unbent_chance * (sizes[CTAG_RESIZED | CTAG_ON_DIAMETER].value -
                                                   sizes[CTAG_RESIZED].value)
                      : sizes[best].value;
  gdouble chances = 0, own = 0, shared = 0;
  for (guint story = 0; story < CTAG_N_STORIES; story++) {
    gdouble chance = exp((surprises[best] - surprises[story]) / 2);
    chances += chance;
    own += chance * (square(sizes[story].own_sigma) + square(sizes[story].value - value));
    shared += chance * square(sizes[story].shared_sigma);
  }
  *size = sizes[best];
  size->value = value;
  size->own_sigma = sqrt(own / chances);
  size->shared_sigma = sqrt(shared / chances);
}

/* The size follows the flaws as the saved covariance ties it to them. */
static void measure_by_covariance(CtagSize *size, const CtagSurface *surface,
                                  const CtagPrintEvidence *seen)
{
  const CtagMeasuredPrint *saved = surface->measured;
  gdouble storage[CTAG_NORMAL_SIZE(CTAG_N_FLAWS)];
  CtagNormal normal = ctag_normal_new(storage, CTAG_N_FLAWS);
  for (gsize i = 0; i < CTAG_N_FLAWS; i++) {
    memcpy(normal.matrix + i * CTAG_N_FLAWS, saved->covariance[i], sizeof saved->flaws);
    normal.gradient[i] = saved->covariance[CTAG_PRINT_SIZE][i];
  }
  normal.cost = saved->covariance[CTAG_PRINT_SIZE][CTAG_PRINT_SIZE];
  *size = (CtagSize){.shared_sigma = sqrt(normal.cost)};
  ctag_normal_damp(&normal, 1e-9);
  /* Another print on the same object leaves only the object to go by. */
  if (!seen->is_as_given || !ctag_normal_solve(&normal, size->by_flaw))
    return;
  size->shared_sigma = sqrt(MAX(normal.cost, 0));
  for (guint i = 0; i < CTAG_N_FLAWS; i++)
    size->value += size->by_flaw[i] * (seen->flaws[i] - surface->wrapping.flaws[i]);
}

/* A robot's log measures the print better than any ruler on paper. */
static void measure_by_gauge(CtagSize *size, const CtagSurface *surface, const gdouble *flaws)
{
  gdouble value = log(surface->gauge / ctag_surface_bar_height(surface, flaws));
  if (fabs(value - size->value) > GAUGE_TOLERANCE)
    return;
  *size = (CtagSize){.story = size->story,
                     .value = value,
                     .by_flaw = {[CTAG_FLAW_SCALE] = -1 / (1 + flaws[CTAG_FLAW_SCALE]),
                                 [CTAG_FLAW_STRETCH] = -1 / (1 + flaws[CTAG_FLAW_STRETCH])},
                     .shared_sigma = surface->gauge_sigma};
}

void ctag_size_update(CtagSize *size, const CtagSurface *surface, const CtagPrintEvidence *seen)
{
  if (surface->has_rulers)
    measure_by_rulers(size, surface, seen);
  else if (surface->measured)
    measure_by_covariance(size, surface, seen);
  else
    *size = (CtagSize){.own_sigma = seen->unevenness, .shared_sigma = MODEL_SIGMA};
  if (surface->gauge > 0)
    measure_by_gauge(size, surface, seen->flaws);
}
