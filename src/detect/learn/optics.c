#include "detect/learn/optics.h"

#include "math/linear.h"

/* Two standard deviations of the focal length reach from a 30 to a 110 degree lens. The rest is
 * what webcams and phones show: a centre within 3% of the width, and up to 20% of distortion. */
static const CtagOpticsKind any_lens = {0.9, {0.42, 0.02, 0.02, 0.1, 0.04}};
/* The chance that a calibration's board never reached the frame's corners, so that its highest
 * term is an accident. It rises to the second value as that term's doubt at the corner nears the
 * third, a share of the radius that no real lens has. */
#define RIM_CHANCE 0.1
#define MOST_RIM_CHANCE 0.95
#define ABSURD_RIM 0.5
/* Sensors read a frame in 5 to 40 ms. Video that was stored turned is read from side to side. */
#define READOUT_SIGMA 0.022
#define DOWNWARD_CHANCE 0.4
#define SIDEWAYS_CHANCE 0.15

/* Where OpenCV's model has the radial terms in r^2, r^4 and r^6. */
static const guint radial_terms[] = {0, 1, 4};

static gdouble power(gdouble base, guint exponent)
{
  return exponent == 3 ? base * base * base : exponent == 2 ? base * base : base;
}

/* A series that was fitted where it holds has terms that shrink. So its last term is in doubt at
 * the corner by as much of itself as it outweighs the one before. */
static CtagOpticsKind doubt_the_rim(CtagOptics *optics)
{
  const CtagCamera *camera = &optics->given;
  CtagOpticsKind kind = {0};
  if (camera->lens != CTAG_LENS_STANDARD || camera->extended)
    return kind;
  optics->rim_radius = square(optics->half_diagonal) / fabs(camera->fx * camera->fy);
  gdouble before = 1;
  for (guint i = 0; i < G_N_ELEMENTS(radial_terms); i++) {
    gdouble term = fabs(camera->distortion[radial_terms[i]]) * power(optics->rim_radius, i + 1);
    if (term == 0)
      continue;
    optics->rim_power = i + 1;
    gdouble sigma = term * MIN(term / before, 1);
    kind = (CtagOpticsKind){CLAMP(sigma / ABSURD_RIM, RIM_CHANCE, MOST_RIM_CHANCE),
                            {[CTAG_OPTIC_RIM] = sigma}};
    before = term;
  }
  return kind;
}

static void add_kinds(CtagOptics *optics, CtagOpticsKind lens, gboolean shutter_is_unknown)
{
  if (shutter_is_unknown) {
    CtagOpticsKind downward = lens, sideways = lens;
    downward.chance *= DOWNWARD_CHANCE;
    sideways.chance *= SIDEWAYS_CHANCE;
    lens.chance -= downward.chance + sideways.chance;
    downward.sigma[CTAG_OPTIC_READOUT_Y] = sideways.sigma[CTAG_OPTIC_READOUT_X] = READOUT_SIGMA;
    optics->kinds[optics->n_kinds + 1] = downward;
    optics->kinds[optics->n_kinds + 2] = sideways;
  }
  optics->kinds[optics->n_kinds] = lens;
  optics->n_kinds += shutter_is_unknown ? 3 : 1;
}

void ctag_optics_init(CtagOptics *optics, const CtagCamera *given, gboolean lens_is_guessed,
                      gboolean shutter_is_unknown)
{
  *optics = (CtagOptics){*given, hypot(given->width, given->height) / 2, .kind = CTAG_NO_KIND,
                         .camera = *given};
  CtagOpticsKind other = lens_is_guessed ? any_lens : doubt_the_rim(optics);
  add_kinds(optics, (CtagOpticsKind){1 - other.chance}, shutter_is_unknown);
  if (other.chance > 0)
    add_kinds(optics, other, shutter_is_unknown);
  for (guint i = 0; i < CTAG_N_OPTICS; i++) {
    gdouble variance = 0;
    for (guint k = 0; k < optics->n_kinds; k++) {
      optics->widest[i] = MAX(optics->widest[i], optics->kinds[k].sigma[i]);
      variance += optics->kinds[k].chance * square(optics->kinds[k].sigma[i]);
    }
    optics->errors[i][i] = sqrt(variance);
  }
}

static void set_lens(CtagOptics *optics, const gdouble *values)
{
  CtagCamera *camera = &optics->camera;
  *camera = optics->given;
  camera->fx *= exp(values[CTAG_OPTIC_FOCAL]);
  camera->fy *= exp(values[CTAG_OPTIC_FOCAL]);
  camera->cx += values[CTAG_OPTIC_CENTRE_X] * optics->half_diagonal;
  camera->cy += values[CTAG_OPTIC_CENTRE_Y] * optics->half_diagonal;
  gdouble per_corner = square(camera->fx / optics->half_diagonal);
  camera->distortion[0] += values[CTAG_OPTIC_RADIAL_1] * per_corner;
  camera->distortion[1] += values[CTAG_OPTIC_RADIAL_2] * square(per_corner);
  if (values[CTAG_OPTIC_RIM] != 0)
    camera->distortion[radial_terms[optics->rim_power - 1]] +=
        values[CTAG_OPTIC_RIM] / power(optics->rim_radius, optics->rim_power);
  if (values[CTAG_OPTIC_RADIAL_1] != 0 || values[CTAG_OPTIC_RIM] != 0) {
    camera->n_distortion = MAX(camera->n_distortion, 5);
    ctag_lens_prepare(camera);
  }
}

void ctag_optics_set_values(CtagOptics *optics, const gdouble values[CTAG_N_OPTICS])
{
  if (!ctag_values_equal(values, optics->values, CTAG_OPTIC_READOUT_X))
    set_lens(optics, values);
  for (guint axis = 0; axis < 2; axis++)
    optics->camera.readout[axis] =
        optics->given.readout[axis] + 1e3 * values[CTAG_OPTIC_READOUT_X + axis];
  memmove(optics->values, values, sizeof optics->values);
}

void ctag_optics_set_doubt(CtagOptics *optics, const gdouble moment[CTAG_N_OPTICS * CTAG_N_OPTICS])
{
  ctag_split_covariance(moment, CTAG_N_OPTICS, &optics->errors[0][0]);
}

gdouble ctag_optics_sigma(const CtagOptics *optics, CtagOptic optic)
{
  gdouble variance = 0;
  for (guint k = 0; k <= optic; k++)
    variance += square(optics->errors[k][optic]);
  return sqrt(variance);
}

Vec2 ctag_optics_readout_reach(const CtagOptics *optics)
{
  gdouble reach[2];
  for (guint axis = 0; axis < 2; axis++) {
    gdouble readout = 1e-3 * optics->camera.readout[axis];
    reach[axis] = copysign(
        sqrt(square(readout) + square(ctag_optics_sigma(optics, CTAG_OPTIC_READOUT_X + axis))),
        readout);
  }
  return vec2(reach[0], reach[1]);
}

void ctag_optics_lens_slopes(const CtagOptics *optics, Vec3 point, Vec2 normal, Vec3 by_point,
                             gdouble slopes[CTAG_N_OPTICS])
{
  const CtagCamera *camera = &optics->camera;
  Vec2 flat = vec2(point.x / point.z, point.y / point.z);
  gdouble outward = normal.x * camera->fx * flat.x + normal.y * camera->fy * flat.y,
          radius2 = vec2_dot(flat, flat),
          corners2 = radius2 * square(camera->fx / optics->half_diagonal);
  /* The distortion is tied to the frame, so a longer lens is the same as a wider scene. */
  slopes[CTAG_OPTIC_FOCAL] = by_point.x * point.x + by_point.y * point.y;
  slopes[CTAG_OPTIC_CENTRE_X] = normal.x * optics->half_diagonal;
  slopes[CTAG_OPTIC_CENTRE_Y] = normal.y * optics->half_diagonal;
  slopes[CTAG_OPTIC_RADIAL_1] = outward * corners2;
  slopes[CTAG_OPTIC_RADIAL_2] = outward * square(corners2);
  slopes[CTAG_OPTIC_RIM] =
      optics->rim_power ? outward * power(radius2 / optics->rim_radius, optics->rim_power) : 0;
}
