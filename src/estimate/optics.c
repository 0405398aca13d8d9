#include "estimate/optics.h"

#include "math/linear.h"

#define LENS(focal, aspect, centre, radial_1, radial_2)                                            \
  {                                                                                                \
    [CTAG_OPTIC_FOCAL] = (focal), [CTAG_OPTIC_ASPECT] = (aspect),                                  \
    [CTAG_OPTIC_CENTRE_X] = (centre), [CTAG_OPTIC_CENTRE_Y] = (centre),                            \
    [CTAG_OPTIC_RADIAL_1] = (radial_1), [CTAG_OPTIC_RADIAL_2] = (radial_2)                         \
  }

/* What a careful calibration with a printed board leaves: a pixel or so at 720p. */
static const CtagOpticsPrior ordinary_calibration = {.sigma = LENS(0.001, 0, 0.0008, 0.001, 0),
                                                     .holds = TRUE};
/* How a given lens comes to be wrong. The chances are shares of that. */
static const CtagOpticsPrior wrong_lenses[] = {
    /* Another camera's file, part of a frame, or a squeezed picture */
    {.chance = 0.1, .sigma = LENS(0.42, 0.05, 0.25, 0.1, 0.04)},
    /* Focus or warmth */
    {.chance = 0.4, .sigma = LENS(0.015, 0, 0.002, 0.002, 0)},
    /* Zoom, stabilisation, water or a rectified picture */
    {.chance = 0.3, .sigma = LENS(0.2, 0, 0.004, 0.06, 0.02)},
    /* A turned phone, or another camera of the same make */
    {.chance = 0.2, .sigma = LENS(0.015, 0, 0.05, 0.02, 0.01)},
};
#define WRONG_FILE_CHANCE 0.02
/* A field of view is usually read off a box. */
#define WRONG_FOV_CHANCE 0.5
/* Two standard deviations of the focal length reach from a 30 to a 110 degree lens. The rest is
 * what webcams and phones show: a centre within 3% of the width, and up to 20% of distortion. */
static const CtagOpticsPrior guessed_lenses[] = {
    {.chance = 0.97, .sigma = LENS(0.42, 0, 0.02, 0.1, 0.04)},
    {.chance = 0.03, .sigma = LENS(0.8, 0.05, 0.35, 0.1, 0.04)},
};
/* The chance that a calibration's board never reached the frame's corners, so that its highest
 * term is an accident. It rises to the second value as that term's doubt at the corner nears the
 * third, a share of the radius that no real lens has. */
#define RIM_CHANCE 0.03
#define MOST_RIM_CHANCE 0.95
#define ABSURD_RIM 0.5
/* Sensors read a frame in 5 to 40 ms. Video that was stored turned is read from side to side. */
#define READOUT_SIGMA 0.022
#define DOWNWARD_CHANCE 0.4
#define SIDEWAYS_CHANCE 0.15
/* A given readout is wrong when the video has been retimed, or is of another mode. */
#define WRONG_READOUT_CHANCE 0.02
/* Optics are settled when their doubt is within this factor of an ordinary calibration's, and the
 * readout's within so many seconds. */
#define SETTLED_FACTOR 1.5
#define SETTLED_READOUT 3e-4

/* Which distortion coefficient each optic from CTAG_OPTIC_RADIAL_1 on changes, and the power of
 * the radius by which that moves a point's image outward. A fisheye has a fourth radial term. */
typedef struct {
  guint index, power;
} Coefficient;
#define N_COEFFICIENTS (CTAG_OPTIC_READOUT_X - CTAG_OPTIC_RADIAL_1)
static const Coefficient coefficients[][N_COEFFICIENTS] = {
    [CTAG_LENS_STANDARD] = {{0, 2}, {1, 4}, {4, 6}, {2, 1}, {3, 1}},
    [CTAG_LENS_FISHEYE] = {{0, 2}, {1, 4}, {2, 6}, {3, 8}}};

/* What a unit of an optic is in the units of a camera's covariance. */
static gdouble unit_of(const CtagOptics *optics, const CtagCamera *camera, CtagOptic optic)
{
  if (optic == CTAG_OPTIC_CENTRE_X || optic == CTAG_OPTIC_CENTRE_Y)
    return optics->half_diagonal / (optic == CTAG_OPTIC_CENTRE_X ? camera->fx : camera->fy);
  if (optic >= CTAG_OPTIC_READOUT_X)
    return optic == CTAG_OPTIC_READOUT_X ? copysign(1e3, camera->fx) : 1e3;
  if (optic < CTAG_OPTIC_RADIAL_1)
    return 1;
  gdouble unit = 1;
  for (guint i = 0; i < coefficients[camera->lens][optic - CTAG_OPTIC_RADIAL_1].power; i++)
    unit *= fabs(camera->fx) / optics->half_diagonal;
  return unit;
}

static gdouble saved_sigma(const CtagOptics *optics, CtagOptic optic)
{
  gdouble variance = optics->given.covariance[optic][optic];
  return variance > 0 ? sqrt(variance) / fabs(unit_of(optics, &optics->given, optic)) : 0;
}

gboolean ctag_optics_saved_covariance(const CtagOptics *optics, gdouble *covariance)
{
  gdouble variances = 0, units[CTAG_N_OPTICS];
  for (guint i = 0; i < CTAG_N_OPTICS; i++)
    variances += optics->given.covariance[i][i];
  if (variances == 0)
    return FALSE;
  for (guint i = 0; i < CTAG_N_OPTICS; i++) {
    units[i] = unit_of(optics, &optics->given, i);
    for (guint j = 0; j <= i; j++)
      covariance[i * CTAG_N_OPTICS + j] = covariance[j * CTAG_N_OPTICS + i] =
          optics->given.covariance[i][j] / (units[i] * units[j]);
  }
  return TRUE;
}

/* A series that was fitted where it holds has terms that shrink. So its last term is in doubt at
 * the corner by as much of itself as it outweighs the one before. */
static CtagOpticsPrior doubt_the_rim(const CtagOptics *optics)
{
  const CtagCamera *camera = &optics->given;
  CtagOpticsPrior prior = {0};
  gdouble before = 1;
  for (CtagOptic optic = CTAG_OPTIC_RADIAL_1; optic <= CTAG_OPTIC_RADIAL_3; optic++) {
    guint index = coefficients[camera->lens][optic - CTAG_OPTIC_RADIAL_1].index;
    gdouble term = fabs(camera->distortion[index]) / unit_of(optics, camera, optic);
    if (term == 0 || camera->lens != CTAG_LENS_STANDARD || camera->extended)
      continue;
    prior = ordinary_calibration;
    prior.sigma[optic] = hypot(prior.sigma[optic], term * MIN(term / before, 1));
    prior.chance = CLAMP(prior.sigma[optic] / ABSURD_RIM, RIM_CHANCE, MOST_RIM_CHANCE);
    before = term;
  }
  return prior;
}

static void list_given_lenses(CtagOptics *optics, gboolean one_picture)
{
  gboolean is_saved = saved_sigma(optics, CTAG_OPTIC_FOCAL) > 0;
  gdouble wrong = optics->given.calibrated || is_saved ? WRONG_FILE_CHANCE : WRONG_FOV_CHANCE;
  CtagOpticsPrior rim = is_saved ? (CtagOpticsPrior){0} : doubt_the_rim(optics);
  optics->lenses[0] = is_saved ? (CtagOpticsPrior){0} : ordinary_calibration;
  optics->lenses[0].chance = (1 - wrong) * (1 - rim.chance);
  optics->n_lenses = 1;
  if (rim.chance > 0) {
    rim.holds = FALSE;
    optics->lenses[optics->n_lenses++] = rim;
  }
  for (guint i = 0; i < (one_picture ? 1 : G_N_ELEMENTS(wrong_lenses)); i++) {
    CtagOpticsPrior *prior = &optics->lenses[optics->n_lenses++];
    *prior = wrong_lenses[i];
    prior->chance *= wrong;
    prior->contradicts = TRUE;
  }
}

static void list_shutters(CtagOptics *optics, gboolean is_learnt)
{
  const gdouble *readout = optics->given.readout;
  CtagOpticsPrior *priors = optics->shutters;
  priors[0] = (CtagOpticsPrior){.chance = 1};
  optics->n_shutters = 1;
  for (guint axis = 2; axis-- > 0 && is_learnt;) {
    gdouble chance = axis ? DOWNWARD_CHANCE : SIDEWAYS_CHANCE;
    if (readout[0] != 0 || readout[1] != 0)
      chance = readout[axis] != 0 ? WRONG_READOUT_CHANCE : 0;
    if (chance == 0)
      continue;
    priors[0].chance -= priors[optics->n_shutters].chance = chance;
    priors[optics->n_shutters++].sigma[CTAG_OPTIC_READOUT_X + axis] = READOUT_SIGMA;
  }
  /* A readout that is not given, or not to be learnt, has no saved doubt either. */
  for (guint axis = 0; axis < 2; axis++)
    for (guint k = 0; k < CTAG_N_OPTICS && (readout[axis] == 0 || !is_learnt); k++)
      optics->given.covariance[CTAG_OPTIC_READOUT_X + axis][k] =
          optics->given.covariance[k][CTAG_OPTIC_READOUT_X + axis] = 0;
}

void ctag_optics_init(CtagOptics *optics, const CtagCamera *given, CtagOpticsFlags flags)
{
  *optics = (CtagOptics){.given = *given, .half_diagonal = hypot(given->width, given->height) / 2};
  if (flags & CTAG_OPTICS_LENS_IS_GUESSED) {
    memcpy(optics->lenses, guessed_lenses, sizeof guessed_lenses);
    optics->n_lenses = G_N_ELEMENTS(guessed_lenses);
  } else {
    list_given_lenses(optics, flags & CTAG_OPTICS_ONE_PICTURE);
  }
  list_shutters(optics, flags & CTAG_OPTICS_SHUTTER_IS_LEARNT);
  optics->camera = optics->given;
  for (guint i = 0; i < CTAG_N_OPTICS; i++) {
    gboolean is_lens = i < CTAG_OPTIC_READOUT_X;
    const CtagOpticsPrior *priors = is_lens ? optics->lenses : optics->shutters;
    gdouble saved = optics->widest[i] = saved_sigma(optics, i), variance = square(saved);
    for (guint k = 0; k < (is_lens ? optics->n_lenses : optics->n_shutters); k++) {
      optics->widest[i] = MAX(optics->widest[i], priors[k].sigma[i]);
      variance += priors[k].chance * square(priors[k].sigma[i]);
    }
    optics->errors[i][i] = sqrt(variance);
  }
}

void ctag_optics_allow_refocus(CtagOptics *optics, gdouble sigma)
{
  gboolean is_given = optics->lenses[optics->n_lenses - 1].contradicts;
  for (CtagOpticsPrior *lens = optics->lenses; lens < optics->lenses + optics->n_lenses; lens++) {
    lens->sigma[CTAG_OPTIC_FOCAL] = hypot(lens->sigma[CTAG_OPTIC_FOCAL], sigma);
    lens->holds = FALSE;
    lens->contradicts = is_given;
  }
}

static void set_lens(CtagOptics *optics, const gdouble *values)
{
  CtagCamera *camera = &optics->camera;
  *camera = optics->given;
  camera->fx *= exp(values[CTAG_OPTIC_FOCAL]);
  camera->skew *= exp(values[CTAG_OPTIC_FOCAL]);
  camera->fy *= exp(values[CTAG_OPTIC_FOCAL] + values[CTAG_OPTIC_ASPECT]);
  camera->cx += values[CTAG_OPTIC_CENTRE_X] * optics->half_diagonal;
  camera->cy += values[CTAG_OPTIC_CENTRE_Y] * optics->half_diagonal;
  gboolean is_distorted_anew = FALSE;
  for (guint i = 0; i < N_COEFFICIENTS; i++) {
    gdouble value = values[CTAG_OPTIC_RADIAL_1 + i];
    if (value == 0)
      continue;
    camera->distortion[coefficients[camera->lens][i].index] +=
        value * unit_of(optics, camera, CTAG_OPTIC_RADIAL_1 + i);
    is_distorted_anew = TRUE;
  }
  if (is_distorted_anew) {
    camera->n_distortion = MAX(camera->n_distortion, camera->lens == CTAG_LENS_FISHEYE ? 4 : 5);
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
  optics->camera.calibrated = optics->given.calibrated && !ctag_optics_contradict_given(optics);
  memmove(optics->values, values, sizeof optics->values);
}

void ctag_optics_set_doubt(CtagOptics *optics, const gdouble moment[CTAG_N_OPTICS * CTAG_N_OPTICS])
{
  gdouble whole[CTAG_N_OPTICS * CTAG_N_OPTICS];
  memcpy(whole, moment, sizeof whole);
  whole[CTAG_OPTIC_FOCAL * CTAG_N_OPTICS + CTAG_OPTIC_FOCAL] +=
      square(optics->drift) + square(optics->suspected_drift);
  ctag_split_covariance(whole, CTAG_N_OPTICS, &optics->errors[0][0]);
}

gdouble ctag_optics_sigma(const CtagOptics *optics, CtagOptic optic)
{
  gdouble variance = 0;
  for (guint k = 0; k <= optic; k++)
    variance += square(optics->errors[k][optic]);
  return sqrt(variance);
}

void ctag_optics_error_to_camera(const CtagOptics *optics, gdouble error[CTAG_N_OPTICS])
{
  /* The distortion that was learnt is tied to the frame, so it grows with the focal length. */
  for (guint i = 0; i < N_COEFFICIENTS; i++)
    error[CTAG_OPTIC_RADIAL_1 + i] += coefficients[optics->camera.lens][i].power *
                                      optics->values[CTAG_OPTIC_RADIAL_1 + i] *
                                      error[CTAG_OPTIC_FOCAL];
  for (guint i = 0; i < CTAG_N_OPTICS; i++)
    error[i] *= unit_of(optics, &optics->camera, i);
}

CtagCamera ctag_optics_to_camera(const CtagOptics *optics)
{
  CtagCamera camera = optics->camera;
  gboolean keeps_its_file = camera.calibrated && optics->lenses[optics->lens].holds;
  guint first = keeps_its_file ? CTAG_OPTIC_READOUT_X : 0;
  memset(camera.covariance, 0, sizeof camera.covariance);
  for (guint k = 0; k < CTAG_N_OPTICS; k++) {
    gdouble error[CTAG_N_OPTICS];
    memcpy(error, optics->errors[k], sizeof error);
    ctag_optics_error_to_camera(optics, error);
    for (guint i = first; i < CTAG_N_OPTICS; i++)
      for (guint j = first; j < CTAG_N_OPTICS; j++)
        camera.covariance[i][j] += error[i] * error[j];
  }
  return camera;
}

gboolean ctag_optics_are_settled(const CtagOptics *optics)
{
  return ctag_optics_sigma(optics, CTAG_OPTIC_FOCAL) <
             SETTLED_FACTOR * ordinary_calibration.sigma[CTAG_OPTIC_FOCAL] &&
         hypot(ctag_optics_sigma(optics, CTAG_OPTIC_READOUT_X),
               ctag_optics_sigma(optics, CTAG_OPTIC_READOUT_Y)) < SETTLED_READOUT;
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

CTAG_INLINE void set_lens_slopes(const CtagOptics *optics, const CtagProjections *seen,
                                 const gdouble *normal_x, const gdouble *normal_y, gsize n,
                                 gdouble *const *by)
{
  const CtagCamera *camera = &optics->camera;
  const gdouble *k = camera->distortion;
  gboolean is_fisheye = camera->lens == CTAG_LENS_FISHEYE;
  gdouble per_corner = fabs(camera->fx) / optics->half_diagonal, gain[CTAG_BATCH],
          by_focal[N_COEFFICIENTS], rational = camera->extended, tangential = !is_fisheye;
  for (guint j = 0; j < N_COEFFICIENTS; j++)
    by_focal[j] = coefficients[camera->lens][j].power * optics->values[CTAG_OPTIC_RADIAL_1 + j];
  for (gsize i = 0; i < n; i++)
    gain[i] = 1 / seen->point.z[i];
  for (gsize i = 0; i < (is_fisheye ? n : 0); i++) {
    gdouble off_axis = vec2_length(vec2(seen->point.x[i], seen->point.y[i])) + G_MINFLOAT;
    gain[i] = atan(off_axis * gain[i]) / off_axis;
  }
  CTAG_INDEPENDENT
  for (gsize i = 0; i < n; i++) {
    Vec2 flat = vec2(seen->point.x[i] * gain[i], seen->point.y[i] * gain[i]),
         stretched = vec2(normal_x[i] * camera->fx, normal_y[i] * camera->fy);
    gdouble r2 = vec2_dot(flat, flat), corners2 = r2 * square(per_corner),
            across = vec2_dot(stretched, flat),
            outward = corners2 * across / (1 + rational * r2 * (k[K4] + r2 * (k[K5] + r2 * k[K6])));
    gdouble second = outward * corners2, third = second * corners2,
            fourth = (1 - tangential) * third * corners2 +
                     tangential * per_corner * (2 * across * flat.y + stretched.y * r2),
            fifth = tangential * per_corner * (2 * across * flat.x + stretched.x * r2),
            aspect = normal_y[i] * (seen->pixel[1][i] - camera->cy);
    by[CTAG_OPTIC_RADIAL_1][i] = outward;
    by[CTAG_OPTIC_RADIAL_1 + 1][i] = second;
    by[CTAG_OPTIC_RADIAL_1 + 2][i] = third;
    by[CTAG_OPTIC_RADIAL_1 + 3][i] = fourth;
    by[CTAG_OPTIC_RADIAL_1 + 4][i] = fifth;
    by[CTAG_OPTIC_ASPECT][i] = aspect;
    by[CTAG_OPTIC_FOCAL][i] = normal_x[i] * (seen->pixel[0][i] - camera->cx) + aspect +
                              by_focal[0] * outward + by_focal[1] * second + by_focal[2] * third +
                              by_focal[3] * fourth + by_focal[4] * fifth;
    by[CTAG_OPTIC_CENTRE_X][i] = normal_x[i] * optics->half_diagonal;
    by[CTAG_OPTIC_CENTRE_Y][i] = normal_y[i] * optics->half_diagonal;
  }
}

CTAG_DEFINE_WIDE(set_lens_slopes_widely, set_lens_slopes,
                 (const CtagOptics *optics, const CtagProjections *seen, const gdouble *normal_x,
                  const gdouble *normal_y, gsize n, gdouble *const *by),
                 (optics, seen, normal_x, normal_y, n, by))

void ctag_optics_lens_slopes(const CtagOptics *optics, const CtagProjections *seen,
                             const gdouble *normal_x, const gdouble *normal_y, gsize n,
                             gdouble *const slopes[CTAG_OPTIC_READOUT_X])
{
  set_lens_slopes_widely(optics, seen, normal_x, normal_y, n, slopes);
}
