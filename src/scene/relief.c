#include "scene/relief.h"

#include "scene/chance.h"
#include "tag/pattern.h"

/* The greatest slope of (1 - x^2)^3. */
#define PROFILE_SLOPE 1.72

static void add_bump(CtagRelief *relief, gdouble angle, CtagBump bump)
{
  if (bump.height <= 0)
    return;
  bump.direction = vec2(cos(angle), sin(angle));
  relief->bumps[relief->n_bumps++] = bump;
}

/* Bumps of one kind do not meet, so only the kinds add up. */
static void allow_for(CtagRelief *relief, gdouble height, gdouble narrowest)
{
  relief->highest += height;
  relief->steepest += PROFILE_SLOPE * height / narrowest;
}

static void add_wrinkles(CtagRelief *relief, const CtagSceneTag *tag, guint64 *state)
{
  gdouble sector = 2 * G_PI / CTAG_N_WRINKLES, first = chance_between(state, 0, sector);
  gdouble width = sector * relief->radius / 5, half_length = tag->height / 3;
  for (guint i = 0; i < CTAG_N_WRINKLES; i++) {
    CtagBump bump = {.behind = width, .ahead = width, .half_length = half_length};
    bump.z = tag->height * chance_between(state, -0.4, 0.4);
    bump.slant = chance_between(state, -1.5, 1.5) * width / half_length;
    bump.height = tag->print.wrinkles * chance_between(state, 0.5, 1);
    add_bump(relief, first + i * sector, bump);
  }
  allow_for(relief, tag->print.wrinkles, width);
}

static void add_bulge(CtagRelief *relief, const CtagSceneTag *tag, guint64 *state)
{
  gdouble angle = chance_between(state, 0, 2 * G_PI), width = 0.9 * relief->radius;
  gdouble z = tag->height * chance_between(state, -0.3, 0.3);
  add_bump(relief, angle, (CtagBump){.z = z, 0, width, width, tag->height / 2, tag->print.bulge});
  allow_for(relief, tag->print.bulge, width);
}

/* The end rises over the last two columns, most at the top, and drops back before the next ink. */
static void add_seam(CtagRelief *relief, const CtagSceneTag *tag, gdouble angle)
{
  gdouble drop = (CTAG_COLUMN_PITCH - 1) * ctag_scene_tag_ink_width(tag);
  gdouble z = tag->height / 3, slant = -tan(tag->skew);
  add_bump(relief, angle + (slant * z - drop) / relief->radius,
           (CtagBump){
               .z = z, slant, 0.9 * relief->radius, drop, 1.5 * tag->height, tag->print.seam_lift});
  allow_for(relief, tag->print.seam_lift, drop);
}

void ctag_relief_init(CtagRelief *relief, const CtagSceneTag *tag, gdouble seam_angle)
{
  *relief = (CtagRelief){.radius = ctag_scene_tag_ink_radius(tag)};
  if (tag->flat)
    return;
  guint64 state = tag->print.seed;
  add_wrinkles(relief, tag, &state);
  add_bulge(relief, tag, &state);
  add_seam(relief, tag, seam_angle);
}

gdouble ctag_relief_height(const CtagRelief *relief, Vec2 direction, gdouble z)
{
  gdouble sum = 0;
  for (guint i = 0; i < relief->n_bumps; i++) {
    const CtagBump *bump = &relief->bumps[i];
    gdouble cosine = vec2_dot(bump->direction, direction), along = z - bump->z;
    if (cosine <= -0.5 || fabs(along) >= bump->half_length)
      continue;
    /* Twice the tangent of half the angle is near enough to the angle, and needs no atan2(). */
    gdouble round = 2 * relief->radius * vec2_cross(bump->direction, direction) / (1 + cosine);
    gdouble across = round - bump->slant * along;
    gdouble inside = 1 - square(across / (across < 0 ? bump->behind : bump->ahead)) -
                     square(along / bump->half_length);
    if (inside > 0)
      sum += bump->height * inside * inside * inside;
  }
  return sum;
}
