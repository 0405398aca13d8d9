#include "cli/make/print-advice.h"

#include <errno.h>
#include <stdio.h>

#include "write/decimal.h"

#define LENGTH_DECIMALS 3
#define PLAIN_CHARACTERS G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "./_-+"

typedef struct {
  GString *flags, *properties;
} Advice;

static gboolean is_plain(const gchar *word)
{
  return !word[strspn(word, PLAIN_CHARACTERS)];
}

static gchar *to_shell_word(const gchar *text)
{
  return is_plain(text) ? g_strdup(text) : g_shell_quote(text);
}

/* A value is quoted for GStreamer's parser first, and then for the shell. */
static void add_setting(Advice *advice, const gchar *name, const gchar *value)
{
  if (is_plain(value)) {
    g_string_append_printf(advice->flags, " --%s %s", name, value);
    g_string_append_printf(advice->properties, " %s=%s", name, value);
    return;
  }
  g_autoptr(GString) inner = g_string_new(value);
  g_string_replace(inner, "\\", "\\\\", 0);
  g_string_replace(inner, "\"", "\\\"", 0);
  g_string_append_c(g_string_prepend_c(inner, '"'), '"');
  g_autofree gchar *flag = g_shell_quote(value), *property = g_shell_quote(inner->str);
  g_string_append_printf(advice->flags, " --%s %s", name, flag);
  g_string_append_printf(advice->properties, " %s=%s", name, property);
}

static void add_switch(Advice *advice, const gchar *name)
{
  g_string_append_printf(advice->flags, " --%s", name);
  g_string_append_printf(advice->properties, " %s=true", name);
}

static void add_length(Advice *advice, const gchar *name, gdouble length)
{
  g_autoptr(GString) value = g_string_new(NULL);
  ctag_append_fixed(value, length, LENGTH_DECIMALS);
  add_setting(advice, name, value->str);
}

/* gst-launch-1.0 does not look in a build folder by itself. */
static void print_plugin_path(void)
{
  g_autofree gchar *program = g_file_read_link("/proc/self/exe", NULL);
  g_autofree gchar *folder = program ? g_canonicalize_filename("../../../gst", program) : NULL;
  g_autofree gchar *plugin = folder ? g_build_filename(folder, "libgstcylindertag.so", NULL) : NULL;
  if (plugin && g_file_test(plugin, G_FILE_TEST_EXISTS)) {
    g_autofree gchar *word = to_shell_word(folder);
    printf("  export GST_PLUGIN_PATH=%s\n", word);
  }
}

void cli_print_advice(const CliOrder *order, const gchar *model)
{
  g_autoptr(GString) flags = g_string_new(NULL), properties = g_string_new(NULL);
  Advice advice = {flags, properties};
  add_setting(&advice, "dictionary", order->settings.dictionary);
  if (order->is_mat) {
    add_setting(&advice, "world", "mat");
  } else if (model) {
    add_setting(&advice, "model", model);
  } else {
    add_length(&advice, "diameter", ctag_cutout_diameter_to_track(&order->cutout, 0));
    add_length(&advice, "tag-height", order->cutout.height);
  }
  if (order->cutout.inverted)
    add_switch(&advice, "inverted");
  if (order->cutout.mirrored)
    add_switch(&advice, "mirrored-print");
  /* As it was typed, since a command in a build folder is not on the path. */
  g_autofree gchar *command = to_shell_word(program_invocation_name);
  printf("To track with a webcam:\n  %s detect /dev/video0%s --show\n"
         "or as a pipeline:\n",
         command, flags->str);
  print_plugin_path();
  printf("  gst-launch-1.0 -m v4l2src ! decodebin ! videoconvert ! cylindertagdetect%s "
         "draw-overlay=true ! videoconvert ! autovideosink\n",
         properties->str);
}
