/* Each stage of the recogniser alone. */
#include "detect/clutter.h"
#include "detect/decode/verdict.h"
#include "detect/find/group.h"
#include "detect/image/probe.h"
#include "detect/trial.h"
#include "tag/pattern.h"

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
  ctag_luma_begin(&f->luma, &f->trial->image);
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
  ctag_groups_grow(&f->groups, &f->settings, &f->luma, find_seeds(f), 1000);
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

static void test_probe_finds_a_blurred_edge(Fixture *f, gconstpointer unused)
{
  for (guint i = 0; i < 20; i++) {
    gdouble edge = 100 + 0.13 * i, blur = 0.7 + 0.1 * i;
    for (guint k = 0; k < 480 * 400; k++)
      f->trial->pixels[k] = (guint8)lround(40 + 80 * erfc((edge - k % 480) / (blur * G_SQRT2)));
    CtagProbe probes[2] = {{{101, 50}, {1, 0}, {0, 10}, 4, 5, CTAG_FAR, CTAG_FAR, .blur = 1.2F}};
    probes[1] = probes[0];
    probes[1].outward.x = -1;
    ctag_probes_zoom(&f->luma, probes, 2);
    g_assert_true(probes[0].found);
    g_assert_cmpfloat_with_epsilon(probes[0].at.x, edge, 0.04);
    g_assert_cmpfloat_with_epsilon(probes[0].blur, blur, 0.15 * blur + 0.1);
    g_assert_false(probes[1].found);
  }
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

static void test_taken_map(void)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  CtagTaken areas[60];
  CtagTakenMap map;
  ctag_taken_map_init(&map);
  for (guint i = 0; i < G_N_ELEMENTS(areas); i++) {
    gdouble angle = g_rand_double_range(random, 0, 2 * G_PI),
            length = exp(g_rand_double_range(random, 2, 8.5));
    areas[i] = (CtagTaken){
        {g_rand_double_range(random, -200, 9000), g_rand_double_range(random, -200, 9000)},
        {cos(angle), sin(angle)},
        length / 8,
        length};
    ctag_taken_map_add(&map, &areas[i]);
  }
  guint n_held = 0;
  for (guint i = 0; i < 20000; i++) {
    Vec2 point = {g_rand_double_range(random, -200, 9000), g_rand_double_range(random, -200, 9000)};
    gboolean held = FALSE;
    for (guint k = 0; k < G_N_ELEMENTS(areas); k++)
      held |= ctag_taken_holds(&areas[k], point);
    g_assert_cmpint(ctag_taken_map_holds(&map, point), ==, held);
    n_held += held;
  }
  g_assert_cmpuint(n_held, >, 1000);
  ctag_taken_map_empty(&map);
  g_assert_false(ctag_taken_map_holds(&map, areas[0].centre));
  ctag_taken_map_clear(&map);
}

static CtagReading reading_of(guint code)
{
  gdouble left = ctag_gap_centre[ctag_code_left(code)],
          right = ctag_gap_centre[ctag_code_right(code)];
  return (CtagReading){TRUE,          TRUE, (left + right) / 2, right - left, square(0.003),
                       square(0.006), 0.001};
}

/* A straight band, whose first bar is partly covered. Read vaguely, it can match a run of 18c4f. */
static void test_straight_bands(void)
{
  g_autoptr(Trial) trial = trial_new(&(Conditions){.columns = 18, .field = 4}, 1);
  CtagSettings settings = {trial->dictionary, 18, 4};
  guint count = ctag_dictionary_get_count(trial->dictionary), tempting = 0;
  for (guint i = 0; i < 5000; i++) {
    gdouble centre = g_rand_double_range(trial->random, 0.24, 0.35),
            slope = g_rand_double_range(trial->random, -0.012, 0.012);
    CtagReading readings[18] = {0};
    for (guint k = 0; k < 8; k++)
      readings[k] = (CtagReading){
          TRUE,          TRUE, centre + (k - 4.0) * CTAG_COLUMN_PITCH * slope, slope, square(0.005),
          square(0.014), 0.001};
    readings[0].centre = g_rand_double_range(trial->random, 0.24, 0.35);
    CtagVerdict verdict = ctag_judge(&settings, readings, &(CtagExpectation){CTAG_NO_ID});
    g_assert_false(verdict.named);
    verdict.match.band_score = -INFINITY;
    tempting += ctag_match_log_odds(&verdict.match, &settings, count) > 0;
  }
  g_assert_cmpuint(tempting, >, 0);
}

static void test_band_round_the_ring(Fixture *f, gconstpointer unused)
{
  const CtagRunPlace anywhere = {0};
  CtagReading readings[12] = {reading_of(9), reading_of(9), [10] = reading_of(9), reading_of(9)};
  CtagReading in_a_row[12] = {reading_of(9), reading_of(9), reading_of(9), reading_of(9)};
  gdouble score = ctag_decode(&f->settings, readings, &anywhere).band_score;
  g_assert_cmpfloat(score, >, 0);
  g_assert_cmpfloat_with_epsilon(score, ctag_decode(&f->settings, in_a_row, &anywhere).band_score,
                                 1e-9);
  readings[0] = reading_of(10);
  g_assert_cmpfloat(ctag_decode(&f->settings, readings, &anywhere).band_score, <, 0);
}

static void test_decoding_every_place(Fixture *f, gconstpointer unused)
{
  for (guint i = 0; i < 41 * 24; i++) {
    CtagRunPlace place = {i / 24, i % 12, i / 12 % 2};
    const guint8 *codes = ctag_dictionary_get_codes(f->settings.dictionary, place.id, NULL);
    CtagReading readings[12] = {0};
    gdouble log_odds[5], against_tags[5];
    for (guint slot = 0; slot < 5; slot++) {
      guint code = codes[ctag_place_column(&place, slot, 12)];
      readings[slot] = reading_of(place.turned ? ctag_code_turned(code) : code);
      CtagMatch match = ctag_decode(&f->settings, readings, NULL);
      log_odds[slot] = ctag_match_log_odds(&match, &f->settings, 41);
      match.band_score = -INFINITY;
      against_tags[slot] = ctag_match_log_odds(&match, &f->settings, 41);
      if (slot > 0)
        g_assert_true(match.place.id == place.id && match.place.column == place.column &&
                      match.place.turned == place.turned);
    }
    /* Almost any two columns are some tag's, and each further one is 32 to 1. */
    g_assert_cmpfloat_with_epsilon(against_tags[1], 0, 0.2);
    g_assert_cmpfloat(log_odds[1], <=, against_tags[1]);
    g_assert_cmpfloat_with_epsilon(log_odds[4], 3 * log(32), 0.3);
    readings[2].centre = 1 - readings[2].centre;
    CtagMatch spoiled = ctag_decode(&f->settings, readings, NULL);
    g_assert_true(spoiled.place.id != place.id ||
                  ctag_match_log_odds(&spoiled, &f->settings, 41) < 0);
  }
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add("/seeds/on-the-tag", Fixture, NULL, set_up, test_seeds_lie_on_the_tag, tear_down);
  g_test_add("/seeds/textures", Fixture, NULL, set_up, test_textures_give_few_seeds, tear_down);
  g_test_add_func("/bars/valleys", test_valleys);
  g_test_add_func("/columns/taken", test_taken_map);
  g_test_add("/probe/blurred-edge", Fixture, NULL, set_up, test_probe_finds_a_blurred_edge,
             tear_down);
  g_test_add("/columns/grown-and-read", Fixture, NULL, set_up, test_columns_are_grown_and_read,
             tear_down);
  g_test_add("/decode/every-place", Fixture, NULL, set_up, test_decoding_every_place, tear_down);
  g_test_add_func("/decode/straight-bands", test_straight_bands);
  g_test_add("/decode/band-round-the-ring", Fixture, NULL, set_up, test_band_round_the_ring,
             tear_down);
  return g_test_run();
}
