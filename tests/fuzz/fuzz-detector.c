/* Any pixels, in any layout and with any set-up, give a result with no NaN. The first bytes choose
 * the set-up; the rest is drawn over a picture of a tag, so that the later stages are reached. */
#include <cylindertag/cylindertag.h>

#include "fuzz.h"
#include "scene/scene.h"

enum { SIDE = 160, N_PICTURES = 8 };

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
static guint8 pictures[N_PICTURES][SIDE * SIDE];
static CtagSceneTag tags[N_PICTURES];

static void prepare(void)
{
  dictionary = ctag_dictionary_open("12c2f", NULL);
  g_autoptr(CtagCamera) camera = ctag_camera_new_from_fov(SIDE, SIDE, 60, 1);
  g_autoptr(CtagScene) scene = ctag_scene_new(camera, SIDE, SIDE, 1);
  for (guint i = 0; i < N_PICTURES; i++) {
    tags[i] = ctag_scene_tag(i, ctag_dictionary_get_codes(dictionary, i, NULL), 12, 30);
    ctag_scene_tag_set_shape(&tags[i], i > CTAG_SCENE_FLAT ? CTAG_SCENE_CYLINDER : i);
    ctag_scene_tag_place(&tags[i], camera,
                         &(CtagScenePlacement){{80, 80}, 9 - 0.7 * i, 0.1 * i, 0.12 * i, i});
    ctag_scene_render(scene, &tags[i], 1, i, pictures[i], SIDE);
  }
}

static void give_model(CtagDetector *detector, const Header *header)
{
  const CtagSceneTag *tag = &tags[header->picture % N_PICTURES];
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

static CtagDetector *make_detector(const Header *header)
{
  CtagDetector *detector = ctag_detector_new(dictionary);
  gdouble focal = 139 * pow(1.05, (gint8)header->focal), k = (gint8)header->distortion / 40.0;
  g_autoptr(CtagCamera) camera =
      ctag_camera_new(0, 0, (gdouble[]){focal, 0, 80, 0, focal, 80, 0, 0, 1},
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
    give_model(detector, header);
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

/* Crops the picture into a buffer of exactly its size, so that any stray read is caught. */
static void detect(CtagDetector *detector, const Header *header, const guint8 *picture, guint frame)
{
  static const guint sizes[] = {1, 2, 2, 3, 3};
  guint left = header->left % SIDE, top = header->top % SIDE,
        format = header->format % G_N_ELEMENTS(sizes);
  guint width = SIDE - left - header->right % (SIDE - left),
        height = SIDE - top - header->bottom % (SIDE - top);
  guint step = sizes[format] + header->pixel_stride % 2;
  gsize n = ((gsize)width * height - 1) * step + sizes[format];
  g_autofree guint8 *bytes = g_malloc(n);
  for (gsize i = 0; i < (gsize)width * height; i++)
    memset(bytes + i * step,
           picture[(top + i / width) * SIDE + (left + i % width + frame * header->shift) % SIDE],
           sizes[format]);
  g_autoptr(CtagResult) result = ctag_detector_detect(
      detector, &(CtagImage){bytes, width, height, (gssize)width * step, step, format},
      header->flags & NO_TIMESTAMPS ? -1 : frame * (gint64)header->shift * 10000000, NULL);
  g_assert_nonnull(result);
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++)
    check_tag(ctag_result_get_tag(result, i));
}

static void apply_patch(const Patch *patch, guint8 *picture)
{
  for (guint y = patch->y; y <= patch->y + patch->height && y < SIDE; y++)
    for (guint x = patch->x; x <= patch->x + patch->width && x < SIDE; x++)
      picture[y * SIDE + x] = picture[y * SIDE + x] * patch->gain / 128 + patch->offset;
}

int LLVMFuzzerTestOneInput(const guint8 *data, size_t size)
{
  if (!dictionary)
    prepare();
  Header header = {0};
  memcpy(&header, data, MIN(size, sizeof header));
  g_autoptr(CtagDetector) detector = make_detector(&header);
  guint8 picture[SIDE * SIDE];
  memcpy(picture, pictures[header.picture % N_PICTURES], sizeof picture);
  detect(detector, &header, picture, 0);
  for (gsize at = sizeof header; at + sizeof(Patch) <= MIN(size, 600); at += sizeof(Patch))
    apply_patch((const Patch *)(data + at), picture);
  detect(detector, &header, picture, 1);
  ctag_detector_reset(detector);
  detect(detector, &header, picture, 2);
  return 0;
}
