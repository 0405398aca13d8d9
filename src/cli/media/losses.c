#include "cli/media/losses.h"

#include <math.h>

#include "cli/base/command.h"
#include "cli/media/media.h"

/* Sound often outlasts the pictures by a fraction of this. */
#define MAX_MISSING_END GST_SECOND
/* A step this many times the ordinary ones has room for a frame. */
#define GAP_RATIO 1.75
/* The frame rate that a file declares is often wrong, and a camera slows down in dim light. So a
 * step is judged against this many on either side, */
#define REACH 12
/* and is ordinary if this many of them are about as long, as after a change of frame rate. */
#define CADENCE 3

void cli_losses_add(CliLosses *losses, GstSample *frame)
{
  GstBuffer *buffer = gst_sample_get_buffer(frame);
  gint64 time = cli_media_stream_time(frame);
  gint64 duration = GST_BUFFER_DURATION_IS_VALID(buffer) ? (gint64)GST_BUFFER_DURATION(buffer) : 0;
  if (time < 0)
    return;
  if (!losses->times)
    losses->times = g_array_new(FALSE, FALSE, sizeof time);
  g_array_append_val(losses->times, time);
  losses->end = MAX(losses->end, time + duration);
}

static gint compare_times(gconstpointer a, gconstpointer b)
{
  return (*(const gint64 *)a > *(const gint64 *)b) - (*(const gint64 *)a < *(const gint64 *)b);
}

/* How many frames are missing before frame `i` of `n`. `period` gets the usual step about there. */
static gint64 count_missing(const gint64 *times, guint n, guint i, gint64 *period)
{
  gint64 steps[2 * REACH];
  guint end = MIN(n, MAX(i, REACH + 1) + REACH + 1), n_steps = 0;
  guint first = end - MIN(end, 2 * REACH + 2);
  for (guint k = first + 1; k < end; k++)
    if (k != i)
      steps[n_steps++] = times[k] - times[k - 1];
  if (n_steps < CADENCE)
    return 0;
  qsort(steps, n_steps, sizeof *steps, compare_times);
  *period = steps[n_steps / 2];
  if (*period == 0 || times[i] - times[i - 1] <= GAP_RATIO * steps[n_steps - CADENCE])
    return 0;
  /* Parsers guess some times, and give several frames one. Only a delay that lasts is a loss. */
  gint64 before = G_MININT64, after = G_MAXINT64;
  for (guint k = first; k < end; k++) {
    gint64 delay = times[k] - (k - first) * *period;
    if (k < i)
      before = MAX(before, delay);
    else if (times[k] > times[k - 1])
      after = MIN(after, delay);
  }
  return MAX(0, llround((gdouble)(after - before) / *period));
}

static gdouble seconds(gint64 time)
{
  return (gdouble)time / GST_SECOND;
}

static void report_gaps(const gint64 *times, guint n, const gchar *name)
{
  gint64 frames = 0, lost = 0, from = 0, to = 0, period;
  for (guint i = 1; i < n; i++) {
    gint64 missing = count_missing(times, n, i, &period);
    if (missing == 0)
      continue;
    from = frames ? from : times[i - 1] + period;
    to = times[i];
    frames += missing;
    lost += missing * period;
  }
  if (frames > 0)
    cli_warn("%s: %.2f s of pictures, about %" G_GINT64_FORMAT " frame%s, are missing between "
             "%.2f s and %.2f s; the file is damaged there, or they were never recorded",
             name, seconds(lost), frames, frames == 1 ? "" : "s", seconds(from), seconds(to));
}

void cli_losses_report(CliLosses *losses, const gchar *name, gint64 duration, guint n_recorded)
{
  if (!losses->times)
    return;
  g_array_sort(losses->times, compare_times);
  const gint64 *times = &g_array_index(losses->times, gint64, 0);
  guint n = losses->times->len;
  if (n != n_recorded)
    report_gaps(times, n, name);
  gint64 latest = times[n - 1], mean_step = (latest - times[0]) / MAX(n - 1, 1);
  if (duration - MAX(losses->end, latest + mean_step) > MAX_MISSING_END)
    cli_warn("%s: the pictures end at %.1f s of %.1f s, and the rest is missing; the file may be "
             "cut short or damaged",
             name, seconds(latest), seconds(duration));
}

void cli_losses_clear(CliLosses *losses)
{
  g_clear_pointer(&losses->times, g_array_unref);
  losses->end = 0;
}
