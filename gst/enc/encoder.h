/* Turns the results of one stream into bytes of one format. */
#pragma once

#include <gst/gst.h>

#include "write/result.h"

typedef enum { FORMAT_JSONL, FORMAT_CSV, FORMAT_TUM, FORMAT_OSC, FORMAT_IGTL, N_FORMATS } Format;

typedef struct _Encoder Encoder;

const gchar *format_get_media_type(Format format);

Encoder *encoder_new(Format format);
void encoder_free(Encoder *encoder);

/* The header that must come before this result, or NULL when the last one holds or there is none.
 */
GstBuffer *encoder_make_header(Encoder *encoder, CtagResult *result);
/* Makes the next result need a header again. */
void encoder_restart(Encoder *encoder);

/* A frame's whole lines or messages. NULL without an error when the frame gives none. */
GstBuffer *encoder_encode(Encoder *encoder, const CtagResult *result, const CtagFrameInfo *frame,
                          GError **error);
