#include "estimate/keyframes.h"

#include "math/linear.h"
#include "math/statistics.h"

/* A view is new after about this much change, which slides edges over enough pixels, shading and
 * lens for their errors to be new too. Smaller steps learn sooner and claim too much. */
#define NEW_DIRECTION 0.25 /* from which the tag is seen, radians */
#define NEW_PLACE 0.25     /* half diagonals of the frame */
#define NEW_SIZE 0.15      /* logarithm */
#define NEW_LEAN 0.5       /* of its axis in the image, radians */
#define NEW_SPEED 0.5      /* half diagonals a second */

/* Equations hold while no value moves further than this; or the lens's, which act almost in
 * proportion, this. Their error is then a few thousandths of a pixel. Views share that error, so
 * one that stands alone has more noise to hide it in, and gets the wider limit for all values. */
#define LINEAR_CHANGE 0.004
#define WIDER_LINEAR_CHANGE 0.01

#define MAX_TERMS (CTAG_N_TERMS * CTAG_MAX_COLUMNS)

CtagViewpoint ctag_viewpoint_new(const CtagSighting *sighting, const CtagSurface *surface,
                                 const CtagOptics *optics)
{
  const CtagStart *start = &sighting->start;
  const CtagFlow *flow = &sighting->flow;
  Vec3 centre = rigid_apply(&start->pose, surface->centre),
       direction = mat3_apply_transposed(start->pose.rotation, vec3_unit(centre)),
       axis = mat3_apply(start->pose.rotation, surface->axis);
  Vec2 speed = {0};
  for (guint i = 0; i < flow->n_columns; i++)
    speed = vec2_step(speed, flow->speed[i][i % 4], 1.0 / flow->n_columns);
  gdouble place = NEW_PLACE * optics->half_diagonal, pace = NEW_SPEED * optics->half_diagonal;
  return (CtagViewpoint){
      {(gfloat)(direction.x / NEW_DIRECTION), (gfloat)(direction.y / NEW_DIRECTION),
       (gfloat)(direction.z / NEW_DIRECTION), (gfloat)(start->pixel.x / place),
       (gfloat)(start->pixel.y / place), (gfloat)(log(start->pixels_per_mm) / NEW_SIZE),
       (gfloat)(axis.x / NEW_LEAN), (gfloat)(axis.y / NEW_LEAN), (gfloat)(speed.x / pace),
       (gfloat)(speed.y / pace)}};
}

static void list_values(const CtagValues *belief, gdouble values[CTAG_N_LASTING + 2])
{
  Vec2 reach = ctag_optics_readout_reach(belief->optics);
  memcpy(values, belief->print.flaws, sizeof belief->print.flaws);
  memcpy(values + CTAG_N_FLAWS, belief->optics->values, sizeof belief->optics->values);
  values[CTAG_N_LASTING] = fabs(reach.x);
  values[CTAG_N_LASTING + 1] = fabs(reach.y);
}

static gboolean make_equations(CtagKeyframe *keyframe, const CtagValues *belief,
                               const CtagResiduals *residuals)
{
  CtagSlopes slopes[CTAG_BY_FLAW + MAX_TERMS + CTAG_N_LASTING];
  gdouble sigma[CTAG_BY_FLAW], to_zero[G_N_ELEMENTS(slopes)];
  guint columns[CTAG_MAX_COLUMNS], n = 0;
  for (; n < CTAG_BY_FLAW && residuals->moves[n]; n++) {
    slopes[n] = ctag_residuals_slopes(residuals, n);
    sigma[n] = ctag_frame_sigma(keyframe->sighting, n);
    to_zero[n] = 0;
  }
  guint n_own = n;
  keyframe->n_columns =
      ctag_residuals_term_slopes(residuals, keyframe->sighting, columns, slopes + n);
  for (guint i = 0; i < keyframe->n_columns; i++) {
    keyframe->columns[i] = (guint8)columns[i];
    for (guint k = 0; k < CTAG_N_TERMS; k++)
      to_zero[n++] = belief->remainder ? -belief->remainder[CTAG_N_TERMS * columns[i] + k] : 0;
  }
  for (guint k = 0; k < CTAG_N_LASTING; k++, n++) {
    slopes[n] = ctag_residuals_slopes(residuals, CTAG_BY_FLAW + k);
    to_zero[n] = -keyframe->made_at[k];
  }
  g_autofree gdouble *storage = g_new(gdouble, CTAG_NORMAL_SIZE(n));
  CtagNormal all = ctag_normal_new(storage, n);
  ctag_normal_add_table(&all, slopes, residuals->values, residuals->weights, residuals->n);
  ctag_normal_add_blocks(&all, &(CtagBlock){"frame", 0, n_own, sigma}, 1);
  ctag_normal_shift(&all, to_zero);
  if (!ctag_normal_eliminate(&all, n_own) || !isfinite(all.cost))
    return FALSE;
  keyframe->equations = ctag_normal_new(g_new(gdouble, CTAG_NORMAL_SIZE(n - n_own)), n - n_own);
  ctag_normal_add_part(&keyframe->equations, &all, NULL, 1);
  return TRUE;
}

CtagKeyframe *ctag_keyframe_new(const CtagSighting *sighting, const CtagValues *belief,
                                gboolean with_terms, CtagFrameFit *fit)
{
  if (!ctag_fit_frame(fit, sighting, belief,
                      with_terms ? CTAG_FIT_TO_LEARN_ALL : CTAG_FIT_TO_LEARN_FLAWS))
    return NULL;
  g_autoptr(CtagKeyframe) keyframe = g_new(CtagKeyframe, 1);
  *keyframe =
      (CtagKeyframe){.sighting = ctag_sighting_ref((CtagSighting *)sighting),
                     .viewpoint = ctag_viewpoint_new(sighting, belief->surface, belief->optics),
                     .through = belief->optics,
                     .rms = fit->rms};
  list_values(belief, keyframe->made_at);
  return make_equations(keyframe, belief, &fit->residuals) ? g_steal_pointer(&keyframe) : NULL;
}

void ctag_keyframe_free(CtagKeyframe *keyframe)
{
  ctag_sighting_unref(keyframe->sighting);
  g_free(keyframe->equations.matrix);
  g_free(keyframe);
}

gboolean ctag_keyframe_is_stale(const CtagKeyframe *keyframe, const CtagValues *belief,
                                gboolean stands_alone)
{
  gdouble now[G_N_ELEMENTS(keyframe->made_at)];
  list_values(belief, now);
  for (guint i = 0; i < G_N_ELEMENTS(now); i++)
    if (fabs(now[i] - keyframe->made_at[i]) >
        (stands_alone || (i >= CTAG_N_FLAWS && i < CTAG_N_FLAWS + CTAG_OPTIC_READOUT_X)
             ? WIDER_LINEAR_CHANGE
             : LINEAR_CHANGE))
      return TRUE;
  return FALSE;
}

/* Adds the equations for the last unknowns, which are what lasts, with the others at `terms`. */
static void add_given_terms(const CtagNormal *from, const gdouble *terms, gdouble weight,
                            CtagNormal *lasting)
{
  CtagNormal tail = *from;
  gsize n_terms = tail.n_eliminated = from->n - CTAG_N_LASTING;
  ctag_normal_add_part(lasting, &tail, NULL, weight);
  for (gsize i = 0; i < from->n && terms; i++) {
    const gdouble *row = from->matrix + i * from->n;
    gdouble pull = ctag_dot(row, terms, MIN(i, n_terms));
    if (i < n_terms)
      lasting->cost += weight * terms[i] * (2 * pull + row[i] * terms[i] - 2 * from->gradient[i]);
    else
      lasting->gradient[i - n_terms] -= weight * pull;
  }
}

void ctag_keyframe_add_lasting(const CtagKeyframe *keyframe, const gdouble *remainder,
                               gdouble weight, CtagNormal *lasting)
{
  gdouble terms[MAX_TERMS];
  for (gsize i = 0; i < keyframe->n_columns && remainder; i++)
    memcpy(terms + CTAG_N_TERMS * i, remainder + (gsize)CTAG_N_TERMS * keyframe->columns[i],
           CTAG_N_TERMS * sizeof *terms);
  add_given_terms(&keyframe->equations, remainder ? terms : NULL, weight, lasting);
}

void ctag_keyframes_init(CtagKeyframes *keyframes, guint n_terms)
{
  gsize size = CTAG_NORMAL_SIZE(n_terms + CTAG_N_LASTING);
  *keyframes =
      (CtagKeyframes){.n_terms = n_terms,
                      .sum = ctag_normal_new(g_new(gdouble, size), n_terms + CTAG_N_LASTING),
                      .bytes = size * sizeof(gdouble)};
}

void ctag_keyframes_clear(CtagKeyframes *keyframes)
{
  for (guint i = 0; i < keyframes->n; i++)
    ctag_keyframe_free(keyframes->items[i]);
  g_free(keyframes->sum.matrix);
}

static void add_to_sum(CtagKeyframes *keyframes, const CtagKeyframe *keyframe, gdouble weight)
{
  guint index[MAX_TERMS + CTAG_N_LASTING], n = 0;
  for (guint i = 0; i < keyframe->n_columns; i++)
    for (guint k = 0; k < CTAG_N_TERMS; k++)
      index[n++] = CTAG_N_TERMS * keyframe->columns[i] + k;
  for (guint k = 0; k < CTAG_N_LASTING; k++)
    index[n++] = keyframes->n_terms + k;
  ctag_normal_add_part(&keyframes->sum, &keyframe->equations, index, weight);
}

static gsize size_of(const CtagKeyframe *keyframe)
{
  return sizeof *keyframe + CTAG_NORMAL_SIZE(keyframe->equations.n) * sizeof(gdouble) +
         g_atomic_rc_box_get_size(keyframe->sighting);
}

void ctag_keyframes_insert(CtagKeyframes *keyframes, guint index, CtagKeyframe *keyframe)
{
  for (guint i = keyframes->n++; i > index; i--)
    keyframes->items[i] = keyframes->items[i - 1];
  keyframes->items[index] = keyframe;
  keyframes->bytes += size_of(keyframe);
  add_to_sum(keyframes, keyframe, 1);
}

void ctag_keyframes_remove(CtagKeyframes *keyframes, guint index)
{
  CtagKeyframe *keyframe = keyframes->items[index];
  keyframes->bytes -= size_of(keyframe);
  if (--keyframes->n > 0)
    add_to_sum(keyframes, keyframe, -1);
  else
    keyframes->sum = ctag_normal_new(keyframes->sum.matrix, keyframes->sum.n);
  for (guint i = index; i < keyframes->n; i++)
    keyframes->items[i] = keyframes->items[i + 1];
  ctag_keyframe_free(keyframe);
}

void ctag_keyframes_loosen(CtagKeyframes *keyframes, guint index, gdouble slack)
{
  CtagKeyframe *keyframe = keyframes->items[index];
  if (keyframe->focal_slack > 0 || slack == 0)
    return;
  keyframe->focal_slack = slack;
  add_to_sum(keyframes, keyframe, -1);
  ctag_normal_loosen(&keyframe->equations, keyframe->equations.n - CTAG_N_OPTICS + CTAG_OPTIC_FOCAL,
                     slack);
  add_to_sum(keyframes, keyframe, 1);
}

gdouble ctag_keyframes_find_nearest(const CtagKeyframes *keyframes, const CtagViewpoint *viewpoint,
                                    guint *index)
{
  gdouble least = INFINITY;
  *index = 0;
  for (guint i = 0; i < keyframes->n; i++) {
    gdouble distance2 = 0;
    for (guint k = 0; k < G_N_ELEMENTS(viewpoint->values); k++)
      distance2 += square(viewpoint->values[k] - keyframes->items[i]->viewpoint.values[k]);
    if (distance2 < least) {
      least = distance2;
      *index = i;
    }
  }
  return least;
}

CtagNormal ctag_keyframes_lasting(const CtagKeyframes *keyframes, const gdouble *remainder,
                                  gdouble storage[CTAG_NORMAL_SIZE(CTAG_N_LASTING)])
{
  CtagNormal lasting = ctag_normal_new(storage, CTAG_N_LASTING);
  add_given_terms(&keyframes->sum, remainder, 1, &lasting);
  return lasting;
}

gdouble ctag_temper_weight(guint n_keyframes)
{
  return ctag_correlated_weight(n_keyframes, CTAG_COMMON_SHARE);
}

void ctag_temper(CtagNormal *sum, guint n_keyframes)
{
  ctag_normal_scale(sum, ctag_temper_weight(n_keyframes));
}

gdouble ctag_temper_glimpse(guint n_keyframes)
{
  return MAX(ctag_temper_weight(n_keyframes) / ctag_temper_weight(CTAG_USUAL_KEYFRAMES), 1);
}
