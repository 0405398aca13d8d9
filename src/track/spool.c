#include "track/spool.h"

#include <errno.h>
#include <glib/gstdio.h>

static void clear_finding(gpointer data)
{
  g_free(((CtagFinding *)data)->tag.columns);
  ctag_finding_clear(data);
}

CtagFrameRecord *ctag_frame_record_new(const CtagFrameRecord *like)
{
  CtagFrameRecord *frame = g_memdup2(like, sizeof *like);
  frame->findings = g_array_new(FALSE, FALSE, sizeof(CtagFinding));
  g_array_set_clear_func(frame->findings, clear_finding);
  return frame;
}

void ctag_frame_record_free(CtagFrameRecord *frame)
{
  g_array_unref(frame->findings);
  g_free(frame);
}

void ctag_frame_record_add(CtagFrameRecord *frame, const CtagFinding *finding)
{
  CtagFinding copy = *finding;
  copy.tag.columns = g_memdup2(copy.tag.columns, copy.tag.n_columns * sizeof(CtagColumn));
  if (copy.sighting)
    ctag_sighting_ref(copy.sighting);
  guint place = frame->findings->len;
  while (place > 0 && g_array_index(frame->findings, CtagFinding, place - 1).tag.id > copy.tag.id)
    place--;
  g_array_insert_val(frame->findings, place, copy);
}

CtagFinding *ctag_frame_record_find(const CtagFrameRecord *frame, guint id, CtagPoint near)
{
  CtagFinding *nearest = NULL;
  gdouble least = INFINITY;
  for (guint i = 0; i < frame->findings->len; i++) {
    CtagFinding *finding = &g_array_index(frame->findings, CtagFinding, i);
    gdouble distance = hypot(finding->tag.center.x - near.x, finding->tag.center.y - near.y);
    if (finding->tag.id == id && distance < least) {
      least = distance;
      nearest = finding;
    }
  }
  return nearest;
}

void ctag_spool_clear(CtagSpool *spool)
{
  if (spool->file)
    (void)fclose(spool->file);
  g_clear_pointer(&spool->offsets, g_array_unref);
}

static gboolean fail(GError **error)
{
  g_set_error(error, G_FILE_ERROR, g_file_error_from_errno(errno),
              "cannot keep the recording's sightings in %s: %s; TMPDIR names another folder",
              g_get_tmp_dir(), g_strerror(errno));
  return FALSE;
}

static gboolean open_file(CtagSpool *spool, GError **error)
{
  g_autofree gchar *path = NULL;
  gint descriptor = g_file_open_tmp("cylindertag-XXXXXX", &path, error);
  if (descriptor < 0)
    return FALSE;
  g_unlink(path);
  spool->file = fdopen(descriptor, "w+b");
  if (!spool->file)
    return fail(error);
  spool->offsets = g_array_new(FALSE, FALSE, sizeof(gint64));
  return TRUE;
}

static gboolean put(FILE *file, gconstpointer items, gsize size, gsize n)
{
  return n == 0 || fwrite(items, size, n, file) == n;
}

static gboolean get(FILE *file, gpointer items, gsize size, gsize n)
{
  return n == 0 || fread(items, size, n, file) == n;
}

/* Only this process reads the file, so the structs go as they are. */
static gboolean put_finding(FILE *file, const CtagFinding *finding)
{
  const CtagSighting *sighting = finding->sighting;
  return put(file, finding, sizeof *finding, 1) &&
         put(file, finding->tag.columns, sizeof(CtagColumn), finding->tag.n_columns) &&
         (!sighting || (put(file, sighting, sizeof *sighting, 1) &&
                        put(file, sighting->columns, sizeof(CtagSeenColumn), sighting->n_columns) &&
                        put(file, sighting->points, sizeof(CtagEdgePoint), sighting->n_points)));
}

gboolean ctag_spool_write(CtagSpool *spool, const CtagFrameRecord *frame, GError **error)
{
  if (!spool->file && !open_file(spool, error))
    return FALSE;
  gint64 offset = ftello(spool->file);
  gboolean is_whole = put(spool->file, frame, sizeof *frame, 1) &&
                      put(spool->file, &frame->findings->len, sizeof(guint), 1);
  for (guint i = 0; i < frame->findings->len && is_whole; i++)
    is_whole = put_finding(spool->file, &g_array_index(frame->findings, CtagFinding, i));
  if (!is_whole || fflush(spool->file) != 0)
    return fail(error);
  g_array_append_val(spool->offsets, offset);
  return TRUE;
}

static CtagSighting *get_sighting(FILE *file)
{
  CtagSighting head;
  if (!get(file, &head, sizeof head, 1))
    return NULL;
  g_autoptr(CtagSighting) sighting = ctag_sighting_new_empty(head.n_columns, head.n_points);
  head.columns = sighting->columns;
  head.points = sighting->points;
  *sighting = head;
  return get(file, head.columns, sizeof(CtagSeenColumn), head.n_columns) &&
                 get(file, head.points, sizeof(CtagEdgePoint), head.n_points)
             ? g_steal_pointer(&sighting)
             : NULL;
}

static gboolean get_finding(FILE *file, CtagFrameRecord *frame)
{
  CtagFinding finding;
  CtagColumn columns[CTAG_MAX_COLUMNS];
  if (!get(file, &finding, sizeof finding, 1) ||
      !get(file, columns, sizeof *columns, MIN(finding.tag.n_columns, CTAG_MAX_COLUMNS)))
    return FALSE;
  g_autoptr(CtagSighting) sighting = finding.sighting ? get_sighting(file) : NULL;
  if (finding.sighting && !sighting)
    return FALSE;
  finding.tag.columns = columns;
  finding.sighting = sighting;
  ctag_frame_record_add(frame, &finding);
  return TRUE;
}

CtagFrameRecord *ctag_spool_read(CtagSpool *spool, guint index, GError **error)
{
  CtagFrameRecord head = {0};
  guint n = 0;
  gboolean is_whole =
      fseeko(spool->file, g_array_index(spool->offsets, gint64, index), SEEK_SET) == 0 &&
      get(spool->file, &head, sizeof head, 1) && get(spool->file, &n, sizeof n, 1);
  g_autoptr(CtagFrameRecord) frame = ctag_frame_record_new(&head);
  for (guint i = 0; i < n && is_whole; i++)
    is_whole = get_finding(spool->file, frame);
  return is_whole || fail(error) ? g_steal_pointer(&frame) : NULL;
}
