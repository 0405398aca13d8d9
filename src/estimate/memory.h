/* All that a stream has shown of its prints and its optics, and the rules that keep it sound: it
 * takes no frame that contradicts it, starts again when the world has changed, and stays small. */
#pragma once

#include "estimate/print-belief.h"

typedef struct {
  CtagOptics optics;
  /* In a rig, whose optics are all held: those of the camera whose sightings are now offered. */
  const CtagOptics *through;
  GHashTable *prints;                /* from ID to CtagPrintBelief */
  GPtrArray *in_view;                /* those of this frame */
  CtagOpticsInformation information; /* of all prints, and of their movements */
  gboolean lasts;                    /* for more than a frame */
  guint n_frames;                    /* of the whole recording; 0 when that is not known */
  gsize most_bytes;
  guint64 frame;
  guint64 version;  /* rises whenever a belief changes */
  CtagFrameFit fit; /* scratch */
} CtagMemory;

void ctag_memory_init(CtagMemory *memory);
void ctag_memory_clear(CtagMemory *memory);

/* Forgets everything, and starts from these optics. */
void ctag_memory_reset(CtagMemory *memory, const CtagOptics *optics, gboolean lasts);

gsize ctag_memory_count_bytes(const CtagMemory *memory);

/* The camera as now believed, with a doubt that a later run can start from. */
CtagCamera ctag_memory_save_camera(const CtagMemory *memory);

/* While the lens is in doubt, views that lie so many times closer count as new: their noise is. */
gdouble ctag_memory_lens_density(const CtagMemory *memory);

void ctag_memory_begin_frame(CtagMemory *memory);

/* The belief about an ID that is in this frame, which must have a size. */
CtagPrintBelief *ctag_memory_recall(CtagMemory *memory, const CtagSettings *settings, guint id);

/* What all prints but one say of the optics. */
CtagOpticsInformation ctag_memory_others(const CtagMemory *memory, const CtagPrintBelief *print);

/* For a CtagBelief, whose data is a memory. */
const CtagPrint *ctag_memory_find_print(gconstpointer memory, guint id);

/* Whether a sighting shows something that the keyframes do not. */
gboolean ctag_memory_wants(const CtagMemory *memory, const CtagPrintBelief *print,
                           const CtagSighting *sighting);

/* Makes a keyframe of a sighting. FALSE when it contradicts what is known, and was not taken.
 */
gboolean ctag_memory_offer(CtagMemory *memory, CtagPrintBelief *print,
                           const CtagSighting *sighting);

/* Starts a print again from one sighting, or from nothing if that is NULL. */
void ctag_memory_restart(CtagMemory *memory, CtagPrintBelief *print, const CtagSighting *sighting);

/* Drops the keyframes that the prints in view have gained in so many frames. */
void ctag_memory_retract(CtagMemory *memory, guint n_frames);

/* Brings the beliefs of the prints in view, and the optics, up to date with their keyframes. */
void ctag_memory_settle(CtagMemory *memory);

/* The same for all prints, after something else has added to `information`. */
void ctag_memory_reconsider(CtagMemory *memory);
