#include "detect/report.h"

#include "pose/filter.h"

/* A real object's edges stray from its model by up to this, in px and in bar widths. */
#define TOLERATED_PX 0.25
#define TOLERATED_WIDTHS 0.02
/* A finger may hide half of a tag, but not this much. */
#define MIN_SUPPORT 0.3
/* A stripe further than this many widths from its column is not explained by the pose. */
#define STRAY_WIDTHS 0.5
/* A print further than this from the given size is another tag, or on another object. */
#define MAX_SIZE_ERROR 0.045
/* The print's size is estimated only when that cuts the edges' scatter to this share. */
#define RESIZING_GAIN 0.6
/* Below this scatter, in px, a size error cannot be told from the errors of the edges. */
#define RESIZING_EXCESS 0.045
/* Neighbouring probes share part of their error, which the fit takes as independent. */
#define COVARIANCE_FACTOR 3.0

static gboolean stripe_is_astray(const CtagColumnView *view, const CtagStripe *stripe,
                                 gdouble bar_width)
{
  if (!view->in_front)
    return TRUE;
  Vec2 middle = vec2_lerp(vec2_lerp(view->corner[0][0], view->corner[1][1], 0.5),
                          vec2_lerp(view->corner[0][1], view->corner[1][0], 0.5), 0.5);
  Vec2 offset = vec2_sub(stripe->bar.centre, middle);
  gboolean cut = stripe->cut[0] || stripe->cut[1];
  return fabs(vec2_dot(offset, stripe->right)) > STRAY_WIDTHS * bar_width + 0.01 * view->height ||
         (!cut && fabs(vec2_dot(offset, stripe->bar.down)) > 0.06 * view->height + 1);
}

gboolean ctag_fit_explains(const CtagFitter *fitter, const CtagRunPlace *place,
                           const CtagStripe *stripes, guint n)
{
  guint whole = 0, astray = 0;
  for (guint i = 0; i < n; i++) {
    guint column = ctag_place_column(place, i, fitter->shape.n_columns);
    if (!stripes[i].whole || !fitter->shape.columns[column].known)
      continue;
    whole++;
    astray += stripe_is_astray(&fitter->views[column], &stripes[i], fitter->bar_width);
  }
  return 4 * astray <= whole && fitter->support > MIN_SUPPORT &&
         fitter->excess <
             TOLERATED_PX + TOLERATED_WIDTHS * fitter->bar_width + 0.1 * fitter->side_blur;
}

typedef struct {
  CtagFit fit;
  gdouble scale, stretch, rms;
} Choice;

static Choice current_choice(const CtagFitter *fitter)
{
  return (Choice){fitter->fit, fitter->shape.scale, fitter->shape.stretch, fitter->rms};
}

static gboolean refit_from(CtagFitter *fitter, const Choice *choice, gboolean free_size)
{
  fitter->fit = choice->fit;
  fitter->shape.scale = choice->scale;
  fitter->shape.stretch = choice->stretch;
  fitter->free_scale = fitter->free_stretch = free_size;
  return ctag_fitter_refit(fitter);
}

static gdouble scatter(const CtagFitter *fitter)
{
  gdouble sum = 0, weights = 0;
  for (guint i = 0; i < fitter->constraints->len; i++) {
    gdouble weight = 1 / (g_array_index(fitter->sites, CtagSite, i).variance + square(0.1));
    sum += weight * MIN(fabs(g_array_index(fitter->constraints, CtagConstraint, i).residual),
                        1 + 0.03 * fitter->bar_width);
    weights += weight;
  }
  return sum / weights;
}

/* Printers scale pages, so a print may be a little off its tube. Trusting the given size is more
 * precise, so it yields only to clear evidence, such as a step at the seam. */
static gboolean choose_size(CtagFitter *fitter)
{
  Choice given = current_choice(fitter);
  gboolean resized = fitter->free_scale || given.scale != 0 || given.stretch != 0;
  if (resized) {
    given.scale = given.stretch = 0;
    Choice estimated = current_choice(fitter);
    if (!refit_from(fitter, &given, FALSE))
      return FALSE;
    given = current_choice(fitter);
    if (fitter->excess < RESIZING_EXCESS && fabs(estimated.scale) < 0.003)
      return TRUE;
  } else if (fitter->excess < RESIZING_EXCESS) {
    return TRUE;
  }
  gdouble given_scatter = scatter(fitter);
  if (refit_from(fitter, &given, TRUE) && scatter(fitter) < RESIZING_GAIN * given_scatter)
    return fabs(fitter->shape.scale) < MAX_SIZE_ERROR &&
           fabs(fitter->shape.scale + fitter->shape.stretch) < MAX_SIZE_ERROR;
  return refit_from(fitter, &given, FALSE);
}

/* Keeps the tilt that fits better. If both fit, the covariance stretches toward the other. */
static gboolean choose_tilt(CtagFitter *fitter, const Rigid *other_tilt)
{
  CtagConstraint *constraints = (CtagConstraint *)fitter->constraints->data;
  CtagFit other = fitter->fit;
  other.pose = *other_tilt;
  other.extra_sigma[CTAG_STRETCH] = 0;
  if (ctag_fit_pose(fitter->camera, constraints, fitter->constraints->len, 20, &other) &&
      other.cost < fitter->fit.cost - 1) {
    CtagFit worse = fitter->fit;
    fitter->fit = other;
    other = worse;
  }
  gdouble chance = 1 / (1 + exp(fabs(other.cost - fitter->fit.cost) / (2 * COVARIANCE_FACTOR)));
  if (!ctag_fitter_refit(fitter))
    return FALSE;
  gdouble apart[6];
  vec3_store(vec3_sub(rigid_apply(&other.pose, fitter->fit.pivot),
                      rigid_apply(&fitter->fit.pose, fitter->fit.pivot)),
             apart);
  vec3_store(ctag_rotation_difference(other.pose.rotation, fitter->fit.pose.rotation), apart + 3);
  for (guint i = 0; i < 36 && other.cost > 0; i++)
    fitter->fit.covariance[i] += chance * apart[i / 6] * apart[i % 6] / COVARIANCE_FACTOR;
  return TRUE;
}

gboolean ctag_fit_finish(CtagFitter *fitter, const Rigid *other_tilt)
{
  gboolean nominal = fitter->free_stretch;
  if (!ctag_fitter_pass(fitter, CTAG_PASS_DENSE,
                        1.4 + 0.02 * fitter->bar_width + 2 * fitter->excess))
    return FALSE;
  if (nominal)
    return TRUE;
  return choose_size(fitter) && (!other_tilt || choose_tilt(fitter, other_tilt)) &&
         ctag_fitter_lay_out(fitter);
}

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

void ctag_report_columns(const CtagFitter *fitter, const CtagRunPlace *place, guint columns,
                         const CtagStripe *stripes, guint n, gdouble ink_spread,
                         CtagFinding *finding)
{
  const CtagStripe *stripe_of[CTAG_MAX_COLUMNS] = {NULL};
  finding->bar_width = fitter ? fitter->bar_width : 0;
  for (guint i = 0; i < n; i++) {
    if (!stripes[i].whole)
      continue;
    stripe_of[ctag_place_column(place, i, columns)] = &stripes[i];
    finding->bar_width = MAX(finding->bar_width, stripes[i].bar.width);
  }
  for (guint index = 0; index < columns; index++) {
    Vec2 corners[8];
    const CtagStripe *stripe = stripe_of[index];
    if (fitter && ctag_fitter_saw_column(fitter, index) &&
        ctag_fitter_corners(fitter, index, corners)) {
      add_column(finding, index, corners, 0);
    } else if (stripe && !(fitter && fitter->shape.columns[index].known &&
                           stripe_is_astray(&fitter->views[index], stripe, fitter->bar_width))) {
      ctag_stripe_corners(stripe, ink_spread, corners);
      add_column(finding, index, corners, place->turned ? 4 : 0);
    }
  }
  ctag_report_extent(finding);
}

void ctag_report_pose(const CtagFitter *fitter, gboolean nominal, CtagFinding *finding)
{
  const CtagShape *shape = &fitter->shape;
  finding->lock =
      (CtagLock){TRUE,         nominal,        fitter->fit.pose,  ctag_shape_centre(shape),
                 shape->scale, shape->stretch, fitter->side_blur, fitter->end_blur};
  if (nominal)
    return;
  CtagPose *pose = &finding->tag.pose;
  finding->tag.has_pose = TRUE;
  ctag_pose_set_motion(pose, &fitter->fit.pose, shape->base, shape->axis);
  pose->rms = fitter->rms;
  pose->calibrated = fitter->camera->calibrated;
  ctag_fit_covariance_at(&fitter->fit, shape->base, pose->covariance);
  for (guint i = 0; i < 36; i++)
    pose->covariance[i] *= COVARIANCE_FACTOR;
}
