/* Two cameras that watch one movement: how their clocks and their places differ, roughly. */
#pragma once

#include "pose/result.h"

/* Recordings may start this many seconds apart. */
#define CTAG_MAX_CLOCK_OFFSET 10

/* Whether a detector has fitted the tag, and no other has its ID. */
static inline gboolean ctag_result_can_fuse(const CtagResult *result, guint index)
{
  const CtagTagEntry *entry = &result->tags[index];
  return entry->tag.has_pose && entry->sighting &&
         (index == 0 || entry[-1].tag.id != entry->tag.id) &&
         (index + 1 == result->n_tags || entry[1].tag.id != entry->tag.id);
}

/* The poses of all tags in one camera, through time. */
typedef GArray CtagPath;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagPath, g_array_unref)

CtagPath *ctag_path_new(void);

/* Adds a result's poses as `camera`, the real one, would have them. */
void ctag_path_add(CtagPath *path, const CtagResult *result, gdouble time,
                   const CtagCamera *camera);

/* Drops the poses before that time. */
void ctag_path_forget(CtagPath *path, gdouble time);

typedef enum {
  CTAG_PATHS_APART,  /* they have too little in common at any offset */
  CTAG_PATHS_DIFFER, /* they show no one movement */
  CTAG_PATHS_VAGUE,  /* they agree, but the movement does not tell when */
  CTAG_PATHS_MATCH,
} CtagPathVerdict;

typedef struct {
  CtagPathVerdict verdict;
  gdouble offset, sigma; /* the second clock less the first, seconds */
  Rigid place;           /* from the first camera's frame to the second's */
  gdouble misfit;        /* as a share of the distance */
  Vec3 middle;           /* of the movement, in the first camera's frame */
  gdouble overlap;       /* seconds in which both see a tag */
} CtagPathMatch;

/* `place` is NULL when unknown. Of offsets that fit alike, it takes the nearest to `expected`. */
CtagPathMatch ctag_paths_match(const CtagPath *one, const CtagPath *other, const Rigid *place,
                               gdouble expected);
