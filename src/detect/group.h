/* Neighbouring columns, grown sideways from a seed. */
#pragma once

#include "detect/seeds.h"
#include "detect/settings.h"
#include "detect/stripe.h"

typedef struct {
  guint first, count; /* its stripes in the list, left to right */
  guint n_whole;
  Vec2 low, high; /* bounds */
} CtagGroup;

typedef struct {
  GArray *groups;  /* CtagGroup */
  GArray *stripes; /* CtagStripe */
  gboolean saw_tiny_bars;
  GArray *taken; /* CtagTaken: what needs no further search */
} CtagGroups;

/* A rectangle round a column. */
typedef struct {
  Vec2 centre, down;
  gdouble half_width, half_length;
} CtagTaken;

void ctag_groups_init(CtagGroups *groups);
void ctag_groups_clear(CtagGroups *groups);
void ctag_groups_empty(CtagGroups *groups);

CtagTaken ctag_taken_from_column(const CtagColumn *column, gdouble half_width);

static inline gboolean ctag_taken_holds(const CtagTaken *area, Vec2 point)
{
  Vec2 offset = vec2_sub(point, area->centre);
  return fabs(vec2_cross(offset, area->down)) < area->half_width &&
         fabs(vec2_dot(offset, area->down)) < area->half_length;
}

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
