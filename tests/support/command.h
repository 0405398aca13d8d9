/* Runs the cylindertag command that was just built. */
#pragma once

#include <glib.h>

typedef struct {
  gint status; /* the exit code; the test fails if a signal ends the command */
  gchar *out;
  gchar *err;
} CommandRun;

/* `folder` is the working directory, or NULL. The arguments end with NULL. */
CommandRun command_run(const gchar *folder, ...) G_GNUC_NULL_TERMINATED;

void command_run_clear(CommandRun *run);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CommandRun, command_run_clear)
