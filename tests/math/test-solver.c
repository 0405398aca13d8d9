#include "math/solver.h"

#include "math/vector.h"

enum { N = 7, N_ROWS = 40 };

typedef struct {
  gdouble slopes[N_ROWS][N], truth[N];
  gdouble storage[CTAG_NORMAL_SIZE(N)];
  CtagNormal normal;
} Problem;

/* Exact linear equations, whose best step is `truth`. */
static void make_problem(Problem *problem)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(5);
  problem->normal = ctag_normal_new(problem->storage, N);
  for (guint i = 0; i < N; i++)
    problem->truth[i] = g_rand_double_range(random, -2, 2);
  for (guint row = 0; row < N_ROWS; row++) {
    gdouble residual = 0;
    for (guint i = 0; i < N; i++) {
      problem->slopes[row][i] = g_rand_double_range(random, -1, 1);
      residual -= problem->slopes[row][i] * problem->truth[i];
    }
    ctag_normal_add_row(&problem->normal, problem->slopes[row], residual, 1);
  }
}

static void test_eliminating_in_parts_gives_the_same(void)
{
  Problem problem;
  make_problem(&problem);
  gdouble whole_storage[CTAG_NORMAL_SIZE(N)], rest_storage[CTAG_NORMAL_SIZE(N - 3)], step[N];
  CtagNormal whole = ctag_normal_copy(whole_storage, &problem.normal);
  CtagNormal rest = ctag_normal_new(rest_storage, N - 3);
  g_assert_true(ctag_normal_eliminate(&whole, N));
  g_assert_true(ctag_normal_eliminate(&problem.normal, 3));
  ctag_normal_add_part(&rest, &problem.normal, NULL, 1);
  g_assert_true(ctag_normal_solve(&rest, step + 3));
  ctag_normal_substitute(&problem.normal, step);
  for (guint i = 0; i < N; i++)
    g_assert_cmpfloat_with_epsilon(step[i], problem.truth[i], 1e-10);
  g_assert_cmpfloat_with_epsilon(rest.cost, 0, 1e-10);
  g_assert_cmpfloat_with_epsilon(
      ctag_normal_log_determinant(&whole),
      ctag_normal_log_determinant(&problem.normal) + ctag_normal_log_determinant(&rest), 1e-10);

  /* The marginal is the conditional, and what the others' uncertainty adds to it. */
  gdouble marginal, conditional, others[(N - 3) * (N - 3)], change[N - 3][3];
  ctag_normal_covariance(&whole, 1, 1, &marginal);
  ctag_normal_covariance(&problem.normal, 1, 1, &conditional);
  ctag_normal_covariance(&rest, 0, N - 3, others);
  for (guint i = 0; i < N - 3; i++)
    ctag_normal_sensitivity(&problem.normal, 3 + i, change[i]);
  g_assert_cmpfloat(conditional, <, marginal);
  for (guint i = 0; i < G_N_ELEMENTS(others); i++)
    conditional += change[i / (N - 3)][1] * others[i] * change[i % (N - 3)][1];
  g_assert_cmpfloat_with_epsilon(conditional, marginal, 1e-12);
}

static void test_blocks_are_fixed_free_or_believed(void)
{
  gdouble storage[CTAG_NORMAL_SIZE(3)], step[3], variance;
  CtagNormal normal = ctag_normal_new(storage, 3);
  ctag_normal_add_row(&normal, (gdouble[]){1, 1, 0}, -5, 1);
  ctag_normal_add_row(&normal, (gdouble[]){0, 0, 1}, -4, 1);
  const CtagBlock blocks[] = {{"free", 0, 1},
                              {"fixed", 1, 1, (gdouble[]){CTAG_FIXED}, (gdouble[]){-2}},
                              {"believed", 2, 1, (gdouble[]){1}}};
  ctag_normal_add_blocks(&normal, blocks, G_N_ELEMENTS(blocks));
  g_assert_true(ctag_normal_solve(&normal, step));
  ctag_normal_covariance(&normal, 2, 1, &variance);
  g_assert_cmpfloat_with_epsilon(step[0], 3, 1e-12);
  g_assert_cmpfloat_with_epsilon(step[1], 2, 1e-12);
  g_assert_cmpfloat_with_epsilon(step[2], 2, 1e-12);
  g_assert_cmpfloat_with_epsilon(variance, 0.5, 1e-12);
  g_assert_cmpfloat_with_epsilon(normal.cost, 8, 1e-12);
}

static void test_open_unknowns_are_refused(void)
{
  gdouble storage[CTAG_NORMAL_SIZE(2)], step[2];
  CtagNormal normal = ctag_normal_new(storage, 2);
  ctag_normal_add_row(&normal, (gdouble[]){1, 0}, 1, 1);
  g_assert_false(ctag_normal_solve(&normal, step));
}

static void test_packed_rows_agree(void)
{
  Problem problem;
  make_problem(&problem);
  CtagPackedRow rows[N_ROWS] = {0};
  for (guint row = 0; row < N_ROWS; row++) {
    rows[row].weight = 2;
    for (guint i = 0; i < N; i++) {
      rows[row].slopes[i / 4][i % 4] = (gfloat)problem.slopes[row][i];
      rows[row].residual -= (gfloat)(problem.slopes[row][i] * problem.truth[i]);
    }
  }
  gdouble storage[CTAG_NORMAL_SIZE(N)], step[N];
  CtagNormal normal = ctag_normal_new(storage, N);
  ctag_normal_add_packed(&normal, rows, N_ROWS);
  g_assert_true(ctag_normal_solve(&normal, step));
  for (guint i = 0; i < N; i++)
    g_assert_cmpfloat_with_epsilon(step[i], problem.truth[i], 1e-4);
}

/* Sizes on both sides of each fast path, and slopes that cover any part of the residuals. */
static void test_fast_sums_agree_with_rows(void)
{
  enum { MOST = 30 };
  g_autoptr(GRand) random = g_rand_new_with_seed(6);
  for (guint trial = 0; trial < 600; trial++) {
    guint n = 1 + trial % MOST, n_rows = g_rand_int_range(random, 1, N_ROWS);
    gdouble by[MOST][N_ROWS], residuals[N_ROWS], weights[N_ROWS],
        storage[3][CTAG_NORMAL_SIZE(MOST)];
    CtagSlopes slopes[MOST];
    CtagPackedRow packed[N_ROWS] = {0};
    for (guint i = 0; i < n; i++) {
      guint end = g_rand_int_range(random, 0, (gint)n_rows + 1);
      slopes[i] = g_rand_int_range(random, 0, 4) ? (CtagSlopes){by[i], 0, n_rows}
                                                 : (CtagSlopes){by[i], end / 3, end};
    }
    CtagNormal plain = ctag_normal_new(storage[0], n), table = ctag_normal_new(storage[1], n),
               single = ctag_normal_new(storage[2], n);
    for (guint k = 0; k < n_rows; k++) {
      gdouble row[MOST];
      packed[k].residual = (gfloat)(residuals[k] = g_rand_double_range(random, -1, 1));
      packed[k].weight = (gfloat)(weights[k] = g_rand_double(random));
      for (guint i = 0; i < n; i++) {
        gboolean depends = k >= slopes[i].first && k < slopes[i].end;
        row[i] = depends ? g_rand_double_range(random, -1, 1) : 0;
        by[i][k] = depends ? row[i] : NAN;
        if (i < CTAG_PACKED_UNKNOWNS)
          packed[k].slopes[i / 4][i % 4] = (gfloat)row[i];
      }
      ctag_normal_add_row(&plain, row, residuals[k], weights[k]);
    }
    ctag_normal_add_table(&table, slopes, residuals, weights, n_rows);
    ctag_normal_add_packed(&single, packed, n_rows);
    for (gsize i = 0; i < CTAG_NORMAL_SIZE(n); i++) {
      g_assert_cmpfloat_with_epsilon(storage[1][i], storage[0][i], 1e-12);
      if (n <= CTAG_PACKED_UNKNOWNS)
        g_assert_cmpfloat_with_epsilon(storage[2][i], storage[0][i], 1e-4);
    }

    /* The best step leaves no gradient, whichever way it was eliminated. */
    gdouble step[MOST];
    for (gsize i = 0; i < n; i++) {
      plain.matrix[i * n + i] += 1;
      table.matrix[i * n + i] += 1;
    }
    g_assert_true(ctag_normal_eliminate(&table, trial % 2 * n / 2));
    g_assert_true(ctag_normal_solve(&table, step));
    ctag_normal_shift(&plain, step);
    g_assert_cmpfloat_with_epsilon(table.cost, plain.cost, 1e-10);
    for (guint i = 0; i < n; i++)
      g_assert_cmpfloat_with_epsilon(plain.gradient[i], 0, 1e-10);
  }
}

/* Rosenbrock's curved valley, in which an undamped step overshoots. */
typedef struct {
  gdouble at[2], trial[2];
} Valley;

static gdouble propose(gpointer data, gdouble damping)
{
  Valley *valley = data;
  gdouble storage[CTAG_NORMAL_SIZE(2)], step[2], x = valley->at[0], y = valley->at[1];
  CtagNormal normal = ctag_normal_new(storage, 2);
  ctag_normal_add_row(&normal, (gdouble[]){-2 * x, 1}, y - x * x, 100);
  ctag_normal_add_row(&normal, (gdouble[]){1, 0}, x - 1, 1);
  gdouble before = normal.cost;
  ctag_normal_damp(&normal, damping);
  if (!ctag_normal_solve(&normal, step))
    return -1;
  valley->trial[0] = x + step[0];
  valley->trial[1] = y + step[1];
  return before - normal.cost;
}

static gdouble evaluate(gpointer data)
{
  const gdouble *at = ((Valley *)data)->trial;
  return 100 * square(at[1] - square(at[0])) + square(at[0] - 1);
}

static void accept_trial(gpointer data)
{
  Valley *valley = data;
  memcpy(valley->at, valley->trial, sizeof valley->at);
}

static void test_descent_follows_a_valley(void)
{
  Valley valley = {{-1.2, 1}, {-1.2, 1}};
  gdouble cost = evaluate(&valley);
  g_assert_true(ctag_descend(
      &(CtagDescent){propose, evaluate, accept_trial, &valley, 200, 1e-6, 1e-14}, &cost));
  g_assert_cmpfloat_with_epsilon(valley.at[0], 1, 1e-5);
  g_assert_cmpfloat_with_epsilon(valley.at[1], 1, 1e-5);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/solver/eliminating-in-parts", test_eliminating_in_parts_gives_the_same);
  g_test_add_func("/solver/blocks", test_blocks_are_fixed_free_or_believed);
  g_test_add_func("/solver/open-unknowns", test_open_unknowns_are_refused);
  g_test_add_func("/solver/packed", test_packed_rows_agree);
  g_test_add_func("/solver/fast-sums", test_fast_sums_agree_with_rows);
  g_test_add_func("/solver/descent", test_descent_follows_a_valley);
  return g_test_run();
}
