/* The binary formats. In both, numbers are big-endian and text is padded with zeros. */
#include "math/rotation.h"
#include "write/objects.h"

/* The time tag that tells a receiver not to wait. */
#define OSC_IMMEDIATELY 1
#define OSC_POSE_TYPES ",fffffff"

#define IGTL_HEADER_VERSION 1
#define IGTL_TYPE_SIZE 12
#define IGTL_NAME_SIZE 20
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

void ctag_append_igtl(GString *bytes, const CtagObject *object, gint reference, guint64 nanoseconds)
{
  const guint64 second = 1000000000;
  gchar name[IGTL_NAME_SIZE + 1];
  if (reference < 0)
    g_snprintf(name, sizeof name, "Tag%uToCamera", object->id);
  else
    g_snprintf(name, sizeof name, "Tag%uToTag%d", object->id, reference);

  append_integer(bytes, IGTL_HEADER_VERSION, 2);
  append_padded(bytes, "TRANSFORM", IGTL_TYPE_SIZE);
  append_padded(bytes, name, IGTL_NAME_SIZE);
  /* Seconds, and their binary fraction. */
  append_integer(bytes, nanoseconds / second, 4);
  append_integer(bytes, ((nanoseconds % second << 32) + second / 2) / second, 4);
  /* The body's size and its checksum end the header. */
  g_string_set_size(bytes, bytes->len + 16);
  gsize body = bytes->len;
  append_igtl_matrix(bytes, object->pose);
  store_integer(bytes->str + body - 16, bytes->len - body, 8);
  store_integer(bytes->str + body - 8, igtl_crc(bytes->str + body, bytes->len - body), 8);
}
