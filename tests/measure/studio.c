#include "studio.h"

#include <time.h>

#include "geometry/wrap.h"
#include "math/statistics.h"
#include "pose/result.h"

#define FRAME_SECONDS (1.0 / 30)
#define MOST_KEPT_FRAMES 100

static const struct {
  guint width, height;
  gdouble focal, distortion[4];
  gdouble gamma, noise, bar_width, baseline;
} cameras[] = {
    [STUDIO_LAB] = {1920, 1200, 4328, {0}, 1, 2, 27, 200},
    [STUDIO_WEBCAM] = {1280, 720, 900, {-0.25, 0.09, 0.001, -0.001}, 2.2, 3, 20, 60},
    [STUDIO_FISHEYE] = {1280, 720, 490, {-0.02, 0.01, -0.004, 0.001}, 2.2, 3, 14, 60},
};

Studio *studio_new(StudioCamera which, CtagMotion motion, guint32 seed)
{
  guint width = cameras[which].width, height = cameras[which].height;
  gdouble focal = cameras[which].focal;
  const gdouble matrix[9] = {focal, 0, width / 2.0 + 11, 0, 1.002 * focal, height / 2.0 - 7, 0,
                             0,     1};
  g_autoptr(CtagCamera) camera = ctag_camera_new(
      width, height, matrix, which == STUDIO_FISHEYE ? CTAG_LENS_FISHEYE : CTAG_LENS_STANDARD,
      cameras[which].distortion, 4, NULL);
  gboolean is_sheet = motion == CTAG_MOTION_SHEET;
  Studio *studio = g_new(Studio, 1);
  *studio = (Studio){
      .script = {.dictionary = ctag_dictionary_open("12c2f", NULL),
                 .first_id = seed % 29,
                 .n_tags = is_sheet ? STUDIO_MOST_TAGS : 1,
                 .diameter = 30,
                 .motion = motion,
                 .bar_width = is_sheet ? 0 : cameras[which].bar_width,
                 .tip_distance = 100,
                 .baseline = cameras[which].baseline,
                 .toe_in = 0.23},
      .scene = ctag_scene_new(camera, width, height, seed),
      .n_frames = 20,
      .periods = 1,
      .random = g_rand_new_with_seed(seed),
      .pixels = {g_malloc_n(width, height), g_malloc_n(width, height)},
  };
  studio->scene->imaging.gamma = cameras[which].gamma;
  studio->scene->imaging.noise = cameras[which].noise;
  return studio;
}

void studio_free(Studio *studio)
{
  ctag_dictionary_unref(studio->script.dictionary);
  ctag_scene_free(studio->scene);
  g_rand_free(studio->random);
  g_free(studio->pixels[0]);
  g_free(studio->pixels[1]);
  g_free(studio);
}

void studio_use_phone(Studio *studio, guint n_frames)
{
  ctag_scene_use_webcam(studio->scene);
  studio->scene->imaging.exposure_time = 0.012;
  studio->video = TRUE;
  studio->n_frames = n_frames;
}

Studio *studio_new_tool(CtagMotion motion, guint n_tags, guint32 seed, guint n_frames)
{
  Studio *studio = studio_new(STUDIO_WEBCAM, motion, seed);
  studio_use_phone(studio, n_frames);
  ctag_script_use_home_made_print(&studio->script, seed);
  studio->has_ruler = TRUE;
  studio->script.n_tags = n_tags;
  studio->script.diameter = 20;
  studio->script.spacing = 110;
  studio->script.bar_width = 0;
  return studio;
}

static gint64 timestamp_of(const Studio *studio, guint frame)
{
  return studio->video ? (gint64)(1e9 * FRAME_SECONDS * frame) : -1;
}

static CtagSceneRate scale_rate(CtagSceneRate rate, gdouble factor)
{
  return (CtagSceneRate){vec3_scale(rate.shift, factor), vec3_scale(rate.turn, factor)};
}

void studio_pose(const Studio *studio, guint frame, guint eye, CtagSceneTag *tags)
{
  CtagScript script = studio->script;
  script.baseline *= eye;
  script.toe_in *= eye;
  gdouble step = CTAG_MOTION_PERIOD * studio->periods / studio->n_frames;
  ctag_script_play(&script, studio->scene, step * frame, tags);
  gdouble pace = step / FRAME_SECONDS;
  for (CtagSceneTag *tag = tags; tag < tags + script.n_tags && studio->video; tag++) {
    tag->velocity = scale_rate(tag->velocity, pace);
    tag->acceleration = scale_rate(tag->acceleration, square(pace));
  }
}

CtagModel *studio_model(const Studio *studio)
{
  return ctag_script_make_model(&studio->script, studio->scene);
}

CtagModel *studio_ideal_model(const Studio *studio)
{
  const CtagScript *script = &studio->script;
  guint n = ctag_dictionary_get_columns(script->dictionary);
  CtagModel *model = ctag_model_new(n);
  CtagWrapping wrapping = {script->diameter / 2, ctag_default_tag_height(script->diameter, n),
                           .columns = n, script->print.mirrored};
  for (guint id = script->first_id; id < script->first_id + script->n_tags; id++) {
    gdouble corners[3 * CTAG_CORNERS_PER_COLUMN * CTAG_MAX_COLUMNS];
    ctag_wrapping_corners(&wrapping, ctag_dictionary_get_codes(script->dictionary, id, NULL),
                          corners);
    ctag_model_set_tag(model, id, (gdouble[3]){0}, (gdouble[]){0, 0, 1}, corners,
                       3 * CTAG_CORNERS_PER_COLUMN * n);
  }
  return model;
}

static void get_rig(const Studio *studio, gdouble rotation[9], gdouble translation[3])
{
  Rigid rig = ctag_script_viewpoint(&studio->script);
  for (gsize row = 0; row < 3; row++)
    vec3_store(rig.rotation.row[row], rotation + 3 * row);
  vec3_store(rig.translation, translation);
}

CtagSurvey *studio_new_survey(const Studio *studio)
{
  gdouble rotation[9], translation[3];
  get_rig(studio, rotation, translation);
  return studio->stereo ? ctag_survey_new_stereo(studio->script.dictionary, rotation, translation)
                        : ctag_survey_new(studio->script.dictionary);
}

gdouble studio_normal(Studio *studio)
{
  gdouble radius = sqrt(-2 * log(1 - g_rand_double(studio->random)));
  return radius * cos(2 * G_PI * g_rand_double(studio->random));
}

void studio_add_noise(Studio *studio, CtagResult *result, gdouble noise)
{
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    for (guint k = 0; k < tag->n_columns * CTAG_CORNERS_PER_COLUMN; k++) {
      CtagPoint *corner =
          &tag->columns[k / CTAG_CORNERS_PER_COLUMN].corners[k % CTAG_CORNERS_PER_COLUMN];
      corner->x += noise * studio_normal(studio);
      corner->y += noise * studio_normal(studio);
    }
  }
}

CtagResult *studio_sketch(Studio *studio, guint frame, guint eye, gdouble noise)
{
  CtagSceneTag tags[STUDIO_MOST_TAGS];
  studio_pose(studio, frame, eye, tags);
  CtagResult *result = ctag_scene_truth(studio->scene, tags, studio->script.n_tags);
  result->timestamp = timestamp_of(studio, frame);
  studio_add_noise(studio, result, noise);
  if (studio->has_ruler) {
    g_autoptr(CtagDetector) detector = studio_new_detector(studio, NULL);
    g_autoptr(CtagResult) blank = studio_detect(detector, &(CtagImage){(guint8[]){0}, 1, 1, 1});
    result->settings = ctag_settings_ref(blank->settings);
  }
  return result;
}

CtagSurvey *studio_sketch_all(Studio *studio, gdouble noise)
{
  CtagSurvey *survey = studio_new_survey(studio);
  for (guint frame = 0; frame < studio->n_frames; frame++) {
    g_autoptr(CtagResult) left = studio_sketch(studio, frame, 0, noise);
    g_autoptr(CtagResult) right = studio->stereo ? studio_sketch(studio, frame, 1, noise) : NULL;
    ctag_survey_add(survey, left, right);
  }
  return survey;
}

CtagImage studio_photograph(Studio *studio, guint frame, guint eye)
{
  CtagScene *scene = studio->scene;
  CtagSceneTag tags[STUDIO_MOST_TAGS];
  studio_pose(studio, frame, eye, tags);
  if (!studio->video || frame == 0) {
    scene->imaging.defocus = g_rand_double_range(studio->random, 0.6, 1.2);
    scene->imaging.exposure = g_rand_double_range(studio->random, 0.7, 1);
  }
  if (studio->smears)
    scene->imaging.exposure_time = frame % 3 ? g_rand_double_range(studio->random, 0, 0.06) : 0;
  ctag_scene_render(scene, tags, studio->script.n_tags, 2 * frame + eye, studio->pixels[eye],
                    scene->width);
  return (CtagImage){studio->pixels[eye], scene->width, scene->height, scene->width};
}

CtagResult *studio_detect(CtagDetector *detector, const CtagImage *image)
{
  return ctag_detector_detect(detector, image, -1, NULL);
}

CtagDetector *studio_new_detector(const Studio *studio, CtagModel *model)
{
  CtagDetector *detector = ctag_detector_new(studio->script.dictionary);
  ctag_detector_set_camera(detector, studio->scene->camera);
  ctag_detector_set_tracking(detector, studio->video);
  ctag_detector_set_inverted(detector, studio->script.print.inverted);
  ctag_detector_set_mirrored_print(detector, studio->script.print.mirrored);
  ctag_detector_set_model(detector, model, NULL);
  if (studio->has_ruler)
    ctag_detector_set_ruler(detector,
                            100 * studio->script.print_scale * (1 + studio->script.print.stretch));
  return detector;
}

CtagResult *studio_look(Studio *studio, CtagDetector *detector, guint frame)
{
  CtagImage image = studio_photograph(studio, frame, 0);
  return ctag_detector_detect(detector, &image, timestamp_of(studio, frame), NULL);
}

CtagSurvey *studio_look_at_all(Studio *studio, CtagModel *model)
{
  g_autoptr(CtagDetector) detector = studio_new_detector(studio, model);
  if (!model)
    ctag_detector_set_cylinder(detector, studio->script.diameter, 0);
  CtagSurvey *survey = studio_new_survey(studio);
  for (guint frame = 0; frame < studio->n_frames; frame++) {
    g_autoptr(CtagResult) result = studio_look(studio, detector, frame);
    ctag_survey_add(survey, result, NULL);
  }
  return survey;
}

static CtagImage find_picture(StudioFilm *film, guint frame, guint eye, guint index)
{
  Studio *studio = film->studio;
  guint width = studio->scene->width, height = studio->scene->height;
  if (index < film->pictures->len)
    return (CtagImage){film->pictures->pdata[index], width, height, width};
  clock_t start = clock();
  CtagImage image = studio_photograph(studio, frame, eye);
  film->rendering += (gdouble)(clock() - start) / CLOCKS_PER_SEC;
  if (studio->n_frames <= MOST_KEPT_FRAMES)
    g_ptr_array_add(film->pictures, g_memdup2(image.data, (gsize)width * height));
  return image;
}

/* The first time, `detector` gives the results. */
static void play(StudioFilm *film, CtagDetector *detector, CliShotFunc func, gpointer user_data)
{
  Studio *studio = film->studio;
  if (film->pictures->len == 0) {
    g_rand_free(studio->random);
    studio->random = g_rand_copy(film->random);
  }
  for (guint frame = 0, index = 0; frame < studio->n_frames; frame++) {
    CtagImage images[2];
    CliShot shots[2];
    for (guint eye = 0; eye < 1U + studio->stereo; eye++, index++) {
      images[eye] = find_picture(film, frame, eye, index);
      if (detector)
        g_ptr_array_add(film->results, ctag_detector_detect(detector, &images[eye],
                                                            timestamp_of(studio, frame), NULL));
      shots[eye] = (CliShot){film->results->pdata[index], &images[eye]};
    }
    ctag_result_unref(func(shots, user_data));
  }
}

static gboolean replay(gpointer film, CliShotFunc func, gpointer user_data)
{
  play(film, NULL, func, user_data);
  return TRUE;
}

StudioFilm *studio_film(Studio *studio, gboolean calibrated)
{
  StudioFilm *film = g_new(StudioFilm, 1);
  *film = (StudioFilm){.looks = {.dictionary = studio->script.dictionary,
                                 .inverted = studio->script.print.inverted,
                                 .mirrored_print = studio->script.print.mirrored,
                                 .seeks_askew = studio->script.motion != CTAG_MOTION_SHEET,
                                 .is_stereo = studio->stereo,
                                 .replay = replay,
                                 .source = film},
                       .studio = studio,
                       .random = g_rand_copy(studio->random),
                       .results = g_ptr_array_new_with_free_func((GDestroyNotify)ctag_result_unref),
                       .pictures = g_ptr_array_new_with_free_func(g_free)};
  get_rig(studio, film->looks.rotation, film->looks.translation);
  g_autoptr(CtagDetector) detector = studio_new_detector(studio, NULL);
  if (!calibrated)
    ctag_detector_set_camera(detector, NULL);
  play(film, detector, cli_looks_add, &film->looks);
  return film;
}

void studio_film_free(StudioFilm *film)
{
  cli_looks_clear(&film->looks);
  g_rand_free(film->random);
  g_ptr_array_unref(film->results);
  g_ptr_array_unref(film->pictures);
  g_free(film);
}

static gdouble miss_of_tip(const CtagResult *result, guint id, Vec3 tip)
{
  if (ctag_result_get_n_bodies(result) > 0 && ctag_result_get_body(result, 0)->has_pose)
    return vec3_distance(vec3_load(ctag_result_get_body(result, 0)->pose.position), tip);
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    if (tag->id == id && tag->has_pose)
      return vec3_distance(vec3_load(tag->pose.position), tip);
  }
  return INFINITY;
}

StudioTipErrors studio_track_tip(Studio *studio, CtagModel *model)
{
  guint id = studio->script.first_id, n = studio->n_frames;
  g_autofree gchar *body = g_strdup_printf("%u+%u", id, id + 1);
  g_autoptr(CtagDetector) whole = studio_new_detector(studio, model);
  g_autoptr(CtagDetector) apart = studio_new_detector(studio, model);
  g_assert_true(ctag_detector_set_bodies(whole, body, NULL));
  g_autofree gdouble *misses = g_new(gdouble, (gsize)2 * n);
  for (guint frame = 0; frame < n; frame++) {
    CtagSceneTag tags[STUDIO_MOST_TAGS];
    studio_pose(studio, frame, 0, tags);
    Vec3 tip = rigid_apply(&ctag_script_find(&studio->script, tags, 0)->pose,
                           vec3(0, 0, -studio->script.tip_distance));
    CtagImage image = studio_photograph(studio, frame, 0);
    for (guint i = 0; i < 2; i++) {
      g_autoptr(CtagResult) result =
          ctag_detector_detect(i ? apart : whole, &image, timestamp_of(studio, frame), NULL);
      misses[i * n + frame] = miss_of_tip(result, id, tip);
    }
  }
  return (StudioTipErrors){ctag_median(misses, n), ctag_median(misses + n, n)};
}

gdouble model_error(const CtagModel *model, const CtagModel *truth, guint id, gboolean aligned)
{
  Vec3 found[CTAG_MAX_COLUMNS * CTAG_CORNERS_PER_COLUMN], wanted[G_N_ELEMENTS(found)];
  guint n = 0, n_values;
  const gdouble *values = ctag_model_get_corners(model, id, &n_values);
  const gdouble *true_values = ctag_model_get_corners(truth, id, &n_values);
  for (guint i = 0; values && i < n_values; i += 3) {
    if (ctag_model_has_column(model, id, i / (3 * CTAG_CORNERS_PER_COLUMN))) {
      found[n] = vec3_load(values + i);
      wanted[n++] = vec3_load(true_values + i);
    }
  }
  if (n == 0)
    return INFINITY;
  Rigid motion = aligned ? ctag_rigid_align(found, wanted, n) : (Rigid){mat3_identity()};
  gdouble sum = 0;
  for (guint i = 0; i < n; i++)
    sum += square(vec3_distance(rigid_apply(&motion, found[i]), wanted[i]));
  return sqrt(sum / n);
}

guint model_count_columns(const CtagModel *model, guint id)
{
  guint n = 0;
  for (guint column = 0; column < ctag_model_get_columns(model); column++)
    n += ctag_model_has_column(model, id, column);
  return n;
}

gdouble focal_error(const CtagCamera *camera, const CtagCamera *truth)
{
  gdouble found[9], wanted[9];
  ctag_camera_get_matrix(camera, found);
  ctag_camera_get_matrix(truth, wanted);
  return MAX(fabs(found[0] / wanted[0] - 1), fabs(found[4] / wanted[4] - 1));
}

Vec3 model_base(const CtagModel *model, guint id)
{
  gdouble base[3] = {NAN, NAN, NAN};
  ctag_model_get_anchor(model, id, base, NULL);
  return vec3_load(base);
}

gdouble report_number(GVariant *report, const gchar *key)
{
  gdouble value = NAN;
  g_variant_lookup(report, key, "d", &value);
  return value;
}
