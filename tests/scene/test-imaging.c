/* The renderer's shutter, light and sensor. */
#include "fixture.h"

static void test_rolling_shutter(void)
{
  static const Vec2 readouts[] = {{0, 0.03}, {0, -0.03}, {0.03, 0}, {-0.03, 0}};
  for (guint i = 0; i < G_N_ELEMENTS(readouts); i++) {
    g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
    scene->imaging.readout = readouts[i];
    CtagSceneTag tag = placed_tag(scene, CTAG_SCENE_CYLINDER, i);
    tag.velocity = (CtagSceneRate){{400, -250, 150}, {1, 3, -2}};
    tag.acceleration = (CtagSceneRate){{2000, 0, 0}, {0, 0, 10}};
    check_edges(scene, &tag);

    /* A corner is where a still tag's would be, had it stopped when that pixel was read. */
    tag.acceleration = (CtagSceneRate){0};
    Vec3 corner = vec3(15, 0, 39);
    Vec2 rolled, stopped;
    ctag_scene_see(scene, &tag, corner, &rolled);
    gdouble time =
        readouts[i].x * (rolled.x - 199.5) / WIDTH + readouts[i].y * (rolled.y - 179.5) / HEIGHT;
    tag.pose.translation = vec3_step(tag.pose.translation, tag.velocity.shift, time);
    tag.pose.rotation = mat3_multiply(
        ctag_rotation_from_vector(vec3_scale(tag.velocity.turn, time)), tag.pose.rotation);
    tag.velocity = (CtagSceneRate){0};
    ctag_scene_see(scene, &tag, corner, &stopped);
    g_assert_cmpfloat(vec2_distance(rolled, stopped), <, 1e-4);
  }
}

/* The exposure of a tag that spins and slides is the mean of many sharp pictures. */
static void test_exposure(void)
{
  const guint n = 16;
  g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
  CtagSceneTag tag = placed_tag(scene, CTAG_SCENE_CYLINDER, 1), still = tag;
  tag.velocity = (CtagSceneRate){{150, 50, 0}, {0, 4, 4}};
  g_autofree gdouble *mean = g_new0(gdouble, WIDTH * HEIGHT);
  for (guint k = 0; k < n; k++) {
    gdouble time = 0.02 * ((k + 0.5) / n - 0.5);
    still.pose =
        (Rigid){mat3_multiply(ctag_rotation_from_vector(vec3_scale(tag.velocity.turn, time)),
                              tag.pose.rotation),
                vec3_step(tag.pose.translation, tag.velocity.shift, time)};
    g_autofree guint8 *sharp = render(scene, &still, 0);
    for (guint i = 0; i < WIDTH * HEIGHT; i++)
      mean[i] += (gdouble)sharp[i] / n;
  }
  scene->imaging.exposure_time = 0.02;
  g_autofree guint8 *exposed = render(scene, &tag, 0);
  gdouble worst = 0;
  for (guint i = 0; i < WIDTH * HEIGHT; i++)
    worst = MAX(worst, fabs(exposed[i] - mean[i]));
  g_assert_cmpfloat(worst, <, 10);
}

static void test_light(void)
{
  static const struct {
    CtagSceneLight light;
    gdouble least, most; /* of a lit pixel's level that is left */
  } cases[] = {{{.shadow = 0.8}, 0.2, 1},
               {{.dapple = 0.6}, 0.4, 1},
               {{.flicker = 0.5}, 0.5, 1},
               {{.haze = 0.5}, 0.875, 0.875}};
  g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
  scene->imaging = (CtagSceneImaging){.paper = 1, .exposure = 1, .gamma = 1};
  CtagSceneTag tag = placed_tag(scene, CTAG_SCENE_CYLINDER, 1);
  g_autofree guint8 *even = render(scene, &tag, 0);
  for (guint k = 0; k < G_N_ELEMENTS(cases); k++) {
    scene->imaging.light = cases[k].light;
    g_autofree guint8 *pixels = render(scene, &tag, 0);
    guint least = 255, most = 0;
    for (guint i = 0; i < WIDTH * HEIGHT; i++) {
      least = even[i] == 255 ? MIN(least, pixels[i]) : least;
      most = even[i] == 255 ? MAX(most, pixels[i]) : most;
    }
    g_assert_cmpfloat_with_epsilon(least / 255.0, cases[k].least, 0.01);
    g_assert_cmpfloat_with_epsilon(most / 255.0, cases[k].most, 0.01);
  }
}

static void test_sharpening_overshoots_an_edge(void)
{
  g_autoptr(CtagCamera) camera = ctag_camera_new_from_fov(8, 1, 60, 1);
  g_autoptr(CtagScene) scene = ctag_scene_new(camera, 8, 1, 1);
  ctag_scene_set_backdrop(scene, (const guint8[]){64, 64, 64, 64, 192, 192, 192, 192}, 8, 1, 8);
  scene->imaging.sharpening = 0.5;
  guint8 row[8];
  ctag_scene_render(scene, NULL, 0, 0, row, 8);
  g_assert_cmpmem(row, 8, ((const guint8[]){64, 64, 60, 44, 212, 196, 192, 192}), 8);
}

static void test_noise_is_seeded_and_sized(void)
{
  g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
  CtagSceneTag tag = placed_tag(scene, CTAG_SCENE_CYLINDER, 1);
  scene->imaging.noise = 3;
  g_autofree guint8 *first = render(scene, &tag, 0);
  g_autofree guint8 *second = render(scene, &tag, 1);
  g_autofree guint8 *again = render(scene, &tag, 0);
  g_assert_cmpmem(first, WIDTH * HEIGHT, again, WIDTH * HEIGHT);
  gdouble variance = 0;
  for (guint i = 0; i < WIDTH * HEIGHT; i++)
    variance += square(first[i] - second[i]) / (2 * WIDTH * HEIGHT);
  g_assert_cmpfloat_with_epsilon(sqrt(variance), 3, 0.05);
}

/* The centre and the horizontal variance of the light in a picture. */
static Vec3 moments(const guint8 *pixels)
{
  Vec3 sum = {0};
  gdouble total = 0;
  for (guint y = 0; y < HEIGHT; y++) {
    for (guint x = 0; x < WIDTH; x++) {
      sum = vec3_step(sum, vec3(x, y, x * x), pixels[y * WIDTH + x]);
      total += pixels[y * WIDTH + x];
    }
  }
  return vec3(sum.x / total, sum.y / total, sum.z / total - square(sum.x / total));
}

static void test_blur_spreads_light_without_moving_it(void)
{
  g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
  ctag_scene_set_backdrop(scene, (const guint8[]){0}, 1, 1, 1);
  CtagSceneTag tag = placed_tag(scene, CTAG_SCENE_CYLINDER, 1);
  scene->imaging.defocus = 0;
  g_autofree guint8 *sharp = render(scene, &tag, 0);
  scene->imaging.defocus = 2;
  tag.smear = vec2(12, 5);
  g_autofree guint8 *blurred = render(scene, &tag, 0);
  Vec3 change = vec3_sub(moments(blurred), moments(sharp));
  g_assert_cmpfloat(hypot(change.x, change.y), <, 0.03);
  g_assert_cmpfloat_with_epsilon(change.z, 2 * 2 + 12 * 12 / 12.0, 1);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/scene/rolling-shutter", test_rolling_shutter);
  g_test_add_func("/scene/exposure", test_exposure);
  g_test_add_func("/scene/light", test_light);
  g_test_add_func("/scene/sharpening", test_sharpening_overshoots_an_edge);
  g_test_add_func("/scene/noise", test_noise_is_seeded_and_sized);
  g_test_add_func("/scene/blur", test_blur_spreads_light_without_moving_it);
  return g_test_run();
}
