#include "store/formats.h"

#include "base/system.h"
#include "job/keys.h"
#include "task/datasets.h"

#define FIXED_LABELS "set start seed pair start_x start_y status delta delta_pairs"

#define LABELS_1                                                                                   \
    FIXED_LABELS " batch episode i j k weight test_peclet test_episode y x trace sample roller "   \
                 "roller_radius box wiggle dt lag ramp_up ramp_down overrun peclet gamma "         \
                 "peakedness alpha beta order steps episodes stop_below extension_control "        \
                 "controller rollers train_start sensor_noise response_time effort_penalty gain"
#define KEYS_1                                                                                     \
    "start seeds first_seed batches eval_episodes success_radius test_peclet test_episodes grid "  \
    "grid_episodes grid_extent traces keep"

static const struct format formats[FORMAT_VERSION] = {
    [1] = {"steps_taken curve_mean curve_min curve_max curve_success train_mean final_distance "
           "actor critic learned test_distance test_success test_effort test_extension_error "
           "grid_distance grid_success grid_mean_distance grid_mean_success grid_effort "
           "grid_extension_error trace_t trace_x trace_y trace_extension trace_omega",
           LABELS_1, KEYS_1},
    [2] = {"steps_taken curve_mean curve_min curve_max curve_success curve_escaped train_mean "
           "final_distance actor critic learned test_distance test_success test_escaped "
           "test_effort test_extension_error grid_distance grid_success grid_mean_distance "
           "grid_mean_success grid_mean_escaped grid_effort grid_extension_error trace_t trace_x "
           "trace_y trace_extension trace_omega lambda0 push reach model_error test_reach "
           "stream_function grid_reachable grid_mean_reachable",
           LABELS_1 " flow_y flow_x flow tank reynolds hold test_roller_radius test_lag test_steps "
                    "test_sensor_noise test_response_time test_flow test_tank test_reynolds",
           KEYS_1 " precision"},
};

const struct format *earlier_format(int version) {
    return &formats[version];
}

enum outcome list_records(char **names, struct error *error) {
    for (int d = 0; d < DATASET_COUNT; d++) {
        TRY(text_append(names, error, "%s%s", d > 0 ? " " : "", dataset_table[d].name));
    }
    return OUTCOME_OK;
}

enum outcome list_labels(char **names, struct error *error) {
    TRY(text_append(names, error, FIXED_LABELS));
    for (int axis = 0; axis < AXIS_COUNT; axis++) {
        TRY(text_append(names, error, " %s", axis_table[axis].name));
    }
    for (int key = 0; key < set_key_count(); key++) {
        TRY(text_append(names, error, " %s", set_key_name(key)));
    }
    return OUTCOME_OK;
}

bool is_listed(const char *names, const char *name) {
    size_t length = strlen(name);
    if (length == 0 || strchr(name, ' ') != NULL) {
        return false;
    }
    for (const char *at = strstr(names, name); at != NULL; at = strstr(at + 1, name)) {
        if ((at == names || at[-1] == ' ') && (at[length] == ' ' || at[length] == '\0')) {
            return true;
        }
    }
    return false;
}
