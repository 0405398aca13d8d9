/* The mat: one page of flat tags round a blank middle. Printed mats depend on this layout, so it
 * never changes. Lengths are millimetres.
 *
 * Its frame has the origin at the centre of the page, x to the right, y to the top, and z up out of
 * the paper. The page's ruler runs along y. A printer's scale along x can differ from that by some
 * tenths of a percent, which the tags show, since their bars run in both directions. */
#pragma once

#include <cylindertag/dictionary.h>

#include "math/rotation.h"

#define CTAG_MAT_N_TAGS 8
/* From the centre: nothing is printed within the first, and no bar lies beyond the other two. */
#define CTAG_MAT_BLANK_REACH 60.0
#define CTAG_MAT_REACH_X 96.0
#define CTAG_MAT_REACH_Y 127.0

/* A flat tag's frame has the origin in the middle of the strip, +x out of the paper, +y the way
 * that the columns count, and +z to the top of the bars. */
typedef struct {
  guint id;
  guint columns;
  const guint8 *codes; /* the dictionary's */
  gdouble length;      /* of the strip, which ends with the space after the last column */
  gdouble height;      /* of the bars */
  Rigid place;         /* from the tag's frame to the mat's */
} CtagMatTag;

typedef struct {
  CtagMatTag tags[CTAG_MAT_N_TAGS]; /* the dictionary's last IDs, in rising order */
} CtagMat;

/* Fails when the dictionary has too few tags, or too few or too many columns. */
gboolean ctag_mat_init(CtagMat *mat, const CtagDictionary *dictionary, GError **error);

/* In the mat's frame. */
Vec3 ctag_mat_corner(const CtagMatTag *tag, guint column, guint corner);
