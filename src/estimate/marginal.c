#include "estimate/marginal.h"

#include "math/linear.h"

/* From one side, a flattened or lumpy object looks like a round one with a print of another size.
 * Printers explain sizes between these; beyond them, this is the chance of such an object. */
#define LEAST_PRINTED_SCALE (-0.13)
#define MOST_PRINTED_SCALE 0.04
#define NOT_ROUND_CHANCE 0.3
/* So many views of it show which it is. */
#define VIEWS_OF_A_SHAPE 6

/* How the fitted pose answers to each residual: six rows of as many values as there are points. */
static gdouble *find_gain(const CtagFrameFit *fit, const gdouble *covariance)
{
  const CtagResiduals *residuals = &fit->residuals;
  gsize n = residuals->n;
  gdouble *gain = g_new0(gdouble, 6 * n);
  for (gsize axis = 0; axis < 6; axis++) {
    gdouble *restrict row = gain + axis * n;
    for (gsize k = 0; k < fit->n_free; k++) {
      const gdouble *slopes = residuals->by[fit->free[k]],
                    factor = covariance[axis * fit->n_free + k];
      for (gsize i = 0; i < n; i++)
        row[i] -= factor * slopes[i];
    }
    for (gsize i = 0; i < n; i++)
      row[i] *= residuals->weights[i];
  }
  return gain;
}

/* How the pose moves for a unit of one unknown. */
typedef struct {
  gdouble step[6];
} Effect;

static Effect find_effect(const gdouble *gain, gsize n, CtagSlopes unknown)
{
  Effect effect;
  for (gsize axis = 0; axis < 6; axis++)
    effect.step[axis] = ctag_dot(gain + axis * n + unknown.first, unknown.slopes + unknown.first,
                                 unknown.end - unknown.first);
  return effect;
}

static void add_effect(gdouble sum[6], const Effect *effect, gdouble amount)
{
  for (guint axis = 0; axis < 6; axis++)
    sum[axis] += amount * effect->step[axis];
}

/* Adds what the doubt in `n` unknowns does. Unknown i has the row index[i] of `doubt`. */
static void propagate(const Effect *effects, const guint *index, guint n, const gdouble *doubt,
                      gsize stride, gdouble covariance[36])
{
  gdouble sum[36] = {0};
  for (guint i = 0; i < n; i++) {
    gdouble partner[6] = {0};
    for (guint j = 0; j < n; j++)
      add_effect(partner, &effects[j], doubt[index[i] * stride + index[j]]);
    for (guint a = 0; a < 6; a++)
      for (guint b = 0; b <= a; b++)
        sum[6 * a + b] += effects[i].step[a] * partner[b];
  }
  for (guint i = 0; i < 36; i++)
    covariance[i] += sum[6 * MAX(i / 6, i % 6) + MIN(i / 6, i % 6)];
}

/* Adds the remainder's own doubt, and its share in the effect of each value that lasts. */
static void add_remainder(const CtagPrintBelief *print, const CtagSighting *sighting,
                          const CtagResiduals *residuals, const gdouble *gain,
                          Effect lasting[CTAG_N_LASTING], gdouble covariance[36])
{
  enum { MOST = CTAG_N_TERMS * CTAG_MAX_COLUMNS };
  CtagSlopes slopes[MOST];
  Effect effects[MOST];
  guint columns[CTAG_MAX_COLUMNS], index[MOST],
      n = CTAG_N_TERMS * ctag_residuals_term_slopes(residuals, sighting, columns, slopes);
  gsize n_terms = print->keyframes.n_terms;
  for (guint i = 0; i < n; i++) {
    index[i] = CTAG_N_TERMS * columns[i / CTAG_N_TERMS] + i % CTAG_N_TERMS;
    effects[i] = find_effect(gain, residuals->n, slopes[i]);
    for (gsize k = 0; k < CTAG_N_LASTING; k++)
      add_effect(lasting[k].step, &effects[i], print->remainder_by_lasting[k * n_terms + index[i]]);
  }
  propagate(effects, index, n, print->remainder_doubt, n_terms, covariance);
}

/* Pictures show where the paper is, and not how far below it the object lies. Paper only
 * lifts outward, by about as much as it is uneven, and so leaves the object's place and
 * direction in doubt. */
static void add_hidden_lift(const CtagPrintBelief *print, guint column, CtagEstimate *estimate)
{
  const CtagSurface *surface = &print->surface;
  gdouble lift = ctag_remainder_unevenness(print->remainder, surface->n_columns),
          in_radii = lift * surface->columns[column].bend;
  CtagSurfacePoint middle = ctag_surface_at(surface, &print->print, column, 0.5, 0.5, NULL);
  gdouble in_mm = lift * vec3_length(middle.by_s);
  for (gsize axis = 0; axis < 6; axis++)
    estimate->own[7 * axis] += square(axis < 3 ? in_mm : in_radii);
}

/* The point whose distance from the camera the size multiplies. A tip that was measured with the
 * print grows with it, and one that was typed beside a diameter does not. */
static Vec3 scaled_point(const CtagSurface *surface)
{
  return surface->has_rulers ? surface->centre : surface->base;
}

Rigid ctag_pose_to_size(const CtagPrintBelief *print, const Rigid *fitted)
{
  return (Rigid){fitted->rotation,
                 vec3_step(fitted->translation, rigid_apply(fitted, scaled_point(&print->surface)),
                           expm1(print->size.value))};
}

static void add_lasting(const CtagPrintBelief *print, const CtagOptics *optics,
                        Effect lasting[CTAG_N_LASTING], CtagEstimate *estimate)
{
  guint flaws[CTAG_N_FLAWS];
  Effect by_size = {0};
  vec3_store(rigid_apply(&estimate->pose, scaled_point(&print->surface)), by_size.step);
  ctag_covariance_add(estimate->own, by_size.step, square(print->size.own_sigma));
  add_effect(estimate->shared[CTAG_SHARED_SIZE], &by_size, print->size.shared_sigma);
  for (guint i = 0; i < CTAG_N_FLAWS; i++) {
    flaws[i] = i;
    add_effect(lasting[i].step, &by_size, print->size.by_flaw[i]);
  }
  if (!ctag_print_belief_is_sure(print))
    propagate(lasting, flaws, CTAG_N_FLAWS, print->posterior.flaw_doubt, CTAG_N_FLAWS,
              estimate->own);
  for (guint k = 0; k < CTAG_N_OPTICS; k++) {
    if (optics->widest[k] == 0)
      continue;
    Effect *optic = &lasting[CTAG_N_FLAWS + k];
    for (guint i = 0; i < CTAG_N_FLAWS; i++)
      add_effect(optic->step, &lasting[i], print->posterior.flaws_by_optic[k][i]);
    for (guint error = 0; error <= k; error++)
      add_effect(estimate->shared[error], optic, optics->errors[error][k]);
  }
}

static void add_doubt_of_roundness(const CtagStart *start, const CtagPrintBelief *print,
                                   const CtagOptics *optics, CtagEstimate *estimate)
{
  CtagPrint given = ctag_surface_given_print(&print->surface);
  gdouble scale = print->print.flaws[CTAG_FLAW_SCALE] - given.flaws[CTAG_FLAW_SCALE], error[6];
  if (print->keyframes.n >= VIEWS_OF_A_SHAPE ||
      (scale > LEAST_PRINTED_SCALE && scale < MOST_PRINTED_SCALE))
    return;
  Rigid if_true = ctag_start_carry(start, &print->surface, &given, &optics->camera);
  ctag_pose_difference(&if_true, &estimate->pose, estimate->base, error);
  ctag_covariance_add(estimate->own, error, NOT_ROUND_CHANCE);
}

static void add_doubts(const CtagSighting *sighting, const CtagPrintBelief *print,
                       const CtagOptics *optics, const CtagFrameFit *fit,
                       const gdouble *frame_covariance, CtagEstimate *estimate)
{
  const CtagResiduals *residuals = &fit->residuals;
  g_autofree gdouble *gain = find_gain(fit, frame_covariance);
  /* The velocity, if the fit held it. */
  for (guint k = fit->n_free; k < CTAG_BY_FLAW && residuals->moves[k]; k++)
    ctag_covariance_add(estimate->own,
                        find_effect(gain, residuals->n, ctag_residuals_slopes(residuals, k)).step,
                        square(ctag_frame_sigma(sighting, k)));
  Effect lasting[CTAG_N_LASTING];
  for (guint k = 0; k < CTAG_N_LASTING; k++)
    lasting[k] =
        find_effect(gain, residuals->n, ctag_residuals_slopes(residuals, CTAG_BY_FLAW + k));
  if (print->remainder) {
    add_remainder(print, sighting, residuals, gain, lasting, estimate->own);
    add_hidden_lift(print, sighting->start.column, estimate);
  }
  add_lasting(print, optics, lasting, estimate);
  add_doubt_of_roundness(&sighting->start, print, optics, estimate);
}

gboolean ctag_estimate_pose(const CtagSighting *sighting, const CtagPrintBelief *print,
                            const CtagOptics *optics, CtagFrameFit *fit, CtagEstimate *estimate)
{
  CtagValues belief = ctag_print_belief_values(print, optics);
  if (!ctag_fit_frame(fit, sighting, &belief,
                      print->remainder                   ? CTAG_FIT_FOR_WAVY_PRINT
                      : ctag_print_belief_is_sure(print) ? CTAG_FIT_FOR_SURE_PRINT
                                                         : CTAG_FIT_FOR_FLAWED_PRINT))
    return FALSE;
  const CtagSurface *surface = &print->surface;
  *estimate = (CtagEstimate){
      .pose = fit->pose, .base = surface->centre, .axis = surface->axis, .rms = fit->rms};
  gdouble covariance[CTAG_BY_FLAW * CTAG_BY_FLAW];
  ctag_normal_covariance(&fit->normal, 0, fit->n_free, covariance);
  for (guint i = 0; i < 36; i++)
    estimate->own[i] = estimate->noise[i] = covariance[i / 6 * fit->n_free + i % 6];
  /* A picture shows the mean place over its exposure, which acceleration parts from the middle. */
  for (gsize i = 0; i < 6; i++)
    estimate->own[7 * i] += square(ctag_hand_acceleration[i / 3] * square(sighting->exposure) / 24);
  ctag_covariance_add(estimate->own, sighting->rival, sighting->rival_chance);
  add_doubts(sighting, print, optics, fit, covariance, estimate);
  if (surface->measured) {
    ctag_covariance_add_turned(estimate->own, fit->pose.rotation,
                               surface->measured->place_covariance);
    memcpy(estimate->base_covariance, surface->measured->base_covariance,
           sizeof estimate->base_covariance);
  }
  estimate->pose = ctag_pose_to_size(print, &fit->pose);
  ctag_estimate_set_base(estimate, surface->base, surface->axis);
  return TRUE;
}
