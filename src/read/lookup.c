#include "read/lookup.h"

gboolean ctag_name_is_among(const gchar *name, const gchar *names)
{
  for (const gchar *word = names; name && *word; word += strspn(word, " ")) {
    const gchar *end = word + strcspn(word, " "), *p = name;
    for (; *p; p++) {
      if (strchr("_- ", *p))
        continue;
      if (word == end || g_ascii_tolower(*p) != *word)
        break;
      word++;
    }
    if (!*p && word == end)
      return TRUE;
    word = end;
  }
  return FALSE;
}

const CtagNode *ctag_node_find(const CtagNode *map, const gchar *names)
{
  for (guint i = 0; map->children && i < map->children->len; i++) {
    const CtagNode *child = map->children->pdata[i];
    if (ctag_name_is_among(child->key, names))
      return child;
  }
  return NULL;
}

const gchar *ctag_node_get_word(const CtagNode *node)
{
  if (node->children && node->children->len == 1)
    node = node->children->pdata[0];
  return node->text;
}

/* `owner` is the named node that messages speak of. */
static gboolean collect_values(const CtagNode *owner, const CtagNode *node, CtagMatrix *matrix,
                               GError **error)
{
  if (node->children) {
    for (guint i = 0; i < node->children->len; i++) {
      const CtagNode *child = node->children->pdata[i];
      if (child->key)
        return ctag_node_fail(child, error,
                              "%s should hold a list of numbers, or \"data\" with one", owner->key);
      if (!collect_values(owner, child, matrix, error))
        return FALSE;
    }
    return TRUE;
  }
  if (matrix->n == CTAG_MAX_MATRIX_VALUES)
    return ctag_node_fail(node, error, "%s holds too many numbers", owner->key);
  if (ctag_text_to_number(node->text, &matrix->values[matrix->n++], error))
    return TRUE;
  g_prefix_error(error, "in %s, ", owner->key);
  return ctag_locate_error(error, node->path, node->line);
}

/* Leaves `*side` alone when the matrix does not state it. */
static gboolean read_side(const CtagNode *node, const gchar *names, gdouble *side, GError **error)
{
  const CtagNode *child = ctag_node_find(node, names);
  CtagMatrix value = {.n = 0};
  if (child && !collect_values(child, child, &value, error))
    return FALSE;
  if (value.n == 1)
    *side = value.values[0];
  return TRUE;
}

gboolean ctag_node_read_matrix(const CtagNode *node, CtagMatrix *matrix, GError **error)
{
  *matrix = (CtagMatrix){.n = 0};
  const CtagNode *data = ctag_node_find(node, "data");
  if (!data)
    return collect_values(node, node, matrix, error);
  gdouble rows = -1, columns = -1;
  if (!collect_values(node, data, matrix, error) || !read_side(node, "rows", &rows, error) ||
      !read_side(node, "cols columns", &columns, error))
    return FALSE;
  if (rows >= 0 && columns >= 0 && rows * columns != matrix->n)
    return ctag_node_fail(data, error, "%s has %.0f rows and %.0f columns, but %u numbers%s",
                          node->key, MIN(rows, G_MAXUINT), MIN(columns, G_MAXUINT), matrix->n,
                          matrix->n > rows * columns ? CTAG_DECIMAL_COMMA_HINT : "");
  return TRUE;
}

static gboolean are_equal(const CtagMatrix *a, const CtagMatrix *b)
{
  for (guint i = 0; i < MIN(a->n, b->n); i++)
    if (a->values[i] != b->values[i])
      return FALSE;
  return a->n == b->n;
}

gboolean ctag_node_find_matrix(const CtagNode *map, const gchar *names, const CtagNode **node,
                               CtagMatrix *matrix, GError **error)
{
  *node = NULL;
  *matrix = (CtagMatrix){.n = 0};
  for (guint i = 0; i < map->children->len; i++) {
    const CtagNode *child = map->children->pdata[i];
    CtagMatrix found;
    if (!ctag_name_is_among(child->key, names))
      continue;
    if (!ctag_node_read_matrix(child, &found, error))
      return FALSE;
    if (*node && !are_equal(matrix, &found))
      return ctag_node_fail(child, error, "%s disagrees with %s on line %u of %s; keep one of them",
                            child->key, (*node)->key, (*node)->line, (*node)->path);
    *node = child;
    *matrix = found;
  }
  return TRUE;
}
