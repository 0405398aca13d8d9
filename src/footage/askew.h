/* Looks for a print that is too far askew for a detector to find without a model of it. */
#pragma once

#include "footage/look.h"

/* For one camera's frames, in order. */
typedef struct CtagAskewSearch CtagAskewSearch;

CtagAskewSearch *ctag_askew_search_new(const CtagPrintKind *kind);
void ctag_askew_search_free(CtagAskewSearch *search);

/* Returns whichever shows more: the shot's own result, or one through a guess at the skew. */
CtagResult *ctag_askew_search_run(CtagAskewSearch *search, const CtagImage *image,
                                  CtagResult *plain);

/* A model of one tag as `model` has it, to look again with. If the reconstruction's `report` says
 * that it is askew, the columns that it lacks are put where they would be on a cylinder, since
 * traces cannot add them. */
CtagModel *ctag_askew_complete(const CtagPrintKind *kind, CtagModel *model, guint id,
                               GVariant *report);
