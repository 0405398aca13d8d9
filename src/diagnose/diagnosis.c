#include "diagnose/diagnosis.h"

/* Frames before anything is said about a running stream: a camera needs about a second to settle
 * its exposure and focus. */
#define GRACE_FRAMES 30
/* Frames over which a hint fades to 1/e. */
#define MEMORY_FRAMES 60.0
/* The faded count at which a hint is no accident. One in every tenth frame levels off at 6. */
#define PERSISTENT_COUNT 4.0
/* Share of a finished stream's frames below which a hint is taken for passing clutter. */
#define MIN_SHARE_OF_FRAMES 0.05
/* Share of the commonest hint's count that another needs to be mentioned beside it. */
#define MIN_SHARE_OF_COMMONEST 0.25
/* Tags, or poses, are strays when a hint stood in their place this many times as often. A stream in
 * which a tag is only now and then too far or too fast stays well below it. */
#define STRAY_RATIO 3

#define PICTURE_HINTS                                                                              \
  (CTAG_HINT_TOO_SMALL | CTAG_HINT_LOW_CONTRAST | CTAG_HINT_OVEREXPOSED | CTAG_HINT_BLURRED)
#define SETTING_HINTS (CTAG_HINT_MIRRORED | CTAG_HINT_INVERTED | CTAG_HINT_INTERLACED)

/* In the order in which they are given: what is certain first. A slipped tag costs no pose, and
 * gets a notice instead. */
static const struct {
  CtagHints hint;
  const gchar *text;
} explanations[] = {
    {.hint = CTAG_HINT_MIRRORED,
     .text =
         "Bars were seen that would match if mirrored. Either the video is flipped left to right, "
         "as "
         "from a front camera: switch \"mirrored\" over. Or the print is a mirror image, as an "
         "iron-on "
         "transfer is: switch \"mirrored-print\" over. To tell which, film some other writing; it "
         "reads backwards only in flipped video. The wrong choice also finds the tag, but with "
         "left "
         "and right exchanged in its position."},
    {.hint = CTAG_HINT_INVERTED,
     .text = "Bars were seen that would match with light and dark exchanged: switch \"inverted\" "
             "over. It "
             "is for light bars on a dark ground, as on etched metal."},
    {.hint = CTAG_HINT_INTERLACED,
     .text = "The video is interlaced, though not marked so, and what moves in it is torn into "
             "combs: use \"deinterlace\" (in a pipeline, that element with mode=interlaced)."},
    {.hint = CTAG_HINT_TOO_SMALL,
     .text = "Bars were seen, but they are too small to read: move closer, print a "
             "larger tag or use a higher resolution."},
    {.hint = CTAG_HINT_LOW_CONTRAST,
     .text = "There is too little contrast to read a tag: add light, clean the lens, keep lamps "
             "and windows out of the picture, or print darker."},
    {.hint = CTAG_HINT_OVEREXPOSED,
     .text = "The picture, or a tag in it, is overexposed: lower the camera's "
             "exposure, and avoid glare with matt paper and diffuse light."},
    {.hint = CTAG_HINT_BLURRED,
     .text = "Bars were seen, but they are too blurred to read: check the focus, move "
             "more slowly, or add light so that the exposure gets shorter."},
    {.hint = CTAG_HINT_UNKNOWN_BARS,
     .text =
         "Bars were seen, but they are in no tag of this dictionary: set \"dictionary\" to the one "
         "that the tag was printed from (the built-in 12c2f is not the paper's authors' "
         "dictionary)."},
    {.hint = CTAG_HINT_NO_SIZE,
     .text = "No size is given for the tag: set \"diameter\", or a \"model\" that holds its ID."},
    {.hint = CTAG_HINT_FLAT,
     .text = "The print lies flat: cut it out and wrap it round the object first."},
    {.hint = CTAG_HINT_POSE_MISFIT,
     .text = "The pose does not fit the given size: check \"diameter\" and \"tag-height\", or "
             "\"model\", "
             "against the print, and \"camera\" or \"fov\" against the lens."},
};

G_STATIC_ASSERT(CTAG_HINT_INTERLACED == 1 << (CTAG_N_HINTS - 1));
G_STATIC_ASSERT(G_N_ELEMENTS(explanations) == CTAG_N_HINTS - 1);

void ctag_diagnosis_add(CtagDiagnosis *diagnosis, const CtagResult *result)
{
  gboolean has_pose = FALSE;
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++)
    has_pose |= ctag_result_get_tag(result, i)->has_pose;
  diagnosis->frames++;
  diagnosis->frames_with_tags += ctag_result_get_n_tags(result) > 0;
  diagnosis->frames_with_pose += has_pose != FALSE;

  guint hints = ctag_result_get_hints(result);
  /* Beside a tag that was read, unread bars are clutter. */
  if (ctag_result_get_n_tags(result) > 0)
    hints &= CTAG_POSE_HINTS;
  diagnosis->frames_unfitted += !has_pose && hints & CTAG_POSE_HINTS;
  for (guint i = 0; i < CTAG_N_HINTS; i++) {
    guint raised = hints >> i & 1;
    diagnosis->total[i] += raised;
    diagnosis->recent[i] = diagnosis->recent[i] * (1 - 1 / MEMORY_FRAMES) + raised;
  }
}

static gdouble commonest_count(const gdouble *counts, guint hints)
{
  gdouble commonest = 0;
  for (guint i = 0; i < CTAG_N_HINTS; i++)
    if (hints >> i & 1)
      commonest = MAX(commonest, counts[i]);
  return commonest;
}

/* The hints that can explain what is missing. */
static guint relevant_hints(const CtagDiagnosis *diagnosis)
{
  if (diagnosis->frames_with_tags == 0)
    return ~CTAG_POSE_HINTS;
  if (diagnosis->frames_unfitted > STRAY_RATIO * diagnosis->frames_with_pose ||
      diagnosis->frames_with_pose == 0)
    return CTAG_POSE_HINTS;
  /* A tag that was read clears the dictionary, and any clutter raises that hint. */
  guint others = PICTURE_HINTS | SETTING_HINTS;
  return commonest_count(diagnosis->total, others) >
                 STRAY_RATIO * (gdouble)diagnosis->frames_with_tags
             ? others
             : 0;
}

/* Of a cause and its consequence, only the cause is worth saying. */
static CtagHints drop_consequences(guint reasons)
{
  if (reasons & SETTING_HINTS)
    return reasons & SETTING_HINTS;
  return reasons & CTAG_HINT_FLAT ? reasons & ~CTAG_HINT_POSE_MISFIT : reasons;
}

/* The reasons, if the commonest of them reaches `min_count`. */
static CtagHints choose_reasons(const CtagDiagnosis *diagnosis, const gdouble *counts,
                                gdouble min_count)
{
  guint relevant = relevant_hints(diagnosis), reasons = 0;
  gdouble commonest = commonest_count(counts, relevant);
  if (commonest < min_count)
    return CTAG_HINT_NONE;
  for (guint i = 0; i < CTAG_N_HINTS; i++)
    if (counts[i] >= MIN_SHARE_OF_COMMONEST * commonest)
      reasons |= relevant & 1u << i;
  return drop_consequences(reasons);
}

CtagHints ctag_diagnosis_suspect(const CtagDiagnosis *diagnosis)
{
  /* The first frames with a tag, which is often only half in view, get their own grace. */
  gboolean is_about_poses = relevant_hints(diagnosis) == CTAG_POSE_HINTS;
  if ((is_about_poses ? diagnosis->frames_with_tags : diagnosis->frames) < GRACE_FRAMES)
    return CTAG_HINT_NONE;
  return choose_reasons(diagnosis, diagnosis->recent, PERSISTENT_COUNT);
}

CtagHints ctag_diagnosis_conclude(const CtagDiagnosis *diagnosis)
{
  /* A tag that was read is no clutter, however briefly it showed. */
  gdouble share = diagnosis->frames_with_tags > 0 ? 0 : MIN_SHARE_OF_FRAMES;
  return choose_reasons(diagnosis, diagnosis->total, MAX(1, share * diagnosis->frames));
}

static void append_outcome(GString *text, const CtagDiagnosis *diagnosis, CtagHints reasons)
{
  guint64 tags = diagnosis->frames_with_tags, poses = diagnosis->frames_with_pose;
  if (reasons & CTAG_POSE_HINTS && poses == 0)
    g_string_append(text, "A tag was found, but no pose.");
  else if (reasons & CTAG_POSE_HINTS)
    g_string_append_printf(text,
                           "A tag was found in %" G_GUINT64_FORMAT
                           " frames, but a pose in only %" G_GUINT64_FORMAT ".",
                           tags, poses);
  else if (tags == 0)
    g_string_append(text, "No tag was found.");
  else
    g_string_append_printf(
        text, "A tag was found in only %" G_GUINT64_FORMAT " of %" G_GUINT64_FORMAT " frames.",
        tags, diagnosis->frames);
}

gchar *ctag_diagnosis_report(const CtagDiagnosis *diagnosis, CtagHints reasons)
{
  GString *text = g_string_new(NULL);
  append_outcome(text, diagnosis, reasons);
  if (diagnosis->is_narrowed && diagnosis->frames_with_tags == 0 && !(reasons & CTAG_POSE_HINTS))
    g_string_append(text, " Tags that \"ids\" or \"roi\" leave out do not count: try without.");
  else if (reasons == CTAG_HINT_NONE)
    g_string_append(
        text, " No bars were seen: check that a tag is in view, near enough, in focus and lit.");
  for (guint i = 0; i < G_N_ELEMENTS(explanations); i++)
    if (reasons & explanations[i].hint)
      g_string_append_printf(text, " %s", explanations[i].text);
  return g_string_free(text, FALSE);
}

gchar *ctag_diagnosis_explain(CtagHints reasons)
{
  return ctag_diagnosis_report(&(CtagDiagnosis){0}, reasons);
}
