#include "track/bodies.h"

/* How well a body's model is taken to know where its members sit: mm and radians. */
static const gdouble link_sigma[2] = {0.1, 0.002};
/* Two sound members pass this chi-square, of six degrees of freedom, once in two million frames. */
#define SLIP_CHI2 40.0
/* After so many such frames in a row, a member no longer speaks for its body when seen alone. */
#define LASTING_SLIP 3

CtagBodyTrack *ctag_body_track_new(const GArray *ids)
{
  CtagBodyTrack *body = g_new0(CtagBodyTrack, 1);
  body->n_members = ids->len;
  body->members = g_new0(CtagMember, ids->len);
  for (guint i = 0; i < ids->len; i++)
    body->members[i].id = g_array_index(ids, guint, i);
  return body;
}

void ctag_body_track_free(CtagBodyTrack *body)
{
  g_free(body->members);
  g_free(body);
}

void ctag_body_track_reset(CtagBodyTrack *body)
{
  body->filter.started = FALSE;
  for (guint i = 0; i < body->n_members; i++)
    body->members[i].n_disagreements = 0;
}

static gboolean agree(const CtagEstimate *a, const CtagEstimate *b)
{
  CtagEstimate moved = *b;
  ctag_estimate_set_base(&moved, a->base, a->axis);
  /* Tags were linked by the size of their prints, so an error in it does not move them apart. */
  memcpy(moved.shared[CTAG_SHARED_SIZE], a->shared[CTAG_SHARED_SIZE], sizeof *moved.shared);
  return a == b || ctag_estimate_disagreement(a, &moved, link_sigma) < SLIP_CHI2;
}

static guint count_allies(const CtagBodyTrack *body, const CtagMember *member)
{
  guint allies = 0;
  for (guint i = 0; i < body->n_members; i++)
    allies += body->members[i].estimate && agree(member->estimate, body->members[i].estimate);
  return allies;
}

/* The member that most others agree with. Two that disagree cannot say which of them has moved, so
 * the one with the cleaner record leads, and then the one listed first. */
static const CtagMember *choose_leader(const CtagBodyTrack *body)
{
  const CtagMember *leader = NULL;
  guint most = 0;
  for (const CtagMember *member = body->members; member < body->members + body->n_members;
       member++) {
    guint allies = member->estimate ? count_allies(body, member) : 0;
    if (allies == 1 && member->n_disagreements >= LASTING_SLIP)
      continue;
    if (allies > most ||
        (leader && allies == most && member->n_disagreements < leader->n_disagreements)) {
      leader = member;
      most = allies;
    }
  }
  return leader;
}

void ctag_body_track_fuse(CtagBodyTrack *body, Vec3 base, Vec3 axis)
{
  const CtagMember *leader = choose_leader(body);
  body->has_pose = leader != NULL;
  if (leader)
    body->estimate = *leader->estimate;
  for (CtagMember *member = body->members; member < body->members + body->n_members; member++) {
    member->slipped = member->seen && member->n_disagreements >= LASTING_SLIP;
    if (!leader || !member->estimate || member == leader)
      continue;
    member->slipped = !agree(leader->estimate, member->estimate);
    member->n_disagreements = member->slipped ? MIN(member->n_disagreements + 1, LASTING_SLIP) : 0;
    if (member->slipped)
      continue;
    CtagEstimate other = *member->estimate;
    ctag_estimate_set_base(&other, body->estimate.base, axis);
    body->estimate = ctag_estimate_fuse(&body->estimate, &other);
  }
  if (leader) {
    body->members[leader - body->members].n_disagreements = 0;
    body->members[leader - body->members].slipped = FALSE;
    ctag_estimate_set_base(&body->estimate, base, axis);
  }
}
