#include "calibrate/member.h"

#define CORNERS CTAG_CORNERS_PER_COLUMN

/* A model this close to a faultless wrap was computed, not measured, mm. */
#define FAULTLESS 0.001
/* How far a print usually flares, in radii. */
#define FLARE_SIGMA 0.005
/* And for a column's remainder, in radii. More follows wrinkles better, and blurs the scale. */
#define REMAINDER_SIGMA 0.001
/* Makes a prior as good as a constraint, in radii. */
#define FIXED_SIGMA 1e-4

G_STATIC_ASSERT(CTAG_MEMBER_COLUMNS + CTAG_REMAINDERS <= CTAG_MAX_CORNER_UNKNOWNS);

static Vec3 given_corner(const CtagMember *member, gsize index)
{
  return vec3_load(ctag_model_get_corners(member->model, member->id, NULL) + 3 * index);
}

/* Sets the wrapping that column 0 suggests, and says whether all corners lie on it. */
static gboolean is_faultless(CtagMember *member)
{
  Vec3 top = given_corner(member, 0), bottom = given_corner(member, 5);
  gdouble height = vec3_distance(top, bottom);
  if (!(height > 0 && top.x + bottom.x > 0))
    return FALSE;
  member->wrapping = (CtagWrapping){(top.x + bottom.x) / 2, height, (bottom.x - top.x) / height,
                                    member->columns, given_corner(member, 1).y < 0};
  for (guint i = 0; i < CORNERS * member->columns; i++) {
    Vec3 ideal = ctag_wrapping_corner(&member->wrapping, i / CORNERS, member->codes[i / CORNERS],
                                      i % CORNERS);
    if (!(vec3_distance(ideal, given_corner(member, i)) < FAULTLESS))
      return FALSE;
  }
  return TRUE;
}

static Vec3 find_centre(const CtagMember *member)
{
  Vec3 sum = {0};
  guint n = 0;
  for (guint column = 0; column < member->columns; column++) {
    /* Corners 0 and 4 are diagonally opposite. */
    sum = vec3_add(sum, vec3_lerp(given_corner(member, (gsize)CORNERS * column),
                                  given_corner(member, (gsize)CORNERS * column + 4), 0.5));
    n += ctag_model_has_column(member->model, member->id, column);
  }
  return vec3_scale(sum, 1.0 / MAX(n, 1));
}

void ctag_member_init(CtagMember *member, const CtagDictionary *dictionary, const CtagModel *model,
                      guint id, gboolean measure_print, guint first_unknown)
{
  gdouble base[3], axis[3];
  ctag_model_get_anchor(model, id, base, axis);
  *member = (CtagMember){id,
                         .first_unknown = first_unknown,
                         .model = model,
                         .base = vec3_load(base),
                         .axis = vec3_load(axis),
                         .first_place = {mat3_identity()}};
  member->codes = ctag_dictionary_get_codes(dictionary, id, &member->columns);
  member->centre = find_centre(member);
  member->has_flaws = measure_print && is_faultless(member);
  member->corners = g_new0(CtagLocated, (gsize)CORNERS * member->columns);
}

void ctag_member_clear(CtagMember *member)
{
  g_clear_pointer(&member->corners, g_free);
}

static void add_slope(CtagLocated *located, guint unknown, Vec3 slope)
{
  located->index[located->n] = unknown;
  located->by_shared[located->n++] = slope;
}

static void displace(CtagLocated *located, const gdouble *shared, guint unknown, Vec3 way)
{
  located->point = vec3_step(located->point, way, shared[unknown]);
  add_slope(located, unknown, way);
}

static guint remainder_index(const CtagMember *member, guint column)
{
  return member->first_unknown + CTAG_MEMBER_COLUMNS + CTAG_REMAINDERS * column;
}

/* In the member's own frame. */
static CtagLocated locate_on_print(const CtagMember *member, const gdouble *shared, guint column,
                                   guint corner)
{
  gdouble u = ctag_strip_place(member->columns, column, ctag_corner_side(corner));
  gdouble v = ctag_corner_height(member->codes[column], corner);
  CtagWrappingSlopes slopes;
  CtagLocated located = {ctag_wrapping_point(&member->wrapping, u, v, &slopes)};
  for (guint i = 0; i < CTAG_N_FLAWS; i++)
    add_slope(&located, member->first_unknown + CTAG_MEMBER_FLAWS + i, slopes.by_flaw[i]);
  const Vec3 ways[CTAG_REMAINDERS] = {vec3_scale(slopes.outward, 1 - v),
                                      vec3_scale(slopes.outward, v), vec3_unit(slopes.by_u),
                                      vec3_unit(slopes.by_v)};
  for (guint i = 0, first = remainder_index(member, column); i < CTAG_REMAINDERS; i++)
    displace(&located, shared, first + i, ways[i]);
  displace(&located, shared, member->first_unknown + CTAG_MEMBER_FLARE,
           vec3_scale(slopes.outward, 0.5 - v));
  return located;
}

/* The turn stays small, so its slopes are those about the body's axes. */
static void move_to_body(const CtagMember *member, CtagLocated *located)
{
  Vec3 arm = mat3_apply(member->place.rotation, vec3_sub(located->point, member->centre));
  located->point = rigid_apply(&member->place, located->point);
  for (guint i = 0; i < located->n; i++)
    located->by_shared[i] = mat3_apply(member->place.rotation, located->by_shared[i]);
  for (guint i = 0; i < 3; i++) {
    Vec3 axis = mat3_identity().row[i];
    add_slope(located, member->first_unknown + CTAG_MEMBER_SHIFT + i, axis);
    add_slope(located, member->first_unknown + CTAG_MEMBER_TURN + i, vec3_cross(axis, arm));
  }
}

void ctag_member_update(CtagMember *member, const gdouble *shared)
{
  const gdouble *own = shared + member->first_unknown;
  memcpy(member->wrapping.flaws, own + CTAG_MEMBER_FLAWS, sizeof member->wrapping.flaws);
  Mat3 rotation = mat3_multiply(ctag_rotation_from_vector(vec3_load(own + CTAG_MEMBER_TURN)),
                                member->first_place.rotation);
  Vec3 centre = vec3_add(rigid_apply(&member->first_place, member->centre),
                         vec3_load(own + CTAG_MEMBER_SHIFT));
  member->place = (Rigid){rotation, vec3_sub(centre, mat3_apply(rotation, member->centre))};
  for (guint i = 0; i < CORNERS * member->columns; i++) {
    member->corners[i] = member->has_flaws
                             ? locate_on_print(member, shared, i / CORNERS, i % CORNERS)
                             : (CtagLocated){given_corner(member, i)};
    if (member->moves)
      move_to_body(member, &member->corners[i]);
  }
}

/* Holds the sum over all columns of the remainders from `first` to `last` at 0. */
static void hold_mean(const CtagMember *member, CtagBundle *bundle, guint first, guint last)
{
  guint index[CTAG_REMAINDERS * CTAG_MAX_COLUMNS];
  gdouble ones[G_N_ELEMENTS(index)];
  CtagEquation sum = {0, FIXED_SIGMA * member->wrapping.radius, .view = CTAG_NO_VIEW,
                      .index = index, ones};
  for (guint column = 0; column < member->columns; column++) {
    for (guint i = first; i <= last; i++, sum.n_shared++) {
      index[sum.n_shared] = remainder_index(member, column) + i;
      ones[sum.n_shared] = 1;
      sum.residual += bundle->shared[index[sum.n_shared]];
    }
  }
  ctag_bundle_add(bundle, &sum);
}

/* They are robust, so that the views can prove far more, as of a page that was shrunk to fit. */
void ctag_member_add_priors(const CtagMember *member, CtagBundle *bundle)
{
  if (!member->has_flaws)
    return;
  for (guint i = 0; i < CTAG_N_FLAWS; i++)
    ctag_bundle_add_robust_prior(bundle, member->first_unknown + CTAG_MEMBER_FLAWS + i,
                                 ctag_home_made_flaws[i]);
  for (guint i = remainder_index(member, 0); i < remainder_index(member, member->columns); i++)
    ctag_bundle_add_robust_prior(bundle, i, REMAINDER_SIGMA * member->wrapping.radius);
  ctag_bundle_add_robust_prior(bundle, member->first_unknown + CTAG_MEMBER_FLARE,
                               FLARE_SIGMA * member->wrapping.radius);
  /* The diameter is the ruler, and the origin is level with the print's centre. */
  hold_mean(member, bundle, CTAG_LIFT_TOP, CTAG_LIFT_BOTTOM);
  hold_mean(member, bundle, CTAG_SLIDE_ALONG, CTAG_SLIDE_ALONG);
}

void ctag_member_enter(const CtagMember *member, CtagModel *model)
{
  gdouble base[3], axis[3], corners[3 * CORNERS * CTAG_MAX_COLUMNS] = {0};
  vec3_store(rigid_apply(&member->place, member->base), base);
  vec3_store(mat3_apply(member->place.rotation, member->axis), axis);
  for (gsize i = 0; i < (gsize)CORNERS * member->columns; i++)
    if (ctag_model_has_column(member->model, member->id, i / CORNERS))
      vec3_store(member->corners[i].point, corners + 3 * i);
  ctag_model_set_tag(model, member->id, base, axis, corners, 3 * CORNERS * member->columns);
}

GVariant *ctag_member_describe_print(const CtagMember *member, const gdouble *variances)
{
  const gdouble *flaws = member->wrapping.flaws;
  gdouble scale = 1 + flaws[CTAG_FLAW_SCALE];
  GVariantDict fields;
  g_variant_dict_init(&fields, NULL);
  g_variant_dict_insert(&fields, "id", "u", member->id);
  g_variant_dict_insert(&fields, "scale", "d", scale);
  g_variant_dict_insert(
      &fields, "scale-sigma", "d",
      sqrt(variances[member->first_unknown + CTAG_MEMBER_FLAWS + CTAG_FLAW_SCALE]));
  g_variant_dict_insert(&fields, "height-scale", "d", scale * (1 + flaws[CTAG_FLAW_STRETCH]));
  g_variant_dict_insert(&fields, "skew", "d", flaws[CTAG_FLAW_SKEW] / CTAG_DEGREE);
  return g_variant_dict_end(&fields);
}
