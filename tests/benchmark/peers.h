/* Other marker systems, to run beside ours on pictures of their own markers. Each is optional. */
#pragma once

#include <time.h>

#include "scene/scene.h"

#define PEER_MAX_MARKERS 5
#define PEER_MAX_CELLS 64

/* The processor time of this thread, which leaves out the turns of other programs. */
static inline gdouble thread_milliseconds(void)
{
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return (gdouble)now.tv_sec * 1e3 + (gdouble)now.tv_nsec / 1e6;
}

typedef struct {
  gdouble milliseconds; /* a frame, from the best of several runs */
  gdouble found;        /* the share of its markers that it named */
} PeerRun;

typedef struct {
  const gchar *name;
  guint cells_across;
  /* Fills in marker `id`, with its black border. FALSE when the peer is not installed. */
  gboolean (*get_cells)(guint id, guint8 cells[PEER_MAX_CELLS]);
  /* Each tightly packed frame shows the markers 0 to n_markers - 1. It uses one thread. */
  PeerRun (*run)(const guint8 *frames, guint width, guint height, guint n_frames, guint n_markers,
                 guint rounds);
} Peer;

extern const Peer apriltag_peer, aruco3_peer;

/* A marker with the area that the tag's bars show from the side, as far away as their near side and
 * tilted like them, under the same light. */
CtagSceneTag peer_marker_like(const Peer *peer, const guint8 *cells, const CtagSceneTag *tag);
