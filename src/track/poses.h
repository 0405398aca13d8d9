/* From a frame's findings to their poses. */
#pragma once

#include "track/detector.h"

/* Gives each finding that is to be reported its pose, and learns from them all. */
void ctag_estimate_poses(CtagDetector *detector);

/* Adds the tags and the bodies. */
void ctag_report_poses(CtagDetector *detector, CtagResult *result);
