#include "geometry/wrap.h"

/* Up to this, one step finds a bearing to 1e-7 radians. */
#define SLIGHT_OVALITY 0.02

/* Good to 1e-11 within an eighth of a turn. */
static inline void find_near_direction(gdouble x, gdouble *cosine, gdouble *sine)
{
  gdouble x2 = x * x, x4 = x2 * x2;
  *sine = x * (1 - x2 * (1 / 6.0) +
               x4 * (1 / 120.0 - x2 * (1 / 5040.0) + x4 * (1 / 362880.0 - x2 * (1 / 39916800.0))));
  *cosine = 1 - x2 / 2 +
            x4 * (1 / 24.0 - x2 * (1 / 720.0) +
                  x4 * (1 / 40320.0 - x2 * (1 / 3628800.0) + x4 * (1 / 479001600.0)));
}

/* The same within a few turns, and several times faster than the C library's. */
static inline void find_direction(gdouble angle, gdouble *cosine, gdouble *sine)
{
  static const gdouble quarter_sines[] = {0, 1, 0, -1, 0};
  /* In this order, the bounds catch NaN too. */
  gint64 quarter = (gint64)(MAX(MIN(angle * (2 / G_PI), 1e6), -1e6) + (0x100000 + 0.5)) - 0x100000;
  gdouble c, s;
  find_near_direction(angle - (gdouble)quarter * G_PI_2, &c, &s);
  const gdouble *turn = quarter_sines + (quarter & 3);
  *sine = s * turn[1] + c * turn[0];
  *cosine = c * turn[1] - s * turn[0];
}

/* The paper laid out flat on the unrolled object, in mm. */
typedef struct {
  gdouble length, height; /* of the strip as printed */
  gdouble cosine, sine;   /* of the skew */
  gdouble arc, rise;      /* of the place: round from +x, and up the surface from the middle */
} Unrolled;

static inline Unrolled unroll(const CtagWrapping *wrapping, const gdouble *flaw, gdouble u,
                              gdouble v)
{
  gdouble scale = 1 + flaw[CTAG_FLAW_SCALE], skew = flaw[CTAG_FLAW_SKEW];
  Unrolled flat = {2 * G_PI * wrapping->radius * scale,
                   wrapping->height * scale * (1 + flaw[CTAG_FLAW_STRETCH]), 1, 0};
  if (fabs(skew) < G_PI_4)
    find_near_direction(skew, &flat.cosine, &flat.sine);
  else
    find_direction(skew, &flat.cosine, &flat.sine);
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

static inline void set_angle(Bearing *bearing, gdouble angle, gdouble cosine, gdouble sine)
{
  *bearing = (Bearing){angle, cosine, sine, square(cosine) - square(sine), 2 * cosine * sine};
}

/* Paper does not stretch, so where the object swells the same arc spans a smaller angle. */
static inline Bearing find_bearing(const CtagWrapping *wrapping, const gdouble *flaw,
                                   const Unrolled *flat)
{
  gdouble taper = flaw[CTAG_FLAW_TAPER] / wrapping->height * flat->rise;
  gdouble oval_x = flaw[CTAG_FLAW_OVAL_X], oval_xy = flaw[CTAG_FLAW_OVAL_XY];
  gdouble round = (flat->arc * (1 / wrapping->radius) + G_PI * taper) / (1 + taper);
  Bearing b;
  find_direction(round, &b.cosine, &b.sine);
  set_angle(&b, round, b.cosine, b.sine);
  /* Halley's method, whose steps are so small that a short series turns the sine and cosine. */
  gdouble ovality = fabs(oval_x) + fabs(oval_xy);
  for (guint steps = (ovality > 0) + (ovality > SLIGHT_OVALITY); steps > 0; steps--) {
    gdouble excess =
        (b.angle - round) * (1 + taper) + (oval_x * b.sine2 + oval_xy * (1 - b.cosine2)) / 2;
    gdouble slope = 1 + taper + oval_x * b.cosine2 + oval_xy * b.sine2,
            step = -excess * slope /
                   (square(slope) - excess * (oval_xy * b.cosine2 - oval_x * b.sine2)),
            step2 = square(step);
    gdouble cosine = 1 - step2 / 2 * (1 - step2 * (1 / 12.0)),
            sine = step * (1 - step2 * (1 / 6.0));
    set_angle(&b, b.angle + step, b.cosine * cosine - b.sine * sine,
              b.sine * cosine + b.cosine * sine);
  }
  b.swell = 1 + taper + oval_x * b.cosine2 + oval_xy * b.sine2;
  return b;
}

static inline void find_slopes(const CtagWrapping *wrapping, const gdouble *flaw, gdouble u,
                               gdouble v, const Unrolled *flat, const Bearing *b, Vec3 tangents[2],
                               Vec3 *by)
{
  gdouble r = wrapping->radius, side = wrapping->mirrored ? -1 : 1;
  gdouble ideal = r - wrapping->cone * flat->rise;
  Vec3 out = vec3(b->cosine, side * b->sine, 0);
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

  tangents[0] = vec3_step(vec3_scale(by_along, flat->length), by_rise,
                          4 * flaw[CTAG_FLAW_SAG] * r * (2 * u - 1));
  tangents[1] = vec3_scale(by_up, -flat->height);
  if (!by)
    return;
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

static inline gboolean is_plain_cylinder(const CtagWrapping *wrapping, const gdouble *flaws)
{
  gdouble others = fabs(wrapping->cone);
  for (guint i = CTAG_FLAW_SKEW; i < CTAG_N_FLAWS; i++)
    others += fabs(flaws[i]);
  return others == 0;
}

/* The fast path, for a print that differs in size at most. */
static inline Vec3 place_on_plain_cylinder(const CtagWrapping *wrapping, const gdouble *flaws,
                                           gdouble u, gdouble v, Vec3 tangents[2])
{
  gdouble scale = 1 + flaws[CTAG_FLAW_SCALE], turn = (wrapping->mirrored ? -2 : 2) * G_PI * scale;
  gdouble height = wrapping->height * scale * (1 + flaws[CTAG_FLAW_STRETCH]), cosine, sine;
  find_direction(turn * u, &cosine, &sine);
  Vec3 point = vec3(wrapping->radius * cosine, wrapping->radius * sine, (0.5 - v) * height);
  if (tangents) {
    tangents[0] = vec3(-turn * point.y, turn * point.x, 0);
    tangents[1] = vec3(0, 0, -height);
  }
  return point;
}

Vec3 ctag_wrapping_place(const CtagWrapping *wrapping, const gdouble flaws[CTAG_N_FLAWS], gdouble u,
                         gdouble v, Vec3 tangents[2], Vec3 by_flaw[CTAG_N_FLAWS])
{
  if (!by_flaw && is_plain_cylinder(wrapping, flaws))
    return place_on_plain_cylinder(wrapping, flaws, u, v, tangents);
  Unrolled flat = unroll(wrapping, flaws, u, v);
  Bearing bearing = find_bearing(wrapping, flaws, &flat);
  if (tangents)
    find_slopes(wrapping, flaws, u, v, &flat, &bearing, tangents, by_flaw);
  gdouble radius = (wrapping->radius - wrapping->cone * flat.rise) * bearing.swell;
  return vec3(radius * bearing.cosine, (wrapping->mirrored ? -radius : radius) * bearing.sine,
              flat.rise * sqrt(1 - square(wrapping->cone)));
}

Vec3 ctag_wrapping_point(const CtagWrapping *wrapping, gdouble u, gdouble v,
                         CtagWrappingSlopes *slopes)
{
  if (!slopes)
    return ctag_wrapping_place(wrapping, wrapping->flaws, u, v, NULL, NULL);
  Vec3 tangents[2],
      point = ctag_wrapping_place(wrapping, wrapping->flaws, u, v, tangents, slopes->by_flaw);
  slopes->by_u = tangents[0];
  slopes->by_v = tangents[1];
  slopes->outward = vec3_unit(vec3(point.x, point.y, 0));
  return point;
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
