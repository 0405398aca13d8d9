#include "estimate/focus.h"

/* Focus changes the focal length by about this share at a time, and by this over its range. */
#define REFOCUS_SIGMA 0.02
#define FOCUS_RANGE_SIGMA 0.04
/* -2 ln of the chance that it has done so among the newest keyframes, and the same for a lens that
 * has done so lately. */
#define FIRST_SURPRISE 6.0
#define NEXT_SURPRISE 4.0
#define MOST_RECENT 32
/* A change less likely than this adds nothing to the doubt: a covariance promises 95%. */
#define LEAST_CHANCE 0.05
/* A lens that has changed may have moved again unnoticed, by this share of that change. The doubt
 * fades by the second share with each keyframe, and is forgotten below the third. */
#define DRIFT_SHARE 0.4
#define DRIFT_FADING 0.02
#define LEAST_DRIFT 0.001
/* Each older keyframe gets a focal length of its own, so far from the present one that even all of
 * them together say little of that. */
#define SLACK 0.15

#define FOCAL (CTAG_N_FLAWS + CTAG_OPTIC_FOCAL)

/* That the focal length changed just before the `n` newest keyframes. */
typedef struct {
  guint n;
  gdouble change, variance; /* of its logarithm */
  gdouble gain;             /* by which that lowers -2 ln of their chance */
} Refocus;

/* With all else held. */
static Refocus weigh_roughly(const CtagViews *recent, const CtagPrintBelief *print)
{
  const gdouble *row = recent->sum.matrix + (gsize)FOCAL * CTAG_N_LASTING;
  gdouble pull = recent->sum.gradient[FOCAL] - ctag_dot(row, print->print.flaws, CTAG_N_FLAWS);
  for (gsize k = 0; k < CTAG_N_OPTICS; k++)
    pull -= recent->sum.matrix[(CTAG_N_FLAWS + k) * CTAG_N_LASTING + FOCAL] * print->optics[k];
  gdouble variance = 1 / (row[FOCAL] + 1 / square(REFOCUS_SIGMA));
  return (Refocus){.n = recent->n,
                   .change = pull * variance,
                   .variance = variance,
                   .gain = square(pull) * variance + log(variance / square(REFOCUS_SIGMA))};
}
G_STATIC_ASSERT(CTAG_OPTIC_FOCAL == 0); /* so that its column lies below the diagonal */

static Refocus find_likeliest(const CtagPrintBelief *print)
{
  const CtagKeyframes *keyframes = &print->keyframes;
  Refocus best = {.gain = -INFINITY};
  CtagViews recent;
  ctag_views_init(&recent, NULL);
  for (guint i = keyframes->n - 1;
       i > 0 && recent.n < MOST_RECENT && keyframes->items[i - 1]->focal_slack == 0; i--) {
    ctag_views_add(&recent, print, keyframes->items[i], 1);
    Refocus refocus = weigh_roughly(&recent, print);
    best = refocus.gain > best.gain ? refocus : best;
  }
  return best;
}

/* The gain when the print and the other optics give way too. An error that all views have in common
 * is the same before and after, so here it is an unknown of its own, and the views count in full.
 */
static gdouble weigh_fully(const CtagMemory *memory, const CtagPrintBelief *print, guint n_recent)
{
  CtagOpticsInformation others = ctag_memory_others(memory, print);
  /* A lens that is being learnt has its views close together, and neighbours err alike. */
  gdouble weight =
      memory->optics.lenses[memory->optics.lens].holds ? 1 : 1 / ctag_memory_lens_density(memory);
  gdouble surprise[2];
  for (guint has_changed = 0; has_changed < 2; has_changed++) {
    CtagViews all, recent;
    ctag_views_init(&all, print);
    ctag_views_init(&recent, NULL);
    gdouble common_sigma =
        sqrt(CTAG_COMMON_SHARE * all.n / (all.sum.matrix[FOCAL * CTAG_N_LASTING + FOCAL] + 1));
    while (recent.n < n_recent) {
      const CtagKeyframe *keyframe = print->keyframes.items[all.n - 1];
      ctag_views_add(&recent, print, keyframe, 1);
      ctag_views_add(&all, print, keyframe, -1);
    }
    surprise[has_changed] =
        has_changed ? ctag_normal_loosen(&recent.sum, FOCAL, REFOCUS_SIGMA * sqrt(weight)) : 0;
    ctag_normal_add_part(&all.sum, &recent.sum, NULL, 1);
    ctag_normal_scale(&all.sum, weight);
    surprise[has_changed] += ctag_normal_loosen(&all.sum, FOCAL, common_sigma);
    surprise[has_changed] +=
        ctag_weigh_evidence(&all.sum, &others, &print->surface, &memory->optics, NULL);
  }
  return surprise[0] - surprise[1];
}

static void loosen_before(CtagMemory *memory, guint64 frame)
{
  GHashTableIter prints;
  CtagPrintBelief *print;
  memory->information = (CtagOpticsInformation){0};
  g_hash_table_iter_init(&prints, memory->prints);
  while (g_hash_table_iter_next(&prints, NULL, (gpointer *)&print)) {
    for (guint i = 0; i < print->keyframes.n && print->keyframes.items[i]->frame < frame; i++)
      ctag_keyframes_loosen(&print->keyframes, i, SLACK);
    CtagNormal information = ctag_optics_information_normal(&print->posterior.information);
    ctag_normal_loosen(&information, CTAG_OPTIC_FOCAL, REFOCUS_SIGMA);
    ctag_optics_information_add(&memory->information, &print->posterior.information, 1);
    print->is_outdated = TRUE;
  }
}

void ctag_check_focus(CtagMemory *memory, CtagPrintBelief *print)
{
  CtagOptics *optics = &memory->optics;
  optics->drift *= optics->drift > LEAST_DRIFT ? 1 - DRIFT_FADING / memory->in_view->len : 0;
  optics->suspected_drift = 0;
  Refocus refocus = find_likeliest(print);
  gdouble surprise = optics->drift > 0 ? NEXT_SURPRISE : FIRST_SURPRISE,
          least_gain = surprise + 2 * log(LEAST_CHANCE / (1 - LEAST_CHANCE));
  if (refocus.gain < MAX(least_gain, 1))
    return;
  gdouble gain = weigh_fully(memory, print, refocus.n);
  if (gain > surprise + CTAG_HYSTERESIS / 2) {
    loosen_before(memory, print->keyframes.items[print->keyframes.n - refocus.n]->frame);
    ctag_optics_allow_refocus(optics, FOCUS_RANGE_SIGMA);
    optics->drift = MAX(optics->drift, DRIFT_SHARE * fabs(refocus.change));
  } else if (gain > MAX(least_gain, 1)) {
    optics->suspected_drift =
        sqrt((square(refocus.change) + refocus.variance) / (1 + exp((surprise - gain) / 2)));
  }
}
