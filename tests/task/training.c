/* How episodes and training end, in both kernels. */
#include "support/numerics.h"

#include <string.h>

static const char *const kernels[] = {"reference", "auto"};

TEST(runaway_weights_end_the_task_at_once) {
    for (int k = 0; k < COUNT(kernels); k++) {
        struct ensemble run =
            run_job(kernels[k],
                    "{zip: {gamma: [0.1, 0.95, 0.95], alpha: [5, 100, 1e300]}, seeds: 4, grid: 2}");
        for (size_t task = 0; task < run.tasks; task++) {
            assert_int_equal(run.result[task]->status, STATUS_DIVERGED);
            assert_between(*dataset_of(&run, task, DATASET_STEPS_TAKEN), 1,
                           40 * (task < 4 ? 30 : 2));
            assert_true(isnan(*dataset_of(&run, task, DATASET_CURVE_MEAN)));
            assert_true(isnan(*dataset_of(&run, task, DATASET_ACTOR)));
            assert_true(isnan(*dataset_of(&run, task, DATASET_GRID_SUCCESS)));
        }
        ensemble_free(&run);
    }
}

TEST(training_ends_with_the_first_batch_below_stop_below) {
    for (int k = 0; k < COUNT(kernels); k++) {
        struct ensemble run =
            run_job(kernels[k], "{stop_below: 0.004, seeds: 2, eval_episodes: 20}");
        for (size_t task = 0; task < run.tasks; task++) {
            const double *curve = dataset_of(&run, task, DATASET_CURVE_MEAN);
            int last = 0;
            while (curve[last] >= 0.004) {
                last++;
            }
            assert_in_range(last, 1, 8);
            assert_true(curve[last] < 0.004 && isnan(curve[last + 1]));
            assert_true(isnan(dataset_of(&run, task, DATASET_TRAIN_MEAN)[last + 1]));
            struct sample distances = {0};
            for (int n = 0; n < 20; n++) {
                sample_add(&distances, dataset_of(&run, task, DATASET_FINAL_DISTANCE)[n]);
            }
            assert_near(distances.mean, curve[last], 1e-16);
        }
        ensemble_free(&run);
    }
}

/* In the resting mill x = 0.04 exp(0.032 n), which passes the box in step 7. */
TEST(an_escape_counts_its_step_keeps_the_last_distance_and_is_no_success) {
    for (int k = 0; k < COUNT(kernels); k++) {
        struct ensemble run =
            run_job(kernels[k], "{controller: none, start: [0.04, 0], steps: [6, 40], "
                                "success_radius: 1, seeds: 1, batches: 1, eval_episodes: 3}");
        for (size_t task = 0; task < 2; task++) {
            /* The flow departs from linear by x⁴/4 < 2e-6. */
            assert_near(*dataset_of(&run, task, DATASET_CURVE_MEAN), 0.04 * exp(0.032 * 6), 1e-7);
            assert_near(*dataset_of(&run, task, DATASET_CURVE_SUCCESS), task == 0, 0);
            assert_near(*dataset_of(&run, task, DATASET_STEPS_TAKEN), task == 0 ? 18 : 21, 0);
        }
        ensemble_free(&run);
    }
}

TEST(the_step_that_escapes_causes_no_update) {
    for (int k = 0; k < COUNT(kernels); k++) {
        struct ensemble run =
            run_job(kernels[k], "{start: [0.05, 0], wiggle: 0.1, seeds: 1, batches: 1}");
        for (int n = 0; n < 16; n++) {
            assert_near(dataset_of(&run, 0, DATASET_CRITIC)[n], 0, 0);
        }
        assert_near(*dataset_of(&run, 0, DATASET_TRAIN_MEAN), 0.05, 1e-15);
        ensemble_free(&run);
    }
}

/* From zero weights, δ is the reward, and at the origin its cosine counts as 0. */
TEST(the_first_update_from_the_origin_is_beta_times_the_reward) {
    for (int k = 0; k < COUNT(kernels); k++) {
        struct ensemble run =
            run_job(kernels[k], "{start: [0, 0], steps: 1, episodes: 1, batches: 1, "
                                "peakedness: 2, beta: 3, seeds: 1}");
        assert_near(*dataset_of(&run, 0, DATASET_CRITIC), 3 * exp(-2), 1e-15);
        ensemble_free(&run);
    }
}

/* The mean distance of a square's points from its centre is (√2 + asinh 1) / 3 of its half-width,
 * and their mean square 2/3. The steps here are too short to move the drop. */
TEST(random_starts_fill_the_box) {
    double mean = (M_SQRT2 + asinh(1)) / 3;
    for (int k = 0; k < COUNT(kernels); k++) {
        struct ensemble run =
            run_job(kernels[k], "{train_start: random, dt: 1e-9, lag: 0, ramp_up: 0, ramp_down: 0, "
                                "alpha: 0, steps: 1, episodes: 20000, batches: 1, seeds: 1}");
        assert_near(*dataset_of(&run, 0, DATASET_TRAIN_MEAN) / 0.05, mean,
                    Z_LIMIT * sqrt((2.0 / 3 - mean * mean) / 20000));
        ensemble_free(&run);
    }
}

/* The slight strain tells x from y, and the episodes span several chunks. */
TEST(each_cell_of_the_grid_belongs_to_its_start) {
    struct ensemble run = run_job(
        "auto",
        "{controller: none, roller_radius: 0.01, steps: 1, dt: 1, grid: 201, "
        "grid_episodes: 3, grid_extent: 0.04, seeds: 1, batches: 1, test_peclet: [inf, 1e30]}");
    const double *distance = dataset_of(&run, 0, DATASET_GRID_DISTANCE);
    for (int n = 0; n < 2 * 201 * 201; n++) {
        int row = n / 201 % 201;
        double x = (n % 201 - 100) * 0.0004 * exp(2e-4);
        double y = (row - 100) * 0.0004 * exp(-2e-4);
        assert_near(distance[n], hypot(x, y), 1e-9);
    }
    ensemble_free(&run);
}

/* Or a time limit could end every attempt before its first result. */
TEST(tasks_with_long_evaluations_or_large_curves_are_taken_few_at_once) {
    static const char *const jobs[] = {"{}", "controller: none", "eval_episodes: 100000",
                                       "batches: 1000000"};
    const struct kernel *kernel = kernel_named("auto");
    for (int n = 0; n < COUNT(jobs); n++) {
        struct job *job = NULL;
        struct error error;
        assert_int_equal(job_parse(jobs[n], strlen(jobs[n]), "test", NULL, 0, &job, &error),
                         OUTCOME_OK);
        struct task task = job_task(job, 0);
        assert_int_equal(tasks_at_once(kernel, &task), n < 2 ? kernel->lanes : n == 2 ? 1 : 2);
        job_destroy(job);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(runaway_weights_end_the_task_at_once),
        cmocka_unit_test(training_ends_with_the_first_batch_below_stop_below),
        cmocka_unit_test(an_escape_counts_its_step_keeps_the_last_distance_and_is_no_success),
        cmocka_unit_test(the_step_that_escapes_causes_no_update),
        cmocka_unit_test(the_first_update_from_the_origin_is_beta_times_the_reward),
        cmocka_unit_test(random_starts_fill_the_box),
        cmocka_unit_test(each_cell_of_the_grid_belongs_to_its_start),
        cmocka_unit_test(tasks_with_long_evaluations_or_large_curves_are_taken_few_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
