/* Augmented reality: a gem, or a mesh of your own, rides on each tag and turns with it.
 *
 *   augmented-reality "v4l2src ! decodebin" 30 autovideosink
 *   augmented-reality --camera camera.yml --model cup.model --mesh lid.obj "v4l2src ! decodebin"
 */
#include <cairo.h>
#include <gst/cylindertag/gstcylindertagmeta.h>
#include <gst/video/video.h>
#include <math.h>

#include "mesh.h"

#define DEFAULT_DIAMETER 30

/* A triangle as the camera sees it. */
typedef struct {
  CtagPoint at[3];
  gdouble distance;
  gdouble shade;
} Facet;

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

/* A lamp at the camera lights both sides, since files differ in which way their corners run. */
static gboolean see_facet(const CtagResult *result, const CtagPose *pose, const Triangle *triangle,
                          Facet *facet)
{
  gdouble p[3][3], sight[3], normal[3], facing = 0;
  for (guint i = 0; i < 3; i++) {
    to_camera(pose, triangle->corners[i].xyz, p[i]);
    /* This applies the lens distortion, so the mesh stays in place at the edge of the frame. */
    if (!ctag_result_project(result, p[i], &facet->at[i]))
      return FALSE;
  }
  for (guint i = 0, j = 1, k = 2; i < 3; i++, j = k, k = (k + 1) % 3) {
    sight[i] = (p[0][i] + p[1][i] + p[2][i]) / 3;
    normal[i] =
        (p[1][j] - p[0][j]) * (p[2][k] - p[0][k]) - (p[1][k] - p[0][k]) * (p[2][j] - p[0][j]);
    facing += sight[i] * normal[i];
  }
  facet->distance = hypot(hypot(sight[0], sight[1]), sight[2]);
  gdouble size = hypot(hypot(normal[0], normal[1]), normal[2]) * facet->distance;
  if (!(size > 0))
    return FALSE;
  facet->shade = 0.5 + 0.5 * fabs(facing) / size;
  return TRUE;
}

static gint farthest_first(gconstpointer a, gconstpointer b)
{
  gdouble to_a = ((const Facet *)a)->distance, to_b = ((const Facet *)b)->distance;
  return (to_a < to_b) - (to_a > to_b);
}

/* With no depth buffer, near facets are painted over far ones. */
static void draw_meshes(cairo_t *canvas, const CtagResult *result, const GArray *mesh)
{
  g_autoptr(GArray) facets = g_array_new(FALSE, FALSE, sizeof(Facet));
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    Facet facet;
    for (guint k = 0; tag->has_pose && k < mesh->len; k++)
      if (see_facet(result, &tag->pose, &g_array_index(mesh, Triangle, k), &facet))
        g_array_append_val(facets, facet);
  }
  g_array_sort(facets, farthest_first);
  for (guint i = 0; i < facets->len; i++) {
    const Facet *facet = &g_array_index(facets, Facet, i);
    /* Cairo counts from a pixel's corner, and results from its centre. */
    for (guint k = 0; k < 3; k++)
      cairo_line_to(canvas, facet->at[k].x + 0.5, facet->at[k].y + 0.5);
    cairo_close_path(canvas);
    cairo_set_source_rgb(canvas, 0, 0.75 * facet->shade, facet->shade);
    cairo_fill_preserve(canvas);
    cairo_stroke(canvas); /* closes the seams between facets */
  }
}

static GstPadProbeReturn draw_frame(GstPad *pad, GstPadProbeInfo *probe, gpointer mesh)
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
  draw_meshes(canvas, meta->result, mesh);
  cairo_destroy(canvas);
  cairo_surface_destroy(surface);
  gst_video_frame_unmap(&frame);
  return GST_PAD_PROBE_OK;
}

static void play(GstElement *pipeline, GError **error)
{
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  g_autoptr(GstMessage) last = gst_bus_timed_pop_filtered(
      GST_ELEMENT_BUS(pipeline), GST_CLOCK_TIME_NONE, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
  if (GST_MESSAGE_TYPE(last) == GST_MESSAGE_ERROR)
    gst_message_parse_error(last, error, NULL);
  gst_element_set_state(pipeline, GST_STATE_NULL);
}

int main(int argc, char **argv)
{
  g_autofree gchar *camera = NULL, *model = NULL, *mesh_path = NULL;
  const GOptionEntry entries[] = {
      {"camera", 0, 0, G_OPTION_ARG_FILENAME, &camera, "The camera's calibration", "FILE"},
      {"model", 0, 0, G_OPTION_ARG_FILENAME, &model, "The tags' shapes, in place of a diameter",
       "FILE"},
      {"mesh", 0, 0, G_OPTION_ARG_FILENAME, &mesh_path, "An OBJ file, in mm in the tag's frame",
       "FILE"},
      {NULL}};
  g_autoptr(GOptionContext) options = g_option_context_new("[SOURCE [DIAMETER [SINK]]]");
  g_option_context_add_main_entries(options, entries, NULL);
  g_option_context_add_group(options, gst_init_get_option_group());
  g_autoptr(GError) error = NULL;
  if (!g_option_context_parse(options, &argc, &argv, &error)) {
    g_printerr("%s\n", error->message);
    return 2;
  }

  gdouble diameter = argc > 2 ? g_ascii_strtod(argv[2], NULL) : model ? 0 : DEFAULT_DIAMETER;
  g_autoptr(GArray) mesh = mesh_path ? mesh_load(mesh_path, &error)
                                     : mesh_new_gem(diameter > 0 ? diameter : DEFAULT_DIAMETER);
  g_autofree gchar *description = g_strdup_printf(
      "%s ! videoconvert ! video/x-raw,format=BGRx ! cylindertagdetect name=detector smoothing=0.3"
      " ! videoconvert ! %s",
      argc > 1 ? argv[1] : "cylindertagtestsrc is-live=true", argc > 3 ? argv[3] : "autovideosink");
  g_autoptr(GstElement) pipeline = mesh ? gst_parse_launch(description, &error) : NULL;
  if (pipeline && !error) {
    g_autoptr(GstElement) detector = gst_bin_get_by_name(GST_BIN(pipeline), "detector");
    g_object_set(detector, "diameter", diameter, "camera", camera, "model", model, NULL);
    g_autoptr(GstPad) pad = gst_element_get_static_pad(detector, "src");
    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, draw_frame, mesh, NULL);
    play(pipeline, &error);
  }
  if (error)
    g_printerr("%s\n", error->message);
  return error != NULL;
}
