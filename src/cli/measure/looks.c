#include "cli/measure/looks.h"

#include "geometry/wrap.h"

/* Frames are detected again while the last look cut the error per view to this share. */
#define WORTHWHILE_LOOK 0.8
#define MAX_LOOKS 4
/* The detector may reject a rough first model, so one look that gains nothing proves little. */
#define LEAST_LOOKS 2
/* Degrees. Each finds prints within a few of itself; more cost time in frames without a tag. */
static const gdouble skews[] = {9, -9, 13, -13, 17, -17, 20, -20};
G_STATIC_ASSERT(G_N_ELEMENTS(skews) == CLI_N_SKEWS);
/* Only the guesses' proportions mean anything. */
#define ANY_DIAMETER 30.0
#define CORNER_VALUES (3 * CTAG_CORNERS_PER_COLUMN)

void cli_looks_clear(CliLooks *looks)
{
  g_clear_pointer(&looks->survey, ctag_survey_unref);
  for (guint i = 0; i < 2 * CLI_N_SKEWS; i++)
    g_clear_pointer(&looks->askew[i % 2].detectors[i / 2], ctag_detector_unref);
}

static CtagSurvey *new_survey(const CliLooks *looks)
{
  return looks->is_stereo
             ? ctag_survey_new_stereo(looks->dictionary, looks->rotation, looks->translation)
             : ctag_survey_new(looks->dictionary);
}

/* It learns nothing, so that it measures through `model` as that is. Some sides of a print that is
 * askew cannot be found afresh, so it tracks those. */
static CtagDetector *new_detector(const CliLooks *looks, CtagModel *model, gboolean is_askew)
{
  CtagDetector *detector = ctag_detector_new(looks->dictionary);
  ctag_detector_set_model(detector, model, NULL);
  ctag_detector_set_inverted(detector, looks->inverted);
  ctag_detector_set_mirrored_print(detector, looks->mirrored_print);
  ctag_detector_set_ruler(detector, looks->ruler);
  ctag_detector_set_tracking(detector, is_askew);
  ctag_detector_set_learn(detector, CTAG_LEARN_NONE);
  return detector;
}

/* In the shot's own camera, unless one is given. Never NULL. */
static CtagResult *detect_again(CtagDetector *detector, const CliShot *shot, CtagCamera *camera)
{
  ctag_detector_set_camera(detector, camera ? camera : ctag_result_get_camera(shot->result));
  ctag_detector_set_mirrored(detector, ctag_result_is_mirrored(shot->result));
  CtagResult *result =
      ctag_detector_detect(detector, shot->image, ctag_result_get_timestamp(shot->result), NULL);
  return result ? result : ctag_result_ref(shot->result);
}

/* A print of the default proportions. */
static CtagWrapping wrap_askew(const CliLooks *looks, gdouble diameter, gdouble degrees)
{
  guint columns = ctag_dictionary_get_columns(looks->dictionary);
  return (CtagWrapping){.radius = diameter / 2,
                        .height = ctag_default_tag_height(diameter, columns),
                        .columns = columns,
                        .mirrored = looks->mirrored_print,
                        .flaws = {[CTAG_FLAW_SKEW] = degrees * G_PI / 180}};
}

/* The columns that `known` has, if that is given, stay as they are there. */
static void enter_tag(const CliLooks *looks, const CtagWrapping *wrapping, guint id,
                      const CtagModel *known, CtagModel *model)
{
  gdouble corners[CORNER_VALUES * CTAG_MAX_COLUMNS];
  ctag_wrapping_corners(wrapping, ctag_dictionary_get_codes(looks->dictionary, id, NULL), corners);
  for (guint i = 0; known && i < CORNER_VALUES * wrapping->columns; i++)
    if (ctag_model_has_column(known, id, i / CORNER_VALUES))
      corners[i] = ctag_model_get_corners(known, id, NULL)[i];
  ctag_model_set_tag(model, id, (gdouble[3]){0}, (gdouble[]){0, 0, 1}, corners,
                     CORNER_VALUES * wrapping->columns);
}

static guint count_columns(const CtagResult *result)
{
  guint n = 0;
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++)
    n += ctag_result_get_tag(result, i)->n_columns;
  return n;
}

static void try_skew(const CliLooks *looks, CliAskewSearch *search, guint guess, CliShot *best)
{
  if (!search->detectors[guess]) {
    CtagWrapping wrapping = wrap_askew(looks, ANY_DIAMETER, skews[guess]);
    g_autoptr(CtagModel) model = ctag_model_new(wrapping.columns);
    for (guint id = 0; id < ctag_dictionary_get_count(looks->dictionary); id++)
      enter_tag(looks, &wrapping, id, NULL, model);
    search->detectors[guess] = new_detector(looks, model, TRUE);
  }
  g_autoptr(CtagResult) result = detect_again(search->detectors[guess], best, NULL);
  if (count_columns(result) <= count_columns(best->result))
    return;
  ctag_result_unref(best->result);
  best->result = g_steal_pointer(&result);
  search->favourite = guess + 1;
}

/* Returns whichever shows more: the shot's own result, or one through a guess at the skew. */
static CtagResult *seek_askew(const CliLooks *looks, CliAskewSearch *search, const CliShot *shot)
{
  CliShot best = {ctag_result_ref(shot->result), shot->image};
  guint tried = search->favourite;
  if (tried > 0)
    try_skew(looks, search, tried - 1, &best);
  if (!looks->seeks_askew || count_columns(best.result) > 0)
    return best.result;
  for (guint guess = 0; guess < CLI_N_SKEWS; guess++)
    if (guess + 1 != tried)
      try_skew(looks, search, guess, &best);
  return best.result;
}

CtagResult *cli_looks_add(const CliShot *shots, gpointer data)
{
  CliLooks *looks = data;
  if (!looks->survey)
    looks->survey = new_survey(looks);
  CtagResult *left = seek_askew(looks, &looks->askew[0], &shots[0]);
  g_autoptr(CtagResult) right =
      looks->is_stereo ? seek_askew(looks, &looks->askew[1], &shots[1]) : NULL;
  ctag_survey_add(looks->survey, left, right);
  return left;
}

typedef struct {
  CtagDetector *detectors[2]; /* the second only in stereo */
  CtagCamera *camera;         /* NULL keeps each frame's own */
  CtagSurvey *survey;
} Look;

static CtagResult *add_again(const CliShot *shots, gpointer data)
{
  const Look *look = data;
  CtagResult *left = detect_again(look->detectors[0], &shots[0], look->camera);
  g_autoptr(CtagResult) right =
      look->detectors[1] ? detect_again(look->detectors[1], &shots[1], look->camera) : NULL;
  ctag_survey_add(look->survey, left, right);
  return left;
}

/* NULL when the recording cannot be read again. */
static CtagSurvey *look_again(const CliLooks *looks, CtagModel *model, CtagCamera *camera,
                              gboolean is_askew)
{
  g_autoptr(CtagDetector) left = new_detector(looks, model, is_askew);
  g_autoptr(CtagDetector) right = looks->is_stereo ? new_detector(looks, model, is_askew) : NULL;
  g_autoptr(CtagSurvey) survey = new_survey(looks);
  return looks->replay(looks->source, add_again, &(Look){{left, right}, camera, survey})
             ? g_steal_pointer(&survey)
             : NULL;
}

/* Traces cannot add the columns that the model of a print that is askew lacks, so those are put
 * where they would be on a cylinder. */
static CtagSurvey *look_at_shape(const CliLooks *looks, CtagModel *model, guint id,
                                 GVariant *report)
{
  gdouble skew = 0, height = 0, top = 0, bottom = 0;
  if (!g_variant_lookup(report, "skew", "d", &skew))
    return look_again(looks, model, NULL, FALSE);
  g_variant_lookup(report, "tag-height", "d", &height);
  g_variant_lookup(report, "diameters", "(dd)", &top, &bottom);
  CtagWrapping wrapping = wrap_askew(looks, (top + bottom) / 2, skew);
  wrapping.flaws[CTAG_FLAW_SCALE] = height / wrapping.height - 1;
  g_autoptr(CtagModel) whole = ctag_model_new(wrapping.columns);
  enter_tag(looks, &wrapping, id, model, whole);
  return look_again(looks, whole, NULL, TRUE);
}

/* Falls both when the fit improves and when more views join. */
static gdouble error_per_view(GVariant *report)
{
  gdouble rms = 0;
  g_variant_lookup(report, "rms", "d", &rms);
  g_autoptr(GVariant) views = g_variant_lookup_value(report, "views", NULL);
  return rms / (gdouble)g_variant_n_children(views);
}

gboolean cli_looks_reconstruct(const CliLooks *looks, guint id, gdouble tag_height,
                               CtagModel *model, GVariant **report, GError **error)
{
  if (!ctag_survey_reconstruct(looks->survey, id, tag_height, model, report, error))
    return FALSE;
  gdouble before = INFINITY;
  for (guint i = 0; i < MAX_LOOKS; i++) {
    if (i >= LEAST_LOOKS && error_per_view(*report) >= WORTHWHILE_LOOK * before)
      break;
    before = error_per_view(*report);
    g_autoptr(CtagSurvey) survey = look_at_shape(looks, model, id, *report);
    GVariant *later = NULL;
    if (!survey || !ctag_survey_reconstruct(survey, id, tag_height, model, &later, NULL))
      break;
    g_variant_unref(*report);
    *report = later;
  }
  return TRUE;
}

CtagCamera *cli_looks_calibrate(const CliLooks *looks, CtagLens lens, GVariant **report,
                                GError **error)
{
  g_autoptr(CtagModel) sheet = ctag_model_new(ctag_dictionary_get_columns(looks->dictionary));
  g_autoptr(CtagCamera) camera = ctag_survey_calibrate(looks->survey, lens, sheet, report, error);
  g_autoptr(CtagSurvey) survey = camera ? look_again(looks, sheet, camera, FALSE) : NULL;
  GVariant *later = NULL;
  CtagCamera *better = survey ? ctag_survey_calibrate(survey, lens, NULL, &later, NULL) : NULL;
  if (!better)
    return g_steal_pointer(&camera);
  g_variant_unref(*report);
  *report = later;
  return better;
}
