/* Several tags on one rigid object give one pose. */
#pragma once

#include "pose/filter.h"

/* One member of a body. */
typedef struct {
  guint id;
  guint n_disagreements; /* frames in a row in which it contradicted the others */
  /* In this frame: */
  gboolean seen, slipped;
  const CtagEstimate *estimate; /* NULL without a pose */
} CtagMember;

typedef struct {
  guint n_members;
  CtagMember *members;
  CtagPoseFilter filter;
  /* In this frame: */
  gboolean has_pose;
  CtagEstimate estimate;
} CtagBodyTrack;

/* `ids` holds guint. */
CtagBodyTrack *ctag_body_track_new(const GArray *ids);
void ctag_body_track_free(CtagBodyTrack *body);
void ctag_body_track_reset(CtagBodyTrack *body);

/* Fuses the members' estimates at the given base, and marks those that have slipped. */
void ctag_body_track_fuse(CtagBodyTrack *body, Vec3 base, Vec3 axis);
