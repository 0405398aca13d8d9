#include "benchmark/peers.h"

#include <gio/gio.h>

CtagSceneTag peer_marker_like(const Peer *peer, const guint8 *cells, const CtagSceneTag *tag)
{
  CtagSceneTag marker =
      ctag_scene_marker(cells, peer->cells_across, sqrt(tag->diameter * tag->height));
  Vec3 eye = ctag_rigid_invert(&tag->pose).translation;
  Vec3 front = vec3_unit(vec3(eye.x, eye.y, 0));
  Rigid seat = {ctag_rotation_from_vector(vec3(0, 0, atan2(front.y, front.x))),
                vec3_scale(front, tag->diameter / 2)};
  marker.pose = ctag_rigid_compose(&tag->pose, &seat);
  marker.smear = tag->smear;
  marker.shadow_level = tag->shadow_level;
  marker.shadow_angle = tag->shadow_angle;
  return marker;
}

#ifdef HAVE_APRILTAG

#include <apriltag/apriltag.h>
#include <apriltag/tag36h11.h>

static gboolean get_apriltag_cells(guint id, guint8 cells[PEER_MAX_CELLS])
{
  apriltag_family_t *family = tag36h11_create();
  memset(cells, 1, PEER_MAX_CELLS);
  for (guint bit = 0; bit < family->nbits; bit++)
    cells[family->bit_y[bit] * apriltag_peer.cells_across + family->bit_x[bit]] =
        !(family->codes[id] >> (family->nbits - 1 - bit) & 1);
  tag36h11_destroy(family);
  return TRUE;
}

static guint count_apriltags(apriltag_detector_t *detector, image_u8_t *image, guint n_markers)
{
  zarray_t *detections = apriltag_detector_detect(detector, image);
  guint ids = 0;
  for (gint i = 0; i < zarray_size(detections); i++) {
    apriltag_detection_t *detection;
    zarray_get(detections, i, &detection);
    ids |= detection->id < (gint)n_markers ? 1U << detection->id : 0;
  }
  apriltag_detections_destroy(detections);
  return __builtin_popcount(ids);
}

static PeerRun run_apriltag(const guint8 *frames, guint width, guint height, guint n_frames,
                            guint n_markers, guint rounds)
{
  apriltag_family_t *family = tag36h11_create();
  apriltag_detector_t *detector = apriltag_detector_create();
  apriltag_detector_add_family_bits(detector, family, 1);
  PeerRun best = {INFINITY};
  for (guint round = 0; round < rounds; round++) {
    gdouble start = thread_milliseconds();
    guint found = 0;
    for (gsize i = 0; i < n_frames; i++) {
      image_u8_t image = {(gint)width, (gint)height, (gint)width,
                          (guint8 *)frames + i * width * height};
      found += count_apriltags(detector, &image, n_markers);
    }
    gdouble milliseconds = (thread_milliseconds() - start) / n_frames;
    best = (PeerRun){MIN(best.milliseconds, milliseconds), (gdouble)found / (n_frames * n_markers)};
  }
  apriltag_detector_destroy(detector);
  tag36h11_destroy(family);
  return best;
}

const Peer apriltag_peer = {"AprilTag", 8, get_apriltag_cells, run_apriltag};

#else

static gboolean get_no_cells(guint id, guint8 cells[PEER_MAX_CELLS])
{
  return FALSE;
}

const Peer apriltag_peer = {"AprilTag", 8, get_no_cells};

#endif

/* What aruco3.py prints, or NULL when it cannot run. */
static gchar *ask_aruco3(const gchar *request, GBytes *input)
{
  g_autoptr(GSubprocess) python =
      g_subprocess_new(G_SUBPROCESS_FLAGS_STDIN_PIPE | G_SUBPROCESS_FLAGS_STDOUT_PIPE |
                           G_SUBPROCESS_FLAGS_STDERR_SILENCE,
                       NULL, SYSTEM_PYTHON, "-B", ARUCO3_SCRIPT, request, NULL);
  g_autoptr(GBytes) output = NULL;
  if (!python || !g_subprocess_communicate(python, input, NULL, &output, NULL, NULL) ||
      !g_subprocess_get_successful(python))
    return NULL;
  return g_strndup(g_bytes_get_data(output, NULL), g_bytes_get_size(output));
}

static gboolean get_aruco3_cells(guint id, guint8 cells[PEER_MAX_CELLS])
{
  static gchar *markers;
  g_autoptr(GBytes) nothing = g_bytes_new(NULL, 0);
  if (!markers)
    markers = ask_aruco3("cells " G_STRINGIFY(PEER_MAX_MARKERS), nothing);
  for (guint i = 0; markers && i < PEER_MAX_CELLS; i++)
    cells[i] = markers[id * PEER_MAX_CELLS + i] == '1';
  return markers != NULL;
}

static PeerRun run_aruco3(const guint8 *frames, guint width, guint height, guint n_frames,
                          guint n_markers, guint rounds)
{
  g_autofree gchar *request = g_strdup_printf("run %u %u %u %u", n_markers, width, height, rounds);
  g_autoptr(GBytes) input = g_bytes_new_static(frames, (gsize)width * height * n_frames);
  g_autofree gchar *answer = ask_aruco3(request, input);
  if (!answer)
    return (PeerRun){NAN, 0};
  gchar *rest;
  gdouble milliseconds = g_ascii_strtod(answer, &rest);
  return (PeerRun){milliseconds, g_ascii_strtod(rest, NULL)};
}

const Peer aruco3_peer = {"ArUco3", 8, get_aruco3_cells, run_aruco3};
