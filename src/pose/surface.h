/* One tag's print on its object. A place on a column is (s, v): s runs from 0 at its left edge to 1
 * at its right, and v from 0 at its top to 1 at its bottom. */
#pragma once

#include "geometry/twist.h"
#include "geometry/wrap.h"
#include "math/rotation.h"
#include "math/wide.h"
#include "pose/model.h"
#include "pose/settings.h"

typedef struct {
  gboolean known;
  gdouble height[2][4]; /* the v of the corners down the left and right edge */
  gdouble bend;         /* the angle through which the surface turns across the ink, radians */
  /* Of a model only: */
  Vec3 side[2][4];            /* the corners */
  Vec3 normal, down;          /* unit vectors at the middle; the normal points outward */
  gdouble aspect, per_aspect; /* its height over its width, and the inverse */
  Vec3 kink[2][3];            /* how a side's slope by v changes at its first three corners */
  gdouble bow[2];             /* how far each side arches outward, mm, divided by v (1 - v) */
  gdouble fan;                /* the angle at which its sides part toward the bottom, radians */
} CtagSurfaceColumn;

/* What the user gave: a cylinder's size, or a model's corners. */
typedef struct {
  guint n_columns;
  gdouble ink_share; /* one column's width over the strip's length */
  Vec3 base, axis;
  Vec3 centre;           /* of the known columns */
  gboolean from_model;   /* it is known by its corners alone */
  gboolean is_page;      /* it is the whole mat */
  gboolean closed;       /* the last column lies beside the first */
  CtagTwist twist;       /* of a model whose print is askew; its columns are kept untwisted */
  CtagWrapping wrapping; /* with the flaws as given; of corners alone, only `mirrored` */
  gboolean is_placed;    /* the wrapping's frame is not the tag's, */
  Rigid place;           /* and this leads from it to that */

  /* What gives it its scale: a diameter and a printer, or a measurement that the model holds. */
  gboolean has_rulers;
  gdouble ruler;              /* the printer's scale; 0 when it was not measured */
  gdouble gauge, gauge_sigma; /* of the settings' gauges; 0 for none */
  const CtagMeasuredPrint *measured;
  CtagSurfaceColumn columns[CTAG_MAX_COLUMNS];
} CtagSurface;

/* How the real print lies on its surface. */
typedef struct {
  gdouble flaws[CTAG_N_FLAWS];
} CtagPrint;

/* A strip that seems to go less far round is a page that curls a little. */
#define CTAG_FLAT_SHARE_OF_A_TURN 0.2

static inline gboolean ctag_print_is_flat(const CtagPrint *print)
{
  return 1 + print->flaws[CTAG_FLAW_SCALE] < CTAG_FLAT_SHARE_OF_A_TURN;
}

/* What is now believed of the camera and the prints. A search only reads it. */
typedef struct {
  CtagCamera camera; /* with the frame's size and the mirror folded in */
  const CtagPrint *(*find_print)(gconstpointer data, guint id); /* NULL for one as it was given */
  gconstpointer data;
} CtagBelief;

typedef struct {
  Vec3 point, by_s, by_v;
} CtagSurfacePoint;

void ctag_surface_init_cylinder(CtagSurface *surface, const CtagWrapping *wrapping,
                                const guint8 *codes);

/* FALSE when the model lacks the ID. */
gboolean ctag_surface_init_model(CtagSurface *surface, const CtagModel *model, guint id,
                                 const guint8 *codes, gboolean mirrored);

/* The surface that the settings give a tag. FALSE when they give it no size. */
gboolean ctag_surface_init_given(CtagSurface *surface, const CtagSettings *settings, guint id);

/* That, unless a `stand_in` is asked for or there is none. A stand-in is a cylinder of which only
 * the proportions mean anything. Returns whether the surface is one. */
gboolean ctag_surface_init_any(CtagSurface *surface, const CtagSettings *settings, guint id,
                               gboolean stand_in);

gboolean ctag_settings_give_size(const CtagSettings *settings, guint id);

/* `by_flaw`, if given, gets the point's movement for a unit of each flaw. */
CtagSurfacePoint ctag_surface_at(const CtagSurface *surface, const CtagPrint *print, guint column,
                                 gdouble s, gdouble v, Vec3 by_flaw[CTAG_N_FLAWS]);

/* In: `n` places, column by column. Out: what ctag_surface_at() gives for each. */
typedef struct {
  gsize n;
  guint column[CTAG_BATCH];
  gdouble s[CTAG_BATCH], v[CTAG_BATCH];
  CtagVec3s point, by_s, by_v;
} CtagPlaces;

static inline void ctag_places_add(CtagPlaces *places, guint column, gdouble s, gdouble v)
{
  places->column[places->n] = column;
  places->s[places->n] = s;
  places->v[places->n++] = v;
}

static inline CtagSurfacePoint ctag_places_get(const CtagPlaces *places, gsize i)
{
  return (CtagSurfacePoint){ctag_batch_get(&places->point, i), ctag_batch_get(&places->by_s, i),
                            ctag_batch_get(&places->by_v, i)};
}

static inline void ctag_places_set(CtagPlaces *places, gsize i, CtagSurfacePoint at)
{
  ctag_batch_set(&places->point, i, at.point);
  ctag_batch_set(&places->by_s, i, at.by_s);
  ctag_batch_set(&places->by_v, i, at.by_v);
}

/* Of a model's corners, `by_flaw` need get only the slides. */
void ctag_surface_locate(const CtagSurface *surface, const CtagPrint *print, CtagPlaces *places,
                         CtagVec3s by_flaw[CTAG_N_FLAWS]);

static inline CtagPrint ctag_surface_given_print(const CtagSurface *surface)
{
  CtagPrint print;
  memcpy(print.flaws, surface->wrapping.flaws, sizeof print.flaws);
  return print;
}

/* Of a print with these flaws, mm. */
gdouble ctag_surface_bar_height(const CtagSurface *surface, const gdouble flaws[CTAG_N_FLAWS]);

/* Flaws move a print's columns about its object. This is the motion of the object that puts the
 * middle of one column of the print `to` back where that of the print `from` lies. */
Rigid ctag_surface_realign(const CtagSurface *surface, guint column, const CtagPrint *from,
                           const CtagPrint *to);

/* Whether the columns wind round the object, so that one may be in view only in part. */
static inline gboolean ctag_surface_is_wound(const CtagSurface *surface)
{
  return surface->twist.rate != 0;
}

/* The unit vector out of the object. */
static inline Vec3 ctag_surface_normal(const CtagSurface *surface, const CtagSurfacePoint *at)
{
  return vec3_unit(surface->wrapping.mirrored ? vec3_cross(at->by_s, at->by_v)
                                              : vec3_cross(at->by_v, at->by_s));
}

/* The v of one of a column's four ends (top, gap's top, gap's bottom, bottom) at s. */
static inline gdouble ctag_surface_end_height(const CtagSurfaceColumn *column, guint end, gdouble s)
{
  return column->height[0][end] + s * (column->height[1][end] - column->height[0][end]);
}
