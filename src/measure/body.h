/* The tags on one rigid object, as the prints of a batch. The frame is the first member's. */
#pragma once

#include "measure/gather.h"

typedef struct {
  CtagBatch batch;
  CtagModel *given; /* the members as they were, which their surfaces refer to */
} CtagBodyFit;

/* Gathers the left camera's views. The IDs must differ, and be in the dictionary and the model. */
gboolean ctag_body_fit_init(CtagBodyFit *fit, const CtagSurvey *survey, const guint *ids,
                            guint n_ids, const CtagModel *model, GError **error);
void ctag_body_fit_clear(CtagBodyFit *fit);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CtagBodyFit, ctag_body_fit_clear)

static inline CtagBatchPrint *ctag_body_member(const CtagBodyFit *fit, guint index)
{
  return fit->batch.prints->pdata[index];
}

/* Adds "prints", "size-sigma" and the readout's keys. */
void ctag_body_fit_report(const CtagBodyFit *fit, GVariantDict *fields);
