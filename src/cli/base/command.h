/* What every subcommand shares: exit codes, option parsing and messages. */
#pragma once

#include <cylindertag/cylindertag.h>

typedef enum {
  CLI_SUCCESS = 0,
  CLI_FAILURE = 1,       /* a file, a device or the data would not do */
  CLI_USAGE = 2,         /* the command line is wrong */
  CLI_NOTHING_FOUND = 3, /* `detect --require` or `check` is not satisfied */
  CLI_INTERRUPTED = 130, /* as a shell reports Ctrl-C */
} CliStatus;

/* The subcommands. argv[0] is the subcommand's name. */
CliStatus cli_detect(gint argc, gchar **argv);
CliStatus cli_print(gint argc, gchar **argv);
CliStatus cli_model(gint argc, gchar **argv);
CliStatus cli_generate(gint argc, gchar **argv);
CliStatus cli_reconstruct(gint argc, gchar **argv);
CliStatus cli_tip(gint argc, gchar **argv);
CliStatus cli_link(gint argc, gchar **argv);
CliStatus cli_rig(gint argc, gchar **argv);
CliStatus cli_calibrate(gint argc, gchar **argv);
CliStatus cli_check(gint argc, gchar **argv);
CliStatus cli_align(gint argc, gchar **argv);

/* Options for `cylindertag NAME arguments`. --help prints `summary` first and `examples` last. */
GOptionContext *cli_options_new(const gchar *arguments, const gchar *summary,
                                const gchar *examples);

/* Parses the command line, and gives the words that are no options in `operands`. With NULL there,
 * such words are refused. On FALSE the message is printed: return CLI_USAGE. */
gboolean cli_options_parse(GOptionContext *options, gchar **argv, GStrv *operands);

/* Ignoring case; `suffix` is in lower case. */
gboolean cli_has_suffix(const gchar *path, const gchar *suffix);

/* These write a line to standard error, clear of any progress line. */
void cli_say(const gchar *format, ...) G_GNUC_PRINTF(1, 2);
void cli_warn(const gchar *format, ...) G_GNUC_PRINTF(1, 2);
void cli_mute_warnings(gboolean muted);
/* Only the first time for each `topic`. */
void cli_warn_once(const gchar *topic, const gchar *format, ...) G_GNUC_PRINTF(2, 3);
/* Returns CLI_USAGE. */
CliStatus cli_usage_error(const gchar *format, ...) G_GNUC_PRINTF(1, 2);
/* Returns CLI_FAILURE, or CLI_USAGE for a G_OPTION_ERROR. */
CliStatus cli_fail(const GError *error);
