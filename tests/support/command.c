#include "support/command.h"

#include <sys/wait.h>

CommandRun command_run(const gchar *folder, ...)
{
  const gchar *program = g_getenv("CTAG_COMMAND");
  g_assert_nonnull(program);
  g_autoptr(GPtrArray) words = g_ptr_array_new();
  va_list arguments;
  va_start(arguments, folder);
  for (const gchar *word = program; word; word = va_arg(arguments, const gchar *))
    g_ptr_array_add(words, (gpointer)word);
  va_end(arguments);
  g_ptr_array_add(words, NULL);

  CommandRun run = {0};
  gint wait_status = 0;
  g_autoptr(GError) error = NULL;
  g_spawn_sync(folder, (gchar **)words->pdata, NULL, G_SPAWN_DEFAULT, NULL, NULL, &run.out,
               &run.err, &wait_status, &error);
  g_assert_no_error(error);
  g_test_message("%s", run.err);
  g_assert_true(WIFEXITED(wait_status));
  run.status = WEXITSTATUS(wait_status);
  return run;
}

void command_run_clear(CommandRun *run)
{
  g_free(run->out);
  g_free(run->err);
}
