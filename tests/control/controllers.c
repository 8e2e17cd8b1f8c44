/* What the controllers beyond the paper's achieve on the 25 × 25 grid, over 16 seeds. */
#include "support/numerics.h"

#define TWENTY_EPISODES                                                                            \
    "train_start: random, episodes: 20, batches: 1, eval_episodes: 1, seeds: 16, "

struct outcomes {
    double still, noisy; /* per cent of successes at Pe = inf and 1e5 */
    double settled;      /* the share of noiseless drops that end within 1e-5 */
    double effort;       /* at Pe = 1e5 */
};

static struct outcomes on_the_grid(const char *controller, const char *keys) {
    struct ensemble run = run_job(
        "auto", "{" TWENTY_EPISODES "grid: 25, test_peclet: [inf, 1e5], controller: %s, %s}",
        controller, keys);
    struct sample settled = {0};
    for (size_t task = 0; task < run.tasks; task++) {
        for (int n = 0; n < 625; n++) {
            sample_add(&settled, dataset_of(&run, task, DATASET_GRID_DISTANCE)[n] < 1e-5);
        }
    }
    struct outcomes outcomes = {100 * sample_of(&run, DATASET_GRID_MEAN_SUCCESS, 0).mean,
                                100 * sample_of(&run, DATASET_GRID_MEAN_SUCCESS, 1).mean,
                                settled.mean,
                                sample_of(&run, DATASET_GRID_MEASURE + MEASURE_effort, 1).mean};
    print_message("%s, %s: %.2f%%, %.2f%%\n", controller, keys, outcomes.still, outcomes.noisy);
    ensemble_free(&run);
    return outcomes;
}

TEST(system_id_masters_the_grid_in_twenty_episodes) {
    struct outcomes four = on_the_grid("system-id", "rollers: 4");
    assert_true(four.still >= 99.5 && four.noisy >= 99.5 && four.settled > 0.5);
    struct outcomes one = on_the_grid("system-id", "rollers: 1");
    assert_true(one.still >= 75 && one.noisy >= 74);
}

TEST(optimal_reaches_the_physical_limit) {
    assert_near(on_the_grid("optimal", "rollers: 1").still, 76, 1e-9);
    assert_near(on_the_grid("optimal", "rollers: 4").still, 100, 1e-9);
}

/* At rest only the column x = 0 stays, and y shrinks to 0.278 of itself: 13 of its points succeed.
 * Below a gain of one x still grows, which leaves the three columns that start near enough. */
TEST(feedback_holds_the_drop_only_with_a_gain_above_one) {
    assert_near(on_the_grid("none", "rollers: 1").still, 100.0 * 13 / 625, 1e-9);
    assert_near(on_the_grid("feedback", "rollers: 4, gain: 0.9").still, 100.0 * 3 / 25, 1e-9);
    assert_near(on_the_grid("feedback", "rollers: 4").still, 100, 1e-9);
}

/* Within one point of the yardstick, as on the paper's mill. On the last two, a full push
 * throws the drop out of the box. */
TEST(system_id_needs_no_change_for_other_mills) {
    static const char *const mills[] = {"roller_radius: 0.5",
                                        "roller_radius: 0.95, overrun: true",
                                        "box: 0.12, wiggle: 1.2",
                                        "box: 0.01, start: [0, 0], success_radius: 0.001",
                                        "dt: 0.1, lag: 0.03, ramp_up: 0.02, ramp_down: 0",
                                        "dt: 0.01, lag: 0, steps: 100",
                                        "dt: 0.3",
                                        "box: 0.003, start: [0, 0], success_radius: 1e-4"};
    for (int n = 0; n < 2 * COUNT(mills); n++) {
        char keys[200];
        (void)snprintf(keys, sizeof keys, "rollers: %d, %s", n % 2 ? 4 : 1, mills[n / 2]);
        assert_true(on_the_grid("system-id", keys).still >= on_the_grid("optimal", keys).still - 1);
    }
}

TEST(from_a_fixed_start_system_id_finds_every_roller) {
    struct ensemble run = run_job("auto", "{controller: system-id, grid: 25, seeds: 16}");
    assert_true(sample_of(&run, DATASET_GRID_MEAN_SUCCESS, 0).mean >= 0.75);
    ensemble_free(&run);
}

TEST(a_penalty_buys_less_effort) {
    static const char *const controllers[] = {"optimal", "system-id", "predictive", "actor-critic"};
    for (int c = 0; c < COUNT(controllers); c++) {
        struct ensemble run = run_job("auto",
                                      "{controller: %s, effort_penalty: [0, 0.5], batches: 5, "
                                      "test_episodes: 100, test_peclet: 1e5, seeds: 16}",
                                      controllers[c]);
        struct sample saved = {0};
        for (size_t seed = 0; seed < 16; seed++) {
            sample_add(&saved,
                       *dataset_of(&run, seed, DATASET_TEST_MEASURE + MEASURE_effort) -
                           *dataset_of(&run, 16 + seed, DATASET_TEST_MEASURE + MEASURE_effort));
        }
        assert_true(saved.mean > Z_LIMIT * standard_error(&saved));
        ensemble_free(&run);
    }
}

TEST(system_id_holds_the_drop_and_its_extension_rate_for_10000_steps) {
    struct ensemble run = run_job(
        "auto", "{" TWENTY_EPISODES "controller: system-id, rollers: 4, steps: 10000, "
                "extension_control: exact, test_peclet: 1e5, traces: 1, keep: trace_extension}");
    double largest = 0;
    for (size_t task = 0; task < run.tasks; task++) {
        const double *extension = dataset_of(&run, task, DATASET_TRACE_EXTENSION);
        for (int n = 0; n <= 200000; n++) {
            assert_near(extension[n], 1, 0.005);
            largest = fmax(largest, fabs(extension[n] - 1));
        }
    }
    print_message("largest deviation %.3f%%\n", 100 * largest);
    ensemble_free(&run);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(system_id_masters_the_grid_in_twenty_episodes),
        cmocka_unit_test(optimal_reaches_the_physical_limit),
        cmocka_unit_test(feedback_holds_the_drop_only_with_a_gain_above_one),
        cmocka_unit_test(system_id_needs_no_change_for_other_mills),
        cmocka_unit_test(from_a_fixed_start_system_id_finds_every_roller),
        cmocka_unit_test(a_penalty_buys_less_effort),
        cmocka_unit_test(system_id_holds_the_drop_and_its_extension_rate_for_10000_steps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
