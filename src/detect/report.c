#include "detect/report.h"

/* Traces give better corners than a fit whose edges stray by this share of what is snug. */
#define POOR_FIT_SHARE 0.7
#define POOR_STAND_IN_SHARE 0.3

static void add_column(CtagFinding *finding, guint index, const Vec2 corners[8], guint turn)
{
  CtagColumn *column = &finding->tag.columns[finding->tag.n_columns++];
  column->index = index;
  for (guint k = 0; k < 8; k++)
    column->corners[(k + turn) % 8] = (CtagPoint){corners[k].x, corners[k].y};
}

void ctag_report_extent(CtagFinding *finding)
{
  Vec2 sum = {0};
  finding->low = vec2(INFINITY, INFINITY);
  finding->high = vec2(-INFINITY, -INFINITY);
  for (guint i = 0; i < finding->tag.n_columns; i++) {
    const CtagPoint *corners = finding->tag.columns[i].corners;
    for (guint k = 0; k < 8; k++) {
      sum = vec2_add(sum, vec2(corners[k].x, corners[k].y));
      finding->low = vec2(MIN(finding->low.x, corners[k].x), MIN(finding->low.y, corners[k].y));
      finding->high = vec2(MAX(finding->high.x, corners[k].x), MAX(finding->high.y, corners[k].y));
    }
  }
  sum = vec2_scale(sum, 1.0 / (8 * MAX(finding->tag.n_columns, 1)));
  finding->tag.center = (CtagPoint){sum.x, sum.y};
}

/* A sliver beside the outline is cut short by it, and its corners can be pixels off. */
static gboolean is_trusted(const CtagFitter *fitter, guint index, const CtagTracedColumn *trace,
                           gdouble bar_width)
{
  gboolean is_broad = trace->bar.width > CTAG_MIN_REPORTED_FACING * bar_width;
  if (!fitter || !fitter->placement.surface->columns[index].known)
    return is_broad;
  const CtagProjectedColumn *projected = &fitter->layout.columns[index];
  return is_broad && !ctag_trace_is_astray(projected, trace, bar_width) &&
         projected->facing > CTAG_MIN_REPORTED_FACING;
}

/* Measures the traces again, more closely. Returns how far their ink spreads, px. */
static gdouble polish_traces(const CtagFitter *fitter, CtagTracedColumn *traces, guint n)
{
  if (n == 0)
    return 0;
  CtagReading readings[CTAG_MAX_COLUMNS];
  for (guint i = 0; i < n; i++)
    ctag_trace_polish(fitter->luma, &traces[i]);
  return ctag_read_traces(traces, n, fabs(fitter->placement.camera->fx), readings);
}

void ctag_report_columns(const CtagFitter *any_fitter, CtagFitKind kind, const CtagRunPlace *place,
                         const CtagTracedColumn *found, const CtagReading *readings, guint n,
                         CtagFinding *finding)
{
  const CtagFitter *fitter = kind == CTAG_FIT_NONE ? NULL : any_fitter;
  guint columns = any_fitter->placement.surface->n_columns;
  /* Corners measured through a surface are only as good as its fit. */
  gboolean prefer_traces =
      !fitter ||
      fitter->agreement.rms > (kind == CTAG_FIT_STAND_IN ? POOR_STAND_IN_SHARE : POOR_FIT_SHARE) *
                                  fitter->agreement.snug;
  /* A trace of a wound column mistakes the outline for its end. */
  if (fitter && ctag_surface_is_wound(fitter->placement.surface))
    n = 0;
  CtagTracedColumn traces[CTAG_MAX_COLUMNS];
  for (guint i = 0; i < n; i++)
    traces[i] = found[i];
  gdouble ink_spread =
      prefer_traces ? polish_traces(any_fitter, traces, n) : fitter->fit.values.bias[CTAG_END_BIAS];

  const CtagTracedColumn *trace_of[CTAG_MAX_COLUMNS] = {NULL};
  finding->bar_width = fitter ? fitter->layout.bar_width : 0;
  for (guint i = 0; i < n; i++) {
    /* A gap of the wrong height has a finger or a shadow for one of its edges. */
    if (!readings[i].whole)
      continue;
    trace_of[ctag_place_column(place, i, columns)] = &traces[i];
    finding->bar_width = MAX(finding->bar_width, traces[i].bar.width);
  }
  for (guint index = 0; index < columns; index++) {
    Vec2 corners[8];
    const CtagTracedColumn *trace = trace_of[index];
    if (fitter && !(prefer_traces && trace) &&
        ctag_column_was_seen(&fitter->layout, &fitter->agreement, index) &&
        ctag_measure_corners(fitter, index, corners)) {
      add_column(finding, index, corners, 0);
    } else if (trace && is_trusted(fitter, index, trace, finding->bar_width)) {
      ctag_trace_corners(trace, ink_spread, corners);
      add_column(finding, index, corners, place->turned ? 4 : 0);
    }
  }
  ctag_report_extent(finding);
}

void ctag_report_fit(const CtagFitter *fitter, gboolean stand_in, CtagFinding *finding)
{
  const CtagPlacement *placement = &fitter->placement;
  finding->lock = (CtagLock){.valid = TRUE,
                             .stand_in = stand_in,
                             .pose = placement->pose,
                             .centre = placement->surface->centre,
                             .print = placement->print,
                             .look = fitter->look};
  finding->sighting = stand_in ? ctag_sighting_new(placement, &fitter->layout, 0)
                               : ctag_sighting_from_fitter(fitter);
}
