#include "write/result.h"

#include <math.h>

#include "write/decimal.h"

/* Each is at least a hundred times finer than the best measurement. */
#define PIXEL_DECIMALS 4
#define MILLIMETRE_DECIMALS 6
#define UNIT_DECIMALS 9
#define CONFIDENCE_DECIMALS 6
/* Enough for a covariance with nearly dependent rows to stay positive definite. */
#define COVARIANCE_DIGITS 10

static const struct {
  const gchar *json_key;
  gsize offset;
  guint n, decimals;
} pose_vectors[] = {
    {"{\"rvec\": [", offsetof(CtagPose, rvec), 3, UNIT_DECIMALS},
    {"], \"tvec\": [", offsetof(CtagPose, tvec), 3, MILLIMETRE_DECIMALS},
    {"], \"quaternion\": [", offsetof(CtagPose, quaternion), 4, UNIT_DECIMALS},
    {"], \"position\": [", offsetof(CtagPose, position), 3, MILLIMETRE_DECIMALS},
    {"], \"axis\": [", offsetof(CtagPose, axis), 3, UNIT_DECIMALS},
    {"], \"rms\": ", offsetof(CtagPose, rms), 1, PIXEL_DECIMALS},
};

static const gdouble *pose_vector(const CtagPose *pose, guint index)
{
  return G_STRUCT_MEMBER_P(pose, pose_vectors[index].offset);
}

static gboolean has_finite_pose(const CtagTag *tag)
{
  gdouble sum = 0;
  if (!tag->has_pose)
    return FALSE;
  for (guint v = 0; v < G_N_ELEMENTS(pose_vectors); v++)
    for (guint i = 0; i < pose_vectors[v].n; i++)
      sum += pose_vector(&tag->pose, v)[i];
  for (guint i = 0; i < G_N_ELEMENTS(tag->pose.covariance); i++)
    sum += tag->pose.covariance[i];
  return isfinite(sum);
}

static gboolean is_finite_tag(const CtagTag *tag)
{
  gdouble sum = tag->confidence + tag->center.x + tag->center.y;
  for (guint c = 0; c < tag->n_columns; c++)
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++)
      sum += tag->columns[c].corners[k].x + tag->columns[c].corners[k].y;
  return isfinite(sum);
}

static void append_json_point(GString *text, const gchar *before, CtagPoint point)
{
  g_string_append(text, before);
  ctag_append_fixed(text, point.x, PIXEL_DECIMALS);
  g_string_append(text, ", ");
  ctag_append_fixed(text, point.y, PIXEL_DECIMALS);
  g_string_append_c(text, ']');
}

static void append_json_pose(GString *text, const CtagPose *pose)
{
  for (guint v = 0; v < G_N_ELEMENTS(pose_vectors); v++)
    for (guint i = 0; i < pose_vectors[v].n; i++) {
      g_string_append(text, i ? ", " : pose_vectors[v].json_key);
      ctag_append_fixed(text, pose_vector(pose, v)[i], pose_vectors[v].decimals);
    }
  for (guint i = 0; i < G_N_ELEMENTS(pose->covariance); i++) {
    g_string_append(text, i ? ", " : ", \"covariance\": [");
    ctag_append_scientific(text, pose->covariance[i], COVARIANCE_DIGITS);
  }
  g_string_append(text,
                  pose->calibrated ? "], \"calibrated\": true}" : "], \"calibrated\": false}");
}

static void append_json_tag(GString *text, const CtagTag *tag)
{
  g_string_append(text, "{\"id\": ");
  ctag_append_unsigned(text, tag->id);
  g_string_append(text, ", \"confidence\": ");
  ctag_append_fixed(text, tag->confidence, CONFIDENCE_DECIMALS);
  append_json_point(text, ", \"center\": [", tag->center);
  g_string_append(text, ", \"columns\": [");
  for (guint c = 0; c < tag->n_columns; c++) {
    g_string_append(text, c ? ", {\"index\": " : "{\"index\": ");
    ctag_append_unsigned(text, tag->columns[c].index);
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++)
      append_json_point(text, k ? ", [" : ", \"corners\": [[", tag->columns[c].corners[k]);
    g_string_append(text, "]}");
  }
  g_string_append(text, "], \"pose\": ");
  if (has_finite_pose(tag))
    append_json_pose(text, &tag->pose);
  else
    g_string_append(text, "null");
  g_string_append_c(text, '}');
}

static void append_json_string(GString *text, const gchar *bytes)
{
  g_autofree gchar *valid = g_utf8_make_valid(bytes, -1);
  g_string_append_c(text, '"');
  for (const gchar *p = valid; *p; p++) {
    if (*p == '"' || *p == '\\')
      g_string_append_c(text, '\\');
    if (g_ascii_iscntrl(*p))
      g_string_append_printf(text, "\\u%04x", *p);
    else
      g_string_append_c(text, *p);
  }
  g_string_append_c(text, '"');
}

void ctag_append_result_json(GString *text, const CtagResult *result, const CtagFrameInfo *frame)
{
  guint width, height;
  ctag_result_get_size(result, &width, &height);
  g_string_append(text, "{\"frame\": ");
  ctag_append_unsigned(text, frame->number);
  g_string_append(text, frame->pts < 0 ? ", \"pts\": null" : ", \"pts\": ");
  if (frame->pts >= 0)
    ctag_append_unsigned(text, frame->pts);
  g_string_append(text, ", \"width\": ");
  ctag_append_unsigned(text, width);
  g_string_append(text, ", \"height\": ");
  ctag_append_unsigned(text, height);
  if (frame->source) {
    g_string_append(text, ", \"source\": ");
    append_json_string(text, frame->source);
  }
  g_string_append(text, ", \"tags\": [");
  const gchar *separator = "";
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    if (is_finite_tag(tag)) {
      g_string_append(text, separator);
      append_json_tag(text, tag);
      separator = ", ";
    }
  }
  g_string_append(text, "]}\n");
}

void ctag_append_csv_header(GString *text)
{
  g_string_append(text, "frame,pts,id,confidence,center_x,center_y,columns,"
                        "rvec_x,rvec_y,rvec_z,tvec_x,tvec_y,tvec_z,"
                        "quaternion_x,quaternion_y,quaternion_z,quaternion_w,"
                        "position_x,position_y,position_z,axis_x,axis_y,axis_z,"
                        "rms,calibrated,source\n");
}

/* A spreadsheet runs a cell that begins like a formula, so such a name becomes "./name". */
static void append_csv_path(GString *text, const gchar *bytes)
{
  g_autofree gchar *valid = g_utf8_make_valid(bytes, -1);
  g_string_append(text, *valid && strchr("=+-@\t\r", *valid) ? "\"./" : "\"");
  for (const gchar *p = valid; *p; p++) {
    if (*p == '"')
      g_string_append_c(text, '"');
    g_string_append_c(text, *p);
  }
  g_string_append_c(text, '"');
}

static void append_csv_cell(GString *text, gboolean known, gdouble value, guint decimals)
{
  g_string_append_c(text, ',');
  if (known)
    ctag_append_fixed(text, value, decimals);
}

static void append_csv_row(GString *text, const CtagTag *tag, const CtagFrameInfo *frame)
{
  ctag_append_unsigned(text, frame->number);
  g_string_append_c(text, ',');
  if (frame->pts >= 0)
    ctag_append_unsigned(text, frame->pts);
  append_csv_cell(text, TRUE, tag->id, 0);
  append_csv_cell(text, TRUE, tag->confidence, CONFIDENCE_DECIMALS);
  append_csv_cell(text, TRUE, tag->center.x, PIXEL_DECIMALS);
  append_csv_cell(text, TRUE, tag->center.y, PIXEL_DECIMALS);
  append_csv_cell(text, TRUE, tag->n_columns, 0);
  gboolean posed = has_finite_pose(tag);
  for (guint v = 0; v < G_N_ELEMENTS(pose_vectors); v++)
    for (guint i = 0; i < pose_vectors[v].n; i++)
      append_csv_cell(text, posed, pose_vector(&tag->pose, v)[i], pose_vectors[v].decimals);
  g_string_append(text, !posed ? ",," : tag->pose.calibrated ? ",true," : ",false,");
  if (frame->source)
    append_csv_path(text, frame->source);
  g_string_append_c(text, '\n');
}

void ctag_append_result_csv(GString *text, const CtagResult *result, const CtagFrameInfo *frame)
{
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++)
    if (is_finite_tag(ctag_result_get_tag(result, i)))
      append_csv_row(text, ctag_result_get_tag(result, i), frame);
}
