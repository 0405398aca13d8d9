#include "track/paths.h"

/* A pose is compared by three points, this share of its distance apart, so that a tilt of a few
 * degrees weighs like the few percent by which an unlearnt print's distance is wrong. */
#define ARM 0.5
#define N_POINTS 3
/* Misfits, as shares of the distance: the most that one movement leaves, the most that a single
 * pose counts for, and what noise may add. */
#define MOST_MISFIT 0.08
#define OUTLIER_MISFIT 0.25
#define NOISE_MISFIT 0.002
/* An offset fits as well as the best unless its misfit is this many times larger. */
#define RIVAL_FACTOR 1.5
#define STEPS_PER_SECOND 60
#define N_STEPS (2 * CTAG_MAX_CLOCK_OFFSET * STEPS_PER_SECOND + 1)
/* So many of the first path's poses are compared, and so many must have a partner. A place that is
 * free can make almost any short pieces agree. */
#define MOST_POSES 96
#define LEAST_POSES 8
/* Seconds: the least overlap with a known place and with a free one, the longest gap that is
 * bridged, and the widest range of offsets that counts as one. */
#define LEAST_OVERLAP 0.4
#define LEAST_FREE_OVERLAP 1.5
#define LONGEST_GAP 0.21
#define WIDEST_MATCH 0.7

typedef struct {
  guint id;
  gdouble time;
  gdouble duration; /* until the next, if that follows on */
  Rigid pose;
} Pose;

CtagPath *ctag_path_new(void)
{
  return g_array_new(FALSE, FALSE, sizeof(Pose));
}

static gdouble magnify(const CtagCamera *camera, Vec3 point, Vec2 *pixel)
{
  Vec3 jacobian[2];
  return ctag_camera_to_pixel(camera, point, pixel, jacobian)
             ? sqrt(vec3_length(vec3_cross(jacobian[0], jacobian[1])))
             : 0;
}

/* The tag stays where it is in the picture, and as large. */
static Rigid change_lens(Rigid pose, const CtagCamera *from, const CtagCamera *to)
{
  Vec2 pixel;
  gdouble size = magnify(from, pose.translation, &pixel);
  if (size == 0)
    return pose;
  Vec3 ray = ctag_camera_to_ray(to, pixel);
  return (Rigid){
      mat3_multiply(ctag_rotation_between(vec3_unit(pose.translation), ray), pose.rotation),
      vec3_scale(ray, magnify(to, ray, &pixel) / size)};
}

void ctag_path_add(CtagPath *path, const CtagResult *result, gdouble time, const CtagCamera *camera)
{
  /* Poses from before a clock went back would never be the oldest, and so never be forgotten. */
  if (path->len > 0 && time < g_array_index(path, Pose, path->len - 1).time)
    g_array_set_size(path, 0);
  for (guint i = 0; i < result->n_tags; i++) {
    const CtagTag *tag = &result->tags[i].tag;
    if (!ctag_result_can_fuse(result, i))
      continue;
    Rigid seen = {ctag_rotation_from_vector(vec3_load(tag->pose.rvec)), vec3_load(tag->pose.tvec)};
    Pose pose = {.id = tag->id, .time = time, .pose = change_lens(seen, result->camera, camera)};
    g_array_append_val(path, pose);
  }
}

static gint compare_poses(gconstpointer first, gconstpointer second)
{
  const Pose *a = first, *b = second;
  if (a->id != b->id)
    return a->id < b->id ? -1 : 1;
  return (a->time > b->time) - (a->time < b->time);
}

void ctag_path_forget(CtagPath *path, gdouble time)
{
  guint n = 0;
  while (n < path->len && g_array_index(path, Pose, n).time < time)
    n++;
  if (n > 0)
    g_array_remove_range(path, 0, n);
}

/* A copy in the order of the IDs, with the durations. */
static CtagPath *sort_path(const CtagPath *given)
{
  CtagPath *path = g_array_append_vals(ctag_path_new(), given->data, given->len);
  g_array_sort(path, compare_poses);
  Pose *poses = (Pose *)path->data;
  for (guint i = 1; i < path->len; i++)
    if (poses[i].id == poses[i - 1].id && poses[i].time - poses[i - 1].time < LONGEST_GAP)
      poses[i - 1].duration = poses[i].time - poses[i - 1].time;
  return path;
}

/* The pose from which the path runs on through that time, or NULL. */
static const Pose *find_pose(const CtagPath *path, guint id, gdouble time)
{
  const Pose *poses = (const Pose *)path->data, wanted = {.id = id, .time = time};
  guint low = 0, high = path->len;
  while (low < high) {
    guint middle = (low + high) / 2;
    if (compare_poses(&poses[middle], &wanted) <= 0)
      low = middle + 1;
    else
      high = middle;
  }
  const Pose *pose = low > 0 ? &poses[low - 1] : NULL;
  return pose && pose->id == id && time < pose->time + pose->duration ? pose : NULL;
}

typedef struct {
  guint n;
  gdouble overlap, range[MOST_POSES];
  Vec3 from[N_POINTS * MOST_POSES], to[N_POINTS * MOST_POSES];
} Pairs;

static void list_pairs(const CtagPath *first, const CtagPath *second, gdouble offset, Pairs *pairs)
{
  guint n = MIN(first->len, MOST_POSES), id = G_MAXUINT;
  gdouble overlap = 0;
  pairs->n = 0;
  pairs->overlap = 0;
  for (gsize i = 0; i < n; i++) {
    const Pose *own = &g_array_index(first, Pose, i * first->len / n),
               *other = find_pose(second, own->id, own->time + offset);
    if (!other)
      continue;
    gdouble share = (own->time + offset - other->time) / other->duration,
            range = pairs->range[pairs->n] = vec3_length(own->pose.translation);
    for (guint k = 0; k < N_POINTS; k++) {
      Vec3 point = vec3(k == 1 ? ARM * range : 0, 0, k == 2 ? ARM * range : 0),
           before = rigid_apply(&other->pose, point);
      pairs->from[N_POINTS * pairs->n + k] = rigid_apply(&own->pose, point);
      pairs->to[N_POINTS * pairs->n + k] =
          vec3_step(before, vec3_sub(rigid_apply(&other[1].pose, point), before), share);
    }
    pairs->n++;
    overlap = (own->id == id ? overlap : 0) + own->duration * first->len / n;
    pairs->overlap = MAX(pairs->overlap, overlap);
    id = own->id;
  }
}

/* The misfit is NaN when the paths have too little in common. */
static CtagPathMatch try_offset(const CtagPath *first, const CtagPath *second, const Rigid *place,
                                gdouble offset)
{
  Pairs pairs;
  list_pairs(first, second, offset, &pairs);
  CtagPathMatch match = {.offset = offset, .misfit = NAN, .overlap = pairs.overlap};
  if (pairs.n < LEAST_POSES || pairs.overlap < (place ? LEAST_OVERLAP : LEAST_FREE_OVERLAP))
    return match;
  match.place = place ? *place : ctag_rigid_align(pairs.from, pairs.to, N_POINTS * pairs.n);
  gdouble sum = 0;
  for (guint i = 0; i < N_POINTS * pairs.n; i++)
    sum += MIN(vec3_distance(rigid_apply(&match.place, pairs.from[i]), pairs.to[i]) /
                   pairs.range[i / N_POINTS],
               OUTLIER_MISFIT);
  for (gsize i = 0; i < pairs.n; i++)
    match.middle = vec3_step(match.middle, pairs.from[N_POINTS * i], 1.0 / pairs.n);
  match.misfit = sum / (N_POINTS * pairs.n);
  return match;
}

static gdouble offset_of(gdouble step)
{
  return step / STEPS_PER_SECOND - CTAG_MAX_CLOCK_OFFSET;
}

CtagPathMatch ctag_paths_match(const CtagPath *one, const CtagPath *other, const Rigid *place,
                               gdouble expected)
{
  g_autoptr(CtagPath) first = sort_path(one), second = sort_path(other);
  gdouble misfits[N_STEPS], least = INFINITY;
  for (gint step = 0; step < N_STEPS; step++) {
    misfits[step] = try_offset(first, second, place, offset_of(step)).misfit;
    least = fmin(least, misfits[step]);
  }
  if (isinf(least))
    return (CtagPathMatch){.verdict = CTAG_PATHS_APART};

  gdouble limit = RIVAL_FACTOR * least + NOISE_MISFIT;
  gint nearest = -1;
  for (gint step = 0; step < N_STEPS; step++)
    if (misfits[step] <= limit &&
        (nearest < 0 || fabs(offset_of(step) - expected) < fabs(offset_of(nearest) - expected)))
      nearest = step;
  gint low = nearest, high = nearest, best = nearest;
  for (; low >= 0 && misfits[low] <= limit; low--)
    best = misfits[low] < misfits[best] ? low : best;
  for (; high < N_STEPS && misfits[high] <= limit; high++)
    best = misfits[high] < misfits[best] ? high : best;

  CtagPathMatch match = try_offset(first, second, place, offset_of(best));
  gdouble width = offset_of(high) - offset_of(low);
  gboolean is_bounded = low >= 0 && high < N_STEPS && misfits[low] > limit && misfits[high] > limit;
  match.sigma = width / 2;
  match.verdict = match.misfit > MOST_MISFIT            ? CTAG_PATHS_DIFFER
                  : is_bounded && width <= WIDEST_MATCH ? CTAG_PATHS_MATCH
                                                        : CTAG_PATHS_VAGUE;
  return match;
}
