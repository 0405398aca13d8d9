#include "measure/survey.h"

#include "pose/model.h"

G_DEFINE_BOXED_TYPE(CtagSurvey, ctag_survey, ctag_survey_ref, ctag_survey_unref)

static void drop_result(gpointer result)
{
  if (result)
    ctag_result_unref(result);
}

/**
 * ctag_survey_new:
 * @dictionary: the one that the results will be read with
 *
 * Returns: (transfer full): an empty survey by one camera
 */
CtagSurvey *ctag_survey_new(CtagDictionary *dictionary)
{
  g_return_val_if_fail(dictionary, NULL);
  CtagSurvey *survey = g_atomic_rc_box_new0(CtagSurvey);
  survey->dictionary = ctag_dictionary_ref(dictionary);
  for (guint eye = 0; eye < 2; eye++)
    survey->results[eye] = g_ptr_array_new_with_free_func(drop_result);
  return survey;
}

/**
 * ctag_survey_new_stereo:
 * @dictionary: the one that the results will be read with
 * @rotation: (array fixed-size=9): OpenCV's R, row by row, where X_right = R X_left + T
 * @translation: (array fixed-size=3): its T, mm
 *
 * Returns: (transfer full): an empty survey by two cameras that are fixed to each other
 */
CtagSurvey *ctag_survey_new_stereo(CtagDictionary *dictionary, const gdouble rotation[9],
                                   const gdouble translation[3])
{
  g_return_val_if_fail(dictionary && rotation && translation, NULL);
  CtagSurvey *survey = ctag_survey_new(dictionary);
  survey->stereo = TRUE;
  for (gsize row = 0; row < 3; row++)
    survey->to_right.rotation.row[row] = vec3_load(rotation + 3 * row);
  survey->to_right.translation = vec3_load(translation);
  return survey;
}

/**
 * ctag_survey_ref:
 * @survey: a survey
 *
 * Returns: (transfer full): @survey, with one more reference
 */
CtagSurvey *ctag_survey_ref(CtagSurvey *survey)
{
  return g_atomic_rc_box_acquire(survey);
}

static void clear(gpointer data)
{
  CtagSurvey *survey = data;
  ctag_dictionary_unref(survey->dictionary);
  for (guint eye = 0; eye < 2; eye++)
    g_ptr_array_unref(survey->results[eye]);
}

/**
 * ctag_survey_unref:
 * @survey: (transfer full): a survey
 *
 * Drops a reference, and frees the survey with the last one.
 */
void ctag_survey_unref(CtagSurvey *survey)
{
  g_atomic_rc_box_release_full(survey, clear);
}

/**
 * ctag_survey_add:
 * @survey: a survey
 * @result: (nullable): the next frame's result, from the left camera of a pair
 * @right: (nullable): the right camera's of the same instant; %NULL unless the survey is stereo
 *
 * Adds a frame. Reports number the frames from 0 in this order, counting those without a result.
 *
 * The measurements allow for a rolling shutter where results in a row have timestamps under a fifth
 * of a second apart. They start from the first result's camera, and correct it if the views clearly
 * contradict it. A detector that knows a tag's size gives its edges, and otherwise its corners
 * count.
 */
void ctag_survey_add(CtagSurvey *survey, CtagResult *result, CtagResult *right)
{
  g_return_if_fail(survey && (survey->stereo || !right));
  g_ptr_array_add(survey->results[0], result ? ctag_result_ref(result) : NULL);
  g_ptr_array_add(survey->results[1], right ? ctag_result_ref(right) : NULL);
}

gboolean ctag_survey_check_id(const CtagSurvey *survey, guint id, GError **error)
{
  guint count = ctag_dictionary_get_count(survey->dictionary);
  if (id >= count)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "there is no tag %u: the dictionary's IDs are 0 to %u", id, count - 1);
  return id < count;
}

gboolean ctag_survey_check_cameras(const CtagSurvey *survey, GError **error)
{
  for (guint i = 0; i < 2 * ctag_survey_count(survey); i++) {
    const CtagResult *result = ctag_survey_result(survey, i / 2, i % 2);
    if (result && !ctag_result_get_camera(result)) {
      g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "a result has no camera");
      return FALSE;
    }
  }
  return TRUE;
}

gboolean ctag_survey_check_model(const CtagSurvey *survey, const CtagModel *model, GError **error)
{
  return ctag_model_check_columns(model, ctag_dictionary_get_columns(survey->dictionary), error);
}

gboolean ctag_refuse(GError **error, const gchar *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  g_propagate_error(error,
                    g_error_new_valist(CTAG_ERROR, CTAG_ERROR_INSUFFICIENT, format, arguments));
  va_end(arguments);
  return FALSE;
}

void ctag_hand_over_report(GVariantDict *fields, GVariant **report)
{
  g_autoptr(GVariant) whole = g_variant_ref_sink(g_variant_dict_end(fields));
  if (report)
    *report = g_steal_pointer(&whole);
}
