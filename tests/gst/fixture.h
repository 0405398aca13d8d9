/* Frames with known tags, and an element in a harness, for the tests of the plugin. */
#pragma once

#include <gst/check/gstharness.h>
#include <gst/cylindertag/gstcylindertagmeta.h>
#include <gst/video/video.h>
#include <math.h>

#define TAG_ID 7
#define TAG_DIAMETER 30
#define DETECT "cylindertagdetect diameter=" G_STRINGIFY(TAG_DIAMETER)
#define FRAME_DURATION (GST_SECOND / 30)
/* The most that a pose may be off the truth in these clean scenes. */
#define POSITION_TOLERANCE_MM 2.0
#define CORNER_TOLERANCE_PIXELS 0.7

/* Zeros give a 640x480 grey frame with TAG_ID of 12c2f in its middle, seen by the camera that the
 * detector assumes by default. */
typedef struct {
  GstVideoFormat format;
  guint width, height;
  guint padding; /* pixels of padding after each row, which a GstVideoMeta describes */
  const gchar *dictionary;
  gboolean no_tag;
  gdouble shift; /* of the tag to the right, pixels */
  gdouble bar_width;
  gboolean mirrored;
  guint pixel_width; /* the pixel aspect ratio, over 1 */
} ShotSpec;

typedef struct {
  GstVideoInfo info;
  GstBuffer *buffer;
  CtagResult *truth;
} Shot;

Shot shot_render(ShotSpec spec);
void shot_clear(Shot *shot);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Shot, shot_clear)

GstBuffer *convert_frame(GstBuffer *buffer, const GstVideoInfo *from, const GstVideoInfo *to);
gboolean same_bytes(GstBuffer *a, GstBuffer *b);

/* Elements in gst-launch syntax, started in a harness with a bus. */
typedef struct {
  GstHarness *harness;
  GstBus *bus;
  guint64 frames_pushed;
} Rig;

Rig rig_new(const gchar *format, ...) G_GNUC_PRINTF(1, 2);
void rig_clear(Rig *rig);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Rig, rig_clear)

/* Sets a property, from text, on the first element. */
void rig_set(Rig *rig, const gchar *property, const gchar *value);
/* Sends the caps if they are new. Takes the buffer. */
GstFlowReturn rig_push_buffer(Rig *rig, const GstVideoInfo *info, GstBuffer *buffer);
/* Pushes the shot as the next frame, sharing its pixels. */
GstFlowReturn rig_push(Rig *rig, const Shot *shot);
/* The same, which must succeed, and the buffer that comes out. */
GstBuffer *rig_process(Rig *rig, const Shot *shot);
/* The same, for the nearest detector's result. */
CtagResult *rig_detect(Rig *rig, const Shot *shot);

/* The text of the next error or warning, or NULL. Messages before it are discarded. */
gchar *bus_pop_text(GstBus *bus, GstMessageType type);
/* The next error or warning must hold `words`. */
void assert_posted(GstBus *bus, GstMessageType type, const gchar *words);
void assert_not_posted(GstBus *bus, GstMessageType types);

/* Plays a pipeline to its end, or to an error whose text is returned. `on_buffer` sees what
 * reaches the element named "sink". */
typedef void (*BufferFunc)(GstBuffer *buffer, gpointer user_data);
gchar *pipeline_play(const gchar *description, BufferFunc on_buffer, gpointer user_data);
GstElement *pipeline_new(const gchar *description, BufferFunc on_buffer, gpointer user_data);
gchar *pipeline_wait(GstElement *pipeline);
/* Marks the test as skipped unless all of a comma-separated list of elements are installed. */
gboolean have_elements(const gchar *names);

const CtagTag *only_tag(const CtagResult *result);
/* The same tags, with their corners in place. */
void assert_corners_match(const CtagResult *found, const CtagResult *truth, gdouble pixels);
/* The same, and their positions too. */
void assert_matches_truth(const CtagResult *found, const CtagResult *truth);

/* A path in a folder that goes when the test ends. With `contents`, the file is made. */
gchar *scratch_file(const gchar *name, const gchar *contents);
GStrv read_lines(const gchar *path);

void fixture_init(gint *argc, gchar ***argv);
gint fixture_run(void);
