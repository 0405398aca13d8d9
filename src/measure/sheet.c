#include "measure/sheet.h"

/* The datum's height; only ratios matter. Places count in this unit. */
#define UNIT 100.0
/* A column's width over its height, until the pictures have been measured. */
#define USUAL_SLENDERNESS 0.07
/* How far paper bows, as a share of the sheet's radius. */
#define BOW_SIGMA 0.01
/* Hold the datum still, and keep a tag that no view shows from running off. */
#define DATUM_SIGMA 1e-5
#define TAG_SIGMA 10.0
#define LONGEST_STEP 0.5

/* The bow's unknowns come first, and then each tag's. The sizes are logarithms. */
enum { N_BOWS = 3 };
enum { TAG_X, TAG_Y, TAG_ANGLE, TAG_INK_WIDTH, TAG_HEIGHT, PER_TAG };

static guint index_of(const CtagSheet *sheet, const CtagBatchPrint *print)
{
  guint index = 0;
  g_ptr_array_find(sheet->batch.prints, print, &index);
  return index;
}

static gdouble *values_of(const CtagSheet *sheet, gsize index)
{
  return sheet->values + N_BOWS + PER_TAG * index;
}

/* From the tag's centre, in ink widths. */
static gdouble along_print(const CtagSheet *sheet, guint column, gdouble s)
{
  return CTAG_COLUMN_PITCH * (column - ctag_model_get_columns(sheet->model) / 2.0) + s;
}

static Vec3 locate(const CtagSheet *sheet, guint index, guint column, gdouble s, gdouble v,
                   CtagMove moves[N_BOWS + PER_TAG])
{
  const gdouble *tag = values_of(sheet, index), *bow = sheet->values;
  Vec2 right = vec2(cos(tag[TAG_ANGLE]), sin(tag[TAG_ANGLE])),
       across = vec2_scale(right, along_print(sheet, column, s) * exp(tag[TAG_INK_WIDTH])),
       down = vec2_scale(vec2(-right.y, right.x), (v - 0.5) * exp(tag[TAG_HEIGHT])),
       offset = vec2_add(across, down), at = vec2_step(offset, vec2(tag[TAG_X], tag[TAG_Y]), UNIT),
       p = vec2_scale(vec2_sub(at, sheet->middle), 1 / sheet->radius),
       slope = vec2(2 * bow[0] * p.x + bow[1] * p.y, bow[1] * p.x + 2 * bow[2] * p.y);
  const gdouble lifts[N_BOWS] = {p.x * p.x, p.x * p.y, p.y * p.y};
  const Vec2 slides[PER_TAG] = {{UNIT, 0}, {0, UNIT}, {-offset.y, offset.x}, across, down};
  for (guint i = 0; i < N_BOWS; i++)
    moves[i] = (CtagMove){i, vec3(0, 0, sheet->radius * lifts[i])};
  for (guint i = 0; i < PER_TAG; i++)
    moves[N_BOWS + i] = (CtagMove){N_BOWS + PER_TAG * index + i,
                                   vec3(slides[i].x, slides[i].y, vec2_dot(slope, slides[i]))};
  return vec3(at.x, at.y, sheet->radius * vec3_dot(vec3_load(lifts), vec3_load(bow)));
}

static guint move_point(gpointer data, const CtagBatchPrint *print, const CtagEdgePoint *point,
                        CtagMove moves[CTAG_MAX_MOVES])
{
  locate(data, index_of(data, print), point->column, point->s, point->v, moves);
  return N_BOWS + PER_TAG;
}

static void update_surface(CtagSheet *sheet, guint index)
{
  CtagBatchPrint *print = sheet->batch.prints->pdata[index];
  const gdouble *tag = values_of(sheet, index);
  guint columns;
  const guint8 *codes = ctag_dictionary_get_codes(sheet->dictionary, print->id, &columns);
  gdouble corners[3 * CTAG_CORNERS_PER_COLUMN * CTAG_MAX_COLUMNS];
  for (gsize i = 0; i < (gsize)CTAG_CORNERS_PER_COLUMN * columns; i++) {
    guint column = i / CTAG_CORNERS_PER_COLUMN, k = i % CTAG_CORNERS_PER_COLUMN;
    CtagMove moves[CTAG_MAX_MOVES];
    vec3_store(locate(sheet, index, column, ctag_corner_side(k),
                      ctag_corner_height(codes[column], k), moves),
               corners + 3 * i);
  }
  ctag_enter_corners(sheet->model, print->id, vec3(UNIT * tag[TAG_X], UNIT * tag[TAG_Y], 0),
                     vec3(sin(tag[TAG_ANGLE]), -cos(tag[TAG_ANGLE]), 0), corners);
  ctag_surface_init_model(&print->surface, sheet->model, print->id, codes, FALSE);
}

static void take_step(gpointer data, const gdouble *step)
{
  CtagSheet *sheet = data;
  for (guint i = 0; i < sheet->batch.own.n; i++)
    sheet->values[i] += step[i];
  for (guint i = 0; i < sheet->batch.prints->len; i++)
    if (sheet->is_laid[i])
      update_surface(sheet, i);
}

static void add_priors(gpointer data, CtagNormal *normal)
{
  const CtagSheet *sheet = data;
  for (guint i = 0; i < sheet->batch.own.n; i++) {
    gboolean is_held =
        (i - N_BOWS) / PER_TAG == sheet->datum && (i - N_BOWS) % PER_TAG != TAG_INK_WIDTH;
    ctag_normal_add_sparse(normal, &(guint){CTAG_BATCH_OWN + i}, &(gdouble){1}, 1,
                           i < N_BOWS ? sheet->values[i] : 0,
                           1 / square(i < N_BOWS ? BOW_SIGMA
                                      : is_held  ? DATUM_SIGMA
                                                 : TAG_SIGMA));
  }
}

static void lay_tag(CtagSheet *sheet, guint index, Vec2 centre, Vec2 across, gdouble height)
{
  const gdouble values[PER_TAG] = {centre.x / UNIT, centre.y / UNIT, atan2(across.y, across.x),
                                   log(vec2_length(across)), log(height)};
  memcpy(values_of(sheet, index), values, sizeof values);
  update_surface(sheet, index);
}

void ctag_sheet_init(CtagSheet *sheet, const CtagSurvey *survey, const CtagCamera *camera)
{
  *sheet = (CtagSheet){.dictionary = survey->dictionary,
                       .model = ctag_model_new(ctag_dictionary_get_columns(survey->dictionary)),
                       .values = g_new0(gdouble, N_BOWS + PER_TAG * CTAG_MOST_SHEET_TAGS),
                       .radius = UNIT};
  CtagBatch *batch = &sheet->batch;
  ctag_batch_init(batch);
  for (guint frame = 0; frame < ctag_survey_count(survey); frame++) {
    const CtagResult *result = ctag_survey_result(survey, frame, 0);
    for (guint i = 0; result && i < result->n_tags; i++) {
      guint id = result->tags[i].tag.id;
      if (batch->prints->len == CTAG_MOST_SHEET_TAGS || !ctag_survey_check_id(survey, id, NULL) ||
          ctag_model_get_anchor(sheet->model, id, NULL, NULL))
        continue;
      ctag_batch_add_print(batch, id, &(CtagSurface){0}, 0);
      lay_tag(sheet, batch->prints->len - 1, vec2(0, 0), vec2(USUAL_SLENDERNESS * UNIT, 0), UNIT);
    }
  }
  batch->own = (CtagOwnUnknowns){.n = N_BOWS + PER_TAG * batch->prints->len,
                                 .data = sheet,
                                 .longest_step = LONGEST_STEP,
                                 .move_point = move_point,
                                 .add_priors = add_priors,
                                 .take_step = take_step};
  ctag_batch_add_camera(batch, camera, 0, CTAG_FREE_OPTICS);
  ctag_gather_instants(batch, survey, 1);
}

void ctag_sheet_clear(CtagSheet *sheet)
{
  ctag_batch_clear(&sheet->batch);
  g_clear_pointer(&sheet->model, ctag_model_unref);
  g_clear_pointer(&sheet->values, g_free);
}

void ctag_sheet_restart(CtagSheet *sheet)
{
  gdouble counts[CTAG_MOST_SHEET_TAGS] = {0}, ratios[CTAG_MOST_SHEET_TAGS] = {0};
  for (guint i = 0; i < sheet->batch.instants->len; i++) {
    const CtagInstant *instant = ctag_batch_instant(&sheet->batch, i);
    for (guint k = 0; k < instant->n_views && instant->is_used; k++) {
      const CtagSighting *sighting = instant->views[k].sighting;
      guint index = index_of(sheet, instant->views[k].print);
      counts[index] += sighting->n_columns;
      ratios[index] += sighting->n_columns * ctag_slenderness(sighting->columns[0].corner);
      sheet->datum = counts[index] > counts[sheet->datum] ? index : sheet->datum;
    }
  }
  memset(sheet->values, 0, N_BOWS * sizeof *sheet->values);
  memset(sheet->is_laid, 0, sizeof sheet->is_laid);
  sheet->is_laid[sheet->datum] = TRUE;
  lay_tag(sheet, sheet->datum, vec2(0, 0),
          vec2(UNIT * ratios[sheet->datum] / counts[sheet->datum], 0), UNIT);
}

/* Where the ray through a pixel meets the paper. */
static Vec2 onto_paper(const CtagInstant *instant, const CtagView *view, Vec2 pixel)
{
  Rigid to_sheet = ctag_rigid_invert(&instant->pose);
  Vec3 ray = mat3_apply(to_sheet.rotation, ctag_camera_to_ray(&view->camera->optics.camera, pixel)),
       point = vec3_step(to_sheet.translation, ray, -to_sheet.translation.z / ray.z);
  return vec2(point.x, point.y);
}

/* Puts a tag on the sheet by the first and the last of its columns that a view shows. */
static void lay_from_view(CtagSheet *sheet, const CtagInstant *instant, const CtagView *view)
{
  const CtagSeenColumn *first = view->sighting->columns,
                       *last = first + view->sighting->n_columns - 1;
  gdouble from = along_print(sheet, first->column, 0);
  Vec2 top_left = onto_paper(instant, view, first->corner[0][0]),
       down = vec2_sub(onto_paper(instant, view, first->corner[0][1]), top_left),
       across = vec2_scale(vec2_sub(onto_paper(instant, view, last->corner[1][0]), top_left),
                           1 / (along_print(sheet, last->column, 1) - from)),
       centre = vec2_step(vec2_step(top_left, across, -from), down, 0.5);
  guint index = index_of(sheet, view->print);
  sheet->is_laid[index] = vec2_cross(across, down) > 0 && isfinite(vec2_length(centre));
  if (sheet->is_laid[index])
    lay_tag(sheet, index, centre, across, vec2_length(down));
}

/* Ignores the views of tags that are not laid. Returns how many others there are. */
static guint count_laid(const CtagSheet *sheet, CtagInstant *instant)
{
  guint n = 0;
  for (CtagView *view = instant->views; view < instant->views + instant->n_views; view++)
    n += !(view->is_ignored = !sheet->is_laid[index_of(sheet, view->print)]);
  return n;
}

static void find_extent(CtagSheet *sheet)
{
  Vec2 low = {0}, high = {0};
  for (guint i = 0; i < sheet->batch.prints->len; i++) {
    const gdouble *tag = values_of(sheet, sheet->is_laid[i] ? i : sheet->datum);
    low = vec2(MIN(low.x, tag[TAG_X]), MIN(low.y, tag[TAG_Y]));
    high = vec2(MAX(high.x, tag[TAG_X]), MAX(high.y, tag[TAG_Y]));
  }
  sheet->middle = vec2_scale(vec2_add(low, high), UNIT / 2);
  sheet->radius = UNIT * (vec2_length(vec2_sub(high, low)) + 1) / 2;
}

/* The instant that shows most of what is laid goes first. */
void ctag_sheet_extend(CtagSheet *sheet)
{
  CtagBatch *batch = &sheet->batch;
  g_autofree gboolean *is_spent = g_new0(gboolean, batch->instants->len);
  for (guint most = 1; most > 0;) {
    guint best = most = 0;
    for (guint i = 0; i < batch->instants->len; i++) {
      CtagInstant *instant = ctag_batch_instant(batch, i);
      guint n = count_laid(sheet, instant);
      if (instant->is_used && !is_spent[i] && n > most && n < instant->n_views) {
        most = n;
        best = i;
      }
    }
    CtagInstant *instant = ctag_batch_instant(batch, best);
    is_spent[best] = TRUE;
    if (most == 0 || !ctag_start_instant(instant))
      continue;
    for (guint i = 0; i < instant->n_views; i++)
      if (instant->views[i].is_ignored)
        lay_from_view(sheet, instant, &instant->views[i]);
  }
  find_extent(sheet);
  ctag_start_used_instants(batch);
}
