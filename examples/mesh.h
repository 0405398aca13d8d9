/* The shapes that augmented-reality.c draws. A mesh is a GArray of Triangle, in millimetres. */
#pragma once

#include <glib.h>

typedef struct {
  gdouble xyz[3];
} Vertex;

typedef struct {
  Vertex corners[3];
} Triangle;

/* It floats above a tag of the default shape. */
GArray *mesh_new_gem(gdouble diameter);

/* The vertices and faces of a Wavefront OBJ file. Faces are taken to be convex. */
GArray *mesh_load(const gchar *path, GError **error);
