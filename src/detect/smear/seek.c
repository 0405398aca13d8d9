#include "detect/smear/seek.h"

#include "detect/smear/stroke.h"

/* The step of the search, in bar widths and tag heights. The fit draws in from about one. */
#define CELL ((Vec2){0.3, 1 / 45.0})
#define TEMPLATE_SIDE 56
/* One template serves this many steps each way. More are faster, and suit the smear less well. */
#define BLOCK 3
/* The search reaches this many blocks from the prediction's. */
#define REACH_BLOCKS 5
enum { REACH = REACH_BLOCKS * BLOCK + BLOCK / 2 };
G_STATIC_ASSERT(TEMPLATE_SIDE + 2 * REACH <= CTAG_PATCH_SIDE);
#define MIN_SAMPLES 60

/* The cover less its mean, within the spans. */
typedef struct {
  CtagPatchRow rows[TEMPLATE_SIDE], masks[TEMPLATE_SIDE];
  guint first[TEMPLATE_SIDE], last[TEMPLATE_SIDE]; /* in vectors */
  guint height;
  gdouble n, energy;
} Template;

static gboolean make_template(Template *template, const CtagFigure *figure)
{
  gdouble n = 0, sum = 0, squares = 0;
  template->height = figure->grid.height;
  for (guint y = 0; y < template->height; y++) {
    CtagSpan span = ctag_figure_span(figure, y);
    template->first[y] = ctag_span_first_vector(span);
    template->last[y] = ctag_span_last_vector(span);
    ctag_figure_cover(figure, y, template->first[y], template->last[y], &template->rows[y]);
    template->masks[y] = (CtagPatchRow){0};
    for (guint x = span.first; x < span.last; x++) {
      template->masks[y].at[x] = 1;
      sum += template->rows[y].at[x];
      squares += square(template->rows[y].at[x]);
    }
    n += span.last - span.first;
  }
  if (n < MIN_SAMPLES)
    return FALSE;
  for (guint y = 0; y < template->height; y++)
    for (guint v = template->first[y]; v < template->last[y]; v++)
      template->rows[y].vectors[v] =
          (template->rows[y].vectors[v] - (gfloat)(sum / n)) * template->masks[y].vectors[v];
  template->n = n;
  template->energy = squares - sum *sum / n;
  return TRUE;
}

static gdouble correlate(const Template *template, const CtagPatch *patch, guint left, guint top)
{
  CtagFloat4 sum = {0}, squares = {0}, product = {0};
  for (guint y = 0; y < template->height; y++) {
    for (guint v = template->first[y]; v < template->last[y]; v++) {
      CtagFloat4 levels;
      memcpy(&levels, &patch->levels[top + y].at[left + 4 * v], sizeof levels);
      levels *= template->masks[y].vectors[v];
      sum += levels;
      squares += levels * levels;
      product += levels * template->rows[y].vectors[v];
    }
  }
  /* The quantisation's variance keeps a blank patch from correlating. */
  gdouble energy =
      fmax(ctag_float4_sum(squares) - square(ctag_float4_sum(sum)) / template->n, template->n);
  return ctag_float4_sum(product) / sqrt(energy * template->energy + 1e-9);
}

/* The movement of the tag that shifts its picture by some steps of the grid. */
static Vec3 movement_for(const CtagMovingTag *moving, const CtagGrid *grid, Vec2 steps)
{
  const CtagPlacement *placement = &moving->placement;
  Vec3 centre = rigid_apply(&placement->pose, placement->surface->centre);
  Vec2 pixel = {0};
  ctag_camera_to_pixel(placement->camera, centre, &pixel, NULL);
  Vec3 ray = ctag_camera_to_ray(
      placement->camera, vec2_add(pixel, vec2_sub(ctag_grid_pixel(grid, steps), grid->origin)));
  return vec3_sub(vec3_scale(ray, centre.z / ray.z), centre);
}

gdouble ctag_smear_seek(CtagLuma *luma, gdouble seconds, CtagMovingTag *moving)
{
  CtagFigure figure;
  if (!ctag_figure_plan(&figure, moving, CELL, TEMPLATE_SIDE))
    return 0;
  CtagGrid wide = figure.grid;
  wide.origin = ctag_grid_pixel(&wide, vec2(-REACH, -REACH));
  wide.width += 2 * REACH;
  wide.height += 2 * REACH;
  CtagPatch patch;
  ctag_patch_sample(&patch, luma, &wide);

  gdouble best = 0;
  Vec2 best_steps = {0};
  for (gint row = -REACH_BLOCKS; row <= REACH_BLOCKS; row++) {
    for (gint column = -REACH_BLOCKS; column <= REACH_BLOCKS; column++) {
      if (square(row) + square(column) > square(REACH_BLOCKS + 0.5))
        continue;
      CtagMovingTag faster = *moving;
      faster.velocity.linear =
          vec3_step(moving->velocity.linear,
                    movement_for(moving, &wide, vec2(BLOCK * column, BLOCK * row)), 1 / seconds);
      Template template;
      if (!ctag_figure_draw(&figure, &faster))
        return 0;
      ctag_figure_slice(&figure);
      if (!make_template(&template, &figure))
        continue;
      for (gint i = 0; i < BLOCK * BLOCK; i++) {
        gint x = BLOCK * column + i % BLOCK - BLOCK / 2, y = BLOCK * row + i / BLOCK - BLOCK / 2;
        gdouble correlation =
            (luma->inverted ? 1 : -1) * correlate(&template, &patch, REACH + x, REACH + y);
        if (correlation > best) {
          best = correlation;
          best_steps = vec2(x, y);
        }
      }
    }
  }
  Vec3 movement = movement_for(moving, &wide, best_steps);
  moving->placement.pose.translation = vec3_add(moving->placement.pose.translation, movement);
  ctag_moving_tag_set_velocity(
      moving, &(Velocity){.linear = vec3_step(moving->velocity.linear, movement, 1 / seconds),
                          .spin = moving->velocity.spin});
  return best;
}
