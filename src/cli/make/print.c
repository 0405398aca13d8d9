/* cylindertag print: pages of tags at true size. */
#include "cli/base/command.h"
#include "cli/base/interrupt.h"
#include "cli/base/progress.h"
#include "cli/make/print-advice.h"
#include "print/sheet.h"
#include "tag/pattern.h"

#define DEFAULT_DPI 600
#define LEAST_DPI 50
#define LARGEST_DPI 2400
/* Millimetres; a PDF page ends at 200 inches. */
#define LARGEST_PAGE_SIDE 5000
/* Each stays open until all are written, and a process may usually hold 1,024 files. */
#define MAX_PAGE_FILES 500
/* Millimetres. Narrower bars, and the gaps of half that, suffer from an office printer's spread. */
#define NARROW_BAR 0.5
/* In bar widths: real tags run from 6 to 18, so a height beyond these is likely a slip. */
#define LEAST_USUAL_ASPECT 4
#define LARGEST_USUAL_ASPECT 30

#define RULER_ADVICE                                                                               \
  "For truer distances, measure the page's 100 mm ruler to 0.1 mm, and add what it measures\n"     \
  "when tracking, such as --ruler 99.8."

typedef enum { PDF, SVG, PNG } Format;
static const gchar *const SUFFIXES[] = {".pdf", ".svg", ".png"};

typedef struct {
  CliOrder order;
  gchar *path, *paper;
  gint dpi;
  Format format;
  gchar *stem;        /* the path without its suffix */
  gchar *model;       /* the path of a cone's model */
  GPtrArray *outputs; /* written, to be committed together */
} Job;

static void job_clear(Job *job)
{
  cli_order_clear(&job->order);
  g_free(job->path);
  g_free(job->paper);
  g_free(job->stem);
  g_free(job->model);
  g_clear_pointer(&job->outputs, g_ptr_array_unref);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Job, job_clear)

static gboolean parse_paper(const gchar *name, Vec2 *page)
{
  static const struct {
    const gchar *name;
    Vec2 size;
  } papers[] = {{"a4", {210, 297}},
                {"letter", {215.9, 279.4}},
                {"a3", {297, 420}},
                {"legal", {215.9, 355.6}},
                {"tabloid", {279.4, 431.8}}};
  for (guint i = 0; i < G_N_ELEMENTS(papers); i++)
    if (g_ascii_strcasecmp(name, papers[i].name) == 0) {
      *page = papers[i].size;
      return TRUE;
    }
  gchar *end;
  g_auto(GStrv) sides = g_strsplit(name, "x", -1);
  gdouble size[2];
  for (guint i = 0; i < 2; i++) {
    if (g_strv_length(sides) != 2)
      return FALSE;
    size[i] = g_ascii_strtod(sides[i], &end);
    if (*end || !(size[i] >= CTAG_LEAST_PAGE_SIDE && size[i] <= LARGEST_PAGE_SIDE))
      return FALSE;
  }
  *page = vec2(size[0], size[1]);
  return TRUE;
}

static gboolean choose_format(Job *job)
{
  for (job->format = PDF; job->path && job->format <= PNG; job->format++)
    if (cli_has_suffix(job->path, SUFFIXES[job->format])) {
      job->stem = g_strndup(job->path, strlen(job->path) - strlen(SUFFIXES[job->format]));
      return TRUE;
    }
  return FALSE;
}

static CtagOutput *add_output(Job *job, const gchar *path, GError **error)
{
  g_auto(GStrv) inputs = cli_settings_list_files(&job->order.settings, NULL);
  CtagOutput *output = ctag_output_open(path, (const gchar *const *)inputs, error);
  if (output)
    g_ptr_array_add(job->outputs, output);
  return output;
}

static guint count_files(const Job *job, const CtagSheet *sheet)
{
  return job->format == PDF ? 1 : sheet->n_pages;
}

/* Numbers are padded, so that the files sort in order. */
static gchar *name_file(const Job *job, const CtagSheet *sheet, guint page)
{
  if (count_files(job, sheet) == 1)
    return g_strdup(job->path);
  g_autofree gchar *last = g_strdup_printf("%u", sheet->n_pages);
  return g_strdup_printf("%s-%0*u%s", job->stem, (int)strlen(last), page + 1,
                         job->path + strlen(job->stem));
}

static gboolean write_pages(Job *job, const CtagSheet *sheet, GError **error)
{
  guint n_files = count_files(job, sheet);
  if (n_files > MAX_PAGE_FILES) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_LIMIT,
                "%u pages are beyond the limit of %d separate files; print a PDF", n_files,
                MAX_PAGE_FILES);
    return FALSE;
  }
  for (guint page = 0; page < n_files && !cli_interrupted(); page++) {
    cli_progress((gdouble)page / n_files, "Page %u of %u", page + 1, sheet->n_pages);
    g_autofree gchar *path = name_file(job, sheet, page);
    CtagOutput *output = add_output(job, path, error);
    if (!output ||
        !(job->format == PDF   ? ctag_sheet_write_pdf(sheet, output, error)
          : job->format == SVG ? ctag_sheet_write_svg(sheet, page, output, error)
                               : ctag_sheet_write_png(sheet, page, job->dpi, output, error)))
      return FALSE;
  }
  return TRUE;
}

/* A cone is tracked by its model. Nobody named that file, so it never replaces a different one. */
static gboolean write_cone_model(Job *job, GError **error)
{
  g_autoptr(CtagModel) model = ctag_model_new(job->order.cutout.columns);
  g_autofree gchar *text = cli_order_write_model(&job->order, model, error);
  if (!text)
    return FALSE;
  job->model = g_strconcat(job->stem, ".model", NULL);
  for (guint n = 2; g_file_test(job->model, G_FILE_TEST_EXISTS); n++) {
    g_autofree gchar *old = NULL;
    if (g_file_test(job->model, G_FILE_TEST_IS_REGULAR) &&
        g_file_get_contents(job->model, &old, NULL, NULL) && g_str_equal(old, text))
      return TRUE;
    g_free(job->model);
    job->model = g_strdup_printf("%s-%u.model", job->stem, n);
  }
  CtagOutput *output = add_output(job, job->model, error);
  return output && ctag_output_write(output, text, -1, error);
}

static void report_mat(const Job *job, const CtagMat *mat)
{
  cli_say("Wrote %s: the mat, which takes IDs %u to %u. Give your objects lower IDs.", job->path,
          mat->tags[0].id, mat->tags[CTAG_MAT_N_TAGS - 1].id);
  cli_say("Print at actual size (100%%), and tape the page flat to the table.\n" RULER_ADVICE
          "\nAdd your object's --diameter or --model to what follows.\n");
  cli_print_advice(&job->order, NULL);
}

static void report_tags(const Job *job, const CtagSheet *sheet)
{
  const CtagCutout *cutout = &sheet->cutout;
  gdouble bar = ctag_cutout_bar_width(cutout), aspect = cutout->height / bar;
  if (bar < NARROW_BAR)
    cli_warn("the bars are only %.2f mm wide, which needs a fine printer", bar);
  if (aspect < LEAST_USUAL_ASPECT || aspect > LARGEST_USUAL_ASPECT)
    cli_warn("the bars are %.1f times as tall as wide; the usual shape is %g times", aspect,
             CTAG_DEFAULT_ASPECT);
  g_autofree gchar *first = name_file(job, sheet, 0),
                   *last = name_file(job, sheet, sheet->n_pages - 1);
  gboolean several = count_files(job, sheet) > 1;
  cli_say("Wrote %s%s%s: %u tag%s of %.2f x %.2f mm on %u page%s.", first, several ? " to " : "",
          several ? last : "", sheet->n_ids, sheet->n_ids == 1 ? "" : "s",
          ctag_cutout_length(cutout), cutout->height, sheet->n_pages,
          sheet->n_pages == 1 ? "" : "s");
  if (job->model)
    cli_say("The cone's shape is in %s.", job->model);
  cli_say(
      "Print at actual size (100%%). Cut along the marks, wrap, and glue the end marked A over\n"
      "the tab so that it just covers the two seam marks.\n%s\n",
      ctag_sheet_has_ruler_along_bars(sheet)
          ? RULER_ADVICE
          : "The ruler only fits across the bars, so check it but give no --ruler.");
  if (cutout->mirrored)
    cli_say(
        "The page is a mirror image. If a transfer turns it back, so that the ID on the object\n"
        "reads the right way round, %s.\n",
        job->model ? "make the model again and track it, both without\n--mirrored-print"
                   : "track it without --mirrored-print");
  cli_print_advice(&job->order, job->model);
}

static CliStatus run_job(Job *job, Vec2 page)
{
  g_autoptr(GError) error = NULL;
  CliOrder *order = &job->order;
  if (!cli_order_load(order, &error))
    return cli_fail(error);
  g_autofree gchar *name = g_filename_display_basename(order->settings.dictionary);
  CtagSheet sheet = {.dictionary = order->dictionary,
                     .dictionary_name = name,
                     .ids = (const guint *)order->ids->data,
                     .n_ids = order->ids->len,
                     .cutout = order->cutout,
                     .page = page,
                     .mat = order->is_mat ? &order->mat : NULL};
  job->outputs = g_ptr_array_new_with_free_func((GDestroyNotify)ctag_output_free);
  cli_interrupt_catch();
  if (!ctag_sheet_lay_out(&sheet, &error) || !write_pages(job, &sheet, &error) ||
      (ctag_cutout_is_cone(&order->cutout) && !write_cone_model(job, &error)))
    return cli_fail(error);
  cli_progress_clear();
  if (cli_interrupted())
    return CLI_INTERRUPTED;
  for (guint i = 0; i < job->outputs->len; i++)
    if (!ctag_output_commit(job->outputs->pdata[i], &error))
      return cli_fail(error);
  if (sheet.mat)
    report_mat(job, sheet.mat);
  else
    report_tags(job, &sheet);
  return CLI_SUCCESS;
}

CliStatus cli_print(gint argc, gchar **argv)
{
  g_auto(Job) job = {.dpi = DEFAULT_DPI};
  g_autoptr(GOptionContext) options = cli_options_new(
      "--diameter MM|--mat -o FILE",
      "Makes pages of tags that wrap a cylinder or a cone once, at true size, and shows how to\n"
      "track them. Several pages of SVG or PNG go to numbered files.",
      "Examples:\n"
      "  cylindertag print --id 0-8 --diameter 30 -o tags.pdf\n"
      "  cylindertag print --id 3 --diameter 8 --paper-thickness 0.1 --paper letter -o pen.pdf\n"
      "  cylindertag print --diameter 50 --top-diameter 65 --tag-height 70 -o cup.svg\n"
      "  cylindertag print --mat -o mat.pdf\n");
  cli_order_init(&job.order, options);
  const GOptionEntry entries[] = {
      {"mat", 0, 0, G_OPTION_ARG_NONE, &job.order.is_mat,
       "The mat: a page that gives poses on the table"},
      {"paper", 0, 0, G_OPTION_ARG_STRING, &job.paper,
       "a4 (the default), letter, a3, legal, tabloid or WxH in mm", "SIZE"},
      {"dpi", 0, 0, G_OPTION_ARG_INT, &job.dpi, "A PNG's resolution (default 600)", "N"},
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &job.path, "A .pdf, .svg or .png file", "FILE"},
      {NULL}};
  g_option_context_add_main_entries(options, entries, NULL);
  if (!cli_options_parse(options, argv, NULL) || !cli_settings_check(&job.order.settings))
    return CLI_USAGE;

  Vec2 page;
  if (!choose_format(&job))
    return cli_usage_error("give -o with a file name that ends in .pdf, .svg or .png");
  if (!parse_paper(job.paper ? job.paper : "a4", &page))
    return cli_usage_error(
        "--paper takes a4, letter, a3, legal, tabloid, or a size such as 330x480 "
        "with sides from %d to %d mm, not '%s'",
        CTAG_LEAST_PAGE_SIDE, LARGEST_PAGE_SIDE, job.paper);
  if (job.dpi < LEAST_DPI || job.dpi > LARGEST_DPI)
    return cli_usage_error("--dpi must be from %d to %d, not %d", LEAST_DPI, LARGEST_DPI, job.dpi);
  return run_job(&job, page);
}
