/* Chooses the places that get a second look, with the shadows taken out. */
#include "detect/search.h"

/* A search may take one look for so many of its pixels, but at least one, or so many while it has
 * no tag, and relight this share of its pixels, or at least so many, beyond the first look. More
 * finds more tags in shadows at once, and takes longer in clutter. */
#define PIXELS_PER_LOOK 400000
#define MIN_LOOKS 3
#define RELIT_SHARE 0.5
#define MIN_RELIT_PIXELS 200000
/* Among more suspects than this, nearly all are clutter, and only the best few get a look. */
#define CROWD_OF_SUSPECTS 16
#define LOOKS_IN_A_CROWD 2

gboolean ctag_search_has_named(const CtagSearch *search, Vec2 point)
{
  for (guint i = 0; i < search->findings->len; i++) {
    const CtagFinding *finding = ctag_search_finding(search, i);
    gdouble margin = finding->bar_width;
    if (finding->named && point.x > finding->low.x - margin && point.x < finding->high.x + margin &&
        point.y > finding->low.y - margin && point.y < finding->high.y + margin)
      return TRUE;
  }
  return FALSE;
}

static gdouble thinnest_tag(const CtagSearch *search)
{
  gdouble width = INFINITY;
  for (guint i = 0; i < search->findings->len; i++)
    if (ctag_search_finding(search, i)->named)
      width = MIN(width, ctag_search_finding(search, i)->bar_width);
  return width;
}

static void gather_suspects(CtagSearch *search, guint first_area)
{
  gdouble thinnest = thinnest_tag(search);
  g_array_set_size(search->suspects, 0);
  for (guint index = first_area; index < search->n_areas; index++) {
    const GArray *own = ctag_search_area(search, index)->groups.suspects;
    for (guint i = 0; i < own->len; i++) {
      CtagSuspect suspect = g_array_index(own, CtagSuspect, i);
      if ((search->taken->len == 0 || !ctag_suspect_may_be_lettering(&suspect, thinnest)) &&
          ctag_bar_depth(&suspect.bar) > CTAG_LEAST_DEPTH_SHARE * search->tag_depth &&
          !ctag_search_has_named(search, suspect.bar.centre) &&
          ctag_suspect_examine(&suspect, &search->luma))
        g_array_append_val(search->suspects, suspect);
    }
  }
  g_array_sort(search->suspects, ctag_suspect_compare);
}

void ctag_search_add_second_looks(CtagSearch *search, guint first_look, guint searched_pixels)
{
  gather_suspects(search, first_look);
  guint first_area = search->n_areas, end = first_area + (search->taken->len > 0 ? 1 : MIN_LOOKS) +
                                            searched_pixels / PIXELS_PER_LOOK;
  if (search->suspects->len > CROWD_OF_SUSPECTS && search->taken->len == 0)
    end = first_area + LOOKS_IN_A_CROWD;
  gdouble pixels_left = MAX(RELIT_SHARE * searched_pixels, MIN_RELIT_PIXELS);
  for (guint i = 0; i < search->suspects->len && search->n_areas < end; i++) {
    const CtagSuspect *suspect = &g_array_index(search->suspects, CtagSuspect, i);
    CtagBox box = ctag_suspect_box(suspect, &search->luma);
    guint cost = search->n_areas > first_area ? ctag_box_pixels(box) : 0;
    gboolean wanted = suspect->shaded && ctag_box_can_hold_tag(box) && cost <= pixels_left;
    for (guint k = first_area; k < search->n_areas; k++)
      wanted &= !ctag_suspects_adjoin(&ctag_search_area(search, k)->suspect, suspect);
    if (!wanted)
      continue;
    ctag_search_add_area(search, CTAG_AREA_RELIT, box)->suspect = *suspect;
    pixels_left -= cost;
  }
}
