/* A fusion's fields. feed.c follows each camera, consensus.c weighs them against each other, and
 * fusion.c runs a frame. */
#pragma once

#include "track/feed.h"

struct _CtagFusion {
  CtagRig *rig; /* NULL while one is to be measured */
  gboolean is_live;
  gboolean is_rewound; /* so that a new detector has the same prints */
  CtagFeed feeds[CTAG_MAX_CAMERAS];
  CtagResult *first;      /* the first camera's latest */
  CtagCamera *camera;     /* the rig's first, at the frames' size */
  CtagMemory memory;      /* of the prints alone */
  CtagSettings *settings; /* which those were made from */
  GHashTable *tracks;     /* by ID */
  GQueue warnings;
  gdouble time; /* of the last frame that was fused; NaN before the first */
};

/* As at the start of a stream. What has been found of the clocks stays, as a first guess. */
void ctag_consensus_reset(CtagFusion *fusion);

/* After that: trusts the clocks as they were first found. */
void ctag_consensus_rewind(CtagFusion *fusion);

/* Fuses the fixes of one tag that agree, and learns the clocks from them. Returns a bit for each
 * camera that counted. */
guint ctag_consensus_fuse(CtagFusion *fusion, const CtagFix *fixes, guint n, CtagEstimate *fused);

/* Ends a frame: decides whom to trust, and looks for the clocks of the rest. Fails when the cameras
 * are in another order than the rig's. */
gboolean ctag_consensus_review(CtagFusion *fusion, gdouble seconds, GError **error);

G_GNUC_PRINTF(2, 3) void ctag_fusion_warn(CtagFusion *fusion, const gchar *format, ...);
