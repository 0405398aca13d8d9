/* Augmented reality: a gem rides on top of each tag, and turns with it.
 *
 *   augmented-reality "v4l2src ! decodebin" 30 autovideosink
 */
#include <cairo.h>
#include <gst/cylindertag/gstcylindertagmeta.h>
#include <gst/video/video.h>
#include <math.h>

#define FACETS 6
/* In diameters of the object. The default bars end 1.31 above their centre. */
#define GEM_RADIUS 0.55
#define GEM_BOTTOM 1.95
#define GEM_WAIST 2.55
#define GEM_TOP 2.9

/* From the tag's frame to the camera's: the quaternion's rotation, then the translation. */
static void to_camera(const CtagPose *pose, const gdouble point[3], gdouble moved[3])
{
  const gdouble *q = pose->quaternion;
  gdouble twist[3];
  for (guint i = 0, j = 1, k = 2; i < 3; i++, j = k, k = (k + 1) % 3)
    twist[i] = 2 * (q[j] * point[k] - q[k] * point[j]);
  for (guint i = 0, j = 1, k = 2; i < 3; i++, j = k, k = (k + 1) % 3)
    moved[i] = point[i] + q[3] * twist[i] + q[j] * twist[k] - q[k] * twist[j] + pose->tvec[i];
}

/* The corners run anticlockwise as seen from outside. */
static void draw_facet(cairo_t *canvas, const CtagResult *result, const CtagPose *pose,
                       const gdouble *const corners[3], gdouble shade)
{
  CtagPoint at[3];
  for (guint i = 0; i < 3; i++) {
    gdouble point[3];
    to_camera(pose, corners[i], point);
    /* This applies the lens distortion, so the gem stays in place at the edge of the frame. */
    if (!ctag_result_project(result, point, &at[i]))
      return;
  }
  /* A convex solid needs no depth buffer, only to leave out the facets that face away. */
  gdouble winding =
      (at[1].x - at[0].x) * (at[2].y - at[0].y) - (at[1].y - at[0].y) * (at[2].x - at[0].x);
  if ((winding > 0) != ctag_result_is_mirrored(result))
    return;
  /* Cairo counts from a pixel's corner, and results from its centre. */
  for (guint i = 0; i < 3; i++)
    cairo_line_to(canvas, at[i].x + 0.5, at[i].y + 0.5);
  cairo_close_path(canvas);
  cairo_set_source_rgb(canvas, 0, 0.75 * shade, shade);
  cairo_fill_preserve(canvas);
  cairo_set_source_rgb(canvas, 0.6, 0.95, 1);
  cairo_stroke(canvas);
}

static void draw_gem(cairo_t *canvas, const CtagResult *result, const CtagPose *pose, gdouble size)
{
  const gdouble top[] = {0, 0, GEM_TOP * size}, bottom[] = {0, 0, GEM_BOTTOM * size};
  gdouble waist[FACETS + 1][3];
  for (guint i = 0; i <= FACETS; i++) {
    waist[i][0] = GEM_RADIUS * size * cos(2 * G_PI * i / FACETS);
    waist[i][1] = GEM_RADIUS * size * sin(2 * G_PI * i / FACETS);
    waist[i][2] = GEM_WAIST * size;
  }
  for (guint i = 0; i < FACETS; i++) {
    gdouble shade = i % 2 ? 1 : 0.8;
    draw_facet(canvas, result, pose, (const gdouble *[]){waist[i], waist[i + 1], top}, shade);
    draw_facet(canvas, result, pose, (const gdouble *[]){waist[i + 1], waist[i], bottom},
               0.7 * shade);
  }
}

static GstPadProbeReturn draw_frame(GstPad *pad, GstPadProbeInfo *probe, gpointer diameter)
{
  GstBuffer *buffer = probe->data = gst_buffer_make_writable(GST_PAD_PROBE_INFO_BUFFER(probe));
  GstCylinderTagMeta *meta = gst_buffer_get_cylinder_tag_meta(buffer);
  g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
  GstVideoInfo info;
  GstVideoFrame frame;
  if (!meta || !gst_video_info_from_caps(&info, caps) ||
      !gst_video_frame_map(&frame, &info, buffer, GST_MAP_READWRITE))
    return GST_PAD_PROBE_OK;

  cairo_surface_t *surface = cairo_image_surface_create_for_data(
      frame.data[0], CAIRO_FORMAT_RGB24, info.width, info.height, frame.info.stride[0]);
  cairo_t *canvas = cairo_create(surface);
  cairo_set_line_width(canvas, 1);
  cairo_set_line_join(canvas, CAIRO_LINE_JOIN_ROUND);
  for (guint i = 0; i < ctag_result_get_n_tags(meta->result); i++) {
    const CtagTag *tag = ctag_result_get_tag(meta->result, i);
    if (tag->has_pose)
      draw_gem(canvas, meta->result, &tag->pose, *(const gdouble *)diameter);
  }
  cairo_destroy(canvas);
  cairo_surface_destroy(surface);
  gst_video_frame_unmap(&frame);
  return GST_PAD_PROBE_OK;
}

int main(int argc, char **argv)
{
  gst_init(&argc, &argv);
  gdouble diameter = argc > 2 ? g_ascii_strtod(argv[2], NULL) : 30;
  g_autofree gchar *description = g_strdup_printf(
      "%s ! videoconvert ! video/x-raw,format=BGRx ! cylindertagdetect name=detector smoothing=0.3"
      " ! videoconvert ! %s",
      argc > 1 ? argv[1] : "cylindertagtestsrc is-live=true", argc > 3 ? argv[3] : "autovideosink");
  g_autoptr(GError) error = NULL;
  g_autoptr(GstElement) pipeline = gst_parse_launch(description, &error);
  if (!error) {
    g_autoptr(GstElement) detector = gst_bin_get_by_name(GST_BIN(pipeline), "detector");
    g_object_set(detector, "diameter", diameter, NULL);
    g_autoptr(GstPad) pad = gst_element_get_static_pad(detector, "src");
    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, draw_frame, &diameter, NULL);

    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    g_autoptr(GstMessage) last = gst_bus_timed_pop_filtered(
        GST_ELEMENT_BUS(pipeline), GST_CLOCK_TIME_NONE, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
    if (GST_MESSAGE_TYPE(last) == GST_MESSAGE_ERROR)
      gst_message_parse_error(last, &error, NULL);
    gst_element_set_state(pipeline, GST_STATE_NULL);
  }
  if (error)
    g_printerr("%s\n", error->message);
  return error != NULL;
}
