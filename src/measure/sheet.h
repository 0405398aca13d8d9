/* A sheet of tags, as a batch's own unknowns. Each tag is the printed pattern at an unknown place,
 * angle, width and height, so any layout, tag shape and printer scale will do, and the paper may
 * bow a little. The sheet's x runs right, y down and z into the paper. */
#pragma once

#include "measure/gather.h"

/* Bounds the dense system; a sheet seldom has a quarter of this. */
#define CTAG_MOST_SHEET_TAGS 128

typedef struct {
  CtagBatch batch;
  CtagDictionary *dictionary;
  CtagModel *model; /* of the tags as they now lie */
  gdouble *values;
  gboolean is_laid[CTAG_MOST_SHEET_TAGS];
  guint datum;    /* the print that fixes the sheet's frame */
  Vec2 middle;    /* of the bow */
  gdouble radius; /* of the sheet */
} CtagSheet;

/* Gathers the left camera's views of all tags, as seen by `camera`. */
void ctag_sheet_init(CtagSheet *sheet, const CtagSurvey *survey, const CtagCamera *camera);
void ctag_sheet_clear(CtagSheet *sheet);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CtagSheet, ctag_sheet_clear)

/* Forgets the layout but for the tag that the used instants show most. */
void ctag_sheet_restart(CtagSheet *sheet);

/* Poses the used instants afresh, and lays the tags that they add. */
void ctag_sheet_extend(CtagSheet *sheet);
