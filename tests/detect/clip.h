/* A synthetic video, and the scoring of a tracking detector on it.
 *
 *   g_autoptr(Clip) clip = clip_new(640, 480, 70, -0.1, seed);
 *   ctag_script_use_home_made_print(&clip->script, seed);
 *   ctag_scene_use_webcam(clip->scene);
 *   clip_run(clip, 60, NULL);     // to settle
 *   clip_run(clip, 60, &tally);
 */
#pragma once

#include "detect/trial.h"
#include "scene/motion.h"

#define CLIP_MAX_TAGS 4

/* Change the script, the scene's imaging, the detector's settings and the pace at any time. */
typedef struct {
  CtagScript script;      /* at first one exact tag of TRIAL_DIAMETER, in a hand */
  CtagScene *scene;       /* at first a linear sensor with a global shutter */
  CtagDetector *detector; /* tracking, and given the diameter and the true camera */
  gdouble frame_seconds;  /* a thirtieth; longer frames cover more of the movement for less work */

  guint64 frame;
  gdouble seconds;
  CtagSceneTag tags[CLIP_MAX_TAGS]; /* as last rendered */
  guint8 *pixels;
  CtagImage image;
} Clip;

/* `fov` is horizontal degrees without the distortion, and the lens is a little off centre. */
CtagCamera *clip_camera_new(guint width, guint height, gdouble fov, gdouble k1);

Clip *clip_new(guint width, guint height, gdouble fov, gdouble k1, guint32 seed);
void clip_free(Clip *clip);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Clip, clip_free)

/* Films through another lens from now on, and does not tell the detector. */
void clip_set_lens(Clip *clip, gdouble fov, gdouble k1);

/* Moves on by one frame. */
void clip_render(Clip *clip);
CtagResult *clip_detect(Clip *clip);
/* The poses of a body's members are scored in the frame of its first tag. */
void clip_score(const Clip *clip, const CtagResult *result, Tally *tally);

/* Renders and detects that many frames, and scores them unless `tally` is NULL. */
void clip_run(Clip *clip, guint n_frames, Tally *tally);
