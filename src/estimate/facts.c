#include "estimate/facts.h"

#include "estimate/save.h"

/* A readout is worth a word once its doubt has shrunk to this share. */
#define TELLING_SHARE 0.5

/* What explains a departure of one optic, or of two together, that lies within a range. */
typedef struct {
  CtagOptic first, last;
  gdouble least, most;
  const gchar *text;
} LensCause;
static const LensCause lens_causes[] = {
    {CTAG_OPTIC_FOCAL, CTAG_OPTIC_FOCAL, 0, 0.04, "a change of focus"},
    {CTAG_OPTIC_FOCAL, CTAG_OPTIC_FOCAL, 0.04, INFINITY, "zoom or stabilisation's crop"},
    {CTAG_OPTIC_FOCAL, CTAG_OPTIC_FOCAL, 0.22, 0.35, "water before the lens"},
    {CTAG_OPTIC_CENTRE_X, CTAG_OPTIC_CENTRE_Y, 0.01, INFINITY,
     "a phone held the other way up, a crop off centre"},
    {CTAG_OPTIC_ASPECT, CTAG_OPTIC_ASPECT, 0.005, INFINITY, "a squeezed picture"},
    {CTAG_OPTIC_RADIAL_1, CTAG_OPTIC_RADIAL_1, 0.02, INFINITY, "a rectified picture"},
};
/* A cause is named from so many standard deviations on. */
#define CLEAR_SIGMAS 1.0

static gint compare_ids(gconstpointer a, gconstpointer b)
{
  guint first = ((const CtagPrintBelief *)a)->id, second = ((const CtagPrintBelief *)b)->id;
  return (first > second) - (first < second);
}

/* The prints that have keyframes, by ID. */
static GList *list_prints(const CtagMemory *memory)
{
  GList *list = NULL;
  GHashTableIter prints;
  CtagPrintBelief *print;
  g_hash_table_iter_init(&prints, memory->prints);
  while (memory->lasts && g_hash_table_iter_next(&prints, NULL, (gpointer *)&print))
    if (print->keyframes.n > 0)
      list = g_list_prepend(list, print);
  return g_list_sort(list, compare_ids);
}

static void put(GVariantBuilder *facts, const gchar *key, gdouble value)
{
  g_variant_builder_add(facts, "{sv}", key, g_variant_new_double(value));
}

static void describe_lens(const CtagOptics *optics, GVariantBuilder *facts)
{
  gdouble fov = 2 * atan(optics->camera.width / 2.0 / fabs(optics->camera.fx));
  put(facts, "fov", fov / CTAG_DEGREE);
  put(facts, "fov-sigma", sin(fov) / CTAG_DEGREE * ctag_optics_sigma(optics, CTAG_OPTIC_FOCAL));
}

static void describe_shutter(const CtagLearner *learner, gboolean mirrored, GVariantBuilder *facts)
{
  const CtagOptics *optics = &learner->memory.optics;
  gboolean across = optics->values[CTAG_OPTIC_READOUT_X] != 0;
  CtagOptic optic = across ? CTAG_OPTIC_READOUT_X : CTAG_OPTIC_READOUT_Y;
  gdouble sigma = ctag_optics_sigma(optics, optic);
  const gdouble *given = optics->given.readout;
  gboolean was_saved = optics->given.covariance[optic][optic] > 0;
  if (given[0] != 0 || given[1] != 0
          ? optics->shutter == 0 && !was_saved
          : !(sigma <
              TELLING_SHARE * ctag_optics_sigma(&learner->first_optics, CTAG_OPTIC_READOUT_Y)))
    return;
  put(facts, "readout-time", (across && mirrored ? -1 : 1) * optics->camera.readout[!across]);
  put(facts, "readout-time-sigma", 1e3 * sigma);
  g_variant_builder_add(facts, "{sv}", "readout-across", g_variant_new_boolean(across));
}

static gdouble share_seen(const CtagPrintBelief *print)
{
  guint64 seen = 0;
  G_STATIC_ASSERT(CTAG_MAX_COLUMNS <= 64);
  for (guint i = 0; i < print->keyframes.n; i++)
    for (guint k = 0; k < print->keyframes.items[i]->n_columns; k++)
      seen |= G_GUINT64_CONSTANT(1) << print->keyframes.items[i]->columns[k];
  return (gdouble)__builtin_popcountll(seen) / print->surface.n_columns;
}

static GVariant *describe_print(const CtagPrintBelief *print, const CtagOptics *optics)
{
  const gdouble *flaws = print->print.flaws;
  GVariantBuilder facts;
  g_variant_builder_init(&facts, G_VARIANT_TYPE_VARDICT);
  g_variant_builder_add(&facts, "{sv}", "id", g_variant_new_uint32(print->id));
  gdouble sigma, scale = ctag_print_belief_scale(print, optics, &sigma);
  put(&facts, "scale", scale);
  put(&facts, "scale-sigma", sigma);
  gdouble saved = print->surface.measured ? print->surface.wrapping.flaws[CTAG_FLAW_STRETCH] : 0;
  put(&facts, "height-scale", scale * (1 + flaws[CTAG_FLAW_STRETCH]) / (1 + saved));
  put(&facts, "skew", flaws[CTAG_FLAW_SKEW] / CTAG_DEGREE);
  put(&facts, "seen", share_seen(print));
  return g_variant_builder_end(&facts);
}

GVariant *ctag_learner_describe(const CtagLearner *learner, gboolean mirrored)
{
  const CtagOptics *optics = &learner->memory.optics;
  g_autoptr(GList) prints = list_prints(&learner->memory);
  GVariantBuilder facts;
  g_variant_builder_init(&facts, G_VARIANT_TYPE_VARDICT);
  if (prints && learner->learn & CTAG_LEARN_LENS && !optics->lenses[optics->lens].holds &&
      !optics->camera.calibrated)
    describe_lens(optics, &facts);
  if (prints)
    describe_shutter(learner, mirrored, &facts);
  if (prints && learner->learn & CTAG_LEARN_PRINT) {
    GVariantBuilder list;
    g_variant_builder_init(&list, G_VARIANT_TYPE("aa{sv}"));
    for (const GList *print = prints; print; print = print->next)
      if (!((const CtagPrintBelief *)print->data)->surface.is_page)
        g_variant_builder_add_value(&list, describe_print(print->data, optics));
    g_variant_builder_add(&facts, "{sv}", "prints", g_variant_builder_end(&list));
  }
  return g_variant_builder_end(&facts);
}

static void save_print(CtagModel *model, const CtagPrintBelief *print, const CtagOptics *optics)
{
  const CtagMeasuredPrint *before = print->surface.measured;
  g_autofree CtagMeasuredPrint *doubts = g_new0(CtagMeasuredPrint, 1);
  if (before)
    *doubts = *before;
  ctag_print_belief_covariance(print, optics, doubts->covariance);
  CtagValues values = ctag_print_belief_values(print, optics);
  ctag_save_print(model, print->id, &values, print->size.value, &(Rigid){mat3_identity()}, doubts);
}

CtagModel *ctag_learner_make_model(const CtagLearner *learner, const CtagSettings *settings)
{
  g_autoptr(GList) prints =
      learner->learn & CTAG_LEARN_PRINT ? list_prints(&learner->memory) : NULL;
  if (!prints)
    return settings->model ? ctag_model_ref(settings->model) : NULL;
  CtagModel *model = ctag_model_new(settings->columns);
  for (guint i = 0; settings->model && i < ctag_model_get_count(settings->model); i++)
    ctag_model_copy_tag(model, settings->model, ctag_model_get_id(settings->model, i));
  for (const GList *print = prints; print; print = print->next) {
    /* A print that left the view has not followed the optics since. */
    CtagPrintBelief current = *(const CtagPrintBelief *)print->data;
    gsize n_terms = current.remainder ? current.keyframes.n_terms : 0;
    g_autofree gdouble *remainder = current.remainder =
        g_memdup2(current.remainder, n_terms * sizeof *remainder);
    ctag_print_belief_follow(&current, &learner->memory.optics);
    if (!current.surface.is_page &&
        !ctag_print_belief_is_misshapen(&current, &learner->memory.optics))
      save_print(model, &current, &learner->memory.optics);
  }
  return model;
}

gchar *ctag_learner_explain_lens(const CtagLearner *learner, gboolean mirrored)
{
  const CtagOptics *optics = &learner->memory.optics;
  if (!ctag_optics_contradict_given(optics))
    return NULL;
  const CtagCamera *seen = &optics->camera, *given = &optics->given;
  gdouble longer = expm1(optics->values[CTAG_OPTIC_FOCAL]);
  g_autoptr(GString) causes = g_string_new(NULL);
  for (guint i = 0; i < G_N_ELEMENTS(lens_causes); i++) {
    const LensCause *cause = &lens_causes[i];
    gdouble value = hypot(optics->values[cause->first], optics->values[cause->last]) /
                    (cause->first == cause->last ? G_SQRT2 : 1);
    if (value >= MAX(cause->least, CLEAR_SIGMAS * ctag_optics_sigma(optics, cause->first)) &&
        value < cause->most)
      g_string_append_printf(causes, "%s, ", cause->text);
  }
  return g_strdup_printf(
      "the frames show a focal length of %.0f +- %.0f px, which is %.1f%% %s than the given %.0f, "
      "and a centre that lies (%+ld, %+ld) px from the given one. The likely cause is "
      "%s%sanother "
      "camera's calibration. Poses use %s",
      fabs(seen->fx), fabs(seen->fx) * ctag_optics_sigma(optics, CTAG_OPTIC_FOCAL),
      100 * fabs(longer), longer > 0 ? "longer" : "shorter", fabs(given->fx),
      lround((mirrored ? -1 : 1) * (seen->cx - given->cx)), lround(seen->cy - given->cy),
      causes->str, causes->len ? "or " : "",
      learner->learn & CTAG_LEARN_LENS ? "the lens that was learnt"
                                       : "the given lens all the same, since none is to be learnt");
}
