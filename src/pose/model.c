#include "pose/model.h"

#include <cylindertag/result.h>
#include <math.h>

#include "math/linear.h"

#define VALUES_PER_COLUMN (3 * CTAG_CORNERS_PER_COLUMN)
/* A tag this close to a faultless wrap was computed, not measured, mm. */
#define FAULTLESS 0.001
/* Corners keep their checksum when a program saves them again with a few digits less, mm. */
#define CHECKSUM_TOLERANCE 0.01
/* No flaw, term or doubt is larger, nor a length in mm than the second. */
#define LARGEST_SHARE 10.0
#define LARGEST_LENGTH 1e9

typedef struct {
  gdouble base[3], axis[3];
  CtagWrapping faultless; /* with a radius of 0 when it is not */
  CtagMeasuredPrint *measured;
  gpointer derived; /* atomic */
  gdouble corners[];
} Shape;

struct _CtagModel {
  guint columns;
  GArray *ids;        /* in the order in which they were first set */
  GHashTable *shapes; /* by ID */
  gchar *source;      /* "path: line N: ", or NULL */
};

G_DEFINE_BOXED_TYPE(CtagModel, ctag_model, ctag_model_ref, ctag_model_unref)

static void free_shape(gpointer shape)
{
  g_free(((Shape *)shape)->measured);
  g_free(((Shape *)shape)->derived);
  g_free(shape);
}

static Shape *find_shape(const CtagModel *model, guint id)
{
  return g_hash_table_lookup(model->shapes, GUINT_TO_POINTER(id));
}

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
  model->shapes = g_hash_table_new_full(NULL, NULL, NULL, free_shape);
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

static gboolean all_below(const gdouble *values, guint n, gdouble bound)
{
  for (guint i = 0; i < n; i++)
    if (!(fabs(values[i]) < bound))
      return FALSE;
  return TRUE;
}

G_GNUC_UNUSED static gboolean all_finite(const gdouble *values, guint n)
{
  return all_below(values, n, INFINITY);
}

/* The wrapping that column 0 suggests, if the ends of all bars lie on it. */
static CtagWrapping find_faultless(const gdouble *corners, guint columns)
{
  static const gsize ends[] = {0, 1, 4, 5};
  Vec3 top = vec3_load(corners), bottom = vec3_load(corners + 3 * ends[3]);
  gdouble height = vec3_distance(top, bottom);
  CtagWrapping wrapping = {.radius = (top.x + bottom.x) / 2,
                           .height = height,
                           .cone = (bottom.x - top.x) / height,
                           .columns = columns,
                           .mirrored = corners[3 + 1] < 0};
  for (guint i = 0; i < 4 * columns; i++) {
    Vec3 given = vec3_load(corners + (gsize)VALUES_PER_COLUMN * (i / 4) + 3 * ends[i % 4]);
    if (!(height > 0 && wrapping.radius > 0 &&
          vec3_distance(ctag_wrapping_corner(&wrapping, i / 4, 0, ends[i % 4]), given) < FAULTLESS))
      return (CtagWrapping){0};
  }
  return wrapping;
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
 * Copies a tag's shape into the model. Every value must be finite. A tag whose corners stay the
 * same keeps their covariance.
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
  shape->derived = NULL;
  shape->faultless = find_faultless(corners, model->columns);
  Shape *old = find_shape(model, id);
  shape->measured = old && ctag_values_equal(old->corners, corners, n_values)
                        ? g_steal_pointer(&old->measured)
                        : NULL;
  if (g_hash_table_insert(model->shapes, GUINT_TO_POINTER(id), shape))
    g_array_append_val(model->ids, id);
}

static gdouble checksum_of(const CtagModel *model, const Shape *shape)
{
  gdouble sum = 0;
  for (guint i = 0; i < VALUES_PER_COLUMN * model->columns; i++)
    sum += (1 + i % 7) * fabs(shape->corners[i]);
  return sum;
}

const CtagMeasuredPrint *ctag_model_get_measured(const CtagModel *model, guint id)
{
  const Shape *shape = find_shape(model, id);
  return shape ? shape->measured : NULL;
}

void ctag_model_set_measured(CtagModel *model, guint id, const CtagMeasuredPrint *measured)
{
  Shape *shape = find_shape(model, id);
  CtagMeasuredPrint *copy = g_memdup2(measured, sizeof *measured);
  copy->checksum = checksum_of(model, shape);
  g_free(shape->measured);
  shape->measured = copy;
}

gboolean ctag_model_restore_measured(CtagModel *model, guint id, const CtagMeasuredPrint *measured)
{
  const Shape *shape = find_shape(model, id);
  if (!shape || !(measured->radius == 0 || (measured->radius > 0 && measured->height > 0)) ||
      !all_below(&measured->cone, 1, 1) || !all_below(measured->flaws, CTAG_N_FLAWS, 1) ||
      !all_below((const gdouble *)measured, offsetof(CtagMeasuredPrint, checksum) / sizeof(gdouble),
                 LARGEST_LENGTH) ||
      !all_below((const gdouble *)measured->terms, CTAG_N_TERMS * model->columns, LARGEST_SHARE) ||
      !ctag_is_covariance((const gdouble *)measured->covariance, CTAG_PRINT_SIZE + 1) ||
      !ctag_is_covariance(measured->place_covariance, 6) ||
      !ctag_is_covariance(measured->base_covariance, 3))
    return FALSE;
  if (fabs(measured->checksum - checksum_of(model, shape)) < CHECKSUM_TOLERANCE * model->columns)
    ctag_model_set_measured(model, id, measured);
  return TRUE;
}

const CtagWrapping *ctag_model_get_faultless(const CtagModel *model, guint id)
{
  const Shape *shape = find_shape(model, id);
  return shape && !shape->measured && shape->faultless.radius > 0 ? &shape->faultless : NULL;
}

gpointer *ctag_model_derived_slot(const CtagModel *model, guint id)
{
  return &find_shape(model, id)->derived;
}

void ctag_model_copy_tag(CtagModel *model, const CtagModel *from, guint id)
{
  const Shape *shape = find_shape(from, id);
  ctag_model_set_tag(model, id, shape->base, shape->axis, shape->corners,
                     VALUES_PER_COLUMN * from->columns);
  if (shape->measured)
    ctag_model_set_measured(model, id, shape->measured);
}

/**
 * ctag_model_get_measurement:
 * @model: a model
 * @id: a tag
 * @n_values: (out) (optional): how many numbers there are
 *
 * Returns: (array length=n_values) (transfer none) (nullable): the flaws and covariances of a tag
 *   that was learnt or measured, as docs/files.md lists them, or %NULL
 */
const gdouble *ctag_model_get_measurement(const CtagModel *model, guint id, guint *n_values)
{
  const CtagMeasuredPrint *measured = ctag_model_get_measured(model, id);
  if (n_values)
    *n_values = measured ? ctag_measured_print_count(model->columns) : 0;
  return (const gdouble *)measured;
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
