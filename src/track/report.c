#include "track/report.h"

#include "pose/surface-page.h"
#include "tag/id-list.h"

gboolean ctag_detector_holds_reference(const CtagDetector *detector)
{
  const CtagReference *reference = &detector->reference;
  return reference->is_camera_fixed && detector->tracking &&
         (reference->world ? reference->world->is_mat : reference->id >= 0);
}

/* `*only` is NULL unless exactly one tag has the ID. Returns whether any has. */
static gboolean find_tag(const CtagSeenFrame *frame, guint id, const CtagSeenTag **only)
{
  gboolean seen = FALSE;
  *only = NULL;
  for (guint i = 0; i < frame->n_tags; i++) {
    if (frame->tags[i].entry.tag.id == id) {
      *only = seen ? NULL : &frame->tags[i];
      seen = TRUE;
    }
  }
  return seen;
}

static CtagBodyTrack *body_at(const CtagDetector *detector, guint index)
{
  return detector->bodies && index < detector->bodies->len ? detector->bodies->pdata[index] : NULL;
}

/* FALSE when the model has changed since the bodies were set, and lacks a member. */
static gboolean find_anchor(const CtagDetector *detector, const CtagBodyTrack *body,
                            gdouble base[3], gdouble axis[3])
{
  const CtagModel *model = detector->settings.model;
  gboolean is_whole = model != NULL;
  for (guint i = body->n_members; i-- > 0 && is_whole;)
    is_whole = ctag_model_get_anchor(model, body->members[i].id, base, axis);
  return is_whole;
}

static void pose_body(const CtagDetector *detector, const CtagSeenFrame *frame, CtagBodyTrack *body)
{
  gdouble base[3] = {0}, axis[3] = {0};
  if (!detector->tracking)
    ctag_body_track_reset(body);
  gboolean is_whole = find_anchor(detector, body, base, axis);
  for (CtagMember *member = body->members; member < body->members + body->n_members; member++) {
    const CtagSeenTag *tag;
    member->seen = find_tag(frame, member->id, &tag);
    member->estimate = is_whole && tag ? tag->estimate : NULL;
  }
  ctag_body_track_fuse(body, vec3_load(base), vec3_load(axis));
  if (body->has_pose)
    ctag_pose_filter_apply(&body->filter, detector->smoothing, frame->seconds, &body->estimate);
  else
    body->filter.started = FALSE;
}

/* The body that the reference stands for, if any. */
static CtagBodyTrack *reference_body(const CtagDetector *detector)
{
  CtagBodyTrack *body;
  for (guint index = 0; (body = body_at(detector, index)); index++)
    for (guint i = 0; i < body->n_members; i++)
      if ((gint)body->members[i].id == detector->reference.id)
        return body;
  return NULL;
}

gboolean ctag_detector_get_held_id(const CtagDetector *detector, guint index, guint *id)
{
  const CtagBodyTrack *body = detector->reference.world ? NULL : reference_body(detector);
  if (!ctag_detector_holds_reference(detector) || index >= (body ? body->n_members : 1))
    return FALSE;
  *id = body                        ? body->members[index].id
        : detector->reference.world ? CTAG_PAGE_ID
                                    : (guint)detector->reference.id;
  return TRUE;
}

/* What this frame alone shows of the reference. */
static const CtagEstimate *see_reference(const CtagDetector *detector, const CtagSeenFrame *frame)
{
  const CtagReference *reference = &detector->reference;
  if (reference->world)
    return frame->page;
  const CtagBodyTrack *body = reference_body(detector);
  if (body)
    return body->has_pose ? &body->estimate : NULL;
  const CtagSeenTag *tag;
  find_tag(frame, (guint)reference->id, &tag);
  return tag ? tag->estimate : NULL;
}

static gboolean locate_reference(CtagDetector *detector, const CtagSeenFrame *frame,
                                 CtagEstimate *estimate)
{
  CtagReference *reference = &detector->reference;
  if (reference->world && !reference->world->is_mat) {
    CtagEstimate camera = ctag_world_get_camera(reference->world);
    *estimate = ctag_estimate_invert(&camera);
    return TRUE;
  }
  if (!ctag_detector_holds_reference(detector)) {
    const CtagEstimate *seen = see_reference(detector, frame);
    if (seen)
      *estimate = *seen;
    return seen != NULL;
  }
  const CtagBodyTrack *body = reference->world ? NULL : reference_body(detector);
  gdouble base[3] = {0}, axis[3] = {0};
  if (body)
    return find_anchor(detector, body, base, axis) &&
           ctag_reference_fuse_holds(reference, body, vec3_load(base), vec3_load(axis), estimate);
  const CtagHold *hold =
      ctag_reference_hold_of(reference, reference->world ? CTAG_PAGE_ID : (guint)reference->id);
  *estimate = hold->estimate;
  return hold->has_pose;
}

static gboolean is_wanted(const CtagDetector *detector, guint id)
{
  return !detector->ids || ctag_id_ranges_hold(detector->ids, id);
}

static CtagPose relative_pose(const CtagDetector *detector, const CtagSeenFrame *frame,
                              const CtagEstimate *estimate, gboolean calibrated)
{
  CtagEstimate relative = estimate == see_reference(detector, frame)
                              ? (CtagEstimate){.pose = {mat3_identity()},
                                               .base = estimate->base,
                                               .axis = estimate->axis,
                                               .rms = estimate->rms}
                              : ctag_estimate_relative(estimate, &detector->reference.estimate);
  return ctag_estimate_to_pose(&relative, calibrated);
}

static void add_tag(const CtagDetector *detector, const CtagSeenFrame *frame,
                    const CtagSeenTag *seen, CtagResult *result)
{
  gboolean calibrated = result->camera->calibrated;
  CtagTagEntry *entry = ctag_result_add_entry(result, &seen->entry);
  entry->tag.has_pose = seen->estimate != NULL;
  entry->has_relative = seen->estimate && detector->reference.has_pose;
  if (seen->estimate)
    entry->tag.pose = ctag_estimate_to_pose(seen->estimate, calibrated);
  if (entry->has_relative)
    entry->relative = relative_pose(detector, frame, seen->estimate, calibrated);
}

static void add_body(const CtagDetector *detector, const CtagSeenFrame *frame,
                     const CtagBodyTrack *track, CtagResult *result)
{
  gsize n = track->n_members;
  g_autofree guint *lists = g_new(guint, 3 * n);
  CtagBody body = {lists, 0, lists + n, 0, lists + 2 * n, 0, track->has_pose};
  gboolean wanted = FALSE, calibrated = result->camera->calibrated;
  for (const CtagMember *member = track->members; member < track->members + n; member++) {
    body.ids[body.n_ids++] = member->id;
    if (member->seen)
      body.seen[body.n_seen++] = member->id;
    if (member->slipped)
      body.slipped[body.n_slipped++] = member->id;
    wanted |= is_wanted(detector, member->id);
    const CtagSeenTag *tag;
    find_tag(frame, member->id, &tag);
    body.cameras |= tag ? tag->entry.tag.cameras : 0;
  }
  if (!wanted || body.n_seen == 0)
    return;
  if (body.has_pose)
    body.pose = ctag_estimate_to_pose(&track->estimate, calibrated);
  body.has_relative = body.has_pose && detector->reference.has_pose;
  if (body.has_relative)
    body.relative = relative_pose(detector, frame, &track->estimate, calibrated);
  ctag_result_add_body(result, &body);
  result->hints |= body.n_slipped ? CTAG_HINT_SLIPPED : CTAG_HINT_NONE;
}

static void add_camera(CtagDetector *detector, const CtagSeenFrame *frame, CtagResult *result)
{
  CtagReference *reference = &detector->reference;
  CtagEstimate estimate;
  result->has_camera_pose = reference->has_pose = locate_reference(detector, frame, &estimate);
  reference->filter.started &= reference->has_pose;
  if (!reference->has_pose)
    return;
  if (detector->settings.mat && detector->tracking && !ctag_detector_holds_reference(detector))
    ctag_pose_filter_apply(&reference->filter, detector->smoothing, frame->seconds, &estimate);
  reference->was_posed = TRUE;
  reference->estimate = estimate;
  CtagEstimate camera = ctag_estimate_invert(&estimate);
  result->camera_pose = ctag_estimate_to_pose(&camera, result->camera->calibrated);
}

void ctag_report_frame(CtagDetector *detector, const CtagSeenFrame *frame, CtagResult *result)
{
  CtagBodyTrack *body;
  for (guint index = 0; (body = body_at(detector, index)); index++)
    pose_body(detector, frame, body);
  for (guint i = 0; i < frame->n_tags; i++) {
    const CtagSeenTag *tag = &frame->tags[i];
    if (tag->estimate && tag->filter)
      ctag_pose_filter_apply(tag->filter, detector->smoothing, tag->interval, tag->estimate);
  }
  add_camera(detector, frame, result);
  for (guint i = 0; i < frame->n_tags; i++)
    if (is_wanted(detector, frame->tags[i].entry.tag.id))
      add_tag(detector, frame, &frame->tags[i], result);
  for (guint index = 0; (body = body_at(detector, index)); index++)
    add_body(detector, frame, body, result);
}
