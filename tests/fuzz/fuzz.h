#pragma once

#include <cylindertag/base.h>

/* libFuzzer's entry point, which each target defines. replay.c calls it in ordinary builds. */
int LLVMFuzzerTestOneInput(const guint8 *data, size_t size);

/* The name that the targets give their input. */
#define FUZZ_PATH "input"

/* A reader gives either a result or an error, which names the file and can be shown. */
static inline void fuzz_check_outcome(gboolean succeeded, const GError *error)
{
  g_assert_true(succeeded == (error == NULL));
  if (error) {
    g_assert_true(error->domain == CTAG_ERROR);
    g_assert_true(g_str_has_prefix(error->message, FUZZ_PATH ": "));
    g_assert_true(g_utf8_validate(error->message, -1, NULL));
  }
}
