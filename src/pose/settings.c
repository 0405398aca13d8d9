#include "pose/settings.h"

CtagSettings *ctag_settings_snapshot(const CtagSettings *settings)
{
  CtagSettings *snapshot = g_atomic_rc_box_dup(sizeof *settings, (CtagSettings *)settings);
  ctag_dictionary_ref(snapshot->dictionary);
  if (snapshot->model)
    ctag_model_ref(snapshot->model);
  if (snapshot->mat)
    ctag_model_ref(snapshot->mat);
  return snapshot;
}

static void clear(gpointer data)
{
  CtagSettings *snapshot = data;
  ctag_dictionary_unref(snapshot->dictionary);
  g_clear_pointer(&snapshot->model, ctag_model_unref);
  g_clear_pointer(&snapshot->mat, ctag_model_unref);
}

void ctag_settings_unref(CtagSettings *snapshot)
{
  g_atomic_rc_box_release_full(snapshot, clear);
}
