/* Reads the setting `start-time`. It is inline because the library and the element both need it. */
#pragma once

#include <cylindertag/base.h>

/* Sets `nanoseconds` since 1970 UTC, or to -1 for NULL, "" or "none". Leaves it on failure. */
static inline gboolean ctag_start_time_parse(const gchar *text, gint64 *nanoseconds, GError **error)
{
  if (!text || !*text || g_str_equal(text, "none")) {
    *nanoseconds = -1;
    return TRUE;
  }
  g_autoptr(GTimeZone) local = g_time_zone_new_local();
  g_autoptr(GDateTime) date = g_date_time_new_from_iso8601(text, local);
  gint64 seconds = date ? g_date_time_to_unix(date) : -1;
  /* OpenIGTLink counts seconds in 32 bits. */
  if (seconds >= 0 && seconds <= G_MAXUINT32) {
    *nanoseconds = (seconds * G_USEC_PER_SEC + g_date_time_get_microsecond(date)) * 1000;
    return TRUE;
  }
  g_autofree gchar *valid = g_utf8_make_valid(text, -1);
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
              "'%s' is not an ISO 8601 date and time from 1970 to 2105, such as "
              "2025-03-14T09:26:53.5Z",
              valid);
  return FALSE;
}
