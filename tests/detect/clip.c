#include "detect/clip.h"

CtagCamera *clip_camera_new(guint width, guint height, gdouble fov, gdouble k1)
{
  gdouble focal = width / (2 * tan(fov * DEGREES / 2));
  const gdouble matrix[9] = {focal, 0, 0.507 * width, 0, focal, 0.491 * height, 0, 0, 1};
  const gdouble distortion[4] = {k1, k1 * k1 / 2};
  return ctag_camera_new(width, height, matrix, CTAG_LENS_STANDARD, distortion, 4, NULL);
}

Clip *clip_new(guint width, guint height, gdouble fov, gdouble k1, guint32 seed)
{
  Clip *clip = g_new0(Clip, 1);
  g_autoptr(CtagCamera) camera = clip_camera_new(width, height, fov, k1);
  clip->script = (CtagScript){.dictionary = ctag_dictionary_open("12c2f", NULL),
                              .first_id = seed,
                              .n_tags = 1,
                              .motion = CTAG_MOTION_HAND,
                              .diameter = TRIAL_DIAMETER};
  clip->scene = ctag_scene_new(camera, width, height, seed);
  clip->scene->imaging.noise = 1.5;
  clip->detector = ctag_detector_new(clip->script.dictionary);
  ctag_detector_set_camera(clip->detector, camera);
  ctag_detector_set_cylinder(clip->detector, TRIAL_DIAMETER, 0);
  ctag_detector_set_tracking(clip->detector, TRUE);
  clip->frame_seconds = 1 / 30.0;
  clip->pixels = g_malloc((gsize)width * height);
  clip->image = (CtagImage){clip->pixels, width, height, width};
  return clip;
}

void clip_free(Clip *clip)
{
  ctag_detector_unref(clip->detector);
  ctag_scene_free(clip->scene);
  ctag_dictionary_unref(clip->script.dictionary);
  g_free(clip->pixels);
  g_free(clip);
}

void clip_set_lens(Clip *clip, gdouble fov, gdouble k1)
{
  CtagScene *old = clip->scene;
  g_autoptr(CtagCamera) camera = clip_camera_new(old->width, old->height, fov, k1);
  clip->scene = ctag_scene_new(camera, old->width, old->height, old->seed);
  clip->scene->imaging = old->imaging;
  ctag_scene_free(old);
}

void clip_render(Clip *clip)
{
  g_assert_cmpuint(clip->script.n_tags, <=, CLIP_MAX_TAGS);
  clip->seconds += clip->frame_seconds;
  ctag_script_play(&clip->script, clip->scene, clip->seconds, clip->tags);
  ctag_scene_render(clip->scene, clip->tags, clip->script.n_tags, ++clip->frame, clip->pixels,
                    clip->image.width);
}

CtagResult *clip_detect(Clip *clip)
{
  return ctag_detector_detect(clip->detector, &clip->image, llround(clip->seconds * 1e9), NULL);
}

void clip_score(const Clip *clip, const CtagResult *result, Tally *tally)
{
  const CtagScript *script = &clip->script;
  const CtagSceneTag *first = script->spacing > 0 ? ctag_script_find(script, clip->tags, 0) : NULL;
  tally_add_frame(tally, clip->scene, clip->tags, script->n_tags, first ? &first->pose : NULL,
                  result);
}

void clip_run(Clip *clip, guint n_frames, Tally *tally)
{
  for (guint i = 0; i < n_frames; i++) {
    clip_render(clip);
    g_autoptr(CtagResult) result = clip_detect(clip);
    if (tally)
      clip_score(clip, result, tally);
  }
}
