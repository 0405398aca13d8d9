#include "write/world.h"

#include "pose/world.h"
#include "write/decimal.h"
#include "write/fields.h"

static void append_list(GString *text, const gchar *name, const gdouble *values, guint n,
                        guint decimals)
{
  g_string_append(text, name);
  for (guint i = 0; i < n; i++)
    ctag_append_fixed(g_string_append(text, i ? ", " : ": [ "), values[i], decimals);
  g_string_append(text, " ]\n");
}

gchar *ctag_world_to_text(const CtagWorld *world)
{
  gdouble position[3], quaternion[4];
  vec3_store(world->camera.translation, position);
  ctag_rotation_to_quaternion(world->camera.rotation, quaternion);
  GString *text = g_string_new("%YAML:1.0\n---\n");
  g_string_append_printf(text, "cylindertag_world: %d\n", CTAG_WORLD_VERSION);
  g_string_append(text, "# The camera's pose in the world: mm, and x, y, z, w\n");
  append_list(text, "position", position, 3, MILLIMETRE_DECIMALS);
  append_list(text, "quaternion", quaternion, 4, UNIT_DECIMALS);
  g_string_append(text, "# Of the position, a small turn about the world's axes, and the "
                        "logarithm of the tags' size\ncovariance: [");
  for (guint i = 0; i < CTAG_WORLD_UNKNOWNS * CTAG_WORLD_UNKNOWNS; i++) {
    guint row = i / CTAG_WORLD_UNKNOWNS, column = i % CTAG_WORLD_UNKNOWNS;
    g_string_append(text, i == 0 ? "\n   " : column == 0 ? ",\n   " : ", ");
    ctag_append_scientific(text, world->covariance[MAX(row, column)][MIN(row, column)],
                           COVARIANCE_DIGITS);
  }
  g_string_append(text, " ]\n");
  const CtagGauges *gauges = &world->gauges;
  for (guint i = 0; i < gauges->n; i++) {
    g_string_append(text, i ? ", "
                            : "# Each tag's ID, and how high its bars really are, mm\n"
                              "bar_heights: [ ");
    g_string_append_printf(text, "%u, ", gauges->ids[i]);
    ctag_append_fixed(text, gauges->heights[i], MILLIMETRE_DECIMALS);
    g_string_append(text, i + 1 == gauges->n ? " ]\n" : "");
  }
  return g_string_free(text, FALSE);
}
