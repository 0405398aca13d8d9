/* Results as JSON Lines and CSV. Each function appends whole lines to a string that the caller can
 * reuse. Nothing written is NaN or infinite: such a pose is written as none, such a tag not at all.
 */
#pragma once

#include <cylindertag/result.h>

typedef struct {
  guint64 number;      /* from 0 */
  gint64 pts;          /* nanoseconds; negative for none */
  const gchar *source; /* the file that the frame came from, in any encoding, or NULL */
} CtagFrameInfo;

/* One line, tags or none. It has a "source" only when the frame has. */
void ctag_append_result_json(GString *text, const CtagResult *result, const CtagFrameInfo *frame);

/* The header for results like this one: a reference, a world or bodies add columns. */
void ctag_append_result_csv_header(GString *text, const CtagResult *result);
gboolean ctag_results_share_csv_header(const CtagResult *a, const CtagResult *b);

/* One row for each tag, then one for each body. In a world, the camera alone gets one too. */
void ctag_append_result_csv(GString *text, const CtagResult *result, const CtagFrameInfo *frame);
