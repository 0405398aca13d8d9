/* Views of corners whose places depend on shared unknowns: the common ground of all measurements.
 * The corners come in parts, which are columns in a reconstruction and tags elsewhere; a part
 * counts once it is `known`. */
#pragma once

#include "calibrate/bundle.h"
#include "calibrate/survey.h"
#include "pose/camera.h"

/* When the camera is unknown, the first shared numbers are fx, fy, cx, cy and the distortion. */
#define CTAG_INTRINSICS 9
/* The last ones are each camera's readout times from left to right and from top to bottom, ms. */
#define CTAG_READOUTS 4
#define CTAG_MAX_CORNER_UNKNOWNS 20

/* How a corner moves from frame to frame. */
typedef struct {
  Vec2 velocity, acceleration; /* px per ms, and per ms squared */
} CtagPath;

/* One column in one picture. */
typedef struct {
  guint part, column, eye;
  Vec2 corners[CTAG_CORNERS_PER_COLUMN];   /* unmirrored */
  CtagPath paths[CTAG_CORNERS_PER_COLUMN]; /* zeros in a photograph */
  guint hidden;      /* a bit for each corner that faces away, and so was only inferred */
  gboolean followed; /* through other frames, so that the paths are its own */
  gdouble error; /* from ctag_network_measure(): its corners' mean distance from their projections,
                    px */
} CtagImagedColumn;

/* One instant. */
typedef struct {
  guint frame;
  gdouble time; /* ms, or NaN */
  const CtagCamera *camera[2];
  Vec2 size[2]; /* of each camera's frame, px */
  Vec2 instant; /* the pose is for when the readout passes here, in frames from the middle */
  GArray *imaged;
  gboolean placed; /* has a pose */
  gboolean used;   /* takes part in the adjustment */
  CtagViewState state;

  /* From ctag_network_measure(): */
  guint n_imaged; /* of known parts */
  gdouble error;  /* the median distance from a corner to its projection, px */
  gdouble rms;    /* the same as an RMS, without outliers */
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
  Vec3 outward; /* from the object, on a column that winds round it; otherwise zero */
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
  void (*add_view_priors)(const CtagNetwork *network, CtagBundle *bundle, guint view); /* or NULL */
  void (*keep_in_step)(CtagNetwork *network); /* or NULL; called when `shared` may have changed */

  gboolean readout_is_free[2][2]; /* by eye and axis */
  gboolean views_only;            /* adjust nothing that they share */
  gboolean rough;                 /* use only the bars' outer corners */
  gdouble sigma[2];               /* the noise across the bars' sides and ends, px */
};

static inline CtagView *ctag_network_view(const CtagNetwork *network, guint index)
{
  return &g_array_index(network->views, CtagView, index);
}

static inline const CtagImagedColumn *ctag_view_column(const CtagView *view, guint index)
{
  return &g_array_index(view->imaged, CtagImagedColumn, index);
}

static inline guint ctag_readout_index(const CtagNetwork *network, guint eye, guint axis)
{
  return network->n_shared - CTAG_READOUTS + 2 * eye + axis;
}

/* network.c */

void ctag_network_init(CtagNetwork *network, const CtagSurvey *survey);
/* Allocates `n_shared` unknowns and the readouts, all zero, with no part known. */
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

/* Of the shared numbers. Free it. */
gdouble *ctag_network_find_variances(CtagNetwork *network);

/* shutter.c */

/* Once all views are gathered. */
void ctag_network_follow_corners(CtagNetwork *network);

/* Where a corner was at its view's instant. `by_readout`, if given, gets the derivatives by its
 * camera's two readout times. */
Vec2 ctag_network_unskew(const CtagNetwork *network, const CtagView *view,
                         const CtagImagedColumn *imaged, guint corner, Vec2 by_readout[2]);

void ctag_network_add_readout_priors(const CtagNetwork *network, CtagBundle *bundle);

/* Decides whether the used views show a readout that their camera does not give, and which way it
 * runs. One that they show is an unknown of later adjustments. */
void ctag_network_fit_readout(CtagNetwork *network);

/* Adds the "readout-" keys if the left camera's was found, and returns its standard deviation in
 * ms; otherwise infinity. */
gdouble ctag_network_report_readout(const CtagNetwork *network, const gdouble *variances,
                                    GVariantDict *fields);

/* views.c */

/* Adds a tag's columns to the frame's view, as one part or, with a negative `part`, one each.
 * Frames must come in order. */
void ctag_network_add_tag(CtagNetwork *network, guint frame, guint eye, const CtagTag *tag,
                          gint part);

/* The width of a column's ink in its picture, and its length, px. */
Vec2 ctag_imaged_size(const CtagImagedColumn *imaged);

/* The pose that one part gives a view, or with a negative `part` all that are known, and its RMS
 * error in px. */
gboolean ctag_network_find_pose(const CtagNetwork *network, const CtagView *view, gint part,
                                Rigid *pose, gdouble *rms);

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
