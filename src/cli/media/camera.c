#include "cli/media/camera.h"

#include "cli/media/media.h"

/* Frames a second. Webcams offer their largest raw frames at 5 or 10, which tracks badly. */
#define SMOOTH_RATE 24

/* In order of preference. Bayer comes last because a camera's own colour processing is better. */
static const gchar *const ENCODINGS[] = {
    "video/x-raw; image/jpeg",
    "video/x-bayer,format={bggr,gbrg,grbg,rggb}",
};

static gboolean list_size(GString *text, const GstStructure *mode)
{
  gint width, height;
  if (!gst_structure_get_int(mode, "width", &width) ||
      !gst_structure_get_int(mode, "height", &height))
    return FALSE;
  g_autofree gchar *size = g_strdup_printf(" %dx%d,", width, height);
  if (!strstr(text->str, size))
    g_string_append(text, size);
  return TRUE;
}

/* Such as "640x480, 1280x720". */
static gchar *list_sizes(const GstCaps *caps)
{
  g_autoptr(GString) text = g_string_new(NULL);
  gboolean has_ranges = FALSE;
  for (guint i = 0; caps && i < gst_caps_get_size(caps); i++)
    has_ranges |= !list_size(text, gst_caps_get_structure(caps, i));
  if (has_ranges)
    g_string_append(text, " a range of sizes,");
  return text->len ? g_strndup(text->str + 1, text->len - 2) : g_strdup("no modes");
}

static GstCaps *choose_mode(const GstCaps *offered, const CliSettings *settings)
{
  for (guint i = 0; i < G_N_ELEMENTS(ENCODINGS); i++) {
    g_autoptr(GstCaps) wanted = gst_caps_from_string(ENCODINGS[i]);
    gint width, height;
    if (cli_settings_get_capture_size(settings, &width, &height))
      gst_caps_set_simple(wanted, "width", G_TYPE_INT, width, "height", G_TYPE_INT, height, NULL);
    g_autoptr(GstCaps) smooth = gst_caps_copy(wanted);
    gst_caps_set_simple(smooth, "framerate", GST_TYPE_FRACTION_RANGE, SMOOTH_RATE, 1, G_MAXINT, 1,
                        NULL);
    /* libcamera names no rates, and would take the range for a request. */
    gboolean names_rates = gst_caps_get_size(offered) > 0 &&
                           gst_structure_has_field(gst_caps_get_structure(offered, 0), "framerate");
    if (names_rates && gst_caps_can_intersect(offered, smooth))
      return g_steal_pointer(&smooth);
    if (gst_caps_can_intersect(offered, wanted))
      return g_steal_pointer(&wanted);
  }
  return NULL;
}

static void refuse_modes(const gchar *name, const GstCaps *offered, const CliSettings *settings,
                         GError **error)
{
  g_autofree gchar *sizes = list_sizes(offered);
  g_autoptr(GstCaps) at_any_size = choose_mode(offered, &(CliSettings){0});
  if (at_any_size)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_FORMAT, "%s: it has no mode of %s; it offers %s",
                name, settings->capture_size, sizes);
  else
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_FORMAT,
                "%s: it offers no raw video, MJPEG or 8-bit Bayer. A bare sensor, as on a "
                "Raspberry Pi, is opened as " CLI_LIBCAMERA_PREFIX,
                name);
}

static GstElement *append_source(GstElement *pipeline, GstElement **tail, const gchar *name,
                                 GError **error)
{
  if (!g_str_has_prefix(name, CLI_LIBCAMERA_PREFIX)) {
    if (cli_media_append(pipeline, tail, "v4l2src", error))
      g_object_set(*tail, "device", name, NULL);
    return *tail;
  }
  const gchar *id = name + strlen(CLI_LIBCAMERA_PREFIX);
  g_autoptr(GError) absent = NULL;
  if (!cli_media_append(pipeline, tail, "libcamerasrc", &absent))
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_IO,
                "%s: libcamera's GStreamer element is not installed. On Debian and Raspberry Pi "
                "OS, install gstreamer1.0-libcamera.",
                name);
  else if (*id)
    g_object_set(*tail, "camera-name", id, NULL);
  return *tail;
}

void cli_camera_append(GstElement *pipeline, GstElement **tail, const gchar *name,
                       const CliSettings *settings, GError **error)
{
  GstElement *camera = append_source(pipeline, tail, name, error);
  /* A device that cannot be opened leaves its error on the bus. */
  if (!camera || gst_element_set_state(camera, GST_STATE_READY) == GST_STATE_CHANGE_FAILURE)
    return;
  g_autoptr(GstPad) pad = gst_element_get_static_pad(camera, "src");
  g_autoptr(GstCaps) offered = gst_pad_query_caps(pad, NULL);
  GstCaps *mode = choose_mode(offered, settings);
  if (mode)
    cli_media_append_caps(pipeline, tail, mode, error);
  else
    refuse_modes(name, offered, settings, error);
}

static void list_cameras_of(GString *text, const gchar *provider_name, const gchar *prefix,
                            const gchar *property)
{
  g_autoptr(GstDeviceProvider) provider = gst_device_provider_factory_get_by_name(provider_name);
  GList *devices = provider ? gst_device_provider_get_devices(provider) : NULL;
  for (GList *item = devices; item; item = item->next) {
    GstDevice *device = item->data;
    GstElement *made = gst_device_has_classes(device, "Video/Source")
                           ? gst_device_create_element(device, NULL)
                           : NULL;
    if (!made)
      continue;
    g_autoptr(GstElement) source = gst_object_ref_sink(made);
    g_autofree gchar *address = NULL;
    g_object_get(source, property, &address, NULL);
    g_autofree gchar *title = gst_device_get_display_name(device);
    g_autoptr(GstCaps) modes = gst_device_get_caps(device);
    g_autofree gchar *sizes = list_sizes(modes);
    g_string_append_printf(text, "%s%s\t%s\t%s\n", prefix, address, title, sizes);
  }
  g_list_free_full(devices, gst_object_unref);
}

gchar *cli_camera_list(void)
{
  GString *text = g_string_new(NULL);
  /* Or libcamera prints its progress. */
  g_setenv("LIBCAMERA_LOG_LEVELS", "*:ERROR", FALSE);
  list_cameras_of(text, "v4l2deviceprovider", "", "device");
  list_cameras_of(text, "libcameraprovider", CLI_LIBCAMERA_PREFIX, "camera-name");
  return g_string_free(text, FALSE);
}

void cli_camera_suggest_others(GError *error)
{
  g_autofree gchar *cameras = cli_camera_list();
  g_autofree gchar *old = error->message;
  error->message =
      g_strconcat(old, *cameras ? "\nThese cameras can be seen:\n" : "\nNo camera can be seen.",
                  g_strchomp(cameras), NULL);
}
