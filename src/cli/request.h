/* The options that belong to `detect` alone. */
#pragma once

#include "cli/base/command.h"
#include "cli/base/settings.h"

/* Starts as all zeros. */
typedef struct {
  gchar *output;
  gchar *format;
  GStrv send;
  gchar *overlay;
  gchar *save_camera;
  gchar *save_model;
  gchar *save_world;
  gchar *rig;
  gchar *debug;
  gchar *require;
  gboolean time_of_day;
  gboolean refine;
  gboolean keep_learning;
  gboolean list_cameras;
  gboolean show;
  gboolean quiet;
} CliRequest;

void cli_request_add_options(CliRequest *request, GOptionContext *options);

/* Anything but CLI_SUCCESS has been explained. */
CliStatus cli_request_check(const CliRequest *request, const CliSettings *settings);

/* Refuses outputs that would destroy another kind of file, and warns of misleading names. */
gboolean cli_request_check_files(const CliRequest *request, GError **error);

void cli_request_clear(CliRequest *request);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliRequest, cli_request_clear)
