#include <math.h>

#include "write/decimal.h"
#include "write/fields.h"
#include "write/result.h"

/* Only then, so that a reader of the plain columns never meets more than it expects. */
static gboolean has_extra_columns(const CtagResult *result)
{
  return ctag_result_is_relative(result) || ctag_result_expects_bodies(result);
}

static void append_vector_names(GString *text, const gchar *prefix)
{
  for (guint v = 0; v < CTAG_N_POSE_VECTORS; v++)
    for (guint i = 0; i < ctag_pose_vectors[v].n; i++)
      g_string_append_printf(text, ",%s%s_%c", prefix, ctag_pose_vectors[v].name, "xyzw"[i]);
}

void ctag_append_result_csv_header(GString *text, const CtagResult *result)
{
  g_string_append(text, "frame,pts,id,confidence,center_x,center_y,columns");
  append_vector_names(text, "");
  g_string_append(text, ",rms,calibrated,source");
  if (has_extra_columns(result)) {
    g_string_append(text, ",body,seen,slipped,reference");
    append_vector_names(text, "relative_");
  }
  /* Columns are only ever added at the end, for readers that count them. */
  g_string_append(text, ",time,position_sigma_x,position_sigma_y,position_sigma_z");
  if (has_extra_columns(result))
    g_string_append(
        text, ",relative_position_sigma_x,relative_position_sigma_y,relative_position_sigma_z");
  if (ctag_result_is_relative(result))
    append_vector_names(text, "camera_");
  if (ctag_result_is_fused(result))
    g_string_append(text, ",cameras");
  g_string_append_c(text, '\n');
}

gboolean ctag_results_share_csv_header(const CtagResult *a, const CtagResult *b)
{
  return has_extra_columns(a) == has_extra_columns(b) &&
         ctag_result_is_relative(a) == ctag_result_is_relative(b) &&
         ctag_result_is_fused(a) == ctag_result_is_fused(b);
}

/* A spreadsheet runs a cell that begins like a formula, so such a name becomes "./name". */
static void append_path(GString *text, const gchar *bytes)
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

static void append_cell(GString *text, gboolean known, gdouble value, guint decimals)
{
  g_string_append_c(text, ',');
  if (known)
    ctag_append_fixed(text, value, decimals);
}

static void append_vectors(GString *text, const CtagPose *pose)
{
  for (guint v = 0; v < CTAG_N_POSE_VECTORS; v++) {
    const CtagPoseVector *vector = &ctag_pose_vectors[v];
    for (guint i = 0; i < vector->n; i++)
      append_cell(text, pose != NULL, pose ? pose_vector(pose, vector)[i] : 0, vector->decimals);
  }
}

static void append_sigmas(GString *text, const CtagPose *pose)
{
  for (guint i = 0; i < 3; i++)
    append_cell(text, pose != NULL, pose ? sqrt(MAX(pose->covariance[6 * i + i], 0)) : 0,
                MILLIMETRE_DECIMALS);
}

/* A row is about a tag or a body. The cells of one that is NULL stay empty. */
typedef struct {
  const CtagTag *tag;
  const CtagBody *body;
  const CtagPose *pose, *relative;
} Row;

static void append_tag_cells(GString *text, const CtagTag *tag)
{
  if (!tag) {
    g_string_append(text, ",,,,,");
    return;
  }
  append_cell(text, TRUE, tag->id, 0);
  append_cell(text, TRUE, tag->confidence, CONFIDENCE_DECIMALS);
  append_cell(text, TRUE, tag->center.x, PIXEL_DECIMALS);
  append_cell(text, TRUE, tag->center.y, PIXEL_DECIMALS);
  append_cell(text, TRUE, tag->n_columns, 0);
}

static void append_body_cells(GString *text, const CtagBody *body)
{
  if (!body) {
    g_string_append(text, ",,,");
    return;
  }
  ctag_append_ids(g_string_append_c(text, ','), body->ids, body->n_ids, "+");
  ctag_append_ids(g_string_append_c(text, ','), body->seen, body->n_seen, "+");
  ctag_append_ids(g_string_append_c(text, ','), body->slipped, body->n_slipped, "+");
}

static void append_row(GString *text, Row row, const CtagResult *result, const CtagFrameInfo *frame)
{
  ctag_append_unsigned(text, frame->number);
  g_string_append_c(text, ',');
  if (frame->pts >= 0)
    ctag_append_unsigned(text, frame->pts);
  append_tag_cells(text, row.tag);
  append_vectors(text, row.pose);
  append_cell(text, row.pose != NULL, row.pose ? row.pose->rms : 0, PIXEL_DECIMALS);
  g_string_append(text, !row.pose ? ",," : row.pose->calibrated ? ",true," : ",false,");
  if (frame->source)
    append_path(text, frame->source);
  if (has_extra_columns(result)) {
    gint reference = ctag_result_get_reference(result);
    append_body_cells(text, row.body);
    append_cell(text, reference >= 0, reference, 0);
    append_vectors(text, row.relative);
  }
  g_string_append_c(text, ',');
  if (ctag_result_get_time(result) >= 0)
    ctag_append_seconds(text, ctag_result_get_time(result));
  append_sigmas(text, row.pose);
  if (has_extra_columns(result))
    append_sigmas(text, row.relative);
  if (ctag_result_is_relative(result))
    append_vectors(text, ctag_finite_pose(TRUE, ctag_result_get_camera_pose(result)));
  gsize cameras = row.tag ? row.tag->cameras : row.body ? row.body->cameras : 0;
  if (ctag_result_is_fused(result))
    ctag_append_cameras(g_string_append_c(text, ','), cameras, "+");
  g_string_append_c(text, '\n');
}

void ctag_append_result_csv(GString *text, const CtagResult *result, const CtagFrameInfo *frame)
{
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    Row row = {tag, NULL, ctag_finite_pose(tag->has_pose, &tag->pose),
               ctag_finite_pose(TRUE, ctag_result_get_relative(result, i))};
    if (ctag_is_finite_tag(tag))
      append_row(text, row, result, frame);
  }
  for (guint i = 0; i < ctag_result_get_n_bodies(result); i++) {
    const CtagBody *body = ctag_result_get_body(result, i);
    Row row = {NULL, body, ctag_finite_pose(body->has_pose, &body->pose),
               ctag_finite_pose(body->has_relative, &body->relative)};
    append_row(text, row, result, frame);
  }
  if (ctag_result_has_world(result) && ctag_result_get_camera_pose(result) &&
      ctag_result_get_n_tags(result) + ctag_result_get_n_bodies(result) == 0)
    append_row(text, (Row){0}, result, frame);
}
