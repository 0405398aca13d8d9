#include "detect/learn/facts.h"

#include "pose/surface-model.h"

/* A readout is worth a word once its doubt has shrunk to this share. */
#define TELLING_SHARE 0.5
#define DEGREES (180 / G_PI)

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
  put(facts, "fov", DEGREES * fov);
  put(facts, "fov-sigma", DEGREES * sin(fov) * ctag_optics_sigma(optics, CTAG_OPTIC_FOCAL));
}

static void describe_shutter(const CtagLearner *learner, gboolean mirrored, GVariantBuilder *facts)
{
  const CtagOptics *optics = &learner->memory.optics;
  gboolean across = optics->values[CTAG_OPTIC_READOUT_X] != 0;
  CtagOptic optic = across ? CTAG_OPTIC_READOUT_X : CTAG_OPTIC_READOUT_Y;
  gdouble sigma = ctag_optics_sigma(optics, optic);
  if (!(sigma < TELLING_SHARE * ctag_optics_sigma(&learner->first_optics, CTAG_OPTIC_READOUT_Y)))
    return;
  put(facts, "readout-time", (across && mirrored ? -1e3 : 1e3) * optics->values[optic]);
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
  put(&facts, "scale", 1 + flaws[CTAG_FLAW_SCALE]);
  put(&facts, "scale-sigma", ctag_print_belief_sigma(print, optics, CTAG_FLAW_SCALE));
  put(&facts, "height-scale", (1 + flaws[CTAG_FLAW_SCALE]) * (1 + flaws[CTAG_FLAW_STRETCH]));
  put(&facts, "skew", DEGREES * flaws[CTAG_FLAW_SKEW]);
  put(&facts, "seen", share_seen(print));
  return g_variant_builder_end(&facts);
}

GVariant *ctag_learner_describe(const CtagLearner *learner, gboolean mirrored)
{
  const CtagOptics *optics = &learner->memory.optics;
  g_autoptr(GList) prints = list_prints(&learner->memory);
  GVariantBuilder facts;
  g_variant_builder_init(&facts, G_VARIANT_TYPE_VARDICT);
  if (prints && learner->learn & CTAG_LEARN_LENS && optics->widest[CTAG_OPTIC_FOCAL] > 0)
    describe_lens(optics, &facts);
  if (prints)
    describe_shutter(learner, mirrored, &facts);
  if (prints && learner->learn & CTAG_LEARN_PRINT) {
    GVariantBuilder list;
    g_variant_builder_init(&list, G_VARIANT_TYPE("aa{sv}"));
    for (const GList *print = prints; print; print = print->next)
      g_variant_builder_add_value(&list, describe_print(print->data, optics));
    g_variant_builder_add(&facts, "{sv}", "prints", g_variant_builder_end(&list));
  }
  return g_variant_builder_end(&facts);
}

static Vec3 learnt_corner(const CtagPrintBelief *print, guint column, guint side, guint end)
{
  const CtagSurface *surface = &print->surface;
  gdouble v = surface->columns[column].height[side][end];
  CtagSurfacePoint at = ctag_surface_at(surface, &print->print, column, side, v, NULL);
  if (!print->remainder)
    return at.point;
  Vec3 moves[CTAG_N_TERMS];
  ctag_remainder_moves(surface, &at, side, v, moves);
  return ctag_remainder_apply(at.point, moves, print->remainder + (gsize)CTAG_N_TERMS * column);
}

static void add_print(CtagModel *model, const CtagPrintBelief *print)
{
  const CtagSurface *surface = &print->surface;
  gdouble base[3], axis[3], corners[CTAG_MAX_COLUMNS][CTAG_CORNERS_PER_COLUMN][3] = {0};
  for (guint column = 0; column < surface->n_columns; column++)
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN && surface->columns[column].known; k++)
      vec3_store(learnt_corner(print, column, k / 4, k % 4),
                 corners[column][ctag_corner_at[k / 4][k % 4]]);
  vec3_store(surface->base, base);
  vec3_store(surface->axis, axis);
  ctag_model_set_tag(model, print->id, base, axis, &corners[0][0][0],
                     3 * CTAG_CORNERS_PER_COLUMN * surface->n_columns);
}

static void copy_tags(CtagModel *model, const CtagModel *from)
{
  for (guint i = 0; i < ctag_model_get_count(from); i++) {
    guint id = ctag_model_get_id(from, i), n_values;
    gdouble base[3], axis[3];
    const gdouble *corners = ctag_model_get_corners(from, id, &n_values);
    ctag_model_get_anchor(from, id, base, axis);
    ctag_model_set_tag(model, id, base, axis, corners, n_values);
  }
}

CtagModel *ctag_learner_make_model(const CtagLearner *learner, const CtagSettings *settings)
{
  g_autoptr(GList) prints =
      learner->learn & CTAG_LEARN_PRINT ? list_prints(&learner->memory) : NULL;
  if (!prints)
    return settings->model ? ctag_model_ref(settings->model) : NULL;
  CtagModel *model = ctag_model_new(settings->columns);
  if (settings->model)
    copy_tags(model, settings->model);
  for (const GList *print = prints; print; print = print->next) {
    /* A print that left the view has not followed the optics since. */
    CtagPrintBelief current = *(const CtagPrintBelief *)print->data;
    gsize n_terms = current.remainder ? current.keyframes.n_terms : 0;
    g_autofree gdouble *remainder = current.remainder =
        g_memdup2(current.remainder, n_terms * sizeof *remainder);
    ctag_print_belief_follow(&current, &learner->memory.optics);
    if (!ctag_print_belief_is_misshapen(&current, &learner->memory.optics))
      add_print(model, &current);
  }
  return model;
}
