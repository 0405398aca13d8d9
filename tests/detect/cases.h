/* The kinds of scene that the accuracy benchmark measures, and of which the tests run a slice. */
#pragma once

#include "detect/trial.h"

typedef struct {
  Conditions conditions;
  /* What the tests demand: the least recall, and the largest median errors. They leave room for
   * one more miss and a third more error than is measured. */
  gdouble recall, mm, degrees;
} Case;

extern const Case cases[];
extern const guint n_cases;

/* A webcam's pictures in a room's light. */
extern const Case light_cases[];
extern const guint n_light_cases;
