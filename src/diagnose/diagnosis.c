#include "diagnose/diagnosis.h"

/* Frames before anything is said about a running stream: a camera needs about a second to settle
 * its exposure and focus. */
#define GRACE_FRAMES 30
/* Frames over which a hint fades to 1/e. */
#define MEMORY_FRAMES 60.0
/* The faded count at which a hint is no accident. A search that is spread over ten frames may
 * raise it in only one of them, which levels off at 6. */
#define PERSISTENT_COUNT 4.0
/* Share of a finished stream's frames below which a hint is taken for passing clutter. */
#define MIN_SHARE_OF_FRAMES 0.02
/* Share of the commonest hint's count that another needs to be mentioned beside it. */
#define MIN_SHARE_OF_COMMONEST 0.25

/* In the order of the bits of CtagHints. */
static const gchar *const explanations[CTAG_N_HINTS] = {
    "Bars were seen, but they are in no tag of this dictionary: set \"dictionary\" to the one that "
    "the tag was printed from (the built-in 12c2f is not the paper's authors' dictionary).",
    "Bars were seen that would match if mirrored: the video or the print is flipped left to right, "
    "so switch \"mirrored\" over.",
    "Bars were seen, but they are too small to read: move closer, print a larger tag or use a "
    "higher resolution.",
    "No size is given for the tag: set \"diameter\", or a \"model\" that holds its ID.",
    "The pose does not fit the given size: check \"diameter\" and \"tag-height\", or \"model\", "
    "against the print, and \"camera\" or \"fov\" against the lens.",
};

void ctag_diagnosis_add(CtagDiagnosis *diagnosis, const CtagResult *result)
{
  gboolean has_pose = FALSE;
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++)
    has_pose |= ctag_result_get_tag(result, i)->has_pose;
  diagnosis->frames++;
  diagnosis->frames_with_tags += ctag_result_get_n_tags(result) > 0;
  diagnosis->frames_with_pose += has_pose != FALSE;

  CtagHints hints = ctag_result_get_hints(result);
  for (guint i = 0; i < CTAG_N_HINTS; i++) {
    guint raised = hints >> i & 1;
    diagnosis->total[i] += raised;
    diagnosis->recent[i] = diagnosis->recent[i] * (1 - 1 / MEMORY_FRAMES) + raised;
  }
}

/* The hints that explain what is still missing, if the commonest reaches `min_count`. */
static CtagHints choose_reasons(const CtagDiagnosis *diagnosis, const gdouble *counts,
                                gdouble min_count)
{
  if (diagnosis->frames_with_pose > 0)
    return CTAG_HINT_NONE;
  guint relevant = diagnosis->frames_with_tags > 0 ? CTAG_POSE_HINTS : ~CTAG_POSE_HINTS;
  gdouble commonest = 0;
  for (guint i = 0; i < CTAG_N_HINTS; i++)
    if (relevant >> i & 1)
      commonest = MAX(commonest, counts[i]);
  if (commonest < min_count)
    return CTAG_HINT_NONE;

  guint reasons = 0;
  for (guint i = 0; i < CTAG_N_HINTS; i++)
    if (counts[i] >= MIN_SHARE_OF_COMMONEST * commonest)
      reasons |= relevant & 1u << i;
  /* Mirrored bars are unknown bars too, and the mirror is the cause. */
  return reasons & CTAG_HINT_MIRRORED ? reasons & ~CTAG_HINT_UNKNOWN_BARS : reasons;
}

CtagHints ctag_diagnosis_suspect(const CtagDiagnosis *diagnosis)
{
  if (diagnosis->frames < GRACE_FRAMES)
    return CTAG_HINT_NONE;
  return choose_reasons(diagnosis, diagnosis->recent, PERSISTENT_COUNT);
}

CtagHints ctag_diagnosis_conclude(const CtagDiagnosis *diagnosis)
{
  /* A tag that was read is no clutter, however briefly it showed. */
  gdouble share = diagnosis->frames_with_tags > 0 ? 0 : MIN_SHARE_OF_FRAMES;
  return choose_reasons(diagnosis, diagnosis->total, MAX(1, share * diagnosis->frames));
}

gchar *ctag_diagnosis_explain(CtagHints reasons)
{
  GString *text = g_string_new(reasons & CTAG_POSE_HINTS ? "A tag was found, but no pose."
                                                         : "No tag was found.");
  if (reasons == CTAG_HINT_NONE)
    g_string_append(
        text, " No bars were seen: check that a tag is in view, near enough, in focus and lit.");
  for (guint i = 0; i < CTAG_N_HINTS; i++)
    if (reasons >> i & 1)
      g_string_append_printf(text, " %s", explanations[i]);
  return g_string_free(text, FALSE);
}
