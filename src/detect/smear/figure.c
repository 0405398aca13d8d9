#include "detect/smear/figure.h"

/* A column turned further than this cosine is too thin to draw, and is kept out of the patch. */
#define MIN_FACING 0.2
/* Beyond the bars' ends this much paper is relied on, in heights. More gains edges on wide margins,
 * and mistakes the object for paper on narrow ones. */
#define MARGIN 0.04
/* Samples keep this many blurs from the end of the paper. */
#define CLEARANCE 1.0
/* The exposure is drawn in slices that sweep this many blurs. Longer ones are faster, and ripple.
 */
#define SLICE_BLURS 2.5
#define MAX_SLICES 16
/* Pixels and interpolation blur a perfect edge this much, px^2. */
#define LEAST_DEFOCUS 0.1
/* Blur across a bar spreads a sloping end along it, but by no more than this share of its drop. */
#define MOST_SLOPED_BLUR 0.3
/* An end is drawn this many blurs from where it sweeps. */
#define REACH_BLURS 2.7
/* A cell is no smaller than a pixel, and a tag spans at least this many both ways. */
#define LEAST_CELLS 6

/* A place of the print in the image, px. */
typedef struct {
  Vec2 at, by_v, sweep;
  Vec2 undeformed; /* `at` without the stretch and shear */
  Vec2 by[CTAG_SMEAR_N_MOVING];
} Knot;

/* What all knots of a moving tag share. */
typedef struct {
  const CtagMovingTag *moving;
  Vec2 centre;       /* of the surface, px */
  Vec3 axis, across; /* unit vectors along the bars, and across both them and the line of sight */
} View;

static gboolean view_flight(const CtagMovingTag *moving, View *view)
{
  const CtagPlacement *placement = &moving->placement;
  CtagSurfacePoint middle = ctag_placement_at(placement, placement->fixed_column, 0.5, 0.5);
  view->moving = moving;
  view->axis = vec3_unit(mat3_apply(placement->pose.rotation, middle.by_v));
  view->across = vec3_unit(vec3_cross(view->axis, rigid_apply(&placement->pose, middle.point)));
  return ctag_placement_to_pixel(&moving->placement, moving->placement.surface->centre,
                                 &view->centre);
}

static Vec2 through(const Vec3 jacobian[2], Vec3 movement)
{
  return vec2(vec3_dot(jacobian[0], movement), vec3_dot(jacobian[1], movement));
}

static gboolean find_knot(const View *view, guint column, gdouble s, gdouble v, Knot *knot)
{
  const CtagMovingTag *moving = view->moving;
  const CtagPlacement *placement = &moving->placement;
  const Mat3 *rotation = &placement->pose.rotation;
  const gdouble *values = moving->values;
  Vec3 by_slide[CTAG_N_SLIDES], jacobian[2];
  CtagSurfacePoint point = ctag_placement_at(placement, column, s, v);
  if (!ctag_camera_to_pixel(placement->camera, rigid_apply(&placement->pose, point.point),
                            &knot->at, jacobian))
    return FALSE;
  ctag_placement_slides(placement, &point, column, s, v, by_slide);
  Vec3 arm = mat3_apply(*rotation, vec3_sub(point.point, placement->surface->centre));
  Vec2 offset = vec2_sub(knot->at, view->centre), *by = knot->by;
  Mat3 axes = mat3_identity();
  for (guint i = 0; i < 3; i++) {
    by[CTAG_SMEAR_POSE + i] = through(jacobian, axes.row[i]);
    by[CTAG_SMEAR_POSE + 3 + i] = through(jacobian, vec3_cross(axes.row[i], arm));
  }
  /* With the pose's turn and scale these make up any linear map. */
  by[CTAG_SMEAR_STRETCH] = vec2(-offset.x / 2, offset.y / 2);
  by[CTAG_SMEAR_SHEAR] = vec2(offset.y / 2, offset.x / 2);
  by[CTAG_SMEAR_PRINT_SCALE] = through(jacobian, mat3_apply(*rotation, by_slide[CTAG_FLAW_SCALE]));
  by[CTAG_SMEAR_PRINT_SKEW] = through(jacobian, mat3_apply(*rotation, by_slide[CTAG_FLAW_SKEW]));
  by[CTAG_SMEAR_SIDE_SPREAD] = by[CTAG_SMEAR_END_SPREAD] = vec2(0, 0);
  by[CTAG_SMEAR_EXPOSURE] = through(jacobian, velocity_of_point(&moving->velocity, arm));
  by[CTAG_SMEAR_SWEEP_X] = vec2(1, 0);
  by[CTAG_SMEAR_SWEEP_Y] = vec2(0, 1);
  by[CTAG_SMEAR_SWEEP_TURN] = vec2_perp(offset);
  by[CTAG_SMEAR_SWEEP_ROLL] = through(jacobian, vec3_cross(view->axis, arm));
  by[CTAG_SMEAR_SWEEP_TILT] = through(jacobian, vec3_cross(view->across, arm));
  by[CTAG_SMEAR_SWEEP_GROWTH] = offset;

  knot->undeformed = knot->at;
  for (guint i = CTAG_SMEAR_STRETCH; i <= CTAG_SMEAR_SHEAR; i++)
    knot->at = vec2_step(knot->at, by[i], values[i]);
  knot->by_v = through(jacobian, mat3_apply(*rotation, point.by_v));
  knot->sweep = vec2(0, 0);
  for (guint i = CTAG_SMEAR_EXPOSURE; i < CTAG_SMEAR_N_MOVING; i++)
    knot->sweep = vec2_step(knot->sweep, by[i], values[i]);
  return TRUE;
}

gboolean ctag_moving_tag_pixel(const CtagMovingTag *moving, guint column, gdouble s, gdouble v,
                               Vec2 *pixel)
{
  View view;
  Knot knot;
  if (!view_flight(moving, &view) || !find_knot(&view, column, s, v, &knot))
    return FALSE;
  *pixel = knot.at;
  return TRUE;
}

Vec3 ctag_fixed_point_as_read(const CtagPlacement *placement)
{
  return rigid_apply(&placement->pose,
                     ctag_placement_at(placement, placement->fixed_column, 0.5, 0.5).point);
}

void ctag_moving_tag_set_velocity(CtagMovingTag *moving, const Velocity *velocity)
{
  CtagPlacement *placement = &moving->placement;
  Vec3 before = ctag_fixed_point_as_read(placement);
  moving->velocity = *velocity;
  ctag_placement_set_velocity(placement, velocity);
  placement->pose.translation =
      vec3_add(placement->pose.translation, vec3_sub(before, ctag_fixed_point_as_read(placement)));
}

void ctag_moving_tag_step(CtagMovingTag *moving, const gdouble step[CTAG_SMEAR_N_SHAPING])
{
  CtagPlacement *placement = &moving->placement;
  placement->pose = ctag_rigid_step(&placement->pose, placement->surface->centre, step);
  CtagPrint print = placement->print;
  print.flaws[CTAG_FLAW_SCALE] += step[CTAG_SMEAR_PRINT_SCALE];
  print.flaws[CTAG_FLAW_SKEW] += step[CTAG_SMEAR_PRINT_SKEW];
  ctag_placement_set_print(placement, &print);
  for (guint i = 0; i < CTAG_SMEAR_N_SHAPING; i++)
    moving->values[i] += step[i];
  moving->values[CTAG_SMEAR_DEFOCUS] = MAX(moving->values[CTAG_SMEAR_DEFOCUS], LEAST_DEFOCUS);
}

/* The grid's directions, from the columns as a whole. */
static void orient_grid(CtagFigure *figure, const CtagLayout *layout)
{
  Vec2 down = {0}, right = {0};
  for (guint i = 0; i < figure->n_columns; i++) {
    const Vec2(*corner)[2] = layout->columns[figure->columns[i].index].corner;
    down = vec2_add(down, vec2_sub(corner[0][1], corner[0][0]));
    right = vec2_add(right, vec2_sub(corner[1][0], corner[0][0]));
  }
  Vec2 along = vec2_unit(down), across = vec2_perp(along);
  figure->grid = (CtagGrid){.across = vec2_scale(across, vec2_dot(across, right) < 0 ? -1 : 1),
                            .along = along,
                            .step = {1, 1}};
}

static void size_grid(CtagFigure *figure, const CtagLayout *layout, Vec2 cell, guint max_side)
{
  CtagGrid *grid = &figure->grid;
  Vec2 low = {INFINITY, INFINITY}, high = {-INFINITY, -INFINITY};
  for (guint i = 0; i < 4 * figure->n_columns; i++) {
    const CtagProjectedColumn *column = &layout->columns[figure->columns[i / 4].index];
    Vec2 at = ctag_grid_place(grid, column->corner[i / 2 % 2][i % 2]),
         margin = vec2(column->width / 2, MARGIN * column->height);
    low = vec2(MIN(low.x, at.x - margin.x), MIN(low.y, at.y - margin.y));
    high = vec2(MAX(high.x, at.x + margin.x), MAX(high.y, at.y + margin.y));
  }
  Vec2 size = vec2_sub(high, low);
  grid->origin = ctag_grid_pixel(grid, low);
  grid->step = vec2(fmax(fmax(cell.x * layout->bar_width, 1), size.x / (max_side - 1)),
                    fmax(fmax(cell.y * size.y, 1), size.y / (max_side - 1)));
  grid->width = (guint)(size.x / grid->step.x) + 1;
  grid->height = (guint)(size.y / grid->step.y) + 1;
}

static Vec2 still_blur(const CtagGrid *grid, const CtagMovingTag *moving)
{
  gdouble defocus = moving->values[CTAG_SMEAR_DEFOCUS];
  return vec2(defocus / square(grid->step.x) + 1 / 12.0, defocus / square(grid->step.y) + 1 / 12.0);
}

gboolean ctag_figure_plan(CtagFigure *figure, const CtagMovingTag *moving, Vec2 cell,
                          guint max_side)
{
  CtagLayout layout;
  if (!ctag_lay_out(&moving->placement, &layout))
    return FALSE;
  figure->n_columns = 0;
  for (guint i = 0; i < moving->placement.surface->n_columns; i++) {
    if (!layout.columns[i].in_front || layout.columns[i].facing < MIN_FACING)
      continue;
    if (figure->n_columns == CTAG_FIGURE_COLUMNS)
      return FALSE;
    figure->columns[figure->n_columns].index = i;
    figure->columns[figure->n_columns++].facing = layout.columns[i].facing;
  }
  if (figure->n_columns == 0)
    return FALSE;
  orient_grid(figure, &layout);
  size_grid(figure, &layout, cell, max_side);
  return MIN(figure->grid.width, figure->grid.height) >= LEAST_CELLS;
}

void ctag_figure_slice(CtagFigure *figure)
{
  gdouble blurs = 0;
  for (const CtagFigureColumn *c = figure->columns; c < figure->columns + figure->n_columns; c++) {
    for (guint i = 0; i < CTAG_SIDE_KNOTS; i++)
      blurs = MAX(blurs, square(c->sides[0].knots[i].sweep) / figure->blur.x);
    blurs = MAX(blurs, square(c->ends[0].middle.sweep) /
                           (figure->blur.y + square(c->ends[0].slope) * figure->blur.x));
  }
  figure->n_slices = (guint)fmin(1 + sqrt(blurs) / SLICE_BLURS, MAX_SLICES);
}

/* The crossing of an edge that moves by `gauge` . movement for a movement in the image. */
static CtagCrossing cross(const Knot *knot, Vec2 gauge, gdouble at)
{
  CtagCrossing crossing = {.at = (gfloat)at, .sweep = (gfloat)vec2_dot(gauge, knot->sweep)};
  for (guint i = 0; i < CTAG_SMEAR_N_MOVING; i++)
    crossing.by[i] = (gfloat)vec2_dot(gauge, knot->by[i]);
  return crossing;
}

static void spread(CtagCrossing *crossing, const CtagMovingTag *moving, guint unknown,
                   gdouble outward)
{
  crossing->by[unknown] = (gfloat)outward;
  crossing->at += (gfloat)(outward * moving->values[unknown]);
}

static gboolean draw_side(const View *view, const CtagGrid *grid, guint column, guint s,
                          CtagFigureSide *side)
{
  const CtagPlacement *placement = &view->moving->placement;
  gdouble sign = s ? 1 : -1;
  for (guint i = 0; i < CTAG_SIDE_KNOTS; i++) {
    Knot knot;
    Vec2 paper;
    gdouble v = i / (CTAG_SIDE_KNOTS - 1.0), space = CTAG_COLUMN_PITCH - 1;
    if (!find_knot(view, column, s, v, &knot) ||
        !ctag_placement_to_pixel(
            placement, ctag_placement_at(placement, column, s + sign * space, v).point, &paper))
      return FALSE;
    Vec2 at = ctag_grid_place(grid, knot.at), down = ctag_grid_vector(grid, knot.by_v);
    if (!(down.y > 1) || (i > 0 && !(at.y > side->y[i - 1] + 1)))
      return FALSE;
    Vec2 gauge = ctag_grid_gauge(grid, vec2(1, -down.x / down.y));
    side->y[i] = (gfloat)at.y;
    side->knots[i] = cross(&knot, gauge, at.x);
    side->limit[i] = (gfloat)(at.x + vec2_dot(gauge, vec2_sub(paper, knot.undeformed)));
    spread(&side->knots[i], view->moving, CTAG_SMEAR_SIDE_SPREAD, sign * vec2_length(gauge));
  }
  return TRUE;
}

static gboolean draw_end(const View *view, const CtagGrid *grid, guint column, guint index,
                         CtagFigureEnd *end)
{
  const CtagSurfaceColumn *heights = &view->moving->placement.surface->columns[column];
  Knot knot, other;
  gdouble left = 0.5 - CTAG_END_NODE, right = 0.5 + CTAG_END_NODE;
  if (!find_knot(view, column, left, ctag_surface_end_height(heights, index, left), &knot) ||
      !find_knot(view, column, right, ctag_surface_end_height(heights, index, right), &other))
    return FALSE;
  Vec2 run = ctag_grid_vector(grid, vec2_sub(other.at, knot.at)),
       at = ctag_grid_place(grid, vec2_lerp(knot.at, other.at, 0.5));
  knot.sweep = vec2_lerp(knot.sweep, other.sweep, 0.5);
  for (guint i = 0; i < CTAG_SMEAR_N_MOVING; i++)
    knot.by[i] = vec2_lerp(knot.by[i], other.by[i], 0.5);
  /* A column that has just turned away has next to no width. */
  gdouble slope = run.y / MAX(run.x, 0.1);
  Vec2 gauge = ctag_grid_gauge(grid, vec2(-slope, 1));
  *end = (CtagFigureEnd){.x = (gfloat)at.x,
                         .slope = (gfloat)slope,
                         .run = (gfloat)(MAX(run.x, 0.1) / (2 * CTAG_END_NODE)),
                         .middle = cross(&knot, gauge, at.y),
                         .per_height = (gfloat)vec2_dot(gauge, knot.by_v)};
  spread(&end->middle, view->moving, CTAG_SMEAR_END_SPREAD,
         (index % 2 ? 1 : -1) * vec2_length(gauge));
  return TRUE;
}

static void blur_end(CtagFigureEnd *end, Vec2 blur, gdouble sideways_sweep)
{
  gdouble sideways = MIN(sqrt(blur.x), MOST_SLOPED_BLUR * end->run), slope = fabsf(end->slope);
  end->variance = (gfloat)(blur.y + square(slope * sideways));
  /* The end moves with the sides, so between them it sweeps only along the column. */
  end->extent =
      (gfloat)(fabs(end->middle.sweep + end->slope * sideways_sweep) / 2 +
               REACH_BLURS * sqrt((gdouble)end->variance) + slope * (end->run / 2 + sideways));
}

gboolean ctag_figure_draw(CtagFigure *figure, const CtagMovingTag *moving)
{
  View view;
  if (!view_flight(moving, &view))
    return FALSE;
  figure->blur = still_blur(&figure->grid, moving);
  for (guint i = 0; i < figure->n_columns; i++) {
    CtagFigureColumn *column = &figure->columns[i];
    for (guint s = 0; s < 2; s++)
      if (!draw_side(&view, &figure->grid, column->index, s, &column->sides[s]))
        return FALSE;
    for (guint k = 0; k < 4; k++) {
      CtagFigureEnd *end = &column->ends[k];
      if (!draw_end(&view, &figure->grid, column->index, k, end))
        return FALSE;
      CtagCrossing beside;
      ctag_side_cross(&column->sides[0], end->middle.at, &beside);
      blur_end(end, figure->blur, beside.sweep);
    }
  }
  return TRUE;
}

void ctag_side_shares(const CtagFigureSide *side, gfloat y, gfloat shares[CTAG_SIDE_KNOTS])
{
  const gfloat *at = side->y;
  shares[0] = (y - at[1]) * (y - at[2]) / ((at[0] - at[1]) * (at[0] - at[2]));
  shares[2] = (y - at[0]) * (y - at[1]) / ((at[2] - at[0]) * (at[2] - at[1]));
  shares[1] = 1 - shares[0] - shares[2];
}

void ctag_side_cross(const CtagFigureSide *side, gfloat y, CtagCrossing *restrict crossing)
{
  const CtagCrossing *knots = side->knots;
  gfloat k[CTAG_SIDE_KNOTS];
  ctag_side_shares(side, y, k);
  crossing->at = k[0] * knots[0].at + k[1] * knots[1].at + k[2] * knots[2].at;
  crossing->sweep = k[0] * knots[0].sweep + k[1] * knots[1].sweep + k[2] * knots[2].sweep;
  for (guint i = 0; i < CTAG_SMEAR_N_MOVING; i++)
    crossing->by[i] = k[0] * knots[0].by[i] + k[1] * knots[1].by[i] + k[2] * knots[2].by[i];
}

/* Whether the row stays between the ends of the paper above and below a column. */
static gboolean is_on_paper(const CtagFigure *figure, const CtagFigureColumn *column, gdouble y)
{
  const CtagFigureEnd *top = &column->ends[0], *bottom = &column->ends[3];
  gdouble clearance = CLEARANCE * sqrt(figure->blur.y);
  return y > top->middle.at - MARGIN * top->per_height + fabsf(top->middle.sweep) / 2 + clearance &&
         y < bottom->middle.at + MARGIN * bottom->per_height - fabsf(bottom->middle.sweep) / 2 -
                 clearance;
}

CtagSpan ctag_figure_span(const CtagFigure *figure, guint y)
{
  gdouble reach[2] = {-INFINITY, -INFINITY}; /* to the left, and to the right */
  for (guint i = 0; i < figure->n_columns; i++) {
    if (!is_on_paper(figure, &figure->columns[i], y))
      continue;
    for (guint s = 0; s < 2; s++) {
      const CtagFigureSide *side = &figure->columns[i].sides[s];
      gfloat shares[CTAG_SIDE_KNOTS], limit = 0, sweep = 0;
      ctag_side_shares(side, (gfloat)y, shares);
      for (guint k = 0; k < CTAG_SIDE_KNOTS; k++) {
        limit += shares[k] * side->limit[k];
        sweep += shares[k] * side->knots[k].sweep;
      }
      reach[s] = fmax(reach[s], (s ? limit : -limit) - fabsf(sweep) / 2);
    }
  }
  gdouble clearance = CLEARANCE * sqrt(figure->blur.x), width = figure->grid.width;
  guint first = (guint)fmin(fmax(clearance - reach[0] + 1, 0), width);
  return (CtagSpan){.first = first,
                    .last = (guint)fmin(fmax(reach[1] - clearance + 1, first), width)};
}
