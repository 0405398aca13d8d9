/* Views of corners whose places depend on shared unknowns: the common ground of reconstruction and
 * camera calibration. The corners come in parts, which are columns in the one and tags in the
 * other; a part counts once it is `known`. */
#pragma once

#include "calibrate/bundle.h"
#include "calibrate/survey.h"
#include "pose/camera.h"

/* When the camera is unknown, the first shared numbers are fx, fy, cx, cy and the distortion. */
#define CTAG_INTRINSICS 9
#define CTAG_MAX_CORNER_UNKNOWNS 8

/* One column in one picture. */
typedef struct {
  guint part, column, eye;
  Vec2 corners[CTAG_CORNERS_PER_COLUMN]; /* unmirrored */
} CtagSighting;

/* One instant. */
typedef struct {
  guint frame;
  const CtagCamera *camera[2];
  GArray *sightings;
  gboolean placed; /* has a pose */
  gboolean used;   /* takes part in the adjustment */
  CtagViewState state;

  /* From ctag_network_measure(): */
  guint n_sightings; /* of known parts */
  gdouble error;     /* the median distance from a corner to its projection, px */
  gdouble rms;       /* the same as an RMS, without outliers */
  guint n_outliers;
  gdouble distrust; /* how many times noisier than the usual view it is, at least 1 */
} CtagView;

/* A corner's place, and its derivatives by the shared numbers that it depends on. */
typedef struct {
  Vec3 point;
  guint n;
  guint index[CTAG_MAX_CORNER_UNKNOWNS];
  Vec3 by_shared[CTAG_MAX_CORNER_UNKNOWNS];
  /* The bar's end may seem displaced from the corner, by shared[bulge_index] times this. */
  Vec3 bulge;
  guint bulge_index;
} CtagLocated;

typedef struct CtagNetwork CtagNetwork;

struct CtagNetwork {
  const CtagSurvey *survey;
  GArray *views;
  guint n_parts;
  gboolean *known;
  guint n_shared;
  gdouble *shared;
  CtagCamera *camera; /* when it is unknown: every view's, kept in step with `shared` */
  void (*locate)(const CtagNetwork *network, guint part, guint column, guint corner,
                 CtagLocated *located);
  void (*add_priors)(const CtagNetwork *network, CtagBundle *bundle);

  gboolean rough;   /* use only the bars' outer corners */
  gdouble sigma[2]; /* the noise across the bars' sides and ends, px */
};

static inline CtagView *ctag_network_view(const CtagNetwork *network, guint index)
{
  return &g_array_index(network->views, CtagView, index);
}

static inline const CtagSighting *ctag_view_sighting(const CtagView *view, guint index)
{
  return &g_array_index(view->sightings, CtagSighting, index);
}

/* network.c */

void ctag_network_init(CtagNetwork *network, const CtagSurvey *survey);
/* Allocates the unknowns, all zero, with no part known. */
void ctag_network_set_size(CtagNetwork *network, guint n_parts, guint n_shared);
void ctag_network_clear(CtagNetwork *network);

/* From the object's frame to one camera's. */
Rigid ctag_network_eye_pose(const CtagNetwork *network, const CtagView *view, guint eye);

/* Fills in the placed views' errors, and from the used ones the network's noise. Returns the
 * median of the used views' errors. */
gdouble ctag_network_measure(CtagNetwork *network);

/* Adjusts the used views and the shared numbers, tightening the loss as the errors fall. Returns
 * what ctag_network_measure() then does. */
gdouble ctag_network_adjust(CtagNetwork *network);

void ctag_network_find_variances(CtagNetwork *network, gdouble *variances);

/* views.c */

/* Adds a tag's columns to the frame's view, as one part or, with a negative `part`, one each.
 * Frames must come in order. */
void ctag_network_add_tag(CtagNetwork *network, guint frame, guint eye, const CtagTag *tag,
                          gint part);

/* The width of a column's ink in its picture, and its length, px. */
Vec2 ctag_sighting_size(const CtagSighting *sighting);

/* Poses a view on the known parts, and sets `placed` to whether it could. */
gboolean ctag_network_place(const CtagNetwork *network, CtagView *view);

guint ctag_network_count_used(const CtagNetwork *network);

/* Marks up to `n` more views as used, evenly through time. */
void ctag_network_use_evenly(CtagNetwork *network, guint n);

/* Uses at most `most` of the placed views: the best-fitting from each direction. */
void ctag_network_choose_views(CtagNetwork *network, guint most);

/* Stops using the views that fit far worse than the rest. */
void ctag_network_drop_poor_views(CtagNetwork *network);

/* Refuses, with `advice`, when the used views' errors average over `worst` tag heights. */
gboolean ctag_network_check_agreement(const CtagNetwork *network, gdouble worst,
                                      const gchar *advice, GError **error);

/* Adds "rms", "outliers", "frames" and "views". */
void ctag_network_report(const CtagNetwork *network, GVariantDict *fields);
