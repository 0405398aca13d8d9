/* A survey's fields, and what its measurements share. */
#pragma once

#include <cylindertag/calibrate.h>

#include "estimate/batch.h"

struct _CtagSurvey {
  CtagDictionary *dictionary;
  gboolean stereo;
  Rigid to_right;        /* from the left camera's frame */
  GPtrArray *results[2]; /* of the left and right camera, by frame; any may be NULL */
};

static inline guint ctag_survey_count(const CtagSurvey *survey)
{
  return survey->results[0]->len;
}

/* `eye` is 0 for the left or only camera. NULL when there is no result. */
static inline const CtagResult *ctag_survey_result(const CtagSurvey *survey, guint frame, guint eye)
{
  return survey->results[eye]->pdata[frame];
}

/* NULL when the ID is absent, or there twice. */
static inline const CtagTag *ctag_find_only_tag(const CtagResult *result, guint id)
{
  const CtagTagEntry *entry = ctag_result_find_only(result, id);
  return entry ? &entry->tag : NULL;
}

gboolean ctag_survey_check_id(const CtagSurvey *survey, guint id, GError **error);
/* Whether every result has a camera. */
gboolean ctag_survey_check_cameras(const CtagSurvey *survey, GError **error);
/* Whether a model can take the tags of the survey's dictionary. */
gboolean ctag_survey_check_model(const CtagSurvey *survey, const CtagModel *model, GError **error);

/* Sets a CTAG_ERROR_INSUFFICIENT and returns FALSE. */
gboolean ctag_refuse(GError **error, const gchar *format, ...) G_GNUC_PRINTF(2, 3);

/* Ends the dictionary, and hands it over if the caller wants it. */
void ctag_hand_over_report(GVariantDict *fields, GVariant **report);
