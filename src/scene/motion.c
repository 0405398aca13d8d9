#include "scene/motion.h"

#include <stdlib.h>

#include "scene/chance.h"

/* The room that a moving tag needs, in its own heights, and beyond that in diameters. */
#define ROOM_HIGH 1.75
#define ROOM_WIDE 1.0
/* And for a body, in its lengths. */
#define ROOM_LONG 1.5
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
/* The share of its part of the frame that a tag in the hand fills. */
#define HAND_FILL 0.7
/* A hand's tremor: cycles per second, and its size in millimetres. */
#define TREMOR_RATE 7.0
#define TREMOR 0.15
/* From one tag of a body to the next, about the axis. */
#define BODY_TWIST 1.1
/* Seconds either side of an instant over which its velocity and acceleration are taken. */
#define RATE_STEP 0.01
/* On a desk, the movements fill the frame of this camera, which stands level in front. */
#define DESK_FRAME_WIDTH 1280
#define DESK_FRAME_HEIGHT 720
#define DESK_FOV 60.0
/* The camera that films a desk looks down by this angle, from a distance that shows the whole mat,
 * and from at least so many times the objects' height over it. */
#define DESK_ELEVATION 0.75
#define DESK_DISTANCE 450.0
#define DESK_DISTANCE_HEIGHTS 4.5
/* From one rolling or writing object to the next, in diameters. */
#define DESK_SPACING 2.0

/* Cb and Cr of orange, green, red, yellow and violet. */
static const Vec2 body_colours[] = {{-52, 62}, {-24, -44}, {-12, 72}, {-72, 26}, {44, 30}};

/* The tags share a camera's frame out in a grid of equal cells. */
typedef struct {
  const CtagScript *script;
  const CtagScene *scene;
  CtagCamera *camera; /* the scene's, unless the script plays on a desk */
  guint width, height;
  guint across, down;
  gdouble bar_width;
  Rigid to_camera; /* from the frame in which the tags are moved to that of the one which films */
  Rigid desk_pose; /* the same from the desk's frame */
} Stage;

static void stage_clear(Stage *stage)
{
  g_clear_pointer(&stage->camera, ctag_camera_unref);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Stage, stage_clear)

static guint id_of(const CtagScript *script, guint index)
{
  return (script->first_id + index) % ctag_dictionary_get_count(script->dictionary);
}

/* From the first tag of a body to its last; 0 when the tags are separate. */
static gdouble body_length(const CtagScript *script)
{
  return script->motion == CTAG_MOTION_SHEET ? 0 : script->spacing * (script->n_tags - 1);
}

static gboolean touches_desk(const CtagScript *script)
{
  return script->motion == CTAG_MOTION_ROLL || script->motion == CTAG_MOTION_WRITE;
}

static gboolean is_on_desk(const CtagScript *script)
{
  return script->mat || script->eye.z != 0 || touches_desk(script);
}

static void add_flaws(const CtagScript *script, const CtagScene *scene, CtagSceneTag *tag)
{
  tag->print = script->print;
  tag->print.seed += scene->seed * 7919U + tag->id;
  if (tag->flat)
    return;
  tag->print.straight |= tag->taper == 0;
  tag->taper += script->taper;
  if (script->ovality != 0) {
    guint64 state = ~tag->print.seed;
    tag->lobes = 2;
    tag->lobe_depth = script->ovality;
    tag->lobe_angle = chance_between(&state, 0, G_PI);
  }
}

static CtagSceneTag make_tag(const CtagScript *script, const CtagScene *scene, guint index)
{
  guint id = id_of(script, index), columns;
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
  if (script->motion == CTAG_MOTION_WRITE)
    tag.body_length = MAX(script->tip_distance - tag.height / 2 - tag.margin - tag.diameter, 0);
  tag.body_chroma = body_colours[index % G_N_ELEMENTS(body_colours)];
  ctag_scene_tag_set_shape(&tag,
                           script->motion == CTAG_MOTION_SHEET ? CTAG_SCENE_FLAT : script->shape);
  tag.glare = script->glare;
  add_flaws(script, scene, &tag);
  return tag;
}

static Vec2 room_for(const CtagScript *script, const CtagSceneTag *tag)
{
  gdouble width = tag->flat ? G_PI * tag->diameter : tag->diameter;
  if (script->motion == CTAG_MOTION_SHEET)
    return vec2_scale(vec2(width, tag->height), SHEET_SPACING * tag->print_scale);
  gdouble sweep = script->motion == CTAG_MOTION_PIVOT ? script->tip_distance : 0;
  gdouble length = ROOM_LONG * body_length(script);
  return vec2(width + ROOM_WIDE * tag->height + 2 * sin(PIVOT_SWING) * (sweep + length),
              ROOM_HIGH * tag->height + width / 2 + 2 * (1 - cos(PIVOT_SWING)) * sweep + length);
}

/* Picks the grid that shows the tags largest. */
static void choose_grid(Stage *stage, const CtagSceneTag *tag)
{
  const CtagScript *script = stage->script;
  Vec2 room = room_for(script, tag);
  gdouble ink_width = ctag_scene_tag_ink_width(tag);
  gdouble fill = script->motion == CTAG_MOTION_SHEET  ? SHEET_FILL
                 : script->motion == CTAG_MOTION_HAND ? HAND_FILL
                                                      : 1;
  guint n_objects = body_length(script) > 0 ? 1 : MAX(script->n_tags, 1);
  for (guint across = 1; across <= n_objects; across++) {
    guint down = (n_objects + across - 1) / across;
    gdouble scale = MIN(stage->width / (across * room.x), stage->height / (down * room.y));
    if (fill * scale * ink_width > stage->bar_width) {
      stage->across = across;
      stage->down = down;
      stage->bar_width = fill * scale * ink_width;
    }
  }
  if (script->bar_width > 0)
    stage->bar_width = script->bar_width;
}

/* A seeded angle for each tag and each of its movements. */
static gdouble phase(const Stage *stage, guint index, guint movement)
{
  guint32 mixed = (stage->scene->seed * 7919U + index * 101U + movement + 1) * 2654435761U;
  mixed = (mixed ^ (mixed >> 15)) * 2246822519U;
  return (mixed ^ (mixed >> 13)) * (2 * G_PI / G_MAXUINT32);
}

/* Cycles per period. They have no common measure, so the movements never repeat. */
static const gdouble rates[] = {0.53, 0.71, 0.83, 1.13, 1.37, 1.93, 2.71};

static gdouble sway(const Stage *stage, guint index, guint movement, gdouble turns)
{
  return sin(2 * G_PI * rates[movement] * turns + phase(stage, index, movement));
}

static CtagScenePlacement at_rest(const Stage *stage, guint index)
{
  guint row = index / stage->across % stage->down;
  return (CtagScenePlacement){vec2((index % stage->across + 0.5) * stage->width / stage->across,
                                   (row + 0.5) * stage->height / stage->down),
                              stage->bar_width};
}

/* A body's middle goes where a single tag would. */
static void place_object(const Stage *stage, const CtagScenePlacement *place, CtagSceneTag *tag)
{
  ctag_scene_tag_place(tag, stage->camera, place);
  tag->pose.translation = rigid_apply(&tag->pose, vec3(0, 0, -body_length(stage->script) / 2));
}

static void drift(const Stage *stage, guint index, gdouble turns, CtagSceneTag *tag)
{
  gboolean is_turning = stage->script->motion == CTAG_MOTION_TURN;
  gdouble freedom = is_turning ? 0.4 : 1;
  CtagScenePlacement place = at_rest(stage, index);
  place.pixel.x += 0.12 * freedom * stage->width / stage->across * sway(stage, index, 0, turns);
  place.pixel.y += 0.08 * freedom * stage->height / stage->down * sway(stage, index, 1, turns);
  place.bar_width *= 1 + 0.08 * freedom * sway(stage, index, 3, turns);
  place.roll = DRIFT_ROLL * freedom * sway(stage, index, 1, -turns / 1.3);
  place.pitch = is_turning ? TURN_PITCH * sway(stage, index, 6, turns)
                           : DRIFT_PITCH * sway(stage, index, 2, turns);
  gdouble rate = is_turning ? 1 : index % 2 ? -0.4 : 0.5;
  place.yaw = phase(stage, index, 7) + 2 * G_PI * rate * turns;
  if (tag->flat)
    place.yaw = DRIFT_PITCH * sin(place.yaw);
  place_object(stage, &place, tag);
}

/* The tag visits all the room that it has, at a pace that gives the hand's speed. */
static void carry(const Stage *stage, guint index, gdouble turns, CtagSceneTag *tag)
{
  const CtagScript *script = stage->script;
  gdouble pixels_per_mm = stage->bar_width / ctag_scene_tag_ink_width(tag);
  gdouble size = 0.75 * (tag->height * tag->print_scale + body_length(script)) * pixels_per_mm;
  Vec2 cell = vec2((gdouble)stage->width / stage->across, (gdouble)stage->height / stage->down);
  Vec2 reach = vec2(MAX(cell.x / 2 - size, cell.x / 10), MAX(cell.y / 2 - size, cell.y / 10));
  gdouble speed = script->hand_speed > 0 ? script->hand_speed : CTAG_HAND_SPEED;
  gdouble unpaced = G_SQRT2 * G_PI * hypot(rates[2] * reach.x, rates[4] * reach.y);
  gdouble paced = turns * CTAG_MOTION_PERIOD * speed * pixels_per_mm / unpaced;

  CtagScenePlacement place = at_rest(stage, index);
  place.pixel.x += reach.x * sway(stage, index, 2, paced);
  place.pixel.y += reach.y * sway(stage, index, 4, paced);
  place.bar_width *= 1 + 0.18 * sway(stage, index, 3, turns);
  place.roll = 0.5 * sway(stage, index, 1, turns) + 0.1 * sway(stage, index, 6, paced);
  place.pitch = DRIFT_PITCH * sway(stage, index, 5, turns / 1.3);
  place.yaw = phase(stage, index, 7) + 2 * G_PI * turns + 0.4 * sway(stage, index, 5, turns);
  if (tag->flat)
    place.yaw = DRIFT_PITCH * sin(place.yaw);
  place_object(stage, &place, tag);
  gdouble shakes = TREMOR_RATE * CTAG_MOTION_PERIOD * turns;
  Vec3 tremor = vec3(sway(stage, index, 2, shakes), sway(stage, index, 3, shakes),
                     sway(stage, index, 1, shakes));
  tag->pose.translation = vec3_step(tag->pose.translation, tremor, TREMOR);
}

static void pivot(const Stage *stage, guint index, gdouble turns, CtagSceneTag *tag)
{
  CtagScenePlacement place = at_rest(stage, index);
  place_object(stage, &place, tag);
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
  CtagScenePlacement place = {vec2(stage->width * (0.5 + 0.22 * sway(stage, 0, 4, turns)),
                                   stage->height * (0.5 + 0.15 * sway(stage, 0, 2, turns))),
                              stage->bar_width, SHEET_TILT * sway(stage, 0, 5, turns),
                              SHEET_TILT * sway(stage, 0, 6, turns),
                              0.3 * sway(stage, 0, 3, turns)};
  ctag_scene_tag_place(tag, stage->camera, &place);
  Vec2 room = room_for(stage->script, tag);
  guint row = index / stage->across;
  tag->pose.translation =
      rigid_apply(&tag->pose, vec3(0, (index % stage->across - (stage->across - 1) / 2.0) * room.x,
                                   ((stage->down - 1) / 2.0 - row) * room.y));
  /* Neighbours' margins overlap, so that the paper is one piece, but reach no ink. */
  gdouble shorter = MIN(room.x, room.y), longer = MAX(room.x, room.y);
  tag->margin = (1 - 1 / SHEET_SPACING) * MIN(0.55 * longer, 0.9 * shorter);
}

static void work_on_desk(const CtagScript *script, guint index, gdouble turns, CtagSceneTag *tag)
{
  gdouble length = body_length(script);
  if (script->motion == CTAG_MOTION_WRITE) {
    tag->pose = ctag_desk_write(script->tip_distance, turns);
  } else {
    tag->pose = ctag_desk_roll(ctag_scene_tag_ink_radius(tag), turns);
    tag->pose.translation = rigid_apply(&tag->pose, vec3(0, 0, -length / 2));
  }
  if (length == 0)
    tag->pose.translation.y += (index - (script->n_tags - 1) / 2.0) * DESK_SPACING * tag->diameter;
}

Rigid ctag_script_viewpoint(const CtagScript *script)
{
  Mat3 turn = ctag_rotation_from_vector(vec3(0, script->toe_in, 0));
  return (Rigid){turn, mat3_apply(turn, vec3(-script->baseline, 0, 0))};
}

/* From the frame in which the tags are moved to the desk's, and their usual height over the desk.
 * A pivot's tip rests on it, and what floats stays clear of it. */
static Rigid stand_on_desk(const Stage *stage, CtagSceneTag tag, gdouble *height)
{
  const CtagScript *script = stage->script;
  *height = script->motion == CTAG_MOTION_ROLL ? tag.diameter / 2
                                               : script->tip_distance + body_length(script) / 2;
  if (touches_desk(script))
    return (Rigid){.rotation = mat3_identity()};
  CtagScenePlacement middle = {.pixel = vec2(stage->width / 2.0, stage->height / 2.0),
                               .bar_width = stage->bar_width};
  ctag_scene_tag_place(&tag, stage->camera, &middle);
  Vec3 centre = tag.pose.translation;
  if (script->motion != CTAG_MOTION_PIVOT)
    *height = centre.z * tan(DESK_FOV * G_PI / 360) * DESK_FRAME_HEIGHT / DESK_FRAME_WIDTH;
  Rigid to_stage = ctag_desk_look(vec3(0, -1, 0), vec3(0, 0, 0));
  to_stage.translation = vec3_add(centre, vec3(0, *height, 0));
  return ctag_rigid_invert(&to_stage);
}

static void film_desk(Stage *stage, const CtagSceneTag *first)
{
  const CtagScript *script = stage->script;
  gdouble height;
  Rigid to_desk = stand_on_desk(stage, *first, &height);
  Vec3 aim = vec3(0, 0, script->mat ? height / 2 : height), eye = script->eye;
  if (eye.z == 0)
    eye = vec3_step(aim, vec3(0, -cos(DESK_ELEVATION), sin(DESK_ELEVATION)),
                    MAX(DESK_DISTANCE, DESK_DISTANCE_HEIGHTS * height));
  Rigid look = ctag_desk_look(eye, aim);
  stage->desk_pose = ctag_rigid_compose(&stage->to_camera, &look);
  stage->to_camera = ctag_rigid_compose(&stage->desk_pose, &to_desk);
}

static void set_stage(Stage *stage, const CtagScript *script, const CtagScene *scene)
{
  gboolean on_desk = is_on_desk(script);
  *stage = (Stage){.script = script,
                   .scene = scene,
                   .width = on_desk ? DESK_FRAME_WIDTH : scene->width,
                   .height = on_desk ? DESK_FRAME_HEIGHT : scene->height,
                   .across = 1,
                   .down = 1,
                   .to_camera = ctag_script_viewpoint(script)};
  stage->camera = on_desk ? ctag_camera_new_from_fov(stage->width, stage->height, DESK_FOV, 1)
                          : ctag_camera_ref(scene->camera);
  CtagSceneTag first = make_tag(script, scene, 0);
  choose_grid(stage, &first);
  if (on_desk)
    film_desk(stage, &first);
}

static Rigid pose_at(const Stage *stage, guint index, gdouble seconds, CtagSceneTag *tag)
{
  CtagMotion motion = stage->script->motion;
  gdouble turns = motion == CTAG_MOTION_STILL ? 0 : seconds / CTAG_MOTION_PERIOD;
  if (motion == CTAG_MOTION_PIVOT)
    pivot(stage, index, turns, tag);
  else if (motion == CTAG_MOTION_SHEET)
    wave_sheet(stage, index, turns, tag);
  else if (motion == CTAG_MOTION_HAND)
    carry(stage, index, turns, tag);
  else if (touches_desk(stage->script))
    work_on_desk(stage->script, index, turns, tag);
  else
    drift(stage, index, turns, tag);
  tag->glare_angle = 0.5 * sway(stage, index, 3, turns);
  tag->shadow_level = 0.5 + 0.3 * sway(stage, index, 4, turns);
  tag->shadow_angle = phase(stage, index, 8) + G_PI * turns;
  return ctag_rigid_compose(&stage->to_camera, &tag->pose);
}

static CtagSceneTag move_tag(const Stage *stage, guint index, gdouble seconds)
{
  CtagSceneTag tag = make_tag(stage->script, stage->scene, index);
  Rigid before = pose_at(stage, index, seconds - RATE_STEP, &tag);
  Rigid after = pose_at(stage, index, seconds + RATE_STEP, &tag);
  tag.pose = pose_at(stage, index, seconds, &tag);
  CtagSceneRate back = {vec3_sub(before.translation, tag.pose.translation),
                        ctag_rotation_difference(before.rotation, tag.pose.rotation)};
  CtagSceneRate on = {vec3_sub(after.translation, tag.pose.translation),
                      ctag_rotation_difference(after.rotation, tag.pose.rotation)};
  tag.velocity = (CtagSceneRate){vec3_scale(vec3_sub(on.shift, back.shift), 0.5 / RATE_STEP),
                                 vec3_scale(vec3_sub(on.turn, back.turn), 0.5 / RATE_STEP)};
  tag.acceleration =
      (CtagSceneRate){vec3_scale(vec3_add(on.shift, back.shift), 1 / square(RATE_STEP)),
                      vec3_scale(vec3_add(on.turn, back.turn), 1 / square(RATE_STEP))};
  return tag;
}

static gint farthest_first(const void *a, const void *b)
{
  gdouble to_a = vec3_length(((const CtagSceneTag *)a)->pose.translation);
  gdouble to_b = vec3_length(((const CtagSceneTag *)b)->pose.translation);
  return (to_a < to_b) - (to_a > to_b);
}

Rigid ctag_script_desk_pose(const CtagScript *script, const CtagScene *scene)
{
  g_auto(Stage) stage = {0};
  set_stage(&stage, script, scene);
  return stage.desk_pose;
}

guint ctag_script_count(const CtagScript *script)
{
  return script->n_tags + (script->mat ? CTAG_DESK_MAT_PIECES : 0);
}

void ctag_script_play(const CtagScript *script, const CtagScene *scene, gdouble seconds,
                      CtagSceneTag *tags)
{
  if (ctag_script_count(script) == 0)
    return;
  g_auto(Stage) stage = {0};
  set_stage(&stage, script, scene);
  if (script->mat) {
    ctag_desk_lay_mat(script->mat, script->print_scale > 0 ? script->print_scale : 1,
                      &script->print, &stage.desk_pose, tags);
    tags += CTAG_DESK_MAT_PIECES;
  }
  for (guint i = 0; i < script->n_tags; i++) {
    tags[i] = move_tag(&stage, i, seconds);
    if (i > 0 && body_length(script) > 0)
      ctag_scene_tag_mount(&tags[i], &tags[i - 1], script->spacing, BODY_TWIST);
  }
  qsort(tags, script->n_tags, sizeof *tags, farthest_first);
}

const CtagSceneTag *ctag_script_find(const CtagScript *script, const CtagSceneTag *tags,
                                     guint index)
{
  for (guint i = ctag_script_count(script) - script->n_tags; i < ctag_script_count(script); i++)
    if (tags[i].id == id_of(script, index))
      return &tags[i];
  return NULL;
}

CtagModel *ctag_script_make_model(const CtagScript *script, const CtagScene *scene)
{
  CtagModel *model = ctag_model_new(ctag_dictionary_get_columns(script->dictionary));
  g_autofree CtagSceneTag *tags = g_new0(CtagSceneTag, ctag_script_count(script));
  ctag_script_play(script, scene, 0, tags);
  const CtagSceneTag *first = ctag_script_find(script, tags, 0);
  for (guint i = ctag_script_count(script) - script->n_tags; i < ctag_script_count(script); i++)
    ctag_scene_tag_add_to_body(&tags[i], body_length(script) > 0 ? first : &tags[i], model);
  return model;
}

void ctag_script_use_home_made_print(CtagScript *script, guint32 seed)
{
  guint64 state = seed;
  script->print_scale = chance_between(&state, 0.985, 1.005);
  script->print.stretch = chance_between(&state, -0.006, 0.006);
  script->skew = chance_between(&state, -0.025, 0.025);
  script->ovality = chance_between(&state, 0.003, 0.012);
  script->taper = chance_between(&state, -0.002, 0.002);
  script->print.ink_spread = chance_between(&state, 0, 0.06);
}

void ctag_script_use_office_paper(CtagScript *script, guint32 seed)
{
  guint64 state = ~(guint64)seed;
  script->print.thickness = 0.1;
  script->print.lift = chance_between(&state, 0.07, 0.2);
  script->print_scale = chance_between(&state, 0.997, 1.003);
  script->print.stretch = chance_between(&state, -0.003, 0.003);
}
