/* What has been learnt, in the forms that users get. */
#pragma once

#include "estimate/online.h"

/* A floating dictionary `a{sv}`. `mirrored` says that the frames are the camera's, flipped. */
GVariant *ctag_learner_describe(const CtagLearner *learner, gboolean mirrored);

/* The settings' model with the prints as learnt. NULL when there is neither. */
CtagModel *ctag_learner_make_model(const CtagLearner *learner, const CtagSettings *settings);

/* How the frames contradict the given camera, and why that may be; NULL when they do not. */
gchar *ctag_learner_explain_lens(const CtagLearner *learner, gboolean mirrored);
