/* What the readers of containers share: each turns its syntax into calls on a builder. */
#pragma once

#include "read/document.h"

typedef struct {
  const gchar *path;
  CtagNode *open; /* gets the next node */
  guint depth, n_nodes;
} CtagBuilder;

/* Adds a scalar. `key` is NULL for an item of a list. */
gboolean ctag_builder_add(CtagBuilder *builder, const gchar *key, guint line, const gchar *text,
                          GError **error);
/* Adds each word of a line as an item. */
gboolean ctag_builder_add_words(CtagBuilder *builder, guint line, const gchar *words,
                                GError **error);
/* Adds a list or a map, which gets the nodes that follow until it is closed. */
gboolean ctag_builder_open(CtagBuilder *builder, const gchar *key, guint line, GError **error);
void ctag_builder_close(CtagBuilder *builder);

gboolean ctag_yaml_parse(CtagBuilder *builder, const gchar *text, GError **error);
gboolean ctag_xml_parse(CtagBuilder *builder, const gchar *text, GError **error);

gboolean ctag_ost_recognise(const gchar *text);
gboolean ctag_ost_parse(CtagBuilder *builder, const gchar *text, GError **error);

gboolean ctag_realsense_recognise(const gchar *text);
gboolean ctag_realsense_parse(CtagBuilder *builder, const gchar *text, GError **error);

gboolean ctag_npz_recognise(const guint8 *bytes, gsize size);
gboolean ctag_npz_parse(CtagBuilder *builder, const guint8 *bytes, gsize size, GError **error);
/* One array of an .npz, of which `bytes` may be only the start. */
gboolean ctag_npy_parse(CtagBuilder *builder, const gchar *name, const guint8 *bytes, gsize size,
                        GError **error);

/* An unsigned number of `size` bytes, least significant first. */
static inline guint64 ctag_little_endian(const guint8 *bytes, guint size)
{
  guint64 value = 0;
  while (size--)
    value = value << 8 | bytes[size];
  return value;
}
