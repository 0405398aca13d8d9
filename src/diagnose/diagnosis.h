/* Why a stream gives no tags or no poses. A single frame's hints may come from clutter, so they
 * are weighed over time. */
#pragma once

#include <cylindertag/cylindertag.h>

#define CTAG_N_HINTS 5
/* The hints about a tag that was found; the others are about bars that were not read. */
#define CTAG_POSE_HINTS (CTAG_HINT_NO_SIZE | CTAG_HINT_POSE_MISFIT)

/* Starts as all zeros. */
typedef struct {
  guint64 frames;
  guint64 frames_with_tags;
  guint64 frames_with_pose;
  gdouble total[CTAG_N_HINTS];  /* frames with each hint */
  gdouble recent[CTAG_N_HINTS]; /* the same, with older frames fading out */
} CtagDiagnosis;

void ctag_diagnosis_add(CtagDiagnosis *diagnosis, const CtagResult *result);

/* The reasons that have persisted enough to mention while the stream runs. */
CtagHints ctag_diagnosis_suspect(const CtagDiagnosis *diagnosis);

/* The reasons for a stream that has ended, be it one image. None once a pose was found. */
CtagHints ctag_diagnosis_conclude(const CtagDiagnosis *diagnosis);

/* The reasons and their remedies as sentences. No reason reads as no bars having been seen. */
gchar *ctag_diagnosis_explain(CtagHints reasons);
