/* A stage's grey picture as a PNG, with its marks in colour and a legend below it. */
#pragma once

#include <cylindertag/cylindertag.h>

gboolean stage_picture_save(const CtagImage *picture, const gchar *stage, const gchar *path,
                            GError **error);
