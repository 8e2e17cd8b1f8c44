/* What a test measures in each episode, beside where it ends. A row gives the datasets test_NAME
 * and grid_NAME, and their columns in tables and CSV. */
#ifndef FOURROLL_MODEL_MEASURES_H
#define FOURROLL_MODEL_MEASURES_H

#include <stdbool.h>

/* How the steps' values become one number: their mean, unless these bits say otherwise. */
enum {
    AS_MEAN = 0,
    AS_LARGEST = 1,
    AS_ROOT = 2,        /* the values are squares */
    AS_PERCENT = 4,     /* in tables */
    AS_DISTANCE = 8,    /* tables do not tell apart those at rounding level */
    WHILE_HOLDING = 16, /* only the second half of the steps counts, and no episode that escapes */
    AS_HOLDING = AS_ROOT | AS_DISTANCE | WHILE_HOLDING
};

/* The name, the heading in tables, the meaning, those bits, and the value in one step. That is an
 * expression in `step` and `variant` of model/motion.h. New rows go last. */
#define MEASURE_ROWS(ROW)                                                                          \
    ROW(effort, "effort", "mean effort of a step", AS_MEAN, effort_of(variant, step))              \
    ROW(extension_error, "λ error", "RMS of λ/λ0 − 1", AS_ROOT | AS_PERCENT,                       \
        step->extension_error)                                                                     \
    ROW(hold_rms, "hold RMS", "RMS distance from home while holding", AS_HOLDING,                  \
        square_from_home(step->mill, step->next))                                                  \
    ROW(hold_max, "hold max", "largest distance from home while holding", AS_HOLDING | AS_LARGEST, \
        square_from_home(step->mill, step->next))

#define MEASURE_NUMBER(name, ...) MEASURE_##name,
enum measure { MEASURE_ROWS(MEASURE_NUMBER) MEASURES };

#define MEASURE_INFO(name, heading, meaning, how, value) {#name, heading, meaning, how},
static const struct measure_info {
    const char *name, *heading, *meaning;
    unsigned how;
} measure_table[MEASURES] = {MEASURE_ROWS(MEASURE_INFO)};

static inline bool measure_is(int measure, unsigned how) {
    return (measure_table[measure].how & how) != 0;
}

#endif
