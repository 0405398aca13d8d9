#include "measure/pivot.h"

#include "math/linear.h"
#include "math/solver.h"
#include "math/statistics.h"

#define LEAST_POSES 8
/* A pose this close to the last one kept adds nothing, and pauses would outvote the swing. */
#define LEAST_STEP (0.5 * CTAG_DEGREE)
/* The RMS swing in the weakest direction; the tip's error grows as its inverse. */
#define LEAST_SWING (5 * CTAG_DEGREE)
/* Triples of poses tried for a start; with half of the poses astray, all fail once in 10^11. */
#define N_TRIALS 200
/* How far a well-held tip still slips, mm. */
#define LEAST_SLIP 0.02
/* A pose is astray beyond this many times the median miss, and this many mm. */
#define OUTLIER_MEDIANS 4.0
#define LEAST_OUTLIER 0.3
/* The median length of a normal vector in a plane, in standard deviations of a coordinate. */
#define MEDIAN_LENGTH 1.177
/* A tip that wanders further than this was not held on one spot: mm, plus a share of the range
 * for the poses' own error. */
#define WORST_RMS 1.0
#define WORST_RMS_PER_RANGE 0.005
#define ROUNDS 3

enum { ARM = CTAG_PIVOT_ARM, SPOT = CTAG_PIVOT_SPOT, N_UNKNOWNS = CTAG_PIVOT_UNKNOWNS };

gboolean ctag_pivot_add(CtagPivot *pivot, guint frame, const Rigid *pose, const gdouble *covariance)
{
  if (pivot->n > 0 && vec3_length(ctag_rotation_difference(
                          pose->rotation, pivot->samples[pivot->n - 1].pose.rotation)) < LEAST_STEP)
    return FALSE;
  pivot->samples[pivot->n++] = (CtagPivotSample){frame, *pose, covariance, TRUE};
  return TRUE;
}

static Vec3 miss_of(const Rigid *pose, const gdouble *unknowns)
{
  return vec3_sub(rigid_apply(pose, vec3_load(unknowns + ARM)), vec3_load(unknowns + SPOT));
}

gdouble ctag_pivot_miss_along(const CtagPivot *pivot, const Rigid *pose, Vec3 direction,
                              gdouble slopes[N_UNKNOWNS])
{
  vec3_store(mat3_apply_transposed(pose->rotation, direction), slopes + ARM);
  vec3_store(vec3_scale(direction, -1), slopes + SPOT);
  return vec3_dot(direction, miss_of(pose, pivot->unknowns));
}

static gdouble median_miss(const CtagPivot *pivot, const gdouble *unknowns)
{
  g_autofree gdouble *misses = g_new(gdouble, pivot->n);
  for (guint i = 0; i < pivot->n; i++)
    misses[i] = vec3_length(miss_of(&pivot->samples[i].pose, unknowns));
  return ctag_median(misses, pivot->n);
}

/* Least median of squares, because the pen is off its spot as the video starts and ends. */
void ctag_pivot_start(CtagPivot *pivot)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  gdouble least = INFINITY;
  for (guint trial = 0; trial < N_TRIALS; trial++) {
    gdouble storage[CTAG_NORMAL_SIZE(N_UNKNOWNS)], unknowns[N_UNKNOWNS], slopes[N_UNKNOWNS];
    CtagNormal normal = ctag_normal_new(storage, N_UNKNOWNS);
    for (guint i = 0; i < 3; i++) {
      const Rigid *pose = &pivot->samples[g_rand_int_range(random, 0, pivot->n)].pose;
      for (guint k = 0; k < 3; k++) {
        Vec3 direction = mat3_identity().row[k];
        ctag_pivot_miss_along(pivot, pose, direction, slopes);
        ctag_normal_add_row(&normal, slopes, vec3_dot(direction, pose->translation), 1);
      }
    }
    if (!ctag_normal_solve(&normal, unknowns))
      continue;
    gdouble miss = median_miss(pivot, unknowns);
    if (miss < least) {
      least = miss;
      memcpy(pivot->unknowns, unknowns, sizeof unknowns);
    }
  }
}

/* The pose's covariance, carried along the arm to the tip. */
static void tip_covariance(const CtagPivotSample *sample, Vec3 arm, gdouble covariance[9])
{
  gdouble carry[3][6];
  for (guint k = 0; k < 3; k++) {
    vec3_store(mat3_identity().row[k], carry[k]);
    vec3_store(vec3_cross(mat3_apply(sample->pose.rotation, arm), mat3_identity().row[k]),
               carry[k] + 3);
  }
  for (guint i = 0; i < 9; i++) {
    covariance[i] = 0;
    for (guint j = 0; j < 36; j++)
      covariance[i] += carry[i / 3][j / 6] * sample->covariance[j] * carry[i % 3][j % 6];
  }
}

/* Along the line of sight the misses are mostly the poses' own error, so only the rest counts. */
static gdouble find_slip(const CtagPivot *pivot)
{
  Vec3 sight = vec3_unit(vec3_load(pivot->unknowns + SPOT));
  g_autofree gdouble *misses = g_new(gdouble, pivot->n);
  for (guint i = 0; i < pivot->n; i++)
    misses[i] = vec3_length(vec3_cross(miss_of(&pivot->samples[i].pose, pivot->unknowns), sight));
  return ctag_median(misses, pivot->n) / MEDIAN_LENGTH;
}

void ctag_pivot_sort_out(CtagPivot *pivot)
{
  gdouble usual = median_miss(pivot, pivot->unknowns);
  for (guint i = 0; i < pivot->n; i++)
    pivot->samples[i].on_spot = vec3_length(miss_of(&pivot->samples[i].pose, pivot->unknowns)) <=
                                MAX(OUTLIER_MEDIANS * usual, LEAST_OUTLIER);
  pivot->slip = MAX(find_slip(pivot), LEAST_SLIP);
}

static void add_sample(const CtagPivot *pivot, const CtagPivotSample *sample, CtagNormal *normal)
{
  gdouble covariance[9], variances[3], directions[9], slopes[N_UNKNOWNS];
  tip_covariance(sample, vec3_load(pivot->unknowns + ARM), covariance);
  ctag_symmetric_eigen(covariance, 3, variances, directions);
  for (gsize k = 0; k < 3; k++) {
    gdouble miss =
        ctag_pivot_miss_along(pivot, &sample->pose, vec3_load(directions + 3 * k), slopes);
    ctag_normal_add_row(normal, slopes, miss, 1 / (MAX(variances[k], 0) + square(pivot->slip)));
  }
}

gdouble ctag_pivot_adjust(CtagPivot *pivot)
{
  gdouble storage[CTAG_NORMAL_SIZE(N_UNKNOWNS)], step[N_UNKNOWNS], covariance[9];
  for (guint round = 0; round < ROUNDS; round++) {
    ctag_pivot_sort_out(pivot);
    CtagNormal normal = ctag_normal_new(storage, N_UNKNOWNS);
    for (guint i = 0; i < pivot->n; i++)
      if (pivot->samples[i].on_spot)
        add_sample(pivot, &pivot->samples[i], &normal);
    if (!ctag_normal_solve(&normal, step))
      return INFINITY;
    for (guint i = 0; i < N_UNKNOWNS; i++)
      pivot->unknowns[i] += step[i];
    ctag_normal_covariance(&normal, ARM, 3, covariance);
  }
  return sqrt(covariance[0] + covariance[4] + covariance[8]);
}

/* The RMS angle by which the steadiest direction of the tag strays from its mean. The tip's place
 * along a direction that never moves cannot be known. */
static gdouble measure_swing(const CtagPivot *pivot)
{
  Mat3 sum = {0};
  guint n = 0;
  for (guint i = 0; i < pivot->n; i++) {
    for (guint k = 0; k < 3 && pivot->samples[i].on_spot; k++)
      sum.row[k] = vec3_add(sum.row[k], pivot->samples[i].pose.rotation.row[k]);
    n += pivot->samples[i].on_spot;
  }
  gdouble steadiness[9], values[3], vectors[9];
  for (guint i = 0; i < 9; i++)
    steadiness[i] = vec3_dot(sum.row[i / 3], sum.row[i % 3]) / square(MAX(n, 1));
  ctag_symmetric_eigen(steadiness, 3, values, vectors);
  return acos(sqrt(CLAMP(values[2], 0, 1)));
}

static gboolean check_swing(const CtagPivot *pivot, GError **error)
{
  gdouble swing = measure_swing(pivot);
  return swing >= LEAST_SWING ||
         ctag_refuse(error,
                     "too small a swing: %.1f degrees RMS in its weakest direction, and %.0f are "
                     "needed; keep the tip on one spot and lean the object about 30 degrees left, "
                     "right, toward the camera and away from it",
                     swing / CTAG_DEGREE, LEAST_SWING / CTAG_DEGREE);
}

gboolean ctag_pivot_check_poses(const CtagPivot *pivot, guint id, guint n_frames, GError **error)
{
  if (n_frames >= LEAST_POSES && !check_swing(pivot, error))
    return FALSE;
  return pivot->n >= LEAST_POSES ||
         ctag_refuse(error,
                     "too few poses of tag %u: %u different ones, and %d are needed; film the "
                     "tag for a few seconds while the object swings about its tip",
                     id, pivot->n, LEAST_POSES);
}

/* Adds "views" and "rms"; returns the latter. */
static gdouble report_misses(const CtagPivot *pivot, GVariantDict *fields)
{
  GVariantBuilder views;
  g_variant_builder_init(&views, G_VARIANT_TYPE("a(ud)"));
  gdouble sum = 0;
  guint n = 0;
  for (guint i = 0; i < pivot->n; i++) {
    if (!pivot->samples[i].on_spot)
      continue;
    gdouble miss = vec3_length(miss_of(&pivot->samples[i].pose, pivot->unknowns));
    g_variant_builder_add(&views, "(ud)", pivot->samples[i].frame, miss);
    sum += square(miss);
    n++;
  }
  gdouble rms = sqrt(sum / MAX(n, 1));
  g_variant_dict_insert_value(fields, "views", g_variant_builder_end(&views));
  g_variant_dict_insert(fields, "rms", "d", rms);
  g_variant_dict_insert(fields, "outliers", "u", pivot->n - n);
  return rms;
}

gboolean ctag_pivot_conclude(const CtagPivot *pivot, GVariantDict *fields, GError **error)
{
  gdouble rms = report_misses(pivot, fields);
  if (!(rms < WORST_RMS + WORST_RMS_PER_RANGE * vec3_length(vec3_load(pivot->unknowns + SPOT))))
    return ctag_refuse(
        error,
        "no point of the object stays still: the steadiest wanders by %.1f mm; rest the tip in a "
        "dent, keep the camera fixed, and check the tag's size and the camera's calibration",
        rms);
  g_variant_dict_insert(fields, "swing", "d", measure_swing(pivot) / CTAG_DEGREE);
  return check_swing(pivot, error);
}
