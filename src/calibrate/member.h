/* One tag of a body: where its corners lie, given its unknowns. */
#pragma once

#include "calibrate/network.h"
#include "geometry/wrap.h"

/* What wrinkles and bulges add to a column: a lift at its top and its bottom, and a slide round the
 * object and along it, mm. */
enum { CTAG_LIFT_TOP, CTAG_LIFT_BOTTOM, CTAG_SLIDE_ROUND, CTAG_SLIDE_ALONG, CTAG_REMAINDERS };

/* A shift and a turn about its centre, the print's flaws, a flare, and each column's remainder. The
 * flare is how much further loose paper stands off at the top than at the bottom, mm. */
enum {
  CTAG_MEMBER_SHIFT = 0,
  CTAG_MEMBER_TURN = 3,
  CTAG_MEMBER_FLAWS = 6,
  CTAG_MEMBER_FLARE = CTAG_MEMBER_FLAWS + CTAG_N_FLAWS,
  CTAG_MEMBER_COLUMNS,
};

static inline guint ctag_member_count_unknowns(guint columns)
{
  return CTAG_MEMBER_COLUMNS + CTAG_REMAINDERS * columns;
}

typedef struct {
  guint id, columns, first_unknown;
  const guint8 *codes;
  const CtagModel *model; /* as given; the next three are in its frame */
  Vec3 centre, base, axis;

  gboolean has_flaws; /* they are unknowns, and `wrapping` is set */
  CtagWrapping wrapping;
  gboolean moves;    /* its place is unknown */
  Rigid first_place; /* in the body, before its shift and turn */

  /* From ctag_member_update(): */
  Rigid place;
  CtagLocated *corners;
} CtagMember;

/* The model must have the tag, and outlive the member. With `measure_print`, the flaws are unknowns
 * if the model has the tag as a faultless wrap. */
void ctag_member_init(CtagMember *member, const CtagDictionary *dictionary, const CtagModel *model,
                      guint id, gboolean measure_print, guint first_unknown);
void ctag_member_clear(CtagMember *member);

void ctag_member_update(CtagMember *member, const gdouble *shared);
void ctag_member_add_priors(const CtagMember *member, CtagBundle *bundle);

/* Sets the tag in a model, in the body's frame. */
void ctag_member_enter(const CtagMember *member, CtagModel *model);

/* A floating a{sv}, for a member that has flaws. */
GVariant *ctag_member_describe_print(const CtagMember *member, const gdouble *variances);
