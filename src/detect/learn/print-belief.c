#include "detect/learn/print-belief.h"

static const gdouble paper_chance[CTAG_N_PAPERS] = {0.5, 0.35, 0.15};
/* A model has usually been measured on the object itself, and a diameter has not seen the print. */
#define TRUST_IN_DIAMETER 7.0
#define TRUST_IN_MODEL 14.0
/* The furthest that one update moves the logarithm of the focal length, or any flaw. */
#define LONGEST_FOCAL_STEP 0.3
#define LONGEST_FLAW_STEP 0.1
/* No print is believed to have larger flaws than these, whatever a bad frame says. */
static const gdouble largest_flaws[CTAG_N_FLAWS] = {0.9, 0.8, 0.7, 0.3, 0.3, 0.4, 0.5};
/* Beyond these, by so many standard deviations, the diameter is no ruler: either it or the height
 * is wrong, or the object is no cylinder. */
static const gdouble tolerable_flaws[CTAG_N_FLAWS] = {[CTAG_FLAW_STRETCH] = 0.1,
                                                      [CTAG_FLAW_OVAL_X] = 0.08,
                                                      [CTAG_FLAW_OVAL_XY] = 0.08,
                                                      [CTAG_FLAW_TAPER] = 0.1};
#define CLEAR_SIGMAS 1.0

static void forget_decisions(CtagPrintBelief *print)
{
  print->posterior = (CtagPosterior){
      CTAG_NO_KIND, CTAG_NO_KIND, print->surface.from_model ? TRUST_IN_MODEL : TRUST_IN_DIAMETER};
  print->paper = CTAG_PAPER_SMOOTH;
  g_clear_pointer(&print->remainder, g_free);
  print->n_admitted = print->keyframes.n;
  print->n_reviewed = print->n_dissents = 0;
  print->is_outdated = print->keyframes.n > 0;
}

CtagPrintBelief *ctag_print_belief_new(const CtagSettings *settings, guint id,
                                       gboolean with_remainder)
{
  /* Most of the surface is room for columns that a tag rarely has. */
  CtagPrintBelief *print = g_new(CtagPrintBelief, 1);
  memset(print, 0, offsetof(CtagPrintBelief, surface));
  print->id = id;
  ctag_surface_init_given(&print->surface, settings, id);
  ctag_keyframes_init(&print->keyframes,
                      with_remainder ? CTAG_N_TERMS * print->surface.n_columns : 0);
  forget_decisions(print);
  return print;
}

void ctag_print_belief_free(CtagPrintBelief *print)
{
  ctag_keyframes_clear(&print->keyframes);
  g_free(print->remainder);
  g_free(print);
}

void ctag_print_belief_restart(CtagPrintBelief *print, guint n_kept)
{
  while (print->keyframes.n > n_kept)
    ctag_keyframes_remove(&print->keyframes, 0);
  if (n_kept == 0)
    print->print = (CtagPrint){0};
  forget_decisions(print);
}

/* The keyframes' equations with the terms of one kind of paper eliminated. */
typedef struct {
  CtagNormal all; /* owns its memory; empty for smooth paper */
  CtagNormal lasting;
  gdouble storage[CTAG_NORMAL_SIZE(CTAG_N_LASTING)];
} Marginal;

static void marginal_clear(Marginal *marginal)
{
  g_free(marginal->all.matrix);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Marginal, marginal_clear)

static gboolean eliminate_terms(const CtagPrintBelief *print, CtagPaper paper, Marginal *marginal)
{
  const CtagKeyframes *keyframes = &print->keyframes;
  if (paper == CTAG_PAPER_SMOOTH) {
    marginal->lasting = ctag_keyframes_lasting(keyframes, NULL, marginal->storage);
    ctag_temper(&marginal->lasting, keyframes->n);
    return TRUE;
  }
  CtagNormal *all = &marginal->all;
  *all = ctag_normal_copy(g_new(gdouble, CTAG_NORMAL_SIZE(keyframes->sum.n)), &keyframes->sum);
  gdouble volume = ctag_remainder_add_prior(all, print->surface.n_columns, paper);
  if (!ctag_normal_eliminate(all, keyframes->n_terms))
    return FALSE;
  marginal->lasting = ctag_normal_new(marginal->storage, CTAG_N_LASTING);
  ctag_normal_add_part(&marginal->lasting, all, NULL, 1);
  marginal->lasting.cost += volume + ctag_normal_log_determinant(all);
  ctag_temper(&marginal->lasting, keyframes->n);
  return TRUE;
}

static CtagPaper choose_paper(const CtagPrintBelief *print, const CtagTestimony *others,
                              const CtagOptics *optics)
{
  CtagPaper best = print->paper;
  gdouble least = INFINITY;
  for (CtagPaper paper = 0; paper < CTAG_N_PAPERS; paper++) {
    g_auto(Marginal) marginal = {0};
    if (!eliminate_terms(print, paper, &marginal))
      continue;
    gdouble surprise = ctag_weigh_evidence(&marginal.lasting, others, optics, NULL) -
                       2 * log(paper_chance[paper]) - (paper == print->paper ? CTAG_LOYALTY : 0);
    /* Paper that is no likelier for being wavy is not rough either. */
    if (!(surprise < least) && paper > print->paper)
      break;
    if (surprise < least) {
      least = surprise;
      best = paper;
    }
  }
  return best;
}

static void step_toward_posterior(CtagPrintBelief *print, CtagOptics *optics)
{
  const CtagPosterior *goal = &print->posterior;
  gdouble *flaws = print->print.flaws,
          steps = fabs(goal->optics[CTAG_OPTIC_FOCAL] - optics->values[CTAG_OPTIC_FOCAL]) /
                  LONGEST_FOCAL_STEP;
  for (guint i = 0; i < CTAG_N_FLAWS; i++)
    steps = MAX(steps, fabs(goal->flaws[i] - flaws[i]) / LONGEST_FLAW_STEP);
  gdouble left = 1 - 1 / MAX(steps, 1);
  for (guint i = 0; i < CTAG_N_FLAWS; i++)
    flaws[i] = CLAMP(goal->flaws[i] + left * (flaws[i] - goal->flaws[i]), -largest_flaws[i],
                     largest_flaws[i]);
  for (guint i = 0; i < CTAG_N_OPTICS; i++)
    print->optics[i] = goal->optics[i] + left * (optics->values[i] - goal->optics[i]);
  ctag_optics_set_values(optics, print->optics);
  ctag_optics_set_doubt(optics, goal->optics_doubt);
}

static void find_remainder(CtagPrintBelief *print, const CtagNormal *all)
{
  gsize n = print->keyframes.n_terms;
  print->remainder = g_new(gdouble, n * (1 + CTAG_N_LASTING + n));
  print->remainder_by_lasting = print->remainder + n;
  print->remainder_doubt = print->remainder_by_lasting + n * CTAG_N_LASTING;
  /* The substitution reads what lasts from just past the terms. */
  memcpy(print->remainder + n, print->print.flaws, sizeof print->print.flaws);
  memcpy(print->remainder + n + CTAG_N_FLAWS, print->optics, sizeof print->optics);
  ctag_normal_substitute(all, print->remainder);
  for (guint k = 0; k < CTAG_N_LASTING; k++)
    ctag_normal_sensitivity(all, print->keyframes.n_terms + k, print->remainder_by_lasting + k * n);
  ctag_normal_covariance(all, 0, print->keyframes.n_terms, print->remainder_doubt);
}

void ctag_print_belief_update(CtagPrintBelief *print, const CtagTestimony *others, gboolean review,
                              CtagOptics *optics)
{
  print->is_outdated = FALSE;
  CtagPaper paper = review ? choose_paper(print, others, optics) : print->paper;
  g_auto(Marginal) marginal = {0};
  print->posterior.optics_kind = optics->kind;
  if (!eliminate_terms(print, paper, &marginal) ||
      isinf(ctag_weigh_evidence(&marginal.lasting, others, optics, &print->posterior)))
    return;
  optics->kind = print->posterior.optics_kind;
  step_toward_posterior(print, optics);
  print->paper = paper;
  g_clear_pointer(&print->remainder, g_free);
  if (paper != CTAG_PAPER_SMOOTH)
    find_remainder(print, &marginal.all);
}

void ctag_print_belief_follow(CtagPrintBelief *print, const CtagOptics *optics)
{
  gdouble change[CTAG_N_LASTING] = {0};
  for (guint k = 0; k < CTAG_N_OPTICS; k++) {
    change[CTAG_N_FLAWS + k] = optics->values[k] - print->optics[k];
    for (guint i = 0; i < CTAG_N_FLAWS; i++)
      change[i] += change[CTAG_N_FLAWS + k] * print->posterior.flaws_by_optic[k][i];
  }
  memcpy(print->optics, optics->values, sizeof print->optics);
  for (guint i = 0; i < CTAG_N_FLAWS; i++)
    print->print.flaws[i] =
        CLAMP(print->print.flaws[i] + change[i], -largest_flaws[i], largest_flaws[i]);
  gsize n = print->remainder ? print->keyframes.n_terms : 0;
  for (gsize k = 0; k < CTAG_N_LASTING; k++)
    for (gsize i = 0; i < n && change[k] != 0; i++)
      print->remainder[i] += change[k] * print->remainder_by_lasting[k * n + i];
}

gboolean ctag_print_belief_is_sure(const CtagPrintBelief *print)
{
  gdouble variances = 0;
  for (guint i = 0; i < CTAG_N_FLAWS; i++)
    variances += print->posterior.flaw_doubt[i * CTAG_N_FLAWS + i];
  return variances == 0;
}

gboolean ctag_is_sure_of_all(const CtagPrintBelief *print, const CtagOptics *optics)
{
  gboolean sure = !print->remainder && ctag_print_belief_is_sure(print);
  for (guint k = 0; k < CTAG_N_OPTICS; k++)
    sure &= optics->errors[k][k] == 0;
  return sure;
}

gdouble ctag_print_belief_sigma(const CtagPrintBelief *print, const CtagOptics *optics,
                                CtagFlaw flaw)
{
  gdouble variance = print->posterior.flaw_doubt[flaw * CTAG_N_FLAWS + flaw];
  for (guint error = 0; error < CTAG_N_OPTICS; error++) {
    gdouble change = 0;
    for (guint k = error; k < CTAG_N_OPTICS; k++)
      change += optics->errors[error][k] * print->posterior.flaws_by_optic[k][flaw];
    variance += square(change);
  }
  return sqrt(variance);
}

gboolean ctag_print_belief_is_misshapen(const CtagPrintBelief *print, const CtagOptics *optics)
{
  for (CtagFlaw flaw = 0; flaw < CTAG_N_FLAWS; flaw++) {
    gdouble excess = fabs(print->print.flaws[flaw]) - tolerable_flaws[flaw];
    if (tolerable_flaws[flaw] > 0 && excess > 0 &&
        excess > CLEAR_SIGMAS * ctag_print_belief_sigma(print, optics, flaw))
      return TRUE;
  }
  return FALSE;
}
