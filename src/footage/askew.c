#include "footage/askew.h"

#include "geometry/wrap.h"

/* Degrees. Each finds prints within a few of itself; more cost time in frames without a tag. */
static const gdouble guesses[] = {9, -9, 13, -13, 17, -17, 20, -20};
#define N_GUESSES G_N_ELEMENTS(guesses)
/* Only the guesses' proportions mean anything. */
#define ANY_DIAMETER 30.0
#define CORNER_VALUES (3 * CTAG_CORNERS_PER_COLUMN)

struct CtagAskewSearch {
  const CtagPrintKind *kind;
  CtagDetector *detectors[N_GUESSES]; /* each with its guess as a model, made at first need */
  guint favourite;                    /* the guess that last found a tag, or N_GUESSES */
};

CtagAskewSearch *ctag_askew_search_new(const CtagPrintKind *kind)
{
  CtagAskewSearch *search = g_new(CtagAskewSearch, 1);
  *search = (CtagAskewSearch){kind, .favourite = N_GUESSES};
  return search;
}

void ctag_askew_search_free(CtagAskewSearch *search)
{
  for (guint i = 0; i < N_GUESSES; i++)
    g_clear_pointer(&search->detectors[i], ctag_detector_unref);
  g_free(search);
}

/* A print of the default proportions. */
static CtagWrapping wrap_askew(const CtagPrintKind *kind, gdouble diameter, gdouble degrees)
{
  guint columns = ctag_dictionary_get_columns(kind->dictionary);
  return (CtagWrapping){diameter / 2,
                        ctag_default_tag_height(diameter, columns),
                        .columns = columns,
                        kind->mirrored,
                        {[CTAG_FLAW_SKEW] = degrees * G_PI / 180}};
}

static void enter_tag(CtagModel *model, guint id, const gdouble *corners)
{
  ctag_model_set_tag(model, id, (gdouble[3]){0}, (gdouble[]){0, 0, 1}, corners,
                     CORNER_VALUES * ctag_model_get_columns(model));
}

static CtagDetector *new_guesser(const CtagPrintKind *kind, gdouble degrees)
{
  CtagWrapping wrapping = wrap_askew(kind, ANY_DIAMETER, degrees);
  g_autoptr(CtagModel) model = ctag_model_new(wrapping.columns);
  for (guint id = 0; id < ctag_dictionary_get_count(kind->dictionary); id++) {
    gdouble corners[CORNER_VALUES * CTAG_MAX_COLUMNS];
    ctag_wrapping_corners(&wrapping, ctag_dictionary_get_codes(kind->dictionary, id, NULL),
                          corners);
    enter_tag(model, id, corners);
  }
  return ctag_look_new_detector(kind, model, TRUE);
}

static guint count_columns(const CtagResult *result)
{
  guint n = 0;
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++)
    n += ctag_result_get_tag(result, i)->n_columns;
  return n;
}

static void try_guess(CtagAskewSearch *search, guint guess, const CtagImage *image,
                      CtagResult **best)
{
  if (!search->detectors[guess])
    search->detectors[guess] = new_guesser(search->kind, guesses[guess]);
  g_autoptr(CtagResult) result = ctag_look_again(search->detectors[guess], image, *best, NULL);
  if (count_columns(result) <= count_columns(*best))
    return;
  ctag_result_unref(*best);
  *best = g_steal_pointer(&result);
  search->favourite = guess;
}

CtagResult *ctag_askew_search_run(CtagAskewSearch *search, const CtagImage *image,
                                  CtagResult *plain)
{
  CtagResult *best = ctag_result_ref(plain);
  guint tried = search->favourite;
  if (tried < N_GUESSES)
    try_guess(search, tried, image, &best);
  if (count_columns(best) > 0)
    return best;
  for (guint guess = 0; guess < N_GUESSES; guess++)
    if (guess != tried)
      try_guess(search, guess, image, &best);
  return best;
}

CtagModel *ctag_askew_complete(const CtagPrintKind *kind, CtagModel *model, guint id,
                               GVariant *report)
{
  gdouble skew = 0, height = 0, top = 0, bottom = 0;
  if (!g_variant_lookup(report, "skew", "d", &skew))
    return ctag_model_ref(model);
  g_variant_lookup(report, "tag-height", "d", &height);
  g_variant_lookup(report, "diameters", "(dd)", &top, &bottom);
  CtagWrapping wrapping = wrap_askew(kind, (top + bottom) / 2, skew);
  wrapping.flaws[CTAG_FLAW_SCALE] = height / wrapping.height - 1;
  gdouble corners[CORNER_VALUES * CTAG_MAX_COLUMNS];
  ctag_wrapping_corners(&wrapping, ctag_dictionary_get_codes(kind->dictionary, id, NULL), corners);
  const gdouble *measured = ctag_model_get_corners(model, id, NULL);
  for (guint i = 0; i < CORNER_VALUES * wrapping.columns; i++)
    if (ctag_model_has_column(model, id, i / CORNER_VALUES))
      corners[i] = measured[i];
  CtagModel *whole = ctag_model_new(wrapping.columns);
  enter_tag(whole, id, corners);
  return whole;
}
