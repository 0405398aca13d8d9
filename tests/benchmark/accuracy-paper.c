/* The paper's experiments on an exact tag, and what smoothing costs. */
#include "benchmark/accuracy.h"
#include "benchmark/plot.h"
#include "benchmark/table.h"
#include "detect/trial.h"

/* Returns the number of wrong reports. */
static guint add_detection(const Choices *choices, Chart *chart, gdouble x,
                           const Conditions *conditions)
{
  g_auto(Tally) tally = {0};
  tally_run(&tally, conditions, choices->seed + chart->n, choices->frames);
  chart_add(chart, x, percent(tally.found, tally.found + tally.wrong),
            percent(tally.found, tally.frames));
  return tally.wrong;
}

/* `values` are those of the chart's points, from easy to hard. */
static void print_limit(const gchar *name, const Chart *chart, const gdouble *values, guint wrong)
{
  const gdouble *recalls = chart->y[1];
  guint n_good = 0;
  while (n_good < chart->n && recalls[n_good] >= 95)
    n_good++;
  g_print("| %s |", name);
  table_number(n_good > 0 ? values[n_good - 1] : NAN, 1, "");
  for (guint i = n_good; i < chart->n; i++)
    g_print("%s %.0f%% at %g", i > n_good ? "," : "", recalls[i], values[i]);
  g_print(" | %u |\n", wrong);
}

static gdouble distance_for(gdouble bar_width)
{
  return 900 * (G_PI * TRIAL_DIAMETER / 18) / bar_width + TRIAL_DIAMETER / 2;
}

void measure_detection(const Choices *choices)
{
  static const gdouble pitches[] = {0, 20, 40, 50, 60, 65, 70, 75, 78, 81, 84};
  static const gdouble bars[] = {30, 15, 8, 5, 4, 3.5, 3, 2.6, 2.3, 2, 1.7};
  Chart charts[3] = {{"Detection against yaw, %", "yaw, degrees", {"precision", "recall"}},
                     {"Detection against pitch, %", "pitch, degrees", {"precision", "recall"}},
                     {"Detection against distance, %", "distance, mm", {"precision", "recall"}}};
  guint wrong[3] = {0};
  for (gint yaw = 0; yaw <= 360; yaw += 40)
    wrong[0] += add_detection(choices, &charts[0], yaw, &(Conditions){.yaw = {yaw, yaw + 0.01}});
  for (guint i = 0; i < G_N_ELEMENTS(pitches); i++)
    wrong[1] += add_detection(choices, &charts[1], pitches[i],
                              &(Conditions){.pitch = {pitches[i], pitches[i] + 0.01}});
  for (guint i = 0; i < G_N_ELEMENTS(bars); i++)
    wrong[2] += add_detection(choices, &charts[2], round(distance_for(bars[i])),
                              &(Conditions){.bar = {bars[i], bars[i]}, .defocus = {0.4, 0.6}});
  charts_show(charts, G_N_ELEMENTS(charts), choices->plots, "accuracy-detection.png");
  table_begin("detection", "| Varied | Found in 95% as far as | Beyond that | Wrong |");
  print_limit("Turn about the axis, degrees", &charts[0], charts[0].x, wrong[0]);
  print_limit("Tilt toward the camera, degrees", &charts[1], pitches, wrong[1]);
  print_limit("Bar width, px", &charts[2], bars, wrong[2]);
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

static Trial *posed_trial(const Choices *choices, gdouble bar_width, gdouble yaw, gdouble pitch)
{
  Trial *trial =
      trial_new(&(Conditions){.defocus = {0.8, 0.8}, .exposure = {0.85, 0.85}}, choices->seed);
  trial->placement =
      (CtagScenePlacement){{480, 360}, bar_width, yaw * DEGREES, pitch * DEGREES, 0.3};
  return trial;
}

static void add_jitter(const Choices *choices, Chart *chart, gdouble x, gdouble bar_width,
                       gdouble yaw, gdouble pitch)
{
  g_autoptr(Trial) trial = posed_trial(choices, bar_width, yaw, pitch);
  Scatter scatter = {0};
  for (gint i = 0; i < choices->frames; i++) {
    trial_render(trial);
    g_autoptr(CtagResult) result = trial_detect(trial);
    scatter_add(&scatter, trial, result);
  }
  chart_add(chart, x, scatter_deviation(&scatter, 0), scatter_deviation(&scatter, 3) / DEGREES);
}

void measure_jitter(const Choices *choices)
{
  static const gdouble bars[] = {30, 20, 15, 11, 8, 6, 5};
  Chart charts[3] = {
      {"Jitter against yaw", "yaw, degrees", {"position, mm", "rotation, degrees"}},
      {"Jitter against pitch", "pitch, degrees", {"position, mm", "rotation, degrees"}},
      {"Jitter against distance", "distance, mm", {"position, mm", "rotation, degrees"}}};
  for (gint yaw = 0; yaw <= 360; yaw += 40)
    add_jitter(choices, &charts[0], yaw, 15, yaw, 20);
  for (gint pitch = 0; pitch <= 70; pitch += 10)
    add_jitter(choices, &charts[1], pitch, 15, 100, pitch);
  for (guint i = 0; i < G_N_ELEMENTS(bars); i++)
    add_jitter(choices, &charts[2], round(distance_for(bars[i])), bars[i], 100, 20);
  charts_show(charts, G_N_ELEMENTS(charts), choices->plots, "accuracy-jitter.png");
}

void measure_path(const Choices *choices)
{
  Chart charts[2] = {{"Position error along a path", "frame", {"mm"}},
                     {"Rotation error along a path", "frame", {"degrees"}}};
  g_autoptr(Trial) trial = posed_trial(choices, 15, 0, 0);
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
  table_begin("path", "| With pose | Wrong | mm | Degrees | Worst, mm | Worst, degrees |");
  g_print("| %u of %u | %u | %.3f | %.3f | %.3f | %.3f |\n", tally.posed, tally.frames, tally.wrong,
          tally_quantile(&tally, ERROR_MM, 0.5), tally_quantile(&tally, ERROR_DEGREES, 0.5),
          tally_quantile(&tally, ERROR_MM, 1), tally_quantile(&tally, ERROR_DEGREES, 1));
  charts_show(charts, G_N_ELEMENTS(charts), choices->plots, "accuracy-path.png");
}

/* Moves the tag sideways at `speed` mm/s, and sums the errors once the filter has settled. */
static Scatter glide(const Choices *choices, gdouble smoothing, gdouble speed, guint length)
{
  const guint settling = length / 4;
  g_autoptr(Trial) trial = posed_trial(choices, 15, 100, 20);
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

void measure_smoothing(const Choices *choices)
{
  static const gdouble speeds[] = {0.1, 1, 10};
  table_begin("smoothing", "| `smoothing` | Jitter, mm | Jitter, degrees | Lag at 0.1 mm/s, ms | "
                           "At 1 mm/s | At 10 mm/s |");
  for (guint half = 0; half <= 2; half++) {
    Scatter still = glide(choices, half / 2.0, 0, 600);
    g_print("| %g | %.4f | %.4f |", half / 2.0, scatter_deviation(&still, 0),
            scatter_deviation(&still, 3) / DEGREES);
    for (guint i = 0; i < G_N_ELEMENTS(speeds); i++) {
      Scatter moving = glide(choices, half / 2.0, speeds[i], 120),
              raw = glide(choices, 0, speeds[i], 120);
      g_print(" %.0f |",
              1000 * (raw.sums[0] / raw.n - moving.sums[0] / moving.n) / speeds[i] + 0.0);
    }
    g_print("\n");
  }
}
