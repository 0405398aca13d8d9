/* What a result says of the object that carries a tag: its body, or else the tag alone. */
#pragma once

#include "measure/survey.h"
#include "pose/result.h"

static inline const CtagBody *ctag_find_body(const CtagResult *result, guint id)
{
  for (guint i = 0; result && i < result->n_bodies; i++)
    for (guint k = 0; k < result->bodies[i].n_ids; k++)
      if (result->bodies[i].ids[k] == id)
        return &result->bodies[i];
  return NULL;
}

/* NULL unless exactly one tag has the ID, and that has a pose. */
static inline const CtagTagEntry *ctag_find_posed_entry(const CtagResult *result, guint id)
{
  const CtagTag *tag = ctag_find_only_tag(result, id);
  return tag && tag->has_pose ? (const CtagTagEntry *)tag : NULL;
}

/* In the camera's frame or, if `relative`, the world's. NULL for none. */
static inline const CtagPose *ctag_find_object_pose(const CtagResult *result, guint id,
                                                    gboolean relative)
{
  const CtagBody *body = ctag_find_body(result, id);
  if (body && relative)
    return body->has_relative ? &body->relative : NULL;
  if (body)
    return body->has_pose ? &body->pose : NULL;
  const CtagTagEntry *entry = ctag_find_posed_entry(result, id);
  if (entry && relative)
    return entry->has_relative ? &entry->relative : NULL;
  return entry ? &entry->tag.pose : NULL;
}
