#include "track/clock.h"

/* Assumed between frames that have no timestamps, seconds. */
#define USUAL_INTERVAL (1 / 30.0)
/* What noise and a hand's jerk add to a parabola's miss, px. */
#define USUAL_MISS 0.5
/* Frames may have been dropped, up to so many periods at a time. Until the stream shows how often,
 * it counts as the first of these numbers in the second. */
#define MOST_PERIODS 3
#define PRIOR_DROPS 0.05
#define PRIOR_FRAMES 10
/* A frame's time is left open unless one count of periods has these odds against the next, or
 * misses by less than so many pixels. */
#define SURE_ODDS 4.0
#define PLAIN_MISS 3.0
/* The score fades by this share in each frame, and decides between the clocks beyond this. */
#define SCORE_FADING 0.05
#define DECISIVE_SCORE 2.5
/* Clocks that agree this well differ only by a container's rounding to milliseconds. */
#define ROUNDING 0.0015
/* The period is fitted to about so many frames, since a camera slows down in the dark. */
#define PERIOD_FRAMES 100.0

static gdouble period_of(const CtagClock *clock)
{
  return clock->periods.n > 1 ? ctag_line_fit_slope(&clock->periods, G_MINDOUBLE) : clock->stamped;
}

gdouble ctag_clock_advance(CtagClock *clock, gint64 timestamp)
{
  gboolean is_timed =
      clock->started && timestamp >= 0 && clock->timestamp >= 0 && timestamp != clock->timestamp;
  gdouble step = is_timed ? (gdouble)(timestamp - clock->timestamp) / 1e9 : USUAL_INTERVAL;
  if (!clock->started || fabs(step) > CTAG_LONGEST_INTERVAL || step * clock->stamped < 0)
    *clock = (CtagClock){.started = TRUE};
  clock->timestamp = timestamp;
  clock->stamped = step;
  return clock->believed == CTAG_BY_COUNT ? period_of(clock) : step;
}

/* The logarithm of the squared distance by which the parabola through the last marks misses a new
 * one that comes `step` later on one of the clocks. */
static gdouble miss_of(const CtagClock *clock, guint which, gdouble step, const CtagMark *mark)
{
  const gdouble *ages = clock->ages[which];
  Vec2 miss[2] = {mark->at[0], mark->at[1]};
  for (guint k = 0; k < CTAG_CLOCK_MARKS; k++) {
    gdouble weight = 1;
    for (guint other = 0; other < CTAG_CLOCK_MARKS; other++)
      weight *= other == k ? 1 : (step + ages[other]) / (ages[other] - ages[k]);
    for (guint i = 0; i < 2; i++)
      miss[i] = vec2_step(miss[i], clock->marks[k].at[i], -weight);
  }
  return log(vec2_dot(miss[0], miss[0]) + vec2_dot(miss[1], miss[1]) + square(USUAL_MISS));
}

static gboolean clocks_agree(const CtagClock *clock, guint periods)
{
  gboolean agree = fabs(clock->stamped - periods * period_of(clock)) < ROUNDING;
  for (guint k = 1; k < CTAG_CLOCK_MARKS; k++)
    agree &= fabs(clock->ages[CTAG_BY_STAMPS][k] -
                  clock->ages[CTAG_BY_COUNT][k] * period_of(clock)) < ROUNDING;
  return agree;
}

/* Returns the periods since the last frame. */
static guint compare_clocks(CtagClock *clock, const CtagMark *mark)
{
  /* A mark has four coordinates, so the log of its squared miss is -1/2 ln of its chance. */
  gdouble share = MIN((clock->drops + PRIOR_DROPS) / (clock->periods.n + PRIOR_FRAMES), 0.4),
          drop_cost = log((1 - share) / share) / 2, least = INFINITY, second = INFINITY;
  guint periods = 1;
  for (guint k = 1; k <= MOST_PERIODS; k++) {
    gdouble miss = miss_of(clock, CTAG_BY_COUNT, k, mark) + (k > 1 ? drop_cost : 0);
    periods = miss < least ? k : periods;
    second = MIN(second, MAX(least, miss));
    least = MIN(least, miss);
  }
  clock->is_unsure = clock->believed == CTAG_BY_COUNT && second - least < log(SURE_ODDS) / 2 &&
                     least > 2 * log(PLAIN_MISS);
  clock->score = (1 - SCORE_FADING) * clock->score +
                 miss_of(clock, CTAG_BY_STAMPS, clock->stamped, mark) - least;
  guint before = clock->believed;
  if (fabs(clock->score) > DECISIVE_SCORE)
    clock->believed = clock->score > 0 ? CTAG_BY_COUNT : CTAG_BY_STAMPS;
  clock->was_wrong = clock->believed != before && !clocks_agree(clock, periods);
  return periods;
}

static void add_mark(CtagClock *clock, const CtagMark *mark, guint periods)
{
  const gdouble steps[CTAG_N_CLOCKS] = {
      [CTAG_BY_STAMPS] = clock->stamped, [CTAG_BY_COUNT] = periods};
  for (guint i = CTAG_CLOCK_MARKS - 1; i > 0; i--) {
    clock->marks[i] = clock->marks[i - 1];
    for (guint which = 0; which < CTAG_N_CLOCKS; which++)
      clock->ages[which][i] = clock->ages[which][i - 1] + steps[which];
  }
  clock->marks[0] = *mark;
  clock->n_marks = MIN(clock->n_marks + 1, CTAG_CLOCK_MARKS);
}

gdouble ctag_clock_check(CtagClock *clock, const CtagMark *mark)
{
  clock->is_unsure = clock->was_wrong = FALSE;
  if (!mark || mark->id != clock->marks[0].id)
    clock->n_marks = 0;
  guint periods = mark && clock->n_marks == CTAG_CLOCK_MARKS ? compare_clocks(clock, mark) : 1;
  if (clock->is_unsure)
    clock->n_marks = 0;
  if (mark)
    add_mark(clock, mark, periods);
  CtagLineFit *fit = &clock->periods;
  gdouble kept = 1 - 1 / PERIOD_FRAMES;
  *fit = (CtagLineFit){kept * fit->n, kept * fit->x, kept * fit->y, kept * fit->xx, kept * fit->xy};
  clock->drops = kept * clock->drops + (periods > 1);
  ctag_line_fit_add(fit, clock->count += periods, clock->elapsed += clock->stamped, 1);
  return clock->believed == CTAG_BY_COUNT ? periods * period_of(clock) : clock->stamped;
}
