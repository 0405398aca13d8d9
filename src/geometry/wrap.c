#include "geometry/wrap.h"

/* The paper laid out flat on the unrolled object, in mm. */
typedef struct {
  gdouble length, height; /* of the strip as printed */
  gdouble cosine, sine;   /* of the skew */
  gdouble arc, rise;      /* of the place: round from +x, and up the surface from the middle */
} Unrolled;

static Unrolled unroll(const CtagWrapping *wrapping, gdouble u, gdouble v)
{
  const gdouble *flaw = wrapping->flaws;
  gdouble scale = 1 + flaw[CTAG_FLAW_SCALE], skew = flaw[CTAG_FLAW_SKEW];
  Unrolled flat = {2 * G_PI * wrapping->radius * scale,
                   wrapping->height * scale * (1 + flaw[CTAG_FLAW_STRETCH]), 1, 0};
  if (skew != 0) {
    flat.cosine = cos(skew);
    flat.sine = sin(skew);
  }
  gdouble along = (u - 0.5) * flat.length, up = (0.5 - v) * flat.height;
  flat.arc = flat.length / 2 / flat.cosine + along * flat.cosine - up * flat.sine;
  flat.rise = along * flat.sine + up * flat.cosine +
              flaw[CTAG_FLAW_SAG] * wrapping->radius * square(2 * u - 1);
  return flat;
}

/* Where a place ends up round the axis. */
typedef struct {
  gdouble angle, cosine, sine;
  gdouble cosine2, sine2; /* of twice the angle */
  gdouble swell;          /* the radius over the ideal one */
} Bearing;

static void set_angle(Bearing *bearing, gdouble angle, gdouble cosine, gdouble sine)
{
  *bearing = (Bearing){angle, cosine, sine, square(cosine) - square(sine), 2 * cosine * sine};
}

/* Paper does not stretch, so where the object swells the same arc spans a smaller angle. */
static Bearing find_bearing(const CtagWrapping *wrapping, const Unrolled *flat)
{
  const gdouble *flaw = wrapping->flaws;
  gdouble taper = flaw[CTAG_FLAW_TAPER] * flat->rise / wrapping->height;
  gdouble oval_x = flaw[CTAG_FLAW_OVAL_X], oval_xy = flaw[CTAG_FLAW_OVAL_XY];
  gdouble round = (flat->arc / wrapping->radius + G_PI * taper) / (1 + taper);
  Bearing b;
  set_angle(&b, round, cos(round), sin(round));
  /* Newton's method, whose steps are so small that a short series turns the sine and cosine. */
  for (guint i = 0; i < 2 && (oval_x != 0 || oval_xy != 0); i++) {
    gdouble excess =
        (b.angle - round) * (1 + taper) + (oval_x * b.sine2 + oval_xy * (1 - b.cosine2)) / 2;
    gdouble step = -excess / (1 + taper + oval_x * b.cosine2 + oval_xy * b.sine2),
            step2 = square(step);
    gdouble cosine = 1 - step2 / 2 * (1 - step2 / 12), sine = step * (1 - step2 / 6);
    set_angle(&b, b.angle + step, b.cosine * cosine - b.sine * sine,
              b.sine * cosine + b.cosine * sine);
  }
  b.swell = 1 + taper + oval_x * b.cosine2 + oval_xy * b.sine2;
  return b;
}

static void find_slopes(const CtagWrapping *wrapping, gdouble u, gdouble v, const Unrolled *flat,
                        const Bearing *b, CtagWrappingSlopes *slopes)
{
  const gdouble *flaw = wrapping->flaws;
  gdouble r = wrapping->radius, side = wrapping->mirrored ? -1 : 1;
  gdouble ideal = r - wrapping->cone * flat->rise;
  Vec3 out = slopes->outward = vec3(b->cosine, side * b->sine, 0);
  Vec3 by_swell = vec3_scale(out, ideal);
  /* The movement for each radian that the unrolled paper gains. */
  Vec3 by_round = vec3_step(
      vec3_scale(vec3(-b->sine, side * b->cosine, 0), ideal), by_swell,
      2 * (flaw[CTAG_FLAW_OVAL_XY] * b->cosine2 - flaw[CTAG_FLAW_OVAL_X] * b->sine2) / b->swell);
  Vec3 by_taper = vec3_step(by_swell, by_round, G_PI - b->angle);
  Vec3 by_arc = vec3_scale(by_round, 1 / r);
  Vec3 by_rise = vec3_step(
      vec3_step(vec3(0, 0, sqrt(1 - square(wrapping->cone))), out, -wrapping->cone * b->swell),
      by_taper, flaw[CTAG_FLAW_TAPER] / wrapping->height);
  Vec3 by_along = vec3_step(vec3_scale(by_arc, flat->cosine), by_rise, flat->sine);
  Vec3 by_up = vec3_step(vec3_scale(by_rise, flat->cosine), by_arc, -flat->sine);
  gdouble along = (u - 0.5) * flat->length, up = (0.5 - v) * flat->height,
          middle = flat->length / 2 / flat->cosine;

  slopes->by_u = vec3_step(vec3_scale(by_along, flat->length), by_rise,
                           4 * flaw[CTAG_FLAW_SAG] * r * (2 * u - 1));
  slopes->by_v = vec3_scale(by_up, -flat->height);
  Vec3 *by = slopes->by_flaw;
  by[CTAG_FLAW_SCALE] =
      vec3_scale(vec3_step(vec3_step(vec3_scale(by_arc, middle), by_along, along), by_up, up),
                 1 / (1 + flaw[CTAG_FLAW_SCALE]));
  by[CTAG_FLAW_STRETCH] = vec3_scale(by_up, up / (1 + flaw[CTAG_FLAW_STRETCH]));
  by[CTAG_FLAW_SKEW] = vec3_step(vec3_step(vec3_scale(by_up, along), by_along, -up), by_arc,
                                 middle * flat->sine / flat->cosine);
  by[CTAG_FLAW_OVAL_X] = vec3_step(vec3_scale(by_swell, b->cosine2), by_round, -b->sine2 / 2);
  by[CTAG_FLAW_OVAL_XY] = vec3_step(vec3_scale(by_swell, b->sine2), by_round, (b->cosine2 - 1) / 2);
  by[CTAG_FLAW_TAPER] = vec3_scale(by_taper, flat->rise / wrapping->height);
  by[CTAG_FLAW_SAG] = vec3_scale(by_rise, r * square(2 * u - 1));
}

Vec3 ctag_wrapping_point(const CtagWrapping *wrapping, gdouble u, gdouble v,
                         CtagWrappingSlopes *slopes)
{
  Unrolled flat = unroll(wrapping, u, v);
  Bearing bearing = find_bearing(wrapping, &flat);
  if (slopes)
    find_slopes(wrapping, u, v, &flat, &bearing, slopes);
  gdouble radius = (wrapping->radius - wrapping->cone * flat.rise) * bearing.swell;
  return vec3(radius * bearing.cosine, (wrapping->mirrored ? -radius : radius) * bearing.sine,
              flat.rise * sqrt(1 - square(wrapping->cone)));
}

Vec3 ctag_wrapping_corner(const CtagWrapping *wrapping, guint column, guint code, guint corner)
{
  return ctag_wrapping_point(wrapping,
                             ctag_strip_place(wrapping->columns, column, ctag_corner_side(corner)),
                             ctag_corner_height(code, corner), NULL);
}

void ctag_wrapping_corners(const CtagWrapping *wrapping, const guint8 *codes, gdouble *corners)
{
  for (guint i = 0; i < 8 * wrapping->columns; i++)
    vec3_store(ctag_wrapping_corner(wrapping, i / 8, codes[i / 8], i % 8), corners + 3 * i);
}
