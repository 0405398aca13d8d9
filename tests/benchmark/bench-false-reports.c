/* Counts reports in frames that hold no tag. The frames are crops of the photographs and videos in
 * the given folders, at random scales, turns and exposures; some get text or barcodes drawn on,
 * and half get a room's worst light. */
#include <gst/app/gstappsink.h>
#include <gst/video/video.h>

#include "benchmark/table.h"
#include "detect/clutter.h"
#include "detect/trial.h"

#define WIDTH 960
#define HEIGHT 720
#define N_DICTIONARIES 3
#define MIN_SOURCE_SIDE 200
#define CROPS_OF_A_PHOTOGRAPH 110
#define CROPS_OF_A_VIDEO_FRAME 3
/* Meson's exit status for a skipped run. */
#define SKIPPED 77

typedef struct {
  guint frames, reports[N_DICTIONARIES];
  guint hinted; /* frames that were thought to show a tag that could not be read */
} Score;

typedef struct {
  Trial *trials[N_DICTIONARIES];
  guint frames, photographs, videos;
  Score scores[2]; /* as taken, and in bad light */
} Count;

/* Folds a coordinate back into the picture, as mirrors along its edges would. */
static gdouble reflect(gdouble at, gint size)
{
  gdouble last = size - 1.001, periods = at / (2 * last);
  return last - fabs(2 * last * (periods - floor(periods)) - last);
}

static void draw_crop(const GstVideoFrame *source, GRand *random, guint8 *pixels)
{
  gdouble scale = exp(g_rand_double_range(random, -1.4, 0.5)),
          angle = g_rand_double_range(random, 0, 2 * G_PI);
  gdouble gamma = g_rand_double_range(random, 0.6, 2.2);
  gboolean negative = g_rand_int_range(random, 0, 4) == 0;
  guint8 levels[256];
  for (guint i = 0; i < 256; i++)
    levels[i] = (guint8)(255 * pow((negative ? 255 - i : i) / 255.0, gamma));
  gint width = GST_VIDEO_FRAME_WIDTH(source), height = GST_VIDEO_FRAME_HEIGHT(source),
       stride = GST_VIDEO_FRAME_PLANE_STRIDE(source, 0);
  Vec2 origin = vec2(g_rand_double(random) * width, g_rand_double(random) * height),
       right = vec2(scale * cos(angle), scale * sin(angle));
  for (gint y = 0; y < HEIGHT; y++) {
    for (gint x = 0; x < WIDTH; x++) {
      Vec2 at = vec2_step(vec2_step(origin, right, x), vec2_perp(right), y);
      gdouble u = reflect(at.x, width), v = reflect(at.y, height), across = u - (gint)u,
              down = v - (gint)v;
      const guint8 *p = (const guint8 *)source->data[0] + (gint)v * stride + (gint)u;
      gdouble upper = p[0] + across * (p[1] - p[0]),
              lower = p[stride] + across * (p[stride + 1] - p[stride]);
      pixels[y * WIDTH + x] = levels[(gint)(upper + down * (lower - upper))];
    }
  }
}

static void save_frame(const guint8 *pixels, const gchar *name)
{
  g_autoptr(GString) file = g_string_new("P5 " G_STRINGIFY(WIDTH) " " G_STRINGIFY(HEIGHT) " 255\n");
  g_string_append_len(file, (const gchar *)pixels, WIDTH * HEIGHT);
  g_autoptr(GError) error = NULL;
  if (!g_file_set_contents(name, file->str, (gssize)file->len, &error))
    g_printerr("%s\n", error->message);
}

static void examine(Count *count, const GstVideoFrame *source, const gchar *path)
{
  static const Clutter additions[] = {CLUTTER_TEXT, CLUTTER_BARCODES, CLUTTER_BARCODES};
  Trial *first = count->trials[0];
  draw_crop(source, first->random, first->pixels);
  gboolean bad_light = count->frames / 10 % 2;
  Score *score = &count->scores[bad_light];
  guint addition = count->frames++ % 10;
  score->frames++;
  if (addition < G_N_ELEMENTS(additions))
    clutter_draw(additions[addition], 0.2, first->random, first->pixels, WIDTH, HEIGHT);
  if (bad_light)
    clutter_add_light(first->random, first->pixels, WIDTH, HEIGHT);
  clutter_add_noise(first->random, 3, first->pixels, WIDTH * HEIGHT);
  for (guint i = 0; i < N_DICTIONARIES; i++) {
    g_autoptr(CtagResult) result =
        ctag_detector_detect(count->trials[i]->detector, &first->image, -1, NULL);
    score->reports[i] += ctag_result_get_n_tags(result);
    score->hinted += i == 0 && ctag_result_get_hints(result) != CTAG_HINT_NONE;
    if (ctag_result_get_n_tags(result) == 0)
      continue;
    g_autofree gchar *name = g_strdup_printf("false-report-%u.pgm", count->frames);
    save_frame(first->pixels, name);
    g_print("%s, made from %s: a tag of %u columns\n", name, path, count->trials[i]->tag.columns);
  }
}

static void examine_file(Count *count, const gchar *path, gboolean is_video)
{
  g_autoptr(GstElement) pipeline =
      gst_parse_launch("filesrc name=file ! decodebin ! videoconvert ! video/x-raw,format=GRAY8 ! "
                       "appsink name=sink sync=false max-buffers=2",
                       NULL);
  g_autoptr(GstElement) file = gst_bin_get_by_name(GST_BIN(pipeline), "file");
  g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");
  g_object_set(file, "location", path, NULL);
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  guint before = count->frames;
  for (GstSample *sample;
       (sample = gst_app_sink_try_pull_sample(GST_APP_SINK(sink), 5 * GST_SECOND));
       gst_sample_unref(sample)) {
    GstVideoInfo info;
    GstVideoFrame frame;
    if (!gst_video_info_from_caps(&info, gst_sample_get_caps(sample)) ||
        MIN(info.width, info.height) < MIN_SOURCE_SIDE ||
        !gst_video_frame_map(&frame, &info, gst_sample_get_buffer(sample), GST_MAP_READ))
      continue;
    for (guint i = 0; i < (is_video ? CROPS_OF_A_VIDEO_FRAME : CROPS_OF_A_PHOTOGRAPH); i++)
      examine(count, &frame, path);
    gst_video_frame_unmap(&frame);
  }
  gst_element_set_state(pipeline, GST_STATE_NULL);
  *(is_video ? &count->videos : &count->photographs) += count->frames > before;
}

static gint compare_paths(gconstpointer a, gconstpointer b)
{
  return strcmp(*(gchar *const *)a, *(gchar *const *)b);
}

static void examine_folder(Count *count, const gchar *folder)
{
  g_autoptr(GDir) dir = g_dir_open(folder, 0, NULL);
  g_autoptr(GPtrArray) paths = g_ptr_array_new_with_free_func(g_free);
  for (const gchar *name; dir && (name = g_dir_read_name(dir));)
    g_ptr_array_add(paths, g_build_filename(folder, name, NULL));
  g_ptr_array_sort(paths, compare_paths);
  for (guint i = 0; i < paths->len; i++) {
    const gchar *path = paths->pdata[i];
    gboolean is_video = g_str_has_suffix(path, ".avi") || g_str_has_suffix(path, ".mp4");
    if (is_video || g_str_has_suffix(path, ".png") || g_str_has_suffix(path, ".jpg"))
      examine_file(count, path, is_video);
  }
}

int main(int argc, char **argv)
{
  gst_init(&argc, &argv);
  Count count = {0};
  for (guint i = 0; i < N_DICTIONARIES; i++)
    count.trials[i] = trial_new(
        &(Conditions){.columns = 12 + 3 * i, .field = 2 + i, .width = WIDTH, .height = HEIGHT}, 1);
  for (gint i = 1; i < argc; i++)
    examine_folder(&count, argv[i]);
  g_print("%u frames from %u pictures and %u videos\n", count.frames, count.photographs,
          count.videos);
  table_begin("False reports", "| Light | Frames | `12c2f` | `15c3f` | `18c4f` | With a hint |");
  for (guint i = 0; i < G_N_ELEMENTS(count.scores); i++) {
    const Score *score = &count.scores[i];
    g_print("| %s | %u |", i ? "Shadows, fog, overexposure" : "As taken", score->frames);
    for (guint k = 0; k < N_DICTIONARIES; k++)
      g_print(" %u |", score->reports[k]);
    table_number(percent(score->hinted, score->frames), 0, "%");
    g_print("\n");
  }
  for (guint i = 0; i < N_DICTIONARIES; i++)
    trial_free(count.trials[i]);
  if (count.frames > 0)
    return 0;
  g_print("No pictures: install opencv-doc and python3-skimage, or name other folders.\n");
  return SKIPPED;
}
