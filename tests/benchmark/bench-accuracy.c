/* Accuracy and its limits, on synthetic scenes. No constant of the detector is chosen on these
 * scenes, so that their figures are not training scores. */
#include "benchmark/accuracy.h"
#include "benchmark/peers.h"
#include "benchmark/table.h"
#include "detect/cases.h"

gboolean part_is_named(const Choices *choices, const gchar *part)
{
  return names_hold(choices->only, part) || names_hold(choices->only, "all");
}

gboolean scene_is_wanted(const Choices *choices, const gchar *part, const gchar *scene)
{
  return !choices->only || part_is_named(choices, part) || names_hold(choices->only, scene);
}

/* The share of such scenes in which AprilTag finds its own marker in the tag's place. */
static gdouble apriltag_recall(const Conditions *conditions, guint32 seed, guint n_frames)
{
  guint8 cells[PEER_MAX_CELLS];
  /* A flat marker has no highlight like a tube's. */
  if (conditions->glare > 0 || !apriltag_peer.get_cells(0, cells))
    return NAN;
  g_autoptr(Trial) trial = trial_new(conditions, seed);
  guint width = trial->image.width, height = trial->image.height;
  g_autofree guint8 *frames = g_malloc((gsize)width * height * n_frames);
  for (gsize i = 0; i < n_frames; i++) {
    ctag_scene_tag_place(&trial->tag, trial->camera, &trial->placement);
    CtagSceneTag marker = peer_marker_like(&apriltag_peer, cells, &trial->tag);
    ctag_scene_render(trial->scene, &marker, 1, ++trial->frame, frames + i * width * height, width);
    trial_shuffle(trial);
  }
  return apriltag_peer.run(frames, width, height, n_frames, 1, 1).found;
}

static void print_tally(const gchar *name, const Tally *tally)
{
  g_print("| `%s` | %.1f%% | %.1f%% | %u |", name, percent(tally->found, tally->frames),
          percent(tally->posed, tally->frames), tally->wrong);
  table_number(tally_quantile(tally, ERROR_CORNER, 0.5), 3, "");
  table_number(tally_quantile(tally, ERROR_MM, 0.5), 3, "");
  table_number(tally_quantile(tally, ERROR_DEGREES, 0.5), 3, "");
  table_number(tally_quantile(tally, ERROR_DEGREES, 0.95), 2, "");
  table_number(percent(tally->covered, tally->posed), 0, "%");
}

static void measure_stills(const Choices *choices, const gchar *part, const Case *list, guint n,
                           gboolean with_apriltag)
{
  g_autofree gchar *headings =
      g_strconcat("| Scene | Recall | With pose | Wrong | Corner, px | mm | Degrees | Degrees, 95% "
                  "| In ellipsoid |",
                  with_apriltag ? " AprilTag's recall |" : "", NULL);
  guint covered = 0, posed = 0, rows = 0;
  for (guint i = 0; i < n; i++) {
    const Conditions *conditions = &list[i].conditions;
    if (!scene_is_wanted(choices, part, conditions->name))
      continue;
    if (rows++ == 0)
      table_begin(part, headings);
    g_auto(Tally) tally = {0};
    tally_run(&tally, conditions, choices->seed + i, choices->frames);
    print_tally(conditions->name, &tally);
    if (with_apriltag)
      table_number(100 * apriltag_recall(conditions, choices->seed + i, choices->frames), 1, "%");
    g_print("\n");
    covered += tally.covered;
    posed += tally.posed;
  }
  if (posed > 0)
    g_print("\nInside the 95%% ellipsoid: %.1f%% of %u poses\n", percent(covered, posed), posed);
}

/* Tags whose columns are random: some runs of them are in the dictionary by chance. */
static void measure_strangers(const Choices *choices)
{
  guint named = 0, total = 0;
  table_begin("strangers", "| Scene | Tags with random columns | Named | Mean `confidence` |");
  for (guint i = 0; i < n_cases + n_light_cases; i++) {
    Conditions conditions = (i < n_cases ? cases[i] : light_cases[i - n_cases]).conditions;
    conditions.foreign = TRUE;
    g_auto(Tally) tally = {0};
    tally_run(&tally, &conditions, choices->seed + i, choices->frames);
    if (tally.wrong)
      g_print("| `%s` | %u | %u | %.3f |\n", conditions.name, tally.frames, tally.wrong,
              tally.confidence / tally.wrong);
    named += tally.wrong;
    total += tally.frames;
  }
  g_print("| All scenes | %u | %u | |\n", total, named);
}

int main(int argc, char **argv)
{
  static const struct {
    const gchar *name;
    void (*measure)(const Choices *choices);
  } extras[] = {{"tutorial", measure_tutorial},   {"strangers", measure_strangers},
                {"detection", measure_detection}, {"jitter", measure_jitter},
                {"path", measure_path},           {"smoothing", measure_smoothing}};
  Choices choices = {.frames = 100, .clips = 3, .seed = 1};
  const GOptionEntry entries[] = {
      {"frames", 0, 0, G_OPTION_ARG_INT, &choices.frames, "Pictures of each scene (100)", "N"},
      {"clips", 0, 0, G_OPTION_ARG_INT, &choices.clips, "Clips of each kind (3)", "N"},
      {"seed", 0, 0, G_OPTION_ARG_INT, &choices.seed, "Other seeds give other scenes (1)", "N"},
      {"plots", 0, 0, G_OPTION_ARG_FILENAME, &choices.plots, "Draw the plots into this folder",
       "DIR"},
      {G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_STRING_ARRAY, &choices.only, NULL,
       "[clips|light|cases (the default three)|A ROW'S "
       "NAME|tutorial|strangers|detection|jitter|path|smoothing|all...]"},
      {NULL}};
  if (!options_parse(entries, &argc, &argv))
    return 2;
  choices.frames = MAX(choices.frames, 1);
  measure_clips(&choices);
  measure_stills(&choices, "light", light_cases, n_light_cases, TRUE);
  measure_stills(&choices, "cases", cases, n_cases, FALSE);
  for (guint i = 0; i < G_N_ELEMENTS(extras); i++)
    if (part_is_named(&choices, extras[i].name))
      extras[i].measure(&choices);
  g_strfreev(choices.only);
  g_free(choices.plots);
  return 0;
}
