/* The binary formats. In both, numbers are big-endian and text is padded with zeros. */
#include "math/rotation.h"
#include "write/objects.h"

/* The time tag that tells a receiver not to wait. */
#define OSC_IMMEDIATELY 1
#define OSC_POSE_TYPES ",fffffff"

#define IGTL_TYPE_SIZE 12
#define IGTL_NAME_SIZE 20
#define IGTL_EXTENDED_HEADER_SIZE 12
/* The number of entries, then the one entry's key size, encoding and value size. */
#define IGTL_METADATA_HEADER_SIZE (2 + 2 + 2 + 4)
#define IGTL_US_ASCII 3
#define IGTL_STATUS_KEY "TransformStatus"
/* Of ECMA-182, with no reflection, starting from 0. */
#define IGTL_CRC_POLYNOMIAL G_GUINT64_CONSTANT(0x42F0E1EBA9EA3693)

static void store_integer(gchar *at, guint64 value, guint size)
{
  for (guint i = 0; i < size; i++)
    at[i] = (gchar)(value >> 8 * (size - 1 - i));
}

static void append_integer(GString *bytes, guint64 value, guint size)
{
  g_string_set_size(bytes, bytes->len + size);
  store_integer(bytes->str + bytes->len - size, value, size);
}

static void append_floats(GString *bytes, const gdouble *values, guint n)
{
  for (guint i = 0; i < n; i++) {
    union {
      gfloat real;
      guint32 bits;
    } number = {(gfloat)values[i]};
    append_integer(bytes, number.bits, sizeof number.bits);
  }
}

static void append_padded(GString *bytes, const gchar *text, gsize size)
{
  for (gsize i = 0, length = strlen(text); i < size; i++)
    g_string_append_c(bytes, i < length ? text[i] : '\0');
}

/* At least one zero, and then as many as make a multiple of four bytes. */
static void append_osc_string(GString *bytes, const gchar *text)
{
  append_padded(bytes, text, (strlen(text) / 4 + 1) * 4);
}

void ctag_append_osc(GString *bytes, const GArray *objects)
{
  append_osc_string(bytes, "#bundle");
  append_integer(bytes, OSC_IMMEDIATELY, 8);
  for (guint i = 0; i < objects->len; i++) {
    const CtagObject *object = &g_array_index(objects, CtagObject, i);
    gchar address[sizeof "/cylindertag/4294967295"];
    g_snprintf(address, sizeof address, "/cylindertag/%u", object->id);
    append_integer(bytes, 0, 4);
    gsize start = bytes->len;
    append_osc_string(bytes, address);
    append_osc_string(bytes, OSC_POSE_TYPES);
    append_floats(bytes, object->pose->position, 3);
    append_floats(bytes, object->pose->quaternion, 4);
    store_integer(bytes->str + start - 4, bytes->len - start, 4);
  }
}

typedef struct {
  gchar name[IGTL_NAME_SIZE + 1];
  CtagPose pose;
  gboolean is_lost;
} Transform;

struct _CtagIgtl {
  GArray *transforms, *objects;
  guint64 time;
};

CtagIgtl *ctag_igtl_new(void)
{
  CtagIgtl *igtl = g_new(CtagIgtl, 1);
  *igtl = (CtagIgtl){.transforms = g_array_new(FALSE, FALSE, sizeof(Transform)),
                     .objects = g_array_new(FALSE, FALSE, sizeof(CtagObject))};
  return igtl;
}

void ctag_igtl_free(CtagIgtl *igtl)
{
  g_array_unref(igtl->transforms);
  g_array_unref(igtl->objects);
  g_free(igtl);
}

static Transform make_transform(const CtagResult *result, const CtagObject *object)
{
  Transform transform = {.pose = *object->pose};
  gint reference = ctag_result_get_reference(result);
  if (ctag_result_has_world(result))
    g_snprintf(transform.name, sizeof transform.name, "Tag%uToWorld", object->id);
  else if (reference < 0)
    g_snprintf(transform.name, sizeof transform.name, "Tag%uToCamera", object->id);
  else
    g_snprintf(transform.name, sizeof transform.name, "Tag%uToTag%d", object->id, reference);
  return transform;
}

void ctag_igtl_update(CtagIgtl *igtl, const CtagResult *result)
{
  gint64 time = ctag_result_get_time(result);
  igtl->time = time >= 0 ? time : g_get_real_time() * 1000;
  GArray *transforms = igtl->transforms;
  for (guint i = 0; i < transforms->len; i++)
    g_array_index(transforms, Transform, i).is_lost = TRUE;
  ctag_list_objects(result, igtl->objects);
  for (guint i = 0; i < igtl->objects->len; i++) {
    Transform found = make_transform(result, &g_array_index(igtl->objects, CtagObject, i));
    for (guint k = transforms->len; k-- > 0;) {
      const Transform *old = &g_array_index(transforms, Transform, k);
      if (old->is_lost && g_str_equal(old->name, found.name))
        g_array_remove_index(transforms, k);
    }
    g_array_append_val(transforms, found);
  }
}

static guint64 igtl_crc(const gchar *data, gsize size)
{
  guint64 crc = 0;
  for (gsize i = 0; i < size; i++) {
    crc ^= (guint64)(guint8)data[i] << 56;
    for (guint bit = 0; bit < 8; bit++)
      crc = crc << 1 ^ (crc >> 63 ? IGTL_CRC_POLYNOMIAL : 0);
  }
  return crc;
}

/* The rotation column by column, then the translation. */
static void append_igtl_matrix(GString *bytes, const CtagPose *pose)
{
  Mat3 rotation = ctag_rotation_from_vector(vec3_load(pose->rvec));
  for (guint i = 0; i < 3; i++) {
    Vec3 column = mat3_apply(rotation, vec3(i == 0, i == 1, i == 2));
    append_floats(bytes, (gdouble[]){column.x, column.y, column.z}, 3);
  }
  append_floats(bytes, pose->position, 3);
}

/* In version 2, the matrix lies between an extended header and the metadata. */
static void append_igtl_matrix_with_status(GString *bytes, const Transform *transform)
{
  const gchar *status = transform->is_lost ? "MISSING" : "OK";
  append_integer(bytes, IGTL_EXTENDED_HEADER_SIZE, 2);
  append_integer(bytes, IGTL_METADATA_HEADER_SIZE, 2);
  append_integer(bytes, strlen(IGTL_STATUS_KEY) + strlen(status), 4);
  append_integer(bytes, 0, 4); /* the message's ID */
  append_igtl_matrix(bytes, &transform->pose);
  append_integer(bytes, 1, 2);
  append_integer(bytes, strlen(IGTL_STATUS_KEY), 2);
  append_integer(bytes, IGTL_US_ASCII, 2);
  append_integer(bytes, strlen(status), 4);
  g_string_append(bytes, IGTL_STATUS_KEY);
  g_string_append(bytes, status);
}

static void append_igtl_message(GString *bytes, const Transform *transform, guint version,
                                guint64 nanoseconds)
{
  append_integer(bytes, version, 2);
  append_padded(bytes, "TRANSFORM", IGTL_TYPE_SIZE);
  append_padded(bytes, transform->name, IGTL_NAME_SIZE);
  /* Seconds, and their binary fraction. */
  append_integer(bytes, nanoseconds / CTAG_SECOND, 4);
  append_integer(bytes, ((nanoseconds % CTAG_SECOND << 32) + CTAG_SECOND / 2) / CTAG_SECOND, 4);
  /* The body's size and its checksum end the header. */
  g_string_set_size(bytes, bytes->len + 16);
  gsize body = bytes->len;
  if (version == 1)
    append_igtl_matrix(bytes, &transform->pose);
  else
    append_igtl_matrix_with_status(bytes, transform);
  store_integer(bytes->str + body - 16, bytes->len - body, 8);
  store_integer(bytes->str + body - 8, igtl_crc(bytes->str + body, bytes->len - body), 8);
}

void ctag_igtl_append(const CtagIgtl *igtl, guint version, GString *bytes)
{
  for (guint i = 0; i < igtl->transforms->len; i++) {
    const Transform *transform = &g_array_index(igtl->transforms, Transform, i);
    if (version > 1 || !transform->is_lost)
      append_igtl_message(bytes, transform, version, igtl->time);
  }
}
