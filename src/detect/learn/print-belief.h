/* What is believed of one ID's print as it really lies on its object. */
#pragma once

#include "detect/learn/evidence.h"
#include "detect/learn/keyframes.h"

typedef struct {
  CtagPrint print;               /* first, so that a table of these is one of prints too */
  gdouble optics[CTAG_N_OPTICS]; /* that the print and the remainder go with */
  guint id;
  CtagKeyframes keyframes;
  CtagPosterior posterior;
  CtagPaper paper;
  /* NULL for smooth paper, else three arrays in one allocation: the terms, their change with each
   * value that lasts, and their covariance given those. */
  gdouble *remainder, *remainder_by_lasting, *remainder_doubt;

  /* For the learner: */
  gboolean is_outdated;             /* the keyframes have changed since the posterior was made */
  guint n_admitted, n_reviewed;     /* keyframes so far, and at the last review */
  guint n_remade;                   /* in this frame */
  guint n_dissents;                 /* frames in a row that did not fit it */
  guint64 last_seen, last_admitted; /* frames */
  gdouble usual_inflation;

  CtagSurface surface;
} CtagPrintBelief;

/* The settings must give the ID a size. */
CtagPrintBelief *ctag_print_belief_new(const CtagSettings *settings, guint id,
                                       gboolean with_remainder);
void ctag_print_belief_free(CtagPrintBelief *print);

/* Drops all but the newest keyframes, and all that was decided. */
void ctag_print_belief_restart(CtagPrintBelief *print, guint n_kept);

static inline CtagBelief ctag_print_belief_with(const CtagPrintBelief *print,
                                                const CtagOptics *optics)
{
  return (CtagBelief){&print->surface, optics, print->print, print->remainder};
}

/* Makes a new posterior from the keyframes, and moves the print and the optics toward it: all the
 * way, unless that is too far for the equations to hold. With `review`, the kind of paper is
 * decided afresh. */
void ctag_print_belief_update(CtagPrintBelief *print, const CtagTestimony *others, gboolean review,
                              CtagOptics *optics);

/* Moves the print along with optics that another print has changed. */
void ctag_print_belief_follow(CtagPrintBelief *print, const CtagOptics *optics);

/* Whether the evidence has left no doubt in the flaws; or in them, the paper and the optics. */
gboolean ctag_print_belief_is_sure(const CtagPrintBelief *print);
gboolean ctag_is_sure_of_all(const CtagPrintBelief *print, const CtagOptics *optics);

/* With the optics' doubt. */
gdouble ctag_print_belief_sigma(const CtagPrintBelief *print, const CtagOptics *optics,
                                CtagFlaw flaw);

/* Whether the print is clearly not the shape that was given, whatever its size. */
gboolean ctag_print_belief_is_misshapen(const CtagPrintBelief *print, const CtagOptics *optics);
