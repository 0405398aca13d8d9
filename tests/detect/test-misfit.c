/* A model that fits badly puts no column where there is none. */
#include "detect/trial.h"

#define FRAMES 24

typedef struct {
  const gchar *path;
  guint32 seed;
  gdouble taper, ovality; /* of the worst model; the object is a cylinder */
} Case;

static CtagModel *model_of(const CtagSceneTag *tag)
{
  CtagModel *model = ctag_model_new(tag->columns);
  ctag_scene_tag_add_to_model(tag, model);
  return model;
}

/* In bar widths. */
static gdouble worst_corner(const Trial *trial, const CtagTag *tag)
{
  g_autoptr(CtagModel) truth = model_of(&trial->tag);
  const gdouble *points = ctag_model_get_corners(truth, trial->tag.id, NULL);
  gdouble worst = 0;
  for (const CtagColumn *column = tag->columns; column < tag->columns + tag->n_columns; column++) {
    for (guint k = 0; k < 8; k++) {
      Vec2 pixel;
      ctag_scene_see(trial->scene, &trial->tag, vec3_load(points + 3 * (8 * column->index + k)),
                     &pixel);
      worst = MAX(worst, vec2_distance(pixel, vec2(column->corners[k].x, column->corners[k].y)));
    }
  }
  return worst / trial->placement.bar_width;
}

static void test_columns_were_measured(gconstpointer data)
{
  const Case *c = data;
  g_autoptr(Trial) trial = trial_new(
      &(Conditions){
          .width = 800, .height = 800, .bar = {20, 40}, .gamma = 2.2, .size = SIZE_UNKNOWN},
      c->seed);
  ctag_detector_set_tracking(trial->detector, TRUE);
  gdouble worst = 0;
  guint n_columns = 0;
  for (guint i = 0; i < FRAMES; i++) {
    trial_shuffle(trial);
    trial_render(trial);
    CtagSceneTag claimed = trial->tag;
    claimed.taper = c->taper * (i % 6 + 1) / 6;
    claimed.lobes = 2;
    claimed.lobe_depth = c->ovality * (i % 6 + 1) / 6;
    claimed.lobe_angle = i;
    g_autoptr(CtagModel) model = model_of(&claimed);
    ctag_detector_set_model(trial->detector, model, NULL);
    /* First searched, then tracked. */
    for (guint k = 0; k < 2; k++, trial->frame++) {
      g_autoptr(CtagResult) result = trial_detect(trial);
      g_assert_cmpuint(ctag_result_get_n_tags(result), ==, 1);
      n_columns += ctag_result_get_tag(result, 0)->n_columns;
      worst = MAX(worst, worst_corner(trial, ctag_result_get_tag(result, 0)));
    }
  }
  g_test_message("%u columns, the worst corner %.2f widths off", n_columns, worst);
  g_assert_cmpuint(n_columns, >=, 2 * FRAMES * 4);
  g_assert_cmpfloat(worst, <, 0.3);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  static const Case cases[] = {{.path = "/misfit/cone", .seed = 1, .taper = 0.12},
                               {.path = "/misfit/oval", .seed = 2, .ovality = 0.15}};
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++)
    g_test_add_data_func(cases[i].path, &cases[i], test_columns_were_measured);
  return g_test_run();
}
