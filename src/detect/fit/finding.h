/* What one look at a group of columns, or at a tracked tag, yields. */
#pragma once

#include <cylindertag/result.h>

#include "detect/decode/verdict.h"
#include "detect/fit/exposure.h"
#include "detect/fit/sighting.h"

/* A column is reported while the cosine of its turn away from the camera is above this. */
#define CTAG_MIN_REPORTED_FACING 0.3

/* Enough to put a surface on the tag again in the next frame. */
typedef struct {
  gboolean valid;
  gboolean stand_in; /* the surface is a stand-in cylinder, not one that the user gave */
  Rigid pose;
  Vec3 centre;       /* of the surface, in the tag frame */
  Velocity velocity; /* of that point, in the camera's axes */
  CtagPrint print;
  CtagLook look;
  CtagLighting lighting;
  gdouble score; /* of its name, by that frame alone; set even when the lock is not valid */
} CtagLock;

/* A tag to look for where it was a moment ago. */
typedef struct {
  guint id;
  CtagLock lock;      /* moved on to this frame */
  gboolean smeared;   /* its whole pattern is fitted, before any edge is probed */
  gboolean may_stray; /* it moves so fast that its pattern is sought round the prediction too */
  gdouble age;        /* seconds since it was seen; negative when video plays backward */
  gdouble interval;   /* seconds between frames */
  CtagExposure exposure;
} CtagPrediction;

static inline CtagLastSeen ctag_prediction_last_seen(const CtagPrediction *prediction)
{
  return (CtagLastSeen){.id = prediction->id,
                        .score = prediction->lock.score,
                        .posed = prediction->lock.valid,
                        .rotation = prediction->lock.pose.rotation};
}

typedef struct {
  gboolean named;
  CtagTag tag; /* the caller provides `columns`, with room for all */
  CtagHints hints;
  CtagLock lock;
  CtagSighting *sighting; /* owned; there is one whenever the lock was made */
  Vec2 low, high;         /* bounds of the corners */
  gdouble bar_width;
  CtagExposure exposure; /* if its smear was fitted */
} CtagFinding;

static inline void ctag_finding_clear(gpointer data)
{
  CtagFinding *finding = data;
  g_clear_pointer(&finding->sighting, ctag_sighting_unref);
}

static inline void ctag_finding_name(CtagFinding *finding, guint id, const CtagVerdict *verdict)
{
  finding->named = TRUE;
  finding->lock.score = verdict->match.score;
  finding->tag.id = id;
  finding->tag.confidence = 1 / (1 + exp(-verdict->log_odds));
}

/* Whether the surface that the user gave has been put on the tag. */
static inline gboolean ctag_finding_is_fitted(const CtagFinding *finding)
{
  return finding->lock.valid && !finding->lock.stand_in;
}
