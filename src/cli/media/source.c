#include "cli/media/source.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/base/command.h"
#include "cli/base/plugin.h"
#include "cli/media/camera.h"
#include "cli/media/media.h"
#include "cli/media/still/still.h"

#define TEST_PREFIX "test:"
/* Of a folder's other files, this many are named and the rest are counted. */
#define MAX_NAMED_FILES 8
/* What a pipe holds. */
#define PIPE_BLOCK "65536"
/* Milliseconds to wait for a late packet. RTSP's default of two seconds is meant for watching. */
#define RTSP_LATENCY 200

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
  if (g_str_has_prefix(name, CLI_LIBCAMERA_PREFIX))
    return CLI_SOURCE_CAMERA;
  if (g_str_has_prefix(name, TEST_PREFIX))
    return CLI_SOURCE_TEST;
  return strstr(name, "://") && gst_uri_is_valid(name) ? CLI_SOURCE_URI : CLI_SOURCE_FILE;
}

static gboolean fail_to_read(const gchar *name, GError **error)
{
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_IO, "%s: cannot read it: %s", name, g_strerror(errno));
  return FALSE;
}

gboolean cli_source_is_rtsp(const gchar *name)
{
  return cli_source_classify(name) == CLI_SOURCE_URI && g_ascii_strncasecmp(name, "rtsp", 4) == 0;
}

gboolean cli_source_check(const gchar *name, GError **error)
{
  struct stat file;
  if (cli_source_classify(name) != CLI_SOURCE_FILE)
    return TRUE;
  if (access(name, R_OK) != 0 || stat(name, &file) != 0) {
    fail_to_read(name, error);
    if (g_str_has_prefix(name, "/dev/video"))
      cli_camera_suggest_others(*error);
  } else if (S_ISREG(file.st_mode) && file.st_size == 0) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_FORMAT, "%s: the file is empty", name);
  }
  return !*error;
}

/* The suffix decides, so that a damaged picture is reported and a camera's raw file is left out. */
static gboolean is_picture(const gchar *name, const gchar *path)
{
  if (name[0] == '.' || g_file_test(path, G_FILE_TEST_IS_DIR))
    return FALSE;
  if (strchr(name, '.'))
    return cli_still_format_of_name(name) != NULL;
  return g_file_test(path, G_FILE_TEST_IS_REGULAR) && cli_still_format_of_file(path);
}

/* 2.png comes before 10.png. */
static gint compare_naturally(gconstpointer a, gconstpointer b)
{
  return strverscmp(*(const gchar *const *)a, *(const gchar *const *)b);
}

static void warn_of_others(const gchar *folder, GPtrArray *others)
{
  g_autoptr(GString) list = g_string_new(NULL);
  for (guint i = 0; i < MIN(others->len, MAX_NAMED_FILES); i++)
    g_string_append_printf(list, "%s%s", i ? ", " : "", (const gchar *)others->pdata[i]);
  if (others->len > MAX_NAMED_FILES)
    g_string_append_printf(list, " and %u more", others->len - MAX_NAMED_FILES);
  cli_warn("%s: only a folder's pictures are read, which leaves out %s", folder, list->str);
}

static gboolean add_folder(GStrvBuilder *names, const gchar *folder, GError **error)
{
  g_autoptr(GDir) listing = g_dir_open(folder, 0, error);
  if (!listing)
    return FALSE;
  g_autoptr(GPtrArray) entries = g_ptr_array_new_with_free_func(g_free);
  for (const gchar *name; (name = g_dir_read_name(listing));)
    g_ptr_array_add(entries, g_strdup(name));
  g_ptr_array_sort(entries, compare_naturally);

  g_autoptr(GPtrArray) others = g_ptr_array_new();
  for (guint i = 0; i < entries->len; i++) {
    g_autofree gchar *path = g_build_filename(folder, entries->pdata[i], NULL);
    if (is_picture(entries->pdata[i], path))
      g_strv_builder_add(names, path);
    else
      g_ptr_array_add(others, entries->pdata[i]);
  }
  if (others->len > 0)
    warn_of_others(folder, others);
  if (others->len < entries->len)
    return TRUE;
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "%s: this folder holds no images", folder);
  return FALSE;
}

static gboolean add_name(GStrvBuilder *names, const gchar *word, GError **error)
{
  g_autofree gchar *from_uri = g_filename_from_uri(word, NULL, NULL);
  const gchar *name = from_uri ? from_uri : word;
  if (g_file_test(name, G_FILE_TEST_IS_DIR))
    return add_folder(names, name, error);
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
  GstElement *source = cli_media_append(pipeline, tail, "fdsrc blocksize=" PIPE_BLOCK, error);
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

static void shorten_latency(GstElement *bin, GstElement *source, gpointer unused)
{
  g_object_set(source, "latency", RTSP_LATENCY, NULL);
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

static void set_test_side(GstCaps *size, const gchar *name, const gchar *text, GError **error)
{
  gint64 side;
  if (g_ascii_string_to_signed(text, 10, 1, CTAG_MAX_IMAGE_SIDE, &side, NULL))
    gst_caps_set_simple(size, name, G_TYPE_INT, (gint)side, NULL);
  else
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                "the test source's %s must be from 1 to %d, not '%s'", name, CTAG_MAX_IMAGE_SIDE,
                text);
}

static void append_test_source(GstElement *pipeline, GstElement **tail, const gchar *name,
                               GError **error)
{
  GstElement *source = cli_media_append(pipeline, tail, "cylindertagtestsrc", error);
  /* A comma that no "name=" follows belongs to a value, as in ids=3,4. */
  g_auto(GStrv) pairs = g_regex_split_simple(",(?=[a-z][a-z-]*=)", name + strlen(TEST_PREFIX),
                                             G_REGEX_RAW, (GRegexMatchFlags)0);
  GstCaps *size = gst_caps_new_empty_simple("video/x-raw");
  for (gchar **pair = pairs; !*error && *pair; pair++) {
    g_auto(GStrv) parts = g_strsplit(*pair, "=", 2);
    const gchar *value = parts[0] && parts[1] ? parts[1] : "";
    if (g_strcmp0(parts[0], "width") == 0 || g_strcmp0(parts[0], "height") == 0)
      set_test_side(size, parts[0], value, error);
    else if (parts[0])
      set_test_property(source, parts[0], value, error);
  }
  cli_media_append_caps(pipeline, tail, size, error);
}

GstElement *cli_source_build(GstElement *pipeline, const gchar *name, const CliSettings *settings,
                             GError **error)
{
  GstElement *tail = NULL;
  switch (cli_source_classify(name)) {
  case CLI_SOURCE_URI:
    if (cli_media_append(pipeline, &tail, "uridecodebin", error))
      g_object_set(tail, "uri", name, NULL);
    if (tail && cli_source_is_rtsp(name))
      g_signal_connect(tail, "source-setup", G_CALLBACK(shorten_latency), NULL);
    return tail;
  case CLI_SOURCE_FILE:
    if (cli_media_append(pipeline, &tail, "filesrc", error))
      g_object_set(tail, "location", name, NULL);
    break;
  case CLI_SOURCE_PIPE:
    append_pipe(pipeline, &tail, name, error);
    break;
  case CLI_SOURCE_CAMERA:
    cli_camera_append(pipeline, &tail, name, settings, error);
    break;
  case CLI_SOURCE_TEST:
    append_test_source(pipeline, &tail, name, error);
    break;
  }
  return cli_media_append(pipeline, &tail, "decodebin", error);
}
