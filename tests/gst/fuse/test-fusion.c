/* Measuring a rig and fusing with it, through the library. */
#include "gst/fuse/tests.h"
#include "math/solver.h"

#define ALL_CAMERAS 7
/* By this frame of the first camera's, the movement has shown the others' clocks. */
#define ALIGNED 70
/* The second camera's film ends at this frame of the first's. */
#define SECOND_ENDS 115

gdouble position_error(const CtagResult *result, const CtagResult *truth)
{
  const gdouble *a = only_tag(result)->pose.position, *b = only_tag(truth)->pose.position;
  g_assert_true(only_tag(result)->has_pose);
  return hypot(hypot(a[0] - b[0], a[1] - b[1]), a[2] - b[2]);
}

static gdouble position_chi2(const CtagResult *result, const CtagResult *truth)
{
  const CtagPose *pose = &only_tag(result)->pose;
  gdouble storage[CTAG_NORMAL_SIZE(3)];
  CtagNormal normal = ctag_normal_new(storage, 3);
  for (gsize i = 0; i < 3; i++) {
    memcpy(normal.matrix + 3 * i, pose->covariance + 6 * i, 3 * sizeof(gdouble));
    normal.gradient[i] = pose->position[i] - only_tag(truth)->pose.position[i];
  }
  g_assert_true(ctag_normal_eliminate(&normal, 3));
  return -normal.cost;
}

/* What a camera shows: a film, then from a frame on another film, or nothing for a while. */
typedef struct {
  FilmName film, later_film;
  guint later_from;
  guint blind_from, blind_until;
} Show;

static CtagResult *show_frame(const Show *show, guint index, GstClockTime *time)
{
  gboolean is_later = show->later_from && index >= show->later_from;
  const FilmFrame *frame = film_frame(film_get(is_later ? show->later_film : show->film), index);
  if (!frame)
    return NULL;
  *time = frame->time;
  if (index < show->blind_from || index >= show->blind_until)
    return ctag_result_ref(frame->result);
  guint width, height;
  ctag_result_get_size(frame->result, &width, &height);
  g_autofree guint8 *black = g_malloc0((gsize)width * height);
  static CtagDetector *blind;
  if (!blind) {
    blind = ctag_detector_new_like(frame->result);
    ctag_detector_set_cylinder(blind, TAG_DIAMETER, 0);
    ctag_detector_set_tracking(blind, FALSE);
  }
  CtagImage image = {.data = black, .width = width, .height = height, .stride = width};
  return ctag_detector_detect(blind, &image, (gint64)*time, NULL);
}

typedef struct {
  GPtrArray *results;
  GString *warnings;
  GError *error;
} Outcome;

static void outcome_clear(Outcome *outcome)
{
  g_ptr_array_unref(outcome->results);
  g_string_free(outcome->warnings, TRUE);
  g_clear_error(&outcome->error);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Outcome, outcome_clear)

static Outcome run(CtagFusion *fusion, const Show shows[N_RIG_CAMERAS], gint reference)
{
  Outcome outcome = {.results = g_ptr_array_new_with_free_func((GDestroyNotify)ctag_result_unref),
                     .warnings = g_string_new(NULL)};
  g_autoptr(CtagDetector) reporter = ctag_detector_new_like(film_frame(film_get(0), 0)->result);
  ctag_detector_set_reference(reporter, reference);
  guint next[N_RIG_CAMERAS] = {0};
  for (GstClockTime now, time;;) {
    g_autoptr(CtagResult) own = show_frame(&shows[0], next[0]++, &now);
    if (!own || !ctag_fusion_add(fusion, 0, own, (gint64)now, &outcome.error))
      return outcome;
    for (guint camera = 1; camera < N_RIG_CAMERAS; camera++) {
      while (ctag_fusion_needs(fusion, camera, (gint64)now)) {
        g_autoptr(CtagResult) other = show_frame(&shows[camera], next[camera]++, &time);
        if (!other)
          break;
        if (!ctag_fusion_add(fusion, camera, other, (gint64)time, &outcome.error))
          return outcome;
      }
    }
    CtagResult *fused = ctag_fusion_fuse(fusion, reporter, (gint64)now, &outcome.error);
    for (gchar *text; (text = ctag_fusion_pop_warning(fusion)); g_free(text))
      g_string_append_printf(outcome.warnings, "%s\n", text);
    if (!fused)
      return outcome;
    g_ptr_array_add(outcome.results, fused);
  }
}

static Outcome run_rig(const Show shows[N_RIG_CAMERAS], gint reference)
{
  g_autoptr(CtagFusion) fusion = ctag_fusion_new(studio_get_rig(NULL), FALSE);
  return run(fusion, shows, reference);
}

static const Show plain[] = {{.film = FILM_FIRST}, {.film = FILM_SECOND}, {.film = FILM_THIRD}};

/* Those that have a pose in a frame next to that frame of the first camera's. */
static gsize find_witnesses(guint index)
{
  GstClockTime now = film_get(0)->start + film_frame(film_get(0), index)->time;
  const FilmFrame *frame;
  gsize cameras = 0;
  for (guint camera = 0; camera < N_RIG_CAMERAS; camera++) {
    const Film *film = film_get(camera);
    GstClockTimeDiff period = (GstClockTimeDiff)(film_frame(film, 1)->time - GST_USECOND);
    for (guint i = 0; (frame = film_frame(film, i)); i++) {
      const CtagTag *tag = ctag_result_get_tag(frame->result, 0);
      if (tag && tag->has_pose && ABS(GST_CLOCK_DIFF(film->start + frame->time, now)) < period)
        cameras |= 1U << camera;
    }
  }
  return cameras;
}

static void assert_fused(const Outcome *outcome, guint from, guint until, gsize cameras)
{
  g_assert_no_error(outcome->error);
  for (guint i = from; i < until; i++) {
    const CtagResult *result = outcome->results->pdata[i];
    g_assert_cmpuint(only_tag(result)->cameras, ==, cameras & find_witnesses(i));
    g_assert_cmpfloat(position_error(result, film_frame(film_get(FILM_FIRST), i)->truth), <,
                      FUSED_TOLERANCE_MM);
  }
}

static void test_measures_lenses_and_clocks(void)
{
  GVariant *report;
  const CtagRig *rig = studio_get_rig(&report);
  static const gdouble readouts[] = {25, 15, 0}, baselines[] = {0, 332.866, 281.780};
  for (guint i = 0; i < N_RIG_CAMERAS; i++) {
    g_autoptr(GVariant) part = g_variant_get_child_value(report, i);
    gdouble clock, sigma, found[9], true_matrix[9], readout[2], t[3];
    g_assert_true(g_variant_lookup(part, "clock", "d", &clock));
    g_assert_true(g_variant_lookup(part, "place-sigma", "d", &sigma));
    g_assert_cmpfloat_with_epsilon(
        clock, (gdouble)GST_CLOCK_DIFF(film_get(i)->start, film_get(0)->start) / GST_SECOND, 0.001);
    ctag_camera_get_matrix(ctag_rig_get_camera(rig, i), found);
    ctag_camera_get_matrix(ctag_result_get_camera(film_frame(film_get(i), 0)->truth), true_matrix);
    g_assert_cmpfloat_with_epsilon(found[0] / true_matrix[0], 1, 0.004);
    ctag_camera_get_readout(ctag_rig_get_camera(rig, i), readout);
    g_assert_cmpfloat_with_epsilon(readout[1], readouts[i], 1.5);
    ctag_rig_get_place(rig, i, found, t);
    g_assert_cmpfloat(fabs(hypot(hypot(t[0], t[1]), t[2]) - baselines[i]), <=, MIN(2 * sigma, 1.5));
  }
}

static gchar *refusal(const Show shows[N_RIG_CAMERAS])
{
  g_autoptr(CtagFusion) fusion = ctag_fusion_new(NULL, FALSE);
  G_GNUC_UNUSED g_auto(Outcome) outcome = run(fusion, shows, -1);
  g_autoptr(GError) error = NULL;
  G_GNUC_UNUSED g_autoptr(CtagRig) rig =
      ctag_fusion_measure_rig(fusion, N_RIG_CAMERAS, NULL, &error);
  return error ? g_strdup(error->message) : NULL;
}

static void test_refuses_by_name(void)
{
  g_autofree gchar *blind =
      refusal((Show[]){plain[0], {.film = FILM_SECOND, .blind_until = G_MAXUINT}, plain[2]});
  g_assert_cmpstr(blind, ==, "camera 1 never saw a tag with a pose");
  g_autofree gchar *brief = refusal((Show[]){
      plain[0], plain[1], {.film = FILM_THIRD, .blind_from = 15, .blind_until = G_MAXUINT}});
  g_assert_true(g_str_has_prefix(brief, "camera 2 shows no movement that another shows"));
  g_autofree gchar *knocked = refusal((Show[]){
      plain[0], plain[1], {.film = FILM_THIRD, .later_film = FILM_KNOCKED, .later_from = 60}});
  g_assert_true(g_str_has_prefix(knocked, "camera 2 "));
}

/* The first camera sees the scene's first two seconds, and the second only the rest. */
static void test_links_through_a_third(void)
{
  const Show shows[] = {{.film = FILM_FIRST, .blind_from = 0, .blind_until = 70},
                        {.film = FILM_SECOND, .blind_from = 85, .blind_until = G_MAXUINT},
                        plain[2]};
  g_autoptr(CtagFusion) fusion = ctag_fusion_new(NULL, FALSE);
  G_GNUC_UNUSED g_auto(Outcome) outcome = run(fusion, shows, -1);
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagRig) rig = ctag_fusion_measure_rig(fusion, N_RIG_CAMERAS, NULL, &error);
  g_assert_no_error(error);
  gdouble rotation[9], t[3];
  ctag_rig_get_place(rig, 1, rotation, t);
  g_assert_cmpfloat_with_epsilon(hypot(hypot(t[0], t[1]), t[2]), 332.866, 3);
}

static void test_is_accurate_and_honest(void)
{
  g_auto(Outcome) outcome = run_rig(plain, -1);
  assert_fused(&outcome, ALIGNED, SECOND_ENDS, ALL_CAMERAS);
  assert_fused(&outcome, SECOND_ENDS + 6, outcome.results->len, 1 | 4);
  g_assert_cmpstr(outcome.warnings->str, ==, "");
  for (guint i = 0; i < outcome.results->len; i++) {
    const CtagResult *result = outcome.results->pdata[i];
    const gdouble *covariance = only_tag(result)->pose.covariance;
    g_assert_cmpfloat(position_chi2(result, film_frame(film_get(FILM_FIRST), i)->truth), <, 12);
    g_assert_true(i < ALIGNED || sqrt(covariance[0] + covariance[7] + covariance[14]) < 2.5);
  }
}

static void test_goes_on_with_first_covered(void)
{
  g_auto(Outcome) outcome = run_rig(
      (Show[]){{.film = FILM_FIRST, .blind_from = 80, .blind_until = 140}, plain[1], plain[2]}, -1);
  assert_fused(&outcome, 80, SECOND_ENDS, 2 | 4);
  assert_fused(&outcome, SECOND_ENDS + 6, 140, 4);
  const CtagTag *tag = only_tag(outcome.results->pdata[90]);
  CtagPoint centre;
  g_assert_cmpuint(tag->n_columns, ==, 0);
  g_assert_true(ctag_result_project(outcome.results->pdata[90], tag->pose.position, &centre));
  g_assert_cmpfloat(hypot(tag->center.x - centre.x, tag->center.y - centre.y), <, 3);
}

static void test_leaves_knocked_camera_out(void)
{
  g_auto(Outcome) outcome = run_rig(
      (Show[]){
          plain[0], plain[1], {.film = FILM_THIRD, .later_film = FILM_KNOCKED, .later_from = 66}},
      -1);
  assert_fused(&outcome, 78, SECOND_ENDS, 1 | 2);
  g_assert_true(
      g_pattern_match_simple("camera 2 disagrees*measure the rig again\n", outcome.warnings->str));
}

static void test_refuses_another_order(void)
{
  g_auto(Outcome) of_other_size = run_rig((Show[]){plain[0], plain[2], plain[1]}, -1);
  g_assert_nonnull(
      strstr(of_other_size.error->message, "camera 1 are 640x480, where the rig has 720x480"));
  g_auto(Outcome) swapped = run_rig((Show[]){plain[2], plain[1], plain[0]}, -1);
  g_assert_nonnull(swapped.error);
  g_assert_nonnull(strstr(swapped.error->message, "another order"));
  for (guint i = 0; i < swapped.results->len; i++)
    g_assert_cmpuint(only_tag(swapped.results->pdata[i])->cameras, ==, 1);
}

static void test_reference(void)
{
  g_auto(Outcome) outcome = run_rig(plain, TAG_ID);
  const CtagResult *result = outcome.results->pdata[ALIGNED];
  const gdouble *camera = ctag_result_get_camera_pose(result)->position,
                *tag = only_tag(result)->pose.position;
  g_assert_cmpfloat(ctag_result_get_relative(result, 0)->position[2], ==, 0);
  g_assert_cmpfloat_with_epsilon(hypot(hypot(camera[0], camera[1]), camera[2]),
                                 hypot(hypot(tag[0], tag[1]), tag[2]), 1e-6);
}

static void test_second_pass_knows_the_clocks(void)
{
  g_autoptr(CtagFusion) fusion = ctag_fusion_new(studio_get_rig(NULL), FALSE);
  g_auto(Outcome) first = run(fusion, plain, -1);
  ctag_fusion_rewind(fusion);
  g_auto(Outcome) second = run(fusion, plain, -1);
  g_assert_cmpuint(only_tag(first.results->pdata[12])->cameras, ==, 1);
  assert_fused(&second, 12, SECOND_ENDS, ALL_CAMERAS);
}

void add_fusion_tests(void)
{
  g_test_add_func("/rig/lenses-and-clocks", test_measures_lenses_and_clocks);
  g_test_add_func("/rig/refusals", test_refuses_by_name);
  g_test_add_func("/rig/through-a-third", test_links_through_a_third);
  g_test_add_func("/fusion/accurate-and-honest", test_is_accurate_and_honest);
  g_test_add_func("/fusion/first-covered", test_goes_on_with_first_covered);
  g_test_add_func("/fusion/knocked", test_leaves_knocked_camera_out);
  g_test_add_func("/fusion/order", test_refuses_another_order);
  g_test_add_func("/fusion/reference", test_reference);
  g_test_add_func("/fusion/second-pass", test_second_pass_knows_the_clocks);
}
