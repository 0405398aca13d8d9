#include "measure/body.h"

static gboolean check_member(const CtagSurvey *survey, const guint *ids, guint index,
                             const CtagModel *model, GError **error)
{
  for (guint i = 0; i < index; i++) {
    if (ids[i] == ids[index]) {
      g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "tag %u is named twice", ids[i]);
      return FALSE;
    }
  }
  if (ctag_model_get_anchor(model, ids[index], NULL, NULL))
    return ctag_survey_check_id(survey, ids[index], error);
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "the model has no tag %u", ids[index]);
  return FALSE;
}

gboolean ctag_body_fit_init(CtagBodyFit *fit, const CtagSurvey *survey, const guint *ids,
                            guint n_ids, const CtagModel *model, GError **error)
{
  for (guint i = 0; i < n_ids; i++)
    if (!check_member(survey, ids, i, model, error))
      return FALSE;
  if (!ctag_survey_check_model(survey, model, error))
    return FALSE;
  ctag_batch_init(&fit->batch);
  fit->given = ctag_model_new(ctag_model_get_columns(model));
  for (guint i = 0; i < n_ids; i++) {
    ctag_model_copy_tag(fit->given, model, ids[i]);
    CtagSettings settings = ctag_survey_settings(survey, ids[i], fit->given);
    CtagSurface surface;
    ctag_surface_init_given(&surface, &settings, ids[i]);
    ctag_batch_add_print(&fit->batch, ids[i], &surface, CTAG_FREE_PRINT);
  }
  ctag_gather_instants(&fit->batch, survey, 1);
  return TRUE;
}

void ctag_body_fit_clear(CtagBodyFit *fit)
{
  ctag_batch_clear(&fit->batch);
  g_clear_pointer(&fit->given, ctag_model_unref);
}

static GVariant *describe_print(const CtagBatch *batch, const CtagBatchPrint *print)
{
  const gdouble *flaws = print->print.flaws;
  guint flaw = print->first_flaw + CTAG_FLAW_SCALE, size = print->first_flaw + CTAG_PRINT_SIZE;
  gdouble factor = exp(print->size), scale = factor * (1 + flaws[CTAG_FLAW_SCALE]),
          variance = square(factor * ctag_batch_sigma(batch, flaw)) +
                     square(scale * ctag_batch_sigma(batch, size)) +
                     2 * factor * scale * batch->covariance[(gsize)flaw * batch->n + size];
  return g_variant_new_parsed(
      "{'id': <%u>, 'scale': <%d>, 'scale-sigma': <%d>, 'height-scale': <%d>, 'skew': <%d>}",
      print->id, scale, sqrt(variance), scale * (1 + flaws[CTAG_FLAW_STRETCH]),
      flaws[CTAG_FLAW_SKEW] / CTAG_DEGREE);
}

void ctag_body_fit_report(const CtagBodyFit *fit, GVariantDict *fields)
{
  GVariantBuilder prints;
  g_variant_builder_init(&prints, G_VARIANT_TYPE("aa{sv}"));
  for (guint i = 0; i < fit->batch.prints->len; i++)
    if (ctag_body_member(fit, i)->surface.has_rulers)
      g_variant_builder_add_value(&prints, describe_print(&fit->batch, ctag_body_member(fit, i)));
  g_variant_dict_insert_value(fields, "prints", g_variant_builder_end(&prints));
  g_variant_dict_insert(
      fields, "size-sigma", "d",
      ctag_batch_sigma(&fit->batch, ctag_body_member(fit, 0)->first_flaw + CTAG_PRINT_SIZE));
  ctag_report_readout(&fit->batch, fields);
}
