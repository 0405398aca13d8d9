/* Picture files, which decodebin handles badly: it fails on BMP and TIFF, reads one page, and
 * ignores orientation. This finds each picture in a file and what is noted about it; GStreamer's
 * decoders do the rest. */
#pragma once

#include <gst/video/video.h>

typedef struct {
  GBytes *bytes;       /* a file that holds this picture alone; NULL when too little is left */
  guint width, height; /* as stored; 0 when only the decoder can tell */
  GstVideoOrientationMethod orientation;
  gdouble pixel_aspect;        /* a stored pixel's width over its height; 0 when not noted */
  gboolean is_aspect_doubtful; /* noted in a way that programs disagree on */
  gboolean is_cut_short;
  gboolean is_animated;
  gboolean has_attachments; /* the pictures that follow are its previews, depth or gain maps */
  gboolean needs_depth;     /* 16-bit grey, which a decoder to 8 bits may leave nearly black */
} CliStill;

/* A file, or as much of it as has arrived. */
typedef struct {
  const guint8 *data;
  gsize size;
  gboolean is_complete;
  gsize position;      /* where the next picture is looked for; starts at 0 */
  GHashTable *visited; /* the positions so far, since a TIFF's pages can run in a circle */
} CliStillFile;

typedef struct {
  const gchar *element;    /* for cli_media_append() */
  const gchar *caps;       /* of its input */
  gboolean is_only_8_bits; /* tried last for a picture that needs depth */
} CliStillDecoder;

#define CLI_STILL_DECODERS 2

typedef struct {
  const gchar *name;
  const gchar *media_type; /* as GStreamer's type finders call it */
  const gchar *suffixes;   /* each followed by a space */
  const gchar *signature;  /* a regular expression for the first bytes */
  /* Fills in the next picture and moves past it. FALSE when there is none, or none yet. */
  gboolean (*take)(CliStillFile *file, CliStill *still);
  gboolean can_be_stream;                       /* files one after another make a video */
  CliStillDecoder decoders[CLI_STILL_DECODERS]; /* tried in turn */
  const gchar *remedy;                          /* for when none of them can read it */
} CliStillFormat;

/* Each gives NULL for other files. */
const CliStillFormat *cli_still_format_of_file(const gchar *path);
const CliStillFormat *cli_still_format_of_caps(const GstCaps *caps);
const CliStillFormat *cli_still_format_of_name(const gchar *name);

void cli_still_clear(CliStill *still);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliStill, cli_still_clear)
