/* A pipeline of both elements that has its properties and its state changed at random while
 * frames flow. */
#pragma once

#include "gst/fixture.h"

typedef struct {
  GstElement *pipeline;
  Shot shots[3];
  gchar *camera, *results;
  gint frames_sent; /* atomic, as are the next two */
  gint frames;
  gint frames_with_tags;
} Churn;

/* Starts playing. */
Churn *churn_new(void);
void churn_free(Churn *churn);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Churn, churn_free)

/* Sets and reads a property. Any thread may call it. */
void churn_change_property(Churn *churn, GRand *random);
/* Sets a bad file, then goes down to PAUSED, READY or NULL, and back to PLAYING. */
void churn_change_state(Churn *churn, GRand *random);
/* Waits for `n` more frames. An error in the pipeline fails the test. */
void churn_wait(Churn *churn, gint n);
