/* The built-in dictionaries. Printed tags depend on them, so they never change. */
#include "tag/dictionary.h"
#include "tag/digit.h"

/* Each word is a tag, and each letter the base-32 digit of a column. */
static const struct {
  const gchar *name;
  guint columns, field;
  const gchar *words;
} built_in[] = {
    {
        "12c2f",
        12,
        2,
#include "tag/built-in-12c2f.inc"
    },
    {
        "15c3f",
        15,
        3,
#include "tag/built-in-15c3f.inc"
    },
};

static CtagDictionary *dictionary_from_words(const gchar *words, guint columns, guint field)
{
  guint8 *codes = g_malloc(strlen(words));
  gsize n_codes = 0;
  for (const gchar *c = words; *c; c++)
    if (*c != ' ')
      codes[n_codes++] = ctag_digit_to_code(g_ascii_isdigit(*c) ? *c - '0' : *c - 'a' + 10);
  CtagDictionary *dictionary = ctag_dictionary_new(codes, n_codes, columns, field, NULL);
  g_free(codes);
  return dictionary;
}

CtagDictionary *ctag_dictionary_new_built_in(const gchar *name)
{
  for (guint i = 0; i < G_N_ELEMENTS(built_in); i++)
    if (g_ascii_strcasecmp(name, built_in[i].name) == 0)
      return dictionary_from_words(built_in[i].words, built_in[i].columns, built_in[i].field);
  return NULL;
}
