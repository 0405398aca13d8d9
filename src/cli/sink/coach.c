#include "cli/sink/coach.h"

/* Degrees. At a common field of view, this much is 1% of every distance. */
#define SETTLED_FOV_SIGMA 0.5
/* A column or two at the seam may never be read. */
#define SEEN_ALL_ROUND 0.85

/* 1 for a print that is not being learnt. */
static gdouble share_seen(const GstStructure *learnt, guint id)
{
  const GValue *prints = gst_structure_get_value(learnt, "prints");
  gdouble seen = 1;
  for (guint i = 0; prints && i < gst_value_array_get_size(prints); i++) {
    const GstStructure *print = gst_value_get_structure(gst_value_array_get_value(prints, i));
    guint its_id;
    if (gst_structure_get_uint(print, "id", &its_id) && its_id == id)
      gst_structure_get_double(print, "seen", &seen);
  }
  return seen;
}

static gboolean is_shutter_open(const GstStructure *learnt, const CtagResult *result,
                                const CliSettings *settings)
{
  gdouble readout[2];
  ctag_camera_get_readout(ctag_result_get_camera(result), readout);
  return !gst_structure_has_field(learnt, "readout-time") && readout[0] == 0 && readout[1] == 0 &&
         (!settings->learn || strstr(settings->learn, "shutter"));
}

gchar *cli_coach(const CtagResult *result, const GstStructure *learnt, const CliSettings *settings)
{
  if (ctag_result_has_world(result) && !ctag_result_get_camera_pose(result))
    return g_strdup("Bring the mat into view");
  gboolean has_pose = FALSE;
  for (guint i = 0; i < ctag_result_get_n_tags(result) && settings->tracking; i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    has_pose |= tag->has_pose;
    /* A model has its print already. */
    if (tag->has_pose && !settings->model && share_seen(learnt, tag->id) < SEEN_ALL_ROUND)
      return g_strdup_printf("Turn #%u once round, to learn its print", tag->id);
  }
  gdouble fov_sigma = 0;
  gst_structure_get_double(learnt, "fov-sigma", &fov_sigma);
  if (has_pose && fov_sigma > SETTLED_FOV_SIGMA)
    return g_strdup("Tilt it toward the camera and away, to learn the lens");
  if (has_pose && is_shutter_open(learnt, result, settings))
    return g_strdup("Wave it from side to side, to learn the shutter");
  return NULL;
}
