/* What a test measures in each episode, beside where it ends. A row gives the datasets test_NAME
 * and grid_NAME, which hold the mean over all steps, and their columns in tables and CSV. */
#ifndef FOURROLL_MODEL_MEASURES_H
#define FOURROLL_MODEL_MEASURES_H

#include <stdbool.h>

/* The name, the heading in tables, the meaning, whether the root of the mean is taken, whether it
 * is shown in per cent, and its value in one step. That is an expression in `step` and `variant`
 * of model/motion.h. New rows go last. */
#define MEASURE_ROWS(ROW)                                                                          \
    ROW(effort, "effort", "mean effort of a step", false, false, effort_of(variant, step))         \
    ROW(extension_error, "λ error", "RMS of λ/λ0 − 1", true, true, step->extension_error)

#define MEASURE_NUMBER(name, ...) MEASURE_##name,
enum measure { MEASURE_ROWS(MEASURE_NUMBER) MEASURES };

#define MEASURE_INFO(name, heading, meaning, is_rms, is_percent, value)                            \
    {#name, heading, meaning, is_rms, is_percent},
static const struct measure_info {
    const char *name, *heading, *meaning;
    bool is_rms, is_percent;
} measure_table[MEASURES] = {MEASURE_ROWS(MEASURE_INFO)};

#endif
