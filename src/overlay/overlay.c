#include "overlay/overlay.h"

#include "math/rotation.h"
#include "overlay/labels.h"
#include "overlay/members.h"

/* In the canvas's units. */
#define OUTLINE_WIDTH 1.8
#define AXIS_WIDTH 2.6
#define TRAIL_WIDTH 2.2
#define LINK_WIDTH 2.2
#define LINK_DOT_RADIUS 4.0
#define SHORTEST_AXIS 17.0
/* The widest outline, as a share of the bar's width, so that a small tag stays visible under it. */
#define MAX_OUTLINE_SHARE 0.2
#define MIN_OUTLINE_PIXELS 0.8
/* The length of an axis, as a share of the tag's height. */
#define AXIS_SHARE 0.4
/* The world's axes lie within the mat's blank middle, mm. */
#define WORLD_AXIS 50.0
/* Segments of a trail in one patch: few enough that a patch hugs the path. */
#define TRAIL_SEGMENTS_PER_PATCH 16
/* Pixels; Cairo's fixed-point coordinates overflow some way beyond. */
#define MAX_COORDINATE 1e5

/* All are bright, to show against dark video. */
static const Colour outline_colour = {1.0, 0.15, 0.75};
static const Colour trail_colour = {1.0, 0.85, 0.1};
static const Colour link_colour = {0.1, 0.95, 0.95};
static const Colour axis_colours[3] = {{1.0, 0.2, 0.2}, {0.45, 1.0, 0.2}, {0.3, 0.6, 1.0}};
/* For grey video, where red and blue would be dark. */
static const Colour axis_greys[3] = {{1, 1, 1}, {0.65, 0.65, 0.65}, {1, 1, 1}};

static gboolean is_drawable(CtagPoint pixel)
{
  return fabs(pixel.x) < MAX_COORDINATE && fabs(pixel.y) < MAX_COORDINATE;
}

/* The greatest distance between two corners of a column. */
static gdouble longest_span(const Canvas *canvas, const CtagTag *tag, guint from, guint to)
{
  gdouble longest = 0;
  for (guint i = 0; i < tag->n_columns; i++) {
    const CtagPoint *corners = tag->columns[i].corners;
    longest = fmax(
        longest, vec2_distance(to_display(canvas, corners[from]), to_display(canvas, corners[to])));
  }
  return longest;
}

static void draw_outline(const Canvas *canvas, const CtagTag *tag)
{
  gdouble bar_width = longest_span(canvas, tag, 0, 1);
  gdouble width =
      fmax(fmin(OUTLINE_WIDTH * canvas->unit, MAX_OUTLINE_SHARE * bar_width), MIN_OUTLINE_PIXELS);
  Patch patch;
  if (tag->n_columns == 0 ||
      !ctag_canvas_begin_patch(canvas, ctag_canvas_tag_box(canvas, tag), width, &patch))
    return;
  for (guint i = 0; i < tag->n_columns; i++) {
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++) {
      if (k % 4 == 0)
        cairo_new_sub_path(patch.cr);
      line_to(patch.cr, to_display(canvas, tag->columns[i].corners[k]));
      if (k % 4 == 3)
        cairo_close_path(patch.cr);
    }
  }
  /* Between ink and paper a strong colour needs no rim, which would double the cost. */
  if (canvas->grey)
    ctag_canvas_stroke_with_rim(patch.cr, width, WHITE);
  else
    ctag_canvas_stroke(patch.cr, width, outline_colour);
  ctag_canvas_end_patch(canvas, &patch);
}

static gboolean project(const Canvas *canvas, Vec3 point, Vec2 *place)
{
  CtagPoint pixel;
  if (!ctag_result_project(canvas->result, (gdouble[]){point.x, point.y, point.z}, &pixel) ||
      !is_drawable(pixel))
    return FALSE;
  *place = to_display(canvas, pixel);
  return TRUE;
}

/* z is the model's axis, and x as near to the model's x as that allows. */
static Mat3 axis_directions(const CtagPose *pose)
{
  Mat3 model = mat3_transpose(ctag_rotation_from_vector(vec3_load(pose->rvec)));
  Vec3 z = vec3_length(vec3_load(pose->axis)) > 0 ? vec3_unit(vec3_load(pose->axis)) : model.row[2];
  Vec3 x = model.row[fabs(vec3_dot(model.row[0], z)) < 0.9 ? 0 : 1];
  x = vec3_unit(vec3_step(x, z, -vec3_dot(x, z)));
  return (Mat3){{x, vec3_cross(z, x), z}};
}

/* A result does not hold the tag's size, so it is judged from the picture and the distance. The
 * bars' foreshortening is undone, lest the axes shrink as the tag tilts. */
static gdouble axis_millimetres(const Canvas *canvas, const CtagTag *tag, Vec3 base, Vec3 z)
{
  const CtagCamera *camera = ctag_result_get_camera(canvas->result);
  gdouble matrix[9];
  ctag_camera_get_matrix(camera, matrix);
  gdouble foreshortening = fmax(vec3_length(vec3_cross(z, vec3_unit(base))), 0.3);
  gdouble pixels = AXIS_SHARE * longest_span(canvas, tag, 0, 5) / foreshortening;
  return fmax(pixels, SHORTEST_AXIS * canvas->unit) * vec3_length(base) / matrix[4];
}

static void draw_triad(const Canvas *canvas, Vec3 base, Mat3 directions, gdouble length)
{
  Vec2 origin, ends[3];
  if (!project(canvas, base, &origin))
    return;
  Box box = {origin, origin};
  gdouble away[3];
  for (guint i = 0; i < 3; i++) {
    if (!project(canvas, vec3_step(base, directions.row[i], length), &ends[i]))
      ends[i] = origin;
    box_add(&box, ends[i]);
    away[i] = vec3_dot(directions.row[i], base);
  }
  gdouble width = AXIS_WIDTH * canvas->unit;
  Patch patch;
  if (!ctag_canvas_begin_patch(canvas, box, width, &patch))
    return;
  cairo_set_line_cap(patch.cr, CAIRO_LINE_CAP_ROUND);
  for (guint n = 0; n < 3; n++) {
    guint furthest = away[0] >= MAX(away[1], away[2]) ? 0 : away[1] >= away[2] ? 1 : 2;
    away[furthest] = -INFINITY;
    line_to(patch.cr, origin);
    line_to(patch.cr, ends[furthest]);
    ctag_canvas_stroke_with_rim(patch.cr, width,
                                (canvas->grey ? axis_greys : axis_colours)[furthest]);
  }
  ctag_canvas_end_patch(canvas, &patch);
}

/* `tag` gives them their length. */
static void draw_axes(const Canvas *canvas, const CtagPose *pose, const CtagTag *tag)
{
  Vec3 base = vec3_load(pose->position);
  Mat3 directions = axis_directions(pose);
  if (ctag_result_get_camera(canvas->result))
    draw_triad(canvas, base, directions, axis_millimetres(canvas, tag, base, directions.row[2]));
}

static void draw_world(const Canvas *canvas)
{
  const CtagPose *camera = ctag_result_get_camera_pose(canvas->result);
  if (!camera || !ctag_result_has_world(canvas->result))
    return;
  Rigid to_world = {ctag_rotation_from_vector(vec3_load(camera->rvec)), vec3_load(camera->tvec)};
  draw_triad(canvas, ctag_rigid_invert(&to_world).translation, to_world.rotation, WORLD_AXIS);
}

static void draw_trail_piece(const Canvas *canvas, const CtagTrailPoint *points, guint n)
{
  Box box = EMPTY_BOX;
  for (guint i = 0; i < n; i++)
    box_add(&box, to_display(canvas, points[i].pixel));
  gdouble width = TRAIL_WIDTH * canvas->unit;
  Patch patch;
  if (!ctag_canvas_begin_patch(canvas, box, width, &patch))
    return;
  for (guint i = 0; i < n; i++)
    line_to(patch.cr, to_display(canvas, points[i].pixel));
  ctag_canvas_stroke_with_rim(patch.cr, width, trail_colour);
  ctag_canvas_end_patch(canvas, &patch);
}

static void draw_trail(const Canvas *canvas, const CtagTrail *trail)
{
  const CtagTrailPoint *points = &g_array_index(trail->points, CtagTrailPoint, 0);
  for (guint first = 0; first + 1 < trail->points->len;) {
    guint last = first;
    while (last + 1 < trail->points->len && last - first < TRAIL_SEGMENTS_PER_PATCH &&
           points[last + 1].frame == points[last].frame + 1 && is_drawable(points[last].pixel) &&
           is_drawable(points[last + 1].pixel))
      last++;
    if (last > first)
      draw_trail_piece(canvas, points + first, last - first + 1);
    first = MAX(last, first + 1);
  }
}

static void draw_link(const Canvas *canvas, Vec2 from, Vec2 to)
{
  gdouble width = LINK_WIDTH * canvas->unit, radius = LINK_DOT_RADIUS * canvas->unit;
  Box box = {from, from};
  box_add(&box, vec2_step(to, vec2(1, 1), radius));
  box_add(&box, vec2_step(to, vec2(1, 1), -radius));
  Patch patch;
  if (!ctag_canvas_begin_patch(canvas, box, width, &patch))
    return;
  line_to(patch.cr, from);
  line_to(patch.cr, vec2_step(to, vec2_unit(vec2_sub(from, to)), radius));
  cairo_new_sub_path(patch.cr);
  cairo_arc(patch.cr, to.x, to.y, radius, 0, 2 * G_PI);
  ctag_canvas_stroke_with_rim(patch.cr, width, canvas->grey ? WHITE : link_colour);
  ctag_canvas_end_patch(canvas, &patch);
}

/* Lines from the base point to the members that hold the pose, and one set of axes for them all. */
static void draw_body(const Canvas *canvas, const CtagOverlayStyle *style, const CtagBody *body)
{
  const CtagTag *member = NULL;
  Vec2 base;
  if (!body->has_pose || !project(canvas, vec3_load(body->pose.position), &base))
    return;
  for (guint i = 0; i < ctag_result_get_n_tags(canvas->result); i++) {
    const CtagTag *tag = ctag_result_get_tag(canvas->result, i);
    if (!ctag_body_is_posed_by(body, tag->id))
      continue;
    member = tag;
    if (style->outline)
      draw_link(canvas, base, to_display(canvas, tag->center));
  }
  if (style->axes && member)
    draw_axes(canvas, &body->pose, member);
}

void ctag_overlay_draw(const CtagResult *result, const CtagOverlayStyle *style,
                       const CtagTrails *trails, CtagOverlayVideo video, CtagPatchFunc func,
                       gpointer user_data)
{
  Canvas canvas = ctag_canvas_for(result, video, func, user_data);
  if (style->axes)
    draw_world(&canvas);
  for (guint i = 0; trails && i < trails->trails->len; i++)
    draw_trail(&canvas, &g_array_index(trails->trails, CtagTrail, i));
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    if (style->outline)
      draw_outline(&canvas, tag);
    if (style->axes && ctag_tag_has_own_pose(result, tag))
      draw_axes(&canvas, &tag->pose, tag);
  }
  for (guint i = 0; i < ctag_result_get_n_bodies(result); i++)
    draw_body(&canvas, style, ctag_result_get_body(result, i));
  /* Labels go last, so that no other tag's lines cross them. */
  if (style->id || style->caption)
    ctag_labels_draw(&canvas, style, video.labels);
}
