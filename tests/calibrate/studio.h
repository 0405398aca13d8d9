/* Scripted scenes for the measuring tests and their benchmark. */
#pragma once

#include "footage/footage.h"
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
  guint n_frames;
  gdouble periods; /* of the motion, over all the frames */
  GRand *random;
  guint8 *pixels[2];
} Studio;

/* 20 frames over one period, of one 30 mm tag or for CTAG_MOTION_SHEET of twelve. */
Studio *studio_new(StudioCamera camera, CtagMotion motion, guint32 seed);
void studio_free(Studio *studio);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Studio, studio_free)

#define STUDIO_MOST_TAGS 12

/* Fills in the script's tags. */
void studio_pose(const Studio *studio, guint frame, guint eye, CtagSceneTag *tags);
/* The first tag's true model. */
CtagModel *studio_model(const Studio *studio);
CtagSurvey *studio_new_survey(const Studio *studio);

/* Adds normal errors of `noise` px to the corners. */
void studio_add_noise(Studio *studio, CtagResult *result, gdouble noise);
/* The truth with such errors. */
CtagResult *studio_sketch(Studio *studio, guint frame, guint eye, gdouble noise);
/* All frames of that. */
CtagSurvey *studio_sketch_all(Studio *studio, gdouble noise);

/* Renders with a defocus and an exposure drawn for this frame. The pixels last until the eye's
 * next picture. */
CtagImage studio_photograph(Studio *studio, guint frame, guint eye);
CtagResult *studio_detect(CtagDetector *detector, const CtagImage *image);
/* Photographs and detects all frames. The detector knows the camera if it is `calibrated`. */
CtagFootage *studio_film(Studio *studio, gboolean calibrated);

gdouble studio_normal(Studio *studio);

/* The RMS distance between the corners that `model` has and the true ones, mm, as they are or
 * after the rigid motion that brings them closest. */
gdouble model_error(const CtagModel *model, const CtagModel *truth, guint id, gboolean aligned);
guint model_count_columns(const CtagModel *model, guint id);

/* The larger relative error of fx and fy. */
gdouble focal_error(const CtagCamera *camera, const CtagCamera *truth);

gdouble report_number(GVariant *report, const gchar *key);
