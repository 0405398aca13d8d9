/* What the measurements share: a survey's frames as a batch, the choice among them, and the report.
 */
#pragma once

#include "estimate/batch.h"
#include "measure/survey.h"

/* The settings that the survey's results were made with, but for the model and the sizes. Whether
 * the print is a mirror image is taken from the pictures of `id`. */
CtagSettings ctag_survey_settings(const CtagSurvey *survey, guint id, CtagModel *model);

/* Leaves the model as it is when a fit has run off to infinity. */
void ctag_enter_corners(CtagModel *model, guint id, Vec3 base, Vec3 axis, const gdouble *corners);

/* A seen column's width over its height. */
gdouble ctag_slenderness(const Vec2 corner[2][2]);

/* Adds an instant for each frame in which the first `n_eyes` cameras see one of the batch's prints.
 * The cameras are the results' own, unless the batch has one already. */
void ctag_gather_instants(CtagBatch *batch, const CtagSurvey *survey, guint n_eyes);

/* NULL when the instant does not show the print. */
CtagView *ctag_instant_find_view(const CtagInstant *instant, const CtagBatchPrint *print);

/* Poses an instant afresh from one camera's views that are not ignored. FALSE for none. */
gboolean ctag_start_instant(CtagInstant *instant);
void ctag_start_used_instants(CtagBatch *batch);

/* Uses instants evenly through time. Returns how many. */
guint ctag_use_evenly(CtagBatch *batch, guint most);

/* Poses the instants afresh, and uses the sharpest from each of `most` stretches of movement. */
void ctag_choose_instants(CtagBatch *batch, guint most);

/* Stops using those that fit far worse than the rest. Returns how many are left. */
guint ctag_drop_poor_instants(CtagBatch *batch);

/* The median error of the used instants, px; infinite for none. */
gdouble ctag_usual_error(const CtagBatch *batch);

/* Refuses views whose mean error is over `worst`, in tag heights. */
gboolean ctag_check_agreement(const CtagBatch *batch, gdouble worst, const gchar *advice,
                              GError **error);

/* Adds "frames", "views", "rms" and "outliers". */
void ctag_report_views(const CtagBatch *batch, GVariantDict *fields);

/* Adds the keys of the first camera's readout, if that was measured. */
void ctag_report_readout(const CtagBatch *batch, GVariantDict *fields);
