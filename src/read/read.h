/* The readers behind the public loaders, on text from ctag_text_decode(). `path` is for messages.
 */
#pragma once

#include <cylindertag/camera.h>
#include <cylindertag/dictionary.h>
#include <cylindertag/model.h>
#include <cylindertag/rig.h>
#include <cylindertag/world.h>

CtagDictionary *ctag_dictionary_parse(const gchar *text, const gchar *path, GError **error);
CtagModel *ctag_model_parse(const gchar *text, const gchar *path, GError **error);
CtagCamera *ctag_camera_parse(const gchar *text, const gchar *path, GError **error);
CtagWorld *ctag_world_parse(const gchar *text, const gchar *path, GError **error);

/* These take a file's bytes, which need not be text. */
CtagCamera *ctag_camera_parse_bytes(const guint8 *bytes, gsize size, const gchar *path,
                                    GError **error);
CtagRig *ctag_rig_parse(const guint8 *bytes, gsize size, const gchar *path, GError **error);
gboolean ctag_stereo_parse(const guint8 *bytes, gsize size, const gchar *path, CtagCamera **left,
                           CtagCamera **right, gdouble rotation[9], gdouble translation[3],
                           GError **error);
