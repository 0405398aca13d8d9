/* Inputs that run at the same time, as the cameras of a rig. The first is read in the caller's
 * thread, and each of the others in one of its own. */
#pragma once

#include "cli/media/input.h"

typedef struct _CliGroup CliGroup;

/* `rig` is NULL when one is to be measured. `names` and `settings` must outlive the group. */
CliGroup *cli_group_new(const gchar *const *names, const CliSettings *settings, CtagRig *rig,
                        const gchar *debug_folder, GError **error);

/* The first input, for all but reading it. */
CliInput *cli_group_get_first(const CliGroup *group);

/* Before the first frame: the recordings are then read through once, so that the clocks and the
 * prints are known from their start. */
void cli_group_rehearse(CliGroup *group, gboolean is_quiet);

/* As cli_input_next(): the first input's next frame, with the fused result. */
const CliFrame *cli_group_next(CliGroup *group, GError **error);

/* As ctag_fusion_measure_rig(), after the last frame. */
CtagRig *cli_group_measure(CliGroup *group, GVariant **report, GError **error);

/* Says how many of the poses each camera had a part in. */
void cli_group_print_shares(const CliGroup *group);

void cli_group_free(CliGroup *group);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CliGroup, cli_group_free)
