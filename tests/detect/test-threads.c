/* Results do not depend on the number of threads. */
#include "detect/trial.h"
#include "scene/motion.h"
#include "write/result.h"

#define WIDTH 900
#define HEIGHT 1300
#define N_TAGS 9

static void test_same_results(gconstpointer pixel_stride)
{
  static const guint counts[] = {1, 2, 5, 0};
  guint step = GPOINTER_TO_UINT(pixel_stride);
  g_autoptr(Trial) trial = trial_new(&(Conditions){.width = WIDTH, .height = HEIGHT}, 1);
  g_autoptr(GPtrArray) detectors =
      g_ptr_array_new_with_free_func((GDestroyNotify)ctag_detector_unref);
  for (guint i = 0; i < G_N_ELEMENTS(counts); i++) {
    CtagDetector *detector = ctag_detector_new(trial->dictionary);
    ctag_detector_set_camera(detector, trial->camera);
    ctag_detector_set_cylinder(detector, TRIAL_DIAMETER, 0);
    ctag_detector_set_threads(detector, counts[i]);
    g_ptr_array_add(detectors, detector);
  }
  g_autofree guint8 *pixels = g_malloc0((gsize)WIDTH * HEIGHT * step);
  for (guint frame = 0; frame < 6; frame++) {
    CtagSceneTag tags[N_TAGS];
    ctag_script_play(&(CtagScript){trial->dictionary, .n_tags = N_TAGS, .diameter = TRIAL_DIAMETER},
                     trial->scene, frame / 30.0, tags);
    ctag_scene_render(trial->scene, tags, N_TAGS, frame, trial->pixels, WIDTH);
    for (gsize i = 0; i < (gsize)WIDTH * HEIGHT; i++)
      pixels[i * step] = trial->pixels[i];
    g_autoptr(GString) expected = NULL;
    for (guint i = 0; i < detectors->len; i++) {
      ctag_detector_set_tracking(detectors->pdata[i], frame >= 2);
      g_autoptr(CtagResult) result = ctag_detector_detect(
          detectors->pdata[i], &(CtagImage){pixels, WIDTH, HEIGHT, (gssize)WIDTH * step, step}, -1,
          NULL);
      g_assert_cmpuint(ctag_result_get_n_tags(result), ==, N_TAGS);
      g_autoptr(GString) text = g_string_new("");
      ctag_append_result_json(text, result, &(CtagFrameInfo){frame, -1});
      if (expected)
        g_assert_cmpstr(text->str, ==, expected->str);
      else
        expected = g_steal_pointer(&text);
    }
  }
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_data_func("/threads/grey", GUINT_TO_POINTER(1), test_same_results);
  g_test_add_data_func("/threads/converted", GUINT_TO_POINTER(2), test_same_results);
  return g_test_run();
}
