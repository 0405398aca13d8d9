#include "gst/enc/encoder.h"

#include "write/bag.h"
#include "write/fields.h"
#include "write/objects.h"

struct _Encoder {
  Encoding encoding;
  GString *bytes;
  GArray *objects;
  CtagIgtl *igtl;
  CtagBag *bag;          /* NULL until its file has begun */
  CtagResult *headed;    /* the result for which the last header was made */
  gint followed_id;      /* the one object of a TUM trajectory; -1 before its first pose */
  GString *camera_lines; /* the camera's trajectory, which is written if no object turns up */
};

const gchar *format_get_media_type(Format format)
{
  static const gchar *const types[N_FORMATS] = {
      [FORMAT_JSONL] = "application/x-ndjson",     [FORMAT_CSV] = "text/csv",
      [FORMAT_TUM] = "text/x-tum-trajectory",      [FORMAT_OSC] = "application/x-osc",
      [FORMAT_IGTL] = "application/x-openigtlink", [FORMAT_MCAP] = "application/x-mcap"};
  return types[format];
}

Encoder *encoder_new(Encoding encoding)
{
  Encoder *encoder = g_new(Encoder, 1);
  *encoder = (Encoder){.encoding = encoding,
                       .bytes = g_string_new(NULL),
                       .objects = g_array_new(FALSE, FALSE, sizeof(CtagObject)),
                       .camera_lines = g_string_new(NULL),
                       .igtl = ctag_igtl_new(),
                       .followed_id = -1};
  return encoder;
}

void encoder_free(Encoder *encoder)
{
  encoder_restart(encoder);
  g_string_free(encoder->bytes, TRUE);
  g_string_free(encoder->camera_lines, TRUE);
  g_array_unref(encoder->objects);
  ctag_igtl_free(encoder->igtl);
  g_free(encoder);
}

void encoder_restart(Encoder *encoder)
{
  g_clear_pointer(&encoder->headed, ctag_result_unref);
  g_clear_pointer(&encoder->bag, ctag_bag_free);
}

static GstBuffer *take_bytes(Encoder *encoder)
{
  GString *bytes = encoder->bytes;
  GstBuffer *buffer = bytes->len > 0 ? gst_buffer_new_memdup(bytes->str, bytes->len) : NULL;
  g_string_truncate(bytes, 0);
  return buffer;
}

GstBuffer *encoder_make_header(Encoder *encoder, CtagResult *result)
{
  if (encoder->encoding.format != FORMAT_CSV ||
      (encoder->headed && ctag_results_share_csv_header(encoder->headed, result)))
    return NULL;
  encoder_restart(encoder);
  encoder->headed = ctag_result_ref(result);
  ctag_append_result_csv_header(encoder->bytes, result);
  return take_bytes(encoder);
}

/* A trajectory has no field for an ID, so two objects in it could never be told apart. */
static gboolean check_one_object(Encoder *encoder, GError **error)
{
  for (guint i = 0; i < encoder->objects->len; i++) {
    gint id = (gint)g_array_index(encoder->objects, CtagObject, i).id;
    if (encoder->followed_id < 0)
      encoder->followed_id = id;
    if (id == encoder->followed_id && i == 0)
      continue;
    g_autofree gchar *cause =
        id == encoder->followed_id
            ? g_strdup_printf("two tags with ID %d are in view: \"ids\" cannot part them, so hide "
                              "one or set \"roi\"",
                              id)
            : g_strdup_printf("tags %d and %d both have a pose: choose one with \"ids\"",
                              encoder->followed_id, id);
    g_set_error(error, GST_STREAM_ERROR, GST_STREAM_ERROR_ENCODE,
                "A TUM trajectory is of one tag or body, but %s", cause);
    return FALSE;
  }
  return TRUE;
}

static gboolean append_tum(Encoder *encoder, const CtagResult *result, guint64 place,
                           GError **error)
{
  gboolean time_of_day = encoder->encoding.time_of_day;
  if (time_of_day && ctag_result_get_time(result) < 0) {
    g_set_error(error, GST_STREAM_ERROR, GST_STREAM_ERROR_ENCODE,
                "A frame's time of day is unknown: that takes a live source, or \"start-time\" and "
                "a video with timestamps");
    return FALSE;
  }
  ctag_list_objects(result, encoder->objects);
  if (!check_one_object(encoder, error))
    return FALSE;
  guint64 time = time_of_day ? (guint64)ctag_result_get_time(result) : place;
  if (encoder->objects->len > 0)
    ctag_append_tum(encoder->bytes, &g_array_index(encoder->objects, CtagObject, 0), time);
  CtagObject camera = {.pose = ctag_finite_pose(TRUE, ctag_result_get_camera_pose(result))};
  if (encoder->followed_id >= 0)
    g_string_truncate(encoder->camera_lines, 0);
  else if (camera.pose)
    ctag_append_tum(encoder->camera_lines, &camera, time);
  return TRUE;
}

static CtagBag *open_bag(Encoder *encoder)
{
  if (!encoder->bag)
    encoder->bag = ctag_bag_new(encoder->bytes);
  return encoder->bag;
}

GstBuffer *encoder_encode(Encoder *encoder, const CtagResult *result, const CtagFrameInfo *frame,
                          gint64 place, GError **error)
{
  /* Readers need times that differ, so frames without any count as a second each. */
  if (place < 0)
    place = (gint64)(frame->number * GST_SECOND);
  gint64 time = ctag_result_get_time(result);
  switch (encoder->encoding.format) {
  case FORMAT_CSV:
    ctag_append_result_csv(encoder->bytes, result, frame);
    break;
  case FORMAT_TUM:
    if (!append_tum(encoder, result, place, error))
      return NULL;
    break;
  case FORMAT_OSC:
    ctag_list_objects(result, encoder->objects);
    ctag_append_osc(encoder->bytes, encoder->objects);
    break;
  case FORMAT_IGTL:
    ctag_igtl_update(encoder->igtl, result);
    ctag_igtl_append(encoder->igtl, encoder->encoding.igtl_version, encoder->bytes);
    break;
  case FORMAT_MCAP:
    ctag_bag_add(open_bag(encoder), result, time >= 0 ? time : place);
    break;
  default:
    ctag_append_result_json(encoder->bytes, result, frame);
  }
  return take_bytes(encoder);
}

GstBuffer *encoder_finish(Encoder *encoder)
{
  if (encoder->camera_lines->len > 0)
    g_string_printf(encoder->bytes, "# the camera's trajectory\n%s", encoder->camera_lines->str);
  g_string_truncate(encoder->camera_lines, 0);
  if (encoder->encoding.format != FORMAT_MCAP)
    return take_bytes(encoder);
  ctag_bag_finish(open_bag(encoder));
  encoder_restart(encoder);
  return take_bytes(encoder);
}
