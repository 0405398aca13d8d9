#include "calibrate/bundle.h"

#define N_VIEWS 4
#define N_POINTS 6
#define SIGMA 0.01

/* Each view measures every point in space. The first view is held, which fixes the frame. */
typedef struct {
  Rigid poses[N_VIEWS];
  Vec3 points[N_POINTS], measured[N_VIEWS][N_POINTS];
  CtagViewState views[N_VIEWS];
  gdouble shared[3 * N_POINTS + 1];
} Problem;

static void add_equations(CtagBundle *bundle, gpointer data)
{
  const Problem *problem = data;
  for (guint i = 0; i < N_VIEWS * N_POINTS * 3; i++) {
    guint view = i / (3 * N_POINTS), point = i / 3 % N_POINTS, first = 3 * point;
    const Rigid *pose = &bundle->views[view].pose;
    Vec3 axis = mat3_identity().row[i % 3];
    Vec3 turned = mat3_apply(pose->rotation, vec3_load(bundle->shared + first));
    Vec3 miss = vec3_sub(vec3_add(turned, pose->translation), problem->measured[view][point]);
    gdouble by_point[3];
    vec3_store(mat3_apply_transposed(pose->rotation, axis), by_point);
    CtagEquation equation = {vec3_dot(axis, miss),
                             SIGMA,
                             TRUE,
                             view ? (gint)view : CTAG_NO_VIEW,
                             .n_shared = 3,
                             (guint[]){first, first + 1, first + 2},
                             by_point};
    vec3_store(axis, equation.by_view);
    vec3_store(vec3_cross(turned, axis), equation.by_view + 3);
    ctag_bundle_add(bundle, &equation);
  }
}

static Vec3 random_vector(GRand *random, gdouble size)
{
  gdouble values[3];
  for (guint i = 0; i < 3; i++)
    values[i] = g_rand_double_range(random, -size, size);
  return vec3_load(values);
}

static CtagBundle set_up(Problem *problem)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(3);
  *problem = (Problem){0};
  for (gsize i = 0; i < N_POINTS; i++) {
    problem->points[i] = random_vector(random, 10);
    vec3_store(vec3_add(problem->points[i], random_vector(random, 0.5)), problem->shared + 3 * i);
  }
  for (guint view = 0; view < N_VIEWS; view++) {
    Rigid *pose = &problem->poses[view];
    pose->rotation = ctag_rotation_from_vector(random_vector(random, 2));
    pose->translation = random_vector(random, 50);
    Rigid slip = {ctag_rotation_from_vector(random_vector(random, view ? 0.1 : 0))};
    problem->views[view].pose = ctag_rigid_compose(pose, &slip);
    for (guint i = 0; i < N_POINTS; i++)
      problem->measured[view][i] = rigid_apply(pose, problem->points[i]);
  }
  return (CtagBundle){problem->views, N_VIEWS, problem->shared, G_N_ELEMENTS(problem->shared),
                      add_equations,  problem};
}

static gdouble worst_point(const Problem *problem)
{
  gdouble worst = 0;
  for (gsize i = 0; i < N_POINTS; i++)
    worst = MAX(worst, vec3_distance(vec3_load(problem->shared + 3 * i), problem->points[i]));
  return worst;
}

static void test_exact_data_give_the_exact_answer(void)
{
  Problem problem;
  CtagBundle bundle = set_up(&problem);
  problem.shared[3 * N_POINTS] = 7;
  ctag_bundle_solve(&bundle, 100);
  g_assert_cmpfloat(worst_point(&problem), <, 1e-8);
  g_assert_cmpfloat(bundle.cost, <, 1e-8);
  g_assert_cmpfloat(problem.shared[3 * N_POINTS], ==, 7);
}

static void test_an_outlier_has_no_pull(void)
{
  Problem problem;
  CtagBundle bundle = set_up(&problem);
  problem.measured[2][1].x += 1000 * SIGMA;
  ctag_bundle_solve(&bundle, 100);
  g_assert_cmpfloat(worst_point(&problem), <, SIGMA / 10);
}

/* The free views add to what the held one says, but less than if they were held too. */
static void test_variances_allow_for_the_views(void)
{
  Problem problem;
  CtagBundle bundle = set_up(&problem);
  ctag_bundle_solve(&bundle, 100);
  gdouble variances[G_N_ELEMENTS(problem.shared)], sum = 0;
  ctag_bundle_find_variances(&bundle, variances);
  for (guint i = 0; i < 3 * N_POINTS; i++)
    sum += variances[i] / square(SIGMA);
  g_assert_cmpfloat_with_epsilon(sum, 6 + (3.0 * N_POINTS - 6) / N_VIEWS, 1e-6);
  g_assert_true(isinf(variances[3 * N_POINTS]));
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/bundle/exact", test_exact_data_give_the_exact_answer);
  g_test_add_func("/bundle/outlier", test_an_outlier_has_no_pull);
  g_test_add_func("/bundle/variances", test_variances_allow_for_the_views);
  return g_test_run();
}
