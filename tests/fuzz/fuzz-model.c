/* Any bytes give an error, or a model that survives being written. */
#include "fuzz.h"
#include "read/read.h"
#include "read/text.h"
#include "write/write.h"

int LLVMFuzzerTestOneInput(const guint8 *data, size_t size)
{
  g_autoptr(GError) error = NULL;
  g_autofree gchar *text = ctag_text_decode(data, size, FUZZ_PATH, &error);
  g_autoptr(CtagModel) model = text ? ctag_model_parse(text, FUZZ_PATH, &error) : NULL;
  fuzz_check_outcome(model != NULL, error);
  if (!model)
    return 0;

  g_autofree gchar *written = ctag_model_to_text(model);
  g_autoptr(CtagModel) again = ctag_model_parse(written, FUZZ_PATH, &error);
  g_assert_no_error(error);
  g_autofree gchar *rewritten = ctag_model_to_text(again);
  g_assert_cmpstr(written, ==, rewritten);
  return 0;
}
