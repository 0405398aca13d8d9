/* cylindertag reconstruct: the 3D model of a tag on a real object, from one camera or two. */
#include <glib/gstdio.h>

#include "cli/base/interrupt.h"
#include "cli/base/progress.h"
#include "cli/measure/reconstruct-report.h"
#include "tag/pattern.h"
#include "write/write.h"

#define SUMMARY                                                                                    \
  "Measures where a tag's corners lie on an object of any shape, and writes the .model that\n"     \
  "gives it exact poses. Film the object turning slowly once round its axis, nodding it a\n"       \
  "little, or take about 20 photographs. One camera takes its scale from --tag-height; a\n"        \
  "stereo pair takes it from its calibration, whose T must be in millimetres."
#define EXAMPLES                                                                                   \
  "Examples:\n"                                                                                    \
  "  cylindertag reconstruct turn.mp4 --camera camera.yml --tag-height 78.5 -o my.model\n"         \
  "  cylindertag reconstruct left/ --right right/ --stereo stereo.yml -o my.model --ply my.ply"

#define CALIBRATION_PATTERN "\\.(ya?ml|xml|json)$"
/* Without --id, a tag in fewer frames than this share of the commonest's is a passer-by. */
#define LEAST_PRESENCE 0.25
/* A measured height further than this share from the given one deserves a warning. */
#define HEIGHT_TOLERANCE 0.02
/* No tag is printed smaller; a stereo calibration in metres gives such heights, mm. */
#define LEAST_PLAUSIBLE_HEIGHT 2.0

typedef struct {
  GStrv left, right, stereo;
  gchar *output, *ply;
  gint id;
  gboolean append;
  CliSettings settings;
} Request;

static void request_clear(Request *request)
{
  g_strfreev(request->left);
  g_strfreev(request->right);
  g_strfreev(request->stereo);
  g_free(request->output);
  g_free(request->ply);
  cli_settings_clear(&request->settings);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Request, request_clear)

typedef struct {
  CtagDictionary *dictionary;
  gdouble tag_height;
  CliSettings settings[2]; /* borrow the request's strings */
  gchar *camera_files[2];  /* temporary */
  CliInput *input[2];
  CliLooks looks;
  CtagModel *model;
  CtagOutput *output, *ply;
} Job;

static void job_clear(Job *job)
{
  for (guint eye = 0; eye < 2; eye++) {
    g_clear_pointer(&job->input[eye], cli_input_free);
    if (job->camera_files[eye])
      g_unlink(job->camera_files[eye]);
    g_free(job->camera_files[eye]);
  }
  cli_looks_clear(&job->looks);
  g_clear_pointer(&job->model, ctag_model_unref);
  g_clear_pointer(&job->output, ctag_output_free);
  g_clear_pointer(&job->ply, ctag_output_free);
  g_clear_pointer(&job->dictionary, ctag_dictionary_unref);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Job, job_clear)

/* The element takes a camera only as a file of its own. */
static gboolean hand_camera_to_element(Job *job, guint eye, const CtagCamera *camera,
                                       GError **error)
{
  gint descriptor = g_file_open_tmp("cylindertag-XXXXXX.yml", &job->camera_files[eye], error);
  if (descriptor < 0 || !g_close(descriptor, error))
    return FALSE;
  if (ctag_camera_get_warning(camera))
    cli_warn("the %s camera: %s", eye ? "right" : "left", ctag_camera_get_warning(camera));
  job->settings[eye].camera = job->camera_files[eye];
  g_autofree gchar *text = ctag_camera_to_text(camera);
  return ctag_output_save(job->camera_files[eye], NULL, text, -1, error);
}

static gboolean open_inputs(Job *job, const Request *request, GError **error)
{
  /* The detector is told of no cylinder, since the object may be none. */
  job->settings[0] = request->settings;
  job->settings[0].diameter = job->settings[0].tag_height = 0;
  job->settings[1] = job->settings[0];
  job->looks = (CliLooks){.dictionary = job->dictionary,
                          .inverted = request->settings.inverted,
                          .mirrored_print = request->settings.mirrored_print,
                          .ruler = request->settings.ruler,
                          .seeks_askew = TRUE,
                          .is_stereo = request->stereo != NULL,
                          .replay = cli_measure_replay};
  if (request->stereo) {
    g_autoptr(CtagCamera) left = NULL;
    g_autoptr(CtagCamera) right = NULL;
    if (!ctag_camera_load_stereo(request->stereo[0], request->stereo[1], &left, &right,
                                 job->looks.rotation, job->looks.translation, error) ||
        !hand_camera_to_element(job, 0, left, error) ||
        !hand_camera_to_element(job, 1, right, error))
      return FALSE;
    job->input[1] = cli_input_new((const gchar *const *)request->right, &job->settings[1], error);
    if (!job->input[1])
      return FALSE;
  }
  job->input[0] = cli_input_new((const gchar *const *)request->left, &job->settings[0], error);
  return job->input[0] != NULL;
}

static gboolean open_outputs(Job *job, const Request *request, GError **error)
{
  g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
  for (guint eye = 0; eye < 2 && job->input[eye]; eye++)
    for (const gchar *const *name = cli_input_get_names(job->input[eye]); *name; name++)
      g_strv_builder_add(builder, *name);
  for (gchar **name = request->stereo; name && *name; name++)
    g_strv_builder_add(builder, *name);
  g_auto(GStrv) names = g_strv_builder_end(builder);
  g_auto(GStrv) files = cli_settings_list_files(&request->settings, (const gchar *const *)names);
  job->output = ctag_output_open(request->output, (const gchar *const *)files, error);
  if (job->output && request->ply)
    job->ply = ctag_output_open(request->ply, (const gchar *const *)files, error);
  return job->output && (job->ply || !request->ply) &&
         cli_check_overwrite(request->output, CLI_CONTENT_MODEL, error);
}

static gboolean open_model(Job *job, const Request *request, GError **error)
{
  guint columns = ctag_dictionary_get_columns(job->dictionary);
  gboolean appends = request->append && g_file_test(request->output, G_FILE_TEST_IS_REGULAR);
  job->model = appends ? ctag_model_load(request->output, error) : ctag_model_new(columns);
  job->tag_height = request->settings.tag_height > 0
                        ? request->settings.tag_height
                        : ctag_default_tag_height(request->settings.diameter, columns);
  return job->model != NULL;
}

static gboolean reconstruct_tag(Job *job, const CliReading *reading, guint id, GError **error)
{
  cli_progress(-1, "reconstructing tag %u", id);
  g_autoptr(GVariant) report = NULL;
  if (!cli_reading_check_seen(reading, id, error) ||
      !cli_looks_reconstruct(&job->looks, id, job->tag_height, job->model, &report, error))
    return FALSE;
  cli_reconstruct_print(reading, id, report);
  gdouble measured = cli_report_number(report, "tag-height");
  if (job->looks.is_stereo &&
      (job->tag_height > 0 ? ABS(measured / job->tag_height - 1) > HEIGHT_TOLERANCE
                           : measured < LEAST_PLAUSIBLE_HEIGHT))
    cli_warn("the bars measure %.3f mm, which is not their expected height; check that the stereo "
             "calibration's T is in millimetres",
             measured);
  return TRUE;
}

/* With no --id, tries every tag that was often in view. One success is enough. */
static gboolean reconstruct_tags(Job *job, const CliReading *reading, gint wanted_id,
                                 GError **error)
{
  guint first = wanted_id == CLI_ANY_ID ? cli_reading_commonest_id(reading) : (guint)wanted_id;
  g_autoptr(GError) first_problem = NULL;
  gboolean any = reconstruct_tag(job, reading, first, &first_problem);
  for (guint id = 0; id < reading->id_counts->len && wanted_id == CLI_ANY_ID && !cli_interrupted();
       id++) {
    g_autoptr(GError) problem = NULL;
    if (id == first ||
        cli_reading_count(reading, id) < LEAST_PRESENCE * cli_reading_count(reading, first))
      continue;
    any |= reconstruct_tag(job, reading, id, &problem);
    if (problem)
      cli_warn("tag %u is left out: %s", id, problem->message);
  }
  if (!any)
    g_propagate_error(error, g_steal_pointer(&first_problem));
  else if (first_problem)
    cli_warn("tag %u is left out: %s", first, first_problem->message);
  return any;
}

static CliStatus reconstruct(const Request *request)
{
  g_autoptr(GError) error = NULL;
  g_auto(Job) job = {ctag_dictionary_open(request->settings.dictionary, &error)};
  if (!job.dictionary || !cli_measure_check_id(request->id, job.dictionary, &error) ||
      !open_inputs(&job, request, &error) || !open_outputs(&job, request, &error) ||
      !open_model(&job, request, &error))
    return cli_fail(error);
  g_auto(CliReading) reading = {0};
  CliRecording recording = {
      &reading, {job.input[0], job.input[1]}, {&job.settings[0], &job.settings[1]}};
  job.looks.source = &recording;
  CliStatus status =
      cli_measure_read(&reading, job.input[0], job.input[1], cli_looks_add, &job.looks);
  if (status != CLI_SUCCESS)
    return status;
  if (!reconstruct_tags(&job, &reading, request->id, &error))
    return cli_fail(error);
  if (job.ply)
    status = cli_measure_save(job.ply, cli_model_to_ply(job.model));
  return status == CLI_SUCCESS ? cli_measure_save(job.output, ctag_model_to_text(job.model))
                               : status;
}

static void move_word(GStrv from, guint index, GStrv *to)
{
  g_autoptr(GStrvBuilder) longer = g_strv_builder_new();
  for (gchar **word = *to; *word; word++)
    g_strv_builder_add(longer, *word);
  g_strv_builder_add(longer, from[index]);
  g_strfreev(*to);
  *to = g_strv_builder_end(longer);
  gsize n_after = g_strv_length(from) - index;
  g_free(from[index]);
  memmove(from + index, from + index + 1, n_after * sizeof *from);
}

/* An option takes one word, so in "--stereo a.yml b.yml" and in "left-*.png --right right-*.png"
 * the further words arrive among the operands. */
static void sort_operands(Request *request, gchar **argv)
{
  for (guint i = 0; request->stereo && request->left[i];) {
    if (g_regex_match_simple(CALIBRATION_PATTERN, request->left[i], G_REGEX_CASELESS | G_REGEX_RAW,
                             0))
      move_word(request->left, i, &request->stereo);
    else
      i++;
  }
  while (*argv && !g_str_equal(*argv, "--right"))
    argv++;
  if (!request->right || !argv[0] || !argv[1])
    return;
  /* The first operand is always a left one. */
  guint i = 1;
  for (argv += 2; *argv && **argv != '-' && request->left[0]; argv++) {
    while (request->left[i] && !g_str_equal(request->left[i], *argv))
      i++;
    if (request->left[i])
      move_word(request->left, i, &request->right);
  }
}

static CliStatus check_request(Request *request)
{
  CliSettings *settings = &request->settings;
  if (!cli_settings_check(settings))
    return CLI_USAGE;
  if (!request->output)
    return cli_usage_error("-o is needed, to name the model file");
  if (request->ply && ctag_output_is_same(request->ply, request->output))
    return cli_usage_error("-o and --ply both name %s", request->ply);
  if (!request->right != !request->stereo)
    return cli_usage_error("--right and --stereo go together");
  if (request->stereo && g_strv_length(request->stereo) > 2)
    return cli_usage_error("--stereo takes one file or two");
  if (request->stereo && (settings->camera || settings->fov != 0))
    return cli_usage_error("--stereo gives both cameras, so leave out --camera and --fov");
  if (!request->stereo && !cli_measure_check_lens(settings))
    return CLI_USAGE;
  if (!request->stereo && settings->tag_height == 0 && settings->diameter == 0)
    return cli_usage_error(
        "--tag-height is needed: measure the printed bars from end to end, in mm");
  return CLI_SUCCESS;
}

CliStatus cli_reconstruct(gint argc, gchar **argv)
{
  g_auto(Request) request = {0};
  const GOptionEntry entries[] = {
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &request.output, "The .model file to write",
       "FILE"},
      {"append", 0, 0, G_OPTION_ARG_NONE, &request.append, "Keep the other tags of that file"},
      {"ply", 0, 0, G_OPTION_ARG_FILENAME, &request.ply, "Also write a mesh to look at", "FILE"},
      {"right", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &request.right,
       "The right camera's video or images, in step with INPUT", "INPUT"},
      {"stereo", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &request.stereo,
       "OpenCV's M1, D1, M2, D2, R and T, in one file or two", "FILE"},
      {"tag-height", 0, 0, G_OPTION_ARG_DOUBLE, &request.settings.tag_height,
       "Of the printed bars, measured on the paper", "MM"},
      {"diameter", 0, 0, G_OPTION_ARG_DOUBLE, &request.settings.diameter,
       "That the tag was printed for, in place of --tag-height", "MM"},
      {"ruler", 0, 0, G_OPTION_ARG_DOUBLE, &request.settings.ruler,
       "What the page's 100 mm ruler measures; it corrects the height", "MM"},
      {NULL},
  };
  g_autoptr(GOptionContext) options = cli_options_new("INPUT... -o FILE", SUMMARY, EXAMPLES);
  g_option_context_add_main_entries(options, entries, NULL);
  cli_measure_add_id_option(options, &request.id,
                            "The tag to measure (default: all that are in view)");
  cli_settings_init(&request.settings, options,
                    CLI_FLAG_DICTIONARY | CLI_FLAG_PRINT | CLI_FLAG_CAMERA | CLI_FLAG_FOV |
                        CLI_FLAG_INPUT);
  g_auto(GStrv) words = g_strdupv(argv);
  if (!cli_options_parse(options, argv, &request.left))
    return CLI_USAGE;
  if (request.left)
    sort_operands(&request, words);
  CliStatus status = check_request(&request);
  return status == CLI_SUCCESS ? reconstruct(&request) : status;
}
