/* Any pixels, in any layout and with any set-up, give a result with no NaN. The first bytes choose
 * the set-up; the rest is drawn over a picture of a tag, so that the later stages are reached. */
#include <cylindertag/cylindertag.h>

#include "fuzz.h"
#include "scene/scene.h"

enum { N_PICTURES = 8, LARGEST_SIDE = 160 };

/* Small frames get through more inputs. A replay has time for larger ones too. */
#ifdef FUZZING
static const guint sides[] = {64};
#else
static const guint sides[] = {64, LARGEST_SIDE};
#endif

enum {
  FISHEYE = 1 << 0,
  NO_CAMERA = 1 << 1,
  NO_DIAMETER = 1 << 2,
  MIRRORED = 1 << 3,
  NO_TRACKING = 1 << 4,
  SMOOTHED = 1 << 5,
  WITH_MODEL = 1 << 6,
  NO_TIMESTAMPS = 1 << 7,
};

typedef struct {
  guint8 picture, flags, format, pixel_stride, left, top, right, bottom;
  guint8 diameter, height, focal, distortion, model_noise, shift;
} Header;

/* A rectangle whose levels are scaled and offset. */
typedef struct {
  guint8 x, y, width, height, gain, offset;
} Patch;

static CtagDictionary *dictionary;
static struct {
  guint8 pixels[LARGEST_SIDE * LARGEST_SIDE];
  CtagSceneTag tag;
} pictures[G_N_ELEMENTS(sides)][N_PICTURES];

static void prepare(guint size)
{
  guint side = sides[size];
  g_autoptr(CtagCamera) camera = ctag_camera_new_from_fov(side, side, 60, 1);
  g_autoptr(CtagScene) scene = ctag_scene_new(camera, side, side, 1);
  for (guint i = 0; i < N_PICTURES; i++) {
    CtagSceneTag *tag = &pictures[size][i].tag;
    gdouble bar_width = side == LARGEST_SIDE ? 9 - 0.7 * i : 3.4 - 0.1 * i;
    *tag = ctag_scene_tag(i, ctag_dictionary_get_codes(dictionary, i, NULL), 12, 30);
    ctag_scene_tag_set_shape(tag, i > CTAG_SCENE_FLAT ? CTAG_SCENE_CYLINDER : i);
    ctag_scene_tag_place(
        tag, camera,
        &(CtagScenePlacement){{side / 2.0, side / 2.0}, bar_width, 0.1 * i, 0.12 * i, i});
    ctag_scene_render(scene, tag, 1, i, pictures[size][i].pixels, side);
  }
}

static void give_model(CtagDetector *detector, const Header *header, const CtagSceneTag *tag)
{
  g_autoptr(CtagModel) model = ctag_model_new(12);
  ctag_scene_tag_add_to_model(tag, model);
  gdouble corners[12 * 24], noise = fmin(pow(1.2, header->model_noise - 40.0), 1e6);
  gboolean flatten = header->model_noise > 250;
  memcpy(corners, ctag_model_get_corners(model, tag->id, NULL), sizeof corners);
  for (guint i = 0; i < G_N_ELEMENTS(corners); i++) {
    if (!flatten)
      corners[i] += noise * sin(i * (gdouble)i);
    else if (i % 3 == header->model_noise % 3)
      corners[i] = 0;
  }
  ctag_model_set_tag(model, tag->id, (gdouble[]){0, 0, -50}, (gdouble[]){0, 0, 1}, corners,
                     G_N_ELEMENTS(corners));
  ctag_detector_set_model(detector, model, NULL);
}

static CtagDetector *make_detector(const Header *header, guint side, const CtagSceneTag *tag)
{
  CtagDetector *detector = ctag_detector_new(dictionary);
  gdouble focal = 139.0 * side / LARGEST_SIDE * pow(1.05, (gint8)header->focal),
          k = (gint8)header->distortion / 40.0;
  g_autoptr(CtagCamera) camera =
      ctag_camera_new(0, 0, (gdouble[]){focal, 0, side / 2.0, 0, focal, side / 2.0, 0, 0, 1},
                      header->flags & FISHEYE ? CTAG_LENS_FISHEYE : CTAG_LENS_STANDARD,
                      (gdouble[]){k, -k, 0, k / 10, k}, header->flags & FISHEYE ? 4 : 5, NULL);
  ctag_detector_set_camera(detector, header->flags & NO_CAMERA ? NULL : camera);
  ctag_detector_set_cylinder(
      detector, header->flags & NO_DIAMETER ? 0 : 30 * pow(1.1, (gint8)header->diameter),
      header->height ? 78.5 * pow(1.03, (gint8)header->height) : 0);
  ctag_detector_set_mirrored(detector, header->flags & MIRRORED);
  ctag_detector_set_tracking(detector, !(header->flags & NO_TRACKING));
  ctag_detector_set_smoothing(detector, header->flags & SMOOTHED ? 0.5 : 0);
  if (header->flags & WITH_MODEL)
    give_model(detector, header, tag);
  return detector;
}

static void assert_finite(const gdouble *values, gsize n)
{
  for (gsize i = 0; i < n; i++)
    g_assert_true(isfinite(values[i]));
}

static void check_tag(const CtagTag *tag)
{
  g_assert_true(tag->id < 41 && tag->n_columns >= 1 && tag->n_columns <= 12);
  g_assert_true(tag->confidence > 0.9 && tag->confidence <= 1 &&
                isfinite(tag->center.x + tag->center.y));
  for (guint i = 0; i < tag->n_columns; i++) {
    g_assert_true(tag->columns[i].index < 12 &&
                  (i == 0 || tag->columns[i].index > tag->columns[i - 1].index));
    for (guint k = 0; k < 8; k++)
      g_assert_true(isfinite(tag->columns[i].corners[k].x + tag->columns[i].corners[k].y));
  }
  const CtagPose *pose = &tag->pose;
  assert_finite(pose->rvec, 3);
  assert_finite(pose->tvec, 3);
  assert_finite(pose->quaternion, 4);
  assert_finite(pose->position, 3);
  assert_finite(pose->axis, 3);
  assert_finite(pose->covariance, 36);
  assert_finite(&pose->rms, 1);
}

/* Following the target's own loops over pixels would take most of the time. */
#ifdef FUZZING
#define UNWATCHED __attribute__((noinline, no_sanitize("address", "undefined", "coverage")))
#else
#define UNWATCHED
#endif

UNWATCHED static void copy_row(const guint8 *row, guint side, guint first, guint width, guint size,
                               gsize step, guint8 *out)
{
  for (guint k = 0; k < size; k++)
    for (guint x = 0; x < width; x++)
      out[x * step + k] = row[(first + x) % side];
}

/* Crops the picture into a buffer of exactly its size, so that any stray read is caught. */
static void detect(CtagDetector *detector, const Header *header, const guint8 *picture, guint side,
                   guint frame)
{
  static const guint sizes[] = {1, 2, 2, 3, 3};
  guint left = header->left % side, top = header->top % side,
        format = header->format % G_N_ELEMENTS(sizes);
  guint width = side - left - header->right % (side - left),
        height = side - top - header->bottom % (side - top);
  guint step = sizes[format] + header->pixel_stride % 2;
  gsize n = ((gsize)width * height - 1) * step + sizes[format];
  g_autofree guint8 *bytes = g_malloc(n);
  for (gsize y = 0; y < height; y++)
    copy_row(picture + (top + y) * side, side, left + frame * header->shift, width, sizes[format],
             step, bytes + y * width * step);
  g_autoptr(CtagResult) result = ctag_detector_detect(
      detector, &(CtagImage){bytes, width, height, (gssize)width * step, step, format},
      header->flags & NO_TIMESTAMPS ? -1 : frame * (gint64)header->shift * 10000000, NULL);
  g_assert_nonnull(result);
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++)
    check_tag(ctag_result_get_tag(result, i));
}

UNWATCHED static void apply_patch(const Patch *patch, guint8 *picture, guint side)
{
  guint left = patch->x * side / LARGEST_SIDE, top = patch->y * side / LARGEST_SIDE;
  for (guint y = top; y <= top + patch->height * side / LARGEST_SIDE && y < side; y++)
    for (guint x = left; x <= left + patch->width * side / LARGEST_SIDE && x < side; x++)
      picture[y * side + x] = picture[y * side + x] * patch->gain / 128 + patch->offset;
}

static void play(const guint8 *data, gsize n_bytes, guint size)
{
  Header header = {0};
  memcpy(&header, data, MIN(n_bytes, sizeof header));
  guint side = sides[size], index = header.picture % N_PICTURES;
  g_autoptr(CtagDetector) detector = make_detector(&header, side, &pictures[size][index].tag);
  g_autofree guint8 *picture = g_memdup2(pictures[size][index].pixels, (gsize)side * side);
  detect(detector, &header, picture, side, 0);
  for (gsize at = sizeof header; at + sizeof(Patch) <= MIN(n_bytes, 600); at += sizeof(Patch))
    apply_patch((const Patch *)(data + at), picture, side);
  detect(detector, &header, picture, side, 1);
  ctag_detector_reset(detector);
  detect(detector, &header, picture, side, 2);
}

int LLVMFuzzerTestOneInput(const guint8 *data, size_t size)
{
  if (!dictionary) {
    dictionary = ctag_dictionary_open("12c2f", NULL);
    for (guint i = 0; i < G_N_ELEMENTS(sides); i++)
      prepare(i);
  }
  for (guint i = 0; i < G_N_ELEMENTS(sides); i++)
    play(data, size, i);
  return 0;
}
