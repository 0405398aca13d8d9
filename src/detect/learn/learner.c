#include "detect/learn/learner.h"

#include "detect/learn/marginal.h"
#include "math/linear.h"

/* A frame whose edges vary this many times more than usual may show something new. The usual
 * follows each frame by this share. */
#define SURPRISING_INFLATION 2.5
#define INFLATION_RATE 0.2
/* So many frames in a row that contradict a print, and make sense alone, mean that it or the camera
 * has changed. */
#define DISSENTS_TO_RESTART 5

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
  ctag_optics_init(&learner->first_optics, &given, lens_is_guessed,
                   lasts && learn & CTAG_LEARN_SHUTTER && given.readout[0] == 0 &&
                       given.readout[1] == 0);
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
}

static void estimate(CtagMemory *memory, const CtagPrintBelief *print, CtagAppearance *appearance)
{
  const CtagOptics *optics = &memory->optics;
  const CtagObservation *observation = &appearance->observation;
  appearance->version = memory->version;
  appearance->fitness = CTAG_MISFITS;
  appearance->scale = appearance->scale_sigma = 0;
  if (print->keyframes.n == 0 ||
      !ctag_estimate_pose(observation, print, optics, &memory->fit, &appearance->estimate) ||
      memory->fit.rms > observation->sighting->tolerance)
    return;
  appearance->fitness = ctag_print_belief_is_misshapen(print, optics) ? CTAG_MISSHAPEN : CTAG_FITS;
  appearance->scale = 1 + print->print.flaws[CTAG_FLAW_SCALE];
  appearance->scale_sigma = ctag_print_belief_sigma(print, optics, CTAG_FLAW_SCALE);
  appearance->pose = memory->fit.pose;
  appearance->flaws = print->print;
  appearance->velocity = memory->fit.residuals.velocity;
}

static gboolean is_surprising(CtagMemory *memory, CtagAppearance *appearance)
{
  CtagPrintBelief *print = appearance->print;
  estimate(memory, print, appearance);
  if (appearance->fitness == CTAG_MISFITS)
    return TRUE;
  gdouble inflation = memory->fit.inflation, usual = MAX(print->usual_inflation, 1);
  if (print->n_dissents == 0)
    print->usual_inflation =
        usual + INFLATION_RATE * (MIN(inflation, SURPRISING_INFLATION * usual) - usual);
  return inflation > SURPRISING_INFLATION * usual;
}

static void study(CtagMemory *memory, CtagAppearance *appearance)
{
  CtagPrintBelief *print = appearance->print;
  appearance->version = 0;
  appearance->dissents =
      (print->n_dissents > 0 || ctag_memory_wants(memory, print, &appearance->observation) ||
       is_surprising(memory, appearance)) &&
      !ctag_memory_offer(memory, print, &appearance->observation);
}

/* Estimates a pose from its frame alone, in the memory that is set aside for that. */
static const CtagPrintBelief *estimate_alone(CtagLearner *learner, const CtagSettings *settings,
                                             CtagAppearance *appearance)
{
  CtagMemory *aside = &learner->aside;
  ctag_memory_reset(aside, &learner->first_optics, FALSE);
  ctag_optics_set_values(&aside->optics, learner->memory.optics.values);
  CtagPrintBelief *print = ctag_memory_recall(aside, settings, appearance->print->id);
  ctag_memory_offer(aside, print, &appearance->observation);
  ctag_memory_settle(aside);
  estimate(aside, print, appearance);
  return print;
}

/* Counts the frames in a row that contradict each print, and starts again after enough of them. */
static void hear_dissent(CtagLearner *learner, const CtagSettings *settings,
                         CtagAppearance *appearances, guint n)
{
  for (CtagAppearance *each = appearances; each < appearances + n; each++) {
    if (!each->dissents || !learner->memory.lasts)
      continue;
    estimate_alone(learner, settings, each);
    each->print->n_dissents += each->fitness != CTAG_MISFITS;
  }
  /* Two objects with one ID may be in view, and the one that is known then keeps it. */
  for (CtagAppearance *each = appearances; each < appearances + n; each++)
    if (!each->dissents)
      each->print->n_dissents = 0;
  for (CtagAppearance *each = appearances; each < appearances + n; each++) {
    if (each->print->n_dissents < DISSENTS_TO_RESTART || each->fitness == CTAG_MISFITS)
      continue;
    ctag_memory_restart(&learner->memory, each->print, &each->observation);
    each->dissents = FALSE;
    each->version = 0;
  }
}

/* Fits the pose through other values than the best ones, and adds what that costs to its doubt. */
static gboolean refit(CtagMemory *memory, const CtagBelief *belief, CtagAppearance *appearance)
{
  CtagEstimate *estimate = &appearance->estimate;
  CtagFrameFit *fit = &memory->fit;
  if (!ctag_fit_frame(fit, &appearance->observation, belief, CTAG_FIT_FOR_SURE_PRINT) ||
      fit->rms > appearance->observation.sighting->tolerance)
    return FALSE;
  gdouble step[6];
  ctag_pose_difference(&fit->pose, &estimate->pose, estimate->base, step);
  ctag_covariance_add(estimate->own, step, 1);
  estimate->pose = fit->pose;
  estimate->rms = fit->rms;
  return TRUE;
}

/* A pose refers to the stream's camera, and to the print as given unless prints are learnt. */
static void conform(CtagLearner *learner, const CtagOptics *shown, const CtagBelief *best,
                    CtagAppearance *appearance)
{
  CtagBelief belief = learner->learn & CTAG_LEARN_PRINT
                          ? (CtagBelief){best->surface, shown, best->print, best->remainder}
                          : (CtagBelief){best->surface, shown};
  if (appearance->fitness == CTAG_FITS &&
      (belief.remainder != best->remainder ||
       !ctag_values_equal(belief.print.flaws, best->print.flaws, CTAG_N_FLAWS) ||
       !ctag_values_equal(shown->values, best->optics->values, CTAG_N_OPTICS)) &&
      !refit(&learner->memory, &belief, appearance))
    appearance->fitness = CTAG_MISSHAPEN;
}

static void conclude(CtagLearner *learner, const CtagSettings *settings, const CtagOptics *shown,
                     CtagAppearance *appearance)
{
  CtagMemory *memory = &learner->memory;
  const CtagPrintBelief *print = appearance->print;
  if (!appearance->dissents) {
    if (appearance->version != memory->version)
      estimate(memory, print, appearance);
    CtagBelief best = ctag_print_belief_with(print, &memory->optics);
    conform(learner, shown, &best, appearance);
    return;
  }
  print = estimate_alone(learner, settings, appearance);
  /* Its idea of the camera is its own, so no other tag shares those errors. */
  CtagEstimate *alone = &appearance->estimate;
  for (guint k = 0; k < CTAG_N_SHARED_ERRORS; k++)
    ctag_covariance_add(alone->own, alone->shared[k], 1);
  memset(alone->shared, 0, sizeof alone->shared);
  CtagBelief best = ctag_print_belief_with(print, &learner->aside.optics);
  conform(learner, shown, &best, appearance);
  appearance->pose = ctag_anchor_carry(&appearance->observation.sighting->anchor, &print->surface,
                                       &print->print, &memory->optics.camera);
}

/* A first keyframe had nothing to be held against, so it is judged by how well it comes to fit. */
static void drop_bad_starts(CtagMemory *memory, CtagAppearance *appearances, guint n)
{
  for (CtagAppearance *each = appearances; each < appearances + n; each++) {
    const CtagKeyframes *keyframes = &each->print->keyframes;
    if (keyframes->n == 1 &&
        keyframes->items[0]->observation.sighting == each->observation.sighting &&
        keyframes->items[0]->rms > each->observation.sighting->tolerance)
      ctag_memory_restart(memory, each->print, NULL);
  }
}

void ctag_learner_take(CtagLearner *learner, const CtagSettings *settings,
                       CtagAppearance *appearances, guint n)
{
  CtagMemory *memory = &learner->memory;
  if (n == 0)
    return;
  for (guint i = 0; i < n; i++)
    study(memory, &appearances[i]);
  hear_dissent(learner, settings, appearances, n);
  ctag_memory_settle(memory);
  drop_bad_starts(memory, appearances, n);
  ctag_memory_settle(memory);
  CtagOptics shown;
  ctag_learner_get_optics(learner, &shown);
  for (guint i = 0; i < n; i++)
    conclude(learner, settings, &shown, &appearances[i]);
}
