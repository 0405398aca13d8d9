/* Pivot calibration. In every frame, position + rotation * arm is the same spot. A pose's
 * covariance is all that the corners have to say about its view, so the views come to the adjuster
 * already eliminated. */
#include "calibrate/bundle.h"
#include "calibrate/survey.h"
#include "math/linear.h"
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
/* The median length of a normal vector in space, in standard deviations of a coordinate. */
#define MEDIAN_LENGTH 1.538
/* A tip that wanders further than this was not held on one spot: mm, plus a share of the range
 * for the poses' own error. */
#define WORST_RMS 1.0
#define WORST_RMS_PER_RANGE 0.005
#define ROUNDS 3
#define MAX_ITERATIONS 20

/* The arm from the model's base to the tip, in the tag's frame; the spot, in the camera's. */
enum { ARM = 0, SPOT = 3, N_UNKNOWNS = 6 };

typedef struct {
  guint frame;
  const CtagPose *measured;
  Mat3 rotation;
  gboolean used;
} Sample;

typedef struct {
  Sample *samples;
  guint n;
  gdouble unknowns[N_UNKNOWNS];
  gdouble slip;             /* mm */
  gdouble weighting_arm[3]; /* fixed in a round, so that the fit cannot gain by inflating errors */
} Pivot;

static const guint all_unknowns[N_UNKNOWNS] = {0, 1, 2, 3, 4, 5};

static Vec3 miss_of(const Sample *sample, const gdouble *unknowns)
{
  Vec3 tip = vec3_add(vec3_load(sample->measured->position),
                      mat3_apply(sample->rotation, vec3_load(unknowns + ARM)));
  return vec3_sub(tip, vec3_load(unknowns + SPOT));
}

/* The derivatives of the miss along a direction of the camera frame. */
static void find_slopes(const Sample *sample, Vec3 direction, gdouble slopes[N_UNKNOWNS])
{
  vec3_store(mat3_apply_transposed(sample->rotation, direction), slopes + ARM);
  vec3_store(vec3_scale(direction, -1), slopes + SPOT);
}

static gdouble median_miss(const Pivot *pivot, const gdouble *unknowns)
{
  g_autofree gdouble *misses = g_new(gdouble, pivot->n);
  for (guint i = 0; i < pivot->n; i++)
    misses[i] = vec3_length(miss_of(&pivot->samples[i], unknowns));
  return ctag_median(misses, pivot->n);
}

/* Least median of squares, because the pen is off its spot as the video starts and ends. */
static void start_from_triples(Pivot *pivot)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  gdouble least = INFINITY;
  for (guint trial = 0; trial < N_TRIALS; trial++) {
    gdouble normal[N_UNKNOWNS * N_UNKNOWNS] = {0}, unknowns[N_UNKNOWNS] = {0}, slopes[N_UNKNOWNS];
    for (guint i = 0; i < 3; i++) {
      const Sample *sample = &pivot->samples[g_rand_int_range(random, 0, pivot->n)];
      for (guint k = 0; k < 3; k++) {
        find_slopes(sample, mat3_identity().row[k], slopes);
        ctag_normal_add(normal, unknowns, N_UNKNOWNS, slopes, -sample->measured->position[k], 1);
      }
    }
    if (!ctag_cholesky_factor(normal, N_UNKNOWNS))
      continue;
    ctag_cholesky_solve(normal, N_UNKNOWNS, unknowns);
    gdouble miss = median_miss(pivot, unknowns);
    if (miss < least) {
      least = miss;
      memcpy(pivot->unknowns, unknowns, sizeof unknowns);
    }
  }
}

/* The pose's covariance, carried along the arm to the tip. */
static void tip_covariance(const Sample *sample, Vec3 arm, gdouble covariance[9])
{
  gdouble carry[3][6];
  for (guint k = 0; k < 3; k++) {
    vec3_store(mat3_identity().row[k], carry[k]);
    vec3_store(vec3_cross(mat3_apply(sample->rotation, arm), mat3_identity().row[k]), carry[k] + 3);
  }
  for (guint i = 0; i < 9; i++) {
    covariance[i] = 0;
    for (guint j = 0; j < 36; j++)
      covariance[i] += carry[i / 3][j / 6] * sample->measured->covariance[j] * carry[i % 3][j % 6];
  }
}

static void add_equations(CtagBundle *bundle, gpointer data)
{
  const Pivot *pivot = data;
  for (guint i = 0; i < pivot->n; i++) {
    const Sample *sample = &pivot->samples[i];
    gdouble covariance[9], variances[3], directions[9], slopes[N_UNKNOWNS];
    tip_covariance(sample, vec3_load(pivot->weighting_arm), covariance);
    ctag_symmetric_eigen(covariance, 3, variances, directions);
    for (gsize k = 0; k < 3 && sample->used; k++) {
      Vec3 direction = vec3_load(directions + 3 * k);
      find_slopes(sample, direction, slopes);
      ctag_bundle_add(bundle, &(CtagEquation){vec3_dot(direction, miss_of(sample, bundle->shared)),
                                              sqrt(MAX(variances[k], 0) + square(pivot->slip)),
                                              .robust = TRUE, CTAG_NO_VIEW, .n_shared = N_UNKNOWNS,
                                              all_unknowns, slopes});
    }
  }
}

/* Returns the tip's standard deviation in space, mm. */
static gdouble adjust(Pivot *pivot)
{
  CtagBundle bundle = {.shared = pivot->unknowns, N_UNKNOWNS, add_equations, pivot};
  for (guint round = 0; round < ROUNDS; round++) {
    gdouble usual = median_miss(pivot, pivot->unknowns);
    for (guint i = 0; i < pivot->n; i++)
      pivot->samples[i].used = vec3_length(miss_of(&pivot->samples[i], pivot->unknowns)) <=
                               MAX(OUTLIER_MEDIANS * usual, LEAST_OUTLIER);
    pivot->slip = MAX(usual / MEDIAN_LENGTH, LEAST_SLIP);
    memcpy(pivot->weighting_arm, pivot->unknowns + ARM, sizeof pivot->weighting_arm);
    ctag_bundle_solve(&bundle, MAX_ITERATIONS);
  }
  gdouble variances[N_UNKNOWNS];
  ctag_bundle_find_variances(&bundle, variances);
  return sqrt(variances[ARM] + variances[ARM + 1] + variances[ARM + 2]);
}

/* The RMS angle by which the steadiest direction of the tag strays from its mean. The tip's place
 * along a direction that never moves cannot be known. */
static gdouble measure_swing(const Pivot *pivot)
{
  Mat3 sum = {0};
  guint n = 0;
  for (guint i = 0; i < pivot->n; i++) {
    for (guint k = 0; k < 3 && pivot->samples[i].used; k++)
      sum.row[k] = vec3_add(sum.row[k], pivot->samples[i].rotation.row[k]);
    n += pivot->samples[i].used;
  }
  gdouble steadiness[9], values[3], vectors[9];
  for (guint i = 0; i < 9; i++)
    steadiness[i] = vec3_dot(sum.row[i / 3], sum.row[i % 3]) / square(MAX(n, 1));
  ctag_symmetric_eigen(steadiness, 3, values, vectors);
  return acos(sqrt(CLAMP(values[2], 0, 1)));
}

static gboolean check_swing(const Pivot *pivot, GError **error)
{
  gdouble swing = measure_swing(pivot);
  return swing >= LEAST_SWING ||
         ctag_refuse(error,
                     "too small a swing: %.1f degrees RMS in its weakest direction, and %.0f are "
                     "needed; keep the tip on one spot and lean the object about 30 degrees left, "
                     "right, toward the camera and away from it",
                     swing / CTAG_DEGREE, LEAST_SWING / CTAG_DEGREE);
}

/* Returns how many frames have a pose of the tag. */
static guint gather(Pivot *pivot, const CtagSurvey *survey, guint id)
{
  guint n_frames = 0;
  for (guint frame = 0; frame < ctag_survey_count(survey); frame++) {
    const CtagTag *tag = ctag_find_only_tag(ctag_survey_result(survey, frame, 0), id);
    if (!tag || !tag->has_pose)
      continue;
    n_frames++;
    Mat3 rotation = ctag_rotation_from_vector(vec3_load(tag->pose.rvec));
    if (pivot->n == 0 || vec3_length(ctag_rotation_difference(
                             rotation, pivot->samples[pivot->n - 1].rotation)) >= LEAST_STEP)
      pivot->samples[pivot->n++] = (Sample){frame, &tag->pose, rotation, TRUE};
  }
  return n_frames;
}

/* Adds "views" and "rms"; returns the latter. */
static gdouble report_misses(const Pivot *pivot, GVariantDict *fields)
{
  GVariantBuilder views;
  g_variant_builder_init(&views, G_VARIANT_TYPE("a(ud)"));
  gdouble sum = 0;
  guint n = 0;
  for (guint i = 0; i < pivot->n; i++) {
    if (!pivot->samples[i].used)
      continue;
    gdouble miss = vec3_length(miss_of(&pivot->samples[i], pivot->unknowns));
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

static gboolean solve(Pivot *pivot, const CtagSurvey *survey, guint id, GVariantDict *fields,
                      GError **error)
{
  guint n_frames = gather(pivot, survey, id);
  if (n_frames >= LEAST_POSES && !check_swing(pivot, error))
    return FALSE;
  if (pivot->n < LEAST_POSES)
    return ctag_refuse(error,
                       "too few poses of tag %u: %u different ones, and %d are needed; film the "
                       "tag for a few seconds while the object swings about its tip",
                       id, pivot->n, LEAST_POSES);
  start_from_triples(pivot);
  gdouble sigma = adjust(pivot), rms = report_misses(pivot, fields);
  if (!(rms < WORST_RMS + WORST_RMS_PER_RANGE * vec3_length(vec3_load(pivot->unknowns + SPOT))))
    return ctag_refuse(
        error,
        "no point of the object stays still: the steadiest wanders by %.1f mm; rest the tip in a "
        "dent, keep the camera fixed, and check the tag's size and the camera's calibration",
        rms);
  g_variant_dict_insert(fields, "frames", "u", n_frames);
  g_variant_dict_insert(fields, "swing", "d", measure_swing(pivot) / CTAG_DEGREE);
  g_variant_dict_insert(fields, "sigma", "d", sigma);
  return check_swing(pivot, error);
}

/**
 * ctag_survey_find_tip:
 * @survey: views from a fixed camera of an object swinging about its tip, posed with @model
 * @id: the tag on it
 * @model: its base point for the tag moves to the tip; unchanged on failure
 * @report: (out) (optional) (transfer full): a dictionary of type `a{sv}`, which may gain keys
 * @error: return location for an error
 *
 * Finds the point of the object that stays still. Frames in which the tip is off its spot are left
 * out, as long as they are fewer than half. Of a stereo survey, only the left camera counts.
 *
 * The report has these keys:
 *
 * - `frames` (u): how many frames have a pose of the tag
 * - `views` (a(ud)): the frame number of each pose used, and its tip's distance from the spot, mm
 * - `rms` (d): the RMS of those distances
 * - `outliers` (u): how many poses were left out as off the spot
 * - `swing` (d): the RMS swing in its weakest direction, degrees
 * - `sigma` (d): the tip's standard deviation in space, mm
 *
 * Returns: %FALSE on failure; %CTAG_ERROR_INSUFFICIENT comes with advice on what to film
 */
gboolean ctag_survey_find_tip(const CtagSurvey *survey, guint id, CtagModel *model,
                              GVariant **report, GError **error)
{
  g_return_val_if_fail(survey && model, FALSE);
  gdouble base[3], axis[3];
  if (!ctag_model_get_anchor(model, id, base, axis)) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "the model has no tag %u", id);
    return FALSE;
  }
  Pivot pivot = {g_new0(Sample, ctag_survey_count(survey) + 1)};
  g_auto(GVariantDict) fields = G_VARIANT_DICT_INIT(NULL);
  gboolean solved = solve(&pivot, survey, id, &fields, error);
  g_free(pivot.samples);
  if (!solved)
    return FALSE;
  vec3_store(vec3_add(vec3_load(base), vec3_load(pivot.unknowns + ARM)), base);
  guint n_values;
  const gdouble *corners = ctag_model_get_corners(model, id, &n_values);
  ctag_model_set_tag(model, id, base, axis, corners, n_values);
  ctag_hand_over_report(&fields, report);
  return TRUE;
}
