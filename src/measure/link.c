/* Measures how several tags sit on one rigid object. Each member is first placed by one that it is
 * often seen with, and then all views adjust all members. */
#include "measure/body.h"

#include "math/statistics.h"

/* Frames that must show two members together. */
#define LEAST_TOGETHER 5
/* Of those frames, this many give a member's first place and always take part. */
#define VIEWS_PER_LINK 30
/* More views than this barely improve the body. */
#define MOST_VIEWS 150
/* Two members have moved against each other when one pose for both misses their edges by this many
 * times what a pose for each does, and by this many px more. */
#define LOOSE_RATIO 2.0
#define LOOSE_MARGIN 0.1
/* Views that disagree by more than this show other shapes than the given ones, in tag heights. */
#define WORST_RMS 0.01

typedef struct {
  CtagBatchPrint *member, *through;
  guint n_together;
  CtagInstant *instants[VIEWS_PER_LINK];
  guint n_instants;
} Link;

/* Of one member with itself, it counts the frames that show that. */
static Link find_link(const CtagBatch *batch, CtagBatchPrint *member, CtagBatchPrint *through)
{
  g_autoptr(GPtrArray) together = g_ptr_array_new();
  for (guint i = 0; i < batch->instants->len; i++) {
    CtagInstant *instant = ctag_batch_instant(batch, i);
    if (ctag_instant_find_view(instant, member) && ctag_instant_find_view(instant, through))
      g_ptr_array_add(together, instant);
  }
  Link link = {member, through, together->len, .n_instants = MIN(together->len, VIEWS_PER_LINK)};
  for (gsize i = 0; i < link.n_instants; i++)
    link.instants[i] = together->pdata[i * together->len / link.n_instants];
  return link;
}

static gboolean is_placed(const CtagBodyFit *fit, guint index)
{
  return index == 0 || ctag_body_member(fit, index)->freedom & CTAG_FREE_PLACE;
}

/* The member not yet placed that is seen most with one that is. */
static Link choose_link(const CtagBodyFit *fit)
{
  CtagBatchPrint *first = ctag_body_member(fit, 0);
  Link best = {.member = first, .through = first};
  for (guint a = 0; a < fit->batch.prints->len; a++) {
    for (guint b = 0; b < fit->batch.prints->len && !is_placed(fit, a); b++) {
      if (!is_placed(fit, b))
        continue;
      Link link = find_link(&fit->batch, ctag_body_member(fit, a), ctag_body_member(fit, b));
      best = best.member == first || link.n_together > best.n_together ? link : best;
    }
  }
  return best;
}

static gboolean refuse_link(const CtagBodyFit *fit, const Link *link, GError **error)
{
  g_autoptr(GString) placed = g_string_new(NULL);
  for (guint i = 0; i < fit->batch.prints->len; i++)
    if (is_placed(fit, i))
      g_string_append_printf(placed, "%s%u", i ? " or " : "", ctag_body_member(fit, i)->id);
  guint id = link->member->id;
  g_autofree gchar *problem =
      link->n_together == 0
          ? g_strdup_printf("tag %u is never seen together with tag %s", id, placed->str)
          : g_strdup_printf("too few views of tags %u and %u together: %u, and %d are needed",
                            link->through->id, id, link->n_together, LEAST_TOGETHER);
  return ctag_refuse(error,
                     "%s; film the object turning with both in view at once, or add a tag between "
                     "them that is seen with each",
                     problem);
}

/* Of the places that the link's instants give the member, takes the one nearest to all others. */
static void place_member(const Link *link)
{
  Rigid places[VIEWS_PER_LINK];
  for (guint i = 0; i < link->n_instants; i++) {
    CtagInstant *instant = link->instants[i];
    ctag_instant_start_from(instant, ctag_instant_find_view(instant, link->through));
    Rigid to_body = ctag_rigid_invert(&instant->pose);
    places[i] = ctag_rigid_compose(
        &to_body, &ctag_instant_find_view(instant, link->member)->sighting->start.pose);
  }
  Vec3 centre = link->member->surface.centre;
  gdouble least = INFINITY;
  for (guint i = 0; i < link->n_instants; i++) {
    gdouble sum = 0;
    for (guint k = 0; k < link->n_instants; k++)
      sum += vec3_distance(rigid_apply(&places[i], centre), rigid_apply(&places[k], centre));
    link->member->place = sum < least ? places[i] : link->member->place;
    least = MIN(least, sum);
  }
  link->member->freedom |= CTAG_FREE_PLACE;
}

/* `links` gets one for each member but the first. */
static gboolean chain_members(CtagBodyFit *fit, GArray *links, GError **error)
{
  for (guint i = 0; i < fit->batch.prints->len; i++) {
    CtagBatchPrint *member = ctag_body_member(fit, i);
    if (find_link(&fit->batch, member, member).n_together == 0)
      return ctag_refuse(error,
                         "no view shows two whole columns of tag %u; film it larger and uncovered",
                         member->id);
  }
  while (links->len + 1 < fit->batch.prints->len) {
    Link link = choose_link(fit);
    if (link.n_together < LEAST_TOGETHER)
      return refuse_link(fit, &link, error);
    place_member(&link);
    g_array_append_val(links, link);
  }
  return TRUE;
}

static gboolean check_rigid(const Link *link, GError **error)
{
  gdouble misses[VIEWS_PER_LINK], own_misses[VIEWS_PER_LINK];
  for (guint i = 0; i < link->n_instants; i++) {
    const CtagView *first = ctag_instant_find_view(link->instants[i], link->through),
                   *second = ctag_instant_find_view(link->instants[i], link->member);
    misses[i] = MAX(first->rms, second->rms);
    own_misses[i] = MAX(first->own_rms, second->own_rms);
  }
  gdouble miss = ctag_median(misses, link->n_instants);
  g_autofree gchar *how_far =
      isfinite(miss) ? g_strdup_printf("by %.1f px", miss) : g_strdup("altogether");
  return miss < LOOSE_RATIO * ctag_median(own_misses, link->n_instants) + LOOSE_MARGIN ||
         ctag_refuse(
             error,
             "tags %u and %u do not move as one: a common pose misses their edges %s; check that "
             "they are fixed to one rigid object, and that their sizes and the camera's "
             "calibration are right",
             link->through->id, link->member->id, how_far);
}

static gboolean solve(CtagBodyFit *fit, GArray *links, GError **error)
{
  static const gchar advice[] = "check the tags' sizes, and that the calibration is this camera's";
  CtagBatch *batch = &fit->batch;
  if (!chain_members(fit, links, error))
    return FALSE;
  const Link *first = (Link *)links->data, *end = first + links->len;
  ctag_choose_instants(batch, MOST_VIEWS);
  for (const Link *link = first; link < end; link++)
    for (guint i = 0; i < link->n_instants; i++)
      link->instants[i]->is_used =
          link->instants[i]->is_used || ctag_start_instant(link->instants[i]);
  ctag_batch_solve(batch);
  for (const Link *link = first; link < end; link++)
    if (!check_rigid(link, error))
      return FALSE;
  ctag_drop_poor_instants(batch);
  return ctag_batch_solve(batch) ? ctag_check_agreement(batch, WORST_RMS, advice, error)
                                 : ctag_refuse(error, "the views fix no body; %s", advice);
}

static void write_report(const CtagBodyFit *fit, const GArray *links, GVariant **report)
{
  GVariantDict fields;
  g_variant_dict_init(&fields, NULL);
  ctag_report_views(&fit->batch, &fields);
  ctag_body_fit_report(fit, &fields);
  GVariantBuilder list;
  g_variant_builder_init(&list, G_VARIANT_TYPE("a(uuudd)"));
  for (guint i = 0; i < links->len; i++) {
    const Link *link = &g_array_index(links, Link, i);
    const CtagBatchPrint *member = link->member;
    gdouble shift[9];
    ctag_batch_covariance(&fit->batch, member->first_place, 3, 0, 0, shift);
    g_variant_builder_add(
        &list, "(uuudd)", member->id, link->through->id, link->n_together,
        vec3_distance(rigid_apply(&member->place, ctag_batch_print_centre(member)),
                      ctag_batch_print_centre(ctag_body_member(fit, 0))),
        sqrt(shift[0] + shift[4] + shift[8]));
  }
  g_variant_dict_insert_value(&fields, "links", g_variant_builder_end(&list));
  ctag_hand_over_report(&fields, report);
}

/**
 * ctag_survey_link:
 * @survey: views of a rigid object that carries several tags, each result with its camera
 * @ids: (array length=n_ids): those tags
 * @n_ids: their number, at least 2
 * @model: holds each tag's shape, in any frame; gets them all in the frame of the first; unchanged
 *   on failure
 * @report: (out) (optional) (transfer full): a dictionary of type `a{sv}`, which may gain keys
 * @error: return location for an error
 *
 * Measures how the tags sit on the object, for ctag_detector_set_bodies(). Each must be seen
 * together with the first, or with one that is linked to the first, in five frames or more. Each
 * keeps its own base point and axis, which move with it. Prints are measured as by
 * ctag_survey_find_tip(). Of a stereo survey, only the left camera counts.
 *
 * The report has `frames`, `views`, `rms`, `outliers` and the readout's keys as for
 * ctag_survey_reconstruct(), `prints` and `size-sigma` as for ctag_survey_find_tip(), and:
 *
 * - `links` (a(uuudd)): for each tag but the first, its ID, the ID that it was linked through, the
 *   frames that show those two, the distance from its centre to the first tag's, and the standard
 *   deviation of its place in space, that of the scale included; both in mm
 *
 * Returns: %FALSE on failure; %CTAG_ERROR_INSUFFICIENT comes with advice on what to film
 */
gboolean ctag_survey_link(const CtagSurvey *survey, const guint *ids, guint n_ids, CtagModel *model,
                          GVariant **report, GError **error)
{
  g_return_val_if_fail(survey && ids && n_ids >= 2 && model, FALSE);
  g_auto(CtagBodyFit) fit = {0};
  if (!ctag_body_fit_init(&fit, survey, ids, n_ids, model, error) ||
      !ctag_survey_check_cameras(survey, error))
    return FALSE;
  g_autoptr(GArray) links = g_array_new(FALSE, FALSE, sizeof(Link));
  if (!solve(&fit, links, error))
    return FALSE;
  write_report(&fit, links, report);
  for (guint i = 0; i < n_ids; i++)
    ctag_batch_save_print(&fit.batch, ctag_body_member(&fit, i), NULL, model);
  return TRUE;
}
