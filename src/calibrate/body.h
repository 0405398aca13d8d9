/* The tags on one rigid object as a network: the parts are its members, and the shared numbers are
 * each member's unknowns and then the caller's own. The frame is the first member's. */
#pragma once

#include "calibrate/member.h"

typedef struct {
  CtagNetwork network; /* first, so that its callbacks can cast */
  CtagMember *members;
  guint first_own_unknown;
} CtagBodyFit;

/* Whether the IDs differ, and are all in the survey's dictionary and in the model. */
gboolean ctag_body_check_request(const CtagSurvey *survey, const guint *ids, guint n_ids,
                                 const CtagModel *model, GError **error);

/* Gathers the left camera's views. Every member is known, and where the model has it. With
 * `measure_prints`, the flaws of each member that the model has as a faultless wrap are unknowns.
 */
void ctag_body_fit_init(CtagBodyFit *fit, const CtagSurvey *survey, const guint *ids, guint n_ids,
                        const CtagModel *model, gboolean measure_prints, guint n_own_unknowns);
void ctag_body_fit_clear(CtagBodyFit *fit);

/* Sets each member's corners, base point and axis as they are now believed to be. */
void ctag_body_fit_enter(const CtagBodyFit *fit, CtagModel *model);

/* Adds "prints" and the readout's keys. */
void ctag_body_fit_report(const CtagBodyFit *fit, const gdouble *variances, GVariantDict *fields);

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CtagBodyFit, ctag_body_fit_clear)
