#include "cli/media/source.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/base/plugin.h"
#include "cli/media/media.h"

#define TEST_PREFIX "test:"
/* Frames a second. Webcams offer their largest raw frames at 5 or 10, which tracks badly. */
#define SMOOTH_RATE 24

CliSourceKind cli_source_classify(const gchar *name)
{
  struct stat file;
  if (g_str_equal(name, "-"))
    return CLI_SOURCE_PIPE;
  if (stat(name, &file) == 0) {
    if (S_ISCHR(file.st_mode))
      return CLI_SOURCE_CAMERA;
    return S_ISFIFO(file.st_mode) ? CLI_SOURCE_PIPE : CLI_SOURCE_FILE;
  }
  if (g_str_has_prefix(name, TEST_PREFIX))
    return CLI_SOURCE_TEST;
  return strstr(name, "://") && gst_uri_is_valid(name) ? CLI_SOURCE_URI : CLI_SOURCE_FILE;
}

static gboolean fail_to_read(const gchar *name, GError **error)
{
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_IO, "%s: cannot read it: %s", name, g_strerror(errno));
  return FALSE;
}

static gboolean has_image_suffix(const gchar *name)
{
  static const gchar *const suffixes[] = {".png",  ".jpg", ".jpeg", ".bmp",  ".tif",
                                          ".tiff", ".pgm", ".ppm",  ".webp", NULL};
  const gchar *dot = strrchr(name, '.');
  g_autofree gchar *suffix = g_ascii_strdown(dot ? dot : "", -1);
  return g_strv_contains(suffixes, suffix);
}

/* 2.png comes before 10.png. */
static gint compare_naturally(gconstpointer a, gconstpointer b)
{
  return strverscmp(*(const gchar *const *)a, *(const gchar *const *)b);
}

static gboolean add_folder(GStrvBuilder *names, const gchar *folder, GError **error)
{
  g_autoptr(GDir) listing = g_dir_open(folder, 0, error);
  if (!listing)
    return FALSE;
  g_autoptr(GPtrArray) images = g_ptr_array_new_with_free_func(g_free);
  for (const gchar *name; (name = g_dir_read_name(listing));)
    if (name[0] != '.' && has_image_suffix(name))
      g_ptr_array_add(images, g_build_filename(folder, name, NULL));
  if (images->len == 0) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "%s: this folder holds no images", folder);
    return FALSE;
  }
  g_ptr_array_sort(images, compare_naturally);
  for (guint i = 0; i < images->len; i++)
    g_strv_builder_add(names, images->pdata[i]);
  return TRUE;
}

static gboolean add_name(GStrvBuilder *names, const gchar *word, GError **error)
{
  g_autofree gchar *from_uri = g_filename_from_uri(word, NULL, NULL);
  const gchar *name = from_uri ? from_uri : word;
  if (g_file_test(name, G_FILE_TEST_IS_DIR))
    return add_folder(names, name, error);
  if (cli_source_classify(name) == CLI_SOURCE_FILE && access(name, R_OK) != 0)
    return fail_to_read(name, error);
  g_strv_builder_add(names, name);
  return TRUE;
}

GStrv cli_source_expand(const gchar *const *names, GError **error)
{
  g_autoptr(GStrvBuilder) expanded = g_strv_builder_new();
  for (; *names; names++)
    if (!add_name(expanded, *names, error))
      return NULL;
  return g_strv_builder_end(expanded);
}

static void close_descriptor(gpointer descriptor, GObject *finalized)
{
  close(GPOINTER_TO_INT(descriptor));
}

/* filesrc would block in read(), where Ctrl-C cannot reach it. */
static void append_pipe(GstElement *pipeline, GstElement **tail, const gchar *name, GError **error)
{
  GstElement *source = cli_media_append(pipeline, tail, "fdsrc", error);
  if (!source || g_str_equal(name, "-"))
    return;
  gint descriptor = open(name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  if (descriptor < 0) {
    fail_to_read(name, error);
    return;
  }
  g_object_set(source, "fd", descriptor, NULL);
  g_object_weak_ref(G_OBJECT(source), close_descriptor, GINT_TO_POINTER(descriptor));
}

static GstCaps *choose_camera_caps(GstElement *camera, const CliSettings *settings)
{
  g_autoptr(GstCaps) wanted = gst_caps_from_string("video/x-raw; image/jpeg");
  gint width, height;
  if (cli_settings_get_capture_size(settings, &width, &height))
    gst_caps_set_simple(wanted, "width", G_TYPE_INT, width, "height", G_TYPE_INT, height, NULL);
  g_autoptr(GstCaps) smooth = gst_caps_copy(wanted);
  gst_caps_set_simple(smooth, "framerate", GST_TYPE_FRACTION_RANGE, SMOOTH_RATE, 1, G_MAXINT, 1,
                      NULL);
  /* A device that cannot be opened leaves its error on the bus. */
  gst_element_set_state(camera, GST_STATE_READY);
  g_autoptr(GstPad) pad = gst_element_get_static_pad(camera, "src");
  g_autoptr(GstCaps) offered = gst_pad_query_caps(pad, NULL);
  return gst_caps_ref(gst_caps_can_intersect(offered, smooth) ? smooth : wanted);
}

static void append_camera(GstElement *pipeline, GstElement **tail, const gchar *name,
                          const CliSettings *settings, GError **error)
{
  GstElement *camera = cli_media_append(pipeline, tail, "v4l2src", error);
  if (!camera)
    return;
  g_object_set(camera, "device", name, NULL);
  cli_media_append_caps(pipeline, tail, choose_camera_caps(camera, settings), error);
}

static void set_test_property(GstElement *source, const gchar *name, const gchar *text,
                              GError **error)
{
  GParamSpec *property = g_object_class_find_property(G_OBJECT_GET_CLASS(source), name);
  if (!property || !(property->flags & G_PARAM_WRITABLE))
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                "the test source has no property '%s'", name);
  else if (!cli_property_set(source, property, text))
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                "the test source cannot take %s=%s", name, text);
}

static void append_test_source(GstElement *pipeline, GstElement **tail, const gchar *name,
                               GError **error)
{
  GstElement *source = cli_media_append(pipeline, tail, "cylindertagtestsrc", error);
  /* A comma that no "name=" follows belongs to a value, as in ids=3,4. */
  g_auto(GStrv) pairs = g_regex_split_simple(",(?=[a-z][a-z-]*=)", name + strlen(TEST_PREFIX),
                                             G_REGEX_RAW, (GRegexMatchFlags)0);
  for (gchar **pair = pairs; !*error && *pair; pair++) {
    g_auto(GStrv) parts = g_strsplit(*pair, "=", 2);
    if (parts[0])
      set_test_property(source, parts[0], parts[1] ? parts[1] : "", error);
  }
}

GstElement *cli_source_build(GstElement *pipeline, const gchar *name, const CliSettings *settings,
                             GError **error)
{
  GstElement *tail = NULL;
  switch (cli_source_classify(name)) {
  case CLI_SOURCE_URI:
    if (cli_media_append(pipeline, &tail, "uridecodebin", error))
      g_object_set(tail, "uri", name, NULL);
    return tail;
  case CLI_SOURCE_FILE:
    if (cli_media_append(pipeline, &tail, "filesrc", error))
      g_object_set(tail, "location", name, NULL);
    break;
  case CLI_SOURCE_PIPE:
    append_pipe(pipeline, &tail, name, error);
    break;
  case CLI_SOURCE_CAMERA:
    append_camera(pipeline, &tail, name, settings, error);
    break;
  case CLI_SOURCE_TEST:
    append_test_source(pipeline, &tail, name, error);
    break;
  }
  return cli_media_append(pipeline, &tail, "decodebin", error);
}
