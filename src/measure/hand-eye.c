#include "measure/hand-eye.h"

#include "math/linear.h"
#include "math/solver.h"
#include "math/statistics.h"

#define N CTAG_HAND_EYE_UNKNOWNS
/* A turn of nearly half a circle may be told either way round, radians. */
#define LARGEST_TURN 2.5
/* What a good arm's log adds to each pose's error: mm and radians. */
static const gdouble log_sigma[2] = {0.05, 0.03 * CTAG_DEGREE};
/* Of one clock's rate against the other's: 29.97 frames a second may be labelled as 30. */
#define DRIFT_SIGMA 1e-3
/* The Cauchy loss halves a pose's weight at this many times the median miss. */
#define OUTLIER_MEDIANS 3.0
/* Poses share their errors for about so many seconds. */
#define CORRELATION_TIME 0.5
#define ROUNDS 12
/* Steps for the slopes. The lag's spans the noise of a fast log, seconds. */
#define SMALL_STEP 1e-5
#define LAG_STEP 0.01

static gboolean find_logged(const CtagHandEye *fit, guint index, Rigid *logged)
{
  gdouble time = fit->lag + (1 + fit->drift) * ctag_waypoint_at(fit->seen, index)->time;
  if (!ctag_trajectory_sample(fit->log, time, logged))
    return FALSE;
  if (fit->rides)
    *logged = ctag_rigid_invert(logged);
  return TRUE;
}

/* The pose that the log gives less the one that was seen, as a covariance has it. */
static gboolean find_miss(const CtagHandEye *fit, guint index, gdouble miss[6])
{
  Rigid logged;
  if (!find_logged(fit, index, &logged))
    return FALSE;
  Rigid back = ctag_rigid_invert(&fit->camera), in_world = ctag_rigid_compose(&logged, &fit->tag),
        expected = ctag_rigid_compose(&back, &in_world);
  const Rigid *seen = &ctag_waypoint_at(fit->seen, index)->pose;
  vec3_store(vec3_sub(vec3_scale(expected.translation, exp(-fit->size)), seen->translation), miss);
  vec3_store(ctag_rotation_difference(expected.rotation, seen->rotation), miss + 3);
  return TRUE;
}

CtagHandEyeMisses ctag_hand_eye_misses(const CtagHandEye *fit)
{
  CtagHandEyeMisses misses = {0};
  for (guint i = 0; i < fit->seen->len; i++) {
    gdouble miss[6];
    if (!find_miss(fit, i, miss))
      continue;
    misses.n++;
    misses.rms += ctag_dot(miss, miss, 3);
    misses.turn_rms += ctag_dot(miss + 3, miss + 3, 3);
    misses.worst = MAX(misses.worst, vec3_length(vec3_load(miss)));
  }
  misses.rms = sqrt(misses.rms / misses.n);
  misses.turn_rms = sqrt(misses.turn_rms / misses.n);
  return misses;
}

typedef struct {
  Rigid seen, logged;
} Pair;

/* Each goes in with its opposite, so that no shift can take part in the alignment. */
static void add_directions(GArray *lists[2], Vec3 from, Vec3 to)
{
  g_array_append_vals(lists[0], (Vec3[]){from, vec3_scale(from, -1)}, 2);
  g_array_append_vals(lists[1], (Vec3[]){to, vec3_scale(to, -1)}, 2);
}

static Mat3 take_alignment(GArray *lists[2])
{
  Mat3 rotation =
      lists[0]->len
          ? ctag_rigid_align((Vec3 *)lists[0]->data, (Vec3 *)lists[1]->data, lists[0]->len).rotation
          : mat3_identity();
  g_array_set_size(lists[0], 0);
  g_array_set_size(lists[1], 0);
  return rotation;
}

/* Both see each turn about one axis, which only the camera's rotation parts. */
static void find_rotations(CtagHandEye *fit, const Pair *pairs, guint n)
{
  g_autoptr(GArray) from = g_array_new(FALSE, FALSE, sizeof(Vec3)),
                    to = g_array_new(FALSE, FALSE, sizeof(Vec3));
  GArray *lists[2] = {from, to};
  for (guint apart = n / 2; apart > 0; apart /= 2) {
    for (const Pair *a = pairs, *b = pairs + apart; b < pairs + n; a++, b++) {
      Vec3 turn = ctag_rotation_difference(b->seen.rotation, a->seen.rotation);
      if (vec3_length(turn) < LARGEST_TURN)
        add_directions(lists, turn,
                       ctag_rotation_difference(b->logged.rotation, a->logged.rotation));
    }
  }
  fit->camera.rotation = take_alignment(lists);
  for (const Pair *pair = pairs; pair < pairs + n; pair++) {
    Mat3 tag = mat3_multiply(mat3_transpose(pair->logged.rotation),
                             mat3_multiply(fit->camera.rotation, pair->seen.rotation));
    for (guint axis = 0; axis < 3; axis++)
      add_directions(lists, mat3_identity().row[axis], mat3_transpose(tag).row[axis]);
  }
  fit->tag.rotation = take_alignment(lists);
}

/* With the rotations known, the rest is linear. */
static gboolean find_shifts(CtagHandEye *fit, const Pair *pairs, guint n)
{
  gdouble storage[CTAG_NORMAL_SIZE(7)], values[7];
  CtagNormal normal = ctag_normal_new(storage, 7);
  for (const Pair *pair = pairs; pair < pairs + n; pair++) {
    for (guint axis = 0; axis < 3; axis++) {
      Vec3 along = mat3_identity().row[axis];
      gdouble slopes[7] = {[6] = vec3_dot(fit->camera.rotation.row[axis], pair->seen.translation)};
      vec3_store(along, slopes);
      vec3_store(vec3_scale(pair->logged.rotation.row[axis], -1), slopes + 3);
      ctag_normal_add_row(&normal, slopes, -vec3_dot(along, pair->logged.translation), 1);
    }
  }
  if (!ctag_normal_solve(&normal, values) || !(values[6] > 0))
    return FALSE;
  fit->camera.translation = vec3_load(values);
  fit->tag.translation = vec3_load(values + 3);
  fit->size = log(values[6]);
  return TRUE;
}

gboolean ctag_hand_eye_start(CtagHandEye *fit)
{
  g_autofree Pair *pairs = g_new(Pair, fit->seen->len);
  guint n = 0;
  for (guint i = 0; i < fit->seen->len; i++) {
    pairs[n].seen = ctag_waypoint_at(fit->seen, i)->pose;
    n += find_logged(fit, i, &pairs[n].logged);
  }
  find_rotations(fit, pairs, n);
  return find_shifts(fit, pairs, n);
}

static CtagHandEye after_step(const CtagHandEye *fit, const gdouble step[N])
{
  CtagHandEye moved = *fit;
  moved.camera = ctag_rigid_step(&fit->camera, vec3(0, 0, 0), step + CTAG_HAND_EYE_CAMERA);
  moved.tag = ctag_rigid_step(&fit->tag, vec3(0, 0, 0), step + CTAG_HAND_EYE_TAG);
  moved.size += step[CTAG_HAND_EYE_SIZE];
  moved.lag += step[CTAG_HAND_EYE_LAG];
  moved.drift += step[CTAG_HAND_EYE_DRIFT];
  return moved;
}

/* A pose's miss and then its slopes, in its own independent errors. */
typedef struct {
  gdouble rows[6][1 + N];
  gdouble chi2;
} Equations;

static gboolean linearise(const CtagHandEye *fit, guint index, Equations *equations)
{
  gdouble raw[1 + N][6], covariance[36], errors[36];
  if (!find_miss(fit, index, raw[0]))
    return FALSE;
  for (guint k = 0; k < CTAG_HAND_EYE_DRIFT; k++) {
    gdouble step[N] = {0}, before[6];
    step[k] = k == CTAG_HAND_EYE_LAG ? -LAG_STEP : -SMALL_STEP;
    CtagHandEye less = after_step(fit, step);
    step[k] = -step[k];
    CtagHandEye more = after_step(fit, step);
    if (!find_miss(&less, index, before) || !find_miss(&more, index, raw[1 + k]))
      return FALSE;
    for (guint i = 0; i < 6; i++)
      raw[1 + k][i] = (raw[1 + k][i] - before[i]) / (2 * step[k]);
  }
  memcpy(covariance, fit->covariances + 36 * (gsize)index, sizeof covariance);
  for (gsize i = 0; i < 6; i++) {
    raw[1 + CTAG_HAND_EYE_DRIFT][i] =
        raw[1 + CTAG_HAND_EYE_LAG][i] * ctag_waypoint_at(fit->seen, index)->time;
    covariance[7 * i] += square(log_sigma[i / 3]);
  }
  ctag_split_covariance(covariance, 6, errors);
  equations->chi2 = 0;
  for (gsize i = 0; i < 6; i++) {
    for (guint k = 0; k <= N; k++) {
      for (gsize earlier = 0; earlier < i; earlier++)
        raw[k][i] -= errors[6 * earlier + i] * equations->rows[earlier][k];
      equations->rows[i][k] = raw[k][i] / errors[7 * i];
    }
    equations->chi2 += square(equations->rows[i][0]);
  }
  return isfinite(equations->chi2);
}

/* Weighted so that the inverse is the covariance: by the misses' real size, and by how few of them
 * are independent. */
static CtagNormal make_equations(const CtagHandEye *fit, gdouble *storage)
{
  const GArray *seen = fit->seen;
  g_autofree Equations *poses = g_new(Equations, seen->len);
  g_autofree gdouble *misses = g_new(gdouble, seen->len);
  guint n = 0;
  for (guint i = 0; i < seen->len; i++) {
    if (!linearise(fit, i, &poses[n]))
      continue;
    misses[n] = poses[n].chi2;
    n++;
  }
  gdouble usual = MAX(ctag_median(misses, n), G_MINFLOAT),
          seconds = ctag_waypoint_at(seen, seen->len - 1)->time - ctag_waypoint_at(seen, 0)->time,
          independent = MIN(seconds / CORRELATION_TIME / seen->len, 1);
  CtagNormal normal = ctag_normal_new(storage, N);
  for (const Equations *pose = poses; pose < poses + n; pose++)
    for (guint i = 0; i < 6; i++)
      ctag_normal_add_row(&normal, pose->rows[i] + 1, pose->rows[i][0],
                          independent / MAX(usual / 6, 1) *
                              ctag_cauchy_weight(pose->chi2 / usual, OUTLIER_MEDIANS));
  ctag_normal_add_blocks(
      &normal, &(CtagBlock){"drift", CTAG_HAND_EYE_DRIFT, 1, &(gdouble){DRIFT_SIGMA}, &fit->drift},
      1);
  return normal;
}

gboolean ctag_hand_eye_adjust(CtagHandEye *fit, gdouble covariance[N * N])
{
  for (guint round = 0; round < ROUNDS; round++) {
    gdouble storage[CTAG_NORMAL_SIZE(N)], step[N];
    CtagNormal normal = make_equations(fit, storage);
    if (!ctag_normal_solve(&normal, step) || !isfinite(normal.cost))
      return FALSE;
    ctag_normal_covariance(&normal, 0, N, covariance);
    *fit = after_step(fit, step);
  }
  return TRUE;
}
