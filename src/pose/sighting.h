/* What one frame shows of one tag, free of any belief about its print or the camera. The pose is
 * worked out from this, and so is all that is learnt. */
#pragma once

#include "pose/surface.h"

/* How far the ink seems to spread, px. The detector's own fit has the first CTAG_N_BIASES. The rest
 * depend on where the tone curve has the paper's level, and so on the shading round the object. */
typedef enum {
  CTAG_SIDE_BIAS,     /* at a bar's sides */
  CTAG_END_BIAS,      /* at its ends */
  CTAG_CROWDING_BIAS, /* what a side gains when the white beside it is very thin */
  CTAG_N_BIASES,
  CTAG_BIAS_BY_TURN = CTAG_N_BIASES, /* for each radian from the nearest column */
  CTAG_BIAS_BY_TURN_SQUARED,
  CTAG_BIAS_BY_LEVEL, /* for each factor of e in contrast */
  CTAG_N_POINT_BIASES,
} CtagBias;

/* About this many points have a systematic error alike: those of one side, or a column's ends. */
#define CTAG_POINTS_ALIKE 3

/* The place (s, v) of a column lies on a line of the image, in the middle of its row's exposure. */
typedef struct {
  guint column;
  gfloat s, v;
  Vec2 pixel, normal; /* the unit normal points from ink to paper */
  gfloat variance;    /* px^2 */
  /* What the other points on its side add by sharing its error, which their scatter cannot show. */
  gfloat shared_variance;
  gfloat bias[CTAG_N_POINT_BIASES];
} CtagEdgePoint;

typedef struct {
  guint column;
  Vec2 corner[2][2]; /* [left, right][top, bottom] */
} CtagSeenColumn;

/* Where a fit starts: a pose, with what carries it over to another print and camera. One column
 * must stay where it is in the image, and as large. */
typedef struct {
  Rigid pose;
  CtagPrint print;
  guint column;
  Vec2 pixel;
  gdouble pixels_per_mm;
} CtagStart;

#define CTAG_FLOW_COLUMNS 6

/* How fast the tag moves, from the sightings beside this one. The speeds are those of its corners
 * in the image, so they stay true when the belief about its print or the camera changes. */
typedef struct {
  guint depth;      /* the other sightings that it rests on */
  gdouble sigma[6]; /* of the velocity: linear, then spin */
  guint n_columns;
  guint column[CTAG_FLOW_COLUMNS];
  Vec2 speed[CTAG_FLOW_COLUMNS][4]; /* of each corner from frame to frame, px a second */
} CtagFlow;

typedef struct {
  CtagStart start;
  gdouble bias_sigma[CTAG_N_POINT_BIASES];
  gdouble tolerance; /* edges that stray further from a surface, px, give no pose */
  /* How the surface's centre and the rotation differ if the tag is tilted the other way, and the
   * chance of that. */
  gdouble rival[6], rival_chance;
  guint n_columns, n_points;
  CtagSeenColumn *columns; /* both in the order of the columns */
  CtagEdgePoint *points;

  /* The frames round it add these. All are zero for a tag that is taken to be still. */
  CtagFlow flow;
  gdouble steadying[6]; /* in a recording, the step that takes the frame's noise out of its pose */
  gdouble exposure;     /* seconds; 0 unless a smear has shown it */
  Vec2 window;          /* from the middle of the camera's frame to that of a crop of it, px */
} CtagSighting;

/* An empty one with room for so many columns and points. It is reference counted, and nobody
 * changes one that a result holds. */
CtagSighting *ctag_sighting_new_empty(guint n_columns, guint n_points);

/* A copy whose pixels all lie `shift` further on. */
CtagSighting *ctag_sighting_copy(const CtagSighting *sighting, Vec2 shift);

static inline CtagSighting *ctag_sighting_ref(CtagSighting *sighting)
{
  return g_atomic_rc_box_acquire(sighting);
}

static inline void ctag_sighting_unref(CtagSighting *sighting)
{
  g_atomic_rc_box_release(sighting);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagSighting, ctag_sighting_unref)

CtagStart ctag_start_new(const CtagCamera *camera, const CtagSurface *surface,
                         const CtagPrint *print, const Rigid *pose, guint column);
Rigid ctag_start_carry(const CtagStart *start, const CtagSurface *surface, const CtagPrint *print,
                       const CtagCamera *camera);
