/* The detector's time and memory, and that of its peers where they are installed. It prints the
 * tables of docs/speed.md. */
#include "benchmark/reel.h"
#include "benchmark/table.h"
#include "detect/image/kernels.h"

/* A tag goes once round in this many frames, after which little is left to learn. */
#define SETTLING_FRAMES 120
/* A peer that misses more than this share of its markers has not done the job, which is said. */
#define LEAST_FOUND 0.9

static gint rounds = 5;
static const Playing searching = {0};
/* The first frame is a search. */
static const Playing tracking = {.tracking = TRUE, .untimed = 1};
static const Playing settled = {.tracking = TRUE, .untimed = SETTLING_FRAMES};
static const Filming one_tag = {1920, 1080, 1, 30, 15};

static Reel *open_photograph(void)
{
  Reel *reel = reel_of_photograph();
  if (!reel)
    g_printerr("The photograph is skipped: its files are not in $CTAG_SHARED_DATA.\n");
  return reel;
}

static void race(const gchar *name, Reel *reel, Playing playing)
{
  static const Peer *const peers[] = {&aruco3_peer, &apriltag_peer};
  if (!reel)
    return;
  Timing ours = reel_time(reel, playing, rounds);
  g_print("| %s | %ux%u | %.1f | %.2f |", name, reel->width, reel->height, ours.poses, ours.mean);
  gdouble fastest = NAN;
  for (guint i = 0; i < G_N_ELEMENTS(peers); i++) {
    PeerRun theirs = reel_race(reel, peers[i], rounds);
    table_number(theirs.milliseconds, 1, "");
    table_number(100 * theirs.found, 0, "%");
    fastest = fmin(fastest, theirs.milliseconds);
    if (theirs.found < LEAST_FOUND)
      g_printerr("%s missed markers of its own in \"%s\".\n", peers[i]->name, name);
  }
  table_number(fastest / ours.mean, 1, "");
  g_print("\n");
  reel_free(reel);
}

static Filming long_clip(gboolean at_home, gboolean uncalibrated)
{
  Filming filming = one_tag;
  filming.n_frames = SETTLING_FRAMES + 60;
  filming.at_home = at_home;
  filming.uncalibrated = uncalibrated;
  return filming;
}

static void measure_peers(void)
{
  table_begin("peers", "| Frames | Size | Poses | Ours | ArUco3 | It found | AprilTag | It found | "
                       "Times faster than the fastest |");
  race("Photograph, full search", open_photograph(), searching);
  race("Render, full search", reel_film(one_tag), searching);
  race("Render, full search", reel_film((Filming){1920, 1200, 5, 30, 18}), searching);
  race("Render, exact tag, tracked", reel_film(long_clip(FALSE, FALSE)), tracking);
  race("Render, home-made tag, tracked", reel_film(long_clip(TRUE, FALSE)), tracking);
}

static void print_stages(const gchar *name, const Reel *reel, Playing playing)
{
  Timing timing = reel_time(reel, playing, rounds);
  g_print("| %s | %.1f | %.2f | %.2f |", name, timing.poses, timing.mean, timing.slowest);
  for (guint i = 0; i < REEL_N_STAGES; i++)
    table_number(timing.stages[i], 2, "");
  g_print(" %.2g |\n", timing.allocations);
}

static void measure_stages(void)
{
  const Playing learning = {.tracking = TRUE, .untimed = 1, .length = SETTLING_FRAMES / 2};
  table_begin("stages", "| Frames | Poses | Mean | Slowest | Seeds | Columns | Tags | Tracking | "
                        "Allocations |");
  g_autoptr(Reel) photograph = open_photograph();
  if (photograph)
    print_stages("Photograph, full search", photograph, searching);
  static const gchar *const names[] = {"Exact tag", "Home-made tag",
                                       "Home-made tag, no calibration"};
  for (guint i = 0; i < G_N_ELEMENTS(names); i++) {
    g_autoptr(Reel) reel = reel_film(long_clip(i > 0, i > 1));
    g_autofree gchar *early = g_strconcat(names[i], ", learning", NULL),
                     *late = g_strconcat(names[i], ", settled", NULL);
    print_stages(early, reel, learning);
    print_stages(late, reel, settled);
    ctag_detector_set_learn(reel->detector, CTAG_LEARN_NONE);
    if (i == 0)
      print_stages("Exact tag, `learn=none`", reel, settled);
  }
}

static void measure_mat(void)
{
  static const gchar *const names[] = {"No mat", "Mat, `--fixed-camera`", "Mat, moving camera"};
  gdouble bare = 0;
  table_begin("mat", "| Frames | Poses | Mean | Slowest | Against no mat |");
  for (Desk desk = BARE_DESK; desk <= MAT_MOVING_CAMERA; desk++) {
    g_autoptr(Reel) reel = reel_film((Filming){1920, 1080, 1, 90, .desk = desk});
    Timing timing = reel_time(reel, (Playing){.tracking = TRUE, .untimed = 30}, rounds);
    bare = desk == BARE_DESK ? timing.mean : bare;
    g_print("| %s | %.1f | %.2f | %.2f | %.2f |\n", names[desk - BARE_DESK], timing.poses,
            timing.mean, timing.slowest, timing.mean / bare);
  }
}

static void measure_refine(void)
{
  table_begin("refine", "| Frames | Live | First pass | Refining | Against live |");
  for (guint at_home = 0; at_home < 2; at_home++) {
    g_autoptr(Reel) reel = reel_film(long_clip(at_home, FALSE));
    gdouble live = reel_time(reel, (Playing){.tracking = TRUE}, rounds).mean, passes[2];
    reel_time_refined(reel, rounds, passes);
    g_print("| %s | %.2f | %.2f | %.2f | %.1f |\n", at_home ? "Home-made tag" : "Exact tag", live,
            passes[0], passes[1], (passes[0] + passes[1]) / live);
  }
}

static void measure_clutter(void)
{
  g_autoptr(Reel) photograph = open_photograph();
  gdouble yardstick = photograph ? reel_time(photograph, searching, rounds).mean : NAN;
  table_begin("clutter", "| Texture | Mean | Slowest | Against the photograph |");
  for (guint i = 0; i < N_CLUTTERS; i++) {
    g_autoptr(Reel) reel = reel_of_clutter(i);
    Timing timing = reel_time(reel, searching, rounds);
    g_print("| %s | %.2f | %.2f |", clutter_names[i], timing.mean, timing.slowest);
    table_number(timing.mean / yardstick, 2, "");
    g_print("\n");
  }
}

static void print_growth(Filming filming)
{
  g_autoptr(Reel) reel = reel_film(filming);
  Timing search = reel_time(reel, searching, rounds), tracked = reel_time(reel, tracking, rounds);
  g_print("| %ux%u | %u | %u | %.1f | %.2f | %.2f | %.1f |\n", filming.width, filming.height,
          filming.n_tags, filming.in_pairs ? filming.n_tags / 2 : 0, tracked.poses, search.mean,
          tracked.mean, search.megabytes + tracked.megabytes);
}

static void measure_growth(void)
{
  static const guint sizes[][2] = {{640, 480},
                                   {1280, 720},
                                   {1920, 1080},
                                   {3840, 2160},
                                   {7680, 4320}},
                     counts[] = {10, 30, 100};
  table_begin("growth",
              "| Size | Tags | Bodies | Poses | Full search | Tracked, learning | Memory in MB |");
  for (guint i = 0; i < G_N_ELEMENTS(sizes); i++)
    print_growth((Filming){sizes[i][0], sizes[i][1], 1, 12, 15});
  for (guint pairs = 0; pairs < 2; pairs++)
    for (guint i = 0; i < G_N_ELEMENTS(counts); i++)
      print_growth((Filming){3840, 2160, counts[i], 12, 9, 15, 3, .in_pairs = pairs});
}

static void measure_regions(void)
{
  g_autoptr(Reel) reel = reel_film((Filming){3840, 2160, 0, 6});
  gdouble whole = 0;
  table_begin("regions", "| Share of 3840x2160 | Full search | Share of the time |");
  for (guint i = 0; i < 4; i++) {
    guint width = reel->width >> i, height = reel->height >> i;
    ctag_detector_set_roi(reel->detector, (reel->width - width) / 2, (reel->height - height) / 2,
                          width, height);
    gdouble mean = reel_time(reel, searching, rounds).mean;
    whole = i == 0 ? mean : whole;
    g_print("| %.1f%% | %.2f | %.1f%% |\n", percent(1, 1 << 2 * i), mean, percent(mean, whole));
  }
}

static void measure_formats(void)
{
  static const struct {
    const gchar *name;
    CtagPixelFormat format;
    guint pixel_stride;
  } formats[] = {{"Grey", CTAG_PIXEL_GRAY8, 1},
                 {"YUY2", CTAG_PIXEL_GRAY8, 2},
                 {"RGB", CTAG_PIXEL_RGB, 3},
                 {"BGRx", CTAG_PIXEL_BGR, 4},
                 {"16-bit grey", CTAG_PIXEL_GRAY16_LE, 2}};
  g_autoptr(Reel) photograph = open_photograph(), clip = reel_film(one_tag);
  const Reel *reels[2] = {photograph, clip};
  gdouble grey[2] = {0};
  table_begin("formats", "| Input | Photograph | Against grey | One tag, tracked | Against grey |");
  for (guint i = 0; i < G_N_ELEMENTS(formats); i++) {
    g_print("| %s |", formats[i].name);
    for (guint k = 0; k < 2; k++) {
      Playing playing = k ? tracking : searching;
      playing.format = formats[i].format;
      playing.pixel_stride = formats[i].pixel_stride;
      gdouble mean = reels[k] ? reel_time(reels[k], playing, rounds).mean : NAN;
      grey[k] = i == 0 ? mean : grey[k];
      table_number(mean, 2, "");
      table_number(mean / grey[k], 2, "");
    }
    g_print("\n");
  }
}

static void print_threads(const gchar *name, const Reel *reel, Playing playing)
{
  playing.threads = 1;
  gdouble alone = reel_time(reel, playing, rounds).mean;
  playing.threads = 2;
  gdouble together = reel_time(reel, playing, rounds).mean;
  g_print("| %s | %.2f | %.2f | %.1f |\n", name, alone, together, alone / together);
}

static void measure_threads(void)
{
  g_autoptr(Reel) one = reel_film((Filming){3840, 2160, 1, 12, 25}),
                  ten = reel_film((Filming){3840, 2160, 10, 12, 25});
  Playing packed = tracking;
  packed.pixel_stride = 2;
  table_begin("threads", "| 3840x2160 | One thread | Two threads | Times faster |");
  print_threads("1 tag, full search", one, searching);
  print_threads("10 tags, full search", ten, searching);
  print_threads("10 tags, tracked", ten, tracking);
  print_threads("10 tags, tracked in YUY2", ten, packed);
}

static void measure_dictionaries(void)
{
  table_begin("dictionaries", "| Dictionary | Poses | Full search |");
  for (guint i = 0; i < 3; i++) {
    Filming filming = one_tag;
    filming.columns = 12 + 3 * i;
    filming.field = 2 + i;
    g_autoptr(Reel) reel = reel_film(filming);
    Timing timing = reel_time(reel, searching, rounds);
    g_print("| `%uc%uf` | %.1f | %.2f |\n", filming.columns, filming.field, timing.poses,
            timing.mean);
  }
}

int main(int argc, char **argv)
{
  static const struct {
    const gchar *name;
    void (*measure)(void);
  } tables[] = {{"peers", measure_peers},     {"stages", measure_stages},
                {"mat", measure_mat},         {"refine", measure_refine},
                {"clutter", measure_clutter}, {"growth", measure_growth},
                {"regions", measure_regions}, {"formats", measure_formats},
                {"threads", measure_threads}, {"dictionaries", measure_dictionaries}};
  g_auto(GStrv) only = NULL;
  const GOptionEntry entries[] = {
      {"rounds", 0, 0, G_OPTION_ARG_INT, &rounds, "Runs of which the best counts (5)", "N"},
      {G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_STRING_ARRAY, &only, NULL,
       "[peers|stages|mat|refine|clutter|growth|regions|formats|threads|dictionaries...]"},
      {NULL}};
  if (!options_parse(entries, &argc, &argv))
    return 2;
  rounds = MAX(rounds, 1);
  g_print("Kernels: %s. Times are ms a frame, from the best of %d runs.\n",
          ctag_kernels_best()->name, rounds);
  for (guint i = 0; i < G_N_ELEMENTS(tables); i++)
    if (!only || names_hold(only, tables[i].name))
      tables[i].measure();
  return 0;
}
