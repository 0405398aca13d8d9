#include "calibrate/compare.h"

#define CORNERS CTAG_CORNERS_PER_COLUMN

/* A corner turned further from the camera than this cosine was not measured. */
#define LEAST_FACING 0.4
/* Its noise is taken to be this many times the usual, so it counts only where nothing else does. */
#define HIDDEN_DOUBT 30.0
/* What a corner behind the lens is taken to miss by, px. */
#define LOST_CORNER 1e4

static Vec2 outward_normal(Vec2 along, Vec2 inward)
{
  Vec2 normal = vec2_unit(vec2_perp(along));
  return vec2_dot(normal, inward) > 0 ? vec2_scale(normal, -1) : normal;
}

/* `narrowing` is the view's widest column over this one. */
static CtagCornerEdges edges_at(const CtagImagedColumn *imaged, guint corner, gdouble narrowing)
{
  Vec2 here = imaged->corners[corner];
  Vec2 side = vec2_sub(imaged->corners[corner ^ 3], here);
  Vec2 end = vec2_sub(imaged->corners[corner ^ 1], here);
  return (CtagCornerEdges){{outward_normal(side, end), outward_normal(end, side)},
                           {narrowing, narrowing}};
}

static gdouble widest_column(const CtagView *view)
{
  gdouble widest = 0;
  for (guint i = 0; i < view->imaged->len; i++)
    widest = MAX(widest, ctag_imaged_size(ctag_view_column(view, i)).x);
  return widest;
}

Vec3 ctag_comparison_slope(const CtagNetwork *network, const CtagComparison *c, guint edge)
{
  Vec2 normal = c->edges.outward[edge];
  Vec3 slope = vec3_step(vec3_scale(c->by_seen[0], normal.x), c->by_seen[1], normal.y);
  return c->eye ? mat3_apply_transposed(network->survey->to_right.rotation, slope) : slope;
}

void ctag_compare_view(const CtagNetwork *network, const CtagView *view, const Rigid *pose,
                       CtagComparisonFunc func, gpointer data)
{
  gdouble widest = widest_column(view);
  for (guint i = 0; i < view->imaged->len; i++) {
    const CtagImagedColumn *imaged = ctag_view_column(view, i);
    const CtagCamera *camera = network->camera ? network->camera : view->camera[imaged->eye];
    gdouble narrowing = widest / ctag_imaged_size(imaged).x;
    for (guint k = 0; k < CORNERS && network->known[imaged->part]; k++) {
      if (network->rough && k % 4 >= 2)
        continue;
      gboolean hidden = imaged->hidden >> k & 1;
      CtagComparison c = {i, imaged->eye, hidden,
                          edges_at(imaged, k, narrowing * (hidden ? HIDDEN_DOUBT : 1))};
      network->locate(network, imaged->part, imaged->column, k, &c.located);
      c.turned = mat3_apply(pose->rotation, c.located.point);
      c.seen = vec3_add(c.turned, pose->translation);
      if (imaged->eye)
        c.seen = rigid_apply(&network->survey->to_right, c.seen);
      c.in_front = ctag_camera_to_pixel(camera, c.seen, &c.pixel, c.by_seen);
      Vec2 corner = ctag_network_unskew(network, view, imaged, k, c.by_readout);
      c.miss = c.in_front ? vec2_sub(c.pixel, corner) : vec2(LOST_CORNER, LOST_CORNER);
      if (c.in_front) {
        c.by_bulge = vec3_dot(ctag_comparison_slope(network, &c, CTAG_BAR_END),
                              mat3_apply(pose->rotation, c.located.bulge));
        c.bulge_shift = c.by_bulge * network->shared[c.located.bulge_index];
      }
      func(&c, data);
    }
  }
}

void ctag_find_hidden_corners(const CtagNetwork *network, CtagView *view)
{
  for (guint i = 0; i < view->imaged->len; i++) {
    CtagImagedColumn *imaged = &g_array_index(view->imaged, CtagImagedColumn, i);
    Rigid pose = ctag_network_eye_pose(network, view, imaged->eye);
    Vec3 eye = ctag_rigid_invert(&pose).translation;
    imaged->hidden = 0;
    for (guint k = 0; k < CORNERS && network->known[imaged->part]; k++) {
      CtagLocated located;
      network->locate(network, imaged->part, imaged->column, k, &located);
      if (vec3_dot(located.outward, vec3_unit(vec3_sub(eye, located.point))) <
          LEAST_FACING * vec3_length(located.outward))
        imaged->hidden |= 1U << k;
    }
  }
}

gdouble ctag_comparison_residual(const CtagComparison *c, const CtagViewState *state, guint edge)
{
  return vec2_dot(c->edges.outward[edge], c->miss) + state->bias[2 * c->eye + edge] +
         (edge == CTAG_BAR_END ? c->bulge_shift : 0);
}
