#include "pose/model.h"

#include <cylindertag/result.h>
#include <math.h>

#include "tag/pattern.h"

#define VALUES_PER_COLUMN (3 * CTAG_CORNERS_PER_COLUMN)

typedef struct {
  gdouble base[3], axis[3];
  gdouble corners[];
} Shape;

struct _CtagModel {
  guint columns;
  GArray *ids;        /* in the order in which they were first set */
  GHashTable *shapes; /* by ID */
  gchar *source;      /* "path: line N: ", or NULL */
};

G_DEFINE_BOXED_TYPE(CtagModel, ctag_model, ctag_model_ref, ctag_model_unref)

/**
 * ctag_model_new:
 * @columns: the columns of each tag, 1 to 64
 *
 * Returns: (transfer full): a model with no tags
 */
CtagModel *ctag_model_new(guint columns)
{
  g_return_val_if_fail(columns >= 1 && columns <= CTAG_MAX_COLUMNS, NULL);
  CtagModel *model = g_atomic_rc_box_new0(CtagModel);
  model->columns = columns;
  model->ids = g_array_new(FALSE, FALSE, sizeof(guint));
  model->shapes = g_hash_table_new_full(NULL, NULL, NULL, g_free);
  return model;
}

/**
 * ctag_model_ref:
 * @model: a model
 *
 * Returns: (transfer full): @model, with one more reference
 */
CtagModel *ctag_model_ref(CtagModel *model)
{
  return g_atomic_rc_box_acquire(model);
}

static void clear_model(gpointer data)
{
  CtagModel *model = data;
  g_array_unref(model->ids);
  g_hash_table_unref(model->shapes);
  g_free(model->source);
}

/**
 * ctag_model_unref:
 * @model: (transfer full): a model
 *
 * Drops a reference, and frees the model with the last one.
 */
void ctag_model_unref(CtagModel *model)
{
  g_atomic_rc_box_release_full(model, clear_model);
}

void ctag_model_set_source(CtagModel *model, const gchar *path, guint line)
{
  g_free(model->source);
  model->source = g_strdup_printf("%s: line %u: ", path, line);
}

gboolean ctag_model_check_columns(const CtagModel *model, guint dictionary_columns, GError **error)
{
  if (model->columns == dictionary_columns)
    return TRUE;
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
              "%sthe model's tags have %u columns, but the dictionary's have %u; use the "
              "dictionary that the model was made with",
              model->source ? model->source : "", model->columns, dictionary_columns);
  return FALSE;
}

/**
 * ctag_model_get_columns:
 * @model: a model
 *
 * Returns: the number of columns in each tag
 */
guint ctag_model_get_columns(const CtagModel *model)
{
  return model->columns;
}

/**
 * ctag_model_get_count:
 * @model: a model
 *
 * Returns: the number of tags
 */
guint ctag_model_get_count(const CtagModel *model)
{
  return model->ids->len;
}

/**
 * ctag_model_get_id:
 * @model: a model
 * @index: less than ctag_model_get_count()
 *
 * Returns: the ID of a tag, in the order in which they were read or first set
 */
guint ctag_model_get_id(const CtagModel *model, guint index)
{
  g_return_val_if_fail(index < model->ids->len, 0);
  return g_array_index(model->ids, guint, index);
}

G_GNUC_UNUSED static gboolean all_finite(const gdouble *values, guint n)
{
  for (guint i = 0; i < n; i++)
    if (!isfinite(values[i]))
      return FALSE;
  return TRUE;
}

/**
 * ctag_model_set_tag:
 * @model: a model
 * @id: the tag to add or replace
 * @base: (array fixed-size=3): its point of interest, such as its centre or a pen's tip
 * @axis: (array fixed-size=3): its direction
 * @corners: (array length=n_values): x, y and z of each column's eight corners; all zero for a
 *   column that was never measured
 * @n_values: 24 times the model's columns
 *
 * Copies a tag's shape into the model. Every value must be finite.
 */
void ctag_model_set_tag(CtagModel *model, guint id, const gdouble base[3], const gdouble axis[3],
                        const gdouble *corners, guint n_values)
{
  g_return_if_fail(n_values == VALUES_PER_COLUMN * model->columns);
  g_return_if_fail(all_finite(base, 3) && all_finite(axis, 3) && all_finite(corners, n_values));
  /* A new shape, since the arguments may point into the one that it replaces. */
  Shape *shape = g_malloc(sizeof *shape + n_values * sizeof *corners);
  memcpy(shape->base, base, sizeof shape->base);
  memcpy(shape->axis, axis, sizeof shape->axis);
  memcpy(shape->corners, corners, n_values * sizeof *corners);
  if (g_hash_table_insert(model->shapes, GUINT_TO_POINTER(id), shape))
    g_array_append_val(model->ids, id);
}

static const Shape *find_shape(const CtagModel *model, guint id)
{
  return g_hash_table_lookup(model->shapes, GUINT_TO_POINTER(id));
}

/**
 * ctag_model_get_anchor:
 * @model: a model
 * @id: a tag
 * @base: (out caller-allocates) (array fixed-size=3) (optional): its point of interest
 * @axis: (out caller-allocates) (array fixed-size=3) (optional): its direction, as it was given
 *
 * Returns: whether the model has this tag
 */
gboolean ctag_model_get_anchor(const CtagModel *model, guint id, gdouble base[3], gdouble axis[3])
{
  const Shape *shape = find_shape(model, id);
  if (shape && base)
    memcpy(base, shape->base, sizeof shape->base);
  if (shape && axis)
    memcpy(axis, shape->axis, sizeof shape->axis);
  return shape != NULL;
}

/**
 * ctag_model_get_corners:
 * @model: a model
 * @id: a tag
 * @n_values: (out) (optional): three times the number of corners
 *
 * Returns: (array length=n_values) (transfer none) (nullable): x, y and z of each corner, valid
 *   until the tag is set again, or %NULL when the model lacks this tag
 */
const gdouble *ctag_model_get_corners(const CtagModel *model, guint id, guint *n_values)
{
  const Shape *shape = find_shape(model, id);
  if (n_values)
    *n_values = shape ? VALUES_PER_COLUMN * model->columns : 0;
  return shape ? shape->corners : NULL;
}

/**
 * ctag_model_has_column:
 * @model: a model
 * @id: a tag
 * @column: one of its columns
 *
 * Returns: %FALSE when the model lacks the tag, or the column's corners are all zero, which means
 *   that it was never measured
 */
gboolean ctag_model_has_column(const CtagModel *model, guint id, guint column)
{
  const Shape *shape = find_shape(model, id);
  if (!shape || column >= model->columns)
    return FALSE;
  for (guint i = 0; i < VALUES_PER_COLUMN; i++)
    if (shape->corners[VALUES_PER_COLUMN * column + i] != 0)
      return TRUE;
  return FALSE;
}
