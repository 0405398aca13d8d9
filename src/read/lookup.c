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

gchar *ctag_name_fold(const gchar *name)
{
  GString *folded = g_string_new(NULL);
  for (const gchar *p = name; p && *p; p++)
    if (g_ascii_isalnum(*p))
      g_string_append_c(folded, g_ascii_tolower(*p));
  return g_string_free(folded, FALSE);
}

gboolean ctag_name_contains(const gchar *name, const gchar *parts)
{
  if (!name)
    return FALSE;
  g_autofree gchar *folded = ctag_name_fold(name);
  gsize size = strlen(folded);
  for (const gchar *part = parts; *part; part += strspn(part, " ")) {
    gsize length = strcspn(part, " ");
    if (memmem(folded, size, part, length))
      return TRUE;
    part += length;
  }
  return FALSE;
}

const CtagNode *ctag_node_find(const CtagNode *map, const gchar *names)
{
  for (guint i = 0; map && names && map->children && i < map->children->len; i++) {
    const CtagNode *child = map->children->pdata[i];
    if (ctag_name_is_among(child->key, names))
      return child;
  }
  return NULL;
}

GPtrArray *ctag_node_list_near(const CtagNode *map, const gchar *holders)
{
  GPtrArray *maps = g_ptr_array_new();
  for (const CtagNode *inner = NULL; map; inner = map, map = map->parent) {
    g_ptr_array_add(maps, (gpointer)map);
    for (guint i = 0; i < map->children->len; i++) {
      CtagNode *child = map->children->pdata[i];
      if (child != inner && ctag_name_is_among(child->key, holders) && ctag_node_is_map(child))
        g_ptr_array_add(maps, child);
    }
  }
  return maps;
}

const CtagNode *ctag_node_find_near(const CtagNode *map, const gchar *names, const gchar *holders)
{
  g_autoptr(GPtrArray) maps = ctag_node_list_near(map, holders);
  const CtagNode *found = NULL;
  for (guint i = 0; !found && i < maps->len; i++)
    found = ctag_node_find(maps->pdata[i], names);
  return found;
}

gboolean ctag_node_is_map(const CtagNode *node)
{
  return node->children && node->children->len && ((CtagNode *)node->children->pdata[0])->key;
}

const gchar *ctag_node_get_word(const CtagNode *node)
{
  if (node && node->children && node->children->len == 1 && !ctag_node_is_map(node))
    node = node->children->pdata[0];
  return node ? node->text : NULL;
}

gboolean ctag_node_is_blank(const CtagNode *node)
{
  if (!node || node->children)
    return !node || (node->children->len == 0 && !node->unread);
  return !*node->text || g_str_equal(node->text, "~") ||
         ctag_name_is_among(node->text, "null none");
}

gboolean ctag_node_is_true(const CtagNode *node)
{
  return ctag_name_is_among(ctag_node_get_word(node), "1 true yes");
}

gchar *ctag_node_get_name(const CtagNode *node)
{
  GString *name = g_string_new(NULL);
  for (; node->parent; node = node->parent) {
    guint place = 0;
    if (!node->key)
      g_ptr_array_find(node->parent->children, node, &place);
    g_autofree gchar *step =
        node->key
            ? g_utf8_substring(node->key, 0, MIN(g_utf8_strlen(node->key, -1), CTAG_QUOTED_LENGTH))
            : g_strdup_printf("[%u]", place);
    if (name->len && name->str[0] != '[')
      g_string_prepend_c(name, '.');
    g_string_prepend(name, step);
  }
  return g_string_free(name, FALSE);
}

/* `owner` is the named node that messages speak of. */
static gboolean collect_values(const CtagNode *owner, const CtagNode *node, CtagMatrix *matrix,
                               GError **error)
{
  if (node->unread)
    return ctag_node_fail(node, error, "%s %s", owner->key, node->unread);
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

guint ctag_node_try_matrix(const CtagNode *node, CtagMatrix *matrix)
{
  if (!node || !ctag_node_read_matrix(node, matrix, NULL))
    *matrix = (CtagMatrix){.n = 0};
  return matrix->n;
}

gboolean ctag_node_try_number(const CtagNode *node, gdouble *value)
{
  CtagMatrix matrix;
  if (ctag_node_try_matrix(node, &matrix) != 1)
    return FALSE;
  *value = matrix.values[0];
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
