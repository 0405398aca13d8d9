/* Keeps account of what a reader took from a document, so that the rest can be named. */
#pragma once

#include "read/lookup.h"

typedef struct CtagLedger CtagLedger;

CtagLedger *ctag_ledger_new(void);
void ctag_ledger_free(CtagLedger *ledger);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagLedger, ctag_ledger_free)

/* Notes that a value, which may be NULL, was used. Returns it. */
const CtagNode *ctag_ledger_use(CtagLedger *ledger, const CtagNode *node);

/* Notes that a whole map has been accounted for. */
void ctag_ledger_set_aside(CtagLedger *ledger, const CtagNode *map);

/* Adds a warning, unless it is there already. */
void ctag_ledger_warn(CtagLedger *ledger, const gchar *format, ...) G_GNUC_PRINTF(2, 3);

/* Whether a value holds a number that is not 0 and has not been used under another name. */
gboolean ctag_ledger_is_news(const CtagLedger *ledger, const CtagNode *node);

/* All warnings, with one for unused values that look like lens parameters, for as long as the
 * ledger lives; NULL when there are none. Values under the keys in `harmless` are left out. */
const gchar *ctag_ledger_close(CtagLedger *ledger, const CtagNode *root, const gchar *harmless);
