/* YAML, and with it JSON and Python's literals, which are nearly subsets. */
#include <yaml.h>

#include "read/container.h"

typedef struct {
  CtagBuilder *builder;
  gboolean is_map[CTAG_MAX_DOCUMENT_DEPTH + 1]; /* of each level that is open */
  guint level;
  gchar *key; /* of the value that comes next */
  guint key_line;
} Reader;

static gboolean add_event(Reader *reader, const yaml_event_t *event, GError **error)
{
  CtagBuilder *builder = reader->builder;
  g_autofree gchar *key = g_steal_pointer(&reader->key);
  guint line = key ? reader->key_line : event->start_mark.line + 1;
  switch (event->type) {
  case YAML_ALIAS_EVENT:
    return ctag_fail_at(error, CTAG_ERROR_LIMIT, builder->path, event->start_mark.line + 1,
                        "YAML aliases are not read; write the value out in place of *%.40s",
                        event->data.alias.anchor);
  case YAML_SCALAR_EVENT:
    if (key || !reader->is_map[reader->level])
      return ctag_builder_add(builder, key, line, (const gchar *)event->data.scalar.value, error);
    reader->key = g_strdup((const gchar *)event->data.scalar.value);
    reader->key_line = line;
    return TRUE;
  case YAML_SEQUENCE_START_EVENT:
  case YAML_MAPPING_START_EVENT:
    /* A document's outermost container is the root itself. */
    if (reader->level && !ctag_builder_open(builder, key, line, error))
      return FALSE;
    reader->is_map[++reader->level] = event->type == YAML_MAPPING_START_EVENT;
    return TRUE;
  case YAML_SEQUENCE_END_EVENT:
  case YAML_MAPPING_END_EVENT:
    if (--reader->level)
      ctag_builder_close(builder);
    return TRUE;
  default:
    return TRUE;
  }
}

/* Whether `colon` ends a key at the start of its line, and a number or a list follows at once. */
static gboolean is_cramped(const gchar *text, const gchar *colon)
{
  if (!colon[1] || !strchr("[-.!0123456789", colon[1]))
    return FALSE;
  const gchar *start = colon;
  while (start > text && (g_ascii_isalnum(start[-1]) || strchr("_.", start[-1])))
    start--;
  gboolean is_name = g_ascii_isalpha(*start);
  while (start > text && start[-1] == ' ')
    start--;
  return is_name && (start == text || start[-1] == '\n');
}

/* Rewrites, keeping the line numbers, what programs and editors write and YAML forbids: OpenCV's
 * "%YAML:1.0" and "data:[", tabs, "//" comments, JSON's escapes for surrogate pairs, and the b of
 * Python's b'...'. This may alter names and notes, but no number. */
static GString *to_standard_yaml(const gchar *text)
{
  GString *copy = g_string_sized_new(strlen(text));
  for (const gchar *p = text; *p; p++) {
    gboolean starts_word = p == text || strchr(" \t\n,", p[-1]);
    if (starts_word &&
        (strncmp(p, "%YAML", strlen("%YAML")) == 0 || (p[0] == '/' && p[1] == '/'))) {
      g_string_append(copy, " #");
      p++;
    } else if (p[0] == '\\' && p[1] == 'u' && g_ascii_tolower(p[2]) == 'd') {
      g_string_append(copy, "\\u0");
      p += 2;
    } else if (*p == ':' && is_cramped(text, p)) {
      g_string_append(copy, ": ");
    } else {
      gboolean blank = *p == '\t' || (starts_word && p[0] == 'b' && p[1] == '\'');
      g_string_append_c(copy, blank ? ' ' : *p);
    }
  }
  return copy;
}

gboolean ctag_yaml_parse(CtagBuilder *builder, const gchar *text, GError **error)
{
  g_autoptr(GString) standard = to_standard_yaml(text);
  Reader reader = {builder};
  yaml_parser_t parser;
  yaml_parser_initialize(&parser);
  yaml_parser_set_input_string(&parser, (const guchar *)standard->str, standard->len);
  gboolean ok = TRUE, ended = FALSE;
  while (ok && !ended) {
    yaml_event_t event;
    if (yaml_parser_parse(&parser, &event)) {
      ok = add_event(&reader, &event, error);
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
  g_free(reader.key);
  return ok;
}
