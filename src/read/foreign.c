#include "read/foreign.h"

#include "read/lookup.h"

#define FILE_TO_WRITE                                                                              \
  "; write the numbers into a text file like this:\n"                                              \
  "  image_width: 1280\n"                                                                          \
  "  image_height: 720\n"                                                                          \
  "  K: [fx, 0, cx, 0, fy, cy, 0, 0, 1]\n"                                                         \
  "  D: [k1, k2, p1, p2, k3]"
#define PICKLE "this is a Python pickle, which is never loaded because it can run code"
/* These formats show themselves in their first lines. */
#define SIGNATURE_REACH 4096

typedef struct {
  const gchar *sign, *message;
} Foreign;

/* By their first bytes. */
static const Foreign binary_formats[] = {
    {"\x80\x02", PICKLE FILE_TO_WRITE},
    {"\x80\x03", PICKLE FILE_TO_WRITE},
    {"\x80\x04", PICKLE FILE_TO_WRITE},
    {"\x80\x05", PICKLE FILE_TO_WRITE},
    {"\x93NUMPY", "this is NumPy's .npy, which holds only one array; save the matrix and the "
                  "distortion together, as in numpy.savez(path, K=K, D=D)"},
    {"MATLAB 5.0 MAT", "this is a MATLAB .mat file; save jsonencode(params.Intrinsics) instead"},
    {"MATLAB 7.3 MAT", "this is a MATLAB .mat file; save jsonencode(params.Intrinsics) instead"},
    {"\x89HDF", "this is an HDF5 file, which is not read" FILE_TO_WRITE},
};

/* By a regular expression for the start of a line. */
static const Foreign text_formats[] = {
    {"\\A(\\([dl]p[01]|cnumpy\\.\\S+)$", PICKLE FILE_TO_WRITE},
    {"^\\d+ (SIMPLE_|FULL_)?(PINHOLE|RADIAL|OPENCV|FOV|THIN_PRISM|RAD_TAN)\\w* \\d+ \\d+ ",
     "this is COLMAP's cameras.txt, which is not read. Take 0.5 from its cx and cy, give 0 for a "
     "coefficient that it lacks, and for a fisheye list k1 to k4 and add \"distortion_model: "
     "equidistant\"" FILE_TO_WRITE},
    {"^(P[0-3]|P_rect_0\\d|K_0\\d):( +[-+.\\deE]+){9}",
     "this is a KITTI calibration, which is not read. Raw pictures need your camera's K_0n and "
     "D_0n; rectified ones need the first three columns of its P, and no D" FILE_TO_WRITE},
};

/* The same, for a text that is no YAML. These signs would be too weak for one that is. */
static const Foreign unparsed_formats[] = {
    {"!!python/object/apply:numpy",
     "these are NumPy arrays as PyYAML pickles them, which are not read; dump K.tolist() and "
     "D.tolist() instead"},
    {"^\\[[A-Za-z][\\w. ]*\\]$", "this is an INI or TOML file, which is not read" FILE_TO_WRITE},
    {"^\\[\\[ *[.\\de+]+ +[.\\de+]+ +[.\\de+]+ *\\]$",
     "this is a matrix as NumPy prints it, which is not read" FILE_TO_WRITE},
};

/* By a key, in a document where no camera was found. */
static const Foreign layouts[] = {
    {"m1 cameramatrix1", "there is no single camera; this is a stereo calibration"},
    {"cam0calib", "this VINS configuration only names its calibration; give the file that "
                  "cam0_calib names"},
    {"mappingcoefficients polyparameters taylorcoefficient",
     "the lens model is Scaramuzza's omnidirectional one, which is not supported; calibrate "
     "with OpenCV's standard or fisheye model"},
};

gboolean ctag_foreign_check_bytes(const guint8 *bytes, gsize size, const gchar *path,
                                  GError **error)
{
  for (guint i = 0; i < G_N_ELEMENTS(binary_formats); i++) {
    const Foreign *format = &binary_formats[i];
    if (size >= strlen(format->sign) && !memcmp(bytes, format->sign, strlen(format->sign)))
      return ctag_fail_at(error, CTAG_ERROR_FORMAT, path, 0, "%s", format->message);
  }
  return TRUE;
}

static gboolean check_signs(const Foreign *formats, guint n, const gchar *text, const gchar *path,
                            GError **error)
{
  g_autofree gchar *start = g_strndup(text, SIGNATURE_REACH);
  for (guint i = 0; i < n; i++) {
    if (g_regex_match_simple(formats[i].sign, start, G_REGEX_MULTILINE | G_REGEX_RAW, 0)) {
      g_clear_error(error);
      return ctag_fail_at(error, CTAG_ERROR_FORMAT, path, 0, "%s", formats[i].message);
    }
  }
  return TRUE;
}

gboolean ctag_foreign_check_text(const gchar *text, const gchar *path, GError **error)
{
  return check_signs(text_formats, G_N_ELEMENTS(text_formats), text, path, error);
}

void ctag_foreign_improve_error(const gchar *text, const gchar *path, GError **error)
{
  check_signs(unparsed_formats, G_N_ELEMENTS(unparsed_formats), text, path, error);
}

static gboolean check_keys(const CtagNode *node, GError **error)
{
  if (node->unread && strstr(node->unread, "pickled"))
    return ctag_node_fail(node, error, "%s %s", node->key, node->unread);
  for (guint i = 0; i < G_N_ELEMENTS(layouts); i++)
    if (ctag_name_is_among(node->key, layouts[i].sign))
      return ctag_node_fail(node, error, "%s", layouts[i].message);
  for (guint i = 0; node->children && i < node->children->len; i++)
    if (!check_keys(node->children->pdata[i], error))
      return FALSE;
  return TRUE;
}

gboolean ctag_foreign_fail(const CtagNode *root, GError **error)
{
  return check_keys(root, error) &&
         ctag_node_fail(root, error,
                        "there is no camera matrix named cameraMatrix, camera_matrix or K, and no "
                        "other layout that is read" FILE_TO_WRITE);
}
