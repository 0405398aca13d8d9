/* Detects once more in a frame that has been detected in before. */
#pragma once

#include <cylindertag/cylindertag.h>

/* What the first look's detector was told of the print. */
typedef struct {
  CtagDictionary *dictionary;
  gboolean inverted, mirrored;
} CtagPrintKind;

/* It learns nothing, so that it measures through `model` as that is. Some sides of a print that
 * is askew cannot be found afresh, so it tracks those. */
CtagDetector *ctag_look_new_detector(const CtagPrintKind *kind, CtagModel *model,
                                     gboolean is_askew);

/* Detects as `earlier` was, in its camera unless one is given. Never NULL. */
CtagResult *ctag_look_again(CtagDetector *detector, const CtagImage *image, CtagResult *earlier,
                            CtagCamera *camera);
