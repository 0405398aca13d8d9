#include "detect/image/probe.h"

/* Closer samples only repeat the same pixels, px. */
#define MIN_SPACING 0.55F
#define SPACING_PER_BLUR 0.8F
/* The edge may lie this many samples from the middle and leave room for both levels. */
#define REACH_SAMPLES 4.0F
/* The same three for short profiles. */
#define SHORT_MIN_SPACING 0.75F
#define SHORT_SPACING_PER_BLUR 0.95F
#define SHORT_REACH_SAMPLES 1.3F
/* Grey levels; less is quantisation. */
#define MIN_CONTRAST 4.0F
/* A profile that misses an edge's shape by this share of its contrast is something else. */
#define MAX_RELATIVE_MISFIT 0.22F
/* Samples far apart also take in what lies beyond a narrow margin, so more is allowed there. */
#define MAX_COARSE_MISFIT 0.4F
#define MAX_ZOOMS 3

static gfloat spacing_for(const CtagProbe *probe, gint n_samples)
{
  if (n_samples < CTAG_PROFILE_SAMPLES)
    return MAX(MAX(SHORT_SPACING_PER_BLUR * probe->blur, probe->reach / SHORT_REACH_SAMPLES),
               SHORT_MIN_SPACING);
  return MAX(MAX(SPACING_PER_BLUR * probe->blur, probe->reach / REACH_SAMPLES), MIN_SPACING);
}

static inline void load_lane(CtagProbe *probe, CtagStrips *strips, CtagEdgeBatch *batch, guint lane)
{
  gfloat spacing = spacing_for(probe, batch->n_samples), per = 1 / spacing;
  strips->x[lane] = (gfloat)probe->at.x;
  strips->y[lane] = (gfloat)probe->at.y;
  strips->step_x[lane] = (gfloat)probe->outward.x * spacing;
  strips->step_y[lane] = (gfloat)probe->outward.y * spacing;
  strips->span_x[lane] = (gfloat)probe->span.x;
  strips->span_y[lane] = (gfloat)probe->span.y;
  strips->rows[lane] = probe->rows;
  probe->spacing = spacing;
  batch->reach[lane] = probe->reach * per + 0.5F;
  batch->ink[lane] = probe->ink * per;
  batch->space[lane] = probe->space * per;
  batch->next_ink[lane] = probe->next_ink * per;
  batch->neighbour[lane] = probe->neighbour;
  batch->blur[lane] = MAX(probe->blur * per, 0.7F);
}

static inline void store_lane(const CtagLuma *luma, const CtagEdgeBatch *batch, guint lane,
                              CtagProbe *probe)
{
  gfloat max_misfit = probe->spacing > 3 * probe->blur ? MAX_COARSE_MISFIT : MAX_RELATIVE_MISFIT;
  probe->shift = batch->offset[lane] * probe->spacing;
  probe->at = vec2_step(probe->at, probe->outward, probe->shift);
  probe->blur = MAX(batch->blur[lane] * probe->spacing, CTAG_MIN_BLUR);
  probe->dark = batch->dark[lane];
  probe->contrast = batch->contrast[lane];
  probe->misfit = batch->misfit[lane];
  probe->dilution = batch->dilution[lane] * probe->spacing * probe->spacing;
  probe->shading = batch->shading[lane] * probe->spacing * probe->spacing;
  gdouble margin = 1.5 * probe->blur;
  probe->found =
      (probe->contrast > MIN_CONTRAST) & (probe->misfit < max_misfit * probe->contrast) &
          (fabsf(batch->offset[lane]) < batch->reach[lane] + 1) &&
      ctag_luma_holds(luma, probe->at,
                      vec2(fabs(probe->span.x) / 2 + margin, fabs(probe->span.y) / 2 + margin));
}

typedef struct {
  guint n;
  CtagProbe *probes[CTAG_LANES];
} Queue;

static void measure_queue(CtagLuma *luma, Queue *queue, gint n_samples)
{
  CtagStrips strips;
  CtagEdgeBatch batch;
  strips.n_samples = batch.n_samples = n_samples;
  /* Spare lanes repeat the last probe. */
  for (guint lane = 0; lane < CTAG_LANES; lane++)
    load_lane(queue->probes[MIN(lane, queue->n - 1)], &strips, &batch, lane);
  ctag_luma_sample_lanes(luma, &strips, batch.profile);
  luma->kernels->fit_edges(&batch);
  for (guint lane = 0; lane < queue->n; lane++)
    store_lane(luma, &batch, lane, queue->probes[lane]);
  queue->n = 0;
}

static void enqueue(CtagLuma *luma, Queue *queue, CtagProbe *probe, gint n_samples)
{
  queue->probes[queue->n++] = probe;
  if (queue->n == CTAG_LANES)
    measure_queue(luma, queue, n_samples);
}

/* Measures the probes for which `wanted` holds, or all, and returns their number. A batch takes as
 * long as its lane with the most rows, so there is a queue for each doubling of those. */
static guint measure_some(CtagLuma *luma, CtagProbe *probes, guint n, gint n_samples,
                          gboolean (*wanted)(CtagProbe *))
{
  enum { N_QUEUES = 6 };
  Queue queues[N_QUEUES], rest;
  guint total = rest.n = 0;
  for (guint k = 0; k < N_QUEUES; k++)
    queues[k].n = 0;
  for (guint i = 0; i < n; i++) {
    if (wanted && !wanted(&probes[i]))
      continue;
    enqueue(luma, &queues[MIN(g_bit_storage(probes[i].rows), N_QUEUES) - 1], &probes[i], n_samples);
    total++;
  }
  for (guint k = N_QUEUES; k-- > 0;)
    for (guint i = 0; i < queues[k].n; i++)
      enqueue(luma, &rest, queues[k].probes[i], n_samples);
  if (rest.n > 0)
    measure_queue(luma, &rest, n_samples);
  return total;
}

void ctag_probes_measure(CtagLuma *luma, CtagProbe *probes, guint n)
{
  measure_some(luma, probes, n, CTAG_PROFILE_SAMPLES, NULL);
}

void ctag_probes_refine(CtagLuma *luma, CtagProbe *probes, guint n)
{
  measure_some(luma, probes, n, CTAG_PROFILE_SAMPLES / 2, NULL);
}

/* Narrows a probe whose samples were too far apart to resolve its edge. */
static gboolean narrow_if_coarse(CtagProbe *probe)
{
  if (!probe->found || ctag_probe_resolves_blur(probe) || probe->spacing < 1.0F)
    return FALSE;
  probe->reach = probe->spacing;
  probe->blur = MAX(0.4F * probe->spacing, CTAG_MIN_BLUR);
  return TRUE;
}

void ctag_probes_zoom(CtagLuma *luma, CtagProbe *probes, guint n)
{
  ctag_probes_measure(luma, probes, n);
  for (guint i = 0; i < MAX_ZOOMS; i++)
    if (measure_some(luma, probes, n, CTAG_PROFILE_SAMPLES, narrow_if_coarse) == 0)
      break;
}
