/* Reports each stage's time and picture to a CtagStageFunc. */
#pragma once

#include "detect/search.h"

typedef struct {
  CtagStageFunc func;
  gpointer user_data;
  GDestroyNotify destroy;
  gboolean with_pictures;
} CtagStageWatcher;

void ctag_report_stages(const CtagStageWatcher *watcher, CtagSearch *search);
