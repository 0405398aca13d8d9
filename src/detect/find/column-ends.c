/* Makes out a column's layout from the grey levels along its middle. */
#include "detect/find/column.h"

#include "tag/pattern.h"

/* The profile along the long quadrilateral: its samples, and its span in lengths plus widths. */
#define LONG_SAMPLES 48
#define LONG_SPAN_LENGTHS 1.7
#define LONG_SPAN_WIDTHS 4
/* The profile past its end, likewise. The gap and the short quadrilateral together are at most 0.8
 * of the long one; perspective adds. */
#define BEYOND_SAMPLES 40
#define BEYOND_LENGTHS 1.25
/* Between the rows that a profile averages, in widths. More is less noisy, until it leaves
 * the bar. */
#define ROW_SPACING 0.13
/* With more blur than this, in widths, all three are needed whatever the contrast. */
#define SMEARED_WIDTHS 0.11
/* Ink is what lies below this share of the way from the bar's level to the paper's. */
#define INK_LEVEL 0.45
/* An end this many widths from the frame's edge is taken to be cut by it. */
#define CUT_MARGIN 0.2

/* What passes for a column, in shares of its height. Wider limits admit steeper views and more
 * clutter, which is then measured in vain. */
#define GAP_TOLERANCE 0.075
#define MIN_SHORT_SHARE 0.08
#define MAX_SHORT_SHARE 0.34
#define MIN_LONG_SHARE 0.55
/* In widths: the least length of a long quadrilateral, and the usual one of one that is cut. */
#define MIN_LONG_WIDTHS 1.5
#define TYPICAL_LONG_WIDTHS 9
/* A lens bends a bar this long, in px, enough for its line to miss the short quadrilateral, which
 * is then looked for this many widths to either side. */
#define BENT_LENGTH 70
#define BENT_OFFSET 0.4

/* When a neighbour says where the ends should be. In its heights: the profile's span, how far off
 * an end may be, and the stretch on either side of an end that is compared. */
#define GUESS_SPAN_HEIGHTS 1.45
#define GUESS_REACH_HEIGHTS 0.12
#define STEP_SPAN_HEIGHTS 0.08
#define USUAL_GAP_CENTRE 0.294
/* Each end must show this share of the bar's contrast. */
#define MIN_STEP_CONTRAST 0.25

typedef struct {
  gdouble gap, rest; /* lengths of the gap and of the short quadrilateral, px */
  gboolean cut;
  gdouble cost;
  Vec2 centre; /* of the short quadrilateral */
} Beyond;

static void sample_along(CtagTracer *tracer, const CtagBar *bar, Vec2 middle, gdouble spacing,
                         gint n, gfloat *profile)
{
  ctag_luma_sample(
      tracer->luma, middle, vec2_scale(bar->down, spacing), n,
      vec2_scale(vec2_perp(bar->down), ROW_SPACING * bar->width),
      bar->blur > SMEARED_WIDTHS * bar->width ? 3 : ctag_rows_for(bar->light - bar->dark), profile);
  tracer->work += 2;
}

/* How far a ray runs inside the frame. */
static gdouble room_ahead(const CtagLuma *luma, Vec2 from, Vec2 way)
{
  gdouble x = ((way.x > 0 ? luma->box.right - 2 : luma->box.left + 1) - from.x) /
              (way.x != 0 ? way.x : -1e-9);
  gdouble y = ((way.y > 0 ? luma->box.bottom - 2 : luma->box.top + 1) - from.y) /
              (way.y != 0 ? way.y : -1e-9);
  return MIN(x, y);
}

/* Sets the bar's centre and length from its true ends, and gives the level that parts ink from
 * paper. */
static gboolean find_extent(CtagTracer *tracer, CtagBar *bar, gboolean cut[2], gdouble *level)
{
  gdouble span = LONG_SPAN_LENGTHS * bar->length + LONG_SPAN_WIDTHS * bar->width,
          middle = (LONG_SAMPLES - 1) / 2.0;
  for (guint attempt = 0; attempt < 2; attempt++, span *= 2) {
    gfloat profile[LONG_SAMPLES];
    gdouble spacing = span / LONG_SAMPLES, ends[2], paper = G_MAXUINT8;
    sample_along(tracer, bar, bar->centre, spacing, LONG_SAMPLES, profile);
    *level = (bar->dark + bar->light) / 2;
    if (profile[LONG_SAMPLES / 2] >= *level)
      return FALSE;
    gboolean complete = TRUE;
    for (gint way = 0; way < 2; way++) {
      gint step = way ? 1 : -1;
      gdouble at = ctag_find_crossing(profile, LONG_SAMPLES, LONG_SAMPLES / 2, step, *level);
      gdouble room = room_ahead(tracer->luma, bar->centre, vec2_scale(bar->down, step));
      gdouble distance = (at < 0 ? middle : fabs(at - middle)) * spacing;
      cut[way] = distance > room - CUT_MARGIN * bar->width;
      ends[way] = step * MIN(distance, room);
      complete &= at >= 0 || cut[way];
      if (at >= 0 && !cut[way])
        paper = MIN(paper, profile[CLAMP((gint)(at + 0.5) + 3 * step, 0, LONG_SAMPLES - 1)]);
    }
    if (!complete)
      continue;
    /* The white between bars never gets as light as the gap when it is thin or smeared. */
    *level = bar->dark + INK_LEVEL * (MAX(paper, bar->light) - bar->dark);
    bar->centre = vec2_step(bar->centre, bar->down, (ends[0] + ends[1]) / 2);
    bar->length = ends[1] - ends[0];
    return !(cut[0] && cut[1]);
  }
  return FALSE;
}

/* Rates what lies past the lower end of `bar` as a gap and a short quadrilateral. */
static Beyond look_beyond(CtagTracer *tracer, const CtagBar *bar, gboolean bar_cut, gdouble level,
                          gdouble sideways)
{
  Beyond none = {.cost = INFINITY}, found = none;
  gdouble length = bar_cut ? MAX(bar->length, TYPICAL_LONG_WIDTHS * bar->width) : bar->length;
  gdouble spacing = BEYOND_LENGTHS * length / BEYOND_SAMPLES;
  Vec2 start = vec2_step(vec2_step(bar->centre, bar->down, bar->length / 2), vec2_perp(bar->down),
                         sideways * bar->width);
  gfloat profile[BEYOND_SAMPLES];
  sample_along(tracer, bar, vec2_step(start, bar->down, spacing * (BEYOND_SAMPLES - 1) / 2),
               spacing, BEYOND_SAMPLES, profile);
  gint in_gap = 4;
  if (profile[in_gap] < level)
    return none;
  gdouble fall = ctag_find_crossing(profile, BEYOND_SAMPLES, in_gap, 1, level);
  gdouble room = room_ahead(tracer->luma, start, bar->down);
  if (fall < 0 || fall * spacing > room - bar->width / 2)
    return none;
  gdouble rise = ctag_find_crossing(profile, BEYOND_SAMPLES, (gint)fall + 1, 1, level);
  gdouble reach = (rise < 0 ? BEYOND_SAMPLES : rise) * spacing;
  found.cut = reach > room - CUT_MARGIN * bar->width;
  if ((rise < 0 && !found.cut) || (found.cut && bar_cut))
    return none;
  found.gap = fall * spacing;
  found.rest = MIN(reach, room) - found.gap;

  gdouble height = bar->length + found.gap + found.rest;
  if (bar_cut)
    height = MAX(height, found.gap / CTAG_GAP_HEIGHT);
  if (found.cut)
    height = MAX(height, MIN(found.gap / CTAG_GAP_HEIGHT, bar->length / MIN_LONG_SHARE));
  gdouble gap_error = fabs(found.gap / height - CTAG_GAP_HEIGHT), share = found.rest / height;
  if (gap_error > GAP_TOLERANCE || share > MAX_SHORT_SHARE ||
      (share < MIN_SHORT_SHARE && !found.cut))
    return none;

  /* A margin and the dark beyond it can have the same lengths, but not a bar's two sides. */
  CtagBar guess = *bar, section;
  guess.centre = vec2_step(start, bar->down, found.gap + 0.55 * found.rest);
  gboolean has_sides = ctag_bar_cut(tracer, &guess, &section);
  if (!has_sides && (found.cut || bar_cut || sideways != 0))
    return none;
  found.centre = has_sides ? section.centre : guess.centre;
  found.cost = gap_error / GAP_TOLERANCE + !has_sides + 0.5 * found.cut;
  return found;
}

static void start_sides(CtagTracedColumn *trace, gdouble bend)
{
  trace->middle[0] = trace->middle[1] = 0;
  trace->middle[2] = bend;
  trace->width[0] = trace->bar.width;
  trace->width[1] = 0;
}

gboolean ctag_trace_find_ends(CtagTracer *tracer, CtagTracedColumn *trace,
                              gdouble ends[CTAG_N_ENDS])
{
  static const gdouble sideways[] = {0, -BENT_OFFSET, BENT_OFFSET};
  CtagBar *bar = &trace->bar;
  gboolean cut[2] = {FALSE, FALSE};
  gdouble level = 0;
  if (!find_extent(tracer, bar, cut, &level) || bar->length < MIN_LONG_WIDTHS * bar->width)
    return FALSE;

  Beyond best = {.cost = INFINITY};
  guint way = 0;
  for (guint i = 0;
       i < (bar->length > BENT_LENGTH ? G_N_ELEMENTS(sideways) : 1) && isinf(best.cost); i++) {
    for (guint end = 0; end < 2; end++) {
      CtagBar facing = *bar;
      facing.down = vec2_scale(bar->down, end ? 1 : -1);
      Beyond beyond = cut[end] ? best : look_beyond(tracer, &facing, cut[!end], level, sideways[i]);
      if (beyond.cost < best.cost) {
        best = beyond;
        way = end;
      }
    }
  }
  if (isinf(best.cost))
    return FALSE;

  gdouble half = bar->length / 2,
          outward[CTAG_N_ENDS] = {-half, half, half + best.gap, half + best.gap + best.rest};
  if (cut[!way])
    outward[0] = MIN(outward[0], outward[3] - best.gap / CTAG_GAP_HEIGHT);
  if (best.cut)
    outward[3] = MAX(outward[3], outward[0] + best.gap / CTAG_GAP_HEIGHT);
  for (guint i = 0; i < CTAG_N_ENDS; i++)
    ends[i] = way ? outward[i] : -outward[CTAG_N_ENDS - 1 - i];
  trace->cut[way] = best.cut;
  trace->cut[!way] = cut[!way];
  Vec2 to_short = vec2_sub(best.centre, bar->centre);
  start_sides(trace, vec2_dot(to_short, trace->right) / square(vec2_dot(to_short, bar->down)));
  return TRUE;
}

/* The mean of a profile from `first` to before `end`, from its running sums. */
static gfloat mean_between(const gfloat sums[LONG_SAMPLES + 1], gint first, gint end)
{
  first = CLAMP(first, 0, LONG_SAMPLES - 1);
  end = CLAMP(end, first + 1, LONG_SAMPLES);
  return (sums[end] - sums[first]) / (gfloat)(end - first);
}

/* The place within `reach` of `near` where the level most rises, or for `sign` -1 most falls, over
 * `span` samples. */
static gdouble find_step(const gfloat *sums, gdouble near, gdouble reach, gint span, gint sign,
                         gdouble *height)
{
  gdouble best = near, highest = -INFINITY, per = (gdouble)sign / span;
  for (gint at = (gint)(near - reach) + 1; at < near + reach + 1; at++) {
    gdouble step = at >= span && at + span <= LONG_SAMPLES
                       ? per * (sums[at + span] - 2 * sums[at] + sums[at - span])
                       : (gdouble)sign * (mean_between(sums, at, at + span) -
                                          mean_between(sums, at - span, at));
    best = step > highest ? at - 0.5 : best;
    highest = MAX(highest, step);
  }
  *height = highest;
  return best;
}

gboolean ctag_trace_guess_ends(CtagTracer *tracer, CtagTracedColumn *trace, const CtagBar *beside,
                               gdouble ends[CTAG_N_ENDS])
{
  CtagBar *bar = &trace->bar;
  gdouble level = vec2_dot(vec2_sub(beside->centre, bar->centre), bar->down),
          spacing = GUESS_SPAN_HEIGHTS * beside->length / LONG_SAMPLES,
          middle = (LONG_SAMPLES - 1) / 2.0, height = beside->length / spacing;
  gfloat profile[LONG_SAMPLES], sums[LONG_SAMPLES + 1] = {0};
  sample_along(tracer, bar, vec2_step(bar->centre, bar->down, level), spacing, LONG_SAMPLES,
               profile);
  for (gint i = 0; i < LONG_SAMPLES; i++)
    sums[i + 1] = sums[i] + profile[i];
  gdouble steps[CTAG_N_ENDS], at[CTAG_N_ENDS], best = 0;
  const gint span = (gint)lround(STEP_SPAN_HEIGHTS * LONG_SAMPLES / GUESS_SPAN_HEIGHTS);
  at[0] = find_step(sums, middle - height / 2, GUESS_REACH_HEIGHTS * height, span, -1, &steps[0]);
  at[3] = find_step(sums, middle + height / 2, GUESS_REACH_HEIGHTS * height, span, 1, &steps[3]);
  height = at[3] - at[0];
  for (guint half = 0; half < 2; half++) {
    gdouble centre = at[0] + (half ? 1 - USUAL_GAP_CENTRE : USUAL_GAP_CENTRE) * height, rise, fall;
    gdouble upper = find_step(sums, centre - CTAG_GAP_HEIGHT / 2 * height, GAP_TOLERANCE * height,
                              span, 1, &rise),
            lower = find_step(sums, centre + CTAG_GAP_HEIGHT / 2 * height, GAP_TOLERANCE * height,
                              span, -1, &fall);
    if (MIN(rise, fall) <= best || fabs((lower - upper) / height - CTAG_GAP_HEIGHT) > GAP_TOLERANCE)
      continue;
    best = MIN(rise, fall);
    at[1] = upper;
    at[2] = lower;
  }
  if (best <= 0 ||
      MIN(best, MIN(steps[0], steps[3])) < MIN_STEP_CONTRAST * (bar->light - bar->dark))
    return FALSE;
  for (guint i = 0; i < CTAG_N_ENDS; i++)
    ends[i] = level + (at[i] - middle) * spacing;
  trace->cut[0] = trace->cut[1] = FALSE;
  start_sides(trace, 0);
  return TRUE;
}
