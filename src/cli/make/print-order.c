#include "cli/make/print-order.h"

#include "read/numbers.h"
#include "tag/id-list.h"
#include "write/write.h"

/* Above the largest full dictionary that anyone prints, 18c4f. */
#define MAX_IDS 50000
/* Millimetres. */
#define MAX_LENGTH 1e6

void cli_order_init(CliOrder *order, GOptionContext *options)
{
  const GOptionEntry first[] = {{"id", 0, 0, G_OPTION_ARG_STRING, &order->id_list,
                                 "The tags, such as 3, 0-8, 1,4,7-9 or all (default 0)", "LIST"},
                                {NULL}};
  const GOptionEntry last[] = {
      {"top-diameter", 0, 0, G_OPTION_ARG_DOUBLE, &order->cutout.top_diameter,
       "For a cone: at the bars' top; --diameter is at their bottom", "MM"},
      {"paper-thickness", 0, 0, G_OPTION_ARG_DOUBLE, &order->cutout.thickness,
       "Allow for it (default 0; office paper is 0.1)", "MM"},
      {NULL}};
  g_option_context_add_main_entries(options, first, NULL);
  cli_settings_init(&order->settings, options,
                    CLI_FLAG_DICTIONARY | CLI_FLAG_SIZE | CLI_FLAG_PRINT);
  g_option_context_add_main_entries(options, last, NULL);
}

static gboolean parse_ids(CliOrder *order, GError **error)
{
  guint count = ctag_dictionary_get_count(order->dictionary);
  g_autoptr(GString) list = g_string_new(order->id_list ? order->id_list : "0");
  g_autofree gchar *all = g_strdup_printf(" 0-%u ", count - 1);
  g_string_replace(list, "all", all, 0);
  g_autoptr(GError) cause = NULL;
  g_autoptr(GArray) ranges = ctag_id_ranges_parse(list->str, count, &cause);
  if (!ranges || ranges->len == 0) {
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, "--id: %s",
                cause ? cause->message : "the list is empty");
    return FALSE;
  }
  for (guint i = 0; i < ranges->len; i++) {
    const CtagIdRange *range = &g_array_index(ranges, CtagIdRange, i);
    for (guint id = range->first; id <= range->last; id++)
      g_array_append_val(order->ids, id);
    if (order->ids->len > MAX_IDS) {
      g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, "--id lists more than %d tags",
                  MAX_IDS);
      return FALSE;
    }
  }
  return TRUE;
}

static gboolean check_length(const gchar *flag, gdouble length, GError **error)
{
  if (length >= 0 && length <= MAX_LENGTH)
    return TRUE;
  g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, "%s must be from 0 to %g, not %g",
              flag, MAX_LENGTH, length);
  return FALSE;
}

static gboolean complete_cutout(CliOrder *order, GError **error)
{
  CtagCutout *cutout = &order->cutout;
  cutout->diameter = order->settings.diameter;
  cutout->height = order->settings.tag_height;
  cutout->columns = ctag_dictionary_get_columns(order->dictionary);
  cutout->inverted = order->settings.inverted;
  cutout->mirrored = order->settings.mirrored_print;
  g_autoptr(GError) cause = NULL;
  if (!check_length("--diameter", cutout->diameter, error) ||
      !check_length("--top-diameter", cutout->top_diameter, error) ||
      !check_length("--tag-height", cutout->height, error))
    return FALSE;
  if (cutout->diameter == 0)
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                "give --diameter, the object's diameter in millimetres");
  else if (!ctag_cutout_complete(cutout, &cause))
    g_set_error_literal(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, cause->message);
  else
    return TRUE;
  return FALSE;
}

static gboolean load_mat(CliOrder *order, GError **error)
{
  const CliSettings *settings = &order->settings;
  const gchar *flag = order->id_list                    ? "id"
                      : settings->diameter != 0         ? "diameter"
                      : settings->tag_height != 0       ? "tag-height"
                      : order->cutout.top_diameter != 0 ? "top-diameter"
                      : order->cutout.thickness != 0    ? "paper-thickness"
                      : settings->mirrored_print        ? "mirrored-print"
                                                        : NULL;
  if (flag) {
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                "--mat has a fixed layout, and takes no --%s; print the object's tag separately",
                flag);
    return FALSE;
  }
  order->cutout.inverted = settings->inverted;
  if (ctag_mat_init(&order->mat, order->dictionary, error))
    return TRUE;
  g_autofree gchar *name = g_filename_display_name(settings->dictionary);
  g_prefix_error(error, "%s: ", name);
  return FALSE;
}

gboolean cli_order_load(CliOrder *order, GError **error)
{
  order->dictionary = ctag_dictionary_open(order->settings.dictionary, error);
  order->ids = g_array_new(FALSE, FALSE, sizeof(guint));
  if (!order->dictionary)
    return FALSE;
  return order->is_mat ? load_mat(order, error)
                       : parse_ids(order, error) && complete_cutout(order, error);
}

gchar *cli_order_write_model(const CliOrder *order, CtagModel *model, GError **error)
{
  for (guint i = 0; i < order->ids->len; i++) {
    guint id = g_array_index(order->ids, guint, i);
    ctag_cutout_add_to_model(&order->cutout, id,
                             ctag_dictionary_get_codes(order->dictionary, id, NULL), model);
  }
  /* Each tag has an ID, a base and an axis, and each corner an index and three coordinates. */
  guint most = (CTAG_MAX_NUMBERS - 2) / (7 + 4 * CTAG_CORNERS_PER_COLUMN * order->cutout.columns);
  if (ctag_model_get_count(model) <= most)
    return ctag_model_to_text(model);
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_LIMIT,
              "a model of %u tags is beyond the limit of %u; list only the IDs in use",
              ctag_model_get_count(model), most);
  return NULL;
}

void cli_order_clear(CliOrder *order)
{
  cli_settings_clear(&order->settings);
  g_free(order->id_list);
  g_clear_pointer(&order->dictionary, ctag_dictionary_unref);
  g_clear_pointer(&order->ids, g_array_unref);
}
