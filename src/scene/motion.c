#include "scene/motion.h"

#include <stdlib.h>

#include "tag/pattern.h"

/* The room that a moving tag needs, in its own heights, and beyond that in diameters. */
#define ROOM_HIGH 1.75
#define ROOM_WIDE 1.0
/* Bare body at each end, in tag heights. */
#define BODY_LENGTH 0.1
/* The largest tilts, radians. */
#define DRIFT_PITCH 0.55
#define DRIFT_ROLL 0.4
#define TURN_PITCH 0.45
#define PIVOT_SWING 0.55
#define SHEET_TILT 0.6
/* From one tag of a sheet to the next, in tag sizes. */
#define SHEET_SPACING 1.3
/* The share of the frame that a sheet fills. */
#define SHEET_FILL 0.75
/* Pixels; bounds the cost of the blur when a tag passes close to the lens. */
#define LONGEST_SMEAR 100.0

/* Cb and Cr of orange, green, red, yellow and violet. */
static const Vec2 body_colours[] = {{-52, 62}, {-24, -44}, {-12, 72}, {-72, 26}, {44, 30}};

/* The tags share the frame out in a grid of equal cells. */
typedef struct {
  const CtagScript *script;
  const CtagScene *scene;
  guint across, down;
  gdouble bar_width;
} Stage;

static CtagSceneTag make_tag(const CtagScript *script, guint index)
{
  guint id = (script->first_id + index) % ctag_dictionary_get_count(script->dictionary), columns;
  const guint8 *codes = ctag_dictionary_get_codes(script->dictionary, id, &columns);
  CtagSceneTag tag = ctag_scene_tag(id, codes, columns, script->diameter);
  if (script->tag_height > 0) {
    tag.margin *= script->tag_height / tag.height;
    tag.height = script->tag_height;
  }
  if (script->print_scale > 0)
    tag.print_scale = script->print_scale;
  tag.skew = script->skew;
  tag.body_length = BODY_LENGTH * tag.height;
  tag.body_chroma = body_colours[index % G_N_ELEMENTS(body_colours)];
  ctag_scene_tag_set_shape(&tag,
                           script->motion == CTAG_MOTION_SHEET ? CTAG_SCENE_FLAT : script->shape);
  return tag;
}

static Vec2 room_for(const CtagScript *script, const CtagSceneTag *tag)
{
  gdouble width = tag->flat ? G_PI * tag->diameter : tag->diameter;
  if (script->motion == CTAG_MOTION_SHEET)
    return vec2_scale(vec2(width, tag->height), SHEET_SPACING * tag->print_scale);
  gdouble sweep = script->motion == CTAG_MOTION_PIVOT ? script->tip_distance : 0;
  return vec2(width + ROOM_WIDE * tag->height + 2 * sin(PIVOT_SWING) * sweep,
              ROOM_HIGH * tag->height + width / 2 + 2 * (1 - cos(PIVOT_SWING)) * sweep);
}

/* Picks the grid that shows the tags largest. */
static Stage set_stage(const CtagScript *script, const CtagScene *scene, const CtagSceneTag *tag)
{
  Stage stage = {script, scene, 1, 1};
  Vec2 room = room_for(script, tag);
  gdouble ink_width = G_PI * tag->diameter * tag->print_scale / (CTAG_COLUMN_PITCH * tag->columns);
  gdouble fill = script->motion == CTAG_MOTION_SHEET ? SHEET_FILL : 1;
  for (guint across = 1; across <= script->n_tags; across++) {
    guint down = (script->n_tags + across - 1) / across;
    gdouble scale = MIN(scene->width / (across * room.x), scene->height / (down * room.y));
    if (fill * scale * ink_width > stage.bar_width)
      stage = (Stage){script, scene, across, down, fill * scale * ink_width};
  }
  if (script->bar_width > 0)
    stage.bar_width = script->bar_width;
  return stage;
}

/* A seeded angle for each tag and each of its movements. */
static gdouble phase(const Stage *stage, guint index, guint movement)
{
  guint32 mixed = (stage->scene->seed * 7919U + index * 101U + movement + 1) * 2654435761U;
  mixed = (mixed ^ (mixed >> 15)) * 2246822519U;
  return (mixed ^ (mixed >> 13)) * (2 * G_PI / G_MAXUINT32);
}

/* The rates, in cycles per period, have no common measure, so the movements never repeat. */
static gdouble sway(const Stage *stage, guint index, guint movement, gdouble turns)
{
  static const gdouble rates[] = {0.53, 0.71, 0.83, 1.13, 1.37, 1.93, 2.71};
  return sin(2 * G_PI * rates[movement] * turns + phase(stage, index, movement));
}

static CtagScenePlacement at_rest(const Stage *stage, guint index)
{
  guint row = index / stage->across;
  return (CtagScenePlacement){
      vec2((index % stage->across + 0.5) * stage->scene->width / stage->across,
           (row + 0.5) * stage->scene->height / stage->down),
      stage->bar_width};
}

static void drift(const Stage *stage, guint index, gdouble turns, CtagSceneTag *tag)
{
  gboolean is_turning = stage->script->motion == CTAG_MOTION_TURN;
  gdouble freedom = is_turning ? 0.4 : 1;
  CtagScenePlacement place = at_rest(stage, index);
  place.pixel.x +=
      0.12 * freedom * stage->scene->width / stage->across * sway(stage, index, 0, turns);
  place.pixel.y +=
      0.08 * freedom * stage->scene->height / stage->down * sway(stage, index, 1, turns);
  place.bar_width *= 1 + 0.08 * freedom * sway(stage, index, 3, turns);
  place.roll = DRIFT_ROLL * freedom * sway(stage, index, 1, -turns / 1.3);
  place.pitch = is_turning ? TURN_PITCH * sway(stage, index, 6, turns)
                           : DRIFT_PITCH * sway(stage, index, 2, turns);
  gdouble rate = is_turning ? 1 : index % 2 ? -0.4 : 0.5;
  place.yaw = phase(stage, index, 7) + 2 * G_PI * rate * turns;
  if (tag->flat)
    place.yaw = DRIFT_PITCH * sin(place.yaw);
  ctag_scene_tag_place(tag, stage->scene->camera, &place);
}

static void pivot(const Stage *stage, guint index, gdouble turns, CtagSceneTag *tag)
{
  CtagScenePlacement place = at_rest(stage, index);
  ctag_scene_tag_place(tag, stage->scene->camera, &place);
  Vec3 tip = vec3(0, 0, -stage->script->tip_distance);
  Vec3 lean = vec3(sway(stage, index, 4, turns), sway(stage, index, 5, turns), 0);
  gdouble twist = sway(stage, index, 2, turns) * (tag->flat ? 0.3 : 1.5);
  Rigid swing = {mat3_multiply(ctag_rotation_from_vector(vec3_scale(lean, PIVOT_SWING)),
                               ctag_rotation_from_vector(vec3(0, 0, twist)))};
  swing.translation = vec3_sub(tip, mat3_apply(swing.rotation, tip));
  tag->pose = ctag_rigid_compose(&tag->pose, &swing);
}

static void wave_sheet(const Stage *stage, guint index, gdouble turns, CtagSceneTag *tag)
{
  const CtagScene *scene = stage->scene;
  CtagScenePlacement place = {vec2(scene->width * (0.5 + 0.22 * sway(stage, 0, 4, turns)),
                                   scene->height * (0.5 + 0.15 * sway(stage, 0, 2, turns))),
                              stage->bar_width, SHEET_TILT * sway(stage, 0, 5, turns),
                              SHEET_TILT * sway(stage, 0, 6, turns),
                              0.3 * sway(stage, 0, 3, turns)};
  ctag_scene_tag_place(tag, scene->camera, &place);
  Vec2 room = room_for(stage->script, tag);
  guint row = index / stage->across;
  tag->pose.translation =
      rigid_apply(&tag->pose, vec3(0, (index % stage->across - (stage->across - 1) / 2.0) * room.x,
                                   ((stage->down - 1) / 2.0 - row) * room.y));
  /* Neighbours' margins overlap, so that the paper is one piece, but reach no ink. */
  gdouble shorter = MIN(room.x, room.y), longer = MAX(room.x, room.y);
  tag->margin = (1 - 1 / SHEET_SPACING) * MIN(0.55 * longer, 0.9 * shorter);
}

Rigid ctag_script_viewpoint(const CtagScript *script)
{
  Mat3 turn = ctag_rotation_from_vector(vec3(0, script->toe_in, 0));
  return (Rigid){turn, mat3_apply(turn, vec3(-script->baseline, 0, 0))};
}

static CtagSceneTag pose_tag(const Stage *stage, guint index, gdouble seconds)
{
  CtagMotion motion = stage->script->motion;
  CtagSceneTag tag = make_tag(stage->script, index);
  gdouble turns = motion == CTAG_MOTION_STILL ? 0 : seconds / CTAG_MOTION_PERIOD;
  if (motion == CTAG_MOTION_PIVOT)
    pivot(stage, index, turns, &tag);
  else if (motion == CTAG_MOTION_SHEET)
    wave_sheet(stage, index, turns, &tag);
  else
    drift(stage, index, turns, &tag);
  Rigid viewpoint = ctag_script_viewpoint(stage->script);
  tag.pose = ctag_rigid_compose(&viewpoint, &tag.pose);
  return tag;
}

/* How far the point of the print that faces the camera moves while the shutter is open. */
static Vec2 find_smear(const Stage *stage, guint index, gdouble seconds, const CtagSceneTag *tag)
{
  Vec3 eye = ctag_rigid_invert(&tag->pose).translation;
  Vec3 front = vec3_scale(vec3_unit(vec3(eye.x, eye.y, 0)), tag->flat ? 0 : tag->diameter / 2);
  CtagPoint ends[2];
  for (guint i = 0; i < 2; i++) {
    CtagSceneTag then = pose_tag(stage, index, seconds + (i - 0.5) * stage->script->shutter);
    gdouble seen[3];
    vec3_store(rigid_apply(&then.pose, front), seen);
    if (!ctag_camera_project(stage->scene->camera, seen, &ends[i]))
      return vec2(0, 0);
  }
  Vec2 smear = vec2(ends[1].x - ends[0].x, ends[1].y - ends[0].y);
  return vec2_scale(vec2_unit(smear), MIN(vec2_length(smear), LONGEST_SMEAR));
}

static gint farthest_first(const void *a, const void *b)
{
  gdouble to_a = vec3_length(((const CtagSceneTag *)a)->pose.translation);
  gdouble to_b = vec3_length(((const CtagSceneTag *)b)->pose.translation);
  return (to_a < to_b) - (to_a > to_b);
}

void ctag_script_play(const CtagScript *script, const CtagScene *scene, gdouble seconds,
                      CtagSceneTag *tags)
{
  if (script->n_tags == 0)
    return;
  CtagSceneTag first = make_tag(script, 0);
  Stage stage = set_stage(script, scene, &first);
  for (guint i = 0; i < script->n_tags; i++) {
    tags[i] = pose_tag(&stage, i, seconds);
    if (script->shutter > 0)
      tags[i].smear = find_smear(&stage, i, seconds, &tags[i]);
  }
  qsort(tags, script->n_tags, sizeof *tags, farthest_first);
}
