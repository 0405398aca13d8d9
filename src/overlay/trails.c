#include "overlay/trails.h"

#include <math.h>

#include "overlay/members.h"

static void clear_trail(gpointer trail)
{
  g_array_unref(((CtagTrail *)trail)->points);
}

CtagTrails *ctag_trails_new(void)
{
  CtagTrails *trails = g_new0(CtagTrails, 1);
  trails->trails = g_array_new(FALSE, FALSE, sizeof(CtagTrail));
  g_array_set_clear_func(trails->trails, clear_trail);
  return trails;
}

void ctag_trails_free(CtagTrails *trails)
{
  g_array_unref(trails->trails);
  g_free(trails);
}

/* The nearest trail of this ID that no tag of this frame has continued, or a new one. */
static GArray *trail_to_continue(CtagTrails *trails, guint id, CtagPoint pixel)
{
  CtagTrail nearest = {.id = id};
  gdouble least = INFINITY;
  for (guint i = 0; i < trails->trails->len; i++) {
    const CtagTrail *trail = &g_array_index(trails->trails, CtagTrail, i);
    const CtagTrailPoint *end =
        &g_array_index(trail->points, CtagTrailPoint, trail->points->len - 1);
    if (trail->id != id || end->frame == trails->frame)
      continue;
    gdouble distance = hypot(end->pixel.x - pixel.x, end->pixel.y - pixel.y);
    if (distance < least) {
      least = distance;
      nearest = *trail;
    }
  }
  if (!nearest.points) {
    nearest.points = g_array_new(FALSE, FALSE, sizeof(CtagTrailPoint));
    g_array_append_val(trails->trails, nearest);
  }
  return nearest.points;
}

static void forget_old(CtagTrails *trails, guint length)
{
  for (guint i = trails->trails->len; i-- > 0;) {
    GArray *points = g_array_index(trails->trails, CtagTrail, i).points;
    guint old = 0;
    while (old < points->len &&
           g_array_index(points, CtagTrailPoint, old).frame + length <= trails->frame)
      old++;
    g_array_remove_range(points, 0, old);
    if (points->len == 0)
      g_array_remove_index(trails->trails, i);
  }
}

static void add_point(CtagTrails *trails, const CtagResult *result, guint id, const CtagPose *pose)
{
  CtagTrailPoint point = {.frame = trails->frame};
  if (ctag_result_project(result, pose->position, &point.pixel))
    g_array_append_val(trail_to_continue(trails, id, point.pixel), point);
}

void ctag_trails_advance(CtagTrails *trails, const CtagResult *result, guint length)
{
  trails->frame++;
  for (guint i = 0; i < ctag_result_get_n_bodies(result); i++) {
    const CtagBody *body = ctag_result_get_body(result, i);
    if (body->has_pose)
      add_point(trails, result, body->ids[0], &body->pose);
  }
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    if (ctag_tag_has_own_pose(result, tag))
      add_point(trails, result, tag->id, &tag->pose);
  }
  forget_old(trails, length);
}
