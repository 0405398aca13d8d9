/* Films 30 mm tags of the built-in dictionary at poses that a test chooses, through a 60 degree
 * lens.
 *
 *   film WIDTH HEIGHT < poses > frames.gray
 *
 * Each line of input is a frame: for each tag its ID, rvec and tvec. */
#include <cylindertag/cylindertag.h>
#include <stdio.h>

#include "scene/scene.h"

#define DIAMETER 30
#define FIELD_OF_VIEW 60
#define NUMBERS_PER_TAG 7
#define MAX_TAGS 8

static guint read_tags(const gchar *line, const CtagDictionary *dictionary, CtagSceneTag *tags)
{
  gdouble numbers[MAX_TAGS][NUMBERS_PER_TAG];
  guint n = 0;
  for (gchar *end; n < MAX_TAGS * NUMBERS_PER_TAG; n++, line = end) {
    numbers[n / NUMBERS_PER_TAG][n % NUMBERS_PER_TAG] = g_ascii_strtod(line, &end);
    if (end == line)
      break;
  }
  for (guint i = 0; i < n / NUMBERS_PER_TAG; i++) {
    guint id = (guint)numbers[i][0], columns;
    const guint8 *codes = ctag_dictionary_get_codes(dictionary, id, &columns);
    tags[i] = ctag_scene_tag(id, codes, columns, DIAMETER);
    tags[i].pose =
        (Rigid){ctag_rotation_from_vector(vec3_load(&numbers[i][1])), vec3_load(&numbers[i][4])};
  }
  return n / NUMBERS_PER_TAG;
}

int main(int argc, char **argv)
{
  g_assert_cmpint(argc, ==, 3);
  guint width = g_ascii_strtoull(argv[1], NULL, 10), height = g_ascii_strtoull(argv[2], NULL, 10);
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open("12c2f", NULL);
  g_autoptr(CtagCamera) camera = ctag_camera_new_from_fov(width, height, FIELD_OF_VIEW, 1);
  g_autoptr(CtagScene) scene = ctag_scene_new(camera, width, height, 1);
  scene->imaging.noise = 1.5;
  guint8 *pixels = g_malloc_n(width, height);

  gchar line[4096];
  for (guint64 frame = 0; fgets(line, sizeof line, stdin); frame++) {
    CtagSceneTag tags[MAX_TAGS];
    ctag_scene_render(scene, tags, read_tags(line, dictionary, tags), frame, pixels, width);
    g_assert_cmpuint(fwrite(pixels, width, height, stdout), ==, height);
  }
  g_free(pixels);
  return 0;
}
