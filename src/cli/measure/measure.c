#include "cli/measure/measure.h"

#include "cli/base/interrupt.h"
#include "cli/base/progress.h"

/* A run of frames from one file. */
typedef struct {
  guint64 first;
  const gchar *source; /* the input's */
  gboolean is_still;
} Origin;

static void count_frame(CliReading *reading, const CliFrame *frame, const CtagResult *result)
{
  if (frame->is_first) {
    Origin origin = {frame->number, frame->source, frame->is_still};
    g_array_append_val(reading->origins, origin);
    reading->is_fleeting |=
        frame->is_live ||
        !(g_str_has_prefix(frame->source, "test:") ||
          (frame->is_local_file && g_file_test(frame->source, G_FILE_TEST_IS_REGULAR)));
  }
  ctag_diagnosis_add(&reading->diagnosis, result);
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    guint id = ctag_result_get_tag(result, i)->id;
    if (id >= reading->id_counts->len)
      g_array_set_size(reading->id_counts, id + 1);
    g_array_index(reading->id_counts, guint, id)++;
  }
}

/* With a picture missing from one side, the pairs after it would be of different instants. Two
 * recordings that started together may well stop apart. */
static gboolean check_leftover(const CliFrame *leftover, const gchar *side, GError **error)
{
  if (cli_interrupted())
    return TRUE;
  if (!leftover->is_still) {
    cli_warn("the %s input is longer; its frames from %" G_GUINT64_FORMAT " on are ignored", side,
             leftover->number);
    return TRUE;
  }
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
              "%s has no partner: the %s input has more pictures than the other", leftover->source,
              side);
  return FALSE;
}

static gboolean read_frames(CliReading *reading, CliInput *left, CliInput *right, CliShotFunc func,
                            gpointer user_data, gboolean *is_live, GError **error)
{
  for (;;) {
    const CliFrame *frame = cli_input_next(left, error);
    const CliFrame *partner = right && !*error ? cli_input_next(right, error) : NULL;
    if (*error)
      return FALSE;
    if (!frame)
      return !partner || check_leftover(partner, "right", error);
    if (right && !partner)
      return check_leftover(frame, "left", error);
    CliShot shots[2] = {{frame->result, &frame->image}};
    if (partner)
      shots[1] = (CliShot){partner->result, &partner->image};
    g_autoptr(CtagResult) result = func(shots, user_data);
    count_frame(reading, frame, result);
    *is_live = frame->is_live;
    cli_progress(cli_input_get_fraction(left), "frame %" G_GUINT64_FORMAT ", tags in view: %u%s",
                 frame->number, ctag_result_get_n_tags(result),
                 *is_live ? "; Ctrl-C ends the filming" : "");
  }
}

CliStatus cli_measure_read(CliReading *reading, CliInput *left, CliInput *right, CliShotFunc func,
                           gpointer user_data)
{
  reading->id_counts = g_array_new(FALSE, TRUE, sizeof(guint));
  reading->origins = g_array_new(FALSE, TRUE, sizeof(Origin));
  g_autoptr(GError) error = NULL;
  gboolean is_live = FALSE;
  if (!read_frames(reading, left, right, func, user_data, &is_live, &error))
    return cli_fail(error);
  cli_progress_clear();
  if (cli_interrupted() && !is_live)
    return CLI_INTERRUPTED;
  cli_interrupt_catch();
  if (reading->id_counts->len > 0)
    return CLI_SUCCESS;
  g_autofree gchar *reason = ctag_diagnosis_explain(ctag_diagnosis_conclude(&reading->diagnosis));
  g_autofree gchar *spelt = cli_spell_flags(reason);
  g_set_error(&error, CTAG_ERROR, CTAG_ERROR_INSUFFICIENT, "%s", spelt);
  return cli_fail(error);
}

gboolean cli_measure_replay(gpointer data, CliShotFunc func, gpointer user_data)
{
  const CliRecording *recording = data;
  if (recording->reading->is_fleeting)
    return FALSE;
  CliInput *inputs[2] = {0};
  g_autoptr(GError) error = NULL;
  cli_mute_warnings(TRUE); /* the first reading has given them */
  for (guint eye = 0; eye < 2 && recording->inputs[eye] && !error; eye++)
    inputs[eye] = cli_input_new(cli_input_get_names(recording->inputs[eye]),
                                recording->settings[eye], &error);
  for (gboolean has_frame = !error; has_frame;) {
    CliShot shots[2] = {0};
    for (guint eye = 0; eye < 2 && inputs[eye] && has_frame; eye++) {
      const CliFrame *frame = cli_input_next(inputs[eye], &error);
      has_frame = frame != NULL;
      shots[eye] = frame ? (CliShot){frame->result, &frame->image} : shots[eye];
    }
    if (has_frame)
      ctag_result_unref(func(shots, user_data));
  }
  for (guint eye = 0; eye < 2; eye++)
    g_clear_pointer(&inputs[eye], cli_input_free);
  cli_mute_warnings(FALSE);
  if (error)
    cli_warn("the input could not be read again, so the answer is less exact: %s", error->message);
  return !error && !cli_interrupted();
}

guint cli_reading_count(const CliReading *reading, guint id)
{
  return id < reading->id_counts->len ? g_array_index(reading->id_counts, guint, id) : 0;
}

guint cli_reading_commonest_id(const CliReading *reading)
{
  guint best = 0;
  for (guint id = 1; id < reading->id_counts->len; id++)
    if (cli_reading_count(reading, id) > cli_reading_count(reading, best))
      best = id;
  return best;
}

gboolean cli_reading_check_seen(const CliReading *reading, guint id, GError **error)
{
  if (cli_reading_count(reading, id) > 0)
    return TRUE;
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_INSUFFICIENT,
              "tag %u was never seen; the one seen most is %u", id,
              cli_reading_commonest_id(reading));
  return FALSE;
}

CtagOutput *cli_measure_open(const gchar *path, CliContent content, const CliSettings *settings,
                             const CliInput *input, GError **error)
{
  g_auto(GStrv) files = cli_settings_list_files(settings, cli_input_get_names(input));
  g_autoptr(CtagOutput) output = ctag_output_open(path, (const gchar *const *)files, error);
  return output && cli_check_overwrite(path, content, error) ? g_steal_pointer(&output) : NULL;
}

CliStatus cli_measure_save(CtagOutput *output, gchar *text)
{
  g_autofree gchar *taken = text;
  g_autoptr(GError) error = NULL;
  if (cli_interrupted())
    return CLI_INTERRUPTED;
  if (!ctag_output_write(output, taken, -1, &error) || !ctag_output_commit(output, &error))
    return cli_fail(error);
  return CLI_SUCCESS;
}

static gchar *name_frame(const CliReading *reading, guint number)
{
  const Origin *origin = &g_array_index(reading->origins, Origin, reading->origins->len - 1);
  while (origin->first > number)
    origin--;
  g_autofree gchar *name = g_filename_display_basename(origin->source);
  if (origin->is_still)
    return g_steal_pointer(&name);
  gboolean is_only = reading->origins->len == 1;
  return g_strdup_printf("%s%sframe %u", is_only ? "" : name, is_only ? "" : ", ",
                         (guint)(number - origin->first));
}

gdouble cli_report_number(GVariant *report, const gchar *key)
{
  gdouble value = 0;
  g_variant_lookup(report, key, "d", &value);
  return value;
}

/* Most of a video's frames go unused, but whoever took a photograph wants to know. */
static void print_unused_stills(const CliReading *reading, guint from, guint until)
{
  for (guint i = 0; i < reading->origins->len; i++) {
    const Origin *origin = &g_array_index(reading->origins, Origin, i);
    if (!origin->is_still || origin->first < from || origin->first >= until)
      continue;
    g_autofree gchar *name = name_frame(reading, origin->first);
    cli_say("  %9s  %7s  %s", "not used", "", name);
  }
}

void cli_measure_print_views(const CliReading *reading, GVariant *report)
{
  g_autoptr(GVariantIter) views = NULL;
  guint number, n_columns, n_outliers = 0;
  g_variant_lookup(report, "views", "a(uud)", &views);
  g_variant_lookup(report, "outliers", "u", &n_outliers);
  cli_say("  Error, px  Columns  View");
  guint next = 0;
  for (gdouble rms; g_variant_iter_next(views, "(uud)", &number, &n_columns, &rms);) {
    print_unused_stills(reading, next, number);
    next = number + 1;
    g_autofree gchar *name = name_frame(reading, number);
    cli_say("  %9.3f  %7u  %s", rms, n_columns, name);
  }
  print_unused_stills(reading, next, G_MAXUINT);
  cli_say("\nViews:       %" G_GSIZE_FORMAT " used, of %" G_GUINT64_FORMAT " frames",
          g_variant_iter_n_children(views), reading->diagnosis.frames);
  cli_say("Error:       %.3f px RMS, leaving out %u stray edges", cli_report_number(report, "rms"),
          n_outliers);
  cli_measure_print_readout(report);
}

void cli_measure_print_readout(GVariant *report)
{
  static const gchar *const ways[2][2] = {{"top to bottom", "bottom to top"},
                                          {"left to right", "right to left"}};
  gboolean across;
  if (!g_variant_lookup(report, "readout-across", "b", &across))
    return;
  gdouble time = cli_report_number(report, "readout-time");
  cli_say("Readout:     %.2f +- %.2f ms, from %s", ABS(time),
          cli_report_number(report, "readout-time-sigma"), ways[across][time < 0]);
}

void cli_measure_add_id_option(GOptionContext *options, gint *id, const gchar *description)
{
  *id = CLI_ANY_ID;
  g_option_context_add_main_entries(
      options, (GOptionEntry[]){{"id", 0, 0, G_OPTION_ARG_INT, id, description, "N"}, {NULL}},
      NULL);
}

gboolean cli_measure_check_id(gint id, const CtagDictionary *dictionary, GError **error)
{
  guint count = ctag_dictionary_get_count(dictionary);
  if (id == CLI_ANY_ID || (id >= 0 && (guint)id < count))
    return TRUE;
  g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
              "--id must be from 0 to %u for this dictionary, not %d", count - 1, id);
  return FALSE;
}

gboolean cli_measure_check_lens(const CliSettings *settings)
{
  if (settings->camera || settings->fov != 0)
    return TRUE;
  cli_usage_error("--camera is needed; 'cylindertag calibrate' makes the file");
  return FALSE;
}

void cli_reading_clear(CliReading *reading)
{
  g_clear_pointer(&reading->id_counts, g_array_unref);
  g_clear_pointer(&reading->origins, g_array_unref);
}
