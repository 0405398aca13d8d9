/* Scripted scenes for the measuring tests and their benchmark. */
#pragma once

#include "cli/measure/looks.h"
#include "scene/motion.h"

typedef enum {
  STUDIO_LAB,     /* the paper's camera: 1920x1200, 4328 px, linear, noise 2 */
  STUDIO_WEBCAM,  /* 1280x720, 900 px, barrel distortion, gamma 2.2, noise 3 */
  STUDIO_FISHEYE, /* the webcam's sensor behind a 150 degree lens */
} StudioCamera;

/* Change the fields after studio_new(). */
typedef struct {
  CtagScript script; /* its baseline and toe-in are the right camera's */
  CtagScene *scene;
  gboolean stereo;
  gboolean video;     /* the frames have timestamps, and are tracked */
  gboolean smears;    /* two frames in three */
  gboolean has_ruler; /* the user has measured the page's */
  guint n_frames;
  gdouble periods; /* of the motion, over all the frames */
  GRand *random;
  guint8 *pixels[2];
} Studio;

/* 20 frames over one period, of one 30 mm tag or for CTAG_MOTION_SHEET of twelve. */
Studio *studio_new(StudioCamera camera, CtagMotion motion, guint32 seed);
void studio_free(Studio *studio);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Studio, studio_free)

/* Makes it a video of 30 frames a second from a phone: sharpened, with a 28 ms readout from the top
 * down and a 12 ms exposure. The motion goes through `periods` in `n_frames`, however fast. */
void studio_use_phone(Studio *studio, guint n_frames);

/* Tags 110 mm apart on a 20 mm shaft, printed at home and measured, that fill a phone's frame. */
Studio *studio_new_tool(CtagMotion motion, guint n_tags, guint32 seed, guint n_frames);

#define STUDIO_MOST_TAGS 12

/* Fills in the script's tags. */
void studio_pose(const Studio *studio, guint frame, guint eye, CtagSceneTag *tags);
/* The true model; a body's is in the frame of its first tag. */
CtagModel *studio_model(const Studio *studio);
/* The same tags, faultless and each in its own frame, as a diameter describes them. */
CtagModel *studio_ideal_model(const Studio *studio);
CtagSurvey *studio_new_survey(const Studio *studio);

/* Adds normal errors of `noise` px to the corners. */
void studio_add_noise(Studio *studio, CtagResult *result, gdouble noise);
/* The truth with such errors. */
CtagResult *studio_sketch(Studio *studio, guint frame, guint eye, gdouble noise);
/* All frames of that. */
CtagSurvey *studio_sketch_all(Studio *studio, gdouble noise);

/* Renders with a defocus and an exposure drawn for this photograph or video. The pixels last until
 * the eye's next picture. */
CtagImage studio_photograph(Studio *studio, guint frame, guint eye);
CtagResult *studio_detect(CtagDetector *detector, const CtagImage *image);
/* Knows the camera and the kind of print, and the shapes in `model` unless that is NULL. */
CtagDetector *studio_new_detector(const Studio *studio, CtagModel *model);
/* Photographs and detects one frame. */
CtagResult *studio_look(Studio *studio, CtagDetector *detector, guint frame);
/* All frames, with the shapes in `model`, or if that is NULL by the diameter. */
CtagSurvey *studio_look_at_all(Studio *studio, CtagModel *model);

/* A recording that can be looked at again, while its studio lasts. */
typedef struct {
  CliLooks looks;
  Studio *studio;
  GRand *random;
  GPtrArray *results, *pictures; /* of each eye in turn; a long one is rendered again instead */
  gdouble rendering;             /* processor seconds */
} StudioFilm;

/* The first look's detector knows no shape, and the camera if it is `calibrated`. */
StudioFilm *studio_film(Studio *studio, gboolean calibrated);
void studio_film_free(StudioFilm *film);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(StudioFilm, studio_film_free)

/* Median distances of a tracked tip from the true one, mm. */
typedef struct {
  gdouble as_body, by_first_tag;
} StudioTipErrors;

/* Tracks a tool of two tags, whose `model` has the tip as its base point. */
StudioTipErrors studio_track_tip(Studio *studio, CtagModel *model);

gdouble studio_normal(Studio *studio);

/* The RMS distance between the corners that `model` has and the true ones, mm, as they are or
 * after the rigid motion that brings them closest. */
gdouble model_error(const CtagModel *model, const CtagModel *truth, guint id, gboolean aligned);
guint model_count_columns(const CtagModel *model, guint id);

/* The larger relative error of fx and fy. */
gdouble focal_error(const CtagCamera *camera, const CtagCamera *truth);

Vec3 model_base(const CtagModel *model, guint id);

gdouble report_number(GVariant *report, const gchar *key);
