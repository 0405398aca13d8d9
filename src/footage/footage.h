/* A survey that keeps the pixels round its tags, so that it can look again. The detector measures
 * corners best once it knows the shape and the lens, which is what a first answer provides. */
#pragma once

#include <cylindertag/cylindertag.h>

typedef struct CtagFootage CtagFootage;

/* One camera's frame. */
typedef struct {
  CtagResult *result;
  const CtagImage *image;
} CtagShot;

/* `rotation` and `translation` are those of ctag_survey_new_stereo(), or NULL for one camera. */
CtagFootage *ctag_footage_new(CtagDictionary *dictionary, const gdouble *rotation,
                              const gdouble *translation);
void ctag_footage_free(CtagFootage *footage);

/* Prepares for ctag_footage_reconstruct(), with a print as the first look's detector was told of.
 * Frames without a tag are then searched again for one that is askew. */
void ctag_footage_expect_object(CtagFootage *footage, gboolean inverted, gboolean mirrored_print);

/* Takes the next frame: one shot, or left and right. Memory is bounded by thinning long videos.
 * Returns the first shot's result, or a better one; unref it. */
CtagResult *ctag_footage_add(CtagFootage *footage, const CtagShot *shots);

/* As the survey's functions of these names. */
gboolean ctag_footage_reconstruct(const CtagFootage *footage, guint id, gdouble tag_height,
                                  CtagModel *model, GVariant **report, GError **error);
CtagCamera *ctag_footage_calibrate(const CtagFootage *footage, CtagLens lens, GVariant **report,
                                   GError **error);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagFootage, ctag_footage_free)
