/* Writes results as JSON Lines, CSV, a TUM trajectory, MCAP or lines for people. */
#include <poll.h>
#include <unistd.h>

#include "cli/base/command.h"
#include "cli/base/progress.h"
#include "cli/sink/encoder.h"
#include "cli/sink/sink.h"
#include "cli/sink/text.h"

typedef void (*AppendFunc)(GString *text, const CtagResult *result, const CtagFrameInfo *frame);

typedef struct {
  CliSink base;
  CtagOutput *output;
  AppendFunc append; /* NULL when the encoder makes the text */
  CliEncoder encoder;
  GString *text;
  guint64 size; /* of what has been written whole */
  gboolean is_cut;
  gboolean is_standard_output;
} ResultsSink;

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
  if (ctag_output_write(sink->output, sink->text->str, (gssize)sink->text->len, &problem))
    sink->size += sink->text->len;
  g_string_truncate(sink->text, 0);
  /* `detect | head` is no failure. */
  sink->base.is_closed = problem && sink->is_standard_output && has_reader_left();
  if (!problem || sink->base.is_closed)
    return TRUE;
  sink->is_cut = TRUE;
  sink->base.has_salvage = sink->size > 0 && ctag_output_salvage(sink->output, sink->size);
  g_propagate_error(error, g_steal_pointer(&problem));
  return FALSE;
}

static void take_encoded(ResultsSink *sink)
{
  for (GstSample *lines; (lines = cli_chain_pull(&sink->encoder.chain)); gst_sample_unref(lines)) {
    gsize at = sink->text->len, size = gst_buffer_get_size(gst_sample_get_buffer(lines));
    g_string_set_size(sink->text, at + size);
    gst_buffer_extract(gst_sample_get_buffer(lines), 0, sink->text->str + at, size);
  }
}

static gboolean encode(ResultsSink *sink, const CliFrame *frame, GError **error)
{
  if (!cli_encoder_push(&sink->encoder, frame, FALSE, frame->source, error)) {
    sink->base.has_salvage = sink->size > 0;
    return FALSE;
  }
  take_encoded(sink);
  return TRUE;
}

static gboolean add(CliSink *base, const CliFrame *frame, GError **error)
{
  ResultsSink *sink = (ResultsSink *)base;
  CtagFrameInfo info = {frame->number, frame->pts, frame->source};
  if (sink->append == ctag_append_result_csv && frame->number == 0)
    ctag_append_result_csv_header(sink->text, frame->result);
  if (sink->append)
    sink->append(sink->text, frame->result, &info);
  return (sink->append || encode(sink, frame, error)) && flush(sink, error);
}

static gboolean finish(CliSink *base, GError **error)
{
  ResultsSink *sink = (ResultsSink *)base;
  if (sink->append || sink->is_cut)
    return TRUE;
  cli_chain_end(&sink->encoder.chain);
  take_encoded(sink);
  return flush(sink, error);
}

static gboolean commit(CliSink *base, GError **error)
{
  return ctag_output_commit(((ResultsSink *)base)->output, error);
}

static void free_sink(CliSink *base)
{
  ResultsSink *sink = (ResultsSink *)base;
  cli_chain_clear(&sink->encoder.chain);
  g_clear_pointer(&sink->output, ctag_output_free);
  g_string_free(sink->text, TRUE);
  g_free(sink);
}

const gchar *cli_results_choose_format(const gchar *path, const gchar *format)
{
  if (format)
    return format;
  if (path && cli_has_suffix(path, ".tum"))
    return "tum";
  if (path && cli_has_suffix(path, ".mcap"))
    return "mcap";
  return path && cli_has_suffix(path, ".csv") ? "csv" : "jsonl";
}

static gboolean set_format(ResultsSink *sink, const gchar *format, gboolean time_of_day,
                           GError **error)
{
  if (g_str_equal(format, "tum") || g_str_equal(format, "mcap")) {
    cli_encoder_begin(&sink->encoder, format, error);
    if (!*error)
      g_object_set(sink->encoder.chain.tail, "time-of-day", time_of_day, NULL);
    cli_chain_append_tap(&sink->encoder.chain, error);
    return cli_chain_start(&sink->encoder.chain, NULL, error);
  }
  if (g_str_equal(format, "jsonl"))
    sink->append = ctag_append_result_json;
  else if (g_str_equal(format, "csv"))
    sink->append = ctag_append_result_csv;
  else if (g_str_equal(format, "text"))
    sink->append = cli_append_result_text;
  else
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                "--format must be tum, mcap, jsonl, csv or text, not '%s'", format);
  return sink->append != NULL;
}

CliSink *cli_results_sink_new(const gchar *path, const gchar *format, gboolean time_of_day,
                              const gchar *const *inputs, GError **error)
{
  if (!format && (cli_picture_sink_accepts(path) || cli_video_sink_accepts(path))) {
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                "-o takes the results, as .jsonl or .csv; for %s use --overlay", path);
    return NULL;
  }
  ResultsSink *sink = g_new(ResultsSink, 1);
  *sink = (ResultsSink){
      .base = {.add = add, .finish = finish, .commit = commit, .free = free_sink},
      .text = g_string_new(NULL),
      .is_standard_output = g_str_equal(path, "-"),
  };
  if (set_format(sink, cli_results_choose_format(path, format), time_of_day, error))
    sink->output = ctag_output_open(path, inputs, error);
  if (sink->output)
    return &sink->base;
  free_sink(&sink->base);
  return NULL;
}
