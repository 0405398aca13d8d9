/* Prints the accuracy of reconstruction, tip and camera calibration on rendered scenes, through the
 * detector. Arguments name the tables to make: shapes, lab, poses, video, tip, body, camera. Every
 * figure is the worst of several seeds, unless its heading says otherwise. */
#include <stdio.h>
#include <time.h>

#include "benchmark/table.h"
#include "math/statistics.h"
#include "studio.h"
#include "tag/pattern.h"

#define N_SEEDS 3
#define N_POSES 60
#define N_VIDEO 180
#define DEGREE (G_PI / 180)

static const gchar *const camera_names[] = {"lab", "webcam", "fisheye"};

static const struct {
  const gchar *name;
  CtagSceneShape shape;
  gdouble skew, print_scale;
} objects[] = {
    {"cylinder", CTAG_SCENE_CYLINDER, 0, 1},
    {"cone", CTAG_SCENE_CONE, 0, 1},
    {"oval", CTAG_SCENE_OVAL, 0, 1},
    {"wavy", CTAG_SCENE_WAVY, 0, 1},
    {"3 degrees askew", CTAG_SCENE_CYLINDER, 3 * DEGREE, 1},
    {"8 degrees askew", CTAG_SCENE_CYLINDER, -8 * DEGREE, 1},
    {"14 degrees askew", CTAG_SCENE_CYLINDER, 14 * DEGREE, 1},
    {"20 degrees askew", CTAG_SCENE_CYLINDER, -20 * DEGREE, 1},
    {"15% short", CTAG_SCENE_CYLINDER, 0, 0.85},
};

static Studio *turning_object(StudioCamera camera, guint object, guint seed)
{
  Studio *studio = studio_new(camera, CTAG_MOTION_TURN, seed);
  studio->script.shape = objects[object].shape;
  studio->script.skew = objects[object].skew;
  studio->script.print_scale = objects[object].print_scale;
  return studio;
}

static void complain(const GError *error)
{
  g_printerr("failed: %s\n", error->message);
}

/* The model is empty on failure, and `report` NULL. */
static CtagModel *reconstruct(const Studio *studio, const StudioFilm *film, GVariant **report)
{
  g_autoptr(GError) error = NULL;
  CtagModel *model = ctag_model_new(12);
  gdouble height =
      ctag_default_tag_height(studio->script.diameter, 12) * studio->script.print_scale;
  if (!cli_looks_reconstruct(&film->looks, studio->script.first_id, height, model, report, &error))
    complain(error);
  return model;
}

static void measure_shape(StudioCamera camera, gboolean stereo, guint object)
{
  gdouble error = 0, rms = 0, triangulation = 0;
  guint columns = 12;
  for (guint seed = 1; seed <= N_SEEDS; seed++) {
    g_autoptr(Studio) studio = turning_object(camera, object, seed);
    studio->stereo = stereo;
    g_autoptr(StudioFilm) film = studio_film(studio, TRUE);
    g_autoptr(GVariant) report = NULL;
    g_autoptr(CtagModel) model = reconstruct(studio, film, &report);
    g_autoptr(CtagModel) truth = studio_model(studio);
    error = fmax(error, model_error(model, truth, studio->script.first_id, TRUE));
    columns = MIN(columns, model_count_columns(model, studio->script.first_id));
    rms = fmax(rms, report ? report_number(report, "rms") : INFINITY);
    triangulation =
        fmax(triangulation, report ? report_number(report, "triangulation-rms") : INFINITY);
  }
  printf("| %s%s | %s | %.3f | %.3f |", camera_names[camera], stereo ? ", stereo" : "",
         objects[object].name, error, rms);
  if (stereo)
    table_number(triangulation, 3, "");
  printf(" %u |\n", columns);
}

static void table_of_shapes(void)
{
  table_begin("Reconstruction from 20 views",
              "| Camera | Object | Corners' RMS, mm | RMS, px | Columns |");
  for (guint object = 0; object < G_N_ELEMENTS(objects); object++)
    measure_shape(STUDIO_WEBCAM, FALSE, object);
}

static void table_of_lab_shapes(void)
{
  for (guint stereo = 0; stereo < 2; stereo++) {
    table_begin("Reconstruction from 20 views",
                stereo ? "| Camera | Object | Corners' RMS, mm | RMS, px | Pairs, px | Columns |"
                       : "| Camera | Object | Corners' RMS, mm | RMS, px | Columns |");
    for (guint object = 0; object < G_N_ELEMENTS(objects); object++)
      measure_shape(STUDIO_LAB, stereo, object);
  }
}

typedef struct {
  CtagDetector *detector;
  guint n;
  gdouble mm[N_POSES], degrees[N_POSES];
} PoseErrors;

static void add_pose_error(PoseErrors *errors, const CtagImage *image, const Rigid *truth)
{
  g_autoptr(CtagResult) result = studio_detect(errors->detector, image);
  if (ctag_result_get_n_tags(result) != 1 || !ctag_result_get_tag(result, 0)->has_pose)
    return;
  const CtagPose *pose = &ctag_result_get_tag(result, 0)->pose;
  Mat3 rotation = ctag_rotation_from_vector(vec3_load(pose->rvec));
  errors->mm[errors->n] = vec3_distance(vec3_load(pose->position), truth->translation);
  errors->degrees[errors->n++] =
      vec3_length(ctag_rotation_difference(rotation, truth->rotation)) / DEGREE;
}

/* The model comes from one camera's 20 views, and the poses from other frames. */
static void table_of_poses(void)
{
  printf("Median pose errors  by model: posed     mm    deg   by diameter: posed     mm    deg\n");
  for (guint object = 0; object < 4; object++) {
    g_autoptr(Studio) studio = turning_object(STUDIO_LAB, object, 1);
    g_autoptr(StudioFilm) film = studio_film(studio, TRUE);
    g_autoptr(GVariant) report = NULL;
    g_autoptr(CtagModel) model = reconstruct(studio, film, &report);
    PoseErrors errors[2] = {{ctag_detector_new(studio->script.dictionary)},
                            {ctag_detector_new(studio->script.dictionary)}};
    ctag_detector_set_model(errors[0].detector, model, NULL);
    ctag_detector_set_cylinder(errors[1].detector, studio->script.diameter, 0);
    studio->script.motion = CTAG_MOTION_DRIFT;
    studio->n_frames = N_POSES;
    studio->periods = 4;
    for (guint frame = 0; frame < N_POSES; frame++) {
      CtagSceneTag tag;
      studio_pose(studio, frame, 0, &tag);
      CtagImage image = studio_photograph(studio, frame, 0);
      for (guint i = 0; i < 2; i++) {
        ctag_detector_set_camera(errors[i].detector, studio->scene->camera);
        add_pose_error(&errors[i], &image, &tag.pose);
      }
    }
    printf("%-10s", objects[object].name);
    for (guint i = 0; i < 2; i++) {
      printf("%22u/%d %6.3f %6.3f", errors[i].n, N_POSES, ctag_median(errors[i].mm, errors[i].n),
             ctag_median(errors[i].degrees, errors[i].n));
      ctag_detector_unref(errors[i].detector);
    }
    printf("\n");
  }
}

static gdouble processor_seconds(void)
{
  return (gdouble)clock() / CLOCKS_PER_SEC;
}

/* Two frames in three are smeared. The time is all but the rendering. */
static void table_of_video(void)
{
  printf("A video of 1000 frames  mm RMS  CPU s: detecting, solving\n");
  for (StudioCamera camera = STUDIO_LAB; camera <= STUDIO_WEBCAM; camera++) {
    g_autoptr(Studio) studio = turning_object(camera, 2, 1);
    studio->n_frames = 1000;
    studio->smears = TRUE;
    gdouble start = processor_seconds();
    g_autoptr(StudioFilm) film = studio_film(studio, TRUE);
    gdouble detecting = processor_seconds() - start - film->rendering;
    g_autoptr(GVariant) report = NULL;
    g_autoptr(CtagModel) model = reconstruct(studio, film, &report);
    gdouble solving = processor_seconds() - start - film->rendering - detecting;
    g_autoptr(CtagModel) truth = studio_model(studio);
    printf("%-7s oval %17.3f %17.2f %8.2f\n", camera_names[camera],
           model_error(model, truth, studio->script.first_id, TRUE), detecting, solving);
  }
}

/* Moves the model's base point to the tip of the studio's tool. Returns its error. */
static gdouble find_tip(Studio *studio, guint n_members, CtagModel *model, GVariant **report)
{
  guint id = studio->script.first_id;
  g_autoptr(CtagSurvey) survey = studio_look_at_all(studio, model);
  g_autoptr(GError) error = NULL;
  if (!ctag_survey_find_body_tip(survey, (guint[]){id, id + 1}, n_members, model, report, &error))
    complain(error);
  return vec3_distance(model_base(model, id), vec3(0, 0, -studio->script.tip_distance));
}

static void table_of_tips(void)
{
  static const gchar *const setups[] = {"lab, exact print", "webcam, exact print",
                                        "phone, home-made print"};
  table_begin("A tip 100 mm from a 20 mm tag",
              "| Set-up | Error, mm | Claimed, mm | Residual, mm |");
  for (guint setup = 0; setup < G_N_ELEMENTS(setups); setup++) {
    gdouble error = 0, claimed = 0, residual = 0;
    for (guint seed = 1; seed <= N_SEEDS; seed++) {
      g_autoptr(Studio) studio = setup < 2 ? studio_new(setup, CTAG_MOTION_PIVOT, seed)
                                           : studio_new_tool(CTAG_MOTION_PIVOT, 1, seed, N_VIDEO);
      studio->script.diameter = 20;
      g_autoptr(CtagModel) model = studio_ideal_model(studio);
      g_autoptr(GVariant) report = NULL;
      error = fmax(error, find_tip(studio, 1, model, &report));
      claimed = fmax(claimed, report ? report_number(report, "sigma") : INFINITY);
      residual = fmax(residual, report ? report_number(report, "rms") : INFINITY);
    }
    printf("| %s | %.3f | %.3f | %.3f |\n", setups[setup], error, claimed, residual);
  }
}

/* Three videos: one for the link, one for the tip, and one in which the tool is used. */
static void table_of_bodies(void)
{
  table_begin("Two tags 110 mm apart; errors in mm",
              "| Seed | `link` | `tip` | Tracked as a body | By one tag |");
  for (guint seed = 1; seed <= N_SEEDS; seed++) {
    g_autoptr(Studio) studio = studio_new_tool(CTAG_MOTION_TURN, 2, seed, N_VIDEO);
    g_autoptr(CtagModel) model = studio_ideal_model(studio);
    g_autoptr(CtagSurvey) survey = studio_look_at_all(studio, NULL);
    g_autoptr(GError) error = NULL;
    if (!ctag_survey_link(survey, (guint[]){seed, seed + 1}, 2, model, NULL, &error))
      complain(error);
    gdouble link = vec3_distance(model_base(model, seed + 1), vec3(0, 0, studio->script.spacing));
    studio->script.motion = CTAG_MOTION_PIVOT;
    gdouble tip = find_tip(studio, 2, model, NULL);
    studio->script.motion = CTAG_MOTION_DRIFT;
    StudioTipErrors tracked = studio_track_tip(studio, model);
    printf("| %u | %.3f | %.3f | %.3f | %.3f |\n", seed, link, tip, tracked.as_body,
           tracked.by_first_tag);
  }
}

static void table_of_cameras(void)
{
  table_begin("Calibration from 20 views", "| Camera | Focal length, % | Centre, px | RMS, px |");
  for (StudioCamera which = STUDIO_LAB; which <= STUDIO_FISHEYE; which++) {
    gdouble focal = 0, centre = 0, rms = 0;
    for (guint seed = 1; seed <= N_SEEDS; seed++) {
      g_autoptr(Studio) studio = studio_new(which, CTAG_MOTION_SHEET, seed);
      const CtagCamera *truth = studio->scene->camera;
      g_autoptr(StudioFilm) film = studio_film(studio, FALSE);
      g_autoptr(GVariant) report = NULL;
      g_autoptr(GError) error = NULL;
      g_autoptr(CtagCamera) camera =
          cli_looks_calibrate(&film->looks, ctag_camera_get_lens(truth), &report, &error);
      if (!camera) {
        complain(error);
        continue;
      }
      gdouble found[9], wanted[9];
      ctag_camera_get_matrix(camera, found);
      ctag_camera_get_matrix(truth, wanted);
      focal = fmax(focal, 100 * focal_error(camera, truth));
      centre = fmax(centre, hypot(found[2] - wanted[2], found[5] - wanted[5]));
      rms = fmax(rms, report_number(report, "rms"));
    }
    printf("| %s | %.3f | %.2f | %.3f |\n", camera_names[which], focal, centre, rms);
  }
}

int main(int argc, char **argv)
{
  static const struct {
    const gchar *name;
    void (*print)(void);
  } tables[] = {{"shapes", table_of_shapes}, {"lab", table_of_lab_shapes},
                {"poses", table_of_poses},   {"video", table_of_video},
                {"tip", table_of_tips},      {"body", table_of_bodies},
                {"camera", table_of_cameras}};
  setvbuf(stdout, NULL, _IOLBF, 0);
  for (guint i = 0; i < G_N_ELEMENTS(tables); i++) {
    if (argc == 1 || g_strv_contains((const gchar *const *)argv + 1, tables[i].name)) {
      tables[i].print();
      printf("\n");
    }
  }
  return 0;
}
