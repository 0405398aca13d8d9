#include "tag/mat.h"

#include "tag/pattern.h"

/* With fewer columns the bars are too squat to be found, and with more too thin for a webcam. */
#define LEAST_COLUMNS 8
#define MOST_COLUMNS 24

/* The rectangle that a tag's bars fill. */
typedef struct {
  Vec2 centre;
  Vec2 up; /* to the top of the bars */
  gdouble width, height;
} Slot;

/* Clockwise from the top left. They lie all round, so that a hand leaves most in sight, and as far
 * out as office printers reach on both A4 and Letter. Neighbours' bars run at right angles, so that
 * two tags are never taken for one. */
static const Slot slots[] = {
    {.centre = {-64, 97.5}, .up = {0, 1}, .width = 64, .height = 59},
    {.centre = {0, 97.5}, .up = {1, 0}, .width = 59, .height = 50},
    {.centre = {64, 97.5}, .up = {0, 1}, .width = 64, .height = 59},
    {.centre = {82, 0}, .up = {1, 0}, .width = 80, .height = 28},
    {.centre = {64, -97.5}, .up = {0, -1}, .width = 64, .height = 59},
    {.centre = {0, -97.5}, .up = {-1, 0}, .width = 59, .height = 50},
    {.centre = {-64, -97.5}, .up = {0, -1}, .width = 64, .height = 59},
    {.centre = {-82, 0}, .up = {-1, 0}, .width = 80, .height = 28},
};
G_STATIC_ASSERT(G_N_ELEMENTS(slots) == CTAG_MAT_N_TAGS);

static CtagMatTag fill_slot(const Slot *slot, const CtagDictionary *dictionary, guint id)
{
  CtagMatTag tag = {.id = id, .height = slot->height};
  tag.codes = ctag_dictionary_get_codes(dictionary, id, &tag.columns);
  gdouble bar_width = slot->width / (CTAG_COLUMN_PITCH * (tag.columns - 1) + 1);
  tag.length = CTAG_COLUMN_PITCH * tag.columns * bar_width;
  Vec3 out = vec3(0, 0, 1), up = vec3(slot->up.x, slot->up.y, 0), along = vec3_cross(up, out);
  tag.place = (Rigid){.rotation = mat3_from_columns(out, along, up),
                      .translation = vec3_step(vec3(slot->centre.x, slot->centre.y, 0), along,
                                               (tag.length - slot->width) / 2)};
  return tag;
}

gboolean ctag_mat_init(CtagMat *mat, const CtagDictionary *dictionary, GError **error)
{
  guint count = ctag_dictionary_get_count(dictionary);
  guint columns = ctag_dictionary_get_columns(dictionary);
  if (count <= CTAG_MAT_N_TAGS) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "the dictionary is too small for a mat: that takes its last %d tags and the object "
                "needs one more, but it has only %u",
                CTAG_MAT_N_TAGS, count);
    return FALSE;
  }
  if (columns < LEAST_COLUMNS || columns > MOST_COLUMNS) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "a mat needs a dictionary whose tags have %d to %d columns, not %u", LEAST_COLUMNS,
                MOST_COLUMNS, columns);
    return FALSE;
  }
  for (guint i = 0; i < CTAG_MAT_N_TAGS; i++)
    mat->tags[i] = fill_slot(&slots[i], dictionary, count - CTAG_MAT_N_TAGS + i);
  return TRUE;
}

Vec3 ctag_mat_corner(const CtagMatTag *tag, guint column, guint corner)
{
  gdouble along = (column + ctag_corner_side(corner) / CTAG_COLUMN_PITCH) / tag->columns;
  gdouble down = ctag_corner_height(tag->codes[column], corner);
  return rigid_apply(&tag->place, vec3(0, (along - 0.5) * tag->length, (0.5 - down) * tag->height));
}
