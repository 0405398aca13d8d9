/* One share of a search: from its pixels to its groups of traces. */
#pragma once

#include "detect/find/group.h"
#include "detect/image/relight.h"

typedef enum {
  CTAG_AREA_COARSE, /* a box at the coarse scales */
  CTAG_AREA_FINE,   /* a slab of it at the fine ones */
  CTAG_AREA_RELIT,  /* the surroundings of a suspect, with the shadows taken out */
} CtagAreaKind;

typedef struct {
  CtagAreaKind kind;
  CtagBox box;
  CtagSuspect suspect; /* when relit */
  CtagRelit relit;
  CtagLuma *luma; /* what its traces were measured in: the frame's, or that of `relit` */
  GArray *seeds;  /* CtagSeed */
  CtagEffort effort;
  CtagGroups groups;
  guint n_listed; /* groups that were handed on */
} CtagArea;

CtagArea *ctag_area_new(void);
void ctag_area_free(gpointer data);

void ctag_area_begin(CtagArea *area, CtagAreaKind kind, CtagBox box, CtagLuma *frame);
void ctag_area_seed(CtagArea *area, CtagSeeder *seeder);

/* Keeps the search off `taken`, a list of CtagTaken. */
void ctag_area_avoid(CtagArea *area, const GArray *taken);

/* Tries seeds for one more round. */
void ctag_area_grow(CtagArea *area, const CtagSettings *settings);
