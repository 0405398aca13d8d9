/* A desk with the mat on it, and what is done there. All is in the mat's frame, and `turns` counts
 * periods of the motion. */
#pragma once

#include "scene/scene.h"
#include "tag/mat.h"

/* The blank page, and then its tags. */
#define CTAG_DESK_MAT_PIECES (1 + CTAG_MAT_N_TAGS)

/* From the desk's frame to that of an upright camera. */
Rigid ctag_desk_look(Vec3 eye, Vec3 aim);

/* A tube whose ink has this radius rolls to and fro without slipping. */
Rigid ctag_desk_roll(gdouble radius, gdouble turns);

/* A pen writes "TAG" every two periods. Its tip lies `tip_distance` down the tag's axis. */
Rigid ctag_desk_write(gdouble tip_distance, gdouble turns);

/* From a printer of that scale, with the stretch, ink spread and inversion of `print`. Its stretch
 * runs along the page's ruler. */
void ctag_desk_lay_mat(const CtagMat *mat, gdouble print_scale, const CtagScenePrint *print,
                       const Rigid *to_camera, CtagSceneTag pieces[CTAG_DESK_MAT_PIECES]);
