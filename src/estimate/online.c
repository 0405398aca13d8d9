#include "estimate/online.h"

#include "estimate/marginal.h"
#include "math/linear.h"

/* A frame whose edges vary this many times more than usual may show something new. The usual
 * follows each frame by this share. */
#define SURPRISING_INFLATION 2.5
#define INFLATION_RATE 0.2
/* So many frames in a row that contradict a print, and make sense alone, mean that it or the camera
 * has changed. */
#define OUTLIERS_TO_RESTART 5

void ctag_learner_init(CtagLearner *learner)
{
  ctag_memory_init(&learner->memory);
  ctag_memory_init(&learner->aside);
}

void ctag_learner_clear(CtagLearner *learner)
{
  ctag_memory_clear(&learner->memory);
  ctag_memory_clear(&learner->aside);
}

void ctag_learner_reset(CtagLearner *learner, const CtagCamera *camera, gboolean lens_is_guessed,
                        CtagLearn learn, gboolean lasts)
{
  CtagCamera given = *camera;
  if (!lasts)
    given.readout[0] = given.readout[1] = 0;
  ctag_optics_init(&learner->first_optics, &given,
                   (lens_is_guessed ? CTAG_OPTICS_LENS_IS_GUESSED : 0) |
                       (!lasts                       ? CTAG_OPTICS_ONE_PICTURE
                        : learn & CTAG_LEARN_SHUTTER ? CTAG_OPTICS_SHUTTER_IS_LEARNT
                                                     : 0));
  learner->learn = learn;
  ctag_memory_reset(&learner->memory, &learner->first_optics, lasts);
}

void ctag_learner_get_optics(const CtagLearner *learner, CtagOptics *optics)
{
  *optics = learner->memory.optics;
  if (learner->learn & CTAG_LEARN_LENS)
    return;
  gdouble values[CTAG_N_OPTICS] = {0};
  for (guint i = CTAG_OPTIC_READOUT_X; i < CTAG_N_OPTICS; i++)
    values[i] = optics->values[i];
  ctag_optics_set_values(optics, values);
  optics->camera.calibrated = optics->given.calibrated;
}

static void estimate(CtagMemory *memory, const CtagPrintBelief *print, CtagTagFit *tag)
{
  const CtagOptics *optics = &memory->optics;
  const CtagSighting *sighting = tag->sighting;
  tag->version = memory->version;
  tag->fitness = CTAG_MISFITS;
  tag->scale = tag->scale_sigma = 0;
  if (print->keyframes.n == 0 ||
      !ctag_estimate_pose(sighting, print, optics, &memory->fit, &tag->estimate) ||
      memory->fit.rms > sighting->tolerance)
    return;
  tag->fitness = ctag_print_belief_is_misshapen(print, optics) ? CTAG_MISSHAPEN : CTAG_FITS;
  tag->scale = ctag_print_belief_scale(print, optics, &tag->scale_sigma);
  tag->pose = memory->fit.pose;
  tag->flaws = print->print;
  tag->velocity = memory->fit.residuals.velocity;
}

static gboolean is_surprising(CtagMemory *memory, CtagTagFit *tag)
{
  CtagPrintBelief *print = tag->print;
  estimate(memory, print, tag);
  if (tag->fitness == CTAG_MISFITS)
    return TRUE;
  gdouble inflation = memory->fit.inflation, usual = MAX(print->usual_inflation, 1);
  if (print->n_outliers == 0)
    print->usual_inflation =
        usual + INFLATION_RATE * (MIN(inflation, SURPRISING_INFLATION * usual) - usual);
  return inflation > SURPRISING_INFLATION * usual;
}

static void study(CtagMemory *memory, CtagTagFit *tag)
{
  CtagPrintBelief *print = tag->print;
  tag->version = 0;
  tag->is_outlier = (print->n_outliers > 0 || ctag_memory_wants(memory, print, tag->sighting) ||
                     is_surprising(memory, tag)) &&
                    !ctag_memory_offer(memory, print, tag->sighting);
}

/* Estimates a pose from its frame alone, in the memory that is set aside for that. */
static const CtagPrintBelief *estimate_alone(CtagLearner *learner, const CtagSettings *settings,
                                             CtagTagFit *tag)
{
  CtagMemory *aside = &learner->aside;
  ctag_memory_reset(aside, &learner->first_optics, FALSE);
  aside->optics.lens = learner->memory.optics.lens;
  aside->optics.shutter = learner->memory.optics.shutter;
  ctag_optics_set_values(&aside->optics, learner->memory.optics.values);
  CtagPrintBelief *print = ctag_memory_recall(aside, settings, tag->print->id);
  ctag_memory_offer(aside, print, tag->sighting);
  ctag_memory_settle(aside);
  estimate(aside, print, tag);
  return print;
}

/* Counts the frames in a row that contradict each print, and starts again after enough of them. */
static void count_outliers(CtagLearner *learner, const CtagSettings *settings, CtagTagFit *fits,
                           guint n)
{
  for (CtagTagFit *each = fits; each < fits + n; each++) {
    if (!each->is_outlier || !learner->memory.lasts)
      continue;
    estimate_alone(learner, settings, each);
    each->print->n_outliers += each->fitness != CTAG_MISFITS;
  }
  /* Two objects with one ID may be in view, and the one that is known then keeps it. */
  for (CtagTagFit *each = fits; each < fits + n; each++)
    if (!each->is_outlier)
      each->print->n_outliers = 0;
  for (CtagTagFit *each = fits; each < fits + n; each++) {
    if (each->print->n_outliers < OUTLIERS_TO_RESTART || each->fitness == CTAG_MISFITS)
      continue;
    ctag_memory_restart(&learner->memory, each->print, each->sighting);
    each->is_outlier = FALSE;
    each->version = 0;
  }
}

/* A pose refers to the stream's camera, and to the print as given unless prints are learnt. Where
 * those are not the best values, what that costs is added to its doubt. */
static void conform(CtagLearner *learner, const CtagOptics *shown, const CtagPrintBelief *print,
                    const CtagOptics *best, CtagTagFit *tag)
{
  CtagValues values = ctag_print_belief_values(print, shown);
  gboolean is_learnt = learner->learn & CTAG_LEARN_PRINT;
  if (!is_learnt)
    values = (CtagValues){.surface = &print->surface,
                          .optics = shown,
                          .print = ctag_surface_given_print(&print->surface)};
  if (tag->fitness != CTAG_FITS ||
      (is_learnt && ctag_values_equal(shown->values, best->values, CTAG_N_OPTICS)))
    return;
  CtagEstimate *estimate = &tag->estimate;
  CtagFrameFit *fit = &learner->memory.fit;
  if (!ctag_fit_frame(fit, tag->sighting, &values, CTAG_FIT_FOR_SURE_PRINT) ||
      fit->rms > tag->sighting->tolerance) {
    tag->fitness = CTAG_MISSHAPEN;
    return;
  }
  Rigid pose = is_learnt ? ctag_pose_to_size(print, &fit->pose) : fit->pose;
  gdouble step[6];
  ctag_pose_difference(&pose, &estimate->pose, estimate->base, step);
  ctag_covariance_add(estimate->own, step, 1);
  estimate->pose = pose;
  estimate->rms = fit->rms;
}

static void conclude(CtagLearner *learner, const CtagSettings *settings, const CtagOptics *shown,
                     CtagTagFit *tag)
{
  CtagMemory *memory = &learner->memory;
  const CtagPrintBelief *print = tag->print;
  if (!tag->is_outlier) {
    if (tag->version != memory->version)
      estimate(memory, print, tag);
    conform(learner, shown, print, &memory->optics, tag);
    return;
  }
  print = estimate_alone(learner, settings, tag);
  /* Its idea of the camera is its own, so no other tag shares those errors. */
  CtagEstimate *alone = &tag->estimate;
  for (guint k = 0; k < CTAG_N_SHARED_ERRORS; k++)
    ctag_covariance_add(alone->own, alone->shared[k], 1);
  memset(alone->shared, 0, sizeof alone->shared);
  conform(learner, shown, print, &learner->aside.optics, tag);
  tag->pose = ctag_start_carry(&tag->sighting->start, &print->surface, &print->print,
                               &memory->optics.camera);
}

void ctag_learner_take(CtagLearner *learner, const CtagSettings *settings, CtagTagFit *fits,
                       guint n)
{
  CtagMemory *memory = &learner->memory;
  if (n == 0)
    return;
  for (guint i = 0; i < n; i++)
    study(memory, &fits[i]);
  count_outliers(learner, settings, fits, n);
  ctag_memory_settle(memory);
  CtagOptics shown;
  ctag_learner_get_optics(learner, &shown);
  for (guint i = 0; i < n; i++)
    conclude(learner, settings, &shown, &fits[i]);
}

void ctag_learner_judge(CtagLearner *learner, const CtagSettings *settings, CtagTagFit *fit)
{
  CtagOptics shown;
  ctag_learner_get_optics(learner, &shown);
  fit->is_outlier = FALSE;
  fit->version = 0;
  conclude(learner, settings, &shown, fit);
}
