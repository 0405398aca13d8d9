/* The places in a frame that belong to known columns, and need no further search. */
#pragma once

#include <cylindertag/result.h>

#include "math/vector.h"

/* A rectangle round a column. */
typedef struct {
  Vec2 centre, down;
  gdouble half_width, half_length;
} CtagTaken;

CtagTaken ctag_taken_from_column(const CtagColumn *column, gdouble half_width);

static inline gboolean ctag_taken_holds(const CtagTaken *area, Vec2 point)
{
  Vec2 offset = vec2_sub(point, area->centre);
  return fabs(vec2_cross(offset, area->down)) < area->half_width &&
         fabs(vec2_dot(offset, area->down)) < area->half_length;
}

#define CTAG_TAKEN_GRID 32

/* Rectangles on a grid that repeats over the frame, so that a point meets only those near it. */
typedef struct {
  GArray *areas; /* CtagTaken */
  GArray *links;
  guint first_link[CTAG_TAKEN_GRID][CTAG_TAKEN_GRID]; /* counted from 1 */
} CtagTakenMap;

void ctag_taken_map_init(CtagTakenMap *map);
void ctag_taken_map_clear(CtagTakenMap *map);
void ctag_taken_map_empty(CtagTakenMap *map);
void ctag_taken_map_add(CtagTakenMap *map, const CtagTaken *area);
gboolean ctag_taken_map_holds(const CtagTakenMap *map, Vec2 point);
