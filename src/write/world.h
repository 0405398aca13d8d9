/* The text of a world file, in YAML that OpenCV reads too. */
#pragma once

#include <cylindertag/world.h>

/* Of a world that is not the mat. */
gchar *ctag_world_to_text(const CtagWorld *world);
