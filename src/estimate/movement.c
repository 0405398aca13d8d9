#include "estimate/movement.h"

#include "math/linear.h"

/* Fewer frames cannot tell noise from movement. */
#define LEAST_MOMENTS 7
/* A place and a steady speed, the first two degrees, may be anything. */
#define FIRST_DEGREE 2
/* The degree at which the movement sinks below the noise is tried from 1 to 32. */
#define N_CUTOFFS 11
#define CUTOFF_RATIO G_SQRT2
/* Between the readouts that are tried, seconds. They reach three times the sigma. */
#define READOUT_STEP 0.002
#define READOUT_SIGMA 0.02

CtagMoment ctag_moment_new(CtagLearner *learner, const CtagSettings *settings, guint id,
                           CtagSighting *sighting, gdouble time)
{
  const CtagOptics *optics = &learner->memory.optics;
  CtagTagFit fit = {.print = g_hash_table_lookup(learner->memory.prints, GUINT_TO_POINTER(id)),
                    .sighting = sighting};
  if (!fit.print)
    return (CtagMoment){0};
  ctag_print_belief_follow(fit.print, optics);
  ctag_learner_judge(learner, settings, &fit);
  if (fit.fitness != CTAG_FITS)
    return (CtagMoment){0};
  CtagEstimate *estimate = &fit.estimate;
  ctag_estimate_set_base(estimate, fit.print->surface.centre, estimate->axis);
  CtagMoment moment = {TRUE, time, estimate->pose, estimate->base};
  memcpy(moment.noise, estimate->noise, sizeof moment.noise);
  /* A readout also moves the whole pose in time. That leaves it as smooth as it was, and would only
   * bring the velocity's noise into the slopes. */
  Vec2 when =
      ctag_camera_readout_share(&optics->camera, vec2_sub(sighting->start.pixel, sighting->window));
  const gdouble *x = optics->errors[CTAG_OPTIC_READOUT_X] + CTAG_OPTIC_READOUT_X,
                y = optics->errors[CTAG_OPTIC_READOUT_Y][CTAG_OPTIC_READOUT_Y];
  gdouble velocity[6];
  vec3_store(fit.velocity.linear, velocity);
  vec3_store(fit.velocity.spin, velocity + 3);
  for (guint i = 0; i < 6; i++) {
    gdouble by_y = y > 0 ? estimate->shared[CTAG_OPTIC_READOUT_Y][i] / y : 0;
    if (y > 0)
      moment.by_readout[1][i] = by_y + when.y * velocity[i];
    if (x[0] > 0)
      moment.by_readout[0][i] =
          (estimate->shared[CTAG_OPTIC_READOUT_X][i] - x[1] * by_y) / x[0] + when.x * velocity[i];
  }
  return moment;
}

/* A movement as six series, in directions whose noise is independent and of unit variance, and each
 * series as the coefficients of orthonormal polynomials in time. */
typedef struct {
  guint n;
  gdouble to_direction[6][6], from_direction[6][6];
  gdouble polynomials[CTAG_MOVEMENT_SPAN][CTAG_MOVEMENT_SPAN]; /* by degree, and then by moment */
  gdouble poses[6][CTAG_MOVEMENT_SPAN];
  /* For each cutoff: the noise's share in each degree's variance, and -ln of their product. */
  gdouble shares[N_CUTOFFS][CTAG_MOVEMENT_SPAN], volumes[N_CUTOFFS];
} Spectrum;

/* In units of a hand's acceleration, the movement is independent in those directions too. */
static gboolean find_directions(const gdouble noise[36], Spectrum *spectrum)
{
  gdouble scaled[36], variances[6], vectors[36];
  for (guint i = 0; i < 36; i++)
    scaled[i] = noise[i] / (ctag_hand_acceleration[i / 18] * ctag_hand_acceleration[i % 6 / 3]);
  ctag_symmetric_eigen(scaled, 6, variances, vectors);
  for (guint i = 0; i < 36 && variances[0] > 0; i++) {
    gdouble unit = sqrt(variances[i / 6]) * ctag_hand_acceleration[i % 6 / 3];
    spectrum->to_direction[i / 6][i % 6] = vectors[i] / unit;
    spectrum->from_direction[i / 6][i % 6] = vectors[i] * unit;
  }
  return variances[0] > 0;
}

/* By their three-term recurrence. FALSE when two moments have one time. */
static gboolean find_polynomials(const CtagMovement *movement, Spectrum *spectrum)
{
  guint n = spectrum->n = movement->n;
  for (guint degree = 0; degree < n; degree++) {
    gdouble *next = spectrum->polynomials[degree];
    for (guint i = 0; i < n; i++)
      next[i] = degree == 0 ? 1
                            : spectrum->polynomials[degree - 1][i] *
                                  (movement->moments[i]->time - movement->moments[0]->time);
    for (guint lower = MAX(degree, 2) - 2; lower < degree; lower++) {
      gdouble along = ctag_dot(next, spectrum->polynomials[lower], n);
      for (guint i = 0; i < n; i++)
        next[i] -= along * spectrum->polynomials[lower][i];
    }
    gdouble length = sqrt(ctag_dot(next, next, n));
    if (!(length > FLT_EPSILON))
      return FALSE;
    for (guint i = 0; i < n; i++)
      next[i] /= length;
  }
  return TRUE;
}

/* With random jerks, a degree's variance falls with its sixth power. */
static void list_cutoffs(Spectrum *spectrum)
{
  gdouble cutoff = 1;
  for (guint c = 0; c < N_CUTOFFS; c++) {
    gdouble product = 1;
    for (guint degree = FIRST_DEGREE; degree < spectrum->n; degree++) {
      gdouble ratio = square(cutoff / degree);
      product *= spectrum->shares[c][degree] = 1 / (1 + ratio * square(ratio));
    }
    spectrum->volumes[c] = -log(product);
    cutoff *= CUTOFF_RATIO;
  }
}

/* `steps` has six values for each moment. */
static void transform(const Spectrum *spectrum, const gdouble *steps,
                      gdouble coefficients[6][CTAG_MOVEMENT_SPAN])
{
  for (guint direction = 0; direction < 6; direction++) {
    gdouble series[CTAG_MOVEMENT_SPAN];
    for (gsize i = 0; i < spectrum->n; i++)
      series[i] = ctag_dot(spectrum->to_direction[direction], steps + 6 * i, 6);
    for (guint degree = 0; degree < spectrum->n; degree++)
      coefficients[direction][degree] =
          ctag_dot(spectrum->polynomials[degree], series, spectrum->n);
  }
}

static gboolean analyse(const CtagMovement *movement, Spectrum *spectrum)
{
  const CtagMoment *first = movement->moments[0];
  if (movement->n < LEAST_MOMENTS || !find_directions(first->noise, spectrum) ||
      !find_polynomials(movement, spectrum))
    return FALSE;
  list_cutoffs(spectrum);
  gdouble steps[6 * CTAG_MOVEMENT_SPAN] = {0};
  for (gsize i = 1; i < movement->n; i++)
    ctag_pose_difference(&movement->moments[i]->pose, &first->pose, first->centre, steps + 6 * i);
  transform(spectrum, steps, spectrum->poses);
  return TRUE;
}

/* Returns -2 ln of a series' chance, over all cutoffs, and gives the first moment's likely noise.
 * The noise's level is fitted, since much of a covariance stays the same from frame to frame. What
 * is rougher than the covariance allows counts as movement. */
static gdouble weigh_series(const Spectrum *spectrum, const gdouble *coefficients, gdouble *noise)
{
  gdouble surprises[N_CUTOFFS], noises[N_CUTOFFS], least = INFINITY, chances = 0;
  guint count = spectrum->n - FIRST_DEGREE;
  for (guint c = 0; c < N_CUTOFFS; c++) {
    gdouble level = FLT_EPSILON, rough = 0;
    for (guint degree = FIRST_DEGREE; degree < spectrum->n; degree++) {
      gdouble part = spectrum->shares[c][degree] * coefficients[degree];
      level += part * coefficients[degree] / count;
      rough += part * spectrum->polynomials[degree][0];
    }
    noises[c] = rough / MAX(level, 1);
    surprises[c] = count * log(level) + spectrum->volumes[c];
    least = MIN(least, surprises[c]);
  }
  *noise = 0;
  for (guint c = 0; c < N_CUTOFFS; c++) {
    gdouble chance = exp((least - surprises[c]) / 2);
    chances += chance;
    *noise += chance * noises[c];
  }
  *noise /= chances;
  return least - 2 * log(chances);
}

void ctag_movement_steady(const CtagMovement *movement, gdouble step[6])
{
  Spectrum spectrum;
  memset(step, 0, 6 * sizeof *step);
  if (!analyse(movement, &spectrum))
    return;
  for (guint direction = 0; direction < 6; direction++) {
    gdouble noise;
    weigh_series(&spectrum, spectrum.poses[direction], &noise);
    for (guint i = 0; i < 6; i++)
      step[i] -= noise * spectrum.from_direction[direction][i];
  }
}

gboolean ctag_memory_needs_readout(const CtagMemory *memory)
{
  return hypot(ctag_optics_sigma(&memory->optics, CTAG_OPTIC_READOUT_X),
               ctag_optics_sigma(&memory->optics, CTAG_OPTIC_READOUT_Y)) > READOUT_STEP;
}

static gdouble tried_change(guint index)
{
  return READOUT_STEP * (index - (CTAG_N_TRIED_READOUTS - 1) / 2.0);
}

void ctag_readout_evidence_add(CtagReadoutEvidence *evidence, const CtagMovement *movement)
{
  Spectrum spectrum;
  if (!analyse(movement, &spectrum))
    return;
  evidence->n_movements++;
  for (guint axis = 0; axis < 2; axis++) {
    gdouble steps[6 * CTAG_MOVEMENT_SPAN], slopes[6][CTAG_MOVEMENT_SPAN], tried[CTAG_MOVEMENT_SPAN],
        noise;
    for (gsize i = 0; i < spectrum.n; i++)
      memcpy(steps + 6 * i, movement->moments[i]->by_readout[axis], 6 * sizeof *steps);
    transform(&spectrum, steps, slopes);
    for (guint k = 0; k < CTAG_N_TRIED_READOUTS; k++) {
      for (guint direction = 0; direction < 6; direction++) {
        for (guint degree = 0; degree < spectrum.n; degree++)
          tried[degree] =
              spectrum.poses[direction][degree] + tried_change(k) * slopes[direction][degree];
        evidence->surprise[axis][k] += weigh_series(&spectrum, tried, &noise);
      }
    }
  }
}

/* What the evidence makes of a wide Gaussian prior round the believed readout. */
typedef struct {
  CtagOptic optic;
  gdouble surprise, mean, variance;
} Posterior;

static Posterior weigh_shutter(const CtagReadoutEvidence *evidence, const CtagOpticsPrior *shutter)
{
  guint axis = shutter->sigma[CTAG_OPTIC_READOUT_Y] > 0;
  const gdouble *surprise = evidence->surprise[axis];
  gdouble weight = ctag_temper_weight(evidence->n_movements), least = INFINITY, chances = 0,
          sum = 0, squares = 0;
  for (guint k = 0; k < CTAG_N_TRIED_READOUTS; k++)
    least = MIN(least, surprise[k]);
  for (guint k = 0; k < CTAG_N_TRIED_READOUTS; k++) {
    gdouble change = tried_change(k),
            chance = exp((weight * (least - surprise[k]) - square(change / READOUT_SIGMA)) / 2);
    chances += chance;
    sum += chance * change;
    squares += chance * square(change);
  }
  return (Posterior){CTAG_OPTIC_READOUT_X + axis,
                     weight * least - 2 * log(chances * shutter->chance), sum / chances,
                     squares / chances - square(sum / chances) + square(READOUT_STEP)};
}

/* A thin tag that leans is bent alike by a readout along x or y, so only the likelier is taught. */
void ctag_readout_evidence_teach(const CtagReadoutEvidence *evidence, CtagMemory *memory)
{
  const CtagOptics *optics = &memory->optics;
  Posterior best = {.surprise = INFINITY, .variance = INFINITY};
  for (guint k = 1; k < optics->n_shutters && evidence->n_movements > 0; k++) {
    Posterior posterior = weigh_shutter(evidence, &optics->shutters[k]);
    if (posterior.surprise < best.surprise && (optics->shutter == 0 || optics->shutter == k))
      best = posterior;
  }
  gdouble information = 1 / best.variance - 1 / square(READOUT_SIGMA);
  if (!(information > 0))
    return;
  CtagNormal normal = ctag_optics_information_normal(&memory->information);
  ctag_normal_add_sparse(&normal, &(guint){best.optic}, &(gdouble){1}, 1,
                         -optics->values[best.optic] - best.mean / (best.variance * information),
                         information);
  ctag_memory_reconsider(memory);
}
