/* The ways in which programs lay out a camera in a document. */
#pragma once

#include "read/lookup.h"

typedef enum {
  CTAG_FORM_MATRIX,  /* nine numbers */
  CTAG_FORM_LIST,    /* fx, fy, cx and cy, then perhaps the distortion */
  CTAG_FORM_PAIRS,   /* a focal length and a principal point */
  CTAG_FORM_SCALARS, /* each under its own name */
} CtagForm;

/* Names are for ctag_name_is_among(). What a layout leaves out is as in OpenCV. */
typedef struct {
  CtagForm form;
  const gchar *key;    /* of the matrix, the list or the focal length */
  const gchar *marks;  /* the camera's map has, or lies under, one of these keys */
  const gchar *beside; /* the map named Camera beside it has this key */
  const gchar *spelt;  /* it has this key, in exactly this spelling */
  gsize spelt_count;   /* and this many numbers under it; 0 for any */

  gdouble origin;          /* the coordinates of the top-left pixel's centre */
  const gchar *off_centre; /* unless this key is true, the principal point is the frame's middle */
  gboolean column_major;   /* the matrix may be transposed */
  gboolean rows_first;     /* a size is the height, then the width */

  const gchar *distortion;    /* further keys of the coefficients */
  gboolean needs_distortion;  /* they are under those keys alone, and must be there */
  gboolean fisheye;           /* unless it names another model */
  const gchar *model;         /* the only keys that name the model */
  const gchar *const *models; /* the names of models that are given by number */
  const gchar *fisheye_terms; /* the keys of a fisheye's four coefficients */

  const gchar *harmless; /* keys that look like lens parameters and do not bear on a pose */
  const gchar *warning;
} CtagLayout;

/* The first layout that any map of the document has, or NULL. Adds those maps to `maps`. */
const CtagLayout *ctag_layout_find(const CtagNode *root, GPtrArray *maps);
