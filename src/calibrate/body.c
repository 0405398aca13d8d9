#include "calibrate/body.h"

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

gboolean ctag_body_check_request(const CtagSurvey *survey, const guint *ids, guint n_ids,
                                 const CtagModel *model, GError **error)
{
  for (guint i = 0; i < n_ids; i++)
    if (!check_member(survey, ids, i, model, error))
      return FALSE;
  return ctag_survey_check_model(survey, model, error);
}

static void locate(const CtagNetwork *network, guint part, guint column, guint corner,
                   CtagLocated *located)
{
  const CtagMember *member = &((const CtagBodyFit *)network)->members[part];
  *located = member->corners[CTAG_CORNERS_PER_COLUMN * column + corner];
}

static void keep_in_step(CtagNetwork *network)
{
  for (guint part = 0; part < network->n_parts; part++)
    ctag_member_update(&((CtagBodyFit *)network)->members[part], network->shared);
}

static void add_priors(const CtagNetwork *network, CtagBundle *bundle)
{
  for (guint part = 0; part < network->n_parts; part++)
    ctag_member_add_priors(&((const CtagBodyFit *)network)->members[part], bundle);
}

static void gather_member(CtagBodyFit *fit, const CtagModel *model, guint frame, guint part)
{
  const CtagResult *result = ctag_survey_result(fit->network.survey, frame, 0);
  const CtagTag *tag = ctag_find_only_tag(result, fit->members[part].id);
  if (!tag || !ctag_result_get_camera(result))
    return;
  CtagColumn columns[CTAG_MAX_COLUMNS];
  CtagTag modelled = {tag->id, .columns = columns};
  for (guint i = 0; i < MIN(tag->n_columns, CTAG_MAX_COLUMNS); i++)
    if (ctag_model_has_column(model, tag->id, tag->columns[i].index))
      columns[modelled.n_columns++] = tag->columns[i];
  ctag_network_add_tag(&fit->network, frame, 0, &modelled, (gint)part);
}

void ctag_body_fit_init(CtagBodyFit *fit, const CtagSurvey *survey, const guint *ids, guint n_ids,
                        const CtagModel *model, gboolean measure_prints, guint n_own_unknowns)
{
  CtagNetwork *network = &fit->network;
  guint per_member = ctag_member_count_unknowns(ctag_model_get_columns(model));
  fit->first_own_unknown = per_member * n_ids;
  ctag_network_init(network, survey);
  ctag_network_set_size(network, n_ids, fit->first_own_unknown + n_own_unknowns);
  network->locate = locate;
  network->add_priors = add_priors;
  network->keep_in_step = keep_in_step;
  fit->members = g_new0(CtagMember, n_ids);
  for (guint part = 0; part < n_ids; part++) {
    ctag_member_init(&fit->members[part], survey->dictionary, model, ids[part], measure_prints,
                     per_member * part);
    network->known[part] = TRUE;
  }
  keep_in_step(network);
  for (guint frame = 0; frame < ctag_survey_count(survey); frame++)
    for (guint part = 0; part < n_ids; part++)
      gather_member(fit, model, frame, part);
  ctag_network_follow_corners(network);
}

void ctag_body_fit_clear(CtagBodyFit *fit)
{
  for (guint part = 0; part < fit->network.n_parts; part++)
    ctag_member_clear(&fit->members[part]);
  ctag_network_clear(&fit->network);
  g_clear_pointer(&fit->members, g_free);
}

void ctag_body_fit_enter(const CtagBodyFit *fit, CtagModel *model)
{
  for (guint part = 0; part < fit->network.n_parts; part++)
    ctag_member_enter(&fit->members[part], model);
}

void ctag_body_fit_report(const CtagBodyFit *fit, const gdouble *variances, GVariantDict *fields)
{
  GVariantBuilder prints;
  g_variant_builder_init(&prints, G_VARIANT_TYPE("aa{sv}"));
  for (guint part = 0; part < fit->network.n_parts; part++)
    if (fit->members[part].has_flaws)
      g_variant_builder_add_value(&prints,
                                  ctag_member_describe_print(&fit->members[part], variances));
  g_variant_dict_insert_value(fields, "prints", g_variant_builder_end(&prints));
  ctag_network_report_readout(&fit->network, variances, fields);
}
