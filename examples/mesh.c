#include "mesh.h"

#include <math.h>
#include <string.h>

#define FACETS 6
/* In diameters of the object. The default bars end 1.31 above their centre. */
#define GEM_RADIUS 0.55
#define GEM_BOTTOM 1.95
#define GEM_WAIST 2.55
#define GEM_TOP 2.9
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

static Vertex on_waist(guint i, gdouble diameter)
{
  gdouble angle = 2 * G_PI * i / FACETS, radius = GEM_RADIUS * diameter;
  return (Vertex){{radius * cos(angle), radius * sin(angle), GEM_WAIST * diameter}};
}

GArray *mesh_new_gem(gdouble diameter)
{
  GArray *mesh = g_array_new(FALSE, FALSE, sizeof(Triangle));
  Vertex top = {{0, 0, GEM_TOP * diameter}}, bottom = {{0, 0, GEM_BOTTOM * diameter}};
  for (guint i = 0; i < FACETS; i++) {
    Vertex left = on_waist(i, diameter), right = on_waist(i + 1, diameter);
    const Triangle pair[] = {{{left, right, top}}, {{right, left, bottom}}};
    g_array_append_vals(mesh, pair, G_N_ELEMENTS(pair));
  }
  return mesh;
}

/* Takes the next word of a line, or NULL. */
static gchar *next_word(gchar **rest)
{
  return strtok_r(NULL, " \t\r", rest);
}

static gboolean read_vertex(gchar **rest, GArray *vertices)
{
  Vertex vertex;
  for (guint i = 0; i < 3; i++) {
    gchar *word = next_word(rest), *end;
    if (!word)
      return FALSE;
    vertex.xyz[i] = g_ascii_strtod(word, &end);
    if (*end || !isfinite(vertex.xyz[i]))
      return FALSE;
  }
  g_array_append_val(vertices, vertex);
  return TRUE;
}

/* A corner is a vertex's number, from 1 or back from the last, perhaps with others after a slash.
 */
static gboolean read_face(gchar **rest, const GArray *vertices, GArray *mesh)
{
  Triangle fan;
  guint n = 0;
  for (gchar *word, *end; (word = next_word(rest)); n++) {
    gint64 number = g_ascii_strtoll(word, &end, 10);
    gint64 index = number < 0 ? vertices->len + number : number - 1;
    if ((*end && *end != '/') || index < 0 || index >= vertices->len)
      return FALSE;
    fan.corners[MIN(n, 2)] = g_array_index(vertices, Vertex, index);
    if (n >= 2) {
      g_array_append_val(mesh, fan);
      fan.corners[1] = fan.corners[2];
    }
  }
  return n >= 3;
}

GArray *mesh_load(const gchar *path, GError **error)
{
  g_autofree gchar *text = NULL;
  if (!g_file_get_contents(path, &text, NULL, error))
    return NULL;
  g_autoptr(GArray) vertices = g_array_new(FALSE, FALSE, sizeof(Vertex));
  g_autoptr(GArray) mesh = g_array_new(FALSE, FALSE, sizeof(Triangle));
  gchar *lines = text + (g_str_has_prefix(text, BYTE_ORDER_MARK) ? strlen(BYTE_ORDER_MARK) : 0);
  for (guint number = 1; lines; number++) {
    gchar *line = strsep(&lines, "\n"), *rest;
    line[strcspn(line, "#")] = '\0';
    const gchar *kind = strtok_r(line, " \t\r", &rest), *fault = NULL;
    if (g_strcmp0(kind, "v") == 0 && !read_vertex(&rest, vertices))
      fault = "a vertex takes three numbers";
    else if (g_strcmp0(kind, "f") == 0 && !read_face(&rest, vertices, mesh))
      fault = "a face takes three or more of the vertices above it";
    if (fault) {
      g_set_error(error, G_FILE_ERROR, G_FILE_ERROR_INVAL, "%s: line %u: %s", path, number, fault);
      return NULL;
    }
  }
  if (mesh->len > 0)
    return g_steal_pointer(&mesh);
  g_set_error(error, G_FILE_ERROR, G_FILE_ERROR_INVAL, "%s has no faces: is it an OBJ file?", path);
  return NULL;
}
