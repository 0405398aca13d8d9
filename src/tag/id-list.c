#include "tag/id-list.h"

static gboolean parse_id(gchar *word, guint count, const gchar *example, guint *id, GError **error)
{
  guint64 value;
  if (!g_ascii_string_to_unsigned(g_strstrip(word), 10, 0, G_MAXUINT, &value, NULL)) {
    g_autofree gchar *shown = g_utf8_make_valid(word, -1);
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "'%s' is no ID; write a list such as %s",
                shown, example);
    return FALSE;
  }
  if (value >= count) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "the dictionary has the IDs 0 to %u, but not %u", count - 1, (guint)value);
    return FALSE;
  }
  *id = (guint)value;
  return TRUE;
}

static gboolean parse_range(gchar *word, guint count, CtagIdRange *range, GError **error)
{
  static const gchar example[] = "1,4,7-9";
  gchar *dash = *g_strstrip(word) ? strchr(word + 1, '-') : NULL;
  if (dash)
    *dash = 0;
  if (!parse_id(word, count, example, &range->first, error) ||
      !parse_id(dash ? dash + 1 : word, count, example, &range->last, error))
    return FALSE;
  if (range->first > range->last)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "the range %u-%u runs backward",
                range->first, range->last);
  return range->first <= range->last;
}

GArray *ctag_id_ranges_parse(const gchar *text, guint count, GError **error)
{
  g_auto(GStrv) words = g_strsplit(text, ",", -1);
  g_autoptr(GArray) ranges = g_array_new(FALSE, FALSE, sizeof(CtagIdRange));
  for (guint i = 0; words[i]; i++) {
    CtagIdRange range;
    if (!parse_range(words[i], count, &range, error))
      return NULL;
    g_array_append_val(ranges, range);
  }
  return g_steal_pointer(&ranges);
}

gboolean ctag_id_ranges_hold(const GArray *ranges, guint id)
{
  for (guint i = 0; i < ranges->len; i++) {
    const CtagIdRange *range = &g_array_index(ranges, CtagIdRange, i);
    if (id >= range->first && id <= range->last)
      return TRUE;
  }
  return FALSE;
}

static gboolean parse_group(const gchar *text, guint count, GHashTable *used, GArray *group,
                            GError **error)
{
  static const gchar example[] = "3+4,7+8+9";
  g_auto(GStrv) words = g_strsplit(text, "+", -1);
  for (guint i = 0; words[i]; i++) {
    guint id;
    if (!parse_id(words[i], count, example, &id, error))
      return FALSE;
    if (!g_hash_table_add(used, GUINT_TO_POINTER(id))) {
      g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "tag %u is listed twice", id);
      return FALSE;
    }
    g_array_append_val(group, id);
  }
  if (group->len < 2)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "a body is two tags or more joined by '+', as in %s", example);
  return group->len >= 2;
}

GPtrArray *ctag_id_groups_parse(const gchar *text, guint count, GError **error)
{
  g_auto(GStrv) words = g_strsplit(text, ",", -1);
  g_autoptr(GHashTable) used = g_hash_table_new(NULL, NULL);
  g_autoptr(GPtrArray) groups = g_ptr_array_new_with_free_func((GDestroyNotify)g_array_unref);
  for (guint i = 0; words[i]; i++) {
    g_ptr_array_add(groups, g_array_new(FALSE, FALSE, sizeof(guint)));
    if (!parse_group(words[i], count, used, groups->pdata[i], error))
      return NULL;
  }
  return g_steal_pointer(&groups);
}
