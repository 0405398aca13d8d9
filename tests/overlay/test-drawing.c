/* Labels and bodies, judged by the patches that the overlay hands out. */
#include "overlay/overlay.h"
#include "scene/motion.h"

#define WIDTH 640
#define HEIGHT 480

typedef struct {
  GArray *labels; /* of cairo_rectangle_int_t */
  guint n_others;
} Drawing;

static void drawing_clear(Drawing *drawing)
{
  g_array_unref(drawing->labels);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Drawing, drawing_clear)

/* Only a label has its ground in both upper corners. */
static void note_patch(cairo_surface_t *surface, gint x, gint y, gpointer user_data)
{
  Drawing *drawing = user_data;
  cairo_rectangle_int_t place = {x, y, cairo_image_surface_get_width(surface),
                                 cairo_image_surface_get_height(surface)};
  const guint32 *row = (const guint32 *)cairo_image_surface_get_data(surface);
  g_assert_true(x >= 0 && y >= 0 && x + place.width <= WIDTH && y + place.height <= HEIGHT);
  if (row[0] == 0xcc000000 && row[place.width - 1] == 0xcc000000)
    g_array_append_val(drawing->labels, place);
  else
    drawing->n_others++;
}

static Drawing draw(const CtagResult *result, CtagOverlayStyle style, CtagOverlayVideo video)
{
  Drawing drawing = {g_array_new(FALSE, FALSE, sizeof(cairo_rectangle_int_t))};
  ctag_overlay_draw(result, &style, NULL, video, note_patch, &drawing);
  return drawing;
}

static void assert_apart(const GArray *labels)
{
  cairo_region_t *covered = cairo_region_create();
  for (guint i = 0; i < labels->len; i++) {
    const cairo_rectangle_int_t *place = &g_array_index(labels, cairo_rectangle_int_t, i);
    g_assert_cmpint(cairo_region_contains_rectangle(covered, place), ==, CAIRO_REGION_OVERLAP_OUT);
    cairo_region_union_rectangle(covered, place);
  }
  cairo_region_destroy(covered);
}

static CtagResult *film(guint n_tags, gdouble spacing)
{
  g_autoptr(CtagCamera) camera = ctag_camera_new_from_fov(WIDTH, HEIGHT, 60, 1);
  g_autoptr(CtagScene) scene = ctag_scene_new(camera, WIDTH, HEIGHT, 1);
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open("12c2f", NULL);
  CtagScript script = {dictionary, 3, n_tags, .diameter = 20, .spacing = spacing};
  g_autofree CtagSceneTag *tags = g_new(CtagSceneTag, n_tags);
  ctag_script_play(&script, scene, 0, tags);
  return ctag_scene_truth(scene, tags, n_tags);
}

static void test_labels_keep_apart(void)
{
  static const gdouble pixel_aspects[] = {1, 0.9, 1.42};
  g_autoptr(CtagResult) crowd = film(60, 0);
  for (guint i = 0; i < G_N_ELEMENTS(pixel_aspects); i++) {
    g_auto(Drawing) drawing =
        draw(crowd, (CtagOverlayStyle){.id = TRUE}, (CtagOverlayVideo){pixel_aspects[i]});
    g_assert_cmpuint(drawing.labels->len, ==, ctag_result_get_n_tags(crowd));
    g_assert_cmpuint(drawing.n_others, >, 0);
    assert_apart(drawing.labels);
  }
}

static void test_a_full_frame_leaves_labels_out(void)
{
  g_autoptr(CtagResult) crowd = film(400, 0);
  g_auto(Drawing) drawing = draw(crowd, (CtagOverlayStyle){.id = TRUE}, (CtagOverlayVideo){1});
  g_assert_cmpuint(drawing.labels->len, >, 80);
  g_assert_cmpuint(drawing.labels->len, <, ctag_result_get_n_tags(crowd));
  assert_apart(drawing.labels);
}

static void test_two_results_share_a_frame(void)
{
  g_autoptr(CtagResult) result = film(2, 0);
  g_autoptr(GArray) taken = ctag_overlay_labels_new();
  CtagOverlayVideo video = {1, .labels = taken};
  g_auto(Drawing) first = draw(result, (CtagOverlayStyle){.id = TRUE}, video);
  g_auto(Drawing) second = draw(result, (CtagOverlayStyle){.id = TRUE}, video);
  g_assert_cmpuint(first.n_others, ==, 0);
  g_array_append_vals(first.labels, second.labels->data, second.labels->len);
  g_assert_cmpuint(first.labels->len, ==, 4);
  assert_apart(first.labels);
}

static void test_a_body_has_one_pose(void)
{
  for (guint n_slipped = 0; n_slipped <= 1; n_slipped++) {
    g_autoptr(CtagResult) result = film(2, 110);
    guint ids[] = {3, 4};
    ctag_result_add_body(result, &(CtagBody){ids, 2, ids, 2, ids + 1, n_slipped, TRUE,
                                             ctag_result_get_tag(result, 0)->pose});
    const CtagOverlayVideo video = {1};
    g_auto(Drawing) axes = draw(result, (CtagOverlayStyle){.axes = TRUE}, video);
    g_auto(Drawing) outlines = draw(result, (CtagOverlayStyle){.outline = TRUE}, video);
    g_auto(Drawing) labels = draw(result, (CtagOverlayStyle){.id = TRUE}, video);
    g_assert_cmpuint(axes.n_others, ==, 1 + n_slipped);
    g_assert_cmpuint(outlines.n_others, ==, 2 + 2 - n_slipped);
    g_assert_cmpuint(labels.labels->len, ==, 3);
    assert_apart(labels.labels);

    CtagTrails *trails = ctag_trails_new();
    ctag_trails_advance(trails, result, 10);
    g_assert_cmpuint(trails->trails->len, ==, 1 + n_slipped);
    ctag_trails_free(trails);
  }
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/overlay/labels-apart", test_labels_keep_apart);
  g_test_add_func("/overlay/full-frame", test_a_full_frame_leaves_labels_out);
  g_test_add_func("/overlay/two-results", test_two_results_share_a_frame);
  g_test_add_func("/overlay/body", test_a_body_has_one_pose);
  return g_test_run();
}
