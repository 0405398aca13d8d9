/* cylindertag model: the .model of printed tags on a cylinder or a cone. */
#include "cli/base/command.h"
#include "cli/base/overwrite.h"
#include "cli/make/print-order.h"
#include "write/output.h"

static CtagModel *load_for_appending(const gchar *path, const CliOrder *order, GError **error)
{
  g_autoptr(CtagModel) model = ctag_model_load(path, error);
  if (!model)
    return NULL;
  if (ctag_model_get_columns(model) != order->cutout.columns) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "%s: the model's tags have %u columns, but those of the dictionary %s have %u",
                path, ctag_model_get_columns(model), order->settings.dictionary,
                order->cutout.columns);
    return NULL;
  }
  for (guint i = 0; i < order->ids->len; i++) {
    guint id = g_array_index(order->ids, guint, i);
    if (ctag_model_get_corners(model, id, NULL))
      cli_warn("%s already has tag %u, which is replaced", path, id);
  }
  return g_steal_pointer(&model);
}

static gboolean write_model(const CliOrder *order, const gchar *path, gboolean append,
                            GError **error)
{
  g_auto(GStrv) inputs = cli_settings_list_files(&order->settings, NULL);
  g_autoptr(CtagOutput) output = ctag_output_open(path, (const gchar *const *)inputs, error);
  if (!output || !cli_check_overwrite(path, CLI_CONTENT_MODEL, error))
    return FALSE;
  g_autoptr(CtagModel) model = append && g_file_test(path, G_FILE_TEST_IS_REGULAR)
                                   ? load_for_appending(path, order, error)
                                   : ctag_model_new(order->cutout.columns);
  if (!model)
    return FALSE;
  g_autofree gchar *text = cli_order_write_model(order, model, error);
  if (!text || !ctag_output_write(output, text, -1, error) || !ctag_output_commit(output, error))
    return FALSE;
  guint count = ctag_model_get_count(model);
  if (!g_str_equal(path, "-"))
    cli_say("Wrote %s, with %u tag%s.", path, count, count == 1 ? "" : "s");
  return TRUE;
}

CliStatus cli_model(gint argc, gchar **argv)
{
  g_auto(CliOrder) order = {0};
  g_autofree gchar *path = NULL;
  gboolean append = FALSE;
  g_autoptr(GOptionContext) options = cli_options_new(
      "--diameter MM -o FILE",
      "Writes the 3D corners of tags that 'print' made with the same flags. A model is needed\n"
      "for cones, and for scenes whose tags differ in size; otherwise --diameter is enough.",
      "Example:\n"
      "  cylindertag model --id 3 --diameter 30 -o scene.model\n"
      "  cylindertag model --id 4-6 --diameter 12 --append -o scene.model\n"
      "  cylindertag detect video.mp4 --model scene.model\n");
  cli_order_init(&order, options);
  const GOptionEntry entries[] = {
      {"append", 0, 0, G_OPTION_ARG_NONE, &append, "Keep the file's other tags"},
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &path, "The .model file (default: standard output)",
       "FILE"},
      {NULL}};
  g_option_context_add_main_entries(options, entries, NULL);
  if (!cli_options_parse(options, argv, NULL) || !cli_settings_check(&order.settings))
    return CLI_USAGE;
  if (append && (!path || g_str_equal(path, "-")))
    return cli_usage_error("--append needs -o with the file to add to");

  g_autoptr(GError) error = NULL;
  if (!cli_order_load(&order, &error) || !write_model(&order, path ? path : "-", append, &error))
    return cli_fail(error);
  return CLI_SUCCESS;
}
