/* First poses, from a few landmarks on traced columns. */
#pragma once

#include "detect/decode/decode.h"
#include "detect/fit/edges.h"

/* A place on a column with its place in the image. */
typedef struct {
  guint position; /* of the column, counted as the image shows them */
  gdouble s, v;   /* the way up that the image suggests */
  Vec2 pixel, down;
  gboolean sideways_only; /* v is a guess */
  gdouble trust;          /* 0 to 1 */
} CtagLandmark;

typedef struct {
  guint n;
  CtagLandmark marks[4 * CTAG_MAX_COLUMNS];
  gdouble bar_width;
} CtagLandmarks;

void ctag_landmarks_from_traces(CtagLandmarks *landmarks, const CtagTracedColumn *traces, guint n);
void ctag_landmarks_from_layout(CtagLandmarks *landmarks, const CtagLayout *layout,
                                guint n_columns);

/* The best placement, then the one tilted the other way if that fits nearly as well. There are none
 * when the surface does not suit the landmarks at all. */
typedef struct {
  guint n;
  CtagPlacement placements[2];
  gdouble cost_per_mark; /* the chi-square of the best */
  gboolean loosened;     /* the print had to give way */
  gboolean flat;         /* there are none because the print is not wrapped */
} CtagFirstPoses;

typedef enum {
  CTAG_PRINT_AS_BELIEVED,
  CTAG_PRINT_MAY_DIFFER, /* where that fits badly, it may be of any size */
  CTAG_PRINT_ANY_HEIGHT,
} CtagPrintFreedom;

/* Puts the placement's surface on landmarks whose first column is at `place`, ignoring its pose. */
CtagFirstPoses ctag_find_first_poses(const CtagLandmarks *landmarks, const CtagRunPlace *place,
                                     const CtagPlacement *placement, CtagPrintFreedom freedom,
                                     CtagConstraints *scratch);
