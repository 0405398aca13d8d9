#include "gst/enc/encoder.h"

#include "write/objects.h"

struct _Encoder {
  Format format;
  GString *bytes;
  GArray *objects;
  CtagResult *headed; /* the result for which the last header was made */
  gint followed_id;   /* the one object of a TUM trajectory; -1 before its first pose */
};

const gchar *format_get_media_type(Format format)
{
  static const gchar *const types[N_FORMATS] = {[FORMAT_JSONL] = "application/x-ndjson",
                                                [FORMAT_CSV] = "text/csv",
                                                [FORMAT_TUM] = "text/x-tum-trajectory",
                                                [FORMAT_OSC] = "application/x-osc",
                                                [FORMAT_IGTL] = "application/x-openigtlink"};
  return types[format];
}

Encoder *encoder_new(Format format)
{
  Encoder *encoder = g_new(Encoder, 1);
  *encoder = (Encoder){.format = format,
                       .bytes = g_string_new(NULL),
                       .objects = g_array_new(FALSE, FALSE, sizeof(CtagObject)),
                       .followed_id = -1};
  return encoder;
}

void encoder_free(Encoder *encoder)
{
  encoder_restart(encoder);
  g_string_free(encoder->bytes, TRUE);
  g_array_unref(encoder->objects);
  g_free(encoder);
}

void encoder_restart(Encoder *encoder)
{
  g_clear_pointer(&encoder->headed, ctag_result_unref);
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
  if (encoder->format != FORMAT_CSV ||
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

static gboolean append_objects(Encoder *encoder, const CtagResult *result,
                               const CtagFrameInfo *frame, GError **error)
{
  ctag_list_objects(result, encoder->objects);
  if (encoder->format == FORMAT_OSC) {
    ctag_append_osc(encoder->bytes, encoder->objects);
    return TRUE;
  }
  if (encoder->format == FORMAT_TUM && !check_one_object(encoder, error))
    return FALSE;
  /* Readers of trajectories need times that differ, so frames without any count as a second each.
   */
  guint64 time = frame->pts >= 0 ? (guint64)frame->pts : frame->number * GST_SECOND;
  for (guint i = 0; i < encoder->objects->len; i++) {
    const CtagObject *object = &g_array_index(encoder->objects, CtagObject, i);
    if (encoder->format == FORMAT_TUM)
      ctag_append_tum(encoder->bytes, object, time);
    else
      ctag_append_igtl(encoder->bytes, object, ctag_result_get_reference(result), time);
  }
  return TRUE;
}

GstBuffer *encoder_encode(Encoder *encoder, const CtagResult *result, const CtagFrameInfo *frame,
                          GError **error)
{
  if (encoder->format == FORMAT_JSONL)
    ctag_append_result_json(encoder->bytes, result, frame);
  else if (encoder->format == FORMAT_CSV)
    ctag_append_result_csv(encoder->bytes, result, frame);
  else if (!append_objects(encoder, result, frame, error))
    return NULL;
  return take_bytes(encoder);
}
