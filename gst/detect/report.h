/* A result in GStreamer's own terms, for code that does not link to the library. */
#pragma once

#include <cylindertag/cylindertag.h>
#include <gst/gst.h>

/* Adds a GstVideoRegionOfInterestMeta for each tag. */
void report_add_regions(GstBuffer *buffer, const CtagResult *result, const gchar *source);

/* Adds a GstAnalytics detection for each tag, in a build that has that library. */
void report_add_detections(GstBuffer *buffer, const CtagResult *result);

/* The structure of the `cylindertag` message. */
GstStructure *report_new_structure(const CtagResult *result, guint64 frame, GstBuffer *buffer,
                                   const GstSegment *segment);

/* Appends a structure to a GstValueArray, which takes it. */
void report_append_structure(GValue *array, GstStructure *structure);
