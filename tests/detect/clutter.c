#include "detect/clutter.h"

#include <cairo.h>

#include "math/vector.h"

const gchar *const clutter_names[N_CLUTTERS] = {"noise",   "checkerboard", "stripes",
                                                "foliage", "text",         "barcodes"};

void clutter_add_noise(GRand *random, gint amplitude, guint8 *pixels, gsize n)
{
  guint32 state = g_rand_int(random) | 1;
  for (gsize i = 0; i < n; i++) {
    state = state * 1664525 + 1013904223;
    gint level = pixels[i] + (gint)((state >> 16) * (2 * amplitude + 1) >> 16) - amplitude;
    pixels[i] = CLAMP(level, 0, G_MAXUINT8);
  }
}

/* A triangle wave from -1 to 1 across the picture. */
typedef struct {
  gfloat per_x, per_y, phase;
} Wave;

static Wave draw_wave(GRand *random, gdouble length)
{
  gdouble angle = g_rand_double_range(random, 0, 2 * G_PI);
  return (Wave){cos(angle) / length, sin(angle) / length, g_rand_double_range(random, 1000, 1001)};
}

static gfloat wave_at(Wave wave, gint x, gint y)
{
  gfloat turns = wave.phase + wave.per_x * (gfloat)x + wave.per_y * (gfloat)y;
  return 4 * fabsf(turns - (gfloat)(gint)turns - 0.5F) - 1;
}

void clutter_add_light(GRand *random, guint8 *pixels, gint width, gint height)
{
  /* One wave gives an edge, blinds or a lamp's flicker, and two give dapple. */
  gdouble length = 30 * pow(60, g_rand_double(random)),
          penumbra = 2 * pow(length / 4, square(g_rand_double(random)));
  Wave first = draw_wave(random, length),
       second = g_rand_boolean(random) ? first : draw_wave(random, 1.3 * length);
  gfloat shade = g_rand_int_range(random, 0, 4) ? g_rand_double_range(random, 0.4, 0.8) : 0,
         steepness = length / penumbra / 8, veil = 0, gain = 1;
  if (g_rand_boolean(random)) {
    gain = g_rand_double_range(random, 0.1, 0.8);
    veil = (1 - gain) * 190;
  } else if (shade == 0 || g_rand_boolean(random)) {
    gain = g_rand_double_range(random, 1.5, 3);
  }
  for (gint y = 0; y < height; y++, pixels += width) {
    for (gint x = 0; x < width; x++) {
      gfloat inside = 0.5F + steepness * (wave_at(first, x, y) + wave_at(second, x, y)),
             level = veil + gain * (1 - shade * CLAMP(inside, 0, 1)) * (gfloat)pixels[x];
      pixels[x] = (guint8)MIN(level, G_MAXUINT8);
    }
  }
}

static void draw_checkerboard(GRand *random, guint8 *pixels, gint width, gint height)
{
  gint size = g_rand_int_range(random, 2, 9);
  for (gint y = 0; y < height; y++)
    for (gint x = 0; x < width; x++)
      pixels[(gsize)y * width + x] = (x / size + y / size) % 2 ? 225 : 25;
}

static void set_grey(cairo_t *cairo, gdouble level)
{
  cairo_set_source_rgb(cairo, level, level, level);
}

static void draw_stripes(cairo_t *cairo, GRand *random, gdouble radius)
{
  gdouble pitch = g_rand_double_range(random, 3.5, 14);
  set_grey(cairo, 0.88);
  cairo_paint(cairo);
  set_grey(cairo, 0.08);
  for (gint i = 0; i * pitch < 2 * radius; i++)
    cairo_rectangle(cairo, i * pitch - radius, -radius, pitch / 1.5, 2 * radius);
  cairo_fill(cairo);
}

static void draw_leaf(cairo_t *cairo, GRand *random)
{
  gdouble length = g_rand_double_range(random, 6, 45);
  cairo_scale(cairo, length, length * g_rand_double_range(random, 0.06, 0.4));
  cairo_arc(cairo, 0, 0, 1, 0, 2 * G_PI);
  set_grey(cairo, pow(g_rand_double(random), 1.5));
  cairo_fill(cairo);
}

static void draw_text(cairo_t *cairo, GRand *random)
{
  static const gchar letters[] = "iiillIIjj11!!||::HNMmnuwaeos    ";
  gdouble size = g_rand_double_range(random, 12, 60);
  cairo_select_font_face(cairo, g_rand_boolean(random) ? "sans" : "serif", CAIRO_FONT_SLANT_NORMAL,
                         g_rand_boolean(random) ? CAIRO_FONT_WEIGHT_BOLD
                                                : CAIRO_FONT_WEIGHT_NORMAL);
  cairo_set_font_size(cairo, size);
  cairo_rectangle(cairo, -200, -200, 400, 400);
  cairo_clip(cairo);
  set_grey(cairo, 0.9);
  cairo_paint(cairo);
  set_grey(cairo, 0.05);
  for (gint line = 0; line * size < 400; line++) {
    gchar text[80] = {0};
    for (guint i = 0; i + 1 < sizeof text && i * size < 1000; i++)
      text[i] = letters[g_rand_int_range(random, 0, sizeof letters - 1)];
    cairo_move_to(cairo, -200, (line + 1) * size - 200);
    cairo_show_text(cairo, text);
  }
}

static void draw_barcode(cairo_t *cairo, GRand *random)
{
  gdouble unit = g_rand_double_range(random, 3, 16),
          height = unit * g_rand_double_range(random, 6, 20), x = -9 * unit;
  gboolean even = g_rand_boolean(random);
  set_grey(cairo, 0.9);
  cairo_rectangle(cairo, -12 * unit, -0.7 * height, 24 * unit, 1.4 * height);
  cairo_fill(cairo);
  set_grey(cairo, 0.06);
  while (x < 9 * unit) {
    gdouble bar = even ? unit : unit / 2 * g_rand_int_range(random, 1, 5);
    cairo_rectangle(cairo, x, -height / 2, bar, height);
    x += bar + (even ? unit / 2 : unit / 2 * g_rand_int_range(random, 1, 4));
  }
  cairo_fill(cairo);
  if (g_rand_int_range(random, 0, 4) == 0)
    return;
  set_grey(cairo, 0.9);
  cairo_rotate(cairo, g_rand_double_range(random, -0.25, 0.25));
  cairo_rectangle(cairo, -12 * unit, height * g_rand_double_range(random, -0.38, 0.18), 24 * unit,
                  height / 5);
  cairo_fill(cairo);
}

static void draw_shapes(cairo_t *cairo, Clutter clutter, gdouble share, GRand *random, gint width,
                        gint height)
{
  gdouble pixels_each = clutter == CLUTTER_FOLIAGE ? 200
                        : clutter == CLUTTER_TEXT  ? 60000 / share
                                                   : 30000 / share;
  gint count = clutter == CLUTTER_STRIPES ? 1 : (gint)ceil(width / pixels_each * height);
  for (gint i = 0; i < count; i++) {
    cairo_save(cairo);
    cairo_translate(cairo, g_rand_double_range(random, 0, width),
                    g_rand_double_range(random, 0, height));
    cairo_rotate(cairo, g_rand_double_range(random, 0, 2 * G_PI));
    if (clutter == CLUTTER_STRIPES)
      draw_stripes(cairo, random, hypot(width, height));
    else if (clutter == CLUTTER_FOLIAGE)
      draw_leaf(cairo, random);
    else if (clutter == CLUTTER_TEXT)
      draw_text(cairo, random);
    else
      draw_barcode(cairo, random);
    cairo_restore(cairo);
  }
}

void clutter_draw(Clutter clutter, gdouble share, GRand *random, guint8 *pixels, gint width,
                  gint height)
{
  gsize n = (gsize)width * height;
  if (clutter == CLUTTER_NOISE) {
    memset(pixels, 128, n);
    clutter_add_noise(random, 127, pixels, n);
    return;
  }
  if (clutter == CLUTTER_CHECKERBOARD) {
    draw_checkerboard(random, pixels, width, height);
    return;
  }
  g_autofree guint32 *colours = g_new(guint32, n);
  for (gsize i = 0; i < n; i++)
    colours[i] = pixels[i] * 0x010101U;
  cairo_surface_t *surface = cairo_image_surface_create_for_data(
      (guchar *)colours, CAIRO_FORMAT_RGB24, width, height, 4 * width);
  cairo_t *cairo = cairo_create(surface);
  draw_shapes(cairo, clutter, share, random, width, height);
  cairo_destroy(cairo);
  cairo_surface_destroy(surface);
  for (gsize i = 0; i < n; i++)
    pixels[i] = colours[i] >> 8;
}
