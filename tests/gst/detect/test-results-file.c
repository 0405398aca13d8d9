/* results-location: disks that fill, pipes that close or stall, and files that are inputs. */
#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gst/fixture.h"

#define BLANK_VIDEO "videotestsrc pattern=black ! video/x-raw,width=32,height=32"
#define PRECIOUS "{\"K\": [500, 0, 320, 0, 500, 240, 0, 0, 1], \"D\": [0, 0, 0, 0, 0]}"

static Shot blank_shot(void)
{
  return shot_render((ShotSpec){.width = 32, .height = 32, .no_tag = TRUE});
}

static void test_full_disk(void)
{
  if (access("/dev/full", W_OK) != 0) {
    g_test_skip("there is no /dev/full");
    return;
  }
  g_autofree gchar *error = pipeline_play(
      BLANK_VIDEO " ! cylindertagdetect results-location=/dev/full ! fakesink", NULL, NULL);
  g_assert_cmpstr(error, ==, "/dev/full: cannot write it: No space left on device");
}

/* A limit on file size stops a write partway, as a full disk does. */
static void test_only_whole_lines_remain(void)
{
  g_autofree gchar *path = scratch_file("results.jsonl", NULL);
  g_auto(Shot) shot = blank_shot();
  g_auto(Rig) rig = rig_new("cylindertagdetect results-location=%s", path);
  gst_harness_set_live(rig.harness, FALSE);
  struct rlimit usual;
  getrlimit(RLIMIT_FSIZE, &usual);
  signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &(struct rlimit){170, usual.rlim_max});
  GstFlowReturn flow = GST_FLOW_OK;
  for (guint i = 0; i < 3; i++)
    flow = rig_push(&rig, &shot);
  setrlimit(RLIMIT_FSIZE, &usual);

  g_assert_cmpint(flow, ==, GST_FLOW_ERROR);
  assert_posted(rig.bus, GST_MESSAGE_ERROR, path);
  g_auto(GStrv) lines = read_lines(path);
  g_assert_cmpuint(g_strv_length(lines), ==, 2);
}

static gchar *new_pipe(void)
{
  gchar *path = scratch_file("pipe", NULL);
  g_assert_cmpint(mkfifo(path, 0600), ==, 0);
  return path;
}

/* The reader comes after the element has started. */
static void test_closed_pipe(void)
{
  signal(SIGPIPE, SIG_DFL);
  g_autofree gchar *path = new_pipe();
  g_auto(Shot) shot = blank_shot();
  g_auto(Rig) rig = rig_new("cylindertagdetect results-location=%s", path);
  gint reader = open(path, O_RDONLY | O_NONBLOCK);
  g_assert_cmpint(rig_push(&rig, &shot), ==, GST_FLOW_OK);
  gchar line[100] = {0};
  g_assert_cmpint(read(reader, line, sizeof line - 1), >, 0);
  g_assert_true(g_str_has_prefix(line, "{\"frame\": 0,") && g_str_has_suffix(line, "}\n"));
  close(reader);
  g_assert_cmpint(rig_push(&rig, &shot), ==, GST_FLOW_ERROR);
  assert_posted(rig.bus, GST_MESSAGE_ERROR, "closed the pipe");
}

static void count_frame(GstBuffer *buffer, gpointer count)
{
  g_atomic_int_inc((gint *)count);
}

static void test_stops_while_waiting(gconstpointer has_reader)
{
  g_autofree gchar *path = new_pipe();
  gint reader = has_reader ? open(path, O_RDONLY | O_NONBLOCK) : -1;
  g_autofree gchar *description = g_strdup_printf(
      BLANK_VIDEO " ! cylindertagdetect results-location=%s ! fakesink name=sink", path);
  gint frames = 0, before;
  g_autoptr(GstElement) pipeline = pipeline_new(description, count_frame, &frames);
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  do {
    before = g_atomic_int_get(&frames);
    g_usleep(G_USEC_PER_SEC / 5);
  } while (g_atomic_int_get(&frames) > before);
  assert_not_posted(GST_ELEMENT_BUS(pipeline), GST_MESSAGE_ERROR);
  g_assert_cmpint(gst_element_set_state(pipeline, GST_STATE_NULL), ==, GST_STATE_CHANGE_SUCCESS);
  if (has_reader)
    close(reader);
}

/* `pattern` is a pipeline in which DIR stands for the folder of a file named 007.raw. */
static void assert_file_survives(const gchar *pattern, const gchar *words)
{
  g_autofree gchar *path = scratch_file("007.raw", PRECIOUS "\n");
  g_autofree gchar *link = scratch_file("link", NULL);
  g_assert_cmpint(symlink(path, link), ==, 0);
  g_autofree gchar *folder = g_path_get_dirname(path);
  g_autoptr(GString) description = g_string_new(pattern);
  g_string_replace(description, "DIR", folder, 0);
  g_autofree gchar *error = pipeline_play(description->str, NULL, NULL);
  g_assert_nonnull(strstr(error, words));
  g_auto(GStrv) lines = read_lines(path);
  g_assert_cmpstr(lines[0], ==, PRECIOUS);
}

#define WRITE_LINK " ! cylindertagdetect results-location=DIR/link "
#define PARSE " ! rawvideoparse format=gray8 width=4 height=4"

static const gchar *const overwriting[][2] = {
    {"own-camera", BLANK_VIDEO WRITE_LINK "camera=DIR/007.raw ! fakesink"},
    {"other-camera", BLANK_VIDEO " ! cylindertagdetect camera=DIR/007.raw" WRITE_LINK "! fakesink"},
    {"other-results",
     BLANK_VIDEO " ! cylindertagdetect results-location=DIR/007.raw" WRITE_LINK "! fakesink"},
    {"filesrc", "filesrc location=DIR/./007.raw" PARSE WRITE_LINK "! fakesink"},
    {"series", "multifilesrc location=DIR/%03d.raw index=7" PARSE WRITE_LINK "! fakesink"},
};

static void test_never_overwrites(gconstpointer pattern)
{
  if (have_elements("rawvideoparse,multifilesrc"))
    assert_file_survives(pattern, "will not overwrite");
}

/* uridecodebin makes its source after the detector has started. */
static void test_never_overwrites_a_late_source(void)
{
  if (!have_elements("pngenc"))
    return;
  g_autofree gchar *path = scratch_file("picture.png", NULL);
  g_autofree gchar *saving =
      g_strdup_printf("videotestsrc num-buffers=1 ! pngenc ! filesink location=%s", path);
  g_assert_null(pipeline_play(saving, NULL, NULL));
  g_autofree gchar *reading = g_strdup_printf(
      "uridecodebin uri=file://%s ! cylindertagdetect results-location=%s ! fakesink", path, path);
  g_autofree gchar *error = pipeline_play(reading, NULL, NULL);
  g_assert_nonnull(strstr(error, "will not overwrite"));
  g_autofree gchar *contents = NULL;
  g_assert_true(g_file_get_contents(path, &contents, NULL, NULL));
  g_assert_true(g_str_has_prefix(contents, "\x89PNG"));
}

static void test_failed_start_keeps_old_results(void)
{
  assert_file_survives("filesrc location=DIR/missing" PARSE WRITE_LINK "! fakesink", "not found");
}

static void test_new_location_while_playing(void)
{
  g_autofree gchar *first = scratch_file("first", NULL), *second = scratch_file("second", NULL);
  g_auto(Shot) shot = blank_shot();
  g_auto(Rig) rig = rig_new("cylindertagdetect");
  const gchar *const locations[] = {first, first, second, ""};
  for (guint i = 0; i < G_N_ELEMENTS(locations); i++) {
    rig_set(&rig, "results-location", locations[i]);
    g_assert_cmpint(rig_push(&rig, &shot), ==, GST_FLOW_OK);
  }
  g_auto(GStrv) early = read_lines(first), late = read_lines(second);
  g_assert_cmpuint(g_strv_length(early), ==, 2);
  g_assert_cmpuint(g_strv_length(late), ==, 1);
  g_assert_true(g_str_has_prefix(late[0], "{\"frame\": 2,"));
}

static void test_empty_stream_empties_the_file(void)
{
  g_autofree gchar *path = scratch_file("results.jsonl", "an earlier run\n");
  g_autofree gchar *description = g_strdup_printf(
      "videotestsrc num-buffers=0 ! cylindertagdetect results-location=%s ! fakesink", path);
  g_assert_null(pipeline_play(description, NULL, NULL));
  g_auto(GStrv) lines = read_lines(path);
  g_assert_cmpuint(g_strv_length(lines), ==, 0);
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  g_test_add_func("/results-file/full-disk", test_full_disk);
  g_test_add_func("/results-file/whole-lines", test_only_whole_lines_remain);
  g_test_add_func("/results-file/closed-pipe", test_closed_pipe);
  g_test_add_data_func("/results-file/stops/no-reader", NULL, test_stops_while_waiting);
  g_test_add_data_func("/results-file/stops/stalled-reader", "yes", test_stops_while_waiting);
  for (guint i = 0; i < G_N_ELEMENTS(overwriting); i++) {
    g_autofree gchar *path =
        g_strconcat("/results-file/never-overwrites/", overwriting[i][0], NULL);
    g_test_add_data_func(path, overwriting[i][1], test_never_overwrites);
  }
  g_test_add_func("/results-file/never-overwrites/uri", test_never_overwrites_a_late_source);
  g_test_add_func("/results-file/failed-start", test_failed_start_keeps_old_results);
  g_test_add_func("/results-file/new-location", test_new_location_while_playing);
  g_test_add_func("/results-file/empty-stream", test_empty_stream_empties_the_file);
  return fixture_run();
}
