/* Places worth a closer look: tiles, at every scale, that hold parallel bars. */
#pragma once

#include "detect/image/luma.h"

/* The fine scales read every pixel. The coarse ones, for bars from about 20 px, read one row in 8.
 */
typedef enum { CTAG_SCALES_FINE, CTAG_SCALES_COARSE } CtagScales;

typedef struct {
  gfloat x, y;        /* the tile's centre in the frame */
  gint8 cosine, sine; /* of twice the angle across the bars, times 127 */
  guint8 level;       /* a tile's pixel is 2^level frame pixels wide */
  guint8 priority;
  guint8 range; /* grey levels that the tile spans; 0 when not known */
  guint32 cell; /* neighbouring tiles share one, and take turns */
} CtagSeed;

typedef struct {
  GArray *seeds; /* CtagSeed: the most promising first */
  GArray *unsorted, *tiles, *row_ends, *pixels, *directions, *cell_counts;
} CtagSeeder;

void ctag_seeder_init(CtagSeeder *seeder);
void ctag_seeder_clear(CtagSeeder *seeder);
void ctag_seeder_run(CtagSeeder *seeder, CtagLuma *luma, CtagBox box, CtagScales scales);

/* The last step of a run: from `unsorted` to `seeds`. */
void ctag_seeder_rank(CtagSeeder *seeder);

/* Seeds of one kind have the same scale and, to an eighth of a half turn, the same direction. */
#define CTAG_N_SEED_KINDS 128

static inline guint ctag_seed_kind(const CtagSeed *seed)
{
  return seed->level * 8 + (seed->cosine < 0) * 4 + (seed->sine < 0) * 2 +
         (ABS(seed->cosine) < ABS(seed->sine));
}

/* A seed at `place` for bars of that width, px, whose unit normal is `across`. */
CtagSeed ctag_seed_for_bars(Vec2 place, Vec2 across, gdouble width);

/* The unit vector across a seed's bars. */
Vec2 ctag_seed_across(const CtagSeed *seed);
