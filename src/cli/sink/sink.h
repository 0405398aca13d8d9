/* The places where `detect` sends each frame. */
#pragma once

#include <gio/gio.h>

#include "cli/media/input.h"
#include "write/output.h"

typedef struct _CliSink CliSink;

/* Each kind of sink begins with this. A sink freed before `commit` leaves its old file whole. */
struct _CliSink {
  /* May be NULL. */
  gboolean (*add)(CliSink *sink, const CliFrame *frame, GError **error);
  /* Completes the output out of sight. May be NULL. */
  gboolean (*finish)(CliSink *sink, GError **error);
  /* Puts it in place. May be NULL. */
  gboolean (*commit)(CliSink *sink, GError **error);
  void (*free)(CliSink *sink);
  gboolean is_closed;   /* nobody is reading or watching any more */
  gboolean has_failed;  /* it has said why, and the other sinks are none the worse */
  gboolean has_salvage; /* despite a failure, what it holds is to be finished and committed */
};

/* The sinks refuse to overwrite `inputs`, which must outlive them. */

/* `format` itself, or if that is NULL the one for the suffix of `path`, which may be NULL too. */
const gchar *cli_results_choose_format(const gchar *path, const gchar *format);
/* `format` is "jsonl", "csv", "tum", "mcap", "text" or NULL. "-" is standard output.
 * `time_of_day` is as for cylindertagenc. */
CliSink *cli_results_sink_new(const gchar *path, const gchar *format, gboolean time_of_day,
                              const gchar *const *inputs, GError **error);

/* `address` is osc://HOST:PORT or igtl://ADDRESS:PORT. */
CliSink *cli_network_sink_new(const gchar *address, GError **error);
/* The OpenIGTLink kind. Clients start with headers of `version`. */
CliSink *cli_server_sink_new(GInetAddress *host, guint16 port, guint version, GError **error);

/* Whether a frame is sent only at its time. Anything but a file may be a camera, whose poses must
 * not wait. */
static inline gboolean cli_network_is_paced(const CliFrame *frame)
{
  return frame->is_local_file && !frame->is_still;
}

typedef enum { CLI_LEARNT_CAMERA, CLI_LEARNT_MODEL, CLI_LEARNT_WORLD } CliLearntKind;
CliSink *cli_learnt_sink_new(CliLearntKind kind, const gchar *path, const gchar *const *inputs,
                             const CliInput *input, const CliSettings *settings, GError **error);

gboolean cli_picture_sink_accepts(const gchar *path);
/* One frame goes to `path`. Several are numbered: out-000000.png and so on. */
CliSink *cli_picture_sink_new(const gchar *path, const gchar *const *inputs, GError **error);

gboolean cli_video_sink_accepts(const gchar *path);
/* Takes its sound from `input`. */
CliSink *cli_video_sink_new(const gchar *path, const gchar *const *inputs, CliInput *input,
                            GError **error);

CliSink *cli_window_sink_new(const CliInput *input, const CliSettings *settings, GError **error);
/* If the last frame was a photograph, keeps it up until the window is closed or Ctrl-C. */
void cli_window_sink_linger(CliSink *sink);
