/* YAML, JSON and XML as one kind of tree, which remembers where each value was written. */
#pragma once

#include "read/text.h"

/* Ten times a calibration that keeps the image points of 200 views. */
#define CTAG_MAX_DOCUMENT_BYTES (4 * CTAG_MIB)
/* Calibrations nest five deep at most. */
#define CTAG_MAX_DOCUMENT_DEPTH 32

typedef struct {
  gchar *key;          /* NULL for an item of a list */
  gchar *text;         /* NULL for a list or a map */
  GPtrArray *children; /* NULL for a scalar */
  const gchar *path;   /* borrowed from the caller of ctag_document_parse() */
  guint line;
} CtagNode;

/* A map with the top-level keys of every document in the text, whose syntax is recognised. */
CtagNode *ctag_document_parse(const gchar *text, const gchar *path, GError **error);

void ctag_node_free(CtagNode *node);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagNode, ctag_node_free)
