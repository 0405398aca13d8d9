#include "lesson.h"

Clip *lesson_new(gdouble fov, guint32 seed)
{
  Clip *clip = clip_new(640, 480, fov, -0.08, seed);
  ctag_scene_use_webcam(clip->scene);
  clip->scene->imaging.readout = vec2(0, 0);
  clip->scene->imaging.exposure_time = 0;
  clip->script.bar_width = 12;
  clip->frame_seconds = CTAG_MOTION_PERIOD / TURN_FRAMES;
  return clip;
}

Clip *lesson_new_home_made(gdouble fov, guint32 seed, gboolean is_measured)
{
  Clip *clip = lesson_new(fov, seed);
  CtagScript *script = &clip->script;
  ctag_script_use_home_made_print(script, seed);
  ctag_script_use_office_paper(script, seed);
  if (is_measured)
    ctag_detector_set_ruler(clip->detector,
                            100 * script->print_scale * (1 + script->print.stretch));
  return clip;
}

gdouble lesson_learnt(const Clip *clip, const gchar *key)
{
  g_autoptr(GVariant) facts = ctag_detector_get_learnt(clip->detector);
  g_autoptr(GVariant) prints = g_variant_lookup_value(facts, "prints", NULL);
  g_autoptr(GVariant) print = prints ? g_variant_get_child_value(prints, 0) : NULL;
  gdouble value = NAN;
  if (!g_variant_lookup(facts, key, "d", &value) && print)
    g_variant_lookup(print, key, "d", &value);
  return value;
}

void assert_accurate(const Tally *tally, gdouble mm, gdouble claimed)
{
  g_test_message("%u of %u posed, %u covered, %.3f mm, claimed %.3f", tally->posed, tally->frames,
                 tally->covered, tally_quantile(tally, ERROR_MM, 0.5),
                 tally_quantile(tally, ERROR_CLAIMED_MM, 0.5));
  g_assert_cmpuint(tally->wrong, ==, 0);
  g_assert_cmpfloat(tally->posed, >=, 0.95 * tally->frames);
  g_assert_cmpfloat(tally_quantile(tally, ERROR_MM, 0.5), <, mm);
  g_assert_cmpfloat(tally->covered, >=, 0.85 * tally->posed);
  g_assert_cmpfloat(tally_quantile(tally, ERROR_CLAIMED_MM, 0.5), <, claimed);
}

void assert_runs_within(Clip *clip, guint n_frames, gdouble mm, gdouble claimed)
{
  g_auto(Tally) tally = {0};
  clip_run(clip, n_frames, &tally);
  assert_accurate(&tally, mm, claimed);
}
