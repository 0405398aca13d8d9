#include "detect/find/seeds.h"

#define N_FINE_LEVELS 3
#define COARSE_STEP (1 << N_FINE_LEVELS)
/* The share of a tile's squared differences that must lie in one direction. Noise, foliage and
 * checkerboards have little; a tile that holds a bar's end still has this much. */
#define MIN_COHERENCE 0.45F
/* The differences in that direction, in ranges: a lone edge gives 7, and each further one 7 more.
 */
#define MIN_ORIENTED_CROSSINGS 9.5F
/* Added to a tile's lightest level when rating contrast, so that noise in shadows rates low. */
#define DARK_LEVEL 24.0F
/* Prints reach this relative contrast on any camera; more is no sign of a tag. */
#define AMPLE_CONTRAST 0.55F
#define CELL_TILES 8
/* Each better seed in the same cell costs this much priority, so that one strong texture cannot
 * use up the search. */
#define TURN_PENALTY 14
#define MAX_SEEDS_PER_CELL 12
/* The same for each doubling of the better seeds with the same scale and direction, so that a tag
 * stands out on a page of text. */
#define KIND_PENALTY 8

/* Bars that run on this many tiles every way are a fence or a blind. */
#define FIELD_TILES 6

typedef struct {
  gint8 cosine, sine;
} Direction;

typedef struct {
  const guint8 *pixels;
  gint stride, across, down; /* the last two in tiles */
  guint level;
  Vec2 origin; /* the frame position of the top-left pixel's centre */
} Layer;

void ctag_seeder_init(CtagSeeder *seeder)
{
  seeder->seeds = g_array_new(FALSE, FALSE, sizeof(CtagSeed));
  seeder->unsorted = g_array_new(FALSE, FALSE, sizeof(CtagSeed));
  seeder->tiles = g_array_new(FALSE, FALSE, sizeof(CtagTile));
  seeder->pixels = g_array_new(FALSE, FALSE, 1);
  seeder->directions = g_array_new(FALSE, TRUE, sizeof(Direction));
  seeder->cell_counts = g_array_new(FALSE, TRUE, 1);
}

void ctag_seeder_clear(CtagSeeder *seeder)
{
  GArray *arrays[] = {seeder->seeds,  seeder->unsorted,   seeder->tiles,
                      seeder->pixels, seeder->directions, seeder->cell_counts};
  for (guint i = 0; i < G_N_ELEMENTS(arrays); i++)
    g_array_unref(arrays[i]);
}

Vec2 ctag_seed_across(const CtagSeed *seed)
{
  Vec2 doubled = vec2_unit(vec2(seed->cosine, seed->sine));
  return vec2_unit(doubled.x > 0 ? vec2(1 + doubled.x, doubled.y) : vec2(doubled.y, 1 - doubled.x));
}

/* Squared differences in four directions make a structure tensor. */
typedef struct {
  gfloat cosine, sine, energy, oriented2;
} Tensor;

static inline Tensor tile_tensor(const CtagTile *tile)
{
  gfloat right = tile->right, down = tile->down, falling = tile->down_right,
         rising = tile->down_left;
  gfloat cosine = right * right - down * down, sine = (falling * falling - rising * rising) / 2;
  return (Tensor){cosine, sine, right * right + down * down, cosine * cosine + sine * sine};
}

/* Drops the tiles with no one direction. In foliage or text a branch would be a coin toss. */
static gint keep_oriented(CtagTile *tiles, gint n)
{
  gint kept = 0;
  for (gint i = 0; i < n; i++) {
    Tensor tensor = tile_tensor(&tiles[i]);
    gfloat crossings = MIN_ORIENTED_CROSSINGS * (tiles[i].lightest - tiles[i].darkest);
    gfloat least = MAX(MIN_COHERENCE * tensor.energy, crossings * crossings);
    tiles[kept] = tiles[i];
    kept += tensor.oriented2 > least * least;
  }
  return kept;
}

static void rate_tile(const CtagTile *tile, CtagSeed *seed)
{
  Tensor tensor = tile_tensor(tile);
  gfloat oriented = sqrtf(tensor.oriented2), per = 127 / oriented,
         range = tile->lightest - tile->darkest;
  seed->cosine = (gint8)(tensor.cosine * per);
  seed->sine = (gint8)(tensor.sine * per);
  gfloat coherence = MIN(oriented / tensor.energy, 1),
         contrast = MIN(range / (AMPLE_CONTRAST * (tile->lightest + DARK_LEVEL)), 1);
  seed->priority = (guint8)(255 * contrast * coherence * coherence);
}

/* Within 13 degrees. */
static gboolean are_alike(Direction a, Direction b)
{
  return a.cosine * b.cosine + a.sine * b.sine >= 127 * 127 * 9 / 10;
}

/* The map of directions has a blank border, one tile wide. */
static gint map_index(const Layer *layer, gint x, gint y)
{
  return (y + 1) * (layer->across + 2) + x + 1;
}

/* The number of adjacent tiles whose bars run the same way. */
static guint count_alike_around(const Direction *map, const Layer *layer, gint x, gint y)
{
  Direction own = map[map_index(layer, x, y)];
  guint alike = 0;
  for (gint down = -1; down <= 1; down++)
    for (gint right = -1; right <= 1; right++)
      alike += (down || right) && are_alike(own, map[map_index(layer, x + right, y + down)]);
  return alike;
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

/* Collects a layer's seeds and returns the layer of half its size, written to `half`. */
static Layer scan_layer(CtagSeeder *seeder, const CtagKernels *kernels, const Layer *layer,
                        guint8 *half)
{
  gint half_width = layer->across * CTAG_TILE / 2, half_stride = half_width + 1;
  guint first = seeder->unsorted->len;
  g_array_set_size(seeder->tiles, layer->across);
  g_array_set_size(seeder->directions, 0);
  g_array_set_size(seeder->directions, (layer->across + 2) * (layer->down + 2));
  CtagTile *tiles = (CtagTile *)seeder->tiles->data;
  for (gint y = 0; y < layer->down; y++) {
    guint8 *half_rows = half + (gsize)y * CTAG_TILE / 2 * half_stride;
    gint n = kernels->scan_tiles(layer->pixels + (gsize)y * CTAG_TILE * layer->stride,
                                 layer->stride, layer->across, half_rows, half_stride, tiles);
    for (gint row = 0; row < CTAG_TILE / 2; row++)
      half_rows[row * half_stride + half_width] = half_rows[row * half_stride + half_width - 1];
    n = keep_oriented(tiles, n);
    guint count = seeder->unsorted->len;
    g_array_set_size(seeder->unsorted, count + n);
    CtagSeed *seeds = (CtagSeed *)seeder->unsorted->data;
    Direction *map = (Direction *)seeder->directions->data;
    for (gint i = 0; i < n; i++) {
      CtagSeed *seed = &seeds[count + i];
      *seed = (CtagSeed){.x = tiles[i].index, .y = y, .level = layer->level};
      rate_tile(&tiles[i], seed);
      map[map_index(layer, tiles[i].index, y)] = (Direction){seed->cosine, seed->sine};
    }
  }
  place_seeds(seeder, layer, first);
  gdouble shift = (1 << layer->level) / 2.0;
  return (Layer){half,
                 half_stride,
                 layer->across / 2,
                 layer->down / 2,
                 layer->level + 1,
                 vec2_add(layer->origin, vec2(shift, shift))};
}

/* A stable counting sort by falling priority. */
static void sort_seeds(const GArray *from, GArray *to)
{
  guint starts[G_MAXUINT8 + 2] = {0};
  const CtagSeed *seeds = (const CtagSeed *)from->data;
  for (guint i = 0; i < from->len; i++)
    starts[G_MAXUINT8 - seeds[i].priority + 1]++;
  for (guint i = 1; i <= G_MAXUINT8; i++)
    starts[i] += starts[i - 1];
  g_array_set_size(to, from->len);
  for (guint i = 0; i < from->len; i++)
    g_array_index(to, CtagSeed, starts[G_MAXUINT8 - seeds[i].priority]++) = seeds[i];
}

static void rank_seeds(CtagSeeder *seeder)
{
  sort_seeds(seeder->unsorted, seeder->seeds);
  guint kept = 0, kinds[CTAG_N_SEED_KINDS] = {0};
  for (guint i = 0; i < seeder->seeds->len; i++) {
    CtagSeed seed = g_array_index(seeder->seeds, CtagSeed, i);
    guint8 *turn = &g_array_index(seeder->cell_counts, guint8, seed.cell);
    if (*turn == MAX_SEEDS_PER_CELL)
      continue;

    gint penalty = TURN_PENALTY * (*turn)++ +
                   KIND_PENALTY * (gint)g_bit_storage(kinds[ctag_seed_kind(&seed)]++ / 2);
    seed.priority = MAX(seed.priority + G_MAXUINT8 - penalty, 0) / 2;
    g_array_index(seeder->unsorted, CtagSeed, kept++) = seed;
  }
  g_array_set_size(seeder->unsorted, kept);
  sort_seeds(seeder->unsorted, seeder->seeds);
}

/* Room for a layer's smaller copies, with their extra column. */
static gsize pyramid_size(gint width, gint height)
{
  return (gsize)width * height / 3 + 2 * (gsize)height + 64;
}

static Layer fine_layer(CtagSeeder *seeder, CtagLuma *luma, CtagBox box)
{
  gint width = box.right - box.left, height = box.bottom - box.top;
  ctag_luma_require(luma, box);
  g_array_set_size(seeder->pixels, pyramid_size(width, height));
  return (Layer){luma->plane.data + (gsize)box.top * luma->plane.stride + box.left,
                 luma->plane.stride,
                 (width - 1) / CTAG_TILE,
                 height / CTAG_TILE,
                 0,
                 vec2(box.left, box.top)};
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
  return (Layer){pixels,
                 stride,
                 width / CTAG_TILE,
                 height / CTAG_TILE,
                 N_FINE_LEVELS,
                 vec2(box.left + (COARSE_STEP - 1) / 2.0, box.top + COARSE_STEP / 2.0)};
}

void ctag_seeder_run(CtagSeeder *seeder, CtagLuma *luma, CtagBox box, CtagScales scales)
{
  g_array_set_size(seeder->unsorted, 0);
  g_array_set_size(seeder->cell_counts, 0);
  gboolean fine = scales == CTAG_SCALES_FINE;
  Layer layer = fine ? fine_layer(seeder, luma, box) : coarse_layer(seeder, luma, box);
  guint8 *free_pixels = (guint8 *)seeder->pixels->data;
  while (layer.across > 0 && layer.down > 0 && !(fine && layer.level == N_FINE_LEVELS)) {
    gsize rows = (gsize)layer.down * CTAG_TILE / 2;
    layer = scan_layer(seeder, luma->kernels, &layer, free_pixels);
    free_pixels += rows * layer.stride;
  }
  rank_seeds(seeder);
}
