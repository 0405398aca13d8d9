/* What the detector has learnt, for the element's read-only properties and its bus message. A
 * reader asks the detector itself, between two frames, so that frames pay nothing for it. */
#pragma once

#include <cylindertag/cylindertag.h>
#include <gst/gst.h>

typedef struct {
  /* Whoever wants `lock` takes `turn` first. Otherwise a stream that runs flat out would take the
   * lock again each time before a waiting reader has woken. */
  GMutex turn, lock;
  CtagDetector *detector;
  /* What the last detector knew when it was taken away. */
  GVariant *facts;
  CtagCamera *camera;
  CtagModel *model;
  CtagWorld *world;
} Learnt;

void learnt_init(Learnt *learnt);
void learnt_clear(Learnt *learnt);

/* The streaming thread holds the lock while it uses the detector, and posts nothing meanwhile. */
void learnt_lock(Learnt *learnt);
void learnt_unlock(Learnt *learnt);

/* Starts to answer from `detector`. With NULL, the answers stay as they are now. */
void learnt_follow(Learnt *learnt, CtagDetector *detector);
/* Drops the answers that were kept. */
void learnt_forget(Learnt *learnt);

/* As ctag_detector_get_learnt() gives them; empty before there is a detector. */
GVariant *learnt_dup_facts(Learnt *learnt);
/* Sets a value of the type GstStructure, CtagCamera, CtagModel or CtagWorld. */
void learnt_get(Learnt *learnt, GValue *value);

/* The structure `cylindertag-learnt`. */
GstStructure *learnt_describe(GVariant *facts);
/* Whether something is known that `announced`, which may be NULL, does not tell well enough. */
gboolean learnt_is_news(GVariant *facts, GVariant *announced);
