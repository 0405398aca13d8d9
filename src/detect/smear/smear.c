#include "detect/smear/smear.h"

#include "detect/decode/verdict.h"
#include "detect/smear/gaps.h"
#include "detect/smear/report.h"
#include "detect/smear/seek.h"

/* The priors of one frame's fit. Wider ones follow worse predictions, and stray more often. */
#define TURN_SIGMA 0.15
#define WARP_SIGMA 0.02
#define SPREAD_SIGMA 0.4 /* px */
#define SWEEP_SIGMA 1.5  /* px */
#define SWEEP_TURN_SIGMA 0.015
#define SWEEP_ROLL_SIGMA 0.04
#define USUAL_DEFOCUS 1.0 /* px^2 */
#define DEFOCUS_SIGMA 3.0

/* The exposures to try while it is unknown, as shares of the time between frames. */
static const gdouble exposure_guesses[] = {0.7, 0.3};

/* The patch is sampled again, and the outliers judged anew, after each round. */
#define MAX_ROUNDS 4
#define FIRST_TRIALS 3
#define LATER_TRIALS 4
/* A round that leaves more than this share of the noise is the last. */
#define SETTLED_NOISE 0.7
/* So is one that leaves less than this many times the last frame's. */
#define USUAL_NOISE 1.3
/* The misfit as a share of the signal: above which a first round is given up, and a last refused.
 */
#define HOPELESS_MISFIT 0.4
#define MOST_MISFIT 0.1
/* A tag that is right where it was expected may misfit this much, as in a starved codec. */
#define MOST_MISFIT_IN_PLACE 0.2
/* It is then within so many bar widths, and was seen at most so many frames ago. */
#define IN_PLACE_WIDTHS 0.5
#define IN_PLACE_FRAMES 2.5
/* Light and tone can mimic any smooth backdrop, so the tag must have kept its contrast: to this
 * factor downward, and to its square upward, since probes find less in a smear than there is. */
#define CONTRAST_CHANGE 1.5
/* A place that correlates less is not worth a fit. */
#define LEAST_CORRELATION 0.55
/* The fit can slide and tilt until two columns of another tag seem right, so it takes three to keep
 * a name, and this much evidence from them. */
#define LEAST_COLUMNS 3
#define LEAST_SCORE 5.0
/* A gap is sought from where the name has it, so one in the other half goes unread and refutes
 * nothing. Each unread column that faces the camera by this cosine must be made up for. */
#define READABLE_FACING 0.7
#define UNREAD_SCORE 2.5

/* One tag in one frame. It is too large for a thread's stack. */
typedef struct {
  const CtagSettings *settings;
  const CtagCamera *camera;
  CtagLuma *luma;
  const CtagPrediction *prediction;
  CtagSurface surface;
  CtagMovingTag predicted;
  CtagSmearMatch match;
} Hold;

static gboolean predict_motion(Hold *hold)
{
  const CtagPrediction *prediction = hold->prediction;
  const CtagLock *lock = &prediction->lock;
  ctag_surface_init_any(&hold->surface, hold->settings, prediction->id, lock->stand_in);
  CtagMovingTag *moving = &hold->predicted;
  *moving = (CtagMovingTag){.placement = {.camera = hold->camera,
                                          .surface = &hold->surface,
                                          .print = lock->print,
                                          .pose = lock->pose},
                            .velocity = lock->velocity};
  moving->values[CTAG_SMEAR_DEFOCUS] =
      ctag_exposure_is_known(&prediction->exposure) ? prediction->exposure.defocus : USUAL_DEFOCUS;
  ctag_placement_set_velocity(&moving->placement, &lock->velocity);
  CtagLayout layout;
  if (ctag_surface_is_wound(&hold->surface) || !ctag_lay_out(&moving->placement, &layout))
    return FALSE;
  ctag_placement_fix_column(&moving->placement, layout.widest);
  return TRUE;
}

static void set_priors(CtagSmearMatch *match, const CtagPrediction *prediction,
                       const CtagMovingTag *moving)
{
  gdouble *sigma = match->sigma;
  memcpy(match->mean, moving->values, sizeof moving->values);
  for (guint i = 0; i < 3; i++) {
    sigma[CTAG_SMEAR_POSE + i] = CTAG_FREE;
    sigma[CTAG_SMEAR_POSE + 3 + i] = TURN_SIGMA;
  }
  sigma[CTAG_SMEAR_STRETCH] = sigma[CTAG_SMEAR_SHEAR] = WARP_SIGMA;
  sigma[CTAG_SMEAR_PRINT_SCALE] = ctag_home_made_flaws[CTAG_FLAW_SCALE];
  sigma[CTAG_SMEAR_PRINT_SKEW] = ctag_home_made_flaws[CTAG_FLAW_SKEW];
  sigma[CTAG_SMEAR_SIDE_SPREAD] = sigma[CTAG_SMEAR_END_SPREAD] = SPREAD_SIGMA;
  sigma[CTAG_SMEAR_EXPOSURE] = ctag_exposure_is_known(&prediction->exposure)
                                   ? sqrt(prediction->exposure.variance)
                                   : CTAG_UNKNOWN_EXPOSURE * prediction->interval;
  sigma[CTAG_SMEAR_SWEEP_X] = sigma[CTAG_SMEAR_SWEEP_Y] = SWEEP_SIGMA;
  sigma[CTAG_SMEAR_SWEEP_TURN] = sigma[CTAG_SMEAR_SWEEP_GROWTH] = SWEEP_TURN_SIGMA;
  sigma[CTAG_SMEAR_SWEEP_ROLL] = sigma[CTAG_SMEAR_SWEEP_TILT] = SWEEP_ROLL_SIGMA;
  sigma[CTAG_SMEAR_DEFOCUS] = DEFOCUS_SIGMA;
}

/* A tag that is found ahead of its prediction went faster than was thought. The sweep stays. */
static void correct_velocity(const Hold *hold, CtagMovingTag *moving)
{
  Vec3 centre = ctag_fixed_point_as_read(&moving->placement), sight = vec3_unit(centre),
       jacobian[2];
  Vec3 ahead = vec3_sub(centre, ctag_fixed_point_as_read(&hold->predicted.placement));
  Vec3 change =
      vec3_sub(vec3_step(hold->predicted.velocity.linear, ahead, 1 / hold->prediction->age),
               moving->velocity.linear);
  Vec2 pixel;
  if (!ctag_camera_to_pixel(moving->placement.camera, centre, &pixel, jacobian))
    return;
  /* Depth is the least sure, so only the change across the line of sight is taken. */
  change = vec3_step(change, sight, -vec3_dot(change, sight));
  moving->velocity.linear = vec3_add(moving->velocity.linear, change);
  for (guint i = 0; i < 2; i++)
    moving->values[CTAG_SMEAR_SWEEP_X + i] -=
        moving->values[CTAG_SMEAR_EXPOSURE] * vec3_dot(jacobian[i], change);
}

/* A wide search meets many other patterns, so what it finds must prove more. */
static gboolean is_in_place(const Hold *hold)
{
  const CtagPlacement *expected = &hold->predicted.placement;
  Vec3 then = ctag_fixed_point_as_read(expected),
       now = ctag_fixed_point_as_read(&hold->match.best->moving.placement);
  gdouble width = vec3_length(ctag_placement_at(expected, expected->fixed_column, 0.5, 0.5).by_s);
  return fabs(hold->prediction->age) < IN_PLACE_FRAMES * hold->prediction->interval &&
         vec3_length(vec3_cross(now, vec3_unit(then))) < IN_PLACE_WIDTHS * width;
}

static gboolean settle(Hold *hold, CtagMovingTag moving, CtagLighting lighting)
{
  CtagSmearMatch *match = &hold->match;
  set_priors(match, hold->prediction, &moving);
  memcpy(moving.values + CTAG_SMEAR_SIDE_SPREAD, lighting.spread, sizeof lighting.spread);
  gdouble last_frame = lighting.noise, last_round = INFINITY;
  for (guint round = 0; round < MAX_ROUNDS; round++) {
    if (!ctag_smear_match(match, hold->luma, &moving, &lighting,
                          round ? LATER_TRIALS : FIRST_TRIALS) ||
        match->misfit > HOPELESS_MISFIT * match->signal)
      return FALSE;
    if (match->noise > SETTLED_NOISE * last_round || match->noise < USUAL_NOISE * last_frame)
      break;
    lighting = ctag_smear_lighting(match);
    last_round = lighting.noise;
    moving = match->best->moving;
    correct_velocity(hold, &moving);
  }
  gdouble contrast = ctag_smear_contrast(match) / hold->prediction->lock.look.contrast;
  return contrast > 1 / CONTRAST_CHANGE && contrast < square(CONTRAST_CHANGE) &&
         match->misfit < (is_in_place(hold) ? MOST_MISFIT_IN_PLACE : MOST_MISFIT) * match->signal;
}

static gdouble least_score(const CtagFigure *figure, const CtagReading *readings)
{
  guint unread = 0;
  for (guint i = 0; i < figure->n_columns; i++)
    unread +=
        figure->columns[i].facing > READABLE_FACING && !readings[figure->columns[i].index].seen;
  return LEAST_SCORE + UNREAD_SCORE * unread;
}

/* Reads the gaps afresh, and reports the tag if they are its own. */
static gboolean conclude(const Hold *hold, CtagFinding *finding)
{
  const CtagSmearMatch *match = &hold->match;
  const gdouble *values = match->best->moving.values;
  guint id = hold->prediction->id;
  CtagReading readings[CTAG_MAX_COLUMNS];
  ctag_smear_read_gaps(match, readings);
  CtagLastSeen last_seen = ctag_prediction_last_seen(hold->prediction);
  CtagVerdict verdict = ctag_judge(hold->settings, readings,
                                   &(CtagExpectation){.last_seen = &last_seen,
                                                      .place = &(CtagRunPlace){.id = id},
                                                      .place_is_tracked = is_in_place(hold)});
  const CtagRunPlace *place = &verdict.match.place;
  CtagExposure exposure = {.seconds = fabs(values[CTAG_SMEAR_EXPOSURE]),
                           .defocus = values[CTAG_SMEAR_DEFOCUS]};
  if (!verdict.named || verdict.match.n_whole < LEAST_COLUMNS ||
      verdict.match.score < least_score(&match->best->figure, readings) || place->id != id ||
      place->column != 0 || place->turned ||
      !ctag_smear_covariance(match, CTAG_SMEAR_EXPOSURE, 1, &exposure.variance) ||
      !ctag_smear_report(match, readings, &hold->prediction->lock, finding))
    return FALSE;
  finding->exposure = exposure;
  ctag_finding_name(finding, id, &verdict);
  return TRUE;
}

gboolean ctag_smear_hold(const CtagSettings *settings, const CtagCamera *camera, CtagLuma *luma,
                         const CtagPrediction *prediction, CtagFinding *finding)
{
  g_autofree Hold *hold = g_new(Hold, 1);
  hold->settings = settings;
  hold->camera = camera;
  hold->luma = luma;
  hold->prediction = prediction;
  if (!predict_motion(hold))
    return FALSE;
  gboolean known = ctag_exposure_is_known(&prediction->exposure),
           speed_known = vec3_length(prediction->lock.velocity.linear) > 0;
  for (guint seeking = !speed_known; seeking < (prediction->may_stray ? 2 : 1); seeking++) {
    for (guint i = 0; i < (known ? 1 : G_N_ELEMENTS(exposure_guesses)); i++) {
      CtagMovingTag moving = hold->predicted;
      moving.values[CTAG_SMEAR_EXPOSURE] =
          known ? prediction->exposure.seconds : exposure_guesses[i] * prediction->interval;
      gdouble correlation = seeking ? ctag_smear_seek(luma, prediction->age, &moving) : 1;
      if (correlation > LEAST_CORRELATION &&
          settle(hold, moving, seeking ? (CtagLighting){0} : prediction->lock.lighting) &&
          conclude(hold, finding))
        return TRUE;
    }
  }
  return FALSE;
}
