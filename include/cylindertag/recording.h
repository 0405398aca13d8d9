#pragma once

#include <cylindertag/detector.h>

G_BEGIN_DECLS

/**
 * CtagRecording:
 *
 * What a detector has seen of a video, from which to work out every frame's poses again with the
 * knowledge of all. Use it from one thread at a time, together with its detector.
 */
typedef struct _CtagRecording CtagRecording;

#define CTAG_TYPE_RECORDING (ctag_recording_get_type())
CTAG_API GType ctag_recording_get_type(void);

CTAG_API CtagRecording *ctag_recording_new(void);
CTAG_API CtagRecording *ctag_recording_ref(CtagRecording *recording);
CTAG_API void ctag_recording_unref(CtagRecording *recording);

CTAG_API CtagResult *ctag_recording_detect(CtagRecording *recording, CtagDetector *detector,
                                           const CtagImage *image, gint64 timestamp,
                                           GError **error);
CTAG_API gdouble ctag_recording_refine(CtagRecording *recording, GError **error);
CTAG_API CtagResult *ctag_recording_next(CtagRecording *recording, GError **error);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagRecording, ctag_recording_unref)

G_END_DECLS
