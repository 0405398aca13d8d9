#include "detect/attempt.h"

/* The chi-square for each landmark below which a pose needs no search for its edges. */
#define EXACT_COST_PER_MARK 0.7
/* For a trace's own reading, when a second look through the pose did not see the same. */
#define UNCONFIRMED_OUTLIER_CHANCE 0.02

void ctag_attempt_load(const CtagSettings *settings, guint id, gboolean stand_in,
                       CtagAttempt *attempt)
{
  const CtagBelief *belief = attempt->fitter->belief;
  attempt->stand_in = ctag_surface_init_any(&attempt->surface, settings, id, stand_in);
  attempt->starts.n = 0;
  const CtagPrint *print = attempt->stand_in ? NULL : belief->find_print(belief->data, id);
  attempt->fitter->placement =
      (CtagPlacement){.camera = &belief->camera,
                      .surface = &attempt->surface,
                      .print = print ? *print : ctag_surface_given_print(&attempt->surface)};
}

void ctag_attempt_find_starts(const CtagEvidence *evidence, const CtagLandmarks *landmarks,
                              const CtagRunPlace *place, CtagAttempt *attempt)
{
  CtagPrintFreedom freedom = attempt->stand_in         ? CTAG_PRINT_ANY_HEIGHT
                             : evidence->verdict.named ? CTAG_PRINT_MAY_DIFFER
                                                       : CTAG_PRINT_AS_BELIEVED;
  if (ctag_seam_suits(&evidence->seam, &attempt->place, evidence->settings->columns)) {
    attempt->fitter->placement.print.flaws[CTAG_FLAW_SCALE] =
        ctag_seam_scale(&evidence->seam, evidence->settings->columns) - 1;
    freedom = attempt->stand_in ? freedom : CTAG_PRINT_MAY_DIFFER;
  }
  attempt->starts = ctag_find_first_poses(landmarks, place, &attempt->fitter->placement, freedom,
                                          &attempt->fitter->landmarks);
  attempt->flat |= attempt->starts.flat;
}

gboolean ctag_attempt_take_start(CtagAttempt *attempt, guint start, CtagLook look)
{
  attempt->start = start;
  return ctag_fitter_start(attempt->fitter, &attempt->starts.placements[start], &look,
                           attempt->stand_in          ? CTAG_GRIP_ANY_HEIGHT
                           : attempt->starts.loosened ? CTAG_GRIP_LOOSE
                                                      : CTAG_GRIP_FIRM);
}

gboolean ctag_attempt_explains(const CtagEvidence *evidence, const CtagAttempt *attempt)
{
  CtagAim aim = ctag_fitter_aim(attempt->fitter);
  return ctag_fit_explains(&aim, &attempt->fitter->agreement, &attempt->place, evidence->traces,
                           evidence->n_traces);
}

/* Puts the fitter on the tag from one starting pose. FALSE if the edges are not there. */
static gboolean find_edges(const CtagEvidence *evidence, CtagAttempt *attempt, guint start)
{
  const CtagVerdict *alone = &evidence->verdict;
  if (!ctag_attempt_take_start(attempt, start, evidence->look))
    return FALSE;
  if (alone->certain && attempt->starts.n == 1 &&
      attempt->starts.cost_per_mark < EXACT_COST_PER_MARK)
    return TRUE;
  return ctag_fitter_settle(attempt->fitter, alone->certain ? CTAG_PASS_SPARSE : CTAG_PASS_ANY_CODE,
                            CTAG_FIRST_REACH, alone->named) &&
         ctag_attempt_explains(evidence, attempt);
}

/* A tag that had to be searched for may be a neighbour, so it must show more than its field. */
static gboolean is_at_expected_turn(const CtagEvidence *evidence, const CtagAttempt *attempt)
{
  const CtagLastSeen *last_seen = evidence->last_seen;
  if (evidence->n_traces == 0)
    return TRUE;
  return last_seen && last_seen->posed && last_seen->id == attempt->place.id &&
         attempt->n_read_again > evidence->settings->field &&
         vec3_length(ctag_rotation_difference(attempt->fitter->placement.pose.rotation,
                                              last_seen->rotation)) <
             G_PI / evidence->settings->columns;
}

/* Reads every column through the pose; a trace's own reading stands where that finds less. */
static void read_again(const CtagEvidence *evidence, CtagAttempt *attempt)
{
  const CtagFitter *fitter = attempt->fitter;
  guint columns = evidence->settings->columns;
  g_assert(columns > 0);
  CtagReading readings[CTAG_MAX_COLUMNS];
  ctag_read_gaps(fitter, readings);
  attempt->n_read_again = 0;
  for (guint i = 0; i < columns; i++)
    attempt->n_read_again += readings[i].whole;
  for (guint i = 0; i < evidence->n_traces; i++) {
    guint column = ctag_place_column(&attempt->place, i, columns);
    const CtagProjectedColumn *projected = &fitter->layout.columns[column];
    CtagReading own = evidence->readings[i], *reading = &readings[column];
    if (!own.seen || !projected->visible ||
        ctag_trace_is_astray(projected, &evidence->traces[i], fitter->layout.bar_width))
      continue;
    if (attempt->place.turned)
      own.centre = 1 - own.centre;
    own.outlier_chance = MAX(own.outlier_chance, UNCONFIRMED_OUTLIER_CHANCE);
    ctag_reading_add_errors(&own, projected->facing, fitter->look.side_blur / projected->width);
    if (!reading->seen || (own.whole && !reading->whole))
      *reading = own;
  }
  CtagRunPlace assumed = {.id = attempt->place.id, .column = 0, .turned = FALSE};
  /* These readings start at column 0, so a seam that the pose has kept lies after the last. */
  CtagSeam seam = {.position =
                       ctag_seam_suits(&evidence->seam, &attempt->place, columns) ? columns : 0};
  attempt->verdict =
      ctag_judge(evidence->settings, readings,
                 &(CtagExpectation){.last_seen = evidence->last_seen,
                                    .place = &assumed,
                                    .place_is_tracked = is_at_expected_turn(evidence, attempt),
                                    .seam = seam,
                                    .needs_seam = evidence->needs_seam});
}

/* Moves the fitter to the tag that the second reading names, if that is not the one it assumed. */
static gboolean adopt_match(const CtagEvidence *evidence, CtagAttempt *attempt)
{
  CtagRunPlace found = attempt->verdict.match.place;
  if (found.id == attempt->place.id && found.column == 0 && !found.turned)
    return TRUE;
  guint columns = evidence->settings->columns;
  CtagLandmarks landmarks;
  ctag_landmarks_from_layout(&landmarks, &attempt->fitter->layout, columns);
  attempt->place =
      (CtagRunPlace){.id = found.id,
                     .column = ctag_place_column(&found, attempt->place.column, columns),
                     .turned = !found.turned != !attempt->place.turned};
  ctag_attempt_load(evidence->settings, found.id, FALSE, attempt);
  ctag_attempt_find_starts(evidence, &landmarks, &found, attempt);
  return attempt->starts.n > 0 && ctag_attempt_take_start(attempt, 0, attempt->fitter->look) &&
         ctag_fitter_settle(attempt->fitter, CTAG_PASS_SPARSE, CTAG_FIRST_REACH, TRUE);
}

CtagOutcome ctag_attempt_confirm(const CtagEvidence *evidence, CtagAttempt *attempt)
{
  read_again(evidence, attempt);
  if (attempt->verdict.named)
    return adopt_match(evidence, attempt) ? CTAG_NAMED_AND_POSED : CTAG_NAMED;
  /* A surface that fits the sides yet finds fewer gaps is the wrong one, and refutes nothing. */
  return evidence->verdict.named && attempt->n_read_again < evidence->verdict.match.n_whole
             ? CTAG_NO_FIT
             : CTAG_UNREAD;
}

CtagOutcome ctag_attempt_try(const CtagEvidence *evidence, const CtagLandmarks *landmarks,
                             CtagAttempt *attempt)
{
  const CtagVerdict *alone = &evidence->verdict;
  CtagOutcome outcome = CTAG_NO_FIT;
  ctag_attempt_find_starts(evidence, landmarks, &attempt->place, attempt);
  for (guint i = 0; i < attempt->starts.n && outcome < CTAG_NAMED; i++) {
    if (!find_edges(evidence, attempt, i))
      continue;
    /* Only a snug pose reads better than the traces do alone. */
    gboolean snug = attempt->fitter->agreement.excess < attempt->fitter->agreement.snug;
    if (alone->certain || (alone->named && !snug && outcome != CTAG_UNREAD)) {
      attempt->verdict = *alone;
      return CTAG_NAMED_AND_POSED;
    }
    CtagOutcome confirmed = snug ? ctag_attempt_confirm(evidence, attempt) : CTAG_NO_FIT;
    outcome = MAX(outcome, confirmed);
  }
  return outcome;
}
