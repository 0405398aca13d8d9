#include "math/solver.h"

#include "math/linear.h"
#include "math/wide.h"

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

/* Most rows are too short to repay the start of a vectorised loop. */
static inline void add_scaled(gdouble *restrict sums, const gdouble *values, gdouble factor,
                              gsize n)
{
  enum { SHORT = 8 };
#pragma GCC unroll 8
  for (gsize i = 0; i < SHORT; i++) {
    if (i == n)
      return;
    sums[i] += factor * values[i];
  }
  for (gsize i = SHORT; i < n; i++)
    sums[i] += factor * values[i];
}

void ctag_normal_add_row(CtagNormal *normal, const gdouble *slopes, gdouble residual,
                         gdouble weight)
{
  for (gsize i = 0; i < normal->n; i++) {
    gdouble weighted = weight * slopes[i], *restrict row = row_of(normal, i);
    if (weighted == 0)
      continue;
    add_scaled(row, slopes, weighted, i + 1);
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

/* Four dot products that share their first factor, which is then loaded once for all. */
CTAG_INLINE void find_four_dots(const gdouble *weighted, const gdouble *const *others,
                                CtagSlopes own, CtagDouble4 *dots)
{
  CtagDouble4 parts[4] = {0};
  gsize i = own.first;
  for (; i + 4 <= own.end; i += 4)
    for (guint k = 0; k < 4; k++)
      parts[k] += *(const CtagDouble4 *)(weighted + i) * *(const CtagDouble4 *)(others[k] + i);
  *dots = (CtagDouble4){0};
  for (guint k = 0; k < 4; k++)
    *dots += (CtagDouble4){parts[0][k], parts[1][k], parts[2][k], parts[3][k]};
  for (; i < own.end; i++)
    *dots += weighted[i] * (CtagDouble4){others[0][i], others[1][i], others[2][i], others[3][i]};
}

/* Most unknowns are dense: they have a slope in every residual. */
typedef struct {
  const CtagSlopes *unknowns;
  const gdouble *weights;
  guint n_residuals, n_dense;
  const gdouble **dense; /* the residuals, the slopes of the dense unknowns, and three to spare */
  guint *index;          /* of those unknowns */
  gdouble *weighted, *dots;
} Table;

static inline gboolean is_dense(const Table *table, guint unknown)
{
  return table->unknowns[unknown].end - table->unknowns[unknown].first == table->n_residuals;
}

CTAG_INLINE void add_table(CtagNormal *normal, const Table *table)
{
  gdouble *restrict weighted = table->weighted, *restrict dots = table->dots;
  for (guint i = 0, n_before = 0; i < normal->n; i++) {
    CtagSlopes own = table->unknowns[i];
    if (own.first >= own.end)
      continue;
    for (gsize k = own.first; k < own.end; k++)
      weighted[k] = table->weights[k] * own.slopes[k];
    gsize n_partners = is_dense(table, i) ? ++n_before : table->n_dense;
    for (gsize j = 0; j <= n_partners; j += 4)
      find_four_dots(weighted, table->dense + j, own, (CtagDouble4 *)(dots + j));
    normal->gradient[i] -= dots[0];
    for (gsize j = 0; j < n_partners; j++)
      *entry(normal, i, table->index[j]) += dots[1 + j];
    for (guint j = 0; j <= i && !is_dense(table, i); j++) {
      const CtagSlopes *other = &table->unknowns[j];
      guint first = MAX(own.first, other->first), end = MIN(own.end, other->end);
      if (first < end && !is_dense(table, j))
        row_of(normal, i)[j] += ctag_dot(weighted + first, other->slopes + first, end - first);
    }
  }
}

CTAG_DEFINE_WIDE(add_table_widely, add_table, (CtagNormal * normal, const Table *table),
                 (normal, table))

void ctag_normal_add_table(CtagNormal *normal, const CtagSlopes *unknowns, const gdouble *residuals,
                           const gdouble *weights, guint n)
{
  _Alignas(32) gdouble small[SMALL_SCRATCH];
  g_autofree gdouble *large = n > G_N_ELEMENTS(small) ? g_new(gdouble, n) : NULL;
  /* No problem has more unknowns in one table than a stack can list. */
  gsize room = normal->n + 4;
  Table table = {unknowns,
                 weights,
                 n,
                 0,
                 g_newa(const gdouble *, room),
                 g_newa(guint, room),
                 large ? large : small,
                 g_newa(gdouble, room)};
  for (gsize i = 0; i < room; i++) {
    table.dense[i] = residuals;
    table.index[i] = 0;
  }
  for (guint i = 0; i < normal->n; i++) {
    if (n == 0 || !is_dense(&table, i))
      continue;
    table.index[table.n_dense++] = i;
    table.dense[table.n_dense] = unknowns[i].slopes;
  }
  add_table_widely(normal, &table);
  for (gsize k = 0; k < n; k++)
    normal->cost += weights[k] * residuals[k] * residuals[k];
}

/* `most` is a constant, and no less than the number of unknowns. */
CTAG_INLINE void add_packed_up_to(CtagNormal *normal, const CtagPackedRow *rows, guint n,
                                  guint most)
{
  /* Every row of the matrix against the first eight unknowns, and the last rows against the last
   * four. Row N is the gradient. Two loops keep their sums in registers. */
  enum { N = CTAG_PACKED_UNKNOWNS };
  CtagFloat8 left[N + 1] = {0};
  CtagFloat4 right[N + 1] = {0};
  for (const CtagPackedRow *row = rows; row < rows + n; row++) {
    const gfloat *slopes = (const gfloat *)row->slopes;
    CtagFloat8 weighted = row->weight * *(const CtagFloat8 *)slopes;
    left[N] -= row->residual * weighted;
#pragma GCC unroll 12
    for (guint r = 0; r < most; r++)
      left[r] += slopes[r] * weighted;
  }
  for (const CtagPackedRow *row = rows; row < rows + n && most > 8; row++) {
    CtagFloat4 weighted = row->weight * row->slopes[2];
    right[N] -= row->residual * weighted;
    for (guint r = 8; r < most; r++)
      right[r] += row->slopes[2][r - 8] * weighted;
  }
#pragma GCC unroll 12
  for (guint r = 0; r < most; r++) {
    if (r == normal->n)
      break;
    gdouble *sums = row_of(normal, r);
#pragma GCC unroll 12
    for (guint c = 0; c <= r; c++)
      sums[c] += (c < 8 ? left[r][c % 8] : right[r][c % 4]) * (c == r ? 1 + PACKED_ROUNDING : 1);
    normal->gradient[r] += r < 8 ? left[N][r % 8] : right[N][r % 4];
  }
}

CTAG_INLINE void add_packed(CtagNormal *normal, const CtagPackedRow *rows, guint n)
{
  if (normal->n <= 6)
    add_packed_up_to(normal, rows, n, 6);
  else
    add_packed_up_to(normal, rows, n, CTAG_PACKED_UNKNOWNS);
}

CTAG_DEFINE_WIDE(add_packed_widely, add_packed,
                 (CtagNormal * normal, const CtagPackedRow *rows, guint n), (normal, rows, n))

void ctag_normal_add_packed(CtagNormal *normal, const CtagPackedRow *rows, guint n)
{
  add_packed_widely(normal, rows, n);
}

void ctag_normal_add_part(CtagNormal *normal, const CtagNormal *part, const guint *index,
                          gdouble weight)
{
  guint first = part->n_eliminated;
  for (guint i = 0; i < part->n - first; i++) {
    const gdouble *from = row_of(part, first + i) + first;
    guint row = index ? index[i] : i;
    if (!index)
      add_scaled(row_of(normal, i), from, weight, i + 1);
    for (guint j = 0; j <= i && index; j++)
      *entry(normal, row, index[j]) += weight * from[j];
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

void ctag_normal_scale(CtagNormal *normal, gdouble weight)
{
  for (gsize i = 0; i < normal->n; i++) {
    for (gsize j = 0; j <= i; j++)
      row_of(normal, i)[j] *= weight;
    normal->gradient[i] *= weight;
  }
  normal->cost *= weight;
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

gdouble ctag_normal_loosen(CtagNormal *normal, guint unknown, gdouble sigma)
{
  g_autofree gdouble *column = g_new(gdouble, normal->n);
  for (gsize i = 0; i < normal->n; i++)
    column[i] = *entry(normal, i, unknown);
  gdouble stiffness = *entry(normal, unknown, unknown) + 1 / (sigma * sigma);
  ctag_normal_add_row(normal, column, -normal->gradient[unknown], -1 / stiffness);
  return log(stiffness * sigma * sigma);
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

static void add_prior(CtagNormal *normal, gsize unknown, gdouble offset, gdouble weight)
{
  row_of(normal, unknown)[unknown] += weight;
  normal->gradient[unknown] -= weight * offset;
  normal->cost += weight * offset * offset;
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
        add_prior(normal, unknown, offset, 1 / (sigma * sigma));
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

/* With so few unknowns left, loops cost more than their arithmetic. So the rest is updated at once
 * by straight code, and the next pivot does not wait for this one's root. */
#define FEW_UNKNOWNS 18

static gboolean eliminate_one_of_few(CtagNormal *normal, gsize j)
{
  gsize n = normal->n, n_below = n - j - 1;
  gdouble *row = row_of(normal, j) + j, *gradient = normal->gradient + j, pivot = *row;
  if (!(pivot > 0 && isfinite(pivot)))
    return FALSE;
  gdouble per_pivot = 1 / pivot, root = sqrt(pivot), per_root = root * per_pivot, own = *gradient,
          column[FEW_UNKNOWNS];
  *row = root;
  *gradient = own * per_root;
  normal->cost -= own * own * per_pivot;
#pragma GCC unroll 18
  for (gsize i = 0; i < FEW_UNKNOWNS; i++) {
    if (i == n_below)
      break;
    row += n;
    column[i] = *row;
    *row = column[i] * per_root;
    gdouble factor = column[i] * per_pivot;
    gradient[1 + i] -= factor * own;
#pragma GCC unroll 18
    for (gsize k = 0; k <= i; k++)
      row[1 + k] -= factor * column[k];
  }
  return TRUE;
}

/* A Cholesky factorisation that stops part of the way. The eliminated columns then hold the
 * factor, the rest the Schur complement, and the gradient has been substituted forward. */
gboolean ctag_normal_eliminate(CtagNormal *normal, guint count)
{
  gsize from = normal->n_eliminated, n = normal->n;
  if (n - from <= FEW_UNKNOWNS) {
    for (gsize j = from; j < count; j++)
      if (!eliminate_one_of_few(normal, j))
        return FALSE;
    normal->n_eliminated = count;
    return TRUE;
  }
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
    /* The division then does not wait for the value. */
    gdouble value = values[i] *= 1 / row[i];
    add_scaled(values, row, -value, i);
  }
}

void ctag_normal_substitute(const CtagNormal *normal, gdouble *step)
{
  gsize count = normal->n_eliminated;
  for (gsize k = 0; k < count; k++)
    step[k] = normal->gradient[k];
  for (gsize i = count; i < normal->n; i++)
    add_scaled(step, row_of(normal, i), -step[i], count);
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
      /* The division does not wait for the sum. */
      column[i] = ((i == c) - ctag_dot(row + c, column + c, i - c)) * (1 / row[i]);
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
