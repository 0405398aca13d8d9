/* The few sightings of a print that all learning rests on. Frames from one direction share their
 * errors, so only one of them is kept, and a thousand count as little more than one. */
#pragma once

#include "estimate/frame-fit.h"

#define CTAG_USUAL_KEYFRAMES 48
#define CTAG_MAX_KEYFRAMES 128

/* The share of a keyframe's variance that all have in common, however their views differ: what the
 * camera's processing does to edges toward the outline. */
#define CTAG_COMMON_SHARE 0.1

/* How a tag shows in a frame. Two views are alike when these differ by less than 1 in all. */
typedef struct {
  gfloat values[10];
} CtagViewpoint;

typedef struct {
  CtagSighting *sighting;    /* holds a reference */
  const CtagOptics *through; /* its camera's */
  CtagViewpoint viewpoint;
  guint64 frame;       /* in which it was admitted */
  gdouble focal_slack; /* how far its focal length may be from the present one; 0 for no way */
  gdouble rms;         /* of its edges when the flaws and the optics give way, px */
  /* The belief through which the equations were made: what lasts, and the readout's reach. */
  gdouble made_at[CTAG_N_LASTING + 2];
  /* For the terms of its columns, and then what lasts, each counted from zero. The frame's own
   * unknowns are marginalised out. */
  CtagNormal equations;
  guint n_columns;
  guint8 columns[CTAG_MAX_COLUMNS];
} CtagKeyframe;

CtagViewpoint ctag_viewpoint_new(const CtagSighting *sighting, const CtagSurface *surface,
                                 const CtagOptics *optics);

/* NULL when the sighting does not determine a pose. `fit` is scratch. */
CtagKeyframe *ctag_keyframe_new(const CtagSighting *sighting, const CtagValues *belief,
                                gboolean with_terms, CtagFrameFit *fit);
void ctag_keyframe_free(CtagKeyframe *keyframe);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagKeyframe, ctag_keyframe_free)

/* Whether the belief has moved too far for the equations to hold. */
gboolean ctag_keyframe_is_stale(const CtagKeyframe *keyframe, const CtagValues *belief,
                                gboolean stands_alone);

/* Adds `weight` times its equations for what lasts, with the terms held at `remainder` or zero. */
void ctag_keyframe_add_lasting(const CtagKeyframe *keyframe, const gdouble *remainder,
                               gdouble weight, CtagNormal *lasting);

typedef struct {
  guint n;
  CtagKeyframe *items[CTAG_MAX_KEYFRAMES]; /* the oldest first */
  guint n_terms;                           /* of all columns; 0 when the remainder is not learnt */
  CtagNormal sum;                          /* for those terms, and then what lasts */
  gsize bytes;
} CtagKeyframes;

void ctag_keyframes_init(CtagKeyframes *keyframes, guint n_terms);
void ctag_keyframes_clear(CtagKeyframes *keyframes);

/* Takes the keyframe, for which there must be room. */
void ctag_keyframes_insert(CtagKeyframes *keyframes, guint index, CtagKeyframe *keyframe);
void ctag_keyframes_remove(CtagKeyframes *keyframes, guint index);

/* Gives a keyframe that has no slack in its focal length some. */
void ctag_keyframes_loosen(CtagKeyframes *keyframes, guint index, gdouble slack);

/* The squared distance to the keyframe most like a viewpoint, and its index. */
gdouble ctag_keyframes_find_nearest(const CtagKeyframes *keyframes, const CtagViewpoint *viewpoint,
                                    guint *index);

/* The sum's equations for what lasts, with the terms held at `remainder` or zero. */
CtagNormal ctag_keyframes_lasting(const CtagKeyframes *keyframes, const gdouble *remainder,
                                  gdouble storage[CTAG_NORMAL_SIZE(CTAG_N_LASTING)]);

/* Weakens the summed equations of so many keyframes by the errors that all of them have in common.
 */
void ctag_temper(CtagNormal *sum, guint n_keyframes);
gdouble ctag_temper_weight(guint n_keyframes);

/* The factor on the covariance of what so many keyframes taught, when it is saved. A later run's
 * views share an error with them, so a few may weigh no more than as many of its own will. */
gdouble ctag_temper_glimpse(guint n_keyframes);
