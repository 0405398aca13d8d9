/* Finds a tip from the corners, so that the print and the shutter are measured along with it. */
#include "calibrate/body.h"
#include "calibrate/pivot.h"

/* More views than this barely improve the tip. */
#define MOST_VIEWS 300
/* Of fitting everything to the views on the spot, and asking again which those are. */
#define ROUNDS 2

typedef struct {
  CtagBodyFit body; /* first, so that its callbacks can cast */
  CtagPivot pivot;
  CtagView **views; /* of the pivot's samples */
} Swing;

static void swing_clear(Swing *swing)
{
  ctag_body_fit_clear(&swing->body);
  g_free(swing->pivot.samples);
  g_free(swing->views);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Swing, swing_clear)

static void hold_to_spot(const CtagNetwork *network, CtagBundle *bundle, guint view)
{
  const Swing *swing = (const Swing *)network;
  for (guint k = 0; k < 3; k++)
    ctag_pivot_add_equation(bundle, swing->body.first_own_unknown, (gint)view,
                            &bundle->views[view].pose, mat3_identity().row[k], swing->pivot.slip);
}

/* Takes views that differ, evenly through time. Returns how many frames have a pose. */
static guint choose_views(Swing *swing)
{
  CtagNetwork *network = &swing->body.network;
  CtagPivot *pivot = &swing->pivot;
  guint n_frames = 0;
  for (guint i = 0; i < network->views->len; i++) {
    CtagView *view = ctag_network_view(network, i);
    if (!ctag_network_place(network, view))
      continue;
    n_frames++;
    if (ctag_pivot_add(pivot, view->frame, &view->state.pose, NULL))
      swing->views[pivot->n - 1] = view;
  }
  guint n_different = pivot->n;
  pivot->n = MIN(n_different, MOST_VIEWS);
  for (guint i = 0; i < pivot->n; i++) {
    gsize from = (gsize)i * n_different / pivot->n;
    pivot->samples[i] = pivot->samples[from];
    swing->views[i] = swing->views[from];
  }
  return n_frames;
}

/* Poses each view on its corners alone, as a detector would, to see where it puts the tip. */
static void pose_freely(Swing *swing)
{
  CtagNetwork *network = &swing->body.network;
  for (guint i = 0; i < swing->pivot.n; i++)
    swing->views[i]->used = TRUE;
  network->views_only = TRUE;
  ctag_network_adjust(network);
  network->views_only = FALSE;
  for (guint i = 0; i < swing->pivot.n; i++)
    swing->pivot.samples[i].pose = swing->views[i]->state.pose;
}

static void adjust_all(CtagNetwork *network)
{
  ctag_network_adjust(network);
  ctag_network_fit_readout(network);
}

/* Returns the shared numbers' variances. */
static gdouble *adjust_on_spot(Swing *swing)
{
  CtagNetwork *network = &swing->body.network;
  CtagPivot *pivot = &swing->pivot;
  ctag_pivot_sort_out(pivot);
  for (guint i = 0; i < pivot->n; i++)
    swing->views[i]->used = pivot->samples[i].on_spot;
  memcpy(network->shared + swing->body.first_own_unknown, pivot->unknowns, sizeof pivot->unknowns);
  network->add_view_priors = hold_to_spot;
  adjust_all(network);
  memcpy(pivot->unknowns, network->shared + swing->body.first_own_unknown, sizeof pivot->unknowns);
  return ctag_network_find_variances(network);
}

static gboolean solve_from_corners(Swing *swing, guint n_frames, GVariantDict *fields,
                                   GError **error)
{
  if (!ctag_pivot_check_poses(&swing->pivot, swing->body.members[0].id, n_frames, error))
    return FALSE;
  pose_freely(swing);
  adjust_all(&swing->body.network);
  pose_freely(swing);
  ctag_pivot_start(&swing->pivot);
  g_autofree gdouble *variances = NULL;
  for (guint round = 0; round < ROUNDS; round++) {
    g_free(variances);
    variances = adjust_on_spot(swing);
    pose_freely(swing);
  }
  ctag_pivot_sort_out(&swing->pivot);
  const gdouble *of_tip = variances + swing->body.first_own_unknown + CTAG_PIVOT_ARM;
  g_variant_dict_insert(fields, "sigma", "d", sqrt(of_tip[0] + of_tip[1] + of_tip[2]));
  g_variant_dict_insert(fields, "frames", "u", n_frames);
  ctag_body_fit_report(&swing->body, variances, fields);
  return TRUE;
}

/* For results that were built with poses and no corners. */
static gboolean solve_from_poses(Swing *swing, GVariantDict *fields, GError **error)
{
  const CtagSurvey *survey = swing->body.network.survey;
  const CtagMember *first = &swing->body.members[0];
  CtagPivot *pivot = &swing->pivot;
  guint n_frames = 0;
  for (guint frame = 0; frame < ctag_survey_count(survey); frame++) {
    const CtagTag *tag = ctag_find_only_tag(ctag_survey_result(survey, frame, 0), first->id);
    if (!tag || !tag->has_pose)
      continue;
    n_frames++;
    Rigid of_base = {ctag_rotation_from_vector(vec3_load(tag->pose.rvec)),
                     vec3_load(tag->pose.position)};
    ctag_pivot_add(pivot, frame, &of_base, tag->pose.covariance);
  }
  if (!ctag_pivot_check_poses(pivot, first->id, n_frames, error))
    return FALSE;
  ctag_pivot_start(pivot);
  g_variant_dict_insert(fields, "sigma", "d", ctag_pivot_adjust(pivot));
  g_variant_dict_insert(fields, "frames", "u", n_frames);
  return TRUE;
}

/**
 * ctag_survey_find_body_tip:
 * @survey: views from a fixed camera of a body swinging about its tip
 * @ids: (array length=n_ids): its members
 * @n_ids: their number, at least 1
 * @model: holds them in one frame, as from ctag_survey_link(); the base point of each moves to the
 *   tip; unchanged on failure
 * @report: (out) (optional) (transfer full): as for ctag_survey_find_tip()
 * @error: return location for an error
 *
 * As ctag_survey_find_tip(), from the corners of all members. Of two members or more, the corners
 * in the model stay as they are.
 *
 * Returns: %FALSE on failure; %CTAG_ERROR_INSUFFICIENT comes with advice on what to film
 */
gboolean ctag_survey_find_body_tip(const CtagSurvey *survey, const guint *ids, guint n_ids,
                                   CtagModel *model, GVariant **report, GError **error)
{
  g_return_val_if_fail(survey && ids && n_ids > 0 && model, FALSE);
  if (!ctag_body_check_request(survey, ids, n_ids, model, error))
    return FALSE;
  guint room = ctag_survey_count(survey) + 1;
  g_auto(Swing) swing = {.pivot = {g_new0(CtagPivotSample, room)}, g_new0(CtagView *, room)};
  ctag_body_fit_init(&swing.body, survey, ids, n_ids, model, n_ids == 1, CTAG_PIVOT_UNKNOWNS);

  g_auto(GVariantDict) fields = G_VARIANT_DICT_INIT(NULL);
  guint n_frames = choose_views(&swing);
  if (!(n_frames > 0 ? solve_from_corners(&swing, n_frames, &fields, error)
                     : solve_from_poses(&swing, &fields, error)) ||
      !ctag_pivot_conclude(&swing.pivot, &fields, error))
    return FALSE;
  Vec3 tip = vec3_load(swing.pivot.unknowns + CTAG_PIVOT_ARM);
  if (n_frames == 0)
    tip = vec3_add(tip, swing.body.members[0].base);
  for (guint part = 0; part < n_ids; part++)
    swing.body.members[part].base = tip;
  ctag_body_fit_enter(&swing.body, model);
  ctag_hand_over_report(&fields, report);
  return TRUE;
}

/**
 * ctag_survey_find_tip:
 * @survey: views from a fixed camera of an object swinging about its tip
 * @id: the tag on it
 * @model: its base point for the tag moves to the tip; unchanged on failure
 * @report: (out) (optional) (transfer full): a dictionary of type `a{sv}`, which may gain keys
 * @error: return location for an error
 *
 * Finds the point of the object that stays still. Frames in which the tip is off its spot are left
 * out, as long as they are fewer than half. Of a stereo survey, only the left camera counts.
 *
 * If @model has the tag as a faultless wrap of a cylinder or a cone, as `cylindertag model` writes
 * it, the print is measured too, and its real corners replace those. Any other shape is taken as
 * measured already. Results that have no corners or no camera count by their poses, which must then
 * have been found with @model.
 *
 * The report has these keys:
 *
 * - `frames` (u): how many frames give a pose of the tag
 * - `views` (a(ud)): the frame number of each pose used, and its tip's distance from the spot, mm
 * - `rms` (d): the RMS of those distances
 * - `outliers` (u): how many poses were left out as off the spot
 * - `swing` (d): the RMS swing in its weakest direction, degrees
 * - `sigma` (d): the tip's standard deviation in space, mm
 * - `prints` (aa{sv}): for a print that was measured, `id` (u), `scale`, `scale-sigma`,
 *   `height-scale` and `skew` (d), as ctag_detector_get_learnt() has them
 * - the readout's keys, as for ctag_survey_reconstruct()
 *
 * Returns: %FALSE on failure; %CTAG_ERROR_INSUFFICIENT comes with advice on what to film
 */
gboolean ctag_survey_find_tip(const CtagSurvey *survey, guint id, CtagModel *model,
                              GVariant **report, GError **error)
{
  return ctag_survey_find_body_tip(survey, &id, 1, model, report, error);
}
