#pragma once

#include <cylindertag/dictionary.h>
#include <cylindertag/model.h>
#include <cylindertag/result.h>
#include <cylindertag/world.h>

G_BEGIN_DECLS

/**
 * CtagSurvey:
 *
 * The results of many frames, from which to measure an object, a body, a tip or the camera. Use it
 * from one thread at a time.
 */
typedef struct _CtagSurvey CtagSurvey;

#define CTAG_TYPE_SURVEY (ctag_survey_get_type())
CTAG_API GType ctag_survey_get_type(void);

CTAG_API CtagSurvey *ctag_survey_new(CtagDictionary *dictionary);
CTAG_API CtagSurvey *ctag_survey_new_stereo(CtagDictionary *dictionary, const gdouble rotation[9],
                                            const gdouble translation[3]);
CTAG_API CtagSurvey *ctag_survey_ref(CtagSurvey *survey);
CTAG_API void ctag_survey_unref(CtagSurvey *survey);

CTAG_API void ctag_survey_add(CtagSurvey *survey, CtagResult *result, CtagResult *right);

CTAG_API gboolean ctag_survey_reconstruct(const CtagSurvey *survey, guint id, gdouble tag_height,
                                          CtagModel *model, GVariant **report, GError **error);
CTAG_API gboolean ctag_survey_find_tip(const CtagSurvey *survey, guint id, CtagModel *model,
                                       GVariant **report, GError **error);
CTAG_API gboolean ctag_survey_link(const CtagSurvey *survey, const guint *ids, guint n_ids,
                                   CtagModel *model, GVariant **report, GError **error);
CTAG_API gboolean ctag_survey_find_body_tip(const CtagSurvey *survey, const guint *ids, guint n_ids,
                                            CtagModel *model, GVariant **report, GError **error);
CTAG_API CtagCamera *ctag_survey_calibrate(const CtagSurvey *survey, CtagLens lens,
                                           CtagModel *sheet, GVariant **report, GError **error);
CTAG_API CtagWorld *ctag_survey_align(const CtagSurvey *survey, guint id, const gchar *log_path,
                                      GVariant **report, GError **error);
CTAG_API gboolean ctag_survey_check_heights(const CtagSurvey *survey, guint id, GVariant **report,
                                            GError **error);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagSurvey, ctag_survey_unref)

G_END_DECLS
