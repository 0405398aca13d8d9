#include "detect/fit/point-errors.h"

/* A tone curve and sharpening move every edge toward the ink or the paper. The spread that the fit
 * finds is thus the measure of their other effects, which are these shares of it: */
#define SPREAD_BY_TURN 0.1 /* its change for a radian round the object, */
#define SPREAD_BY_TURN_SQUARED 0.15
#define SPREAD_BY_LEVEL 0.4 /* and for a factor of e in contrast; */
#define OWN_SHARE 0.03      /* what is left at any edge, */
#define CROWDED_SHARE 0.5   /* and at one whose neighbours are closer than so many blurs. */
#define CROWDED_BLURS 2.5
/* Keeps those priors proper where there is no spread, px. */
#define LEAST_SPREAD 0.001

/* A side within so many blurs of the outline is pulled by the backdrop, by up to this many. */
#define OUTLINE_BLURS 3.0
#define OUTLINE_PULL 0.3
/* The end of a crowded column is blurred over its whole width, of which the nearer half looks the
 * wider. That moves it by up to this many blurs. */
#define FORESHORTENED_PULL 0.1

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

/* Falls from 1 to 0 as `distance` passes `reach`. */
static gdouble nearness(gdouble distance, gdouble reach)
{
  return 1 / (1 + square(square(distance / reach)));
}

static gdouble find_variance(const CtagFitter *fitter, const CtagProbe *probe, const CtagSite *site)
{
  gboolean on_side = site->edge < CTAG_FIRST_END_EDGE;
  gdouble blur = fitter->look.side_blur,
          crowding = nearness(on_side ? MIN(probe->ink, probe->space) : site->clearance,
                              CROWDED_BLURS * blur),
          pull = on_side ? OUTLINE_PULL * nearness(site->clearance, OUTLINE_BLURS * blur)
                         : FORESHORTENED_PULL * crowding;
  return square(usual_spread(fitter)) * (square(OWN_SHARE) + square(CROWDED_SHARE * crowding)) +
         square(pull * blur);
}

void ctag_point_add_errors(const CtagFitter *fitter, guint index, gdouble contrast,
                           CtagEdgePoint *point)
{
  gdouble turn = turn_of(fitter, point),
          variance =
              find_variance(fitter, &fitter->edges.probes[index], &fitter->edges.sites[index]);
  point->bias[CTAG_BIAS_BY_TURN] = (gfloat)turn;
  point->bias[CTAG_BIAS_BY_TURN_SQUARED] = (gfloat)square(turn);
  point->bias[CTAG_BIAS_BY_LEVEL] = logf((gfloat)(contrast / fitter->look.contrast));
  point->variance += (gfloat)variance;
  point->shared_variance += (gfloat)(CTAG_POINTS_ALIKE * variance);
}

void ctag_find_bias_sigmas(const CtagFitter *fitter, gdouble sigma[CTAG_N_POINT_BIASES])
{
  memcpy(sigma, fitter->fit.priors.bias_sigma, sizeof fitter->fit.priors.bias_sigma);
  sigma[CTAG_BIAS_BY_TURN] = SPREAD_BY_TURN * usual_spread(fitter);
  sigma[CTAG_BIAS_BY_TURN_SQUARED] = SPREAD_BY_TURN_SQUARED * usual_spread(fitter);
  sigma[CTAG_BIAS_BY_LEVEL] = SPREAD_BY_LEVEL * usual_spread(fitter);
}
