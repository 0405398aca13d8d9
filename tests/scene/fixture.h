/* A small scene of one tag, for the renderer's own tests. */
#pragma once

#include "scene/scene.h"

#define WIDTH 400
#define HEIGHT 360
#define COLUMNS 12

extern const guint8 codes[COLUMNS];

CtagScene *new_scene(CtagLens lens);
CtagSceneTag placed_tag(const CtagScene *scene, CtagSceneShape shape, gdouble yaw);
guint8 *render(CtagScene *scene, const CtagSceneTag *tag, guint frame);

/* Asserts that the long edges are drawn where the truth says. It leaves the imaging plain. */
void check_edges(CtagScene *scene, const CtagSceneTag *tag);
