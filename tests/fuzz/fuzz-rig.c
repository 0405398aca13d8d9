/* Any bytes give an error, or a rig with finite places that survives being written. */
#include <math.h>
#include <string.h>

#include "fuzz.h"
#include "read/read.h"
#include "write/write.h"

int LLVMFuzzerTestOneInput(const guint8 *data, size_t size)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagRig) rig = ctag_rig_parse(data, size, FUZZ_PATH, &error);
  fuzz_check_outcome(rig != NULL, error);
  if (!rig)
    return 0;

  for (guint i = 0; i < ctag_rig_get_n_cameras(rig); i++) {
    gdouble place[12];
    ctag_rig_get_place(rig, i, place, place + 9);
    for (guint k = 0; k < G_N_ELEMENTS(place); k++)
      g_assert_true(isfinite(place[k]));
  }
  g_autofree gchar *written = ctag_rig_to_text(rig);
  g_autoptr(CtagRig) again =
      ctag_rig_parse((const guint8 *)written, strlen(written), FUZZ_PATH, &error);
  g_assert_no_error(error);
  g_assert_cmpuint(ctag_rig_get_n_cameras(rig), ==, ctag_rig_get_n_cameras(again));
  return 0;
}
