#include "read/ledger.h"

#include <math.h>

/* How many unused values a warning names. */
#define MAX_NAMED 8
/* A number repeats another if it differs by less than this share, which allows for rounding. */
#define ROUNDING 1e-4

/* What the keys of lens parameters are, and what they contain. */
#define LENS_KEYS                                                                                  \
  "k d mtx fx fy cx cy fu fv cu cv u0 v0 ppx ppy fc cc kc k0 k1 k2 k3 k4 k5 k6 k7 k8 p1 p2 p3 p4 " \
  "d0 d1 d2 d3 d4 s1 s2 s3 s4 b1 b2 taux tauy xi alpha alphac beta gamma omega dist roi crop "     \
  "offsetx offsety xoffset yoffset interpolations"
#define LENS_KEY_PARTS                                                                             \
  "distort undist coef focal principal intrinsic cameramat cammat mtx radial tangential prism "    \
  "skew fisheye omnidir mirrorparam stretch binning decimation cropx cropy croprect cropregion "   \
  "readout rollingshutter linedelay"
/* What the keys contain that are about such parameters: their errors, and how they were found. */
#define REPORT_KEY_PARTS                                                                           \
  "error std sigma covar deviation uncertain flag fix estimate guess num mm millimet zerotangent"

struct CtagLedger {
  GHashTable *used;    /* nodes, with all that is in them */
  GHashTable *entered; /* the maps around those */
  GArray *numbers;     /* of the used nodes */
  GString *warnings;
};

CtagLedger *ctag_ledger_new(void)
{
  CtagLedger *ledger = g_new(CtagLedger, 1);
  *ledger = (CtagLedger){g_hash_table_new(NULL, NULL), g_hash_table_new(NULL, NULL),
                         g_array_new(FALSE, FALSE, sizeof(gdouble)), g_string_new(NULL)};
  return ledger;
}

void ctag_ledger_free(CtagLedger *ledger)
{
  g_hash_table_unref(ledger->used);
  g_hash_table_unref(ledger->entered);
  g_array_unref(ledger->numbers);
  g_string_free(ledger->warnings, TRUE);
  g_free(ledger);
}

void ctag_ledger_set_aside(CtagLedger *ledger, const CtagNode *map)
{
  g_hash_table_add(ledger->used, (gpointer)map);
  for (CtagNode *outer = map->parent; outer; outer = outer->parent)
    g_hash_table_add(ledger->entered, outer);
}

const CtagNode *ctag_ledger_use(CtagLedger *ledger, const CtagNode *node)
{
  CtagMatrix matrix;
  if (node)
    ctag_ledger_set_aside(ledger, node);
  if (ctag_node_try_matrix(node, &matrix))
    g_array_append_vals(ledger->numbers, matrix.values, matrix.n);
  return node;
}

void ctag_ledger_warn(CtagLedger *ledger, const gchar *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  g_autofree gchar *warning = g_strdup_vprintf(format, arguments);
  va_end(arguments);
  if (!strstr(ledger->warnings->str, warning))
    g_string_append_printf(ledger->warnings, "%s%s", ledger->warnings->len ? "; also, " : "",
                           warning);
}

static gboolean is_new_number(const CtagLedger *ledger, gdouble value)
{
  for (guint i = 0; i < ledger->numbers->len; i++)
    if (fabs(value - g_array_index(ledger->numbers, gdouble, i)) <= ROUNDING * fabs(value))
      return FALSE;
  return value != 0;
}

gboolean ctag_ledger_is_news(const CtagLedger *ledger, const CtagNode *node)
{
  gdouble value;
  if (node->unread)
    return TRUE;
  if (node->text)
    return ctag_text_to_number(node->text, &value, NULL) && is_new_number(ledger, value);
  const CtagNode *data = ctag_node_find(node, "data");
  if (data)
    return ctag_ledger_is_news(ledger, data);
  for (guint i = 0; i < node->children->len; i++)
    if (ctag_ledger_is_news(ledger, node->children->pdata[i]))
      return TRUE;
  return FALSE;
}

static gboolean looks_like_lens(const CtagNode *node)
{
  /* "dist" alone is also short for distance, which is never a list. */
  gboolean is_list = node->children && !ctag_node_get_word(node);
  return ctag_name_is_among(node->key, LENS_KEYS) ||
         ctag_name_contains(node->key, LENS_KEY_PARTS) ||
         (is_list && ctag_name_contains(node->key, "dist") &&
          !ctag_name_contains(node->key, "distance"));
}

/* Numbers that a script saved as one string, such as "[-0.2, 0.1]". */
static gboolean is_printed_list(const CtagNode *node)
{
  const gchar *text = node->text;
  return text && strpbrk(text, "123456789") && strpbrk(text, " ,") &&
         !text[strspn(text, "0123456789+-.eE[](),; \n")];
}

static void gather_unused(const CtagLedger *ledger, const CtagNode *node, const gchar *harmless,
                          GPtrArray *unused)
{
  gboolean entered = !node->parent || g_hash_table_contains(ledger->entered, node);
  if (g_hash_table_contains(ledger->used, node) ||
      (!entered && (ctag_name_is_among(node->key, harmless) ||
                    ctag_name_contains(node->key, REPORT_KEY_PARTS))))
    return;
  if (!entered && node->key &&
      (looks_like_lens(node) || ctag_name_contains(node->parent->key, "distortion"))) {
    if (ctag_ledger_is_news(ledger, node) || is_printed_list(node))
      g_ptr_array_add(unused, (gpointer)node);
    return;
  }
  for (guint i = 0; node->children && i < node->children->len; i++)
    gather_unused(ledger, node->children->pdata[i], harmless, unused);
}

const gchar *ctag_ledger_close(CtagLedger *ledger, const CtagNode *root, const gchar *harmless)
{
  g_autoptr(GPtrArray) unused = g_ptr_array_new();
  gather_unused(ledger, root, harmless ? harmless : "", unused);
  g_autoptr(GString) names = g_string_new(NULL);
  for (guint i = 0; i < MIN(unused->len, MAX_NAMED); i++) {
    const CtagNode *node = unused->pdata[i];
    g_autofree gchar *name = ctag_node_get_name(node);
    g_string_append_printf(names, "%s%s", i ? ", " : "", name);
    if (node->line)
      g_string_append_printf(names, " (line %u)", node->line);
  }
  if (unused->len > MAX_NAMED)
    g_string_append_printf(names, " and %u more", unused->len - MAX_NAMED);
  if (unused->len)
    ctag_ledger_warn(ledger, "%s %s not used, so poses may be wrong", names->str,
                     unused->len == 1 ? "looks like a lens parameter but is"
                                      : "look like lens parameters but are");
  return ledger->warnings->len ? ledger->warnings->str : NULL;
}
