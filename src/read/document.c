#include "read/container.h"
#include "read/foreign.h"

/* "rectified.0.fx" has the most. */
#define MAX_KEY_PARTS 3

void ctag_node_free(CtagNode *node)
{
  g_free(node->key);
  g_free(node->text);
  g_clear_pointer(&node->children, g_ptr_array_unref);
  g_free(node);
}

static CtagNode *new_node(const gchar *path, const gchar *key, guint line, const gchar *text)
{
  CtagNode *node = g_new0(CtagNode, 1);
  *node = (CtagNode){.key = g_strdup(key), .text = g_strdup(text), .path = path, .line = line};
  if (!text)
    node->children = g_ptr_array_new_with_free_func((GDestroyNotify)ctag_node_free);
  return node;
}

static CtagNode *adopt(CtagNode *parent, CtagNode *child)
{
  child->parent = parent;
  g_ptr_array_add(parent->children, child);
  return child;
}

gboolean ctag_builder_add(CtagBuilder *builder, const gchar *key, guint line, const gchar *text,
                          GError **error)
{
  if (builder->n_nodes++ >= CTAG_MAX_DOCUMENT_NODES)
    return ctag_fail_at(error, CTAG_ERROR_LIMIT, builder->path, line,
                        "there are more values than the limit of %u", CTAG_MAX_DOCUMENT_NODES);
  adopt(builder->open, new_node(builder->path, key, line, text));
  return TRUE;
}

gboolean ctag_builder_add_words(CtagBuilder *builder, guint line, const gchar *words,
                                GError **error)
{
  g_autofree gchar *copy = g_strdup(words);
  for (gchar *rest = copy; rest;) {
    const gchar *word = strsep(&rest, " \t\"");
    if (*word && !ctag_builder_add(builder, NULL, line, word, error))
      return FALSE;
  }
  return TRUE;
}

gboolean ctag_builder_open(CtagBuilder *builder, const gchar *key, guint line, GError **error)
{
  /* The root is the first level. */
  if (builder->depth + 1 == CTAG_MAX_DOCUMENT_DEPTH)
    return ctag_fail_at(error, CTAG_ERROR_LIMIT, builder->path, line,
                        "the nesting is deeper than the limit of %d", CTAG_MAX_DOCUMENT_DEPTH);
  if (!ctag_builder_add(builder, key, line, NULL, error))
    return FALSE;
  builder->open = builder->open->children->pdata[builder->open->children->len - 1];
  builder->depth++;
  return TRUE;
}

void ctag_builder_close(CtagBuilder *builder)
{
  builder->open = builder->open->parent;
  builder->depth--;
}

/* ORB-SLAM and RealSense write "Camera.fx" for the fx in a map named Camera. */
static void unfold_dotted_keys(CtagNode *root)
{
  g_autoptr(GHashTable) maps = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
  gsize n;
  g_autofree CtagNode **children = (CtagNode **)g_ptr_array_steal(root->children, &n);
  for (gsize i = 0; i < n; i++) {
    CtagNode *child = children[i], *parent = root;
    g_autofree gchar *whole = g_steal_pointer(&child->key);
    gchar *part = whole, *dot;
    for (guint level = 1; part && level < MAX_KEY_PARTS && (dot = strchr(part, '.')); level++) {
      *dot = '\0';
      CtagNode *map = g_hash_table_lookup(maps, whole);
      if (!map) {
        map = adopt(parent, new_node(child->path, part, child->line, NULL));
        g_hash_table_insert(maps, g_strdup(whole), map);
      }
      *dot = '.';
      parent = map;
      part = dot + 1;
    }
    child->key = g_strdup(part);
    adopt(parent, child);
  }
}

static gboolean parse_text(CtagBuilder *builder, const guint8 *bytes, gsize size, GError **error)
{
  g_autofree gchar *text = ctag_text_decode(bytes, size, builder->path, error);
  if (!text || !ctag_foreign_check_text(text, builder->path, error))
    return FALSE;
  if (text[strspn(text, " \t\n")] == '<')
    return ctag_xml_parse(builder, text, error);
  if (ctag_ost_recognise(text))
    return ctag_ost_parse(builder, text, error);
  if (ctag_realsense_recognise(text))
    return ctag_realsense_parse(builder, text, error);
  if (ctag_yaml_parse(builder, text, error))
    return TRUE;
  ctag_foreign_improve_error(text, builder->path, error);
  return FALSE;
}

CtagNode *ctag_document_parse(const guint8 *bytes, gsize size, const gchar *path, GError **error)
{
  gboolean is_npz = ctag_npz_recognise(bytes, size);
  g_autoptr(CtagNode) root = new_node(path, NULL, is_npz ? 0 : 1, NULL);
  CtagBuilder builder = {.path = path, .open = root};
  if (!ctag_foreign_check_bytes(bytes, size, path, error) ||
      !(is_npz ? ctag_npz_parse : parse_text)(&builder, bytes, size, error))
    return NULL;
  if (root->children->len == 0) {
    ctag_fail_at(error, CTAG_ERROR_FORMAT, path, root->line, "the file is empty");
    return NULL;
  }
  unfold_dotted_keys(root);
  return g_steal_pointer(&root);
}

CtagNode *ctag_document_load(const gchar *path, GError **error)
{
  g_autoptr(GByteArray) bytes = ctag_bytes_load(path, CTAG_MAX_DOCUMENT_BYTES, error);
  return bytes ? ctag_document_parse(bytes->data, bytes->len, path, error) : NULL;
}

void ctag_document_merge(CtagNode *root, CtagNode *other)
{
  gsize n;
  g_autofree CtagNode **children = (CtagNode **)g_ptr_array_steal(other->children, &n);
  for (gsize i = 0; i < n; i++)
    adopt(root, children[i]);
}
