#include "cli/media/group.h"

#include <gst/cylindertag/gstcylindertagmeta.h>

#include "cli/base/command.h"
#include "cli/base/interrupt.h"
#include "cli/base/progress.h"
#include "cli/media/source.h"
#include "gst/common/reporting.h"

/* Results that may wait. A live input drops the oldest, and a recording is held up. */
#define WAITING_RESULTS 32
/* A live frame waits for the other cameras until it is this old, but not for one that has been
 * silent for the second time. */
#define LATENCY (80 * G_TIME_SPAN_MILLISECOND)
#define SILENCE (200 * G_TIME_SPAN_MILLISECOND)
/* Of recordings that go on after the first, so much more serves to measure a rig. */
#define AFTERMATH (20 * GST_SECOND)

typedef struct {
  CtagResult *result;
  gint64 time;
  gboolean is_live;
} Item;

typedef struct {
  CliGroup *group;
  CliSettings settings; /* borrows its strings */
  CliInput *input;
  GThread *thread;
  guint64 n_poses;

  /* Under the group's lock. */
  GQueue items;
  gint64 heard_at; /* on the monotonic clock */
  gboolean has_ended;
  GError *error;
} Member;

struct _CliGroup {
  const gchar *const *names;
  const CliSettings *settings;
  CtagRig *rig;
  guint n;
  Member members[CTAG_MAX_CAMERAS];
  GMutex lock;
  GCond change;
  gint is_stopping; /* atomic */
  gint64 origin;    /* the time of day at the start */

  gboolean rehearses, is_quiet;
  CtagFusion *fusion;
  CtagDetector *reporter;
  CliFrame frame;
  gint64 time;
  guint64 n_poses;
};

/* Live cameras share the time of day, and recordings only their rates. */
static gint64 time_of(const Member *member, const CliFrame *frame)
{
  if (!frame->is_live)
    return frame->is_still || frame->pts < 0 ? (gint64)(frame->number * GST_SECOND) : frame->pts;
  gint64 time = member->settings.start_time ? -1 : ctag_result_get_time(frame->result);
  return (time < 0 ? g_get_real_time() * (gint64)GST_USECOND : time) - member->group->origin;
}

static void free_item(gpointer item)
{
  ctag_result_unref(((Item *)item)->result);
  g_free(item);
}

static gpointer read_member(gpointer data)
{
  Member *member = data;
  CliGroup *group = member->group;
  GError *error = NULL;
  cli_interrupt_thread_by(&group->is_stopping);
  for (const CliFrame *frame; (frame = cli_input_next(member->input, &error));) {
    Item item = {.result = ctag_result_ref(frame->result),
                 .time = time_of(member, frame),
                 .is_live = frame->is_live};
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&group->lock);
    while (member->items.length >= WAITING_RESULTS && !item.is_live &&
           !g_atomic_int_get(&group->is_stopping))
      g_cond_wait(&group->change, &group->lock);
    if (member->items.length >= WAITING_RESULTS)
      free_item(g_queue_pop_head(&member->items));
    g_queue_push_tail(&member->items, g_memdup2(&item, sizeof item));
    member->heard_at = g_get_monotonic_time();
    g_cond_broadcast(&group->change);
  }
  G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&group->lock);
  member->has_ended = TRUE;
  member->error = error;
  g_cond_broadcast(&group->change);
  return NULL;
}

static gboolean check_counts(guint n, const CliSettings *settings, const CtagRig *rig,
                             GError **error)
{
  if (rig && n != ctag_rig_get_n_cameras(rig))
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_FAILED,
                "the rig has %u cameras, so give %u inputs in its order, not %u",
                ctag_rig_get_n_cameras(rig), ctag_rig_get_n_cameras(rig), n);
  else if (n < 2 || n > CTAG_MAX_CAMERAS)
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_FAILED,
                "give one INPUT for each of 2 to %d cameras", CTAG_MAX_CAMERAS);
  else
    return cli_settings_check_cameras(settings, n, error);
  return FALSE;
}

static gboolean add_member(CliGroup *group, const gchar *debug_folder, GError **error)
{
  guint index = group->n++;
  Member *member = &group->members[index];
  member->group = group;
  /* What is reported is chosen after the fusion, which needs every tag as it was seen. */
  member->settings = cli_settings_of_input(group->settings, index);
  member->settings.ids = member->settings.reference = member->settings.bodies = NULL;
  member->settings.fixed_camera = FALSE;
  member->settings.smoothing = 0;
  member->settings.start_time = index == 0 ? member->settings.start_time : NULL;
  member->input =
      cli_input_new((const gchar *[]){group->names[index], NULL}, &member->settings, error);
  if (!member->input)
    return FALSE;
  g_autofree gchar *folder =
      debug_folder ? g_strdup_printf("%s/input-%u", debug_folder, index) : NULL;
  cli_input_set_debug_folder(member->input, folder);
  cli_input_keep_learning(member->input);
  return TRUE;
}

CliGroup *cli_group_new(const gchar *const *names, const CliSettings *settings, CtagRig *rig,
                        const gchar *debug_folder, GError **error)
{
  guint n = names ? g_strv_length((GStrv)names) : 0;
  if (!check_counts(n, settings, rig, error))
    return NULL;
  g_autoptr(CliGroup) group = g_new0(CliGroup, 1);
  group->names = names;
  group->settings = settings;
  group->rig = rig ? ctag_rig_ref(rig) : NULL;
  group->origin = g_get_real_time() * (gint64)GST_USECOND;
  g_mutex_init(&group->lock);
  g_cond_init(&group->change);
  while (group->n < n)
    if (!add_member(group, debug_folder, error))
      return NULL;
  return g_steal_pointer(&group);
}

CliInput *cli_group_get_first(const CliGroup *group)
{
  return group->members[0].input;
}

/* The library knows the cameras by their numbers. */
static gboolean name_camera(const GMatchInfo *match, GString *text, gpointer data)
{
  const CliGroup *group = data;
  g_autofree gchar *words = g_match_info_fetch(match, 0);
  guint index = (guint)g_ascii_digit_value(words[strlen(words) - 1]);
  g_string_append(text, words);
  if (index < group->n)
    g_string_append_printf(text, " (%s)", group->names[index]);
  return FALSE;
}

static gchar *name_cameras(const CliGroup *group, const gchar *text)
{
  g_autoptr(GRegex) camera = g_regex_new("\\bcamera \\d\\b", G_REGEX_RAW, 0, NULL);
  g_autofree gchar *spelt = cli_spell_flags(text);
  return g_regex_replace_eval(camera, spelt, -1, 0, 0, name_camera, (gpointer)group, NULL);
}

static void explain(const CliGroup *group, GError *error)
{
  g_autofree gchar *old = error->message;
  error->message = name_cameras(group, old);
}

/* The next result if the instant needs it or it is live; NULL when none has come in time. */
static Item *take_item(CliGroup *group, guint index, gint64 time, gint64 deadline, GError **error)
{
  Member *member = &group->members[index];
  gboolean is_live = group->frame.is_live,
           is_needed = ctag_fusion_needs(group->fusion, index, time);
  G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&group->lock);
  while (is_needed && member->items.length == 0 && !member->has_ended) {
    if (!is_live)
      g_cond_wait(&group->change, &group->lock);
    else if (!g_cond_wait_until(&group->change, &group->lock,
                                MIN(deadline, member->heard_at + SILENCE)))
      break;
  }
  if (member->items.length == 0 && member->error)
    g_propagate_error(error, g_steal_pointer(&member->error));
  g_cond_broadcast(&group->change);
  return is_needed || is_live ? g_queue_pop_head(&member->items) : NULL;
}

static gboolean take_others(CliGroup *group, gint64 time, GError **error)
{
  gint64 age = g_get_real_time() - (group->origin + time) / (gint64)GST_USECOND,
         deadline = g_get_monotonic_time() + LATENCY - MAX(age, 0);
  for (guint index = 1; index < group->n && !*error; index++) {
    for (Item *item; !*error && (item = take_item(group, index, time, deadline, error));) {
      if (item->is_live != group->frame.is_live)
        g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_FAILED,
                    "%s and %s must both be live, or both be recordings", group->names[0],
                    group->names[index]);
      else if (!ctag_fusion_add(group->fusion, index, item->result, item->time, error))
        explain(group, *error);
      free_item(item);
    }
  }
  return !*error;
}

static gboolean begin(CliGroup *group, const CliFrame *frame, GError **error)
{
  const CliSettings *settings = group->settings;
  Reporting reporting = {
      .ids = settings->ids,
      .bodies = settings->bodies,
      .world = settings->world,
      .reference = settings->reference ? (gint)g_ascii_strtoll(settings->reference, NULL, 10) : -1,
      .fixed_camera = settings->fixed_camera,
      .smoothing = settings->smoothing};
  if (!group->fusion)
    group->fusion = ctag_fusion_new(group->rig, frame->is_live);
  group->reporter = reporting_new_detector(&reporting, frame->result, error);
  if (group->reporter)
    return TRUE;
  (*error)->domain = G_OPTION_ERROR;
  cli_spell_flags_in_error(*error);
  return FALSE;
}

static gboolean fuse(CliGroup *group, GError **error)
{
  CtagResult *result = ctag_fusion_fuse(group->fusion, group->reporter, group->time, error);
  for (gchar *text; (text = ctag_fusion_pop_warning(group->fusion)); g_free(text)) {
    g_autofree gchar *named = name_cameras(group, text);
    cli_warn_once(named, "%s", named);
  }
  if (!result)
    return FALSE;
  /* Nobody else has the buffer yet. */
  GstCylinderTagMeta *meta =
      gst_buffer_get_cylinder_tag_meta(gst_sample_get_buffer(group->frame.sample));
  ctag_result_unref(meta->result);
  group->frame.result = meta->result = result;
  const CtagTag *tag;
  for (guint i = 0; (tag = ctag_result_get_tag(result, i)); i++) {
    group->n_poses += tag->has_pose;
    for (guint index = 0; index < group->n && tag->has_pose; index++)
      group->members[index].n_poses += tag->cameras >> index & 1;
  }
  return TRUE;
}

static const CliFrame *next_frame(CliGroup *group, GError **error)
{
  for (Member *member = group->members + 1; member < group->members + group->n; member++)
    if (!member->thread)
      member->thread = g_thread_new("input", read_member, member);
  const CliFrame *frame = cli_input_next(group->members[0].input, error);
  if (!frame || (!group->reporter && !begin(group, frame, error)))
    return NULL;
  group->frame = *frame;
  group->time = time_of(&group->members[0], frame);
  gboolean is_added = ctag_fusion_add(group->fusion, 0, frame->result, group->time, error);
  if (is_added && !take_others(group, group->time, error))
    return NULL;
  if (is_added && fuse(group, error))
    return &group->frame;
  explain(group, *error);
  return NULL;
}

void cli_group_rehearse(CliGroup *group, gboolean is_quiet)
{
  group->rehearses = TRUE;
  group->is_quiet = is_quiet;
}

static gboolean refuse_rehearsal(const gchar *name, GError **error)
{
  g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
              "--refine reads a rig's inputs twice, which %s does not allow; record it to a file",
              name);
  return FALSE;
}

static gboolean rehearse(CliGroup *group, GError **error)
{
  group->rehearses = FALSE;
  for (guint index = 0; index < group->n; index++)
    if (cli_source_classify(group->names[index]) == CLI_SOURCE_PIPE)
      return refuse_rehearsal(group->names[index], error);
  g_autoptr(CliGroup) trial = cli_group_new(group->names, group->settings, group->rig, NULL, error);
  for (const CliFrame *frame; trial && (frame = next_frame(trial, error));) {
    if (frame->is_live)
      return refuse_rehearsal(frame->source, error);
    if (!group->is_quiet)
      cli_progress(cli_input_get_fraction(trial->members[0].input),
                   "reading frame %" G_GUINT64_FORMAT, frame->number);
  }
  group->fusion = trial ? g_steal_pointer(&trial->fusion) : NULL;
  if (group->fusion)
    ctag_fusion_rewind(group->fusion);
  return !*error;
}

const CliFrame *cli_group_next(CliGroup *group, GError **error)
{
  return !group->rehearses || rehearse(group, error) ? next_frame(group, error) : NULL;
}

static void stop(CliGroup *group)
{
  g_mutex_lock(&group->lock);
  g_atomic_int_set(&group->is_stopping, TRUE);
  g_cond_broadcast(&group->change);
  g_mutex_unlock(&group->lock);
  for (Member *member = group->members; member < group->members + group->n; member++)
    if (member->thread)
      g_thread_join(g_steal_pointer(&member->thread));
}

CtagRig *cli_group_measure(CliGroup *group, GVariant **report, GError **error)
{
  if (!group->fusion)
    group->fusion = ctag_fusion_new(NULL, FALSE);
  else if (!group->frame.is_live && !take_others(group, group->time + (gint64)AFTERMATH, error))
    return NULL;
  stop(group);
  /* From here on, Ctrl-C means to give up. */
  cli_interrupt_catch();
  CtagRig *rig = ctag_fusion_measure_rig(group->fusion, group->n, report, error);
  if (!rig)
    explain(group, *error);
  return rig;
}

void cli_group_print_shares(const CliGroup *group)
{
  for (guint index = 0; index < group->n && group->n_poses > 0; index++) {
    guint64 n = group->members[index].n_poses;
    cli_say("Camera %u (%s) had a part in %.0f%% of the poses.%s", index, group->names[index],
            100.0 * (gdouble)n / (gdouble)group->n_poses,
            n > 0 ? "" : " It must see a tag move together with another, as the rig has them.");
  }
}

void cli_group_free(CliGroup *group)
{
  stop(group);
  for (Member *member = group->members; member < group->members + group->n; member++) {
    g_clear_pointer(&member->input, cli_input_free);
    g_queue_clear_full(&member->items, free_item);
    g_clear_error(&member->error);
  }
  g_clear_pointer(&group->fusion, ctag_fusion_unref);
  g_clear_pointer(&group->reporter, ctag_detector_unref);
  g_clear_pointer(&group->rig, ctag_rig_unref);
  g_mutex_clear(&group->lock);
  g_cond_clear(&group->change);
  g_free(group);
}
