/* First guesses at a sheet's layout and its camera. */
#include "calibrate/sheet.h"

#include "math/statistics.h"

/* The first tag's height; only ratios matter. */
#define UNIT 100.0
#define STARTING_VIEWS 12
/* A start that ends with this median error has found the camera, px. */
#define CONVINCING_ERROR 0.3

/* Where a placed view's ray through a pixel meets the paper. */
static Vec2 onto_paper(const Sheet *sheet, const CtagView *view, Vec2 pixel)
{
  Rigid to_sheet = ctag_rigid_invert(&view->state.pose);
  Vec3 ray = mat3_apply(to_sheet.rotation, ctag_camera_to_ray(&sheet->camera, pixel));
  Vec3 point = vec3_step(to_sheet.translation, ray, -to_sheet.translation.z / ray.z);
  return vec2(point.x, point.y);
}

/* Puts a tag on the sheet by the first and the last of its columns that a view shows. */
static void lay_tag(Sheet *sheet, const CtagView *view, const CtagImagedColumn *first,
                    const CtagImagedColumn *last)
{
  Vec2 top_left = onto_paper(sheet, view, first->corners[0]);
  Vec2 across = vec2_sub(onto_paper(sheet, view, last->corners[1]), top_left);
  Vec2 down = vec2_sub(onto_paper(sheet, view, first->corners[5]), top_left);
  gdouble from = place_in_print(sheet, first->part, first->column, 0).x;
  across = vec2_scale(across, 1 / (place_in_print(sheet, last->part, last->column, 1).x - from));
  Vec2 centre = vec2_step(vec2_step(top_left, across, -from), down, 0.5);
  if (!(vec2_cross(across, down) > 0) || !isfinite(vec2_length(centre)))
    return;
  const gdouble values[PER_TAG] = {centre.x, centre.y, atan2(across.y, across.x),
                                   log(vec2_length(across)), log(vec2_length(down))};
  memcpy(tag_unknowns(&sheet->network, first->part), values, sizeof values);
  sheet->network.known[first->part] = TRUE;
}

static void lay_tags_of_view(Sheet *sheet, const CtagView *view)
{
  for (guint i = 0, last = 0; i < view->imaged->len; i = ++last) {
    const CtagImagedColumn *first = ctag_view_column(view, i);
    while (last + 1 < view->imaged->len && ctag_view_column(view, last + 1)->part == first->part)
      last++;
    if (!sheet->network.known[first->part])
      lay_tag(sheet, view, first, ctag_view_column(view, last));
  }
}

/* The view that shows most of what is known goes first. */
void ctag_sheet_extend(Sheet *sheet, gboolean used_only)
{
  CtagNetwork *network = &sheet->network;
  gboolean *spent = g_new0(gboolean, network->views->len);
  for (;;) {
    guint best = 0, most = 0;
    for (guint i = 0; i < network->views->len; i++) {
      const CtagView *view = ctag_network_view(network, i);
      guint n_known = 0;
      for (guint k = 0; k < view->imaged->len && !spent[i] && (view->used || !used_only); k++)
        n_known += network->known[ctag_view_column(view, k)->part];
      if (n_known > most && n_known < view->imaged->len) {
        most = n_known;
        best = i;
      }
    }
    if (most == 0)
      break;
    spent[best] = TRUE;
    if (ctag_network_place(network, ctag_network_view(network, best)))
      lay_tags_of_view(sheet, ctag_network_view(network, best));
  }
  g_free(spent);
  for (guint i = 0; i < network->views->len; i++)
    if (ctag_network_view(network, i)->used || !used_only)
      ctag_network_place(network, ctag_network_view(network, i));
}

/* Puts the origin among the tags, where the views' turns and the bow are best conditioned. */
static void centre_sheet(Sheet *sheet)
{
  CtagNetwork *network = &sheet->network;
  Vec3 sum = {0};
  for (guint part = 0; part < network->n_parts; part++)
    if (network->known[part])
      sum = vec3_add(
          sum, vec3(tag_unknowns(network, part)[TAG_X], tag_unknowns(network, part)[TAG_Y], 1));
  sheet->radius = UNIT;
  for (guint part = 0; part < network->n_parts; part++) {
    gdouble *tag = tag_unknowns(network, part);
    tag[TAG_X] -= sum.x / sum.z;
    tag[TAG_Y] -= sum.y / sum.z;
    if (network->known[part])
      sheet->radius = MAX(sheet->radius, hypot(tag[TAG_X], tag[TAG_Y]) + UNIT / 2);
  }
}

/* The anchor is the tag that the used views show most. Returns its ink width over its height. */
static gdouble choose_anchor(Sheet *sheet)
{
  const CtagNetwork *network = &sheet->network;
  CtagLineFit seen[MOST_TAGS] = {0};
  for (guint i = 0; i < network->views->len; i++) {
    const CtagView *view = ctag_network_view(network, i);
    for (guint k = 0; k < view->imaged->len && view->used; k++) {
      guint part = ctag_view_column(view, k)->part;
      Vec2 size = ctag_imaged_size(ctag_view_column(view, k));
      ctag_line_fit_add(&seen[part], size.x, size.y, 1);
      if (seen[part].n > seen[sheet->anchor].n)
        sheet->anchor = part;
    }
  }
  return seen[sheet->anchor].x / seen[sheet->anchor].y;
}

static gdouble start_from_fov(Sheet *sheet, gdouble degrees)
{
  CtagNetwork *network = &sheet->network;
  memset(network->shared, 0, network->n_shared * sizeof *network->shared);
  memset(network->known, 0, network->n_parts * sizeof *network->known);
  for (guint i = 0; i < network->views->len; i++)
    ctag_network_view(network, i)->placed = FALSE;
  gdouble half_side = MAX(sheet->camera.width, sheet->camera.height) / 2.0;
  network->shared[FX] = network->shared[FY] = half_side / tan(degrees * CTAG_DEGREE / 2);
  network->shared[CX] = (sheet->camera.width - 1) / 2.0;
  network->shared[CY] = (sheet->camera.height - 1) / 2.0;
  ctag_network_measure(network);

  ctag_network_use_evenly(network, STARTING_VIEWS);
  gdouble slenderness = choose_anchor(sheet), *anchor = tag_unknowns(network, sheet->anchor);
  anchor[TAG_INK_WIDTH] = log(UNIT * slenderness);
  anchor[TAG_HEIGHT] = log(UNIT);
  network->known[sheet->anchor] = TRUE;
  sheet->radius = UNIT;
  ctag_sheet_extend(sheet, TRUE);
  /* The second time rescues views that began tilted the wrong way. */
  gdouble error = INFINITY;
  for (guint pass = 0; pass < 2; pass++) {
    centre_sheet(sheet);
    ctag_sheet_extend(sheet, TRUE);
    error = ctag_network_adjust(network);
  }
  return ctag_network_count_used(network) > 0 ? error : INFINITY;
}

void ctag_sheet_start(Sheet *sheet)
{
  static const gdouble fields_of_view[] = {60, 100, 25};
  gdouble least = INFINITY;
  guint best = 0, tried = 0;
  sheet->network.rough = TRUE;
  for (; tried < G_N_ELEMENTS(fields_of_view) && least > CONVINCING_ERROR; tried++) {
    gdouble error = start_from_fov(sheet, fields_of_view[tried]);
    if (error < least) {
      least = error;
      best = tried;
    }
  }
  if (best + 1 != tried)
    start_from_fov(sheet, fields_of_view[best]);
  sheet->network.rough = FALSE;
}
