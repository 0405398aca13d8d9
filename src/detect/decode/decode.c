#include "detect/decode/decode.h"

#include <float.h>

#include "math/solver.h"
#include "tag/pattern.h"

#define N_CODES 32

/* How readings err. */
/* The density, over centre and slope in heights, of readings of something other than a gap. More
 * forgives a spoilt column; less lets one refute a wrong name. */
#define OUTLIER_DENSITY 13.0
/* Errors follow Student's t with this many degrees of freedom: real ones have long tails. */
#define TAIL_FREEDOM 10.0
/* A reading within this chi-square of a code is worth a pose. */
#define LEGAL_CHI2 12.0

/* The rival explanation: one straight band across all bars. */
/* It runs on from one bar to the next this often; otherwise something hides or breaks it. */
#define BAND_CONTINUITY 0.8
/* The log of the odds that bars with gaps are a band and not a tag. */
#define BAND_LOG_PRIOR (-2.0)
/* The straight bands that can be told apart, among which that chance is shared. */
#define BAND_VARIANTS 32
#define BAND_ROUNDS 4

/* How widely the dictionary is searched. Each trades time for the recall of vague readings. */
#define MAX_RUNS 4
#define MAX_LOOKUPS_PER_RUN 256
/* Runs less likely than this share of the best are not looked up. */
#define LEAST_RUN_LIKELIHOOD 2e-3
/* Nor are runs whose best codes are less than this many times as likely as random ones. */
#define LEAST_RUN_CLARITY 1.5

/* exp() of more than this overflows in a sum. */
#define LARGEST_EXPONENT 600

/* How well each code explains one reading. */
typedef struct {
  gfloat ratio[64];      /* by code: its likelihood over the mean of all codes' */
  guint8 order[N_CODES]; /* the codes worth trying, likeliest first */
  guint n_likely;
  gdouble mean_likelihood;
} Likelihoods;

typedef struct {
  const CtagSettings *settings;
  Likelihoods likelihoods[CTAG_MAX_COLUMNS];
  guint8 seen[CTAG_MAX_COLUMNS]; /* the positions that have a reading */
  guint n_seen;
  CtagMatch match;
  gdouble rival_ratio;
  guint start, lookups_left;
  guint8 run[CTAG_MAX_FIELD];
} Decoder;

static guint legal_code(guint index)
{
  return index / 16 * 36 + index / 4 % 4 * 8 + index % 4;
}

/* To each legal code, as a chi-square. */
static void find_distances(const CtagReading *reading, gdouble chi2[N_CODES])
{
  gdouble per_centre = 1 / reading->centre_variance, per_slope = 1 / reading->slope_variance;
#pragma GCC unroll 32
  for (guint i = 0; i < N_CODES; i++) {
    gdouble left = ctag_gap_centre[ctag_code_left(legal_code(i))],
            right = ctag_gap_centre[ctag_code_right(legal_code(i))];
    chi2[i] = square((left + right) / 2 - reading->centre) * per_centre +
              square(right - left - reading->slope) * per_slope;
  }
}

gboolean ctag_reading_is_legal(const CtagReading *reading)
{
  if (!reading->whole)
    return FALSE;
  gdouble chi2[N_CODES];
  find_distances(reading, chi2);
  for (guint i = 0; i < N_CODES; i++)
    if (chi2[i] < LEGAL_CHI2)
      return TRUE;
  return FALSE;
}

static gdouble student_density(gdouble chi2, gdouble variance_product)
{
  gdouble base = 1 + chi2 * (1 / TAIL_FREEDOM);
  return 1 / (2 * G_PI * sqrt(variance_product) * square(base * base * base));
}

static gdouble likelihood_at(const CtagReading *reading, gdouble chi2)
{
  return (1 - reading->outlier_chance) *
             student_density(chi2, reading->centre_variance * reading->slope_variance) +
         reading->outlier_chance * OUTLIER_DENSITY;
}

static void find_likelihoods(const CtagReading *reading, Likelihoods *codes)
{
  if (!reading->seen) {
    for (guint i = 0; i < N_CODES; i++) {
      codes->order[i] = legal_code(i);
      codes->ratio[legal_code(i)] = 1;
    }
    codes->n_likely = N_CODES;
    return;
  }
  gdouble likelihood[N_CODES], mean = 0, best = 0;
  find_distances(reading, likelihood);
  for (guint i = 0; i < N_CODES; i++)
    likelihood[i] = likelihood_at(reading, likelihood[i]);
  for (guint i = 0; i < N_CODES; i++) {
    mean += likelihood[i] / N_CODES;
    best = MAX(best, likelihood[i]);
  }
  codes->mean_likelihood = mean;
  codes->n_likely = 0;
#pragma GCC unroll 32
  for (guint i = 0; i < N_CODES; i++)
    codes->ratio[legal_code(i)] = (gfloat)(likelihood[i] * (1 / mean));
  for (guint i = 0; i < N_CODES; i++) {
    guint code = legal_code(i);
    if (!(likelihood[i] >= LEAST_RUN_LIKELIHOOD * best))
      continue;
    guint at = codes->n_likely++;
    for (; at > 0 && codes->ratio[codes->order[at - 1]] < codes->ratio[code]; at--)
      codes->order[at] = codes->order[at - 1];
    codes->order[at] = code;
  }
}

/* The density of `next`, if it continues the band that `last` shows `steps` columns before it. */
static gdouble band_density(const CtagReading *last, const CtagReading *next, guint steps)
{
  gdouble run = steps * CTAG_COLUMN_PITCH / 2;
  gdouble slope_variance = last->slope_variance + next->slope_variance;
  gdouble centre_variance =
      last->centre_variance + next->centre_variance + square(run) * slope_variance;
  gdouble chi2 =
      square(next->slope - last->slope) / slope_variance +
      square(next->centre - last->centre - run * (last->slope + next->slope)) / centre_variance;
  return BAND_CONTINUITY * student_density(chi2, centre_variance * slope_variance) +
         (1 - BAND_CONTINUITY) * OUTLIER_DENSITY;
}

/* A band that may bend or break between any two bars. */
static gdouble score_loose_band(const Decoder *decoder, const CtagReading *readings)
{
  guint columns = decoder->settings->columns;
  gdouble score = 0;
  for (guint i = 0; i < decoder->n_seen; i++) {
    guint last = decoder->seen[i], next = decoder->seen[(i + 1) % decoder->n_seen];
    guint steps = (next + columns - last) % columns;
    if (steps == 1 || steps == 2)
      score += log(band_density(&readings[last], &readings[next], steps) /
                   decoder->likelihoods[next].mean_likelihood);
  }
  return score;
}

/* The index in `seen` of the first reading after the longest unseen stretch. */
static guint first_seen(const Decoder *decoder)
{
  guint columns = decoder->settings->columns, first = 0, longest = 0;
  for (guint i = 0; i < decoder->n_seen; i++) {
    guint last = decoder->seen[(i + decoder->n_seen - 1) % decoder->n_seen],
          steps = (decoder->seen[i] + columns - last) % columns;
    first = steps > longest ? i : first;
    longest = MAX(longest, steps);
  }
  return first;
}

/* One straight line through all gaps. It fits a true band as closely as any tag can, which the
 * loose band does not, so that no length of band adds up to a name. */
static gdouble score_straight_band(const Decoder *decoder, const CtagReading *readings)
{
  guint columns = decoder->settings->columns, start = decoder->seen[first_seen(decoder)];
  gdouble line[2] = {0, 0}, score = 0; /* the centre at `start`, and the slope */
  for (guint round = 0; round < BAND_ROUNDS; round++) {
    gdouble storage[CTAG_NORMAL_SIZE(2)], step[2];
    CtagNormal normal = ctag_normal_new(storage, 2);
    score = -log(BAND_VARIANTS);
    for (guint i = 0; i < decoder->n_seen; i++) {
      guint position = decoder->seen[i];
      const CtagReading *reading = &readings[position];
      gdouble run = CTAG_COLUMN_PITCH * ((position + columns - start) % columns),
              off_centre = line[0] + run * line[1] - reading->centre,
              off_slope = line[1] - reading->slope;
      gdouble chi2 = square(off_centre) / reading->centre_variance +
                     square(off_slope) / reading->slope_variance,
              weight = round > 0 ? ctag_cauchy_weight(chi2, sqrt(TAIL_FREEDOM)) : 1;
      ctag_normal_add_row(&normal, (gdouble[]){1, run}, off_centre,
                          weight / reading->centre_variance);
      ctag_normal_add_row(&normal, (gdouble[]){0, 1}, off_slope, weight / reading->slope_variance);
      score += log(likelihood_at(reading, chi2) / decoder->likelihoods[position].mean_likelihood);
    }
    if (!ctag_normal_solve(&normal, step))
      return -INFINITY;
    line[0] += step[0];
    line[1] += step[1];
  }
  return score;
}

/* A dictionary can have runs that look just like a band. */
static gdouble score_band(const Decoder *decoder, const CtagReading *readings)
{
  gdouble loose = score_loose_band(decoder, readings);
  return decoder->n_seen > 2 && loose > 0 ? fmax(loose, score_straight_band(decoder, readings))
                                          : loose;
}

static void consider(Decoder *decoder, const CtagRunPlace *place)
{
  CtagMatch *match = &decoder->match;
  if (match->found && place->id == match->place.id && place->column == match->place.column &&
      !place->turned == !match->place.turned)
    return;
  guint columns = decoder->settings->columns;
  const guint8 *codes = ctag_dictionary_get_codes(decoder->settings->dictionary, place->id, NULL);
  gdouble ratio = 1;
  for (guint i = 0; i < decoder->n_seen; i++) {
    guint position = decoder->seen[i],
          column = place->column + (place->turned ? columns - position : position);
    guint code = codes[column < columns ? column : column - columns];
    ratio *= decoder->likelihoods[position].ratio[place->turned ? ctag_code_turned(code) : code];
  }
  if (ratio <= decoder->rival_ratio)
    return;
  gdouble score = log(ratio + DBL_MIN);
  match->rival_score = MAX(match->rival_score, MIN(score, match->score));
  if (score > match->score) {
    match->found = TRUE;
    match->place = *place;
    match->score = score;
  }
  decoder->rival_ratio = exp(match->rival_score);
}

/* Looks up every likely completion of the run's first `depth` codes. */
static void try_runs(Decoder *decoder, guint depth, gdouble likelihood)
{
  guint columns = decoder->settings->columns;
  g_assert(columns > 0);
  if (depth == decoder->settings->field) {
    CtagRunPlace place;
    decoder->lookups_left--;
    if (ctag_dictionary_find_run(decoder->settings->dictionary, decoder->run, &place)) {
      place.column = ctag_place_column(&place, columns - decoder->start, columns);
      consider(decoder, &place);
    }
    return;
  }
  const Likelihoods *codes = &decoder->likelihoods[(decoder->start + depth) % columns];
  for (guint i = 0; i < codes->n_likely && decoder->lookups_left > 0; i++) {
    gdouble longer = likelihood * codes->ratio[codes->order[i]] / codes->ratio[codes->order[0]];
    if (longer < LEAST_RUN_LIKELIHOOD)
      break;
    decoder->run[depth] = codes->order[i];
    try_runs(decoder, depth + 1, longer);
  }
}

/* Returns the likelihood ratio of a tag that has each reading's best code. */
static gdouble start_decoder(Decoder *decoder, const CtagSettings *settings,
                             const CtagReading *readings)
{
  g_assert(settings->columns >= 2);
  decoder->settings = settings;
  decoder->n_seen = 0;
  decoder->rival_ratio = -1;
  decoder->match = (CtagMatch){.score = -INFINITY, .rival_score = -INFINITY};
  gdouble best_possible = 1;
  for (guint position = 0; position < decoder->settings->columns; position++) {
    Likelihoods *codes = &decoder->likelihoods[position];
    find_likelihoods(&readings[position], codes);
    decoder->match.n_whole += readings[position].whole;
    if (!readings[position].seen || codes->n_likely == 0)
      continue;
    decoder->seen[decoder->n_seen++] = position;
    best_possible *= codes->ratio[codes->order[0]];
  }
  return best_possible;
}

/* A match must suit the clearest runs, so only those are looked up. */
static void try_clearest_runs(Decoder *decoder, guint n_runs, guint lookups_per_run)
{
  guint columns = decoder->settings->columns, field = decoder->settings->field;
  gdouble clarity[CTAG_MAX_COLUMNS] = {0};
  for (guint start = 0; start < columns; start++) {
    clarity[start] = 1;
    for (guint i = 0; i < field; i++) {
      const Likelihoods *codes = &decoder->likelihoods[(start + i) % columns];
      clarity[start] *= codes->n_likely ? codes->ratio[codes->order[0]] : 0;
    }
  }
  gdouble least = pow(N_CODES, field) / (MAX_RUNS * MAX_LOOKUPS_PER_RUN);
  for (guint run = 0; run < n_runs; run++) {
    decoder->start = 0;
    for (guint start = 1; start < columns; start++)
      decoder->start = clarity[start] > clarity[decoder->start] ? start : decoder->start;
    if (clarity[decoder->start] <= MAX(least, LEAST_RUN_CLARITY))
      break;
    clarity[decoder->start] = 0;
    decoder->lookups_left = lookups_per_run;
    try_runs(decoder, 0, 1);
  }
}

CtagMatch ctag_decode(const CtagSettings *settings, const CtagReading *readings,
                      const CtagRunPlace *favourite)
{
  Decoder decoder;
  gdouble best_possible = start_decoder(&decoder, settings, readings);
  if (favourite)
    consider(&decoder, favourite);
  /* Readings too vague to name anything are worth only a first guess. */
  if (best_possible < 2.0 * settings->columns * ctag_dictionary_get_count(settings->dictionary))
    try_clearest_runs(&decoder, 1, N_CODES);
  else
    try_clearest_runs(&decoder, MAX_RUNS, MAX_LOOKUPS_PER_RUN);
  if (decoder.match.found)
    decoder.match.band_score = score_band(&decoder, readings);
  return decoder.match;
}

CtagMatch ctag_decode_as(const CtagSettings *settings, const CtagReading *readings, guint id)
{
  Decoder decoder;
  start_decoder(&decoder, settings, readings);
  for (guint i = 0; i < 2 * settings->columns; i++)
    consider(&decoder, &(CtagRunPlace){.id = id, .column = i / 2, .turned = i % 2});
  return decoder.match;
}

CtagMatch ctag_decode_mirrored(const CtagSettings *settings, const CtagReading *readings)
{
  CtagReading mirrored[CTAG_MAX_COLUMNS];
  for (guint i = 0; i < settings->columns; i++) {
    mirrored[i] = readings[settings->columns - 1 - i];
    mirrored[i].slope = -mirrored[i].slope;
  }
  return ctag_decode(settings, mirrored, NULL);
}

gdouble ctag_match_log_odds(const CtagMatch *match, const CtagSettings *settings,
                            guint n_candidates)
{
  if (!match->found)
    return -INFINITY;
  /* Each ID may lie at any turn and either way up. */
  gdouble per_id = 2.0 * settings->columns, count = ctag_dictionary_get_count(settings->dictionary);
  return match->score - log(per_id * n_candidates) -
         log1p(exp(MIN(match->rival_score, LARGEST_EXPONENT)) / (per_id * count) +
               exp(MIN(match->band_score + BAND_LOG_PRIOR, LARGEST_EXPONENT)));
}
