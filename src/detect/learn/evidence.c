#include "detect/learn/evidence.h"

/* One way that a print may be, with its chance before anything is seen. */
typedef struct {
  gdouble chance;
  gboolean by_hand;            /* it has the flaws of a home-made print */
  gdouble sigma[CTAG_N_FLAWS]; /* or these, where they are larger */
} PrintKind;

/* "Fit to page" and the wrong paper size change a print by 3 to 15%. */
#define RESIZED 0.07
/* The radius of a flattened bottle or a carpenter's pencil swings by about this share. */
#define OVAL 0.1
static const PrintKind print_kinds[] = {
    {0.43, FALSE},                           /* exactly as given */
    {0.33, TRUE},                            /* home-made */
    {0.05, FALSE, {RESIZED}},                /* resized */
    {0.09, TRUE, {RESIZED}},                 /* both */
    {0.02, TRUE, {0.4}},                     /* made for another diameter */
    {0.03, TRUE, {RESIZED, 0.15, 0.15}},     /* of another height, or far askew */
    {0.02, FALSE, {0.01, 0, 0, OVAL, OVAL}}, /* on an oval object */
    {0.02, TRUE, {0.01, 0, 0, OVAL, OVAL}},
    {0.01, TRUE, {RESIZED, 0.02, 0.03, OVAL, OVAL, 0.15, 0.1}}, /* on a cone, or worse */
};
#define N_PRINT_KINDS G_N_ELEMENTS(print_kinds)

/* A less likely kind adds nothing to the doubt. It is far outside what a covariance promises. */
#define LEAST_CHANCE 1e-3

void ctag_testimony_add(CtagTestimony *sum, const CtagTestimony *part, gdouble weight)
{
  for (gsize i = 0; i < G_N_ELEMENTS(sum->storage); i++)
    sum->storage[i] += weight * part->storage[i];
}

static CtagNormal equations_of(CtagTestimony *testimony)
{
  return (CtagNormal){CTAG_N_OPTICS, testimony->storage,
                      testimony->storage + (gsize)CTAG_N_OPTICS * CTAG_N_OPTICS};
}

/* Equations under one kind's prior, with the unknowns that it frees eliminated. */
typedef struct {
  guint n_free;
  guint index[CTAG_N_LASTING]; /* of those unknowns, and then of the ones that remain */
  CtagNormal normal;
  gdouble penalty; /* -2 ln of the chance, but for the cost and what remains */
} Trial;

/* Frees those of the first `n` unknowns that have a sigma, and keeps the `n_rest` in `rest`. */
static gboolean try_kind(const CtagNormal *equations, const gdouble *sigma, guint n,
                         const guint *rest, guint n_rest, gdouble *storage, Trial *trial)
{
  gdouble freed[CTAG_N_LASTING], volume = 1;
  trial->n_free = 0;
  for (guint i = 0; i < n; i++) {
    if (sigma[i] == 0)
      continue;
    volume *= freed[trial->n_free] = sigma[i];
    trial->index[trial->n_free++] = i;
  }
  for (guint i = 0; i < n_rest; i++)
    trial->index[trial->n_free + i] = rest[i];
  trial->normal = ctag_normal_select(storage, equations, trial->index, trial->n_free + n_rest);
  ctag_normal_add_blocks(&trial->normal, &(CtagBlock){"kind", 0, trial->n_free, freed}, 1);
  if (!ctag_normal_eliminate(&trial->normal, trial->n_free))
    return FALSE;
  trial->penalty =
      trial->n_free ? ctag_normal_log_determinant(&trial->normal) + 2 * log(volume) : 0;
  return TRUE;
}

/* Every kind of print, and under each every kind of camera. */
typedef struct {
  const CtagOptics *optics;
  guint n_open, open[CTAG_N_OPTICS]; /* the optics that any kind frees */
  Trial prints[N_PRINT_KINDS], cameras[N_PRINT_KINDS][CTAG_MAX_OPTICS_KINDS];
  gdouble surprise[N_PRINT_KINDS][CTAG_MAX_OPTICS_KINDS], least; /* -2 ln of the chance */
  gdouble print_storage[N_PRINT_KINDS][CTAG_NORMAL_SIZE(CTAG_N_LASTING)];
  gdouble camera_storage[N_PRINT_KINDS][CTAG_MAX_OPTICS_KINDS][CTAG_NORMAL_SIZE(CTAG_N_OPTICS)];
} Trials;

static gboolean try_print(const CtagNormal *lasting, guint kind, Trials *trials)
{
  const PrintKind *print = &print_kinds[kind];
  gdouble sigma[CTAG_N_FLAWS];
  guint rest[CTAG_N_OPTICS];
  for (gsize i = 0; i < CTAG_N_FLAWS; i++) {
    gboolean shows = lasting->matrix[i * CTAG_N_LASTING + i] != 0;
    sigma[i] = shows ? MAX(print->sigma[i], print->by_hand ? ctag_home_made_flaws[i] : 0) : 0;
  }
  for (guint i = 0; i < trials->n_open; i++)
    rest[i] = CTAG_N_FLAWS + trials->open[i];
  return try_kind(lasting, sigma, CTAG_N_FLAWS, rest, trials->n_open, trials->print_storage[kind],
                  &trials->prints[kind]);
}

static void try_pairs(const CtagNormal *lasting, const CtagTestimony *others, guint kind,
                      Trials *trials)
{
  const CtagOptics *optics = trials->optics;
  const Trial *print = &trials->prints[kind];
  CtagTestimony all = others ? *others : (CtagTestimony){0};
  CtagNormal equations = equations_of(&all);
  gboolean regular = try_print(lasting, kind, trials);
  if (regular)
    ctag_normal_add_part(&equations, &print->normal, trials->open, 1);
  for (guint k = 0; k < optics->n_kinds; k++) {
    Trial *camera = &trials->cameras[kind][k];
    gdouble surprise = regular && try_kind(&equations, optics->kinds[k].sigma, CTAG_N_OPTICS, NULL,
                                           0, trials->camera_storage[kind][k], camera)
                           ? camera->normal.cost + camera->penalty + print->penalty -
                                 2 * log(print_kinds[kind].chance * optics->kinds[k].chance)
                           : INFINITY;
    trials->surprise[kind][k] = isfinite(surprise) ? surprise : INFINITY;
    trials->least = MIN(trials->least, trials->surprise[kind][k]);
  }
}

static void choose_kinds(const Trials *trials, CtagPosterior *posterior)
{
  guint print_before = posterior->print_kind, optics_before = posterior->optics_kind;
  gdouble least = INFINITY, trust = posterior->trust_in_given;
  for (guint p = 0; p < N_PRINT_KINDS; p++) {
    for (guint k = 0; k < trials->optics->n_kinds; k++) {
      gdouble surprise = trials->surprise[p][k] -
                         CTAG_LOYALTY * ((p == print_before) + (k == optics_before)) -
                         trust * (p == 0 && print_before == CTAG_NO_KIND);
      if (surprise < least) {
        least = surprise;
        *posterior = (CtagPosterior){p, k};
      }
    }
  }
}

static void find_optics(const Trial *camera, gdouble values[CTAG_N_OPTICS])
{
  gdouble step[CTAG_N_OPTICS];
  ctag_normal_substitute(&camera->normal, step);
  memset(values, 0, CTAG_N_OPTICS * sizeof *values);
  for (guint i = 0; i < camera->n_free; i++)
    values[camera->index[i]] = step[i];
}

static void find_flaws(const Trials *trials, guint kind, const gdouble optics[CTAG_N_OPTICS],
                       gdouble flaws[CTAG_N_FLAWS])
{
  const Trial *print = &trials->prints[kind];
  gdouble step[CTAG_N_LASTING];
  for (guint i = 0; i < trials->n_open; i++)
    step[print->n_free + i] = optics[trials->open[i]];
  ctag_normal_substitute(&print->normal, step);
  memset(flaws, 0, CTAG_N_FLAWS * sizeof *flaws);
  for (guint i = 0; i < print->n_free; i++)
    flaws[print->index[i]] = step[i];
}

/* Adds a trial's covariance, and the square of how far its values lie from the chosen ones. */
static void add_doubt(const Trial *trial, const gdouble *values, const gdouble *chosen, guint n,
                      gdouble chance, gdouble *doubt)
{
  gdouble covariance[CTAG_N_OPTICS * CTAG_N_OPTICS];
  G_STATIC_ASSERT((guint)CTAG_N_OPTICS >= CTAG_N_FLAWS);
  guint size = trial->n_free;
  ctag_normal_covariance(&trial->normal, 0, size, covariance);
  for (guint i = 0; i < size; i++)
    for (guint j = 0; j < size; j++)
      doubt[trial->index[i] * n + trial->index[j]] += chance * covariance[i * size + j];
  for (guint i = 0; i < n; i++)
    for (guint j = 0; j < n; j++)
      doubt[i * n + j] += chance * (values[i] - chosen[i]) * (values[j] - chosen[j]);
}

static void sum_doubts(const Trials *trials, gdouble evidence, CtagPosterior *posterior)
{
  for (guint p = 0; p < N_PRINT_KINDS; p++) {
    for (guint k = 0; k < trials->optics->n_kinds; k++) {
      gdouble chance = exp((evidence - trials->surprise[p][k]) / 2), optics[CTAG_N_OPTICS],
              flaws[CTAG_N_FLAWS], chosen[CTAG_N_FLAWS];
      if (chance < LEAST_CHANCE)
        continue;
      find_optics(&trials->cameras[p][k], optics);
      add_doubt(&trials->cameras[p][k], optics, posterior->optics, CTAG_N_OPTICS, chance,
                posterior->optics_doubt);
      find_flaws(trials, p, optics, flaws);
      find_flaws(trials, posterior->print_kind, optics, chosen);
      add_doubt(&trials->prints[p], flaws, chosen, CTAG_N_FLAWS, chance, posterior->flaw_doubt);
    }
  }
}

static void describe(const Trials *trials, gdouble evidence, CtagPosterior *posterior)
{
  choose_kinds(trials, posterior);
  const Trial *print = &trials->prints[posterior->print_kind];
  find_optics(&trials->cameras[posterior->print_kind][posterior->optics_kind], posterior->optics);
  find_flaws(trials, posterior->print_kind, posterior->optics, posterior->flaws);
  for (guint k = 0; k < trials->n_open; k++) {
    gdouble change[CTAG_N_FLAWS];
    ctag_normal_sensitivity(&print->normal, print->n_free + k, change);
    for (guint i = 0; i < print->n_free; i++)
      posterior->flaws_by_optic[trials->open[k]][print->index[i]] = change[i];
  }
  CtagNormal testimony = equations_of(&posterior->testimony);
  ctag_normal_add_part(&testimony, &print->normal, trials->open, 1);
  sum_doubts(trials, evidence, posterior);
}

gdouble ctag_weigh_evidence(const CtagNormal *lasting, const CtagTestimony *others,
                            const CtagOptics *optics, CtagPosterior *posterior)
{
  Trials trials;
  trials.optics = optics;
  trials.least = INFINITY;
  trials.n_open = 0;
  for (guint i = 0; i < CTAG_N_OPTICS; i++)
    if (optics->widest[i] > 0)
      trials.open[trials.n_open++] = i;
  for (guint p = 0; p < N_PRINT_KINDS; p++)
    try_pairs(lasting, others, p, &trials);
  if (isinf(trials.least))
    return INFINITY;
  gdouble chances = 0;
  for (guint p = 0; p < N_PRINT_KINDS; p++)
    for (guint k = 0; k < optics->n_kinds; k++)
      chances += exp((trials.least - trials.surprise[p][k]) / 2);
  gdouble evidence = trials.least - 2 * log(chances);
  if (posterior)
    describe(&trials, evidence, posterior);
  return evidence;
}
