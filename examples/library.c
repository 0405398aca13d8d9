/* The library alone, with no GStreamer: finds the tags in a buffer of 8-bit grey pixels.
 *
 *   library frame.gray WIDTH HEIGHT DIAMETER [camera.yml]
 */
#include <cylindertag/cylindertag.h>

/* A detector that is given no camera assumes a lens of 60 degrees. */
static gboolean load_camera(CtagDetector *detector, const gchar *path, const CtagImage *image,
                            GError **error)
{
  g_autoptr(CtagCamera) calibration = ctag_camera_load(path, error);
  if (!calibration)
    return FALSE;
  g_autofree gchar *warning = NULL;
  g_autoptr(CtagCamera) camera =
      ctag_camera_fit_to_frame(calibration, image->width, image->height, &warning);
  if (warning)
    g_printerr("%s\n", warning);
  ctag_detector_set_camera(detector, camera);
  return TRUE;
}

static gboolean print_tags(const CtagImage *image, gdouble diameter, const gchar *camera_path,
                           GError **error)
{
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open("12c2f", error);
  if (!dictionary)
    return FALSE;
  /* For video, keep one detector for all frames, and call ctag_detector_set_tracking(). */
  g_autoptr(CtagDetector) detector = ctag_detector_new(dictionary);
  ctag_detector_set_cylinder(detector, diameter, 0);
  if (camera_path && !load_camera(detector, camera_path, image, error))
    return FALSE;

  g_autoptr(CtagResult) result = ctag_detector_detect(detector, image, -1, error);
  for (guint i = 0; result && i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    const gdouble *at = tag->pose.position;
    if (tag->has_pose)
      g_print("tag %u at %.2f %.2f %.2f mm\n", tag->id, at[0], at[1], at[2]);
    else
      g_print("tag %u with no pose\n", tag->id);
  }
  return result != NULL;
}

int main(int argc, char **argv)
{
  if (argc < 5) {
    g_printerr("Usage: %s frame.gray WIDTH HEIGHT DIAMETER [camera.yml]\n", argv[0]);
    return 2;
  }
  guint width = g_ascii_strtoull(argv[2], NULL, 10), height = g_ascii_strtoull(argv[3], NULL, 10);
  g_autoptr(GError) error = NULL;
  g_autofree gchar *pixels = NULL;
  gsize size;
  if (g_file_get_contents(argv[1], &pixels, &size, &error) && size != (gsize)width * height)
    g_set_error(&error, CTAG_ERROR, CTAG_ERROR_INVALID, "%s is not %u by %u bytes", argv[1], width,
                height);

  CtagImage image = {.data = (const guint8 *)pixels,
                     .width = width,
                     .height = height,
                     .stride = width,
                     .format = CTAG_PIXEL_GRAY8};
  if (!error && print_tags(&image, g_ascii_strtod(argv[4], NULL), argv[5], &error))
    return 0;
  g_printerr("%s\n", error->message);
  return 1;
}
