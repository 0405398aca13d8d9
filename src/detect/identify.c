#include "detect/identify.h"

#include "detect/report.h"
#include "math/statistics.h"

/* Odds of about 150 to 1. Three columns of a full 12c2f dictionary give 33 to 1 at best, because
 * one in 33 random triples is in it; four give 1,000 to 1. */
#define NAMING_LOG_ODDS 5.0

/* Above this, neither a mirror image nor more columns will change the answer. */
#define CERTAIN_LOG_ODDS 9.5
/* The odds against a video being mirrored when the user has not said so, and the reverse. */
#define MIRROR_LOG_ODDS 5.0
/* Bars thinner than this read too vaguely to say that they are unknown, px. */
#define SMALL_BAR_WIDTH 4.0
/* The stand-in for a tag of unknown size, mm; only its proportions matter. */
#define NOMINAL_DIAMETER 30.0
/* A first pose may be this many bar widths off. */
#define FIRST_REACH 0.3
#define TRACKING_REACH 0.55
#define MAX_SETTLING_PASSES 3
/* The chi-square of an outline, per mark, above which the given height is in doubt. */
#define POOR_COST_PER_MARK 8.0
/* For a stripe's own reading, when a second look through the pose did not see the same. */
#define UNCONFIRMED_DOUBT 0.02
/* The share of its probes that must agree with a shape that is only a guess. */
#define GUESS_SUPPORT 0.5

typedef struct {
  CtagFitter *fitter;
  const CtagSettings *settings;
  guint expected_id;
  gboolean nominal;
  /* The stripes, and what they say alone. */
  const CtagStripe *stripes;
  guint n_stripes;
  CtagReading readings[CTAG_MAX_COLUMNS];
  gdouble side_blur, end_blur, contrast;
  /* The current belief: where the first stripe is on the fitter's shape. */
  CtagRunPlace place;
  CtagMatch match;
  gdouble log_odds;
  guint n_read_alone, n_read_again; /* whole gaps */
  gboolean named_alone, certain_alone;
  gboolean mirror_matches;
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
      ctag_shape_init_model(&fitter->shape, codes, settings->model, id))
    return;
  gdouble diameter = inquiry->nominal ? NOMINAL_DIAMETER : settings->diameter;
  gdouble height = !inquiry->nominal && settings->tag_height > 0
                       ? settings->tag_height
                       : ctag_default_tag_height(diameter, settings->columns);
  ctag_shape_init_cylinder(&fitter->shape, codes, settings->columns, diameter, height);
}

/* Decodes, and says whether the evidence is enough to name the tag. */
static gboolean judge(Inquiry *inquiry, const CtagReading *readings, const CtagRunPlace *favourite)
{
  const CtagSettings *settings = inquiry->settings;
  guint count = ctag_dictionary_get_count(settings->dictionary);
  CtagMatch match = inquiry->match = ctag_decode(settings, readings, favourite);
  gboolean expected = match.found && match.place.id == inquiry->expected_id;
  inquiry->log_odds = ctag_match_log_odds(&match, settings, count);
  if (inquiry->log_odds < CERTAIN_LOG_ODDS && !expected && match.n_whole > settings->field) {
    CtagMatch mirrored = ctag_decode_mirrored(settings, readings);
    inquiry->mirror_matches =
        ctag_match_log_odds(&mirrored, settings, count) > MAX(NAMING_LOG_ODDS, inquiry->log_odds);
    match.rival_score = MAX(match.rival_score, mirrored.score - MIRROR_LOG_ODDS);
    inquiry->log_odds = ctag_match_log_odds(&match, settings, count);
  }
  if (!expected && ctag_readings_form_a_band(readings, settings->columns))
    inquiry->log_odds = MIN(inquiry->log_odds, 0);
  /* A tracked tag has even odds of being itself, so two columns keep it. Unless it is also at the
   * expected turn, it could be at any, either way up. */
  gboolean in_place = favourite && inquiry->n_stripes == 0 &&
                      match.place.column == favourite->column && !match.place.turned;
  gdouble keeping_odds =
      expected ? match.score - (in_place ? 0 : log(2.0 * settings->columns)) : -INFINITY;
  inquiry->log_odds = MAX(inquiry->log_odds, keeping_odds);
  return inquiry->log_odds > NAMING_LOG_ODDS;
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
  if (inquiry->named_alone && !inquiry->nominal &&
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

/* Reads every column through the pose; a stripe's own reading stands where that finds less. */
static void read_again(Inquiry *inquiry, CtagReading *readings)
{
  ctag_fitter_read(inquiry->fitter, readings);
  inquiry->n_read_again = 0;
  for (guint i = 0; i < inquiry->settings->columns; i++)
    inquiry->n_read_again += readings[i].whole;
  for (guint i = 0; i < inquiry->n_stripes; i++) {
    guint column = ctag_place_column(&inquiry->place, i, inquiry->settings->columns);
    const CtagColumnView *view = &inquiry->fitter->views[column];
    CtagReading own = inquiry->readings[i], *reading = &readings[column];
    if (inquiry->place.turned)
      own.centre = 1 - own.centre;
    own.doubt = MAX(own.doubt, UNCONFIRMED_DOUBT);
    if (view->visible)
      ctag_reading_add_doubt(&own, view->facing, inquiry->fitter->side_blur / view->width);
    if (own.seen && view->visible &&
        !ctag_stripe_is_astray(view, &inquiry->stripes[i], inquiry->fitter->bar_width) &&
        (!reading->seen || (own.whole && !reading->whole)))
      *reading = own;
  }
}

/* Moves the fitter to the tag that the readings name, when that is not the one it assumed. */
static gboolean adopt_match(Inquiry *inquiry)
{
  CtagFitter *fitter = inquiry->fitter;
  CtagRunPlace found = inquiry->match.place;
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
  if (!judge(inquiry, readings, &assumed))
    return FALSE;
  const CtagRunPlace *found = &inquiry->match.place;
  *posed =
      (found->id == assumed.id && found->column == 0 && !found->turned) || adopt_match(inquiry);
  return TRUE;
}

typedef enum { NO_FIT, UNREAD, NAMED, NAMED_AND_POSED } Outcome;

static Outcome try_shape(Inquiry *inquiry, const CtagOutline *outline, const CtagRunPlace *guess,
                         gboolean nominal)
{
  CtagFitter *fitter = inquiry->fitter;
  CtagFit starts[2];
  Outcome outcome = NO_FIT;
  guint n = find_starts(inquiry, outline, guess, nominal, starts);
  for (guint i = 0; i < n; i++) {
    inquiry->place = *guess;
    inquiry->other_tilt = starts[n - 1 - i].pose;

    fitter->side_blur = inquiry->side_blur;
    fitter->end_blur = inquiry->end_blur;
    fitter->contrast = inquiry->contrast;
    start_from(fitter, &starts[i]);
    if (inquiry->certain_alone && n == 1 && ctag_outline_is_exact(outline, &starts[i]) &&
        ctag_fitter_lay_out(fitter)) {
      fitter->excess = fitter->rms = 0;
      return NAMED_AND_POSED;
    }
    if (!settle(fitter, inquiry->certain_alone ? CTAG_PASS_SPARSE : CTAG_PASS_ANY_CODE, FIRST_REACH,
                inquiry->named_alone) ||
        !ctag_fit_explains(fitter, guess, inquiry->stripes, inquiry->n_stripes))
      continue;
    /* Only a snug pose reads better than the stripes do alone. */
    gboolean snug = fitter->excess < ctag_fit_tolerance(fitter, FALSE);
    if (inquiry->certain_alone || (inquiry->named_alone && !snug))
      return NAMED_AND_POSED;
    if (!snug)
      continue;
    gboolean posed = FALSE;
    if (verify(inquiry, &posed))
      return posed ? NAMED_AND_POSED : NAMED;
    /* A shape that fits the sides yet finds fewer gaps is the wrong shape, not a refutation. */
    if (!inquiry->named_alone || inquiry->n_read_again >= inquiry->n_read_alone)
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
          ctag_fit_explains(fitter, &inquiry->place, inquiry->stripes, inquiry->n_stripes);
  /* Corners measured through a shape are only as good as its fit. */
  gboolean prefer_stripes =
      !posed || fitter->rms > (inquiry->nominal ? 0.3 : 0.7) * ctag_fit_tolerance(fitter, FALSE);
  CtagStripe stripes[CTAG_MAX_COLUMNS];
  gdouble ink_spread = posed ? fitter->fit.extra[CTAG_END_BIAS] : 0;
  for (guint i = 0; i < inquiry->n_stripes; i++) {
    stripes[i] = inquiry->stripes[i];
    if (prefer_stripes)
      ctag_stripe_polish(fitter->luma, &stripes[i]);
  }
  if (prefer_stripes)
    ink_spread =
        ctag_read_stripes(stripes, inquiry->n_stripes, fabs(fitter->camera->fx), inquiry->readings);
  ctag_report_columns(posed ? fitter : NULL, &inquiry->place, inquiry->settings->columns, stripes,
                      inquiry->n_stripes, prefer_stripes, ink_spread, finding);
  if (finding->tag.n_columns == 0)
    return;
  finding->named = TRUE;
  finding->log_odds = inquiry->log_odds;
  finding->tag.id = inquiry->place.id;
  finding->tag.confidence = 1 / (1 + exp(-inquiry->log_odds));
  if (posed)
    ctag_report_pose(fitter, inquiry->nominal, finding);
  if (!finding->tag.has_pose)
    finding->hints =
        has_size(inquiry->settings, finding->tag.id) ? CTAG_HINT_POSE_MISFIT : CTAG_HINT_NO_SIZE;
}

static CtagHints explain_miss(const Inquiry *inquiry)
{
  /* The median, because thin bars merge in pairs and with the background. */
  gdouble widths[CTAG_MAX_COLUMNS];
  for (guint i = 0; i < inquiry->n_stripes; i++)
    widths[i] = inquiry->stripes[i].bar.width;
  gdouble bar_width = ctag_median(widths, inquiry->n_stripes);
  if (inquiry->mirror_matches)
    return CTAG_HINT_MIRRORED;
  if (bar_width < SMALL_BAR_WIDTH)
    return inquiry->match.n_whole >= 2 ? CTAG_HINT_TOO_SMALL : CTAG_HINT_NONE;
  return inquiry->match.n_whole > inquiry->settings->field && inquiry->log_odds < 0
             ? CTAG_HINT_UNKNOWN_BARS
             : CTAG_HINT_NONE;
}

/* Clutter rarely gives three columns, or even one reading that is close to a legal code. */
static gboolean is_promising(const Inquiry *inquiry)
{
  guint seen = 0;
  for (guint i = 0; i < inquiry->n_stripes; i++) {
    const CtagStripe *stripe = &inquiry->stripes[i];
    if (ctag_reading_is_legal(&inquiry->readings[i]) ||
        (stripe->whole && (stripe->cut[0] || stripe->cut[1])))
      return TRUE;
    seen += inquiry->readings[i].seen;
  }
  return seen >= 3;
}

static void clear_finding(CtagFinding *finding)
{
  *finding = (CtagFinding){.tag.columns = finding->tag.columns};
}

void ctag_identify_stripes(CtagFitter *fitter, const CtagSettings *settings,
                           const CtagStripe *stripes, guint n, guint expected_id,
                           CtagFinding *finding)
{
  clear_finding(finding);
  Inquiry inquiry = {.fitter = fitter,
                     .settings = settings,
                     .expected_id = expected_id,
                     .stripes = stripes,
                     .n_stripes = n};
  ctag_read_stripes(stripes, n, fabs(settings->view.fx), inquiry.readings);
  gdouble widest = 0;
  for (guint i = 0; i < n; i++) {
    if (stripes[i].whole && stripes[i].bar.width > widest) {
      widest = stripes[i].bar.width;
      inquiry.side_blur = stripes[i].bar.blur;
      inquiry.end_blur = stripes[i].end_blur;
      inquiry.contrast = stripes[i].bar.light - stripes[i].bar.dark;
    }
  }
  if (!is_promising(&inquiry))
    return;
  inquiry.named_alone = judge(&inquiry, inquiry.readings, NULL);
  inquiry.n_read_alone = inquiry.match.n_whole;
  inquiry.certain_alone = inquiry.log_odds > CERTAIN_LOG_ODDS;
  gdouble log_odds_alone = inquiry.log_odds;
  CtagRunPlace guess = inquiry.match.found
                           ? inquiry.match.place
                           : (CtagRunPlace){expected_id != CTAG_NO_ID ? expected_id : 0, 1, FALSE};

  /* So many whole columns leave none for a pose to find. */
  if (!inquiry.named_alone && inquiry.log_odds < 0 &&
      inquiry.n_read_alone > settings->columns / 2) {
    finding->hints = explain_miss(&inquiry);
    return;
  }

  CtagOutline outline;
  ctag_outline_from_stripes(&outline, stripes, n);
  Outcome outcome = try_shape(&inquiry, &outline, &guess, FALSE);
  /* The given size may be wrong, but one lone column is more likely clutter. */
  if (outcome == NO_FIT && !inquiry.nominal && inquiry.n_read_alone >= 2)
    outcome = try_shape(&inquiry, &outline, &guess, TRUE);
  if (outcome == NO_FIT && inquiry.named_alone) {
    inquiry.place = guess;
    inquiry.log_odds = log_odds_alone;
    outcome = NAMED;
  }
  if (outcome >= NAMED)
    conclude(&inquiry, outcome == NAMED_AND_POSED, finding);
  else
    finding->hints = explain_miss(&inquiry);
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
