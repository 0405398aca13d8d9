/* Keeps the findings of a long video in a nameless temporary file, so that memory stays flat. */
#pragma once

#include <stdio.h>

#include "detect/fit/finding.h"

/* What one frame has shown. */
typedef struct {
  guint64 shot; /* rises at each break in the video */
  gint64 timestamp, time;
  gdouble capture_time;
  gboolean is_repeat;
  guint width, height;
  CtagCamera *camera; /* as given, or NULL; borrowed */
  CtagHints hints;
  CtagExposure exposure;
  GArray *findings; /* CtagFinding, by rising ID; each owns its columns and its sighting */
} CtagFrameRecord;

/* A copy of `like` with no findings. */
CtagFrameRecord *ctag_frame_record_new(const CtagFrameRecord *like);
void ctag_frame_record_free(CtagFrameRecord *frame);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagFrameRecord, ctag_frame_record_free)

/* Adds a copy. */
void ctag_frame_record_add(CtagFrameRecord *frame, const CtagFinding *finding);

/* Of the findings with an ID, the one nearest to a point; NULL for none. */
CtagFinding *ctag_frame_record_find(const CtagFrameRecord *frame, guint id, CtagPoint near);

/* All zeros when empty. */
typedef struct {
  FILE *file;
  GArray *offsets; /* gint64: of each frame */
} CtagSpool;

void ctag_spool_clear(CtagSpool *spool);

static inline guint ctag_spool_count(const CtagSpool *spool)
{
  return spool->offsets ? spool->offsets->len : 0;
}

/* All writing comes before any reading. */
gboolean ctag_spool_write(CtagSpool *spool, const CtagFrameRecord *frame, GError **error);
CtagFrameRecord *ctag_spool_read(CtagSpool *spool, guint index, GError **error);
