#include "detect/decode/seam.h"

#include "tag/pattern.h"

/* A seam is wider than the other spaces by this share of a column. Less would take the fanned
 * spaces of a cone for one. */
#define LEAST_WIDTHS 0.45

/* In widths of the columns beside it. */
static gdouble space_before(const CtagTracedColumn *trace)
{
  const CtagBar *a = &trace[-1].bar, *b = &trace->bar;
  gdouble pitch = fabs(vec2_cross(vec2_sub(b->centre, a->centre), a->down));
  /* The surface between two columns may face the camera more than either. */
  return (pitch - (a->width + b->width) / 2) / MAX(a->width, b->width);
}

CtagSeam ctag_find_seam(const CtagTracedColumn *traces, guint n)
{
  CtagSeam seam = {0};
  gdouble usual = CTAG_COLUMN_PITCH - 1;
  for (guint i = 1; i < n; i++) {
    if (ctag_trace_is_hidden(&traces[i]))
      return (CtagSeam){0};
    gdouble space = space_before(&traces[i]);
    if (traces[i].past_seam)
      return (CtagSeam){.position = i, .widths = space - (CTAG_COLUMN_PITCH - 1)};
    usual = MAX(usual, MIN(space, seam.widths));
    if (space > seam.widths)
      seam = (CtagSeam){.position = i, .widths = space};
  }
  seam.widths -= usual;
  return n > 2 && seam.widths > LEAST_WIDTHS ? seam : (CtagSeam){0};
}

gboolean ctag_seam_suits(const CtagSeam *seam, const CtagRunPlace *place, guint columns)
{
  return seam->position > 0 &&
         ctag_place_column(place, seam->position, columns) == (place->turned ? columns - 1 : 0);
}
