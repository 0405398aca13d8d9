#include "cli/media/camera.h"

#include <math.h>

#include "cli/media/media.h"

/* Frames a second. Webcams offer their largest raw frames at 5 or 10, which tracks badly. */
#define SMOOTH_RATE 24
/* Larger frames cost more time than they gain in range, unless they are asked for. */
#define USUAL_WIDTH 1920
#define USUAL_HEIGHT 1080
/* The share by which a mode's shape may differ from a calibration's that is scaled to it. */
#define SHAPE_TOLERANCE 0.01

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

typedef struct {
  gint width, height;
} Size;

/* What makes one mode better than another, the weightiest first. */
enum { SAME_SIZE, SAME_SHAPE, ENCODING, SMOOTH, NOT_TOO_LARGE, AREA, N_MERITS };

typedef struct {
  Size size;
  guint encoding;
  gboolean names_smooth_rate;
  gint64 merits[N_MERITS];
} Mode;

/* Of a range of sizes it takes the nearest to `wanted`, which is zeros for none. */
static Mode assess_mode(const GstStructure *offer, guint encoding, Size wanted)
{
  Mode mode = {.encoding = encoding};
  g_autoptr(GstStructure) fixed = gst_structure_copy(offer);
  gst_structure_fixate_field_nearest_int(fixed, "width", wanted.width ? wanted.width : USUAL_WIDTH);
  gst_structure_fixate_field_nearest_int(fixed, "height",
                                         wanted.height ? wanted.height : USUAL_HEIGHT);
  gst_structure_get_int(fixed, "width", &mode.size.width);
  gst_structure_get_int(fixed, "height", &mode.size.height);
  g_autoptr(GstStructure) smooth = gst_structure_copy(offer);
  gst_structure_set(smooth, "framerate", GST_TYPE_FRACTION_RANGE, SMOOTH_RATE, 1, G_MAXINT, 1,
                    NULL);
  gint64 *merits = mode.merits, width = mode.size.width, height = mode.size.height;
  merits[SAME_SIZE] = width == wanted.width && height == wanted.height;
  merits[SAME_SHAPE] = fabs((gdouble)(width * wanted.height - height * wanted.width)) <
                       SHAPE_TOLERANCE * height * wanted.width;
  merits[ENCODING] = -(gint64)encoding;
  merits[SMOOTH] = gst_structure_can_intersect(offer, smooth);
  merits[NOT_TOO_LARGE] = width * height <= USUAL_WIDTH * USUAL_HEIGHT;
  merits[AREA] = merits[NOT_TOO_LARGE] ? width * height : -width * height;
  /* libcamera names no rates, and would take a range for a request. */
  mode.names_smooth_rate = merits[SMOOTH] && gst_structure_has_field(offer, "framerate");
  return mode;
}

static gboolean is_better(const Mode *mode, const Mode *other)
{
  for (guint i = 0; i < N_MERITS; i++)
    if (mode->merits[i] != other->merits[i])
      return mode->merits[i] > other->merits[i];
  return FALSE;
}

/* Its size is zeros when none will do. */
static Mode choose_mode(GstCaps *offered, Size wanted)
{
  Mode best = {.merits = {-1}};
  for (guint encoding = 0; encoding < G_N_ELEMENTS(ENCODINGS); encoding++) {
    g_autoptr(GstCaps) readable = gst_caps_from_string(ENCODINGS[encoding]);
    g_autoptr(GstCaps) offers = gst_caps_normalize(gst_caps_intersect(offered, readable));
    for (guint i = 0; i < gst_caps_get_size(offers); i++) {
      Mode mode = assess_mode(gst_caps_get_structure(offers, i), encoding, wanted);
      if (is_better(&mode, &best))
        best = mode;
    }
  }
  return best;
}

static GstCaps *ask_for(const Mode *mode)
{
  GstCaps *caps = gst_caps_from_string(ENCODINGS[mode->encoding]);
  gst_caps_set_simple(caps, "width", G_TYPE_INT, mode->size.width, "height", G_TYPE_INT,
                      mode->size.height, NULL);
  if (mode->names_smooth_rate)
    gst_caps_set_simple(caps, "framerate", GST_TYPE_FRACTION_RANGE, SMOOTH_RATE, 1, G_MAXINT, 1,
                        NULL);
  return caps;
}

/* A bad calibration is for the detector to report. */
static Size find_wanted_size(const CliSettings *settings)
{
  Size size;
  if (cli_settings_get_capture_size(settings, &size.width, &size.height))
    return size;
  guint width = 0, height = 0;
  g_autoptr(CtagCamera) camera = settings->camera ? ctag_camera_load(settings->camera, NULL) : NULL;
  if (camera)
    ctag_camera_get_size(camera, &width, &height);
  return (Size){.width = (gint)width, .height = (gint)height};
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
  g_autofree gchar *sizes = list_sizes(offered);
  Mode mode = choose_mode(offered, find_wanted_size(settings));
  if (mode.size.width == 0)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_FORMAT,
                "%s: it offers no raw video, MJPEG or 8-bit Bayer. A bare sensor, as on a "
                "Raspberry Pi, is opened as " CLI_LIBCAMERA_PREFIX,
                name);
  else if (settings->capture_size && !mode.merits[SAME_SIZE])
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_FORMAT, "%s: it has no mode of %s; it offers %s",
                name, settings->capture_size, sizes);
  else
    cli_media_append_caps(pipeline, tail, ask_for(&mode), error);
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
