#include "cli/base/overwrite.h"

#include <cylindertag/cylindertag.h>

/* Bytes. Every format of pictures and video has a zero within these, */
#define HEAD_SIZE 65536
/* and a larger text is taken for results without being parsed. */
#define MAX_PARSED_SIZE (8 << 20)
#define MCAP_MAGIC "\x89MCAP"

static const gchar *const NAMES[] = {
    [CLI_CONTENT_RESULTS] = "results", [CLI_CONTENT_CAMERA] = "a camera's calibration",
    [CLI_CONTENT_MODEL] = "a model",   [CLI_CONTENT_DICTIONARY] = "a dictionary",
    [CLI_CONTENT_WORLD] = "a world",   [CLI_CONTENT_RIG] = "a rig",
};

/* One of NAMES, other words for other files that are no text, or NULL. */
static const gchar *recognise(const gchar *path)
{
  g_autoptr(GMappedFile) file =
      g_file_test(path, G_FILE_TEST_IS_REGULAR) ? g_mapped_file_new(path, FALSE, NULL) : NULL;
  gsize size = file ? g_mapped_file_get_length(file) : 0;
  if (size == 0)
    return NULL;
  const gchar *bytes = g_mapped_file_get_contents(file);
  if (size > strlen(MCAP_MAGIC) && !memcmp(bytes, MCAP_MAGIC, strlen(MCAP_MAGIC)))
    return NAMES[CLI_CONTENT_RESULTS];
  if (size <= MAX_PARSED_SIZE) {
    g_autoptr(CtagCamera) camera = ctag_camera_load(path, NULL);
    g_autoptr(CtagModel) model = ctag_model_load(path, NULL);
    g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open(path, NULL);
    g_autofree gchar *absolute = g_canonicalize_filename(path, NULL); /* which is not "mat" */
    g_autoptr(CtagWorld) world = ctag_world_open(absolute, NULL);
    g_autoptr(CtagRig) rig = ctag_rig_load(path, NULL);
    if (world || rig)
      return NAMES[world ? CLI_CONTENT_WORLD : CLI_CONTENT_RIG];
    if (camera || model || dictionary)
      return NAMES[camera  ? CLI_CONTENT_CAMERA
                   : model ? CLI_CONTENT_MODEL
                           : CLI_CONTENT_DICTIONARY];
  }
  return memchr(bytes, 0, MIN(size, HEAD_SIZE)) ? "a picture, a video or other data" : NULL;
}

gboolean cli_check_overwrite(const gchar *path, CliContent content, GError **error)
{
  /* Whoever opens standard output has already chosen what becomes of its file. */
  gboolean is_named = path && !g_str_equal(path, "-") && !g_str_equal(path, "/dev/stdout");
  const gchar *held = is_named ? recognise(path) : NULL;
  if (!held || held == NAMES[content])
    return TRUE;
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
              "%s holds %s, and is not overwritten with %s; choose another name, or delete it",
              path, held, NAMES[content]);
  return FALSE;
}
