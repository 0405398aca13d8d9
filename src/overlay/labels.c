#include "overlay/labels.h"

#include "overlay/members.h"

/* In the canvas's units. */
#define FONT_SIZE 17.0
#define PADDING 4.0
#define LEADER_WIDTH 1.2
/* A label that must move goes this many of its heights further to keep off a tag. */
#define DETOUR 4

typedef struct {
  gchar *text;
  Box subject; /* what it names */
  Box box;
  gboolean moved; /* from its usual place, so that a line must lead to its subject */
} Label;

typedef struct {
  const Canvas *canvas;
  GArray *taken, *tags; /* of Box */
  GArray *labels;
} Layout;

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

static gdouble padding(const Canvas *canvas)
{
  return round(PADDING * canvas->unit);
}

static gboolean meets_any(Box box, const GArray *boxes)
{
  for (guint i = 0; i < boxes->len; i++) {
    const Box *other = &g_array_index(boxes, Box, i);
    if (box.low.x < other->high.x && other->low.x < box.high.x && box.low.y < other->high.y &&
        other->low.y < box.high.y)
      return TRUE;
  }
  return FALSE;
}

/* Within the frame, and on whole pixels, so that boxes that only touch share none. */
static Box box_at(const Canvas *canvas, Vec2 corner, Vec2 size)
{
  gdouble aspect = canvas->pixel_aspect, width = ceil(size.x / aspect);
  gdouble left = fmax(fmin(round(corner.x / aspect), canvas->width - width), 0);
  gdouble top = fmax(fmin(round(corner.y), canvas->height - size.y), 0);
  return (Box){{left * aspect, top}, {(left + width) * aspect, top + size.y}};
}

/* Tries a grid of places round the usual one, row by row outward. FALSE when the frame is full. */
static gboolean move_to_free_place(const Layout *layout, Label *label, Vec2 size)
{
  const Canvas *canvas = layout->canvas;
  Vec2 usual = label->box.low, step = vec2((size.x + padding(canvas)) / 2, size.y + 1);
  gint reach = (gint)(canvas->width * canvas->pixel_aspect / step.x) + 1;
  gdouble least = INFINITY;
  for (gint row = 0; ABS(row) * step.y < fmin(least, canvas->height);
       row = (row >= 0 ? -1 : 0) - row) {
    for (gint column = -reach; column <= reach; column++) {
      Box box = box_at(canvas, vec2(usual.x + column * step.x, usual.y + row * step.y), size);
      gdouble cost = vec2_distance(box.low, usual);
      if (cost >= least || meets_any(box, layout->taken))
        continue;
      cost += meets_any(box, layout->tags) ? DETOUR * size.y : 0;
      if (cost < least) {
        least = cost;
        label->box = box;
      }
    }
  }
  return isfinite(least);
}

/* Above its subject, or below it at the top of the frame. It takes the text. */
static void add_label(const Layout *layout, Box subject, GString *text)
{
  const Canvas *canvas = layout->canvas;
  gdouble gap = padding(canvas);
  cairo_text_extents_t extents = measure_text(canvas, text->str);
  Vec2 size = vec2(ceil(extents.x_advance) + 2 * gap, ceil(-extents.y_bearing) + 2 * gap);
  Vec2 corner = vec2((subject.low.x + subject.high.x - size.x) / 2, subject.low.y - gap - size.y);
  if (corner.y < 0)
    corner.y = subject.high.y + gap;
  Label label = {g_string_free(text, FALSE), subject, box_at(canvas, corner, size)};
  label.moved = meets_any(label.box, layout->taken);
  if (label.moved && !move_to_free_place(layout, &label, size)) {
    g_free(label.text);
    return;
  }
  g_array_append_val(layout->taken, label.box);
  g_array_append_val(layout->labels, label);
}

/* A tilde marks a distance that rests on a guessed camera. */
static void append_distance(GString *text, const CtagPose *pose)
{
  Vec3 ray = vec3_unit(vec3_load(pose->position));
  const gdouble *rows = pose->covariance;
  Mat3 covariance = {{vec3_load(rows), vec3_load(rows + 6), vec3_load(rows + 12)}};
  gdouble sigma = sqrt(vec3_dot(ray, mat3_apply(covariance, ray)));
  g_string_append_printf(text, "  %s%.0f", pose->calibrated ? "" : "~",
                         vec3_length(vec3_load(pose->position)));
  /* In whole millimetres like the distance, and never none. The truth has no doubt. */
  if (sigma > 0)
    g_string_append_printf(text, " \u00b1 %.0f", MAX(sigma, 1));
  g_string_append(text, " mm");
}

static void label_tag(const Layout *layout, guint index)
{
  const CtagResult *result = layout->canvas->result;
  const CtagTag *tag = ctag_result_get_tag(result, index);
  const CtagBody *body = ctag_body_of(result, tag->id);
  GString *text = g_string_new(NULL);
  g_string_printf(text, "#%u", tag->id);
  if (body && ctag_ids_hold(body->slipped, body->n_slipped, tag->id))
    g_string_append(text, "  slipped");
  else if (ctag_tag_has_own_pose(result, tag))
    append_distance(text, &tag->pose);
  add_label(layout, g_array_index(layout->tags, Box, index), text);
}

static void label_body(const Layout *layout, const CtagBody *body)
{
  const CtagResult *result = layout->canvas->result;
  Box members = EMPTY_BOX;
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    if (ctag_body_is_posed_by(body, ctag_result_get_tag(result, i)->id)) {
      box_add(&members, g_array_index(layout->tags, Box, i).low);
      box_add(&members, g_array_index(layout->tags, Box, i).high);
    }
  }
  if (isinf(members.low.x))
    return;
  GString *text = g_string_new(NULL);
  for (guint i = 0; i < body->n_ids; i++)
    g_string_append_printf(text, "%c%u", i ? '+' : '#', body->ids[i]);
  append_distance(text, &body->pose);
  add_label(layout, members, text);
}

static Vec2 nearest_in(Box box, Vec2 point)
{
  return vec2(CLAMP(point.x, box.low.x, box.high.x), CLAMP(point.y, box.low.y, box.high.y));
}

static void draw_leader(const Canvas *canvas, const Label *label)
{
  Vec2 middle = vec2_lerp(label->subject.low, label->subject.high, 0.5);
  Vec2 from = nearest_in(label->box, middle);
  /* It stops short of the middle, where the axes are. */
  Vec2 to = vec2_lerp(nearest_in(label->subject, from), middle, 0.3);
  Box box = {from, from};
  box_add(&box, to);
  gdouble width = LEADER_WIDTH * canvas->unit;
  Patch patch;
  if (!ctag_canvas_begin_patch(canvas, box, width, &patch))
    return;
  line_to(patch.cr, from);
  line_to(patch.cr, to);
  ctag_canvas_stroke_with_rim(patch.cr, width, WHITE);
  ctag_canvas_end_patch(canvas, &patch);
}

static void draw_label(const Canvas *canvas, const Label *label)
{
  /* Drawn in from its sides, lest rounding add a column of pixels to it. */
  Vec2 hair = vec2(1e-6, 0);
  Box box = {vec2_add(label->box.low, hair), vec2_sub(label->box.high, hair)};
  Patch patch;
  if (!ctag_canvas_begin_patch(canvas, box, 0, &patch))
    return;
  cairo_set_source_rgba(patch.cr, 0, 0, 0, RIM_OPACITY);
  cairo_paint(patch.cr);
  set_font(canvas, patch.cr);
  cairo_set_source_rgb(patch.cr, 1, 1, 1);
  cairo_move_to(patch.cr, box.low.x + padding(canvas), box.high.y - padding(canvas));
  cairo_show_text(patch.cr, label->text);
  ctag_canvas_end_patch(canvas, &patch);
}

void ctag_labels_draw(const Canvas *canvas, const CtagOverlayStyle *style, GArray *taken)
{
  g_autoptr(GArray) boxes = taken ? g_array_ref(taken) : ctag_overlay_labels_new();
  g_autoptr(GArray) tags = g_array_new(FALSE, FALSE, sizeof(Box));
  g_autoptr(GArray) labels = g_array_new(FALSE, FALSE, sizeof(Label));
  Layout layout = {canvas, boxes, tags, labels};
  for (guint i = 0; i < ctag_result_get_n_tags(canvas->result); i++) {
    Box box = ctag_canvas_tag_box(canvas, ctag_result_get_tag(canvas->result, i));
    g_array_append_val(tags, box);
  }
  Vec2 top = vec2(canvas->width * canvas->pixel_aspect / 2, 0);
  if (style->caption && *style->caption)
    add_label(&layout, (Box){top, top}, g_string_new(style->caption));
  for (guint i = 0; i < tags->len && style->id; i++)
    label_tag(&layout, i);
  for (guint i = 0; i < ctag_result_get_n_bodies(canvas->result) && style->id; i++)
    label_body(&layout, ctag_result_get_body(canvas->result, i));

  for (guint i = 0; i < labels->len; i++)
    if (g_array_index(labels, Label, i).moved)
      draw_leader(canvas, &g_array_index(labels, Label, i));
  for (guint i = 0; i < labels->len; i++) {
    draw_label(canvas, &g_array_index(labels, Label, i));
    g_free(g_array_index(labels, Label, i).text);
  }
}

GArray *ctag_overlay_labels_new(void)
{
  return g_array_new(FALSE, FALSE, sizeof(Box));
}
