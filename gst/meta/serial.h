/* A GstCylinderTagMeta as bytes, in which form it crosses unixfdsink. */
#pragma once

#include <gst/cylindertag/gstcylindertagmeta.h>

#if GST_CHECK_VERSION(1, 24, 0)
/* A GstMetaSerializeFunction and a GstMetaDeserializeFunction. */
gboolean meta_serialize(const GstMeta *base, GstByteArrayInterface *bytes, guint8 *version);
GstMeta *meta_deserialize(const GstMetaInfo *info, GstBuffer *buffer, const guint8 *data,
                          gsize size, guint8 version);
#endif
