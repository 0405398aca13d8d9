/* When each pixel is exposed, and where a moving tag is at that time. Times count from the middle
 * of the middle row's exposure, and pixels are those of the unmirrored picture. */
#pragma once

#include "scene/scene.h"

/* The middle of the pixel's exposure. */
gdouble ctag_shutter_time_of(const CtagScene *scene, Vec2 pixel);

Rigid ctag_shutter_pose_at(const CtagSceneTag *tag, gdouble time);

/* The tag as it is that much later, with its velocity then. */
CtagSceneTag ctag_shutter_advance(const CtagSceneTag *tag, gdouble time);

/* The pixel that is being exposed as a point of the tag passes it. FALSE behind the lens. */
gboolean ctag_shutter_project(const CtagScene *scene, const CtagSceneTag *tag, Vec3 point,
                              Vec2 *pixel);
