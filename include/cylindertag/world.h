#pragma once

#include <cylindertag/base.h>

G_BEGIN_DECLS

/**
 * CtagWorld:
 *
 * A frame to give poses in: the mat's, or one in which the camera's place is known. It never
 * changes.
 */
typedef struct _CtagWorld CtagWorld;

#define CTAG_TYPE_WORLD (ctag_world_get_type())
CTAG_API GType ctag_world_get_type(void);

CTAG_API CtagWorld *ctag_world_open(const gchar *name, GError **error);
CTAG_API CtagWorld *ctag_world_ref(CtagWorld *world);
CTAG_API void ctag_world_unref(CtagWorld *world);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagWorld, ctag_world_unref)

G_END_DECLS
