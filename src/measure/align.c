/* Puts the camera in the frame of a robot or another tracker, from a clip and that one's log. */
#include "math/linear.h"
#include "measure/hand-eye.h"
#include "measure/object.h"
#include "pose/world.h"

#define LEAST_POSES 30
/* Each direction of the tag must swing by this much, or its place along it stays open, radians. */
#define LEAST_SWING (3 * CTAG_DEGREE)
/* Likewise for the scale: the tag's path must spread so far, mm RMS. */
#define LEAST_SPREAD 5.0
/* A log that misses by more than this share of the movement is of another movement. */
#define LARGEST_MISS_SHARE 0.15
/* No wrong diameter that a user overlooks explains more than this share. */
#define LARGEST_SIZE_ERROR 0.08

typedef struct {
  GArray *poses;       /* CtagWaypoint */
  GArray *covariances; /* 36 doubles for each */
  gdouble middle;      /* from the first frame to the time that the poses' times count from */
  CtagGauges gauges;   /* the heights that they go with */
} Clip;

static void clip_clear(Clip *clip)
{
  g_array_unref(clip->poses);
  g_array_unref(clip->covariances);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Clip, clip_clear)

/* Returns the factor that brings a frame's poses to the scale of the last ones, by which time the
 * print was best known. Frames are taken from the last to the first. */
static gdouble note_heights(Clip *clip, const CtagResult *result, guint id)
{
  const CtagBody *body = ctag_find_body(result, id);
  CtagGauges *gauges = &clip->gauges;
  gdouble factor = 1;
  for (guint member = 0; member < (body ? body->n_ids : 1); member++) {
    const CtagTagEntry *entry = ctag_find_posed_entry(result, body ? body->ids[member] : id);
    guint i = 0;
    while (entry && i < gauges->n && gauges->ids[i] != entry->tag.id)
      i++;
    if (!entry || entry->bar_height == 0 || i == CTAG_MAX_GAUGES)
      continue;
    if (i == gauges->n) {
      gauges->ids[gauges->n] = entry->tag.id;
      gauges->heights[gauges->n++] = entry->bar_height;
    }
    factor = body ? 1 : gauges->heights[i] / entry->bar_height;
  }
  return factor;
}

static gdouble time_of(const CtagResult *result)
{
  if (result->timestamp < 0)
    return NAN;
  return isnan(result->capture_time) ? 1e-9 * (gdouble)result->timestamp : result->capture_time;
}

static void gather(const CtagSurvey *survey, guint id, Clip *clip)
{
  gdouble later = INFINITY, start = 0;
  for (guint frame = ctag_survey_count(survey); frame-- > 0;) {
    const CtagResult *result = ctag_survey_result(survey, frame, 0);
    const CtagPose *pose = ctag_find_object_pose(result, id, FALSE);
    if (!result)
      continue;
    start = isnan(time_of(result)) ? start : time_of(result);
    if (!pose || result->is_repeat || !(time_of(result) < later))
      continue;
    CtagWaypoint waypoint = {
        .time = later = time_of(result),
        .pose = {ctag_rotation_from_vector(vec3_load(pose->rvec)),
                 vec3_scale(vec3_load(pose->position), note_heights(clip, result, id))}};
    g_array_prepend_val(clip->poses, waypoint);
    g_array_prepend_vals(clip->covariances, pose->covariance, 36);
  }
  guint n = clip->poses->len;
  clip->middle = n ? ctag_waypoint_at(clip->poses, n / 2)->time : 0;
  for (guint i = 0; i < n; i++)
    g_array_index(clip->poses, CtagWaypoint, i).time -= clip->middle;
  clip->middle -= start;
}

typedef struct {
  gdouble least_swing, most_swing; /* of a direction in the tag, radians RMS */
  gdouble spread;                  /* mm RMS */
} Movement;

/* The mean rotation shortens each direction by as much as that swings. */
static Movement measure_movement(const GArray *poses)
{
  Mat3 mean = {0};
  Vec3 centre = {0};
  gdouble squares = 0, share = 1.0 / poses->len, form[9], lengths[3], directions[9];
  for (guint i = 0; i < poses->len; i++) {
    const Rigid *pose = &ctag_waypoint_at(poses, i)->pose;
    for (guint row = 0; row < 3; row++)
      mean.row[row] = vec3_step(mean.row[row], pose->rotation.row[row], share);
    centre = vec3_step(centre, pose->translation, share);
    squares += share * vec3_dot(pose->translation, pose->translation);
  }
  for (guint i = 0; i < 9; i++)
    form[i] = vec3_dot(mean.row[i / 3], mean.row[i % 3]);
  ctag_symmetric_eigen(form, 3, lengths, directions);
  return (Movement){.least_swing = sqrt(MAX(1 - lengths[2], 0)),
                    .most_swing = sqrt(MAX(1 - lengths[0], 0)),
                    .spread = sqrt(MAX(squares - vec3_dot(centre, centre), 0))};
}

static gboolean check_movement(const Movement *movement, guint id, GError **error)
{
  if (movement->least_swing < LEAST_SWING)
    return ctag_refuse(
        error,
        "tag %u %s, which leaves its place on the arm open; tilt it by 20 degrees or "
        "more about two axes",
        id, movement->most_swing < LEAST_SWING ? "hardly turned" : "turned about one axis only");
  return movement->spread >= LEAST_SPREAD ||
         ctag_refuse(error,
                     "tag %u turned on one spot, which shows no scale; move it about the frame too",
                     id);
}

/* The share of the movement that a fit leaves unexplained. */
static gdouble unexplained(const CtagHandEye *fit, const Movement *movement)
{
  CtagHandEyeMisses misses = ctag_hand_eye_misses(fit);
  return MAX(misses.rms / movement->spread, misses.turn_rms / movement->least_swing);
}

static gboolean choose_start(CtagHandEye *fit, const Movement *movement)
{
  gdouble lags[CTAG_MAX_LAGS], least = INFINITY;
  guint n_lags = ctag_find_lags(fit->seen, fit->log, lags);
  for (guint i = 0; i < 2 * n_lags; i++) {
    CtagHandEye trial = {fit->seen, fit->log, fit->covariances, .rides = i % 2, .lag = lags[i / 2]};
    gdouble share = ctag_hand_eye_start(&trial) ? unexplained(&trial, movement) : INFINITY;
    if (share < least) {
      least = share;
      *fit = trial;
    }
  }
  return isfinite(least);
}

static gdouble duration_of(const GArray *trajectory)
{
  return ctag_waypoint_at(trajectory, trajectory->len - 1)->time -
         ctag_waypoint_at(trajectory, 0)->time;
}

static gboolean check_size(gdouble size, const gchar *path, GError **error)
{
  static const struct {
    const gchar *name;
    gdouble per_metre;
  } units[] = {{"millimetres", 1000}, {"centimetres", 100}, {"inches", 1 / 0.0254}};
  for (guint i = 0; i < G_N_ELEMENTS(units); i++)
    if (fabs(size - log(units[i].per_metre)) < LARGEST_SIZE_ERROR)
      return ctag_fail_at(error, CTAG_ERROR_INVALID, path, 0,
                          "the positions are in %s, and a TUM trajectory's are in metres",
                          units[i].name);
  return fabs(size) < LARGEST_SIZE_ERROR ||
         ctag_fail_at(error, CTAG_ERROR_INVALID, path, 0,
                      "the log moves %.3g times as far as the tag seems to; it must be in metres, "
                      "and \"diameter\" and \"tag-height\" must be right",
                      exp(size));
}

static void describe(const CtagHandEye *fit, const Clip *clip, const gdouble *covariance,
                     GVariantDict *fields)
{
  const gsize diagonal = CTAG_HAND_EYE_UNKNOWNS + 1;
  CtagHandEyeMisses misses = ctag_hand_eye_misses(fit);
  Vec3 tag = fit->tag.translation, camera = fit->camera.translation;
  gdouble turn[4];
  ctag_rotation_to_quaternion(fit->tag.rotation, turn);
  g_variant_dict_insert(fields, "frames", "u", clip->poses->len);
  g_variant_dict_insert(fields, "used", "u", misses.n);
  g_variant_dict_insert(fields, "camera-rides", "b", fit->rides);
  g_variant_dict_insert(fields, "camera", "(ddd)", camera.x, camera.y, camera.z);
  g_variant_dict_insert(fields, "tag", "(ddd)", tag.x, tag.y, tag.z);
  g_variant_dict_insert(fields, "tag-quaternion", "(dddd)", turn[0], turn[1], turn[2], turn[3]);
  g_variant_dict_insert(fields, "lag", "d", fit->lag - (1 + fit->drift) * clip->middle);
  g_variant_dict_insert(fields, "lag-sigma", "d", sqrt(covariance[CTAG_HAND_EYE_LAG * diagonal]));
  g_variant_dict_insert(fields, "scale", "d", exp(fit->size));
  g_variant_dict_insert(fields, "scale-sigma", "d",
                        sqrt(covariance[CTAG_HAND_EYE_SIZE * diagonal]));
  g_variant_dict_insert(fields, "rms", "d", misses.rms);
  g_variant_dict_insert(fields, "worst", "d", misses.worst);
  g_variant_dict_insert(fields, "rms-degrees", "d", misses.turn_rms / CTAG_DEGREE);
}

static CtagWorld *make_world(const CtagHandEye *fit, const Clip *clip, const gdouble *covariance)
{
  G_STATIC_ASSERT(CTAG_HAND_EYE_SIZE == CTAG_WORLD_SIZE);
  CtagWorld world = {.camera = fit->camera, .gauges = clip->gauges};
  for (gsize i = 0; i < CTAG_WORLD_UNKNOWNS; i++)
    memcpy(world.covariance[i], covariance + i * CTAG_HAND_EYE_UNKNOWNS,
           sizeof world.covariance[i]);
  world.gauges.sigma = sqrt(world.covariance[CTAG_WORLD_SIZE][CTAG_WORLD_SIZE]);
  for (guint i = 0; i < world.gauges.n; i++)
    world.gauges.heights[i] *= exp(fit->size);
  return ctag_world_new(&world);
}

/**
 * ctag_survey_align:
 * @survey: the results of one video, with their timestamps
 * @id: a tag on the arm, or one that stands still before a camera on the arm
 * @log_path: (type filename): a TUM trajectory of the arm's end, in metres, on any clock
 * @report: (out) (optional) (transfer full): an `a{sv}` with whether the "camera-rides" on the arm,
 *   where the "camera" and the "tag" are in mm, the "tag-quaternion", the log's time at the first
 *   frame as "lag", the log's "scale" over the pictures', each of those two's "-sigma", the "rms",
 *   "worst" and "rms-degrees" that are left, and how many of the "frames" were "used"
 * @error: set when the log is malformed or of another movement, or the movement is too poor
 *
 * Returns: (transfer full) (nullable): the frame of the log or, for a camera on the arm, of the
 *   arm's end; %NULL on error
 */
CtagWorld *ctag_survey_align(const CtagSurvey *survey, guint id, const gchar *log_path,
                             GVariant **report, GError **error)
{
  g_return_val_if_fail(survey && log_path, NULL);
  g_autoptr(GArray) logged = ctag_trajectory_load(log_path, error);
  if (!logged || !ctag_survey_check_id(survey, id, error))
    return NULL;
  g_auto(Clip) clip = {.poses = g_array_new(FALSE, FALSE, sizeof(CtagWaypoint)),
                       .covariances = g_array_new(FALSE, FALSE, sizeof(gdouble))};
  gather(survey, id, &clip);
  if (clip.poses->len < LEAST_POSES) {
    ctag_refuse(error, "tag %u has a pose in %u frames that have a time, and aligning takes %d", id,
                clip.poses->len, LEAST_POSES);
    return NULL;
  }
  Movement movement = measure_movement(clip.poses);
  if (!check_movement(&movement, id, error))
    return NULL;
  CtagHandEye fit = {clip.poses, logged, &g_array_index(clip.covariances, gdouble, 0)};
  gdouble covariance[CTAG_HAND_EYE_UNKNOWNS * CTAG_HAND_EYE_UNKNOWNS];
  if (!choose_start(&fit, &movement) || !ctag_hand_eye_adjust(&fit, covariance) ||
      !(unexplained(&fit, &movement) < LARGEST_MISS_SHARE)) {
    ctag_fail_at(error, CTAG_ERROR_INSUFFICIENT, log_path, 0,
                 "no part of its %.1f s moves as tag %u does in the clip's %.1f s. The two must "
                 "overlap for half of the shorter and 3 s, the tag must sit firmly, and the "
                 "columns must be time x y z qx qy qz qw",
                 duration_of(logged), id, duration_of(clip.poses));
    return NULL;
  }
  if (!check_size(fit.size, log_path, error))
    return NULL;
  GVariantDict fields = G_VARIANT_DICT_INIT(NULL);
  describe(&fit, &clip, covariance, &fields);
  ctag_hand_over_report(&fields, report);
  return make_world(&fit, &clip, covariance);
}
