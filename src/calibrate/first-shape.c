/* A first guess at a reconstruction from one camera, close enough for the adjuster to finish. */
#include "calibrate/reconstruct.h"

#include "geometry/wrap.h"
#include "math/statistics.h"

#define CORNERS CTAG_CORNERS_PER_COLUMN
/* Beside one view for each half column round the object. */
#define EVENLY_SPACED_VIEWS 20
/* A start that ends with this median error has found the shape, px. */
#define CONVINCING_ERROR 0.5

/* Uses views from all round the object, with as many columns as can be had. */
static void use_views_all_round(CtagNetwork *network)
{
  CtagView *fullest[2 * CTAG_MAX_COLUMNS] = {NULL};
  guint n = network->n_parts;
  for (guint i = 0; i < network->views->len; i++) {
    CtagView *view = ctag_network_view(network, i);
    Vec2 side = {0};
    for (guint k = 0; k < view->imaged->len; k++) {
      gdouble angle = 2 * G_PI * ctag_view_column(view, k)->column / n;
      side = vec2_add(side, vec2(cos(angle), sin(angle)));
    }
    CtagView **best = &fullest[lrint((atan2(side.y, side.x) / G_PI + 2) * n) % (2 * n)];
    if (!*best || view->imaged->len > (*best)->imaged->len)
      *best = view;
  }
  for (guint i = 0; i < 2 * n; i++)
    if (fullest[i])
      fullest[i]->used = TRUE;
  ctag_network_use_evenly(network, EVENLY_SPACED_VIEWS);
}

static CtagColumnSet linked_columns(const CtagNetwork *network, CtagColumnSet linked)
{
  for (CtagColumnSet before = 0; before != linked;) {
    before = linked;
    for (guint i = 0; i < network->views->len; i++) {
      const CtagView *view = ctag_network_view(network, i);
      CtagColumnSet seen = view->used ? ctag_columns_in(view, 0) | ctag_columns_in(view, 1) : 0;
      if (ctag_columns_count(seen & linked) >= CTAG_LINKING_COLUMNS)
        linked |= seen;
    }
  }
  return linked;
}

/* Nothing says how two sides of an object relate unless views link them, so only the largest
 * linked group of views stays in use. */
CtagColumnSet ctag_use_first_views(CtagNetwork *network)
{
  use_views_all_round(network);
  CtagColumnSet most = 0;
  for (guint i = 0; i < network->views->len; i++) {
    const CtagView *view = ctag_network_view(network, i);
    CtagColumnSet linked =
        view->used ? linked_columns(network, ctag_columns_in(view, 0) | ctag_columns_in(view, 1))
                   : 0;
    if (ctag_columns_count(linked) > ctag_columns_count(most))
      most = linked;
  }
  for (guint i = 0; i < network->views->len; i++) {
    CtagView *view = ctag_network_view(network, i);
    view->used &= ctag_columns_count((ctag_columns_in(view, 0) | ctag_columns_in(view, 1)) &
                                     most) >= CTAG_LINKING_COLUMNS;
  }
  return most;
}

/* The ink's width over the bars' height, from the column that faces each view. */
static gdouble estimate_slenderness(const CtagNetwork *network)
{
  g_autofree gdouble *ratios = g_new0(gdouble, network->views->len);
  for (guint i = 0; i < network->views->len; i++) {
    const CtagView *view = ctag_network_view(network, i);
    for (guint k = 0; k < view->imaged->len; k++) {
      Vec2 size = ctag_imaged_size(ctag_view_column(view, k));
      ratios[i] = MAX(ratios[i], size.x / size.y);
    }
  }
  return ctag_median(ratios, network->views->len);
}

gboolean ctag_print_is_mirrored(const CtagNetwork *network)
{
  gdouble area = 0;
  for (guint i = 0; i < network->views->len; i++) {
    const Vec2 *c = ctag_view_column(ctag_network_view(network, i), 0)->corners;
    area += vec2_cross(vec2_sub(c[4], c[0]), vec2_sub(c[5], c[1]));
  }
  return area < 0;
}

/* Lays the print over a share of a cylinder's girth, and adjusts from there. */
static gdouble start_from_cylinder(CtagReconstruction *reconstruction, gdouble ink_width,
                                   gdouble share)
{
  CtagNetwork *network = &reconstruction->network;
  gdouble height = network->shared[ctag_height_index(network)] = reconstruction->given_height;
  gdouble girth = CTAG_COLUMN_PITCH * network->n_parts * ink_width / share;
  CtagWrapping wrapping = {girth / (2 * G_PI),
                           height / share,
                           .columns = network->n_parts,
                           ctag_print_is_mirrored(network),
                           {[CTAG_FLAW_SCALE] = share - 1}};
  /* The origin goes among the corners, where the views' turns are best conditioned. */
  Vec3 origin = vec3_scale(ctag_wrapping_point(&wrapping, 0.5, 0.5, NULL), 1 - share);
  for (guint column = 0; column < network->n_parts; column++) {
    network->shared[ctag_bulge_index(network, column)] = 0;
    for (guint k = 0; k < CORNERS; k++) {
      Vec3 corner = ctag_wrapping_corner(&wrapping, column, reconstruction->codes[column], k);
      vec3_store(vec3_sub(corner, origin), network->shared + ctag_corner_index(column, k));
    }
  }
  for (guint i = 0; i < network->views->len; i++)
    if (ctag_network_view(network, i)->used)
      ctag_network_place(network, ctag_network_view(network, i));
  return ctag_network_adjust(network);
}

gboolean ctag_start_from_one_camera(CtagReconstruction *reconstruction, GError **error)
{
  static const gdouble shares[] = {1, 0.6, 0.2};
  CtagNetwork *network = &reconstruction->network;
  CtagColumnSet linked = ctag_use_first_views(network);
  for (guint column = 0; column < network->n_parts; column++)
    network->known[column] = ctag_columns_have(linked, column);

  gdouble ink_width = estimate_slenderness(network) * reconstruction->given_height;
  gdouble least = INFINITY;
  guint best = 0, tried = 0;
  for (; tried < G_N_ELEMENTS(shares) && least > CONVINCING_ERROR; tried++) {
    gdouble miss = start_from_cylinder(reconstruction, ink_width, shares[tried]);
    if (miss < least) {
      least = miss;
      best = tried;
    }
  }
  if (best + 1 != tried)
    start_from_cylinder(reconstruction, ink_width, shares[best]);
  return ctag_network_count_used(network) > 0 ||
         ctag_refuse(error,
                     "no view shows two whole columns of tag %u; film it larger and uncovered",
                     reconstruction->id);
}
