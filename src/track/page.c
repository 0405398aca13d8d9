#include "track/page.h"

#include "pose/estimate.h"

static void append_tag(CtagSighting *page, const CtagSighting *tag, guint index, guint columns)
{
  page->columns[page->n_columns++] = (CtagSeenColumn){.column = index};
  for (guint i = 0; i < tag->n_points; i++) {
    CtagEdgePoint point = tag->points[i];
    point.s = (gfloat)ctag_page_place(columns, point.column, point.s);
    point.column = index;
    page->points[page->n_points++] = point;
  }
  for (guint k = 0; k < CTAG_N_POINT_BIASES; k++)
    page->bias_sigma[k] = MAX(page->bias_sigma[k], tag->bias_sigma[k]);
  page->tolerance = MAX(page->tolerance, tag->tolerance);
  page->window = tag->window;
}

static gboolean project(const CtagValues *values, const Rigid *pose, guint column, gdouble s,
                        gdouble v, Vec2 *pixel)
{
  Vec3 point = ctag_surface_at(values->surface, &values->print, column, s, v, NULL).point;
  return ctag_camera_to_pixel(&values->optics->camera, rigid_apply(pose, point), pixel, NULL);
}

/* A flat tag may have been fitted with the wrong tilt, which puts the others far from their places.
 */
static Rigid choose_start(CtagSighting *const *tags, guint columns, const CtagValues *values)
{
  Rigid best = {mat3_identity()};
  gdouble least = G_MAXDOUBLE;
  for (guint i = 0; i < CTAG_MAT_N_TAGS; i++) {
    if (!tags[i])
      continue;
    Rigid pose = tags[i]->start.pose;
    pose.translation = vec3_scale(pose.translation, 1 + values->print.flaws[CTAG_FLAW_SCALE]);
    gdouble misses = 0;
    for (guint k = 0; k < CTAG_MAT_N_TAGS; k++) {
      const CtagStart *other = tags[k] ? &tags[k]->start : NULL;
      Vec2 pixel;
      if (other)
        misses +=
            project(values, &pose, k, ctag_page_place(columns, other->column, 0.5), 0.5, &pixel)
                ? vec2_distance(pixel, other->pixel)
                : CTAG_MAX_IMAGE_SIDE;
    }
    if (misses < least) {
      least = misses;
      best = pose;
    }
  }
  return best;
}

static void place_at(CtagSighting *page, const CtagValues *values, const Rigid *pose)
{
  page->start = ctag_start_new(&values->optics->camera, values->surface, &values->print, pose,
                               CTAG_PAGE_MIDDLE);
  for (CtagSeenColumn *seen = page->columns; seen < page->columns + page->n_columns; seen++)
    for (guint k = 0; k < 4; k++)
      project(values, pose, seen->column, k >> 1, k & 1, &seen->corner[k >> 1][k & 1]);
}

/* Two tags leave no doubt of the tilt. */
static void inherit_rival(CtagSighting *page, const CtagSighting *tag, const CtagValues *values)
{
  Vec3 centre =
      ctag_surface_at(values->surface, &values->print, page->columns[0].column, 0.5, 0.5, NULL)
          .point;
  memcpy(page->rival, tag->rival, sizeof page->rival);
  ctag_step_move(page->rival, mat3_apply(page->start.pose.rotation, vec3_scale(centre, -1)));
  page->rival_chance = tag->rival_chance;
}

CtagSighting *ctag_page_sighting_new(CtagSighting *const tags[CTAG_MAT_N_TAGS],
                                     const CtagSettings *settings, const CtagPrintBelief *page,
                                     CtagMemory *memory)
{
  guint n_points = 0;
  for (guint i = 0; i < CTAG_MAT_N_TAGS; i++)
    n_points += tags[i] ? tags[i]->n_points : 0;
  CtagSighting *sighting = ctag_sighting_new_empty(CTAG_MAT_N_TAGS, n_points);
  for (guint i = 0; i < CTAG_MAT_N_TAGS; i++)
    if (tags[i])
      append_tag(sighting, tags[i], i, settings->columns);
  CtagValues values = ctag_print_belief_values(page, &memory->optics);
  Rigid start = choose_start(tags, settings->columns, &values);
  place_at(sighting, &values, &start);
  if (sighting->n_columns == 1)
    inherit_rival(sighting, tags[sighting->columns[0].column], &values);
  else if (ctag_fit_frame(&memory->fit, sighting, &values, CTAG_FIT_FOR_SURE_PRINT))
    place_at(sighting, &values, &memory->fit.pose);
  return sighting;
}
