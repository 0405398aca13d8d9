/* The one least-squares solver: normal equations over blocks of unknowns, and a damped descent.
 *
 * A problem adds its residuals and priors to a CtagNormal. Eliminating the leading unknowns leaves
 * the equations of the rest with those marginalised out; eliminating all of them solves it. */
#pragma once

#include <glib.h>
#include <math.h>

/* For a step x the cost is `cost` - 2 gradient . x + x . matrix x. The caller owns the memory. */
typedef struct {
  guint n;
  gdouble *matrix;   /* n by n, row-major; only the lower triangle counts */
  gdouble *gradient; /* points downhill */
  gdouble cost;      /* like a chi-square */
  guint n_eliminated;
} CtagNormal;

/* The doubles that the equations of n unknowns take. */
#define CTAG_NORMAL_SIZE(n) ((gsize)(n) * ((n) + 1))

/* Values of a block's `sigma` that are no prior. */
#define CTAG_FIXED 0.0
#define CTAG_FREE INFINITY

/* Unknowns that belong together, with what is believed of them beforehand. */
typedef struct {
  const gchar *name;
  guint first, size;
  const gdouble *sigma;  /* of each one's prior, or CTAG_FIXED or CTAG_FREE; NULL frees them all */
  const gdouble *offset; /* each one's present value less its prior's mean; NULL for zeros */
} CtagBlock;

/* Empty equations in `storage`, which has room for CTAG_NORMAL_SIZE(n). */
CtagNormal ctag_normal_new(gdouble *storage, guint n);
CtagNormal ctag_normal_copy(gdouble *storage, const CtagNormal *normal);

/* Adds a residual, which is a prediction less its measurement, with its `slopes` by all unknowns.
 */
void ctag_normal_add_row(CtagNormal *normal, const gdouble *slopes, gdouble residual,
                         gdouble weight);

/* The same for a residual that depends only on the `n` distinct unknowns in `index`. */
void ctag_normal_add_sparse(CtagNormal *normal, const guint *index, const gdouble *slopes, guint n,
                            gdouble residual, gdouble weight);

/* One unknown's slopes in many residuals, of which only those from `first` to before `end` depend
 * on it. */
typedef struct {
  const gdouble *slopes;
  guint first, end;
} CtagSlopes;

/* Adds `n` residuals at once, given the slopes of each unknown. */
void ctag_normal_add_table(CtagNormal *normal, const CtagSlopes *unknowns, const gdouble *residuals,
                           const gdouble *weights, guint n);

/* The fast path, for many residuals in a few well-conditioned unknowns: single precision, four
 * unknowns at a time. It adds nothing to the cost. */
#define CTAG_PACKED_UNKNOWNS 12
typedef gfloat CtagFloat4 __attribute__((vector_size(16), aligned(4)));
typedef struct {
  CtagFloat4 slopes[CTAG_PACKED_UNKNOWNS / 4];
  gfloat residual, weight;
} CtagPackedRow;
void ctag_normal_add_packed(CtagNormal *normal, const CtagPackedRow *rows, guint n);

/* Adds `weight` times the equations of the unknowns that `part` has not eliminated. The first of
 * those is unknown index[0] here, and so on; a NULL `index` counts from 0. */
void ctag_normal_add_part(CtagNormal *normal, const CtagNormal *part, const guint *index,
                          gdouble weight);

/* The equations of the `n` unknowns in `index`, which rises, with all others held where they are.
 */
CtagNormal ctag_normal_select(gdouble *storage, const CtagNormal *normal, const guint *index,
                              guint n);

void ctag_normal_scale(CtagNormal *normal, gdouble weight);

/* Makes the equations refer to the values that lie `step` from the present ones. */
void ctag_normal_shift(CtagNormal *normal, const gdouble *step);

/* Lets the value of one unknown that the equations speak of differ from its own by about `sigma`.
 * Returns what that freedom adds to -2 ln of their chance. */
gdouble ctag_normal_loosen(CtagNormal *normal, guint unknown, gdouble sigma);

/* Adds the blocks' priors, after all residuals. A fixed unknown steps to its prior's mean. */
void ctag_normal_add_blocks(CtagNormal *normal, const CtagBlock *blocks, guint n_blocks);

/* Raises the diagonal by a share of itself. An unknown that is in no equation will stay put. */
void ctag_normal_damp(CtagNormal *normal, gdouble damping);

/* Eliminates the unknowns before `count`, and lowers the cost by what they can gain. FALSE when
 * the equations do not determine them. */
gboolean ctag_normal_eliminate(CtagNormal *normal, guint count);

/* Fills in the eliminated unknowns' part of `step`, given the rest of it. */
void ctag_normal_substitute(const CtagNormal *normal, gdouble *step);

/* Eliminates every unknown and gives the best step. */
gboolean ctag_normal_solve(CtagNormal *normal, gdouble *step);

/* The natural logarithm of the determinant of the eliminated unknowns' matrix. */
gdouble ctag_normal_log_determinant(const CtagNormal *normal);

/* The covariance, `size` by `size`, of some eliminated unknowns: marginal over all that are
 * eliminated, and given the rest. */
void ctag_normal_covariance(const CtagNormal *normal, guint first, guint size, gdouble *covariance);

/* How each eliminated unknown's best value changes with the remaining unknown `other`. */
void ctag_normal_sensitivity(const CtagNormal *normal, guint other, gdouble *change);

/* Levenberg-Marquardt. The problem holds its present values and a trial. */
typedef struct {
  /* Makes a trial by one damped step from the present values. Returns the gain in cost that it
   * expects, or a negative number when the equations are singular. */
  gdouble (*propose)(gpointer data, gdouble damping);
  gdouble (*evaluate)(gpointer data); /* the trial's cost; INFINITY when it has none */
  void (*accept)(gpointer data);      /* makes the trial the present values */
  gpointer data;
  guint max_trials;
  gdouble first_damping;
  gdouble least_gain, least_share; /* a step must promise this much, and this share of the cost */
  gdouble cost_to_beat;            /* it gives up when it will clearly end above; 0 for never */
} CtagDescent;

/* Lowers `cost`, that of the present values. FALSE when no damping makes the equations regular. */
gboolean ctag_descend(const CtagDescent *descent, gdouble *cost);

/* The factor by which the Cauchy loss of scale `sigmas` lowers the weight of a residual. */
static inline gdouble ctag_cauchy_weight(gdouble chi2, gdouble sigmas)
{
  return sigmas * sigmas / (sigmas * sigmas + chi2);
}

static inline gdouble ctag_cauchy_cost(gdouble chi2, gdouble sigmas)
{
  return sigmas * sigmas * log1p(chi2 / (sigmas * sigmas));
}
