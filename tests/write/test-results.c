/* A result in each format. */
#include <json-glib/json-glib.h>
#include <math.h>

#include "pose/result.h"
#include "support/file-checks.h"
#include "write/objects.h"
#include "write/result.h"

/* Tag 5 with a pose, then tag 6 whose pose has a NaN, then tag 7 whose corner has one. */
static CtagResult *new_result(void)
{
  g_autoptr(CtagCamera) camera = ctag_camera_new_from_fov(1920, 1200, 60, 1);
  CtagResult *result = ctag_result_new(1920, 1200, camera, FALSE);
  CtagColumn column = {6, {{1315.2, 826.5}, [7] = {-0.5, 3}}};
  CtagTag tag = {5,
                 0.99,
                 {1240.5, 755.1},
                 &column,
                 1,
                 TRUE,
                 {{0.1, 0.2, 0.3},
                  {1, 2, 3},
                  {0, 0, 0.6, 0.8},
                  {4, 5, 6.5},
                  {0, -1, 0},
                  0.25,
                  {[0] = 2.5e-7, [35] = 3},
                  TRUE}};
  ctag_result_add_tag(result, &tag);
  tag.id++;
  tag.pose.covariance[9] = NAN;
  ctag_result_add_tag(result, &tag);
  tag.id++;
  column.corners[3].y = INFINITY;
  ctag_result_add_tag(result, &tag);
  return result;
}

#define SEEN                                                                                       \
  "\"confidence\": 0.99, \"center\": [1240.5, 755.1], \"columns\": [{\"index\": 6, \"corners\": "  \
  "[[1315.2, 826.5], [0, 0], [0, 0], [0, 0], [0, 0], [0, 0], [0, 0], [-0.5, 3]]}], "
#define ZEROS_17 "0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, "

static void test_json(void)
{
  g_autoptr(CtagResult) result = new_result();
  g_autoptr(GString) text = g_string_new(NULL);
  ctag_result_set_time(result, 1741944413000000001);
  ctag_append_result_json(text, result, &(CtagFrameInfo){12, G_MAXINT64});
  g_assert_cmpstr(
      text->str, ==,
      "{\"frame\": 12, \"pts\": 9223372036854775807, \"time\": 1741944413.000000001, "
      "\"width\": 1920, \"height\": 1200, "
      "\"tags\": [{\"id\": 5, " SEEN "\"pose\": {\"rvec\": [0.1, 0.2, 0.3], \"tvec\": [1, 2, 3], "
      "\"quaternion\": [0, 0, 0.6, 0.8], \"position\": [4, 5, 6.5], \"axis\": [0, -1, 0], "
      "\"rms\": 0.25, \"covariance\": [2.5e-7, " ZEROS_17 ZEROS_17 "3], \"calibrated\": true}}, "
      "{\"id\": 6, " SEEN "\"pose\": null}]}\n");
}

static void test_json_source_stays_text(void)
{
  g_autoptr(CtagResult) result = new_result();
  g_autoptr(GString) text = g_string_new(NULL);
  ctag_append_result_json(text, result, &(CtagFrameInfo){0, -1, "a\",\\\n\u00e9\xff.png"});
  g_assert_true(strchr(text->str, '\n') == text->str + text->len - 1);
  g_autoptr(JsonNode) root = json_from_string(text->str, NULL);
  JsonObject *frame = json_node_get_object(root);
  g_assert_true(json_object_get_null_member(frame, "pts"));
  g_assert_true(json_object_get_null_member(frame, "time"));
  g_assert_cmpstr(json_object_get_string_member(frame, "source"), ==, "a\",\\\n\u00e9\ufffd.png");
}

static void test_csv(void)
{
  g_autoptr(CtagResult) result = new_result();
  g_autoptr(GString) text = g_string_new(NULL);
  ctag_result_set_time(result, 1741944413500000000);
  ctag_append_result_csv_header(text, result);
  ctag_append_result_csv(text, result, &(CtagFrameInfo){3, -1, "=a\"b.png"});
  g_auto(GStrv) rows = g_strsplit(text->str, "\n", -1);
  g_assert_cmpuint(g_strv_length(rows), ==, 4);
  g_assert_cmpstr(rows[1], ==,
                  "3,,5,0.99,1240.5,755.1,1,0.1,0.2,0.3,1,2,3,0,0,0.6,0.8,4,5,6.5,0,-1,0,0.25,true,"
                  "\"./=a\"\"b.png\",1741944413.5,0.0005,0,0");
  g_auto(GStrv) names = g_strsplit(rows[0], ",", -1), posed = g_strsplit(rows[1], ",", -1),
                bare = g_strsplit(rows[2], ",", -1);
  g_assert_true(g_strv_length(names) == g_strv_length(posed) &&
                g_strv_length(names) == g_strv_length(bare));
  g_assert_true(g_str_equal(names[19], "position_z") && g_str_equal(posed[19], "6.5") &&
                !*bare[19]);
}

/* A quarter turn about z, with the base point at (x, 2, 3). */
static CtagPose pose_at(gdouble x)
{
  return (CtagPose){.rvec = {0, 0, G_PI_2},
                    .tvec = {9, 9, 9},
                    .quaternion = {0, 0, G_SQRT2 / 2, G_SQRT2 / 2},
                    .position = {x, 2, 3},
                    .covariance = {[0] = 1, [7] = 4, [14] = x * x}};
}

/* Tags 1 to 3, and the body 4+3, whose 4 is hidden. Each x is the ID, or 40 for the body; a
 * relative x is that negated. Tag 2 has no relative pose. */
static CtagResult *new_tool_result(gint reference)
{
  CtagResult *result = ctag_result_new(640, 480, NULL, FALSE);
  result->reference = reference;
  for (guint id = 1; id <= 3; id++) {
    ctag_result_add_tag(result, &(CtagTag){.id = id, .has_pose = TRUE, .pose = pose_at(id)});
    result->tags[id - 1].has_relative = reference >= 0 && id != 2;
    result->tags[id - 1].relative = pose_at(-1.0 * id);
  }
  ctag_result_add_body(result, &(CtagBody){(guint[]){4, 3}, 2, (guint[]){3}, 1, .has_pose = TRUE,
                                           .pose = pose_at(40), .has_relative = reference >= 0,
                                           .relative = pose_at(-40)});
  return result;
}

static JsonObject *item(JsonObject *object, const gchar *list, guint index)
{
  return json_array_get_object_element(json_object_get_array_member(object, list), index);
}

static gdouble x_of(JsonObject *object, const gchar *pose)
{
  return json_array_get_double_element(
      json_object_get_array_member(json_object_get_object_member(object, pose), "position"), 0);
}

static void test_json_relative_and_bodies(void)
{
  g_autoptr(CtagResult) result = new_tool_result(1);
  g_autoptr(GString) text = g_string_new(NULL);
  ctag_append_result_json(text, result, &(CtagFrameInfo){0});
  g_autoptr(JsonNode) root = json_from_string(text->str, NULL);
  JsonObject *frame = json_node_get_object(root), *body = item(frame, "bodies", 0);
  g_assert_true(json_object_get_null_member(item(frame, "tags", 1), "relative"));
  g_assert_cmpfloat(x_of(item(frame, "tags", 2), "relative"), ==, -3);
  g_assert_true(x_of(body, "pose") == 40 && x_of(body, "relative") == -40);
  g_assert_cmpuint(json_object_get_size(json_object_get_object_member(body, "relative")), ==, 6);
  g_assert_nonnull(strstr(text->str, "[{\"ids\": [4, 3], \"seen\": [3], \"slipped\": [], "));

  g_autoptr(CtagResult) empty = ctag_result_new(640, 480, NULL, FALSE);
  empty->expects_bodies = TRUE;
  ctag_append_result_json(text, empty, &(CtagFrameInfo){0});
  g_assert_true(g_str_has_suffix(text->str, "\"tags\": [], \"bodies\": []}\n"));
}

static void assert_cell(GStrv rows, guint row, const gchar *name, const gchar *wanted)
{
  g_auto(GStrv) names = g_strsplit(rows[0], ",", -1), cells = g_strsplit(rows[row], ",", -1);
  g_assert_cmpuint(g_strv_length(cells), ==, g_strv_length(names));
  guint column = 0;
  while (names[column] && !g_str_equal(names[column], name))
    column++;
  g_assert_cmpstr(cells[column], ==, wanted);
}

static void test_csv_relative_and_bodies(void)
{
  g_autoptr(CtagResult) plain = new_result(), result = new_tool_result(1);
  g_autoptr(GString) header = g_string_new(NULL), text = g_string_new(NULL);
  ctag_append_result_csv_header(header, plain);
  ctag_append_result_csv_header(text, result);
  /* The columns of version 0.1.0 keep their places. */
  g_assert_cmpuint(
      g_string_replace(header, ",source,time,position_sigma_x,position_sigma_y,position_sigma_z\n",
                       ",source,body,", 0),
      ==, 1);
  g_assert_true(g_str_has_prefix(text->str, header->str));
  g_assert_nonnull(strstr(text->str, ",relative_axis_z,time,"));
  result->bodies[0].relative.covariance[14] = 81;
  ctag_append_result_csv(text, result, &(CtagFrameInfo){0});
  g_auto(GStrv) rows = g_strsplit(text->str, "\n", -1);
  g_assert_cmpuint(g_strv_length(rows), ==, 6);
  assert_cell(rows, 2, "relative_position_x", "");
  assert_cell(rows, 3, "relative_position_x", "-3");
  assert_cell(rows, 3, "reference", "1");
  assert_cell(rows, 3, "body", "");
  assert_cell(rows, 4, "id", "");
  assert_cell(rows, 4, "body", "4+3");
  assert_cell(rows, 4, "seen", "3");
  assert_cell(rows, 4, "position_x", "40");
  assert_cell(rows, 4, "relative_position_x", "-40");
  assert_cell(rows, 4, "time", "");
  assert_cell(rows, 4, "position_sigma_y", "2");
  assert_cell(rows, 4, "position_sigma_z", "40");
  assert_cell(rows, 4, "relative_position_sigma_z", "9");
  assert_cell(rows, 2, "relative_position_sigma_z", "");
}

static void assert_objects(gint reference, const gchar *wanted)
{
  g_autoptr(CtagResult) result = new_tool_result(reference);
  g_autoptr(GArray) objects = g_array_new(FALSE, FALSE, sizeof(CtagObject));
  g_autoptr(GString) text = g_string_new(NULL);
  ctag_list_objects(result, objects);
  for (guint i = 0; i < objects->len; i++) {
    const CtagObject *object = &g_array_index(objects, CtagObject, i);
    g_string_append_printf(text, "%u:%.0f ", object->id, object->pose->position[0]);
  }
  g_assert_cmpstr(text->str, ==, wanted);
}

static void test_objects(void)
{
  assert_objects(-1, "1:1 2:2 4:40 ");
  assert_objects(1, "4:-40 ");
  assert_objects(3, "1:-1 ");
}

static void test_tum(void)
{
  CtagPose pose = pose_at(-1234.5);
  g_autoptr(GString) text = g_string_new(NULL);
  ctag_append_tum(text, &(CtagObject){3, &pose}, 1700000000033333333);
  g_assert_cmpstr(text->str, ==,
                  "1700000000.033333333 -1.2345 0.002 0.003 0 0 0.707106781 0.707106781\n");
}

/* An address of sixteen characters needs four zeros after it. */
static void test_osc(void)
{
  static const gchar wanted[] = "#bundle\0"
                                "\0\0\0\0\0\0\0\1"
                                "\0\0\0\x3c"
                                "/cylindertag/100\0\0\0\0"
                                ",fffffff\0\0\0\0"
                                "\x3f\x80\0\0"
                                "\x40\0\0\0"
                                "\x40\x40\0\0"
                                "\0\0\0\0"
                                "\0\0\0\0"
                                "\x3f\x35\x04\xf3"
                                "\x3f\x35\x04\xf3";
  CtagPose pose = pose_at(1);
  g_autoptr(GArray) objects = g_array_new(FALSE, FALSE, sizeof(CtagObject));
  g_array_append_vals(objects, &(CtagObject){100, &pose}, 1);
  g_autoptr(GString) bytes = g_string_new(NULL);
  ctag_append_osc(bytes, objects);
  g_assert_cmpmem(bytes->str, bytes->len, wanted, sizeof wanted - 1);
}

/* OpenIGTLink's own client checks the body and its checksum, in the encoder's tests. */
static void test_igtl_header(void)
{
  static const gchar wanted[] = "\0\1"
                                "TRANSFORM\0\0\0"
                                "Tag4ToTag1\0\0\0\0\0\0\0\0\0\0"
                                "\0\0\0\2\x40\0\0\0"
                                "\0\0\0\0\0\0\0\x30";
  g_autoptr(CtagResult) result = new_tool_result(1);
  ctag_result_set_time(result, 2250000000);
  g_autoptr(GString) bytes = g_string_new(NULL);
  CtagIgtl *igtl = ctag_igtl_new();
  ctag_igtl_update(igtl, result);
  ctag_igtl_append(igtl, 1, bytes);
  ctag_igtl_free(igtl);
  g_assert_cmpuint(bytes->len, ==, 58 + 48);
  g_assert_cmpmem(bytes->str, sizeof wanted - 1, wanted, sizeof wanted - 1);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  use_decimal_comma();
  g_test_add_func("/result/json", test_json);
  g_test_add_func("/result/json-source-stays-text", test_json_source_stays_text);
  g_test_add_func("/result/json-relative-and-bodies", test_json_relative_and_bodies);
  g_test_add_func("/result/csv", test_csv);
  g_test_add_func("/result/csv-relative-and-bodies", test_csv_relative_and_bodies);
  g_test_add_func("/result/objects", test_objects);
  g_test_add_func("/result/tum", test_tum);
  g_test_add_func("/result/osc", test_osc);
  g_test_add_func("/result/igtl-header", test_igtl_header);
  return g_test_run();
}
