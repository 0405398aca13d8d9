#include "detect/identify.h"

#include "detect/attempt.h"
#include "detect/report.h"
#include "detect/smear/smear.h"

/* How far off a predicted pose may be, in bar widths. A further reach holds faster tags, and finds
 * more wrong edges. */
#define TRACKING_REACH 0.55
/* Traces with lower odds than these are not worth a second surface, and those that a straight band
 * explains this much better than any tag, not even a first. */
#define STAND_IN_LOG_ODDS (-3.5)
#define BAND_LOG_ODDS 4.0

/* A stray trace may be all that kept the given surface off. The stand-in's edges have none, so it
 * gets another try from those. If that fails too, the stand-in stays. */
static void retry_given_surface(const CtagEvidence *evidence, CtagAttempt *attempt)
{
  CtagFitter *fitter = attempt->fitter;
  CtagPlacement by_stand_in = fitter->placement;
  CtagLook look = fitter->look;
  guint id = attempt->place.id;
  CtagLandmarks landmarks;
  ctag_landmarks_from_layout(&landmarks, &fitter->layout, evidence->settings->columns);
  ctag_attempt_load(evidence->settings, id, FALSE, attempt);
  ctag_attempt_find_starts(evidence, &landmarks, &(CtagRunPlace){.id = id}, attempt);
  if (attempt->starts.n > 0 && ctag_attempt_take_start(attempt, 0, look) &&
      ctag_fitter_settle(fitter, CTAG_PASS_SPARSE, CTAG_FIRST_REACH, TRUE) &&
      fitter->agreement.excess < fitter->agreement.snug)
    return;
  ctag_attempt_load(evidence->settings, id, TRUE, attempt);
  if (ctag_fitter_start(fitter, &by_stand_in, &look, CTAG_GRIP_ANY_HEIGHT))
    ctag_fitter_settle(fitter, CTAG_PASS_SPARSE, CTAG_FIRST_REACH, TRUE);
}

/* The given surface, then a stand-in, then the traces' own word. */
static CtagOutcome run_attempts(const CtagEvidence *evidence, CtagAttempt *attempt)
{
  const CtagVerdict *alone = &evidence->verdict;
  attempt->verdict = *alone;
  /* So many whole columns leave none for a pose to find. */
  if (!alone->named && alone->log_odds <= 0 &&
      alone->match.n_whole > evidence->settings->columns / 2)
    return CTAG_UNREAD;
  if (alone->match.found && alone->match.band_score > MAX(alone->match.score, 0) + BAND_LOG_ODDS)
    return CTAG_UNREAD;
  /* With no match any place will do, away from the seam: a cylinder is the same all round. */
  attempt->place =
      alone->match.found
          ? alone->match.place
          : (CtagRunPlace){.id = evidence->last_seen ? evidence->last_seen->id : 0, .column = 1};
  guint columns = evidence->settings->columns;
  if (evidence->seam.position > 0 && !alone->named &&
      !ctag_seam_suits(&evidence->seam, &attempt->place, columns))
    attempt->place =
        (CtagRunPlace){.id = attempt->place.id, .column = columns - evidence->seam.position};
  CtagLandmarks landmarks;
  ctag_landmarks_from_traces(&landmarks, evidence->traces, evidence->n_traces);

  ctag_attempt_load(evidence->settings, attempt->place.id, FALSE, attempt);
  CtagOutcome outcome = ctag_attempt_try(evidence, &landmarks, attempt);
  /* The given size may be wrong, but one lone column is more likely clutter. */
  if (outcome == CTAG_NO_FIT && !attempt->stand_in && alone->match.n_whole >= 2 &&
      alone->log_odds > STAND_IN_LOG_ODDS) {
    ctag_attempt_load(evidence->settings, attempt->place.id, TRUE, attempt);
    outcome = ctag_attempt_try(evidence, &landmarks, attempt);
    if (outcome == CTAG_NAMED_AND_POSED && attempt->stand_in && !attempt->flat)
      retry_given_surface(evidence, attempt);
  }
  if (outcome == CTAG_NO_FIT && alone->named) {
    attempt->verdict = *alone;
    outcome = CTAG_NAMED;
  }
  return outcome;
}

/* Traces misread columns that wind round their object. So each wound tag of the model lends its
 * shape, through which the image is read again. */
static CtagOutcome try_wound_surfaces(const CtagEvidence *evidence, CtagAttempt *attempt)
{
  const CtagSettings *settings = evidence->settings;
  CtagEvidence unread = {.settings = settings,
                         .last_seen = evidence->last_seen,
                         .n_traces = evidence->n_traces,
                         .look = evidence->look};
  CtagTracedColumn traces[CTAG_MAX_COLUMNS];
  unread.traces = traces;
  for (guint i = 0; i < settings->wound.n * evidence->n_traces; i++) {
    /* Only a column that faces the camera shows both of its ends. */
    guint facing = i % evidence->n_traces;
    if (!evidence->traces[facing].whole)
      continue;
    for (guint k = 0; k < evidence->n_traces; k++) {
      traces[k] = evidence->traces[k];
      traces[k].whole = k == facing;
    }
    CtagLandmarks landmarks;
    ctag_landmarks_from_traces(&landmarks, traces, evidence->n_traces);
    attempt->place = (CtagRunPlace){.id = settings->wound.ids[i / evidence->n_traces],
                                    .column = (settings->columns - evidence->n_traces) / 2};
    ctag_attempt_load(settings, attempt->place.id, FALSE, attempt);
    if (ctag_attempt_try(&unread, &landmarks, attempt) == CTAG_NAMED_AND_POSED)
      return CTAG_NAMED_AND_POSED;
  }
  return CTAG_NO_FIT;
}

static void conclude(const CtagEvidence *evidence, const CtagAttempt *attempt, gboolean posed,
                     CtagFinding *finding)
{
  CtagFitter *fitter = attempt->fitter;
  const CtagPlacement *other_tilt = attempt->starts.n == 2 && !attempt->stand_in
                                        ? &attempt->starts.placements[!attempt->start]
                                        : NULL;
  posed =
      posed && ctag_fitter_finish(fitter, other_tilt) && ctag_attempt_explains(evidence, attempt);
  /* A few columns of a flat tag can start as a wrapped one's, and flatten as more are found. */
  gboolean flattened = posed && !attempt->stand_in && ctag_print_is_flat(&fitter->placement.print);
  posed &= !flattened;
  ctag_report_columns(fitter,
                      !posed              ? CTAG_FIT_NONE
                      : attempt->stand_in ? CTAG_FIT_STAND_IN
                                          : CTAG_FIT_TRUE,
                      &attempt->place, evidence->traces, evidence->readings, evidence->n_traces,
                      finding);
  if (finding->tag.n_columns == 0)
    return;
  if (posed)
    ctag_report_fit(fitter, attempt->stand_in, finding);
  ctag_finding_name(finding, attempt->place.id, &attempt->verdict);
  if (posed && !attempt->stand_in)
    return;
  gboolean sized = ctag_settings_give_size(evidence->settings, finding->tag.id);
  finding->hints = !sized
                       ? CTAG_HINT_NO_SIZE
                       : CTAG_HINT_POSE_MISFIT | (attempt->flat || flattened ? CTAG_HINT_FLAT : 0);
  /* A lock on the stand-in would never try the given surface again. */
  finding->lock.valid &= !sized;
}

/* Clutter rarely gives three columns, or even one reading that is close to a legal code. */
static gboolean is_promising(const CtagEvidence *evidence)
{
  guint seen = 0;
  for (guint i = 0; i < evidence->n_traces; i++) {
    const CtagTracedColumn *trace = &evidence->traces[i];
    if (ctag_reading_is_legal(&evidence->readings[i]) ||
        (trace->whole && (trace->cut[0] || trace->cut[1])))
      return TRUE;
    seen += evidence->readings[i].seen;
  }
  return seen >= 3;
}

/* Reads and judges the traces alone. FALSE when they are not worth an attempt. */
static gboolean weigh_traces(CtagEvidence *evidence, const CtagCamera *camera)
{
  const CtagTracedColumn *traces = evidence->traces, *widest = NULL;
  ctag_read_traces(traces, evidence->n_traces, fabs(camera->fx), evidence->readings);
  for (guint i = 0; i < evidence->n_traces; i++)
    if (traces[i].whole && (!widest || traces[i].bar.width > widest->bar.width))
      widest = &traces[i];
  if (!widest || (evidence->settings->wound.n == 0 && !is_promising(evidence)))
    return FALSE;
  evidence->look = (CtagLook){.side_blur = widest->bar.blur,
                              .end_blur = widest->end_blur,
                              .contrast = widest->bar.light - widest->bar.dark};
  evidence->seam = ctag_find_seam(traces, evidence->n_traces);
  evidence->needs_seam = traces[evidence->seam.position].past_seam;
  evidence->verdict = ctag_judge(evidence->settings, evidence->readings,
                                 &(CtagExpectation){.last_seen = evidence->last_seen,
                                                    .seam = evidence->seam,
                                                    .needs_seam = evidence->needs_seam});
  return TRUE;
}

static void clear_finding(CtagFinding *finding)
{
  *finding = (CtagFinding){.tag.columns = finding->tag.columns};
}

void ctag_identify_traces(CtagFitter *fitter, const CtagSettings *settings,
                          const CtagTracedColumn *traces, guint n, const CtagLastSeen *last_seen,
                          CtagFinding *finding)
{
  clear_finding(finding);
  CtagEvidence evidence = {
      .settings = settings, .last_seen = last_seen, .traces = traces, .n_traces = n};
  if (!weigh_traces(&evidence, &fitter->belief->camera))
    return;
  CtagAttempt attempt;
  attempt.fitter = fitter;
  attempt.flat = FALSE;
  attempt.verdict = evidence.verdict;
  CtagOutcome outcome =
      settings->wound.n > 0 ? try_wound_surfaces(&evidence, &attempt) : CTAG_NO_FIT;
  if (outcome == CTAG_NO_FIT && is_promising(&evidence))
    outcome = run_attempts(&evidence, &attempt);
  if (outcome >= CTAG_NAMED)
    conclude(&evidence, &attempt, outcome == CTAG_NAMED_AND_POSED, finding);
  else
    finding->hints = ctag_explain_miss(
        settings, evidence.verdict.mirror_matches ? &evidence.verdict : &attempt.verdict, traces,
        n);
}

void ctag_identify_locked(CtagFitter *fitter, const CtagSettings *settings,
                          const CtagPrediction *prediction, CtagFinding *finding)
{
  const CtagLock *predicted = &prediction->lock;
  guint id = prediction->id;
  clear_finding(finding);
  if (prediction->smeared &&
      ctag_smear_hold(settings, &fitter->belief->camera, fitter->luma, prediction, finding)) {
    ctag_report_extent(finding);
    finding->hints = predicted->stand_in ? CTAG_HINT_NO_SIZE : CTAG_HINT_NONE;
    return;
  }
  CtagLastSeen last_seen = ctag_prediction_last_seen(prediction);
  CtagEvidence evidence = {.settings = settings, .last_seen = &last_seen};
  CtagAttempt attempt;
  attempt.fitter = fitter;
  attempt.flat = FALSE;
  attempt.place = (CtagRunPlace){.id = id, .column = 0, .turned = FALSE};
  ctag_attempt_load(settings, id, predicted->stand_in, &attempt);
  CtagPlacement placement = {.camera = &fitter->belief->camera,
                             .surface = &attempt.surface,
                             .print = predicted->print,
                             .pose = predicted->pose};
  ctag_placement_set_velocity(&placement, &predicted->velocity);
  if (!ctag_fitter_start(fitter, &placement, &predicted->look,
                         attempt.stand_in ? CTAG_GRIP_ANY_HEIGHT : CTAG_GRIP_FIRM) ||
      !ctag_fitter_settle(fitter, CTAG_PASS_SPARSE, TRACKING_REACH, TRUE) ||
      !ctag_attempt_explains(&evidence, &attempt))
    return;
  CtagOutcome outcome = ctag_attempt_confirm(&evidence, &attempt);
  /* A fit that has slid along the bars still finds one edge of each gap, and reads the name. */
  if (outcome >= CTAG_NAMED && attempt.n_read_again > 0)
    conclude(&evidence, &attempt, outcome == CTAG_NAMED_AND_POSED, finding);
}
