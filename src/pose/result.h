/* A result's fields, which only the library may set. */
#pragma once

#include <cylindertag/result.h>

#include "pose/sighting.h"

/* A tag, with what its public struct has no room for. */
typedef struct {
  CtagTag tag;
  gdouble print_scale, print_scale_sigma; /* zeros when not measured */
  gdouble bar_height;                     /* mm, as its pose takes it; 0 with no pose */
  gboolean has_relative;
  CtagPose relative;
  CtagSighting *sighting; /* NULL unless a detector has fitted its given surface to this frame */
} CtagTagEntry;

struct _CtagResult {
  guint width, height;
  CtagCamera *camera;
  gboolean mirrored;
  gint64 timestamp;
  gint64 time;            /* nanoseconds since 1970 UTC, or -1 */
  CtagSettings *settings; /* a snapshot of the detector's; NULL for a result that a program built */
  gdouble capture_time;   /* seconds, on a clock that the movement has checked; NaN when unknown */
  gboolean is_repeat;     /* the frame shows the last one's picture again */
  gboolean is_fused;
  CtagHints hints;
  gint reference;
  gboolean has_world;
  gboolean has_camera_pose;
  CtagPose camera_pose;
  CtagSighting *page; /* of the mat, when that has a pose; else NULL */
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

/* Adds a copy, and returns that. */
CtagTagEntry *ctag_result_add_entry(CtagResult *result, const CtagTagEntry *entry);

/* A copy that nobody else holds. */
CtagResult *ctag_result_copy(const CtagResult *result);
