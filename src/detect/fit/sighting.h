/* What one frame shows of one tag, free of any belief about its print or the camera. The pose is
 * worked out from this, and so is all that is learnt. */
#pragma once

#include "detect/fit/fitter.h"

/* How far ink seems to spread depends on where the tone curve has the paper's level, and so on the
 * shading round the object. These follow a fit's own biases. */
enum {
  CTAG_BIAS_BY_TURN = CTAG_N_BIASES, /* for each radian from the nearest column */
  CTAG_BIAS_BY_TURN_SQUARED,
  CTAG_BIAS_BY_LEVEL, /* for each factor of e in contrast */
  CTAG_N_POINT_BIASES,
};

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

/* A pose, with what carries it over to another print and camera: one column must stay where it is
 * in the image, and as large. */
typedef struct {
  Rigid pose;
  CtagPrint print;
  guint column;
  Vec2 pixel;
  gdouble pixels_per_mm;
} CtagAnchor;

typedef struct {
  CtagAnchor anchor;
  gdouble bias_sigma[CTAG_N_POINT_BIASES];
  gdouble tolerance; /* edges that stray further from a surface, px, give no pose */
  /* How the surface's centre and the rotation differ if the tag is tilted the other way, and the
   * chance of that. */
  gdouble rival[6], rival_chance;
  guint n_columns, n_points;
  CtagSeenColumn *columns; /* both in the order of the columns */
  CtagEdgePoint *points;
} CtagSighting;

/* With the placement's visible columns, and room for so many points. It is reference counted. */
CtagSighting *ctag_sighting_new(const CtagPlacement *placement, const CtagLayout *layout,
                                guint room);
CtagSighting *ctag_sighting_from_fitter(const CtagFitter *fitter);

static inline CtagSighting *ctag_sighting_ref(CtagSighting *sighting)
{
  return g_rc_box_acquire(sighting);
}

static inline void ctag_sighting_unref(CtagSighting *sighting)
{
  g_rc_box_release(sighting);
}

CtagAnchor ctag_anchor_new(const CtagPlacement *placement, guint column);
Rigid ctag_anchor_carry(const CtagAnchor *anchor, const CtagSurface *surface,
                        const CtagPrint *print, const CtagCamera *camera);
