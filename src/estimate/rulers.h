/* What gives poses their scale. Pictures show only how large a print is against its object, so a
 * fit keeps the object's given radius, and the rulers say by how much all of it is larger. */
#pragma once

#include "pose/surface.h"

/* Office paper and glue lift the ink about this far above the diameter that a user measures, mm. */
#define CTAG_USUAL_LIFT 0.12

/* One story of how the print came to be as large as it is. Both rulers measure logarithms. */
typedef struct {
  gdouble chance;
  gdouble size, size_sigma;     /* of the ink's radius over the given one */
  gdouble height, height_sigma; /* of the bars' real height over the given one */
} CtagRulers;

/* The ink lies on paper above the diameter or right on it, and the printer kept the size or not. */
enum { CTAG_ON_DIAMETER = 1, CTAG_RESIZED = 2, CTAG_N_STORIES = 4 };

/* For a surface that has rulers. */
CtagRulers ctag_rulers_new(const CtagSurface *surface, guint story);

/* The logarithm of the factor by which everything is larger than a fit has it. */
typedef struct {
  guint story; /* the one that gives the value */
  gdouble value;
  gdouble by_flaw[CTAG_N_FLAWS];
  /* Given the flaws: the doubt of this object alone, and that which all of one printer's tags, or
   * of one model's, have in common. */
  gdouble own_sigma, shared_sigma;
} CtagSize;

/* What the pictures say of a print. */
typedef struct {
  const gdouble *flaws;
  gdouble height_variance; /* of the bars' height against the radius, as a share */
  gboolean is_as_given;    /* no other prior is likelier than the given print's own */
  gdouble unbent_chance;   /* that a resized print lies right on the object */
  gdouble unevenness;      /* of the paper, in radii */
} CtagPrintEvidence;

/* The story that `size` holds beforehand stays unless another is likelier by a margin. */
void ctag_size_update(CtagSize *size, const CtagSurface *surface, const CtagPrintEvidence *seen);
