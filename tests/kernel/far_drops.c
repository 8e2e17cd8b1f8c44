/* Drops that get far beyond the box, or are seen there, give numbers that make sense. */
#include "support/numerics.h"

#define SMALL                                                                                      \
    "seeds: 1, batches: 1, episodes: 1, eval_episodes: 1, steps: 4, test_episodes: 50, traces: "   \
    "4, "

/* Thermal kicks, with a short polynomial, a long one and inertia; long steps; a bad sensor. */
static const char *const settings[] = {
    "controller: none, test_peclet: [1e-6, 1e-3, 0.1]",
    "flow: cylinders, controller: none, box: [0.05, 0.35], test_peclet: [1e-6, 1e-3, 0.1]",
    "flow: cylinders, controller: none, reynolds: 0.5, test_peclet: [1e-6, 1e-3, 0.1]",
    "flow: cylinders, controller: [feedback, optimal], rollers: 4, hold: true, wiggle: 4, dt: 1, "
    "box: 0.35, roller_radius: 0.625, start: [0.35, 0.35]",
    "flow: [rotlets, cylinders], controller: none, box: 0.35, sensor_noise: 1, "
    "extension_control: [paper, exact], test_peclet: 1e-3",
};

/* λ/λ0 is a few, also on a roller, and extension control can multiply it by 1,000. No kick takes
 * a drop 1e4 far. */
static void assert_sane(const struct ensemble *ensemble, size_t task) {
    struct params params = job_task(ensemble->job, task).params;
    double largest = params.test.extension_control == EXTENSION_NONE ? 10 : 1e4;
    for (size_t n = 0; n < size_of(ensemble, task, DATASET_TEST_MEASURE + MEASURE_extension_error);
         n++) {
        assert_between(
            dataset_of(ensemble, task, DATASET_TEST_MEASURE + MEASURE_extension_error)[n], 0,
            largest);
    }
    for (size_t n = 0; n < size_of(ensemble, task, DATASET_TRACE_T); n++) {
        if (!isnan(dataset_of(ensemble, task, DATASET_TRACE_T)[n])) {
            assert_near(dataset_of(ensemble, task, DATASET_TRACE_X)[n], 0, 1e4);
            assert_near(dataset_of(ensemble, task, DATASET_TRACE_Y)[n], 0, 1e4);
        }
    }
}

static void assert_alike(const struct ensemble *plain, const struct ensemble *tuned, size_t task) {
    for (size_t n = 0; n < size_of(plain, task, DATASET_TEST_MEASURE + MEASURE_extension_error);
         n++) {
        double right = dataset_of(plain, task, DATASET_TEST_MEASURE + MEASURE_extension_error)[n];
        assert_near(dataset_of(tuned, task, DATASET_TEST_MEASURE + MEASURE_extension_error)[n],
                    right, 1e-6 * right);
    }
}

TEST(far_from_the_box_both_kernels_stay_bounded_and_agree) {
    for (int s = 0; s < COUNT(settings); s++) {
        struct ensemble plain = run_job("reference", "{" SMALL "%s}", settings[s]);
        struct ensemble tuned = run_job("auto", "{" SMALL "%s}", settings[s]);
        struct ensemble single = run_job("auto", "{" SMALL "precision: single, %s}", settings[s]);
        for (size_t task = 0; task < plain.tasks; task++) {
            assert_sane(&plain, task);
            assert_sane(&tuned, task);
            assert_sane(&single, task);
            assert_alike(&plain, &tuned, task);
        }
        ensemble_free(&plain);
        ensemble_free(&tuned);
        ensemble_free(&single);
    }
}

/* A mill with a larger box knows the flow there. */
TEST(the_flow_is_still_right_at_twice_the_box) {
    struct params small = params_of("flow: cylinders");
    struct params large = params_of("{flow: cylinders, box: 0.35}");
    struct flow flow[2] = {flow_create(0.8, solution_of(&small.mill)),
                           flow_create(0.8, solution_of(&large.mill))};
    struct point u[2];
    for (int n = 0; n < 2; n++) {
        struct fluid fluid;
        fluid_of_speeds(&flow[n], resting_speed, &fluid);
        fluid.at = (struct point){0.1, -0.1};
        fluid_evaluate_scalar(flow[n].solution, &fluid, 1, VELOCITY);
        u[n] = fluid.u;
    }
    assert_near(hypot(u[0].x - u[1].x, u[0].y - u[1].y), 0, 0.01 * hypot(u[1].x, u[1].y));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(far_from_the_box_both_kernels_stay_bounded_and_agree),
        cmocka_unit_test(the_flow_is_still_right_at_twice_the_box),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
