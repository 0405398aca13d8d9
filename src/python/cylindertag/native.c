/* What the Python module needs beyond the library's public API: advice in words, and files. */
#include "diagnose/diagnosis.h"
#include "diagnose/notices.h"
#include "write/output.h"
#include "write/world.h"
#include "write/write.h"

typedef struct {
  CtagNotices *notices;
  GString *lines;
} Adviser;

CTAG_API const gchar *ctag_python_version(void);
CTAG_API gchar *ctag_python_explain(CtagHints hints, gboolean has_tags, gboolean is_narrowed);
CTAG_API gchar *ctag_python_doubt_units(const gchar *setting, gdouble millimetres);
CTAG_API Adviser *ctag_python_adviser_new(void);
CTAG_API void ctag_python_adviser_free(Adviser *adviser);
CTAG_API const gchar *ctag_python_advise(Adviser *adviser, const CtagResult *result,
                                         gboolean stands_alone);
CTAG_API gboolean ctag_python_save(const CtagCamera *camera, const CtagModel *model,
                                   const CtagWorld *world, const gchar *path,
                                   const gchar *const *inputs, GError **error);

const gchar *ctag_python_version(void)
{
  return CTAG_VERSION;
}

/* Why one picture gave no tag, or a tag with no pose. */
gchar *ctag_python_explain(CtagHints hints, gboolean has_tags, gboolean is_narrowed)
{
  CtagDiagnosis diagnosis = {.is_narrowed = is_narrowed};
  hints &= has_tags ? CTAG_POSE_HINTS : ~CTAG_POSE_HINTS;
  return has_tags && !hints ? NULL : ctag_diagnosis_report(&diagnosis, hints);
}

gchar *ctag_python_doubt_units(const gchar *setting, gdouble millimetres)
{
  return ctag_notice_units(setting, millimetres);
}

static void add_line(CtagNoticeKind kind, guint id, const gchar *text, gpointer lines)
{
  g_string_append_printf(lines, "%s\n", text);
}

Adviser *ctag_python_adviser_new(void)
{
  Adviser *adviser = g_new(Adviser, 1);
  adviser->lines = g_string_new(NULL);
  adviser->notices = ctag_notices_new(add_line, adviser->lines);
  return adviser;
}

void ctag_python_adviser_free(Adviser *adviser)
{
  ctag_notices_free(adviser->notices);
  g_string_free(adviser->lines, TRUE);
  g_free(adviser);
}

/* A line for each notice that is new with this result; valid until the next call. */
const gchar *ctag_python_advise(Adviser *adviser, const CtagResult *result, gboolean stands_alone)
{
  g_string_truncate(adviser->lines, 0);
  ctag_notices_add(adviser->notices, result);
  if (stands_alone)
    ctag_notices_conclude(adviser->notices);
  return adviser->lines->str;
}

/* Writes the one that is not NULL. */
gboolean ctag_python_save(const CtagCamera *camera, const CtagModel *model, const CtagWorld *world,
                          const gchar *path, const gchar *const *inputs, GError **error)
{
  g_autofree gchar *text = camera  ? ctag_camera_to_text(camera)
                           : model ? ctag_model_to_text(model)
                                   : ctag_world_to_text(world);
  return ctag_output_save(path, inputs, text, -1, error);
}
