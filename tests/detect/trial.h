/* Random synthetic scenes of one tag, and the scoring of a detector on them. */
#pragma once

#include <cylindertag/cylindertag.h>

#include "scene/scene.h"

#define DEGREES (G_PI / 180)
#define TRIAL_DIAMETER 30.0

typedef struct {
  gdouble low, high;
} Range;

typedef enum { SIZE_BY_DIAMETER, SIZE_BY_MODEL, SIZE_UNKNOWN } SizeGiven;

/* What is left zero takes the value in brackets. */
typedef struct {
  const gchar *name;
  guint columns, field; /* of the dictionary [12, 2] */
  guint width, height;  /* [960, 720] */
  gdouble focal;        /* px [900] */
  gdouble pixel_aspect; /* a pixel's width over its height [1] */
  gdouble k1;           /* radial distortion */
  gboolean fisheye, mirrored;
  Range bar;      /* px [10, 22] */
  Range pitch;    /* degrees, either way [0, 40] */
  Range yaw;      /* degrees [0, 360; a flat tag: -50, 50] */
  Range defocus;  /* px [0.5, 1.1] */
  Range smear;    /* px */
  Range exposure; /* [0.7, 1] */
  Range cut;      /* the share of the tag's height that is outside the frame */
  gdouble noise;  /* grey levels [2] */
  gdouble gamma;  /* [1] */
  gdouble glare;
  gdouble sharpening;
  CtagSceneLight light;
  CtagScenePrint print; /* the detector is told when it is inverted or mirrored */
  gboolean finger;
  gboolean foreign; /* the columns are drawn at random, and the tag must not be named */
  CtagSceneShape shape;
  SizeGiven size;
  gboolean inexact;    /* the size and the camera that are given err as much as is assumed */
  gdouble print_scale; /* [1]; the detector is told what the page's ruler then measures */
  gdouble skew;        /* degrees by which the print is stuck on askew */
  gdouble aspect;      /* the bars' height in widths [15] */
} Conditions;

typedef struct {
  Conditions conditions;
  GRand *random;
  CtagDictionary *dictionary;
  CtagCamera *camera;
  CtagScene *scene;
  CtagDetector *detector;
  CtagScenePlacement placement;
  CtagSceneTag tag;
  guint8 foreign_codes[64];
  guint8 *pixels;
  CtagImage image;
  guint64 frame;
} Trial;

/* The built-in one of that size, or else a generated one. */
CtagDictionary *trial_dictionary_new(guint columns, guint field);

Trial *trial_new(const Conditions *conditions, guint32 seed);
void trial_free(Trial *trial);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Trial, trial_free)

/* Draws a new tag, placement and lighting, and tells the detector the tag's size. */
void trial_shuffle(Trial *trial);
void trial_set_id(Trial *trial, guint id);
/* Renders the tag at `placement`, with fresh noise. */
void trial_render(Trial *trial);
/* The image is taken to follow the last by a thirtieth of a second. */
CtagResult *trial_detect(Trial *trial);

typedef enum {
  ERROR_CORNER,
  ERROR_MM,
  ERROR_DEGREES,
  ERROR_CHI2,
  ERROR_CLAIMED_MM, /* the standard deviation of the position, by the covariance */
  N_ERRORS
} ErrorKind;

typedef struct {
  guint frames, found, posed;
  guint wrong;        /* false, misnamed, misnumbered or repeated reports */
  guint covered;      /* poses whose error is inside their 95% ellipsoid */
  gdouble confidence; /* the sum over all reports */
  GArray *errors[N_ERRORS];
} Tally;

void tally_clear(Tally *tally);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Tally, tally_clear)

void tally_add_pose(Tally *tally, const CtagPose *pose, const Rigid *truth);
void tally_add(Tally *tally, const Trial *trial, const CtagResult *result);
/* Scores a frame that shows these tags, of which each counts as a frame of its own. With
 * `origin`, all poses should be that one, as those of a body's members are. */
void tally_add_frame(Tally *tally, const CtagScene *scene, const CtagSceneTag *shown, guint n_shown,
                     const Rigid *origin, const CtagResult *result);
/* NaN when there is none. */
gdouble tally_quantile(const Tally *tally, ErrorKind kind, gdouble share);

/* Scores that many unrelated frames. */
void tally_run(Tally *tally, const Conditions *conditions, guint32 seed, guint frames);

/* Position in mm, then rotation in radians. */
void pose_error(const CtagPose *pose, const Rigid *truth, gdouble error[6]);
