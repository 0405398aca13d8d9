/* Finding named values and matrices in a document, under the names that different programs use. */
#pragma once

#include "read/document.h"

/* More than any matrix of a calibration holds. */
#define CTAG_MAX_MATRIX_VALUES 32

typedef struct {
  gdouble values[CTAG_MAX_MATRIX_VALUES];
  guint n;
} CtagMatrix;

/* Whether `name` is one of the lower-case words in `names`, which spaces separate. Its case and
 * punctuation do not count, so "camera_matrix" and "cameraMatrix" are both "cameramatrix". */
gboolean ctag_name_is_among(const gchar *name, const gchar *names);

/* The first child with one of these names, or NULL. */
const CtagNode *ctag_node_find(const CtagNode *map, const gchar *names);

/* A scalar's text, also where XML makes it a list of one word; NULL for anything else. */
const gchar *ctag_node_get_word(const CtagNode *node);

/* Reads a number, a list, a list of rows, or a map of "rows", "cols" and "data". */
gboolean ctag_node_read_matrix(const CtagNode *node, CtagMatrix *matrix, GError **error);

/* Reads the child with one of these names; `*node` is NULL when there is none. Fails when a second
 * one disagrees with it. */
gboolean ctag_node_find_matrix(const CtagNode *map, const gchar *names, const CtagNode **node,
                               CtagMatrix *matrix, GError **error);

/* Sets a format error at the node's file and line, and returns FALSE. */
#define ctag_node_fail(node, error, ...)                                                           \
  ctag_fail_at(error, CTAG_ERROR_FORMAT, (node)->path, (node)->line, __VA_ARGS__)

/* For a message about a list that is too long. */
#define CTAG_DECIMAL_COMMA_HINT "; decimal commas would split its numbers, so write them as 1234.5"
