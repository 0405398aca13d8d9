#include "track/reference.h"

void ctag_reference_init(CtagReference *reference)
{
  *reference = (CtagReference){.id = -1, .holds = g_array_new(FALSE, FALSE, sizeof(CtagHold))};
  g_array_set_clear_func(reference->holds, (GDestroyNotify)ctag_hold_clear);
}

void ctag_reference_clear(CtagReference *reference)
{
  ctag_history_clear(&reference->history);
  g_array_unref(reference->holds);
  g_clear_pointer(&reference->world, ctag_world_unref);
}

void ctag_reference_forget(CtagReference *reference)
{
  ctag_history_clear(&reference->history);
  g_array_set_size(reference->holds, 0);
  reference->filter.started = reference->has_pose = reference->was_posed = FALSE;
}

CtagHold *ctag_reference_hold_of(CtagReference *reference, guint id)
{
  GArray *holds = reference->holds;
  guint index = 0;
  while (index < holds->len && g_array_index(holds, CtagHold, index).id != id)
    index++;
  if (index == holds->len)
    g_array_append_vals(holds, &(CtagHold){.id = id}, 1);
  return &g_array_index(holds, CtagHold, index);
}

gboolean ctag_reference_fuse_holds(CtagReference *reference, const CtagBodyTrack *body, Vec3 base,
                                   Vec3 axis, CtagEstimate *estimate)
{
  /* One member in view speaks for all: those that are hidden have missed the knock. */
  gboolean has_moved = FALSE;
  for (guint i = 0; i < body->n_members; i++)
    has_moved |= ctag_reference_hold_of(reference, body->members[i].id)->has_restarted &&
                 !body->members[i].slipped;
  g_autofree CtagMember *members = g_memdup2(body->members, body->n_members * sizeof *members);
  for (CtagMember *member = members; member < members + body->n_members; member++) {
    CtagHold *hold = ctag_reference_hold_of(reference, member->id);
    if (has_moved && !member->estimate)
      ctag_hold_clear(hold);
    member->estimate = hold->has_pose ? &hold->estimate : NULL;
  }
  CtagBodyTrack held = {.n_members = body->n_members, .members = members};
  ctag_body_track_fuse(&held, base, axis);
  *estimate = held.estimate;
  return held.has_pose;
}

CtagWorld *ctag_reference_to_world(const CtagReference *reference)
{
  if (reference->world && !reference->world->is_mat)
    return ctag_world_ref(reference->world);
  if (!reference->was_posed)
    return NULL;
  CtagEstimate camera = ctag_estimate_invert(&reference->estimate);
  return ctag_world_new_from_camera(&camera);
}
