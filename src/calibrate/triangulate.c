/* Finds columns where their rays meet: those that a shape still lacks, and all of a stereo start.
 */
#include "calibrate/reconstruct.h"

#include "math/statistics.h"

#define CORNERS CTAG_CORNERS_PER_COLUMN

/* A column seen less is one that was only glimpsed at the outline, where corners are at their worst
 * and nothing would show up an error in depth. */
#define LEAST_PARALLAX (25 * CTAG_DEGREE)
#define LEAST_PICTURES 3
/* A stereo pair's own rays may be closer, since other views improve on them later. */
#define LEAST_STEREO_PARALLAX (0.5 * CTAG_DEGREE)
/* A pair that triangulates worse than this is not the pair that was calibrated, px. */
#define WORST_TRIANGULATION 3.0

/* The rays toward a column's corners from one picture. */
typedef struct {
  Vec3 origin;
  Vec3 direction[CORNERS];
} Rays;

static void add_rays(GArray *all, const CtagNetwork *network, const CtagView *view, guint column)
{
  for (guint i = 0; i < view->imaged->len; i++) {
    const CtagImagedColumn *imaged = ctag_view_column(view, i);
    if (imaged->column != column)
      continue;
    Rigid pose = ctag_network_eye_pose(network, view, imaged->eye);
    Rays rays = {ctag_rigid_invert(&pose).translation};
    for (guint k = 0; k < CORNERS; k++)
      rays.direction[k] = mat3_apply_transposed(
          pose.rotation, ctag_camera_to_ray(view->camera[imaged->eye], imaged->corners[k]));
    g_array_append_val(all, rays);
  }
}

static GArray *rays_toward(const CtagNetwork *network, guint column, gboolean used_only)
{
  GArray *all = g_array_new(FALSE, FALSE, sizeof(Rays));
  for (guint i = 0; i < network->views->len; i++) {
    const CtagView *view = ctag_network_view(network, i);
    if (used_only ? view->used : view->placed)
      add_rays(all, network, view, column);
  }
  return all;
}

/* Goes to the ray furthest from the first, and then to the one furthest from that. */
static CtagCoverage coverage_of(const GArray *all)
{
  gdouble chord = 0;
  guint from = 0, furthest = 0;
  for (guint pass = 0; pass < 2; pass++, from = furthest) {
    for (guint i = 0; i < all->len; i++) {
      gdouble apart = vec3_distance(g_array_index(all, Rays, i).direction[0],
                                    g_array_index(all, Rays, from).direction[0]);
      furthest = apart > chord ? i : furthest;
      chord = MAX(chord, apart);
    }
  }
  return (CtagCoverage){all->len, 2 * asin(MIN(chord / 2, 1))};
}

CtagCoverage ctag_column_coverage(const CtagNetwork *network, guint column)
{
  g_autoptr(GArray) all = rays_toward(network, column, TRUE);
  return coverage_of(all);
}

gboolean ctag_coverage_is_enough(CtagCoverage coverage)
{
  return coverage.parallax >= LEAST_PARALLAX && coverage.n_pictures >= LEAST_PICTURES;
}

/* The points nearest to the rays; FALSE unless they lie ahead. */
static gboolean triangulate(const GArray *all, Vec3 corners[CORNERS])
{
  for (guint k = 0; k < CORNERS; k++) {
    gdouble storage[CTAG_NORMAL_SIZE(3)], point[3];
    CtagNormal normal = ctag_normal_new(storage, 3);
    for (guint i = 0; i < all->len; i++) {
      const Rays *rays = &g_array_index(all, Rays, i);
      Vec3 across = vec3_any_normal(rays->direction[k]);
      for (guint side = 0; side < 2; side++, across = vec3_cross(rays->direction[k], across))
        ctag_normal_add_row(&normal, (gdouble[]){across.x, across.y, across.z},
                            -vec3_dot(across, rays->origin), 1);
    }
    if (!ctag_normal_solve(&normal, point))
      return FALSE;
    corners[k] = vec3_load(point);
    const Rays *first = &g_array_index(all, Rays, 0);
    if (!(vec3_dot(vec3_sub(corners[k], first->origin), first->direction[k]) > 0))
      return FALSE;
  }
  return TRUE;
}

static void set_column(CtagNetwork *network, guint column, const Vec3 corners[CORNERS],
                       const Rigid *to_object)
{
  for (guint k = 0; k < CORNERS; k++)
    vec3_store(rigid_apply(to_object, corners[k]), network->shared + ctag_corner_index(column, k));
  network->known[column] = TRUE;
}

void ctag_extend_shape(CtagNetwork *network)
{
  for (gboolean grown = TRUE; grown;) {
    grown = FALSE;
    for (guint i = 0; i < network->views->len; i++)
      if (!ctag_network_view(network, i)->placed)
        ctag_network_place(network, ctag_network_view(network, i));
    for (guint column = 0; column < network->n_parts; column++) {
      if (network->known[column])
        continue;
      g_autoptr(GArray) all = rays_toward(network, column, FALSE);
      Vec3 corners[CORNERS];
      if (ctag_coverage_is_enough(coverage_of(all)) && triangulate(all, corners)) {
        set_column(network, column, corners, &(Rigid){mat3_identity()});
        grown = TRUE;
      }
    }
  }
}

/* What a stereo pair measures alone, in its left camera's frame. */
typedef struct {
  CtagView *view;
  CtagColumnSet columns;
  Vec3 corners[CTAG_MAX_COLUMNS][CORNERS];
  gdouble squared_error; /* summed over both pictures' corners, px^2 */
} Patch;

static void measure_patch(const CtagNetwork *network, CtagView *view, Patch *patch)
{
  patch->view = view;
  view->state = (CtagViewState){{mat3_identity()}};
  CtagColumnSet in_both = ctag_columns_in(view, 0) & ctag_columns_in(view, 1);
  for (guint column = 0; column < network->n_parts; column++) {
    g_autoptr(GArray) all = g_array_new(FALSE, FALSE, sizeof(Rays));
    add_rays(all, network, view, column);
    if (ctag_columns_have(in_both, column) && coverage_of(all).parallax > LEAST_STEREO_PARALLAX &&
        triangulate(all, patch->corners[column]))
      patch->columns |= (CtagColumnSet)1 << column;
  }
  for (guint i = 0; i < view->imaged->len; i++) {
    const CtagImagedColumn *imaged = ctag_view_column(view, i);
    Rigid pose = ctag_network_eye_pose(network, view, imaged->eye);
    for (guint k = 0; k < CORNERS && ctag_columns_have(patch->columns, imaged->column); k++) {
      Vec2 pixel = {0};
      ctag_camera_to_pixel(view->camera[imaged->eye],
                           rigid_apply(&pose, patch->corners[imaged->column][k]), &pixel, NULL);
      patch->squared_error += square(vec2_distance(pixel, imaged->corners[k]));
    }
  }
}

/* Poses the patch's view by the columns that are known, or for the first by centring it, and adds
 * its other columns to the shape. */
static void join_patch(CtagNetwork *network, const Patch *patch, CtagColumnSet known)
{
  Vec3 from[CTAG_MAX_COLUMNS * CORNERS], to[CTAG_MAX_COLUMNS * CORNERS];
  guint n = 0;
  for (guint column = 0; column < network->n_parts; column++) {
    for (guint k = 0; k < CORNERS && ctag_columns_have(patch->columns & known, column); k++, n++) {
      from[n] = ctag_corner_of(network, column, k);
      to[n] = patch->corners[column][k];
    }
  }
  const Vec3 *first = patch->corners[__builtin_ctzll(patch->columns)];
  Rigid pose = n ? ctag_rigid_align(from, to, n)
                 : (Rigid){mat3_identity(), vec3_lerp(first[0], first[4], 0.5)};
  patch->view->state.pose = pose;
  patch->view->placed = TRUE;
  if (n == 0)
    network->shared[ctag_height_index(network)] = vec3_distance(first[0], first[5]);
  pose = ctag_rigid_invert(&pose);
  for (guint column = 0; column < network->n_parts; column++)
    if (ctag_columns_have(patch->columns & ~known, column))
      set_column(network, column, patch->corners[column], &pose);
}

/* Always joins the patch that overlaps the shape most. The adjuster then closes the loop. */
static void chain_patches(CtagNetwork *network, const Patch *patches, guint n)
{
  for (CtagColumnSet known = 0;;) {
    const Patch *next = NULL;
    guint most = CTAG_LINKING_COLUMNS - 1;
    for (guint i = 0; i < n; i++) {
      guint overlap = ctag_columns_count(known ? patches[i].columns & known : patches[i].columns);
      if (!patches[i].view->placed && overlap > most) {
        most = overlap;
        next = &patches[i];
      }
    }
    if (!next)
      return;
    join_patch(network, next, known);
    known |= next->columns;
  }
}

gboolean ctag_start_from_stereo(CtagReconstruction *reconstruction, GError **error)
{
  CtagNetwork *network = &reconstruction->network;
  ctag_use_first_views(network);
  g_autoptr(GArray) patches = g_array_new(FALSE, FALSE, sizeof(Patch));
  g_autoptr(GArray) errors = g_array_new(FALSE, FALSE, sizeof(gdouble));
  guint n_in_both = 0;
  for (guint i = 0; i < network->views->len; i++) {
    CtagView *view = ctag_network_view(network, i);
    if (!view->used || ctag_columns_count(ctag_columns_in(view, 0) & ctag_columns_in(view, 1)) <
                           CTAG_LINKING_COLUMNS)
      continue;
    n_in_both++;
    Patch patch = {0};
    measure_patch(network, view, &patch);
    if (ctag_columns_count(patch.columns) < CTAG_LINKING_COLUMNS)
      continue;
    gdouble rms = sqrt(patch.squared_error / (2 * CORNERS * ctag_columns_count(patch.columns)));
    g_array_append_val(patches, patch);
    g_array_append_val(errors, rms);
  }
  if (n_in_both == 0)
    return ctag_refuse(error,
                       "no pair of pictures shows the same two columns of tag %u; hold it where "
                       "both cameras see the same side, and check that the inputs are synchronised",
                       reconstruction->id);
  reconstruction->triangulation_rms = ctag_median((gdouble *)errors->data, errors->len);
  if (2 * patches->len < n_in_both || reconstruction->triangulation_rms > WORST_TRIANGULATION)
    return ctag_refuse(error, "the two cameras' views of tag %u do not meet; " CTAG_STEREO_ADVICE,
                       reconstruction->id);

  chain_patches(network, (const Patch *)patches->data, patches->len);
  ctag_extend_shape(network);
  for (guint i = 0; i < network->views->len; i++)
    ctag_network_view(network, i)->used &= ctag_network_view(network, i)->placed;
  ctag_network_adjust(network);
  return TRUE;
}
