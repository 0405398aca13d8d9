#include "detect/find/seeds.h"

#define N_FINE_LEVELS 3
#define COARSE_STEP (1 << N_FINE_LEVELS)

/* Enough for the largest frame. */
#define MAX_LEVELS 16

/* The grey levels that a tile must span. Less finds fainter tags, and examines more tiles. The
 * finest level has three quarters of all tiles, so there it is this share of what the whole box
 * spans, as one row in so many shows it. */
#define MIN_RANGE 6
#define FINEST_RANGE_SHARE 0.2
#define RANGE_ROW_STEP 64

/* How seeds are ranked. */
/* Added to a tile's lightest level when rating contrast, so that noise in shadows rates low. */
#define DARK_LEVEL 24.0F
/* Prints reach this relative contrast on any camera; more is no sign of a tag. */
#define AMPLE_CONTRAST 0.55F
/* Of the tiles below this many 255ths of that, only about so many of the best become seeds. More
 * find a faded tag among wood grain and cloth, and take time there. */
#define FAINT_CONTRAST 90
#define MAX_FAINT_SEEDS 48
/* Seeds take turns within cells of so many tiles a side. */
#define CELL_TILES 8
/* Bars that run on this many tiles every way are a fence or a blind. */
#define FIELD_TILES 6

typedef struct {
  gint16 cosine, sine;
} Direction;
typedef gint16 FourDirections __attribute__((vector_size(16), aligned(2), may_alias));
typedef guint32 FourWords __attribute__((vector_size(16)));

typedef struct {
  const guint8 *pixels;
  gint stride, across, down; /* the last two in tiles */
  guint level;
  Vec2 origin; /* the frame position of the top-left pixel's centre */
  gint min_range;
  guint first_row; /* in the seeder's `row_ends` */
} Layer;

void ctag_seeder_init(CtagSeeder *seeder)
{
  seeder->seeds = g_array_new(FALSE, FALSE, sizeof(CtagSeed));
  seeder->unsorted = g_array_new(FALSE, FALSE, sizeof(CtagSeed));
  seeder->tiles = g_array_new(FALSE, FALSE, sizeof(CtagTile));
  seeder->row_ends = g_array_new(FALSE, FALSE, sizeof(guint));
  seeder->pixels = g_array_new(FALSE, FALSE, 1);
  seeder->directions = g_array_new(FALSE, TRUE, sizeof(Direction));
  seeder->cell_counts = g_array_new(FALSE, TRUE, 1);
}

void ctag_seeder_clear(CtagSeeder *seeder)
{
  GArray *arrays[] = {seeder->seeds,  seeder->unsorted,   seeder->tiles,      seeder->row_ends,
                      seeder->pixels, seeder->directions, seeder->cell_counts};
  for (guint i = 0; i < G_N_ELEMENTS(arrays); i++)
    g_array_unref(arrays[i]);
}

CtagSeed ctag_seed_for_bars(Vec2 place, Vec2 across, gdouble width)
{
  /* A level suits bars of 2.5 to 5 of its pixels. */
  return (CtagSeed){.x = (gfloat)place.x,
                    .y = (gfloat)place.y,
                    .cosine = (gint8)(G_MAXINT8 * (across.x * across.x - across.y * across.y)),
                    .sine = (gint8)(G_MAXINT8 * 2 * across.x * across.y),
                    .level = (guint8)(g_bit_storage((gulong)(width / 2.5)) - 1),
                    .priority = G_MAXUINT8};
}

Vec2 ctag_seed_across(const CtagSeed *seed)
{
  Vec2 doubled = vec2_unit(vec2(seed->cosine, seed->sine));
  return vec2_unit(doubled.x > 0 ? vec2(1 + doubled.x, doubled.y) : vec2(doubled.y, 1 - doubled.x));
}

/* Which tiles become seeds. */
typedef struct {
  guint least_contrast;
  guint16 per_level[G_MAXUINT8 + 1]; /* 256ths of contrast for a level of range, by the lightest */
} Sieve;

/* 255 is ample. */
static guint rate_contrast(const CtagTile *tile, const Sieve *sieve)
{
  return MIN((tile->lightest - tile->darkest) * sieve->per_level[tile->lightest] >> 8, G_MAXUINT8);
}

static CtagSeed seed_from_tile(const CtagTile *tile, guint contrast, gint row, guint level)
{
  CtagTensor tensor = ctag_tile_tensor(tile);
  gfloat cosine = (gfloat)tensor.cosine, sine = (gfloat)tensor.sine,
         oriented = sqrtf(cosine * cosine + sine * sine), per = G_MAXINT8 / oriented;
  gfloat energy = (gfloat)tensor.energy, coherence = MIN(oriented, energy) / energy;
  return (CtagSeed){.x = tile->index,
                    .y = (gfloat)row,
                    .cosine = (gint8)(cosine * per),
                    .sine = (gint8)(sine * per),
                    .level = level,
                    .priority = (guint8)((gfloat)contrast * coherence * coherence),
                    .range = tile->lightest - tile->darkest};
}

/* The product of two directions within 13 degrees is this or more. */
#define ALIKE (127 * 127 * 9 / 10)

static gboolean are_alike(Direction a, Direction b)
{
  return a.cosine * b.cosine + a.sine * b.sine >= ALIKE;
}

/* The map of directions has a blank border, one tile wide, and one more tile at its end. */
static gint map_index(const Layer *layer, gint x, gint y)
{
  return (y + 1) * (layer->across + 2) + x + 1;
}

/* The number of adjacent tiles whose bars run the same way. */
static guint count_alike_around(const Direction *map, const Layer *layer, gint x, gint y)
{
  Direction own = map[map_index(layer, x, y)];
  FourDirections factors = {own.cosine, own.sine, own.cosine, own.sine, own.cosine, own.sine};
  FourDirections alike = {0};
  for (gint down = -1; down <= 1; down++) {
    FourWords halves =
        (FourWords)(*(const FourDirections *)&map[map_index(layer, x - 1, y + down)] * factors);
    alike -= (FourDirections)(halves << 16 | halves >> 16) + (FourDirections)halves >= ALIKE;
  }
  return (guint)(alike[0] + alike[2] + alike[4]) - are_alike(own, own);
}

static gboolean is_inside_field(const Direction *map, const Layer *layer, gint x, gint y)
{
  static const gint8 steps[8][2] = {{2, 0}, {-2, 0},  {0, 2},  {0, -2},
                                    {1, 1}, {-1, -1}, {1, -1}, {-1, 1}};
  Direction own = map[map_index(layer, x, y)];
  guint alike = 0;
  for (guint i = 0; i < G_N_ELEMENTS(steps); i++) {
    gint other_x = x + steps[i][0] * FIELD_TILES / 2, other_y = y + steps[i][1] * FIELD_TILES / 2;
    if (other_x < 0 || other_y < 0 || other_x >= layer->across || other_y >= layer->down)
      continue;
    if (!are_alike(own, map[map_index(layer, other_x, other_y)]))
      return FALSE;
    alike++;
  }
  return alike >= 5;
}

/* Turns the tile positions of a layer's seeds into frame positions, dropping those in fields. */
static void place_seeds(CtagSeeder *seeder, const Layer *layer, guint first)
{
  gint cells_across = layer->across / CELL_TILES + 1;
  guint first_cell = seeder->cell_counts->len, kept = first;
  g_array_set_size(seeder->cell_counts, first_cell + cells_across * (layer->down / CELL_TILES + 1));
  CtagSeed *seeds = (CtagSeed *)seeder->unsorted->data;
  for (guint i = first; i < seeder->unsorted->len; i++) {
    CtagSeed seed = seeds[i];
    gint x = (gint)seed.x, y = (gint)seed.y;
    const Direction *map = (const Direction *)seeder->directions->data;
    if (is_inside_field(map, layer, x, y)) {
      /* That check reached well past the next tiles, so it speaks for them too. */
      for (gint ahead = 1; ahead < FIELD_TILES / 2 && i + 1 < seeder->unsorted->len &&
                           seeds[i + 1].x == seed.x + ahead && seeds[i + 1].y == seed.y;
           ahead++)
        i++;
      continue;
    }
    guint alike = count_alike_around(map, layer, x, y);
    /* Bars run on through several tiles; the strokes of letters do not. */
    seed.priority = seed.priority * (2 + MIN(alike, 3)) / 5;
    seed.cell = first_cell + y / CELL_TILES * cells_across + x / CELL_TILES;
    seed.x = layer->origin.x + ((x * CTAG_TILE + CTAG_TILE / 2) << layer->level);
    seed.y = layer->origin.y + ((y * CTAG_TILE + CTAG_TILE / 2) << layer->level);
    seeds[kept++] = seed;
  }
  g_array_set_size(seeder->unsorted, kept);
}

/* Lists a layer's barred tiles and returns the layer of half its size, written to `half`. */
static Layer scan_layer(CtagSeeder *seeder, CtagLuma *luma, Layer *layer, guint8 *half)
{
  gint half_width = layer->across * CTAG_TILE / 2, half_stride = half_width + 1;
  gint min_range = MAX(layer->min_range, MIN_RANGE);
  layer->first_row = seeder->row_ends->len;
  guint count = layer->first_row ? g_array_index(seeder->row_ends, guint, layer->first_row - 1) : 0;
  guint *row_ends =
      (guint *)g_array_set_size(seeder->row_ends, layer->first_row + layer->down)->data +
      layer->first_row;
  for (gint y = 0; y < layer->down; y++) {
    if (layer->level == 0) {
      /* Converted just before they are scanned, pixels are still in the cache. */
      gint left = (gint)layer->origin.x, top = (gint)layer->origin.y + y * CTAG_TILE;
      ctag_luma_require(luma, (CtagBox){.left = left,
                                        .top = top,
                                        .right = left + layer->across * CTAG_TILE + 1,
                                        .bottom = top + CTAG_TILE});
    }
    if (seeder->tiles->len < count + layer->across)
      g_array_set_size(seeder->tiles, count + layer->across);
    guint8 *half_rows = half + (gsize)y * CTAG_TILE / 2 * half_stride;
    count += luma->kernels->scan_tiles(layer->pixels + (gsize)y * CTAG_TILE * layer->stride,
                                       layer->stride, layer->across, min_range, half_rows,
                                       half_stride, (CtagTile *)seeder->tiles->data + count);
    row_ends[y] = count;
    for (gint row = 0; row < CTAG_TILE / 2; row++)
      half_rows[row * half_stride + half_width] = half_rows[row * half_stride + half_width - 1];
  }
  gdouble shift = (1 << layer->level) / 2.0;
  return (Layer){.pixels = half,
                 .stride = half_stride,
                 .across = layer->across / 2,
                 .down = layer->down / 2,
                 .level = layer->level + 1,
                 .origin = vec2_add(layer->origin, vec2(shift, shift))};
}

/* A shadow multiplies the levels and stray light adds to them, so contrast is taken as a share of
 * the light above the veil, the darkest level of all. */
static void make_sieve(const CtagTile *tiles, guint n, Sieve *sieve)
{
  gint veil = G_MAXUINT8;
  for (guint i = 0; i < n; i++)
    veil = MIN(veil, tiles[i].darkest);
  for (gint level = veil; level <= G_MAXUINT8; level++)
    sieve->per_level[level] =
        (guint16)(gint)(256 * G_MAXUINT8 / AMPLE_CONTRAST / ((gfloat)(level - veil) + DARK_LEVEL) +
                        0.5F);
  guint counts[G_MAXUINT8 + 1] = {0};
  for (guint i = 0; i < n; i++)
    counts[rate_contrast(&tiles[i], sieve)]++;
  sieve->least_contrast = FAINT_CONTRAST;
  for (guint faint = 0; sieve->least_contrast > 0 && faint < MAX_FAINT_SEEDS;)
    faint += counts[--sieve->least_contrast];
}

static void collect_seeds(CtagSeeder *seeder, const Layer *layer, const Sieve *sieve)
{
  const CtagTile *tiles = (const CtagTile *)seeder->tiles->data;
  const guint *row_ends = (const guint *)seeder->row_ends->data + layer->first_row;
  guint first = seeder->unsorted->len, count = first, i = layer->first_row ? row_ends[-1] : 0;
  CtagSeed *seeds =
      (CtagSeed *)g_array_set_size(seeder->unsorted, first + row_ends[layer->down - 1] - i)->data;
  g_array_set_size(seeder->directions, 0);
  Direction *map =
      (Direction *)g_array_set_size(seeder->directions, (layer->across + 2) * (layer->down + 2) + 1)
          ->data;
  for (gint y = 0; y < layer->down; y++) {
    for (; i < row_ends[y]; i++) {
      guint contrast = rate_contrast(&tiles[i], sieve);
      if (contrast < sieve->least_contrast)
        continue;
      CtagSeed seed = seeds[count++] = seed_from_tile(&tiles[i], contrast, y, layer->level);
      map[map_index(layer, tiles[i].index, y)] =
          (Direction){.cosine = seed.cosine, .sine = seed.sine};
    }
  }
  g_array_set_size(seeder->unsorted, count);
  place_seeds(seeder, layer, first);
}

/* Room for a layer's smaller copies, with their extra column. */
static gsize pyramid_size(gint width, gint height)
{
  return (gsize)width * height / 3 + 2 * (gsize)height + 64;
}

static gint range_of_box(const CtagLuma *luma, CtagBox box, guint8 *scratch)
{
  gint n = (box.right - box.left) / COARSE_STEP, height = box.bottom - box.top,
       n_rows = height / RANGE_ROW_STEP + 1;
  guint8 darkest = G_MAXUINT8, lightest = 0, *means = scratch + n * COARSE_STEP;
  for (gint row = 0; row < n_rows; row++) {
    gint y = box.top + (2 * row + 1) * height / (2 * n_rows);
    luma->kernels->shrink_row(ctag_luma_row(luma, y, box.left, n * COARSE_STEP, scratch), n, means);
    for (gint x = 0; x < n; x++) {
      darkest = MIN(darkest, means[x]);
      lightest = MAX(lightest, means[x]);
    }
  }
  return lightest - darkest;
}

static Layer fine_layer(CtagSeeder *seeder, CtagLuma *luma, CtagBox box)
{
  gint width = box.right - box.left, height = box.bottom - box.top;
  g_array_set_size(seeder->pixels, pyramid_size(width, height) + 2 * (gsize)width);
  return (Layer){
      .pixels = ctag_luma_require(
          luma, (CtagBox){.left = box.left, .top = box.top, .right = box.right, .bottom = box.top}),
      .stride = luma->plane.stride,
      .across = (width - 1) / CTAG_TILE,
      .down = height / CTAG_TILE,
      .level = 0,
      .origin = vec2(box.left, box.top),
      .min_range =
          (gint)(FINEST_RANGE_SHARE * range_of_box(luma, box, (guint8 *)seeder->pixels->data))};
}

static Layer coarse_layer(CtagSeeder *seeder, const CtagLuma *luma, CtagBox box)
{
  gint width = (box.right - box.left) / COARSE_STEP, height = (box.bottom - box.top) / COARSE_STEP,
       stride = width + 1;
  gsize smaller = pyramid_size(width, height), own = (gsize)stride * height;
  g_array_set_size(seeder->pixels, smaller + own + (gsize)width * COARSE_STEP);
  guint8 *pixels = (guint8 *)seeder->pixels->data + smaller;
  for (gint y = 0; y < height && width > 0; y++) {
    guint8 *out = pixels + (gsize)y * stride;
    luma->kernels->shrink_row(ctag_luma_row(luma, box.top + y * COARSE_STEP + COARSE_STEP / 2,
                                            box.left, width * COARSE_STEP, pixels + own),
                              width, out);
    out[width] = out[width - 1];
  }
  return (Layer){.pixels = pixels,
                 .stride = stride,
                 .across = width / CTAG_TILE,
                 .down = height / CTAG_TILE,
                 .level = N_FINE_LEVELS,
                 .origin = vec2(box.left + (COARSE_STEP - 1) / 2.0, box.top + COARSE_STEP / 2.0)};
}

void ctag_seeder_run(CtagSeeder *seeder, CtagLuma *luma, CtagBox box, CtagScales scales)
{
  g_array_set_size(seeder->unsorted, 0);
  g_array_set_size(seeder->cell_counts, 0);
  g_array_set_size(seeder->row_ends, 0);
  gboolean fine = scales == CTAG_SCALES_FINE;
  Layer layer = fine ? fine_layer(seeder, luma, box) : coarse_layer(seeder, luma, box);
  guint8 *free_pixels = (guint8 *)seeder->pixels->data;
  Layer layers[MAX_LEVELS];
  guint n_layers = 0;
  while (layer.across > 0 && layer.down > 0 && !(fine && layer.level == N_FINE_LEVELS)) {
    gsize rows = (gsize)layer.down * CTAG_TILE / 2;
    layers[n_layers] = layer;
    layer = scan_layer(seeder, luma, &layers[n_layers++], free_pixels);
    free_pixels += rows * layer.stride;
  }
  guint n_tiles = n_layers ? g_array_index(seeder->row_ends, guint, seeder->row_ends->len - 1) : 0;
  Sieve sieve;
  make_sieve((const CtagTile *)seeder->tiles->data, n_tiles, &sieve);
  for (guint i = 0; i < n_layers; i++)
    collect_seeds(seeder, &layers[i], &sieve);
  ctag_seeder_rank(seeder);
}
