#include "detect/fit/sighting.h"

#include "pose/estimate.h"

/* A final fit may be this many times worse than snug. */
#define FINAL_SLACK 1.15

/* A tone curve and sharpening move every edge toward the ink or the paper. The spread that the fit
 * finds is thus the measure of their other effects, which are these shares of it: */
#define SPREAD_BY_TURN 0.1 /* its change for a radian round the object, */
#define SPREAD_BY_TURN_SQUARED 0.15
#define SPREAD_BY_LEVEL 0.4 /* and for a factor of e in contrast; */
#define OWN_SHARE 0.03      /* what is left at any edge, */
#define CROWDED_SHARE 0.5   /* and at one whose neighbours are much closer than so many blurs. */
#define CROWDED_BLURS 2.5
/* Keeps those priors proper where there is no spread, px. */
#define LEAST_SPREAD 0.001
/* A column's side gives about this many points, which all have those errors alike. */
#define POINTS_PER_SIDE 3

static gdouble magnification(const CtagCamera *camera, Vec3 point, Vec2 *pixel)
{
  Vec3 jacobian[2];
  return ctag_camera_to_pixel(camera, point, pixel, jacobian)
             ? sqrt(vec3_length(vec3_cross(jacobian[0], jacobian[1])))
             : 1;
}

static Vec3 column_middle(const CtagSurface *surface, const CtagPrint *print, guint column)
{
  return ctag_surface_at(surface, print, column, 0.5, 0.5, NULL).point;
}

CtagAnchor ctag_anchor_new(const CtagPlacement *placement, guint column)
{
  CtagAnchor anchor = {placement->pose, placement->print, column};
  Vec3 middle = column_middle(placement->surface, &placement->print, column);
  anchor.pixels_per_mm =
      magnification(placement->camera, rigid_apply(&placement->pose, middle), &anchor.pixel);
  return anchor;
}

Rigid ctag_anchor_carry(const CtagAnchor *anchor, const CtagSurface *surface,
                        const CtagPrint *print, const CtagCamera *camera)
{
  Rigid shift = ctag_surface_realign(surface, anchor->column, &anchor->print, print),
        pose = ctag_rigid_compose(&anchor->pose, &shift);
  Vec3 middle = column_middle(surface, print, anchor->column),
       ray = ctag_camera_to_ray(camera, anchor->pixel);
  Vec2 pixel;
  gdouble larger = (1 + print->flaws[CTAG_FLAW_SCALE]) / (1 + anchor->print.flaws[CTAG_FLAW_SCALE]),
          range = larger * magnification(camera, ray, &pixel) / anchor->pixels_per_mm;
  pose.rotation = mat3_multiply(ctag_rotation_between(vec3_unit(rigid_apply(&pose, middle)), ray),
                                pose.rotation);
  pose.translation = vec3_sub(vec3_scale(ray, range), mat3_apply(pose.rotation, middle));
  return pose;
}

CtagSighting *ctag_sighting_new(const CtagPlacement *placement, const CtagLayout *layout,
                                guint room)
{
  guint n_visible = 0;
  for (guint i = 0; i < placement->surface->n_columns; i++)
    n_visible += layout->columns[i].visible;
  CtagSighting *sighting = g_rc_box_alloc(sizeof *sighting + n_visible * sizeof(CtagSeenColumn) +
                                          room * sizeof(CtagEdgePoint));
  *sighting = (CtagSighting){ctag_anchor_new(placement, layout->widest),
                             .columns = (CtagSeenColumn *)(sighting + 1)};
  sighting->points = (CtagEdgePoint *)(sighting->columns + n_visible);
  for (guint i = 0; i < placement->surface->n_columns; i++) {
    if (!layout->columns[i].visible)
      continue;
    CtagSeenColumn *seen = &sighting->columns[sighting->n_columns++];
    seen->column = i;
    memcpy(seen->corner, layout->columns[i].corner, sizeof seen->corner);
  }
  return sighting;
}

static gdouble usual_spread(const CtagFitter *fitter)
{
  const gdouble *bias = fitter->fit.values.bias;
  return fabs(bias[CTAG_SIDE_BIAS] + bias[CTAG_END_BIAS]) / 2 + LEAST_SPREAD;
}

/* The angle round the object from the middle of the widest column. */
static gdouble turn_of(const CtagFitter *fitter, const CtagEdgePoint *point)
{
  const CtagSurface *surface = fitter->placement.surface;
  gdouble columns = remainder((gdouble)point->column - fitter->layout.widest, surface->n_columns);
  return (CTAG_COLUMN_PITCH * columns + point->s - 0.5) * surface->columns[point->column].bend;
}

static gdouble crowding_of(const CtagFitter *fitter, guint index)
{
  const CtagProbe *probe = &fitter->edges.probes[index];
  const CtagSite *site = &fitter->edges.sites[index];
  gdouble room = site->edge < CTAG_FIRST_END_EDGE ? MIN(probe->ink, probe->space)
                                                  : fitter->layout.columns[site->column].width / 2;
  return 1 / (1 + square(square(room / (CROWDED_BLURS * fitter->look.side_blur))));
}

/* Adds what the camera's processing may have done to a point, whose first probe is `index`. */
static void allow_for_processing(const CtagFitter *fitter, guint index, gdouble contrast,
                                 CtagEdgePoint *point)
{
  gdouble turn = turn_of(fitter, point),
          variance = square(usual_spread(fitter)) *
                     (square(OWN_SHARE) + square(CROWDED_SHARE * crowding_of(fitter, index)));
  point->bias[CTAG_BIAS_BY_TURN] = (gfloat)turn;
  point->bias[CTAG_BIAS_BY_TURN_SQUARED] = (gfloat)square(turn);
  point->bias[CTAG_BIAS_BY_LEVEL] = logf((gfloat)(contrast / fitter->look.contrast));
  point->variance += (gfloat)variance;
  gboolean on_side = fitter->edges.sites[index].edge < CTAG_FIRST_END_EDGE;
  point->shared_variance = (gfloat)((on_side ? POINTS_PER_SIDE : 1) * variance);
}

/* Adds the mean of the probes from `first` to before `end` that agree with the fit. They are
 * averaged as distances from the planned edge, since the edge itself may curve. */
static void pool(const CtagFitter *fitter, guint first, guint end, CtagSighting *sighting)
{
  const CtagEdges *edges = &fitter->edges;
  CtagEdgePoint mean = {edges->sites[first].column};
  gdouble weights = 0, miss = 0, contrast = 0;
  for (guint i = first; i < end; i++) {
    const CtagConstraint *constraint = &edges->constraints.items[i];
    const CtagSite *site = &edges->sites[i];
    Vec2 planned;
    if (!ctag_edge_agrees(edges, i, fitter->agreement.allowance) ||
        !ctag_placement_to_pixel(&fitter->built, constraint->point, &planned))
      continue;
    gdouble weight = 1 / site->variance;
    weights += weight;
    gfloat share = (gfloat)(weight / weights);
    miss += share * (vec2_dot(constraint->normal, vec2_sub(constraint->pixel, planned)) - miss);
    contrast += share * (edges->probes[i].contrast - contrast);
    mean.s += share * (site->s - mean.s);
    mean.v += share * (site->v - mean.v);
    mean.normal = vec2_lerp(mean.normal, constraint->normal, share);
    for (guint k = 0; k < CTAG_N_BIASES; k++)
      mean.bias[k] += share * (constraint->bias[k] - mean.bias[k]);
  }
  if (weights == 0 ||
      !ctag_placement_to_pixel(&fitter->built,
                               ctag_placement_at(&fitter->built, mean.column, mean.s, mean.v).point,
                               &mean.pixel))
    return;
  mean.normal = vec2_unit(mean.normal);
  mean.pixel = vec2_step(mean.pixel, mean.normal, miss);
  mean.variance = (gfloat)(1 / weights);
  allow_for_processing(fitter, first, contrast, &mean);
  sighting->points[sighting->n_points++] = mean;
}

static void note_rival(const CtagFitter *fitter, CtagSighting *sighting)
{
  sighting->rival_chance = fitter->rival_chance;
  ctag_pose_difference(&fitter->rival, &fitter->placement.pose, fitter->placement.surface->centre,
                       sighting->rival);
}

/* Probes on one edge share much of their error. So an edge gives one point, or two if it is long,
 * and the scatter between edges then shows the whole of that error. */
CtagSighting *ctag_sighting_from_fitter(const CtagFitter *fitter)
{
  const CtagSite *sites = fitter->edges.sites;
  guint n = fitter->edges.constraints.n;
  CtagSighting *sighting = ctag_sighting_new(&fitter->placement, &fitter->layout, n);
  for (guint first = 0, end = 0; first < n; first = end) {
    while (end < n && sites[end].column == sites[first].column &&
           sites[end].edge == sites[first].edge)
      end++;
    guint middle =
        end - first > 2 && sites[first].edge < CTAG_FIRST_END_EDGE ? (first + end) / 2 : end;
    pool(fitter, first, middle, sighting);
    if (middle < end)
      pool(fitter, middle, end, sighting);
  }
  memcpy(sighting->bias_sigma, fitter->fit.priors.bias_sigma, sizeof fitter->fit.priors.bias_sigma);
  sighting->bias_sigma[CTAG_BIAS_BY_TURN] = SPREAD_BY_TURN * usual_spread(fitter);
  sighting->bias_sigma[CTAG_BIAS_BY_TURN_SQUARED] = SPREAD_BY_TURN_SQUARED * usual_spread(fitter);
  sighting->bias_sigma[CTAG_BIAS_BY_LEVEL] = SPREAD_BY_LEVEL * usual_spread(fitter);
  sighting->tolerance = FINAL_SLACK * fitter->agreement.snug;
  if (fitter->rival_chance > 0)
    note_rival(fitter, sighting);
  return sighting;
}
