/* Finds a tip from the edges, so that the print, its size and the shutter are measured with it. */
#include "measure/body.h"
#include "measure/pivot.h"

/* More views than this barely improve the tip. */
#define MOST_VIEWS 300
/* Of fitting everything to the views on the spot, and asking again which those are. */
#define ROUNDS 2
/* The Cauchy loss halves the weight of a tip that slips by this many standard deviations. */
#define SLIP_SIGMAS 3.0

typedef struct {
  CtagBodyFit body;
  CtagPivot pivot;
  CtagInstant **instants; /* of the pivot's samples */
} Swing;

static void swing_clear(Swing *swing)
{
  ctag_body_fit_clear(&swing->body);
  g_free(swing->pivot.samples);
  g_free(swing->instants);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Swing, swing_clear)

/* The slip grows with the size of everything, or else a smaller world would fit better. */
static void hold_to_spot(gpointer data, const CtagInstant *instant, CtagNormal *normal)
{
  enum { SIZE = 6 + CTAG_PIVOT_UNKNOWNS };
  const Swing *swing = data;
  const CtagPivot *pivot = &swing->pivot;
  Vec3 arm = mat3_apply(instant->pose.rotation,
                        vec3_sub(vec3_load(pivot->unknowns + CTAG_PIVOT_ARM), instant->pivot));
  guint index[SIZE + 1] = {[SIZE] =
                               ctag_body_member(&swing->body, 0)->first_flaw + CTAG_PRINT_SIZE};
  for (guint i = 0; i < SIZE; i++)
    index[i] = i < 6 ? i : CTAG_BATCH_OWN + i - 6;
  for (guint k = 0; k < 3; k++) {
    Vec3 direction = mat3_identity().row[k];
    gdouble slopes[SIZE + 1],
        miss = ctag_pivot_miss_along(pivot, &instant->pose, direction, slopes + 6);
    vec3_store(direction, slopes);
    vec3_store(vec3_cross(arm, direction), slopes + 3);
    slopes[SIZE] = -miss;
    ctag_normal_add_sparse(normal, index, slopes, SIZE + 1, miss,
                           ctag_cauchy_weight(square(miss / pivot->slip), SLIP_SIGMAS) /
                               square(pivot->slip));
  }
}

static void move_tip(gpointer data, const gdouble *step)
{
  for (guint i = 0; i < CTAG_PIVOT_UNKNOWNS; i++)
    ((Swing *)data)->pivot.unknowns[i] += step[i];
}

/* Takes instants that differ, evenly through time. */
static void choose_instants(Swing *swing)
{
  CtagBatch *batch = &swing->body.batch;
  CtagPivot *pivot = &swing->pivot;
  for (guint i = 0; i < batch->instants->len; i++) {
    CtagInstant *instant = ctag_batch_instant(batch, i);
    if (ctag_start_instant(instant) && ctag_pivot_add(pivot, instant->frame, &instant->pose, NULL))
      swing->instants[pivot->n - 1] = instant;
  }
  guint n_different = pivot->n;
  pivot->n = MIN(n_different, MOST_VIEWS);
  for (guint i = 0; i < pivot->n; i++) {
    gsize from = (gsize)i * n_different / pivot->n;
    pivot->samples[i] = pivot->samples[from];
    swing->instants[i] = swing->instants[from];
  }
}

/* Poses each instant on its edges alone, as a detector would, to see where it puts the tip. */
static void pose_freely(Swing *swing)
{
  for (guint i = 0; i < swing->pivot.n; i++)
    swing->instants[i]->is_used = TRUE;
  ctag_batch_solve_poses(&swing->body.batch);
  for (guint i = 0; i < swing->pivot.n; i++)
    swing->pivot.samples[i].pose = swing->instants[i]->pose;
}

static gboolean solve_from_edges(Swing *swing, GVariantDict *fields, GError **error)
{
  CtagBatch *batch = &swing->body.batch;
  CtagPivot *pivot = &swing->pivot;
  choose_instants(swing);
  if (!ctag_pivot_check_poses(pivot, ctag_body_member(&swing->body, 0)->id, batch->instants->len,
                              error))
    return FALSE;
  pose_freely(swing);
  gboolean is_solved = ctag_batch_solve(batch);
  pose_freely(swing);
  ctag_pivot_start(pivot);
  batch->own = (CtagOwnUnknowns){.n = CTAG_PIVOT_UNKNOWNS,
                                 .data = swing,
                                 .add_to_instant = hold_to_spot,
                                 .take_step = move_tip};
  for (guint round = 0; round < ROUNDS && is_solved; round++) {
    ctag_pivot_sort_out(pivot);
    for (guint i = 0; i < pivot->n; i++)
      swing->instants[i]->is_used = pivot->samples[i].on_spot;
    is_solved = ctag_batch_solve(batch);
    pose_freely(swing);
  }
  ctag_pivot_sort_out(pivot);
  if (!ctag_pivot_conclude(pivot, fields, error))
    return FALSE;
  if (!is_solved)
    return ctag_refuse(error, "the views fix no tip; check the tag's size and the calibration");
  gdouble tip[9];
  ctag_batch_covariance(batch, CTAG_BATCH_OWN + CTAG_PIVOT_ARM, 3, 0, 0, tip);
  g_variant_dict_insert(fields, "sigma", "d", sqrt(tip[0] + tip[4] + tip[8]));
  g_variant_dict_insert(fields, "frames", "u", batch->instants->len);
  ctag_body_fit_report(&swing->body, fields);
  return TRUE;
}

static void save_members(const Swing *swing, CtagModel *model)
{
  const CtagBatch *batch = &swing->body.batch;
  for (guint i = 0; i < batch->prints->len; i++) {
    CtagBatchPrint *member = ctag_body_member(&swing->body, i);
    Rigid to_member = ctag_rigid_invert(&member->place);
    Vec3 tip = rigid_apply(&to_member, vec3_load(swing->pivot.unknowns + CTAG_PIVOT_ARM));
    member->surface.base = vec3_scale(tip, member->surface.has_rulers ? 1 : exp(-member->size));
    gdouble covariance[9];
    ctag_batch_covariance(batch, CTAG_BATCH_OWN + CTAG_PIVOT_ARM, 3,
                          member->first_flaw + CTAG_PRINT_SIZE, 1, covariance);
    ctag_batch_save_print(batch, member, covariance, model);
  }
}

/* For results that were built with poses and no corners. */
static gboolean solve_from_poses(Swing *swing, const CtagSurvey *survey, GVariantDict *fields,
                                 GError **error)
{
  CtagPivot *pivot = &swing->pivot;
  guint id = ctag_body_member(&swing->body, 0)->id, n_frames = 0;
  for (guint frame = 0; frame < ctag_survey_count(survey); frame++) {
    const CtagTagEntry *entry = ctag_result_find_only(ctag_survey_result(survey, frame, 0), id);
    if (!entry || !entry->tag.has_pose)
      continue;
    n_frames++;
    const CtagPose *pose = &entry->tag.pose;
    Rigid of_base = {ctag_rotation_from_vector(vec3_load(pose->rvec)), vec3_load(pose->position)};
    ctag_pivot_add(pivot, frame, &of_base, pose->covariance);
  }
  if (!ctag_pivot_check_poses(pivot, id, n_frames, error))
    return FALSE;
  ctag_pivot_start(pivot);
  g_variant_dict_insert(fields, "sigma", "d", ctag_pivot_adjust(pivot));
  g_variant_dict_insert(fields, "frames", "u", n_frames);
  return ctag_pivot_conclude(pivot, fields, error);
}

static void move_bases(const Swing *swing, CtagModel *model)
{
  gdouble tip[3], axis[3];
  vec3_store(vec3_add(ctag_body_member(&swing->body, 0)->surface.base,
                      vec3_load(swing->pivot.unknowns + CTAG_PIVOT_ARM)),
             tip);
  for (guint i = 0, n; i < swing->body.batch.prints->len; i++) {
    const CtagBatchPrint *member = ctag_body_member(&swing->body, i);
    const gdouble *corners = ctag_model_get_corners(swing->body.given, member->id, &n);
    vec3_store(member->surface.axis, axis);
    ctag_model_set_tag(model, member->id, tip, axis, corners, n);
    if (member->surface.measured)
      ctag_model_set_measured(model, member->id, member->surface.measured);
  }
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
 * As ctag_survey_find_tip(), from the edges of all members. Their places are refined as far as the
 * model's covariances allow.
 *
 * Returns: %FALSE on failure; %CTAG_ERROR_INSUFFICIENT comes with advice on what to film
 */
gboolean ctag_survey_find_body_tip(const CtagSurvey *survey, const guint *ids, guint n_ids,
                                   CtagModel *model, GVariant **report, GError **error)
{
  g_return_val_if_fail(survey && ids && n_ids > 0 && model, FALSE);
  guint room = ctag_survey_count(survey) + 1;
  g_auto(Swing) swing = {.pivot = {.samples = g_new0(CtagPivotSample, room)},
                         .instants = g_new0(CtagInstant *, room)};
  if (!ctag_body_fit_init(&swing.body, survey, ids, n_ids, model, error))
    return FALSE;
  g_auto(GVariantDict) fields = G_VARIANT_DICT_INIT(NULL);
  gboolean has_edges = swing.body.batch.instants->len > 0;
  if (!(has_edges ? solve_from_edges(&swing, &fields, error)
                  : solve_from_poses(&swing, survey, &fields, error)))
    return FALSE;
  (has_edges ? save_members : move_bases)(&swing, model);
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
 * The print is measured too, as tracking would learn it, and @model gets its real corners and their
 * covariance. Its scale comes from the diameter and the detector's ruler, or from @model. Results
 * that have no corners or no camera count by their poses, which must then have been found with
 * @model.
 *
 * The report has these keys:
 *
 * - `frames` (u): how many frames give a pose of the tag
 * - `views` (a(ud)): the frame number of each pose used, and its tip's distance from the spot, mm
 * - `rms` (d): the RMS of those distances
 * - `outliers` (u): how many poses were left out as off the spot
 * - `swing` (d): the RMS swing in its weakest direction, degrees
 * - `sigma` (d): the tip's standard deviation in space, with the doubt of scale and lens, mm
 * - `size-sigma` (d): that of the scale alone, as a share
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
