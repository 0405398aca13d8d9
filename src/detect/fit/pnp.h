/* A pose from corners, with no first guess. */
#pragma once

#include "detect/fit/pose-fit.h"

/* A nearly planar patch looks the same tilted either way. Gives both starting poses. */
gboolean ctag_pnp_starts(const CtagCamera *camera, const Vec3 *points, const Vec2 *pixels, guint n,
                         Rigid starts[2]);

/* Refines both starts and gives the better pose and its RMS error, px. Needs four points. */
gboolean ctag_pnp_solve(const CtagCamera *camera, const Vec3 *points, const Vec2 *pixels, guint n,
                        Rigid *pose, gdouble *rms);
