#include "tag/dictionary.h"

#include "tag/digit.h"

/* The fewest slots for each entry of a hashed index, which keeps probes short. */
#define SLOTS_PER_ENTRY 2
#define GOLDEN_RATIO_32 2654435769u

typedef struct {
  guint32 key;
  guint32 id : 24;
  guint32 column : 6;
  guint32 turned : 1;
  guint32 used : 1;
} Slot;

struct _CtagDictionary {
  guint count, columns, field;
  guint8 *codes;
  /* An open-addressed table. Where it has a slot for every possible run, the hash is the key. */
  Slot *slots;
  guint32 multiplier, shift, mask;
};

G_DEFINE_BOXED_TYPE(CtagDictionary, ctag_dictionary, ctag_dictionary_ref, ctag_dictionary_unref)

/* The slot that holds the key, or the empty one where it belongs. */
static inline Slot *find_slot(const CtagDictionary *dictionary, guint32 key)
{
  guint32 i = key * dictionary->multiplier >> dictionary->shift;
  while (dictionary->slots[i].used && dictionary->slots[i].key != key)
    i = (i + 1) & dictionary->mask;
  return &dictionary->slots[i];
}

gboolean ctag_dictionary_find_run(const CtagDictionary *dictionary, const guint8 *codes,
                                  CtagRunPlace *place)
{
  guint32 key = 0;
  for (guint i = 0; i < dictionary->field; i++)
    key = key << CTAG_DIGIT_BITS | ctag_digit_from_code(codes[i]);
  const Slot *slot = find_slot(dictionary, key);
  if (slot->used)
    *place = (CtagRunPlace){slot->id, slot->column, slot->turned};
  return slot->used;
}

static void allocate_index(CtagDictionary *dictionary)
{
  guint key_bits = CTAG_DIGIT_BITS * dictionary->field;
  guint bits = g_bit_storage(2 * dictionary->count * dictionary->columns * SLOTS_PER_ENTRY);
  gboolean direct = bits >= key_bits;
  bits = MIN(bits, key_bits);
  dictionary->multiplier = direct ? 1 : GOLDEN_RATIO_32;
  dictionary->shift = direct ? 0 : 32 - bits;
  dictionary->mask = (1u << bits) - 1;
  dictionary->slots = g_new0(Slot, dictionary->mask + 1);
}

/* Adds a run both ways up. Returns the earlier run that it repeats, if any. */
static const Slot *index_run(CtagDictionary *dictionary, guint id, guint column)
{
  const guint8 *row = dictionary->codes + (gsize)id * dictionary->columns;
  guint32 key = 0;
  for (guint i = 0; i < dictionary->field; i++)
    key = key << CTAG_DIGIT_BITS | ctag_digit_from_code(row[(column + i) % dictionary->columns]);
  const Slot ways[] = {{key, id, column, FALSE, TRUE},
                       {ctag_run_turned(key, dictionary->field), id,
                        (column + dictionary->field - 1) % dictionary->columns, TRUE, TRUE}};
  for (guint i = 0; i < G_N_ELEMENTS(ways); i++) {
    Slot *slot = find_slot(dictionary, ways[i].key);
    if (slot->used)
      return slot;
    *slot = ways[i];
  }
  return NULL;
}

static void report_repeat(const CtagDictionary *dictionary, guint id, guint column,
                          const Slot *earlier, GError **error)
{
  g_autoptr(GString) run = g_string_new(NULL);
  const guint8 *row = dictionary->codes + (gsize)id * dictionary->columns;
  for (guint i = 0; i < dictionary->field; i++)
    g_string_append_printf(run, i ? " %u" : "%u", row[(column + i) % dictionary->columns]);
  if (!earlier->turned && earlier->id == id && earlier->column == column)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "repeated run: \"%s\" at column %u of tag %u reads the same upside down", run->str,
                column, id);
  else
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "repeated run: \"%s\" at column %u of tag %u is also%s at column %u of tag %u",
                run->str, column, id, earlier->turned ? ", upside down," : "",
                (guint)earlier->column, (guint)earlier->id);
}

static gboolean index_runs(CtagDictionary *dictionary, CtagDictionaryFault *fault, GError **error)
{
  allocate_index(dictionary);
  for (guint id = 0; id < dictionary->count; id++)
    for (guint column = 0; column < dictionary->columns; column++) {
      const Slot *earlier = index_run(dictionary, id, column);
      if (earlier && fault->n_repeats++ == 0) {
        fault->position = (gsize)id * dictionary->columns + column;
        report_repeat(dictionary, id, column, earlier, error);
      }
    }
  return fault->n_repeats == 0;
}

CtagDictionary *ctag_dictionary_build(const guint8 *codes, gsize n_codes, guint columns,
                                      guint field, CtagDictionaryFault *fault, GError **error)
{
  *fault = (CtagDictionaryFault){0};
  gsize count = n_codes / MAX(columns, 1);
  if (!ctag_dictionary_check_dimensions(count, columns, field, error))
    return NULL;
  if (count * columns != n_codes) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "%" G_GSIZE_FORMAT " codes do not fill rows of %u", n_codes, columns);
    return NULL;
  }
  for (gsize i = 0; i < n_codes; i++)
    if (!ctag_code_is_legal(codes[i])) {
      fault->position = i;
      g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                  "illegal code %u at column %u of tag %u: a code is 8 * left + right, with both "
                  "in 0 to 3 or both in 4 to 7",
                  codes[i], (guint)(i % columns), (guint)(i / columns));
      return NULL;
    }

  g_autoptr(CtagDictionary) dictionary = g_atomic_rc_box_new0(CtagDictionary);
  *dictionary = (CtagDictionary){count, columns, field, g_memdup2(codes, n_codes)};
  return index_runs(dictionary, fault, error) ? g_steal_pointer(&dictionary) : NULL;
}

/**
 * ctag_dictionary_new:
 * @codes: (array length=n_codes): each tag's column codes, one tag after another
 * @n_codes: their number, a multiple of @columns
 * @columns: the columns of a tag, 2 to 64
 * @field: how many neighbouring columns identify a tag, 1 to 6
 * @error: return location for an error
 *
 * Makes a dictionary, after checking that every code is legal and that every cyclic run of @field
 * columns, read either way up, occurs once.
 *
 * Returns: (transfer full): the dictionary, or %NULL on error
 */
CtagDictionary *ctag_dictionary_new(const guint8 *codes, gsize n_codes, guint columns, guint field,
                                    GError **error)
{
  g_return_val_if_fail(codes || n_codes == 0, NULL);
  CtagDictionaryFault fault;
  return ctag_dictionary_build(codes, n_codes, columns, field, &fault, error);
}

/**
 * ctag_dictionary_ref:
 * @dictionary: a dictionary
 *
 * Returns: (transfer full): @dictionary, with one more reference
 */
CtagDictionary *ctag_dictionary_ref(CtagDictionary *dictionary)
{
  return g_atomic_rc_box_acquire(dictionary);
}

static void clear_dictionary(gpointer data)
{
  CtagDictionary *dictionary = data;
  g_free(dictionary->codes);
  g_free(dictionary->slots);
}

/**
 * ctag_dictionary_unref:
 * @dictionary: (transfer full): a dictionary
 *
 * Drops a reference, and frees the dictionary with the last one.
 */
void ctag_dictionary_unref(CtagDictionary *dictionary)
{
  g_atomic_rc_box_release_full(dictionary, clear_dictionary);
}

/**
 * ctag_dictionary_get_count:
 * @dictionary: a dictionary
 *
 * Returns: the number of tags; their IDs count from 0
 */
guint ctag_dictionary_get_count(const CtagDictionary *dictionary)
{
  return dictionary->count;
}

/**
 * ctag_dictionary_get_columns:
 * @dictionary: a dictionary
 *
 * Returns: the number of columns in each tag
 */
guint ctag_dictionary_get_columns(const CtagDictionary *dictionary)
{
  return dictionary->columns;
}

/**
 * ctag_dictionary_get_field:
 * @dictionary: a dictionary
 *
 * Returns: how many neighbouring columns identify a tag
 */
guint ctag_dictionary_get_field(const CtagDictionary *dictionary)
{
  return dictionary->field;
}

/**
 * ctag_dictionary_get_codes:
 * @dictionary: a dictionary
 * @id: a tag
 * @n_codes: (out) (optional): the number of codes
 *
 * Returns: (array length=n_codes) (transfer none) (nullable): the tag's column codes, each
 *   `8 * left + right`, or %NULL when the dictionary has no such tag
 */
const guint8 *ctag_dictionary_get_codes(const CtagDictionary *dictionary, guint id, guint *n_codes)
{
  gboolean known = id < dictionary->count;
  if (n_codes)
    *n_codes = known ? dictionary->columns : 0;
  return known ? dictionary->codes + (gsize)id * dictionary->columns : NULL;
}
