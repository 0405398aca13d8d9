/* Poses as a ROS 2 bag in an MCAP file, in metres. */
#pragma once

#include <cylindertag/result.h>

typedef struct _CtagBag CtagBag;

/* The file is appended to `bytes` piece by piece, as by ctag_mcap_new(). */
CtagBag *ctag_bag_new(GString *bytes);
void ctag_bag_free(CtagBag *bag);

/* A message on /tf, poses or none, and one on /cylindertag/tag_ID for each pose. */
void ctag_bag_add(CtagBag *bag, const CtagResult *result, guint64 nanoseconds);

void ctag_bag_finish(CtagBag *bag);
