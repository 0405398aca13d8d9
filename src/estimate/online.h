/* Turns a frame's sightings into poses, and learns from them what the prints, the lens and the
 * shutter are really like. */
#pragma once

#include "estimate/memory.h"
#include "pose/estimate.h"

typedef enum {
  CTAG_FITS,
  CTAG_MISSHAPEN, /* the edges fit a print of another shape than was given */
  CTAG_MISFITS,   /* they fit none */
} CtagFitness;

/* One tag in this frame. */
typedef struct {
  CtagPrintBelief *print;
  CtagSighting *sighting;

  /* Set by ctag_learner_take(): */
  CtagFitness fitness;
  CtagEstimate estimate;      /* to report, if it fits */
  gdouble scale, scale_sigma; /* of the print; zeros when it misfits */
  /* From where to look in the next frame: */
  Rigid pose;
  CtagPrint flaws;
  Velocity velocity;

  gboolean is_outlier; /* it contradicts what is known */
  guint64 version;     /* of the memory when the estimate was made */
} CtagTagFit;

typedef struct {
  CtagOptics first_optics; /* before anything was seen */
  CtagLearn learn;
  CtagMemory memory;
  CtagMemory aside; /* for a tag that is judged on its frame alone */
} CtagLearner;

void ctag_learner_init(CtagLearner *learner);
void ctag_learner_clear(CtagLearner *learner);

/* Forgets everything. `camera` is as the frames show it. Unless what is learnt `lasts`, this must
 * be called before each frame, and tags are taken to be still. */
void ctag_learner_reset(CtagLearner *learner, const CtagCamera *camera, gboolean lens_is_guessed,
                        CtagLearn learn, gboolean lasts);

/* The fits' prints come from ctag_memory_recall(), after ctag_memory_begin_frame(). */
void ctag_learner_take(CtagLearner *learner, const CtagSettings *settings, CtagTagFit *fits,
                       guint n);

/* Estimates one more pose by what is believed now, and learns nothing from it. */
void ctag_learner_judge(CtagLearner *learner, const CtagSettings *settings, CtagTagFit *fit);

/* The optics that the estimates refer to. */
void ctag_learner_get_optics(const CtagLearner *learner, CtagOptics *optics);
