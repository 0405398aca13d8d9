#include "track/feed.h"

#include "estimate/marginal.h"
#include "pose/surface-page.h"
#include "track/clock.h"

/* What a calibration with a board leaves of a camera's place: a share of the baseline, and radians.
 * Such a file has no readout, and the detector's is taken, with this doubt in ms. */
#define ORDINARY_SHIFT 0.002
#define ORDINARY_TURN 0.001
#define ORDINARY_READOUT 1.5
/* The share of each frame in the mean that ties the detector's clock to the stamps. */
#define ANCHOR_RATE 0.02
/* The furthest that a frame speaks for, seconds. */
#define REACH 0.11
/* A tag moves when its speed exceeds these, in mm and radians a second, and its doubt so often. */
static const gdouble least_speed[2] = {5, 0.1};
#define MOVING_SIGMAS 3.0
/* So many frames in a row that contradict a print mean that it has changed. */
#define OUTLIERS_TO_RESTART 8

/* A tag in one frame, in its camera's axes. */
typedef struct {
  guint id;
  const CtagTagEntry *entry; /* NULL for the mat */
  CtagEstimate estimate;
  gdouble velocity[6], velocity_sigma[6]; /* of the base point */
  Vec3 centre;
  gdouble scale, scale_sigma;
} Fit;

static void free_frame(gpointer data)
{
  CtagFeedFrame *frame = data;
  ctag_result_unref(frame->result);
  g_clear_pointer(&frame->fits, g_array_unref);
  g_free(frame);
}

/* `errors` are the rows of the split covariance, from this camera's first column on. */
static void take_errors(CtagFeed *feed, const gdouble *errors, const gdouble *all, gsize n)
{
  gdouble rest[CTAG_RIG_BLOCK][CTAG_RIG_BLOCK] = {0};
  for (gsize k = 0, n_shared = 0; k < n; k++) {
    const gdouble *error = errors + k * n;
    if (all[k * n + k] > 0 && n_shared < CTAG_N_SHARED_ERRORS)
      memcpy(feed->errors[n_shared++], error, sizeof *feed->errors);
    else
      for (guint i = 0; i < CTAG_RIG_BLOCK; i++)
        for (guint j = 0; j < CTAG_RIG_BLOCK; j++)
          rest[i][j] += error[i] * error[j];
  }
  ctag_split_covariance(&rest[0][0], CTAG_RIG_BLOCK, feed->errors[CTAG_N_SHARED_ERRORS]);
}

static void assume_errors(const CtagCamera *camera, const Rigid *place, gdouble *sigmas)
{
  CtagCamera sized = *camera;
  if (sized.width == 0) {
    sized.width = (guint)CLAMP(2 * sized.cx, 1, CTAG_MAX_IMAGE_SIDE);
    sized.height = (guint)CLAMP(2 * sized.cy, 1, CTAG_MAX_IMAGE_SIDE);
  }
  CtagOptics optics;
  ctag_optics_init(&optics, &sized, 0);
  gdouble baseline = vec3_length(place->translation), *of_optics = sigmas + CTAG_RIG_OPTIC;
  for (guint i = 0; i < CTAG_RIG_OPTIC && baseline > 0; i++)
    sigmas[i] = i < 3 ? ORDINARY_SHIFT * baseline : ORDINARY_TURN;
  memcpy(of_optics, optics.lenses[0].sigma, sizeof optics.lenses[0].sigma);
  ctag_optics_error_to_camera(&optics, of_optics);
  of_optics[CTAG_OPTIC_READOUT_Y] = ORDINARY_READOUT;
}

void ctag_feeds_init(CtagFeed *feeds, const CtagRig *rig)
{
  for (CtagFeed *feed = feeds; feed < feeds + CTAG_MAX_CAMERAS; feed++)
    *feed =
        (CtagFeed){.frames = g_ptr_array_new_with_free_func(free_frame), .path = ctag_path_new()};
  if (!rig)
    return;
  gsize n = (gsize)CTAG_RIG_BLOCK * rig->n_cameras;
  g_autofree gdouble *errors = g_new0(gdouble, n * n);
  if (rig->covariance)
    ctag_split_covariance(rig->covariance, n, errors);
  for (gsize index = 0; index < rig->n_cameras && !rig->covariance; index++) {
    gdouble sigmas[CTAG_RIG_BLOCK] = {0};
    assume_errors(rig->cameras[index], &rig->places[index], sigmas);
    for (gsize i = 0; i < CTAG_RIG_BLOCK; i++)
      errors[(CTAG_RIG_BLOCK * index + i) * (n + 1)] = fabs(sigmas[i]);
  }
  for (gsize index = 0; index < rig->n_cameras; index++) {
    feeds[index].camera = rig->cameras[index];
    feeds[index].place = rig->places[index];
    take_errors(&feeds[index], errors + CTAG_RIG_BLOCK * index, errors, n);
  }
}

void ctag_feed_clear(CtagFeed *feed)
{
  g_ptr_array_unref(feed->frames);
  g_array_unref(feed->path);
}

void ctag_feed_add(CtagFeed *feed, CtagResult *result, gint64 stamp)
{
  const CtagFeedFrame *last = ctag_feed_newest(feed);
  CtagFeedFrame *frame = g_new(CtagFeedFrame, 1);
  *frame = (CtagFeedFrame){.stamp = stamp,
                           .time = 1e-9 * (gdouble)stamp,
                           .is_backward = last && result->capture_time < last->result->capture_time,
                           .result = ctag_result_ref(result)};
  gdouble miss = frame->time - result->capture_time - feed->anchor;
  if (!last || frame->is_backward || !(fabs(miss) < CTAG_LONGEST_INTERVAL / 2)) {
    feed->anchor = frame->time - result->capture_time;
  } else if (result->is_repeat) {
    frame->time = last->time;
  } else {
    feed->anchor += ANCHOR_RATE * miss;
    frame->time = MAX(result->capture_time + feed->anchor, last->time);
  }
  g_ptr_array_add(feed->frames, frame);
  if (feed->camera && !result->is_repeat)
    ctag_path_add(feed->path, result, frame->time, feed->camera);
}

void ctag_feed_forget(CtagFeed *feed, gdouble time)
{
  guint n = 0;
  while (n + 1 < feed->frames->len && ctag_feed_frame(feed, n)->time < time)
    n++;
  if (n > 0)
    g_ptr_array_remove_range(feed->frames, 0, n);
}

static void prepare_optics(CtagFeed *feed, const CtagResult *result)
{
  CtagCamera camera = *feed->camera;
  camera.width = result->width;
  camera.height = result->height;
  if (!ctag_camera_get_covariance(&camera, NULL) && camera.readout[0] == 0 &&
      camera.readout[1] == 0)
    memcpy(camera.readout, result->camera->readout, sizeof camera.readout);
  memset(camera.covariance, 0, sizeof camera.covariance);
  if (result->mirrored)
    camera = ctag_camera_flip(&camera);
  if (feed->has_optics && ctag_camera_equal(&camera, &feed->held.given))
    return;
  feed->has_optics = TRUE;
  feed->doubted = feed->held = (CtagOptics){.given = camera,
                                            .camera = camera,
                                            .half_diagonal = hypot(camera.width, camera.height) / 2,
                                            .lenses = {{.chance = 1, .holds = TRUE}},
                                            .shutters = {{.chance = 1}},
                                            .n_lenses = 1,
                                            .n_shutters = 1};
  /* With independent errors, a pose's shared errors are its slopes by the values. */
  for (guint k = 0; k < CTAG_N_OPTICS; k++) {
    gdouble variance = 0, unit[CTAG_N_OPTICS] = {0};
    for (guint i = 0; i < G_N_ELEMENTS(feed->errors); i++)
      variance += square(feed->errors[i][CTAG_RIG_OPTIC + k]);
    unit[k] = 1;
    ctag_optics_error_to_camera(&feed->held, unit);
    feed->sigmas[k] = copysign(sqrt(variance), unit[k]);
    feed->doubted.widest[k] = feed->doubted.errors[k][k] = feed->sigmas[k] / unit[k];
  }
}

/* Puts the rig's errors in the place of the camera's. A wrong size is left to each camera, since
 * that lets the baseline decide the depth. */
static void apply_rig_errors(const CtagFeed *feed, CtagEstimate *estimate)
{
  gdouble by_optic[CTAG_N_OPTICS][6];
  memcpy(by_optic, estimate->shared, sizeof by_optic);
  for (guint k = CTAG_N_OPTICS; k < CTAG_N_SHARED_ERRORS; k++)
    ctag_covariance_add(estimate->own, estimate->shared[k], 1);
  Vec3 arm = vec3_sub(rigid_apply(&estimate->pose, estimate->base), feed->place.translation);
  for (guint i = 0; i < G_N_ELEMENTS(feed->errors); i++) {
    const gdouble *error = feed->errors[i];
    gdouble step[6];
    for (guint axis = 0; axis < 6; axis++)
      step[axis] = -error[axis];
    ctag_step_move(step, arm);
    for (guint k = 0; k < CTAG_N_OPTICS; k++)
      for (guint axis = 0; axis < 6 && feed->sigmas[k] != 0; axis++)
        step[axis] += by_optic[k][axis] * error[CTAG_RIG_OPTIC + k] / feed->sigmas[k];
    if (i < CTAG_N_SHARED_ERRORS)
      memcpy(estimate->shared[i], step, sizeof step);
    else
      ctag_covariance_add(estimate->own, step, 1);
  }
}

static void teach(CtagMemory *memory, CtagPrintBelief *print, const CtagSighting *sighting)
{
  if (print->n_outliers == 0 && !ctag_memory_wants(memory, print, sighting))
    return;
  if (ctag_memory_offer(memory, print, sighting))
    print->n_outliers = 0;
  else if (++print->n_outliers >= OUTLIERS_TO_RESTART)
    ctag_memory_restart(memory, print, sighting);
}

static gboolean fit_tag(const CtagFeed *feed, CtagMemory *memory, const CtagPrintBelief *print,
                        const CtagSighting *sighting, gboolean is_backward, Fit *fit)
{
  CtagEstimate *estimate = &fit->estimate;
  if (print->keyframes.n == 0 ||
      !ctag_estimate_pose(sighting, print, &feed->doubted, &memory->fit, estimate) ||
      memory->fit.rms > sighting->tolerance)
    return FALSE;
  fit->centre = print->surface.centre;
  fit->scale = ctag_print_belief_scale(print, &feed->held, &fit->scale_sigma);
  const Velocity *velocity = &memory->fit.residuals.velocity;
  Vec3 arm = mat3_apply(estimate->pose.rotation, vec3_sub(estimate->base, fit->centre));
  gdouble way = is_backward ? -1 : 1, spin_sigma = vec3_length(vec3_load(sighting->flow.sigma + 3));
  vec3_store(vec3_scale(velocity_of_point(velocity, arm), way), fit->velocity);
  vec3_store(vec3_scale(velocity->spin, way), fit->velocity + 3);
  for (guint i = 0; i < 6; i++)
    fit->velocity_sigma[i] =
        sighting->flow.depth == 0
            ? ctag_hand_speed[i / 3]
            : hypot(sighting->flow.sigma[i], i < 3 ? spin_sigma * vec3_length(arm) / 2 : 0);
  apply_rig_errors(feed, estimate);
  return TRUE;
}

static void fit_frame(CtagFeed *feed, CtagFeedFrame *frame, CtagMemory *memory,
                      const CtagSettings *settings, gboolean teaches)
{
  const CtagResult *result = frame->result;
  frame->fits = g_array_new(FALSE, FALSE, sizeof(Fit));
  prepare_optics(feed, result);
  if (memory->optics.n_lenses == 0)
    ctag_memory_reset(memory, &feed->held, TRUE);
  memory->through = &feed->held;
  ctag_memory_begin_frame(memory);
  for (guint i = 0; i <= result->n_tags; i++) {
    gboolean is_page = i == result->n_tags;
    Fit fit = {.entry = is_page ? NULL : &result->tags[i]};
    fit.id = is_page ? CTAG_PAGE_ID : fit.entry->tag.id;
    if (is_page ? !result->page || !settings->mat
                : !ctag_result_can_fuse(result, i) || !ctag_settings_give_size(settings, fit.id))
      continue;
    const CtagSighting *sighting = is_page ? result->page : fit.entry->sighting;
    CtagPrintBelief *print = ctag_memory_recall(memory, settings, fit.id);
    if (teaches || print->keyframes.n == 0)
      teach(memory, print, sighting);
    ctag_memory_settle(memory);
    if (fit_tag(feed, memory, print, sighting, frame->is_backward, &fit))
      g_array_append_val(frame->fits, fit);
  }
}

CtagBracket ctag_feed_bracket(CtagFeed *feed, gdouble time, gboolean teaches, CtagMemory *memory,
                              const CtagSettings *settings)
{
  CtagBracket bracket = {.time = time};
  for (guint i = 0; i < feed->frames->len && !bracket.sides[1]; i++) {
    CtagFeedFrame *frame = ctag_feed_frame(feed, i);
    if (fabs(frame->time - time) < CTAG_SAME_TIME) {
      bracket.sides[0] = frame;
      break;
    }
    if (fabs(frame->time - time) < REACH && !(frame->result->is_repeat && bracket.sides[0]))
      bracket.sides[frame->time > time] = frame;
  }
  for (guint side = 0; side < 2; side++)
    if (bracket.sides[side] && !bracket.sides[side]->fits)
      fit_frame(feed, bracket.sides[side], memory, settings, teaches);
  return bracket;
}

static const Fit *find_fit(const CtagFeedFrame *frame, guint id)
{
  for (guint i = 0; frame && i < frame->fits->len; i++)
    if (g_array_index(frame->fits, Fit, i).id == id)
      return &g_array_index(frame->fits, Fit, i);
  return NULL;
}

static void extrapolate(Fit *fit, gdouble seconds)
{
  gdouble step[6];
  for (gsize i = 0; i < 6; i++) {
    step[i] = seconds * fit->velocity[i];
    fit->estimate.own[7 * i] += square(seconds * fit->velocity_sigma[i]) +
                                square(ctag_hand_acceleration[i / 3] * square(seconds) / 2);
  }
  fit->estimate.pose = ctag_rigid_step(&fit->estimate.pose, fit->estimate.base, step);
}

static void blend(gdouble *values, const gdouble *others, guint n, gdouble share)
{
  for (guint i = 0; i < n; i++)
    values[i] += share * (others[i] - values[i]);
}

/* A straight line, bent by as much of the change of velocity as its doubt lets be believed. */
static void interpolate(Fit *fit, const Fit *next, gdouble share, gdouble interval)
{
  CtagEstimate *estimate = &fit->estimate;
  gdouble step[6], sag = share * (1 - share) * interval / 2;
  ctag_pose_difference(&next->estimate.pose, &estimate->pose, estimate->base, step);
  blend(estimate->own, next->estimate.own, 36, share);
  blend(estimate->noise, next->estimate.noise, 36, share);
  for (guint k = 0; k < CTAG_N_SHARED_ERRORS; k++)
    blend(estimate->shared[k], next->estimate.shared[k], 6, share);
  for (gsize i = 0; i < 6; i++) {
    gdouble doubt = square(fit->velocity_sigma[i]) + square(next->velocity_sigma[i]),
            usual = square(ctag_hand_acceleration[i / 3] * interval),
            belief = usual / (usual + doubt),
            change = belief * (next->velocity[i] - fit->velocity[i]);
    fit->velocity[i] = step[i] / interval + (share - 0.5) * change;
    fit->velocity_sigma[i] = MIN(fit->velocity_sigma[i], next->velocity_sigma[i]);
    step[i] = share * step[i] - sag * change;
    estimate->own[7 * i] += square(sag) * belief * doubt;
  }
  estimate->pose = ctag_rigid_step(&estimate->pose, estimate->base, step);
  fit->entry = share > 0.5 ? next->entry : fit->entry;
}

gboolean ctag_feed_fix(const CtagFeed *feed, const CtagBracket *bracket, guint id, CtagFix *fix)
{
  const CtagFeedFrame *early = bracket->sides[0], *late = bracket->sides[1];
  const Fit *before = find_fit(early, id), *after = find_fit(late, id);
  if (!before && !after)
    return FALSE;
  Fit fit = before ? *before : *after;
  gdouble elapsed = bracket->time - (before ? early : late)->time;
  if (before && after)
    interpolate(&fit, after, elapsed / (late->time - early->time), late->time - early->time);
  else
    extrapolate(&fit, elapsed);

  Mat3 back = mat3_transpose(feed->place.rotation);
  *fix = (CtagFix){.estimate =
                       ctag_estimate_relative(&fit.estimate, &(CtagEstimate){.pose = feed->place}),
                   .sight = mat3_apply(back, rigid_apply(&fit.estimate.pose, fit.centre)),
                   .centre = fit.centre,
                   .entry = fit.entry,
                   .scale = fit.scale,
                   .scale_sigma = fit.scale_sigma};
  for (guint i = 0; i < 6; i++)
    fix->moves |=
        fabs(fit.velocity[i]) > least_speed[i / 3] + MOVING_SIGMAS * fit.velocity_sigma[i];
  for (guint i = 0; i < 6; i += 3)
    vec3_store(mat3_apply(back, vec3_load(fit.velocity + i)), fix->velocity + i);
  return TRUE;
}
