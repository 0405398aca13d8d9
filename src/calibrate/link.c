/* Measures how several tags sit on one rigid object. Each member is first placed by one that it is
 * often seen with, and then all views adjust all members. */
#include "calibrate/body.h"

#include "math/statistics.h"

/* Frames that must show two members together. */
#define LEAST_TOGETHER 5
/* Of those frames, this many give a member's first place and always take part. */
#define VIEWS_PER_LINK 30
/* More views than this barely improve the body. */
#define MOST_VIEWS 150
/* Views are judged against the body so far, so they are chosen this many times. */
#define CHOICES 2
/* Two members have moved against each other when one pose for both misses their corners by this
 * many times what a pose for each does, and by this many px more. */
#define LOOSE_RATIO 2.0
#define LOOSE_MARGIN 0.25
/* Views that disagree by more than this show other shapes than the given ones, in tag heights. */
#define WORST_RMS 0.01
/* A member counts in a view from this many columns, which give it a pose. */
#define LEAST_COLUMNS 2

typedef struct {
  guint part, through;
  guint n_together;
  CtagView *views[VIEWS_PER_LINK];
  guint n_views;
  gdouble first_own_miss; /* by find_own_miss(), before the prints could give way */
} Link;

/* Returns how many of a member's columns a view shows. `error`, if given, gets their mean one. */
static guint count_columns(const CtagView *view, guint part, gdouble *error)
{
  guint n = 0;
  gdouble sum = 0;
  for (guint i = 0; i < view->imaged->len; i++) {
    const CtagImagedColumn *imaged = ctag_view_column(view, i);
    n += imaged->part == part;
    sum += imaged->part == part ? imaged->error : 0;
  }
  if (error)
    *error = sum / MAX(n, 1);
  return n;
}

static gboolean shows_both(const CtagView *view, guint a, guint b)
{
  return count_columns(view, a, NULL) >= LEAST_COLUMNS &&
         count_columns(view, b, NULL) >= LEAST_COLUMNS;
}

/* By both members; the diagonal counts the frames that show each. */
static guint *count_frames_together(const CtagNetwork *network)
{
  gsize n = network->n_parts;
  guint *together = g_new0(guint, n * n);
  for (guint i = 0; i < network->views->len; i++)
    for (guint a = 0; a < n; a++)
      for (guint b = 0; b < n && count_columns(ctag_network_view(network, i), a, NULL) > 0; b++)
        together[a * n + b] += shows_both(ctag_network_view(network, i), a, b);
  return together;
}

/* The member not yet known that is seen most with one that is. */
static Link choose_link(const CtagNetwork *network, const guint *together)
{
  Link link = {0};
  for (guint part = 0; part < network->n_parts; part++) {
    for (guint through = 0; through < network->n_parts && !network->known[part]; through++) {
      guint n = together[part * network->n_parts + through];
      if (network->known[through] && (link.part == 0 || n > link.n_together))
        link = (Link){part, through, n};
    }
  }
  for (guint i = 0, passed = 0; i < network->views->len; i++) {
    CtagView *view = ctag_network_view(network, i);
    if (shows_both(view, link.part, link.through) &&
        (gsize)passed++ * VIEWS_PER_LINK >= (gsize)link.n_views * link.n_together)
      link.views[link.n_views++] = view;
  }
  return link;
}

static gboolean refuse_link(const CtagBodyFit *fit, const Link *link, GError **error)
{
  g_autoptr(GString) known = g_string_new(NULL);
  for (guint part = 0; part < fit->network.n_parts; part++)
    if (fit->network.known[part])
      g_string_append_printf(known, "%s%u", known->len ? " or " : "", fit->members[part].id);
  guint id = fit->members[link->part].id;
  g_autofree gchar *problem =
      link->n_together == 0
          ? g_strdup_printf("tag %u is never seen together with tag %s", id, known->str)
          : g_strdup_printf("too few views of tags %u and %u together: %u, and %d are needed",
                            fit->members[link->through].id, id, link->n_together, LEAST_TOGETHER);
  return ctag_refuse(error,
                     "%s; film the object turning with both in view at once, or add a tag between "
                     "them that is seen with each",
                     problem);
}

/* Of the places that the link's views give the member, takes the one nearest to all the others. */
static gboolean place_member(CtagBodyFit *fit, const Link *link)
{
  CtagMember *member = &fit->members[link->part];
  Rigid places[VIEWS_PER_LINK];
  guint n = 0;
  for (guint i = 0; i < link->n_views; i++) {
    Rigid of_body, of_member;
    if (!ctag_network_find_pose(&fit->network, link->views[i], (gint)link->through, &of_body,
                                NULL) ||
        !ctag_network_find_pose(&fit->network, link->views[i], (gint)link->part, &of_member, NULL))
      continue;
    Rigid to_body = ctag_rigid_invert(&of_body);
    places[n++] = ctag_rigid_compose(&to_body, &of_member);
  }
  gdouble least = INFINITY;
  for (guint i = 0; i < n; i++) {
    gdouble sum = 0;
    for (guint k = 0; k < n; k++)
      sum += vec3_distance(rigid_apply(&places[i], member->centre),
                           rigid_apply(&places[k], member->centre));
    if (sum < least) {
      least = sum;
      member->first_place = places[i];
    }
  }
  member->moves = TRUE;
  ctag_member_update(member, fit->network.shared);
  return n > 0;
}

/* How far the corners usually lie from a pose of their member alone, for the worse of the two, px.
 */
static gdouble find_own_miss(const CtagNetwork *network, const Link *link)
{
  gdouble misses[VIEWS_PER_LINK];
  for (guint i = 0; i < link->n_views; i++) {
    Rigid pose;
    gdouble first = 0, second = 0;
    ctag_network_find_pose(network, link->views[i], (gint)link->through, &pose, &first);
    ctag_network_find_pose(network, link->views[i], (gint)link->part, &pose, &second);
    misses[i] = MAX(first, second);
  }
  return ctag_median(misses, link->n_views);
}

/* `links` gets one for each member but the first. */
static gboolean chain_members(CtagBodyFit *fit, Link *links, GError **error)
{
  CtagNetwork *network = &fit->network;
  g_autofree guint *together = count_frames_together(network);
  for (guint part = 0; part < network->n_parts; part++) {
    network->known[part] = part == 0;
    if (together[part * network->n_parts + part] == 0)
      return ctag_refuse(error,
                         "no view shows two whole columns of tag %u; film it larger and uncovered",
                         fit->members[part].id);
  }
  for (Link *link = links; link < links + network->n_parts - 1; link++) {
    *link = choose_link(network, together);
    if (link->n_together < LEAST_TOGETHER || !place_member(fit, link))
      return refuse_link(fit, link, error);
    network->known[link->part] = TRUE;
    link->first_own_miss = find_own_miss(network, link);
  }
  return TRUE;
}

static void choose_and_adjust(CtagNetwork *network, const Link *links)
{
  for (guint i = 0; i < network->views->len; i++)
    ctag_network_place(network, ctag_network_view(network, i));
  ctag_network_choose_views(network, MOST_VIEWS);
  for (const Link *link = links; link < links + network->n_parts - 1; link++)
    for (guint i = 0; i < link->n_views; i++)
      link->views[i]->used = link->views[i]->placed;
  ctag_network_adjust(network);
  ctag_network_fit_readout(network);
}

static gboolean check_rigid(const CtagBodyFit *fit, const Link *link, GError **error)
{
  gdouble misses[VIEWS_PER_LINK];
  for (guint i = 0; i < link->n_views; i++) {
    gdouble first, second;
    count_columns(link->views[i], link->through, &first);
    count_columns(link->views[i], link->part, &second);
    misses[i] = link->views[i]->placed ? MAX(first, second) : INFINITY;
  }
  gdouble miss = ctag_median(misses, link->n_views);
  gdouble own_miss = fmin(find_own_miss(&fit->network, link), link->first_own_miss);
  return miss < LOOSE_RATIO * own_miss + LOOSE_MARGIN ||
         ctag_refuse(error,
                     "tags %u and %u do not move as one: a common pose misses their corners by "
                     "%.1f px; check that they are fixed to one rigid object, and that their sizes "
                     "and the camera's calibration are right",
                     fit->members[link->through].id, fit->members[link->part].id, miss);
}

static gboolean solve(CtagBodyFit *fit, Link *links, GError **error)
{
  CtagNetwork *network = &fit->network;
  if (!chain_members(fit, links, error))
    return FALSE;
  for (guint i = 0; i < CHOICES; i++)
    choose_and_adjust(network, links);
  for (guint i = 0; i < network->n_parts - 1; i++)
    if (!check_rigid(fit, &links[i], error))
      return FALSE;
  ctag_network_drop_poor_views(network);
  ctag_network_adjust(network);
  return ctag_network_check_agreement(
      network, WORST_RMS, "check the tags' sizes, and that the calibration is this camera's",
      error);
}

static void write_report(CtagBodyFit *fit, const Link *links, GVariant **report)
{
  g_autofree gdouble *variances = ctag_network_find_variances(&fit->network);
  GVariantDict fields;
  g_variant_dict_init(&fields, NULL);
  ctag_network_report(&fit->network, &fields);
  ctag_body_fit_report(fit, variances, &fields);
  GVariantBuilder list;
  g_variant_builder_init(&list, G_VARIANT_TYPE("a(uuudd)"));
  for (const Link *link = links; link < links + fit->network.n_parts - 1; link++) {
    const CtagMember *member = &fit->members[link->part];
    const gdouble *of_shift = variances + member->first_unknown + CTAG_MEMBER_SHIFT;
    g_variant_builder_add(
        &list, "(uuudd)", member->id, fit->members[link->through].id, link->n_together,
        vec3_distance(rigid_apply(&member->place, member->centre), fit->members[0].centre),
        sqrt(of_shift[0] + of_shift[1] + of_shift[2]));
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
 * ctag_survey_reconstruct(), `prints` as for ctag_survey_find_tip(), and:
 *
 * - `links` (a(uuudd)): for each tag but the first, its ID, the ID that it was linked through, the
 *   frames that show those two, the distance from its centre to the first tag's, and the standard
 *   deviation of its place in space; both in mm
 *
 * Returns: %FALSE on failure; %CTAG_ERROR_INSUFFICIENT comes with advice on what to film
 */
gboolean ctag_survey_link(const CtagSurvey *survey, const guint *ids, guint n_ids, CtagModel *model,
                          GVariant **report, GError **error)
{
  g_return_val_if_fail(survey && ids && n_ids >= 2 && model, FALSE);
  if (!ctag_body_check_request(survey, ids, n_ids, model, error) ||
      !ctag_survey_check_cameras(survey, error))
    return FALSE;
  g_auto(CtagBodyFit) fit = {0};
  ctag_body_fit_init(&fit, survey, ids, n_ids, model, TRUE, 0);
  g_autofree Link *links = g_new0(Link, n_ids - 1);
  if (!solve(&fit, links, error))
    return FALSE;
  write_report(&fit, links, report);
  ctag_body_fit_enter(&fit, model);
  return TRUE;
}
