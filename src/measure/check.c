/* Holds poses on the mat against a fact that no fit has used: a tube that rolls has its axis one
 * radius above the page, and a tip that slides is on it. */
#include "estimate/rulers.h"
#include "math/solver.h"
#include "measure/object.h"

#define LEAST_FRAMES 20
#define LEAST_SHARE_ON_MAT 0.4
/* A shorter path shows nothing of the lens, and only one side of a tube, mm. */
#define LEAST_TRAVEL 30.0
/* The share of the path's ends that may be a stray pose. */
#define STRAY_SHARE 0.02
/* A tube whose axis is steeper is in a hand, radians. */
#define STEEPEST_AXIS (10 * CTAG_DEGREE)
/* So is an object that is above its usual height by so many mm, and so many of its deviations. */
#define LEAST_LIFT 2.0
#define LIFT_DEVIATIONS 6.0
/* The width of a unit Gaussian's. */
#define MIDDLE_THIRD 0.86
/* Whether a tube rests on its paper or beside it is not known, mm. */
#define CONTACT_SIGMA (CTAG_USUAL_LIFT / 2)
/* 95% of honest errors are within so many standard deviations. */
#define HONEST_SIGMAS 1.96
/* Narrower bars gain more from coming closer than from more light, px. */
#define NARROW_BAR 8.0

typedef struct {
  guint frame;
  Vec3 position;
  gdouble error, sigma; /* of its height */
  gdouble camera_height, bar_width;
  gboolean is_lifted;
} Sample;

/* The height of the base point of an object that touches the page. */
static gboolean find_contact(const CtagSurvey *survey, guint id, gdouble *height, GError **error)
{
  const CtagResult *result = NULL;
  for (guint frame = 0; frame < ctag_survey_count(survey) && !result; frame++)
    if (ctag_find_object_pose(ctag_survey_result(survey, frame, 0), id, TRUE))
      result = ctag_survey_result(survey, frame, 0);
  const CtagBody *body = ctag_find_body(result, id);
  g_autofree CtagSurface *surface = g_new(CtagSurface, 1);
  if (!result || !result->settings || !result->settings->mat ||
      !ctag_surface_init_given(surface, result->settings, body ? body->ids[0] : id))
    return ctag_refuse(error,
                       "tag %u and the mat never had a pose in one frame; 'cylindertag print "
                       "--mat' makes the mat, and both must be in view",
                       id);
  const CtagWrapping *wrapping = &surface->wrapping;
  *height = 0;
  if (vec3_distance(surface->base, surface->centre) >
      ctag_surface_bar_height(surface, wrapping->flaws) / 2)
    return TRUE;
  if (surface->from_model || wrapping->cone != 0)
    return ctag_refuse(error,
                       "tag %u is on no cylinder that can roll, and has no tip that can slide; "
                       "'cylindertag tip' finds one",
                       id);
  *height = wrapping->radius + (surface->has_rulers ? CTAG_USUAL_LIFT : 0);
  return TRUE;
}

static gdouble widest_bar(const CtagTag *tag)
{
  gdouble widest = 0;
  for (guint i = 0; tag && i < tag->n_columns; i++) {
    const CtagPoint *corners = tag->columns[i].corners;
    widest = MAX(widest, hypot(corners[1].x - corners[0].x, corners[1].y - corners[0].y));
  }
  return widest;
}

/* Returns the number of poses, with those of a tube that does not lie. */
static guint gather(const CtagSurvey *survey, guint id, gdouble height, GArray *samples)
{
  guint n_poses = 0;
  for (guint frame = 0; frame < ctag_survey_count(survey); frame++) {
    const CtagResult *result = ctag_survey_result(survey, frame, 0);
    const CtagPose *pose = ctag_find_object_pose(result, id, TRUE);
    if (!pose || result->is_repeat)
      continue;
    n_poses++;
    Sample sample = {.frame = frame,
                     .position = vec3_load(pose->position),
                     .error = pose->position[2] - height,
                     .sigma = hypot(sqrt(pose->covariance[6 * 2 + 2]), CONTACT_SIGMA),
                     .camera_height = result->camera_pose.position[2] - height,
                     .bar_width = widest_bar(ctag_find_only_tag(result, id))};
    if (height == 0 || fabs(pose->axis[2]) < sin(STEEPEST_AXIS))
      g_array_append_val(samples, sample);
  }
  return n_poses;
}

static Sample *sample_at(const GArray *samples, guint index)
{
  return &g_array_index(samples, Sample, index);
}

static gint compare_numbers(gconstpointer a, gconstpointer b)
{
  return (*(const gdouble *)a > *(const gdouble *)b) - (*(const gdouble *)a < *(const gdouble *)b);
}

/* The way up and the way down belong to a lift. */
static void follow_lift(const Sample *from, Sample *to, gdouble ground)
{
  to->is_lifted |= from->is_lifted && to->error < from->error && to->error > ground;
}

/* Only upward, and from the object's own usual height, so that no steady error is excused. */
static void drop_lifted(GArray *samples)
{
  if (samples->len == 0)
    return;
  g_autofree gdouble *values = g_new(gdouble, samples->len);
  for (guint i = 0; i < samples->len; i++)
    values[i] = sample_at(samples, i)->error;
  /* That is the middle of the narrowest third, which a pen that is often lifted does not shift. */
  qsort(values, samples->len, sizeof *values, compare_numbers);
  gdouble usual = 0, deviation = INFINITY;
  for (guint low = 0, high = samples->len / 3; high < samples->len; low++, high++) {
    gdouble spread = (values[high] - values[low]) / MIDDLE_THIRD;
    usual = spread < deviation ? (values[high] + values[low]) / 2 : usual;
    deviation = MIN(deviation, spread);
  }
  Sample *all = sample_at(samples, 0);
  guint n = samples->len, n_kept = 0;
  /* One high frame alone is a bad pose, and no lift. */
  for (guint i = 1; i < n; i++)
    if (MIN(all[i - 1].error, all[i].error) > usual + MAX(LEAST_LIFT, LIFT_DEVIATIONS * deviation))
      all[i - 1].is_lifted = all[i].is_lifted = TRUE;
  for (guint i = 1; i < n; i++) {
    follow_lift(&all[i - 1], &all[i], usual + deviation);
    follow_lift(&all[n - i], &all[n - i - 1], usual + deviation);
  }
  for (guint i = 0; i < n; i++)
    if (!all[i].is_lifted)
      all[n_kept++] = all[i];
  g_array_set_size(samples, n_kept);
}

/* The diagonal of the part of the page that was covered. */
static gdouble measure_travel(const GArray *samples)
{
  guint n = samples->len, stray = (guint)(STRAY_SHARE * n);
  g_autofree gdouble *values = g_new(gdouble, n);
  gdouble travel = 0;
  for (guint axis = 0; axis < 2; axis++) {
    for (guint i = 0; i < n; i++)
      values[i] = axis ? sample_at(samples, i)->position.y : sample_at(samples, i)->position.x;
    qsort(values, n, sizeof *values, compare_numbers);
    travel = hypot(travel, values[n - 1 - stray] - values[stray]);
  }
  return travel;
}

/* The mean square of the errors that is left by a plane over the page. */
static gdouble unexplained_by_place(const GArray *samples)
{
  gdouble storage[CTAG_NORMAL_SIZE(3)];
  CtagNormal normal = ctag_normal_new(storage, 3);
  for (const Sample *each = sample_at(samples, 0); each < sample_at(samples, samples->len); each++)
    ctag_normal_add_row(&normal, (gdouble[]){1, each->position.x, each->position.y}, each->error,
                        1.0 / samples->len);
  /* A straight path leaves the slope across it open. */
  ctag_normal_add_blocks(&normal, &(CtagBlock){"plane", 1, 2, (gdouble[]){1, 1}}, 1);
  ctag_normal_eliminate(&normal, 3);
  return MAX(normal.cost, 0);
}

/* Splits the mean square error by what it varies with, and names the cause of the largest part. */
static void describe(const GArray *samples, GVariantDict *fields)
{
  gdouble n = samples->len, mean = 0, squares = 0, jitter = 0, claimed = 0, honest = 0, worst = 0,
          camera_height = 0, bar_width = 0;
  GVariantBuilder list = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a(udd)"));
  for (guint i = 0; i < samples->len; i++) {
    const Sample *sample = sample_at(samples, i);
    mean += sample->error / n;
    squares += square(sample->error) / n;
    jitter += i ? square(sample->error - sample[-1].error) / (2 * n) : 0;
    claimed += square(sample->sigma) / n;
    honest += (fabs(sample->error) < HONEST_SIGMAS * sample->sigma) / n;
    worst = MAX(worst, fabs(sample->error));
    camera_height += sample->camera_height / n;
    bar_width += sample->bar_width / n;
    g_variant_builder_add(&list, "(udd)", sample->frame, sample->error, sample->sigma);
  }
  gdouble rest = unexplained_by_place(samples);
  const struct {
    const gchar *cause;
    gdouble squares;
  } parts[] = {{"ruler", square(mean)},
               {"camera", squares - square(mean) - rest},
               {bar_width < NARROW_BAR ? "distance" : "light", jitter},
               {"print", rest - jitter}};
  guint largest = 0;
  for (guint i = 1; i < G_N_ELEMENTS(parts); i++)
    largest = parts[i].squares > parts[largest].squares ? i : largest;
  g_variant_dict_insert(fields, "cause", "s", parts[largest].cause);
  g_variant_dict_insert(fields, "error", "d", sqrt(squares));
  g_variant_dict_insert(fields, "mean", "d", mean);
  g_variant_dict_insert(fields, "worst", "d", worst);
  g_variant_dict_insert(fields, "claimed", "d", sqrt(claimed));
  g_variant_dict_insert(fields, "honest", "d", honest);
  /* A tag that is taken to be larger seems further from the camera, and so lower. */
  g_variant_dict_insert(fields, "size-error", "d", -mean / camera_height);
  g_variant_dict_insert_value(fields, "views", g_variant_builder_end(&list));
}

/**
 * ctag_survey_check_heights:
 * @survey: a detector's results on the mat, of a cylinder that rolls on it or a tip that slides
 * @id: a tag on the object
 * @report: (out) (optional) (transfer full): an `a{sv}`. In mm it has the true "height", and the
 *   "error" (RMS), its "mean", the "worst", what the covariances "claimed" and the "travel". The
 *   share of errors within their 95% is "honest", and "size-error" would explain the mean. "cause"
 *   is "ruler", "camera", "light", "distance" or "print". "views" lists each frame's number, error
 *   and standard deviation, and "lifted" counts the poses that were left out
 * @error: set when there is too little to judge by
 *
 * Measures the error of the object's height over the mat.
 *
 * Returns: whether it was measured
 */
gboolean ctag_survey_check_heights(const CtagSurvey *survey, guint id, GVariant **report,
                                   GError **error)
{
  g_return_val_if_fail(survey, FALSE);
  gdouble height = 0;
  if (!ctag_survey_check_id(survey, id, error) || !find_contact(survey, id, &height, error))
    return FALSE;
  g_autoptr(GArray) samples = g_array_new(FALSE, FALSE, sizeof(Sample));
  guint n_poses = gather(survey, id, height, samples);
  drop_lifted(samples);
  if (samples->len < LEAST_SHARE_ON_MAT * n_poses)
    return ctag_refuse(
        error,
        "tag %u's object lay on the mat in only %u of %u frames; roll it on its side, "
        "or give the \"model\" of 'cylindertag tip' and slide the tip",
        id, samples->len, n_poses);
  if (samples->len < LEAST_FRAMES)
    return ctag_refuse(error, "only %u frames show tag %u on the mat, and a verdict takes %d",
                       samples->len, id, LEAST_FRAMES);
  gdouble travel = measure_travel(samples);
  if (travel < LEAST_TRAVEL)
    return ctag_refuse(error,
                       "tag %u moved only %.0f mm, which is too little to judge by; %s it right "
                       "across the mat's blank middle",
                       id, travel, height > 0 ? "roll" : "slide");
  GVariantDict fields = G_VARIANT_DICT_INIT(NULL);
  describe(samples, &fields);
  g_variant_dict_insert(&fields, "height", "d", height);
  g_variant_dict_insert(&fields, "travel", "d", travel);
  g_variant_dict_insert(&fields, "lifted", "u", n_poses - samples->len);
  ctag_hand_over_report(&fields, report);
  return TRUE;
}
