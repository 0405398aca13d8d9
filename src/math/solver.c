#include "math/solver.h"

#include "math/linear.h"

/* Sums in single precision get this share on their diagonal, which keeps their rounding harmless.
 */
#define PACKED_ROUNDING 1e-6

/* Damping, as a share of the diagonal: after a failed step, and the most that is worth a try. */
#define LEAST_RETRY_DAMPING 2e-3
#define MOST_DAMPING 1e4
#define DAMPING_RISE 20
#define DAMPING_FALL 10
/* A descent is hopeless when this many steps like its last would not beat the given cost. */
#define HOPELESS_STEPS 6

/* Scratch memory of up to this many doubles is on the stack. */
#define SMALL_SCRATCH 256

static inline gdouble *row_of(const CtagNormal *normal, gsize row)
{
  return normal->matrix + row * normal->n;
}

CtagNormal ctag_normal_new(gdouble *storage, guint n)
{
  if (n > 0)
    memset(storage, 0, CTAG_NORMAL_SIZE(n) * sizeof *storage);
  return (CtagNormal){n, storage, n > 0 ? storage + (gsize)n * n : storage};
}

CtagNormal ctag_normal_copy(gdouble *storage, const CtagNormal *normal)
{
  gsize n = normal->n;
  if (n == 0)
    return *normal;
  memcpy(storage, normal->matrix, n * n * sizeof *storage);
  memcpy(storage + n * n, normal->gradient, n * sizeof *storage);
  return (CtagNormal){normal->n, storage, storage + n * n, normal->cost, normal->n_eliminated};
}

void ctag_normal_add_row(CtagNormal *normal, const gdouble *slopes, gdouble residual,
                         gdouble weight)
{
  for (gsize i = 0; i < normal->n; i++) {
    gdouble weighted = weight * slopes[i], *restrict row = row_of(normal, i);
    if (weighted == 0)
      continue;
    for (gsize j = 0; j <= i; j++)
      row[j] += weighted * slopes[j];
    normal->gradient[i] -= weighted * residual;
  }
  normal->cost += weight * residual * residual;
}

static inline gdouble *entry(const CtagNormal *normal, gsize a, gsize b)
{
  return row_of(normal, MAX(a, b)) + MIN(a, b);
}

void ctag_normal_add_sparse(CtagNormal *normal, const guint *index, const gdouble *slopes, guint n,
                            gdouble residual, gdouble weight)
{
  for (guint i = 0; i < n; i++) {
    gdouble weighted = weight * slopes[i];
    for (guint j = 0; j <= i; j++)
      *entry(normal, index[i], index[j]) += weighted * slopes[j];
    normal->gradient[index[i]] -= weighted * residual;
  }
  normal->cost += weight * residual * residual;
}

typedef gdouble Double2 __attribute__((vector_size(16), aligned(8)));

static inline Double2 load_two(const gdouble *values)
{
  return (Double2){values[0], values[1]};
}

static gboolean four_cover(const CtagSlopes *others, CtagSlopes own)
{
  gboolean cover = TRUE;
  for (guint k = 0; k < 4; k++)
    cover &= others[k].first <= own.first && others[k].end >= own.end;
  return cover;
}

/* Adds four dot products that share their first factor, which is then loaded once for all. */
static void add_four_dots(const gdouble *weighted, const CtagSlopes *others, CtagSlopes own,
                          gdouble sums[4])
{
  Double2 pairs[4] = {0};
  gsize i = own.first;
  for (; i + 2 <= own.end; i += 2)
    for (guint k = 0; k < 4; k++)
      pairs[k] += load_two(weighted + i) * load_two(others[k].slopes + i);
  for (guint k = 0; k < 4; k++)
    sums[k] += pairs[k][0] + pairs[k][1] + (i < own.end ? weighted[i] * others[k].slopes[i] : 0);
}

void ctag_normal_add_table(CtagNormal *normal, const CtagSlopes *unknowns, const gdouble *residuals,
                           const gdouble *weights, guint n)
{
  gdouble small[SMALL_SCRATCH];
  g_autofree gdouble *large = n > G_N_ELEMENTS(small) ? g_new(gdouble, n) : NULL;
  gdouble *restrict weighted = large ? large : small;
  for (guint i = 0; i < normal->n; i++) {
    CtagSlopes own = unknowns[i];
    for (gsize k = own.first; k < own.end; k++)
      weighted[k] = weights[k] * own.slopes[k];
    for (guint j = 0; j <= i && own.first < own.end; j++) {
      if (j + 3 <= i && four_cover(unknowns + j, own)) {
        add_four_dots(weighted, unknowns + j, own, row_of(normal, i) + j);
        j += 3;
        continue;
      }
      guint first = MAX(own.first, unknowns[j].first), end = MIN(own.end, unknowns[j].end);
      if (first < end)
        row_of(normal, i)[j] += ctag_dot(weighted + first, unknowns[j].slopes + first, end - first);
    }
    normal->gradient[i] -=
        ctag_dot(weighted + own.first, residuals + own.first, own.end - own.first);
  }
  for (gsize k = 0; k < n; k++)
    normal->cost += weights[k] * residuals[k] * residuals[k];
}

void ctag_normal_add_packed(CtagNormal *normal, const CtagPackedRow *rows, guint n)
{
  enum { N = CTAG_PACKED_UNKNOWNS, VECTORS = N / 4 };
  /* Row N is the gradient. Only the vectors on and below the diagonal are summed. */
  CtagFloat4 sums[N + 1][VECTORS] = {0};
  for (const CtagPackedRow *row = rows; row < rows + n; row++) {
    CtagFloat4 weighted[VECTORS];
    for (guint v = 0; v < VECTORS; v++) {
      weighted[v] = row->weight * row->slopes[v];
      sums[N][v] -= row->residual * weighted[v];
    }
#pragma GCC unroll 12
    for (guint r = 0; r < N; r++)
#pragma GCC unroll 3
      for (guint v = 0; v <= r / 4; v++)
        sums[r][v] += row->slopes[r / 4][r % 4] * weighted[v];
  }
  for (guint r = 0; r < MIN(normal->n, N); r++) {
    for (guint c = 0; c <= r; c++)
      row_of(normal, r)[c] += sums[r][c / 4][c % 4] * (c == r ? 1 + PACKED_ROUNDING : 1);
    normal->gradient[r] += sums[N][r / 4][r % 4];
  }
}

void ctag_normal_add_part(CtagNormal *normal, const CtagNormal *part, const guint *index,
                          gdouble weight)
{
  guint first = part->n_eliminated;
  for (guint i = 0; i < part->n - first; i++) {
    const gdouble *from = row_of(part, first + i) + first;
    guint row = index ? index[i] : i;
    for (guint j = 0; j <= i; j++)
      *entry(normal, row, index ? index[j] : j) += weight * from[j];
    normal->gradient[row] += weight * part->gradient[first + i];
  }
  normal->cost += weight * part->cost;
}

CtagNormal ctag_normal_select(gdouble *storage, const CtagNormal *normal, const guint *index,
                              guint n)
{
  CtagNormal some = {n, storage, storage + (gsize)n * n, normal->cost};
  for (guint i = 0; i < n; i++) {
    for (guint j = 0; j <= i; j++)
      row_of(&some, i)[j] = row_of(normal, index[i])[index[j]];
    some.gradient[i] = normal->gradient[index[i]];
  }
  return some;
}

static void shift_one(CtagNormal *normal, gsize unknown, gdouble step)
{
  if (step == 0)
    return;
  normal->cost += step * (step * *entry(normal, unknown, unknown) - 2 * normal->gradient[unknown]);
  for (gsize i = 0; i < normal->n; i++)
    normal->gradient[i] -= step * *entry(normal, i, unknown);
}

void ctag_normal_shift(CtagNormal *normal, const gdouble *step)
{
  for (gsize i = 0; i < normal->n; i++)
    shift_one(normal, i, step[i]);
}

/* Cuts an unknown off from the others. It is so stiff that damping aside it takes just `step`. */
static void fix_unknown(CtagNormal *normal, gsize unknown, gdouble step)
{
  static const gdouble stiffness = 0x1p+60;
  shift_one(normal, unknown, step);
  for (gsize i = 0; i < normal->n; i++)
    *entry(normal, i, unknown) = 0;
  /* Without a step there is nothing for the cost to lose to rounding. */
  *entry(normal, unknown, unknown) = step == 0 ? stiffness : 1;
  normal->gradient[unknown] = step;
  normal->cost += step * step;
}

void ctag_normal_add_blocks(CtagNormal *normal, const CtagBlock *blocks, guint n_blocks)
{
  for (const CtagBlock *block = blocks; block < blocks + n_blocks; block++) {
    for (guint i = 0; i < block->size && block->sigma; i++) {
      guint unknown = block->first + i;
      gdouble sigma = block->sigma[i], offset = block->offset ? block->offset[i] : 0;
      if (sigma == CTAG_FIXED)
        fix_unknown(normal, unknown, -offset);
      else
        ctag_normal_add_sparse(normal, &unknown, &(gdouble){1}, 1, offset, 1 / (sigma * sigma));
    }
  }
}

void ctag_normal_damp(CtagNormal *normal, gdouble damping)
{
  for (gsize i = normal->n_eliminated; i < normal->n; i++) {
    gdouble *diagonal = entry(normal, i, i);
    *diagonal = *diagonal > 0 ? *diagonal * (1 + damping) : 1;
  }
}

/* A Cholesky factorisation that stops part of the way. The eliminated columns then hold the
 * factor, the rest the Schur complement, and the gradient has been substituted forward. */
gboolean ctag_normal_eliminate(CtagNormal *normal, guint count)
{
  gsize from = normal->n_eliminated, n = normal->n;
  for (gsize j = from; j < count; j++) {
    gdouble *pivot_row = row_of(normal, j);
    gdouble pivot = pivot_row[j] - ctag_dot(pivot_row + from, pivot_row + from, j - from);
    if (!(pivot > 0 && isfinite(pivot)))
      return FALSE;
    pivot_row[j] = sqrt(pivot);
    gdouble per_pivot = 1 / pivot_row[j], *gradient = normal->gradient;
    for (gsize i = j + 1; i < n; i++) {
      gdouble *row = row_of(normal, i);
      row[j] = (row[j] - ctag_dot(row + from, pivot_row + from, j - from)) * per_pivot;
    }
    gradient[j] = (gradient[j] - ctag_dot(pivot_row + from, gradient + from, j - from)) * per_pivot;
    normal->cost -= gradient[j] * gradient[j];
  }
  for (gsize i = count; i < n; i++) {
    gdouble *row = row_of(normal, i);
    for (gsize j = count; j <= i; j++)
      row[j] -= ctag_dot(row + from, row_of(normal, j) + from, count - from);
    normal->gradient[i] -= ctag_dot(row + from, normal->gradient + from, count - from);
  }
  normal->n_eliminated = count;
  return TRUE;
}

static void substitute_backward(const CtagNormal *normal, gdouble *restrict values)
{
  for (gsize i = normal->n_eliminated; i-- > 0;) {
    const gdouble *row = row_of(normal, i);
    gdouble value = values[i] /= row[i];
    for (gsize k = 0; k < i; k++)
      values[k] -= row[k] * value;
  }
}

void ctag_normal_substitute(const CtagNormal *normal, gdouble *step)
{
  gsize count = normal->n_eliminated;
  for (gsize k = 0; k < count; k++)
    step[k] = normal->gradient[k];
  for (gsize i = count; i < normal->n; i++)
    for (gsize k = 0; k < count; k++)
      step[k] -= row_of(normal, i)[k] * step[i];
  substitute_backward(normal, step);
}

gboolean ctag_normal_solve(CtagNormal *normal, gdouble *step)
{
  if (!ctag_normal_eliminate(normal, normal->n))
    return FALSE;
  ctag_normal_substitute(normal, step);
  return TRUE;
}

gdouble ctag_normal_log_determinant(const CtagNormal *normal)
{
  /* One logarithm serves many factors. */
  gdouble sum = 0, product = 1;
  for (gsize i = 0; i < normal->n_eliminated; i++) {
    product *= *entry(normal, i, i);
    if (product > 1e100 || product < 1e-100) {
      sum += log(product);
      product = 1;
    }
  }
  return 2 * (sum + log(product));
}

void ctag_normal_covariance(const CtagNormal *normal, guint first, guint size, gdouble *covariance)
{
  /* Each row of `inverse` is a column of the factor's inverse, which is zero before the diagonal.
   */
  gsize n = normal->n_eliminated - first;
  gdouble small[SMALL_SCRATCH];
  g_autofree gdouble *large = size * n > G_N_ELEMENTS(small) ? g_new(gdouble, size * n) : NULL;
  gdouble *inverse = large ? large : small;
  g_assert(size <= n);
  for (gsize c = 0; c < size; c++) {
    gdouble *column = inverse + c * n;
    for (gsize i = c; i < n; i++) {
      const gdouble *row = row_of(normal, first + i) + first;
      column[i] = ((i == c) - ctag_dot(row + c, column + c, i - c)) / row[i];
    }
    for (gsize other = 0; other <= c; other++)
      covariance[c * size + other] = covariance[other * size + c] =
          ctag_dot(column + c, inverse + other * n + c, n - c);
  }
}

void ctag_normal_sensitivity(const CtagNormal *normal, guint other, gdouble *change)
{
  for (gsize k = 0; k < normal->n_eliminated; k++)
    change[k] = -row_of(normal, other)[k];
  substitute_backward(normal, change);
}

gboolean ctag_descend(const CtagDescent *descent, gdouble *cost)
{
  gdouble damping = descent->first_damping;
  for (guint i = 0; i < descent->max_trials; i++) {
    gdouble gain = descent->propose(descent->data, damping);
    if (i > 0 && gain >= 0 && gain < MAX(descent->least_gain, descent->least_share * *cost))
      break;
    gdouble trial = gain >= 0 ? descent->evaluate(descent->data) : INFINITY;
    if (!(trial <= *cost)) {
      damping = MAX(damping * DAMPING_RISE, LEAST_RETRY_DAMPING);
      if (damping > MOST_DAMPING)
        return gain >= 0;
      continue;
    }
    descent->accept(descent->data);
    damping /= DAMPING_FALL;
    gdouble gained = *cost - trial;
    *cost = trial;
    if (i > 1 && descent->cost_to_beat > 0 &&
        trial - HOPELESS_STEPS * gained > descent->cost_to_beat)
      break;
  }
  return TRUE;
}
