/* The cylindertag command: picks the subcommand. */
#include <locale.h>
#include <signal.h>
#include <stdio.h>

#include "cli/base/command.h"

static CliStatus help(gint argc, gchar **argv);

static const struct {
  const gchar *name;
  CliStatus (*run)(gint argc, gchar **argv);
  const gchar *purpose;
} SUBCOMMANDS[] = {
    {"print", cli_print, "Make pages of tags to print, at true size for a cylinder or a cone"},
    {"detect", cli_detect, "Find tags and their poses in videos, images, streams or a camera"},
    {"model", cli_model, "Write the 3D model of printed tags, for cones and mixed sizes"},
    {"generate", cli_generate, "Make a dictionary of your own"},
    {"reconstruct", cli_reconstruct, "Measure the 3D model of a tag on an object of any shape"},
    {"tip", cli_tip, "Find the tip of a pen or an instrument by swinging it"},
    {"link", cli_link, "Measure how several tags sit on one rigid tool"},
    {"calibrate", cli_calibrate, "Calibrate a camera from a flat sheet of tags"},
    {"check", cli_check, "Measure the real error of the poses, by rolling the object on the mat"},
    {"align", cli_align, "Find the camera's place in the frame of a robot or another tracker"},
    {"rig", cli_rig, "Measure several cameras together, by waving a tag before them"},
    {"help", help, "Show this, or the options of the command that follows"},
};

static void print_help(FILE *stream)
{
  fputs("Usage:\n  cylindertag COMMAND [OPTION...]\n\n"
        "Makes CylinderTags, strips of bars to wrap round things, and tracks them in video.\n\n"
        "Commands:\n",
        stream);
  for (guint i = 0; i < G_N_ELEMENTS(SUBCOMMANDS); i++)
    fprintf(stream, "  %-13s%s\n", SUBCOMMANDS[i].name, SUBCOMMANDS[i].purpose);
  fputs("\nFrom printer to pose, for a tube 30 mm across:\n"
        "  cylindertag print --id 0 --diameter 30 -o tag.pdf\n"
        "  cylindertag detect /dev/video0 --diameter 30 --show\n\n"
        "'man cylindertag' is the manual, and 'cylindertag --version' gives the version.\n",
        stream);
}

static CliStatus run_subcommand(gint argc, gchar **argv)
{
  for (guint i = 0; i < G_N_ELEMENTS(SUBCOMMANDS); i++) {
    if (g_str_equal(argv[0], SUBCOMMANDS[i].name)) {
      g_autofree gchar *name = g_strconcat("cylindertag ", argv[0], NULL);
      g_set_prgname(name);
      return SUBCOMMANDS[i].run(argc, argv);
    }
  }
  g_set_prgname("cylindertag");
  return cli_usage_error("there is no command '%s'", argv[0]);
}

static CliStatus help(gint argc, gchar **argv)
{
  if (argc > 1 && argv[1][0] != '-')
    return run_subcommand(2, (gchar *[]){argv[1], "--help", NULL});
  print_help(stdout);
  return CLI_SUCCESS;
}

static CliStatus run(gint argc, gchar **argv)
{
  if (argc < 2) {
    print_help(stderr);
    return CLI_USAGE;
  }
  if (g_str_equal(argv[1], "--help") || g_str_equal(argv[1], "-h"))
    return help(argc - 1, argv + 1);
  if (!g_str_equal(argv[1], "--version"))
    return run_subcommand(argc - 1, argv + 1);
  puts("cylindertag " CTAG_VERSION);
  return CLI_SUCCESS;
}

int main(int argc, char **argv)
{
  /* The character set only: numbers have a decimal point in every locale. */
  setlocale(LC_CTYPE, "");
  if (g_str_equal(setlocale(LC_CTYPE, NULL), "C"))
    setlocale(LC_CTYPE, "C.UTF-8");
  /* A closed pipe or a file size limit is then a write error, after which we clean up. */
  signal(SIGPIPE, SIG_IGN);
  signal(SIGXFSZ, SIG_IGN);
  return (int)run(argc, argv);
}
