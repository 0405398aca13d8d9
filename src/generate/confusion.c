#include "generate/confusion.h"

#define LEVEL_BITS 4
#define N_LEVEL_PAIRS 256
/* Distances are counted in eighths of a slip. */
#define SLIP 8
#define FAR_APART 255
#define N_DISTANCES (FAR_APART * CTAG_MAX_WINDOW / 2 + 1)
/* The risk of equal windows, small enough for a whole dictionary's sum to fit. */
#define CERTAIN (G_GUINT64_CONSTANT(1) << 36)
/* Sixteen to the power of minus an eighth, in 65536ths. */
#define RISK_DECAY 46341
/* Mirrored video and foreign tags are rarer than noise, so they count this many times less. An
 * exact match counts in full, since it fools a detector however good the picture is. */
#define MIRROR_RARITY 24
#define FOREIGN_RARITY 256

/* The gap's centre in thousandths of the height, from the nearer end of the column. */
static const gint level_height[] = {243, 272, 305, 345};

/* Only windows with the same halves can be confused, so the halves choose a bucket. It holds the
 * levels: four bits a column. */
typedef struct {
  guint halves;
  guint32 levels;
} Split;

struct _CtagConfusion {
  guint length;
  GArray *own[1 << CTAG_MAX_WINDOW], *foreign[1 << CTAG_MAX_WINDOW];
  guint8 distance[N_LEVEL_PAIRS][N_LEVEL_PAIRS]; /* between the levels of two columns at once */
  guint64 own_risk[N_DISTANCES], mirror_risk[N_DISTANCES], foreign_risk[N_DISTANCES];
};

static guint column_distance(guint a, guint b)
{
  gint left = level_height[a >> 2] - level_height[b >> 2];
  gint right = level_height[a & 3] - level_height[b & 3];
  gint step = level_height[1] - level_height[0], unit = step * step;
  return (SLIP * (left * left + left * right + right * right) + unit / 2) / unit;
}

CtagConfusion *ctag_confusion_new(guint length, guint weight)
{
  CtagConfusion *confusion = g_new0(CtagConfusion, 1);
  confusion->length = length;
  for (guint i = 0; i < 1u << length; i++) {
    confusion->own[i] = g_array_new(FALSE, FALSE, sizeof(guint32));
    confusion->foreign[i] = g_array_new(FALSE, FALSE, sizeof(guint32));
  }
  for (guint a = 0; a < N_LEVEL_PAIRS; a++)
    for (guint b = 0; b < N_LEVEL_PAIRS; b++) {
      guint sum =
          column_distance(a >> LEVEL_BITS, b >> LEVEL_BITS) + column_distance(a & 15, b & 15);
      confusion->distance[a][b] = MIN(sum, FAR_APART);
    }
  guint64 risk = CERTAIN * weight;
  for (guint d = 0; d < N_DISTANCES; d++, risk = risk * RISK_DECAY >> 16) {
    confusion->own_risk[d] = risk;
    confusion->mirror_risk[d] = d ? risk / MIRROR_RARITY : risk;
    confusion->foreign_risk[d] = d ? risk / FOREIGN_RARITY : risk;
  }
  return confusion;
}

void ctag_confusion_free(CtagConfusion *confusion)
{
  for (guint i = 0; i < 1u << confusion->length; i++) {
    g_array_unref(confusion->own[i]);
    g_array_unref(confusion->foreign[i]);
  }
  g_free(confusion);
}

typedef enum { UPRIGHT, TURNED, MIRRORED } View;

static Split split(const CtagConfusion *confusion, guint64 window, View view)
{
  Split parts = {0, 0};
  for (guint i = 0; i < confusion->length; i++, window >>= CTAG_DIGIT_BITS) {
    guint digit = window % CTAG_N_DIGITS;
    guint place = view == UPRIGHT ? i : confusion->length - 1 - i;
    if (view != UPRIGHT)
      digit = view == TURNED ? ctag_digit_turned(digit) : ctag_digit_mirrored(digit);
    guint lower = digit >> LEVEL_BITS;
    parts.halves |= lower << place;
    parts.levels |= ((lower ? ~digit : digit) & 15) << LEVEL_BITS * place;
  }
  return parts;
}

static void add_both_ways(const CtagConfusion *confusion, GArray **buckets, guint64 window)
{
  for (View view = UPRIGHT; view <= TURNED; view++) {
    Split parts = split(confusion, window, view);
    g_array_append_val(buckets[parts.halves], parts.levels);
  }
}

void ctag_confusion_add(CtagConfusion *confusion, guint64 window)
{
  add_both_ways(confusion, confusion->own, window);
}

void ctag_confusion_add_foreign(CtagConfusion *confusion, guint64 window)
{
  add_both_ways(confusion, confusion->foreign, window);
}

void ctag_confusion_remove(CtagConfusion *confusion, guint64 window)
{
  for (View view = UPRIGHT; view <= TURNED; view++) {
    Split parts = split(confusion, window, view);
    GArray *bucket = confusion->own[parts.halves];
    guint i = bucket->len - 1;
    while (g_array_index(bucket, guint32, i) != parts.levels)
      i--;
    g_array_remove_index_fast(bucket, i);
  }
}

static guint64 sum_risks(const CtagConfusion *confusion, const guint64 *risk, guint32 levels,
                         const guint32 *others, guint n)
{
  const guint8 *d0 = confusion->distance[levels & 255],
               *d1 = confusion->distance[levels >> 8 & 255];
  const guint8 *d2 = confusion->distance[levels >> 16 & 255],
               *d3 = confusion->distance[levels >> 24];
  guint64 sum = 0;
  if (confusion->length <= 4)
    for (guint i = 0; i < n; i++)
      sum += risk[d0[others[i] & 255] + d1[others[i] >> 8]];
  else
    for (guint i = 0; i < n; i++)
      sum += risk[d0[others[i] & 255] + d1[others[i] >> 8 & 255] + d2[others[i] >> 16 & 255] +
                  d3[others[i] >> 24]];
  return sum;
}

guint64 ctag_confusion_risk(const CtagConfusion *confusion, guint64 window, guint64 *work)
{
  Split upright = split(confusion, window, UPRIGHT), turned = split(confusion, window, TURNED);
  Split mirrored = split(confusion, window, MIRRORED);
  const struct {
    const guint64 *risk;
    guint32 levels;
    const GArray *bucket;
  } scans[] = {{confusion->own_risk, upright.levels, confusion->own[upright.halves]},
               {confusion->mirror_risk, mirrored.levels, confusion->own[mirrored.halves]},
               {confusion->foreign_risk, upright.levels, confusion->foreign[upright.halves]}};
  guint64 sum = 0;
  for (guint i = 0; i < G_N_ELEMENTS(scans); i++) {
    sum += sum_risks(confusion, scans[i].risk, scans[i].levels,
                     (gconstpointer)scans[i].bucket->data, scans[i].bucket->len);
    *work += scans[i].bucket->len;
  }
  sum += sum_risks(confusion, confusion->own_risk, upright.levels, &turned.levels,
                   turned.halves == upright.halves);
  return sum + sum_risks(confusion, confusion->mirror_risk, upright.levels, &mirrored.levels,
                         mirrored.halves == upright.halves);
}
