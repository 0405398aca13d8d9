#include "gst/detect/optics.h"

#include <math.h>

#include "gst/common/upstream.h"
#include "gst/detect/advice.h"

/* Shares by which two frames may differ in shape and still count as the same shape, and by which a
 * crop may be off the centre, as any lens's principal point is. */
#define SHAPE_TOLERANCE 0.01
#define CENTRE_TOLERANCE 0.01

#define ROI_ADVICE "crop after cylindertagdetect, and set \"roi\" to save the time"
#define TURNING_ELEMENT "videoflip video-direction=auto"

void optics_clear(Optics *optics)
{
  g_free(optics->last_warning);
  *optics = (Optics){0};
}

static gboolean has_shape(guint width, guint height, gdouble other_width, gdouble other_height)
{
  return fabs(width * other_height / (height * other_width) - 1) <= SHAPE_TOLERANCE;
}

static gdouble distance_from_centre(const CtagCamera *camera, gint width, gint height)
{
  gdouble matrix[9];
  ctag_camera_get_matrix(camera, matrix);
  return hypot(matrix[2] - width / 2.0, matrix[5] - height / 2.0);
}

/* Whether a calibration was made before the crop. `*doubt` is set when it could be either. */
static gboolean is_of_whole_frame(const CtagCamera *camera, const Framing *framing,
                                  const gchar **doubt)
{
  guint width, height;
  ctag_camera_get_size(camera, &width, &height);
  const GstVideoRectangle *window = &framing->window;
  if ((gint)width == framing->whole_width && (gint)height == framing->whole_height)
    return TRUE;
  if (framing->may_be_padding)
    return FALSE;
  gboolean is_whole, is_sure;
  if (width == 0) {
    is_whole = distance_from_centre(camera, framing->whole_width, framing->whole_height) <=
               distance_from_centre(camera, framing->width, framing->height);
    is_sure = FALSE;
  } else {
    gboolean suits_whole = has_shape(
        width, height, framing->whole_width * framing->whole_pixel_aspect, framing->whole_height);
    gboolean is_sized_as_crop =
        ((gint)width == framing->width && (gint)height == framing->height) ||
        ((gint)width == window->w && (gint)height == window->h);
    is_whole = !is_sized_as_crop &&
               (suits_whole ||
                !has_shape(width, height, window->w * framing->whole_pixel_aspect, window->h));
    is_sure = is_whole ? suits_whole : is_sized_as_crop && !suits_whole;
  }
  if (!is_sure)
    *doubt = is_whole ? "\"camera\" is taken for a calibration of the frame before the crop"
                      : "\"camera\" is taken for a calibration of the cropped picture";
  return is_whole;
}

static gboolean is_centred(const Framing *framing)
{
  const GstVideoRectangle *window = &framing->window;
  return hypot(window->x - (framing->whole_width - window->w) / 2.0,
               window->y - (framing->whole_height - window->h) / 2.0) <=
         CENTRE_TOLERANCE * MAX(window->w, window->h);
}

/* Whether the settings describe the frame before the crop, and the crop can be followed from it. */
static gboolean follows_crop(const DetectSettings *settings, const Framing *framing,
                             const gchar **doubt)
{
  if (!framing->is_cropped || (framing->may_be_padding && !settings->camera))
    return FALSE;
  if (framing->is_obscured) {
    *doubt = "it is then turned or reshaped, so that the crop cannot be allowed for";
    return FALSE;
  }
  if (settings->camera)
    return is_of_whole_frame(settings->camera, framing, doubt);
  if (settings->has_fov)
    *doubt = "\"fov\" is taken for that of the frame before the crop";
  else if (!is_centred(framing))
    *doubt = "with neither \"camera\" nor \"fov\" the lens is taken to be centred on the cropped "
             "picture";
  return settings->has_fov;
}

static void warn_of_file(Optics *optics, const DetectSettings *settings, const gchar *warning,
                         gboolean is_turned, GstElement *element)
{
  if (!warning || g_strcmp0(warning, optics->last_warning) == 0)
    return;
  g_free(optics->last_warning);
  optics->last_warning = g_strdup(warning);
  g_autofree gchar *shown = g_filename_display_name(settings->camera_path);
  g_autofree gchar *cause = g_strdup_printf("%s: %s", shown, warning);
  advice_warn(element,
              g_strconcat(cause,
                          is_turned ? ". Add or remove a videoflip before cylindertagdetect, so "
                                      "that the picture stands as it did in the calibration"
                                    : "",
                          NULL),
              gst_structure_new(is_turned ? "cylindertag-turned" : "cylindertag-camera", "cause",
                                G_TYPE_STRING, cause, NULL));
}

static CtagCamera *camera_for_frame(Optics *optics, const DetectSettings *settings, gint width,
                                    gint height, gdouble pixel_aspect, GstElement *element)
{
  if (!settings->camera)
    return settings->has_fov ? ctag_camera_new_from_fov(width, height, settings->fov, pixel_aspect)
                             : NULL;
  g_autofree gchar *warning = NULL;
  CtagCamera *camera =
      ctag_camera_fit_to_video(settings->camera, width, height, pixel_aspect, &warning);
  warn_of_file(optics, settings, warning, ctag_camera_is_turned(settings->camera, width, height),
               element);
  return camera;
}

static CtagCamera *crop_camera(const CtagCamera *whole, const Framing *framing, gboolean mirrored)
{
  /* The camera is the real one, in whose frames a mirrored window lies on the other side. */
  GstVideoRectangle window = framing->window;
  if (mirrored)
    window.x = framing->whole_width - window.x - window.w;
  g_autoptr(CtagCamera) cropped =
      ctag_camera_new_cropped(whole, window.x, window.y, window.w, window.h);
  /* A result is resized exactly, camera and all, where fitting a camera would guess. */
  g_autoptr(CtagResult) before = ctag_result_new(window.w, window.h, cropped, FALSE);
  g_autoptr(CtagResult) after = ctag_result_new_scaled(before, framing->width, framing->height);
  return ctag_camera_ref(ctag_result_get_camera(after));
}

CtagCamera *optics_make_camera(Optics *optics, const DetectSettings *settings,
                               const Framing *framing, GstElement *element)
{
  const gchar *doubt = NULL;
  gboolean follows = follows_crop(settings, framing, &doubt);
  if (follows && framing->is_queued && optics->framing.is_queued &&
      memcmp(&framing->window, &optics->framing.window, sizeof framing->window) != 0)
    doubt =
        "the crop has changed while frames were waiting in a queue, and is applied to those too";
  optics->framing = *framing;
  if (doubt && !optics->has_warned_of_crop) {
    optics->has_warned_of_crop = TRUE;
    g_autofree gchar *crop = framing_describe(framing);
    advice_warn(
        element,
        g_strdup_printf("Poses may be wrong: %s, and %s. To be sure, " ROI_ADVICE ".", crop, doubt),
        gst_structure_new_empty("cylindertag-crop"));
  }
  if (!follows)
    return camera_for_frame(optics, settings, framing->width, framing->height,
                            framing->pixel_aspect, element);
  g_autoptr(CtagCamera) whole =
      camera_for_frame(optics, settings, framing->whole_width, framing->whole_height,
                       framing->whole_pixel_aspect, element);
  return crop_camera(whole, framing, settings->mirrored);
}

gboolean optics_check_orientation(GstElement *element, GstPad *sink, GstEvent *tag_event)
{
  GstTagList *tags;
  gst_event_parse_tag(tag_event, &tags);
  g_autofree gchar *orientation = NULL;
  if (!gst_tag_list_get_string(tags, GST_TAG_IMAGE_ORIENTATION, &orientation) ||
      g_str_equal(orientation, "rotate-0"))
    return FALSE;
  /* Older versions of videoflip pass the tag on after they have acted on it. */
  g_autoptr(GArray) filters = upstream_list_filters(sink);
  for (guint i = 0; i < filters->len; i++)
    if (upstream_filter_turns(&g_array_index(filters, UpstreamFilter, i)))
      return FALSE;
  advice_warn(
      element,
      g_strdup_printf(
          "The video is stored turned (image-orientation is %s), and is examined as it is stored: "
          "corners, poses, \"fov\" and \"camera\" refer to that picture. For the picture as a "
          "player shows it, "
          "put '" TURNING_ELEMENT "' before cylindertagdetect.",
          orientation),
      gst_structure_new_empty("cylindertag-orientation"));
  return TRUE;
}
