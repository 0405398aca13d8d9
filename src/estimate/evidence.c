#include "estimate/evidence.h"

#include "estimate/rulers.h"

/* One way that a print may differ from the given one, with its chance before anything is seen. */
typedef struct {
  gdouble chance;
  gboolean by_hand;            /* it has the flaws of a home-made print */
  gdouble sigma[CTAG_N_FLAWS]; /* or these, where they are larger */
} PrintPrior;

/* "Fit to page" and the wrong paper size change a print by 3 to 15%. */
#define RESIZED [CTAG_FLAW_SCALE] = 0.07
/* The radius of a flattened bottle or a carpenter's pencil swings by about this share. */
#define OVAL [CTAG_FLAW_OVAL_X] = 0.1, [CTAG_FLAW_OVAL_XY] = 0.1
#define RESIZED_UNBENT 2
static const PrintPrior print_priors[] = {
    [CTAG_PRINT_AS_GIVEN] = {.chance = 0.43}, /* as an etched tag on a turned shaft can be */
    {.chance = 0.33, .by_hand = TRUE},
    [RESIZED_UNBENT] = {.chance = 0.02, .sigma = {RESIZED}},
    /* Bent paper stretches its ink round the object, however neatly it is stuck on. */
    {.chance = 0.03, .sigma = {RESIZED, [CTAG_FLAW_STRETCH] = 0.004}},
    {.chance = 0.09, .by_hand = TRUE, .sigma = {RESIZED}},
    /* Made for another diameter */
    {.chance = 0.02, .by_hand = TRUE, .sigma = {[CTAG_FLAW_SCALE] = 0.4}},
    /* Of another height, or far askew */
    {.chance = 0.03,
     .by_hand = TRUE,
     .sigma = {RESIZED, [CTAG_FLAW_STRETCH] = 0.15, [CTAG_FLAW_SKEW] = 0.15}},
    {.chance = 0.02, .sigma = {[CTAG_FLAW_SCALE] = 0.01, OVAL}},
    {.chance = 0.02, .by_hand = TRUE, .sigma = {OVAL}},
    /* On a cone, or worse */
    {.chance = 0.01,
     .by_hand = TRUE,
     .sigma = {RESIZED, [CTAG_FLAW_STRETCH] = 0.02, [CTAG_FLAW_SKEW] = 0.03,
               OVAL, [CTAG_FLAW_TAPER] = 0.15, [CTAG_FLAW_SAG] = 0.1}},
};
#define N_PRINT_PRIORS CTAG_N_PRINT_PRIORS
G_STATIC_ASSERT(G_N_ELEMENTS(print_priors) == N_PRINT_PRIORS);
#define MAX_CAMERAS (CTAG_MAX_LENS_PRIORS * CTAG_MAX_SHUTTER_PRIORS)

/* Until a prior has been chosen, the print stays as given unless -2 ln of another's chance is lower
 * by this. A model has usually been measured on the object itself, and a diameter has not seen the
 * print. The doubts cover the others all the same. */
#define TRUST_IN_DIAMETER 7.0
#define TRUST_IN_MODEL 14.0
/* The other priors' chances shrink by this factor for a print that was saved with its doubt. */
#define CHANGED_SINCE_SAVED 0.01
/* A less likely combination adds nothing to the doubt. It is far outside what a covariance
 * promises.
 */
#define LEAST_CHANCE 1e-3
/* Nor does a wrong camera while the given one is this likely: a covariance promises 95%. */
#define BELIEVED_CHANCE 0.95
/* A prior whose -2 ln of the chance is so far above the best is tried in no further combination. */
#define HOPELESS 25.0
/* Keeps a saved covariance regular, as a share of its diagonal. */
#define SAVED_ROUNDING 1e-9

void ctag_optics_information_add(CtagOpticsInformation *sum, const CtagOpticsInformation *part,
                                 gdouble weight)
{
  for (gsize i = 0; i < G_N_ELEMENTS(sum->storage); i++)
    sum->storage[i] += weight * part->storage[i];
}

/* Independent errors of the first `n` unknowns, on top of a saved covariance if there is one. */
typedef struct {
  guint n;
  gdouble sigma[CTAG_N_OPTICS];
  const gdouble *saved;
  gsize stride;
} Prior;
G_STATIC_ASSERT((guint)CTAG_N_OPTICS >= CTAG_N_FLAWS);

/* Equations under one prior, with the unknowns that it frees eliminated. */
typedef struct {
  guint n_free;
  guint index[CTAG_N_LASTING]; /* of those unknowns, and then of the ones that remain */
  CtagNormal normal;
  gdouble surprise; /* -2 ln of the chance, but for what remains */
} Trial;

/* Returns the logarithm of the prior covariance's determinant. */
static gdouble add_prior(const Prior *prior, Trial *trial)
{
  gsize n = trial->n_free, stride = trial->normal.n;
  const guint *index = trial->index;
  if (!prior->saved) {
    gdouble volume = 1;
    for (gsize i = 0; i < n; i++) {
      trial->normal.matrix[i * stride + i] += 1 / square(prior->sigma[index[i]]);
      volume *= prior->sigma[index[i]];
    }
    return 2 * log(volume);
  }
  gdouble storage[CTAG_NORMAL_SIZE(CTAG_N_OPTICS)], information[CTAG_N_OPTICS * CTAG_N_OPTICS];
  CtagNormal covariance = ctag_normal_new(storage, trial->n_free);
  for (gsize i = 0; i < n; i++) {
    for (gsize j = 0; j <= i; j++)
      storage[i * n + j] = prior->saved[index[i] * prior->stride + index[j]];
    storage[i * n + i] += square(prior->sigma[index[i]]);
  }
  ctag_normal_damp(&covariance, SAVED_ROUNDING);
  if (!ctag_normal_eliminate(&covariance, trial->n_free))
    return INFINITY;
  ctag_normal_covariance(&covariance, 0, trial->n_free, information);
  for (gsize i = 0; i < n; i++)
    for (gsize j = 0; j <= i; j++)
      trial->normal.matrix[i * stride + j] += information[i * n + j];
  return ctag_normal_log_determinant(&covariance);
}

/* Frees the unknowns that the prior is not sure of, and keeps the `n_rest` in `rest`. */
static void try_prior(const CtagNormal *equations, const Prior *prior, const guint *rest,
                      guint n_rest, gdouble *storage, Trial *trial)
{
  trial->n_free = 0;
  for (guint i = 0; i < prior->n; i++)
    if (prior->sigma[i] > 0 || (prior->saved && prior->saved[i * prior->stride + i] > 0))
      trial->index[trial->n_free++] = i;
  for (guint i = 0; i < n_rest; i++)
    trial->index[trial->n_free + i] = rest[i];
  trial->normal = ctag_normal_select(storage, equations, trial->index, trial->n_free + n_rest);
  gdouble volume = add_prior(prior, trial);
  trial->surprise = ctag_normal_eliminate(&trial->normal, trial->n_free)
                        ? trial->normal.cost + ctag_normal_log_determinant(&trial->normal) + volume
                        : INFINITY;
}

/* Every prior of the print, and under each every prior of the camera: camera k has lens
 * k / n_shutters and shutter k % n_shutters. */
typedef struct {
  const CtagSurface *surface;
  const CtagOptics *optics;
  const CtagOpticsInformation *others;
  guint n_cameras;
  guint n_open, open[CTAG_N_OPTICS]; /* the optics that any prior frees */
  gboolean has_saved_optics;
  gdouble saved_optics[CTAG_N_OPTICS * CTAG_N_OPTICS];
  Trial prints[N_PRINT_PRIORS];
  gdouble print_storage[N_PRINT_PRIORS][CTAG_NORMAL_SIZE(CTAG_N_LASTING)];
  CtagOpticsInformation information[N_PRINT_PRIORS];    /* with the others' */
  gdouble surprise[N_PRINT_PRIORS][MAX_CAMERAS], least; /* NaN where not tried */
} Trials;

typedef struct {
  Trial trial;
  gdouble storage[CTAG_NORMAL_SIZE(CTAG_N_OPTICS)];
} CameraTrial;

static const CtagOpticsPrior *lens_of(const Trials *trials, guint camera)
{
  return &trials->optics->lenses[camera / trials->optics->n_shutters];
}

gdouble ctag_print_prior(const CtagSurface *surface, guint index, gdouble sigma[CTAG_N_FLAWS])
{
  const PrintPrior *print = &print_priors[index];
  for (gsize i = 0; i < CTAG_N_FLAWS; i++) {
    gdouble by_hand = ctag_home_made_flaws[i];
    /* On a thin object, the lift alone leaves the strip short. */
    if (i == CTAG_FLAW_SCALE && surface->has_rulers)
      by_hand = hypot(by_hand, CTAG_USUAL_LIFT / surface->wrapping.radius);
    sigma[i] = MAX(print->sigma[i], print->by_hand ? by_hand : 0);
  }
  return print->chance * (surface->measured && index ? CHANGED_SINCE_SAVED : 1);
}

static void try_print(const CtagNormal *lasting, guint index, Trials *trials)
{
  const CtagSurface *surface = trials->surface;
  Prior prior = {.n = CTAG_N_FLAWS,
                 .saved = surface->measured ? &surface->measured->covariance[0][0] : NULL,
                 .stride = CTAG_PRINT_SIZE + 1};
  gdouble chance = ctag_print_prior(surface, index, prior.sigma);
  for (gsize i = 0; i < CTAG_N_FLAWS; i++)
    if (lasting->matrix[i * CTAG_N_LASTING + i] == 0)
      prior.sigma[i] = 0;
  guint rest[CTAG_N_OPTICS];
  for (guint i = 0; i < trials->n_open; i++)
    rest[i] = CTAG_N_FLAWS + trials->open[i];
  Trial *trial = &trials->prints[index];
  try_prior(lasting, &prior, rest, trials->n_open, trials->print_storage[index], trial);
  trial->surprise -= 2 * log(chance);
  trials->information[index] = trials->others ? *trials->others : (CtagOpticsInformation){0};
  CtagNormal optics = ctag_optics_information_normal(&trials->information[index]);
  if (isfinite(trial->surprise))
    ctag_normal_add_part(&optics, &trial->normal, trials->open, 1);
}

static void try_camera(Trials *trials, guint print, guint camera, CameraTrial *tried)
{
  const CtagOptics *optics = trials->optics;
  const CtagOpticsPrior *lens = lens_of(trials, camera),
                        *shutter = &optics->shutters[camera % optics->n_shutters];
  Prior prior = {.n = CTAG_N_OPTICS,
                 .saved = trials->has_saved_optics ? trials->saved_optics : NULL,
                 .stride = CTAG_N_OPTICS};
  for (guint i = 0; i < CTAG_N_OPTICS; i++)
    prior.sigma[i] = lens->sigma[i] + shutter->sigma[i];
  CtagNormal equations = ctag_optics_information_normal(&trials->information[print]);
  try_prior(&equations, &prior, NULL, 0, tried->storage, &tried->trial);
  tried->trial.surprise += trials->prints[print].surprise - 2 * log(lens->chance * shutter->chance);
}

static gdouble surprise_of(Trials *trials, guint print, guint camera)
{
  gdouble *surprise = &trials->surprise[print][camera];
  if (isnan(*surprise)) {
    CameraTrial tried;
    try_camera(trials, print, camera, &tried);
    *surprise = isfinite(tried.trial.surprise) ? tried.trial.surprise : INFINITY;
    trials->least = MIN(trials->least, *surprise);
  }
  return *surprise;
}

/* Finds the best print and camera in turn, and tries the pairs of all that come close to those. */
static void try_combinations(Trials *trials)
{
  guint print = 0,
        camera = trials->optics->lens * trials->optics->n_shutters + trials->optics->shutter;
  for (guint before = G_MAXUINT; before != camera;) {
    before = camera;
    for (guint p = 0; p < N_PRINT_PRIORS; p++)
      print = surprise_of(trials, p, camera) < surprise_of(trials, print, camera) ? p : print;
    for (guint k = 0; k < trials->n_cameras; k++)
      camera = surprise_of(trials, print, k) < surprise_of(trials, print, camera) ? k : camera;
  }
  gdouble best = trials->least;
  for (guint p = 0; p < N_PRINT_PRIORS; p++)
    for (guint k = 0; k < trials->n_cameras; k++)
      if (p == CTAG_PRINT_AS_GIVEN
              ? trials->surprise[print][k] < best + HOPELESS
              : trials->surprise[p][camera] + trials->surprise[print][k] < 2 * best + HOPELESS)
        surprise_of(trials, p, k);
}

/* Returns the camera. */
static guint choose_priors(const Trials *trials, CtagPosterior *posterior)
{
  const CtagOptics *optics = trials->optics;
  guint before = posterior->print, camera = 0;
  gdouble least = INFINITY, hysteresis = CTAG_HYSTERESIS;
  if (before == CTAG_PRINT_UNDECIDED) {
    before = CTAG_PRINT_AS_GIVEN;
    hysteresis = trials->surface->has_rulers ? TRUST_IN_DIAMETER : TRUST_IN_MODEL;
  }
  for (guint p = 0; p < N_PRINT_PRIORS; p++) {
    for (guint k = 0; k < trials->n_cameras; k++) {
      guint lens = k / optics->n_shutters, shutter = k % optics->n_shutters;
      gdouble surprise = trials->surprise[p][k] - hysteresis * (p == before) -
                         CTAG_HYSTERESIS * ((lens == optics->lens) + (shutter == optics->shutter));
      if (surprise < least) {
        least = surprise;
        camera = k;
        *posterior = (CtagPosterior){.print = p, .lens = lens, .shutter = shutter};
      }
    }
  }
  return camera;
}

static void find_optics(const Trial *camera, gdouble values[CTAG_N_OPTICS])
{
  gdouble step[CTAG_N_OPTICS];
  ctag_normal_substitute(&camera->normal, step);
  memset(values, 0, CTAG_N_OPTICS * sizeof *values);
  for (guint i = 0; i < camera->n_free; i++)
    values[camera->index[i]] = step[i];
}

static void find_flaws(const Trials *trials, guint prior, const gdouble optics[CTAG_N_OPTICS],
                       gdouble flaws[CTAG_N_FLAWS])
{
  const Trial *print = &trials->prints[prior];
  gdouble step[CTAG_N_LASTING];
  for (guint i = 0; i < trials->n_open; i++)
    step[print->n_free + i] = optics[trials->open[i]];
  ctag_normal_substitute(&print->normal, step);
  memcpy(flaws, trials->surface->wrapping.flaws, CTAG_N_FLAWS * sizeof *flaws);
  for (guint i = 0; i < print->n_free; i++)
    flaws[print->index[i]] += step[i];
}

/* `doubt` is `n` by `n`. */
static void add_covariance(const Trial *trial, guint n, gdouble chance, gdouble *doubt)
{
  gdouble covariance[CTAG_N_OPTICS * CTAG_N_OPTICS];
  guint size = chance > 0 ? trial->n_free : 0;
  ctag_normal_covariance(&trial->normal, 0, size, covariance);
  for (guint i = 0; i < size; i++)
    for (guint j = 0; j < size; j++)
      doubt[trial->index[i] * n + trial->index[j]] += chance * covariance[i * size + j];
}

/* Adds the square of how far some values lie from the chosen ones. */
static inline void add_departure(const gdouble *values, const gdouble *chosen, gsize n,
                                 gdouble chance, gdouble *restrict doubt)
{
  for (gsize i = 0; i < n; i++)
    for (gsize j = 0; j < n && values[i] != chosen[i]; j++)
      doubt[i * n + j] += chance * (values[i] - chosen[i]) * (values[j] - chosen[j]);
}

/* 0 where it was not tried. */
static gdouble chance_of(const Trials *trials, guint print, guint camera, gdouble evidence)
{
  gdouble surprise = trials->surprise[print][camera];
  return surprise < evidence + 2 * HOPELESS ? exp((evidence - surprise) / 2) : 0;
}

static void sum_doubts(Trials *trials, gdouble evidence, CtagPosterior *posterior)
{
  gdouble wrong = 0;
  for (guint k = 0; k < trials->n_cameras; k++)
    for (guint p = 0; p < N_PRINT_PRIORS && lens_of(trials, k)->contradicts; p++)
      wrong += chance_of(trials, p, k, evidence);
  gboolean is_believed =
      wrong < 1 - BELIEVED_CHANCE && !trials->optics->lenses[posterior->lens].contradicts;
  for (guint p = 0; p < N_PRINT_PRIORS; p++) {
    gdouble print_chance = 0;
    for (guint k = 0; k < trials->n_cameras; k++) {
      gdouble chance = is_believed && lens_of(trials, k)->contradicts
                           ? 0
                           : chance_of(trials, p, k, evidence),
              optics[CTAG_N_OPTICS], flaws[CTAG_N_FLAWS], chosen[CTAG_N_FLAWS];
      if (chance < LEAST_CHANCE)
        continue;
      print_chance += chance;
      CameraTrial camera;
      try_camera(trials, p, k, &camera);
      find_optics(&camera.trial, optics);
      add_covariance(&camera.trial, CTAG_N_OPTICS, chance, posterior->optics_doubt);
      add_departure(optics, posterior->optics, CTAG_N_OPTICS, chance, posterior->optics_doubt);
      find_flaws(trials, p, optics, flaws);
      find_flaws(trials, posterior->print, optics, chosen);
      add_departure(flaws, chosen, CTAG_N_FLAWS, chance, posterior->flaw_doubt);
    }
    add_covariance(&trials->prints[p], CTAG_N_FLAWS, print_chance, posterior->flaw_doubt);
    posterior->unbent_chance += p == RESIZED_UNBENT ? print_chance : 0;
  }
}

static void describe(Trials *trials, gdouble evidence, CtagPosterior *posterior)
{
  guint chosen = choose_priors(trials, posterior);
  const Trial *print = &trials->prints[posterior->print];
  CameraTrial camera;
  try_camera(trials, posterior->print, chosen, &camera);
  find_optics(&camera.trial, posterior->optics);
  if (lens_of(trials, chosen)->holds)
    memset(posterior->optics, 0, CTAG_OPTIC_READOUT_X * sizeof *posterior->optics);
  find_flaws(trials, posterior->print, posterior->optics, posterior->flaws);
  for (guint k = 0; k < trials->n_open; k++) {
    gdouble change[CTAG_N_FLAWS];
    ctag_normal_sensitivity(&print->normal, print->n_free + k, change);
    for (guint i = 0; i < print->n_free; i++)
      posterior->flaws_by_optic[trials->open[k]][print->index[i]] = change[i];
  }
  CtagNormal information = ctag_optics_information_normal(&posterior->information);
  ctag_normal_add_part(&information, &print->normal, trials->open, 1);
  sum_doubts(trials, evidence, posterior);
}

gdouble ctag_weigh_evidence(const CtagNormal *lasting, const CtagOpticsInformation *others,
                            const CtagSurface *surface, const CtagOptics *optics,
                            CtagPosterior *posterior)
{
  Trials trials; /* too large to clear for nothing */
  trials.surface = surface;
  trials.optics = optics;
  trials.others = others;
  trials.n_cameras = optics->n_lenses * optics->n_shutters;
  trials.has_saved_optics = ctag_optics_saved_covariance(optics, trials.saved_optics);
  trials.least = INFINITY;
  trials.n_open = 0;
  for (guint i = 0; i < CTAG_N_OPTICS; i++)
    if (optics->widest[i] > 0)
      trials.open[trials.n_open++] = i;
  gdouble storage[CTAG_NORMAL_SIZE(CTAG_N_LASTING)], given[CTAG_N_LASTING] = {0};
  CtagNormal from_given = ctag_normal_copy(storage, lasting);
  memcpy(given, surface->wrapping.flaws, sizeof surface->wrapping.flaws);
  ctag_normal_shift(&from_given, given);
  for (guint p = 0; p < N_PRINT_PRIORS; p++) {
    try_print(&from_given, p, &trials);
    for (guint k = 0; k < MAX_CAMERAS; k++)
      trials.surprise[p][k] = NAN;
  }
  try_combinations(&trials);
  if (isinf(trials.least))
    return INFINITY;
  gdouble chances = 0;
  for (guint p = 0; p < N_PRINT_PRIORS; p++)
    for (guint k = 0; k < trials.n_cameras; k++)
      chances += chance_of(&trials, p, k, trials.least);
  gdouble evidence = trials.least - 2 * log(chances);
  if (posterior)
    describe(&trials, evidence, posterior);
  return evidence;
}
