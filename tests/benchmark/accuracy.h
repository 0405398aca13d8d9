/* The parts of the accuracy benchmark. Each prints its tables. */
#pragma once

#include <glib.h>

typedef struct {
  gint frames; /* of each kind of still scene */
  gint clips;  /* of each kind of clip */
  gint seed;
  gchar *plots;
  gchar **only; /* the names of parts and scenes */
} Choices;

/* Whether a part was asked for by name, or through "all". */
gboolean part_is_named(const Choices *choices, const gchar *part);
/* The parts that are made of scenes also run when nothing is named. */
gboolean scene_is_wanted(const Choices *choices, const gchar *part, const gchar *scene);

void measure_clips(const Choices *choices);
void measure_tutorial(const Choices *choices);

/* The paper's experiments. */
void measure_detection(const Choices *choices);
void measure_jitter(const Choices *choices);
void measure_path(const Choices *choices);
void measure_smoothing(const Choices *choices);
