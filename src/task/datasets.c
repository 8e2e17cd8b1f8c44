#include "task/datasets.h"

#include "control/catalog.h"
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

#define CURVE .rank = 1, .axes = {AXIS_BATCH}, .needs = AXIS_BATCH
#define OF_TEST .rank = 1, .axes = {AXIS_TEST_PECLET}, .needs = AXIS_TEST_EPISODE
#define OF_GRID .rank = 1, .axes = {AXIS_TEST_PECLET}, .needs = AXIS_X
#define MAP .rank = 3, .axes = {AXIS_TEST_PECLET, AXIS_Y, AXIS_X}, .bulk = "grid", .needs = AXIS_X
#define TRACE(count)                                                                               \
    .rank = (count), .axes = {AXIS_TEST_PECLET, AXIS_TRACE, AXIS_SAMPLE, AXIS_ROLLER},             \
    .bulk = "traces", .needs = AXIS_TRACE

#define OF_MILL .per_set = true
#define OF_MEASURE(name, heading, meaning, ...)                                                    \
    [DATASET_TEST_MEASURE + MEASURE_##name] = {"test_" #name, meaning " in the test", OF_TEST},    \
                            [DATASET_GRID_MEASURE + MEASURE_##                                     \
                                name] = {"grid_" #name, meaning " over the grid", OF_GRID},

const struct dataset_info dataset_table[DATASET_COUNT] = {
    [DATASET_STEPS_TAKEN] = {"steps_taken", "control steps simulated", .needs = AXIS_BATCH},
    [DATASET_CURVE_MEAN] = {"curve_mean", "mean final distance in evaluation", CURVE},
    [DATASET_CURVE_MIN] = {"curve_min", "smallest final distance in evaluation", CURVE},
    [DATASET_CURVE_MAX] = {"curve_max", "largest final distance in evaluation", CURVE},
    [DATASET_CURVE_SUCCESS] = {"curve_success", "share of successes in evaluation", CURVE},
    [DATASET_CURVE_ESCAPED] = {"curve_escaped", "share of escapes in evaluation", CURVE},
    [DATASET_TRAIN_MEAN] = {"train_mean", "mean final distance in training", CURVE},
    [DATASET_FINAL_DISTANCE] = {"final_distance", "final distance in the last evaluation",
                                .rank = 1, .axes = {AXIS_EPISODE}, .bulk = "episodes",
                                .needs = AXIS_EPISODE},
    [DATASET_ACTOR] = {"actor", "actor's weight of x^i y^j a^k", .rank = 3,
                       .axes = {AXIS_I, AXIS_J, AXIS_K}, .bulk = "weights", .needs = AXIS_I,
                       .pads_with_zeros = true},
    [DATASET_CRITIC] = {"critic", "critic's weight of x^i y^j", .rank = 2, .axes = {AXIS_I, AXIS_J},
                        .bulk = "weights", .needs = AXIS_I, .pads_with_zeros = true},
    [DATASET_LEARNED] = {"learned", "what a controller other than the actor-critic has learned",
                         .rank = 1, .axes = {AXIS_WEIGHT}, .bulk = "weights", .needs = AXIS_WEIGHT},
    [DATASET_TEST_DISTANCE] = {"test_distance", "final distance in the test", .rank = 2,
                               .axes = {AXIS_TEST_PECLET, AXIS_TEST_EPISODE}, .bulk = "episodes",
                               .needs = AXIS_TEST_EPISODE},
    [DATASET_TEST_SUCCESS] = {"test_success", "share of successes in the test", OF_TEST},
    [DATASET_TEST_ESCAPED] = {"test_escaped", "share of escapes in the test", OF_TEST},
    [DATASET_GRID_DISTANCE] = {"grid_distance", "mean final distance from this start", MAP},
    [DATASET_GRID_SUCCESS] = {"grid_success", "share of successes from this start", MAP},
    [DATASET_GRID_MEAN_DISTANCE] = {"grid_mean_distance", "mean final distance over the grid",
                                    OF_GRID},
    [DATASET_GRID_MEAN_SUCCESS] = {"grid_mean_success", "share of successes over the grid",
                                   OF_GRID},
    [DATASET_GRID_MEAN_ESCAPED] = {"grid_mean_escaped", "share of escapes over the grid", OF_GRID},
    [DATASET_TRACE_T] = {"trace_t", "time", TRACE(3)},
    [DATASET_TRACE_X] = {"trace_x", "x of the drop", TRACE(3)},
    [DATASET_TRACE_Y] = {"trace_y", "y of the drop", TRACE(3)},
    [DATASET_TRACE_EXTENSION] = {"trace_extension", "extension rate at the drop, λ/λ0", TRACE(3)},
    [DATASET_TRACE_OMEGA] = {"trace_omega", "signed roller speed", TRACE(4)},
    [DATASET_LAMBDA0] = {"lambda0", "extension rate at the resting centre, λ0", OF_MILL},
    [DATASET_PUSH] = {"push", "velocity along x at the centre for a unit of one roller's speed",
                      OF_MILL},
    [DATASET_REACH] = {"reach", "distance at which full pushes balance the outflow", OF_MILL},
    [DATASET_MODEL_ERROR] = {"model_error", "error of the reduced models against the full solver",
                             OF_MILL},
    [DATASET_TEST_REACH] = {"test_reach", "reach of the test mill", OF_MILL},
    [DATASET_STREAM_FUNCTION] = {"stream_function", "stream function of the resting test mill",
                                 OF_MILL, .rank = 2, .axes = {AXIS_FLOW_Y, AXIS_FLOW_X},
                                 .bulk = "traces", .needs = AXIS_TRACE},
    [DATASET_GRID_REACHABLE] = {"grid_reachable", "0 where no pushes can succeed without noise",
                                OF_MILL, .rank = 2, .axes = {AXIS_Y, AXIS_X}, .bulk = "grid",
                                .needs = AXIS_X},
    [DATASET_GRID_MEAN_REACHABLE] = {"grid_mean_reachable",
                                     "upper bound on success over the grid without noise", OF_MILL,
                                     .needs = AXIS_X},
    MEASURE_ROWS(OF_MEASURE)};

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
