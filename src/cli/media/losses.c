#include "cli/media/losses.h"

#include <math.h>

#include "cli/base/command.h"
#include "cli/media/media.h"

/* Sound often outlasts the pictures by a fraction of this. */
#define MAX_MISSING_END GST_SECOND
/* A step this many times the expected one has room for a frame. */
#define GAP_RATIO 1.75

void cli_losses_add(CliLosses *losses, GstSample *frame)
{
  GstBuffer *buffer = gst_sample_get_buffer(frame);
  gint64 time = cli_media_stream_time(frame);
  gint64 duration = GST_BUFFER_DURATION_IS_VALID(buffer) ? (gint64)GST_BUFFER_DURATION(buffer) : 0;
  if (time < 0)
    return;
  if (losses->n_frames++ == 0)
    losses->start = losses->latest = time;
  /* A camera that slows down in dim light still claims its full rate, so the step before counts. */
  gint64 step = time - losses->latest, expected = losses->end - losses->latest;
  if (expected > 0 && step > GAP_RATIO * MAX(expected, losses->step)) {
    losses->first_gap = losses->gaps ? losses->first_gap : losses->end;
    losses->last_gap = time;
    losses->gaps += time - losses->end;
  }
  losses->shown += duration;
  if (step >= 0) {
    losses->step = step;
    losses->latest = time;
    losses->end = time + duration;
  }
}

static gdouble seconds(gint64 time)
{
  return (gdouble)time / GST_SECOND;
}

void cli_losses_report(const CliLosses *losses, const gchar *name, gint64 duration,
                       guint n_recorded)
{
  /* After damage, a decoder may give several frames one time, which widens the gap before them. */
  gint64 lost = MIN(losses->gaps, losses->end - losses->start - losses->shown);
  gdouble frames = lost > 0 ? round((gdouble)lost * losses->n_frames / losses->shown) : 0;
  if (frames >= 1 && losses->n_frames != n_recorded)
    cli_warn("%s: %.2f s of pictures, about %.0f frame%s, are missing between %.2f s and %.2f s; "
             "the file is damaged there, or they were never recorded",
             name, seconds(lost), frames, frames == 1 ? "" : "s", seconds(losses->first_gap),
             seconds(losses->last_gap));
  if (losses->n_frames > 0 && duration - losses->end > MAX_MISSING_END)
    cli_warn("%s: the pictures end at %.1f s of %.1f s, and the rest is missing; the file may be "
             "cut short or damaged",
             name, seconds(losses->latest), seconds(duration));
}
