#pragma once

#include <cylindertag/base.h>

G_BEGIN_DECLS

/**
 * CtagDictionary:
 *
 * The column codes of a family of tags. Immutable, so threads may share one.
 */
typedef struct _CtagDictionary CtagDictionary;

#define CTAG_TYPE_DICTIONARY (ctag_dictionary_get_type())
CTAG_API GType ctag_dictionary_get_type(void);

CTAG_API CtagDictionary *ctag_dictionary_open(const gchar *name_or_path, GError **error);
CTAG_API CtagDictionary *ctag_dictionary_new(const guint8 *codes, gsize n_codes, guint columns,
                                             guint field, GError **error);
CTAG_API CtagDictionary *ctag_dictionary_ref(CtagDictionary *dictionary);
CTAG_API void ctag_dictionary_unref(CtagDictionary *dictionary);

CTAG_API guint ctag_dictionary_get_count(const CtagDictionary *dictionary);
CTAG_API guint ctag_dictionary_get_columns(const CtagDictionary *dictionary);
CTAG_API guint ctag_dictionary_get_field(const CtagDictionary *dictionary);
CTAG_API const guint8 *ctag_dictionary_get_codes(const CtagDictionary *dictionary, guint id,
                                                 guint *n_codes);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagDictionary, ctag_dictionary_unref)

G_END_DECLS
