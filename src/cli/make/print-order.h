/* Which tags, and for what object: the flags that `print` and `model` share. */
#pragma once

#include "cli/base/settings.h"
#include "print/cutout.h"
#include "tag/mat.h"

typedef struct {
  CliSettings settings;
  gchar *id_list;
  CtagCutout cutout;
  gboolean is_mat; /* the mat, in place of IDs and sizes */

  /* Set by cli_order_load(). */
  CtagDictionary *dictionary;
  GArray *ids; /* of guint; empty for the mat */
  CtagMat mat;
} CliOrder;

/* Adds the flags. Declare `g_auto(CliOrder) order = {0}`. */
void cli_order_init(CliOrder *order, GOptionContext *options);

/* After parsing and cli_settings_check(). A wrong flag is a G_OPTION_ERROR. */
gboolean cli_order_load(CliOrder *order, GError **error);

/* Adds the tags to a model and returns its text, unless that would be too large to read back. */
gchar *cli_order_write_model(const CliOrder *order, CtagModel *model, GError **error);

void cli_order_clear(CliOrder *order);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliOrder, cli_order_clear)
