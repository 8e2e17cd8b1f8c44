/* Traces, and the control of the extension rate. */
#include "flow/rotlets.h"
#include "support/numerics.h"

enum { NONE, PAPER, EXACT, SAMPLES = 40 * 20 + 1 };

static const char *const kernels[] = {"reference", "auto"};

#define CONTROLS "extension_control: [none, paper, exact], seeds: 1, batches: 5, eval_episodes: 1, "

static double largest_deviation(const struct ensemble *run, size_t task) {
    const double *extension = dataset_of(run, task, DATASET_TRACE_EXTENSION);
    double largest = 0;
    for (size_t n = size_of(run, task, DATASET_TRACE_EXTENSION); n-- > 0;) {
        largest = fmax(largest, fabs(extension[n] - 1));
    }
    return largest;
}

TEST(control_holds_the_extension_rate_and_leaves_training_alone) {
    for (int k = 0; k < COUNT(kernels); k++) {
        struct ensemble run = run_job(kernels[k], "{" CONTROLS "test_peclet: 1e5, traces: 300}");
        print_message("%s: %.2f%%, %.2f%%, %.3f%%\n", kernels[k],
                      100 * largest_deviation(&run, NONE), 100 * largest_deviation(&run, PAPER),
                      100 * largest_deviation(&run, EXACT));
        assert_between(largest_deviation(&run, NONE), 0.15, 0.19);
        assert_between(largest_deviation(&run, PAPER), 0.002, 0.015);
        assert_between(largest_deviation(&run, EXACT), 0, 0.002);
        for (size_t task = PAPER; task <= EXACT; task++) {
            assert_memory_equal(dataset_of(&run, task, DATASET_ACTOR),
                                dataset_of(&run, NONE, DATASET_ACTOR), 64 * sizeof(double));
        }
        ensemble_free(&run);
    }
}

/* The speeds are scaled and the clock is scaled back, which differs in rounding alone: by at most
 * 7e-18 in each of 800 substeps, which the outflow stretches by up to e^1.28. */
TEST(without_noise_exact_control_keeps_the_path_and_changes_the_clock) {
    for (int k = 0; k < COUNT(kernels); k++) {
        struct ensemble run = run_job(kernels[k], "{" CONTROLS "traces: 1}");
        for (enum dataset d = DATASET_TRACE_X; d <= DATASET_TRACE_Y; d++) {
            for (int n = 0; n < SAMPLES; n++) {
                assert_near(dataset_of(&run, EXACT, d)[n], dataset_of(&run, NONE, d)[n], 2e-14);
            }
        }
        const double *t = dataset_of(&run, EXACT, DATASET_TRACE_T);
        const double *plain = dataset_of(&run, NONE, DATASET_TRACE_OMEGA);
        const double *scaled = dataset_of(&run, EXACT, DATASET_TRACE_OMEGA);
        for (int n = 0; n + 1 < SAMPLES; n++) {
            /* Faster rollers, shorter time. λ is nearly linear between two samples. */
            double slower =
                (plain[4 * n] / scaled[4 * n] + plain[4 * n + 4] / scaled[4 * n + 4]) / 2;
            assert_near((t[n + 1] - t[n]) / 0.00125, slower, 1e-4);
            assert_near(dataset_of(&run, NONE, DATASET_TRACE_T)[n], n * 0.00125, 1e-13);
        }
        ensemble_free(&run);
    }
}

/* At the top of the pulse, 15 samples in, the roller that is not pushed turns at Λ. */
TEST(the_papers_control_shortens_the_step_by_its_scale) {
    struct ensemble run =
        run_job("auto", "{controller: optimal, extension_control: paper, start: [-0.03, 0.02], "
                        "steps: 1, seeds: 1, batches: 1, traces: 1}");
    double top[ROLLERS] = {-1, 1.7, 1, -1};
    double scale = 1 / rotlets_extension(0.8 * 0.8, top, (struct point){-0.03, 0.02});
    assert_near(dataset_of(&run, 0, DATASET_TRACE_T)[20], 0.025 / scale, 1e-15);
    EACH_ROLLER (i) {
        assert_near(dataset_of(&run, 0, DATASET_TRACE_OMEGA)[15 * ROLLERS + i], scale * top[i],
                    1e-14);
    }
    ensemble_free(&run);
}

/* Without noise this controller's test and trace are one episode. Between the samples, on ramps of
 * four substeps, the sum of squares errs by 1/32 of the ramps' share, 57%. */
TEST(the_stored_effort_and_error_are_those_of_the_trace) {
    struct ensemble run =
        run_job("auto", "{controller: optimal, seeds: 1, batches: 1, traces: 1, test_episodes: 1}");
    const double *omega = dataset_of(&run, 0, DATASET_TRACE_OMEGA);
    double square = 0;
    double effort = 0;
    for (int n = 0; n + 1 < SAMPLES; n++) {
        square += pow(dataset_of(&run, 0, DATASET_TRACE_EXTENSION)[n] - 1, 2) / (SAMPLES - 1);
        EACH_ROLLER (i) {
            effort += n % 20 == 15 ? pow(omega[n * ROLLERS + i] - resting_speed[i], 2) / 40 : 0;
        }
    }
    assert_near(*dataset_of(&run, 0, DATASET_TEST_MEASURE + MEASURE_effort), effort, 1e-6);
    assert_near(pow(*dataset_of(&run, 0, DATASET_TEST_MEASURE + MEASURE_extension_error), 2),
                square, 0.02 * square);
    ensemble_free(&run);
}

TEST(a_trace_ends_with_the_step_that_escapes) {
    struct ensemble run =
        run_job("auto", "{controller: none, start: [0.04, 0], seeds: 1, batches: 1, traces: 1}");
    const double *x = dataset_of(&run, 0, DATASET_TRACE_X);
    assert_true(x[6 * 20] < 0.05 && x[7 * 20] > 0.05 && isnan(x[7 * 20 + 1]) &&
                isnan(x[SAMPLES - 1]));
    ensemble_free(&run);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(control_holds_the_extension_rate_and_leaves_training_alone),
        cmocka_unit_test(without_noise_exact_control_keeps_the_path_and_changes_the_clock),
        cmocka_unit_test(the_papers_control_shortens_the_step_by_its_scale),
        cmocka_unit_test(the_stored_effort_and_error_are_those_of_the_trace),
        cmocka_unit_test(a_trace_ends_with_the_step_that_escapes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
