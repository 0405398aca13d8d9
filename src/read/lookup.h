/* Finding named values and matrices in a document, under the names that different programs use. */
#pragma once

#include "read/document.h"

/* More than any matrix of a calibration holds. */
#define CTAG_MAX_MATRIX_VALUES 128

typedef struct {
  gdouble values[CTAG_MAX_MATRIX_VALUES];
  guint n;
} CtagMatrix;

/* Whether `name` is one of the lower-case words in `names`, which spaces separate. Its case and
 * punctuation do not count, so "camera_matrix" and "cameraMatrix" are both "cameramatrix". */
gboolean ctag_name_is_among(const gchar *name, const gchar *names);

/* Whether one of the words in `parts` is somewhere in `name`, by the same rule. */
gboolean ctag_name_contains(const gchar *name, const gchar *parts);

/* A name's letters and digits, in lower case. */
gchar *ctag_name_fold(const gchar *name);

/* The first child with one of these names, or NULL. Either argument may be NULL. */
const CtagNode *ctag_node_find(const CtagNode *map, const gchar *names);

/* The maps that may speak of what `map` describes, nearest first: itself and each one around it,
 * each followed by those of its children that `holders` names. */
GPtrArray *ctag_node_list_near(const CtagNode *map, const gchar *holders);

/* The first child of those maps with one of these names, or NULL. */
const CtagNode *ctag_node_find_near(const CtagNode *map, const gchar *names, const gchar *holders);

gboolean ctag_node_is_map(const CtagNode *node);
/* Absent, null or empty. */
gboolean ctag_node_is_blank(const CtagNode *node);
gboolean ctag_node_is_true(const CtagNode *node);

/* The keys from the root down, such as "cameras[1].K". */
gchar *ctag_node_get_name(const CtagNode *node);

/* A scalar's text, also where XML makes it a list of one word; NULL for anything else. */
const gchar *ctag_node_get_word(const CtagNode *node);

/* Reads a number, a list, a list of rows, or a map of "rows", "cols" and "data". */
gboolean ctag_node_read_matrix(const CtagNode *node, CtagMatrix *matrix, GError **error);

/* For a node that may be absent or mean something else: how many numbers it gave, or 0. */
guint ctag_node_try_matrix(const CtagNode *node, CtagMatrix *matrix);
/* Likewise for one number. Leaves `*value` alone when there is none. */
gboolean ctag_node_try_number(const CtagNode *node, gdouble *value);

/* Reads the child with one of these names; `*node` is NULL when there is none. Fails when a second
 * one disagrees with it. */
gboolean ctag_node_find_matrix(const CtagNode *map, const gchar *names, const CtagNode **node,
                               CtagMatrix *matrix, GError **error);

/* Sets a format error at the node's file and line, and returns FALSE. */
#define ctag_node_fail(node, error, ...)                                                           \
  ctag_fail_at(error, CTAG_ERROR_FORMAT, (node)->path, (node)->line, __VA_ARGS__)

/* For a message about a list that is too long. */
#define CTAG_DECIMAL_COMMA_HINT "; decimal commas would split its numbers, so write them as 1234.5"
