/* Lists of IDs as users write them. White space may stand between any two parts. */
#pragma once

#include <cylindertag/base.h>

typedef struct {
  guint first, last;
} CtagIdRange;

/* "1,4,7-9" as CtagIdRange. IDs must be below `count`. */
GArray *ctag_id_ranges_parse(const gchar *text, guint count, GError **error);
gboolean ctag_id_ranges_hold(const GArray *ranges, guint id);

/* "3+4,7+8+9" as a GArray of guint for each group. A group has two IDs or more, and no ID is in
 * two. */
GPtrArray *ctag_id_groups_parse(const gchar *text, guint count, GError **error);
