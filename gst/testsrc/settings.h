/* cylindertagtestsrc's properties, and the scene that their values describe. */
#pragma once

#include "gst/common/properties.h"
#include "scene/motion.h"

/* As the properties give them: angles in degrees, and the readout in milliseconds. */
typedef struct {
  gchar *dictionary, *camera, *viewpoint;
  gboolean mat;
  CtagScript script;
  CtagSceneImaging imaging;
  gdouble speed;
  gdouble clock_offset;
  gdouble fov;
  gdouble motion_blur;
  gdouble readout_time;
  gboolean readout_across;
  guint seed;
  gboolean is_live;
} TestSrcSettings;

extern const Property test_src_properties[];

/* Reads the `viewpoint` property; NULL gives a script's default. */
gboolean test_src_parse_viewpoint(const gchar *text, Vec3 *eye, GError **error);

CtagScript test_src_settings_get_script(const TestSrcSettings *settings,
                                        CtagDictionary *dictionary);

/* Its times are the script's, which pass `speed` times as fast as the video's. */
void test_src_settings_set_imaging(const TestSrcSettings *settings, gdouble frame_seconds,
                                   CtagSceneImaging *imaging);
