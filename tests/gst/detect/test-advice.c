/* How cylindertagdetect helps with a tag that it misses: its warnings, and the debug folder. */
#include <cairo.h>

#include "gst/fixture.h"

typedef struct {
  const gchar *name;
  const gchar *element;
  ShotSpec spec;
  const gchar *words;
} Trouble;

static const Trouble troubles[] = {
    {"other-dictionary", DETECT, {.dictionary = "15c3f"}, "in no tag of this dictionary"},
    {"mirrored", DETECT, {.mirrored = TRUE}, "if mirrored"},
    {"no-size", "cylindertagdetect", {0}, "No size"},
    {"wrong-size", DETECT " tag-height=25", {0}, "does not fit"},
    {"none", DETECT, {0}, NULL},
    {"blank", DETECT, {.no_tag = TRUE}, NULL},
};

/* A single image is explained at its end, and a video while it runs; each only once. */
static void test_explains(gconstpointer data)
{
  const Trouble *trouble = data;
  g_auto(Shot) shot = shot_render(trouble->spec);
  for (guint video = 0; video < 2; video++) {
    g_auto(Rig) rig = rig_new("%s", trouble->element);
    for (guint i = 0; i < (video ? 90 : 1); i++)
      gst_buffer_unref(rig_process(&rig, &shot));
    if (video && trouble->words)
      assert_posted(rig.bus, GST_MESSAGE_WARNING, trouble->words);
    gst_harness_push_event(rig.harness, gst_event_new_eos());
    if (!video && trouble->words)
      assert_posted(rig.bus, GST_MESSAGE_WARNING, trouble->words);
    assert_not_posted(rig.bus, GST_MESSAGE_WARNING);
  }
}

static guint count_coloured(cairo_surface_t *picture, gint first_row, gint end_row)
{
  guint coloured = 0;
  for (gint y = first_row; y < end_row; y++) {
    const guint32 *row = (const guint32 *)(cairo_image_surface_get_data(picture) +
                                           (gsize)y * cairo_image_surface_get_stride(picture));
    for (gint x = 0; x < cairo_image_surface_get_width(picture); x++)
      coloured += abs((gint)(row[x] >> 16 & 0xff) - (gint)(row[x] & 0xff)) > 100;
  }
  return coloured;
}

static void assert_marks_and_legend(const gchar *folder, const gchar *name, gint frame_height)
{
  g_autofree gchar *path = g_build_filename(folder, name, NULL);
  cairo_surface_t *picture = cairo_image_surface_create_from_png(path);
  g_assert_cmpuint(count_coloured(picture, 0, frame_height), >, 20);
  g_assert_cmpuint(count_coloured(picture, frame_height, cairo_image_surface_get_height(picture)),
                   >, 100);
  cairo_surface_destroy(picture);
}

static void test_debug_folder(void)
{
  g_autofree gchar *folder = scratch_file("new/debug", NULL);
  g_auto(Rig) rig = rig_new(DETECT " debug-location=%s debug-frames=1", folder);
  /* A repeated picture would not be searched. */
  g_auto(Shot) shot = shot_render((ShotSpec){0}), next = shot_render((ShotSpec){.shift = 1});
  gst_buffer_unref(rig_process(&rig, &shot));
  gst_buffer_unref(rig_process(&rig, &next));

  g_autofree gchar *timings = g_build_filename(folder, "timings.csv", NULL);
  g_auto(GStrv) lines = read_lines(timings);
  g_assert_cmpstr(lines[0], ==, "frame,stage,milliseconds");
  g_assert_true(g_regex_match_simple("^0,[^,]+,[0-9]+\\.[0-9]+$", lines[1], 0, 0));
  g_assert_true(g_str_has_prefix(lines[g_strv_length(lines) - 1], "1,"));
  g_autoptr(GDir) listing = g_dir_open(folder, 0, NULL);
  guint pictures = 0;
  for (const gchar *name; (name = g_dir_read_name(listing));) {
    gboolean is_picture = g_str_has_suffix(name, ".png");
    g_assert_true(!is_picture || g_str_has_prefix(name, "000000-"));
    pictures += is_picture;
    if (is_picture)
      assert_marks_and_legend(folder, name, shot.info.height);
  }
  g_assert_cmpuint(pictures, >=, 2);
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  for (guint i = 0; i < G_N_ELEMENTS(troubles); i++) {
    g_autofree gchar *path = g_strconcat("/advice/explains/", troubles[i].name, NULL);
    g_test_add_data_func(path, &troubles[i], test_explains);
  }
  g_test_add_func("/advice/debug-folder", test_debug_folder);
  return fixture_run();
}
