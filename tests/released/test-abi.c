/* The numbers that programs built against any release have compiled into them. */
#include <gst/cylindertag/gstcylindertagmeta.h>

#define ASSERT_FIELD(Struct, field, offset, size)                                                  \
  G_STMT_START                                                                                     \
  {                                                                                                \
    g_assert_cmpuint(offsetof(Struct, field), ==, offset);                                         \
    g_assert_cmpuint(sizeof(((Struct *)0)->field), ==, size);                                      \
  }                                                                                                \
  G_STMT_END

static void test_structs(void)
{
  if (sizeof(gpointer) != 8) {
    g_test_skip("the layouts were recorded with 64-bit pointers");
    return;
  }
  g_assert_cmpuint(sizeof(CtagPoint), ==, 16);
  ASSERT_FIELD(CtagPoint, x, 0, 8);
  ASSERT_FIELD(CtagPoint, y, 8, 8);
  g_assert_cmpuint(sizeof(CtagImage), ==, 64);
  ASSERT_FIELD(CtagImage, data, 0, 8);
  ASSERT_FIELD(CtagImage, width, 8, 4);
  ASSERT_FIELD(CtagImage, height, 12, 4);
  ASSERT_FIELD(CtagImage, stride, 16, 8);
  ASSERT_FIELD(CtagImage, pixel_stride, 24, 4);
  ASSERT_FIELD(CtagImage, format, 28, 4);
  g_assert_cmpuint(sizeof(CtagColumn), ==, 136);
  ASSERT_FIELD(CtagColumn, index, 0, 4);
  ASSERT_FIELD(CtagColumn, corners, 8, 128);
  g_assert_cmpuint(sizeof(CtagPose), ==, 464);
  ASSERT_FIELD(CtagPose, rvec, 0, 24);
  ASSERT_FIELD(CtagPose, tvec, 24, 24);
  ASSERT_FIELD(CtagPose, quaternion, 48, 32);
  ASSERT_FIELD(CtagPose, position, 80, 24);
  ASSERT_FIELD(CtagPose, axis, 104, 24);
  ASSERT_FIELD(CtagPose, rms, 128, 8);
  ASSERT_FIELD(CtagPose, covariance, 136, 288);
  ASSERT_FIELD(CtagPose, calibrated, 424, 4);
  g_assert_cmpuint(sizeof(CtagTag), ==, 544);
  ASSERT_FIELD(CtagTag, id, 0, 4);
  ASSERT_FIELD(CtagTag, confidence, 8, 8);
  ASSERT_FIELD(CtagTag, center, 16, 16);
  ASSERT_FIELD(CtagTag, columns, 32, 8);
  ASSERT_FIELD(CtagTag, n_columns, 40, 4);
  ASSERT_FIELD(CtagTag, has_pose, 44, 4);
  ASSERT_FIELD(CtagTag, pose, 48, 464);
  g_assert_cmpuint(sizeof(CtagBody), ==, 1016);
  ASSERT_FIELD(CtagBody, ids, 0, 8);
  ASSERT_FIELD(CtagBody, n_ids, 8, 4);
  ASSERT_FIELD(CtagBody, seen, 16, 8);
  ASSERT_FIELD(CtagBody, n_seen, 24, 4);
  ASSERT_FIELD(CtagBody, slipped, 32, 8);
  ASSERT_FIELD(CtagBody, n_slipped, 40, 4);
  ASSERT_FIELD(CtagBody, has_pose, 44, 4);
  ASSERT_FIELD(CtagBody, pose, 48, 464);
  ASSERT_FIELD(CtagBody, has_relative, 512, 4);
  ASSERT_FIELD(CtagBody, relative, 520, 464);
  g_assert_cmpuint(sizeof(GstCylinderTagMeta), ==, 80);
  ASSERT_FIELD(GstCylinderTagMeta, meta, 0, 16);
  ASSERT_FIELD(GstCylinderTagMeta, result, 16, 8);
  ASSERT_FIELD(GstCylinderTagMeta, source, 24, 8);
  ASSERT_FIELD(GstCylinderTagMeta, is_truth, 32, 4);
}

static void test_constants(void)
{
  g_assert_cmpint(CTAG_CORNERS_PER_COLUMN, ==, 8);
  g_assert_cmpint(CTAG_ERROR_IO, ==, 0);
  g_assert_cmpint(CTAG_ERROR_FORMAT, ==, 1);
  g_assert_cmpint(CTAG_ERROR_INVALID, ==, 2);
  g_assert_cmpint(CTAG_ERROR_LIMIT, ==, 3);
  g_assert_cmpint(CTAG_ERROR_INSUFFICIENT, ==, 4);
  g_assert_cmpint(CTAG_LENS_STANDARD, ==, 0);
  g_assert_cmpint(CTAG_LENS_FISHEYE, ==, 1);
  g_assert_cmpint(CTAG_PIXEL_GRAY8, ==, 0);
  g_assert_cmpint(CTAG_PIXEL_GRAY16_LE, ==, 1);
  g_assert_cmpint(CTAG_PIXEL_GRAY16_BE, ==, 2);
  g_assert_cmpint(CTAG_PIXEL_RGB, ==, 3);
  g_assert_cmpint(CTAG_PIXEL_BGR, ==, 4);
  g_assert_cmpint(CTAG_HINT_NONE, ==, 0);
  g_assert_cmpint(CTAG_HINT_UNKNOWN_BARS, ==, 1);
  g_assert_cmpint(CTAG_HINT_MIRRORED, ==, 2);
  g_assert_cmpint(CTAG_HINT_TOO_SMALL, ==, 4);
  g_assert_cmpint(CTAG_HINT_NO_SIZE, ==, 8);
  g_assert_cmpint(CTAG_HINT_POSE_MISFIT, ==, 16);
  g_assert_cmpint(CTAG_HINT_LOW_CONTRAST, ==, 32);
  g_assert_cmpint(CTAG_HINT_OVEREXPOSED, ==, 64);
  g_assert_cmpint(CTAG_HINT_BLURRED, ==, 128);
  g_assert_cmpint(CTAG_HINT_INVERTED, ==, 256);
  g_assert_cmpint(CTAG_HINT_FLAT, ==, 512);
  g_assert_cmpint(CTAG_HINT_SLIPPED, ==, 1024);
  g_assert_cmpint(CTAG_LEARN_NONE, ==, 0);
  g_assert_cmpint(CTAG_LEARN_PRINT, ==, 1);
  g_assert_cmpint(CTAG_LEARN_LENS, ==, 2);
  g_assert_cmpint(CTAG_LEARN_SHUTTER, ==, 4);
  g_assert_cmpint(CTAG_MAX_IMAGE_SIDE, >=, 16384);
  g_assert_cmpint(CTAG_MAX_TAGS, >=, 1024);
  g_assert_cmpstr(GST_CYLINDER_TAG_ROI_TYPE, ==, "cylindertag");
}

gint main(gint argc, gchar **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/released/structs", test_structs);
  g_test_add_func("/released/constants", test_constants);
  return g_test_run();
}
