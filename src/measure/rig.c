/* A rig from a tag that was waved before its cameras: the clocks start from the movement and the
 * places from the poses, and then they are freed together with the optics and the prints. */
#include "estimate/batch.h"
#include "math/statistics.h"
#include "track/fusion.h"

/* The fit takes at most so many instants, and so many of the prints that are seen most. */
#define MOST_INSTANTS 400
#define MOST_PRINTS 4
/* A view joins an instant this many seconds away at most. */
#define LONGEST_DELAY 0.04
/* Each camera must share so many instants with another. */
#define LEAST_SHARED 15
/* Beyond these it has moved too little: a camera's doubt about where the tag is, as a share of the
 * distance, and its clock's, in seconds. */
#define MOST_DOUBT 0.02
#define MOST_CLOCK_SIGMA 0.01
/* A view misfits when its edges lie so many times further from the common pose than from their own,
 * and so many pixels. A camera may have this share of such views. */
#define MISFIT_RATIO 4.0
#define LEAST_MISFIT 0.08
#define MOST_MISFITS 0.2

typedef struct {
  const CtagFusion *fusion;
  guint n_cameras;
  CtagBatch batch;
  CtagBatchCamera *cameras[CTAG_MAX_CAMERAS];
  GArray *views; /* CtagView: all of them, by print, camera and time */
} Job;

static void job_clear(Job *job)
{
  for (guint i = 0; i < job->views->len; i++)
    ctag_sighting_unref(g_array_index(job->views, CtagView, i).sighting);
  g_array_unref(job->views);
  ctag_batch_clear(&job->batch);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Job, job_clear)

#define fail(error, ...)                                                                           \
  (g_set_error(error, CTAG_ERROR, CTAG_ERROR_INSUFFICIENT, __VA_ARGS__), FALSE)

static const CtagResult *last_result(const Job *job, guint camera)
{
  return ctag_feed_newest(&job->fusion->feeds[camera])->result;
}

static CtagPath *make_path(const CtagFeed *feed)
{
  CtagPath *path = ctag_path_new();
  const CtagFeedFrame *frame;
  for (guint i = 0; (frame = ctag_feed_frame(feed, i)); i++)
    if (!frame->result->is_repeat)
      ctag_path_add(path, frame->result, frame->time, ctag_feed_newest(feed)->result->camera);
  return path;
}

/* A calibration that the frames have not contradicted is a prior. Of any other lens only the focal
 * length is kept, to start from. */
static void add_camera(Job *job, guint index)
{
  const CtagResult *result = last_result(job, index);
  CtagCamera given = ctag_result_frame_camera(result);
  gboolean is_guessed = !given.calibrated && given.lens == CTAG_LENS_STANDARD &&
                        !ctag_camera_get_covariance(&given, NULL);
  if (is_guessed) {
    given.cx = (given.width - 1) / 2.0;
    given.cy = (given.height - 1) / 2.0;
    memset(given.distortion, 0, sizeof given.distortion);
    ctag_lens_prepare(&given);
  }
  given.readout[0] = given.readout[1] = 0;
  job->cameras[index] = ctag_batch_add_camera(
      &job->batch, &given,
      CTAG_OPTICS_SHUTTER_IS_LEARNT | (is_guessed ? CTAG_OPTICS_LENS_IS_GUESSED : 0),
      CTAG_FREE_OPTICS | (index > 0 ? CTAG_FREE_PLACE | CTAG_FREE_CLOCK : 0));
}

static gboolean explain_no_link(guint camera, CtagPathVerdict verdict, GError **error)
{
  if (verdict == CTAG_PATHS_VAGUE)
    return fail(error,
                "the tag moved too little before camera %u; wave it about, tilt it and turn it",
                camera);
  return fail(error,
              "camera %u shows no movement that another shows too. Two cameras must see the tag "
              "together for two seconds, and start at most %d s apart",
              camera, CTAG_MAX_CLOCK_OFFSET);
}

/* Ties one camera after another to the one already placed with which it shares most. */
static gboolean link_cameras(Job *job, const GPtrArray *paths, GError **error)
{
  CtagPathMatch best[CTAG_MAX_CAMERAS] = {0};
  guint partner[CTAG_MAX_CAMERAS] = {0}, placed = 1, newest = 0;
  while (placed != (1U << job->n_cameras) - 1) {
    guint next = 0;
    for (guint camera = 1; camera < job->n_cameras; camera++) {
      if (placed & 1U << camera)
        continue;
      CtagPathMatch match = ctag_paths_match(paths->pdata[newest], paths->pdata[camera], NULL, 0);
      if (match.verdict > best[camera].verdict ||
          (match.verdict == best[camera].verdict && match.overlap > best[camera].overlap)) {
        best[camera] = match;
        partner[camera] = newest;
      }
      next = next == 0 || best[camera].verdict > best[next].verdict ? camera : next;
    }
    if (best[next].verdict != CTAG_PATHS_MATCH)
      return explain_no_link(next, best[next].verdict, error);
    const CtagBatchCamera *through = job->cameras[partner[next]];
    job->cameras[next]->place = ctag_rigid_compose(&best[next].place, &through->place);
    job->cameras[next]->clock = through->clock - best[next].offset;
    placed |= 1U << (newest = next);
  }
  return TRUE;
}

static gboolean start_cameras(Job *job, GError **error)
{
  g_autoptr(GPtrArray) paths = g_ptr_array_new_with_free_func((GDestroyNotify)g_array_unref);
  for (guint camera = 0; camera < job->n_cameras; camera++) {
    CtagPath *path = make_path(&job->fusion->feeds[camera]);
    g_ptr_array_add(paths, path);
    if (path->len == 0)
      return fail(error, "camera %u never saw a tag with a pose", camera);
    add_camera(job, camera);
  }
  return link_cameras(job, paths, error);
}

static void add_print(Job *job, guint id)
{
  g_autofree CtagSurface *surface = g_new(CtagSurface, 1);
  if (!ctag_surface_init_given(surface, last_result(job, 0)->settings, id))
    return;
  CtagBatchPrint *print = ctag_batch_add_print(&job->batch, id, surface, CTAG_FREE_PRINT);
  for (guint camera = 0; camera < job->n_cameras; camera++) {
    const CtagFeed *feed = &job->fusion->feeds[camera];
    guint n = feed->frames->len;
    g_autofree CtagResult **results = g_new(CtagResult *, n);
    g_autofree CtagView *views = g_new(CtagView, n);
    for (guint i = 0; i < n; i++)
      results[i] = ctag_feed_frame(feed, i)->result;
    ctag_views_from_results(results, n, print, job->cameras[camera], views);
    for (guint i = 0; i < n; i++) {
      views[i].time = ctag_feed_frame(feed, i)->time;
      if (views[i].sighting)
        g_array_append_val(job->views, views[i]);
    }
  }
}

/* Takes the IDs that the cameras see most. One that few views of a camera show counts for more. */
static void add_prints(Job *job)
{
  guint n_ids = ctag_dictionary_get_count(last_result(job, 0)->settings->dictionary);
  g_autofree gdouble *scores = g_new0(gdouble, n_ids);
  for (const CtagFeed *feed = job->fusion->feeds; feed < job->fusion->feeds + job->n_cameras;
       feed++) {
    const CtagFeedFrame *frame;
    for (guint i = 0; (frame = ctag_feed_frame(feed, i)); i++)
      for (guint k = 0; k < frame->result->n_tags; k++)
        if (ctag_result_can_fuse(frame->result, k) && frame->result->tags[k].tag.id < n_ids)
          scores[frame->result->tags[k].tag.id] += 1.0 / feed->frames->len;
  }
  for (guint taken = 0; taken < MOST_PRINTS; taken++) {
    guint best = 0;
    for (guint id = 0; id < n_ids; id++)
      best = scores[id] > scores[best] ? id : best;
    if (scores[best] > 0)
      add_print(job, best);
    scores[best] = 0;
  }
}

static gdouble time_of(const CtagView *view)
{
  return view->time + view->camera->clock;
}

static gint compare_views(gconstpointer first, gconstpointer second)
{
  const CtagView *a = first, *b = second;
  if (a->print != b->print)
    return a->print->id < b->print->id ? -1 : 1;
  return (time_of(a) > time_of(b)) - (time_of(a) < time_of(b));
}

static void add_view(CtagInstant *instant, CtagView *view)
{
  ctag_sighting_ref(view->sighting);
  ctag_instant_add_view(instant, view);
  view->is_ignored = TRUE;
}

/* The free view of that camera which is nearest in time to `anchor`, or NULL. */
static CtagView *find_partner(const Job *job, CtagView *anchor, const CtagBatchCamera *camera)
{
  CtagView *views = (CtagView *)job->views->data, *best = NULL;
  gdouble least = LONGEST_DELAY;
  for (gssize way = -1; way <= 1; way += 2) {
    for (gssize i = anchor - views + way; i >= 0 && i < (gssize)job->views->len; i += way) {
      gdouble delay = fabs(time_of(&views[i]) - time_of(anchor));
      if (views[i].print != anchor->print || delay >= least)
        break;
      if (views[i].camera == camera && !views[i].is_ignored) {
        best = &views[i];
        least = delay;
      }
    }
  }
  return best;
}

/* Gathers the views into instants by the clocks as they stand. A view that is taken is marked as
 * ignored in the job's list. */
static void gather_instants(Job *job)
{
  CtagBatch *batch = &job->batch;
  g_ptr_array_set_size(batch->instants, 0);
  g_array_sort(job->views, compare_views);
  CtagView *views = (CtagView *)job->views->data, *end = views + job->views->len, *partner;
  for (CtagView *view = views; view < end; view++)
    view->is_ignored = FALSE;
  for (guint camera = 0; camera < job->n_cameras; camera++) {
    for (CtagView *view = views; view < end; view++) {
      if (view->camera != job->cameras[camera] || view->is_ignored)
        continue;
      CtagInstant *instant = ctag_batch_add_instant(batch, 0, time_of(view));
      add_view(instant, view);
      for (guint other = camera + 1; other < job->n_cameras; other++)
        if ((partner = find_partner(job, view, job->cameras[other])))
          add_view(instant, partner);
    }
  }
}

static void start_instants(Job *job)
{
  gather_instants(job);
  CtagBatch *batch = &job->batch;
  guint counts[2] = {0};
  for (guint i = 0; i < batch->instants->len; i++)
    counts[ctag_batch_instant(batch, i)->n_views > 1]++;
  /* Those that one camera alone saw still teach its lens, and fill what room is left. */
  gdouble due[2] = {0}, room[2] = {MOST_INSTANTS - MIN(counts[1], MOST_INSTANTS), MOST_INSTANTS};
  for (guint i = 0; i < batch->instants->len; i++) {
    CtagInstant *instant = ctag_batch_instant(batch, i);
    guint kind = instant->n_views > 1;
    due[kind] += MIN(room[kind] / counts[kind], 1);
    instant->is_used = due[kind] >= 1 && ctag_view_find_start(&instant->views[0]);
    due[kind] -= floor(due[kind]);
    if (instant->is_used)
      ctag_instant_start_from(instant, &instant->views[0]);
  }
  ctag_batch_solve_poses(batch);
}

/* How a camera's rows of the rig's covariance follow from the batch's unknowns. */
static void map_unknowns(const Job *job, guint index, gdouble *rows)
{
  const CtagBatchCamera *camera = job->cameras[index];
  gsize n = job->batch.n;
  for (guint k = 0; k < CTAG_RIG_BLOCK; k++) {
    gdouble change[CTAG_RIG_BLOCK] = {0};
    change[k] = 1;
    ctag_step_move(change, vec3_scale(mat3_apply(camera->place.rotation, job->batch.pivot), -1));
    ctag_optics_error_to_camera(&camera->optics, change + CTAG_RIG_OPTIC);
    if (k < CTAG_RIG_OPTIC && !camera->first_place)
      continue;
    gsize unknown =
        k < CTAG_RIG_OPTIC ? camera->first_place + k : camera->first_optic + k - CTAG_RIG_OPTIC;
    for (gsize i = 0; i < CTAG_RIG_BLOCK; i++)
      rows[i * n + unknown] = change[i];
  }
}

static gdouble *find_covariance(const Job *job)
{
  gsize n = job->batch.n, side = (gsize)CTAG_RIG_BLOCK * job->n_cameras;
  g_autofree gdouble *map = g_new0(gdouble, side * n), *row = g_new(gdouble, n);
  gdouble *covariance = g_new(gdouble, side * side);
  for (gsize index = 0; index < job->n_cameras; index++)
    map_unknowns(job, index, map + CTAG_RIG_BLOCK * index * n);
  for (gsize i = 0; i < side; i++) {
    for (gsize k = 0; k < n; k++)
      row[k] = ctag_dot(map + i * n, job->batch.covariance + k * n, n);
    for (gsize j = 0; j <= i; j++)
      covariance[i * side + j] = covariance[j * side + i] = ctag_dot(row, map + j * n, n);
  }
  return covariance;
}

static CtagRig *make_rig(const Job *job)
{
  g_autoptr(CtagRig) rig = ctag_rig_new();
  for (guint index = 0; index < job->n_cameras; index++) {
    CtagCamera camera = job->cameras[index]->optics.camera;
    if (last_result(job, index)->mirrored)
      camera = ctag_camera_flip(&camera);
    camera.calibrated = TRUE;
    ctag_rig_add(rig, ctag_camera_new_with_readout(&camera, camera.readout),
                 &job->cameras[index]->place);
  }
  return ctag_rig_set_covariance(rig, find_covariance(job)) ? g_steal_pointer(&rig) : NULL;
}

typedef struct {
  guint n_shared;
  guint n_misfits;
  gdouble rms, mean_rms; /* px; the first is a median */
  Vec3 middle;           /* of where it saw the tag, in the first camera's frame */
} Tally;

static Tally count_views(const Job *job, guint camera)
{
  const CtagBatch *batch = &job->batch;
  g_autofree gdouble *rms = g_new(gdouble, batch->instants->len + 1);
  Tally tally = {0};
  for (guint i = 0; i < batch->instants->len; i++) {
    const CtagInstant *instant = ctag_batch_instant(batch, i);
    for (const CtagView *view = instant->views; view < instant->views + instant->n_views; view++) {
      if (!instant->is_used || instant->n_views < 2 || view->camera != job->cameras[camera] ||
          !isfinite(view->rms))
        continue;
      rms[tally.n_shared++] = view->rms;
      tally.mean_rms += (view->rms - tally.mean_rms) / tally.n_shared;
      tally.n_misfits += view->rms > MAX(MISFIT_RATIO * view->own_rms, LEAST_MISFIT);
      tally.middle = vec3_lerp(tally.middle, instant->pose.translation, 1.0 / tally.n_shared);
    }
  }
  tally.rms = ctag_median(rms, tally.n_shared);
  return tally;
}

/* One camera's fault spreads to the others, so the worst is named. */
static gboolean check_agreement(const Job *job, GError **error)
{
  Tally worst = {0};
  guint culprit = 0;
  for (guint camera = 0; camera < job->n_cameras; camera++) {
    Tally tally = count_views(job, camera);
    if (tally.n_misfits > MOST_MISFITS * tally.n_shared && tally.mean_rms > worst.mean_rms) {
      worst = tally;
      culprit = camera;
    }
  }
  return worst.n_misfits == 0 ||
         fail(error,
              "camera %u disagrees most with the others, by %.2f pixels; it or another may have "
              "been moved, or have zoomed, while filming",
              culprit, worst.mean_rms);
}

/* The root of the summed variances of the camera's own position, mm. */
static gdouble place_sigma(const CtagRig *rig, guint index)
{
  gsize side = (gsize)CTAG_RIG_BLOCK * rig->n_cameras, first = (gsize)CTAG_RIG_BLOCK * index;
  gdouble covariance[36];
  for (gsize i = 0; i < 6; i++)
    memcpy(covariance + 6 * i, rig->covariance + (first + i) * side + first, 6 * sizeof(gdouble));
  ctag_covariance_move(covariance, vec3_scale(rig->places[index].translation, -1));
  return sqrt(covariance[0] + covariance[7] + covariance[14]);
}

static gboolean describe_camera(const Job *job, const CtagRig *rig, guint index,
                                GVariantBuilder *list, GError **error)
{
  const CtagBatchCamera *camera = job->cameras[index];
  Tally tally = count_views(job, index);
  gdouble range = vec3_length(rigid_apply(&camera->place, tally.middle)),
          clock_sigma =
              camera->first_clock ? ctag_batch_sigma(&job->batch, camera->first_clock) : 0;
  if (tally.n_shared < LEAST_SHARED)
    return explain_no_link(index, CTAG_PATHS_APART, error);
  if (!(place_sigma(rig, index) < MOST_DOUBT * range && clock_sigma < MOST_CLOCK_SIGMA))
    return explain_no_link(index, CTAG_PATHS_VAGUE, error);
  const struct {
    const gchar *name;
    gdouble value;
  } facts[] = {{"views", tally.n_shared},    {"rms", tally.rms},
               {"distance", range},          {"place-sigma", place_sigma(rig, index)},
               {"clock", 0 - camera->clock}, {"clock-sigma", clock_sigma}};
  g_variant_builder_open(list, G_VARIANT_TYPE_VARDICT);
  for (guint i = 0; i < G_N_ELEMENTS(facts); i++)
    g_variant_builder_add(list, "{sv}", facts[i].name, g_variant_new_double(facts[i].value));
  g_variant_builder_close(list);
  return TRUE;
}

/**
 * ctag_fusion_measure_rig:
 * @fusion: one without a rig, which has been given the results of a tag that was waved about
 * @n_cameras: from 2 to %CTAG_MAX_CAMERAS
 * @report: (out) (optional) (transfer full): an `aa{sv}`, with the doubles `views`, `rms` (pixels),
 *   `distance` and `place-sigma` (mm), `clock` and `clock-sigma` (seconds) for each camera
 * @error: set when the results do not determine a rig. It names the camera by its number
 *
 * Returns: (transfer full) (nullable): each camera's lens, shutter and place
 */
CtagRig *ctag_fusion_measure_rig(const CtagFusion *fusion, guint n_cameras, GVariant **report,
                                 GError **error)
{
  g_return_val_if_fail(fusion && !fusion->rig && n_cameras >= 2 && n_cameras <= CTAG_MAX_CAMERAS,
                       NULL);
  g_auto(Job) job = {.fusion = fusion,
                     .n_cameras = n_cameras,
                     .views = g_array_new(FALSE, FALSE, sizeof(CtagView))};
  ctag_batch_init(&job.batch);
  if (!start_cameras(&job, error))
    return NULL;
  add_prints(&job);
  /* The second time, the clocks are good enough to bring the nearest frames together. */
  gboolean is_solved = TRUE;
  for (guint pass = 0; pass < 2 && is_solved; pass++) {
    start_instants(&job);
    is_solved = ctag_batch_solve(&job.batch);
  }
  if (is_solved && !check_agreement(&job, error))
    return NULL;
  g_autoptr(CtagRig) rig = is_solved ? make_rig(&job) : NULL;
  if (!rig) {
    explain_no_link(0, CTAG_PATHS_VAGUE, error);
    return NULL;
  }
  g_autoptr(GVariantBuilder) list = g_variant_builder_new(G_VARIANT_TYPE("aa{sv}"));
  for (guint index = 0; index < n_cameras; index++)
    if (!describe_camera(&job, rig, index, list, error))
      return NULL;
  if (report)
    *report = g_variant_ref_sink(g_variant_builder_end(list));
  return g_steal_pointer(&rig);
}
