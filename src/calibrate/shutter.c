/* A rolling shutter shows each corner at an instant of its own. Going back along the corner's path,
 * which the neighbouring frames give, puts a whole view at one instant. */
#include "calibrate/network.h"

#define CORNERS CTAG_CORNERS_PER_COLUMN

/* Frames further apart than this say too little of the speed between them, ms. */
#define LONGEST_GAP 110.0
/* A column whose step changes by more than this share of its length, from one frame to the next,
 * was jolted. */
#define WORST_JOLT 0.15
/* One whose gap moves along it by more than this share is another column, or partly covered. */
#define WORST_GAP_SHIFT 0.015
/* What readouts cameras have, ms. */
#define READOUT_SIGMA 30.0
/* A readout is believed from this many standard deviations, and from this many ms. Below either,
 * allowing for it would add more error than it removes. */
#define CONVINCING_SIGMAS 4.0
#define LEAST_READOUT 2.0
/* Bounds the correction of a corner that nearly keeps pace with the readout. */
#define SLOWEST_OVERTAKING 0.5

/* How far down its edge a corner of the gap lies, from 0 to 1. */
static gdouble gap_place(const CtagImagedColumn *imaged, guint side)
{
  const Vec2 *c = imaged->corners;
  Vec2 down = vec2_sub(c[5 - side], c[side]);
  return vec2_dot(vec2_sub(c[3 - side], c[side]), down) / vec2_dot(down, down);
}

static gboolean is_same_column(const CtagImagedColumn *a, const CtagImagedColumn *b)
{
  return a->part == b->part && a->column == b->column && a->eye == b->eye &&
         fabs(gap_place(a, 0) - gap_place(b, 0)) < WORST_GAP_SHIFT &&
         fabs(gap_place(a, 1) - gap_place(b, 1)) < WORST_GAP_SHIFT;
}

/* The same column in the view `steps` later; NULL unless it is there, and soon enough. */
static const CtagImagedColumn *find_again(const CtagNetwork *network, guint index, gint steps,
                                          const CtagImagedColumn *imaged, gdouble *later)
{
  if ((gint)index + steps < 0 || index + steps >= network->views->len)
    return NULL;
  const CtagView *other = ctag_network_view(network, index + steps);
  *later = other->time - ctag_network_view(network, index)->time;
  if (!(*later / steps > 0 && *later / steps < LONGEST_GAP))
    return NULL;
  for (guint i = 0; i < other->imaged->len; i++)
    if (is_same_column(imaged, ctag_view_column(other, i)))
      return ctag_view_column(other, i);
  return NULL;
}

/* Sets the paths from the parabolas through this view and two others. */
static gboolean follow(const CtagNetwork *network, guint index, const gint steps[2],
                       CtagImagedColumn *imaged)
{
  gdouble a, b;
  const CtagImagedColumn *at_a = find_again(network, index, steps[0], imaged, &a);
  const CtagImagedColumn *at_b = find_again(network, index, steps[1], imaged, &b);
  if (!at_a || !at_b || a == b)
    return FALSE;
  gdouble limit = WORST_JOLT * ctag_imaged_size(imaged).y;
  CtagPath paths[CORNERS];
  for (guint k = 0; k < CORNERS; k++) {
    Vec2 to_a = vec2_scale(vec2_sub(at_a->corners[k], imaged->corners[k]), 1 / a);
    Vec2 to_b = vec2_scale(vec2_sub(at_b->corners[k], imaged->corners[k]), 1 / b);
    paths[k] = (CtagPath){vec2_lerp(to_a, to_b, a / (a - b)),
                          vec2_scale(vec2_sub(to_b, to_a), 2 / (b - a))};
    if (vec2_length(paths[k].acceleration) * square(a) > limit)
      return FALSE;
  }
  memcpy(imaged->paths, paths, sizeof paths);
  return TRUE;
}

/* A column that has only just come round moves much as the nearest one that was followed. */
static void borrow_paths(const CtagView *view, CtagImagedColumn *imaged)
{
  gdouble least = INFINITY;
  for (guint i = 0; i < view->imaged->len; i++) {
    const CtagImagedColumn *other = ctag_view_column(view, i);
    gdouble apart = vec2_distance(other->corners[0], imaged->corners[0]);
    if (other->followed && other->eye == imaged->eye && apart < least) {
      least = apart;
      memcpy(imaged->paths, other->paths, sizeof other->paths);
    }
  }
}

static Vec2 place_in_frame(const CtagView *view, guint eye, Vec2 pixel)
{
  return vec2(pixel.x / view->size[eye].x - 0.5, pixel.y / view->size[eye].y - 0.5);
}

/* Any instant will do for one camera, and the nearest asks least of the paths. A stereo pair
 * shares only the middle of its frames. */
static Vec2 choose_instant(const CtagView *view)
{
  Vec2 sum = {0};
  for (guint i = 0; i < view->imaged->len; i++) {
    const CtagImagedColumn *imaged = ctag_view_column(view, i);
    if (imaged->eye != 0)
      return vec2(0, 0);
    Vec2 middle = vec2_lerp(imaged->corners[0], imaged->corners[4], 0.5);
    sum = vec2_add(sum, place_in_frame(view, 0, middle));
  }
  return vec2_scale(sum, 1.0 / view->imaged->len);
}

void ctag_network_follow_corners(CtagNetwork *network)
{
  static const gint neighbours[][2] = {{-1, 1}, {1, 2}, {-1, -2}};
  for (guint index = 0; index < network->views->len; index++) {
    CtagView *view = ctag_network_view(network, index);
    CtagImagedColumn *imaged = (CtagImagedColumn *)view->imaged->data;
    view->instant = choose_instant(view);
    for (guint i = 0; i < view->imaged->len; i++)
      for (guint k = 0; k < G_N_ELEMENTS(neighbours) && !imaged[i].followed; k++)
        imaged[i].followed = follow(network, index, neighbours[k], &imaged[i]);
    for (guint i = 0; i < view->imaged->len; i++)
      if (!imaged[i].followed)
        borrow_paths(view, &imaged[i]);
  }
}

/* NULL when the readout is for the network to find. */
static const gdouble *given_readout(const CtagNetwork *network, const CtagView *view, guint eye)
{
  const CtagCamera *camera = network->camera ? NULL : view->camera[eye];
  return camera && (camera->readout[0] != 0 || camera->readout[1] != 0) ? camera->readout : NULL;
}

Vec2 ctag_network_unskew(const CtagNetwork *network, const CtagView *view,
                         const CtagImagedColumn *imaged, guint corner, Vec2 by_readout[2])
{
  guint eye = imaged->eye;
  const gdouble *given = given_readout(network, view, eye);
  const gdouble *times = given ? given : network->shared + ctag_readout_index(network, eye, 0);
  const CtagPath *path = &imaged->paths[corner];
  Vec2 readout = vec2(times[0], times[1]);
  Vec2 place = vec2_sub(place_in_frame(view, eye, imaged->corners[corner]), view->instant);
  /* A corner that moves with the readout is caught later in each frame, so it seems faster. */
  gdouble lag = readout.x * path->velocity.x / view->size[eye].x +
                readout.y * path->velocity.y / view->size[eye].y;
  place = vec2_scale(place, -1 / MAX(1 + lag, SLOWEST_OVERTAKING));
  gdouble later = vec2_dot(readout, place);
  if (by_readout) {
    Vec2 velocity = given ? vec2(0, 0) : vec2_step(path->velocity, path->acceleration, later);
    by_readout[0] = vec2_scale(velocity, place.x);
    by_readout[1] = vec2_scale(velocity, place.y);
  }
  return vec2_step(imaged->corners[corner],
                   vec2_step(path->velocity, path->acceleration, later / 2), later);
}

static gboolean can_tell_readout(const CtagNetwork *network, guint eye)
{
  for (guint i = 0; i < network->views->len; i++) {
    const CtagView *view = ctag_network_view(network, i);
    for (guint k = 0; k < view->imaged->len && view->used; k++)
      if (ctag_view_column(view, k)->eye == eye && ctag_view_column(view, k)->followed)
        return !given_readout(network, view, eye);
  }
  return FALSE;
}

void ctag_network_add_readout_priors(const CtagNetwork *network, CtagBundle *bundle)
{
  for (guint i = 0; i < CTAG_READOUTS; i++)
    if (network->readout_is_free[i / 2][i % 2])
      ctag_bundle_add_prior(bundle, ctag_readout_index(network, i / 2, i % 2), 0, READOUT_SIGMA);
}

/* A sensor is read along one of its axes, or all at once. */
static void keep_convincing_axis(CtagNetwork *network, guint eye, const gdouble *variances)
{
  guint first = ctag_readout_index(network, eye, 0);
  gdouble *times = network->shared + first, sigmas[2];
  for (guint axis = 0; axis < 2; axis++)
    sigmas[axis] = fabs(times[axis]) / sqrt(variances[first + axis]);
  guint likelier = sigmas[1] >= sigmas[0];
  for (guint axis = 0; axis < 2; axis++) {
    network->readout_is_free[eye][axis] =
        axis == likelier && sigmas[axis] > CONVINCING_SIGMAS && fabs(times[axis]) > LEAST_READOUT;
    if (!network->readout_is_free[eye][axis])
      times[axis] = 0;
  }
}

void ctag_network_fit_readout(CtagNetwork *network)
{
  gboolean any = FALSE;
  for (guint eye = 0; eye < 2; eye++)
    any |= network->readout_is_free[eye][0] = network->readout_is_free[eye][1] =
        can_tell_readout(network, eye);
  if (!any)
    return;
  ctag_network_adjust(network);
  g_autofree gdouble *variances = ctag_network_find_variances(network);
  for (guint eye = 0; eye < 2; eye++)
    keep_convincing_axis(network, eye, variances);
  ctag_network_adjust(network);
}

gdouble ctag_network_report_readout(const CtagNetwork *network, const gdouble *variances,
                                    GVariantDict *fields)
{
  guint axis = network->readout_is_free[0][1], index = ctag_readout_index(network, 0, axis);
  if (!network->readout_is_free[0][axis])
    return INFINITY;
  g_variant_dict_insert(fields, "readout-time", "d", network->shared[index]);
  g_variant_dict_insert(fields, "readout-time-sigma", "d", sqrt(variances[index]));
  g_variant_dict_insert(fields, "readout-across", "b", axis == 0);
  return sqrt(variances[index]);
}
