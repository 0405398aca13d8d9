/* What a stereo pair's pictures say on their own, before any shape is assumed. */
#include "math/statistics.h"
#include "measure/shape.h"

/* Pairs that miss by more than this are not of one instant and rig, px. */
#define WORST_RMS 3.0

/* The middle of the shortest line between the two rays, in the left camera's frame. Adds the square
 * of its mean error in the pictures to `squares`. */
static Vec3 triangulate(const CtagSurvey *survey, const CtagCamera cameras[2],
                        const CtagPoint seen[2], gdouble *squares)
{
  Rigid to_left = ctag_rigid_invert(&survey->to_right);
  const Vec2 pixels[2] = {{seen[0].x, seen[0].y}, {seen[1].x, seen[1].y}};
  Vec3 a = ctag_camera_to_ray(&cameras[0], pixels[0]),
       b = mat3_apply(to_left.rotation, ctag_camera_to_ray(&cameras[1], pixels[1])),
       base = to_left.translation, across = vec3_cross(a, b);
  gdouble per_area = 1 / vec3_dot(across, across);
  Vec3 point = vec3_lerp(vec3_scale(a, vec3_dot(vec3_cross(base, b), across) * per_area),
                         vec3_step(base, b, vec3_dot(vec3_cross(base, a), across) * per_area), 0.5);
  for (guint eye = 0; eye < 2; eye++) {
    Vec2 pixel;
    *squares +=
        ctag_camera_to_pixel(&cameras[eye], eye ? rigid_apply(&survey->to_right, point) : point,
                             &pixel, NULL)
            ? square(vec2_length(vec2_sub(pixel, pixels[eye]))) / 2
            : INFINITY;
  }
  return point;
}

static void add_pair(const CtagSurvey *survey, guint frame, guint id, GArray *heights,
                     GArray *errors)
{
  const CtagResult *results[2] = {ctag_survey_result(survey, frame, 0),
                                  ctag_survey_result(survey, frame, 1)};
  const CtagTag *left = ctag_find_only_tag(results[0], id),
                *right = ctag_find_only_tag(results[1], id);
  if (!left || !right)
    return;
  const CtagCamera cameras[2] = {ctag_result_frame_camera(results[0]),
                                 ctag_result_frame_camera(results[1])};
  gdouble squares = 0, n = 0;
  for (guint i = 0; i < left->n_columns * right->n_columns; i++) {
    const CtagColumn *a = &left->columns[i % left->n_columns],
                     *b = &right->columns[i / left->n_columns];
    if (a->index != b->index)
      continue;
    Vec3 corners[CTAG_CORNERS_PER_COLUMN];
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++, n++)
      corners[k] =
          triangulate(survey, cameras, (CtagPoint[]){a->corners[k], b->corners[k]}, &squares);
    g_array_append_vals(heights, &(gdouble){vec3_distance(corners[0], corners[5])}, 1);
  }
  if (n > 0)
    g_array_append_vals(errors, &(gdouble){fmin(sqrt(squares / n), INFINITY)}, 1);
}

gboolean ctag_check_pairs(const CtagSurvey *survey, guint id, gdouble *height, gdouble *rms,
                          GError **error)
{
  g_autoptr(GArray) heights = g_array_new(FALSE, FALSE, sizeof(gdouble));
  g_autoptr(GArray) errors = g_array_new(FALSE, FALSE, sizeof(gdouble));
  for (guint frame = 0; frame < ctag_survey_count(survey); frame++)
    add_pair(survey, frame, id, heights, errors);
  if (errors->len == 0)
    return ctag_refuse(error, "no column of tag %u is seen by both cameras at once; %s", id,
                       CTAG_STEREO_ADVICE);
  *rms = ctag_median((gdouble *)errors->data, errors->len);
  if (!(*rms < WORST_RMS))
    return ctag_refuse(error, "the two cameras' rays do not meet; %s", CTAG_STEREO_ADVICE);
  *height = ctag_median((gdouble *)heights->data, heights->len);
  return *height > 0 || ctag_refuse(error, "the bars have no length; %s", CTAG_STEREO_ADVICE);
}
