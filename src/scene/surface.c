#include "scene/surface.h"

#include "tag/pattern.h"

/* A cone stops at this share of the way to its apex. */
#define APEX_SHARE 0.9
/* The shortest step of the march toward a lobed surface, in radii: a ray that clips less than
 * this of a bulge may pass through it. */
#define MIN_MARCH_STEP 0.02
#define ROOT_REFINEMENTS 3
#define TURN (2 * G_PI)

/* The section's radius over the mean radius in a unit direction, and its derivative by the angle.
 * Raising the direction to a complex power multiplies its angle, and is quicker than a cosine. */
static Vec2 bulge(const CtagSceneTag *tag, Vec2 direction)
{
  Vec2 power = vec2(tag->lobes ? tag->lobe_depth : 0, 0);
  for (guint i = 0; i < tag->lobes; i++)
    power = vec2(power.x * direction.x - power.y * direction.y,
                 power.x * direction.y + power.y * direction.x);
  return vec2(1 + power.x, -power.y * tag->lobes);
}

/* Sizes a lobed section so that the print still wraps it once. */
static void measure_girth(CtagSceneSurface *surface)
{
  gdouble step = TURN / CTAG_GIRTH_STEPS, *at = surface->girth_at;
  at[0] = 0;
  for (guint i = 0; i < CTAG_GIRTH_STEPS; i++) {
    gdouble angle = (i + 0.5) * step;
    at[i + 1] = at[i] + step * vec2_length(bulge(surface->tag, vec2(cos(angle), sin(angle))));
  }
  surface->radius = surface->girth / at[CTAG_GIRTH_STEPS];
  for (guint i = 0; i <= CTAG_GIRTH_STEPS; i++)
    at[i] *= surface->radius;
}

void ctag_scene_surface_init(CtagSceneSurface *surface, const CtagSceneTag *tag)
{
  surface->tag = tag;
  surface->eye = ctag_rigid_invert(&tag->pose).translation;
  surface->girth = G_PI * tag->diameter;
  surface->radius = tag->diameter / 2;
  surface->slant = tag->flat ? 1 : hypot(1, tag->taper);
  if (tag->lobes)
    measure_girth(surface);

  gdouble width = surface->girth * tag->print_scale, height = tag->height * tag->print_scale;
  gdouble c = cos(tag->skew), s = sin(tag->skew);
  surface->print_across = vec2_scale(vec2(c, s), CTAG_COLUMN_PITCH * tag->columns / width);
  surface->print_down = vec2_scale(vec2(s, -c), 1 / height);
  surface->paper_end = ((height * fabs(c) + width * fabs(s)) / 2 + tag->margin) / surface->slant;
  surface->object_end = surface->paper_end + (tag->flat ? 0 : tag->body_length);
  if (tag->flat) {
    surface->half_width = (width * fabs(c) + height * fabs(s)) / 2 + tag->margin;
    return;
  }
  if (tag->taper != 0)
    surface->object_end = MIN(surface->object_end, APEX_SHARE * surface->radius / fabs(tag->taper));
  surface->half_width =
      (surface->radius + fabs(tag->taper) * surface->object_end) * (1 + fabs(tag->lobe_depth));
}

static gdouble girth_from_angle(const CtagSceneSurface *surface, gdouble angle)
{
  if (!surface->tag->lobes)
    return angle * surface->radius;
  gdouble place = angle / TURN * CTAG_GIRTH_STEPS;
  guint i = MIN((guint)place, CTAG_GIRTH_STEPS - 1);
  return surface->girth_at[i] + (place - i) * (surface->girth_at[i + 1] - surface->girth_at[i]);
}

static gdouble angle_from_girth(const CtagSceneSurface *surface, gdouble distance)
{
  distance -= surface->girth * floor(distance / surface->girth);
  if (!surface->tag->lobes)
    return distance / surface->radius;
  const gdouble *at = surface->girth_at;
  guint i = 0;
  for (guint step = CTAG_GIRTH_STEPS / 2; step > 0; step /= 2)
    if (at[i + step] <= distance)
      i += step;
  return (i + (distance - at[i]) / (at[i + 1] - at[i])) * TURN / CTAG_GIRTH_STEPS;
}

static CtagHit trace_flat(const CtagSceneSurface *surface, Vec3 ray)
{
  gdouble range = -surface->eye.x / ray.x;
  Vec3 point = vec3_step(surface->eye, ray, range);
  if (!(range > 0 && fabs(point.y) <= surface->half_width && fabs(point.z) <= surface->object_end))
    return (CtagHit){CTAG_HIT_NOTHING};
  gboolean front = ray.x < 0;
  return (CtagHit){front ? CTAG_HIT_PAPER : CTAG_HIT_END, range, vec2(point.y, point.z),
                   vec3(front ? 1 : -1, 0, 0)};
}

/* How far the ray's point at `range` lies outside the side wall, along the radius. */
static gdouble clearance(const CtagSceneSurface *surface, Vec3 ray, gdouble range)
{
  const CtagSceneTag *tag = surface->tag;
  Vec3 p = vec3_step(surface->eye, ray, range);
  gdouble wall = surface->radius + tag->taper * p.z, from_axis = vec2_length(vec2(p.x, p.y));
  return from_axis - wall * bulge(tag, vec2_unit(vec2(p.x, p.y))).x;
}

/* Narrows the span of ranges to the inside of the round hull that holds the object. */
static gboolean clip_to_hull(const CtagSceneSurface *surface, Vec3 ray, gdouble *near, gdouble *far)
{
  Vec3 eye = surface->eye;
  gdouble grow = 1 + fabs(surface->tag->lobe_depth);
  gdouble wall = grow * (surface->radius + surface->tag->taper * eye.z);
  gdouble wall_rate = grow * surface->tag->taper * ray.z;
  gdouble a = ray.x * ray.x + ray.y * ray.y - wall_rate * wall_rate;
  gdouble b = eye.x * ray.x + eye.y * ray.y - wall * wall_rate;
  gdouble c = eye.x * eye.x + eye.y * eye.y - wall * wall;
  gdouble discriminant = b * b - a * c;
  if (a == 0)
    return c < 0;
  if (discriminant < 0)
    return FALSE;
  gdouble root = sqrt(discriminant), in = (-b - root) / a, out = (-b + root) / a;
  /* A ray steeper than a cone's wall crosses it only once on this side of the apex. */
  if (a > 0 || wall_rate > 0)
    *near = MAX(*near, in);
  if (a > 0 || wall_rate < 0)
    *far = MIN(*far, out);
  return *near < *far;
}

/* Moves `near`, which is outside a lobed wall, on to the wall; FALSE if `far` comes first. */
static gboolean march(const CtagSceneSurface *surface, Vec3 ray, gdouble *near, gdouble far)
{
  const CtagSceneTag *tag = surface->tag;
  gdouble speed = vec2_length(vec2(ray.x, ray.y)) + fabs(tag->taper * ray.z) + 1e-9;
  gdouble steepest = vec2_length(vec2(1, tag->lobes * tag->lobe_depth));
  gdouble a = *near, at_a = clearance(surface, ray, a), b = a, at_b = at_a;
  while (at_b > 0) {
    if (b >= far)
      return FALSE;
    a = b;
    at_a = at_b;
    b = MIN(far, a + MAX(at_a / steepest, MIN_MARCH_STEP * surface->radius) / speed);
    at_b = clearance(surface, ray, b);
  }
  for (guint i = 0; i < ROOT_REFINEMENTS && fabs(at_b - at_a) > 1e-9; i++) {
    gdouble next = b - at_b * (b - a) / (at_b - at_a);
    a = b;
    at_a = at_b;
    b = next;
    at_b = clearance(surface, ray, b);
  }
  *near = b;
  return TRUE;
}

static CtagHit hit_on_wall(const CtagSceneSurface *surface, Vec3 ray, gdouble range)
{
  const CtagSceneTag *tag = surface->tag;
  Vec3 p = vec3_step(surface->eye, ray, range);
  gdouble angle = atan2(p.y, p.x);
  if (angle < 0)
    angle += TURN;
  Vec2 section = tag->lobes ? bulge(tag, vec2_unit(vec2(p.x, p.y))) : vec2(1, 0);
  gdouble size = section.x, lean = section.y / size;
  gdouble from_axis = (surface->radius + tag->taper * p.z) * size;
  Vec3 normal = vec3(p.x + lean * p.y, p.y - lean * p.x, -tag->taper * size * from_axis);
  return (CtagHit){fabs(p.z) <= surface->paper_end ? CTAG_HIT_PAPER : CTAG_HIT_BODY, range,
                   vec2(girth_from_angle(surface, angle), p.z * surface->slant), vec3_unit(normal)};
}

CtagHit ctag_scene_surface_trace(const CtagSceneSurface *surface, Vec3 ray)
{
  if (surface->tag->flat)
    return trace_flat(surface, ray);
  gdouble per_z = 1 / (ray.z != 0 ? ray.z : 1e-30), end = copysign(surface->object_end, per_z);
  gdouble at_end = (-end - surface->eye.z) * per_z;
  gdouble near = MAX(at_end, 0), far = (end - surface->eye.z) * per_z;
  if (!clip_to_hull(surface, ray, &near, &far))
    return (CtagHit){CTAG_HIT_NOTHING};
  if (near == at_end && clearance(surface, ray, near) <= 0)
    return (CtagHit){CTAG_HIT_END, near, vec2(0, 0), vec3(0, 0, per_z > 0 ? -1 : 1)};
  if (near == 0 || (surface->tag->lobes && !march(surface, ray, &near, far)))
    return (CtagHit){CTAG_HIT_NOTHING};
  return hit_on_wall(surface, ray, near);
}

/* Where the print's centre lies on the unrolled surface. */
static Vec2 print_centre(const CtagSceneSurface *surface)
{
  return vec2(surface->tag->flat ? 0 : surface->girth * surface->tag->print_scale / 2, 0);
}

static gdouble print_width(const CtagSceneSurface *surface)
{
  return CTAG_COLUMN_PITCH * surface->tag->columns;
}

Vec3 ctag_scene_surface_corner(const CtagSceneSurface *surface, guint column, guint corner)
{
  const CtagSceneTag *tag = surface->tag;
  Vec2 across = surface->print_across, down = surface->print_down;
  gdouble u = CTAG_COLUMN_PITCH * column + ctag_corner_side(corner) - print_width(surface) / 2;
  gdouble v = ctag_corner_height(tag->codes[column], corner) - 0.5;
  Vec2 at = vec2_step(print_centre(surface), across, u / vec2_dot(across, across));
  at = vec2_step(at, down, v / vec2_dot(down, down));
  if (tag->flat)
    return vec3(0, at.x, at.y);
  gdouble angle = angle_from_girth(surface, at.x), z = at.y / surface->slant;
  Vec2 direction = vec2(cos(angle), sin(angle));
  gdouble from_axis = (surface->radius + tag->taper * z) * bulge(tag, direction).x;
  return vec3(from_axis * direction.x, from_axis * direction.y, z);
}

/* Ink widths into the print at which its own beginning, come round again, covers it. */
static gdouble covered_from(const CtagSceneSurface *surface)
{
  return surface->tag->flat ? G_MAXDOUBLE : surface->girth * surface->print_across.x;
}

gboolean ctag_scene_surface_column_is_tucked(const CtagSceneSurface *surface, guint column)
{
  return CTAG_COLUMN_PITCH * column + 1 > covered_from(surface);
}

/* A quadrilateral gains at most one vertex from each of four cuts. */
typedef struct {
  Vec2 vertex[8];
  guint n;
} Polygon;

/* Keeps the part where normal . p <= limit. */
static void cut(Polygon *polygon, Vec2 normal, gdouble limit)
{
  gdouble beyond[G_N_ELEMENTS(polygon->vertex)];
  guint n_beyond = 0;
  for (guint i = 0; i < polygon->n; i++) {
    beyond[i] = vec2_dot(normal, polygon->vertex[i]) - limit;
    n_beyond += beyond[i] > 0;
  }
  if (n_beyond == polygon->n)
    polygon->n = 0;
  if (n_beyond == 0 || polygon->n == 0)
    return;
  Polygon whole = *polygon;
  polygon->n = 0;
  for (guint i = 0, last = whole.n - 1; i < whole.n; last = i++) {
    if ((beyond[i] > 0) != (beyond[last] > 0) && polygon->n < G_N_ELEMENTS(whole.vertex))
      polygon->vertex[polygon->n++] =
          vec2_lerp(whole.vertex[last], whole.vertex[i], beyond[last] / (beyond[last] - beyond[i]));
    if (beyond[i] <= 0 && polygon->n < G_N_ELEMENTS(whole.vertex))
      polygon->vertex[polygon->n++] = whole.vertex[i];
  }
}

static gdouble twice_area(const Polygon *polygon)
{
  gdouble sum = 0;
  for (guint i = 2; i < polygon->n; i++)
    sum += vec2_cross(vec2_sub(polygon->vertex[i - 1], polygon->vertex[0]),
                      vec2_sub(polygon->vertex[i], polygon->vertex[0]));
  return sum;
}

/* A patch in the print's own units, with its bounds. */
typedef struct {
  Vec2 vertex[4];
  Vec2 low, high;
  gdouble twice_area;
} Patch;

/* The ink is the column's rectangle less its gap. `lap` is added to the patch. */
static gdouble ink_in_column(const CtagSceneSurface *surface, const Patch *patch, Vec2 lap,
                             guint column)
{
  gdouble left = CTAG_COLUMN_PITCH * column - lap.x, top = -lap.y;
  gdouble right = MIN(left + 1, covered_from(surface) - lap.x);
  if (patch->low.x >= right || patch->high.y <= top || patch->low.y >= top + 1)
    return 0;
  guint code = surface->tag->codes[column];
  gdouble centre = top + ctag_gap_centre[ctag_code_left(code)];
  gdouble slope = top + ctag_gap_centre[ctag_code_right(code)] - centre;
  gboolean at_side = patch->low.x < left || patch->high.x > right;
  gboolean at_end = patch->low.y < top || patch->high.y > top + 1;
  gboolean at_gap = patch->high.y > centre + MIN(slope, 0) - CTAG_GAP_HEIGHT / 2 &&
                    patch->low.y < centre + MAX(slope, 0) + CTAG_GAP_HEIGHT / 2;
  if (!at_side && !at_end && !at_gap)
    return patch->twice_area;

  Polygon inked;
  inked.n = 4;
  memcpy(inked.vertex, patch->vertex, sizeof patch->vertex);
  if (patch->low.x < left)
    cut(&inked, vec2(-1, 0), -left);
  if (patch->high.x > right)
    cut(&inked, vec2(1, 0), right);
  if (at_end) {
    cut(&inked, vec2(0, -1), -top);
    cut(&inked, vec2(0, 1), top + 1);
  }
  gdouble rectangle = twice_area(&inked);
  if (!at_gap)
    return rectangle;
  cut(&inked, vec2(slope, -1), slope * left - centre + CTAG_GAP_HEIGHT / 2);
  cut(&inked, vec2(-slope, 1), centre - slope * left + CTAG_GAP_HEIGHT / 2);
  return rectangle - twice_area(&inked);
}

gdouble ctag_scene_surface_ink(const CtagSceneSurface *surface, const Vec2 unrolled[4])
{
  Patch patch;
  gdouble width = print_width(surface), ink = 0;
  for (guint i = 0; i < 4; i++) {
    Vec2 offset = vec2_sub(unrolled[i], print_centre(surface));
    Vec2 p = patch.vertex[i] = vec2(vec2_dot(offset, surface->print_across) + width / 2,
                                    vec2_dot(offset, surface->print_down) + 0.5);
    patch.low = i ? vec2(MIN(patch.low.x, p.x), MIN(patch.low.y, p.y)) : p;
    patch.high = i ? vec2(MAX(patch.high.x, p.x), MAX(patch.high.y, p.y)) : p;
  }
  patch.twice_area = vec2_cross(vec2_sub(patch.vertex[2], patch.vertex[0]),
                                vec2_sub(patch.vertex[3], patch.vertex[1]));
  Vec2 lap = vec2_scale(vec2(surface->print_across.x, surface->print_down.x), surface->girth);
  gint laps = surface->tag->flat ? 0 : 1;
  for (gint k = -laps; k <= laps; k++) {
    gdouble from = patch.low.x + k * lap.x, to = patch.high.x + k * lap.x;
    if (to <= 0 || from >= width)
      continue;
    for (guint column = (guint)(MAX(from, 0) * (1 / CTAG_COLUMN_PITCH));
         column < surface->tag->columns && CTAG_COLUMN_PITCH * column < to; column++)
      ink += ink_in_column(surface, &patch, vec2_scale(lap, k), column);
  }
  return ink != 0 && patch.twice_area != 0 ? CLAMP(ink / patch.twice_area, 0, 1) : 0;
}

gboolean ctag_scene_surface_finger(const CtagSceneSurface *surface, const CtagCamera *camera,
                                   CtagFinger *finger)
{
  const CtagSceneTag *tag = surface->tag;
  if (tag->finger_width <= 0)
    return FALSE;
  gdouble radius = tag->finger_width * tag->height / 2;
  gdouble half = tag->flat ? surface->half_width : surface->radius;
  Vec3 front = tag->flat ? vec3(1, 0, 0) : vec3_unit(vec3(surface->eye.x, surface->eye.y, 0));
  Vec3 inward = vec3_scale(vec3(-front.y, front.x, 0), copysign(1, tag->finger_reach));
  Vec3 middle = vec3_step(vec3(0, 0, (0.5 - tag->finger_level) * tag->height), front,
                          tag->flat ? 0 : surface->radius);
  Vec3 tip = vec3_step(middle, inward, (2 * fabs(tag->finger_reach) - 1) * half - radius);
  Vec2 side;
  if (!ctag_scene_tag_project(tag, camera, tip, &finger->tip) ||
      !ctag_scene_tag_project(tag, camera, vec3_step(tip, inward, -radius), &side) ||
      !ctag_scene_tag_project(tag, camera, vec3_step(middle, inward, -half - 4 * radius),
                              &finger->knuckle))
    return FALSE;
  finger->radius = vec2_distance(side, finger->tip);
  return TRUE;
}

gdouble ctag_finger_distance(const CtagFinger *finger, Vec2 pixel)
{
  Vec2 bone = vec2_sub(finger->tip, finger->knuckle);
  gdouble along = vec2_dot(vec2_sub(pixel, finger->knuckle), bone) / (vec2_dot(bone, bone) + 1e-9);
  return vec2_distance(pixel, vec2_step(finger->knuckle, bone, CLAMP(along, 0, 1))) -
         finger->radius;
}
