#include "detect/identify.h"

#include "detect/report.h"

/* The stand-in for a tag of unknown size, mm; only its proportions matter. */
#define NOMINAL_DIAMETER 30.0
/* A first pose may be this many bar widths off. */
#define FIRST_REACH 0.3
#define TRACKING_REACH 0.55
#define MAX_SETTLING_PASSES 3
/* The chi-square of an outline, per mark, above which the given height is in doubt. */
#define POOR_COST_PER_MARK 8.0
/* For a trace's own reading, when a second look through the pose did not see the same. */
#define UNCONFIRMED_DOUBT 0.02
/* The share of its probes that must agree with a shape that is only a guess. */
#define GUESS_SUPPORT 0.5

typedef struct {
  CtagFitter *fitter;
  const CtagSettings *settings;
  guint expected_id;
  gboolean nominal;
  /* The traces, and what they say alone. */
  const CtagTracedColumn *traces;
  guint n_traces;
  CtagReading readings[CTAG_MAX_COLUMNS];
  CtagVerdict alone;
  const CtagTracedColumn *widest;
  /* The current belief: where the first trace is on the fitter's shape, and on what evidence. */
  CtagRunPlace place;
  CtagVerdict verdict;
  guint n_read_again; /* whole gaps seen through the pose */
  gboolean has_other_tilt;
  Rigid other_tilt;
} Inquiry;

static gboolean has_size(const CtagSettings *settings, guint id)
{
  gdouble base[3], axis[3];
  return settings->diameter > 0 ||
         (settings->model && ctag_model_get_anchor(settings->model, id, base, axis));
}

static void load_shape(Inquiry *inquiry, guint id, gboolean nominal)
{
  const CtagSettings *settings = inquiry->settings;
  CtagFitter *fitter = inquiry->fitter;
  const guint8 *codes = ctag_dictionary_get_codes(settings->dictionary, id, NULL);
  inquiry->nominal = nominal || !has_size(settings, id);
  fitter->free_stretch = inquiry->nominal;
  if (!inquiry->nominal && settings->model &&
      ctag_surface_init_model(&fitter->shape, codes, settings->model, id))
    return;
  gdouble diameter = inquiry->nominal ? NOMINAL_DIAMETER : settings->diameter;
  gdouble height = !inquiry->nominal && settings->tag_height > 0
                       ? settings->tag_height
                       : ctag_default_tag_height(diameter, settings->columns);
  ctag_surface_init_cylinder(&fitter->shape, codes, settings->columns, diameter, height);
}

/* Repeats a sparse pass until the pose stops moving. Only a `named` tag may fit loosely. */
static gboolean settle(CtagFitter *fitter, CtagPass pass, gdouble reach_in_widths, gboolean named)
{
  if (!ctag_fitter_lay_out(fitter))
    return FALSE;
  gdouble reach = reach_in_widths * fitter->bar_width + 0.5;
  for (guint i = 0; i < MAX_SETTLING_PASSES; i++) {
    guint last = fitter->shape.n_columns - 1;
    gboolean shows_seam =
        fitter->shape.closed && fitter->views[0].visible && fitter->views[last].visible;
    fitter->free_scale = fitter->shape.scale != 0 || (shows_seam && !fitter->free_stretch);
    if (!ctag_fitter_pass(fitter, pass, reach) ||
        fitter->excess > ctag_fit_tolerance(fitter, named) * (i == 0 ? 1.5 : 1))
      return FALSE;
    if (pass == CTAG_PASS_ANY_CODE && !named && fitter->support < GUESS_SUPPORT)
      return FALSE;
    if (fitter->moved < 0.6 * reach && reach < 0.35 * fitter->bar_width + 0.6)
      break;
    reach = MIN(reach, MAX(0.7 * fitter->moved, 0.2 * fitter->bar_width + 0.5));
  }
  return ctag_fitter_lay_out(fitter);
}

static void start_from(CtagFitter *fitter, const CtagFit *start)
{
  fitter->shape.stretch = start->extra[CTAG_STRETCH];
  fitter->shape.scale = start->extra[CTAG_SCALE];
  fitter->fit = (CtagFit){.pose = start->pose};
}

/* Loads the shape of the tag at `place` and returns the poses that put it on the outline. */
static guint find_starts(Inquiry *inquiry, const CtagOutline *outline, const CtagRunPlace *place,
                         gboolean nominal, CtagFit starts[2])
{
  CtagFitter *fitter = inquiry->fitter;
  guint columns = inquiry->settings->columns, seam_sides = 0;
  load_shape(inquiry, place->id, nominal);
  for (guint i = 0; i < outline->n; i++) {
    guint column = ctag_place_column(place, outline->marks[i].slot, columns);
    seam_sides |= (column == 0) | (column == columns - 1) << 1;
  }
  fitter->free_scale = seam_sides == 3 && fitter->shape.closed && !inquiry->nominal;
  guint n = ctag_outline_poses(outline, place, fitter, starts);
  if (inquiry->alone.named && !inquiry->nominal &&
      (n == 0 || starts[0].cost > POOR_COST_PER_MARK * outline->n)) {
    /* A tilt can mimic a wrong height well enough to lock on to the wrong edges. */
    CtagFit stretched[2];
    fitter->free_stretch = TRUE;
    guint n_stretched = ctag_outline_poses(outline, place, fitter, stretched);
    fitter->free_stretch = n_stretched > 0 && (n == 0 || stretched[0].cost < starts[0].cost / 2);
    if (fitter->free_stretch) {
      n = n_stretched;
      memcpy(starts, stretched, n * sizeof *starts);
    }
  }
  inquiry->has_other_tilt = n == 2;
  if (n == 2)
    inquiry->other_tilt = starts[1].pose;
  return n;
}

/* Reads every column through the pose; a trace's own reading stands where that finds less. */
static void read_again(Inquiry *inquiry, CtagReading *readings)
{
  ctag_fitter_read(inquiry->fitter, readings);
  inquiry->n_read_again = 0;
  for (guint i = 0; i < inquiry->settings->columns; i++)
    inquiry->n_read_again += readings[i].whole;
  for (guint i = 0; i < inquiry->n_traces; i++) {
    guint column = ctag_place_column(&inquiry->place, i, inquiry->settings->columns);
    const CtagProjectedColumn *view = &inquiry->fitter->views[column];
    CtagReading own = inquiry->readings[i], *reading = &readings[column];
    if (inquiry->place.turned)
      own.centre = 1 - own.centre;
    own.doubt = MAX(own.doubt, UNCONFIRMED_DOUBT);
    if (view->visible)
      ctag_reading_add_doubt(&own, view->facing, inquiry->fitter->side_blur / view->width);
    if (own.seen && view->visible &&
        !ctag_trace_is_astray(view, &inquiry->traces[i], inquiry->fitter->bar_width) &&
        (!reading->seen || (own.whole && !reading->whole)))
      *reading = own;
  }
}

/* Moves the fitter to the tag that the readings name, when that is not the one it assumed. */
static gboolean adopt_match(Inquiry *inquiry)
{
  CtagFitter *fitter = inquiry->fitter;
  CtagRunPlace found = inquiry->verdict.match.place;
  CtagOutline outline;
  CtagFit starts[2];
  ctag_outline_from_fitter(&outline, fitter);
  inquiry->place = (CtagRunPlace){
      found.id, ctag_place_column(&found, inquiry->place.column, inquiry->settings->columns),
      !found.turned != !inquiry->place.turned};
  if (find_starts(inquiry, &outline, &found, FALSE, starts) == 0)
    return FALSE;
  start_from(fitter, &starts[0]);
  return settle(fitter, CTAG_PASS_SPARSE, FIRST_REACH, TRUE);
}

/* With the fitter on the tag: TRUE if the image names it. `posed` says if the fitter is still on
 * it. */
static gboolean verify(Inquiry *inquiry, gboolean *posed)
{
  CtagReading readings[CTAG_MAX_COLUMNS];
  CtagRunPlace assumed = {inquiry->place.id, 0, FALSE};
  read_again(inquiry, readings);
  inquiry->verdict =
      ctag_judge(inquiry->settings, readings,
                 &(CtagExpectation){inquiry->expected_id, &assumed, inquiry->n_traces == 0});
  if (!inquiry->verdict.named)
    return FALSE;
  const CtagRunPlace *found = &inquiry->verdict.match.place;
  *posed =
      (found->id == assumed.id && found->column == 0 && !found->turned) || adopt_match(inquiry);
  return TRUE;
}

typedef enum { NO_FIT, UNREAD, NAMED, NAMED_AND_POSED } Outcome;

/* Puts the fitter on the tag from one starting pose. FALSE if the edges are not there. */
static gboolean try_start(Inquiry *inquiry, const CtagFit *start, gboolean exact)
{
  CtagFitter *fitter = inquiry->fitter;
  fitter->side_blur = inquiry->widest->bar.blur;
  fitter->end_blur = inquiry->widest->end_blur;
  fitter->contrast = inquiry->widest->bar.light - inquiry->widest->bar.dark;
  fitter->excess = fitter->rms = 0;
  start_from(fitter, start);
  if (exact && inquiry->alone.certain)
    return ctag_fitter_lay_out(fitter);
  return settle(fitter, inquiry->alone.certain ? CTAG_PASS_SPARSE : CTAG_PASS_ANY_CODE, FIRST_REACH,
                inquiry->alone.named) &&
         ctag_fit_explains(fitter, &inquiry->place, inquiry->traces, inquiry->n_traces);
}

static Outcome try_shape(Inquiry *inquiry, const CtagOutline *outline, const CtagRunPlace *guess,
                         gboolean nominal)
{
  const CtagVerdict *alone = &inquiry->alone;
  CtagFit starts[2];
  Outcome outcome = NO_FIT;
  guint n = find_starts(inquiry, outline, guess, nominal, starts);
  inquiry->place = *guess;
  for (guint i = 0; i < n; i++) {
    inquiry->other_tilt = starts[n - 1 - i].pose;
    if (!try_start(inquiry, &starts[i], n == 1 && ctag_outline_is_exact(outline, &starts[i])))
      continue;
    /* Only a snug pose reads better than the traces do alone. */
    gboolean snug = inquiry->fitter->excess < ctag_fit_tolerance(inquiry->fitter, FALSE),
             posed = FALSE;
    if (alone->certain || (alone->named && !snug && outcome != UNREAD)) {
      inquiry->verdict = *alone;
      return NAMED_AND_POSED;
    }
    if (!snug)
      continue;
    if (verify(inquiry, &posed))
      return posed ? NAMED_AND_POSED : NAMED;
    /* A shape that fits the sides yet finds fewer gaps is the wrong shape, not a refutation. */
    if (!alone->named || inquiry->n_read_again >= alone->match.n_whole)
      outcome = UNREAD;
  }
  return outcome;
}

static void conclude(Inquiry *inquiry, gboolean posed, CtagFinding *finding)
{
  CtagFitter *fitter = inquiry->fitter;
  posed = posed &&
          ctag_fit_finish(fitter, inquiry->nominal,
                          inquiry->has_other_tilt ? &inquiry->other_tilt : NULL) &&
          ctag_fit_explains(fitter, &inquiry->place, inquiry->traces, inquiry->n_traces);
  ctag_report_columns(fitter,
                      posed ? (inquiry->nominal ? CTAG_FIT_NOMINAL : CTAG_FIT_TRUE) : CTAG_FIT_NONE,
                      &inquiry->place, inquiry->traces, inquiry->n_traces, finding);
  if (finding->tag.n_columns == 0)
    return;
  finding->named = TRUE;
  finding->log_odds = inquiry->verdict.log_odds;
  finding->tag.id = inquiry->place.id;
  finding->tag.confidence = 1 / (1 + exp(-finding->log_odds));
  if (posed)
    ctag_report_pose(fitter, inquiry->nominal, finding);
  if (finding->tag.has_pose)
    return;
  gboolean sized = has_size(inquiry->settings, finding->tag.id);
  finding->hints = sized ? CTAG_HINT_POSE_MISFIT : CTAG_HINT_NO_SIZE;
  /* A lock on the stand-in would never try the given shape again. */
  finding->lock.valid &= !sized;
}

/* Clutter rarely gives three columns, or even one reading that is close to a legal code. */
static gboolean is_promising(const Inquiry *inquiry)
{
  guint seen = 0;
  for (guint i = 0; i < inquiry->n_traces; i++) {
    const CtagTracedColumn *trace = &inquiry->traces[i];
    if (ctag_reading_is_legal(&inquiry->readings[i]) ||
        (trace->whole && (trace->cut[0] || trace->cut[1])))
      return TRUE;
    seen += inquiry->readings[i].seen;
  }
  return seen >= 3;
}

static void clear_finding(CtagFinding *finding)
{
  *finding = (CtagFinding){.tag.columns = finding->tag.columns};
}

static Outcome try_shapes(Inquiry *inquiry)
{
  const CtagVerdict *alone = &inquiry->alone;
  /* So many whole columns leave none for a pose to find. */
  if (!alone->named && alone->log_odds <= 0 &&
      alone->match.n_whole > inquiry->settings->columns / 2)
    return UNREAD;
  /* With no match any place will do, away from the seam: a cylinder is the same all round. */
  CtagRunPlace guess = {inquiry->expected_id != CTAG_NO_ID ? inquiry->expected_id : 0, 1, FALSE};
  guess = alone->match.found ? alone->match.place : guess;
  CtagOutline outline;
  ctag_outline_from_traces(&outline, inquiry->traces, inquiry->n_traces);
  Outcome outcome = try_shape(inquiry, &outline, &guess, FALSE);
  /* The given size may be wrong, but one lone column is more likely clutter. */
  if (outcome == NO_FIT && !inquiry->nominal && alone->match.n_whole >= 2)
    outcome = try_shape(inquiry, &outline, &guess, TRUE);
  if (outcome != NO_FIT || !alone->named)
    return outcome;
  inquiry->verdict = *alone;
  return NAMED;
}

void ctag_identify_traces(CtagFitter *fitter, const CtagSettings *settings,
                          const CtagTracedColumn *traces, guint n, guint expected_id,
                          CtagFinding *finding)
{
  clear_finding(finding);
  Inquiry inquiry = {.fitter = fitter,
                     .settings = settings,
                     .expected_id = expected_id,
                     .traces = traces,
                     .n_traces = n};
  ctag_read_traces(traces, n, fabs(settings->camera.fx), inquiry.readings);
  for (guint i = 0; i < n; i++)
    if (traces[i].whole && (!inquiry.widest || traces[i].bar.width > inquiry.widest->bar.width))
      inquiry.widest = &traces[i];
  if (!inquiry.widest || !is_promising(&inquiry))
    return;
  inquiry.verdict = inquiry.alone =
      ctag_judge(settings, inquiry.readings, &(CtagExpectation){expected_id});
  Outcome outcome = try_shapes(&inquiry);
  if (outcome >= NAMED)
    conclude(&inquiry, outcome == NAMED_AND_POSED, finding);
  else
    finding->hints = ctag_explain_miss(
        settings, inquiry.alone.mirror_matches ? &inquiry.alone : &inquiry.verdict, traces, n);
}

void ctag_identify_locked(CtagFitter *fitter, const CtagSettings *settings, guint id,
                          const CtagLock *predicted, CtagFinding *finding)
{
  clear_finding(finding);
  Inquiry inquiry = {
      .fitter = fitter, .settings = settings, .expected_id = id, .place = {id, 0, FALSE}};
  load_shape(&inquiry, id, predicted->nominal);
  fitter->shape.scale = predicted->scale;
  fitter->shape.stretch = predicted->stretch;
  fitter->free_stretch |= predicted->stretch != 0;
  fitter->side_blur = predicted->side_blur;
  fitter->end_blur = predicted->end_blur;
  fitter->contrast = predicted->contrast;
  fitter->fit = (CtagFit){.pose = predicted->pose};
  gboolean posed = FALSE;
  if (settle(fitter, CTAG_PASS_SPARSE, TRACKING_REACH, TRUE) &&
      ctag_fit_explains(fitter, &inquiry.place, NULL, 0) && verify(&inquiry, &posed))
    conclude(&inquiry, posed, finding);
}
