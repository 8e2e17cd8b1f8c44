#include "job/needs.h"

#include "control/catalog.h"
#include "job/sweep.h"
#include "task/datasets.h"

#include <math.h>
#include <string.h>

#define CONDITION(name)                                                                            \
    static bool name(const struct study *study __attribute__((unused)),                            \
                     const struct params *set __attribute__((unused)))

bool study_tests(const struct study *study) {
    const struct protocol *protocol = &study->protocol;
    return protocol->test_episodes > 0 || protocol->grid > 0 || protocol->traces > 0;
}

CONDITION(tests) {
    return study_tests(study);
}

/* `fourroll units` gives both keys the apparatus's value, ready for any test. */
CONDITION(tests_or_repeats_peclet) {
    const struct protocol *protocol = &study->protocol;
    return study_tests(study) ||
           (protocol->test_peclets == 1 && protocol->test_peclet[0] == set->mill.peclet);
}

CONDITION(has_grid) {
    return study->protocol.grid > 0;
}

CONDITION(has_wide_grid) {
    return study->protocol.grid > 1;
}

CONDITION(has_batches) {
    return study->protocol.batches > 1;
}

CONDITION(is_actor_critic) {
    return set->controller == CONTROLLER_ACTOR_CRITIC;
}

CONDITION(learns) {
    return set->controller == CONTROLLER_ACTOR_CRITIC ||
           controller_info(set->controller)->learned > 0;
}

CONDITION(uses_gain) {
    return controller_info(set->controller)->uses_gain;
}

CONDITION(uses_effort_penalty) {
    return controller_info(set->controller)->uses_effort_penalty;
}

CONDITION(pushes) {
    return strcmp(controller_info(set->controller)->name, "none") != 0 ||
           set->mill.extension_control != EXTENSION_NONE;
}

CONDITION(tests_are_random) {
    bool random = set->controller == CONTROLLER_ACTOR_CRITIC || set->test.sensor_noise > 0;
    for (int i = 0; i < study->protocol.test_peclets; i++) {
        random = random || isfinite(study->protocol.test_peclet[i]);
    }
    return random;
}

CONDITION(tests_in_a_tank) {
    return set->test.flow != FLOW_ROTLETS;
}

CONDITION(uses_the_tank) {
    return set->mill.flow != FLOW_ROTLETS || (study_tests(study) && tests_in_a_tank(study, set) &&
                                              study_setting(study, "test_tank")->count == 0);
}

CONDITION(pulses) {
    return !set->mill.hold;
}

CONDITION(keeps_traces) {
    struct record_layout layout = record_layout(set, &study->protocol);
    for (int d = 0; d < DATASET_COUNT; d++) {
        if (dataset_table[d].needs == AXIS_TRACE && layout.size[d] > 0) {
            return true;
        }
    }
    return false;
}

#define KEYS(...) ((const char *const[]){__VA_ARGS__, NULL})
#define WITHOUT_TEST "without a test; add test_episodes, grid or traces"

const struct need need_table[] = {
    {KEYS("test_peclet"), tests_or_repeats_peclet, WARNING_NEEDS_TEST,
     WITHOUT_TEST ", or set peclet for noise in training"},
    {KEYS("extension_control", "test_flow", "test_tank", "test_reynolds", "test_roller_radius",
          "test_lag", "test_sensor_noise", "test_response_time", "test_steps"),
     tests, WARNING_NEEDS_TEST, WITHOUT_TEST},
    {KEYS("tank"), uses_the_tank, WARNING_NEEDS_KEY,
     "with rotlets, which have no walls; add flow: cylinders"},
    {KEYS("test_tank"), tests_in_a_tank, WARNING_NEEDS_KEY,
     "with rotlets, which have no walls; add test_flow: cylinders"},
    {KEYS("ramp_down"), pulses, WARNING_NEEDS_KEY,
     "with hold: true, since a speed then stays until the next one"},
    {KEYS("grid_episodes", "grid_extent"), has_grid, WARNING_NEEDS_KEY,
     "without a grid; add one, such as grid: 25"},
    {KEYS("grid_extent"), has_wide_grid, WARNING_NEEDS_KEY, "on a grid of one point"},
    {KEYS("grid_episodes"), tests_are_random, WARNING_NEEDS_PUSHES,
     "without noise in the test, since this controller repeats each episode exactly"},
    {KEYS("traces"), keeps_traces, WARNING_NEEDS_KEY,
     "while keep leaves the traces out; add traces to keep"},
    {KEYS("stop_below"), has_batches, WARNING_NEEDS_KEY,
     "with one batch, since training stops only between batches"},
    {KEYS("gamma", "peakedness", "alpha", "beta", "order"), is_actor_critic,
     WARNING_NEEDS_CONTROLLER, "without controller: actor-critic"},
    {KEYS("episodes", "train_start"), learns, WARNING_NEEDS_CONTROLLER,
     "with a controller that does not train; it only evaluates and tests"},
    {KEYS("gain"), uses_gain, WARNING_NEEDS_CONTROLLER, "without controller: feedback"},
    {KEYS("effort_penalty"), uses_effort_penalty, WARNING_NEEDS_CONTROLLER,
     "with a controller that does not weigh effort"},
    {KEYS("wiggle", "rollers", "lag", "ramp_up", "ramp_down", "hold", "sensor_noise",
          "response_time", "test_lag", "test_sensor_noise", "test_response_time"),
     pushes, WARNING_NEEDS_PUSHES, "with controller: none, which never changes a roller's speed"},
    {.keys = NULL},
};
