/* Writes results as JSON Lines, CSV or lines for people. */
#include <poll.h>
#include <unistd.h>

#include "cli/base/command.h"
#include "cli/base/progress.h"
#include "cli/media/sink.h"
#include "write/result.h"

typedef void (*AppendFunc)(GString *text, const CtagResult *result, const CtagFrameInfo *frame);

typedef struct {
  CliSink base;
  CtagOutput *output;
  AppendFunc append;
  GString *text;
  gboolean is_standard_output;
} ResultsSink;

static void append_text(GString *text, const CtagResult *result, const CtagFrameInfo *frame)
{
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    const gdouble *at = tag->pose.position, *axis = tag->pose.axis;
    g_string_append_printf(text, "frame %-4" G_GUINT64_FORMAT " tag %-3u ", frame->number, tag->id);
    if (tag->has_pose)
      g_string_append_printf(text, "at %7.1f %7.1f %7.1f mm  axis %6.3f %6.3f %6.3f\n", at[0],
                             at[1], at[2], axis[0], axis[1], axis[2]);
    else
      g_string_append_printf(text, "at %7.1f %7.1f px  no pose\n", tag->center.x, tag->center.y);
  }
}

static gboolean has_reader_left(void)
{
  struct pollfd pipe = {.fd = STDOUT_FILENO};
  return poll(&pipe, 1, 0) > 0 && pipe.revents & POLLERR;
}

static gboolean flush(ResultsSink *sink, GError **error)
{
  if (sink->text->len > 0 && sink->is_standard_output && isatty(STDOUT_FILENO))
    cli_progress_clear();
  g_autoptr(GError) problem = NULL;
  ctag_output_write(sink->output, sink->text->str, (gssize)sink->text->len, &problem);
  g_string_truncate(sink->text, 0);
  /* `detect | head` is no failure. */
  sink->base.is_closed = problem && sink->is_standard_output && has_reader_left();
  if (!problem || sink->base.is_closed)
    return TRUE;
  g_propagate_error(error, g_steal_pointer(&problem));
  return FALSE;
}

static gboolean add(CliSink *base, const CliFrame *frame, GError **error)
{
  ResultsSink *sink = (ResultsSink *)base;
  CtagFrameInfo info = {frame->number, frame->pts, frame->source};
  sink->append(sink->text, frame->result, &info);
  return flush(sink, error);
}

static gboolean commit(CliSink *base, GError **error)
{
  return ctag_output_commit(((ResultsSink *)base)->output, error);
}

static void free_sink(CliSink *base)
{
  ResultsSink *sink = (ResultsSink *)base;
  ctag_output_free(sink->output);
  g_string_free(sink->text, TRUE);
  g_free(sink);
}

static AppendFunc choose_format(const gchar *path, const gchar *format, GError **error)
{
  if (!format && (cli_picture_sink_accepts(path) || cli_video_sink_accepts(path))) {
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                "-o takes the results, as .jsonl or .csv; for %s use --overlay", path);
    return NULL;
  }
  if (!format)
    format = cli_has_suffix(path, ".csv") ? "csv" : "jsonl";
  if (g_str_equal(format, "jsonl"))
    return ctag_append_result_json;
  if (g_str_equal(format, "csv"))
    return ctag_append_result_csv;
  if (g_str_equal(format, "text"))
    return append_text;
  g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
              "--format must be jsonl, csv or text, not '%s'", format);
  return NULL;
}

CliSink *cli_results_sink_new(const gchar *path, const gchar *format, const gchar *const *inputs,
                              GError **error)
{
  AppendFunc append = choose_format(path, format, error);
  CtagOutput *output = append ? ctag_output_open(path, inputs, error) : NULL;
  if (!output)
    return NULL;
  ResultsSink *sink = g_new(ResultsSink, 1);
  *sink = (ResultsSink){
      .base = {.add = add, .commit = commit, .free = free_sink},
      .output = output,
      .append = append,
      .text = g_string_new(NULL),
      .is_standard_output = g_str_equal(path, "-"),
  };
  if (append == ctag_append_result_csv)
    ctag_append_csv_header(sink->text);
  return &sink->base;
}
