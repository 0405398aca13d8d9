/* The formats that carry one pose for each moving object, and nothing else. */
#pragma once

#include <cylindertag/result.h>

/* A tag, or a body under the first of its IDs. */
typedef struct {
  guint id;
  const CtagPose *pose; /* belongs to the result */
} CtagObject;

/* Fills an array of CtagObject with those that have a pose. A body takes the place of its members.
 * With a reference the poses are the relative ones, and the reference itself is left out. */
void ctag_list_objects(const CtagResult *result, GArray *objects);

/* A line of the TUM RGB-D benchmark's trajectory files, in seconds and metres. */
void ctag_append_tum(GString *text, const CtagObject *object, guint64 nanoseconds);

/* An Open Sound Control 1.0 bundle, to be acted on at once, with a message for each object. */
void ctag_append_osc(GString *bytes, const GArray *objects);

/* An OpenIGTLink TRANSFORM message with a header of version 1. `reference` is -1 for the camera. */
void ctag_append_igtl(GString *bytes, const CtagObject *object, gint reference,
                      guint64 nanoseconds);
