#include "estimate/print-belief.h"

#include "math/linear.h"

static const gdouble paper_chance[CTAG_N_PAPERS] = {0.5, 0.35, 0.15};
/* The furthest that one update moves the logarithm of the focal length, or any flaw. */
#define LONGEST_FOCAL_STEP 0.3
#define LONGEST_FLAW_STEP 0.1
/* No print is believed to have larger flaws than these, whatever a bad frame says. */
static const gdouble largest_flaws[] = {
    [CTAG_FLAW_SCALE] = 0.9,  [CTAG_FLAW_STRETCH] = 0.8, [CTAG_FLAW_SKEW] = 0.7,
    [CTAG_FLAW_OVAL_X] = 0.3, [CTAG_FLAW_OVAL_XY] = 0.3, [CTAG_FLAW_TAPER] = 0.4,
    [CTAG_FLAW_SAG] = 0.5};
G_STATIC_ASSERT(G_N_ELEMENTS(largest_flaws) == CTAG_N_FLAWS);
/* Beyond these, by so many standard deviations, the diameter is no ruler: either it or the height
 * is wrong, or the object is no cylinder. */
static const gdouble tolerable_flaws[CTAG_N_FLAWS] = {[CTAG_FLAW_STRETCH] = 0.1,
                                                      [CTAG_FLAW_OVAL_X] = 0.08,
                                                      [CTAG_FLAW_OVAL_XY] = 0.08,
                                                      [CTAG_FLAW_TAPER] = 0.1};
#define CLEAR_SIGMAS 1.0
/* A print that covers less of the way round than this lies flat, as the mat's tags do. */
#define FLAT_SHARE 0.25

static void forget_decisions(CtagPrintBelief *print)
{
  print->posterior = (CtagPosterior){.print = CTAG_PRINT_UNDECIDED};
  print->paper = CTAG_PAPER_SMOOTH;
  g_clear_pointer(&print->remainder, g_free);
  print->n_admitted = print->keyframes.n;
  print->n_reviewed = print->n_outliers = 0;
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
  print->print = ctag_surface_given_print(&print->surface);
  ctag_keyframes_init(&print->keyframes, with_remainder && !print->surface.is_page
                                             ? CTAG_N_TERMS * print->surface.n_columns
                                             : 0);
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
    print->print = ctag_surface_given_print(&print->surface);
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

static CtagPaper choose_paper(const CtagPrintBelief *print, const CtagOpticsInformation *others,
                              const CtagOptics *optics)
{
  CtagPaper best = print->paper;
  gdouble least = INFINITY;
  for (CtagPaper paper = 0; paper < CTAG_N_PAPERS; paper++) {
    g_auto(Marginal) marginal = {0};
    if (!eliminate_terms(print, paper, &marginal))
      continue;
    gdouble surprise =
        ctag_weigh_evidence(&marginal.lasting, others, &print->surface, optics, NULL) -
        2 * log(paper_chance[paper]) - (paper == print->paper ? CTAG_HYSTERESIS : 0);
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

/* Of a sum of the flaws, each times its weight. */
static gdouble variance_of(const CtagPrintBelief *print, const CtagOptics *optics,
                           const gdouble weights[CTAG_N_FLAWS])
{
  gdouble variance = 0, by_optic[CTAG_N_OPTICS];
  for (gsize i = 0; i < CTAG_N_FLAWS; i++)
    variance += weights[i] *
                ctag_dot(print->posterior.flaw_doubt + i * CTAG_N_FLAWS, weights, CTAG_N_FLAWS);
  for (guint k = 0; k < CTAG_N_OPTICS; k++)
    by_optic[k] = ctag_dot(print->posterior.flaws_by_optic[k], weights, CTAG_N_FLAWS);
  for (guint k = 0; k < CTAG_N_OPTICS; k++)
    variance += square(ctag_dot(optics->errors[k], by_optic, CTAG_N_OPTICS));
  return variance;
}

static void update_size(CtagPrintBelief *print, const CtagOptics *optics)
{
  static const gdouble height[CTAG_N_FLAWS] = {[CTAG_FLAW_SCALE] = 1, [CTAG_FLAW_STRETCH] = 1};
  const CtagSurface *surface = &print->surface;
  CtagPrintEvidence seen = {.flaws = print->print.flaws,
                            .height_variance = variance_of(print, optics, height),
                            .unbent_chance = print->posterior.unbent_chance,
                            .is_as_given = print->posterior.print == CTAG_PRINT_AS_GIVEN};
  if (print->remainder)
    seen.unevenness = ctag_remainder_unevenness(print->remainder, surface->n_columns) * 2 * G_PI *
                      surface->ink_share;
  ctag_size_update(&print->size, surface, &seen);
}

/* In one view, a shape that no prior describes, such as a conical sleeve, can pass for another
 * lens. So the given lens keeps a chance, which each view halves. */
static void doubt_the_contradiction(CtagPosterior *posterior, guint n_views)
{
  gdouble chance = ldexp(1, -(gint)n_views);
  for (guint i = 0; i < CTAG_OPTIC_READOUT_X; i++)
    for (guint j = 0; j < CTAG_OPTIC_READOUT_X; j++)
      posterior->optics_doubt[i * CTAG_N_OPTICS + j] +=
          chance * posterior->optics[i] * posterior->optics[j];
}

gboolean ctag_flaws_are_plausible(const CtagSurface *surface, const gdouble flaws[CTAG_N_FLAWS])
{
  gboolean are_plausible = 1 + flaws[CTAG_FLAW_SCALE] > FLAT_SHARE;
  for (CtagFlaw flaw = 0; flaw < CTAG_N_FLAWS; flaw++)
    are_plausible &= tolerable_flaws[flaw] == 0 ||
                     fabs(flaws[flaw] - surface->wrapping.flaws[flaw]) < tolerable_flaws[flaw];
  return are_plausible;
}

/* Leaves equations that take the optics as they are, and say nothing of them. */
static void hold_optics(const CtagOptics *optics, CtagNormal *lasting)
{
  gdouble values[CTAG_N_LASTING] = {0};
  memcpy(values + CTAG_N_FLAWS, optics->values, sizeof optics->values);
  ctag_normal_shift(lasting, values);
  for (gsize i = CTAG_N_FLAWS; i < CTAG_N_LASTING; i++) {
    memset(lasting->matrix + i * CTAG_N_LASTING, 0, CTAG_N_LASTING * sizeof(gdouble));
    lasting->gradient[i] = 0;
  }
}

/* What the flaws cannot describe of another shape would be blamed on the lens, and so spoil the
 * poses of all other tags. */
static gboolean weigh(CtagPrintBelief *print, CtagNormal *lasting,
                      const CtagOpticsInformation *others, const CtagOptics *optics)
{
  if (isinf(ctag_weigh_evidence(lasting, others, &print->surface, optics, &print->posterior)))
    return FALSE;
  if (ctag_flaws_are_plausible(&print->surface, print->posterior.flaws))
    return TRUE;
  hold_optics(optics, lasting);
  return !isinf(ctag_weigh_evidence(lasting, others, &print->surface, optics, &print->posterior));
}

void ctag_print_belief_update(CtagPrintBelief *print, const CtagOpticsInformation *others,
                              gboolean review, CtagOptics *optics)
{
  print->is_outdated = FALSE;
  CtagPaper paper = review ? choose_paper(print, others, optics) : print->paper;
  g_auto(Marginal) marginal = {0};
  if (!eliminate_terms(print, paper, &marginal) || !weigh(print, &marginal.lasting, others, optics))
    return;
  if (optics->lenses[print->posterior.lens].contradicts && others->storage[0] == 0)
    doubt_the_contradiction(&print->posterior, print->keyframes.n);
  optics->lens = print->posterior.lens;
  optics->shutter = print->posterior.shutter;
  step_toward_posterior(print, optics);
  print->paper = paper;
  g_clear_pointer(&print->remainder, g_free);
  if (paper != CTAG_PAPER_SMOOTH)
    find_remainder(print, &marginal.all);
  update_size(print, optics);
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
  print->size.value += ctag_dot(print->size.by_flaw, change, CTAG_N_FLAWS);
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

gboolean ctag_print_belief_is_settled(const CtagPrintBelief *print, const CtagOptics *optics)
{
  return !print->remainder && ctag_print_belief_is_sure(print) && ctag_optics_are_settled(optics);
}

void ctag_print_belief_covariance(const CtagPrintBelief *print, const CtagOptics *optics,
                                  gdouble covariance[CTAG_PRINT_SIZE + 1][CTAG_PRINT_SIZE + 1])
{
  for (gsize i = 0; i < CTAG_N_FLAWS; i++)
    memcpy(covariance[i], print->posterior.flaw_doubt + i * CTAG_N_FLAWS, sizeof print->print);
  for (guint k = 0; k < CTAG_N_OPTICS; k++) {
    gdouble error[CTAG_N_FLAWS] = {0};
    for (guint optic = k; optic < CTAG_N_OPTICS; optic++)
      for (guint i = 0; i < CTAG_N_FLAWS; i++)
        error[i] += optics->errors[k][optic] * print->posterior.flaws_by_optic[optic][i];
    for (guint i = 0; i < CTAG_N_FLAWS; i++)
      for (guint j = 0; j < CTAG_N_FLAWS; j++)
        covariance[i][j] += error[i] * error[j];
  }
  for (gsize i = 0; i < CTAG_N_FLAWS && !print->surface.measured; i++)
    for (gsize j = 0; j < CTAG_N_FLAWS; j++)
      covariance[i][j] *= ctag_temper_glimpse(print->keyframes.n);
  const CtagSize *size = &print->size;
  gdouble *of_size = covariance[CTAG_PRINT_SIZE];
  for (guint i = 0; i < CTAG_N_FLAWS; i++)
    of_size[i] = covariance[i][CTAG_PRINT_SIZE] =
        ctag_dot(covariance[i], size->by_flaw, CTAG_N_FLAWS);
  of_size[CTAG_PRINT_SIZE] = ctag_dot(of_size, size->by_flaw, CTAG_N_FLAWS) +
                             square(size->own_sigma) + square(size->shared_sigma);
}

gdouble ctag_print_belief_scale(const CtagPrintBelief *print, const CtagOptics *optics,
                                gdouble *sigma)
{
  const CtagSize *size = &print->size;
  gdouble weights[CTAG_N_FLAWS], scale = 1 + print->print.flaws[CTAG_FLAW_SCALE];
  memcpy(weights, size->by_flaw, sizeof weights);
  weights[CTAG_FLAW_SCALE] += 1 / scale;
  scale *= exp(size->value);
  if (print->surface.measured)
    scale /= 1 + print->surface.wrapping.flaws[CTAG_FLAW_SCALE];
  *sigma = scale * sqrt(variance_of(print, optics, weights) + square(size->own_sigma) +
                        square(size->shared_sigma));
  return scale;
}

gboolean ctag_print_belief_is_misshapen(const CtagPrintBelief *print, const CtagOptics *optics)
{
  for (CtagFlaw flaw = 0; flaw < CTAG_N_FLAWS; flaw++) {
    gdouble excess = fabs(print->print.flaws[flaw] - print->surface.wrapping.flaws[flaw]) -
                     tolerable_flaws[flaw],
            weights[CTAG_N_FLAWS] = {0};
    weights[flaw] = 1;
    if (tolerable_flaws[flaw] > 0 && excess > 0 &&
        excess > CLEAR_SIGMAS * sqrt(variance_of(print, optics, weights)))
      return TRUE;
  }
  return FALSE;
}
