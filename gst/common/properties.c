#include "gst/common/properties.h"

#define FIELD(type, settings, row) G_STRUCT_MEMBER(type, settings, (row)->field)

static GParamSpec *describe(const Property *row)
{
  const gchar *name = row->name, *nick = row->nick, *blurb = row->blurb;
  GParamFlags flags =
      G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS |
      (row->fixed_once_started ? GST_PARAM_MUTABLE_READY : GST_PARAM_MUTABLE_PLAYING);
  switch (row->kind) {
  case G_TYPE_BOOLEAN:
    return g_param_spec_boolean(name, nick, blurb, row->usual != 0, flags);
  case G_TYPE_INT:
    return g_param_spec_int(name, nick, blurb, row->least, row->most, row->usual, flags);
  case G_TYPE_UINT:
    return g_param_spec_uint(name, nick, blurb, row->least, row->most, row->usual, flags);
  case G_TYPE_DOUBLE:
    return g_param_spec_double(name, nick, blurb, row->least, row->most, row->usual, flags);
  case G_TYPE_STRING:
    return g_param_spec_string(name, nick, blurb, row->usual_text, flags);
  case G_TYPE_ENUM:
    return g_param_spec_enum(
        name, nick, blurb, g_enum_register_static(row->type_name, row->choices), row->usual, flags);
  case G_TYPE_FLAGS:
    return g_param_spec_flags(name, nick, blurb,
                              g_flags_register_static(row->type_name, row->choices), row->usual,
                              flags);
  default:
    return g_param_spec_boxed(name, nick, blurb, row->boxed_type(),
                              G_PARAM_READABLE | G_PARAM_STATIC_STRINGS);
  }
}

void properties_install(const Property *table, GObjectClass *object_class)
{
  for (guint i = 0; table[i].name; i++)
    g_object_class_install_property(object_class, i + 1, describe(&table[i]));
}

void properties_init(const Property *table, gpointer settings)
{
  for (const Property *row = table; row->name; row++) {
    if (row->kind == G_TYPE_STRING)
      FIELD(gchar *, settings, row) = g_strdup(row->usual_text);
    else if (row->kind == G_TYPE_DOUBLE)
      FIELD(gdouble, settings, row) = row->usual;
    else if (row->kind == G_TYPE_INT)
      FIELD(gint, settings, row) = (gint)row->usual;
    else if (row->kind != G_TYPE_BOXED)
      FIELD(guint, settings, row) = (guint)row->usual;
  }
}

void properties_own_strings(const Property *table, gpointer settings)
{
  for (const Property *row = table; row->name; row++)
    if (row->kind == G_TYPE_STRING)
      FIELD(gchar *, settings, row) = g_strdup(FIELD(gchar *, settings, row));
}

void properties_clear(const Property *table, gpointer settings)
{
  for (const Property *row = table; row->name; row++)
    if (row->kind == G_TYPE_STRING)
      g_clear_pointer(&FIELD(gchar *, settings, row), g_free);
}

void properties_set(const Property *table, gpointer settings, guint id, const GValue *value)
{
  const Property *row = &table[id - 1];
  switch (row->kind) {
  case G_TYPE_BOOLEAN:
    FIELD(gboolean, settings, row) = g_value_get_boolean(value);
    break;
  case G_TYPE_INT:
    FIELD(gint, settings, row) = g_value_get_int(value);
    break;
  case G_TYPE_UINT:
    FIELD(guint, settings, row) = g_value_get_uint(value);
    break;
  case G_TYPE_DOUBLE:
    FIELD(gdouble, settings, row) = g_value_get_double(value);
    break;
  case G_TYPE_ENUM:
    FIELD(gint, settings, row) = g_value_get_enum(value);
    break;
  case G_TYPE_FLAGS:
    FIELD(guint, settings, row) = g_value_get_flags(value);
    break;
  default: {
    const gchar *text = g_value_get_string(value);
    g_free(FIELD(gchar *, settings, row));
    FIELD(gchar *, settings, row) = g_strdup(text && *text ? text : row->usual_text);
  }
  }
}

void properties_get(const Property *table, gconstpointer settings, guint id, GValue *value)
{
  const Property *row = &table[id - 1];
  switch (row->kind) {
  case G_TYPE_BOOLEAN:
    g_value_set_boolean(value, FIELD(gboolean, settings, row));
    break;
  case G_TYPE_INT:
    g_value_set_int(value, FIELD(gint, settings, row));
    break;
  case G_TYPE_UINT:
    g_value_set_uint(value, FIELD(guint, settings, row));
    break;
  case G_TYPE_DOUBLE:
    g_value_set_double(value, FIELD(gdouble, settings, row));
    break;
  case G_TYPE_ENUM:
    g_value_set_enum(value, FIELD(gint, settings, row));
    break;
  case G_TYPE_FLAGS:
    g_value_set_flags(value, FIELD(guint, settings, row));
    break;
  default:
    g_value_set_string(value, FIELD(gchar *, settings, row));
  }
}
