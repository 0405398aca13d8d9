/* Poses of several tags together: bodies, and relative poses. */
#include "lesson.h"
#include "math/statistics.h"

#define N_FRAMES 30
#define FIRST_ID 3

/* Two tags 110 mm apart on a 20 mm shaft, and their true model. */
static Clip *tool_new(gboolean as_body, guint32 seed)
{
  Clip *clip = clip_new(960, 720, 60, -0.08, seed);
  clip->script.first_id = FIRST_ID;
  clip->script.n_tags = 2;
  clip->script.diameter = 20;
  clip->script.spacing = 110;
  clip->frame_seconds = 0.1;
  g_autoptr(CtagModel) model = ctag_script_make_model(&clip->script, clip->scene);
  g_assert_true(ctag_detector_set_model(clip->detector, model, NULL));
  g_assert_true(ctag_detector_set_bodies(clip->detector, as_body ? "3+4" : NULL, NULL));
  return clip;
}

static const CtagSceneTag *first_tag(const Clip *clip)
{
  return ctag_script_find(&clip->script, clip->tags, 0);
}

static guint place_of(const CtagResult *result, guint id)
{
  guint place = 0;
  while (place < ctag_result_get_n_tags(result) && ctag_result_get_tag(result, place)->id != id)
    place++;
  g_assert_cmpuint(place, <, ctag_result_get_n_tags(result));
  return place;
}

static gdouble tip_error(const Clip *clip, const CtagPose *pose)
{
  Vec3 tip = vec3(0, 0, -100);
  Rigid found = {ctag_rotation_from_vector(vec3_load(pose->rvec)), vec3_load(pose->tvec)};
  return vec3_distance(rigid_apply(&found, tip), rigid_apply(&first_tag(clip)->pose, tip));
}

static void test_body_sharpens_the_tip(void)
{
  enum { N = 4 * N_FRAMES };
  g_autoptr(Clip) clip = NULL;
  gdouble alone[N], together[N];
  for (guint i = 0; i < N; i++) {
    if (i % N_FRAMES == 0) {
      g_clear_pointer(&clip, clip_free);
      clip = tool_new(TRUE, 41 + i / N_FRAMES);
      ctag_scene_use_webcam(clip->scene);
      clip->scene->imaging.readout = vec2(0, 0);
      clip->frame_seconds = 1 / 30.0;
    }
    clip_render(clip);
    g_autoptr(CtagResult) result = clip_detect(clip);
    const CtagBody *body = ctag_result_get_body(result, 0);
    g_assert_true(body->has_pose);
    g_assert_cmpuint(body->n_slipped, ==, 0);
    alone[i] = tip_error(clip, &ctag_result_get_tag(result, place_of(result, FIRST_ID))->pose);
    together[i] = tip_error(clip, &body->pose);
  }
  g_test_message("alone %.3f mm, together %.3f mm", ctag_median(alone, N),
                 ctag_median(together, N));
  g_assert_cmpfloat(2.5 * ctag_median(together, N), <, ctag_median(alone, N));
}

/* Renders the clip's next frame with its second tag moved up the shaft, or left out for NaN. */
static CtagResult *detect_with_second(Clip *clip, gdouble slip)
{
  clip->seconds += clip->frame_seconds;
  ctag_script_play(&clip->script, clip->scene, clip->seconds, clip->tags);
  CtagSceneTag *second = &clip->tags[first_tag(clip) == clip->tags];
  if (!isnan(slip))
    second->pose.translation = rigid_apply(&second->pose, vec3(0, 0, slip));
  ctag_scene_render(clip->scene, isnan(slip) ? first_tag(clip) : clip->tags, isnan(slip) ? 1 : 2,
                    ++clip->frame, clip->pixels, clip->image.width);
  return clip_detect(clip);
}

static void test_hidden_member_makes_no_jump(void)
{
  g_autoptr(Clip) clip = tool_new(TRUE, 41);
  clip_run(clip, 10, NULL);
  g_autoptr(CtagResult) result = detect_with_second(clip, NAN);
  const CtagBody *body = ctag_result_get_body(result, 0);
  g_assert_cmpuint(body->n_seen, ==, 1);
  g_assert_true(body->has_pose);
  g_assert_cmpfloat(tip_error(clip, &body->pose), <, 0.4);
}

static void test_slipped_member_is_left_out(void)
{
  g_autoptr(Clip) clip = tool_new(TRUE, 41);
  clip_run(clip, 10, NULL);
  for (guint i = 0; i < 5; i++) {
    g_autoptr(CtagResult) result = detect_with_second(clip, 1.5);
    const CtagBody *body = ctag_result_get_body(result, 0);
    g_assert_cmpuint(body->n_slipped, ==, 1);
    g_assert_cmpuint(body->slipped[0], ==, FIRST_ID + 1);
    g_assert_cmpfloat(tip_error(clip, &body->pose), <, 0.4);
  }
}

static gdouble claimed_mm(const CtagPose *pose)
{
  return sqrt(pose->covariance[0] + pose->covariance[7] + pose->covariance[14]);
}

static void score_relative(const Clip *clip, const CtagResult *result, Tally *tally)
{
  const CtagPose *relative = ctag_result_get_relative(result, place_of(result, FIRST_ID + 1));
  g_assert_nonnull(relative);
  Rigid back = ctag_rigid_invert(&first_tag(clip)->pose),
        truth = ctag_rigid_compose(&back, &ctag_script_find(&clip->script, clip->tags, 1)->pose);
  tally->frames++;
  tally_add_pose(tally, relative, &truth);
}

/* A single picture leaves the focal length wide open. */
static void test_relative_pose_through_any_lens(void)
{
  g_auto(Tally) tally = {0};
  for (guint fov = 30; fov <= 100; fov += 10) {
    g_autoptr(Clip) clip = clip_new(640, 480, fov, 0, fov);
    clip->script.first_id = FIRST_ID;
    clip->script.n_tags = 2;
    clip->script.bar_width = 6;
    clip->frame_seconds = 0.7;
    ctag_detector_set_camera(clip->detector, NULL);
    ctag_detector_set_tracking(clip->detector, FALSE);
    ctag_detector_set_reference(clip->detector, FIRST_ID);
    for (guint i = 0; i < 5; i++) {
      clip_render(clip);
      g_autoptr(CtagResult) result = clip_detect(clip);
      score_relative(clip, result, &tally);
    }
  }
  g_assert_cmpfloat(tally.covered, >=, 0.9 * tally.posed);
}

/* Through an unknown lens both tags may be far off, but they are off together. */
static void test_relative_pose_sheds_shared_errors(void)
{
  g_auto(Tally) tally = {0};
  g_autoptr(Clip) clip = tool_new(FALSE, 41);
  g_assert_true(ctag_detector_set_model(clip->detector, NULL, NULL));
  ctag_detector_set_cylinder(clip->detector, 20, 0);
  ctag_detector_set_camera(clip->detector, NULL);
  ctag_detector_set_reference(clip->detector, FIRST_ID);
  gdouble shares[N_FRAMES];
  for (guint i = 0; i < N_FRAMES; i++) {
    clip_render(clip);
    g_autoptr(CtagResult) result = clip_detect(clip);
    guint place = place_of(result, FIRST_ID + 1);
    score_relative(clip, result, &tally);
    shares[i] = claimed_mm(ctag_result_get_relative(result, place)) /
                claimed_mm(&ctag_result_get_tag(result, place)->pose);
  }
  assert_accurate(&tally, 0.55, 1.7);
  g_assert_cmpfloat(ctag_median(shares, N_FRAMES), <, 0.5);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/body/tip", test_body_sharpens_the_tip);
  g_test_add_func("/body/hidden", test_hidden_member_makes_no_jump);
  g_test_add_func("/body/slipped", test_slipped_member_is_left_out);
  g_test_add_func("/relative/shared-errors", test_relative_pose_sheds_shared_errors);
  g_test_add_func("/relative/any-lens", test_relative_pose_through_any_lens);
  return g_test_run();
}
