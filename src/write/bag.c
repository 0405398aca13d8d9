#include "write/bag.h"

#include "write/fields.h"
#include "write/mcap.h"
#include "write/objects.h"

#define METRES_PER_MM 1e-3
/* In the place of a tag's ID. */
#define CAMERA G_MAXUINT
#define FRAME_NAME_SIZE sizeof "tag_4294967295"

/* Begins every message: plain CDR, little-endian. Fields are aligned from its end. */
#define CDR_HEADER "\0\1\0\0"
#define CDR_HEADER_SIZE 4

/* A schema is a message's fields, followed by those of each type that it uses. */
#define USING(type, fields)                                                                        \
  "================================================================================\n"             \
  "MSG: " type "\n" fields
#define XYZ "float64 x\nfloat64 y\nfloat64 z\n"
#define COMMON_TYPES                                                                               \
  USING("std_msgs/Header", "builtin_interfaces/Time stamp\nstring frame_id\n")                     \
  USING("builtin_interfaces/Time", "int32 sec\nuint32 nanosec\n")                                  \
  USING("geometry_msgs/Quaternion", "float64 x 0\nfloat64 y 0\nfloat64 z 0\nfloat64 w 1\n")

// clang-format off
static const gchar tf_schema[] =
    "geometry_msgs/TransformStamped[] transforms\n"
    USING("geometry_msgs/TransformStamped",
          "std_msgs/Header header\nstring child_frame_id\ngeometry_msgs/Transform transform\n")
    USING("geometry_msgs/Transform",
          "geometry_msgs/Vector3 translation\ngeometry_msgs/Quaternion rotation\n")
    USING("geometry_msgs/Vector3", XYZ)
    COMMON_TYPES;

static const gchar pose_schema[] =
    "std_msgs/Header header\ngeometry_msgs/PoseWithCovariance pose\n"
    USING("geometry_msgs/PoseWithCovariance", "geometry_msgs/Pose pose\nfloat64[36] covariance\n")
    USING("geometry_msgs/Pose",
          "geometry_msgs/Point position\ngeometry_msgs/Quaternion orientation\n")
    USING("geometry_msgs/Point", XYZ)
    COMMON_TYPES;
// clang-format on

struct _CtagBag {
  CtagMcap *mcap;
  guint tf_channel, pose_schema;
  GHashTable *pose_channels; /* by ID */
  GArray *objects;
  GString *message;
};

CtagBag *ctag_bag_new(GString *bytes)
{
  CtagMcap *mcap = ctag_mcap_new(bytes, "ros2");
  guint tf = ctag_mcap_add_schema(mcap, "tf2_msgs/msg/TFMessage", "ros2msg", tf_schema);
  CtagBag *bag = g_new(CtagBag, 1);
  *bag = (CtagBag){
      .mcap = mcap,
      .tf_channel = ctag_mcap_add_channel(mcap, tf, "/tf", "cdr"),
      .pose_schema = ctag_mcap_add_schema(mcap, "geometry_msgs/msg/PoseWithCovarianceStamped",
                                          "ros2msg", pose_schema),
      .pose_channels = g_hash_table_new(NULL, NULL),
      .objects = g_array_new(FALSE, FALSE, sizeof(CtagObject)),
      .message = g_string_new(NULL),
  };
  return bag;
}

void ctag_bag_free(CtagBag *bag)
{
  ctag_mcap_free(bag->mcap);
  g_hash_table_unref(bag->pose_channels);
  g_array_unref(bag->objects);
  g_string_free(bag->message, TRUE);
  g_free(bag);
}

static void name_tag_frame(guint id, gchar name[FRAME_NAME_SIZE])
{
  if (id == CAMERA)
    g_strlcpy(name, "camera", FRAME_NAME_SIZE);
  else
    g_snprintf(name, FRAME_NAME_SIZE, "tag_%u", id);
}

/* The frame in which ctag_list_objects() gives the poses. */
static void name_parent_frame(const CtagResult *result, gchar name[FRAME_NAME_SIZE])
{
  if (ctag_result_get_reference(result) >= 0)
    name_tag_frame(ctag_result_get_reference(result), name);
  else
    g_strlcpy(name, ctag_result_has_world(result) ? "world" : "camera", FRAME_NAME_SIZE);
}

static GString *begin_message(CtagBag *bag)
{
  return g_string_append_len(g_string_truncate(bag->message, 0), CDR_HEADER, CDR_HEADER_SIZE);
}

static void put_integer(GString *message, guint64 value, guint size)
{
  while ((message->len - CDR_HEADER_SIZE) % size)
    g_string_append_c(message, '\0');
  ctag_append_little_endian(message, value, size);
}

static void put_real(GString *message, gdouble value)
{
  union {
    gdouble real;
    guint64 bits;
  } number = {value};
  put_integer(message, number.bits, sizeof number.bits);
}

static void put_string(GString *message, const gchar *text)
{
  gsize size = strlen(text) + 1;
  put_integer(message, size, 4);
  g_string_append_len(message, text, (gssize)size);
}

static void put_header(GString *message, const CtagResult *result, guint64 nanoseconds)
{
  gchar parent[FRAME_NAME_SIZE];
  name_parent_frame(result, parent);
  put_integer(message, nanoseconds / CTAG_SECOND, 4);
  put_integer(message, nanoseconds % CTAG_SECOND, 4);
  put_string(message, parent);
}

/* A Pose and a Transform are laid out alike. */
static void put_pose(GString *message, const CtagPose *pose)
{
  for (guint i = 0; i < 3; i++)
    put_real(message, pose->position[i] * METRES_PER_MM);
  for (guint i = 0; i < 4; i++)
    put_real(message, pose->quaternion[i]);
}

static void add_transforms(CtagBag *bag, const CtagResult *result, guint64 nanoseconds)
{
  GString *message = begin_message(bag);
  put_integer(message, bag->objects->len, 4);
  for (guint i = 0; i < bag->objects->len; i++) {
    const CtagObject *object = &g_array_index(bag->objects, CtagObject, i);
    gchar child[FRAME_NAME_SIZE];
    name_tag_frame(object->id, child);
    put_header(message, result, nanoseconds);
    put_string(message, child);
    put_pose(message, object->pose);
  }
  ctag_mcap_add_message(bag->mcap, bag->tf_channel, nanoseconds, message);
}

static guint find_pose_channel(CtagBag *bag, guint id)
{
  guint channel = GPOINTER_TO_UINT(g_hash_table_lookup(bag->pose_channels, GUINT_TO_POINTER(id)));
  if (channel)
    return channel;
  gchar name[FRAME_NAME_SIZE];
  name_tag_frame(id, name);
  g_autofree gchar *topic = g_strconcat("/cylindertag/", name, NULL);
  channel = ctag_mcap_add_channel(bag->mcap, bag->pose_schema, topic, "cdr");
  g_hash_table_insert(bag->pose_channels, GUINT_TO_POINTER(id), GUINT_TO_POINTER(channel));
  return channel;
}

/* ROS orders a covariance as we do: the position, then turns about the parent's axes. */
static void add_pose(CtagBag *bag, const CtagResult *result, const CtagObject *object,
                     guint64 nanoseconds)
{
  GString *message = begin_message(bag);
  put_header(message, result, nanoseconds);
  put_pose(message, object->pose);
  for (guint row = 0; row < 6; row++)
    for (guint column = 0; column < 6; column++)
      put_real(message, object->pose->covariance[6 * row + column] * (row < 3 ? METRES_PER_MM : 1) *
                            (column < 3 ? METRES_PER_MM : 1));
  ctag_mcap_add_message(bag->mcap, find_pose_channel(bag, object->id), nanoseconds, message);
}

void ctag_bag_add(CtagBag *bag, const CtagResult *result, guint64 nanoseconds)
{
  ctag_list_objects(result, bag->objects);
  CtagObject camera = {CAMERA, ctag_finite_pose(TRUE, ctag_result_get_camera_pose(result))};
  if (camera.pose)
    g_array_append_val(bag->objects, camera);
  add_transforms(bag, result, nanoseconds);
  for (guint i = 0; i < bag->objects->len; i++)
    add_pose(bag, result, &g_array_index(bag->objects, CtagObject, i), nanoseconds);
  ctag_mcap_consider_chunk(bag->mcap);
}

void ctag_bag_finish(CtagBag *bag)
{
  ctag_mcap_finish(bag->mcap);
}
