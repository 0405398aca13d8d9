/* The frame that relative poses are in: a tag's, a body's, the mat's, or that of a world file. */
#pragma once

#include "pose/world.h"
#include "track/bodies.h"
#include "track/hold.h"

typedef struct {
  CtagWorld *world; /* NULL for none; it takes the place of `id` */
  gint id;          /* -1 for none */
  gboolean is_camera_fixed;

  GArray *holds;         /* CtagHold: the mat, the tag, or each member of its body */
  CtagHistory history;   /* of the mat before a camera that moves */
  CtagPoseFilter filter; /* likewise */
  gboolean has_pose;     /* in this frame */
  gboolean was_posed;    /* in any */
  CtagEstimate estimate; /* the latest, from the reference's frame to the camera's */
} CtagReference;

void ctag_reference_init(CtagReference *reference);
void ctag_reference_clear(CtagReference *reference);
/* Forgets where it was. */
void ctag_reference_forget(CtagReference *reference);

/* That of the mat's ID or a tag's, which is empty at first. It may move when another is made. */
CtagHold *ctag_reference_hold_of(CtagReference *reference, guint id);

/* The pose of a body whose members are held. FALSE for none. */
gboolean ctag_reference_fuse_holds(CtagReference *reference, const CtagBodyTrack *body, Vec3 base,
                                   Vec3 axis, CtagEstimate *estimate);

/* The camera's latest pose in it, as a world to keep. NULL if it has had none. */
CtagWorld *ctag_reference_to_world(const CtagReference *reference);
