#include "cli/summary.h"

#include "cli/base/command.h"
#include "cli/learnt.h"

/* More than these would push the rest of the summary off the screen. */
#define MAX_LISTED_TAGS 16

typedef struct {
  guint64 frames, frames_with_pose;
  /* The latest frame counted in each, from 1: two tags in a frame can share an ID. */
  guint64 counted, counted_pose;
} TagCounts;

static gint compare_ids(gconstpointer a, gconstpointer b, gpointer unused)
{
  return GPOINTER_TO_INT(a) - GPOINTER_TO_INT(b);
}

static void count_tag(CliSummary *summary, const CtagTag *tag)
{
  if (!summary->tags)
    summary->tags = g_tree_new_full(compare_ids, NULL, NULL, g_free);
  TagCounts *counts = g_tree_lookup(summary->tags, GINT_TO_POINTER(tag->id));
  if (!counts) {
    counts = g_new0(TagCounts, 1);
    g_tree_insert(summary->tags, GINT_TO_POINTER(tag->id), counts);
  }
  guint64 frame = summary->diagnosis.frames;
  counts->frames += counts->counted != frame;
  counts->counted = frame;
  if (!tag->has_pose)
    return;
  counts->frames_with_pose += counts->counted_pose != frame;
  counts->counted_pose = frame;
  summary->has_guessed_camera |= !tag->pose.calibrated;
}

static gchar *explain(const CtagDiagnosis *diagnosis, CtagHints reasons)
{
  g_autofree gchar *text = ctag_diagnosis_report(diagnosis, reasons);
  return cli_spell_flags(text);
}

void cli_summary_add(CliSummary *summary, const CtagResult *result, gboolean is_live)
{
  ctag_diagnosis_add(&summary->diagnosis, result);
  summary->frames_placed += ctag_result_get_camera_pose(result) != NULL;
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++)
    count_tag(summary, ctag_result_get_tag(result, i));

  CtagHints reasons = ctag_diagnosis_suspect(&summary->diagnosis);
  if (is_live && reasons != CTAG_HINT_NONE && !summary->has_warned) {
    g_autofree gchar *text = explain(&summary->diagnosis, reasons);
    cli_warn("%s", text);
    summary->has_warned = TRUE;
  }
}

void cli_summary_add_learnt(const GstStructure *learnt, const gchar *source, gpointer data)
{
  CliSummary *summary = data;
  if (!summary->learnt)
    summary->learnt = g_string_new(NULL);
  summary->has_learnt_lens |= gst_structure_has_field(learnt, "fov");
  cli_append_learnt(summary->learnt, learnt, source);
}

/* Rounded down, so that 100% means every frame. */
static guint percent(guint64 part, guint64 whole)
{
  return whole ? (guint)(100 * part / whole) : 0;
}

static void print_tags(GTree *tags, guint64 frames)
{
  g_autoptr(GString) ids = g_string_new("IDs:");
  for (GTreeNode *node = g_tree_node_first(tags); node; node = g_tree_node_next(node))
    g_string_append_printf(ids, " %d", GPOINTER_TO_INT(g_tree_node_key(node)));
  cli_say("%s", ids->str);
  if (frames == 1 || g_tree_nnodes(tags) == 1 || g_tree_nnodes(tags) > MAX_LISTED_TAGS)
    return;
  for (GTreeNode *node = g_tree_node_first(tags); node; node = g_tree_node_next(node)) {
    const TagCounts *counts = g_tree_node_value(node);
    cli_say("  tag %d: seen in %u%% of frames, with a pose in %u%%",
            GPOINTER_TO_INT(g_tree_node_key(node)), percent(counts->frames, frames),
            percent(counts->frames_with_pose, frames));
  }
}

/* Where some tags have poses and others never do, the diagnosis of the whole stream is silent. */
static void print_tags_without_pose(const CliSummary *summary)
{
  g_autoptr(GString) ids = g_string_new(NULL);
  for (GTreeNode *node = g_tree_node_first(summary->tags); node; node = g_tree_node_next(node))
    if (((const TagCounts *)g_tree_node_value(node))->frames_with_pose == 0)
      g_string_append_printf(ids, " %d", GPOINTER_TO_INT(g_tree_node_key(node)));
  CtagDiagnosis without_poses = summary->diagnosis;
  without_poses.frames_with_pose = 0;
  CtagHints reasons = ctag_diagnosis_conclude(&without_poses);
  if (ids->len > 0 && reasons != CTAG_HINT_NONE) {
    g_autofree gchar *text = explain(&without_poses, reasons);
    cli_say("IDs never with a pose:%s. %s", ids->str, text);
  }
}

static void print_lost_frames(const CliSummary *summary, const CliSettings *settings)
{
  gboolean has_mat = g_strcmp0(settings->world, "mat") == 0;
  guint64 lost = summary->diagnosis.frames - summary->frames_placed;
  if (!has_mat && (!settings->reference || settings->reference[0] == '-'))
    return;
  if (lost > 0)
    cli_say("%" G_GUINT64_FORMAT " frame%s lost the %s, and so had no relative poses%s", lost,
            lost == 1 ? "" : "s", has_mat ? "mat" : "reference",
            settings->fixed_camera || summary->frames_placed == 0
                ? "."
                : "; --fixed-camera holds it while it is hidden.");
  else if (has_mat && summary->frames_placed > 0)
    cli_say("The mat had a pose in every frame.");
}

void cli_summary_print(const CliSummary *summary, const CliSettings *settings)
{
  const CtagDiagnosis *all = &summary->diagnosis;
  cli_say("%" G_GUINT64_FORMAT " frame%s, %" G_GUINT64_FORMAT
          " with a tag (%u%%), %" G_GUINT64_FORMAT " with a pose (%u%%)",
          all->frames, all->frames == 1 ? "" : "s", all->frames_with_tags,
          percent(all->frames_with_tags, all->frames), all->frames_with_pose,
          percent(all->frames_with_pose, all->frames));
  if (summary->tags)
    print_tags(summary->tags, all->frames);
  print_lost_frames(summary, settings);

  CtagHints reasons = ctag_diagnosis_conclude(all);
  /* The mat alone is what someone who wants the camera's pose films. */
  gboolean is_empty = all->frames > 0 && all->frames_with_tags == 0 &&
                      (summary->frames_placed == 0 || settings->diameter > 0 || settings->model);
  if (reasons != CTAG_HINT_NONE || is_empty) {
    g_autofree gchar *text = explain(all, reasons);
    cli_say("%s", text);
  } else if (all->frames_with_pose > 0) {
    print_tags_without_pose(summary);
  }
  if (summary->learnt && summary->learnt->len > 0)
    cli_say("%.*s", (gint)summary->learnt->len - 1, summary->learnt->str);
  if (summary->has_guessed_camera)
    cli_say("Distances are only as right as %s; --camera gives calibrated poses.",
            settings->fov > 0 && !summary->has_learnt_lens
                ? "--fov"
                : "the field of view that the tags could show");
}

void cli_summary_clear(CliSummary *summary)
{
  g_clear_pointer(&summary->tags, g_tree_unref);
  if (summary->learnt)
    g_string_free(summary->learnt, TRUE);
}
