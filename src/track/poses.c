#include "track/poses.h"

#include "track/page.h"
#include "track/report.h"

static CtagFinding *finding_at(const CtagDetector *detector, guint place)
{
  return ctag_search_listed(&detector->search, detector->order, place);
}

static gboolean is_on_mat(const CtagDetector *detector, guint place)
{
  return ctag_settings_put_on_mat(&detector->settings, finding_at(detector, place)->tag.id);
}

static CtagSighting *to_learners_frame(const CtagDetector *detector, CtagSighting *sighting)
{
  const CtagCamera *first = &detector->learner.memory.optics.given;
  Vec2 growth =
      vec2((gdouble)detector->width - first->width, (gdouble)detector->height - first->height);
  if (vec2_length(detector->origin) == 0 && vec2_length(growth) == 0)
    return ctag_sighting_ref(sighting);
  CtagSighting *moved = ctag_sighting_copy(sighting, detector->origin);
  moved->window = vec2_step(detector->origin, growth, 0.5);
  return moved;
}

CtagMoment ctag_foresee_pose(CtagDetector *detector, const CtagFinding *finding, gdouble time)
{
  if (!ctag_finding_is_fitted(finding) ||
      ctag_settings_put_on_mat(&detector->settings, finding->tag.id))
    return (CtagMoment){0};
  g_autoptr(CtagSighting) sighting = to_learners_frame(detector, finding->sighting);
  return ctag_moment_new(&detector->learner, &detector->settings, finding->tag.id, sighting, time);
}

static void list_fits(CtagDetector *detector)
{
  CtagMemory *memory = &detector->learner.memory;
  g_array_set_size(detector->fits, 0);
  ctag_memory_begin_frame(memory);
  for (guint place = 0; place < detector->order->len; place++) {
    const CtagFinding *finding = finding_at(detector, place);
    if (!ctag_finding_is_fitted(finding) || is_on_mat(detector, place))
      continue;
    CtagSighting *sighting = to_learners_frame(detector, finding->sighting);
    CtagTagFit tag = {.print = ctag_memory_recall(memory, &detector->settings, finding->tag.id),
                      .sighting = sighting};
    sighting->exposure = finding->sighting->exposure = detector->tracker.exposure.seconds;
    if (detector->tracking && !detector->is_replaying)
      sighting->flow = finding->sighting->flow =
          ctag_history_extend(&ctag_tracker_track_of(&detector->tracker, place)->history, sighting,
                              detector->tracker.time, &tag.print->surface, &memory->optics.camera);
    g_array_append_val(detector->fits, tag);
  }
}

static void list_page(CtagDetector *detector)
{
  const CtagSettings *settings = &detector->settings;
  CtagMemory *memory = &detector->learner.memory;
  CtagSighting *tags[CTAG_MAT_N_TAGS] = {NULL};
  CtagTagFit *page = &detector->page;
  page->print = NULL;
  for (guint place = 0; place < detector->order->len; place++) {
    const CtagFinding *finding = finding_at(detector, place);
    if (!is_on_mat(detector, place) || !ctag_finding_is_fitted(finding))
      continue;
    CtagSighting **tag = &tags[finding->tag.id - ctag_model_get_id(settings->mat, 0)];
    if (*tag && (*tag)->n_points >= finding->sighting->n_points)
      continue;
    g_clear_pointer(tag, ctag_sighting_unref);
    *tag = to_learners_frame(detector, finding->sighting);
    page->print = ctag_memory_recall(memory, settings, CTAG_PAGE_ID);
  }
  if (!page->print)
    return;
  *page = (CtagTagFit){.print = page->print,
                       .sighting = ctag_page_sighting_new(tags, settings, page->print, memory)};
  for (guint i = 0; i < CTAG_MAT_N_TAGS; i++)
    g_clear_pointer(&tags[i], ctag_sighting_unref);
  if (!detector->tracking || ctag_detector_holds_reference(detector))
    return;
  page->sighting->exposure = detector->tracker.exposure.seconds;
  page->sighting->flow =
      ctag_history_extend(&detector->reference.history, page->sighting, detector->tracker.time,
                          &page->print->surface, &memory->optics.camera);
}

/* A fixed camera has one view of the mat, so only a fuller sight of it has more to teach. */
static gboolean lets_page_teach(CtagDetector *detector)
{
  CtagTagFit *page = &detector->page;
  if (!ctag_detector_holds_reference(detector))
    return TRUE;
  const CtagKeyframes *keyframes = &page->print->keyframes;
  for (guint i = 0; i < keyframes->n; i++)
    if (!ctag_sighting_is_fuller(page->sighting, keyframes->items[i]->sighting))
      return !ctag_hold_is_steady(ctag_reference_hold_of(&detector->reference, CTAG_PAGE_ID));
  if (keyframes->n > 0)
    ctag_memory_offer(&detector->learner.memory, page->print, page->sighting);
  return TRUE;
}

/* The mat's tags are looked for at the size at which they were laid out. */
static void lock_on_page(const CtagTagFit *page, CtagLock *lock)
{
  gdouble scale = 1 + page->flaws.flaws[CTAG_FLAW_SCALE];
  lock->pose = (Rigid){page->pose.rotation, vec3_scale(page->pose.translation, 1 / scale)};
  lock->print = (CtagPrint){0};
  lock->velocity = (Velocity){.linear = vec3_scale(page->velocity.linear, 1 / scale),
                              .spin = page->velocity.spin};
  lock->velocity.linear =
      velocity_of_point(&lock->velocity, mat3_apply(lock->pose.rotation, lock->centre));
}

static void pass_to_findings(CtagDetector *detector)
{
  CtagTagFit *next = (CtagTagFit *)detector->fits->data;
  g_ptr_array_set_size(detector->fit_of, 0);
  for (guint place = 0; place < detector->order->len; place++) {
    CtagFinding *finding = finding_at(detector, place);
    gboolean is_fitted = ctag_finding_is_fitted(finding);
    CtagTagFit *tag = is_fitted && !is_on_mat(detector, place) ? next++ : NULL;
    g_ptr_array_add(detector->fit_of, tag);
    if (is_on_mat(detector, place))
      finding->hints = CTAG_HINT_NONE;
    if (is_fitted && !tag && detector->page.fitness != CTAG_MISFITS)
      lock_on_page(&detector->page, &finding->lock);
    if (!tag)
      continue;
    finding->tag.has_pose = tag->fitness == CTAG_FITS;
    finding->hints |= finding->tag.has_pose ? CTAG_HINT_NONE : CTAG_HINT_POSE_MISFIT;
    finding->lock.valid = tag->fitness != CTAG_MISFITS;
    finding->lock.pose = tag->pose;
    finding->lock.print = tag->flaws;
    finding->lock.velocity = tag->velocity;
  }
}

static CtagEstimate *estimate_at(const CtagDetector *detector, guint place)
{
  CtagTagFit *tag = detector->fit_of->pdata[place];
  return tag && tag->fitness == CTAG_FITS ? &tag->estimate : NULL;
}

/* NULL unless exactly one tag has the ID, and that has a pose. */
static CtagTagFit *find_fit(const CtagDetector *detector, guint id)
{
  CtagTagFit *tag = NULL;
  gboolean seen = FALSE;
  for (guint place = 0; place < detector->order->len; place++) {
    if (finding_at(detector, place)->tag.id == id) {
      tag = seen || !estimate_at(detector, place) ? NULL : detector->fit_of->pdata[place];
      seen = TRUE;
    }
  }
  return tag;
}

static const CtagTagFit *find_page(const CtagDetector *detector)
{
  return detector->page.print && detector->page.fitness == CTAG_FITS ? &detector->page : NULL;
}

static void update_holds(CtagDetector *detector)
{
  for (guint index = 0, id; ctag_detector_get_held_id(detector, index, &id); index++)
    ctag_hold_update(ctag_reference_hold_of(&detector->reference, id), &detector->learner,
                     &detector->settings,
                     id == CTAG_PAGE_ID ? find_page(detector) : find_fit(detector, id));
}

void ctag_estimate_poses(CtagDetector *detector)
{
  CtagLearner *learner = &detector->learner;
  GArray *fits = detector->fits;
  list_fits(detector);
  list_page(detector);
  gboolean page_teaches = detector->page.print && lets_page_teach(detector);
  if (page_teaches)
    g_array_append_val(fits, detector->page);
  ctag_learner_take(learner, &detector->settings, (CtagTagFit *)fits->data, fits->len);
  if (page_teaches) {
    detector->page = g_array_index(fits, CtagTagFit, fits->len - 1);
    g_array_set_size(fits, fits->len - 1);
  } else if (detector->page.print) {
    ctag_learner_judge(learner, &detector->settings, &detector->page);
  }
  pass_to_findings(detector);
  update_holds(detector);
  detector->tracker.mat_is_steady =
      ctag_detector_holds_reference(detector) && detector->settings.mat &&
      ctag_hold_is_steady(ctag_reference_hold_of(&detector->reference, CTAG_PAGE_ID));
  for (guint i = 0; i < fits->len; i++) {
    CtagTagFit *tag = &g_array_index(fits, CtagTagFit, i);
    if (detector->is_replaying && tag->fitness == CTAG_FITS && !tag->is_outlier)
      tag->estimate.pose = ctag_rigid_step(&tag->estimate.pose, tag->print->surface.centre,
                                           tag->sighting->steadying);
    g_clear_pointer(&tag->sighting, ctag_sighting_unref);
  }
}

static gdouble bar_height(const CtagDetector *detector, const CtagPrintBelief *print)
{
  const CtagSurface *surface = &print->surface;
  return detector->learn & CTAG_LEARN_PRINT
             ? ctag_surface_bar_height(surface, print->print.flaws) * exp(print->size.value)
             : ctag_surface_bar_height(surface, surface->wrapping.flaws);
}

static CtagSeenTag describe_tag(const CtagDetector *detector, guint place)
{
  const CtagTagFit *tag = detector->fit_of->pdata[place];
  CtagSeenTag seen = {.entry.tag = finding_at(detector, place)->tag,
                      .estimate = estimate_at(detector, place)};
  if (tag) {
    seen.entry.sighting = finding_at(detector, place)->sighting;
    seen.entry.print_scale = tag->scale;
    seen.entry.print_scale_sigma = tag->scale_sigma;
    seen.entry.bar_height = seen.estimate ? bar_height(detector, tag->print) : 0;
  }
  if (detector->tracking) {
    CtagTrack *track = ctag_tracker_track_of(&detector->tracker, place);
    seen.filter = &track->filter;
    seen.interval = track->interval;
  }
  return seen;
}

void ctag_report_poses(CtagDetector *detector, CtagResult *result)
{
  g_autofree CtagSeenTag *tags = g_new(CtagSeenTag, detector->order->len);
  const CtagTagFit *page = find_page(detector);
  CtagSeenFrame frame = {
      .tags = tags, .page = page ? &page->estimate : NULL, .seconds = detector->tracker.seconds};
  for (guint place = 0; place < detector->order->len; place++)
    if (!is_on_mat(detector, place))
      tags[frame.n_tags++] = describe_tag(detector, place);
  ctag_report_frame(detector, &frame, result);
  if (page) {
    result->page = ctag_sighting_copy(page->sighting, vec2_scale(detector->origin, -1));
    result->page->window = vec2(0, 0);
  }
  g_clear_pointer(&detector->page.sighting, ctag_sighting_unref);
}
