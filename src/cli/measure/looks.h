/* Measures from several looks at one recording. The detector gives edges only once it knows the
 * shape and the lens, which is what a first answer provides. No pixels are kept. */
#pragma once

#include <cylindertag/cylindertag.h>

/* One camera's frame. */
typedef struct {
  CtagResult *result;
  const CtagImage *image;
} CliShot;

/* Gets one shot from each input. Returns a reference to the first one's result, or to a better. */
typedef CtagResult *(*CliShotFunc)(const CliShot *shots, gpointer user_data);

/* Guesses at the angle of a print that is far askew. */
#define CLI_N_SKEWS 8
typedef struct {
  CtagDetector *detectors[CLI_N_SKEWS]; /* each with its guess as a model, made at first need */
  guint favourite;                      /* the one that last found a tag, counted from 1 */
} CliAskewSearch;

/* Declare `g_auto(CliLooks) looks = {...}` with the fields before `survey`. */
typedef struct {
  CtagDictionary *dictionary; /* borrowed */
  /* What the first look's detector is told of the print. */
  gboolean inverted, mirrored_print;
  gdouble ruler;
  gboolean seeks_askew; /* in frames without a tag */
  gboolean is_stereo;
  gdouble rotation[9], translation[3];
  /* Gives all shots again. FALSE when it cannot, as for a camera. */
  gboolean (*replay)(gpointer source, CliShotFunc func, gpointer user_data);
  gpointer source;

  CtagSurvey *survey;
  CliAskewSearch askew[2];
} CliLooks;

void cli_looks_clear(CliLooks *looks);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliLooks, cli_looks_clear)

/* The CliShotFunc of the first look. */
CtagResult *cli_looks_add(const CliShot *shots, gpointer looks);

/* As the survey's functions of these names, after at least one shot. */
gboolean cli_looks_reconstruct(const CliLooks *looks, guint id, gdouble tag_height,
                               CtagModel *model, GVariant **report, GError **error);
CtagCamera *cli_looks_calibrate(const CliLooks *looks, CtagLens lens, GVariant **report,
                                GError **error);
