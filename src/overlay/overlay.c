#include "overlay/overlay.h"

#include "math/rotation.h"

/* Sizes are in units of 1/720 of the frame's shorter side, but never under MIN_UNIT pixels, below
 * which text cannot be read. */
#define UNITS_PER_FRAME 720.0
#define MIN_UNIT 0.7
#define OUTLINE_WIDTH 1.8
#define AXIS_WIDTH 2.6
#define TRAIL_WIDTH 2.2
#define FONT_SIZE 17.0
#define LABEL_PADDING 4.0
/* The dark rim on each side of a line, which shows it against light video: share of its width. */
#define RIM 0.55
#define RIM_OPACITY 0.8
/* The widest outline, as a share of the bar's width, so that a small tag stays visible under it. */
#define MAX_OUTLINE_SHARE 0.2
#define MIN_OUTLINE_PIXELS 0.8
/* The length of an axis, as a share of the tag's height. */
#define AXIS_SHARE 0.4
/* Segments of a trail in one patch: few enough that a patch hugs the path. */
#define TRAIL_SEGMENTS_PER_PATCH 16
/* Pixels; Cairo's fixed-point coordinates overflow some way beyond. */
#define MAX_COORDINATE 1e5

typedef struct {
  gdouble red, green, blue;
} Colour;

/* All are bright, to show against dark video. */
static const Colour outline_colour = {1.0, 0.15, 0.75};
static const Colour trail_colour = {1.0, 0.85, 0.1};
static const Colour axis_colours[3] = {{1.0, 0.2, 0.2}, {0.45, 1.0, 0.2}, {0.3, 0.6, 1.0}};
/* For grey video, where red and blue would be dark. */
static const Colour white = {1, 1, 1};
static const Colour axis_greys[3] = {{1, 1, 1}, {0.65, 0.65, 0.65}, {1, 1, 1}};

/* Drawing is in display space: the frame stretched to square pixels, with its corner at 0, 0. */
typedef struct {
  const CtagResult *result;
  guint width, height;
  gdouble pixel_aspect;
  gboolean grey;
  gdouble unit;
  CtagPatchFunc func;
  gpointer user_data;
} Canvas;

typedef struct {
  Vec2 low, high;
} Box;

typedef struct {
  cairo_t *cr;
  gint x, y;
} Patch;

static const Box empty_box = {{INFINITY, INFINITY}, {-INFINITY, -INFINITY}};

static void box_add(Box *box, Vec2 point)
{
  box->low = vec2(MIN(box->low.x, point.x), MIN(box->low.y, point.y));
  box->high = vec2(MAX(box->high.x, point.x), MAX(box->high.y, point.y));
}

static Vec2 to_display(const Canvas *canvas, CtagPoint pixel)
{
  return vec2((pixel.x + 0.5) * canvas->pixel_aspect, pixel.y + 0.5);
}

static gboolean is_drawable(CtagPoint pixel)
{
  return fabs(pixel.x) < MAX_COORDINATE && fabs(pixel.y) < MAX_COORDINATE;
}

/* FALSE when none of the box is in the frame. */
static gboolean begin_patch(const Canvas *canvas, Box box, gdouble margin, Patch *patch)
{
  gdouble left = fmax(floor((box.low.x - margin) / canvas->pixel_aspect), 0);
  gdouble right = fmin(ceil((box.high.x + margin) / canvas->pixel_aspect), canvas->width);
  gdouble top = fmax(floor(box.low.y - margin), 0);
  gdouble bottom = fmin(ceil(box.high.y + margin), canvas->height);
  if (left >= right || top >= bottom)
    return FALSE;
  cairo_surface_t *surface =
      cairo_image_surface_create(CAIRO_FORMAT_ARGB32, (gint)(right - left), (gint)(bottom - top));
  *patch = (Patch){cairo_create(surface), (gint)left, (gint)top};
  cairo_surface_destroy(surface);
  cairo_translate(patch->cr, -left, -top);
  cairo_scale(patch->cr, 1 / canvas->pixel_aspect, 1);
  cairo_set_line_join(patch->cr, CAIRO_LINE_JOIN_BEVEL);
  cairo_set_antialias(patch->cr, CAIRO_ANTIALIAS_FAST);
  return TRUE;
}

static void end_patch(const Canvas *canvas, const Patch *patch)
{
  cairo_surface_t *surface = cairo_get_target(patch->cr);
  cairo_surface_flush(surface);
  if (cairo_surface_status(surface) == CAIRO_STATUS_SUCCESS)
    canvas->func(surface, patch->x, patch->y, canvas->user_data);
  cairo_destroy(patch->cr);
}

static void line_to(cairo_t *cr, Vec2 point)
{
  cairo_line_to(cr, point.x, point.y);
}

/* The room that a stroke takes beside its path, with a pixel for anti-aliasing. */
static gdouble stroke_margin(gdouble width)
{
  return width * (0.5 + RIM) + 1;
}

static void stroke(cairo_t *cr, gdouble width, Colour colour)
{
  cairo_set_source_rgb(cr, colour.red, colour.green, colour.blue);
  cairo_set_line_width(cr, width);
  cairo_stroke(cr);
}

static void stroke_with_rim(cairo_t *cr, gdouble width, Colour colour)
{
  cairo_set_source_rgba(cr, 0, 0, 0, RIM_OPACITY);
  cairo_set_line_width(cr, width * (1 + 2 * RIM));
  cairo_stroke_preserve(cr);
  stroke(cr, width, colour);
}

static Box tag_box(const Canvas *canvas, const CtagTag *tag)
{
  Box box = empty_box;
  box_add(&box, to_display(canvas, tag->center));
  for (guint i = 0; i < tag->n_columns; i++)
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++)
      box_add(&box, to_display(canvas, tag->columns[i].corners[k]));
  return box;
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
      !begin_patch(canvas, tag_box(canvas, tag), stroke_margin(width), &patch))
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
    stroke_with_rim(patch.cr, width, white);
  else
    stroke(patch.cr, width, outline_colour);
  end_patch(canvas, &patch);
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
static gdouble axis_millimetres(const Canvas *canvas, const CtagTag *tag, Vec3 z)
{
  const CtagCamera *camera = ctag_result_get_camera(canvas->result);
  gdouble matrix[9];
  ctag_camera_get_matrix(camera, matrix);
  Vec3 base = vec3_load(tag->pose.position);
  gdouble foreshortening = fmax(vec3_length(vec3_cross(z, vec3_unit(base))), 0.3);
  gdouble pixels = AXIS_SHARE * longest_span(canvas, tag, 0, 5) / foreshortening;
  return fmax(pixels, FONT_SIZE * canvas->unit) * vec3_length(base) / matrix[4];
}

static void draw_axes(const Canvas *canvas, const CtagTag *tag)
{
  Vec3 base = vec3_load(tag->pose.position);
  Vec2 origin, ends[3];
  if (!project(canvas, base, &origin))
    return;
  Mat3 directions = axis_directions(&tag->pose);
  gdouble length = axis_millimetres(canvas, tag, directions.row[2]);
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
  if (!begin_patch(canvas, box, stroke_margin(width), &patch))
    return;
  cairo_set_line_cap(patch.cr, CAIRO_LINE_CAP_ROUND);
  for (guint n = 0; n < 3; n++) {
    guint furthest = away[0] >= MAX(away[1], away[2]) ? 0 : away[1] >= away[2] ? 1 : 2;
    away[furthest] = -INFINITY;
    line_to(patch.cr, origin);
    line_to(patch.cr, ends[furthest]);
    stroke_with_rim(patch.cr, width, (canvas->grey ? axis_greys : axis_colours)[furthest]);
  }
  end_patch(canvas, &patch);
}

static void set_font(const Canvas *canvas, cairo_t *cr)
{
  cairo_select_font_face(cr, "sans-serif", CAIRO_FONT_SLANT_NORMAL, CAIRO_FONT_WEIGHT_BOLD);
  cairo_set_font_size(cr, round(FONT_SIZE * canvas->unit));
  /* The desktop may ask for sub-pixel text, which makes coloured fringes in video. */
  cairo_font_options_t *options = cairo_font_options_create();
  cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
  cairo_set_font_options(cr, options);
  cairo_font_options_destroy(options);
}

static cairo_text_extents_t measure_text(const Canvas *canvas, const gchar *text)
{
  cairo_surface_t *surface = cairo_image_surface_create(CAIRO_FORMAT_ARGB32, 0, 0);
  cairo_t *cr = cairo_create(surface);
  cairo_scale(cr, 1 / canvas->pixel_aspect, 1);
  set_font(canvas, cr);
  cairo_text_extents_t extents;
  cairo_text_extents(cr, text, &extents);
  cairo_destroy(cr);
  cairo_surface_destroy(surface);
  return extents;
}

/* Above the tag, or below it at the top of the frame, and always within the frame. */
static Box place_label(const Canvas *canvas, Box tag, Vec2 size)
{
  gdouble gap = LABEL_PADDING * canvas->unit;
  gdouble left = (tag.low.x + tag.high.x - size.x) / 2, top = tag.low.y - gap - size.y;
  if (top < 0)
    top = tag.high.y + gap;
  Vec2 corner = vec2(fmax(round(fmin(left, canvas->width * canvas->pixel_aspect - size.x)), 0),
                     fmax(round(fmin(top, canvas->height - size.y)), 0));
  return (Box){corner, vec2_add(corner, size)};
}

static void draw_label(const Canvas *canvas, const CtagTag *tag)
{
  /* A tilde marks a distance that rests on a guessed camera. */
  g_autofree gchar *text =
      tag->has_pose ? g_strdup_printf("#%u  %s%.0f mm", tag->id, tag->pose.calibrated ? "" : "~",
                                      vec3_length(vec3_load(tag->pose.position)))
                    : g_strdup_printf("#%u", tag->id);
  gdouble padding = round(LABEL_PADDING * canvas->unit);
  cairo_text_extents_t extents = measure_text(canvas, text);
  Vec2 size = vec2(ceil(extents.x_advance) + 2 * padding, ceil(-extents.y_bearing) + 2 * padding);
  Box box = place_label(canvas, tag_box(canvas, tag), size);
  Patch patch;
  if (!begin_patch(canvas, box, 0, &patch))
    return;
  cairo_set_source_rgba(patch.cr, 0, 0, 0, RIM_OPACITY);
  cairo_paint(patch.cr);
  set_font(canvas, patch.cr);
  cairo_set_source_rgb(patch.cr, 1, 1, 1);
  cairo_move_to(patch.cr, box.low.x + padding, box.high.y - padding);
  cairo_show_text(patch.cr, text);
  end_patch(canvas, &patch);
}

static void draw_trail_piece(const Canvas *canvas, const CtagTrailPoint *points, guint n)
{
  Box box = empty_box;
  for (guint i = 0; i < n; i++)
    box_add(&box, to_display(canvas, points[i].pixel));
  gdouble width = TRAIL_WIDTH * canvas->unit;
  Patch patch;
  if (!begin_patch(canvas, box, stroke_margin(width), &patch))
    return;
  for (guint i = 0; i < n; i++)
    line_to(patch.cr, to_display(canvas, points[i].pixel));
  stroke_with_rim(patch.cr, width, trail_colour);
  end_patch(canvas, &patch);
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

void ctag_overlay_draw(const CtagResult *result, const CtagOverlayStyle *style,
                       const CtagTrails *trails, CtagOverlayVideo video, CtagPatchFunc func,
                       gpointer user_data)
{
  Canvas canvas = {.result = result,
                   .pixel_aspect = video.pixel_aspect,
                   .grey = video.grey,
                   .func = func,
                   .user_data = user_data};
  ctag_result_get_size(result, &canvas.width, &canvas.height);
  canvas.unit =
      fmax(fmin(canvas.width * video.pixel_aspect, canvas.height) / UNITS_PER_FRAME, MIN_UNIT);

  for (guint i = 0; trails && i < trails->trails->len; i++)
    draw_trail(&canvas, &g_array_index(trails->trails, CtagTrail, i));
  guint n_tags = ctag_result_get_n_tags(result);
  for (guint i = 0; i < n_tags; i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    if (style->outline)
      draw_outline(&canvas, tag);
    if (style->axes && tag->has_pose)
      draw_axes(&canvas, tag);
  }
  /* Labels go last, so that no other tag's lines cross them. */
  for (guint i = 0; style->id && i < n_tags; i++)
    draw_label(&canvas, ctag_result_get_tag(result, i));
}
