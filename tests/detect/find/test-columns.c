/* From pixels to traced columns. */
#include "detect/clutter.h"
#include "detect/decode/decode.h"
#include "detect/find/group.h"
#include "detect/trial.h"

typedef struct {
  Trial *trial;
  CtagSettings settings;
  CtagLuma luma;
  CtagSeeder seeder;
  CtagGroups groups;
} Fixture;

/* An upright tag, a little turned, with columns 1 to 4 in full view. */
static void set_up(Fixture *f, gconstpointer unused)
{
  f->trial = trial_new(&(Conditions){.width = 480, .height = 400}, 5);
  f->trial->placement = (CtagScenePlacement){{240, 200}, 14, 85 * DEGREES, 0.3, 0.2};
  trial_render(f->trial);
  f->settings = (CtagSettings){f->trial->dictionary, 12, 2};
  f->luma.kernels = ctag_kernels_best();
  ctag_luma_begin(&f->luma, &f->trial->image, (CtagBox){0, 0, 480, 400});
  ctag_seeder_init(&f->seeder);
  ctag_groups_init(&f->groups);
}

static void tear_down(Fixture *f, gconstpointer unused)
{
  ctag_groups_clear(&f->groups);
  ctag_seeder_clear(&f->seeder);
  ctag_luma_clear(&f->luma);
  trial_free(f->trial);
}

static const GArray *find_seeds(Fixture *f)
{
  ctag_seeder_run(&f->seeder, &f->luma, (CtagBox){0, 0, 480, 400}, CTAG_SCALES_FINE);
  return f->seeder.seeds;
}

static void test_seeds_lie_on_the_tag(Fixture *f, gconstpointer unused)
{
  const GArray *seeds = find_seeds(f);
  g_assert_cmpuint(seeds->len, >=, 8);
  for (guint i = 0; i < 4; i++) {
    const CtagSeed *seed = &g_array_index(seeds, CtagSeed, i);
    g_assert_cmpfloat(fabsf(seed->x - 240), <, 70);
    g_assert_cmpfloat(fabs(vec2_dot(ctag_seed_across(seed), vec2(cos(0.2), sin(0.2)))), >, 0.98);
  }
}

static void test_textures_give_few_seeds(Fixture *f, gconstpointer unused)
{
  clutter_draw(CLUTTER_NOISE, 1, f->trial->random, f->trial->pixels, 480, 400);
  g_assert_cmpuint(find_seeds(f)->len, <, 30);
  for (guint i = 0; i < 480 * 400; i++)
    f->trial->pixels[i] = i % 5 < 3 ? 30 : 200;
  g_assert_cmpuint(find_seeds(f)->len, <, 480 * 400 / 64 / 10);
}

static void test_columns_are_grown_and_read(Fixture *f, gconstpointer unused)
{
  ctag_groups_grow(&f->groups, &f->settings, &f->luma, find_seeds(f), &(CtagEffort){1000});
  g_assert_cmpuint(f->groups.groups->len, ==, 1);
  const CtagGroup *group = &g_array_index(f->groups.groups, CtagGroup, 0);
  const CtagTracedColumn *traces = ctag_group_traces(&f->groups, group);
  g_assert_cmpuint(group->n_whole, >=, 4);
  CtagReading readings[12] = {0};
  ctag_read_traces(traces, group->count, 900, readings);
  CtagMatch match = ctag_decode(&f->settings, readings, NULL);
  g_assert_true(match.found);
  g_assert_cmpuint(match.place.id, ==, f->trial->tag.id);

  g_autoptr(CtagResult) truth = ctag_scene_truth(f->trial->scene, &f->trial->tag, 1);
  const CtagTag *tag = ctag_result_get_tag(truth, 0);
  guint compared = 0;
  for (guint i = 0; i < group->count * tag->n_columns; i++) {
    const CtagTracedColumn *trace = &traces[i % group->count];
    const CtagColumn *column = &tag->columns[i / group->count];
    if (column->index != ctag_place_column(&match.place, i % group->count, 12) ||
        trace->bar.width < 7)
      continue;
    Vec2 corners[8];
    ctag_trace_corners(trace, 0, corners);
    for (guint k = 0; k < 8; k++) {
      const CtagPoint *true_corner = &column->corners[(k + (match.place.turned ? 4 : 0)) % 8];
      g_assert_cmpfloat(vec2_distance(corners[k], vec2(true_corner->x, true_corner->y)), <, 1);
    }
    compared++;
  }
  g_assert_cmpuint(compared, >=, 3);
}

static void test_valleys(void)
{
  const gfloat profile[] = {200, 200, 40, 40, 40, 200, 190, 200, 60, 60, 180, 30, 30};
  CtagValley valleys[4];
  g_assert_cmpuint(ctag_find_valleys(profile, G_N_ELEMENTS(profile), valleys, 4), ==, 2);
  g_assert_cmpfloat_with_epsilon(valleys[0].start, 1.5, 1e-5);
  g_assert_cmpfloat_with_epsilon(valleys[0].end, 4.5, 1e-5);
  g_assert_cmpfloat(valleys[1].light, ==, 180);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add("/seeds/on-the-tag", Fixture, NULL, set_up, test_seeds_lie_on_the_tag, tear_down);
  g_test_add("/seeds/textures", Fixture, NULL, set_up, test_textures_give_few_seeds, tear_down);
  g_test_add_func("/bars/valleys", test_valleys);
  g_test_add("/columns/grown-and-read", Fixture, NULL, set_up, test_columns_are_grown_and_read,
             tear_down);
  return g_test_run();
}
