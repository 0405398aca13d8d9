/* What is wrong with an object although it is found: a print of the wrong size, a tag that has
 * slipped on its body, a reference that is never seen, a size in the wrong unit, a camera that
 * the frames contradict. A word in double
 * quotes is the name of a setting.
 */
#pragma once

#include <cylindertag/cylindertag.h>

typedef enum {
  CTAG_NOTICE_PRINT_SCALE,
  CTAG_NOTICE_SLIPPED,
  CTAG_NOTICE_NO_REFERENCE,
  CTAG_NOTICE_LENS, /* which concerns no ID */
} CtagNoticeKind;

typedef void (*CtagNoticeFunc)(CtagNoticeKind kind, guint id, const gchar *text,
                               gpointer user_data);

/* Gathers the evidence of one stream, and gives each notice once. */
typedef struct _CtagNotices CtagNotices;

CtagNotices *ctag_notices_new(CtagNoticeFunc func, gpointer user_data);
void ctag_notices_free(CtagNotices *notices);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagNotices, ctag_notices_free)

/* Gives the notices that this result makes certain. */
void ctag_notices_add(CtagNotices *notices, const CtagResult *result);
/* Gives those that the stream, be it one image, was too short to make certain. */
void ctag_notices_conclude(CtagNotices *notices);

/* A warning when the millimetres given for a setting look like metres, or else NULL. */
gchar *ctag_notice_units(const gchar *setting, gdouble millimetres);
