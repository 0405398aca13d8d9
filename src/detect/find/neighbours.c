#include "detect/find/neighbours.h"
#include "tag/pattern.h"

/* The profile across the next bars: its samples, how many to a width, and their least spacing, px.
 */
#define NEIGHBOUR_SAMPLES 48
#define SAMPLES_PER_WIDTH 11
#define MIN_SPACING 0.35
/* Between the rows that it averages, in widths. */
#define ROW_SPACING 0.15
/* Levels over this many contrasts above the ink are clipped. */
#define CEILING_CONTRASTS 1.5
/* A valley with less than this share of the next one's area is a shadow or a strip's rim. */
#define RIM_AREA 0.4

/* What passes for a neighbour. Looser limits follow stranger surfaces, and take in more clutter. */
/* The space before it, in widths. The print has 0.5. Strips fanned out on a cone reach 1.3 at mid
 * height; a missed column gives 2. */
#define MIN_SPACE_WIDTHS (-0.15)
#define MAX_SPACE_WIDTHS 1.55
/* Next to the outline a column is this much thinner than the one before. */
#define MIN_WIDTH_RATIO 0.22
/* Neighbours fan out by up to 20 degrees. */
#define MIN_ALIGNMENT 0.94
/* The share of the height over which it must be followed; short quadrilaterals fail. */
#define MIN_NEIGHBOUR_LENGTH 0.24
/* The same at most, and of the first stride. Long strides may cross the gap, which does no harm. */
#define MAX_NEIGHBOUR_LENGTH 1.15
#define FIRST_STRIDE 0.09
/* Its height over the last one's, or the reverse, and their shift in heights plus widths. */
#define MAX_HEIGHT_RATIO 1.33
#define MAX_SHIFT_HEIGHTS 0.15
#define MAX_SHIFT_WIDTHS 1.3
/* Growth stops after this many bars without a gap. */
#define MAX_BARE_IN_A_ROW 2
/* It steps over one column where that place is this many contrasts lighter than the paper. The step
 * starts from a column with the first share of the last such one's width, to one with the second.
 */
#define GLARE_CONTRASTS 0.1
#define BROAD_WIDTH 0.6
#define MIN_WIDTH_PAST_GLARE 0.25
/* The ends of a print that is a sixth too small part by three widths more than its columns do. The
 * search for the other end starts again from so many widths out. */
static const gdouble seam_steps[] = {1.3, 2.6};

static gboolean is_like(const CtagTracedColumn *trace, const CtagTracedColumn *reference)
{
  gdouble height = reference->bar.length, ratio = trace->bar.length / height;
  gdouble shift = vec2_dot(vec2_sub(trace->bar.centre, reference->bar.centre), reference->bar.down);
  return ratio > 1 / MAX_HEIGHT_RATIO && ratio < MAX_HEIGHT_RATIO &&
         fabs(shift) < MAX_SHIFT_HEIGHTS * height +
                           MAX_SHIFT_WIDTHS * MAX(trace->bar.width, reference->bar.width);
}

/* Whether a valley is only a thin or pale line before the next, which is then still close enough
 * to be the neighbour of a bar `width` samples wide. */
static gboolean is_rim(const CtagValley *valley, const CtagValley *next, gdouble width)
{
  gdouble own_area = (valley->end - valley->start) * (valley->light - valley->dark),
          next_area = (next->end - next->start) * (next->light - next->dark);
  return own_area < RIM_AREA * next_area && next->start - width / 2 < MAX_SPACE_WIDTHS * width;
}

/* The first bar beside `last`, at `along` px down from its centre. `way` is 1 for right. */
static gboolean find_bar_beside(CtagTracer *tracer, const CtagTracedColumn *last, gdouble way,
                                gdouble along, CtagBar *bar)
{
  gdouble width = last->bar.width, spacing = MAX(width / SAMPLES_PER_WIDTH, MIN_SPACING);
  Vec2 step = vec2_scale(last->right, way * spacing);
  Vec2 start = last->whole ? ctag_trace_point(last, 0, along)
                           : vec2_step(last->bar.centre, last->bar.down, along);
  Vec2 middle = vec2_step(start, step, (NEIGHBOUR_SAMPLES - 1) / 2.0);
  gfloat profile[NEIGHBOUR_SAMPLES];
  CtagValley valleys[4];
  ctag_luma_sample(tracer->luma, middle, step, NEIGHBOUR_SAMPLES,
                   vec2_scale(last->bar.down, MAX(ROW_SPACING * width, 1)),
                   ctag_rows_for(last->bar.light - last->bar.dark), profile);
  tracer->work += 2;
  /* Whatever lies further out must not set the scale of this valley. */
  gfloat ceiling = last->bar.dark + CEILING_CONTRASTS * (last->bar.light - last->bar.dark);
  for (gint i = 0; i < NEIGHBOUR_SAMPLES; i++)
    profile[i] = MIN(profile[i], ceiling);
  /* Shadows and the rims of separate strips make shallow valleys. */
  guint n = ctag_find_valleys(profile, NEIGHBOUR_SAMPLES, valleys, G_N_ELEMENTS(valleys)),
        first = 0;
  gdouble lightest_ink = (last->bar.dark + last->bar.light) / 2;
  while (first < n &&
         (valleys[first].dark > lightest_ink ||
          (first + 1 < n && is_rim(&valleys[first], &valleys[first + 1], width / spacing))))
    first++;
  if (first == n)
    return FALSE;
  CtagValley valley = valleys[first];
  *bar = ctag_bar_from_valley(&valley, middle, step, NEIGHBOUR_SAMPLES, last->bar.down);
  gdouble space = valley.start * spacing - width / 2;
  /* Overexposure leaves a bar pale as well as thin. Beside a black one, a wide space has lost a
   * column. */
  gdouble growth =
      1 + (ctag_bar_space_growth(&last->bar, tracer->luma) - 1) * last->bar.dark / last->bar.light;
  return space > MIN_SPACE_WIDTHS * width &&
         space < MAX_SPACE_WIDTHS * growth * MAX(width, bar->width) &&
         bar->width > MAX(MIN_WIDTH_RATIO * width, CTAG_MIN_BAR_WIDTH) &&
         bar->width < CTAG_MAX_WIDTH_RATIO * width;
}

/* Completes a bar to a column like `reference`, or leaves it bare. */
static void complete_like(CtagTracer *tracer, const CtagTracedColumn *reference,
                          CtagTracedColumn *trace)
{
  const CtagBar bare = trace->bar;
  const CtagTracedColumn *guides[] = {reference, NULL};
  for (guint i = 0; i < G_N_ELEMENTS(guides); i++) {
    ctag_trace_complete(tracer, trace, guides[i]);
    if (trace->whole && is_like(trace, reference))
      return;
    *trace = (CtagTracedColumn){.bar = bare, .right = trace->right};
  }
}

/* `reference` is the nearest whole column. */
static gboolean find_neighbour(CtagTracer *tracer, const CtagTracedColumn *last,
                               const CtagTracedColumn *reference, gdouble way,
                               CtagTracedColumn *next)
{
  /* Every long quadrilateral covers the middle, unless perspective shifts it or a finger hides it.
   */
  static const gdouble stations[] = {0, -0.27, 0.27};
  gdouble height = reference->bar.length, nearest = INFINITY, longest = 0;
  gboolean found = FALSE;
  gdouble level = vec2_dot(vec2_sub(reference->bar.centre, last->bar.centre), last->bar.down);
  for (guint i = 0; i < G_N_ELEMENTS(stations); i++) {
    CtagTracedColumn trace = {0};
    if (!find_bar_beside(tracer, last, way, level + stations[i] * height, &trace.bar) ||
        !ctag_bar_follow(tracer, FIRST_STRIDE * height, MAX_NEIGHBOUR_LENGTH * height,
                         &trace.bar) ||
        trace.bar.length < MIN_NEIGHBOUR_LENGTH * height ||
        vec2_dot(trace.bar.down, last->bar.down) < MIN_ALIGNMENT)
      continue;
    gdouble distance = way * vec2_dot(vec2_sub(trace.bar.centre, last->bar.centre), last->right);
    gboolean is_same = fabs(distance - nearest) < 0.5 * last->bar.width;
    if (distance < 0.5 * last->bar.width || (distance > nearest && !is_same) ||
        (is_same && trace.bar.length < longest))
      continue;
    complete_like(tracer, reference, &trace);
    *next = trace;
    found = TRUE;
    nearest = distance;
    longest = trace.bar.length;
    if (trace.whole)
      break;
  }
  return found;
}

/* Whether the place of the column beside `trace` is lighter than paper. */
static gboolean glare_is_beside(CtagTracer *tracer, const CtagTracedColumn *trace, Vec2 pitch)
{
  const CtagBar *bar = &trace->bar;
  gfloat profile[CTAG_LANES], lightest = 0;
  ctag_luma_sample(tracer->luma, vec2_add(bar->centre, pitch), vec2_scale(pitch, 1.0 / CTAG_LANES),
                   CTAG_LANES, vec2_scale(bar->down, bar->width), 2, profile);
  tracer->work++;
  for (guint i = 0; i < CTAG_LANES; i++)
    lightest = MAX(lightest, profile[i]);
  return !tracer->luma->inverted &&
         lightest >
             MIN(bar->light + GLARE_CONTRASTS * (bar->light - bar->dark), CTAG_CLIPPED_LEVEL);
}

/* Looks for the column after next beside `broad`, when glare has wiped out or thinned the next. */
static gboolean step_over_glare(CtagTracer *tracer, const CtagTracedColumn *broad, gdouble way,
                                CtagTracedColumn *next)
{
  Vec2 pitch = vec2_scale(broad->right, way * CTAG_COLUMN_PITCH * broad->bar.width);
  CtagTracedColumn hidden = {.bar = broad->bar, .right = broad->right};
  hidden.bar.centre = vec2_add(broad->bar.centre, pitch);
  if (!glare_is_beside(tracer, broad, pitch) || !find_neighbour(tracer, &hidden, broad, way, next))
    return FALSE;
  next->past_glare = TRUE;
  return next->whole && next->bar.width > MIN_WIDTH_PAST_GLARE * broad->bar.width;
}

guint ctag_trace_neighbours(CtagTracer *tracer, const CtagTracedColumn *first, gdouble way,
                            guint room, CtagTracedColumn *found)
{
  const CtagTracedColumn *last = first, *reference = first, *broad = first;
  guint count = 0, since_broad = 0, n_bare = 0;
  while (count < room && n_bare < MAX_BARE_IN_A_ROW) {
    CtagTracedColumn next;
    if (!find_neighbour(tracer, last, reference, way, &next) &&
        (since_broad > 1 || !step_over_glare(tracer, broad, way, &next) ||
         way * vec2_dot(vec2_sub(next.bar.centre, last->bar.centre), last->right) <
             last->bar.width))
      break;
    found[count] = next;
    last = &found[count++];
    reference = last->whole ? last : reference;
    n_bare = last->whole ? 0 : n_bare + 1;
    gboolean is_broad = last->whole && last->bar.width > BROAD_WIDTH * broad->bar.width;
    broad = is_broad ? last : broad;
    since_broad = is_broad ? 0 : since_broad + 1;
  }
  return count;
}

guint ctag_trace_past_seam(CtagTracer *tracer, const CtagTracedColumn *last, gdouble way,
                           guint room, CtagTracedColumn *found)
{
  Vec2 width = vec2_scale(last->right, way * last->bar.width);
  if (room == 0 || glare_is_beside(tracer, last, vec2_scale(width, CTAG_COLUMN_PITCH)))
    return 0;
  for (guint i = 0; i < G_N_ELEMENTS(seam_steps); i++) {
    CtagTracedColumn start = {.bar = last->bar, .right = last->right};
    start.bar.centre = vec2_step(last->bar.centre, width, seam_steps[i]);
    if (find_neighbour(tracer, &start, last, way, found))
      return 1 +
             (found->whole ? ctag_trace_neighbours(tracer, found, way, room - 1, found + 1) : 0);
  }
  return 0;
}
