/* Neighbouring columns, grown sideways from a seed. */
#pragma once

#include "detect/find/column.h"
#include "detect/find/seeds.h"
#include "detect/find/taken.h"
#include "pose/settings.h"

typedef struct {
  guint first, count; /* its traces in the list, left to right */
  guint n_whole;
  Vec2 low, high; /* bounds */
} CtagGroup;

typedef struct {
  GArray *groups; /* CtagGroup */
  GArray *traces; /* CtagTracedColumn */
  gboolean saw_tiny_bars;
  CtagTakenMap taken;
} CtagGroups;

void ctag_groups_init(CtagGroups *groups);
void ctag_groups_clear(CtagGroups *groups);
void ctag_groups_empty(CtagGroups *groups);

/* Whether a group has every whole one of these traces too. */
gboolean ctag_group_covers(const CtagGroups *groups, const CtagGroup *group,
                           const CtagTracedColumn *traces, guint n);

/* Tries the seeds in turn, until they or the work allowed for failures run out. */
void ctag_groups_grow(CtagGroups *groups, const CtagSettings *settings, CtagLuma *luma,
                      const GArray *seeds, guint allowed_work);

static inline const CtagTracedColumn *ctag_group_traces(const CtagGroups *groups,
                                                        const CtagGroup *group)
{
  return &g_array_index(groups->traces, CtagTracedColumn, group->first);
}
