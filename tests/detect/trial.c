#include "detect/trial.h"

#include "generate/generator.h"
#include "math/solver.h"
#include "math/statistics.h"
#include "tag/pattern.h"

/* The 95% point of chi-square with six degrees of freedom. */
#define CHI2_95 12.592
#define FRAME_NANOSECONDS 33333333

static Range range_or(Range range, gdouble low, gdouble high)
{
  return range.high > 0 ? range : (Range){low, high};
}

static gdouble value_or(gdouble value, gdouble usual)
{
  return value > 0 ? value : usual;
}

static Conditions with_defaults(Conditions c)
{
  c.columns = value_or(c.columns, 12);
  c.field = value_or(c.field, 2);
  c.width = value_or(c.width, 960);
  c.height = value_or(c.height, 720);
  c.focal = value_or(c.focal, 900);
  c.pixel_aspect = value_or(c.pixel_aspect, 1);
  c.bar = range_or(c.bar, 10, 22);
  c.pitch = range_or(c.pitch, 0, 40);
  c.yaw = c.shape == CTAG_SCENE_FLAT ? range_or(c.yaw, -50, 50) : range_or(c.yaw, 0, 360);
  c.defocus = range_or(c.defocus, 0.5, 1.1);
  c.exposure = range_or(c.exposure, 0.7, 1);
  c.noise = value_or(c.noise, 2);
  c.gamma = value_or(c.gamma, 1);
  c.print_scale = value_or(c.print_scale, 1);
  c.aspect = value_or(c.aspect, CTAG_DEFAULT_ASPECT);
  return c;
}

CtagDictionary *trial_dictionary_new(guint columns, guint field)
{
  g_autofree gchar *name = g_strdup_printf("%uc%uf", columns, field);
  CtagDictionary *dictionary = ctag_dictionary_open(name, NULL);
  return dictionary
             ? dictionary
             : ctag_generate(&(CtagGeneratorOptions){columns, field, .seed = 1, .effort = 1}, NULL);
}

Trial *trial_new(const Conditions *conditions, guint32 seed)
{
  Trial *trial = g_new0(Trial, 1);
  const Conditions c = trial->conditions = with_defaults(*conditions);
  const gdouble matrix[9] = {
      c.focal / c.pixel_aspect, 0, c.width / 2.0 - 2.5, 0, c.focal, c.height / 2.0 + 1.5, 0, 0, 1};
  const gdouble distortion[4] = {c.k1, c.k1 * c.k1};
  trial->random = g_rand_new_with_seed(seed);
  trial->dictionary = trial_dictionary_new(c.columns, c.field);
  trial->camera =
      ctag_camera_new(c.width, c.height, matrix, c.fisheye ? CTAG_LENS_FISHEYE : CTAG_LENS_STANDARD,
                      distortion, 4, NULL);
  trial->scene = ctag_scene_new(trial->camera, c.width, c.height, seed);
  trial->scene->imaging.noise = c.noise;
  trial->scene->imaging.gamma = c.gamma;
  trial->scene->imaging.mirrored = c.mirrored;
  trial->scene->imaging.sharpening = c.sharpening;
  trial->scene->imaging.light = c.light;
  trial->detector = ctag_detector_new(trial->dictionary);
  ctag_detector_set_inverted(trial->detector, c.print.inverted);
  ctag_detector_set_mirrored_print(trial->detector, c.print.mirrored);
  ctag_detector_set_camera(trial->detector, trial->camera);
  ctag_detector_set_mirrored(trial->detector, c.mirrored);
  ctag_detector_set_ruler(trial->detector, c.print_scale == 1 ? 0 : 100 * c.print_scale);
  trial->pixels = g_malloc((gsize)c.width * c.height);
  trial->image = (CtagImage){trial->pixels, c.width, c.height, c.width};
  trial_shuffle(trial);
  return trial;
}

void trial_free(Trial *trial)
{
  ctag_detector_unref(trial->detector);
  ctag_scene_free(trial->scene);
  ctag_camera_unref(trial->camera);
  ctag_dictionary_unref(trial->dictionary);
  g_rand_free(trial->random);
  g_free(trial->pixels);
  g_free(trial);
}

static gdouble draw(Trial *trial, Range range)
{
  return range.low + g_rand_double(trial->random) * (range.high - range.low);
}

static gdouble draw_sign(Trial *trial)
{
  return g_rand_boolean(trial->random) ? 1 : -1;
}

void trial_set_id(Trial *trial, guint id)
{
  trial->tag.id = id;
  trial->tag.codes = ctag_dictionary_get_codes(trial->dictionary, id, NULL);
  if (trial->conditions.size == SIZE_BY_DIAMETER)
    ctag_detector_set_cylinder(trial->detector, TRIAL_DIAMETER, trial->tag.height);
  if (trial->conditions.size != SIZE_BY_MODEL)
    return;
  g_autoptr(CtagModel) model = ctag_model_new(trial->tag.columns);
  ctag_scene_tag_add_to_model(&trial->tag, model);
  ctag_detector_set_model(trial->detector, model, NULL);
}

static void shuffle_tag(Trial *trial)
{
  const Conditions *c = &trial->conditions;
  CtagSceneTag *tag = &trial->tag;
  *tag = ctag_scene_tag(0, ctag_dictionary_get_codes(trial->dictionary, 0, NULL), c->columns,
                        TRIAL_DIAMETER);
  ctag_scene_tag_set_shape(tag, c->shape);
  tag->height *= c->aspect / CTAG_DEFAULT_ASPECT;
  tag->skew = c->skew * DEGREES;
  tag->print_scale = c->print_scale;
  gdouble smear = draw(trial, c->smear), direction = draw(trial, (Range){0, G_PI});
  tag->smear = vec2(smear * cos(direction), smear * sin(direction));
  tag->glare = c->glare;
  tag->glare_angle = draw(trial, (Range){-0.5, 0.5});
  tag->finger_width = c->finger ? 0.17 : 0;
  tag->finger_level = draw(trial, (Range){0, 1});
  tag->finger_reach = draw_sign(trial) * draw(trial, (Range){0.3, 0.6});
  tag->print = c->print;
  tag->print.seed += trial->frame;
  if (c->light.shadow > 0) {
    tag->shadow_level = draw(trial, (Range){0.15, 0.85});
    tag->shadow_angle = draw(trial, (Range){0, 2 * G_PI});
  }
  trial_set_id(trial, g_rand_int_range(trial->random, 0,
                                       (gint32)ctag_dictionary_get_count(trial->dictionary)));
  for (guint i = 0; i < c->columns && c->foreign; i++) {
    guint bits = g_rand_int(trial->random);
    trial->foreign_codes[i] = (bits & 033) + (bits & 0100 ? 044 : 0);
    tag->codes = trial->foreign_codes;
  }
}

static void shuffle_placement(Trial *trial)
{
  const Conditions *c = &trial->conditions;
  CtagScenePlacement *place = &trial->placement;
  place->bar_width = draw(trial, c->bar);
  place->yaw = draw(trial, c->yaw) * DEGREES;
  place->pitch = draw_sign(trial) * draw(trial, c->pitch) * DEGREES;
  place->roll = draw(trial, (Range){0, 2 * G_PI});
  gdouble height = place->bar_width * c->aspect;
  gdouble radius =
      MAX(0.75 * height, place->bar_width * c->columns * (c->shape == CTAG_SCENE_FLAT ? 1.1 : 0.4));
  Vec2 room =
      vec2(MAX(c->width / 2.0 - radius / c->pixel_aspect, 0), MAX(c->height / 2.0 - radius, 0));
  place->pixel = vec2(c->width / 2.0 + draw(trial, (Range){-room.x, room.x}),
                      c->height / 2.0 + draw(trial, (Range){-room.y, room.y}));
  if (c->cut.high > 0) {
    place->roll = draw(trial, (Range){-0.4, 0.4}) + (draw_sign(trial) > 0 ? G_PI : 0);
    place->pixel.y = height * cos(place->pitch) * (0.5 - draw(trial, c->cut));
  }
}

static gdouble draw_normal(Trial *trial, gdouble sigma)
{
  gdouble length = sqrt(-2 * log(1 - g_rand_double(trial->random)));
  return sigma * length * cos(draw(trial, (Range){0, 2 * G_PI}));
}

static void misinform(Trial *trial)
{
  const Conditions *c = &trial->conditions;
  gdouble size = 1 + draw_normal(trial, 0.0022), focal = 1 + draw_normal(trial, 0.001), matrix[9];
  ctag_detector_set_cylinder(trial->detector, size * TRIAL_DIAMETER, size * trial->tag.height);
  ctag_camera_get_matrix(trial->camera, matrix);
  for (gsize axis = 0; axis < 2; axis++) {
    matrix[4 * axis] *= focal;
    matrix[3 * axis + 2] += draw_normal(trial, 0.0004 * hypot(c->width, c->height));
  }
  g_autoptr(CtagCamera) camera =
      ctag_camera_new(c->width, c->height, matrix, CTAG_LENS_STANDARD, NULL, 0, NULL);
  ctag_detector_set_camera(trial->detector, camera);
}

void trial_shuffle(Trial *trial)
{
  shuffle_tag(trial);
  if (trial->conditions.inexact)
    misinform(trial);
  shuffle_placement(trial);
  trial->scene->imaging.defocus = draw(trial, trial->conditions.defocus);
  trial->scene->imaging.exposure = draw(trial, trial->conditions.exposure);
}

void trial_render(Trial *trial)
{
  ctag_scene_tag_place(&trial->tag, trial->camera, &trial->placement);
  ctag_scene_render(trial->scene, &trial->tag, 1, ++trial->frame, trial->pixels,
                    trial->image.width);
}

CtagResult *trial_detect(Trial *trial)
{
  return ctag_detector_detect(trial->detector, &trial->image,
                              (gint64)trial->frame * FRAME_NANOSECONDS, NULL);
}

void pose_error(const CtagPose *pose, const Rigid *truth, gdouble error[6])
{
  vec3_store(vec3_sub(vec3_load(pose->tvec), truth->translation), error);
  vec3_store(
      ctag_rotation_difference(ctag_rotation_from_vector(vec3_load(pose->rvec)), truth->rotation),
      error + 3);
}

/* In pixels, and infinite when the columns are not those of the tag shown. */
static gdouble median_corner_error(const CtagScene *scene, const CtagSceneTag *shown,
                                   const CtagTag *tag)
{
  g_autoptr(CtagModel) model = ctag_model_new(shown->columns);
  ctag_scene_tag_add_to_model(shown, model);
  const gdouble *corners = ctag_model_get_corners(model, tag->id, NULL);
  gdouble errors[8 * CTAG_MAX_COLUMNS], widest = 0;
  for (guint i = 0; i < tag->n_columns; i++) {
    const CtagColumn *column = &tag->columns[i];
    Vec2 pixels[8];
    for (guint k = 0; k < 8; k++) {
      ctag_scene_see(scene, shown, vec3_load(corners + 3 * (8 * column->index + k)), &pixels[k]);
      errors[8 * i + k] =
          vec2_distance(pixels[k], vec2(column->corners[k].x, column->corners[k].y));
    }
    widest = MAX(widest, vec2_distance(pixels[0], pixels[1]));
  }
  gdouble error = ctag_median(errors, 8 * tag->n_columns);
  return error > 0.7 * widest ? INFINITY : error;
}

static void add_error(Tally *tally, ErrorKind kind, gdouble error)
{
  if (!tally->errors[kind])
    tally->errors[kind] = g_array_new(FALSE, FALSE, sizeof(gdouble));
  g_array_append_val(tally->errors[kind], error);
}

void tally_add_pose(Tally *tally, const CtagPose *pose, const Rigid *truth)
{
  gdouble error[6], storage[CTAG_NORMAL_SIZE(6)];
  pose_error(pose, truth, error);
  tally->posed++;
  add_error(tally, ERROR_MM, vec3_length(vec3_load(error)));
  add_error(tally, ERROR_DEGREES, vec3_length(vec3_load(error + 3)) / DEGREES);
  add_error(tally, ERROR_CLAIMED_MM,
            sqrt(pose->covariance[0] + pose->covariance[7] + pose->covariance[14]));
  /* With the covariance for a matrix and the error for a gradient, solving gains the chi-square. */
  CtagNormal normal = ctag_normal_new(storage, 6);
  memcpy(normal.matrix, pose->covariance, sizeof pose->covariance);
  memcpy(normal.gradient, error, sizeof error);
  if (!ctag_normal_eliminate(&normal, 6))
    return;
  gdouble chi2 = -normal.cost;
  add_error(tally, ERROR_CHI2, chi2);
  tally->covered += chi2 < CHI2_95;
}

void tally_add_frame(Tally *tally, const CtagScene *scene, const CtagSceneTag *shown, guint n_shown,
                     const Rigid *origin, const CtagResult *result)
{
  g_autofree gboolean *found = g_new0(gboolean, n_shown + 1);
  tally->frames += MAX(n_shown, 1);
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    guint k = 0;
    while (k < n_shown && (found[k] || shown[k].id != tag->id))
      k++;
    gdouble corner_error = k < n_shown ? median_corner_error(scene, &shown[k], tag) : INFINITY;
    tally->confidence += tag->confidence;
    if (isinf(corner_error)) {
      tally->wrong++;
      continue;
    }
    found[k] = TRUE;
    tally->found++;
    add_error(tally, ERROR_CORNER, corner_error);
    if (tag->has_pose)
      tally_add_pose(tally, &tag->pose, origin ? origin : &shown[k].pose);
  }
}

void tally_add(Tally *tally, const Trial *trial, const CtagResult *result)
{
  tally_add_frame(tally, trial->scene, &trial->tag, !trial->conditions.foreign, NULL, result);
}

void tally_clear(Tally *tally)
{
  for (guint i = 0; i < N_ERRORS; i++)
    g_clear_pointer(&tally->errors[i], g_array_unref);
}

static gint compare_values(gconstpointer a, gconstpointer b)
{
  gdouble first = *(const gdouble *)a, second = *(const gdouble *)b;
  return (first > second) - (first < second);
}

gdouble tally_quantile(const Tally *tally, ErrorKind kind, gdouble share)
{
  GArray *errors = tally->errors[kind];
  if (!errors)
    return NAN;
  g_array_sort(errors, compare_values);
  return g_array_index(errors, gdouble, MIN((guint)(share * errors->len), errors->len - 1));
}

void tally_run(Tally *tally, const Conditions *conditions, guint32 seed, guint frames)
{
  g_autoptr(Trial) trial = trial_new(conditions, seed);
  for (guint i = 0; i < frames; i++) {
    trial_render(trial);
    g_autoptr(CtagResult) result = trial_detect(trial);
    tally_add(tally, trial, result);
    trial_shuffle(trial);
  }
}
