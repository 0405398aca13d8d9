/* The command's cylindertagdetect. It stands apart from the inputs' pipelines, so that what it has
 * learnt can outlast an input or a connection. */
#pragma once

#include "cli/base/settings.h"
#include "cli/media/chain.h"
#include "cli/media/reader.h"

/* Starts as all zeros. */
typedef struct {
  CliChain chain;
  GstElement *element; /* NULL until it is started */
  const CliSettings *settings;
} CliDetector;

/* Starts it with nothing learnt, reading the files that the settings name. */
gboolean cli_detector_start(CliDetector *detector, const CliSettings *settings,
                            const gchar *debug_folder, GError **error);

/* The frame with its result as metadata. Warnings are printed. */
GstSample *cli_detector_examine(CliDetector *detector, GstSample *frame,
                                const CliReaderState *state, const gchar *name, GError **error);

/* Tells it that no frame follows. What was learnt stays readable from the element. */
gboolean cli_detector_finish(CliDetector *detector, GError **error);

void cli_detector_clear(CliDetector *detector);
