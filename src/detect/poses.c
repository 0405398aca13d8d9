#include "detect/poses.h"

#include "pose/result.h"
#include "tag/id-list.h"

static CtagFinding *finding_at(const CtagDetector *detector, guint place)
{
  return ctag_search_finding(&detector->search, g_array_index(detector->order, guint, place));
}

static void list_appearances(CtagDetector *detector)
{
  CtagMemory *memory = &detector->learner.memory;
  g_array_set_size(detector->appearances, 0);
  ctag_memory_begin_frame(memory);
  for (guint place = 0; place < detector->order->len; place++) {
    const CtagFinding *finding = finding_at(detector, place);
    if (!ctag_finding_is_fitted(finding))
      continue;
    CtagAppearance appearance = {
        ctag_memory_recall(memory, &detector->settings, finding->tag.id),
        {finding->sighting, .exposure = detector->tracker.exposure.seconds}};
    if (detector->tracking)
      appearance.observation.flow = ctag_trail_extend(
          &ctag_tracker_track_of(&detector->tracker, place)->trail, finding->sighting,
          detector->tracker.time, &appearance.print->surface, &detector->settings.camera);
    g_array_append_val(detector->appearances, appearance);
  }
}

void ctag_estimate_poses(CtagDetector *detector)
{
  list_appearances(detector);
  CtagAppearance *next = (CtagAppearance *)detector->appearances->data;
  ctag_learner_take(&detector->learner, &detector->settings, next, detector->appearances->len);
  g_ptr_array_set_size(detector->appearance_of, 0);
  for (guint place = 0; place < detector->order->len; place++) {
    CtagFinding *finding = finding_at(detector, place);
    CtagAppearance *appearance = ctag_finding_is_fitted(finding) ? next++ : NULL;
    g_ptr_array_add(detector->appearance_of, appearance);
    if (!appearance)
      continue;
    finding->tag.has_pose = appearance->fitness == CTAG_FITS;
    finding->hints |= finding->tag.has_pose ? CTAG_HINT_NONE : CTAG_HINT_POSE_MISFIT;
    finding->lock.valid = appearance->fitness != CTAG_MISFITS;
    finding->lock.pose = appearance->pose;
    finding->lock.print = appearance->flaws;
    finding->lock.velocity = appearance->velocity;
  }
}

static CtagEstimate *estimate_at(const CtagDetector *detector, guint place)
{
  CtagAppearance *appearance = detector->appearance_of->pdata[place];
  return appearance && appearance->fitness == CTAG_FITS ? &appearance->estimate : NULL;
}

/* NULL unless exactly one tag has the ID, and that has a pose. */
static const CtagEstimate *find_estimate(const CtagDetector *detector, guint id, gboolean *seen)
{
  const CtagEstimate *estimate = NULL;
  *seen = FALSE;
  for (guint place = 0; place < detector->order->len; place++) {
    if (finding_at(detector, place)->tag.id == id) {
      estimate = *seen ? NULL : estimate_at(detector, place);
      *seen = TRUE;
    }
  }
  return estimate;
}

static CtagBodyTrack *body_at(const CtagDetector *detector, guint index)
{
  return detector->bodies && index < detector->bodies->len ? detector->bodies->pdata[index] : NULL;
}

static void pose_body(const CtagDetector *detector, CtagBodyTrack *body)
{
  const CtagModel *model = detector->settings.model;
  gdouble base[3] = {0}, axis[3] = {0};
  if (!detector->tracking)
    ctag_body_track_reset(body);
  /* The model may have changed since the bodies were set. */
  gboolean is_whole = model != NULL;
  for (guint i = body->n_members; i-- > 0 && is_whole;)
    is_whole = ctag_model_get_anchor(model, body->members[i].id, base, axis);
  for (CtagMember *member = body->members; member < body->members + body->n_members; member++) {
    const CtagEstimate *estimate = find_estimate(detector, member->id, &member->seen);
    member->estimate = is_whole ? estimate : NULL;
  }
  ctag_body_track_fuse(body, vec3_load(base), vec3_load(axis));
  if (body->has_pose)
    ctag_pose_filter_apply(&body->filter, detector->smoothing, detector->tracker.seconds,
                           &body->estimate);
  else
    body->filter.started = FALSE;
}

static const CtagEstimate *find_reference(const CtagDetector *detector)
{
  const CtagBodyTrack *body;
  gboolean seen;
  if (detector->reference < 0)
    return NULL;
  for (guint index = 0; (body = body_at(detector, index)); index++)
    for (guint i = 0; i < body->n_members; i++)
      if (body->members[i].id == (guint)detector->reference)
        return body->has_pose ? &body->estimate : NULL;
  return find_estimate(detector, (guint)detector->reference, &seen);
}

static gboolean is_wanted(const CtagDetector *detector, guint id)
{
  return !detector->ids || ctag_id_ranges_hold(detector->ids, id);
}

static CtagPose relative_pose(const CtagEstimate *estimate, const CtagEstimate *reference,
                              gboolean calibrated)
{
  CtagEstimate relative =
      estimate == reference
          ? (CtagEstimate){{mat3_identity()}, estimate->base, estimate->axis, estimate->rms}
          : ctag_estimate_relative(estimate, reference);
  return ctag_estimate_to_pose(&relative, calibrated);
}

static void add_tag(const CtagDetector *detector, guint place, const CtagEstimate *reference,
                    CtagResult *result)
{
  const CtagAppearance *appearance = detector->appearance_of->pdata[place];
  const CtagEstimate *estimate = estimate_at(detector, place);
  gboolean calibrated = detector->settings.camera.calibrated;
  ctag_result_add_tag(result, &finding_at(detector, place)->tag);
  CtagTagEntry *entry = &result->tags[result->n_tags - 1];
  if (appearance) {
    entry->print_scale = appearance->scale;
    entry->print_scale_sigma = appearance->scale_sigma;
  }
  if (estimate)
    entry->tag.pose = ctag_estimate_to_pose(estimate, calibrated);
  entry->has_relative = estimate && reference;
  if (estimate && reference)
    entry->relative = relative_pose(estimate, reference, calibrated);
}

static void add_body(const CtagDetector *detector, const CtagBodyTrack *track,
                     const CtagEstimate *reference, CtagResult *result)
{
  gsize n = track->n_members;
  g_autofree guint *lists = g_new(guint, 3 * n);
  CtagBody body = {lists, 0, lists + n, 0, lists + 2 * n, 0, track->has_pose};
  gboolean wanted = FALSE, calibrated = detector->settings.camera.calibrated;
  for (const CtagMember *member = track->members; member < track->members + n; member++) {
    body.ids[body.n_ids++] = member->id;
    if (member->seen)
      body.seen[body.n_seen++] = member->id;
    if (member->slipped)
      body.slipped[body.n_slipped++] = member->id;
    wanted |= is_wanted(detector, member->id);
  }
  if (!wanted || body.n_seen == 0)
    return;
  if (body.has_pose)
    body.pose = ctag_estimate_to_pose(&track->estimate, calibrated);
  body.has_relative = body.has_pose && reference;
  if (body.has_pose && reference)
    body.relative = relative_pose(&track->estimate, reference, calibrated);
  ctag_result_add_body(result, &body);
  result->hints |= body.n_slipped ? CTAG_HINT_SLIPPED : CTAG_HINT_NONE;
}

void ctag_report_poses(CtagDetector *detector, CtagResult *result)
{
  CtagBodyTrack *body;
  for (guint index = 0; (body = body_at(detector, index)); index++)
    pose_body(detector, body);
  for (guint place = 0; place < detector->order->len && detector->tracking; place++) {
    CtagTrack *track = ctag_tracker_track_of(&detector->tracker, place);
    CtagEstimate *estimate = estimate_at(detector, place);
    if (estimate)
      ctag_pose_filter_apply(&track->filter, detector->smoothing, track->interval, estimate);
  }
  const CtagEstimate *reference = find_reference(detector);
  for (guint place = 0; place < detector->order->len; place++)
    if (is_wanted(detector, finding_at(detector, place)->tag.id))
      add_tag(detector, place, reference, result);
  for (guint index = 0; (body = body_at(detector, index)); index++)
    add_body(detector, body, reference, result);
}
