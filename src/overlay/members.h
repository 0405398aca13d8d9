/* How a result's tags belong to its bodies. A body is drawn with one pose in place of theirs. */
#pragma once

#include <cylindertag/result.h>

static inline gboolean ctag_ids_hold(const guint *ids, guint n, guint id)
{
  for (guint i = 0; i < n; i++)
    if (ids[i] == id)
      return TRUE;
  return FALSE;
}

static inline gboolean ctag_body_is_posed_by(const CtagBody *body, guint id)
{
  return body->has_pose && ctag_ids_hold(body->seen, body->n_seen, id) &&
         !ctag_ids_hold(body->slipped, body->n_slipped, id);
}

/* NULL when the tag is a member of none. */
static inline const CtagBody *ctag_body_of(const CtagResult *result, guint id)
{
  for (guint i = 0; i < ctag_result_get_n_bodies(result); i++) {
    const CtagBody *body = ctag_result_get_body(result, i);
    if (ctag_ids_hold(body->ids, body->n_ids, id))
      return body;
  }
  return NULL;
}

static inline gboolean ctag_tag_has_own_pose(const CtagResult *result, const CtagTag *tag)
{
  const CtagBody *body = ctag_body_of(result, tag->id);
  return tag->has_pose && !(body && ctag_body_is_posed_by(body, tag->id));
}
