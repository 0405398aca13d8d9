#include "pose/surface.h"
#include "scene/scene.h"

static const guint8 codes[12] = {3, 60, 9, 45, 24, 39, 18, 54, 1, 63, 27, 36};

/* A model holds only corners, yet the surface between them must be the cylinder's. */
static void test_surfaces_follow_the_cylinder(void)
{
  CtagSceneTag tag = ctag_scene_tag(7, codes, 12, 30);
  g_autoptr(CtagModel) model = ctag_model_new(12);
  ctag_scene_tag_add_to_model(&tag, model);
  g_autofree CtagSurface *surfaces = g_new0(CtagSurface, 2);
  ctag_surface_init_cylinder(&surfaces[0], &(CtagWrapping){15, tag.height, 0, 12}, codes);
  g_assert_false(ctag_surface_init_model(&surfaces[1], model, 8, codes, FALSE));
  g_assert_true(ctag_surface_init_model(&surfaces[1], model, 7, codes, FALSE));
  for (guint i = 0; i < 120; i++) {
    CtagSurface *surface = &surfaces[i % 2];
    guint column = i / 10;
    gdouble scale = i % 3 ? 0 : 0.02;
    gdouble s = (i % 5) / 4.0, v = (i % 7) / 6.0,
            angle = (1 + scale) * (column + s / 1.5) * G_PI / 6;
    Vec3 expected = vec3(15 * cos(angle), 15 * sin(angle), (1 + scale) * tag.height * (0.5 - v));
    g_assert_cmpfloat(
        vec3_distance(ctag_surface_at(surface, &(CtagPrint){{scale}}, column, s, v, NULL).point,
                      expected),
        <, 0.005);
    g_assert_true(surface->closed);
  }
}

static void test_batches_agree(void)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(3);
  g_autofree CtagSurface *surface = g_new0(CtagSurface, 1);
  for (guint trial = 0; trial < 100; trial++) {
    CtagSceneTag tag = ctag_scene_tag(7, codes, 12, 30);
    ctag_scene_tag_set_shape(&tag, trial % (CTAG_SCENE_FLAT + 1));
    g_autoptr(CtagModel) model = ctag_model_new(12);
    ctag_scene_tag_add_to_model(&tag, model);
    g_assert_true(ctag_surface_init_model(surface, model, 7, codes, FALSE));
    const CtagPrint print = {{0.01, -0.02, 0.015}};
    CtagPlaces places = {0};
    for (guint column = 0; places.n <= trial % CTAG_BATCH; column += g_rand_int(random) % 6 == 0)
      ctag_places_add(&places, column % 12, g_rand_double(random), g_rand_double(random));
    CtagVec3s by_flaw[CTAG_N_FLAWS];
    ctag_surface_locate(surface, &print, &places, trial % 2 ? by_flaw : NULL);
    for (gsize i = 0; i < places.n; i++) {
      Vec3 moves[CTAG_N_FLAWS];
      CtagSurfacePoint found = ctag_places_get(&places, i),
                       alone = ctag_surface_at(surface, &print, places.column[i], places.s[i],
                                               places.v[i], moves);
      gdouble miss = vec3_distance(found.point, alone.point) +
                     vec3_distance(found.by_s, alone.by_s) + vec3_distance(found.by_v, alone.by_v);
      for (guint k = 0; k < CTAG_N_SLIDES && trial % 2; k++)
        miss += vec3_distance(ctag_batch_get(&by_flaw[k], i), moves[k]);
      g_assert_cmpfloat(miss, <, 1e-9);
    }
  }
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/surface/cylinder", test_surfaces_follow_the_cylinder);
  g_test_add_func("/surface/batches", test_batches_agree);
  return g_test_run();
}
