/* Weighs what was given against the ways that prints and cameras depart from that. Each way is a
 * Gaussian prior, and the data say how likely each combination is. */
#pragma once

#include "estimate/residuals.h"

/* What some keyframes say of the optics, with their print marginalised out. All zeros for nothing.
 */
typedef struct {
  gdouble storage[CTAG_NORMAL_SIZE(CTAG_N_OPTICS)];
} CtagOpticsInformation;

static inline CtagNormal ctag_optics_information_normal(CtagOpticsInformation *information)
{
  return (CtagNormal){.n = CTAG_N_OPTICS,
                      .matrix = information->storage,
                      .gradient = information->storage + (gsize)CTAG_N_OPTICS * CTAG_N_OPTICS};
}

void ctag_optics_information_add(CtagOpticsInformation *sum, const CtagOpticsInformation *part,
                                 gdouble weight);

/* A print's first prior is the print as it was given. */
#define CTAG_PRINT_AS_GIVEN 0
#define CTAG_PRINT_UNDECIDED G_MAXUINT
#define CTAG_N_PRINT_PRIORS 10

/* Returns one prior's chance. `sigma` comes on top of a saved covariance. */
gdouble ctag_print_prior(const CtagSurface *surface, guint index, gdouble sigma[CTAG_N_FLAWS]);

/* The likeliest priors, and the values that these give. The doubts are expected outer products of
 * those values' errors over all priors, so a close decision leaves them wide. */
typedef struct {
  guint print, lens, shutter;
  gdouble flaws[CTAG_N_FLAWS], optics[CTAG_N_OPTICS];
  gdouble flaws_by_optic[CTAG_N_OPTICS][CTAG_N_FLAWS];
  gdouble flaw_doubt[CTAG_N_FLAWS * CTAG_N_FLAWS]; /* given the optics */
  gdouble optics_doubt[CTAG_N_OPTICS * CTAG_N_OPTICS];
  gdouble unbent_chance; /* that the print is resized and has no other flaw, not even paper's */
  CtagOpticsInformation information;
} CtagPosterior;

/* A prior that was chosen stays until another is e^(CTAG_HYSTERESIS / 2) times as likely, so that a
 * pose does not flicker between two. */
#define CTAG_HYSTERESIS 4.0

/* Returns -2 ln of the chance of one print's equations for what lasts, together with the
 * information of the others, which may be NULL. It is infinite when they are singular.
 *
 * Otherwise `posterior`, if given, is filled in. The print's prior that it holds beforehand stays,
 * as do those of `optics`, unless others are clearly likelier. */
gdouble ctag_weigh_evidence(const CtagNormal *lasting, const CtagOpticsInformation *others,
                            const CtagSurface *surface, const CtagOptics *optics,
                            CtagPosterior *posterior);
