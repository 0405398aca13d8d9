/* Turns the results of one stream into bytes of one format. */
#pragma once

#include <gst/gst.h>

#include "write/result.h"

typedef enum {
  FORMAT_JSONL,
  FORMAT_CSV,
  FORMAT_TUM,
  FORMAT_OSC,
  FORMAT_IGTL,
  FORMAT_MCAP,
  N_FORMATS
} Format;

typedef struct {
  Format format;
  gboolean time_of_day; /* for TUM */
  guint igtl_version;
} Encoding;

typedef struct _Encoder Encoder;

const gchar *format_get_media_type(Format format);

Encoder *encoder_new(Encoding encoding);
void encoder_free(Encoder *encoder);

/* The header that must come before this result, or NULL when the last one holds or there is none.
 */
GstBuffer *encoder_make_header(Encoder *encoder, CtagResult *result);
/* Makes the next result begin a new file. */
void encoder_restart(Encoder *encoder);

/* A frame's whole lines, messages or chunks. NULL without an error when the frame gives none.
 * `place` is its time within the recording in nanoseconds, or negative. */
GstBuffer *encoder_encode(Encoder *encoder, const CtagResult *result, const CtagFrameInfo *frame,
                          gint64 place, GError **error);

/* What must end the file, or NULL. */
GstBuffer *encoder_finish(Encoder *encoder);
