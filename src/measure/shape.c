#include "measure/shape.h"

#include "pose/surface-model.h"

/* Paper keeps its lengths and its right angles to this: tag heights, and radians. */
#define LENGTH_SIGMA 0.0002
#define SHEAR_SIGMA 0.003
/* A column that does not is believed from this many standard deviations on. */
#define STRETCHED_SIGMAS 3.0
/* How far the arc of a bar's end may differ from what its neighbours suggest, in tag heights. */
#define ARCH_SIGMA 0.002
/* Damps a mode that the views hardly show, and limits a step; in tag heights. */
#define MODE_SIGMA 0.02
#define LONGEST_STEP 0.05
#define GAUGE_SIGMA 1e-5

/* Each mode moves a column in one direction, by a power of x across it and y down it. The arch is
 * zero at every corner, so a model does not keep it. */
enum { OUT, ALONG, DOWN };
static const struct {
  guint direction, x, y;
} modes[] = {{ALONG, 0, 1}, {DOWN, 1, 0},  {DOWN, 0, 1},  {DOWN, 1, 1}, {DOWN, 0, 2}, {OUT, 2, 0},
             {DOWN, 0, 0},  {OUT, 0, 0},   {OUT, 0, 1},   {OUT, 0, 2},  {OUT, 1, 0},  {OUT, 1, 1},
             {ALONG, 0, 0}, {ALONG, 0, 2}, {ALONG, 1, 0}, {ALONG, 1, 1}};
enum { ALONG_BY_Y, DOWN_BY_X, DOWN_BY_Y, DOWN_BY_XY, DOWN_BY_YY, ARCH };
G_STATIC_ASSERT(G_N_ELEMENTS(modes) == CTAG_N_MODES && CTAG_N_MODES <= CTAG_MAX_MOVES);

static void find_moves(const CtagShape *shape, guint column, gdouble s, gdouble v, CtagMove *moves)
{
  const CtagBatchPrint *print = shape->print;
  CtagSurfacePoint at = ctag_surface_at(&print->surface, &print->print, column, s, v, NULL);
  const Vec3 directions[] = {ctag_surface_normal(&print->surface, &at), vec3_unit(at.by_s),
                             vec3_unit(at.by_v)};
  const gdouble x[] = {1, 2 * s - 1, 4 * s * (1 - s)}, y[] = {1, 2 * v - 1, square(2 * v - 1)};
  for (guint i = 0; i < CTAG_N_MODES; i++)
    moves[i] = (CtagMove){
        CTAG_N_MODES * column + i,
        vec3_scale(directions[modes[i].direction], shape->height * x[modes[i].x] * y[modes[i].y])};
}

static void find_corner_moves(const CtagShape *shape, guint column, guint corner, CtagMove *moves)
{
  find_moves(shape, column, ctag_corner_side(corner),
             ctag_corner_height(shape->codes[column], corner), moves);
}

static guint move_point(gpointer data, const CtagBatchPrint *print, const CtagEdgePoint *point,
                        CtagMove moves[CTAG_MAX_MOVES])
{
  find_moves(data, point->column, point->s, point->v, moves);
  return CTAG_N_MODES;
}

void ctag_shape_update(CtagShape *shape)
{
  gdouble corners[CTAG_MAX_COLUMNS][CTAG_CORNERS_PER_COLUMN][3] = {0};
  for (guint column = 0; column < shape->n_columns; column++)
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN && shape->known[column]; k++)
      vec3_store(shape->corners[column][k], corners[column][k]);
  CtagSurface *surface = &shape->print->surface;
  ctag_enter_corners(shape->model, shape->print->id, vec3(0, 0, 0), vec3(0, 0, 1), corners[0][0]);
  surface->wrapping = (CtagWrapping){.mirrored = surface->wrapping.mirrored};
  surface->from_model = TRUE;
  surface->has_rulers = FALSE;
  shape->print->print = (CtagPrint){0};
  shape->print->size = shape->print->freedom = 0;
  ctag_surface_take_corners(surface, shape->model, shape->print->id);
}

static void take_step(gpointer data, const gdouble *step)
{
  CtagShape *shape = data;
  for (guint column = 0; column < shape->n_columns; column++) {
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN && shape->known[column]; k++) {
      CtagMove moves[CTAG_N_MODES];
      find_corner_moves(shape, column, k, moves);
      for (const CtagMove *move = moves; move < moves + CTAG_N_MODES; move++)
        shape->corners[column][k] =
            vec3_step(shape->corners[column][k], move->move, step[move->unknown]);
    }
  }
  shape->height *= exp(shape->is_height_free ? step[shape->batch.own.n - 1] : 0);
  ctag_shape_update(shape);
}

static void add_robustly(CtagNormal *normal, const guint *index, const gdouble *slopes, guint n,
                         gdouble miss, gdouble sigma)
{
  ctag_normal_add_sparse(normal, index, slopes, n, miss,
                         ctag_cauchy_weight(square(miss / sigma), STRETCHED_SIGMAS) /
                             square(sigma));
}

/* Paper does not stretch, whatever it is stuck to. That gives one camera its scale, and tells the
 * ends' bias from the bars' length. */
static void add_paper(const CtagShape *shape, guint column, CtagNormal *normal)
{
  const CtagBatchPrint *print = shape->print;
  const Vec3 *corners = shape->corners[column];
  guint first = CTAG_BATCH_OWN + CTAG_N_MODES * column;
  const guint index[] = {first + DOWN_BY_Y, first + DOWN_BY_XY, first + DOWN_BY_YY,
                         CTAG_BATCH_OWN + shape->batch.own.n - 1};
  for (guint i = 0; i < 6; i++) {
    const guint side = i / 3, *k = ctag_corner_at[side] + i % 3;
    const gdouble *v = print->surface.columns[column].height[side] + i % 3, share = v[1] - v[0],
                  slopes[] = {2 * share, side ? 2 * share : -2 * share,
                              4 * share * (v[0] + v[1] - 1), shape->is_height_free ? -share : 0};
    gdouble length = ctag_twist_distance(&print->surface.twist, corners[k[0]], corners[k[1]]);
    add_robustly(normal, index, slopes, 4, length / shape->height - share, LENGTH_SIGMA);
  }
  CtagSurfacePoint at = ctag_surface_at(&print->surface, &print->print, column, 0.5, 0.5, NULL);
  add_robustly(normal, (guint[]){first + ALONG_BY_Y, first + DOWN_BY_X},
               (gdouble[]){2, 2 * shape->height / vec3_length(at.by_s)}, 2,
               vec3_dot(vec3_unit(at.by_s), vec3_unit(at.by_v)), SHEAR_SIGMA);
}

/* Moving the whole object changes no picture. Forbidding such steps makes the variances those of
 * the shape alone. */
static void hold_in_place(const CtagShape *shape, CtagNormal *normal)
{
  g_autofree gdouble *rows = g_new0(gdouble, 6 * (gsize)normal->n);
  for (guint i = 0; i < CTAG_CORNERS_PER_COLUMN * shape->n_columns; i++) {
    guint column = i / CTAG_CORNERS_PER_COLUMN, k = i % CTAG_CORNERS_PER_COLUMN;
    if (!shape->known[column])
      continue;
    CtagMove moves[CTAG_N_MODES];
    find_corner_moves(shape, column, k, moves);
    Vec3 arm = vec3_sub(shape->corners[column][k], shape->print->surface.centre);
    for (const CtagMove *move = moves; move < moves + CTAG_N_MODES; move++) {
      gdouble effect[6];
      vec3_store(move->move, effect);
      vec3_store(vec3_cross(vec3_scale(arm, 1 / shape->height), move->move), effect + 3);
      for (gsize motion = 0; motion < 6; motion++)
        rows[motion * normal->n + CTAG_BATCH_OWN + move->unknown] += effect[motion] / shape->height;
    }
  }
  for (gsize motion = 0; motion < 6; motion++)
    ctag_normal_add_row(normal, rows + motion * normal->n, 0,
                        1 / square(GAUGE_SIGMA * shape->n_columns));
}

static void add_priors(gpointer data, CtagNormal *normal)
{
  const CtagShape *shape = data;
  for (guint i = 0; i < shape->batch.own.n; i++)
    ctag_normal_add_sparse(normal, &(guint){CTAG_BATCH_OWN + i}, &(gdouble){1}, 1, 0,
                           1 / square(i % CTAG_N_MODES == ARCH ? ARCH_SIGMA : MODE_SIGMA));
  for (guint column = 0; column < shape->n_columns; column++)
    if (shape->known[column])
      add_paper(shape, column, normal);
  hold_in_place(shape, normal);
}

void ctag_shape_take_wrapping(CtagShape *shape)
{
  CtagBatchPrint *print = shape->print;
  const gdouble *flaws = print->print.flaws;
  gdouble fitted = print->surface.wrapping.height * (1 + flaws[CTAG_FLAW_SCALE]) *
                   (1 + flaws[CTAG_FLAW_STRETCH]);
  shape->height = shape->is_height_free ? fitted * exp(print->size) : shape->height;
  gdouble factor = shape->height / fitted;
  for (guint column = 0; column < shape->n_columns; column++)
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++)
      shape->corners[column][k] =
          vec3_scale(ctag_surface_at(&print->surface, &print->print, column, ctag_corner_side(k),
                                     ctag_corner_height(shape->codes[column], k), NULL)
                         .point,
                     factor);
}

void ctag_shape_set_free(CtagShape *shape)
{
  shape->batch.own = (CtagOwnUnknowns){.n = CTAG_N_MODES * shape->n_columns + 1,
                                       .data = shape,
                                       .longest_step = LONGEST_STEP,
                                       .move_point = move_point,
                                       .add_priors = add_priors,
                                       .take_step = take_step};
  ctag_shape_update(shape);
}

gdouble ctag_shape_column_sigma(const CtagShape *shape, guint column)
{
  gdouble covariance[CTAG_N_MODES * CTAG_N_MODES], sum = 0;
  ctag_batch_covariance(&shape->batch, CTAG_BATCH_OWN + CTAG_N_MODES * column, CTAG_N_MODES, 0, 0,
                        covariance);
  for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++) {
    CtagMove moves[CTAG_N_MODES];
    find_corner_moves(shape, column, k, moves);
    for (guint i = 0; i < G_N_ELEMENTS(covariance); i++)
      sum += covariance[i] * vec3_dot(moves[i / CTAG_N_MODES].move, moves[i % CTAG_N_MODES].move);
  }
  return sqrt(sum / CTAG_CORNERS_PER_COLUMN);
}
