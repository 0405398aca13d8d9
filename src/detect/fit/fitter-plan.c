/* Decides where to look for a tag's edges. */
#include "detect/fit/fitter.h"

/* A column turned further than this cosine is lost in the outline. */
#define MIN_FACING 0.2
#define MIN_WIDTH 1.1
/* In a dense pass, the stretches of a side that are measured apart, per height of the tag. */
#define STRETCHES_PER_HEIGHT 6.5
#define MIN_STRETCH 7.0
/* Up to six stretches of each side and of the other quadrilateral's, and three on each end. */
#define MAX_PROBES_PER_COLUMN 36
/* Taps closer than this along an edge share most of their noise, px. */
#define ROW_SPACING 1.3
#define MAX_ROWS 48

/* A space this many blurs wide moves its edges half as far as the thinnest would. */
#define CROWDED_BLURS 2.3
/* The share of a column's side that has ink, when its code is unknown. */
#define USUAL_INK 0.8

gboolean ctag_fitter_project(const CtagFitter *fitter, const CtagSurfacePoint *surface,
                             CtagImagePoint *image)
{
  Vec3 jacobian[2];
  if (!ctag_camera_to_pixel(fitter->camera, rigid_apply(&fitter->fit.pose, surface->point),
                            &image->at, jacobian))
    return FALSE;
  Vec3 x = mat3_apply_transposed(fitter->fit.pose.rotation, jacobian[0]),
       y = mat3_apply_transposed(fitter->fit.pose.rotation, jacobian[1]);
  image->by_s = vec2(vec3_dot(x, surface->by_s), vec3_dot(y, surface->by_s));
  image->by_v = vec2(vec3_dot(x, surface->by_v), vec3_dot(y, surface->by_v));
  return TRUE;
}

static void lay_out_column(CtagFitter *fitter, guint index, Vec3 eye)
{
  CtagProjectedColumn *view = &fitter->views[index];
  view->in_front = view->visible = FALSE;
  if (!fitter->shape.columns[index].known)
    return;
  CtagSurfacePoint middle = ctag_surface_at(&fitter->shape, index, 0.5, 0.5);
  Vec3 to_eye = vec3_sub(eye, middle.point),
       normal = vec3_unit(vec3_cross(middle.by_v, middle.by_s));
  view->facing =
      vec3_dot(to_eye, normal) / (vec3_length(vec3_cross(to_eye, vec3_unit(middle.by_v))) + 1e-12);
  if (!(view->facing > 0))
    return;
  for (guint k = 0; k < 4; k++) {
    Vec3 corner =
        rigid_apply(&fitter->fit.pose, ctag_surface_at(&fitter->shape, index, k >> 1, k & 1).point);
    if (!ctag_camera_to_pixel(fitter->camera, corner, &view->corner[k / 2][k % 2], NULL))
      return;
  }
  Vec2 down = vec2_sub(vec2_add(view->corner[0][1], view->corner[1][1]),
                       vec2_add(view->corner[0][0], view->corner[1][0]));
  Vec2 across = vec2_sub(vec2_add(view->corner[1][0], view->corner[1][1]),
                         vec2_add(view->corner[0][0], view->corner[0][1]));
  view->height = vec2_length(down) / 2;
  view->width = fabs(vec2_cross(across, vec2_unit(down))) / 2;
  view->in_front = view->height > 4 && view->height < 4 * CTAG_MAX_IMAGE_SIDE;
  view->visible = view->in_front && view->facing > MIN_FACING && view->width > MIN_WIDTH;
}

gboolean ctag_fitter_lay_out(CtagFitter *fitter)
{
  Vec3 eye = ctag_rigid_invert(&fitter->fit.pose).translation;
  fitter->bar_width = 0;
  for (guint i = 0; i < fitter->shape.n_columns; i++) {
    lay_out_column(fitter, i, eye);
    if (fitter->views[i].visible)
      fitter->bar_width = MAX(fitter->bar_width, fitter->views[i].width);
  }
  return fitter->bar_width > 0;
}

/* Starts a probe of the edge at (s, v), or returns NULL when that is outside the frame. */
static CtagProbe *add_probe(CtagFitter *fitter, guint column, guint edge, gdouble s, gdouble v,
                            CtagImagePoint *image)
{
  CtagSurfacePoint surface = ctag_surface_at(&fitter->shape, column, s, v);
  if (!ctag_fitter_project(fitter, &surface, image) ||
      !ctag_luma_contains(fitter->luma, image->at, 2))
    return NULL;
  guint n = fitter->n_planned++;
  g_array_index(fitter->sites, CtagSite, n) =
      (CtagSite){column, edge, s, v, .predicted = image->at};
  Vec3 taller =
      vec3_scale(surface.by_v, (v - 0.5) / (1 + fitter->shape.scale + fitter->shape.stretch));
  g_array_index(fitter->constraints, CtagConstraint, n) = (CtagConstraint){
      .point = surface.point,
      .motion = {taller, vec3_step(taller, surface.by_s, CTAG_COLUMN_PITCH * column + s)}};

  return &g_array_index(fitter->probes, CtagProbe, n);
}

static CtagConstraint *last_constraint(CtagFitter *fitter)
{
  return &g_array_index(fitter->constraints, CtagConstraint, fitter->n_planned - 1);
}

/* The unit normal of `tangent` that points the way of `toward`. */
static Vec2 normal_toward(Vec2 tangent, Vec2 toward)
{
  Vec2 normal = vec2_unit(vec2_perp(tangent));
  return vec2_dot(normal, toward) < 0 ? vec2_scale(normal, -1) : normal;
}

/* What lies beside one side of a column. */
typedef struct {
  guint column, side;
  const CtagSurfaceColumn *next; /* NULL when there is no neighbour to see */
  gdouble ink[2], space[2];      /* px, at the top and bottom */
  gdouble next_ink;
  gdouble bow;   /* how far the lens bends the side's middle outward, px */
  gdouble shift; /* of the neighbour along the side, in heights */
} Flank;

/* Where the middle of the straight line down a side appears. */
static Vec2 side_middle(const CtagFitter *fitter, guint column, guint side)
{
  Vec3 middle = vec3_lerp(ctag_surface_at(&fitter->shape, column, side, 0).point,
                          ctag_surface_at(&fitter->shape, column, side, 1).point, 0.5);
  Vec2 pixel = fitter->views[column].corner[side][0];
  ctag_camera_to_pixel(fitter->camera, rigid_apply(&fitter->fit.pose, middle), &pixel, NULL);
  return pixel;
}

static gboolean make_flank(const CtagFitter *fitter, guint column, guint side, CtagPass pass,
                           Flank *flank)
{
  guint n = fitter->shape.n_columns, next = (column + (side ? 1 : n - 1)) % n;
  const CtagProjectedColumn *view = &fitter->views[column], *other = &fitter->views[next];
  const Vec2 *own = view->corner[side];
  Vec2 down = vec2_unit(vec2_sub(own[1], own[0])),
       out = normal_toward(down, vec2_sub(own[0], view->corner[!side][0]));
  *flank = (Flank){column, side, other->in_front ? &fitter->shape.columns[next] : NULL};
  for (guint end = 0; end < 2; end++) {
    flank->ink[end] = fabs(vec2_dot(vec2_sub(own[end], view->corner[!side][end]), out));
    flank->space[end] =
        other->in_front ? vec2_dot(vec2_sub(other->corner[!side][end], own[end]), out) : 0;
  }
  if (flank->space[0] > 0 && flank->space[1] > 0) {
    flank->next_ink = other->width;
    flank->shift = vec2_dot(vec2_sub(other->corner[!side][0], own[0]), down) / view->height;
  } else {
    flank->next = NULL;
    flank->space[0] = flank->space[1] = view->width / 2;
  }

  if (pass == CTAG_PASS_DENSE && fitter->camera->distorted)
    flank->bow = vec2_dot(vec2_sub(side_middle(fitter, column, side), own[0]), out);

  /* Past the outline lies a background of any brightness, so the probe must end before it. */
  gdouble bend = fitter->shape.columns[column].bend;
  gboolean turns_away = !other->in_front || other->facing < view->facing;
  if (bend < 0.05 || !turns_away)
    return TRUE;
  gdouble angle = MIN(acos(MIN(view->facing, 1)) + bend / 2, G_PI_2);
  return view->width / view->facing / bend * (1 - sin(angle)) > 2.2 * fitter->side_blur + 0.3;
}

static gdouble neighbour_ink(const Flank *flank, gdouble v, gdouble length)
{
  const gdouble *ends = flank->next->height[!flank->side];
  gdouble from = v - flank->shift - length / 2, to = from + length, inked = 0;
  for (guint quad = 0; quad < 2; quad++)
    inked += MAX(MIN(to, ends[2 * quad + 1]) - MAX(from, ends[2 * quad]), 0);
  return inked / length;
}

static void add_side_probe(CtagFitter *fitter, const Flank *flank, CtagPass pass, gdouble v,
                           gdouble length, gdouble reach)
{
  guint side = flank->side,
        quad = v > fitter->shape.columns[flank->column].height[side][1] + CTAG_GAP_HEIGHT / 2;
  CtagImagePoint image;
  CtagProbe *probe = add_probe(fitter, flank->column, 2 * quad + side, side, v, &image);
  if (!probe)
    return;
  gdouble sign = side ? 1 : -1;
  Vec2 outward = normal_toward(image.by_v, vec2_scale(image.by_s, sign)),
       span = vec2_scale(image.by_v, length);
  gdouble ink = flank->ink[0] + v * (flank->ink[1] - flank->ink[0]),
          space = flank->space[0] + v * (flank->space[1] - flank->space[0]);
  g_array_index(fitter->sites, CtagSite, fitter->n_planned - 1).per_width =
      sign / MAX(fabs(vec2_dot(image.by_s, outward)), 1);
  gboolean dense = pass == CTAG_PASS_DENSE;
  *probe =
      (CtagProbe){.at = image.at,
                  .outward = outward,
                  .span = span,
                  .rows = dense ? CLAMP((gint)(vec2_length(span) / ROW_SPACING + 0.5), 2, MAX_ROWS)
                                : ctag_fitter_rows(fitter),
                  .reach = MIN(reach, 0.42 * (ink + space)),
                  .ink = ink,
                  .space = space,
                  .next_ink = flank->next_ink,
                  .neighbour = !flank->next                 ? 0
                               : pass == CTAG_PASS_ANY_CODE ? USUAL_INK
                                                            : neighbour_ink(flank, v, length),
                  .blur = fitter->side_blur};
  /* A straight probe finds a bowed edge's mean, which lies inside the bow. */
  last_constraint(fitter)->pixel = vec2_scale(outward, flank->bow * square(length) / 3);
  last_constraint(fitter)->normal = outward;
  last_constraint(fitter)->bias[CTAG_SIDE_BIAS] = 1;
  last_constraint(fitter)->bias[CTAG_CROWDING_BIAS] =
      1 / (1 + square(square(space / (CROWDED_BLURS * fitter->side_blur))));
}

/* How far from one of its ends a side is clear of that end's blur and slope, in heights. */
static gdouble side_margin(const CtagFitter *fitter, const Flank *flank, guint end)
{
  const CtagProjectedColumn *view = &fitter->views[flank->column];
  const CtagSurfaceColumn *column = &fitter->shape.columns[flank->column];
  guint side = flank->side;
  Vec2 down = vec2_unit(vec2_sub(view->corner[side][1], view->corner[side][0]));
  gdouble shear =
      vec2_dot(vec2_sub(view->corner[!side][end / 2], view->corner[side][end / 2]), down) /
      view->height;
  gdouble inward =
      (column->height[!side][end] - column->height[side][end] + shear) * (end % 2 ? -1 : 1);
  return (1.8 * fitter->end_blur + 0.3) / view->height +
         MAX(inward, 0) * MIN(3.5 * fitter->side_blur / view->width, 1);
}

static void plan_side(CtagFitter *fitter, const Flank *flank, CtagPass pass, gdouble reach)
{
  /* Every code has ink at the first three, and at one of the others. */
  static const gdouble stations[] = {0.075, 0.5, 0.925, 0.29, 0.71};
  if (pass != CTAG_PASS_DENSE) {
    for (guint i = 0; i < G_N_ELEMENTS(stations); i++)
      if (pass == CTAG_PASS_ANY_CODE || i < 3)
        add_side_probe(fitter, flank, pass, stations[i], 0.06, reach);
    return;
  }
  const gdouble *ends = fitter->shape.columns[flank->column].height[flank->side];
  gdouble height = fitter->views[flank->column].height,
          stretch = MAX(1 / STRETCHES_PER_HEIGHT, MIN_STRETCH / height);
  for (guint quad = 0; quad < 2; quad++) {
    gdouble from = ends[2 * quad] + side_margin(fitter, flank, 2 * quad),
            to = ends[2 * quad + 1] - side_margin(fitter, flank, 2 * quad + 1);
    if ((to - from) * height < 1.5)
      continue;
    guint count = CLAMP((guint)((to - from) / stretch + 0.5), 1, 6);
    for (guint i = 0; i < count; i++)
      add_side_probe(fitter, flank, pass, from + (i + 0.5) * (to - from) / count,
                     (to - from) / count, reach);
  }
}

static void add_end_probe(CtagFitter *fitter, guint index, guint end, gdouble s, gdouble share,
                          gdouble reach, gint max_rows)
{
  const CtagSurfaceColumn *column = &fitter->shape.columns[index];
  gdouble v = ctag_surface_end_height(column, end, s);
  CtagImagePoint image;
  CtagProbe *probe = add_probe(fitter, index, CTAG_FIRST_END_EDGE + end, s, v, &image);
  if (!probe)
    return;
  /* Searching along the column keeps the profile inside the bar, however steep its end. */
  Vec2 outward = vec2_scale(vec2_unit(image.by_v), end % 2 ? 1 : -1);
  Vec2 tangent = vec2_step(image.by_s, image.by_v, column->height[1][end] - column->height[0][end]);
  Vec2 normal = normal_toward(tangent, outward), span = vec2_scale(tangent, share);
  gdouble along2 = MAX(square(vec2_dot(normal, outward)), 0.02), height = vec2_length(image.by_v);
  gdouble side_blur = MIN(fitter->side_blur, 0.3 * fitter->views[index].width);
  *probe = (CtagProbe){
      .at = image.at,
      .outward = outward,
      .span = span,
      .rows = CLAMP((gint)(vec2_length(span) / 1.2 + 0.5), 1, max_rows),
      .reach = reach / sqrt(MAX(along2, 0.3)),
      .ink = fabs(ctag_surface_end_height(column, end ^ 1, s) - v) * height,
      .space = CTAG_GAP_HEIGHT * height,
      .next_ink = CTAG_FAR,
      .neighbour = end == 1 || end == 2,
      .blur = sqrt(square(fitter->end_blur) + square(side_blur) * (1 - along2) / along2)};
  CtagConstraint *constraint = last_constraint(fitter);
  /* The probe averages over an arc, whose mean lies a little inside the surface. */
  gdouble width = vec3_distance(column->side[0][end / 2 * 3], column->side[1][end / 2 * 3]);
  constraint->point =
      vec3_step(constraint->point, column->normal, -width * column->bend * square(share) / 24);
  constraint->normal = normal;
  constraint->bias[CTAG_SIDE_BIAS] = 1 - along2;
  constraint->bias[CTAG_END_BIAS] = along2;
}

static void plan_ends(CtagFitter *fitter, guint index, CtagPass pass, gdouble reach)
{
  const CtagProjectedColumn *view = &fitter->views[index];
  /* The share of the width that the sides' blur leaves clean. */
  gdouble clean = 1 - (2.6 * fitter->side_blur + 0.2) / view->width;
  gboolean dense = pass == CTAG_PASS_DENSE;
  guint count = clean < 0.2 || pass == CTAG_PASS_SPARSE ? 1
                : dense && clean * view->width > 16     ? 3
                                                        : 2;
  gdouble share = MAX(clean, 0.3) / count;
  for (guint end = 0; end < CTAG_N_ENDS; end++) {
    gboolean in_gap = end == 1 || end == 2;
    if (pass == CTAG_PASS_ANY_CODE && in_gap)
      continue;
    for (guint i = 0; i < count; i++)
      add_end_probe(fitter, index, end, 0.5 + (i - (count - 1) / 2.0) * share,
                    dense ? share : MIN(share / 2, 0.2), reach,
                    dense ? MAX_ROWS / 2 : ctag_fitter_rows(fitter));
  }
}

void ctag_fitter_plan(CtagFitter *fitter, CtagPass pass, gdouble reach)
{
  ctag_fitter_resize(fitter, fitter->shape.n_columns * MAX_PROBES_PER_COLUMN);
  fitter->n_planned = 0;
  for (guint i = 0; i < fitter->shape.n_columns; i++) {

    if (!fitter->views[i].visible)
      continue;
    for (guint side = 0; side < 2; side++) {
      Flank flank;
      if (make_flank(fitter, i, side, pass, &flank))
        plan_side(fitter, &flank, pass, reach);
    }
    plan_ends(fitter, i, pass, pass == CTAG_PASS_DENSE ? reach : 1.3 * reach);
  }
  ctag_fitter_resize(fitter, fitter->n_planned);
}
