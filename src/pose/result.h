/* A result's fields, which only the library may set. */
#pragma once

#include <cylindertag/result.h>

/* A tag, with what its public struct has no room for. */
typedef struct {
  CtagTag tag;
  gdouble print_scale, print_scale_sigma; /* zeros when not measured */
  gboolean has_relative;
  CtagPose relative;
} CtagTagEntry;

struct _CtagResult {
  guint width, height;
  CtagCamera *camera;
  gboolean mirrored;
  gint64 timestamp;
  CtagHints hints;
  gint reference;
  gboolean expects_bodies;
  CtagTagEntry *tags;
  guint n_tags;
  CtagBody *bodies;
  guint n_bodies;
};

static inline void ctag_result_set_hints(CtagResult *result, CtagHints hints)
{
  result->hints = hints;
}
