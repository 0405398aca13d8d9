#include "track/fusion.h"

/* Two fixes disagree beyond this chi-square, when they may also differ by the slack: mm, radians.
 */
#define MOST_CHI2 45.0
static const gdouble slack[2] = {0.1, 0.005};
/* Frames of agreement that earn trust, at first and after a knock, and those that lose it. */
#define TRIAL_FRAMES 4
#define RETRIAL_FRAMES 90
#define KNOCK_FRAMES 12
/* What a tag that stands still counts for in that, against one that moves. */
#define STILL_VOTE 0.01
/* The doubts of a clock, in seconds: at the start, the most with which it is trusted, and what its
 * drift adds in a second. */
#define FIRST_SIGMA 0.05
#define TRUSTED_SIGMA 0.01
#define DRIFT_SIGMA 3e-4
/* A second pass starts from the clocks after so many frames, since they drift. */
#define EARLY_FRAMES 300
/* Neighbouring frames share their errors, so each counts as this much of one. */
#define FRAME_SHARE 0.3
/* Seconds between searches for a clock. They thin out, to this share of the time spent. */
#define LEAST_SEARCH_INTERVAL 0.15
#define MOST_SEARCH_INTERVAL 2.0
#define SEARCH_SHARE 0.15
/* By then, recordings that were started as far apart as they may be have overlapped. */
#define PATIENCE (CTAG_MAX_CLOCK_OFFSET + 2)
/* Two places are alike within this many radians, and this share of the distance to the tag. */
#define LIKE_PLACE 0.3

void ctag_consensus_reset(CtagFusion *fusion)
{
  for (guint camera = 0; camera < CTAG_MAX_CAMERAS; camera++) {
    CtagStanding *standing = &fusion->feeds[camera].standing;
    standing->was_confirmed = FALSE;
    standing->is_trusted = !standing->is_named && (camera == 0 || fusion->is_live);
    standing->variance = camera == 0 ? 0 : square(FIRST_SIGMA);
    standing->n_agreements = standing->n_disagreements = 0;
    standing->doubted_since = standing->next_search = NAN;
  }
}

void ctag_consensus_rewind(CtagFusion *fusion)
{
  for (guint camera = 0; camera < CTAG_MAX_CAMERAS; camera++) {
    CtagStanding *standing = &fusion->feeds[camera].standing;
    if (standing->n_early == 0)
      continue;
    standing->offset = standing->early_offset;
    standing->variance = standing->early_variance;
    standing->is_trusted = standing->was_confirmed = TRUE;
    standing->is_named = FALSE;
  }
}

static CtagStanding *standing_of(CtagFusion *fusion, const CtagFix *fix)
{
  return &fusion->feeds[fix->camera].standing;
}

/* What stands still agrees whatever the clocks say. */
static void vote(CtagFusion *fusion, const CtagFix *fix, gboolean agrees, gboolean is_still)
{
  standing_of(fusion, fix)->votes += (agrees ? 1 : -1) * (is_still ? STILL_VOTE : 1);
}

static CtagEstimate with_clock_doubt(CtagFusion *fusion, const CtagFix *fix)
{
  CtagEstimate estimate = fix->estimate;
  ctag_covariance_add(estimate.own, fix->velocity, standing_of(fusion, fix)->variance);
  return estimate;
}

/* Fuses the fixes whose bits are in `chosen`, and gives the worst disagreement on the way. */
static gdouble fuse_chosen(CtagFusion *fusion, const CtagFix *fixes, guint chosen,
                           CtagEstimate *fused)
{
  gdouble worst = 0;
  gint first = g_bit_nth_lsf(chosen, -1);
  *fused = with_clock_doubt(fusion, &fixes[first]);
  for (gint i = first; (i = g_bit_nth_lsf(chosen, i)) >= 0;) {
    CtagEstimate next = with_clock_doubt(fusion, &fixes[i]);
    worst = fmax(worst, ctag_estimate_disagreement(fused, &next, slack));
    *fused = ctag_estimate_fuse(fused, &next);
  }
  return worst;
}

/* Leaves out one fix after another until the rest agree. Of two, the earlier stays. */
static guint find_majority(CtagFusion *fusion, const CtagFix *fixes, guint chosen,
                           CtagEstimate *fused)
{
  while (fuse_chosen(fusion, fixes, chosen, fused) > MOST_CHI2) {
    gdouble least = INFINITY;
    gint stray = g_bit_nth_msf(chosen, -1);
    for (gint i = -1; (i = g_bit_nth_lsf(chosen, i)) >= 0;) {
      gdouble worst = fuse_chosen(fusion, fixes, chosen & ~(1U << i), fused);
      stray = worst <= least ? i : stray;
      least = fmin(least, worst);
    }
    chosen &= ~(1U << stray);
  }
  return chosen;
}

/* The disagreement is a parabola in the clock's error, which makes this a Kalman step. */
static void learn_clock(CtagFusion *fusion, const CtagFix *fix, const CtagEstimate *others)
{
  const gdouble probe = 1e-3;
  CtagStanding *standing = standing_of(fusion, fix);
  CtagEstimate moved = fix->estimate;
  gdouble chi2[3], step[6];
  for (gint side = -1; side <= 1; side++) {
    for (guint i = 0; i < 6; i++)
      step[i] = side * probe * fix->velocity[i];
    moved.pose = ctag_rigid_step(&fix->estimate.pose, moved.base, step);
    chi2[side + 1] = FRAME_SHARE * ctag_estimate_disagreement(others, &moved, slack);
  }
  gdouble information = (chi2[0] + chi2[2] - 2 * chi2[1]) / (2 * square(probe));
  if (!(information > 0 && isfinite(information)))
    return;
  standing->variance /= 1 + standing->variance * information;
  standing->offset += standing->variance * (chi2[0] - chi2[2]) / (4 * probe);
}

/* Each clock is held against the cameras before it. */
static void learn_clocks(CtagFusion *fusion, const CtagFix *fixes, guint chosen)
{
  gint first = g_bit_nth_lsf(chosen, -1);
  CtagEstimate before = with_clock_doubt(fusion, &fixes[first]);
  for (gint i = first; (i = g_bit_nth_lsf(chosen, i)) >= 0;) {
    CtagEstimate next = with_clock_doubt(fusion, &fixes[i]);
    if (fixes[i].moves)
      learn_clock(fusion, &fixes[i], &before);
    before = ctag_estimate_fuse(&before, &next);
  }
}

/* Returns whether the fix may count all the same, which it may where its clock does not matter. */
static gboolean try_fix(CtagFusion *fusion, const CtagFix *fix, const CtagEstimate *fused,
                        gboolean is_still)
{
  CtagStanding *standing = standing_of(fusion, fix);
  CtagEstimate estimate = with_clock_doubt(fusion, fix);
  gboolean agrees = ctag_estimate_disagreement(fused, &estimate, slack) <= MOST_CHI2;
  vote(fusion, fix, agrees, is_still);
  if (agrees && fix->moves && fix->camera > 0)
    learn_clock(fusion, fix, fused);
  return agrees && is_still && !standing->is_named && standing->n_disagreements == 0;
}

guint ctag_consensus_fuse(CtagFusion *fusion, const CtagFix *fixes, guint n, CtagEstimate *fused)
{
  guint trusted = 0, cameras = 0;
  gboolean is_still = TRUE;
  for (guint i = 0; i < n; i++) {
    trusted |= standing_of(fusion, &fixes[i])->is_trusted ? 1U << i : 0;
    is_still &= !fixes[i].moves;
  }
  if (!trusted)
    return 0;
  guint majority = find_majority(fusion, fixes, trusted, fused), chosen = majority;
  for (guint i = 0; i < n; i++) {
    guint bit = 1U << i;
    if (!(trusted & bit))
      chosen |= try_fix(fusion, &fixes[i], fused, is_still) ? bit : 0;
    else if (majority != bit)
      vote(fusion, &fixes[i], (majority & bit) != 0, is_still);
  }
  if (chosen != majority)
    fuse_chosen(fusion, fixes, chosen, fused);
  learn_clocks(fusion, fixes, majority);
  for (guint i = 0; i < n; i++)
    cameras |= chosen & 1U << i ? 1U << fixes[i].camera : 0;
  return cameras;
}

static Rigid place_between(const CtagRig *rig, guint from, guint to)
{
  Rigid back = ctag_rigid_invert(&rig->places[from]);
  return ctag_rigid_compose(&rig->places[to], &back);
}

static gdouble distance_to(const CtagPathMatch *match, Rigid place)
{
  gdouble step[6];
  ctag_pose_difference(&match->place, &place, match->middle, step);
  return hypot(vec3_length(vec3_load(step)) / vec3_length(match->middle),
               vec3_length(vec3_load(step + 3)));
}

/* Fails when two cameras stand against each other as two others of the rig do. */
static gboolean check_order(const CtagRig *rig, guint one, guint other, const CtagPathMatch *match,
                            GError **error)
{
  gdouble least = MIN(LIKE_PLACE, distance_to(match, place_between(rig, one, other)) / 3);
  guint n = rig->n_cameras, best = 0;
  for (guint pair = 1; pair < n * n; pair++) {
    gdouble distance = distance_to(match, place_between(rig, pair / n, pair % n));
    if (pair / n != pair % n && distance < least) {
      least = distance;
      best = pair;
    }
  }
  if (best > 0)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "the inputs are in another order than the rig's: camera %u and camera %u stand as "
                "its numbers %u and %u do",
                one, other, best / n, best % n);
  return best == 0;
}

static void name_as_moved(CtagFusion *fusion, guint camera)
{
  CtagStanding *standing = &fusion->feeds[camera].standing;
  if (!standing->is_named)
    ctag_fusion_warn(fusion,
                     "camera %u disagrees with the rest, and is left out. It has been moved, or "
                     "they have: measure the rig again",
                     camera);
  standing->is_named = TRUE;
}

/* Holds a camera's recent movement against a trusted one's. Sets `*is_done` when that tells. */
static gboolean search_against(CtagFusion *fusion, guint camera, guint trusted, gboolean *is_done,
                               GError **error)
{
  CtagFeed *feed = &fusion->feeds[camera];
  const CtagFeed *other = &fusion->feeds[trusted];
  CtagStanding *standing = &feed->standing;
  Rigid place = place_between(fusion->rig, trusted, camera);
  gdouble expected = standing->offset - other->standing.offset;
  gboolean is_overdue = fusion->is_live || fusion->time - standing->doubted_since > PATIENCE;
  CtagPathMatch match = ctag_paths_match(other->path, feed->path, &place, expected);
  gboolean is_same_clock = fabs(match.offset - expected) < match.sigma + FIRST_SIGMA;
  if (match.verdict == CTAG_PATHS_MATCH && !(is_same_clock && standing->was_confirmed)) {
    standing->offset = other->standing.offset + match.offset;
    standing->variance = square(match.sigma);
    standing->n_disagreements = is_same_clock ? standing->n_disagreements : 0;
  }
  if (match.verdict == CTAG_PATHS_DIFFER && !standing->was_confirmed) {
    match = ctag_paths_match(other->path, feed->path, NULL, expected);
    is_same_clock = TRUE;
    if ((match.verdict == CTAG_PATHS_MATCH || (match.verdict == CTAG_PATHS_VAGUE && is_overdue)) &&
        !check_order(fusion->rig, trusted, camera, &match, error))
      return FALSE;
  }
  *is_done = match.verdict == CTAG_PATHS_MATCH;
  gboolean is_in_time = (*is_done && is_same_clock) ||
                        (match.verdict == CTAG_PATHS_VAGUE && is_overdue) ||
                        fusion->time - standing->doubted_since > PATIENCE;
  if (standing->n_disagreements >= 2 * KNOCK_FRAMES && (is_in_time || standing->was_confirmed))
    name_as_moved(fusion, camera);
  return TRUE;
}

static gboolean search_for_clock(CtagFusion *fusion, guint camera, GError **error)
{
  CtagStanding *standing = &fusion->feeds[camera].standing;
  if (isnan(standing->doubted_since))
    standing->doubted_since = fusion->time;
  if (standing->n_agreements > 0 || fusion->time < standing->next_search)
    return TRUE;
  standing->next_search =
      fusion->time + CLAMP(SEARCH_SHARE * (fusion->time - standing->doubted_since),
                           LEAST_SEARCH_INTERVAL, MOST_SEARCH_INTERVAL);
  gboolean is_done = FALSE;
  for (guint other = 0; other < fusion->rig->n_cameras && !is_done; other++)
    if (fusion->feeds[other].standing.is_trusted &&
        !search_against(fusion, camera, other, &is_done, error))
      return FALSE;
  return TRUE;
}

static void count_frame(CtagStanding *standing)
{
  if (standing->votes > 0) {
    standing->n_agreements = MIN(standing->n_agreements + 1, RETRIAL_FRAMES);
    standing->n_disagreements -= standing->n_disagreements > 0;
  } else if (standing->votes < 0) {
    standing->n_agreements = 0;
    standing->n_disagreements = MIN(standing->n_disagreements + 1, RETRIAL_FRAMES);
  }
  if (standing->votes > 0 && standing->is_trusted && standing->n_early < EARLY_FRAMES) {
    standing->early_offset = standing->offset;
    standing->early_variance = standing->variance;
    standing->n_early++;
  }
  standing->votes = 0;
}

gboolean ctag_consensus_review(CtagFusion *fusion, gdouble seconds, GError **error)
{
  for (guint camera = 0; camera < fusion->rig->n_cameras; camera++) {
    CtagStanding *standing = &fusion->feeds[camera].standing;
    count_frame(standing);
    standing->variance += camera > 0 ? square(DRIFT_SIGMA) * fabs(seconds) : 0;
    if (standing->n_agreements >= (standing->is_named ? RETRIAL_FRAMES : TRIAL_FRAMES) &&
        (fusion->is_live || standing->variance < square(TRUSTED_SIGMA))) {
      standing->n_disagreements = standing->is_trusted ? standing->n_disagreements : 0;
      standing->is_trusted = TRUE;
      standing->is_named = FALSE;
      standing->was_confirmed |= standing->n_agreements >= KNOCK_FRAMES;
    } else if (standing->is_trusted && standing->n_disagreements >= KNOCK_FRAMES) {
      standing->is_trusted = FALSE;
      standing->doubted_since = standing->next_search = NAN;
    }
    if (!standing->is_trusted && camera == 0)
      name_as_moved(fusion, camera);
    else if (!standing->is_trusted && !search_for_clock(fusion, camera, error))
      return FALSE;
  }
  return TRUE;
}
