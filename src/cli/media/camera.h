/* Cameras: V4L2 devices, and those of libcamera, such as the Raspberry Pi's. */
#pragma once

#include "cli/base/settings.h"

/* Alone it names the first camera; a camera's ID may follow. */
#define CLI_LIBCAMERA_PREFIX "libcamera:"

/* Appends the camera and the caps that choose its mode, as cli_media_append() does. */
void cli_camera_append(GstElement *pipeline, GstElement **tail, const gchar *name,
                       const CliSettings *settings, GError **error);

/* A line for each camera that can be seen: its INPUT word, its name and its modes. */
gchar *cli_camera_list(void);

/* Adds the cameras that can be seen to the message. */
void cli_camera_suggest_others(GError *error);
