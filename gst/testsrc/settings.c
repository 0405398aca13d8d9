#include "gst/testsrc/settings.h"

#include <cylindertag/detector.h>

#define AT_START (G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_READY)
#define ANY_TIME (G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_PLAYING)
#define DEGREE (G_PI / 180)

static const GEnumValue shapes[] = {
    {CTAG_SCENE_CYLINDER, "A cylinder", "cylinder"},
    {CTAG_SCENE_CONE, "A cone that narrows toward the top", "cone"},
    {CTAG_SCENE_OVAL, "An oval section", "oval"},
    {CTAG_SCENE_WAVY, "A section with five bulges", "wavy"},
    {CTAG_SCENE_FLAT, "An unrolled print", "flat"},
    {0},
};

static const GEnumValue motions[] = {
    {CTAG_MOTION_DRIFT, "Floating and tumbling", "drift"},
    {CTAG_MOTION_STILL, "Not moving", "still"},
    {CTAG_MOTION_TURN, "Turning once in 4 seconds, for reconstruction", "turn"},
    {CTAG_MOTION_PIVOT, "Swinging about a tip, for tip calibration", "pivot"},
    {CTAG_MOTION_SHEET, "Flat on one tilting sheet, for camera calibration", "sheet"},
    {0},
};

static const struct {
  guint id;
  const gchar *name, *nick, *blurb;
  gdouble least, most, usual;
} numbers[] = {
    {TEST_SRC_DIAMETER, "diameter", "Diameter", "Of the objects at half height, mm", 0.1, 1e4, 30},
    {TEST_SRC_TAG_HEIGHT, "tag-height", "Tag height",
     "Of the bars, mm (0 = the default shape for the diameter)", 0, 1e5, 0},
    {TEST_SRC_PRINT_SCALE, "print-scale", "Print scale",
     "Size of the print against the object: above 1 it overlaps, below 1 it leaves a gap", 0.25,
     1.25, 1},
    {TEST_SRC_SKEW, "skew", "Skew", "How far askew the print is stuck on, degrees", -20, 20, 0},
    {TEST_SRC_BAR_WIDTH, "bar-width", "Bar width",
     "Pixels across a bar that faces the camera, which sets the distance (0 = fit the frame)", 0,
     1000, 0},
    {TEST_SRC_SPEED, "speed", "Speed", "Multiplies the pace of the motion", 0, 1000, 1},
    {TEST_SRC_TIP_DISTANCE, "tip-distance", "Tip distance",
     "From a tag's centre down its axis to the point that it pivots about, mm", 0, 1e4, 100},
    {TEST_SRC_FOV, "fov", "Field of view", "Horizontal degrees, used when there is no camera file",
     1, 170, 60},
    {TEST_SRC_BASELINE, "baseline", "Baseline",
     "Moves the camera to the right, to film the other half of a stereo pair, mm", -1e4, 1e4, 0},
    {TEST_SRC_TOE_IN, "toe-in", "Toe-in", "Turns the camera to its left, degrees", -180, 180, 0},
    {TEST_SRC_EXPOSURE, "exposure", "Exposure", "Multiplies the light", 0, 16, 1},
    {TEST_SRC_GAMMA, "gamma", "Gamma", "The sensor's response: 1 is linear, 2.2 is a webcam's", 0.5,
     4, 1},
    {TEST_SRC_BLUR, "blur", "Blur", "Standard deviation of the defocus, pixels", 0, 32, 0.7},
    {TEST_SRC_MOTION_BLUR, "motion-blur", "Motion blur", "The exposure time, in frames", 0, 10, 0},
    {TEST_SRC_NOISE, "noise", "Noise", "Its standard deviation, grey levels", 0, 255, 1.5},
};

void test_src_describe_properties(GParamSpec *properties[TEST_SRC_N_PROPERTIES])
{
  for (guint i = 0; i < G_N_ELEMENTS(numbers); i++)
    properties[numbers[i].id] =
        g_param_spec_double(numbers[i].name, numbers[i].nick, numbers[i].blurb, numbers[i].least,
                            numbers[i].most, numbers[i].usual, ANY_TIME);
  properties[TEST_SRC_DICTIONARY] =
      g_param_spec_string("dictionary", "Dictionary", "A built-in name or a .marker file",
                          TEST_SRC_DICTIONARY_NAME, AT_START);
  properties[TEST_SRC_N_TAGS] = g_param_spec_uint(
      "n-tags", "Number of tags", "How many tags to show", 0, CTAG_MAX_TAGS, 3, ANY_TIME);
  properties[TEST_SRC_FIRST_ID] =
      g_param_spec_uint("first-id", "First ID", "IDs count up from this, round the dictionary", 0,
                        G_MAXINT, 0, ANY_TIME);
  properties[TEST_SRC_SHAPE] = g_param_spec_enum(
      "shape", "Shape", "What the tags are wrapped round",
      g_enum_register_static("GstCylinderTagTestSrcShape", shapes), CTAG_SCENE_CYLINDER, ANY_TIME);
  properties[TEST_SRC_MOTION] = g_param_spec_enum(
      "motion", "Motion", "How the tags move",
      g_enum_register_static("GstCylinderTagTestSrcMotion", motions), CTAG_MOTION_DRIFT, ANY_TIME);
  properties[TEST_SRC_CAMERA] = g_param_spec_string(
      "camera", "Camera", "A calibration file for the lens to film through", NULL, AT_START);
  properties[TEST_SRC_MIRRORED] =
      g_param_spec_boolean("mirrored", "Mirrored", "Flip the video left to right", FALSE, ANY_TIME);
  properties[TEST_SRC_SEED] = g_param_spec_uint(
      "seed", "Seed", "Chooses the backdrop, the paths and the noise", 0, G_MAXUINT32, 1, ANY_TIME);
  properties[TEST_SRC_IS_LIVE] = g_param_spec_boolean(
      "is-live", "Is live", "Keep pace with the clock, as a camera does", FALSE, AT_START);
}

TestSrcSetup test_src_setup_read(const GValue values[TEST_SRC_N_PROPERTIES])
{
  return (TestSrcSetup){
      .script =
          {
              .first_id = g_value_get_uint(&values[TEST_SRC_FIRST_ID]),
              .n_tags = g_value_get_uint(&values[TEST_SRC_N_TAGS]),
              .shape = g_value_get_enum(&values[TEST_SRC_SHAPE]),
              .diameter = g_value_get_double(&values[TEST_SRC_DIAMETER]),
              .tag_height = g_value_get_double(&values[TEST_SRC_TAG_HEIGHT]),
              .print_scale = g_value_get_double(&values[TEST_SRC_PRINT_SCALE]),
              .skew = DEGREE * g_value_get_double(&values[TEST_SRC_SKEW]),
              .motion = g_value_get_enum(&values[TEST_SRC_MOTION]),
              .bar_width = g_value_get_double(&values[TEST_SRC_BAR_WIDTH]),
              .tip_distance = g_value_get_double(&values[TEST_SRC_TIP_DISTANCE]),
              .shutter = g_value_get_double(&values[TEST_SRC_MOTION_BLUR]),
              .baseline = g_value_get_double(&values[TEST_SRC_BASELINE]),
              .toe_in = DEGREE * g_value_get_double(&values[TEST_SRC_TOE_IN]),
          },
      .speed = g_value_get_double(&values[TEST_SRC_SPEED]),
      .fov = g_value_get_double(&values[TEST_SRC_FOV]),
      .seed = g_value_get_uint(&values[TEST_SRC_SEED]),
      .exposure = g_value_get_double(&values[TEST_SRC_EXPOSURE]),
      .gamma = g_value_get_double(&values[TEST_SRC_GAMMA]),
      .blur = g_value_get_double(&values[TEST_SRC_BLUR]),
      .noise = g_value_get_double(&values[TEST_SRC_NOISE]),
      .mirrored = g_value_get_boolean(&values[TEST_SRC_MIRRORED]),
  };
}

void test_src_setup_apply(const TestSrcSetup *setup, CtagSceneImaging *imaging)
{
  imaging->exposure = setup->exposure;
  imaging->gamma = setup->gamma;
  imaging->defocus = setup->blur;
  imaging->noise = setup->noise;
  imaging->mirrored = setup->mirrored;
}
