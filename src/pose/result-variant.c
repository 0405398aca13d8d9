/* A result as a GVariant, for another process of the same byte order. Each structure is an a{sv} by
 * its members' names, so one version reads another's: a member that is absent keeps its default. */
#include "pose/camera.h"
#include "pose/result.h"

typedef struct Member {
  const gchar *name;
  gsize offset, size;          /* for a list, the size is an item's */
  const struct Member *inside; /* of a structure; NULL for numbers, which are kept as their bytes */
  gboolean is_list;
  gsize count_offset;
} Member;

#define MEMBER(Type, member) #member, offsetof(Type, member)
#define NUMBERS(Type, member) MEMBER(Type, member), sizeof((Type *)0)->member
#define STRUCTURE(Type, member, members) NUMBERS(Type, member), members
#define LIST(Type, member, count, members)                                                         \
  MEMBER(Type, member), sizeof *((Type *)0)->member, members, TRUE, offsetof(Type, count)

/* tests/pose/test-result-variant.c fails when a structure has a member that is not listed here. */
static const Member pose_members[] = {{NUMBERS(CtagPose, rvec)},
                                      {NUMBERS(CtagPose, tvec)},
                                      {NUMBERS(CtagPose, quaternion)},
                                      {NUMBERS(CtagPose, position)},
                                      {NUMBERS(CtagPose, axis)},
                                      {NUMBERS(CtagPose, rms)},
                                      {NUMBERS(CtagPose, covariance)},
                                      {NUMBERS(CtagPose, calibrated)},
                                      {0}};

static const Member column_members[] = {
    {NUMBERS(CtagColumn, index)}, {NUMBERS(CtagColumn, corners)}, {0}};

static const Member tag_members[] = {
    {NUMBERS(CtagTag, id)},       {NUMBERS(CtagTag, confidence)},
    {NUMBERS(CtagTag, center)},   {LIST(CtagTag, columns, n_columns, column_members)},
    {NUMBERS(CtagTag, has_pose)}, {STRUCTURE(CtagTag, pose, pose_members)},
    {NUMBERS(CtagTag, cameras)},  {0}};

static const Member entry_members[] = {{STRUCTURE(CtagTagEntry, tag, tag_members)},
                                       {NUMBERS(CtagTagEntry, print_scale)},
                                       {NUMBERS(CtagTagEntry, print_scale_sigma)},
                                       {NUMBERS(CtagTagEntry, has_relative)},
                                       {NUMBERS(CtagTagEntry, bar_height)},
                                       {STRUCTURE(CtagTagEntry, relative, pose_members)},
                                       {0}};

static const Member body_members[] = {{LIST(CtagBody, ids, n_ids, NULL)},
                                      {LIST(CtagBody, seen, n_seen, NULL)},
                                      {LIST(CtagBody, slipped, n_slipped, NULL)},
                                      {NUMBERS(CtagBody, has_pose)},
                                      {STRUCTURE(CtagBody, pose, pose_members)},
                                      {NUMBERS(CtagBody, has_relative)},
                                      {STRUCTURE(CtagBody, relative, pose_members)},
                                      {NUMBERS(CtagBody, cameras)},
                                      {0}};

static const Member result_members[] = {{NUMBERS(CtagResult, width)},
                                        {NUMBERS(CtagResult, height)},
                                        {NUMBERS(CtagResult, mirrored)},
                                        {NUMBERS(CtagResult, timestamp)},
                                        {NUMBERS(CtagResult, time)},
                                        {NUMBERS(CtagResult, capture_time)},
                                        {NUMBERS(CtagResult, is_repeat)},
                                        {NUMBERS(CtagResult, is_fused)},
                                        {NUMBERS(CtagResult, hints)},
                                        {NUMBERS(CtagResult, reference)},
                                        {NUMBERS(CtagResult, has_world)},
                                        {NUMBERS(CtagResult, has_camera_pose)},
                                        {STRUCTURE(CtagResult, camera_pose, pose_members)},
                                        {NUMBERS(CtagResult, expects_bodies)},
                                        {LIST(CtagResult, tags, n_tags, entry_members)},
                                        {LIST(CtagResult, bodies, n_bodies, body_members)},
                                        {0}};

/* The rest of a camera is derived from these. */
static const Member camera_members[] = {
    {NUMBERS(CtagCamera, width)},      {NUMBERS(CtagCamera, height)},
    {NUMBERS(CtagCamera, fx)},         {NUMBERS(CtagCamera, fy)},
    {NUMBERS(CtagCamera, cx)},         {NUMBERS(CtagCamera, cy)},
    {NUMBERS(CtagCamera, skew)},       {NUMBERS(CtagCamera, lens)},
    {NUMBERS(CtagCamera, distortion)}, {NUMBERS(CtagCamera, n_distortion)},
    {NUMBERS(CtagCamera, calibrated)}, {NUMBERS(CtagCamera, readout)},
    {NUMBERS(CtagCamera, covariance)}, {0}};

#define PARTS_TYPE "(a{sv}ma{sv})" /* the result, and its camera */

static GVariant *pack_structure(gconstpointer structure, const Member *members);

static GVariant *pack_item(gconstpointer item, const Member *member)
{
  return member->inside ? pack_structure(item, member->inside)
                        : g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, item, member->size, 1);
}

static GVariant *pack_list(gconstpointer structure, const Member *member)
{
  const guint8 *items = G_STRUCT_MEMBER(guint8 *, structure, member->offset);
  GVariantBuilder list = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("av"));
  for (guint i = 0; i < G_STRUCT_MEMBER(guint, structure, member->count_offset); i++)
    g_variant_builder_add(&list, "v", pack_item(items + i * member->size, member));
  return g_variant_builder_end(&list);
}

static GVariant *pack_structure(gconstpointer structure, const Member *members)
{
  GVariantBuilder packed = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);
  for (const Member *member = members; member->name; member++)
    g_variant_builder_add(&packed, "{sv}", member->name,
                          member->is_list
                              ? pack_list(structure, member)
                              : pack_item(G_STRUCT_MEMBER_P(structure, member->offset), member));
  return g_variant_builder_end(&packed);
}

/**
 * ctag_result_to_variant:
 * @result: a result
 *
 * Returns: (transfer floating): the result for another process, in a layout that is private
 */
GVariant *ctag_result_to_variant(const CtagResult *result)
{
  g_return_val_if_fail(result, NULL);
  return g_variant_new("(@a{sv}m@a{sv})", pack_structure(result, result_members),
                       result->camera ? pack_structure(result->camera, camera_members) : NULL);
}

static gboolean unpack_structure(GVariant *packed, gpointer structure, const Member *members);

static gboolean unpack_item(GVariant *packed, gpointer item, const Member *member)
{
  if (member->inside)
    return g_variant_is_of_type(packed, G_VARIANT_TYPE_VARDICT) &&
           unpack_structure(packed, item, member->inside);
  if (!g_variant_is_of_type(packed, G_VARIANT_TYPE_BYTESTRING) ||
      g_variant_get_size(packed) != member->size)
    return FALSE;
  g_variant_store(packed, item);
  return TRUE;
}

static gboolean unpack_list(GVariant *packed, gpointer structure, const Member *member)
{
  if (!g_variant_is_of_type(packed, G_VARIANT_TYPE("av")) ||
      g_variant_n_children(packed) > G_MAXUINT16)
    return FALSE;
  guint count = g_variant_n_children(packed);
  if (count == 0)
    return TRUE;
  /* A result's arrays have room up to the next power of two. */
  guint8 *items = g_malloc0_n((gsize)1 << g_bit_storage(count - 1), member->size);
  G_STRUCT_MEMBER(guint8 *, structure, member->offset) = items;
  G_STRUCT_MEMBER(guint, structure, member->count_offset) = count;
  for (guint i = 0; i < count; i++) {
    g_autoptr(GVariant) item = NULL;
    g_variant_get_child(packed, i, "v", &item);
    if (!unpack_item(item, items + i * member->size, member))
      return FALSE;
  }
  return TRUE;
}

static gboolean unpack_structure(GVariant *packed, gpointer structure, const Member *members)
{
  for (const Member *member = members; member->name; member++) {
    g_autoptr(GVariant) value = g_variant_lookup_value(packed, member->name, NULL);
    if (value && !(member->is_list
                       ? unpack_list(value, structure, member)
                       : unpack_item(value, G_STRUCT_MEMBER_P(structure, member->offset), member)))
      return FALSE;
  }
  return TRUE;
}

static CtagCamera *unpack_camera(GVariant *packed)
{
  CtagCamera read = {0};
  if (!unpack_structure(packed, &read, camera_members) ||
      (read.lens != CTAG_LENS_STANDARD && read.lens != CTAG_LENS_FISHEYE) ||
      !isfinite(read.readout[0]) || !isfinite(read.readout[1]))
    return NULL;
  const gdouble matrix[9] = {read.fx, read.skew, read.cx, 0, read.fy, read.cy, 0, 0, 1};
  g_autoptr(CtagCamera) possible = ctag_camera_new(read.width, read.height, matrix, read.lens,
                                                   read.distortion, read.n_distortion, NULL);
  if (!possible)
    return NULL;
  *possible = read;
  ctag_lens_prepare(possible);
  return g_steal_pointer(&possible);
}

/**
 * ctag_result_new_from_variant:
 * @variant: what ctag_result_to_variant() gave
 *
 * Returns: (transfer full) (nullable): the result, or %NULL when @variant holds none
 */
CtagResult *ctag_result_new_from_variant(GVariant *variant)
{
  g_return_val_if_fail(variant, NULL);
  if (!g_variant_is_of_type(variant, G_VARIANT_TYPE(PARTS_TYPE)))
    return NULL;
  g_autoptr(GVariant) members = NULL, camera = NULL;
  g_variant_get(variant, "(@a{sv}m@a{sv})", &members, &camera);
  g_autoptr(CtagResult) result = ctag_result_new(0, 0, NULL, FALSE);
  if (!unpack_structure(members, result, result_members) || !result->width || !result->height ||
      MAX(result->width, result->height) > G_MAXINT)
    return NULL;
  for (guint i = 0; i < result->n_bodies; i++)
    if (result->bodies[i].n_ids == 0)
      return NULL;
  result->camera = camera ? unpack_camera(camera) : NULL;
  return camera && !result->camera ? NULL : g_steal_pointer(&result);
}
