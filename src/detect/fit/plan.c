/* Decides where to look for a tag's edges. */
#include "detect/fit/edges.h"

/* In a dense pass, the stretches of a side that are measured apart: so many for each height of the
 * tag, and at least so many px long. Shorter ones cost more and let less be lost to a finger. */
#define STRETCHES_PER_HEIGHT 6.5
#define MIN_STRETCH 7.0
#define MAX_STRETCHES 6
#define MAX_END_PROBES 3
#define MAX_PROBES_PER_COLUMN (4 * MAX_STRETCHES + CTAG_N_ENDS * MAX_END_PROBES)
G_STATIC_ASSERT(MAX_PROBES_PER_COLUMN <= CTAG_BATCH);
/* The clean width of an end from which it gets all its probes, px. */
#define WIDE_END 16
/* Taps closer than this along a side or an end share most of their noise, px. */
#define ROW_SPACING 1.3
#define END_ROW_SPACING 1.2
#define MAX_ROWS 48
/* Where the print strays from its surface by many times the noise, a few short probes tell all that
 * there is to know: so many rows in so many stretches for each height. Fewer would leave a long
 * side with one probe, and its corners with no slope to go by. */
#define THRIFTY_ROWS 6
#define THRIFTY_STRETCHES_PER_HEIGHT 3.5
/* The stretch of a side that a quick probe averages over, in heights. */
#define QUICK_STRETCH 0.06
/* A probe reaches no further than this share of a column's pitch, or it would find the next edge.
 */
#define MAX_REACH_IN_PITCHES 0.42
/* Ends are less well placed than sides by a rough pose, so quick probes reach this much further. */
#define END_REACH 1.3

/* Room that a probe keeps, in blurs and then px: from the outline, from the end of its side, and
 * from both sides of its end. More room gives cleaner edges, and fewer. */
#define OUTLINE_BLURS 2.2
#define OUTLINE_PX 0.3
#define END_BLURS 1.8
#define END_PX 0.3
#define SIDES_BLURS 2.6
#define SIDES_PX 0.2
/* A sloping end shows in a side's profile over this many blurs. */
#define SLOPE_BLURS 3.5
/* A surface that bends less across a column has no outline near it, radians. */
#define LEAST_BEND 0.05

/* The space at the seam must be this wide for its sides to be probed. The print has 0.5. */
#define LEAST_SEAM_WIDTHS 0.15
/* A side shorter than this is not probed, px. */
#define SHORTEST_SIDE 1.5
/* An end's probes cover at least this share of its width, and a quick one at most this. With less
 * than the last of it clean, it gets one probe. */
#define LEAST_END_SHARE 0.3
#define QUICK_END_SHARE 0.2
#define LEAST_CLEAN_SHARE 0.2
/* The squared cosine between an end's normal and its probe counts as no less than the first, and
 * lengthens the probe's reach as if it were no less than the second. */
#define LEAST_SQUARENESS 0.02
#define LEAST_REACHING_SQUARENESS 0.3
/* A bar cannot blur its end sideways by more than this share of its width. */
#define WIDEST_BLUR 0.3

/* A space this many blurs wide moves its edges half as far as the thinnest would. */
#define CROWDED_BLURS 2.3
/* The share of a column's side that has ink, when its code is unknown. */
#define USUAL_INK 0.8

/* One column's probes, which are listed first and then projected together. */
typedef struct {
  CtagImagePoints points;
  guint8 edge[CTAG_BATCH];
  gdouble length[CTAG_BATCH]; /* on a side in heights, and on an end in widths */
} Stretches;

static void add_stretch(Stretches *stretches, guint column, guint edge, gdouble s, gdouble v,
                        gdouble length)
{
  CtagPlaces *places = &stretches->points.places;
  stretches->edge[places->n] = (guint8)edge;
  stretches->length[places->n] = length;
  /* Sites keep their places in single precision. */
  ctag_places_add(places, column, (gfloat)s, (gfloat)v);
}

/* The new probe, site and constraint, and how the image has their place. */
typedef struct {
  CtagProbe *probe;
  CtagSite *site;
  CtagConstraint *constraint;
  CtagSurfacePoint point;
  CtagImagePoint image;
  gdouble length;
} Entry;

/* FALSE when the place is out of view. */
static gboolean add_entry(const CtagAim *aim, const Stretches *stretches, gsize i, CtagEdges *edges,
                          Entry *entry)
{
  const CtagPlaces *places = &stretches->points.places;
  guint n = edges->constraints.n;
  *entry = (Entry){&edges->probes[n],
                   &edges->sites[n],
                   &edges->constraints.items[n],
                   ctag_places_get(places, i),
                   ctag_image_points_get(&stretches->points, i),
                   stretches->length[i]};
  if (ctag_placement_hides(aim->placement, &entry->point) ||
      !ctag_luma_contains(aim->luma, entry->image.at, 2))
    return FALSE;
  edges->constraints.n++;
  *entry->site = (CtagSite){places->column[i], stretches->edge[i], (gfloat)places->s[i],
                            (gfloat)places->v[i], .predicted = entry->image.at};
  entry->constraint->point = entry->point.point;
  entry->constraint->pixel = vec2(0, 0);
  memset(entry->constraint->bias, 0, sizeof entry->constraint->bias);
  ctag_placement_slides(aim->placement, &entry->point, places->column[i], places->s[i],
                        places->v[i], entry->constraint->by_slide);
  return TRUE;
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
  gdouble clearance; /* px to the outline */
  gdouble bow;       /* how far the lens bends the side's middle outward, px */
  gdouble shift;     /* of the neighbour along the side, in heights */
} Flank;

/* Where the middle of the straight line down a side appears. */
static Vec2 side_middle(const CtagAim *aim, guint column, guint side)
{
  const CtagProjectedColumn *projected = &aim->layout->columns[column];
  Vec2 pixel = projected->corner[side][0];
  ctag_placement_to_pixel(aim->placement, projected->chord_middle[side], &pixel);
  return pixel;
}

static gboolean make_flank(const CtagAim *aim, guint column, guint side, CtagPass pass,
                           Flank *flank)
{
  guint n = aim->placement->surface->n_columns, next = (column + (side ? 1 : n - 1)) % n;
  const CtagProjectedColumn *projected = &aim->layout->columns[column],
                            *other = &aim->layout->columns[next];
  if (ctag_surface_is_wound(aim->placement->surface)) {
    gboolean at_seam = column == (side ? n - 1 : 0);
    *flank = (Flank){column, side, at_seam ? NULL : &aim->placement->surface->columns[next]};
    return TRUE;
  }
  const Vec2 *own = projected->corner[side];
  Vec2 down = vec2_unit(vec2_sub(own[1], own[0])),
       out = normal_toward(down, vec2_sub(own[0], projected->corner[!side][0]));
  *flank = (Flank){column, side, other->in_front ? &aim->placement->surface->columns[next] : NULL};
  for (guint end = 0; end < 2; end++) {
    flank->ink[end] = fabs(vec2_dot(vec2_sub(own[end], projected->corner[!side][end]), out));
    flank->space[end] =
        other->in_front ? vec2_dot(vec2_sub(other->corner[!side][end], own[end]), out) : 0;
  }
  /* Where a print that is too large laps over itself, the sides at the seam are no edges. */
  if (other->visible && column == (side ? n - 1 : 0) && aim->placement->surface->closed &&
      MIN(flank->space[0], flank->space[1]) < LEAST_SEAM_WIDTHS * projected->width)
    return FALSE;
  if (flank->space[0] > 0 && flank->space[1] > 0) {
    flank->next_ink = other->width;
    flank->shift = vec2_dot(vec2_sub(other->corner[!side][0], own[0]), down) / projected->height;
  } else {
    flank->next = NULL;
    flank->space[0] = flank->space[1] = projected->width / 2;
  }

  if (pass == CTAG_PASS_DENSE && aim->placement->camera->distorted)
    flank->bow = vec2_dot(vec2_sub(side_middle(aim, column, side), own[0]), out);

  /* Past the outline lies a background of any brightness, so the probe must end before it. */
  gdouble bend = aim->placement->surface->columns[column].bend;
  gboolean turns_away = !other->in_front || other->facing < projected->facing;
  flank->clearance = CTAG_FAR;
  if (bend < LEAST_BEND || !turns_away)
    return TRUE;
  gdouble angle = MIN(acos(MIN(projected->facing, 1)) + bend / 2, G_PI_2);
  flank->clearance = projected->width / projected->facing / bend * (1 - sin(angle));
  return flank->clearance > OUTLINE_BLURS * aim->look->side_blur + OUTLINE_PX;
}

static gdouble neighbour_ink(const Flank *flank, gdouble v, gdouble length)
{
  const gdouble *ends = flank->next->height[!flank->side];
  gdouble from = v - flank->shift - length / 2, to = from + length, inked = 0;
  for (guint quad = 0; quad < 2; quad++)
    inked += MAX(MIN(to, ends[2 * quad + 1]) - MAX(from, ends[2 * quad]), 0);
  return inked / length;
}

static Vec2 pixel_at(const CtagAim *aim, guint column, gdouble s, gdouble v)
{
  Vec2 pixel = {0};
  ctag_placement_to_pixel(aim->placement, ctag_placement_at(aim->placement, column, s, v).point,
                          &pixel);
  return pixel;
}

/* Along a column that winds round the object, widths and curvature differ from place to place. */
static Flank flank_at(const CtagAim *aim, const Flank *flank, gdouble v, gdouble length, Vec2 at,
                      Vec2 outward)
{
  Flank local = *flank;
  gdouble s = flank->side, sign = 2 * s - 1;
  local.ink[0] = local.ink[1] =
      fabs(vec2_dot(vec2_sub(at, pixel_at(aim, flank->column, 1 - s, v)), outward));
  local.space[0] = local.space[1] =
      fabs(vec2_dot(vec2_sub(pixel_at(aim, flank->column, s + sign / 2, v), at), outward));
  local.next_ink = MAX(4 * local.space[0] - local.ink[0], local.space[0]);
  Vec2 chord = vec2_lerp(pixel_at(aim, flank->column, s, v - length / 2),
                         pixel_at(aim, flank->column, s, v + length / 2), 0.5);
  local.bow = vec2_dot(vec2_sub(at, chord), outward) / square(length);
  return local;
}

static void aim_at_side(const CtagAim *aim, const Flank *flank, CtagPass pass, gdouble reach,
                        const Entry *entry)
{
  guint side = flank->side;
  gdouble v = entry->site->v, length = entry->length;
  CtagImagePoint image = entry->image;
  gdouble sign = side ? 1 : -1;
  Vec2 outward = normal_toward(image.by_v, vec2_scale(image.by_s, sign)),
       span = vec2_scale(image.by_v, length);
  Flank local;
  if (ctag_surface_is_wound(aim->placement->surface)) {
    local = flank_at(aim, flank, v, length, image.at, outward);
    flank = &local;
  }
  gdouble ink = flank->ink[0] + v * (flank->ink[1] - flank->ink[0]),
          space = flank->space[0] + v * (flank->space[1] - flank->space[0]);
  entry->site->per_width = sign / MAX(fabs(vec2_dot(image.by_s, outward)), 1);
  entry->site->clearance = flank->clearance;
  gboolean dense = pass == CTAG_PASS_DENSE;
  *entry->probe =
      (CtagProbe){.at = image.at,
                  .outward = outward,
                  .span = span,
                  .rows = dense ? CLAMP((gint)(vec2_length(span) / ROW_SPACING + 0.5), 2,
                                        aim->thrifty ? THRIFTY_ROWS : MAX_ROWS)
                                : ctag_look_rows(aim->look),
                  .reach = MIN(reach, MAX_REACH_IN_PITCHES * (ink + space)),
                  .ink = ink,
                  .space = space,
                  .next_ink = flank->next_ink,
                  .neighbour = !flank->next                 ? 0
                               : pass == CTAG_PASS_ANY_CODE ? USUAL_INK
                                                            : neighbour_ink(flank, v, length),
                  .blur = aim->look->side_blur};
  /* A straight probe finds a bowed edge's mean, which lies inside the bow. */
  entry->constraint->pixel = vec2_scale(outward, flank->bow * square(length) / 3);
  entry->constraint->normal = outward;
  entry->constraint->bias[CTAG_SIDE_BIAS] = 1;
  entry->constraint->bias[CTAG_CROWDING_BIAS] =
      1 / (1 + square(square(space / (CROWDED_BLURS * aim->look->side_blur))));
}

/* How far from one of its ends a side is clear of that end's blur and slope, in heights. */
static gdouble side_margin(const CtagAim *aim, const Flank *flank, guint end)
{
  const CtagProjectedColumn *projected = &aim->layout->columns[flank->column];
  const CtagSurfaceColumn *column = &aim->placement->surface->columns[flank->column];
  guint side = flank->side;
  Vec2 down = vec2_unit(vec2_sub(projected->corner[side][1], projected->corner[side][0]));
  gdouble shear =
      vec2_dot(vec2_sub(projected->corner[!side][end / 2], projected->corner[side][end / 2]),
               down) /
      projected->height;
  gdouble inward =
      (column->height[!side][end] - column->height[side][end] + shear) * (end % 2 ? -1 : 1);
  return (END_BLURS * aim->look->end_blur + END_PX) / projected->height +
         MAX(inward, 0) * MIN(SLOPE_BLURS * aim->look->side_blur / projected->width, 1);
}

static void list_side(const CtagAim *aim, const Flank *flank, CtagPass pass, Stretches *stretches)
{
  guint side = flank->side;
  const gdouble *ends = aim->placement->surface->columns[flank->column].height[side];
  /* Every code has ink at the first three, and at one of the others. */
  static const gdouble stations[] = {0.075, 0.5, 0.925, 0.29, 0.71};
  if (pass != CTAG_PASS_DENSE) {
    for (guint i = 0; i < G_N_ELEMENTS(stations); i++)
      if (pass == CTAG_PASS_ANY_CODE || i < 3)
        add_stretch(stretches, flank->column,
                    2 * (stations[i] > ends[1] + CTAG_GAP_HEIGHT / 2) + side, side, stations[i],
                    QUICK_STRETCH);
    return;
  }
  gdouble height = aim->layout->columns[flank->column].height,
          stretch = MAX(1 / (aim->thrifty ? THRIFTY_STRETCHES_PER_HEIGHT : STRETCHES_PER_HEIGHT),
                        MIN_STRETCH / height);
  for (guint quad = 0; quad < 2; quad++) {
    gdouble from = ends[2 * quad] + side_margin(aim, flank, 2 * quad),
            to = ends[2 * quad + 1] - side_margin(aim, flank, 2 * quad + 1);
    if ((to - from) * height < SHORTEST_SIDE)
      continue;
    guint count = CLAMP((guint)((to - from) / stretch + 0.5), 1, MAX_STRETCHES);
    for (guint i = 0; i < count; i++)
      add_stretch(stretches, flank->column, 2 * quad + side, side,
                  from + (i + 0.5) * (to - from) / count, (to - from) / count);
  }
}

static void aim_at_end(const CtagAim *aim, CtagPass pass, gdouble reach, const Entry *entry)
{
  guint index = entry->site->column, end = entry->site->edge - CTAG_FIRST_END_EDGE;
  const CtagSurfaceColumn *column = &aim->placement->surface->columns[index];
  gdouble share = entry->length;
  gboolean dense = pass == CTAG_PASS_DENSE;
  gint max_rows = dense ? (aim->thrifty ? THRIFTY_ROWS : MAX_ROWS) / 2 : ctag_look_rows(aim->look);
  CtagImagePoint image = entry->image;
  /* Searching along the column keeps the profile inside the bar, however steep its end. */
  Vec2 outward = vec2_scale(vec2_unit(image.by_v), end % 2 ? 1 : -1);
  Vec2 tangent = vec2_step(image.by_s, image.by_v, column->height[1][end] - column->height[0][end]);
  Vec2 normal = normal_toward(tangent, outward), span = vec2_scale(tangent, share);
  gdouble along2 = MAX(square(vec2_dot(normal, outward)), LEAST_SQUARENESS),
          height = vec2_length(image.by_v);
  gdouble side_blur = MIN(aim->look->side_blur, WIDEST_BLUR * aim->layout->columns[index].width);
  *entry->probe = (CtagProbe){
      .at = image.at,
      .outward = outward,
      .span = span,
      .rows = CLAMP((gint)(vec2_length(span) / END_ROW_SPACING + 0.5), 1, max_rows),
      .reach = (dense ? reach : END_REACH * reach) / sqrt(MAX(along2, LEAST_REACHING_SQUARENESS)),
      .ink =
          fabs(ctag_surface_end_height(column, end ^ 1, entry->site->s) - entry->site->v) * height,
      .space = CTAG_GAP_HEIGHT * height,
      .next_ink = CTAG_FAR,
      .neighbour = end == 1 || end == 2,
      .blur = sqrt(square(aim->look->end_blur) + square(side_blur) * (1 - along2) / along2)};
  entry->site->clearance = aim->layout->columns[index].width / 2;
  CtagConstraint *constraint = entry->constraint;
  /* The probe averages over an arc, whose mean lies a little inside the surface. */
  constraint->point =
      vec3_step(constraint->point, ctag_surface_normal(aim->placement->surface, &entry->point),
                -vec3_length(entry->point.by_s) * column->bend * square(share) / 24);
  constraint->normal = normal;
  constraint->bias[CTAG_SIDE_BIAS] = 1 - along2;
  constraint->bias[CTAG_END_BIAS] = along2;
}

static void list_ends(const CtagAim *aim, guint index, CtagPass pass, Stretches *stretches)
{
  const CtagProjectedColumn *projected = &aim->layout->columns[index];
  /* The share of the width that the sides' blur leaves clean. */
  gdouble clean = 1 - (SIDES_BLURS * aim->look->side_blur + SIDES_PX) / projected->width;
  gboolean dense = pass == CTAG_PASS_DENSE;
  guint count = clean < LEAST_CLEAN_SHARE || pass == CTAG_PASS_SPARSE           ? 1
                : dense && !aim->thrifty && clean * projected->width > WIDE_END ? MAX_END_PROBES
                                                                                : 2;
  gdouble share = MAX(clean, LEAST_END_SHARE) / count;
  for (guint end = 0; end < CTAG_N_ENDS; end++) {
    gboolean in_gap = end == 1 || end == 2;
    if (pass == CTAG_PASS_ANY_CODE && in_gap)
      continue;
    for (guint i = 0; i < count; i++) {
      gdouble s = 0.5 + (i - (count - 1) / 2.0) * share;
      add_stretch(stretches, index, CTAG_FIRST_END_EDGE + end, s,
                  ctag_surface_end_height(&aim->placement->surface->columns[index], end, s),
                  dense ? share : MIN(share / 2, QUICK_END_SHARE));
    }
  }
}

static void plan_column(const CtagAim *aim, guint index, CtagPass pass, gdouble reach,
                        CtagEdges *edges)
{
  Flank flanks[2];
  Stretches stretches;
  stretches.points.places.n = 0;
  for (guint side = 0; side < 2; side++)
    if (make_flank(aim, index, side, pass, &flanks[side]))
      list_side(aim, &flanks[side], pass, &stretches);
  list_ends(aim, index, pass, &stretches);
  if (!ctag_placement_project_all(aim->placement, &stretches.points))
    return;
  for (gsize i = 0; i < stretches.points.places.n; i++) {
    Entry entry;
    if (!add_entry(aim, &stretches, i, edges, &entry))
      continue;
    if (stretches.edge[i] < CTAG_FIRST_END_EDGE)
      aim_at_side(aim, &flanks[stretches.edge[i] % 2], pass, reach, &entry);
    else
      aim_at_end(aim, pass, reach, &entry);
  }
}

void ctag_plan_edges(const CtagAim *aim, CtagPass pass, gdouble reach, CtagEdges *edges)
{
  guint n_columns = aim->placement->surface->n_columns;
  ctag_edges_reserve(edges, n_columns * MAX_PROBES_PER_COLUMN);
  edges->constraints.n = 0;
  for (guint i = 0; i < n_columns; i++)
    if (aim->layout->columns[i].visible)
      plan_column(aim, i, pass, reach, edges);
  edges->pass = pass;
  edges->n_planned = edges->constraints.n;
}
