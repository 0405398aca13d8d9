#include "track/fusion.h"

#include "estimate/batch.h"
#include "pose/surface-page.h"
#include "track/clock.h"
#include "track/report.h"

/* Without a rig, so many of each camera's latest frames with a pose are kept to measure one. */
#define SURVEY_FRAMES 1800
/* Seconds for which a trusted camera's frames outlast their instant, and for which paths are kept
 * beyond the furthest that clocks may differ. */
#define FRAME_MARGIN 0.6
#define PATH_MARGIN 3.0
/* A live camera is named after it has had no frame near so many instants in a row. */
#define LATE_FRAMES 45
/* The share of each frame in what the baseline says of a print's size. */
#define SIZE_RATE 0.1

typedef struct {
  CtagPoseFilter filter;
  gdouble seen_at;
  gdouble depth_error; /* the share by which one camera alone puts it too near */
} Track;

G_DEFINE_BOXED_TYPE(CtagFusion, ctag_fusion, ctag_fusion_ref, ctag_fusion_unref)

/**
 * ctag_fusion_new:
 * @rig: (nullable): the cameras. With %NULL the poses are the first camera's, and the results are
 *   kept for ctag_fusion_measure_rig()
 * @is_live: whether the cameras' times are on one clock, but for their latency. Otherwise they may
 *   differ by up to 10 seconds, and a camera counts once the movement has shown by how much
 *
 * Returns: (transfer full): a fusion
 */
CtagFusion *ctag_fusion_new(CtagRig *rig, gboolean is_live)
{
  CtagFusion *fusion = g_atomic_rc_box_new0(CtagFusion);
  fusion->rig = rig ? ctag_rig_ref(rig) : NULL;
  fusion->is_live = is_live;
  fusion->tracks = g_hash_table_new_full(NULL, NULL, NULL, g_free);
  ctag_feeds_init(fusion->feeds, rig);
  ctag_memory_init(&fusion->memory);
  ctag_fusion_reset(fusion);
  if (rig && ctag_camera_get_warning(rig->cameras[0]))
    ctag_fusion_warn(fusion, "in the rig's file, %s", ctag_camera_get_warning(rig->cameras[0]));
  return fusion;
}

/**
 * ctag_fusion_ref:
 * @fusion: a fusion
 *
 * Returns: (transfer full): @fusion
 */
CtagFusion *ctag_fusion_ref(CtagFusion *fusion)
{
  return g_atomic_rc_box_acquire(fusion);
}

static void fusion_clear(gpointer data)
{
  CtagFusion *fusion = data;
  for (guint camera = 0; camera < CTAG_MAX_CAMERAS; camera++)
    ctag_feed_clear(&fusion->feeds[camera]);
  ctag_memory_clear(&fusion->memory);
  g_hash_table_unref(fusion->tracks);
  g_queue_clear_full(&fusion->warnings, g_free);
  g_clear_pointer(&fusion->first, ctag_result_unref);
  g_clear_pointer(&fusion->settings, ctag_settings_unref);
  g_clear_pointer(&fusion->camera, ctag_camera_unref);
  g_clear_pointer(&fusion->rig, ctag_rig_unref);
}

/**
 * ctag_fusion_unref:
 * @fusion: (transfer full): a fusion
 */
void ctag_fusion_unref(CtagFusion *fusion)
{
  g_atomic_rc_box_release_full(fusion, fusion_clear);
}

/**
 * ctag_fusion_reset:
 * @fusion: a fusion
 *
 * Forgets all results, as after a seek. What was learnt of the prints stays.
 */
void ctag_fusion_reset(CtagFusion *fusion)
{
  g_return_if_fail(fusion);
  for (guint camera = 0; camera < CTAG_MAX_CAMERAS; camera++) {
    g_ptr_array_set_size(fusion->feeds[camera].frames, 0);
    g_array_set_size(fusion->feeds[camera].path, 0);
  }
  g_hash_table_remove_all(fusion->tracks);
  fusion->time = NAN;
  ctag_consensus_reset(fusion);
}

/**
 * ctag_fusion_rewind:
 * @fusion: a fusion
 *
 * Resets it for a second pass over the same recordings, in which the cameras count from the first
 * frame on, since their clocks are known.
 */
void ctag_fusion_rewind(CtagFusion *fusion)
{
  g_return_if_fail(fusion);
  ctag_fusion_reset(fusion);
  ctag_consensus_rewind(fusion);
  fusion->is_rewound = TRUE;
}

void ctag_fusion_warn(CtagFusion *fusion, const gchar *format, ...)
{
  va_list values;
  va_start(values, format);
  g_queue_push_tail(&fusion->warnings, g_strdup_vprintf(format, values));
  va_end(values);
  if (fusion->warnings.length > 2 * CTAG_MAX_CAMERAS)
    g_free(g_queue_pop_head(&fusion->warnings));
}

/**
 * ctag_fusion_pop_warning:
 * @fusion: a fusion
 *
 * Returns: (transfer full) (nullable): the next thing that a user should be told, such as that a
 *   camera has been moved, or %NULL
 */
gchar *ctag_fusion_pop_warning(CtagFusion *fusion)
{
  g_return_val_if_fail(fusion, NULL);
  return g_queue_pop_head(&fusion->warnings);
}

/**
 * ctag_detector_new_like:
 * @result: one that a detector in this process gave
 *
 * Returns: (transfer full): a detector with that one's dictionary and model, which tracks. It
 *   serves to say what ctag_fusion_fuse() is to report
 */
CtagDetector *ctag_detector_new_like(const CtagResult *result)
{
  g_return_val_if_fail(result && result->settings, NULL);
  CtagDetector *detector = ctag_detector_new(result->settings->dictionary);
  ctag_detector_set_model(detector, result->settings->model, NULL);
  ctag_detector_set_tracking(detector, !isnan(result->capture_time));
  return detector;
}

static gboolean describe_same_prints(const CtagSettings *a, const CtagSettings *b)
{
  return a->columns == b->columns && a->diameter == b->diameter && a->tag_height == b->tag_height &&
         !a->model == !b->model && !a->mirrored_print == !b->mirrored_print;
}

static gboolean check_result(const CtagRig *rig, guint camera, const CtagResult *result,
                             GError **error)
{
  const CtagCamera *given = rig && camera < rig->n_cameras ? rig->cameras[camera] : NULL;
  gboolean has_edges = result->settings && result->camera;
  for (guint i = 0; i < result->n_tags; i++)
    has_edges &= !result->tags[i].tag.has_pose || result->tags[i].sighting;
  if (rig && !given)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "the rig has %u cameras, and so no camera %u", rig->n_cameras, camera);
  else if (given && given->width &&
           (given->width != result->width || given->height != result->height))
    g_set_error(
        error, CTAG_ERROR, CTAG_ERROR_INVALID,
        "the frames of camera %u are %ux%u, where the rig has %ux%u; give the inputs in the "
        "rig's order, and at its sizes",
        camera, result->width, result->height, given->width, given->height);
  else if (!has_edges)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "the results of camera %u have lost their edges: they must come straight from a "
                "detector in this process, and not be scaled",
                camera);
  else
    return TRUE;
  return FALSE;
}

static gboolean has_pose(const CtagResult *result)
{
  gboolean has_one = FALSE;
  for (guint i = 0; i < result->n_tags; i++)
    has_one |= ctag_result_can_fuse(result, i);
  return has_one;
}

static void keep_for_survey(CtagFeed *feed)
{
  guint n = feed->frames->len;
  if (n > 1 && !has_pose(ctag_feed_frame(feed, n - 2)->result))
    g_ptr_array_remove_index(feed->frames, n - 2);
  else if (n > SURVEY_FRAMES)
    g_ptr_array_remove_index(feed->frames, 0);
}

/**
 * ctag_fusion_add:
 * @fusion: a fusion
 * @camera: its number in the rig
 * @result: that camera's next, from a detector with no `ids`. All detectors must have the same tags
 * @time: of its frame, in nanoseconds
 * @error: set when the result is not of that camera
 *
 * Returns: whether it was taken
 */
gboolean ctag_fusion_add(CtagFusion *fusion, guint camera, CtagResult *result, gint64 time,
                         GError **error)
{
  g_return_val_if_fail(fusion && camera < CTAG_MAX_CAMERAS && result, FALSE);
  if (!check_result(fusion->rig, camera, result, error))
    return FALSE;
  if (camera == 0) {
    if (!fusion->first || (fusion->first->settings != result->settings && !fusion->is_rewound)) {
      ctag_memory_reset(&fusion->memory, &(CtagOptics){0}, TRUE);
      g_clear_pointer(&fusion->settings, ctag_settings_unref);
      fusion->settings = ctag_settings_ref(result->settings);
    }
    fusion->is_rewound = FALSE;
    g_clear_pointer(&fusion->first, ctag_result_unref);
    fusion->first = ctag_result_ref(result);
  }
  CtagFeed *feed = &fusion->feeds[camera];
  gboolean differs =
      fusion->first && !describe_same_prints(fusion->first->settings, result->settings);
  if (differs && !feed->has_other_prints)
    ctag_fusion_warn(fusion,
                     "camera %u is left out while its detector has another \"diameter\", "
                     "\"tag-height\", \"model\" or \"dictionary\" than the first",
                     camera);
  feed->has_other_prints = differs;
  ctag_feed_add(feed, result, time);
  gdouble oldest = ctag_feed_newest(feed)->time - 2 * CTAG_MAX_CLOCK_OFFSET - PATH_MARGIN;
  if (!fusion->rig) {
    keep_for_survey(feed);
  } else {
    ctag_feed_forget(feed, oldest);
    ctag_path_forget(feed->path, oldest);
  }
  return TRUE;
}

/* The first camera's frame with that time, if it has one. */
static const CtagFeedFrame *find_frame(const CtagFusion *fusion, gint64 time)
{
  const CtagFeedFrame *frame;
  for (guint i = fusion->feeds[0].frames->len; (frame = ctag_feed_frame(&fusion->feeds[0], --i));)
    if (frame->stamp <= time)
      return frame->stamp == time ? frame : NULL;
  return NULL;
}

static gdouble find_instant(const CtagFusion *fusion, gint64 time)
{
  const CtagFeedFrame *frame = find_frame(fusion, time);
  return frame ? frame->time : 1e-9 * (gdouble)time;
}

/**
 * ctag_fusion_needs:
 * @fusion: a fusion
 * @camera: its number in the rig
 * @time: on the first camera's clock, in nanoseconds
 *
 * Returns: whether that camera's next result should be added before that instant is fused
 */
gboolean ctag_fusion_needs(const CtagFusion *fusion, guint camera, gint64 time)
{
  g_return_val_if_fail(fusion && camera < CTAG_MAX_CAMERAS, FALSE);
  const CtagFeed *feed = &fusion->feeds[camera];
  const CtagFeedFrame *newest = ctag_feed_newest(feed);
  gdouble offset =
      feed->standing.is_trusted ? feed->standing.offset : MAX(feed->standing.offset, 0);
  return !newest || newest->time < find_instant(fusion, time) + offset - CTAG_SAME_TIME;
}

/* One instant on its way to a result. */
typedef struct {
  gdouble time;
  const CtagResult *own; /* the first camera's, if it has one */
  CtagBracket brackets[CTAG_MAX_CAMERAS];
  GArray *tags;         /* CtagSeenTag */
  GPtrArray *estimates; /* theirs */
  const CtagEstimate *page;
} Instant;

static CtagEstimate *keep(Instant *instant, const CtagEstimate *estimate)
{
  g_ptr_array_add(instant->estimates, g_memdup2(estimate, sizeof *estimate));
  return instant->estimates->pdata[instant->estimates->len - 1];
}

static CtagEstimate from_pose(const CtagPose *pose)
{
  CtagEstimate estimate = {
      .pose = {ctag_rotation_from_vector(vec3_load(pose->rvec)), vec3_load(pose->tvec)},
      .rms = pose->rms};
  Rigid back = ctag_rigid_invert(&estimate.pose);
  estimate.base = rigid_apply(&back, vec3_load(pose->position));
  estimate.axis = mat3_apply(back.rotation, vec3_load(pose->axis));
  memcpy(estimate.own, pose->covariance, sizeof estimate.own);
  memcpy(estimate.noise, pose->covariance, sizeof estimate.noise);
  return estimate;
}

static Track *find_track(CtagFusion *fusion, guint id)
{
  Track *track = g_hash_table_lookup(fusion->tracks, GUINT_TO_POINTER(id));
  if (!track) {
    track = g_new0(Track, 1);
    g_hash_table_insert(fusion->tracks, GUINT_TO_POINTER(id), track);
  }
  return track;
}

/* Several cameras show how far off the print's size puts each, and that serves one alone. */
static void correct_depth(Track *track, const CtagFix *fixes, guint n, guint cameras,
                          CtagEstimate *fused)
{
  gboolean is_alone = (cameras & (cameras - 1)) == 0;
  for (const CtagFix *fix = fixes; fix < fixes + n; fix++) {
    if (!(cameras >> fix->camera & 1))
      continue;
    Vec3 miss = vec3_sub(rigid_apply(&fused->pose, fix->centre),
                         rigid_apply(&fix->estimate.pose, fix->centre));
    if (is_alone)
      fused->pose.translation = vec3_step(fused->pose.translation, fix->sight, track->depth_error);
    else
      track->depth_error +=
          SIZE_RATE *
          (vec3_dot(miss, fix->sight) / vec3_dot(fix->sight, fix->sight) - track->depth_error);
  }
}

/* Gives `seen` its estimate and its cameras, if any can be trusted with the ID. */
static void fuse_id(CtagFusion *fusion, Instant *instant, guint id, CtagSeenTag *seen)
{
  CtagFix fixes[CTAG_MAX_CAMERAS];
  CtagEstimate fused;
  guint n = 0;
  for (guint camera = 0; camera < fusion->rig->n_cameras; camera++)
    if (ctag_feed_fix(&fusion->feeds[camera], &instant->brackets[camera], id, &fixes[n]))
      fixes[n++].camera = camera;
  guint cameras = n > 0 ? ctag_consensus_fuse(fusion, fixes, n, &fused) : 0;
  if (!cameras)
    return;
  correct_depth(find_track(fusion, id), fixes, n, cameras, &fused);
  seen->estimate = keep(instant, &fused);
  const CtagFix *fix = fixes;
  while (fix + 1 < fixes + n && !(cameras >> fix->camera & 1))
    fix++;
  CtagTagEntry *entry = &seen->entry;
  if (entry->tag.n_columns == 0 && fix->entry) {
    gdouble centre[3];
    vec3_store(rigid_apply(&fused.pose, fix->centre), centre);
    *entry = (CtagTagEntry){.tag = {.id = id, .confidence = fix->entry->tag.confidence},
                            .bar_height = fix->entry->bar_height};
    if (!ctag_result_project(fusion->first, centre, &entry->tag.center))
      entry->tag.center = (CtagPoint){-1, -1};
  }
  entry->tag.cameras = cameras;
  entry->print_scale = fix->scale;
  entry->print_scale_sigma = fix->scale_sigma;
}

static void add_seen(CtagFusion *fusion, Instant *instant, CtagSeenTag *seen, gboolean is_only)
{
  if (seen->estimate && is_only) {
    Track *track = find_track(fusion, seen->entry.tag.id);
    seen->filter = &track->filter;
    seen->interval = instant->time - track->seen_at;
    track->filter.started &= fabs(seen->interval) < CTAG_LONGEST_INTERVAL;
    track->seen_at = instant->time;
  }
  g_array_append_val(instant->tags, *seen);
}

/* Tags that share an ID cannot be told apart in another camera, and keep their own poses. */
static void list_own_tags(CtagFusion *fusion, Instant *instant)
{
  const CtagResult *own = instant->own;
  for (guint i = 0; own && i < own->n_tags; i++) {
    CtagSeenTag seen = {.entry = own->tags[i]};
    guint id = seen.entry.tag.id;
    gboolean is_only = ctag_result_find_only(own, id) != NULL;
    seen.entry.tag.cameras = 1;
    if (fusion->rig && is_only) {
      fuse_id(fusion, instant, id, &seen);
    } else if (seen.entry.tag.has_pose) {
      CtagEstimate estimate = from_pose(&seen.entry.tag.pose);
      seen.estimate = keep(instant, &estimate);
    }
    add_seen(fusion, instant, &seen, is_only);
  }
}

static void list_other_tags(CtagFusion *fusion, Instant *instant)
{
  g_autoptr(GHashTable) done = g_hash_table_new(NULL, NULL);
  for (guint i = 0; i < instant->tags->len; i++)
    g_hash_table_add(done,
                     GUINT_TO_POINTER(g_array_index(instant->tags, CtagSeenTag, i).entry.tag.id));
  for (guint side = 2; side < 2 * fusion->rig->n_cameras; side++) {
    const CtagFeedFrame *frame = instant->brackets[side / 2].sides[side % 2];
    for (guint i = 0; frame && i < frame->result->n_tags; i++) {
      CtagSeenTag seen = {0};
      guint id = frame->result->tags[i].tag.id;
      if (g_hash_table_add(done, GUINT_TO_POINTER(id)))
        fuse_id(fusion, instant, id, &seen);
      if (seen.estimate)
        add_seen(fusion, instant, &seen, TRUE);
    }
  }
}

static gint compare_tags(gconstpointer first, gconstpointer second)
{
  guint a = ((const CtagSeenTag *)first)->entry.tag.id,
        b = ((const CtagSeenTag *)second)->entry.tag.id;
  return (a > b) - (a < b);
}

static void watch_for_lateness(CtagFusion *fusion, guint camera, const CtagBracket *bracket)
{
  CtagStanding *standing = &fusion->feeds[camera].standing;
  gboolean is_late =
      !bracket->sides[0] && !bracket->sides[1] && !fusion->feeds[camera].has_other_prints;
  standing->n_late = is_late ? MIN(standing->n_late + 1, LATE_FRAMES + 1) : 0;
  if (standing->n_late == LATE_FRAMES && fusion->is_live)
    ctag_fusion_warn(fusion, "camera %u has stopped, or its frames come too late to be used",
                     camera);
}

static void find_brackets(CtagFusion *fusion, Instant *instant)
{
  for (guint camera = 0; camera < fusion->rig->n_cameras; camera++) {
    CtagFeed *feed = &fusion->feeds[camera];
    gdouble time = instant->time + feed->standing.offset;
    if (!feed->has_other_prints && (camera > 0 || instant->own))
      instant->brackets[camera] = ctag_feed_bracket(feed, time, !feed->standing.is_named,
                                                    &fusion->memory, fusion->settings);
    watch_for_lateness(fusion, camera, &instant->brackets[camera]);
  }
}

static void find_page(CtagFusion *fusion, Instant *instant)
{
  CtagSeenTag seen = {0};
  if (fusion->rig) {
    fuse_id(fusion, instant, CTAG_PAGE_ID, &seen);
  } else if (instant->own && instant->own->has_camera_pose) {
    CtagEstimate camera = from_pose(&instant->own->camera_pose),
                 page = ctag_estimate_invert(&camera);
    seen.estimate = keep(instant, &page);
  }
  instant->page = seen.estimate;
}

static void update_holds(CtagDetector *reporter, const Instant *instant)
{
  for (guint index = 0, id; ctag_detector_get_held_id(reporter, index, &id); index++) {
    const CtagEstimate *seen = id == CTAG_PAGE_ID ? instant->page : NULL;
    for (guint i = 0; i < instant->tags->len; i++) {
      const CtagSeenTag *tag = &g_array_index(instant->tags, CtagSeenTag, i);
      seen = tag->entry.tag.id == id && tag->filter ? tag->estimate : seen;
    }
    ctag_hold_follow(ctag_reference_hold_of(&reporter->reference, id), seen);
  }
}

/* The camera that the poses refer to. */
static CtagCamera *camera_to_report(CtagFusion *fusion)
{
  const CtagResult *first = fusion->first;
  if (!fusion->rig)
    return first->camera;
  if (!fusion->camera || fusion->camera->width != first->width ||
      fusion->camera->height != first->height) {
    CtagCamera sized = *fusion->rig->cameras[0];
    sized.width = first->width;
    sized.height = first->height;
    g_clear_pointer(&fusion->camera, ctag_camera_unref);
    fusion->camera = ctag_camera_new_with_readout(&sized, sized.readout);
  }
  return fusion->camera;
}

static CtagResult *begin_result(CtagFusion *fusion, const CtagDetector *reporter,
                                const Instant *instant, gint64 time)
{
  const CtagResult *like = instant->own ? instant->own : fusion->first;
  const CtagFeedFrame *newest = ctag_feed_newest(&fusion->feeds[0]);
  gint64 later = instant->own || !newest ? 0 : time - newest->stamp;
  CtagResult *result =
      ctag_result_new(like->width, like->height, camera_to_report(fusion), like->mirrored);
  result->is_fused = TRUE;
  result->settings = ctag_settings_ref(like->settings);
  result->timestamp = like->timestamp < 0 ? -1 : like->timestamp + later;
  result->time = like->time < 0 ? -1 : like->time + later;
  result->capture_time = like->capture_time + 1e-9 * (gdouble)later;
  result->is_repeat = instant->own && like->is_repeat;
  result->hints = instant->own ? like->hints & ~CTAG_HINT_SLIPPED : CTAG_HINT_NONE;
  result->has_world = reporter->reference.world != NULL;
  result->reference = result->has_world ? -1 : reporter->reference.id;
  result->expects_bodies = reporter->bodies != NULL;
  return result;
}

static void forget_frames(CtagFusion *fusion)
{
  for (guint camera = 0; camera < fusion->rig->n_cameras; camera++) {
    CtagFeed *feed = &fusion->feeds[camera];
    const CtagStanding *standing = &feed->standing;
    gboolean is_known = standing->is_trusted || standing->was_confirmed;
    ctag_feed_forget(feed, fusion->time + (is_known ? standing->offset : -CTAG_MAX_CLOCK_OFFSET) -
                               FRAME_MARGIN);
    ctag_path_forget(feed->path, fusion->time - CTAG_MAX_CLOCK_OFFSET - PATH_MARGIN);
  }
}

/**
 * ctag_fusion_fuse:
 * @fusion: a fusion that has been given a result of the first camera's
 * @reporter: a detector from ctag_detector_new_like(), whose IDs, bodies, reference, world and
 *   smoothing apply. Keep one for the stream, and give it no images
 * @time: the instant on the first camera's clock, usually that of its latest result
 * @error: set when the cameras turn out to be in another order than the rig's
 *
 * Returns: (transfer full) (nullable): the tags that any camera saw, in the first camera's frame
 */
CtagResult *ctag_fusion_fuse(CtagFusion *fusion, CtagDetector *reporter, gint64 time,
                             GError **error)
{
  g_return_val_if_fail(fusion && fusion->first && reporter, NULL);
  if (reporter->settings.mat && !fusion->first->settings->mat) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "the detectors must have the mat as their \"world\" too, in order to find it");
    return NULL;
  }
  if (reporter->settings.model != fusion->first->settings->model)
    ctag_detector_set_model(reporter, fusion->first->settings->model, NULL);
  const CtagFeedFrame *own = find_frame(fusion, time);
  g_autoptr(GArray) tags = g_array_new(FALSE, FALSE, sizeof(CtagSeenTag));
  g_autoptr(GPtrArray) estimates = g_ptr_array_new_with_free_func(g_free);
  Instant instant = {.time = find_instant(fusion, time),
                     .own = own ? own->result : NULL,
                     .tags = tags,
                     .estimates = estimates};
  gdouble seconds = isnan(fusion->time) ? 0 : instant.time - fusion->time;
  fusion->time = instant.time;
  if (fusion->rig)
    find_brackets(fusion, &instant);
  list_own_tags(fusion, &instant);
  if (fusion->rig)
    list_other_tags(fusion, &instant);
  if (reporter->settings.mat)
    find_page(fusion, &instant);
  g_array_sort(tags, compare_tags);
  update_holds(reporter, &instant);

  g_autoptr(CtagResult) result = begin_result(fusion, reporter, &instant, time);
  CtagSeenFrame frame = {.tags = (CtagSeenTag *)tags->data,
                         .n_tags = tags->len,
                         .page = instant.page,
                         .seconds = seconds};
  ctag_report_frame(reporter, &frame, result);
  if (!fusion->rig)
    return g_steal_pointer(&result);
  forget_frames(fusion);
  return ctag_consensus_review(fusion, seconds, error) ? g_steal_pointer(&result) : NULL;
}
