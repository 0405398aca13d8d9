#include "pose/surface-page.h"

#include "pose/surface-model.h"
#include "tag/dimensions.h"

/* A page has these of a print's flaws. Its size is no flaw, since pictures cannot show it. */
enum {
  WIDER = CTAG_FLAW_STRETCH,
  SHEAR = CTAG_FLAW_SKEW,
  BOW_X = CTAG_FLAW_OVAL_X,
  TWIST = CTAG_FLAW_OVAL_XY,
  BOW_Y = CTAG_FLAW_TAPER,
};
/* A bow of 1 lifts the outermost bars by this, mm. */
#define BOW_LIFT 100.0

#define VARIANCE(unknown, sigma) [unknown][unknown] = ((sigma) * (sigma))
/* What an office printer does, and a page that lies on a table untaped. */
#define USUAL_FLAWS                                                                                \
  VARIANCE(WIDER, 0.002), VARIANCE(SHEAR, 0.001), VARIANCE(BOW_X, 0.003), VARIANCE(TWIST, 0.003),  \
      VARIANCE(BOW_Y, 0.003)
static const CtagMeasuredPrint usual_page = {
    .covariance = {USUAL_FLAWS, VARIANCE(CTAG_PRINT_SIZE, CTAG_PRINTER_SIGMA)}};
static const CtagMeasuredPrint ruled_page = {
    .covariance = {USUAL_FLAWS, VARIANCE(CTAG_PRINT_SIZE, CTAG_RULER_SIGMA)}};

CtagModel *ctag_model_new_mat(const CtagDictionary *dictionary, GError **error)
{
  CtagMat mat;
  if (!ctag_mat_init(&mat, dictionary, error))
    return NULL;
  CtagModel *model = ctag_model_new(mat.tags[0].columns);
  for (const CtagMatTag *tag = mat.tags; tag < mat.tags + CTAG_MAT_N_TAGS; tag++) {
    gdouble corners[CTAG_MAX_COLUMNS * 8 * 3];
    for (guint i = 0; i < 8 * tag->columns; i++)
      vec3_store(ctag_mat_corner(tag, i / 8, i % 8), corners + 3 * (gsize)i);
    ctag_model_set_tag(model, tag->id, (gdouble[]){0, 0, 0}, (gdouble[]){0, 0, 1}, corners,
                       3 * 8 * tag->columns);
  }
  return model;
}

static CtagSurfaceColumn span(Vec3 top_left, Vec3 top_right, Vec3 bottom_left)
{
  return (CtagSurfaceColumn){.known = TRUE,
                             .side = {{[0] = top_left, [3] = bottom_left}, {[0] = top_right}}};
}

void ctag_surface_init_page(CtagSurface *surface, const CtagSettings *settings)
{
  gboolean is_ruled = ctag_ruler_is_plausible(settings->ruler);
  *surface = (CtagSurface){.n_columns = CTAG_PAGE_MIDDLE + 1,
                           .axis = {0, 0, 1},
                           .is_page = TRUE,
                           .measured = is_ruled ? &ruled_page : &usual_page};
  surface->wrapping.flaws[CTAG_FLAW_SCALE] = is_ruled ? settings->ruler / CTAG_RULER_LENGTH - 1 : 0;
  for (guint i = 0; i < CTAG_MAT_N_TAGS; i++) {
    const gdouble *first = ctag_model_get_corners(settings->mat,
                                                  ctag_model_get_id(settings->mat, i), NULL),
                  *last = first + (gsize)3 * 8 * (settings->columns - 1);
    surface->columns[i] = span(vec3_load(first + (gsize)3 * ctag_corner_at[0][0]),
                               vec3_load(last + (gsize)3 * ctag_corner_at[1][0]),
                               vec3_load(first + (gsize)3 * ctag_corner_at[0][3]));
  }
  const gdouble reach = CTAG_MAT_BLANK_REACH;
  surface->columns[CTAG_PAGE_MIDDLE] =
      span(vec3(-reach, reach, 0), vec3(reach, reach, 0), vec3(-reach, -reach, 0));
}

CtagSurfacePoint ctag_surface_on_page(const CtagSurface *surface, const CtagPrint *print,
                                      guint column, gdouble s, gdouble v,
                                      Vec3 by_flaw[CTAG_N_FLAWS])
{
  const CtagSurfaceColumn *tag = &surface->columns[column];
  gdouble scale = 1 + print->flaws[CTAG_FLAW_SCALE];
  Vec3 across = vec3_scale(vec3_sub(tag->side[1][0], tag->side[0][0]), scale),
       down = vec3_scale(vec3_sub(tag->side[0][3], tag->side[0][0]), scale),
       point = vec3_step(vec3_step(vec3_scale(tag->side[0][0], scale), across, s), down, v);
  gdouble x = point.x / CTAG_MAT_REACH_X, y = point.y / CTAG_MAT_REACH_Y;
  const Vec3 moves[CTAG_N_FLAWS] = {[WIDER] = {point.x, 0, 0},
                                    [SHEAR] = {point.y, 0, 0},
                                    [BOW_X] = {0, 0, BOW_LIFT * x * x},
                                    [TWIST] = {0, 0, BOW_LIFT * x * y},
                                    [BOW_Y] = {0, 0, BOW_LIFT * y * y}};
  for (guint k = 0; k < CTAG_N_FLAWS; k++)
    point = vec3_step(point, moves[k], print->flaws[k]);
  if (by_flaw)
    memcpy(by_flaw, moves, sizeof moves);
  /* The flaws turn the tangents too little to matter. */
  return (CtagSurfacePoint){point, across, down};
}
