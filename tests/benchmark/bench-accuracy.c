/* The paper's experiments, and the limits of the detector, on synthetic scenes. */
#include "benchmark/plot.h"
#include "detect/cases.h"

static gint frames = 200, seed = 1;
static gchar *plots;
static gchar **only;

static gboolean is_wanted(const gchar *name)
{
  return !only || g_strv_contains((const gchar *const *)only, name);
}

static gdouble percent(guint part, guint whole)
{
  return whole ? 100.0 * part / whole : NAN;
}

static void measure_cases(void)
{
  guint covered = 0, posed = 0;
  if (is_wanted("cases"))
    g_print("| Scene | Recall | With pose | Wrong | Corner, px | mm | Degrees | Degrees, 95%% | In "
            "ellipsoid |\n"
            "| --- | --- | --- | --- | --- | --- | --- | --- | --- |\n");
  for (guint i = 0; i < n_cases; i++) {
    if (!is_wanted("cases") && !is_wanted(cases[i].conditions.name))
      continue;
    g_auto(Tally) tally = {0};
    tally_run(&tally, &cases[i].conditions, seed + i, frames);
    g_print("| %s | %.1f%% | %.1f%% | %u | %.3f | ", cases[i].conditions.name,
            percent(tally.found, tally.frames), percent(tally.posed, tally.frames), tally.wrong,
            tally_quantile(&tally, ERROR_CORNER, 0.5));
    if (tally.posed == 0)
      g_print("| | | |\n");
    else
      g_print("%.3f | %.3f | %.2f | %.0f%% |\n", tally_quantile(&tally, ERROR_MM, 0.5),
              tally_quantile(&tally, ERROR_DEGREES, 0.5),
              tally_quantile(&tally, ERROR_DEGREES, 0.95), percent(tally.covered, tally.posed));

    covered += tally.covered;
    posed += tally.posed;
  }
  if (posed > 0)
    g_print("\nInside the 95%% ellipsoid: %.1f%% of %u poses\n", percent(covered, posed), posed);
}

/* Tags whose columns are random: some runs of them are in the dictionary by chance. */
static void measure_strangers(void)
{
  guint named = 0, total = 0;
  g_print("\nTags of no dictionary that were named:\n");
  for (guint i = 0; i < n_cases; i++) {
    Conditions conditions = cases[i].conditions;
    conditions.foreign = TRUE;
    g_auto(Tally) tally = {0};
    tally_run(&tally, &conditions, seed + i, frames);
    if (tally.wrong)
      g_print("  %s: %u of %u, mean confidence %.4f\n", conditions.name, tally.wrong, tally.frames,
              tally.confidence / tally.wrong);
    named += tally.wrong;
    total += tally.frames;
  }
  g_print("  in all: %u of %u\n", named, total);
}

static void add_detection(Chart *chart, gdouble x, const Conditions *conditions)
{
  g_auto(Tally) tally = {0};
  tally_run(&tally, conditions, seed + chart->n, frames / 2);
  chart_add(chart, x, percent(tally.found, tally.found + tally.wrong),
            percent(tally.found, tally.frames));
}

static gdouble distance_for(gdouble bar_width)
{
  return 900 * (G_PI * TRIAL_DIAMETER / 18) / bar_width + TRIAL_DIAMETER / 2;
}

static void measure_detection(void)
{
  static const gdouble pitches[] = {0, 20, 40, 50, 60, 65, 70, 75, 78, 81, 84};
  static const gdouble bars[] = {30, 15, 8, 5, 4, 3.5, 3, 2.6, 2.3, 2, 1.7};
  Chart charts[3] = {{"Detection against yaw, %", "yaw, degrees", {"precision", "recall"}},
                     {"Detection against pitch, %", "pitch, degrees", {"precision", "recall"}},
                     {"Detection against distance, %", "distance, mm", {"precision", "recall"}}};
  for (gint yaw = 0; yaw <= 360; yaw += 40)
    add_detection(&charts[0], yaw, &(Conditions){.yaw = {yaw, yaw + 0.01}});
  for (guint i = 0; i < G_N_ELEMENTS(pitches); i++)
    add_detection(&charts[1], pitches[i], &(Conditions){.pitch = {pitches[i], pitches[i] + 0.01}});
  for (guint i = 0; i < G_N_ELEMENTS(bars); i++)
    add_detection(&charts[2], round(distance_for(bars[i])),
                  &(Conditions){.bar = {bars[i], bars[i]}, .defocus = {0.4, 0.6}});
  charts_show(charts, G_N_ELEMENTS(charts), plots, "accuracy-detection.png");
}

/* Sums for the scatter of poses about their mean. */
typedef struct {
  gdouble n, sums[6], squares[6];
} Scatter;

static void scatter_add(Scatter *scatter, const Trial *trial, const CtagResult *result)
{
  const CtagTag *tag = ctag_result_get_tag(result, 0);
  if (!tag || !tag->has_pose)
    return;
  gdouble error[6];
  pose_error(&tag->pose, &trial->tag.pose, error);
  scatter->n++;
  for (guint i = 0; i < 6; i++) {
    scatter->sums[i] += error[i];
    scatter->squares[i] += square(error[i]);
  }
}

/* Of the three components from `first` on. */
static gdouble scatter_deviation(const Scatter *scatter, guint first)
{
  gdouble variance = 0;
  for (guint i = first; i < first + 3; i++)
    variance += (scatter->squares[i] - square(scatter->sums[i]) / scatter->n) / (scatter->n - 1);
  return sqrt(variance);
}

static Trial *posed_trial(gdouble bar_width, gdouble yaw, gdouble pitch)
{
  Trial *trial = trial_new(&(Conditions){.defocus = {0.8, 0.8}, .exposure = {0.85, 0.85}}, seed);
  trial->placement =
      (CtagScenePlacement){{480, 360}, bar_width, yaw * DEGREES, pitch * DEGREES, 0.3};
  return trial;
}

static void add_jitter(Chart *chart, gdouble x, gdouble bar_width, gdouble yaw, gdouble pitch)
{
  g_autoptr(Trial) trial = posed_trial(bar_width, yaw, pitch);
  Scatter scatter = {0};
  for (gint i = 0; i < frames / 2; i++) {
    trial_render(trial);
    g_autoptr(CtagResult) result = trial_detect(trial);
    scatter_add(&scatter, trial, result);
  }
  chart_add(chart, x, scatter_deviation(&scatter, 0), scatter_deviation(&scatter, 3) / DEGREES);
}

static void measure_jitter(void)
{
  static const gdouble bars[] = {30, 20, 15, 11, 8, 6, 5};
  Chart charts[3] = {
      {"Jitter against yaw", "yaw, degrees", {"position, mm", "rotation, degrees"}},
      {"Jitter against pitch", "pitch, degrees", {"position, mm", "rotation, degrees"}},
      {"Jitter against distance", "distance, mm", {"position, mm", "rotation, degrees"}}};
  for (gint yaw = 0; yaw <= 360; yaw += 40)
    add_jitter(&charts[0], yaw, 15, yaw, 20);
  for (gint pitch = 0; pitch <= 70; pitch += 10)
    add_jitter(&charts[1], pitch, 15, 100, pitch);
  for (guint i = 0; i < G_N_ELEMENTS(bars); i++)
    add_jitter(&charts[2], round(distance_for(bars[i])), bars[i], 100, 20);
  charts_show(charts, G_N_ELEMENTS(charts), plots, "accuracy-jitter.png");
}

static void measure_path(void)
{
  Chart charts[2] = {{"Position error along a path", "frame", {"mm"}},
                     {"Rotation error along a path", "frame", {"degrees"}}};
  g_autoptr(Trial) trial = posed_trial(15, 0, 0);
  g_auto(Tally) tally = {0};
  ctag_detector_set_tracking(trial->detector, TRUE);
  for (guint i = 0; i < 240; i++) {
    gdouble t = i / 30.0, error[6] = {NAN, NAN, NAN, NAN, NAN, NAN};
    trial->placement = (CtagScenePlacement){{480 + 250 * sin(1.3 * t), 360 + 130 * sin(1.9 * t)},
                                            15 + 5 * sin(0.8 * t),
                                            2 * t,
                                            0.8 * sin(1.1 * t),
                                            1.2 * sin(0.7 * t)};
    trial_render(trial);
    g_autoptr(CtagResult) result = trial_detect(trial);
    tally_add(&tally, trial, result);
    const CtagTag *tag = ctag_result_get_tag(result, 0);
    if (tag && tag->has_pose)
      pose_error(&tag->pose, &trial->tag.pose, error);
    chart_add(&charts[0], i, vec3_length(vec3_load(error)), NAN);
    chart_add(&charts[1], i, vec3_length(vec3_load(error + 3)) / DEGREES, NAN);
  }
  g_print("\nAlong a path: %u of %u frames posed, %u wrong; median %.3f mm and %.3f degrees, worst "
          "%.3f mm and %.3f degrees\n",
          tally.posed, tally.frames, tally.wrong, tally_quantile(&tally, ERROR_MM, 0.5),
          tally_quantile(&tally, ERROR_DEGREES, 0.5), tally_quantile(&tally, ERROR_MM, 1),
          tally_quantile(&tally, ERROR_DEGREES, 1));
  charts_show(charts, G_N_ELEMENTS(charts), plots, "accuracy-path.png");
}

/* Moves the tag sideways at `speed` mm/s, and sums the errors once the filter has settled. */
static Scatter glide(gdouble smoothing, gdouble speed, guint length)
{
  const guint settling = length / 4;
  g_autoptr(Trial) trial = posed_trial(15, 100, 20);
  ctag_detector_set_tracking(trial->detector, TRUE);
  ctag_detector_set_smoothing(trial->detector, smoothing);
  Scatter scatter = {0};
  for (guint i = 0; i < length; i++) {
    trial->placement.pixel.x = 480 + speed * (i - length / 2.0) / 30 * 900 / distance_for(15);
    trial_render(trial);
    g_autoptr(CtagResult) result = trial_detect(trial);
    if (i >= settling)
      scatter_add(&scatter, trial, result);
  }
  return scatter;
}

static void measure_smoothing(void)
{
  static const gdouble speeds[] = {0.1, 1, 10};
  g_print("\n| `smoothing` | Jitter, mm | Jitter, degrees | Lag at 0.1 mm/s, ms | at 1 mm/s | at "
          "10 mm/s |\n| --- | --- | --- | --- | --- | --- |\n");
  for (guint quarter = 0; quarter <= 4; quarter++) {
    Scatter still = glide(quarter / 4.0, 0, 600);
    g_print("| %g | %.4f | %.4f |", quarter / 4.0, scatter_deviation(&still, 0),
            scatter_deviation(&still, 3) / DEGREES);
    for (guint i = 0; i < G_N_ELEMENTS(speeds); i++) {
      Scatter moving = glide(quarter / 4.0, speeds[i], 120), raw = glide(0, speeds[i], 120);
      g_print(" %.0f |",
              1000 * (raw.sums[0] / raw.n - moving.sums[0] / moving.n) / speeds[i] + 0.0);
    }
    g_print("\n");
  }
}

int main(int argc, char **argv)
{
  const GOptionEntry entries[] = {
      {"frames", 0, 0, G_OPTION_ARG_INT, &frames, "Frames of each kind of scene (200)", "N"},
      {"seed", 0, 0, G_OPTION_ARG_INT, &seed, "Other seeds give other scenes (1)", "N"},
      {"plots", 0, 0, G_OPTION_ARG_FILENAME, &plots, "Draw the plots into this folder", "DIR"},
      {G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_STRING_ARRAY, &only, NULL,
       "[cases|CASE|strangers|detection|jitter|path|smoothing...]"},
      {NULL}};
  g_autoptr(GOptionContext) options = g_option_context_new(NULL);
  g_autoptr(GError) error = NULL;
  g_option_context_add_main_entries(options, entries, NULL);
  if (!g_option_context_parse(options, &argc, &argv, &error)) {
    g_printerr("%s\n", error->message);
    return 2;
  }
  measure_cases();
  if (is_wanted("strangers"))
    measure_strangers();
  if (is_wanted("detection"))
    measure_detection();
  if (is_wanted("jitter"))
    measure_jitter();
  if (is_wanted("path"))
    measure_path();
  if (is_wanted("smoothing"))
    measure_smoothing();
  return 0;
}
