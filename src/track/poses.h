/* From a frame's findings to their poses. */
#pragma once

#include "estimate/movement.h"
#include "track/detector.h"

/* Gives each finding that is to be reported its pose, and learns from them all. */
void ctag_estimate_poses(CtagDetector *detector);

/* The pose of a finding from another frame of the present size and camera. */
CtagMoment ctag_foresee_pose(CtagDetector *detector, const CtagFinding *finding, gdouble time);

/* Adds the tags and the bodies. */
void ctag_report_poses(CtagDetector *detector, CtagResult *result);
