#include "detect/merge.h"

#include "detect/report.h"
#include "pose/surface-page.h"

/* Looser limits join more parts of one tag, and sooner join two objects that carry the same ID. */
/* Parts may be this many columns apart, with a finger or glare between them. */
#define MAX_HIDDEN_COLUMNS 4
/* Their columns are level to this share of half their length, */
#define MAX_LEVEL_SHIFT 0.7
/* parallel to this cosine, */
#define MIN_ALIGNMENT 0.8
/* and at most this many times as far apart as their numbers say. */
#define MAX_SPREAD 1.7

static gboolean are_near(const CtagFinding *a, const CtagFinding *b)
{
  gdouble margin = (MAX_HIDDEN_COLUMNS + 1) * CTAG_COLUMN_PITCH * MAX(a->bar_width, b->bar_width);
  return a->low.x < b->high.x + margin && b->low.x < a->high.x + margin &&
         a->low.y < b->high.y + margin && b->low.y < a->high.y + margin;
}

typedef enum { APART, OVERLAPPING, ADJOINING } Relation;

static gdouble signed_width(const CtagColumn *column, Vec2 down)
{
  const CtagPoint *corners = column->corners;
  return vec2_cross(vec2(corners[1].x - corners[0].x, corners[1].y - corners[0].y), down);
}

static Relation relate(const CtagFinding *a, const CtagFinding *b, guint columns)
{
  gboolean adjoining = FALSE, share_an_index = FALSE;
  for (guint i = 0; i < a->tag.n_columns; i++) {
    const CtagColumn *own = &a->tag.columns[i];
    CtagTaken area = ctag_taken_from_column(own, 0);
    gdouble width = signed_width(own, area.down);
    for (guint k = 0; k < b->tag.n_columns; k++) {
      CtagTaken other = ctag_taken_from_column(&b->tag.columns[k], 0);
      Vec2 offset = vec2_sub(other.centre, area.centre);
      gint steps = (gint)((b->tag.columns[k].index + columns + columns / 2 - own->index) % columns -
                          columns / 2);
      share_an_index |= steps == 0;
      gdouble alignment = vec2_dot(other.down, area.down);
      if (fabs(vec2_dot(offset, area.down)) > MAX_LEVEL_SHIFT * area.half_length ||
          fabs(alignment) < MIN_ALIGNMENT)
        continue;
      gdouble sideways = vec2_cross(offset, area.down);
      if (fabs(sideways) < (fabs(width) + fabs(signed_width(&b->tag.columns[k], other.down))) / 2)
        return OVERLAPPING;
      gdouble pitches = (width < 0 ? -sideways : sideways) /
                        (CTAG_COLUMN_PITCH * MAX(a->bar_width, b->bar_width));
      adjoining |= alignment > 0 && ABS(steps) <= MAX_HIDDEN_COLUMNS + 1 && pitches * steps > 0 &&
                   fabs(pitches) < MAX_SPREAD * ABS(steps);
    }
  }
  return adjoining && !share_an_index && a->tag.id == b->tag.id ? ADJOINING : APART;
}

/* The mat's hidden bars can pass for those of a tag that lies before them. */
static gboolean covers_mat(const CtagSettings *settings, const CtagFinding *a, const CtagFinding *b)
{
  return ctag_finding_is_fitted(a) && ctag_finding_is_fitted(b) &&
         ctag_settings_put_on_mat(settings, a->tag.id) !=
             ctag_settings_put_on_mat(settings, b->tag.id);
}

static gboolean is_better(const CtagFinding *a, const CtagFinding *b)
{
  if (a->tag.id == b->tag.id && ctag_finding_is_fitted(a) != ctag_finding_is_fitted(b))
    return ctag_finding_is_fitted(a);
  return a->lock.score > b->lock.score;
}

static void take_columns(CtagFinding *into, const CtagFinding *from)
{
  for (guint i = 0; i < from->tag.n_columns; i++) {
    guint at = into->tag.n_columns++;
    for (; at > 0 && into->tag.columns[at - 1].index > from->tag.columns[i].index; at--)
      into->tag.columns[at] = into->tag.columns[at - 1];
    into->tag.columns[at] = from->tag.columns[i];
  }
  ctag_report_extent(into);
}

static gboolean comes_before(const CtagTag *a, const CtagTag *b)
{
  if (a->id != b->id)
    return a->id < b->id;
  return a->center.x != b->center.x ? a->center.x < b->center.x : a->center.y < b->center.y;
}

void ctag_merge_findings(CtagSearch *search, GArray *order)
{
  for (guint i = 1; i < search->findings->len; i++) {
    CtagFinding *later = ctag_search_finding(search, i);
    for (guint k = 0; k < i && later->named; k++) {
      CtagFinding *earlier = ctag_search_finding(search, k);
      Relation relation = earlier->named && are_near(earlier, later)
                              ? relate(earlier, later, search->settings->columns)
                              : APART;
      if (relation == APART || covers_mat(search->settings, earlier, later))
        continue;
      CtagFinding *kept = is_better(later, earlier) ? later : earlier,
                  *dropped = kept == later ? earlier : later;
      if (relation == ADJOINING)
        take_columns(kept, dropped);
      dropped->named = FALSE;
      dropped->hints = CTAG_HINT_NONE;
    }
  }
  g_array_set_size(order, 0);
  for (guint i = 0; i < search->findings->len && order->len < CTAG_MAX_TAGS; i++) {
    const CtagFinding *finding = ctag_search_finding(search, i);
    guint at = order->len;
    while (finding->named && at > 0 &&
           comes_before(&finding->tag,
                        &ctag_search_finding(search, g_array_index(order, guint, at - 1))->tag))
      at--;
    if (finding->named)
      g_array_insert_val(order, at, i);
  }
}
