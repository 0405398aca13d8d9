/* How every element declares its properties: a table with a row for each, ended by {0}. A row names
 * the field of a settings struct that holds the value. A property's ID is its row's number, from 1.
 *
 *   static const Property properties[] = {
 *       {"speed", "Speed", "Multiplies the pace", DOUBLE_IN(Settings, speed, 0, 1000, 1)},
 *       {"camera", "Camera", "A calibration file", STRING_IN(Settings, camera, NULL),
 *        .fixed_once_started = TRUE},
 *       {0}};
 *
 * Nothing here locks: the element guards its settings. */
#pragma once

#include <gst/gst.h>

typedef struct {
  const gchar *name, *nick, *blurb;
  GType kind; /* the fundamental type */
  gsize field;
  gdouble least, most, usual;
  const gchar *usual_text;
  const gchar *type_name; /* of an enum or flags */
  gconstpointer choices;  /* their GEnumValue or GFlagsValue */
  GType (*boxed_type)(void);
  gboolean fixed_once_started;
} Property;

/* The offset of a field, which does not compile unless the field has the given type. */
// NOLINTNEXTLINE(bugprone-macro-parentheses): a type cannot stand in parentheses
#define FIELD_OF(type, Struct, name) _Generic(((Struct *)0)->name, type : offsetof(Struct, name))

#define BOOLEAN_IN(Struct, name, usual)                                                            \
  G_TYPE_BOOLEAN, FIELD_OF(gboolean, Struct, name), FALSE, TRUE, usual
#define INT_IN(Struct, name, least, most, usual)                                                   \
  G_TYPE_INT, FIELD_OF(gint, Struct, name), least, most, usual
#define UINT_IN(Struct, name, least, most, usual)                                                  \
  G_TYPE_UINT, FIELD_OF(guint, Struct, name), least, most, usual
#define DOUBLE_IN(Struct, name, least, most, usual)                                                \
  G_TYPE_DOUBLE, FIELD_OF(gdouble, Struct, name), least, most, usual
/* Setting NULL or "" restores the default. */
#define STRING_IN(Struct, name, usual)                                                             \
  G_TYPE_STRING, FIELD_OF(gchar *, Struct, name), 0, 0, 0, usual
/* The field is a C enum without negative values, or a guint. `values` ends with {0}. */
#define ENUM_IN(Struct, name, type_name, values, usual)                                            \
  G_TYPE_ENUM, FIELD_OF(guint, Struct, name), 0, 0, usual, NULL, type_name, values
#define FLAGS_IN(Struct, name, type_name, values, usual)                                           \
  G_TYPE_FLAGS, FIELD_OF(guint, Struct, name), 0, 0, usual, NULL, type_name, values
/* A boxed value that has no field: the element's get_property() makes it. */
#define READ_ONLY(get_type) G_TYPE_BOXED, .boxed_type = (get_type)

void properties_install(const Property *table, GObjectClass *object_class);

/* Gives the fields of zeroed settings their defaults. */
void properties_init(const Property *table, gpointer settings);
/* Gives a plain copy of a settings struct strings of its own. */
void properties_own_strings(const Property *table, gpointer settings);
/* Frees the strings. */
void properties_clear(const Property *table, gpointer settings);

void properties_set(const Property *table, gpointer settings, guint id, const GValue *value);
void properties_get(const Property *table, gconstpointer settings, guint id, GValue *value);
