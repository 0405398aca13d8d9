/* What is believed of one ID's print as it really lies on its object. */
#pragma once

#include "estimate/evidence.h"
#include "estimate/keyframes.h"
#include "estimate/rulers.h"

typedef struct {
  CtagPrint print;
  gdouble optics[CTAG_N_OPTICS]; /* that the print and the remainder go with */
  guint id;
  CtagKeyframes keyframes;
  CtagPosterior posterior;
  CtagSize size;
  CtagPaper paper;
  /* NULL for smooth paper, else three arrays in one allocation: the terms, their change with each
   * value that lasts, and their covariance given those. */
  gdouble *remainder, *remainder_by_lasting, *remainder_doubt;

  /* For the learner: */
  gboolean is_outdated;             /* the keyframes have changed since the posterior was made */
  guint n_admitted, n_reviewed;     /* keyframes so far, and at the last review */
  guint n_remade;                   /* in this frame */
  guint n_outliers;                 /* frames in a row that did not fit it */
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

static inline CtagValues ctag_print_belief_values(const CtagPrintBelief *print,
                                                  const CtagOptics *optics)
{
  return (CtagValues){&print->surface, optics, print->print, print->remainder};
}

/* Makes a new posterior from the keyframes, and moves the print and the optics toward it: all the
 * way, unless that is too far for the equations to hold. With `review`, the kind of paper is
 * decided afresh. */
void ctag_print_belief_update(CtagPrintBelief *print, const CtagOpticsInformation *others,
                              gboolean review, CtagOptics *optics);

/* Moves the print along with optics that another print has changed. */
void ctag_print_belief_follow(CtagPrintBelief *print, const CtagOptics *optics);

/* Whether the evidence has left no doubt in the flaws. */
gboolean ctag_print_belief_is_sure(const CtagPrintBelief *print);

/* Whether more views would teach little of it, its paper or the optics. */
gboolean ctag_print_belief_is_settled(const CtagPrintBelief *print, const CtagOptics *optics);

/* The covariance of the flaws and then the size, with the optics' doubt, for saving. */
void ctag_print_belief_covariance(const CtagPrintBelief *print, const CtagOptics *optics,
                                  gdouble covariance[CTAG_PRINT_SIZE + 1][CTAG_PRINT_SIZE + 1]);

/* The strip's real length over the given circumference, or over its length in a measured model,
 * and its standard deviation. */
gdouble ctag_print_belief_scale(const CtagPrintBelief *print, const CtagOptics *optics,
                                gdouble *sigma);

/* Whether the print is clearly not the shape that was given, whatever its size. */
gboolean ctag_print_belief_is_misshapen(const CtagPrintBelief *print, const CtagOptics *optics);

/* The equations of some of a print's keyframes for what lasts. */
typedef struct {
  CtagNormal sum;
  guint n;
  gdouble storage[CTAG_NORMAL_SIZE(CTAG_N_LASTING)];
} CtagViews;

/* Of all its keyframes, or of none for NULL. */
static inline void ctag_views_init(CtagViews *views, const CtagPrintBelief *print)
{
  views->n = print ? print->keyframes.n : 0;
  views->sum = print ? ctag_keyframes_lasting(&print->keyframes, print->remainder, views->storage)
                     : ctag_normal_new(views->storage, CTAG_N_LASTING);
}

static inline void ctag_views_add(CtagViews *views, const CtagPrintBelief *print,
                                  const CtagKeyframe *keyframe, gint times)
{
  ctag_keyframe_add_lasting(keyframe, print->remainder, times, &views->sum);
  views->n += times;
}

/* Whether a print with these flaws still has about the given shape. No other teaches the optics. */
gboolean ctag_flaws_are_plausible(const CtagSurface *surface, const gdouble flaws[CTAG_N_FLAWS]);
