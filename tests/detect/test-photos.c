/* Real photographs, against what the paper's authors' detector found in them. */
#include <cairo.h>
#include <cylindertag/cylindertag.h>
#include <json-glib/json-glib.h>

#include "math/rotation.h"
#include "support/shared-data.h"

/* Their corners are half a pixel off ours by convention, and some by a pixel more. */
#define CORNER_TOLERANCE 1.5

static CtagDetector *make_detector(JsonObject *photo)
{
  g_autoptr(GError) error = NULL;
  g_autofree gchar *dictionary_path = shared_data_path("CTag_2f12c.marker");
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open(dictionary_path, &error);
  g_assert_no_error(error);
  CtagDetector *detector = ctag_detector_new(dictionary);
  if (!json_object_has_member(photo, "model"))
    return detector;
  g_autofree gchar *camera_path = shared_data_path(json_object_get_string_member(photo, "camera"));
  g_autofree gchar *model_path = shared_data_path(json_object_get_string_member(photo, "model"));
  g_autoptr(CtagCamera) camera = ctag_camera_load(camera_path, NULL);
  g_autoptr(CtagModel) model = ctag_model_load(model_path, NULL);
  g_assert_true(camera && model && ctag_detector_set_model(detector, model, NULL));
  ctag_detector_set_camera(detector, camera);
  return detector;
}

/* A level of a photograph under worse light. */
typedef gdouble (*Light)(gdouble level, gint x, gint y);

static gdouble in_fog(gdouble level, gint x, gint y)
{
  gdouble clear = 0.2 + 0.07 * sin(x / 170.0 + y / 230.0);
  return clear * level + (1 - clear) * 190;
}

static gdouble in_dappled_shade(gdouble level, gint x, gint y)
{
  return level * (0.65 + 0.35 * tanh(3 * (sin(x / 47.0 + y / 83.0) + sin(y / 41.0 - x / 131.0))));
}

static gdouble under_a_flickering_lamp(gdouble level, gint x, gint y)
{
  return level * (0.65 + 0.35 * sin(y / 29.0));
}

/* Bands as narrow as two bars, in which paper is darker than ink is between them. */
static gdouble under_a_dimmed_led(gdouble level, gint x, gint y)
{
  return level * (0.65 + 0.35 * sin(y / 8.0));
}

static gdouble under_it_on_its_side(gdouble level, gint x, gint y)
{
  return level * (0.65 + 0.35 * sin(x / 12.0));
}

static gdouble behind_blinds(gdouble level, gint x, gint y)
{
  return (x / 3 + y) / 110 % 2 ? level : 0.35 * level;
}

static gdouble on_dark_paper(gdouble level, gint x, gint y)
{
  return 25 + 0.15 * level;
}

static void relight(cairo_surface_t *surface, Light light)
{
  for (gint y = 0; y < cairo_image_surface_get_height(surface); y++) {
    guint32 *row = (guint32 *)(cairo_image_surface_get_data(surface) +
                               y * cairo_image_surface_get_stride(surface));
    for (gint x = 0; x < cairo_image_surface_get_width(surface); x++)
      row[x] = 0x010101U * (guint8)lround(light(row[x] >> 8 & 0xff, x, y));
  }
}

static CtagResult *detect(JsonObject *photo, Light light, gboolean hides_camera)
{
  g_autoptr(CtagDetector) detector = make_detector(photo);
  if (hides_camera)
    ctag_detector_set_camera(detector, NULL);
  g_autofree gchar *path = shared_data_path(json_object_get_string_member(photo, "image"));
  cairo_surface_t *surface = cairo_image_surface_create_from_png(path);
  g_assert_cmpint(cairo_surface_status(surface), ==, CAIRO_STATUS_SUCCESS);
  if (light)
    relight(surface, light);
  gboolean big_endian = G_BYTE_ORDER == G_BIG_ENDIAN;
  CtagImage image = {cairo_image_surface_get_data(surface) + big_endian,
                     cairo_image_surface_get_width(surface),
                     cairo_image_surface_get_height(surface),
                     cairo_image_surface_get_stride(surface),
                     4,
                     big_endian ? CTAG_PIXEL_RGB : CTAG_PIXEL_BGR};
  CtagResult *result = ctag_detector_detect(detector, &image, -1, NULL);
  cairo_surface_destroy(surface);
  return result;
}

static void check_corners(const CtagTag *tag, JsonArray *columns)
{
  guint near = 0, total = 8 * json_array_get_length(columns);
  for (guint i = 0; i < total * tag->n_columns; i++) {
    JsonObject *expected = json_array_get_object_element(columns, i % total / 8);
    const CtagColumn *column = &tag->columns[i / total];
    JsonArray *corner =
        json_array_get_array_element(json_object_get_array_member(expected, "corners"), i % 8);
    near += column->index == json_object_get_int_member(expected, "index") &&
            hypot(column->corners[i % 8].x - json_array_get_double_element(corner, 0),
                  column->corners[i % 8].y - json_array_get_double_element(corner, 1)) <
                CORNER_TOLERANCE;
  }
  g_assert_cmpuint(2 * near, >, total);
}

static Vec3 vector_member(JsonObject *object, const gchar *name)
{
  JsonArray *numbers = json_object_get_array_member(object, name);
  return vec3(json_array_get_double_element(numbers, 0), json_array_get_double_element(numbers, 1),
              json_array_get_double_element(numbers, 2));
}

static void check_tag(const CtagTag *tag, JsonObject *expected, JsonObject *photo)
{
  if (!json_object_has_member(expected, "position")) {
    g_assert_cmpint(tag->n_columns, ==, json_object_get_int_member(expected, "column_count"));
    return;
  }
  check_corners(tag, json_object_get_array_member(expected, "columns"));
  Vec3 position = vector_member(expected, "position");
  g_assert_true(tag->has_pose);
  g_assert_cmpfloat(vec3_distance(vec3_load(tag->pose.position), position), <,
                    json_object_get_double_member(photo, "range_tolerance") *
                        vec3_length(position));
  if (!json_object_has_member(expected, "rvec"))
    return;
  Vec3 turn = ctag_rotation_difference(ctag_rotation_from_vector(vec3_load(tag->pose.rvec)),
                                       ctag_rotation_from_vector(vector_member(expected, "rvec")));
  g_assert_cmpfloat(vec3_length(turn) * 180 / G_PI, <,
                    json_object_get_double_member(photo, "deg_tolerance"));
}

typedef struct {
  const gchar *path, *photo;
  Light light; /* NULL as taken */
  gboolean hides_camera;
} Case;

static void test_photo(gconstpointer data)
{
  const Case *c = data;
  g_autofree gchar *path = shared_data_path_or_skip("expected.json");
  if (!path)
    return;
  g_autoptr(JsonParser) parser = json_parser_new();
  g_assert_true(json_parser_load_from_file(parser, path, NULL));
  JsonObject *photo =
      json_object_get_object_member(json_node_get_object(json_parser_get_root(parser)), c->photo);
  JsonArray *tags = json_object_get_array_member(photo, "tags");
  g_autoptr(CtagResult) result = detect(photo, c->light, c->hides_camera);
  guint n = ctag_result_get_n_tags(result), matched = 0;
  g_assert_cmpuint(n, ==, json_array_get_length(tags));
  for (guint i = 0; i < n * n; i++) {
    JsonObject *expected = json_array_get_object_element(tags, i / n);
    const CtagTag *tag = ctag_result_get_tag(result, i % n);
    if (tag->id != json_object_get_int_member(expected, "id"))
      continue;
    check_tag(tag, expected, photo);
    matched++;
  }
  g_assert_cmpuint(matched, ==, n);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  static const Case cases[] = {
      {"/photos/desk/as-taken", "desk"},
      {"/photos/desk/unknown-long-lens", "desk", .hides_camera = TRUE},
      {"/photos/desk/fog", "desk", in_fog},
      {"/photos/desk/dapple", "desk", in_dappled_shade},
      {"/photos/desk/flicker", "desk", under_a_flickering_lamp},
      {"/photos/desk/narrow-bands", "desk", under_a_dimmed_led},
      {"/photos/desk/blinds", "desk", behind_blinds},
      {"/photos/tube/as-taken", "tube"},
      {"/photos/tube/fog", "tube", in_fog},
      {"/photos/tube/dapple", "tube", in_dappled_shade},
      {"/photos/tube/flicker", "tube", under_a_flickering_lamp},
      {"/photos/tube/narrow-bands", "tube", under_a_dimmed_led},
      {"/photos/tube/upright-bands", "tube", under_it_on_its_side},
      {"/photos/tube/blinds", "tube", behind_blinds},
      {"/photos/tube/dark-paper", "tube", on_dark_paper},
      {"/photos/sheet", "sheet"},
  };
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++)
    g_test_add_data_func(cases[i].path, &cases[i], test_photo);
  return g_test_run();
}
