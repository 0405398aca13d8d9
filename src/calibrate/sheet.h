/* Camera calibration from a sheet of tags. Each tag is the printed pattern at an unknown place,
 * angle, width and height, so any layout, tag shape and printer scale will do, and the paper may
 * bow a little. The sheet's x runs right, y down and z into the paper. */
#pragma once

#include "calibrate/network.h"
#include "geometry/wrap.h"

/* Bounds the dense system; a sheet seldom has a quarter of this. */
#define MOST_TAGS 128

enum { FX, FY, CX, CY, K1, BOW = CTAG_INTRINSICS, FIRST_TAG = BOW + 3 };
/* Each tag's unknowns; the sizes are logarithms. */
enum { TAG_X, TAG_Y, TAG_ANGLE, TAG_INK_WIDTH, TAG_HEIGHT, PER_TAG };

typedef struct {
  CtagNetwork network; /* first, so that its callbacks can cast */
  CtagCamera camera;
  guint ids[MOST_TAGS];
  guint anchor;   /* the tag that fixes the sheet's frame */
  gdouble radius; /* of the sheet */
} Sheet;

static inline gdouble *tag_unknowns(const CtagNetwork *network, guint part)
{
  return network->shared + FIRST_TAG + (gsize)PER_TAG * part;
}

/* From the tag's centre, in ink widths and tag heights. */
static inline Vec2 place_in_print(const Sheet *sheet, guint part, guint column, guint corner)
{
  guint columns;
  const guint8 *codes =
      ctag_dictionary_get_codes(sheet->network.survey->dictionary, sheet->ids[part], &columns);
  gdouble u = ctag_strip_place(columns, column, ctag_corner_side(corner));
  return vec2(CTAG_COLUMN_PITCH * columns * (u - 0.5),
              ctag_corner_height(codes[column], corner) - 0.5);
}

/* Finds a rough camera and layout from a few views, with no guess to go on. */
void ctag_sheet_start(Sheet *sheet);

/* Poses the views, or only the used ones, and lays the tags that they add. */
void ctag_sheet_extend(Sheet *sheet, gboolean used_only);
