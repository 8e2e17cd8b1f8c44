#include "task/datasets.h"

#include "control/params.h"
#include "model/pulse.h"

#include <string.h>

const struct axis_info axis_table[AXIS_COUNT] = {
    [AXIS_BATCH] = {"batch", "batch number"},
    [AXIS_EPISODE] = {"episode", "evaluation episode"},
    [AXIS_I] = {"i", "power of x"},
    [AXIS_J] = {"j", "power of y"},
    [AXIS_K] = {"k", "power of the action a"},
    [AXIS_WEIGHT] = {"weight", "place in the controller's list of learned numbers"},
    [AXIS_TEST_PECLET] = {"test_peclet", "Péclet number of the test"},
    [AXIS_TEST_EPISODE] = {"test_episode", "test episode"},
    [AXIS_Y] = {"y", "starting y"},
    [AXIS_X] = {"x", "starting x"},
    [AXIS_TRACE] = {"trace", "recorded episode"},
    [AXIS_SAMPLE] = {"sample", "sample, 20 to a control step"},
    [AXIS_ROLLER] = {"roller", "roller"},
    [AXIS_FLOW_Y] = {"flow_y", "y in a quarter of the mill"},
    [AXIS_FLOW_X] = {"flow_x", "x in a quarter of the mill"},
};

/* What fills the dataset, its word in `keep`, the axis without which it is absent, and its axes. */
#define SHAPE(by, word, needed, count, ...)                                                        \
    .filler = FILLED_BY_##by, .bulk = (word), .needs = (needed), .rank = (count),                  \
    .axes = {__VA_ARGS__}
#define PER_BATCH SHAPE(BATCHES, NULL, AXIS_BATCH, 1, AXIS_BATCH)
#define PER_EPISODE SHAPE(EVALUATION, "episodes", AXIS_EPISODE, 1, AXIS_EPISODE)
#define PER_POWER(count)                                                                           \
    SHAPE(WEIGHTS, "weights", AXIS_I, count, AXIS_I, AXIS_J, AXIS_K), .pads_with_zeros = true
#define PER_WEIGHT SHAPE(WEIGHTS, "weights", AXIS_WEIGHT, 1, AXIS_WEIGHT)
#define PER_TEST SHAPE(TOTALS, NULL, AXIS_TEST_EPISODE, 1, AXIS_TEST_PECLET)
#define PER_GRID SHAPE(TOTALS, NULL, AXIS_X, 1, AXIS_TEST_PECLET)
#define PER_TEST_EPISODE                                                                           \
    SHAPE(TEST, "episodes", AXIS_TEST_EPISODE, 2, AXIS_TEST_PECLET, AXIS_TEST_EPISODE)
#define PER_POINT SHAPE(GRID, "grid", AXIS_X, 3, AXIS_TEST_PECLET, AXIS_Y, AXIS_X)
#define PER_SAMPLE(count)                                                                          \
    SHAPE(TRACES, "traces", AXIS_TRACE, count, AXIS_TEST_PECLET, AXIS_TRACE, AXIS_SAMPLE,          \
          AXIS_ROLLER)
#define PER_SET .filler = FILLED_BY_MILL, .per_set = true

#define INFO(dataset, ...) [dataset] = {__VA_ARGS__},
#define NO_INFO(first)
#define INFO_OF_MEASURE(name, heading, meaning, ...)                                               \
    INFO(DATASET_TEST_MEASURE + MEASURE_##name, "test_" #name, meaning " in the test", PER_TEST)   \
    INFO(DATASET_GRID_MEASURE + MEASURE_##name, "grid_" #name, meaning " over the grid", PER_GRID)

const struct dataset_info dataset_table[DATASET_COUNT] = {DATASET_ROWS(INFO, NO_INFO)
                                                              MEASURE_ROWS(INFO_OF_MEASURE)};

enum dataset dataset_named(const char *name) {
    enum dataset d = 0;
    while (d < DATASET_COUNT && strcmp(name, dataset_table[d].name) != 0) {
        d++;
    }
    return d;
}

size_t axis_length(enum axis axis, const struct params *params, const struct protocol *protocol) {
    int order = params->controller == CONTROLLER_ACTOR_CRITIC ? params->order : 0;
    const int lengths[AXIS_COUNT] = {
        [AXIS_BATCH] = protocol->batches,
        [AXIS_EPISODE] = protocol->eval_episodes,
        [AXIS_I] = order,
        [AXIS_J] = order,
        [AXIS_K] = order,
        [AXIS_WEIGHT] = controller_info(params->controller)->learned,
        [AXIS_TEST_PECLET] = protocol->test_peclets,
        [AXIS_TEST_EPISODE] = protocol->test_episodes,
        [AXIS_Y] = protocol->grid,
        [AXIS_X] = protocol->grid,
        [AXIS_TRACE] = protocol->traces,
        [AXIS_SAMPLE] = params->test.steps * SUBSTEPS + 1,
        [AXIS_ROLLER] = ROLLERS,
        [AXIS_FLOW_Y] = MAP_LINES,
        [AXIS_FLOW_X] = MAP_LINES,
    };
    return (size_t)lengths[axis];
}

double axis_value(enum axis axis, const struct protocol *protocol, size_t index) {
    static const double roller_names[ROLLERS] = {11, 12, 21, 22};
    switch (axis) {
    case AXIS_BATCH:
        return (double)index + 1;
    case AXIS_TEST_PECLET:
        return protocol->test_peclet[index];
    case AXIS_Y:
    case AXIS_X:
        return grid_coordinate(protocol, (int)index);
    case AXIS_ROLLER:
        return roller_names[index];
    case AXIS_FLOW_Y:
    case AXIS_FLOW_X:
        return (double)index * MAP_SPACING;
    default:
        return (double)index;
    }
}

struct record_layout record_layout(const struct params *params, const struct protocol *protocol) {
    size_t lengths[AXIS_COUNT];
    for (int axis = 0; axis < AXIS_COUNT; axis++) {
        lengths[axis] = axis_length((enum axis)axis, params, protocol);
    }
    struct record_layout layout = {.total = 0};
    for (int d = 0; d < DATASET_COUNT; d++) {
        const struct dataset_info *info = &dataset_table[d];
        bool kept = info->bulk == NULL || (protocol->keep & DATASET_BIT(d)) != 0;
        size_t size = kept && lengths[info->needs] > 0;
        for (int r = 0; r < info->rank; r++) {
            size *= lengths[info->axes[r]];
        }
        layout.offset[d] = layout.total;
        layout.size[d] = size;
        layout.total += size;
    }
    return layout;
}

size_t training_size(const struct record_layout *layout) {
    enum dataset last = DATASET_COUNT - 1;
    while ((dataset_table[last].filler & FILLED_IN_TRAINING) == 0) {
        last--;
    }
    return layout->offset[last] + layout->size[last];
}
