/* Any bytes give an error, or a dictionary that finds its own runs and survives being written. */
#include "fuzz.h"
#include "read/read.h"
#include "read/text.h"
#include "tag/dictionary.h"
#include "write/write.h"

int LLVMFuzzerTestOneInput(const guint8 *data, size_t size)
{
  g_autoptr(GError) error = NULL;
  g_autofree gchar *text = ctag_text_decode(data, size, FUZZ_PATH, &error);
  g_autoptr(CtagDictionary) dictionary =
      text ? ctag_dictionary_parse(text, FUZZ_PATH, &error) : NULL;
  fuzz_check_outcome(dictionary != NULL, error);
  if (!dictionary)
    return 0;

  for (guint id = 0; id < ctag_dictionary_get_count(dictionary); id++) {
    CtagRunPlace place;
    g_assert_true(ctag_dictionary_find_run(
        dictionary, ctag_dictionary_get_codes(dictionary, id, NULL), &place));
    g_assert_true(place.id == id && place.column == 0 && !place.turned);
  }
  g_autofree gchar *written = ctag_dictionary_to_text(dictionary);
  g_autoptr(CtagDictionary) again = ctag_dictionary_parse(written, FUZZ_PATH, &error);
  g_assert_no_error(error);
  g_autofree gchar *rewritten = ctag_dictionary_to_text(again);
  g_assert_cmpstr(written, ==, rewritten);
  return 0;
}
