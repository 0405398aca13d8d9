/* When what was learnt is worth a message, and how it is described. */
#include "gst/detect/learnt.h"

#define PRINT(id, scale, sigma)                                                                    \
  "{'id': <uint32 " #id ">, 'scale': <" #scale ">, 'scale-sigma': <" #sigma ">}"
#define LENS(fov, sigma) "'fov': <" #fov ">, 'fov-sigma': <" #sigma ">"

static GVariant *facts(const gchar *entries)
{
  g_autofree gchar *text = g_strconcat("{", entries, "}", NULL);
  GVariant *parsed = g_variant_parse(G_VARIANT_TYPE_VARDICT, text, NULL, NULL, NULL);
  g_assert_nonnull(parsed);
  return parsed;
}

static void test_news(void)
{
  static const struct {
    const gchar *before, *now;
    gboolean is_news;
  } cases[] = {
      {"", "", FALSE},
      {"", LENS(80.0, 4.0), TRUE},
      {LENS(80.0, 4.0), LENS(83.0, 3.0), FALSE},
      {LENS(80.0, 4.0), LENS(80.0, 1.0), TRUE},
      {LENS(80.0, 1.0), LENS(83.0, 1.0), TRUE},
      {LENS(80.0, 1.0), "", TRUE},
      {"'prints': <[" PRINT(3, 0.94, 0.01) "]>", "'prints': <[" PRINT(3, 0.945, 0.009) "]>", FALSE},
      {"'prints': <[" PRINT(3, 0.94, 0.01) "]>",
       "'prints': <[" PRINT(2, 0.94, 0.01) "," PRINT(3, 0.94, 0.01) "]>", TRUE},
  };
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autoptr(GVariant) before = facts(cases[i].before), now = facts(cases[i].now);
    g_assert_cmpint(learnt_is_news(now, before), ==, cases[i].is_news);
  }
}

static void test_structure(void)
{
  g_autoptr(GVariant) known =
      facts(LENS(80.0, 0.5) ", 'readout-across': <true>, 'prints': <[" PRINT(3, 0.5, 0.25) "]>");
  g_autoptr(GstStructure) found = learnt_describe(known);
  g_autoptr(GstStructure) wanted =
      gst_structure_from_string("cylindertag-learnt, fov=80.0, fov-sigma=0.5, readout-across=true, "
                                "prints=<[print, id=(uint)3, scale=0.5, scale-sigma=0.25]>",
                                NULL);
  g_assert_true(gst_structure_is_equal(found, wanted));
}

gint main(gint argc, gchar **argv)
{
  gst_init(NULL, NULL);
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/learnt/news", test_news);
  g_test_add_func("/learnt/structure", test_structure);
  return g_test_run();
}
