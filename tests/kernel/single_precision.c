/* Single precision draws the same random numbers as double, so the two can be compared task by
 * task while they are short, and as ensembles once learning has amplified the rounding. */
#include "support/numerics.h"

static const char *const mills[] = {
    "flow: rotlets",
    "box: 0.2, wiggle: 1",
    "box: 0.35, roller_radius: 0.625, dt: 0.06, steps: 8",
    "response_time: 0.05, sensor_noise: 1e-4",
    "test_peclet: 1e5, extension_control: paper",
    "hold: true, rollers: 2, extension_control: exact",
    "flow: cylinders, hold: true, rollers: 4, start: [0.01, 0.02]",
    "flow: cylinders, reynolds: 1, hold: true, rollers: 4, start: [0.01, 0.02]",
};

/* A step errs by 2e-7 of the box at most. Forty such errors, each amplified by no more than the
 * e^1.3 of the unstable flow over an episode, stay below 3e-5 of it. The gain leaves pushes smooth.
 */
TEST(an_episode_stays_beside_its_twin_in_every_flow) {
    static const char job[] = "{seeds: 1, batches: 1, eval_episodes: 1, traces: 1, controller: "
                              "feedback, gain: 1, precision: %s, %s}";
    for (int m = 0; m < COUNT(mills); m++) {
        struct ensemble exact = run_job("auto", job, "double", mills[m]);
        struct ensemble rounded = run_job("auto", job, "single", mills[m]);
        double box = job_task(exact.job, 0).params.mill.box;
        double right = *dataset_of(&exact, 0, DATASET_CURVE_MEAN);
        double found = *dataset_of(&rounded, 0, DATASET_CURVE_MEAN);
        assert_near(found, right, 3e-5 * box);
        assert_true(found != right);
        ensemble_free(&exact);
        ensemble_free(&rounded);
    }
}

/* Each of 62 differences is held to four standard errors of two independent ensembles. */
TEST(learning_curves_and_maps_agree_within_the_statistics) {
    static const char job[] = "{seeds: 64, eval_episodes: 20, grid: 9, precision: %s, %s}";
    static const char *const settings[] = {"train_start: fixed",
                                           "train_start: random, peclet: 1e5"};
    static const enum dataset compared[] = {DATASET_CURVE_MEAN, DATASET_CURVE_SUCCESS,
                                            DATASET_TRAIN_MEAN, DATASET_GRID_MEAN_SUCCESS};
    for (int s = 0; s < COUNT(settings); s++) {
        struct ensemble exact = run_job("auto", job, "double", settings[s]);
        struct ensemble rounded = run_job("auto", job, "single", settings[s]);
        for (int d = 0; d < COUNT(compared); d++) {
            for (size_t n = 0; n < size_of(&exact, 0, compared[d]); n++) {
                struct sample a = sample_of(&exact, compared[d], n);
                struct sample b = sample_of(&rounded, compared[d], n);
                assert_near(b.mean, a.mean, 4 * hypot(standard_error(&a), standard_error(&b)));
            }
        }
        ensemble_free(&exact);
        ensemble_free(&rounded);
    }
}

TEST(a_drop_that_noise_throws_far_out_still_has_an_extension_error) {
    struct ensemble rounded = run_job("auto",
                                      "{seeds: 1, batches: 1, controller: feedback, precision: "
                                      "single, test_peclet: 1e-5, test_episodes: %d}",
                                      256);
    assert_near(*dataset_of(&rounded, 0, DATASET_TEST_MEASURE + MEASURE_extension_error), 1,
                0.5); /* λ is near 0 there */
    ensemble_free(&rounded);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_episode_stays_beside_its_twin_in_every_flow),
        cmocka_unit_test(learning_curves_and_maps_agree_within_the_statistics),
        cmocka_unit_test(a_drop_that_noise_throws_far_out_still_has_an_extension_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
