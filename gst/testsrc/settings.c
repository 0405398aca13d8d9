#include "gst/testsrc/settings.h"

#include <cylindertag/detector.h>

#define DEGREE (G_PI / 180)
/* From the mat's centre, mm. */
#define FARTHEST_VIEWPOINT 1e5
#define NUMBER(field, least, most, usual) DOUBLE_IN(TestSrcSettings, field, least, most, usual)
#define SWITCH(field) BOOLEAN_IN(TestSrcSettings, field, FALSE)

static const GEnumValue shapes[] = {
    {CTAG_SCENE_CYLINDER, "A cylinder", "cylinder"},
    {CTAG_SCENE_CONE, "A cone that narrows toward the top", "cone"},
    {CTAG_SCENE_OVAL, "An oval section", "oval"},
    {CTAG_SCENE_WAVY, "A section with five bulges", "wavy"},
    {CTAG_SCENE_FLAT, "An unrolled print", "flat"},
    {0},
};
G_STATIC_ASSERT(G_N_ELEMENTS(shapes) == CTAG_SCENE_N_SHAPES + 1);

static const GEnumValue motions[] = {
    {CTAG_MOTION_DRIFT, "Floating and tumbling", "drift"},
    {CTAG_MOTION_STILL, "Not moving", "still"},
    {CTAG_MOTION_TURN, "Turning once in 4 seconds, for reconstruction", "turn"},
    {CTAG_MOTION_PIVOT, "Swinging about a tip, for tip calibration", "pivot"},
    {CTAG_MOTION_SHEET, "Flat on one tilting sheet, for camera calibration", "sheet"},
    {CTAG_MOTION_HAND, "Carried about and turned by a hand", "hand"},
    {CTAG_MOTION_ROLL, "Rolling to and fro on the desk, for a check", "roll"},
    {CTAG_MOTION_WRITE, "Writing on the desk", "write"},
    {0},
};
G_STATIC_ASSERT(G_N_ELEMENTS(motions) == CTAG_N_MOTIONS + 1);

const Property test_src_properties[] = {
    {"dictionary", "Dictionary", "A built-in name or a .marker file",
     STRING_IN(TestSrcSettings, dictionary, "12c2f"), .fixed_once_started = TRUE},
    {"n-tags", "Number of tags", "How many tags to show",
     UINT_IN(TestSrcSettings, script.n_tags, 0, CTAG_MAX_TAGS, 3)},
    {"first-id", "First ID", "IDs count up from this, round the dictionary",
     UINT_IN(TestSrcSettings, script.first_id, 0, G_MAXINT, 0)},
    {"spacing", "Spacing",
     "Puts all tags on one shaft, each this far above the last, mm (0 = separate objects)",
     NUMBER(script.spacing, 0, 1e4, 0)},
    {"mat", "Mat", "Lay the mat on a desk under the tags", SWITCH(mat), .fixed_once_started = TRUE},

    {"diameter", "Diameter", "Of the bare objects at half height, mm",
     NUMBER(script.diameter, 0.1, 1e4, 30)},
    {"tag-height", "Tag height", "Of the bars, mm (0 = the default shape for the diameter)",
     NUMBER(script.tag_height, 0, 1e5, 0)},
    {"shape", "Shape", "What the tags are wrapped round",
     ENUM_IN(TestSrcSettings, script.shape, "GstCylinderTagTestSrcShape", shapes,
             CTAG_SCENE_CYLINDER)},
    {"ovality", "Ovality", "The share by which the radius swings about its mean",
     NUMBER(script.ovality, 0, 0.3, 0)},
    {"taper", "Taper", "Millimetres of radius gained for each millimetre up the axis",
     NUMBER(script.taper, -0.1, 0.1, 0)},

    {"lift", "Lift", "How far the ink lies above the bare object, mm: about 0.12 with office paper",
     NUMBER(script.print.lift, 0, 10, 0)},
    {"paper-thickness", "Paper thickness",
     "Bending paper this thick stretches its ink round the object, mm: 0.1 for office paper",
     NUMBER(script.print.thickness, 0, 10, 0)},
    {"print-scale", "Print scale",
     "Size of the print against the object: above 1 it overlaps, below 1 it leaves a gap",
     NUMBER(script.print_scale, 0.25, 1.25, 1)},
    {"stretch", "Stretch", "The share by which the print is taller than its scale says",
     NUMBER(script.print.stretch, -0.5, 3, 0)},
    {"skew", "Skew", "How far askew the print is stuck on, degrees",
     NUMBER(script.skew, -20, 20, 0)},
    {"ink-spread", "Ink spread", "How far every edge of the bars lies outside its place, mm",
     NUMBER(script.print.ink_spread, -1, 1, 0)},
    {"wrinkles", "Wrinkles", "The height of a few narrow ridges in the paper, mm",
     NUMBER(script.print.wrinkles, 0, 10, 0)},
    {"seam-lift", "Seam lift", "How far the end of the strip stands off the object, mm",
     NUMBER(script.print.seam_lift, 0, 10, 0)},
    {"bulge", "Bulge", "The height of one wide blister in the paper, mm",
     NUMBER(script.print.bulge, 0, 10, 0)},
    {"inverted", "Inverted", "Light bars on a dark ground", SWITCH(script.print.inverted)},
    {"mirrored-print", "Mirrored print", "The print is a mirror image",
     SWITCH(script.print.mirrored)},

    {"bar-width", "Bar width",
     "Pixels across a bar that faces the camera, which sets the distance (0 = fit the frame)",
     NUMBER(script.bar_width, 0, 1000, 0)},
    {"motion", "Motion", "How the tags move",
     ENUM_IN(TestSrcSettings, script.motion, "GstCylinderTagTestSrcMotion", motions,
             CTAG_MOTION_DRIFT)},
    {"speed", "Speed", "Multiplies the pace of the motion", NUMBER(speed, 0, 1000, 1)},
    {"tip-distance", "Tip distance",
     "From a tag's centre down its axis to the point that it pivots about or writes with, mm",
     NUMBER(script.tip_distance, 0, 1e4, 100)},

    {"exposure", "Exposure", "Multiplies the light", NUMBER(imaging.exposure, 0, 16, 1)},
    {"shadow", "Shadow", "The share of the light that is lost beyond a hard edge across each tag",
     NUMBER(imaging.light.shadow, 0, 1, 0)},
    {"dapple", "Dapple", "The share of the light that is lost in patches, as under leaves",
     NUMBER(imaging.light.dapple, 0, 1, 0)},
    {"flicker", "Flicker", "The share of the light that is lost in bands across the frame",
     NUMBER(imaging.light.flicker, 0, 1, 0)},
    {"haze", "Haze", "The share of the picture that stray light replaces",
     NUMBER(imaging.light.haze, 0, 1, 0)},
    {"highlight", "Highlight", "The brightness of a reflection along each tube, in units of white",
     NUMBER(script.glare, 0, 16, 0)},

    {"camera", "Camera", "A calibration file for the lens to film through",
     STRING_IN(TestSrcSettings, camera, NULL), .fixed_once_started = TRUE},
    {"fov", "Field of view", "Horizontal degrees, used when there is no camera file",
     NUMBER(fov, 1, 170, 60)},
    {"viewpoint", "Viewpoint",
     "The camera's place in the mat's frame, as X,Y,Z in mm. Sources that differ in it film one "
     "scene",
     STRING_IN(TestSrcSettings, viewpoint, NULL), .fixed_once_started = TRUE},
    {"clock-offset", "Clock offset", "How long the scene has run at the first frame, seconds",
     NUMBER(clock_offset, -1e6, 1e6, 0)},
    {"baseline", "Baseline",
     "Moves the camera to the right, to film the other half of a stereo pair, mm",
     NUMBER(script.baseline, -1e4, 1e4, 0)},
    {"toe-in", "Toe-in", "Turns the camera to its left, degrees",
     NUMBER(script.toe_in, -180, 180, 0)},
    {"mirrored", "Mirrored", "Flip the video left to right", SWITCH(imaging.mirrored)},
    {"blur", "Blur", "Standard deviation of the defocus, pixels",
     NUMBER(imaging.defocus, 0, 32, 0.7)},
    {"motion-blur", "Motion blur", "The exposure time, in frames", NUMBER(motion_blur, 0, 10, 0)},
    {"readout-time", "Readout time",
     "Of a rolling shutter, top row to bottom row, ms; negative from the bottom up",
     NUMBER(readout_time, -200, 200, 0)},
    {"readout-across", "Readout across",
     "The shutter rolls from left to right instead, or with a negative time from right to left",
     SWITCH(readout_across)},
    {"gamma", "Gamma", "The sensor's response: 1 is linear, 2.2 is a webcam's",
     NUMBER(imaging.gamma, 0.5, 4, 1)},
    {"noise", "Noise", "Its standard deviation, grey levels", NUMBER(imaging.noise, 0, 255, 1.5)},
    {"sharpening", "Sharpening", "The gain of an unsharp mask: about 0.6 is a webcam's",
     NUMBER(imaging.sharpening, 0, 4, 0)},

    {"seed", "Seed", "Chooses the backdrop, the paths, the paper's flaws and the noise",
     UINT_IN(TestSrcSettings, seed, 0, G_MAXUINT32, 1)},
    {"is-live", "Is live", "Keep pace with the clock, as a camera does", SWITCH(is_live),
     .fixed_once_started = TRUE},
    {0}};

gboolean test_src_parse_viewpoint(const gchar *text, Vec3 *eye, GError **error)
{
  *eye = vec3(0, 0, 0);
  if (!text)
    return TRUE;
  g_auto(GStrv) words = g_strsplit(text, ",", -1);
  gdouble place[3] = {0};
  gboolean valid = g_strv_length(words) == G_N_ELEMENTS(place);
  for (guint i = 0; valid && i < G_N_ELEMENTS(place); i++) {
    gchar *end;
    place[i] = g_ascii_strtod(g_strstrip(words[i]), &end);
    valid = *words[i] && !*end && fabs(place[i]) <= FARTHEST_VIEWPOINT;
  }
  *eye = vec3_load(place);
  if (valid && eye->z > 0)
    return TRUE;
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
              "viewpoint takes X,Y,Z in mm with Z above the desk, such as 200,-300,250, not '%s'",
              text);
  return FALSE;
}

CtagScript test_src_settings_get_script(const TestSrcSettings *settings, CtagDictionary *dictionary)
{
  CtagScript script = settings->script;
  script.dictionary = dictionary;
  script.skew *= DEGREE;
  script.toe_in *= DEGREE;
  return script;
}

void test_src_settings_set_imaging(const TestSrcSettings *settings, gdouble frame_seconds,
                                   CtagSceneImaging *imaging)
{
  CtagSceneImaging wanted = settings->imaging;
  wanted.paper = imaging->paper;
  wanted.ink = imaging->ink;
  wanted.shading = imaging->shading;
  wanted.exposure_time = settings->speed * settings->motion_blur * frame_seconds;
  gdouble readout = settings->speed * settings->readout_time / 1000;
  /* The property describes the video as it leaves, and the imaging the picture before its flip. */
  wanted.readout =
      settings->readout_across ? vec2(wanted.mirrored ? -readout : readout, 0) : vec2(0, readout);
  *imaging = wanted;
}
