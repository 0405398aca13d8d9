#include "diagnose/notices.h"

#include <math.h>

#include "math/statistics.h"
#include "tag/dimensions.h"

/* A print's scale is the median of this many of its last measurements, so that a few bad frames
 * decide nothing. Their errors are shared, so the median is no surer than one of them. */
#define SCALE_FRAMES 15
/* Printers and paper's thickness are good to about this share of the size. */
#define SCALE_TOLERANCE 0.02
#define SCALE_SIGMAS 3.0
/* A running stream waits until the percentage that it would give is good to about a point. */
#define SETTLED_SIGMA 0.01
/* No printer's fitting to the page shrinks further than this, short of another size of paper. */
#define SMALLEST_FITTED 0.85

/* By how many frames those with a slip must outnumber those without, while the stream runs. */
#define SLIPPED_FRAMES 10

/* Frames with poses but none of the reference, before a running stream says so. */
#define REFERENCE_FRAMES 90

/* Frames that contradict the camera, before a running stream gives figures that have settled. */
#define LENS_FRAMES 60

/* Millimetres. No tag can be printed for less, and few objects measure more metres than this. */
#define SMALLEST_LENGTH 1.0

typedef struct {
  gdouble scales[SCALE_FRAMES], sigmas[SCALE_FRAMES];
  guint64 n_scales;
  gboolean has_scale_notice;
  guint slip_lead; /* frames with a slip less frames without, never below 0 */
  guint64 frames_in_body, frames_slipped;
  gboolean has_slip_notice;
  guint frames_missed;         /* as the reference, while other tags had poses */
  gboolean is_reference_known; /* to have had a pose, or by a notice to have had none */
} Evidence;

struct _CtagNotices {
  CtagNoticeFunc func;
  gpointer user_data;
  GTree *evidence;          /* by ID, so no larger than the dictionary */
  GArray *scales_given;     /* gdouble */
  gchar *lens_warning;      /* the latest, while the frames contradict the camera */
  guint frames_without_mat; /* while tags were seen; REFERENCE_FRAMES once that is settled */
  guint lens_frames;        /* that have done so, up to LENS_FRAMES */
};

static gint compare_ids(gconstpointer a, gconstpointer b, gpointer unused)
{
  return (a > b) - (a < b);
}

CtagNotices *ctag_notices_new(CtagNoticeFunc func, gpointer user_data)
{
  CtagNotices *notices = g_new(CtagNotices, 1);
  *notices = (CtagNotices){func, user_data, g_tree_new_full(compare_ids, NULL, NULL, g_free),
                           g_array_new(FALSE, FALSE, sizeof(gdouble))};
  return notices;
}

void ctag_notices_free(CtagNotices *notices)
{
  g_tree_unref(notices->evidence);
  g_array_unref(notices->scales_given);
  g_free(notices->lens_warning);
  g_free(notices);
}

static Evidence *evidence_of(CtagNotices *notices, guint id)
{
  Evidence *evidence = g_tree_lookup(notices->evidence, GUINT_TO_POINTER(id));
  if (!evidence) {
    evidence = g_new0(Evidence, 1);
    g_tree_insert(notices->evidence, GUINT_TO_POINTER(id), evidence);
  }
  return evidence;
}

static gchar *describe_scale(guint id, gdouble scale)
{
  glong percent = lround(100 * scale);
  if (scale < SMALLEST_FITTED)
    return g_strdup_printf(
        "Tag %u goes only %ld%% of the way round an object of the given size. It was printed for a "
        "thinner object or shrunk to a smaller page, or \"diameter\" or \"model\" is wrong. "
        "Measure "
        "the object, and print the tag for that diameter at actual size.",
        id, percent);
  return g_strdup_printf(
      "Tag %u is printed at %ld%% of the size that goes once round the object. %s Unless \"ruler\" "
      "says so, poses take their scale from the object's given size; for the best poses, print "
      "again at actual size.",
      id, percent,
      scale < 1 ? "The likely cause is the printer's 'fit to page'."
                : "The printer may have enlarged it to fill the page, or it was made for a thicker "
                  "object.");
}

static gdouble median_of(const gdouble *values, guint n)
{
  gdouble copy[SCALE_FRAMES];
  memcpy(copy, values, n * sizeof *values);
  return ctag_median(copy, n);
}

/* The tags of one page share their scale, and one notice does for them all. */
static gboolean is_new_scale(const CtagNotices *notices, gdouble scale, gdouble margin)
{
  for (guint i = 0; i < notices->scales_given->len; i++)
    if (fabs(g_array_index(notices->scales_given, gdouble, i) - scale) <= margin)
      return FALSE;
  return TRUE;
}

static void judge_scale(CtagNotices *notices, guint id, Evidence *evidence, gboolean at_end)
{
  guint n = MIN(evidence->n_scales, SCALE_FRAMES);
  if (n == 0 || evidence->has_scale_notice)
    return;
  gdouble scale = median_of(evidence->scales, n), sigma = median_of(evidence->sigmas, n);
  gdouble margin = fmax(SCALE_TOLERANCE, SCALE_SIGMAS * sigma);
  /* A strip that is far too short need not wait: it may never get a pose to settle with. */
  gboolean is_settled = sigma <= SETTLED_SIGMA || scale + margin < SMALLEST_FITTED;
  if (fabs(scale - 1) <= margin || !(at_end || is_settled))
    return;
  evidence->has_scale_notice = TRUE;
  if (!is_new_scale(notices, scale, margin))
    return;
  g_array_append_val(notices->scales_given, scale);
  g_autofree gchar *text = describe_scale(id, scale);
  notices->func(CTAG_NOTICE_PRINT_SCALE, id, text, notices->user_data);
}

static void add_scale(CtagNotices *notices, const CtagResult *result, guint index)
{
  const CtagTag *tag = ctag_result_get_tag(result, index);
  gdouble scale, sigma;
  /* Measured as if it were wrapped, a flat print has any scale. */
  gboolean may_be_flat = !tag->has_pose && ctag_result_get_hints(result) & CTAG_HINT_FLAT;
  if (may_be_flat || !ctag_result_get_print_scale(result, index, &scale, &sigma) ||
      !isfinite(scale + sigma))
    return;
  Evidence *evidence = evidence_of(notices, tag->id);
  guint place = evidence->n_scales++ % SCALE_FRAMES;
  evidence->scales[place] = scale;
  evidence->sigmas[place] = sigma;
  if (place == SCALE_FRAMES - 1)
    judge_scale(notices, tag->id, evidence, FALSE);
}

static void give_slip_notice(CtagNotices *notices, guint id, Evidence *evidence)
{
  if (evidence->has_slip_notice)
    return;
  evidence->has_slip_notice = TRUE;
  g_autofree gchar *text = g_strdup_printf(
      "Tag %u has slipped: it no longer sits on its body where \"model\" has it, and is left out "
      "of "
      "the body's pose. Fix it in place, and measure the body again with 'cylindertag link'.",
      id);
  notices->func(CTAG_NOTICE_SLIPPED, id, text, notices->user_data);
}

static void add_body(CtagNotices *notices, const CtagBody *body)
{
  /* A tag that is seen alone has nothing to disagree with. */
  for (guint i = 0; i < body->n_seen && (body->n_seen > 1 || body->n_slipped > 0); i++) {
    gboolean has_slipped = FALSE;
    for (guint k = 0; k < body->n_slipped; k++)
      has_slipped |= body->slipped[k] == body->seen[i];
    Evidence *evidence = evidence_of(notices, body->seen[i]);
    evidence->frames_in_body++;
    evidence->frames_slipped += has_slipped;
    evidence->slip_lead = has_slipped ? evidence->slip_lead + 1 : MAX(evidence->slip_lead, 1) - 1;
    if (evidence->slip_lead >= SLIPPED_FRAMES)
      give_slip_notice(notices, body->seen[i], evidence);
  }
}

static void give_reference_notice(CtagNotices *notices, guint id, Evidence *evidence)
{
  evidence->is_reference_known = TRUE;
  g_autofree gchar *text =
      g_strdup_printf("Tag %u, the \"reference\", has had no pose, so there are no relative poses: "
                      "bring it into view beside the others.",
                      id);
  notices->func(CTAG_NOTICE_NO_REFERENCE, id, text, notices->user_data);
}

static void add_reference(CtagNotices *notices, const CtagResult *result, guint reference)
{
  Evidence *evidence = evidence_of(notices, reference);
  gboolean has_pose = FALSE;
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    has_pose |= tag->has_pose;
    /* A relative pose without the tag's own comes from another member of its body. */
    evidence->is_reference_known |=
        (tag->id == reference && tag->has_pose) || ctag_result_get_relative(result, i) != NULL;
  }
  if (has_pose && !evidence->is_reference_known && ++evidence->frames_missed >= REFERENCE_FRAMES)
    give_reference_notice(notices, reference, evidence);
}

static void give_mat_notice(CtagNotices *notices)
{
  notices->frames_without_mat = REFERENCE_FRAMES;
  notices->func(CTAG_NOTICE_NO_REFERENCE, 0,
                "The mat has had no pose, so there are no relative poses: bring it into view. "
                "'cylindertag print --mat' makes it, with the same \"dictionary\".",
                notices->user_data);
}

static void add_world(CtagNotices *notices, const CtagResult *result)
{
  if (ctag_result_get_camera_pose(result))
    notices->frames_without_mat = REFERENCE_FRAMES;
  else if (notices->frames_without_mat < REFERENCE_FRAMES && ctag_result_get_n_tags(result) > 0 &&
           ++notices->frames_without_mat == REFERENCE_FRAMES)
    give_mat_notice(notices);
}

static void give_lens_notice(CtagNotices *notices)
{
  g_autofree gchar *cause = g_steal_pointer(&notices->lens_warning);
  g_autofree gchar *text =
      g_strdup_printf("The \"camera\" or \"fov\" does not suit this video: %s.", cause);
  notices->lens_frames = LENS_FRAMES;
  notices->func(CTAG_NOTICE_LENS, 0, text, notices->user_data);
}

static void add_lens(CtagNotices *notices, const CtagResult *result)
{
  const CtagCamera *camera = ctag_result_get_camera(result);
  if (!camera || notices->lens_frames == LENS_FRAMES || ctag_result_get_n_tags(result) == 0)
    return;
  g_free(notices->lens_warning);
  notices->lens_warning = g_strdup(ctag_camera_get_warning(camera));
  if (notices->lens_warning && ++notices->lens_frames == LENS_FRAMES)
    give_lens_notice(notices);
}

void ctag_notices_add(CtagNotices *notices, const CtagResult *result)
{
  add_lens(notices, result);
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++)
    add_scale(notices, result, i);
  for (guint i = 0; i < ctag_result_get_n_bodies(result); i++)
    add_body(notices, ctag_result_get_body(result, i));
  if (ctag_result_get_reference(result) >= 0)
    add_reference(notices, result, (guint)ctag_result_get_reference(result));
  if (ctag_result_has_world(result))
    add_world(notices, result);
}

static gboolean conclude_tag(gpointer id, gpointer data, gpointer notices)
{
  Evidence *evidence = data;
  judge_scale(notices, GPOINTER_TO_UINT(id), evidence, TRUE);
  if (2 * evidence->frames_slipped > evidence->frames_in_body)
    give_slip_notice(notices, GPOINTER_TO_UINT(id), evidence);
  if (evidence->frames_missed > 0 && !evidence->is_reference_known)
    give_reference_notice(notices, GPOINTER_TO_UINT(id), evidence);
  return FALSE;
}

void ctag_notices_conclude(CtagNotices *notices)
{
  if (notices->frames_without_mat > 0 && notices->frames_without_mat < REFERENCE_FRAMES)
    give_mat_notice(notices);
  g_tree_foreach(notices->evidence, conclude_tag, notices);
  if (notices->lens_warning)
    give_lens_notice(notices);
}

gchar *ctag_notice_units(const gchar *setting, gdouble millimetres)
{
  if (millimetres > 0 && g_str_equal(setting, "ruler"))
    return ctag_ruler_is_plausible(millimetres)
               ? NULL
               : g_strdup(
                     "\"ruler\" is far from 100, and is ignored. Give the length of the page's "
                     "100 mm ruler in millimetres.");
  if (millimetres <= 0 || millimetres >= SMALLEST_LENGTH)
    return NULL;
  gchar given[G_ASCII_DTOSTR_BUF_SIZE], meant[G_ASCII_DTOSTR_BUF_SIZE];
  return g_strdup_printf("\"%s\" is %s, which looks like metres, but it is taken as millimetres, "
                         "as are all poses. Did you mean %s?",
                         setting, g_ascii_formatd(given, sizeof given, "%g", millimetres),
                         g_ascii_formatd(meant, sizeof meant, "%g", 1000 * millimetres));
}
