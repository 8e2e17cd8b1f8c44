/* What a test measures in each episode, beside where it ends. A row gives the datasets test_NAME
 * and grid_NAME, their sums, and their columns in tables and CSV. measure_step() in
 * control/episode.h says what a step adds to the sum. New rows go last. */
#ifndef FOURROLL_MODEL_MEASURES_H
#define FOURROLL_MODEL_MEASURES_H

#include <stdbool.h>

/* name, heading in tables, meaning, whether the root of the mean is taken, whether shown in % */
#define MEASURE_ROWS(ROW)                                                                          \
    ROW(effort, "effort", "mean effort of a step", false, false)                                   \
    ROW(extension_error, "λ error", "RMS of λ/λ0 − 1", true, true)

#define MEASURE_NUMBER(name, ...) MEASURE_##name,
enum measure { MEASURE_ROWS(MEASURE_NUMBER) MEASURES };

#define MEASURE_INFO(name, ...) {#name, __VA_ARGS__},
static const struct measure_info {
    const char *name, *heading, *meaning;
    bool is_rms, is_percent;
} measure_table[MEASURES] = {MEASURE_ROWS(MEASURE_INFO)};

#endif
