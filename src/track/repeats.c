#include "track/repeats.h"

/* A repeat changes by less than this share of what the last new picture did. A hand cannot stop
 * that fast; and if something does, the same picture means the same pose. */
#define REPEAT_SHARE 0.3
/* Of tags that have only just been found, it changes by less than this share of their level. */
#define FIRST_REPEAT_SHARE 0.005
/* Slower tags hardly change a picture, and the time of their frames hardly matters, px. */
#define LEAST_MOVEMENT 0.3
/* Then the tags have stopped, and the frame is searched again. */
#define MOST_REPEATS 5
/* The plastic number's inverse and its square, which spread samples evenly over a box. */
#define SPREAD_X 0.7548776662
#define SPREAD_Y 0.5698402910

/* Any one channel will do. The luma would not: it scales each 16-bit frame by its own brightest. */
static guint16 level_at(const CtagImage *image, guint x, guint y)
{
  gsize size = ctag_pixel_size(image->format);
  const guint8 *pixel = image->data + (gssize)y * image->stride +
                        x * (image->pixel_stride ? image->pixel_stride : size);
  if (size != 2)
    return pixel[size / 2];
  return image->format == CTAG_PIXEL_GRAY16_LE ? pixel[0] | pixel[1] << 8
                                               : pixel[0] << 8 | pixel[1];
}

gboolean ctag_repeats_recognise(CtagRepeats *repeats, const CtagImage *image)
{
  gdouble change = 0;
  for (guint i = 0; i < repeats->n; i++)
    change += ABS(level_at(image, repeats->samples[i].x, repeats->samples[i].y) -
                  repeats->samples[i].level);
  if (change < repeats->limit && repeats->n_repeats++ < MOST_REPEATS)
    return TRUE;
  repeats->change = change;
  return FALSE;
}

void ctag_repeats_remember(CtagRepeats *repeats, const CtagImage *image, const CtagTracker *tracker)
{
  const GPtrArray *tracks = tracker->tracks;
  gboolean is_any_moving = FALSE, is_any_new = FALSE, is_any_lost = FALSE;
  for (guint i = 0; i < tracks->len; i++) {
    const CtagTrack *track = tracks->pdata[i];
    is_any_lost |= track->misses > 0;
    is_any_new |= track->interval == 0;
    is_any_moving |=
        vec2_length(track->drift) * track->interval +
            vec3_length(track->lock.velocity.spin) * track->interval * track->bar_width >
        LEAST_MOVEMENT;
  }
  gdouble levels = 0;
  repeats->n_repeats = 0;
  repeats->n = tracks->len ? CTAG_REPEAT_SAMPLES : 0;
  for (guint i = 0; i < repeats->n; i++) {
    const CtagTrack *track = tracks->pdata[i * tracks->len / CTAG_REPEAT_SAMPLES];
    Vec2 size = vec2_sub(track->high, track->low);
    gdouble x = track->low.x + size.x * (i * SPREAD_X - (guint)(i * SPREAD_X)),
            y = track->low.y + size.y * (i * SPREAD_Y - (guint)(i * SPREAD_Y));
    repeats->samples[i].x = (guint16)CLAMP(x, 0, image->width - 1);
    repeats->samples[i].y = (guint16)CLAMP(y, 0, image->height - 1);
    levels += repeats->samples[i].level =
        level_at(image, repeats->samples[i].x, repeats->samples[i].y);
  }
  repeats->limit = is_any_lost     ? 0
                   : is_any_new    ? FIRST_REPEAT_SHARE * levels
                   : is_any_moving ? REPEAT_SHARE * repeats->change
                                   : 0;
}
