/* World files, as `align` and `--save-world` write them or a user types them. */
#include "pose/world.h"
#include "math/linear.h"
#include "read/lookup.h"
#include "read/read.h"

/* For a file that gives no covariance: a careful hand-eye calibration, mm and radians. */
static const gdouble usual_sigma[2] = {1, 0.1 * CTAG_DEGREE};
/* A quaternion that was typed with two decimals has a length this close to 1. */
#define UNIT_TOLERANCE 0.02
/* Millimetres: further than any camera sees, and small enough to square. */
#define FURTHEST 1e9

/* Leaves `matrix` empty when the key is absent. */
static gboolean read_numbers(const CtagNode *root, const gchar *key, guint count,
                             CtagMatrix *matrix, const CtagNode **node, GError **error)
{
  matrix->n = 0;
  if (!ctag_node_find_matrix(root, key, node, matrix, error))
    return FALSE;
  if (*node && count && matrix->n != count)
    return ctag_node_fail(*node, error, "%s has %u numbers, not %u", (*node)->key, matrix->n,
                          count);
  for (guint i = 0; *node && i < matrix->n; i++)
    if (!(fabs(matrix->values[i]) < FURTHEST))
      return ctag_node_fail(*node, error, "%s holds %g, which is too large", (*node)->key,
                            matrix->values[i]);
  return TRUE;
}

static gboolean read_pose(const CtagNode *root, CtagWorld *world, GError **error)
{
  CtagMatrix position, quaternion;
  const CtagNode *node;
  if (!read_numbers(root, "position", 3, &position, &node, error) ||
      !read_numbers(root, "quaternion", 4, &quaternion, &node, error))
    return FALSE;
  if (position.n == 0 || quaternion.n == 0)
    return ctag_fail_at(error, CTAG_ERROR_FORMAT, root->path, 0, "the camera's %s is missing",
                        position.n ? "quaternion" : "position");
  gdouble length = hypot(vec3_length(vec3_load(quaternion.values)), quaternion.values[3]);
  if (fabs(length - 1) > UNIT_TOLERANCE)
    return ctag_node_fail(node, error, "the quaternion has a length of %g, not 1", length);
  world->camera =
      (Rigid){ctag_rotation_from_quaternion(quaternion.values), vec3_load(position.values)};
  return TRUE;
}

static gboolean read_covariance(const CtagNode *root, CtagWorld *world, GError **error)
{
  CtagMatrix matrix;
  const CtagNode *node;
  if (!read_numbers(root, "covariance", CTAG_WORLD_UNKNOWNS * CTAG_WORLD_UNKNOWNS, &matrix, &node,
                    error))
    return FALSE;
  if (node && !ctag_is_covariance(matrix.values, CTAG_WORLD_UNKNOWNS))
    return ctag_node_fail(node, error, "the covariance is not symmetric and positive");
  if (node)
    memcpy(world->covariance, matrix.values, sizeof world->covariance);
  for (guint i = 0; i < 6 && !node; i++)
    world->covariance[i][i] = square(usual_sigma[i / 3]);
  return TRUE;
}

static gboolean read_gauges(const CtagNode *root, CtagWorld *world, GError **error)
{
  CtagMatrix matrix;
  const CtagNode *node;
  if (!read_numbers(root, "barheights", 0, &matrix, &node, error))
    return FALSE;
  CtagGauges *gauges = &world->gauges;
  gauges->sigma = sqrt(world->covariance[CTAG_WORLD_SIZE][CTAG_WORLD_SIZE]);
  for (const gdouble *pair = matrix.values; pair < matrix.values + matrix.n; pair += 2) {
    if (matrix.n % 2 || gauges->n == CTAG_MAX_GAUGES || pair[0] < 0 || pair[0] != floor(pair[0]) ||
        pair[1] <= 0)
      return ctag_node_fail(node, error, "%s must be at most %d pairs of an ID and a height in mm",
                            node->key, CTAG_MAX_GAUGES);
    gauges->ids[gauges->n] = (guint)pair[0];
    gauges->heights[gauges->n++] = pair[1];
  }
  return TRUE;
}

static CtagWorld *read_world(const CtagNode *root, GError **error)
{
  const CtagNode *mark = ctag_node_find(root, "cylindertagworld");
  gdouble version = 0;
  CtagWorld world = {0};
  if (!mark)
    ctag_fail_at(error, CTAG_ERROR_FORMAT, root->path, 0,
                 "this is no world file, since it lacks 'cylindertag_world'; 'cylindertag align' "
                 "and 'detect --save-world' write one");
  else if (!ctag_node_try_number(mark, &version) || version != CTAG_WORLD_VERSION)
    ctag_node_fail(mark, error, "only version %d of world files can be read", CTAG_WORLD_VERSION);
  else if (read_pose(root, &world, error) && read_covariance(root, &world, error) &&
           read_gauges(root, &world, error))
    return ctag_world_new(&world);
  return NULL;
}

CtagWorld *ctag_world_parse(const gchar *text, const gchar *path, GError **error)
{
  g_autoptr(CtagNode) root = ctag_document_parse((const guint8 *)text, strlen(text), path, error);
  return root ? read_world(root, error) : NULL;
}

/**
 * ctag_world_open:
 * @name: (type filename): "mat", or a file that gives the camera's place
 * @error: return location for an error, which names the file, the line and the cause
 *
 * Returns: (transfer full): the world, or %NULL on error
 */
CtagWorld *ctag_world_open(const gchar *name, GError **error)
{
  g_return_val_if_fail(name, NULL);
  if (g_str_equal(name, "mat"))
    return ctag_world_new(&(CtagWorld){.is_mat = TRUE});
  g_autofree gchar *text = ctag_text_load(name, CTAG_MIB, error);
  return text ? ctag_world_parse(text, name, error) : NULL;
}
