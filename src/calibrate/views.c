/* Gathering a network's views, posing them, and choosing those worth adjusting. */
#include "calibrate/network.h"

#include "detect/fit/pnp.h"

/* A column narrower than this has no measurable corners, px. */
#define LEAST_WIDTH 0.5
/* One narrower than this share of its tag's widest blurs into the outline. */
#define LEAST_RELATIVE_WIDTH 0.25
/* One column is too narrow to say how the object is turned about it. */
#define LEAST_COLUMNS_FOR_POSE 2
/* Columns that a first pose is taken from; more only cost time. */
#define MOST_COLUMNS_FOR_POSE 16
/* Views closer than this repeat each other's errors more than they add, radians. */
#define LEAST_SEPARATION (2 * CTAG_DEGREE)
#define SEPARATION_GROWTH 1.2
/* A view is dropped when its error is this many times the usual one, and over this many px. */
#define POOR_VIEW_RATIO 3.0
#define LEAST_POOR_ERROR 0.15

#define NANOSECONDS_PER_MS 1e6

Vec2 ctag_imaged_size(const CtagImagedColumn *imaged)
{
  const Vec2 *c = imaged->corners;
  Vec2 down = vec2_lerp(vec2_sub(c[5], c[0]), vec2_sub(c[4], c[1]), 0.5);
  Vec2 across = vec2_lerp(vec2_sub(c[1], c[0]), vec2_sub(c[4], c[5]), 0.5);
  return vec2(fabs(vec2_cross(vec2_unit(down), across)), vec2_length(down));
}

static CtagView *view_of_frame(CtagNetwork *network, guint frame)
{
  guint n = network->views->len;
  if (n > 0 && ctag_network_view(network, n - 1)->frame == frame)
    return ctag_network_view(network, n - 1);
  CtagView view = {frame, .imaged = g_array_new(FALSE, FALSE, sizeof(CtagImagedColumn))};
  g_array_append_val(network->views, view);
  return ctag_network_view(network, n);
}

/* Fills in the corners. FALSE when one is beyond the frame, so inferred rather than measured. */
static gboolean read_column(const CtagResult *result, const CtagColumn *column,
                            CtagImagedColumn *imaged)
{
  guint width, height;
  ctag_result_get_size(result, &width, &height);
  for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++) {
    CtagPoint at = column->corners[k];
    if (!(at.x >= 0 && at.y >= 0 && at.x <= width - 1 && at.y <= height - 1))
      return FALSE;
    imaged->corners[k] = vec2(ctag_result_is_mirrored(result) ? width - 1 - at.x : at.x, at.y);
  }
  return TRUE;
}

static void describe_picture(CtagView *view, guint eye, const CtagResult *result)
{
  guint width, height;
  ctag_result_get_size(result, &width, &height);
  view->size[eye] = vec2(width, height);
  view->camera[eye] = ctag_result_get_camera(result);
  gint64 timestamp = ctag_result_get_timestamp(result);
  if (eye == 0 || !view->camera[0])
    view->time = timestamp < 0 ? NAN : (gdouble)timestamp / NANOSECONDS_PER_MS;
}

void ctag_network_add_tag(CtagNetwork *network, guint frame, guint eye, const CtagTag *tag,
                          gint part)
{
  const CtagResult *result = ctag_survey_result(network->survey, frame, eye);
  gdouble widest = 0;
  for (guint i = 0; i < tag->n_columns; i++) {
    CtagImagedColumn imaged;
    if (read_column(result, &tag->columns[i], &imaged))
      widest = MAX(widest, ctag_imaged_size(&imaged).x);
  }
  for (guint i = 0; i < tag->n_columns; i++) {
    const CtagColumn *column = &tag->columns[i];
    CtagImagedColumn imaged = {part < 0 ? column->index : (guint)part, column->index, eye};
    gboolean sound = column->index < ctag_dictionary_get_columns(network->survey->dictionary) &&
                     read_column(result, column, &imaged);
    if (!sound || ctag_imaged_size(&imaged).x < MAX(LEAST_WIDTH, LEAST_RELATIVE_WIDTH * widest))
      continue;
    CtagView *view = view_of_frame(network, frame);
    describe_picture(view, eye, result);
    g_array_append_val(view->imaged, imaged);
  }
}

static gboolean counts_for_pose(const CtagNetwork *network, const CtagImagedColumn *imaged,
                                gint part)
{
  return part < 0 ? network->known[imaged->part] : imaged->part == (guint)part;
}

gboolean ctag_network_find_pose(const CtagNetwork *network, const CtagView *view, gint part,
                                Rigid *pose, gdouble *rms)
{
  static const guint outer[4] = {0, 1, 4, 5};
  guint n_known[2] = {0};
  for (guint i = 0; i < view->imaged->len; i++)
    n_known[ctag_view_column(view, i)->eye] +=
        counts_for_pose(network, ctag_view_column(view, i), part);
  guint eye = n_known[1] > n_known[0], every = n_known[eye] / MOST_COLUMNS_FOR_POSE + 1;
  Vec3 points[4 * MOST_COLUMNS_FOR_POSE];
  Vec2 pixels[4 * MOST_COLUMNS_FOR_POSE];
  guint n = 0, passed = 0;
  for (guint i = 0; i < view->imaged->len; i++) {
    const CtagImagedColumn *imaged = ctag_view_column(view, i);
    if (imaged->eye != eye || !counts_for_pose(network, imaged, part) || passed++ % every != 0)
      continue;
    for (guint k = 0; k < 4; k++, n++) {
      CtagLocated located;
      network->locate(network, imaged->part, imaged->column, outer[k], &located);
      points[n] = located.point;
      pixels[n] = ctag_network_unskew(network, view, imaged, outer[k], NULL);
    }
  }
  Rigid seen;
  if (n_known[eye] < LEAST_COLUMNS_FOR_POSE ||
      !ctag_pnp_solve(network->camera ? network->camera : view->camera[eye], points, pixels, n,
                      &seen, rms))
    return FALSE;
  Rigid to_left = ctag_rigid_invert(&network->survey->to_right);
  *pose = eye ? ctag_rigid_compose(&to_left, &seen) : seen;
  return TRUE;
}

gboolean ctag_network_place(const CtagNetwork *network, CtagView *view)
{
  Rigid pose;
  view->placed = ctag_network_find_pose(network, view, -1, &pose, NULL);
  view->used &= view->placed;
  if (view->placed)
    view->state = (CtagViewState){pose};
  return view->placed;
}

guint ctag_network_count_used(const CtagNetwork *network)
{
  guint n = 0;
  for (guint i = 0; i < network->views->len; i++)
    n += ctag_network_view(network, i)->used;
  return n;
}

void ctag_network_use_evenly(CtagNetwork *network, guint n)
{
  for (guint i = 0; i < n && network->views->len > 0; i++)
    ctag_network_view(network, (guint)((i + 0.5) / n * network->views->len))->used = TRUE;
}

typedef struct {
  CtagView *view;
  Vec3 toward_camera; /* in the object's frame */
  Vec3 toward_object; /* in the camera's */
  gdouble doubt;      /* proportional to the error that it would bring, mm */
} Candidate;

static gint surest_first(gconstpointer a, gconstpointer b)
{
  const Candidate *first = a, *second = b;
  return (first->doubt > second->doubt) - (first->doubt < second->doubt);
}

/* Returns how many were taken; it gives up past `most`. */
static guint use_separated(GArray *candidates, gdouble separation, guint most)
{
  g_autoptr(GPtrArray) taken = g_ptr_array_new();
  for (guint i = 0; i < candidates->len; i++) {
    Candidate *next = &g_array_index(candidates, Candidate, i);
    next->view->used = taken->len <= most;
    for (guint k = 0; k < taken->len && next->view->used; k++) {
      const Candidate *other = g_ptr_array_index(taken, k);
      next->view->used = vec3_distance(next->toward_camera, other->toward_camera) +
                             vec3_distance(next->toward_object, other->toward_object) >=
                         separation;
    }
    if (next->view->used)
      g_ptr_array_add(taken, next);
  }
  return taken->len;
}

/* Blur shows as corners that disagree with the shape, so the fit stands for sharpness. */
void ctag_network_choose_views(CtagNetwork *network, guint most)
{
  for (guint i = 0; i < network->views->len; i++)
    ctag_network_view(network, i)->used = ctag_network_view(network, i)->placed;
  /* Of a few views, a poor fit may be the first shape's fault, so all get their chance. */
  if (ctag_network_count_used(network) <= most)
    return;
  ctag_network_drop_poor_views(network);
  g_autoptr(GArray) candidates = g_array_new(FALSE, FALSE, sizeof(Candidate));
  for (guint i = 0; i < network->views->len; i++) {
    CtagView *view = ctag_network_view(network, i);
    if (!view->used)
      continue;
    Vec3 sight = view->state.pose.translation;
    Candidate candidate = {view, vec3_unit(ctag_rigid_invert(&view->state.pose).translation),
                           vec3_unit(sight),
                           view->rms * vec3_length(sight) / MAX(view->n_imaged, 1)};
    g_array_append_val(candidates, candidate);
  }
  if (candidates->len <= most)
    return;
  g_array_sort(candidates, surest_first);
  gdouble separation = LEAST_SEPARATION;
  while (use_separated(candidates, separation, most) > most)
    separation *= SEPARATION_GROWTH;
}

void ctag_network_drop_poor_views(CtagNetwork *network)
{
  gdouble limit = MAX(POOR_VIEW_RATIO * ctag_network_measure(network), LEAST_POOR_ERROR);
  for (guint i = 0; i < network->views->len; i++) {
    CtagView *view = ctag_network_view(network, i);
    view->used &= view->error <= limit && view->n_imaged >= LEAST_COLUMNS_FOR_POSE;
  }
}

gboolean ctag_network_check_agreement(const CtagNetwork *network, gdouble worst,
                                      const gchar *advice, GError **error)
{
  gdouble pixels = 0, heights = 0;
  guint n = ctag_network_count_used(network);
  for (guint i = 0; i < network->views->len; i++) {
    const CtagView *view = ctag_network_view(network, i);
    pixels += view->used ? view->rms / n : 0;
    heights += view->used ? view->rms / ctag_imaged_size(ctag_view_column(view, 0)).y / n : 0;
  }
  return heights < worst || ctag_refuse(error, "the views disagree by %.1f px; %s", pixels, advice);
}

void ctag_network_report(const CtagNetwork *network, GVariantDict *fields)
{
  GVariantBuilder views;
  g_variant_builder_init(&views, G_VARIANT_TYPE("a(uud)"));
  gdouble sum = 0;
  guint n_corners = 0, n_outliers = 0;
  for (guint i = 0; i < network->views->len; i++) {
    const CtagView *view = ctag_network_view(network, i);
    if (!view->used)
      continue;
    guint n = view->n_imaged * CTAG_CORNERS_PER_COLUMN - view->n_outliers;
    sum += n * square(view->rms);
    n_corners += n;
    n_outliers += view->n_outliers;
    g_variant_builder_add(&views, "(uud)", view->frame, view->n_imaged, view->rms);
  }
  g_variant_dict_insert(fields, "rms", "d", sqrt(sum / MAX(n_corners, 1)));
  g_variant_dict_insert(fields, "outliers", "u", n_outliers);
  g_variant_dict_insert(fields, "frames", "u", network->views->len);
  g_variant_dict_insert_value(fields, "views", g_variant_builder_end(&views));
}
