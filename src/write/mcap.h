/* The MCAP container, chunked and indexed. It is written front to back, so any sink will do, and a
 * file that was cut short lacks only its index and its last chunk. */
#pragma once

#include <glib.h>

typedef struct _CtagMcap CtagMcap;

/* Appends the file's header to `bytes`, which must outlive the writer. All that follows is appended
 * there too, and the caller may take it away at any time. */
CtagMcap *ctag_mcap_new(GString *bytes, const gchar *profile);
void ctag_mcap_free(CtagMcap *mcap);

/* Each returns the number by which it is then known. */
guint ctag_mcap_add_schema(CtagMcap *mcap, const gchar *name, const gchar *encoding,
                           const gchar *definition);
guint ctag_mcap_add_channel(CtagMcap *mcap, guint schema, const gchar *topic,
                            const gchar *encoding);

void ctag_mcap_add_message(CtagMcap *mcap, guint channel, guint64 nanoseconds, const GString *data);

/* Between frames: ends the chunk if it is large or long enough. */
void ctag_mcap_consider_chunk(CtagMcap *mcap);

/* Appends the last chunk, the index and the footer. */
void ctag_mcap_finish(CtagMcap *mcap);

/* The low `size` bytes of `value`, the lowest first. */
void ctag_append_little_endian(GString *bytes, guint64 value, guint size);
