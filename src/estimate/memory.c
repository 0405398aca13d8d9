#include "estimate/memory.h"

#include "estimate/focus.h"

/* All keyframes together take about this much, which is 48 each for 25 tags of 12 columns. More
 * tags in view get fewer each, down to the least, and those long unseen are forgotten. */
#define MOST_BYTES (32 << 20)
#define LEAST_KEYFRAMES 4

/* With so many keyframes, a view must be twice as novel to add one, since each tells less. */
#define KEYFRAMES_PER_NOVELTY 10.0
/* A lens in more doubt than this needs all the keyframes that it can get. */
#define KNOWN_FOCAL_SIGMA 0.0015
#define LENS_DENSITY 2.0

/* Once views are no longer new, one frame in so many still replaces the keyframe most like it, so
 * that a slow change shows. It must differ by this squared distance, or it would repeat its errors.
 */
#define RENEWAL_FRAMES 15
#define LEAST_RENEWAL 0.05

/* Views contradict each other when -2 ln of their chance rises by this much for sharing a print and
 * a camera. Sound views make it fall; the margin is for errors that they share. */
#define CONTRADICTION 25.0
/* After every few keyframes, the newest so many are held against the rest. */
#define CHECK_INTERVAL 4
static const guint recent_counts[] = {4, 12};

/* The kind of paper is first decided with so many keyframes, and again when they have grown by this
 * factor, or by this number. */
#define FIRST_REVIEW 3
#define REVIEW_GROWTH 1.5
#define REVIEW_INTERVAL 16

/* The work on a print in one frame: rounds of solving, and stale keyframes that are made again. */
#define MAX_ROUNDS 8
#define MAX_REMADE 10

void ctag_memory_init(CtagMemory *memory)
{
  *memory = (CtagMemory){
      .prints = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)ctag_print_belief_free),
      .in_view = g_ptr_array_new(),
      .most_bytes = MOST_BYTES};
}

void ctag_memory_clear(CtagMemory *memory)
{
  g_hash_table_unref(memory->prints);
  g_ptr_array_unref(memory->in_view);
  ctag_residuals_clear(&memory->fit.residuals);
}

void ctag_memory_reset(CtagMemory *memory, const CtagOptics *optics, gboolean lasts)
{
  g_hash_table_remove_all(memory->prints);
  g_ptr_array_set_size(memory->in_view, 0);
  memory->optics = *optics;
  memory->information = (CtagOpticsInformation){0};
  memory->lasts = lasts;
  memory->frame++;
  memory->version++;
}

CtagOpticsInformation ctag_memory_others(const CtagMemory *memory, const CtagPrintBelief *print)
{
  CtagOpticsInformation others = memory->information;
  ctag_optics_information_add(&others, &print->posterior.information, -1);
  return others;
}

static void restart_print(CtagMemory *memory, CtagPrintBelief *print, guint n_kept)
{
  memory->information = ctag_memory_others(memory, print);
  ctag_print_belief_restart(print, n_kept);
  /* Even with no keyframe left, the optics must be weighed again without them. */
  print->is_outdated = TRUE;
  memory->version++;
}

static gsize bytes_of(const CtagPrintBelief *print)
{
  gsize n_terms = print->remainder ? print->keyframes.n_terms : 0;
  return sizeof *print + print->keyframes.bytes + n_terms * n_terms * sizeof(gdouble);
}

gsize ctag_memory_count_bytes(const CtagMemory *memory)
{
  GHashTableIter prints;
  CtagPrintBelief *print;
  gsize bytes = 0;
  g_hash_table_iter_init(&prints, memory->prints);
  while (g_hash_table_iter_next(&prints, NULL, (gpointer *)&print))
    bytes += bytes_of(print);
  return bytes;
}

CtagCamera ctag_memory_save_camera(const CtagMemory *memory)
{
  const CtagCamera *given = &memory->optics.given;
  CtagCamera camera = ctag_optics_to_camera(&memory->optics);
  if (given->calibrated || ctag_camera_get_covariance(given, NULL))
    return camera;
  GHashTableIter prints;
  CtagPrintBelief *print;
  guint n = 0;
  g_hash_table_iter_init(&prints, memory->prints);
  while (g_hash_table_iter_next(&prints, NULL, (gpointer *)&print))
    n += print->keyframes.n;
  for (guint i = 0; i < CTAG_N_OPTICS; i++)
    for (guint j = 0; j < CTAG_N_OPTICS; j++)
      camera.covariance[i][j] *= ctag_temper_glimpse(n);
  return camera;
}

/* Forgets the print that has been out of view longest, if memory is short. */
static gboolean make_room(CtagMemory *memory)
{
  if (ctag_memory_count_bytes(memory) <= memory->most_bytes)
    return FALSE;
  GHashTableIter prints;
  CtagPrintBelief *print, *oldest = NULL;
  g_hash_table_iter_init(&prints, memory->prints);
  while (g_hash_table_iter_next(&prints, NULL, (gpointer *)&print)) {
    if (!oldest || print->last_seen < oldest->last_seen ||
        (print->last_seen == oldest->last_seen && print->id < oldest->id))
      oldest = print;
  }
  if (!oldest || oldest->last_seen == memory->frame)
    return FALSE;
  memory->information = ctag_memory_others(memory, oldest);
  return g_hash_table_remove(memory->prints, GUINT_TO_POINTER(oldest->id));
}

void ctag_memory_begin_frame(CtagMemory *memory)
{
  gboolean has_grown = FALSE;
  for (guint i = 0; i < memory->in_view->len; i++) {
    const CtagPrintBelief *print = memory->in_view->pdata[i];
    has_grown |= print->last_admitted == memory->frame || print->keyframes.n == 0;
  }
  while (has_grown && make_room(memory))
    continue;
  g_ptr_array_set_size(memory->in_view, 0);
  memory->frame++;
}

CtagPrintBelief *ctag_memory_recall(CtagMemory *memory, const CtagSettings *settings, guint id)
{
  CtagPrintBelief *print = g_hash_table_lookup(memory->prints, GUINT_TO_POINTER(id));
  if (!print) {
    print = ctag_print_belief_new(settings, id, memory->lasts);
    g_hash_table_insert(memory->prints, GUINT_TO_POINTER(id), print);
  }
  if (print->last_seen != memory->frame)
    g_ptr_array_add(memory->in_view, print);
  print->last_seen = memory->frame;
  ctag_print_belief_follow(print, &memory->optics);
  return print;
}

const CtagPrint *ctag_memory_find_print(gconstpointer memory, guint id)
{
  const CtagPrintBelief *print =
      g_hash_table_lookup(((const CtagMemory *)memory)->prints, GUINT_TO_POINTER(id));
  return print ? &print->print : NULL;
}

static gboolean knows_lens(const CtagMemory *memory)
{
  return ctag_optics_sigma(&memory->optics, CTAG_OPTIC_FOCAL) < KNOWN_FOCAL_SIGMA;
}

gdouble ctag_memory_lens_density(const CtagMemory *memory)
{
  /* A short recording has room for more of its frames. */
  guint n = memory->n_frames;
  return LENS_DENSITY * (n > 0 ? MAX((gdouble)CTAG_MAX_KEYFRAMES / n, 1) : 1);
}

/* The square of its distance, which is above 1 for a new view. */
static gdouble find_nearest(const CtagMemory *memory, const CtagPrintBelief *print,
                            const CtagViewpoint *viewpoint, guint *index)
{
  return ctag_keyframes_find_nearest(&print->keyframes, viewpoint, index) *
         (knows_lens(memory) ? 1 : square(ctag_memory_lens_density(memory)));
}

static gboolean is_full(const CtagMemory *memory, const CtagPrintBelief *print)
{
  guint n = print->keyframes.n;
  return n >= (knows_lens(memory) ? CTAG_USUAL_KEYFRAMES : CTAG_MAX_KEYFRAMES) ||
         (n >= LEAST_KEYFRAMES && bytes_of(print) > memory->most_bytes / memory->in_view->len);
}

gboolean ctag_memory_wants(const CtagMemory *memory, const CtagPrintBelief *print,
                           const CtagSighting *sighting)
{
  if (print->keyframes.n == 0)
    return TRUE;
  CtagViewpoint viewpoint = ctag_viewpoint_new(sighting, &print->surface, &memory->optics);
  guint nearest;
  gdouble distance2 = find_nearest(memory, print, &viewpoint, &nearest);
  if (distance2 > 1 + knows_lens(memory) * print->keyframes.n / KEYFRAMES_PER_NOVELTY &&
      !is_full(memory, print) && !ctag_print_belief_is_settled(print, &memory->optics))
    return TRUE;
  /* A view whose velocity is better known is worth more. */
  if (distance2 <= 1 && sighting->flow.depth == CTAG_HISTORY_LENGTH &&
      print->keyframes.items[nearest]->sighting->flow.depth < CTAG_HISTORY_LENGTH)
    return TRUE;
  return distance2 > LEAST_RENEWAL && memory->frame - print->last_admitted >= RENEWAL_FRAMES;
}

/* Whether `recent` contradicts `earlier`, which may be empty, and what other prints say. */
static gboolean contradicts(const CtagMemory *memory, const CtagPrintBelief *print,
                            const CtagViews *earlier, const CtagViews *recent)
{
  const CtagOptics *optics = &memory->optics;
  CtagOpticsInformation others = ctag_memory_others(memory, print), nothing = {0};
  if (earlier->n == 0 &&
      ctag_values_equal(others.storage, nothing.storage, G_N_ELEMENTS(others.storage)))
    return FALSE;
  gdouble storage[2][CTAG_NORMAL_SIZE(CTAG_N_LASTING)];
  CtagNormal first = ctag_normal_copy(storage[0], &earlier->sum),
             second = ctag_normal_copy(storage[1], &recent->sum);
  ctag_temper(&first, earlier->n);
  ctag_temper(&second, recent->n);
  gdouble apart = ctag_weigh_evidence(&first, &others, &print->surface, optics, NULL) +
                  ctag_weigh_evidence(&second, NULL, &print->surface, optics, NULL);
  ctag_normal_add_part(&first, &second, NULL, 1);
  return ctag_weigh_evidence(&first, &others, &print->surface, optics, NULL) - apart >
         CONTRADICTION;
}

static gboolean has_company(const CtagMemory *memory)
{
  return g_hash_table_size(memory->prints) > 1;
}

/* After a zoom, the other prints tell of a lens that is no more. */
static void drop_contrary_prints(CtagMemory *memory, CtagPrintBelief *print)
{
  CtagViews none, own;
  ctag_views_init(&none, NULL);
  ctag_views_init(&own, print);
  if (!has_company(memory) || !contradicts(memory, print, &none, &own))
    return;
  CtagPosterior alone = {.print = CTAG_PRINT_UNDECIDED};
  ctag_temper(&own.sum, own.n);
  if (isinf(ctag_weigh_evidence(&own.sum, NULL, &print->surface, &memory->optics, &alone)) ||
      !ctag_flaws_are_plausible(&print->surface, alone.flaws))
    return;
  GHashTableIter prints;
  CtagPrintBelief *other;
  g_hash_table_iter_init(&prints, memory->prints);
  while (g_hash_table_iter_next(&prints, NULL, (gpointer *)&other)) {
    if (other->last_seen != memory->frame)
      g_hash_table_iter_remove(&prints);
    else if (other != print)
      ctag_print_belief_restart(other, MIN(other->keyframes.n, 1));
  }
  memory->information = print->posterior.information;
  memory->version++;
}

/* A change too small for one frame to show adds up over several. */
static void check_recent(CtagMemory *memory, CtagPrintBelief *print)
{
  const CtagKeyframes *keyframes = &print->keyframes;
  CtagViews earlier, recent;
  ctag_views_init(&earlier, print);
  ctag_views_init(&recent, NULL);
  for (guint i = 0; i < G_N_ELEMENTS(recent_counts) && 2 * recent_counts[i] <= keyframes->n; i++) {
    while (recent.n < recent_counts[i]) {
      const CtagKeyframe *keyframe = keyframes->items[keyframes->n - 1 - recent.n];
      ctag_views_add(&recent, print, keyframe, 1);
      ctag_views_add(&earlier, print, keyframe, -1);
    }
    if (contradicts(memory, print, &earlier, &recent)) {
      /* The change may have come among them. */
      restart_print(memory, print, recent_counts[0] / 2);
      break;
    }
  }
  drop_contrary_prints(memory, print);
}

static CtagKeyframe *make_keyframe(CtagMemory *memory, const CtagPrintBelief *print,
                                   const CtagSighting *sighting, const CtagOptics *through)
{
  CtagValues belief = ctag_print_belief_values(print, through);
  return ctag_keyframe_new(sighting, &belief, print->keyframes.n_terms > 0, &memory->fit);
}

static void remake(CtagMemory *memory, CtagPrintBelief *print, guint index)
{
  const CtagKeyframe *stale = print->keyframes.items[index];
  CtagKeyframe *fresh = make_keyframe(memory, print, stale->sighting, stale->through);
  gdouble slack = stale->focal_slack;
  if (fresh)
    fresh->frame = stale->frame;
  ctag_keyframes_remove(&print->keyframes, index);
  if (fresh) {
    ctag_keyframes_insert(&print->keyframes, index, fresh);
    ctag_keyframes_loosen(&print->keyframes, index, slack);
  }
  print->is_outdated = TRUE;
}

static void admit(CtagMemory *memory, CtagPrintBelief *print, CtagKeyframe *keyframe)
{
  CtagKeyframes *keyframes = &print->keyframes;
  guint nearest;
  if (find_nearest(memory, print, &keyframe->viewpoint, &nearest) <= 1 || is_full(memory, print))
    ctag_keyframes_remove(keyframes, nearest);
  /* Wrinkles passed for noise in the keyframes that were made before they were learnt. */
  if (print->remainder && keyframes->n > 0)
    remake(memory, print, print->n_admitted % keyframes->n);
  ctag_keyframes_insert(keyframes, keyframes->n, keyframe);
  keyframe->frame = print->last_admitted = memory->frame;
  print->is_outdated = TRUE;
  if (ctag_flaws_are_plausible(&print->surface, print->print.flaws))
    ctag_check_focus(memory, print);
  if (++print->n_admitted % CHECK_INTERVAL == 0)
    check_recent(memory, print);
}

/* Until a print has keyframes, the best guess is the one that held the edges. */
static CtagKeyframe *make_candidate(CtagMemory *memory, CtagPrintBelief *print,
                                    const CtagSighting *sighting)
{
  if (print->keyframes.n == 0)
    print->print = sighting->start.print;
  return make_keyframe(memory, print, sighting,
                       memory->through ? memory->through : &memory->optics);
}

gboolean ctag_memory_offer(CtagMemory *memory, CtagPrintBelief *print, const CtagSighting *sighting)
{
  g_autoptr(CtagKeyframe) keyframe = make_candidate(memory, print, sighting);
  if (!keyframe)
    return FALSE;
  if (print->keyframes.n > 0 || has_company(memory)) {
    CtagViews earlier, recent;
    ctag_views_init(&earlier, print);
    ctag_views_init(&recent, NULL);
    ctag_views_add(&recent, print, keyframe, 1);
    if (keyframe->rms > sighting->tolerance || contradicts(memory, print, &earlier, &recent))
      return FALSE;
  }
  admit(memory, print, g_steal_pointer(&keyframe));
  return TRUE;
}

void ctag_memory_restart(CtagMemory *memory, CtagPrintBelief *print, const CtagSighting *sighting)
{
  restart_print(memory, print, 0);
  CtagKeyframe *keyframe = sighting ? make_candidate(memory, print, sighting) : NULL;
  if (!keyframe)
    return;
  admit(memory, print, keyframe);
  drop_contrary_prints(memory, print);
}

void ctag_memory_retract(CtagMemory *memory, guint n_frames)
{
  for (guint i = 0; i < memory->in_view->len; i++) {
    CtagPrintBelief *print = memory->in_view->pdata[i];
    CtagKeyframes *keyframes = &print->keyframes;
    while (keyframes->n > 0 && keyframes->items[keyframes->n - 1]->frame + n_frames > memory->frame)
      ctag_keyframes_remove(keyframes, keyframes->n - 1);
    print->is_outdated = TRUE;
    if (keyframes->n == 0)
      restart_print(memory, print, 0);
  }
}

static gboolean is_due_for_review(const CtagPrintBelief *print)
{
  return print->keyframes.n_terms > 0 && print->keyframes.n >= FIRST_REVIEW &&
         print->n_admitted >=
             MIN(REVIEW_GROWTH * print->n_reviewed, print->n_reviewed + REVIEW_INTERVAL);
}

static void update(CtagMemory *memory, CtagPrintBelief *print)
{
  gboolean review = is_due_for_review(print);
  if (review)
    print->n_reviewed = print->n_admitted;
  memory->information = ctag_memory_others(memory, print);
  ctag_print_belief_follow(print, &memory->optics);
  ctag_print_belief_update(print, &memory->information, review, &memory->optics);
  ctag_optics_information_add(&memory->information, &print->posterior.information, 1);
  memory->version++;
}

static void remake_stale(CtagMemory *memory, CtagPrintBelief *print)
{
  for (guint i = print->keyframes.n; i-- > 0 && print->n_remade < MAX_REMADE;) {
    CtagValues belief = ctag_print_belief_values(print, print->keyframes.items[i]->through);
    if (ctag_keyframe_is_stale(print->keyframes.items[i], &belief, !memory->lasts)) {
      remake(memory, print, i);
      print->n_remade++;
    }
  }
}

void ctag_memory_settle(CtagMemory *memory)
{
  CtagPrintBelief **prints = (CtagPrintBelief **)memory->in_view->pdata;
  guint n = memory->in_view->len;
  for (guint i = 0; i < n; i++)
    prints[i]->n_remade = 0;
  gboolean is_outdated = TRUE;
  for (guint round = 1; is_outdated; round++) {
    guint64 version = memory->version;
    for (guint i = 0; i < n; i++)
      if (prints[i]->is_outdated)
        update(memory, prints[i]);
    is_outdated = FALSE;
    for (guint i = 0; i < n && version != memory->version; i++) {
      ctag_print_belief_follow(prints[i], &memory->optics);
      if (round < MAX_ROUNDS)
        remake_stale(memory, prints[i]);
      is_outdated |= prints[i]->is_outdated;
    }
  }
}

void ctag_memory_reconsider(CtagMemory *memory)
{
  GHashTableIter prints;
  CtagPrintBelief *print;
  g_hash_table_iter_init(&prints, memory->prints);
  while (g_hash_table_iter_next(&prints, NULL, (gpointer *)&print)) {
    update(memory, print);
    /* Its keyframes are made again when it is next in view. */
    print->is_outdated = TRUE;
  }
  ctag_memory_settle(memory);
}
