#include "gst/common/pipeline-files.h"

#include <glob.h>
#include <sys/stat.h>

static gboolean same_file(const struct stat *a, const struct stat *b)
{
  return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static gboolean path_is(const gchar *path, const struct stat *file)
{
  struct stat status;
  return stat(path, &status) == 0 && same_file(&status, file);
}

/* multifilesrc numbers its files with a printf conversion, and splitfilesrc takes wildcards. */
static gboolean series_holds(const gchar *location, const struct stat *file)
{
  if (!strpbrk(location, "%*?"))
    return FALSE;
  g_autoptr(GRegex) conversion = g_regex_new("%[0-9]*[diu]", 0, 0, NULL);
  g_autofree gchar *text = g_utf8_make_valid(location, -1);
  g_autofree gchar *pattern = g_regex_replace_literal(conversion, text, -1, 0, "[0-9]*", 0, NULL);
  glob_t found = {0};
  gboolean held = FALSE;
  if (glob(pattern, GLOB_NOSORT, NULL, &found) == 0)
    for (gsize i = 0; i < found.gl_pathc && !held; i++)
      held = path_is(found.gl_pathv[i], file);
  globfree(&found);
  return held;
}

static gboolean has_property(GstElement *element, const gchar *name, GType type)
{
  GParamSpec *spec = g_object_class_find_property(G_OBJECT_GET_CLASS(element), name);
  return spec && spec->value_type == type && spec->flags & G_PARAM_READABLE;
}

static gboolean property_names(GstElement *element, const gchar *name, const struct stat *file)
{
  if (has_property(element, name, G_TYPE_INT)) {
    gint descriptor;
    struct stat status;
    g_object_get(element, name, &descriptor, NULL);
    return g_str_equal(name, "fd") && GST_OBJECT_FLAG_IS_SET(element, GST_ELEMENT_FLAG_SOURCE) &&
           fstat(descriptor, &status) == 0 && same_file(&status, file);
  }
  g_autofree gchar *value = NULL;
  if (has_property(element, name, G_TYPE_STRING))
    g_object_get(element, name, &value, NULL);
  if (!value)
    return FALSE;
  g_autofree gchar *uri_path = g_filename_from_uri(value, NULL, NULL);
  return path_is(uri_path ? uri_path : value, file) || series_holds(value, file);
}

/* Adds the element and everything inside it. */
static void collect_elements(GstElement *top, GPtrArray *elements)
{
  g_ptr_array_add(elements, gst_object_ref(top));
  for (guint i = 0; i < elements->len; i++) {
    GstElement *element = elements->pdata[i];
    if (!GST_IS_BIN(element))
      continue;
    GST_OBJECT_LOCK(element);
    for (GList *child = GST_BIN_CHILDREN(element); child; child = child->next)
      g_ptr_array_add(elements, gst_object_ref(child->data));
    GST_OBJECT_UNLOCK(element);
  }
}

static GstElement *ref_outermost(GstElement *element)
{
  GstObject *top = gst_object_ref(element), *parent;
  while ((parent = gst_object_get_parent(top))) {
    gst_object_unref(top);
    top = parent;
  }
  return GST_ELEMENT(top);
}

gboolean pipeline_check_unused(GstElement *writer, const gchar *path, GError **error)
{
  static const gchar *const properties[] = {"location", "fd",    "dictionary",      "model",
                                            "camera",   "world", "results-location"};
  struct stat file;
  if (stat(path, &file) != 0 || !S_ISREG(file.st_mode))
    return TRUE;
  g_autoptr(GstElement) top = ref_outermost(writer);
  g_autoptr(GPtrArray) elements = g_ptr_array_new_with_free_func(gst_object_unref);
  collect_elements(top, elements);

  for (guint i = 0; i < elements->len; i++) {
    GstElement *element = elements->pdata[i];
    for (guint k = 0; k < G_N_ELEMENTS(properties); k++) {
      gboolean own = element == writer && g_str_equal(properties[k], "results-location");
      if (own || !property_names(element, properties[k], &file))
        continue;
      g_autofree gchar *shown = g_filename_display_name(path);
      g_autofree gchar *name = gst_element_get_name(element);
      g_set_error(error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_BUSY,
                  "%s: will not overwrite this file, which is the \"%s\" of %s", shown,
                  properties[k], name);
      return FALSE;
    }
  }
  return TRUE;
}
