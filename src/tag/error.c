#include <cylindertag/base.h>

/**
 * ctag_error_quark:
 *
 * Returns: the domain of every #GError that this library sets
 */
GQuark ctag_error_quark(void)
{
  return g_quark_from_static_string("ctag-error-quark");
}
