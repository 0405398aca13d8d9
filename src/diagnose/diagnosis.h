/* Why a stream gives no tags or no poses. A single frame's hints may come from clutter, so they
 * are weighed over time. A word in double quotes in these texts is the name of a setting. */
#pragma once

#include <cylindertag/cylindertag.h>

#define CTAG_N_HINTS 12
/* The hints about a tag that was found; the others are about bars that were not read. */
#define CTAG_POSE_HINTS (CTAG_HINT_NO_SIZE | CTAG_HINT_POSE_MISFIT | CTAG_HINT_FLAT)

/* Starts as all zeros, but for `is_narrowed`. */
typedef struct {
  gboolean is_narrowed; /* "ids" or "roi" is set, and a tag that they leave out raises no hint */
  guint64 frames;
  guint64 frames_with_tags;
  guint64 frames_with_pose;
  guint64 frames_unfitted;      /* with a tag, no pose, and a hint that says why */
  gdouble total[CTAG_N_HINTS];  /* frames in which each hint explained something */
  gdouble recent[CTAG_N_HINTS]; /* the same, with older frames fading out */
} CtagDiagnosis;

void ctag_diagnosis_add(CtagDiagnosis *diagnosis, const CtagResult *result);

/* The reasons that have persisted enough to mention while the stream runs. */
CtagHints ctag_diagnosis_suspect(const CtagDiagnosis *diagnosis);

/* The reasons for a stream that has ended, be it one image. None when poses were the rule. */
CtagHints ctag_diagnosis_conclude(const CtagDiagnosis *diagnosis);

/* What was found, then the reasons and their remedies. No reason reads as no bars having been seen.
 */
gchar *ctag_diagnosis_report(const CtagDiagnosis *diagnosis, CtagHints reasons);

/* The same, for a stream that gave nothing of what the reasons are about. */
gchar *ctag_diagnosis_explain(CtagHints reasons);
