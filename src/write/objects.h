/* The formats that carry one pose for each moving object, and nothing else. */
#pragma once

#include <cylindertag/result.h>

#define CTAG_SECOND G_GUINT64_CONSTANT(1000000000)

/* A tag, or a body under the first of its IDs. */
typedef struct {
  guint id;
  const CtagPose *pose; /* belongs to the result */
} CtagObject;

/* Fills an array of CtagObject with those that have a pose. A body takes the place of its members.
 * With a reference or a world the poses are the relative ones. The reference is left out. */
void ctag_list_objects(const CtagResult *result, GArray *objects);

/* A line of the TUM RGB-D benchmark's trajectory files, in seconds and metres. */
void ctag_append_tum(GString *text, const CtagObject *object, guint64 nanoseconds);

/* An Open Sound Control 1.0 bundle, to be acted on at once, with a message for each object. */
void ctag_append_osc(GString *bytes, const GArray *objects);

/* The last pose of every object of a stream, for OpenIGTLink. */
typedef struct _CtagIgtl CtagIgtl;

CtagIgtl *ctag_igtl_new(void);
void ctag_igtl_free(CtagIgtl *igtl);

/* Takes in the next frame. Receivers need a time of day, so one that has none gets the present. */
void ctag_igtl_update(CtagIgtl *igtl, const CtagResult *result);

/* A TRANSFORM for each pose of that frame, with a header of `version` 1 or 2. In version 2 each has
 * a TransformStatus, and the objects that were lost have a message too, with their last pose. */
void ctag_igtl_append(const CtagIgtl *igtl, guint version, GString *bytes);
