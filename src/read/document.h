/* Every container of a calibration as one kind of tree, which remembers where each value was
 * written. */
#pragma once

#include "read/text.h"

/* PhotonVision's calibrations hold their pictures. */
#define CTAG_MAX_DOCUMENT_BYTES (64 * CTAG_MIB)
/* Ten times a calibration that keeps the image points of 200 views, at least. */
#define CTAG_MAX_DOCUMENT_NODES (1u << 22)
/* Calibrations nest seven deep at most. */
#define CTAG_MAX_DOCUMENT_DEPTH 32

typedef struct CtagNode {
  gchar *key;          /* NULL for an item of a list */
  gchar *text;         /* NULL for a list or a map */
  GPtrArray *children; /* NULL for a scalar */
  const gchar *unread; /* why a list is left empty, to follow its name in a message */
  struct CtagNode *parent;
  const gchar *path; /* borrowed from the caller of ctag_document_parse() */
  guint line;        /* 0 in a binary file */
} CtagNode;

/* A map with the top-level keys of every document in a file, whose container is recognised. */
CtagNode *ctag_document_parse(const guint8 *bytes, gsize size, const gchar *path, GError **error);
CtagNode *ctag_document_load(const gchar *path, GError **error);

/* Moves the children of one root to another. */
void ctag_document_merge(CtagNode *root, CtagNode *other);

void ctag_node_free(CtagNode *node);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagNode, ctag_node_free)
