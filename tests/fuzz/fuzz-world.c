/* Any bytes give an error, or a world that survives being written. */
#include "fuzz.h"
#include "pose/world.h"
#include "read/read.h"
#include "read/text.h"
#include "write/world.h"

int LLVMFuzzerTestOneInput(const guint8 *data, size_t size)
{
  g_autoptr(GError) error = NULL;
  g_autofree gchar *text = ctag_text_decode(data, size, FUZZ_PATH, &error);
  g_autoptr(CtagWorld) world = text ? ctag_world_parse(text, FUZZ_PATH, &error) : NULL;
  fuzz_check_outcome(world != NULL, error);
  if (!world)
    return 0;

  g_autofree gchar *written = ctag_world_to_text(world);
  g_autoptr(CtagWorld) again = ctag_world_parse(written, FUZZ_PATH, &error);
  g_assert_no_error(error);
  g_assert_cmpfloat(vec3_distance(world->camera.translation, again->camera.translation), <, 0.01);
  g_assert_cmpfloat(
      vec3_length(ctag_rotation_difference(world->camera.rotation, again->camera.rotation)), <,
      1e-4);
  g_assert_cmpuint(world->gauges.n, ==, again->gauges.n);
  return 0;
}
