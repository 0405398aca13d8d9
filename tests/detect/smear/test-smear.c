/* Holding a tracked tag through motion blur, and letting go of one that is no longer there. */
#include "detect/clip.h"

/* A hand that smears the bars by up to twice their width, once the tag is being tracked. */
static Clip *hurried_new(guint32 seed)
{
  Clip *clip = clip_new(640, 480, 60, -0.08, seed);
  ctag_scene_use_webcam(clip->scene);
  clip->script.bar_width = 10;
  clip->script.hand_speed = 350;
  for (guint i = 0; i < 8; i++) {
    clip->scene->imaging.exposure_time = 0.0035 * i;
    clip_run(clip, 1, NULL);
  }
  return clip;
}

static void test_holds_what_no_picture_names(void)
{
  g_auto(Tally) tracked = {0}, alone = {0};
  for (guint32 seed = 1; seed <= 2; seed++) {
    g_autoptr(Clip) clip = hurried_new(seed);
    g_autoptr(CtagDetector) single = ctag_detector_new(clip->script.dictionary);
    for (guint i = 0; i < 30; i++) {
      clip_run(clip, 1, &tracked);
      g_autoptr(CtagResult) result = ctag_detector_detect(single, &clip->image, -1, NULL);
      clip_score(clip, result, &alone);
    }
  }
  g_test_message("%u posed, %u covered, %u found alone, %.2f mm", tracked.posed, tracked.covered,
                 alone.found, tally_quantile(&tracked, ERROR_MM, 0.5));
  g_test_message("the median chi-square is %.2f", tally_quantile(&tracked, ERROR_CHI2, 0.5));
  g_assert_cmpuint(alone.found, <, 45);
  g_assert_cmpuint(tracked.wrong, ==, 0);
  g_assert_cmpuint(tracked.posed, >=, 58);
  g_assert_cmpuint(tracked.covered, >=, 52);
  g_assert_cmpfloat(tally_quantile(&tracked, ERROR_MM, 0.5), <, 0.7);
  /* An exact covariance gives 5.3. This one also allows for paper that the scene does not have. */
  g_assert_cmpfloat(tally_quantile(&tracked, ERROR_CHI2, 0.5), >, 0.5);
}

static void test_another_tag_does_not_inherit_the_name(void)
{
  g_auto(Tally) tally = {0};
  for (guint32 seed = 1; seed <= 6; seed++) {
    g_autoptr(Clip) clip = hurried_new(seed);
    clip->script.first_id += 7;
    clip_run(clip, 4, &tally);
  }
  g_assert_cmpuint(tally.wrong, ==, 0);
}

/* The fit's light and tone can follow any smooth picture, so these are the likeliest ghosts. */
static void draw_smooth_backdrop(Clip *clip, GRand *random)
{
  enum { WIDTH = 16, HEIGHT = 12 };
  guint8 levels[WIDTH * HEIGHT];
  for (guint i = 0; i < G_N_ELEMENTS(levels); i++)
    levels[i] = (guint8)g_rand_int_range(random, 20, 240);
  ctag_scene_set_backdrop(clip->scene, levels, WIDTH, HEIGHT, WIDTH);
}

static void test_backdrop_is_no_tag(void)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  g_autoptr(Clip) clip = hurried_new(3);
  guint n_losses = 0;
  for (guint i = 0; i < 40; i++) {
    g_auto(Tally) with = {0}, without = {0};
    draw_smooth_backdrop(clip, random);
    clip->script.n_tags = 1;
    clip->scene->imaging.exposure_time = 0.004;
    clip_run(clip, 2, &with);
    clip->script.n_tags = 0;
    clip_run(clip, 2, &without);
    g_assert_cmpuint(without.wrong, ==, 0);
    n_losses += with.found > 0;
  }
  g_assert_cmpuint(n_losses, >=, 38);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/smear/holds", test_holds_what_no_picture_names);
  g_test_add_func("/smear/swap", test_another_tag_does_not_inherit_the_name);
  g_test_add_func("/smear/backdrop", test_backdrop_is_no_tag);
  return g_test_run();
}
