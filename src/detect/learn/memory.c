#include "detect/learn/memory.h"

/* All keyframes together take about this much, which is 48 each for 25 tags of 12 columns. More
 * tags in view get fewer each, down to the least, and those long unseen are forgotten. */
#define MOST_BYTES (32 << 20)
#define LEAST_KEYFRAMES 4

/* With so many keyframes, a view must be twice as novel to add one, since each tells less. */
#define JADED_KEYFRAMES 10.0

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
  memory->testimony = (CtagTestimony){0};
  memory->lasts = lasts;
  memory->frame++;
  memory->version++;
}

static CtagTestimony testimony_of_others(const CtagMemory *memory, const CtagPrintBelief *print)
{
  CtagTestimony others = memory->testimony;
  ctag_testimony_add(&others, &print->posterior.testimony, -1);
  return others;
}

static void restart_print(CtagMemory *memory, CtagPrintBelief *print, guint n_kept)
{
  memory->testimony = testimony_of_others(memory, print);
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
  memory->testimony = testimony_of_others(memory, oldest);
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

static gboolean is_full(const CtagMemory *memory, const CtagPrintBelief *print)
{
  guint n = print->keyframes.n;
  return n == CTAG_MAX_KEYFRAMES ||
         (n >= LEAST_KEYFRAMES && bytes_of(print) > memory->most_bytes / memory->in_view->len);
}

gboolean ctag_memory_wants(const CtagMemory *memory, const CtagPrintBelief *print,
                           const CtagObservation *observation)
{
  if (print->keyframes.n == 0)
    return TRUE;
  CtagViewpoint viewpoint = ctag_viewpoint_new(observation, &print->surface, &memory->optics);
  guint nearest;
  gdouble distance2 = ctag_keyframes_find_nearest(&print->keyframes, &viewpoint, &nearest);
  if (distance2 > 1 + print->keyframes.n / JADED_KEYFRAMES && !is_full(memory, print) &&
      !ctag_is_sure_of_all(print, &memory->optics))
    return TRUE;
  /* A view whose velocity is better known is worth more. */
  if (distance2 <= 1 && observation->flow.depth == CTAG_TRAIL_LENGTH &&
      print->keyframes.items[nearest]->observation.flow.depth < CTAG_TRAIL_LENGTH)
    return TRUE;
  return distance2 > LEAST_RENEWAL && memory->frame - print->last_admitted >= RENEWAL_FRAMES;
}

/* The equations of some keyframes for what lasts. */
typedef struct {
  CtagNormal sum;
  guint n;
  gdouble storage[CTAG_NORMAL_SIZE(CTAG_N_LASTING)];
} Views;

static void views_init(Views *views, const CtagPrintBelief *print)
{
  views->n = print ? print->keyframes.n : 0;
  views->sum = print ? ctag_keyframes_lasting(&print->keyframes, print->remainder, views->storage)
                     : ctag_normal_new(views->storage, CTAG_N_LASTING);
}

static void views_add(Views *views, const CtagPrintBelief *print, const CtagKeyframe *keyframe,
                      gint times)
{
  ctag_keyframe_add_lasting(keyframe, print->remainder, times, &views->sum);
  views->n += times;
}

/* Whether `recent` contradicts `earlier`, which may be empty, and what other prints say. */
static gboolean contradicts(const CtagMemory *memory, const CtagPrintBelief *print,
                            const Views *earlier, const Views *recent)
{
  const CtagOptics *optics = &memory->optics;
  CtagTestimony others = testimony_of_others(memory, print);
  gdouble storage[2][CTAG_NORMAL_SIZE(CTAG_N_LASTING)];
  CtagNormal first = ctag_normal_copy(storage[0], &earlier->sum),
             second = ctag_normal_copy(storage[1], &recent->sum);
  ctag_temper(&first, earlier->n);
  ctag_temper(&second, recent->n);
  gdouble apart = ctag_weigh_evidence(&first, &others, optics, NULL) +
                  ctag_weigh_evidence(&second, NULL, optics, NULL);
  ctag_normal_add_part(&first, &second, NULL, 1);
  return ctag_weigh_evidence(&first, &others, optics, NULL) - apart > CONTRADICTION;
}

static gboolean has_company(const CtagMemory *memory)
{
  /* Where the lens was given, prints share too little to contradict each other. */
  return g_hash_table_size(memory->prints) > 1 && memory->optics.widest[CTAG_OPTIC_FOCAL] > 0;
}

/* After a zoom or a refocus, the other prints tell of a lens that is no more. */
static void drop_contrary_prints(CtagMemory *memory, CtagPrintBelief *print)
{
  Views none, own;
  views_init(&none, NULL);
  views_init(&own, print);
  if (!has_company(memory) || !contradicts(memory, print, &none, &own))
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
  memory->testimony = print->posterior.testimony;
  memory->version++;
}

/* A change too small for one frame to show adds up over several. */
static void check_recent(CtagMemory *memory, CtagPrintBelief *print)
{
  const CtagKeyframes *keyframes = &print->keyframes;
  Views earlier, recent;
  views_init(&earlier, print);
  views_init(&recent, NULL);
  for (guint i = 0; i < G_N_ELEMENTS(recent_counts) && 2 * recent_counts[i] <= keyframes->n; i++) {
    while (recent.n < recent_counts[i]) {
      const CtagKeyframe *keyframe = keyframes->items[keyframes->n - 1 - recent.n];
      views_add(&recent, print, keyframe, 1);
      views_add(&earlier, print, keyframe, -1);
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
                                   const CtagObservation *observation)
{
  CtagBelief belief = ctag_print_belief_with(print, &memory->optics);
  return ctag_keyframe_new(observation, &belief, print->keyframes.n_terms > 0, &memory->fit);
}

static void remake(CtagMemory *memory, CtagPrintBelief *print, guint index)
{
  CtagKeyframe *fresh = make_keyframe(memory, print, &print->keyframes.items[index]->observation);
  ctag_keyframes_remove(&print->keyframes, index);
  if (fresh)
    ctag_keyframes_insert(&print->keyframes, index, fresh);
  print->is_outdated = TRUE;
}

static void admit(CtagMemory *memory, CtagPrintBelief *print, CtagKeyframe *keyframe)
{
  CtagKeyframes *keyframes = &print->keyframes;
  guint nearest;
  if (ctag_keyframes_find_nearest(keyframes, &keyframe->viewpoint, &nearest) <= 1 ||
      is_full(memory, print))
    ctag_keyframes_remove(keyframes, nearest);
  /* Wrinkles passed for noise in the keyframes that were made before they were learnt. */
  if (print->remainder && keyframes->n > 0)
    remake(memory, print, print->n_admitted % keyframes->n);
  ctag_keyframes_insert(keyframes, keyframes->n, keyframe);
  print->last_admitted = memory->frame;
  print->is_outdated = TRUE;
  if (++print->n_admitted % CHECK_INTERVAL == 0)
    check_recent(memory, print);
}

/* Until a print has keyframes, the best guess is the one that held the edges. */
static CtagKeyframe *make_candidate(CtagMemory *memory, CtagPrintBelief *print,
                                    const CtagObservation *observation)
{
  if (print->keyframes.n == 0)
    print->print = observation->sighting->anchor.print;
  return make_keyframe(memory, print, observation);
}

gboolean ctag_memory_offer(CtagMemory *memory, CtagPrintBelief *print,
                           const CtagObservation *observation)
{
  g_autoptr(CtagKeyframe) keyframe = make_candidate(memory, print, observation);
  if (!keyframe)
    return FALSE;
  if (print->keyframes.n > 0 || has_company(memory)) {
    Views earlier, recent;
    views_init(&earlier, print);
    views_init(&recent, NULL);
    views_add(&recent, print, keyframe, 1);
    if (keyframe->rms > observation->sighting->tolerance ||
        contradicts(memory, print, &earlier, &recent))
      return FALSE;
  }
  admit(memory, print, g_steal_pointer(&keyframe));
  return TRUE;
}

void ctag_memory_restart(CtagMemory *memory, CtagPrintBelief *print,
                         const CtagObservation *observation)
{
  restart_print(memory, print, 0);
  CtagKeyframe *keyframe = observation ? make_candidate(memory, print, observation) : NULL;
  if (!keyframe)
    return;
  admit(memory, print, keyframe);
  drop_contrary_prints(memory, print);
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
  memory->testimony = testimony_of_others(memory, print);
  ctag_print_belief_follow(print, &memory->optics);
  ctag_print_belief_update(print, &memory->testimony, review, &memory->optics);
  ctag_testimony_add(&memory->testimony, &print->posterior.testimony, 1);
  memory->version++;
}

static void remake_stale(CtagMemory *memory, CtagPrintBelief *print)
{
  CtagBelief belief = ctag_print_belief_with(print, &memory->optics);
  for (guint i = print->keyframes.n; i-- > 0 && print->n_remade < MAX_REMADE;) {
    if (ctag_keyframe_is_stale(print->keyframes.items[i], &belief)) {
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
