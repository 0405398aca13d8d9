#include "gst/detect/learnt.h"

#include <math.h>

#include "gst/detect/report.h"

/* A value is news once it has left this many of its announced standard deviations behind... */
#define MOVED_SIGMAS 2.0
/* ...or once its standard deviation has grown or shrunk by this factor. */
#define SIGMA_FACTOR 2.0

void learnt_init(Learnt *learnt)
{
  g_mutex_init(&learnt->turn);
  g_mutex_init(&learnt->lock);
}

void learnt_clear(Learnt *learnt)
{
  learnt_forget(learnt);
  g_mutex_clear(&learnt->turn);
  g_mutex_clear(&learnt->lock);
}

void learnt_lock(Learnt *learnt)
{
  g_mutex_lock(&learnt->turn);
  g_mutex_lock(&learnt->lock);
  g_mutex_unlock(&learnt->turn);
}

void learnt_unlock(Learnt *learnt)
{
  g_mutex_unlock(&learnt->lock);
}

static void drop_answers(Learnt *learnt)
{
  g_clear_pointer(&learnt->facts, g_variant_unref);
  g_clear_pointer(&learnt->camera, ctag_camera_unref);
  g_clear_pointer(&learnt->model, ctag_model_unref);
  g_clear_pointer(&learnt->world, ctag_world_unref);
}

void learnt_forget(Learnt *learnt)
{
  learnt_lock(learnt);
  drop_answers(learnt);
  learnt_unlock(learnt);
}

static GVariant *ask_facts(const Learnt *learnt)
{
  if (learnt->detector)
    return g_variant_take_ref(ctag_detector_get_learnt(learnt->detector));
  return g_variant_ref_sink(learnt->facts ? learnt->facts : g_variant_new("a{sv}", NULL));
}

void learnt_follow(Learnt *learnt, CtagDetector *detector)
{
  learnt_lock(learnt);
  if (learnt->detector && !detector) {
    drop_answers(learnt);
    learnt->facts = ask_facts(learnt);
    learnt->camera = ctag_detector_get_learnt_camera(learnt->detector);
    learnt->model = ctag_detector_get_learnt_model(learnt->detector);
    learnt->world = ctag_detector_get_learnt_world(learnt->detector);
  }
  learnt->detector = detector;
  learnt_unlock(learnt);
}

GVariant *learnt_dup_facts(Learnt *learnt)
{
  learnt_lock(learnt);
  GVariant *facts = ask_facts(learnt);
  learnt_unlock(learnt);
  return facts;
}

void learnt_get(Learnt *learnt, GValue *value)
{
  if (G_VALUE_HOLDS(value, GST_TYPE_STRUCTURE)) {
    g_autoptr(GVariant) facts = learnt_dup_facts(learnt);
    g_value_take_boxed(value, learnt_describe(facts));
    return;
  }
  gboolean wants_camera = G_VALUE_HOLDS(value, CTAG_TYPE_CAMERA),
           wants_world = G_VALUE_HOLDS(value, CTAG_TYPE_WORLD);
  learnt_lock(learnt);
  if (!learnt->detector)
    g_value_set_boxed(value, wants_camera  ? (gpointer)learnt->camera
                             : wants_world ? (gpointer)learnt->world
                                           : learnt->model);
  else if (wants_world)
    g_value_take_boxed(value, ctag_detector_get_learnt_world(learnt->detector));
  else if (wants_camera)
    g_value_take_boxed(value, ctag_detector_get_learnt_camera(learnt->detector));
  else
    g_value_take_boxed(value, ctag_detector_get_learnt_model(learnt->detector));
  learnt_unlock(learnt);
}

/* A structure of the dictionary's numbers and booleans. */
static GstStructure *describe_values(const gchar *name, GVariant *dictionary)
{
  GstStructure *structure = gst_structure_new_empty(name);
  GVariantIter entries;
  const gchar *key;
  GVariant *value;
  g_variant_iter_init(&entries, dictionary);
  while (g_variant_iter_loop(&entries, "{&sv}", &key, &value)) {
    if (g_variant_is_of_type(value, G_VARIANT_TYPE_DOUBLE))
      gst_structure_set(structure, key, G_TYPE_DOUBLE, g_variant_get_double(value), NULL);
    else if (g_variant_is_of_type(value, G_VARIANT_TYPE_UINT32))
      gst_structure_set(structure, key, G_TYPE_UINT, g_variant_get_uint32(value), NULL);
    else if (g_variant_is_of_type(value, G_VARIANT_TYPE_BOOLEAN))
      gst_structure_set(structure, key, G_TYPE_BOOLEAN, g_variant_get_boolean(value), NULL);
  }
  return structure;
}

static GVariant *dup_prints(GVariant *facts)
{
  GVariant *prints = g_variant_lookup_value(facts, "prints", G_VARIANT_TYPE("aa{sv}"));
  return prints ? prints : g_variant_ref_sink(g_variant_new("aa{sv}", NULL));
}

GstStructure *learnt_describe(GVariant *facts)
{
  GstStructure *structure = describe_values("cylindertag-learnt", facts);
  g_autoptr(GVariant) prints = dup_prints(facts);
  if (g_variant_n_children(prints) == 0)
    return structure;
  GValue array = G_VALUE_INIT;
  gst_value_array_init(&array, g_variant_n_children(prints));
  for (gsize i = 0; i < g_variant_n_children(prints); i++) {
    g_autoptr(GVariant) print = g_variant_get_child_value(prints, i);
    report_append_structure(&array, describe_values("print", print));
  }
  gst_structure_take_value(structure, "prints", &array);
  return structure;
}

static gboolean has_changed(GVariant *now, GVariant *before, const gchar *key)
{
  g_autofree gchar *sigma_key = g_strconcat(key, "-sigma", NULL);
  gdouble value, old_value, sigma = 0, old_sigma = 0;
  gboolean is_known = g_variant_lookup(now, key, "d", &value);
  gboolean was_known = before && g_variant_lookup(before, key, "d", &old_value);
  if (!is_known || !was_known)
    return is_known != was_known;
  g_variant_lookup(now, sigma_key, "d", &sigma);
  g_variant_lookup(before, sigma_key, "d", &old_sigma);
  return fabs(value - old_value) > MOVED_SIGMAS * old_sigma ||
         fmax(sigma, old_sigma) > SIGMA_FACTOR * fmin(sigma, old_sigma);
}

/* The prints among the facts, which may be NULL, by their IDs. */
static GHashTable *index_prints(GVariant *facts)
{
  GHashTable *index = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_variant_unref);
  g_autoptr(GVariant) prints = facts ? dup_prints(facts) : NULL;
  for (gsize i = 0; prints && i < g_variant_n_children(prints); i++) {
    GVariant *print = g_variant_get_child_value(prints, i);
    guint32 id = 0;
    g_variant_lookup(print, "id", "u", &id);
    g_hash_table_insert(index, GUINT_TO_POINTER(id), print);
  }
  return index;
}

gboolean learnt_is_news(GVariant *facts, GVariant *announced)
{
  if (has_changed(facts, announced, "fov") || has_changed(facts, announced, "readout-time"))
    return TRUE;
  g_autoptr(GHashTable) prints = index_prints(facts);
  g_autoptr(GHashTable) old_prints = index_prints(announced);
  GHashTableIter entries;
  gpointer id, print;
  for (g_hash_table_iter_init(&entries, prints); g_hash_table_iter_next(&entries, &id, &print);)
    if (has_changed(print, g_hash_table_lookup(old_prints, id), "scale"))
      return TRUE;
  return FALSE;
}
