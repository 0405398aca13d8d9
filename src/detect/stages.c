#include "detect/stages.h"

#include "detect/stage-marks.h"

typedef struct {
  guint8 *pixels;
  gint width, height;
} Canvas;

static void draw_line(const Canvas *canvas, Vec2 from, Vec2 to, CtagMark level)
{
  gint steps = (gint)fmin(vec2_distance(from, to), 4 * CTAG_MAX_IMAGE_SIDE) + 1;
  for (gint i = 0; i <= steps; i++) {
    Vec2 at = vec2_lerp(from, to, (gdouble)i / steps);
    if (at.x >= 0 && at.y >= 0 && at.x <= canvas->width - 1 && at.y <= canvas->height - 1)
      canvas->pixels[(gsize)(at.y + 0.5) * canvas->width + (gsize)(at.x + 0.5)] = level;
  }
}

static void draw_column(const Canvas *canvas, const Vec2 corners[8], CtagMark mark)
{
  for (guint k = 0; k < 8; k++)
    draw_line(canvas, corners[k], corners[k / 4 * 4 + (k + 1) % 4], mark);
}

static void draw_trace(const Canvas *canvas, const CtagTracedColumn *trace, CtagMark mark)
{
  Vec2 corners[8];
  ctag_trace_corners(trace, 0, corners);
  draw_column(canvas, corners, mark);
}

/* A stroke along each seed's bars, as long as its tile. */
static void draw_seeds(const Canvas *canvas, const CtagArea *area)
{
  for (guint i = 0; i < area->seeds->len; i++) {
    const CtagSeed *seed = &g_array_index(area->seeds, CtagSeed, i);
    Vec2 centre = vec2(seed->x, seed->y),
         half = vec2_scale(vec2_perp(ctag_seed_across(seed)), 3 << seed->level);
    draw_line(canvas, vec2_sub(centre, half), vec2_add(centre, half), CTAG_MARK_SEED);
  }
}

/* The edges of whole columns, and bare bars as a stroke. */
static void draw_traces(const Canvas *canvas, const CtagArea *area)
{
  for (guint i = 0; i < area->groups.traces->len; i++) {
    const CtagTracedColumn *trace = &g_array_index(area->groups.traces, CtagTracedColumn, i);
    Vec2 half = vec2_scale(trace->bar.down, trace->bar.length / 2);
    if (trace->whole) {
      draw_trace(canvas, trace, CTAG_MARK_COLUMN);
    } else {
      draw_line(canvas, vec2_sub(trace->bar.centre, half), vec2_add(trace->bar.centre, half),
                CTAG_MARK_BAR);
    }
  }
}

static gboolean is_named(const CtagSearch *search, const CtagTracedColumn *trace)
{
  for (guint i = 0; i < search->taken->len; i++)
    if (ctag_taken_holds(&g_array_index(search->taken, CtagTaken, i), trace->bar.centre))
      return TRUE;
  return FALSE;
}

static void draw_unread(const Canvas *canvas, const CtagSearch *search, const CtagArea *area)
{
  for (guint i = 0; i < area->groups.traces->len; i++) {
    const CtagTracedColumn *trace = &g_array_index(area->groups.traces, CtagTracedColumn, i);
    if (trace->whole && !is_named(search, trace))
      draw_trace(canvas, trace, CTAG_MARK_UNREAD);
  }
}

static void draw_findings(const Canvas *canvas, const CtagSearch *search)
{
  for (guint i = 0; i < search->findings->len; i++) {
    const CtagFinding *finding = ctag_search_finding(search, i);
    for (guint c = 0; c < finding->tag.n_columns && finding->named; c++) {
      Vec2 corners[8];
      for (guint k = 0; k < 8; k++)
        corners[k] =
            vec2(finding->tag.columns[c].corners[k].x, finding->tag.columns[c].corners[k].y);
      draw_column(canvas, corners, finding->tag.has_pose ? CTAG_MARK_POSED_TAG : CTAG_MARK_TAG);
    }
  }
}

/* What is outside the region of interest stays dark. */
static void draw_backdrop(const Canvas *canvas, CtagLuma *luma)
{
  memset(canvas->pixels, CTAG_BACKDROP_FLOOR, (gsize)canvas->width * canvas->height);
  const guint8 *in = ctag_luma_require(luma, luma->box);
  guint8 *out = canvas->pixels + (gsize)luma->box.top * canvas->width + luma->box.left;
  for (gint y = 0; y < luma->plane.height; y++, in += luma->plane.stride, out += canvas->width)
    for (gint x = 0; x < luma->plane.width; x++)
      out[x] += in[x] >> CTAG_BACKDROP_SHIFT;
}

static void draw_stage(const Canvas *canvas, CtagSearch *search, CtagStage stage)
{
  draw_backdrop(canvas, &search->luma);
  for (guint i = 0; i < search->n_areas; i++) {
    const CtagArea *area = ctag_search_area(search, i);
    if (stage == CTAG_STAGE_SEEDS)
      draw_seeds(canvas, area);
    else if (stage == CTAG_STAGE_COLUMNS)
      draw_traces(canvas, area);
    else
      draw_unread(canvas, search, area);
  }
  if (stage == CTAG_STAGE_TAGS)
    draw_findings(canvas, search);
}

void ctag_report_stages(const CtagStageWatcher *watcher, CtagSearch *search)
{
  static const gchar *const names[CTAG_N_STAGES] = {"seeds", "columns", "tags", "tracking"};
  Canvas canvas = {NULL, search->width, search->height};
  if (watcher->with_pictures)
    canvas.pixels = g_malloc((gsize)canvas.width * canvas.height);
  CtagImage picture = {canvas.pixels, canvas.width, canvas.height, canvas.width};
  for (guint stage = 0; stage < CTAG_N_STAGES; stage++) {
    gint64 microseconds = 0;
    for (guint i = 0; i < search->workers.n_threads; i++)
      microseconds += search->workspaces[i]->microseconds[stage];
    gboolean drawn = canvas.pixels && stage != CTAG_STAGE_TRACKING;
    if (drawn)
      draw_stage(&canvas, search, stage);
    watcher->func(names[stage], microseconds / 1000.0, drawn ? &picture : NULL, watcher->user_data);
  }
  g_free(canvas.pixels);
}
