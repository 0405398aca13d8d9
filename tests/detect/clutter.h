/* Pictures that hold no tag, and are hard on a detector. */
#pragma once

#include <glib.h>

typedef enum {
  CLUTTER_NOISE,
  CLUTTER_CHECKERBOARD,
  CLUTTER_STRIPES,
  CLUTTER_FOLIAGE,
  CLUTTER_TEXT,
  CLUTTER_BARCODES, /* many with a white band across, as a tag has */
  N_CLUTTERS,
} Clutter;

extern const gchar *const clutter_names[N_CLUTTERS];

/* Draws over tightly packed grey pixels. Text and barcodes cover only `share` of them. */
void clutter_draw(Clutter clutter, gdouble share, GRand *random, guint8 *pixels, gint width,
                  gint height);

/* Casts a shadow's edge, blinds or dapple on the picture, or none; then fogs or overexposes it. */
void clutter_add_light(GRand *random, guint8 *pixels, gint width, gint height);

/* Adds noise of up to `amplitude` grey levels either way. */
void clutter_add_noise(GRand *random, gint amplitude, guint8 *pixels, gsize n);
