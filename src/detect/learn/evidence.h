/* Weighs "exactly as given" against the ways that prints and cameras depart from that. Each kind of
 * print and of camera is a Gaussian prior, and the data say how likely each pair is. */
#pragma once

#include "detect/learn/residuals.h"

/* What some keyframes say of the optics, with their print marginalised out. All zeros for nothing.
 */
typedef struct {
  gdouble storage[CTAG_NORMAL_SIZE(CTAG_N_OPTICS)];
} CtagTestimony;

void ctag_testimony_add(CtagTestimony *sum, const CtagTestimony *part, gdouble weight);

/* The likeliest kind of print and camera, and the values that these give. The doubts are expected
 * outer products of those values' errors over all kinds, so a close decision leaves them wide. */
typedef struct {
  guint print_kind, optics_kind;
  /* While no kind has been chosen, the print stays as given until another is e^(this / 2) times as
   * likely. The doubts cover the others all the same. */
  gdouble trust_in_given;
  gdouble flaws[CTAG_N_FLAWS], optics[CTAG_N_OPTICS];
  gdouble flaws_by_optic[CTAG_N_OPTICS][CTAG_N_FLAWS];
  gdouble flaw_doubt[CTAG_N_FLAWS * CTAG_N_FLAWS]; /* given the optics */
  gdouble optics_doubt[CTAG_N_OPTICS * CTAG_N_OPTICS];
  CtagTestimony testimony;
} CtagPosterior;

/* A kind that was chosen stays until another is e^(CTAG_LOYALTY / 2) times as likely, so that a
 * pose does not flicker between two. */
#define CTAG_LOYALTY 4.0

/* Returns -2 ln of the chance of one print's equations for what lasts, together with the testimony
 * of the others, which may be NULL. It is infinite when they are singular.
 *
 * Otherwise `posterior`, if given, is filled in. The kinds that it holds beforehand stay unless
 * others are clearly likelier. */
gdouble ctag_weigh_evidence(const CtagNormal *lasting, const CtagTestimony *others,
                            const CtagOptics *optics, CtagPosterior *posterior);
