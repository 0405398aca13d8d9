/* A plugin that stands in for GStreamer's V4L2 and libcamera plugins, with no hardware.
 *
 * CTAG_FAKE_CAMERA_MODES holds the caps that its cameras offer, and CTAG_FAKE_CAMERA_FRAME names a
 * file with the frame that they give three times. */
#include <gst/base/gstpushsrc.h>

#define N_FRAMES 3
#define V4L2_DEVICE "/dev/zero"
#define LIBCAMERA_ID "/base/i2c@88000/imx708@1a"

static GstCaps *get_modes(void)
{
  return gst_caps_from_string(g_getenv("CTAG_FAKE_CAMERA_MODES"));
}

typedef struct {
  GstPushSrc parent;
  gchar *address;
} FakeCamera;
typedef GstPushSrcClass FakeCameraClass;
GType fake_camera_get_type(void);
G_DEFINE_TYPE(FakeCamera, fake_camera, GST_TYPE_PUSH_SRC)

/* Each factory needs a type of its own. */
typedef FakeCamera FakeLibcamera;
typedef FakeCameraClass FakeLibcameraClass;
GType fake_libcamera_get_type(void);
G_DEFINE_TYPE(FakeLibcamera, fake_libcamera, fake_camera_get_type())

static void set_address(GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  ((FakeCamera *)object)->address = (gchar *)g_intern_string(g_value_get_string(value));
}

static void get_address(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  g_value_set_string(value, ((FakeCamera *)object)->address);
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
  const gchar *address = ((FakeCamera *)element)->address;
  if (transition != GST_STATE_CHANGE_NULL_TO_READY || !address ||
      g_str_equal(address, V4L2_DEVICE) || g_str_equal(address, LIBCAMERA_ID))
    return GST_ELEMENT_CLASS(fake_camera_parent_class)->change_state(element, transition);
  GST_ELEMENT_ERROR(element, RESOURCE, NOT_FOUND, ("There is no such camera."), (NULL));
  return GST_STATE_CHANGE_FAILURE;
}

static GstFlowReturn create(GstPushSrc *source, GstBuffer **buffer)
{
  gchar *frame;
  gsize size;
  if (!g_file_get_contents(g_getenv("CTAG_FAKE_CAMERA_FRAME"), &frame, &size, NULL))
    return GST_FLOW_ERROR;
  *buffer = gst_buffer_new_wrapped(frame, size);
  return GST_FLOW_OK;
}

static void fake_camera_class_init(FakeCameraClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS(klass);
  object_class->set_property = set_address;
  object_class->get_property = get_address;
  const gchar *names[] = {"device", "camera-name"};
  for (guint i = 0; i < G_N_ELEMENTS(names); i++)
    g_object_class_install_property(
        object_class, i + 1, g_param_spec_string(names[i], NULL, NULL, NULL, G_PARAM_READWRITE));
  GstElementClass *element_class = GST_ELEMENT_CLASS(klass);
  g_autoptr(GstCaps) modes = get_modes();
  gst_element_class_add_pad_template(
      element_class, gst_pad_template_new("src", GST_PAD_SRC, GST_PAD_ALWAYS, modes));
  gst_element_class_set_static_metadata(element_class, "Fake camera", "Source/Video", "For tests",
                                        "The cylindertag project");
  element_class->change_state = change_state;
  klass->create = create;
}

static void fake_camera_init(FakeCamera *camera)
{
  gst_base_src_set_live(GST_BASE_SRC(camera), TRUE);
  gst_base_src_set_format(GST_BASE_SRC(camera), GST_FORMAT_TIME);
  g_object_set(camera, "num-buffers", N_FRAMES, "do-timestamp", TRUE, NULL);
}

static void fake_libcamera_class_init(FakeLibcameraClass *klass)
{
}

static void fake_libcamera_init(FakeLibcamera *camera)
{
}

typedef struct {
  GstDevice parent;
  const gchar *address;
} FakeDevice;
typedef GstDeviceClass FakeDeviceClass;
GType fake_device_get_type(void);
G_DEFINE_TYPE(FakeDevice, fake_device, GST_TYPE_DEVICE)

static GstElement *create_element(GstDevice *device, const gchar *name)
{
  return g_object_new(fake_camera_get_type(), "device", ((FakeDevice *)device)->address, NULL);
}

static void fake_device_class_init(FakeDeviceClass *klass)
{
  klass->create_element = create_element;
}

static void fake_device_init(FakeDevice *device)
{
}

static GList *probe(GstDeviceProvider *provider)
{
  gboolean is_v4l2 = g_str_equal(G_OBJECT_TYPE_NAME(provider), "v4l2deviceprovider");
  g_autoptr(GstCaps) modes = get_modes();
  FakeDevice *device =
      g_object_new(fake_device_get_type(), "display-name", is_v4l2 ? "Webcam" : "imx708",
                   "device-class", is_v4l2 ? "Video/Source" : "Source/Video", "caps", modes, NULL);
  device->address = is_v4l2 ? V4L2_DEVICE : LIBCAMERA_ID;
  return g_list_append(NULL, device);
}

static void provider_class_init(gpointer klass, gpointer unused)
{
  GST_DEVICE_PROVIDER_CLASS(klass)->probe = probe;
  gst_device_provider_class_set_static_metadata(klass, "Fake cameras", "Source/Video", "For tests",
                                                "The cylindertag project");
}

static gboolean register_provider(GstPlugin *plugin, const gchar *name)
{
  GType type =
      g_type_register_static_simple(GST_TYPE_DEVICE_PROVIDER, name, sizeof(GstDeviceProviderClass),
                                    provider_class_init, sizeof(GstDeviceProvider), NULL, 0);
  return gst_device_provider_register(plugin, name, GST_RANK_PRIMARY, type);
}

static gboolean plugin_init(GstPlugin *plugin)
{
  return gst_element_register(plugin, "v4l2src", GST_RANK_NONE, fake_camera_get_type()) &&
         gst_element_register(plugin, "libcamerasrc", GST_RANK_NONE, fake_libcamera_get_type()) &&
         register_provider(plugin, "v4l2deviceprovider") &&
         register_provider(plugin, "libcameraprovider");
}

#define PACKAGE "cylindertag"
GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, fakecameras, "Cameras for tests",
                  plugin_init, CTAG_VERSION, "MIT/X11", PACKAGE, PACKAGE)
