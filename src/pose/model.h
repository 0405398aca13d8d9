/* What the library needs of a model beyond its public functions. */
#pragma once

#include <cylindertag/model.h>

/* Records where the number of columns was read, for the message of ctag_model_check_columns(). */
void ctag_model_set_source(CtagModel *model, const gchar *path, guint line);

/* Fails, naming the model's file and line, when a dictionary's tags have other than its columns. */
gboolean ctag_model_check_columns(const CtagModel *model, guint dictionary_columns, GError **error);
