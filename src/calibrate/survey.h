/* A survey's fields, and what its measurements share. */
#pragma once

#include <cylindertag/calibrate.h>

#include "math/rotation.h"

#define CTAG_DEGREE (G_PI / 180)

struct _CtagSurvey {
  CtagDictionary *dictionary;
  gboolean stereo;
  Rigid to_right;     /* from the left camera's frame */
  GPtrArray *results; /* left, right, left, ...; any may be NULL */
};

static inline guint ctag_survey_count(const CtagSurvey *survey)
{
  return survey->results->len / 2;
}

/* `eye` is 0 for the left or only camera. NULL when there is no result. */
static inline const CtagResult *ctag_survey_result(const CtagSurvey *survey, guint frame, guint eye)
{
  return g_ptr_array_index(survey->results, 2 * frame + eye);
}

/* NULL when the ID is absent, or there twice so that its imaged columns could be mixed up. */
const CtagTag *ctag_find_only_tag(const CtagResult *result, guint id);

gboolean ctag_survey_check_id(const CtagSurvey *survey, guint id, GError **error);
/* Whether every result has a camera. */
gboolean ctag_survey_check_cameras(const CtagSurvey *survey, GError **error);
/* Whether a model can take the tags of the survey's dictionary. */
gboolean ctag_survey_check_model(const CtagSurvey *survey, const CtagModel *model, GError **error);

/* Sets a CTAG_ERROR_INSUFFICIENT and returns FALSE. */
gboolean ctag_refuse(GError **error, const gchar *format, ...) G_GNUC_PRINTF(2, 3);

/* Ends the dictionary, and hands it over if the caller wants it. */
void ctag_hand_over_report(GVariantDict *fields, GVariant **report);
