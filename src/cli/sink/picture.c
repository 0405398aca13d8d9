/* Writes frames with their tags drawn as image files. */
#include "cli/base/command.h"
#include "cli/sink/outlet.h"
#include "cli/sink/sink.h"

typedef struct {
  CliSink base;
  CliChain chain;
  gchar *path;
  const gchar *const *inputs;
  CtagOutput *single;
  GstSample *first; /* encoded, and held until we know whether others follow */
} PictureSink;

static const gchar *choose_encoder(const gchar *path)
{
  if (cli_has_suffix(path, ".jpg") || cli_has_suffix(path, ".jpeg"))
    return "jpegenc quality=92";
  return cli_has_suffix(path, ".png") ? "pngenc compression-level=3" : NULL;
}

gboolean cli_picture_sink_accepts(const gchar *path)
{
  return choose_encoder(path) != NULL;
}

static gboolean write_sample(CtagOutput *output, GstSample *sample, GError **error)
{
  g_autofree gpointer data = NULL;
  gsize size = 0;
  gst_buffer_extract_dup(gst_sample_get_buffer(sample), 0, G_MAXSSIZE, &data, &size);
  return ctag_output_write(output, data, (gssize)size, error);
}

static gboolean save_numbered(PictureSink *sink, GstSample *sample, guint64 number, GError **error)
{
  const gchar *suffix = strrchr(sink->path, '.');
  g_autofree gchar *path = g_strdup_printf("%.*s-%06" G_GUINT64_FORMAT "%s",
                                           (gint)(suffix - sink->path), sink->path, number, suffix);
  g_autoptr(CtagOutput) output = ctag_output_open(path, sink->inputs, error);
  return output && write_sample(output, sample, error) && ctag_output_commit(output, error);
}

static gboolean add(CliSink *base, const CliFrame *frame, GError **error)
{
  PictureSink *sink = (PictureSink *)base;
  GstBuffer *buffer = gst_buffer_ref(gst_sample_get_buffer(frame->sample));
  g_autoptr(GstSample) sample =
      cli_chain_convert(&sink->chain, buffer, frame->sample, sink->path, error);
  if (!sample)
    return FALSE;
  if (frame->number == 0) {
    sink->first = g_steal_pointer(&sample);
    return TRUE;
  }
  g_autoptr(GstSample) first = g_steal_pointer(&sink->first);
  return (!first || save_numbered(sink, first, 0, error)) &&
         save_numbered(sink, sample, frame->number, error);
}

static gboolean finish(CliSink *base, GError **error)
{
  PictureSink *sink = (PictureSink *)base;
  return !sink->first || write_sample(sink->single, sink->first, error);
}

static gboolean commit(CliSink *base, GError **error)
{
  PictureSink *sink = (PictureSink *)base;
  if (sink->first)
    return ctag_output_commit(sink->single, error);
  const gchar *suffix = strrchr(sink->path, '.');
  cli_say("The pictures are numbered by frame, from %.*s-000000%s.", (gint)(suffix - sink->path),
          sink->path, suffix);
  return TRUE;
}

static void free_sink(CliSink *base)
{
  PictureSink *sink = (PictureSink *)base;
  g_clear_pointer(&sink->first, gst_sample_unref);
  cli_chain_clear(&sink->chain);
  ctag_output_free(sink->single);
  g_free(sink->path);
  g_free(sink);
}

CliSink *cli_picture_sink_new(const gchar *path, const gchar *const *inputs, GError **error)
{
  CtagOutput *single = ctag_output_open(path, inputs, error);
  if (!single)
    return NULL;
  PictureSink *sink = g_new(PictureSink, 1);
  *sink = (PictureSink){
      .base = {add, finish, commit, free_sink},
      .path = g_strdup(path),
      .inputs = inputs,
      .single = single,
  };
  cli_outlet_append_overlay(&sink->chain, gst_caps_from_string("video/x-raw,format=RGB"), error);
  cli_chain_append(&sink->chain, choose_encoder(path), error);
  cli_chain_append_tap(&sink->chain, error);
  if (cli_chain_start(&sink->chain, path, error))
    return &sink->base;
  free_sink(&sink->base);
  return NULL;
}
