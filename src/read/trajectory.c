#include "read/trajectory.h"

#include "math/statistics.h"
#include "read/numbers.h"

#define ROW 8
#define MM_PER_METRE 1000
/* A quaternion that was saved with two decimals has a length this close to 1. */
#define UNIT_TOLERANCE 0.02
/* No log of a movement is slower, so a longer step is in ms, us or ns. */
#define LONGEST_STEP 0.6
#define FINEST_UNIT 1e-9
/* Beyond nanoseconds since 1970, and still safe to square. */
#define LARGEST 1e20

/* As EuRoC's "q_RS_w, q_RS_x" and the usual "qw qx" say it. */
static gboolean names_w_first(const gchar *text, guint first_line)
{
  const gchar *end = text;
  for (guint line = 1; line < first_line && strchr(end, '\n'); line++)
    end = strchr(end, '\n') + 1;
  g_autofree gchar *head = g_strndup(text, end - text);
  return g_regex_match_simple("\\b((?:q|ori|rot|r)[\\w.]{0,20})w\\b[^a-z\\n]{1,9}\\1x\\b", head,
                              G_REGEX_CASELESS, 0);
}

static gboolean read_row(const GArray *numbers, guint first, gboolean w_first, const gchar *path,
                         CtagWaypoint *waypoint, GError **error)
{
  const CtagNumber *row = &g_array_index(numbers, CtagNumber, first);
  guint length = ctag_numbers_row_length(numbers, first);
  if (length != ROW)
    return ctag_fail_at(error, CTAG_ERROR_FORMAT, path, row->line,
                        "this row has %u numbers, and a TUM trajectory's have %d: time x y z qx qy "
                        "qz qw",
                        length, ROW);
  gdouble values[ROW], quaternion[4];
  for (guint i = 0; i < ROW; i++) {
    values[i] = row[i].value;
    if (!(fabs(values[i]) < LARGEST))
      return ctag_fail_at(error, CTAG_ERROR_FORMAT, path, row->line, "%g is too large", values[i]);
  }
  for (guint i = 0; i < 4; i++)
    quaternion[i] = values[4 + (i + w_first) % 4];
  gdouble norm = hypot(vec3_length(vec3_load(quaternion)), quaternion[3]);
  if (fabs(norm - 1) > UNIT_TOLERANCE)
    return ctag_fail_at(error, CTAG_ERROR_FORMAT, path, row->line,
                        "the last four numbers have a length of %g, so they are no quaternion",
                        norm);
  *waypoint = (CtagWaypoint){.time = values[0],
                             .pose = {ctag_rotation_from_quaternion(quaternion),
                                      vec3_scale(vec3_load(values + 1), MM_PER_METRE)}};
  return TRUE;
}

static void convert_to_seconds(GArray *trajectory)
{
  guint n = trajectory->len - 1;
  g_autofree gdouble *steps = g_new(gdouble, n);
  for (guint i = 0; i < n; i++)
    steps[i] = ctag_waypoint_at(trajectory, i + 1)->time - ctag_waypoint_at(trajectory, i)->time;
  gdouble step = ctag_median(steps, n), per_second = 1;
  while (step / per_second > LONGEST_STEP && per_second * FINEST_UNIT < 0.5)
    per_second *= 1000;
  for (guint i = 0; i <= n; i++)
    g_array_index(trajectory, CtagWaypoint, i).time /= per_second;
}

GArray *ctag_trajectory_parse(const gchar *text, const gchar *path, GError **error)
{
  g_autoptr(GArray) numbers = ctag_numbers_parse(text, path, error);
  if (!numbers)
    return NULL;
  gboolean w_first = names_w_first(text, g_array_index(numbers, CtagNumber, 0).line);
  g_autoptr(GArray) trajectory = g_array_new(FALSE, FALSE, sizeof(CtagWaypoint));
  gdouble latest = -INFINITY;
  for (guint first = 0; first < numbers->len; first += ROW) {
    CtagWaypoint waypoint = {0};
    if (!read_row(numbers, first, w_first, path, &waypoint, error))
      return NULL;
    if (waypoint.time < latest) {
      ctag_fail_at(error, CTAG_ERROR_FORMAT, path, g_array_index(numbers, CtagNumber, first).line,
                   "the time goes back here; keep one run, in order");
      return NULL;
    }
    /* A logger that polls faster than the robot reports repeats its rows. */
    if (waypoint.time > latest)
      g_array_append_val(trajectory, waypoint);
    latest = waypoint.time;
  }
  if (trajectory->len < 2) {
    ctag_fail_at(error, CTAG_ERROR_FORMAT, path, 0,
                 "all rows have one time; if a spreadsheet has rounded them, use the original");
    return NULL;
  }
  convert_to_seconds(trajectory);
  return g_steal_pointer(&trajectory);
}

GArray *ctag_trajectory_load(const gchar *path, GError **error)
{
  g_autofree gchar *text = ctag_text_load(path, CTAG_MAX_TABLE_BYTES, error);
  return text ? ctag_trajectory_parse(text, path, error) : NULL;
}
