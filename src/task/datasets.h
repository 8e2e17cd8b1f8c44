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

/* In the order in which a task produces them: curves, weights, tests, its mill. Files store their
 * names. */
enum dataset {
    DATASET_STEPS_TAKEN,
    DATASET_CURVE_MEAN,
    DATASET_CURVE_MIN,
    DATASET_CURVE_MAX,
    DATASET_CURVE_SUCCESS,
    DATASET_CURVE_ESCAPED,
    DATASET_TRAIN_MEAN,
    DATASET_FINAL_DISTANCE,
    DATASET_ACTOR,
    DATASET_CRITIC,
    DATASET_LEARNED,
    DATASET_TEST_DISTANCE,
    DATASET_TEST_SUCCESS,
    DATASET_TEST_ESCAPED,
    DATASET_TEST_MEASURE, /* + enum measure */
    DATASET_GRID_DISTANCE = DATASET_TEST_MEASURE + MEASURES,
    DATASET_GRID_SUCCESS,
    DATASET_GRID_MEAN_DISTANCE,
    DATASET_GRID_MEAN_SUCCESS,
    DATASET_GRID_MEAN_ESCAPED,
    DATASET_GRID_MEASURE, /* + enum measure */
    DATASET_TRACE_T = DATASET_GRID_MEASURE + MEASURES,
    DATASET_TRACE_X,
    DATASET_TRACE_Y,
    DATASET_TRACE_EXTENSION,
    DATASET_TRACE_OMEGA,
    DATASET_LAMBDA0,
    DATASET_PUSH,
    DATASET_REACH,
    DATASET_MODEL_ERROR,
    DATASET_TEST_REACH,
    DATASET_STREAM_FUNCTION,
    DATASET_GRID_REACHABLE,
    DATASET_GRID_MEAN_REACHABLE,
    DATASET_COUNT
};

/* Where the tests' datasets begin, and those of the mill. */
#define FIRST_OF_TESTS DATASET_TEST_DISTANCE
#define FIRST_OF_MILL DATASET_LAMBDA0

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

#endif
