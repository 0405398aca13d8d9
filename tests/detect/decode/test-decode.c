/* From readings to a name. */
#include "detect/decode/verdict.h"
#include "detect/trial.h"
#include "tag/pattern.h"

static CtagSettings settings_for(CtagDictionary *dictionary)
{
  return (CtagSettings){dictionary, ctag_dictionary_get_columns(dictionary),
                        ctag_dictionary_get_field(dictionary)};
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
  CtagSettings settings = settings_for(trial->dictionary);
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
    CtagVerdict verdict = ctag_judge(&settings, readings, &(CtagExpectation){0});
    g_assert_false(verdict.named);
    verdict.match.band_score = -INFINITY;
    tempting += ctag_match_log_odds(&verdict.match, &settings, count) > 0;
  }
  g_assert_cmpuint(tempting, >, 0);
}

/* The dictionary's one tag has four like columns in a row, which is as near to a band as any can
 * be. */
static void test_band_in_a_dictionary_of_one(void)
{
  static const guint8 codes[18] = {9,  9,  9,  9,  54, 2,  47, 24, 61,
                                   11, 36, 19, 55, 3,  44, 16, 62, 25};
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_new(codes, 18, 18, 4, NULL);
  CtagSettings settings = settings_for(dictionary);
  for (guint sharpness = 1; sharpness <= 4; sharpness++) {
    CtagReading readings[18] = {0};
    for (guint i = 0; i < 5; i++) {
      readings[i] = reading_of(codes[i]);
      readings[i].centre_variance *= square(2.0 / sharpness);
      readings[i].slope_variance *= square(2.0 / sharpness);
      CtagVerdict verdict = ctag_judge(&settings, readings, &(CtagExpectation){0});
      g_assert_cmpint(verdict.named, ==, i == 4);
    }
  }
}

/* A full 8c2f names tags from three columns, as it does one stranger in 33. */
static void test_confidence_of_few_columns(void)
{
  g_autoptr(Trial) trial =
      trial_new(&(Conditions){.columns = 8, .field = 2, .width = 64, .height = 64}, 1);
  CtagSettings settings = settings_for(trial->dictionary);
  guint named = 0;
  for (guint i = 0; i < 3000; i++) {
    CtagReading readings[8] = {0};
    for (guint k = 0; k < 3; k++) {
      guint bits = g_rand_int(trial->random);
      readings[k] = reading_of(bits % 2 * 36 + bits / 2 % 4 * 8 + bits / 8 % 4);
    }
    CtagVerdict verdict = ctag_judge(&settings, readings, &(CtagExpectation){0});
    named += verdict.named;
    if (verdict.named)
      g_assert_cmpfloat(1 / (1 + exp(-verdict.log_odds)), <, 0.85);
  }
  g_assert_cmpuint(named, >, 0);
  g_assert_cmpuint(named, <, 3000 / 25);
}

static void test_band_round_the_ring(void)
{
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open("12c2f", NULL);
  CtagSettings settings = settings_for(dictionary);
  const CtagRunPlace anywhere = {0};
  CtagReading readings[12] = {reading_of(9), reading_of(9), [10] = reading_of(9), reading_of(9)};
  CtagReading in_a_row[12] = {reading_of(9), reading_of(9), reading_of(9), reading_of(9)};
  gdouble score = ctag_decode(&settings, readings, &anywhere).band_score;
  g_assert_cmpfloat(score, >, 0);
  g_assert_cmpfloat_with_epsilon(score, ctag_decode(&settings, in_a_row, &anywhere).band_score,
                                 1e-9);
  readings[0] = reading_of(10);
  g_assert_cmpfloat(ctag_decode(&settings, readings, &anywhere).band_score, <, 0);
}

static void test_decoding_every_place(void)
{
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open("12c2f", NULL);
  CtagSettings settings = settings_for(dictionary);
  for (guint i = 0; i < 41 * 24; i++) {
    CtagRunPlace place = {i / 24, i % 12, i / 12 % 2};
    const guint8 *codes = ctag_dictionary_get_codes(settings.dictionary, place.id, NULL);
    CtagReading readings[12] = {0};
    gdouble log_odds[5], against_tags[5];
    for (guint position = 0; position < 5; position++) {
      guint code = codes[ctag_place_column(&place, position, 12)];
      readings[position] = reading_of(place.turned ? ctag_code_turned(code) : code);
      CtagMatch match = ctag_decode(&settings, readings, NULL);
      log_odds[position] = ctag_match_log_odds(&match, &settings, 41);
      match.band_score = -INFINITY;
      against_tags[position] = ctag_match_log_odds(&match, &settings, 41);
      if (position > 0)
        g_assert_true(match.place.id == place.id && match.place.column == place.column &&
                      match.place.turned == place.turned);
    }
    /* Almost any two columns are some tag's, and each further one is 32 to 1. */
    g_assert_cmpfloat_with_epsilon(against_tags[1], 0, 0.2);
    g_assert_cmpfloat(log_odds[1], <=, against_tags[1]);
    g_assert_cmpfloat_with_epsilon(log_odds[4], 3 * log(32), 0.3);
    readings[2].centre = 1 - readings[2].centre;
    CtagMatch spoiled = ctag_decode(&settings, readings, NULL);
    g_assert_true(spoiled.place.id != place.id || ctag_match_log_odds(&spoiled, &settings, 41) < 0);
  }
}

/* Two columns keep a tag that has faded to them, and not one that showed five a moment ago. */
static void test_lost_evidence_counts_against_a_name(void)
{
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open("12c2f", NULL);
  CtagSettings settings = settings_for(dictionary);
  for (guint id = 0; id < ctag_dictionary_get_count(dictionary); id++) {
    const guint8 *codes = ctag_dictionary_get_codes(dictionary, id, NULL);
    CtagReading readings[12] = {reading_of(codes[0]), reading_of(codes[1])};
    for (guint before = 2; before <= 5; before++) {
      CtagExpectation expectation = {.last_seen =
                                         &(CtagLastSeen){.id = id, .score = before * log(32)},
                                     .place = &(CtagRunPlace){.id = id},
                                     .place_is_tracked = TRUE};
      g_assert_cmpint(ctag_judge(&settings, readings, &expectation).named, ==, before <= 3);
    }
  }
}

/* A blurred tag 21 with a finger on two of its gaps, as it was read. By chance that suits tag 32.
 */
static void test_misread_tag_is_not_renamed(void)
{
  /* The centre and slope, their errors, and the chance of an outlier. */
  static const gdouble read[][5] = {{0.725, -0.026, 0.006, 0.020, 0.21},
                                    {0.693, -0.014, 0.005, 0.013, 0.06},
                                    {0.711, -0.061, 0.006, 0.018, 0.02},
                                    {0.723, 0.048, 0.006, 0.010, 0.02},
                                    {0.306, 0.062, 0.012, 0.058, 0.5}};
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open("12c2f", NULL);
  CtagSettings settings = settings_for(dictionary);
  CtagReading readings[12] = {0};
  for (guint i = 0; i < G_N_ELEMENTS(read); i++)
    readings[i] = (CtagReading){.seen = TRUE,
                                .whole = i >= 2,
                                .centre = read[i][0],
                                .slope = read[i][1],
                                .centre_variance = square(read[i][2]),
                                .slope_variance = square(read[i][3]),
                                .outlier_chance = read[i][4]};
  for (guint id = 20; id <= 21; id++) {
    CtagVerdict verdict =
        ctag_judge(&settings, readings,
                   &(CtagExpectation){.last_seen = &(CtagLastSeen){.id = id, .score = 13}});
    g_assert_cmpuint(verdict.match.place.id, ==, 32);
    g_assert_cmpint(verdict.named, ==, id != 21);
  }
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/decode/every-place", test_decoding_every_place);
  g_test_add_func("/decode/straight-bands", test_straight_bands);
  g_test_add_func("/decode/band-round-the-ring", test_band_round_the_ring);
  g_test_add_func("/decode/band-in-a-dictionary-of-one", test_band_in_a_dictionary_of_one);
  g_test_add_func("/decode/confidence-of-few-columns", test_confidence_of_few_columns);
  g_test_add_func("/decode/lost-evidence", test_lost_evidence_counts_against_a_name);
  g_test_add_func("/decode/misread", test_misread_tag_is_not_renamed);
  return g_test_run();
}
