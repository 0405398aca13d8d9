/* Neighbouring columns, grown sideways from a seed. */
#pragma once

#include "detect/seeds.h"
#include "detect/settings.h"
#include "detect/stripe.h"
#include "detect/taken.h"

typedef struct {
  guint first, count; /* its stripes in the list, left to right */
  guint n_whole;
  Vec2 low, high; /* bounds */
} CtagGroup;

typedef struct {
  GArray *groups;  /* CtagGroup */
  GArray *stripes; /* CtagStripe */
  gboolean saw_tiny_bars;
  CtagTakenMap taken;
} CtagGroups;

void ctag_groups_init(CtagGroups *groups);
void ctag_groups_clear(CtagGroups *groups);
void ctag_groups_empty(CtagGroups *groups);

/* Whether a group has every whole one of these stripes too. */
gboolean ctag_group_covers(const CtagGroups *groups, const CtagGroup *group,
                           const CtagStripe *stripes, guint n);

/* Tries the seeds in turn, until they or the work allowed for failures run out. */
void ctag_groups_grow(CtagGroups *groups, const CtagSettings *settings, CtagLuma *luma,
                      const GArray *seeds, guint allowed_work);

static inline const CtagStripe *ctag_group_stripes(const CtagGroups *groups, const CtagGroup *group)
{
  return &g_array_index(groups->stripes, CtagStripe, group->first);
}
