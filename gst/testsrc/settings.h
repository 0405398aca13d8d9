/* cylindertagtestsrc's properties, and the scene that their values describe. */
#pragma once

#include <gst/gst.h>

#include "scene/motion.h"

#define TEST_SRC_DICTIONARY_NAME "12c2f"

enum {
  TEST_SRC_DICTIONARY = 1,
  TEST_SRC_N_TAGS,
  TEST_SRC_FIRST_ID,
  TEST_SRC_DIAMETER,
  TEST_SRC_TAG_HEIGHT,
  TEST_SRC_SHAPE,
  TEST_SRC_PRINT_SCALE,
  TEST_SRC_SKEW,
  TEST_SRC_BAR_WIDTH,
  TEST_SRC_MOTION,
  TEST_SRC_SPEED,
  TEST_SRC_TIP_DISTANCE,
  TEST_SRC_CAMERA,
  TEST_SRC_FOV,
  TEST_SRC_BASELINE,
  TEST_SRC_TOE_IN,
  TEST_SRC_MIRRORED,
  TEST_SRC_EXPOSURE,
  TEST_SRC_GAMMA,
  TEST_SRC_BLUR,
  TEST_SRC_MOTION_BLUR,
  TEST_SRC_NOISE,
  TEST_SRC_SEED,
  TEST_SRC_IS_LIVE,
  TEST_SRC_N_PROPERTIES,
};

typedef struct {
  CtagScript script; /* without its dictionary, and with the shutter time in frames */
  gdouble speed;
  gdouble fov;
  guint seed;
  gdouble exposure, gamma, blur, noise;
  gboolean mirrored;
} TestSrcSetup;

void test_src_describe_properties(GParamSpec *properties[TEST_SRC_N_PROPERTIES]);

TestSrcSetup test_src_setup_read(const GValue values[TEST_SRC_N_PROPERTIES]);
void test_src_setup_apply(const TestSrcSetup *setup, CtagSceneImaging *imaging);
