#include "detect/identify.h"

#include "detect/fit/first-pose.h"
#include "detect/report.h"
#include "detect/smear/smear.h"

/* How far off a first pose and a predicted one may be, in bar widths. Further reaches hold faster
 * tags, and find more wrong edges. */
#define FIRST_REACH 0.3
#define TRACKING_REACH 0.55
/* The chi-square for each landmark below which a pose needs no search for its edges. */
#define EXACT_COST_PER_MARK 0.7
/* For a trace's own reading, when a second look through the pose did not see the same. */
#define UNCONFIRMED_DOUBT 0.02
/* Traces with lower odds than these are not worth a second surface, and those that a straight band
 * explains this much better than any tag, not even a first. */
#define STAND_IN_LOG_ODDS (-3.5)
#define BAND_LOG_ODDS 4.0

/* What the attempts on one group of traces start from. A tracked tag has no traces. */
typedef struct {
  const CtagSettings *settings;
  guint expected_id;
  const CtagTracedColumn *traces;
  guint n_traces;
  CtagReading readings[CTAG_MAX_COLUMNS];
  CtagVerdict verdict; /* of the traces alone */
  CtagLook look;
  CtagSeam seam;
  gboolean needs_seam;
} Evidence;

typedef enum { NO_FIT, UNREAD, NAMED, NAMED_AND_POSED } Outcome;

/* One try at putting a surface on the tag. */
typedef struct {
  CtagFitter *fitter;
  CtagSurface surface;
  gboolean stand_in;
  gboolean flat;      /* the given surface failed because the print is not wrapped */
  CtagRunPlace place; /* of the first trace on the surface */
  CtagFirstPoses starts;
  guint start; /* the one that the fitter took */
  CtagVerdict verdict;
  guint n_read_again; /* whole gaps seen through the pose */
} Attempt;

static void load_surface(const CtagSettings *settings, guint id, gboolean stand_in,
                         Attempt *attempt)
{
  attempt->stand_in = stand_in || !ctag_surface_init_given(&attempt->surface, settings, id);
  if (attempt->stand_in)
    ctag_surface_init_stand_in(&attempt->surface, settings, id);
  attempt->starts.n = 0;
  attempt->fitter->placement = (CtagPlacement){&settings->camera, &attempt->surface};
  if (!attempt->stand_in)
    attempt->fitter->placement.print = ctag_settings_get_print(settings, id);
}

/* Finds the poses that put the attempt's surface on landmarks whose first is at `place`. */
static void find_starts(const Evidence *evidence, const CtagLandmarks *landmarks,
                        const CtagRunPlace *place, Attempt *attempt)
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

static gboolean take_start(Attempt *attempt, guint start, CtagLook look)
{
  attempt->start = start;
  return ctag_fitter_start(attempt->fitter, &attempt->starts.placements[start], &look,
                           attempt->stand_in          ? CTAG_GRIP_ANY_HEIGHT
                           : attempt->starts.loosened ? CTAG_GRIP_LOOSE
                                                      : CTAG_GRIP_FIRM);
}

static gboolean explains(const Evidence *evidence, const Attempt *attempt)
{
  CtagAim aim = ctag_fitter_aim(attempt->fitter);
  return ctag_fit_explains(&aim, &attempt->fitter->agreement, &attempt->place, evidence->traces,
                           evidence->n_traces);
}

/* Puts the fitter on the tag from one starting pose. FALSE if the edges are not there. */
static gboolean find_edges(const Evidence *evidence, Attempt *attempt, guint start)
{
  const CtagVerdict *alone = &evidence->verdict;
  if (!take_start(attempt, start, evidence->look))
    return FALSE;
  if (alone->certain && attempt->starts.n == 1 &&
      attempt->starts.cost_per_mark < EXACT_COST_PER_MARK)
    return TRUE;
  return ctag_fitter_settle(attempt->fitter, alone->certain ? CTAG_PASS_SPARSE : CTAG_PASS_ANY_CODE,
                            FIRST_REACH, alone->named) &&
         explains(evidence, attempt);
}

/* Reads every column through the pose; a trace's own reading stands where that finds less. */
static void read_again(const Evidence *evidence, Attempt *attempt)
{
  const CtagFitter *fitter = attempt->fitter;
  guint columns = evidence->settings->columns;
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
    own.doubt = MAX(own.doubt, UNCONFIRMED_DOUBT);
    ctag_reading_add_doubt(&own, projected->facing, fitter->look.side_blur / projected->width);
    if (!reading->seen || (own.whole && !reading->whole))
      *reading = own;
  }
  CtagRunPlace assumed = {attempt->place.id, 0, FALSE};
  /* These readings start at column 0, so a seam that the pose has kept lies after the last. */
  CtagSeam seam = {ctag_seam_suits(&evidence->seam, &attempt->place, columns) ? columns : 0};
  attempt->verdict =
      ctag_judge(evidence->settings, readings,
                 &(CtagExpectation){evidence->expected_id, &assumed, evidence->n_traces == 0, seam,
                                    evidence->needs_seam});
}

/* Moves the fitter to the tag that the second reading names, if that is not the one it assumed. */
static gboolean adopt_match(const Evidence *evidence, Attempt *attempt)
{
  CtagRunPlace found = attempt->verdict.match.place;
  if (found.id == attempt->place.id && found.column == 0 && !found.turned)
    return TRUE;
  guint columns = evidence->settings->columns;
  CtagLandmarks landmarks;
  ctag_landmarks_from_layout(&landmarks, &attempt->fitter->layout, columns);
  attempt->place =
      (CtagRunPlace){found.id, ctag_place_column(&found, attempt->place.column, columns),
                     !found.turned != !attempt->place.turned};
  load_surface(evidence->settings, found.id, FALSE, attempt);
  find_starts(evidence, &landmarks, &found, attempt);
  return attempt->starts.n > 0 && take_start(attempt, 0, attempt->fitter->look) &&
         ctag_fitter_settle(attempt->fitter, CTAG_PASS_SPARSE, FIRST_REACH, TRUE);
}

/* With the fitter on the tag, lets the image name it. */
static Outcome confirm(const Evidence *evidence, Attempt *attempt)
{
  read_again(evidence, attempt);
  if (attempt->verdict.named)
    return adopt_match(evidence, attempt) ? NAMED_AND_POSED : NAMED;
  /* A surface that fits the sides yet finds fewer gaps is the wrong one, and refutes nothing. */
  return evidence->verdict.named && attempt->n_read_again < evidence->verdict.match.n_whole
             ? NO_FIT
             : UNREAD;
}

/* Tries the attempt's surface from each first pose in turn. */
static Outcome try_surface(const Evidence *evidence, const CtagLandmarks *landmarks,
                           Attempt *attempt)
{
  const CtagVerdict *alone = &evidence->verdict;
  Outcome outcome = NO_FIT;
  find_starts(evidence, landmarks, &attempt->place, attempt);
  for (guint i = 0; i < attempt->starts.n && outcome < NAMED; i++) {
    if (!find_edges(evidence, attempt, i))
      continue;
    /* Only a snug pose reads better than the traces do alone. */
    gboolean snug = attempt->fitter->agreement.excess < attempt->fitter->agreement.snug;
    if (alone->certain || (alone->named && !snug && outcome != UNREAD)) {
      attempt->verdict = *alone;
      return NAMED_AND_POSED;
    }
    Outcome confirmed = snug ? confirm(evidence, attempt) : NO_FIT;
    outcome = MAX(outcome, confirmed);
  }
  return outcome;
}

/* The given surface, then a stand-in, then the traces' own word. */
static Outcome run_attempts(const Evidence *evidence, Attempt *attempt)
{
  const CtagVerdict *alone = &evidence->verdict;
  attempt->verdict = *alone;
  /* So many whole columns leave none for a pose to find. */
  if (!alone->named && alone->log_odds <= 0 &&
      alone->match.n_whole > evidence->settings->columns / 2)
    return UNREAD;
  if (alone->match.found && alone->match.band_score > MAX(alone->match.score, 0) + BAND_LOG_ODDS)
    return UNREAD;
  /* With no match any place will do, away from the seam: a cylinder is the same all round. */
  attempt->place =
      alone->match.found
          ? alone->match.place
          : (CtagRunPlace){evidence->expected_id != CTAG_NO_ID ? evidence->expected_id : 0, 1,
                           FALSE};
  guint columns = evidence->settings->columns;
  if (evidence->seam.position > 0 && !alone->named &&
      !ctag_seam_suits(&evidence->seam, &attempt->place, columns))
    attempt->place = (CtagRunPlace){attempt->place.id, columns - evidence->seam.position};
  CtagLandmarks landmarks;
  ctag_landmarks_from_traces(&landmarks, evidence->traces, evidence->n_traces);

  load_surface(evidence->settings, attempt->place.id, FALSE, attempt);
  Outcome outcome = try_surface(evidence, &landmarks, attempt);
  /* The given size may be wrong, but one lone column is more likely clutter. */
  if (outcome == NO_FIT && !attempt->stand_in && alone->match.n_whole >= 2 &&
      alone->log_odds > STAND_IN_LOG_ODDS) {
    load_surface(evidence->settings, attempt->place.id, TRUE, attempt);
    outcome = try_surface(evidence, &landmarks, attempt);
  }
  if (outcome == NO_FIT && alone->named) {
    attempt->verdict = *alone;
    outcome = NAMED;
  }
  return outcome;
}

/* Traces misread columns that wind round their object. So each wound tag of the model lends its
 * shape, through which the image is read again. */
static Outcome try_wound_surfaces(const Evidence *evidence, Attempt *attempt)
{
  const CtagSettings *settings = evidence->settings;
  Evidence unread = {settings, evidence->expected_id, evidence->traces, evidence->n_traces,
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
    attempt->place = (CtagRunPlace){settings->wound.ids[i / evidence->n_traces],
                                    (settings->columns - evidence->n_traces) / 2};
    load_surface(settings, attempt->place.id, FALSE, attempt);
    if (try_surface(&unread, &landmarks, attempt) == NAMED_AND_POSED)
      return NAMED_AND_POSED;
  }
  return NO_FIT;
}

static void name_finding(guint id, CtagFinding *finding)
{
  finding->named = TRUE;
  finding->tag.id = id;
  finding->tag.confidence = 1 / (1 + exp(-finding->log_odds));
}

static void conclude(const Evidence *evidence, const Attempt *attempt, gboolean posed,
                     CtagFinding *finding)
{
  CtagFitter *fitter = attempt->fitter;
  const CtagPlacement *other_tilt = attempt->starts.n == 2 && !attempt->stand_in
                                        ? &attempt->starts.placements[!attempt->start]
                                        : NULL;
  posed = posed && ctag_fitter_finish(fitter, other_tilt) && explains(evidence, attempt);
  ctag_report_columns(fitter,
                      !posed              ? CTAG_FIT_NONE
                      : attempt->stand_in ? CTAG_FIT_STAND_IN
                                          : CTAG_FIT_TRUE,
                      &attempt->place, evidence->traces, evidence->n_traces, finding);
  if (finding->tag.n_columns == 0)
    return;
  finding->log_odds = attempt->verdict.log_odds;
  name_finding(attempt->place.id, finding);
  if (posed)
    ctag_report_fit(fitter, attempt->stand_in, finding);
  if (posed && !attempt->stand_in)
    return;
  gboolean sized = ctag_settings_give_size(evidence->settings, finding->tag.id);
  finding->hints =
      !sized ? CTAG_HINT_NO_SIZE : CTAG_HINT_POSE_MISFIT | (attempt->flat ? CTAG_HINT_FLAT : 0);
  /* A lock on the stand-in would never try the given surface again. */
  finding->lock.valid &= !sized;
}

/* Clutter rarely gives three columns, or even one reading that is close to a legal code. */
static gboolean is_promising(const Evidence *evidence)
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
static gboolean weigh_traces(Evidence *evidence)
{
  const CtagTracedColumn *traces = evidence->traces, *widest = NULL;
  ctag_read_traces(traces, evidence->n_traces, fabs(evidence->settings->camera.fx),
                   evidence->readings);
  for (guint i = 0; i < evidence->n_traces; i++)
    if (traces[i].whole && (!widest || traces[i].bar.width > widest->bar.width))
      widest = &traces[i];
  if (!widest || (evidence->settings->wound.n == 0 && !is_promising(evidence)))
    return FALSE;
  evidence->look =
      (CtagLook){widest->bar.blur, widest->end_blur, widest->bar.light - widest->bar.dark};
  evidence->seam = ctag_find_seam(traces, evidence->n_traces);
  evidence->needs_seam = traces[evidence->seam.position].past_seam;
  evidence->verdict = ctag_judge(
      evidence->settings, evidence->readings,
      &(CtagExpectation){evidence->expected_id, .seam = evidence->seam, evidence->needs_seam});
  return TRUE;
}

static void clear_finding(CtagFinding *finding)
{
  *finding = (CtagFinding){.tag.columns = finding->tag.columns};
}

void ctag_identify_traces(CtagFitter *fitter, const CtagSettings *settings,
                          const CtagTracedColumn *traces, guint n, guint expected_id,
                          CtagFinding *finding)
{
  clear_finding(finding);
  Evidence evidence = {settings, expected_id, traces, n};
  if (!weigh_traces(&evidence))
    return;
  Attempt attempt;
  attempt.fitter = fitter;
  attempt.flat = FALSE;
  attempt.verdict = evidence.verdict;
  Outcome outcome = settings->wound.n > 0 ? try_wound_surfaces(&evidence, &attempt) : NO_FIT;
  if (outcome == NO_FIT && is_promising(&evidence))
    outcome = run_attempts(&evidence, &attempt);
  if (outcome >= NAMED)
    conclude(&evidence, &attempt, outcome == NAMED_AND_POSED, finding);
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
  if (prediction->smeared && ctag_smear_hold(settings, fitter->luma, prediction, finding)) {
    ctag_report_extent(finding);
    name_finding(id, finding);
    finding->hints = predicted->stand_in ? CTAG_HINT_NO_SIZE : CTAG_HINT_NONE;
    return;
  }
  Evidence evidence = {settings, id};
  Attempt attempt;
  attempt.fitter = fitter;
  attempt.flat = FALSE;
  attempt.place = (CtagRunPlace){id, 0, FALSE};
  load_surface(settings, id, predicted->stand_in, &attempt);
  CtagPlacement placement = {&settings->camera, &attempt.surface, predicted->print,
                             predicted->pose};
  ctag_placement_set_velocity(&placement, &predicted->velocity);
  if (!ctag_fitter_start(fitter, &placement, &predicted->look,
                         attempt.stand_in ? CTAG_GRIP_ANY_HEIGHT : CTAG_GRIP_FIRM) ||
      !ctag_fitter_settle(fitter, CTAG_PASS_SPARSE, TRACKING_REACH, TRUE) ||
      !explains(&evidence, &attempt))
    return;
  Outcome outcome = confirm(&evidence, &attempt);
  if (outcome >= NAMED)
    conclude(&evidence, &attempt, outcome == NAMED_AND_POSED, finding);
}
