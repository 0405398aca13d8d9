#include "scene/surface.h"

#include "tag/pattern.h"

/* A cone stops at this share of the way to its apex. */
#define APEX_SHARE 0.9
/* The shortest step of the march toward an uneven surface, in radii: a ray that clips less than
 * this of a bulge may pass through it. */
#define MIN_MARCH_STEP 0.02
#define ROOT_REFINEMENTS 6
#define ROOT_TOLERANCE 2e-5 /* mm */
/* Below this a cone's apex is too far away to compute with. */
#define LEAST_CURLING_TAPER 1e-7
#define FRAME_ROUNDS 12
#define TURN (2 * G_PI)

/* The section's radius over the mean radius in a unit direction, and its derivative by the angle.
 * Raising the direction to a complex power multiplies its angle, and is quicker than a cosine. */
static Vec2 section(const CtagSceneSurface *surface, Vec2 direction)
{
  const CtagSceneTag *tag = surface->tag;
  Vec2 power = vec2_scale(surface->lobe_phase, tag->lobes ? tag->lobe_depth : 0);
  for (guint i = 0; i < tag->lobes; i++)
    power = vec2(power.x * direction.x - power.y * direction.y,
                 power.x * direction.y + power.y * direction.x);
  return vec2(1 + power.x, -power.y * tag->lobes);
}

/* Sizes a lobed section so that it keeps its girth. */
static void measure_girth(CtagSceneSurface *surface)
{
  gdouble step = TURN / CTAG_GIRTH_STEPS, *at = surface->girth_at;
  at[0] = 0;
  for (guint i = 0; i < CTAG_GIRTH_STEPS; i++) {
    gdouble angle = (i + 0.5) * step;
    at[i + 1] = at[i] + step * vec2_length(section(surface, vec2(cos(angle), sin(angle))));
  }
  surface->radius = surface->girth / at[CTAG_GIRTH_STEPS];
  for (guint i = 0; i <= CTAG_GIRTH_STEPS; i++)
    at[i] *= surface->radius;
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

/* Paper cannot stretch. Cut open and laid flat, a cone is a fan about its apex, and a straight
 * strip lies straight on that fan. */
Vec2 ctag_scene_surface_to_print(const CtagSceneSurface *surface, Vec2 unrolled)
{
  Vec2 flat = vec2_sub(unrolled, surface->print_centre);
  if (surface->curl != 0) {
    gdouble apex = 1 / surface->curl, angle = flat.x * surface->curl;
    flat = vec2((apex + flat.y) * sin(angle), (apex + flat.y) * cos(angle) - apex);
  }
  return vec2(vec2_dot(flat, surface->print_across) + CTAG_COLUMN_PITCH * surface->tag->columns / 2,
              vec2_dot(flat, surface->print_down) + 0.5);
}

static Vec2 from_print(const CtagSceneSurface *surface, Vec2 place)
{
  Vec2 across = surface->print_across, down = surface->print_down;
  gdouble u = place.x - CTAG_COLUMN_PITCH * surface->tag->columns / 2, v = place.y - 0.5;
  Vec2 flat =
      vec2_step(vec2_scale(across, u / vec2_dot(across, across)), down, v / vec2_dot(down, down));
  if (surface->curl != 0) {
    Vec2 fan = vec2(flat.x * surface->curl, 1 + flat.y * surface->curl);
    flat = vec2(atan2(fan.x, fan.y) / surface->curl, (vec2_length(fan) - 1) / surface->curl);
  }
  return vec2_add(surface->print_centre, flat);
}

/* Slides the print round until column 0's left edge crosses z = 0 on +x. */
static void start_print_at_x(CtagSceneSurface *surface)
{
  for (guint i = 0; i < FRAME_ROUNDS; i++)
    surface->print_centre.x +=
        ctag_scene_surface_to_print(surface, vec2(0, 0)).x / surface->print_across.x;
}

static void lay_print(CtagSceneSurface *surface)
{
  const CtagSceneTag *tag = surface->tag;
  gdouble width = ctag_scene_tag_print_length(tag);
  gdouble height = tag->height * tag->print_scale * (1 + tag->print.stretch);
  gdouble c = cos(tag->skew), s = sin(tag->skew);
  gdouble per_ink_width = 1 / ctag_scene_tag_ink_width(tag);
  surface->print_centre = vec2(tag->flat ? 0 : width / (2 * c), 0);
  surface->print_across = vec2_scale(vec2(c, s), per_ink_width);
  surface->print_down = vec2_scale(vec2(s, -c), 1 / height);
  surface->ink_spread = vec2_scale(vec2(per_ink_width, 1 / height), tag->print.ink_spread);
  surface->paper_end = ((height * fabs(c) + width * fabs(s)) / 2 + tag->margin) / surface->slant;
  surface->paper_reach = (width * fabs(c) + height * fabs(s)) / 2 + tag->margin;
  surface->curl = 0;
  if (tag->print.straight && !tag->flat && fabs(tag->taper) > LEAST_CURLING_TAPER) {
    surface->curl = tag->taper / (surface->slant * surface->radius);
    start_print_at_x(surface);
    gdouble swell = MIN(fabs(surface->curl) * surface->paper_end, APEX_SHARE);
    surface->paper_end += square(surface->paper_reach * surface->curl) / (2 * fabs(surface->curl));
    surface->paper_reach /= 1 - swell;
  }
  ctag_relief_init(&surface->relief, tag,
                   angle_from_girth(surface, MIN(width / c, surface->girth)));
}

void ctag_scene_surface_init(CtagSceneSurface *surface, const CtagSceneTag *tag)
{
  surface->tag = tag;
  surface->eye = ctag_rigid_invert(&tag->pose).translation;
  surface->radius = ctag_scene_tag_ink_radius(tag);
  surface->girth = TURN * surface->radius;
  surface->slant = tag->flat ? 1 : hypot(1, tag->taper);
  surface->lobe_phase = vec2(cos(tag->lobe_angle * tag->lobes), -sin(tag->lobe_angle * tag->lobes));
  if (tag->lobes)
    measure_girth(surface);
  lay_print(surface);
  surface->object_end = surface->paper_end + (tag->flat ? 0 : tag->body_length);
  if (tag->flat) {
    surface->half_width = surface->paper_reach;
    return;
  }
  if (tag->taper != 0)
    surface->object_end = MIN(surface->object_end, APEX_SHARE * surface->radius / fabs(tag->taper));
  surface->half_width =
      (surface->radius + fabs(tag->taper) * surface->object_end) * (1 + fabs(tag->lobe_depth)) +
      surface->relief.highest;
}

static Vec3 point_on(CtagRay ray, gdouble range)
{
  return vec3_step(ray.eye, ray.direction, range);
}

static CtagHit trace_flat(const CtagSceneSurface *surface, CtagRay ray)
{
  gdouble range = -ray.eye.x / ray.direction.x;
  Vec3 point = point_on(ray, range);
  if (!(range > 0 && fabs(point.y) <= surface->half_width && fabs(point.z) <= surface->object_end))
    return (CtagHit){CTAG_HIT_NOTHING};
  gboolean front = ray.direction.x < 0;
  return (CtagHit){front ? CTAG_HIT_PAPER : CTAG_HIT_END, range, vec2(point.y, point.z),
                   vec3(front ? 1 : -1, 0, 0)};
}

static gboolean is_round(const CtagSceneSurface *surface)
{
  return !surface->tag->lobes && !surface->relief.n_bumps;
}

/* The side wall's distance from the axis, in a unit direction. */
static inline gdouble wall_at(const CtagSceneSurface *surface, Vec2 direction, gdouble z)
{
  return (surface->radius + surface->tag->taper * z) * section(surface, direction).x +
         (surface->relief.n_bumps ? ctag_relief_height(&surface->relief, direction, z) : 0);
}

/* How far the ray's point at `range` lies outside the side wall, along the radius. */
static inline gdouble clearance(const CtagSceneSurface *surface, CtagRay ray, gdouble range)
{
  Vec3 p = point_on(ray, range);
  gdouble from_axis = vec2_length(vec2(p.x, p.y)) + 1e-150;
  return from_axis - wall_at(surface, vec2_scale(vec2(p.x, p.y), 1 / from_axis), p.z);
}

/* Narrows the span of ranges to the inside of the round hull that holds the object. */
static gboolean clip_to_hull(const CtagSceneSurface *surface, CtagRay ray, gdouble *near,
                             gdouble *far)
{
  Vec3 eye = ray.eye, way = ray.direction;
  gdouble grow = 1 + fabs(surface->tag->lobe_depth);
  gdouble wall = grow * (surface->radius + surface->tag->taper * eye.z) + surface->relief.highest;
  gdouble wall_rate = grow * surface->tag->taper * way.z;
  gdouble a = way.x * way.x + way.y * way.y - wall_rate * wall_rate;
  gdouble b = eye.x * way.x + eye.y * way.y - wall * wall_rate;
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

/* Moves `near`, which is outside an uneven wall, on to the wall; FALSE if `far` comes first. */
static gboolean march(const CtagSceneSurface *surface, CtagRay ray, gdouble *near, gdouble far)
{
  const CtagSceneTag *tag = surface->tag;
  Vec3 way = ray.direction;
  gdouble speed = vec2_length(vec2(way.x, way.y)) + fabs(tag->taper * way.z) + 1e-9;
  gdouble steepest =
      vec2_length(vec2(1, tag->lobes * fabs(tag->lobe_depth) + surface->relief.steepest));
  gdouble a = *near, at_a = clearance(surface, ray, a), b = a, at_b = at_a;
  while (at_b > 0) {
    if (b >= far)
      return FALSE;
    a = b;
    at_a = at_b;
    b = MIN(far, a + MAX(at_a / steepest, MIN_MARCH_STEP * surface->radius) / speed);
    at_b = clearance(surface, ray, b);
  }
  gdouble outside = a, inside = b;
  for (guint i = 0; i < ROOT_REFINEMENTS && fabs(at_b) > ROOT_TOLERANCE && at_b != at_a; i++) {
    gdouble next = b - at_b * (b - a) / (at_b - at_a);
    a = b;
    at_a = at_b;
    b = CLAMP(next, outside, inside);
    at_b = clearance(surface, ray, b);
  }
  *near = b;
  return TRUE;
}

/* The rise of the wall per radian round the axis, and per unit of z. */
static Vec2 wall_slopes(const CtagSceneSurface *surface, Vec2 direction, gdouble z)
{
  if (is_round(surface))
    return vec2(0, surface->tag->taper);
  Vec2 size = section(surface, direction);
  Vec2 slopes =
      vec2((surface->radius + surface->tag->taper * z) * size.y, surface->tag->taper * size.x);
  const CtagRelief *relief = &surface->relief;
  const gdouble step = 1e-5;
  gdouble here = ctag_relief_height(relief, direction, z);
  if (here == 0)
    return slopes;
  Vec2 beside =
      vec2(ctag_relief_height(relief, vec2_step(direction, vec2_perp(direction), -step), z),
           ctag_relief_height(relief, direction, z + step));
  return vec2_step(slopes, vec2_sub(beside, vec2(here, here)), 1 / step);
}

static gboolean is_paper(const CtagSceneSurface *surface, gdouble round, gdouble z)
{
  return fabs(z) <= surface->paper_end &&
         (surface->paper_reach >= surface->girth / 2 ||
          fabs(remainder(round - surface->print_centre.x, surface->girth)) <= surface->paper_reach);
}

static CtagHit hit_on_wall(const CtagSceneSurface *surface, CtagRay ray, gdouble range)
{
  Vec3 p = point_on(ray, range);
  gdouble angle = atan2(p.y, p.x), from_axis = vec2_length(vec2(p.x, p.y));
  gdouble round = girth_from_angle(surface, angle < 0 ? angle + TURN : angle);
  Vec2 out = vec2(p.x / from_axis, p.y / from_axis), slopes = wall_slopes(surface, out, p.z);
  Vec2 level = vec2_step(out, vec2_perp(out), slopes.x / from_axis);
  return (CtagHit){is_paper(surface, round, p.z) ? CTAG_HIT_PAPER : CTAG_HIT_BODY, range,
                   vec2(round, p.z * surface->slant), vec3_unit(vec3(level.x, level.y, -slopes.y))};
}

static CtagHit trace_solid(const CtagSceneSurface *surface, CtagRay ray)
{
  gdouble per_z = 1 / (ray.direction.z != 0 ? ray.direction.z : 1e-30);
  gdouble end = copysign(surface->object_end, per_z), at_end = (-end - ray.eye.z) * per_z;
  gdouble near = MAX(at_end, 0), far = (end - ray.eye.z) * per_z;
  if (!clip_to_hull(surface, ray, &near, &far))
    return (CtagHit){CTAG_HIT_NOTHING};
  if (near == at_end && clearance(surface, ray, near) <= 0)
    return (CtagHit){CTAG_HIT_END, near, vec2(0, 0), vec3(0, 0, per_z > 0 ? -1 : 1)};
  if (near == 0 || (!is_round(surface) && !march(surface, ray, &near, far)))
    return (CtagHit){CTAG_HIT_NOTHING};
  return hit_on_wall(surface, ray, near);
}

/* An object with a mirrored print is the mirror image of one with a true print, in y = 0. */
static Vec3 reflect(const CtagSceneSurface *surface, Vec3 v)
{
  return vec3(v.x, surface->tag->print.mirrored ? -v.y : v.y, v.z);
}

CtagHit ctag_scene_surface_trace(const CtagSceneSurface *surface, CtagRay ray)
{
  ray = (CtagRay){reflect(surface, ray.eye), reflect(surface, ray.direction)};
  CtagHit hit = surface->tag->flat ? trace_flat(surface, ray) : trace_solid(surface, ray);
  hit.normal = reflect(surface, hit.normal);
  return hit;
}

Vec3 ctag_scene_surface_corner(const CtagSceneSurface *surface, guint column, guint corner)
{
  const CtagSceneTag *tag = surface->tag;
  Vec2 at = from_print(surface, vec2(CTAG_COLUMN_PITCH * column + ctag_corner_side(corner),
                                     ctag_corner_height(tag->codes[column], corner)));
  if (tag->flat)
    return reflect(surface, vec3(0, at.x, at.y));
  gdouble angle = angle_from_girth(surface, at.x), z = at.y / surface->slant;
  Vec2 direction = vec2(cos(angle), sin(angle));
  gdouble from_axis = wall_at(surface, direction, z);
  return reflect(surface, vec3(from_axis * direction.x, from_axis * direction.y, z));
}
