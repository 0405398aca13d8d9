/* One scene as several cameras' detectors saw it, and a cylindertagfuse that is played those
 * results. Each is filmed once, when first asked for. */
#pragma once

#include "gst/fixture.h"

/* Three unlike cameras that were started apart, and the last of them after a knock. */
typedef enum { FILM_FIRST, FILM_SECOND, FILM_THIRD, FILM_KNOCKED, N_FILMS } FilmName;
#define N_RIG_CAMERAS 3

typedef struct {
  CtagResult *result, *truth;
  GstClockTime time;
} FilmFrame;

typedef struct {
  GArray *frames;     /* FilmFrame */
  GstClockTime start; /* how long the scene had run at the first */
} Film;

const Film *film_get(FilmName name);

static inline const FilmFrame *film_frame(const Film *film, guint index)
{
  return index < film->frames->len ? &g_array_index(film->frames, FilmFrame, index) : NULL;
}

/* Measured from the first three, with its report. */
CtagRig *studio_get_rig(GVariant **report);
/* A scratch file that holds it. */
gchar *studio_write_rig(void);

/* Before fixture_run() ends. */
void studio_clear(void);

typedef struct {
  FilmName film;
  gboolean is_live; /* its times are then the scene's, from the first camera's start */
  guint n_frames;   /* 0 for all */
  gboolean stalls;  /* after those, and does not end */
  gboolean loops;
} Playback;

/* A pipeline of the element `fuse`, with those properties, and a fakesink. */
GstElement *studio_pipeline_new(const gchar *properties, BufferFunc on_buffer, gpointer user_data);
/* Adds a seekable source at that camera's pad, in any state. */
void studio_plug(GstElement *pipeline, guint camera, Playback playback);
void studio_unplug(GstElement *pipeline, guint camera);
