/* camera-probe IN OUT [X Y Z]...: copies a calibration through our reader and writer, and prints
 * the pixel of each point. An error or a warning goes to standard error. */
#include <stdio.h>

#include "write/output.h"
#include "write/write.h"

int main(int argc, char **argv)
{
  g_assert_cmpint(argc, >=, 3);
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagCamera) camera = ctag_camera_load(argv[1], &error);
  const gchar *message = camera ? ctag_camera_get_warning(camera) : error->message;
  if (message)
    g_printerr("%s\n", message);
  if (!camera)
    return 1;
  g_autofree gchar *text = ctag_camera_to_text(camera);
  g_assert_true(ctag_output_save(argv[2], NULL, text, -1, NULL));
  for (int i = 3; i + 2 < argc; i += 3) {
    gdouble point[3];
    for (int axis = 0; axis < 3; axis++)
      point[axis] = g_ascii_strtod(argv[i + axis], NULL);
    CtagPoint pixel;
    g_assert_true(ctag_camera_project(camera, point, &pixel));
    printf("%.12f %.12f\n", pixel.x, pixel.y);
  }
  return 0;
}
