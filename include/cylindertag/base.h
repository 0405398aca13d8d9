#pragma once

#include <glib-object.h>

G_BEGIN_DECLS

#define CTAG_API __attribute__((visibility("default")))

/**
 * CtagError:
 * @CTAG_ERROR_IO: a file cannot be read or written
 * @CTAG_ERROR_FORMAT: a file's contents are wrong
 * @CTAG_ERROR_INVALID: a value is out of range, or two inputs do not belong together
 * @CTAG_ERROR_LIMIT: an input is beyond a documented limit
 * @CTAG_ERROR_INSUFFICIENT: the data do not determine the answer
 */
typedef enum {
  CTAG_ERROR_IO,
  CTAG_ERROR_FORMAT,
  CTAG_ERROR_INVALID,
  CTAG_ERROR_LIMIT,
  CTAG_ERROR_INSUFFICIENT,
} CtagError;

#define CTAG_ERROR (ctag_error_quark())
CTAG_API GQuark ctag_error_quark(void);

/**
 * CtagPoint:
 * @x: pixels to the right of the centre of the top-left pixel
 * @y: pixels below it
 */
typedef struct {
  gdouble x;
  gdouble y;
} CtagPoint;

G_END_DECLS
