/* What `detect` tells people at the end: frames, IDs, poses, why any are missing, and what was
 * learnt. */
#pragma once

#include "cli/base/settings.h"
#include "diagnose/diagnosis.h"

/* Starts as all zeros. */
typedef struct {
  CtagDiagnosis diagnosis;
  GTree *tags; /* ID to its counts */
  GString *learnt;
  guint64 frames_placed; /* in which the camera had a pose */
  gboolean has_guessed_camera, has_learnt_lens;
  gboolean has_warned;
} CliSummary;

/* With `is_live`, it warns at once of a reason that persists: a camera has no end to wait for. */
void cli_summary_add(CliSummary *summary, const CtagResult *result, gboolean is_live);
/* A CliLearntFunc. */
void cli_summary_add_learnt(const GstStructure *learnt, const gchar *source, gpointer summary);
void cli_summary_print(const CliSummary *summary, const CliSettings *settings);

void cli_summary_clear(CliSummary *summary);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliSummary, cli_summary_clear)
