/* The batch driver: fits all sightings of a recording at once, with any blocks set free.
 * docs/mathematics.md has its equations.
 *
 * A point X of a print's surface is seen at camera.place(instant.pose(print.place(e^size X))). Add
 * prints, cameras, instants and their views, give all of them rough values, and solve. */
#pragma once

#include "estimate/evidence.h"
#include "estimate/rulers.h"
#include "pose/result.h"

/* What is not free keeps its value, and has no doubt. */
typedef enum {
  /* A print's flaws, remainder and size, with the likeliest of the priors that tracking has. A
   * saved print's place is as free as its covariance says. */
  CTAG_FREE_PRINT = 1 << 0,
  CTAG_FREE_SHAPE = 1 << 1,  /* or its flaws with a wide prior, for an unknown object */
  CTAG_FREE_SIZE = 1 << 2,   /* its size, whatever the rulers say */
  CTAG_FREE_OPTICS = 1 << 3, /* a camera's, with the likeliest of the priors that they list */
  CTAG_FREE_PLACE = 1 << 4,  /* of a print or a camera */
  CTAG_FREE_CLOCK = 1 << 5,
} CtagFreedom;

/* The `first_` fields number a block's unknowns in the covariance, or are 0 when it has none. */
typedef struct {
  guint id;
  CtagFreedom freedom;
  CtagPrint print;
  gdouble remainder[CTAG_N_TERMS * CTAG_MAX_COLUMNS];
  gdouble size;
  Rigid place;                               /* its unknowns shift the centre, and turn about it */
  guint first_term, first_flaw, first_place; /* the size follows the flaws */
  guint prior, paper;
  CtagSize rulers;
  CtagSurface surface;
} CtagBatchPrint;

typedef struct {
  CtagFreedom freedom;
  CtagOptics optics;
  Rigid place;   /* its unknowns shift the batch's pivot, and turn about it, in its own axes */
  gdouble clock; /* added to its views' times, seconds */
  guint first_optic, first_place, first_clock;
} CtagBatchCamera;

/* One print in one camera's frame. */
typedef struct {
  CtagSighting *sighting; /* its own, with the flow from both sides */
  CtagBatchPrint *print;
  CtagBatchCamera *camera;
  gdouble time; /* on the camera's clock; NaN for a still */
  gboolean is_ignored;
  /* From the last round. The errors are px, and infinite when it gave no equations. */
  gdouble rms, own_rms; /* at the instant's pose, and at a pose of its own */
  gdouble chi2;         /* for each point */
  guint n_outliers;
} CtagView;

/* One pose of one rigid object. Views of other times are carried to it by their velocities. */
typedef struct {
  guint frame;  /* the caller's */
  gdouble time; /* NaN when all views are of this instant */
  Rigid pose;
  gboolean is_used;
  guint n_views;
  CtagView *views;
  Vec3 pivot;    /* unknowns 0 to 5 shift this point of the object, and turn about it */
  gdouble *gain; /* their step, and how it changes with each other unknown's */
} CtagInstant;

typedef struct CtagBatch CtagBatch;

/* How a point of a surface moves for a unit of one of the caller's unknowns. */
typedef struct {
  guint unknown; /* from 0 */
  Vec3 move;
} CtagMove;
#define CTAG_MAX_MOVES 16

/* A measurement's own unknowns, such as a tip. It keeps their values. Any function may be NULL. */
typedef struct {
  guint n;
  gpointer data;
  gdouble longest_step; /* that any of them takes in a round; 0 for no limit */
  guint (*move_point)(gpointer data, const CtagBatchPrint *print, const CtagEdgePoint *point,
                      CtagMove moves[CTAG_MAX_MOVES]);
  void (*add_to_instant)(gpointer data, const CtagInstant *instant, CtagNormal *normal);
  void (*add_priors)(gpointer data, CtagNormal *normal);
  void (*take_step)(gpointer data, const gdouble *step);
} CtagOwnUnknowns;

/* The instant's pose comes first. Then come the error that all rulers share, in standard
 * deviations, the caller's own unknowns, and the blocks. */
enum { CTAG_BATCH_SHARED_SIZE = 6, CTAG_BATCH_OWN };

struct CtagBatch {
  GPtrArray *prints, *cameras, *instants;
  CtagOwnUnknowns own;
  gdouble shared_size;
  /* Set by ctag_batch_solve(): */
  Vec3 pivot; /* a point near the object */
  guint n;
  gdouble *covariance; /* n by n, with the allowance for errors that views share */
};

void ctag_batch_init(CtagBatch *batch);
void ctag_batch_clear(CtagBatch *batch);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CtagBatch, ctag_batch_clear)

/* The surface's model must outlive the batch. */
CtagBatchPrint *ctag_batch_add_print(CtagBatch *batch, guint id, const CtagSurface *surface,
                                     CtagFreedom freedom);
/* `given` is as the frames show it: see ctag_result_frame_camera(). */
CtagBatchCamera *ctag_batch_add_camera(CtagBatch *batch, const CtagCamera *given,
                                       CtagOpticsFlags flags, CtagFreedom freedom);
CtagInstant *ctag_batch_add_instant(CtagBatch *batch, guint frame, gdouble time);
/* Takes the view's sighting. Views of the instant's own time should come first. */
void ctag_instant_add_view(CtagInstant *instant, const CtagView *view);

static inline CtagInstant *ctag_batch_instant(const CtagBatch *batch, guint index)
{
  return batch->instants->pdata[index];
}

/* A result's camera, which it must have, with the frame's size and the mirror folded in. */
CtagCamera ctag_result_frame_camera(const CtagResult *result);

/* Fills `views` with what each of a camera's `n` results, in order and any of them NULL, shows of a
 * print. A view has no sighting when the ID is absent or there twice, or the frame is a repeat. */
void ctag_views_from_results(CtagResult *const *results, guint n, CtagBatchPrint *print,
                             CtagBatchCamera *camera, CtagView *views);

/* NULL when the ID is absent, or there twice so that its columns could be mixed up. */
const CtagTagEntry *ctag_result_find_only(const CtagResult *result, guint id);

/* Sets the pose in a view's `sighting->start` from its corners alone, with the print at its given
 * size. A new view has that already. */
gboolean ctag_view_find_start(const CtagView *view);

/* Gives an instant the pose that one of its views starts with. */
void ctag_instant_start_from(CtagInstant *instant, const CtagView *view);

/* Fits the used instants and all that is free. FALSE when they do not determine that. */
gboolean ctag_batch_solve(CtagBatch *batch);

/* Fits only the poses of the used instants, and renews their views' errors. */
void ctag_batch_solve_poses(CtagBatch *batch);

/* The covariance of `n` unknowns from `first` on, if the `n_given` from `given` on were known. */
void ctag_batch_covariance(const CtagBatch *batch, guint first, guint n, guint given, guint n_given,
                           gdouble *covariance);

static inline gdouble ctag_batch_sigma(const CtagBatch *batch, guint unknown)
{
  return sqrt(batch->covariance[(gsize)unknown * (batch->n + 1)]);
}

/* The pose of a view's surface, at its real size, in its camera's frame and at the instant. */
Rigid ctag_view_pose(const CtagView *view, const CtagInstant *instant);

static inline Vec3 ctag_batch_print_centre(const CtagBatchPrint *print)
{
  return vec3_scale(print->surface.centre, exp(print->size));
}

/* Enters a print as it was fitted, with its doubts, in a model that is not its surface's own. */
void ctag_batch_save_print(const CtagBatch *batch, const CtagBatchPrint *print,
                           const gdouble base_covariance[9], CtagModel *model);
