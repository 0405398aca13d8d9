#include "read/document.h"

#include <yaml.h>

/* The containers that are open, from the root down. */
typedef struct {
  const gchar *path;
  CtagNode *open[CTAG_MAX_DOCUMENT_DEPTH + 1];
  gboolean is_map[CTAG_MAX_DOCUMENT_DEPTH + 1];
  guint depth;
  gchar *key; /* of the value that comes next */
  guint key_line;
} Builder;

void ctag_node_free(CtagNode *node)
{
  g_free(node->key);
  g_free(node->text);
  g_clear_pointer(&node->children, g_ptr_array_unref);
  g_free(node);
}

static CtagNode *new_node(const gchar *path, guint line, const gchar *text)
{
  CtagNode *node = g_new0(CtagNode, 1);
  *node = (CtagNode){.text = g_strdup(text), .path = path, .line = line};
  if (!text)
    node->children = g_ptr_array_new_with_free_func((GDestroyNotify)ctag_node_free);
  return node;
}

static CtagNode *add_node(Builder *builder, guint line, const gchar *text)
{
  g_assert(builder->open[builder->depth]);
  CtagNode *node = new_node(builder->path, builder->key ? builder->key_line : line, text);
  node->key = g_steal_pointer(&builder->key);
  g_ptr_array_add(builder->open[builder->depth]->children, node);
  return node;
}

/* The document's outermost container is the root itself. */
static gboolean open_container(Builder *builder, guint line, gboolean is_map, GError **error)
{
  if (builder->depth == CTAG_MAX_DOCUMENT_DEPTH)
    return ctag_fail_at(error, CTAG_ERROR_LIMIT, builder->path, line,
                        "the nesting is deeper than the limit of %d", CTAG_MAX_DOCUMENT_DEPTH);
  CtagNode *node = builder->depth ? add_node(builder, line, NULL) : builder->open[0];
  g_clear_pointer(&builder->key, g_free);
  builder->open[++builder->depth] = node;
  builder->is_map[builder->depth] = is_map;
  return TRUE;
}

static gboolean add_yaml_event(Builder *builder, const yaml_event_t *event, GError **error)
{
  guint line = event->start_mark.line + 1;
  switch (event->type) {
  case YAML_ALIAS_EVENT:
    return ctag_fail_at(error, CTAG_ERROR_LIMIT, builder->path, line,
                        "YAML aliases are not read; write the value out in place of *%.40s",
                        event->data.alias.anchor);
  case YAML_SCALAR_EVENT:
    if (builder->is_map[builder->depth] && !builder->key) {
      builder->key = g_strdup((const gchar *)event->data.scalar.value);
      builder->key_line = line;
    } else {
      add_node(builder, line, (const gchar *)event->data.scalar.value);
    }
    return TRUE;
  case YAML_SEQUENCE_START_EVENT:
  case YAML_MAPPING_START_EVENT:
    return open_container(builder, line, event->type == YAML_MAPPING_START_EVENT, error);
  case YAML_SEQUENCE_END_EVENT:
  case YAML_MAPPING_END_EVENT:
    g_clear_pointer(&builder->key, g_free);
    builder->depth--;
    return TRUE;
  default:
    return TRUE;
  }
}

/* Rewrites, keeping the line numbers, what OpenCV and editors write and YAML forbids: the
 * "%YAML:1.0" line, tabs, "//" comments, and JSON's escapes for surrogate pairs. This may alter
 * names and notes, but no number. */
static gchar *to_standard_yaml(const gchar *text)
{
  gchar *copy = g_strdelimit(g_strdup(text), "\t", ' ');
  for (gchar *p = copy; *p; p++) {
    gboolean starts_word = p == copy || strchr(" \n,", p[-1]);
    if (starts_word &&
        (strncmp(p, "%YAML", strlen("%YAML")) == 0 || (p[0] == '/' && p[1] == '/'))) {
      p[0] = ' ';
      p[1] = '#';
    } else if (p[0] == '\\' && p[1] == 'u' && g_ascii_tolower(p[2]) == 'd') {
      p[2] = '0';
    }
  }
  return copy;
}

/* JSON is read here too: it is a subset of YAML, and libyaml gives each value's line. */
static gboolean parse_yaml(Builder *builder, const gchar *text, GError **error)
{
  g_autofree gchar *standard = to_standard_yaml(text);
  yaml_parser_t parser;
  yaml_parser_initialize(&parser);
  yaml_parser_set_input_string(&parser, (const guchar *)standard, strlen(standard));
  gboolean ok = TRUE, ended = FALSE;
  while (ok && !ended) {
    yaml_event_t event;
    if (yaml_parser_parse(&parser, &event)) {
      ok = add_yaml_event(builder, &event, error);
      ended = event.type == YAML_STREAM_END_EVENT;
      yaml_event_delete(&event);
    } else {
      ok = ctag_fail_at(error, CTAG_ERROR_FORMAT, builder->path, parser.problem_mark.line + 1,
                        "this is not valid YAML or JSON: %s%s%s%s", parser.problem,
                        parser.context ? " " : "", parser.context ? parser.context : "",
                        strstr(text, "\n\t") ? "; in YAML, indent with spaces and not tabs" : "");
    }
  }
  yaml_parser_delete(&parser);
  return ok;
}

static guint xml_line(GMarkupParseContext *context)
{
  gint line, character;
  g_markup_parse_context_get_position(context, &line, &character);
  /* GMarkup counts a line break as the first character of the next line. */
  return line - (line > 1 && character == 1);
}

static void start_element(GMarkupParseContext *context, const gchar *name, const gchar **attributes,
                          const gchar **values, gpointer data, GError **error)
{
  Builder *builder = data;
  /* OpenCV calls the items of a list "_". */
  builder->key = g_str_equal(name, "_") ? NULL : g_strdup(name);
  builder->key_line = xml_line(context);
  open_container(builder, builder->key_line, FALSE, error);
}

static void end_element(GMarkupParseContext *context, const gchar *name, gpointer data,
                        GError **error)
{
  ((Builder *)data)->depth--;
}

/* An element's text is a list of words. The parser stands at its end. */
static void add_words(GMarkupParseContext *context, const gchar *text, gsize length, gpointer data,
                      GError **error)
{
  g_autofree gchar *copy = g_strndup(text, length);
  guint line = xml_line(context);
  for (const gchar *p = copy; *p; p++)
    line -= *p == '\n' && line > 1;
  for (gchar *rest = copy; rest; line++)
    for (gchar *words = strsep(&rest, "\n"); words;) {
      const gchar *word = strsep(&words, " \t\"");
      if (*word)
        add_node(data, line, word);
    }
}

static gboolean parse_xml(Builder *builder, const gchar *text, GError **error)
{
  static const GMarkupParser parser = {start_element, end_element, add_words};
  g_autoptr(GMarkupParseContext) context =
      g_markup_parse_context_new(&parser, G_MARKUP_TREAT_CDATA_AS_TEXT, builder, NULL);
  g_autoptr(GError) cause = NULL;
  if (g_markup_parse_context_parse(context, text, -1, &cause) &&
      g_markup_parse_context_end_parse(context, &cause))
    return TRUE;
  if (cause->domain != CTAG_ERROR)
    return ctag_fail_at(error, CTAG_ERROR_FORMAT, builder->path, xml_line(context),
                        "this is not valid XML: %s", cause->message);
  g_propagate_error(error, g_steal_pointer(&cause));
  return FALSE;
}

CtagNode *ctag_document_parse(const gchar *text, const gchar *path, GError **error)
{
  CtagNode *root = new_node(path, 1, NULL);
  Builder builder = {.path = path, .open = {root}};
  gboolean is_xml = text[strspn(text, " \t\n")] == '<';
  gboolean ok = (is_xml ? parse_xml : parse_yaml)(&builder, text, error);
  g_free(builder.key);
  if (ok && root->children->len == 0)
    ok = ctag_fail_at(error, CTAG_ERROR_FORMAT, path, 1, "the file is empty");
  if (!ok)
    g_clear_pointer(&root, ctag_node_free);
  return root;
}
