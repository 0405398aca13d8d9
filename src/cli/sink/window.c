/* Shows frames with their tags drawn, at the pace at which they were filmed. */
#include "cli/base/command.h"
#include "cli/base/interrupt.h"
#include "cli/media/media.h"
#include "cli/sink/coach.h"
#include "cli/sink/outlet.h"
#include "cli/sink/sink.h"

/* A photograph at full size would not fit on the screen. */
#define WINDOW_CAPS "video/x-raw,format=BGRx,width=[1,1600],height=[1,900],pixel-aspect-ratio=1/1"
#define SUBJECT "the window"

typedef struct {
  CliSink base;
  CliChain chain;
  CliTimeline timeline;
  GstElement *overlay;
  const CliInput *input;
  const CliSettings *settings;
  gboolean shows_still;
} WindowSink;

/* Video sinks report their window's closing as this error. */
static gboolean forgive_closing(WindowSink *sink, GError *problem, GError **error)
{
  sink->base.is_closed = g_error_matches(problem, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_NOT_FOUND);
  if (sink->base.is_closed)
    g_error_free(problem);
  else
    g_propagate_error(error, problem);
  return sink->base.is_closed;
}

static void coach(const WindowSink *sink, const CliFrame *frame)
{
  g_autoptr(GstStructure) learnt = NULL;
  g_object_get(cli_input_get_detector(sink->input), "learnt", &learnt, NULL);
  g_autofree gchar *line =
      frame->is_still ? NULL : cli_coach(frame->result, learnt, sink->settings);
  g_object_set(sink->overlay, "caption", line, NULL);
}

static gboolean add(CliSink *base, const CliFrame *frame, GError **error)
{
  WindowSink *sink = (WindowSink *)base;
  cli_timeline_place(&sink->timeline, frame);
  /* A stream with no times comes at a pace of its own. */
  if (!frame->is_live && (frame->pts >= 0 || frame->is_local_file))
    cli_timeline_wait(&sink->timeline);
  sink->shows_still = frame->is_still;
  coach(sink, frame);
  GError *problem = NULL;
  if (cli_outlet_push(&sink->chain, frame, &sink->timeline, SUBJECT, &problem))
    return TRUE;
  return forgive_closing(sink, problem, error);
}

void cli_window_sink_linger(CliSink *base)
{
  WindowSink *sink = (WindowSink *)base;
  if (!sink->shows_still || base->is_closed || cli_interrupted())
    return;
  cli_say("Close the window, or press Ctrl-C, to end.");
  while (!cli_interrupted() && cli_chain_check(&sink->chain, CLI_POLL_INTERVAL, SUBJECT, NULL))
    continue;
}

static void free_sink(CliSink *base)
{
  cli_chain_clear(&((WindowSink *)base)->chain);
  g_free(base);
}

/* autovideosink would settle for a sink that shows nothing. */
static const gchar *find_working_sink(void)
{
  static const gchar *const names[] = {"xvimagesink", "ximagesink", "waylandsink"};
  for (guint i = 0; i < G_N_ELEMENTS(names); i++) {
    GstElement *sink = gst_element_factory_make(names[i], NULL);
    if (!sink)
      continue;
    gst_object_ref_sink(sink);
    gboolean works = gst_element_set_state(sink, GST_STATE_READY) != GST_STATE_CHANGE_FAILURE;
    cli_media_free_pipeline(sink);
    if (works)
      return names[i];
  }
  return NULL;
}

CliSink *cli_window_sink_new(const CliInput *input, const CliSettings *settings, GError **error)
{
  const gchar *display =
      g_getenv("DISPLAY") || g_getenv("WAYLAND_DISPLAY") ? find_working_sink() : NULL;
  if (!display) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_IO,
                "--show cannot open a window: it needs a display and gstreamer1.0-x. "
                "--overlay out.webm writes the same pictures to a file.");
    return NULL;
  }
  WindowSink *sink = g_new(WindowSink, 1);
  *sink =
      (WindowSink){.base = {.add = add, .free = free_sink}, .input = input, .settings = settings};
  CliChain *chain = &sink->chain;
  cli_chain_append(chain, CLI_OUTLET_QUEUE, error);
  sink->overlay = cli_outlet_append_overlay(chain, gst_caps_from_string(WINDOW_CAPS), error);
  cli_chain_append(chain, "videoscale", error);
  if (cli_chain_append(chain, display, error))
    g_object_set(chain->tail, "sync", FALSE, NULL);
  if (cli_chain_start(chain, SUBJECT, error))
    return &sink->base;
  free_sink(&sink->base);
  return NULL;
}
