#include "scene/desk.h"

/* A4. */
#define PAGE_WIDTH 210.0
#define PAGE_HEIGHT 297.0
/* A tag of the mat is drawn with this much of its ground. */
#define TAG_MARGIN 2.5
/* How far a tube rolls either way, and the angle of its axis from x. */
#define ROLL_REACH 45.0
#define ROLL_HEADING 0.2
/* A pen rises this far between strokes. */
#define UP 4.0
#define WRITING_PERIODS 2

/* The tip comes to rest at each. */
static const Vec3 writing[] = {
    {-24, 6, UP}, {-24, 6, 0},  {-12, 6, 0},   {-12, 6, UP}, {-18, 6, UP},
    {-18, 6, 0},  {-18, -6, 0}, {-18, -6, UP}, {-6, -6, UP}, {-6, -6, 0},
    {0, 6, 0},    {6, -6, 0},   {6, -6, UP},   {-4, -2, UP}, {-4, -2, 0},
    {4, -2, 0},   {4, -2, UP},  {24, 6, UP},   {24, 6, 0},   {12, 6, 0},
    {12, -6, 0},  {24, -6, 0},  {24, 0, 0},    {24, 0, UP},  {0, 12, 2 * UP},
};

static Mat3 turn_by(gdouble x, gdouble y, gdouble z)
{
  return ctag_rotation_from_vector(vec3(x, y, z));
}

Rigid ctag_desk_look(Vec3 eye, Vec3 aim)
{
  Vec3 forward = vec3_distance(aim, eye) > 0 ? vec3_unit(vec3_sub(aim, eye)) : vec3(0, 0, -1);
  Vec3 level = vec3_cross(forward, vec3(0, 0, 1));
  Vec3 right = vec3_length(level) > 1e-9 ? vec3_unit(level) : vec3(1, 0, 0);
  Rigid camera = {.rotation = mat3_from_columns(right, vec3_cross(forward, right), forward),
                  .translation = eye};
  return ctag_rigid_invert(&camera);
}

Rigid ctag_desk_roll(gdouble radius, gdouble turns)
{
  gdouble travel = ROLL_REACH * sin(2 * G_PI * turns);
  Mat3 heading = turn_by(0, 0, ROLL_HEADING);
  Mat3 lying = mat3_multiply(turn_by(0, G_PI / 2, 0), turn_by(0, 0, -travel / radius));
  return (Rigid){.rotation = mat3_multiply(heading, lying),
                 .translation = mat3_apply(heading, vec3(0, travel, radius))};
}

Rigid ctag_desk_write(gdouble tip_distance, gdouble turns)
{
  const guint n = G_N_ELEMENTS(writing);
  gdouble words = turns / WRITING_PERIODS, steps = n * (words - floor(words));
  guint step = (guint)steps;
  Vec3 tip =
      vec3_lerp(writing[step % n], writing[(step + 1) % n], (1 - cos(G_PI * (steps - step))) / 2);
  /* As in a right hand, it leans to the right and to the top of the page. */
  Mat3 lean = turn_by(-0.4 + 0.06 * sin(7 * turns), 0.3 + 0.06 * cos(11 * turns), 0);
  Mat3 rotation = mat3_multiply(lean, turn_by(0, 0, 0.15 * sin(5 * turns)));
  return (Rigid){.rotation = rotation,
                 .translation = vec3_add(tip, mat3_apply(rotation, vec3(0, 0, tip_distance)))};
}

static CtagSceneTag flat_piece(guint id, const guint8 *codes, guint columns, Vec2 size,
                               const Rigid *to_camera, const Rigid *place)
{
  CtagSceneTag piece = ctag_scene_tag(id, codes, MAX(columns, 1), size.x / G_PI);
  piece.columns = columns;
  piece.flat = TRUE;
  piece.height = size.y;
  piece.margin = codes ? TAG_MARGIN : 0;
  piece.pose = ctag_rigid_compose(to_camera, place);
  /* Far below, since a shadow across each piece would not join up. */
  piece.shadow_angle = 0;
  piece.shadow_level = 2;
  return piece;
}

void ctag_desk_lay_mat(const CtagMat *mat, gdouble print_scale, const CtagScenePrint *print,
                       const Rigid *to_camera, CtagSceneTag pieces[CTAG_DESK_MAT_PIECES])
{
  Vec2 scale = vec2(print_scale, print_scale * (1 + print->stretch));
  Rigid page = {.rotation = mat3_from_columns(vec3(0, 0, 1), vec3(1, 0, 0), vec3(0, 1, 0))};
  pieces[0] = flat_piece(G_MAXUINT, NULL, 0, vec2(PAGE_WIDTH, PAGE_HEIGHT), to_camera, &page);
  for (guint i = 0; i < CTAG_MAT_N_TAGS; i++) {
    const CtagMatTag *tag = &mat->tags[i];
    Rigid place = tag->place;
    place.translation.x *= scale.x;
    place.translation.y *= scale.y;
    gboolean bars_along_y = mat3_apply(place.rotation, vec3(0, 0, 1)).y != 0;
    Vec2 size = bars_along_y ? vec2(tag->length * scale.x, tag->height * scale.y)
                             : vec2(tag->length * scale.y, tag->height * scale.x);
    pieces[1 + i] = flat_piece(tag->id, tag->codes, tag->columns, size, to_camera, &place);
    pieces[1 + i].print =
        (CtagScenePrint){.ink_spread = print->ink_spread, .inverted = print->inverted};
  }
}
