/* The one table of what a task produces. It lays out a task's record and the result file. */
#ifndef FOURROLL_TASK_DATASETS_H
#define FOURROLL_TASK_DATASETS_H

#include "model/measures.h"
#include "task/task.h"

#include <stdbool.h>
#include <stddef.h>

/* The axes that follow (set, start, seed). */
enum axis {
    AXIS_BATCH,
    AXIS_EPISODE,
    AXIS_I,
    AXIS_J,
    AXIS_K,
    AXIS_WEIGHT,
    AXIS_TEST_PECLET,
    AXIS_TEST_EPISODE,
    AXIS_Y,
    AXIS_X,
    AXIS_TRACE,
    AXIS_SAMPLE,
    AXIS_ROLLER,
    AXIS_FLOW_Y,
    AXIS_FLOW_X,
    AXIS_COUNT
};

/* A row gives a dataset's constant, its name in files, its meaning and its shape, which is one of
 * the PER_ macros of task/datasets.c. Rows may stand in any order, since files store the names.
 * A name must differ from those of the keys and axes, which share its group in the file. */
#define DATASET_ROWS(ROW, EACH_MEASURE)                                                            \
    ROW(DATASET_STEPS_TAKEN, "steps_taken", "control steps simulated", .filler = FILLED_BY_TOTALS, \
        .needs = AXIS_BATCH)                                                                       \
    ROW(DATASET_CURVE_MEAN, "curve_mean", "mean final distance in evaluation", PER_BATCH)          \
    ROW(DATASET_CURVE_MIN, "curve_min", "smallest final distance in evaluation", PER_BATCH)        \
    ROW(DATASET_CURVE_MAX, "curve_max", "largest final distance in evaluation", PER_BATCH)         \
    ROW(DATASET_CURVE_SUCCESS, "curve_success", "share of successes in evaluation", PER_BATCH)     \
    ROW(DATASET_CURVE_ESCAPED, "curve_escaped", "share of escapes in evaluation", PER_BATCH)       \
    ROW(DATASET_TRAIN_MEAN, "train_mean", "mean final distance in training", PER_BATCH)            \
    ROW(DATASET_FINAL_DISTANCE, "final_distance", "final distance in the last evaluation",         \
        PER_EPISODE)                                                                               \
    ROW(DATASET_ACTOR, "actor", "actor's weight of x^i y^j a^k", PER_POWER(3))                     \
    ROW(DATASET_CRITIC, "critic", "critic's weight of x^i y^j", PER_POWER(2))                      \
    ROW(DATASET_LEARNED, "learned", "what a controller other than the actor-critic has learned",   \
        PER_WEIGHT)                                                                                \
    ROW(DATASET_TEST_DISTANCE, "test_distance", "final distance in the test", PER_TEST_EPISODE)    \
    ROW(DATASET_TEST_SUCCESS, "test_success", "share of successes in the test", PER_TEST)          \
    ROW(DATASET_TEST_ESCAPED, "test_escaped", "share of escapes in the test", PER_TEST)            \
    EACH_MEASURE(DATASET_TEST_MEASURE)                                                             \
    ROW(DATASET_GRID_DISTANCE, "grid_distance", "mean final distance from this start", PER_POINT)  \
    ROW(DATASET_GRID_SUCCESS, "grid_success", "share of successes from this start", PER_POINT)     \
    ROW(DATASET_GRID_MEAN_DISTANCE, "grid_mean_distance", "mean final distance over the grid",     \
        PER_GRID)                                                                                  \
    ROW(DATASET_GRID_MEAN_SUCCESS, "grid_mean_success", "share of successes over the grid",        \
        PER_GRID)                                                                                  \
    ROW(DATASET_GRID_MEAN_ESCAPED, "grid_mean_escaped", "share of escapes over the grid",          \
        PER_GRID)                                                                                  \
    EACH_MEASURE(DATASET_GRID_MEASURE)                                                             \
    ROW(DATASET_TRACE_T, "trace_t", "time", PER_SAMPLE(3))                                         \
    ROW(DATASET_TRACE_X, "trace_x", "x of the drop", PER_SAMPLE(3))                                \
    ROW(DATASET_TRACE_Y, "trace_y", "y of the drop", PER_SAMPLE(3))                                \
    ROW(DATASET_TRACE_EXTENSION, "trace_extension", "extension rate at the drop, λ/λ0",            \
        PER_SAMPLE(3))                                                                             \
    ROW(DATASET_TRACE_OMEGA, "trace_omega", "signed roller speed", PER_SAMPLE(4))                  \
    ROW(DATASET_LAMBDA0, "lambda0", "extension rate at the resting centre, λ0", PER_SET)           \
    ROW(DATASET_PUSH, "push", "velocity along x at the centre for a unit of one roller's speed",   \
        PER_SET)                                                                                   \
    ROW(DATASET_REACH, "reach", "distance at which full pushes balance the outflow", PER_SET)      \
    ROW(DATASET_MODEL_ERROR, "model_error", "error of the reduced models against the full solver", \
        PER_SET)                                                                                   \
    ROW(DATASET_TEST_REACH, "test_reach", "reach of the test mill", PER_SET)                       \
    ROW(DATASET_HOME_X, "home_x", "x of the stagnation point of the resting test mill", PER_SET)   \
    ROW(DATASET_HOME_Y, "home_y", "y of the stagnation point of the resting test mill", PER_SET)   \
    ROW(DATASET_STREAM_FUNCTION, "stream_function", "stream function of the resting test mill",    \
        PER_SET, .rank = 2, .axes = {AXIS_FLOW_Y, AXIS_FLOW_X}, .bulk = "traces",                  \
        .needs = AXIS_TRACE)                                                                       \
    ROW(DATASET_GRID_REACHABLE, "grid_reachable", "0 where no pushes can succeed without noise",   \
        PER_SET, .rank = 2, .axes = {AXIS_Y, AXIS_X}, .bulk = "grid", .needs = AXIS_X)             \
    ROW(DATASET_GRID_MEAN_REACHABLE, "grid_mean_reachable",                                        \
        "upper bound on success over the grid without noise", PER_SET, .needs = AXIS_X)

/* The dataset of a measure is DATASET_TEST_MEASURE or DATASET_GRID_MEASURE + enum measure. */
#define ONE_DATASET(dataset, ...) dataset,
#define MEASURE_DATASETS(first) first, first##_LAST = (first) + MEASURES - 1,
enum dataset { DATASET_ROWS(ONE_DATASET, MEASURE_DATASETS) DATASET_COUNT };

/* What fills a dataset, which decides which parts of an unfinished task hold it. Each is a bit. */
enum filler {
    FILLED_BY_BATCHES = 1,    /* a row after each batch */
    FILLED_BY_EVALUATION = 2, /* a row for each episode, anew after each batch */
    FILLED_BY_WEIGHTS = 4,    /* this and the next once training has ended */
    FILLED_BY_MILL = 8,
    FILLED_BY_TEST = 16, /* a row for each episode or grid point, by the pieces of that phase */
    FILLED_BY_GRID = 32,
    FILLED_BY_TRACES = 64,
    FILLED_BY_TOTALS = 128, /* last, from sums over all pieces */

    FILLED_IN_TRAINING = FILLED_BY_BATCHES | FILLED_BY_EVALUATION,
    FILLED_IN_TESTS = FILLED_BY_TEST | FILLED_BY_GRID | FILLED_BY_TRACES | FILLED_BY_TOTALS
};

/* For sets of datasets, held in a uint64_t. */
#define DATASET_BIT(dataset) ((uint64_t)1 << (unsigned)(dataset))
_Static_assert(DATASET_COUNT <= 64, "each has a bit");

enum { MAX_DATASET_RANK = 4 };

struct axis_info {
    const char *name, *long_name;
};

struct dataset_info {
    const char *name, *long_name;
    const char *bulk; /* the word of the key `keep` that covers it; NULL: always kept */
    enum filler filler;
    int rank;
    enum axis axes[MAX_DATASET_RANK];
    enum axis needs;      /* it exists only where this axis is not empty */
    bool per_set;         /* the same for all tasks of a set, so the file holds it once for each */
    bool pads_with_zeros; /* where the study's array is larger than the task's; otherwise NaN */
};

extern const struct axis_info axis_table[AXIS_COUNT];
extern const struct dataset_info dataset_table[DATASET_COUNT];

/* DATASET_COUNT if there is none. */
enum dataset dataset_named(const char *name);

/* The length of an axis for one task. In a study's arrays it is the largest over the sets. */
size_t axis_length(enum axis axis, const struct params *params, const struct protocol *protocol);

/* The value of the axis's dimension scale at `index`. */
double axis_value(enum axis axis, const struct protocol *protocol, size_t index);

/* A record is one array of doubles: each dataset in turn, row-major, at the task's own axis
 * lengths. A dataset that the task does not produce or keep has size 0. */
struct record_layout {
    size_t offset[DATASET_COUNT], size[DATASET_COUNT], total;
};

struct record_layout record_layout(const struct params *params, const struct protocol *protocol);

/* How many numbers at the start of a record hold all that training fills. */
size_t training_size(const struct record_layout *layout);

#endif
