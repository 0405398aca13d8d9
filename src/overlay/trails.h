/* The paths that the base points of tags and bodies took through the latest frames. */
#pragma once

#include <cylindertag/cylindertag.h>

typedef struct {
  CtagPoint pixel;
  guint64 frame; /* the path is broken where this skips */
} CtagTrailPoint;

typedef struct {
  guint id;
  GArray *points; /* of CtagTrailPoint, oldest first, never empty */
} CtagTrail;

typedef struct {
  GArray *trails; /* of CtagTrail; tags that share an ID have one each */
  guint64 frame;
} CtagTrails;

CtagTrails *ctag_trails_new(void);
void ctag_trails_free(CtagTrails *trails);

/* Adds a frame, and forgets all but the latest `length`. */
void ctag_trails_advance(CtagTrails *trails, const CtagResult *result, guint length);
