/* Holds the vector kernels against the plain ones on random input. It uses no GLib, so that the
 * same file tests NEON under emulation. Prints TAP. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "detect/image/kernels.h"

#define ROUNDS 400
#define ARENA_SIZE (1 << 16)
#define MAX_ROW 200

static const CtagKernels *const plain = &ctag_kernels_plain;
static const CtagKernels *fast;
static uint64_t state = 1;
/* Input ends where readable memory does, so that reading too far is a crash. */
static uint8_t *arena_end;

static int random_below(int limit)
{
  state = state * 6364136223846793005U + 1442695040888963407U;
  return (int)((state >> 33) % (unsigned)limit);
}

static float random_between(float low, float high)
{
  return low + (high - low) * (float)random_below(1 << 20) / (1 << 20);
}

/* Noise of a random strength, so that some tiles pass each test and some fail it. */
static uint8_t *random_bytes(int n)
{
  uint8_t *bytes = arena_end - n;
  int range = 2 << random_below(8), low = random_below(257 - range), run = 1 + random_below(12);
  for (int i = 0; i < n; i++)
    bytes[i] = i % run ? bytes[i - 1] : low + random_below(range);
  return bytes;
}

static int scans_agree(void)
{
  int n_tiles = 1 + random_below(MAX_ROW / 8), stride = 8 * n_tiles + 1 + random_below(9);
  const uint8_t *rows = random_bytes(7 * stride + 8 * n_tiles + 1);
  uint8_t halves[2][4 * MAX_ROW] = {{0}};
  int min_range = 1 + random_below(40);
  CtagTile tiles[2][MAX_ROW / 8];
  int n = plain->scan_tiles(rows, stride, n_tiles, min_range, halves[0], MAX_ROW, tiles[0]);
  return fast->scan_tiles(rows, stride, n_tiles, min_range, halves[1], MAX_ROW, tiles[1]) == n &&
         memcmp(halves[0], halves[1], sizeof halves[0]) == 0 &&
         memcmp(tiles[0], tiles[1], n * sizeof(CtagTile)) == 0;
}

static int rows_agree(void)
{
  static const uint8_t weights[3] = {38, 75, 15};
  int n = 1 + random_below(MAX_ROW), step = 1 + random_below(5), big_endian = random_below(2),
      shift = random_below(9);
  const uint8_t *end = random_bytes(8 * MAX_ROW) + 8 * MAX_ROW, *last_pixel = end - (n - 1) * step;
  uint8_t out[2][4][MAX_ROW + 1] = {{{0}}};
  unsigned brightest[2] = {0};
  for (int i = 0; i < 2; i++) {
    const CtagKernels *kernels = i ? fast : plain;
    kernels->shrink_row(end - 8 * n, n, out[i][0]);
    kernels->luma_from_bytes(last_pixel - 1, step, n, out[i][1]);
    if (step >= 2) {
      kernels->luma_from_words(last_pixel - 2, step, big_endian, shift, n, out[i][2]);
      brightest[i] = kernels->brightest_word(last_pixel - 2, step, big_endian, n);
    }
    if (step >= 3)
      kernels->luma_from_colour(last_pixel - 3, step, weights, n, out[i][3]);
  }
  return memcmp(out[0], out[1], sizeof out[0]) == 0 && brightest[0] == brightest[1];
}

static int samples_agree(void)
{
  CtagPlane plane = {.width = 4 + random_below(90), .height = 4 + random_below(90)};
  plane.stride = plane.width + random_below(5);
  plane.data = random_bytes((plane.height - 1) * plane.stride + plane.width);
  CtagStrip strip = {random_between(-10, 100),
                     random_between(-10, 100),
                     random_between(-3, 3),
                     random_between(-3, 3),
                     random_between(-2, 2),
                     random_between(-2, 2),
                     CTAG_LANES * (1 + random_below(6)),
                     1 + random_below(CTAG_MAX_ROWS)};
  float out[2][6 * CTAG_LANES];
  plain->sample(&plane, &strip, out[0]);
  fast->sample(&plane, &strip, out[1]);
  /* Fixed-point positions are good to a few thousandths of a pixel. */
  for (int i = 0; i < strip.n_samples; i++)
    if (!(fabsf(out[0][i] - out[1][i]) < 0.8F))
      return 0;
  return 1;
}

static int lanes_agree(void)
{
  CtagPlane plane = {.width = 4 + random_below(90), .height = 4 + random_below(90)};
  plane.stride = plane.width + random_below(5);
  plane.data = random_bytes((plane.height - 1) * plane.stride + plane.width);
  CtagStrips strips = {.n_samples = CTAG_PROFILE_SAMPLES >> random_below(2)};
  for (int l = 0; l < CTAG_LANES; l++) {
    strips.x[l] = random_between(-10, 100);
    strips.y[l] = random_between(-10, 100);
    strips.step_x[l] = random_between(-3, 3);
    strips.step_y[l] = random_between(-3, 3);
    strips.span_x[l] = random_between(-40, 40);
    strips.span_y[l] = random_between(-40, 40);
    strips.rows[l] = 1 + random_below(CTAG_MAX_ROWS);
  }
  float out[2][CTAG_PROFILE_SAMPLES][CTAG_LANES];
  plain->sample_lanes(&plane, &strips, out[0]);
  fast->sample_lanes(&plane, &strips, out[1]);
  for (int i = 0; i < strips.n_samples; i++)
    for (int l = 0; l < CTAG_LANES; l++)
      if (!(fabsf(out[0][i][l] - out[1][i][l]) < 0.8F))
        return 0;
  return 1;
}

static int edges_agree(void)
{
  CtagEdgeBatch batches[2] = {{.n_samples = CTAG_PROFILE_SAMPLES >> random_below(2)}},
                *batch = &batches[0];
  float offsets[CTAG_LANES];
  for (int l = 0; l < CTAG_LANES; l++) {
    float blur = random_between(0.8F, 1.2F), contrast = random_between(60, 200);
    offsets[l] = random_between(-1, 1);
    batch->reach[l] = 2;
    batch->blur[l] = 1;
    batch->ink[l] = random_between(6, 20);
    batch->space[l] = random_between(4, 20);
    batch->next_ink[l] = 50;
    batch->neighbour[l] = random_between(0, 1);
    for (int i = 0; i < batch->n_samples; i++) {
      float d = (float)i - (float)(batch->n_samples - 1) / 2 - offsets[l],
            per = 1 / (blur * sqrtf(2));
      float paper = erfcf(-d * per) + erfcf((d + batch->ink[l]) * per) -
                    batch->neighbour[l] * erfcf((batch->space[l] - d) * per);
      batch->profile[i][l] = 20 + contrast * paper / 2 + random_between(-1, 1);
    }
  }
  batches[1] = batches[0];
  plain->fit_edges(&batches[0]);
  fast->fit_edges(&batches[1]);
  for (int l = 0; l < CTAG_LANES; l++) {
    const CtagEdgeBatch *other = &batches[1];
    float difference =
        fabsf(batch->offset[l] - other->offset[l]) + fabsf(batch->blur[l] - other->blur[l]) +
        fabsf(batch->dilution[l] - other->dilution[l]) +
        fabsf(batch->shading[l] - other->shading[l]) +
        (fabsf(batch->dark[l] - other->dark[l]) + fabsf(batch->contrast[l] - other->contrast[l]) +
         fabsf(batch->misfit[l] - other->misfit[l])) /
            100;
    if (!(difference < 0.01F && fabsf(batch->offset[l] - offsets[l]) < 0.1F))
      return 0;
  }
  return 1;
}

int main(void)
{
  static const struct {
    const char *name;
    int (*agree)(void);
  } checks[] = {{"scan", scans_agree},
                {"rows", rows_agree},
                {"sample", samples_agree},
                {"sample-lanes", lanes_agree},
                {"edges", edges_agree}};
  const int n_checks = sizeof checks / sizeof checks[0];
  fast = ctag_kernels_best();
  if (fast == plain) {
    printf("1..0 # SKIP this processor has no vector kernels\n");
    return 0;
  }
  size_t page = (size_t)sysconf(_SC_PAGESIZE);
  uint8_t *arena =
      mmap(NULL, ARENA_SIZE + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (arena == MAP_FAILED || mprotect(arena + ARENA_SIZE, page, PROT_NONE) != 0)
    return EXIT_FAILURE;
  arena_end = arena + ARENA_SIZE;

  int failures = 0;
  printf("1..%d\n", n_checks);
  for (int i = 0; i < n_checks; i++) {
    int round = 0;
    while (round < ROUNDS && checks[i].agree())
      round++;
    printf("%s %d - %s %s\n", round == ROUNDS ? "ok" : "not ok", i + 1, fast->name, checks[i].name);
    failures += round < ROUNDS;
  }
  return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}
