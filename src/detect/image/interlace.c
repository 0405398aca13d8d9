#include "detect/image/interlace.h"

/* Of a block, px. */
#define SIDE 8
/* Behind a lens, rows differ less from the next than from the one after. In a comb they differ so
 * many times more, and by so many grey levels on average. */
#define COMB_RATIO 2
#define COMB_LEVELS 14
/* Of nine blocks. */
#define COMBED_BLOCKS 2

static inline gint difference(const guint8 *row, const guint8 *other)
{
  gint sum = 0;
  /* Left as a loop, it becomes one vector instruction. */
#pragma GCC unroll 1
  for (gint x = 0; x < SIDE; x++)
    sum += abs(row[x] - other[x]);
  return sum;
}

static gboolean is_block_combed(CtagLuma *luma, Vec2 centre)
{
  if (!ctag_luma_contains(luma, centre, SIDE / 2.0 + 1))
    return FALSE;
  gint left = (gint)centre.x - SIDE / 2, top = (gint)centre.y - SIDE / 2, next = 0, after = 0;
  gssize stride = luma->plane.stride;
  const guint8 *row = ctag_luma_require(
      luma, (CtagBox){.left = left, .top = top, .right = left + SIDE, .bottom = top + SIDE});
  for (gint y = 0; y < SIDE - 2; y++, row += stride) {
    next += difference(row, row + stride);
    after += difference(row, row + 2 * stride);
  }
  return next > COMB_RATIO * after && next > COMB_LEVELS * SIDE * (SIDE - 2);
}

gboolean ctag_luma_is_combed(CtagLuma *luma, Vec2 centre, gdouble reach)
{
  guint n = 0;
  for (gint y = -1; y <= 1; y++)
    for (gint x = -1; x <= 1; x++)
      n += is_block_combed(luma, vec2_step(centre, vec2(x, y), reach));
  return n >= COMBED_BLOCKS;
}
