/* Picture files, which decodebin handles badly: it fails on BMP and TIFF, reads one page, and
 * ignores orientation. This gives each picture in a file, and what is noted about it. */
#pragma once

#include <gst/video/video.h>

typedef struct {
  GBytes *bytes; /* its pixels if `is_decoded`, or else a file of it alone for the decoders */
  gboolean is_decoded;
  GstVideoFormat format; /* of those pixels */
  guint width, height;   /* as stored; 0 when only the decoder can tell */
  GstVideoOrientationMethod orientation;
  gdouble pixel_aspect;        /* a stored pixel's width over its height; 0 when not noted */
  gboolean is_aspect_doubtful; /* noted in a way that programs disagree on */
  gboolean is_cut_short;
  gboolean is_animated;
  gboolean has_attachments; /* the pictures that follow are its previews, depth or gain maps */
} CliStill;

/* A file, or as much of it as has arrived. */
typedef struct {
  const guint8 *data;
  gsize size;
  gboolean is_complete;
  gsize position; /* where reading goes on; starts at 0 */
  gpointer pages; /* a library's reader, kept from one page to the next */
  GDestroyNotify free_pages;
  gboolean is_exhausted; /* that has no further page */
} CliStillFile;

typedef struct {
  const gchar *element; /* for cli_media_append() */
  const gchar *caps;    /* of its input */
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
  const gchar *remedy;                          /* for when it cannot be decoded */
  CliStillDecoder decoders[CLI_STILL_DECODERS]; /* tried in turn, unless `take` decodes */
} CliStillFormat;

/* Each gives NULL for other files. */
const CliStillFormat *cli_still_format_of_file(const gchar *path);
const CliStillFormat *cli_still_format_of_caps(const GstCaps *caps);
const CliStillFormat *cli_still_format_of_name(const gchar *name);

void cli_still_clear(CliStill *still);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliStill, cli_still_clear)
