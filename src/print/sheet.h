/* Tags packed onto pages at true size, and those pages as PDF, SVG or PNG. Units are millimetres.
 */
#pragma once

#include <cairo.h>
#include <cylindertag/dictionary.h>

#include "print/cutout.h"
#include "tag/mat.h"
#include "write/output.h"

#define CTAG_MM_PER_INCH 25.4
/* The narrowest page that holds the ruler. */
#define CTAG_LEAST_PAGE_SIDE 120

typedef struct {
  const CtagDictionary *dictionary;
  const gchar *dictionary_name; /* UTF-8 */
  const guint *ids;
  guint n_ids;
  CtagCutout cutout;
  Vec2 page;
  const CtagMat
      *mat; /* or NULL; it takes the place of the IDs, and of all but `inverted` of the cutout */

  /* Set by ctag_sheet_lay_out(). */
  gboolean sideways;
  gboolean ruler_at_side; /* and not at the foot */
  guint across, down, n_pages;
} CtagSheet;

/* Fails when a tag or the mat does not fit the page. */
gboolean ctag_sheet_lay_out(CtagSheet *sheet, GError **error);

/* Printers differ in their two directions, so only such a ruler tells the height of the bars. */
gboolean ctag_sheet_has_ruler_along_bars(const CtagSheet *sheet);

void ctag_sheet_draw(const CtagSheet *sheet, guint page, cairo_t *cr);

/* A PDF holds every page; the others hold one. */
gboolean ctag_sheet_write_pdf(const CtagSheet *sheet, CtagOutput *output, GError **error);
gboolean ctag_sheet_write_svg(const CtagSheet *sheet, guint page, CtagOutput *output,
                              GError **error);
gboolean ctag_sheet_write_png(const CtagSheet *sheet, guint page, guint dpi, CtagOutput *output,
                              GError **error);
