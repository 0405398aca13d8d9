/* Neighbouring columns, grown sideways from a seed. */
#pragma once

#include "detect/find/column.h"
#include "detect/find/seeds.h"
#include "detect/find/suspects.h"
#include "detect/find/taken.h"
#include "pose/settings.h"

typedef struct {
  guint first, count; /* its traces in the list, left to right */
  guint n_whole;
  Vec2 low, high; /* bounds */
} CtagGroup;

typedef struct {
  GArray *groups;   /* CtagGroup */
  GArray *traces;   /* CtagTracedColumn */
  GArray *suspects; /* CtagSuspect */
  CtagTakenMap taken;
} CtagGroups;

void ctag_groups_init(CtagGroups *groups);
void ctag_groups_clear(CtagGroups *groups);
void ctag_groups_empty(CtagGroups *groups);

/* Whether a group has every whole one of these traces too. */
gboolean ctag_group_covers(const CtagGroups *groups, const CtagGroup *group,
                           const CtagTracedColumn *traces, guint n);

/* How far a list of seeds has been worked through. Work is counted in profiles. */
typedef struct {
  gint allowed, wasted;
  gboolean thrifty; /* poor seeds are given up sooner than good ones */
  guint next_seed;
  gdouble tag_depth;                 /* of the faintest likely tag so far, or 0 */
  guint8 endless[CTAG_N_SEED_KINDS]; /* bars that ran on too far, by their seeds' kind */
} CtagEffort;

/* The lesser of two depths of tags, where 0 is none. */
static inline gdouble ctag_fainter_depth(gdouble a, gdouble b)
{
  return a > 0 && (a < b || b <= 0) ? a : b;
}

/* Tries the next seeds in turn, until they or the work allowed for failures run out. */
void ctag_groups_grow(CtagGroups *groups, const CtagSettings *settings, CtagLuma *luma,
                      const GArray *seeds, CtagEffort *effort);

static inline const CtagTracedColumn *ctag_group_traces(const CtagGroups *groups,
                                                        const CtagGroup *group)
{
  return &g_array_index(groups->traces, CtagTracedColumn, group->first);
}
