/* What the library needs of a model beyond its public functions. */
#pragma once

#include <cylindertag/model.h>

#include "geometry/wrap.h"
#include "math/rotation.h"

/* What paper does beyond the named flaws: wrinkles, a lifted seam, a bulge. Each column has these
 * terms, in column widths. */
typedef enum {
  CTAG_TERM_LIFT,  /* off the surface */
  CTAG_TERM_LEAN,  /* its bottom more than its top */
  CTAG_TERM_BULGE, /* its ends more than its middle */
  CTAG_TERM_TILT,  /* its right side more than its left */
  CTAG_TERM_ALONG, /* the strip */
  CTAG_TERM_DOWN,
  CTAG_N_TERMS,
} CtagTerm;

/* In a print's covariance, the logarithm of the size of everything follows the flaws. */
#define CTAG_PRINT_SIZE CTAG_N_FLAWS

/* How a tag's corners came about, and how well they are known: the mean and covariance of its
 * block. A file holds these numbers in this order, so their order never changes. */
typedef struct {
  /* The wrapping that gives the corners. A radius of 0 says that none does, and the flaws are 0. */
  gdouble radius, height, cone, mirrored;
  gdouble flaws[CTAG_N_FLAWS];
  gdouble shift[3], turn[3]; /* from the wrapping's frame to the model's */
  gdouble covariance[CTAG_PRINT_SIZE + 1][CTAG_PRINT_SIZE + 1];
  /* In the model's axes, and apart from the size: of a shift of the tag's centre and a turn, within
   * its body; and of the base point. */
  gdouble place_covariance[36], base_covariance[9];
  gdouble checksum; /* of the corners, so that these numbers lapse when a person changes those */
  gdouble terms[CTAG_MAX_COLUMNS][CTAG_N_TERMS]; /* of a wrapping; as many rows as columns */
} CtagMeasuredPrint;
G_STATIC_ASSERT(CTAG_N_FLAWS == 7 && CTAG_N_TERMS == 6);

/* In a file, they follow this number, which no ID is, and their tag's ID. */
#define CTAG_MEASUREMENT_MARK (-2)

static inline guint ctag_measured_print_count(guint columns)
{
  return offsetof(CtagMeasuredPrint, terms) / sizeof(gdouble) + CTAG_N_TERMS * columns;
}

/* NULL for a tag of corners alone. It lives until the tag is set again. */
const CtagMeasuredPrint *ctag_model_get_measured(const CtagModel *model, guint id);

/* For a tag that has just been given the corners that go with it. */
void ctag_model_set_measured(CtagModel *model, guint id, const CtagMeasuredPrint *measured);

/* The same from a file, unless the checksum has lapsed. FALSE for impossible numbers. */
gboolean ctag_model_restore_measured(CtagModel *model, guint id, const CtagMeasuredPrint *measured);

/* The wrapping whose corners a tag has, if they were computed from a size and not measured. */
const CtagWrapping *ctag_model_get_faultless(const CtagModel *model, guint id);

/* Where to keep what was worked out from a tag's corners. It starts as NULL, is set once and
 * atomically, and goes to g_free() when the tag is set again. */
gpointer *ctag_model_derived_slot(const CtagModel *model, guint id);

/* Copies one tag, with all that is known of it. */
void ctag_model_copy_tag(CtagModel *model, const CtagModel *from, guint id);

/* Records where the number of columns was read, for the message of ctag_model_check_columns(). */
void ctag_model_set_source(CtagModel *model, const gchar *path, guint line);

/* Fails, naming the model's file and line, when a dictionary's tags have other than its columns. */
gboolean ctag_model_check_columns(const CtagModel *model, guint dictionary_columns, GError **error);
