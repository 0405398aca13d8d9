/* A result on its way to another process. */
#include "pose/camera.h"
#include "pose/result.h"
#include "write/result.h"

#define MUTATIONS 3000

/* One of everything, in which no member is zero: each word is 1, which any type can hold. */
typedef struct {
  CtagResult result;
  CtagCamera camera;
  CtagTagEntry entry;
  CtagColumn column;
  CtagBody body;
  guint ids[3];
} Sample;

static void fill(Sample *sample)
{
  for (gsize i = 0; i < sizeof *sample; i += sizeof(guint32))
    memcpy((guint8 *)sample + i, &(guint32){1}, sizeof(guint32));
  sample->result.camera = &sample->camera;
  sample->result.tags = &sample->entry;
  sample->result.bodies = &sample->body;
  sample->entry.tag.columns = &sample->column;
  sample->body.ids = &sample->ids[0];
  sample->body.seen = &sample->ids[1];
  sample->body.slipped = &sample->ids[2];
  sample->ids[1] = 2;
  sample->ids[2] = 3;
  sample->camera.fx = 500;
  sample->camera.fy = 510;
  sample->camera.n_distortion = 4;
  memset(sample->camera.distortion + 4, 0, (CTAG_MAX_DISTORTION - 4) * sizeof(gdouble));
}

#define CLEAR(member) memset(&(member), 0, sizeof(member))

/* Clears pointers, and what is not meant to leave the process. */
static void clear_local_members(Sample *sample)
{
  CtagTag *tag = &sample->entry.tag;
  sample->result.camera = NULL;
  sample->result.settings = NULL;
  sample->result.page = NULL;
  sample->entry.sighting = NULL;
  sample->result.tags = NULL;
  sample->result.bodies = NULL;
  tag->columns = NULL;
  sample->body.ids = sample->body.seen = sample->body.slipped = NULL;
  CLEAR(sample->result.camera_pose._reserved);
  CLEAR(tag->_reserved);
  CLEAR(tag->pose._reserved);
  CLEAR(sample->entry.relative._reserved);
  CLEAR(sample->body._reserved);
  CLEAR(sample->body.pose._reserved);
  CLEAR(sample->body.relative._reserved);
  CLEAR(sample->camera.distorted);
  CLEAR(sample->camera.limit);
  CLEAR(sample->camera.extended);
  CLEAR(sample->camera.tilted);
  CLEAR(sample->camera.tilt);
  CLEAR(sample->camera.untilt);
}

static GBytes *pack(const CtagResult *result)
{
  g_autoptr(GVariant) variant =
      g_variant_ref_sink(g_variant_new_variant(ctag_result_to_variant(result)));
  return g_variant_get_data_as_bytes(variant);
}

static CtagResult *unpack(GBytes *bytes)
{
  g_autoptr(GVariant) box =
      g_variant_ref_sink(g_variant_new_from_bytes(G_VARIANT_TYPE_VARIANT, bytes, FALSE));
  g_autoptr(GVariant) variant = g_variant_get_variant(box);
  return ctag_result_new_from_variant(variant);
}

/* Sets the bytes that must arrive. */
static gboolean mark_members(Sample *mask)
{
#if __has_builtin(__builtin_clear_padding)
  memset(mask, 0xff, sizeof *mask);
  /* One at a time: GCC 12 loses its place after an array of structures. */
  __builtin_clear_padding(&mask->result);
  __builtin_clear_padding(&mask->camera);
  __builtin_clear_padding(&mask->entry);
  __builtin_clear_padding(&mask->column);
  __builtin_clear_padding(&mask->body);
#else
  memset(mask, 0, sizeof *mask);
#endif
  clear_local_members(mask);
  return mask->result.width != 0;
}

static void assert_arrived(const gchar *part, const guint8 *sent, const guint8 *got,
                           const guint8 *mask, gsize size)
{
  for (gsize i = 0; i < size; i++)
    if (mask[i] && sent[i] != got[i])
      g_error("the member at byte %zu of the %s is lost: list it in src/pose/result-variant.c or, "
              "if it is private to a process, in clear_local_members()",
              i, part);
}

#define ASSERT_ARRIVED(part)                                                                       \
  assert_arrived(#part, (guint8 *)&sent.part, (guint8 *)&got.part, (guint8 *)&mask.part,           \
                 sizeof got.part)

static void test_no_member_is_lost(void)
{
  Sample sent, mask;
  if (!mark_members(&mask)) {
    g_test_skip("this compiler cannot tell members from padding");
    return;
  }
  fill(&sent);
  g_autoptr(GBytes) bytes = pack(&sent.result);
  g_autoptr(CtagResult) result = unpack(bytes);
  g_assert_true(result && result->n_tags == 1 && result->n_bodies == 1);
  const CtagBody *body = result->bodies;
  Sample got = {.result = *result,
                .camera = *result->camera,
                .entry = result->tags[0],
                .column = result->tags[0].tag.columns[0],
                .body = *body,
                .ids = {body->ids[0], body->seen[0], body->slipped[0]}};
  ASSERT_ARRIVED(result);
  ASSERT_ARRIVED(camera);
  ASSERT_ARRIVED(entry);
  ASSERT_ARRIVED(column);
  ASSERT_ARRIVED(body);
  ASSERT_ARRIVED(ids);
}

static void test_can_be_added_to(void)
{
  g_autoptr(CtagResult) three = ctag_result_new(64, 48, NULL, FALSE);
  for (guint id = 0; id < 3; id++)
    ctag_result_add_tag(three, &(CtagTag){.id = id});
  g_autoptr(GBytes) bytes = pack(three);
  g_autoptr(CtagResult) result = unpack(bytes);
  g_assert_null(ctag_result_get_camera(result));
  for (guint id = 3; id < 9; id++)
    ctag_result_add_tag(result, &(CtagTag){.id = id});
  for (guint id = 0; id < 9; id++)
    g_assert_cmpuint(ctag_result_get_tag(result, id)->id, ==, id);
}

static void test_impossible_values(void)
{
  for (guint fault = 0; fault < 5; fault++) {
    Sample sample;
    fill(&sample);
    sample.result.width = fault == 0 ? 0 : 64;
    sample.body.n_ids = fault != 1;
    sample.camera.n_distortion = fault == 2 ? 1000 : 4;
    sample.camera.fx = fault == 3 ? NAN : 500;
    sample.camera.lens = fault == 4 ? 9 : CTAG_LENS_FISHEYE;
    g_autoptr(GBytes) bytes = pack(&sample.result);
    g_assert_null(unpack(bytes));
  }
}

/* Whatever is made of damaged bytes can be used. */
static void test_damage(void)
{
  Sample sample;
  fill(&sample);
  g_autoptr(GBytes) whole = pack(&sample.result);
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  g_autoptr(GString) text = g_string_new(NULL);
  guint refused = 0;
  for (guint i = 0; i < MUTATIONS; i++) {
    gsize size;
    gconstpointer original = g_bytes_get_data(whole, &size);
    guint8 *data = g_memdup2(original, size);
    for (guint k = 0; k <= i % 8; k++)
      data[g_rand_int_range(random, 0, (gint)size)] = g_rand_int(random);
    g_autoptr(GBytes) bytes = g_bytes_new_take(data, size);
    g_autoptr(CtagResult) result = unpack(bytes);
    refused += !result;
    if (!result)
      continue;
    g_autoptr(CtagResult) scaled = ctag_result_new_scaled(result, 320, 240);
    ctag_append_result_json(g_string_truncate(text, 0), scaled, &(CtagFrameInfo){0});
    g_assert_true(g_str_has_suffix(text->str, "}\n"));
  }
  g_assert_true(refused > 0 && refused < MUTATIONS);
}

gint main(gint argc, gchar **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/result-variant/no-member-is-lost", test_no_member_is_lost);
  g_test_add_func("/result-variant/can-be-added-to", test_can_be_added_to);
  g_test_add_func("/result-variant/impossible-values", test_impossible_values);
  g_test_add_func("/result-variant/damage", test_damage);
  return g_test_run();
}
