/* Thermal and sensor noise have the variances that the model gives them. */
#include "support/numerics.h"

static const char *const kernels[] = {"reference", "auto"};

static int episodes_for(int kernel) {
    return kernel == 0 ? 4000 : 100000;
}

static void assert_mean_square(const struct ensemble *run, double expected) {
    const double *distance = dataset_of(run, 0, DATASET_TEST_DISTANCE);
    struct sample squares = {0};
    for (size_t n = size_of(run, 0, DATASET_TEST_DISTANCE); n-- > 0;) {
        sample_add(&squares, distance[n] * distance[n]);
    }
    assert_near(squares.mean, expected, Z_LIMIT * standard_error(&squares));
}

#define ADRIFT "controller: none, start: [0, 0], seeds: 1, batches: 1, eval_episodes: 1, steps: 8, "

/* In the wide box the tuned kernel kicks in each substep, and in the narrow one once a step. */
TEST(free_diffusion_spreads_as_4_t_over_pe) {
    static const double box[] = {0.05, 0.5};
    for (int n = 0; n < 4; n++) {
        struct ensemble run =
            run_job(kernels[n % 2],
                    "{" ADRIFT "roller_radius: 1e-6, box: %g, test_peclet: 1e5, test_episodes: %d}",
                    box[n / 2], episodes_for(n % 2));
        assert_mean_square(&run, 4 * 8 * 0.025 / 1e5);
        ensemble_free(&run);
    }
}

/* Each substep of length h stretches what came before it, and then adds 2h/Pe. */
TEST(the_resting_flow_stretches_the_cloud) {
    double variance[2] = {0, 0};
    for (int n = 0; n < 8 * 21; n++) {
        for (int axis = 0; axis < 2; axis++) {
            variance[axis] = exp((axis ? -2 : 2) * 1.28 * 0.005) * variance[axis] + 2 * 0.005 / 1e6;
        }
    }
    for (int n = 0; n < 2; n++) {
        struct ensemble run = run_job(
            kernels[n], "{" ADRIFT "dt: 0.1, overrun: true, test_peclet: 1e6, test_episodes: %d}",
            episodes_for(n));
        assert_mean_square(&run, variance[0] + variance[1]);
        ensemble_free(&run);
    }
}

/* In continuous time, the variances along x and y sum to 2/Pe · sinh(2 λ0 t) / λ0. */
TEST(a_flow_with_inertia_stretches_the_cloud_too) {
    const double rate = 0.6866;
    for (int n = 0; n < 2; n++) {
        struct ensemble run =
            run_job(kernels[n],
                    "{controller: none, start: [0, 0], seeds: 1, batches: 1, "
                    "eval_episodes: 1, steps: 40, flow: cylinders, reynolds: 0.5, "
                    "test_peclet: 1e6, test_episodes: %d}",
                    episodes_for(n) / 5);
        assert_mean_square(&run, 2 / 1e6 * sinh(2 * rate * 40 * 0.025) / rate);
        ensemble_free(&run);
    }
}

/* The drop sits at the centre, and a gain of 1 asks for a stagnation point as far off as the error:
 * four pushes whose squares sum to (error² · 4²) / (4 · duty²), with a duty of 0.3. */
TEST(the_controller_sees_the_sensors_error_and_the_results_do_not) {
    for (int n = 0; n < 2; n++) {
        struct ensemble run = run_job(
            kernels[n],
            "{controller: feedback, gain: [1, 0], rollers: 4, start: [0, 0], seeds: 1, batches: 1, "
            "steps: 1, sensor_noise: 0.003, test_episodes: %d}",
            episodes_for(n));
        double expected = 2 * 0.003 * 0.003 * 4 / (0.3 * 0.3);
        /* error² is exponential, so its deviation equals its mean. */
        assert_near(*dataset_of(&run, 0, DATASET_TEST_MEASURE + MEASURE_effort), expected,
                    Z_LIMIT * expected / sqrt(episodes_for(n)));
        assert_near(*dataset_of(&run, 1, DATASET_CURVE_MAX), 0, 1e-15);
        ensemble_free(&run);
    }
}

TEST(with_noise_the_kernels_agree_in_distribution) {
    static const char *const settings[] = {"rollers: 1",
                                           "rollers: 4, extension_control: exact",
                                           "rollers: 1, response_time: 0.02",
                                           "rollers: 1, extension_control: paper",
                                           "rollers: 4, hold: true, flow: cylinders",
                                           "rollers: 4, flow: cylinders, reynolds: 0.5"};
    for (int s = 0; s < COUNT(settings); s++) {
        struct sample distance[2] = {{0}};
        for (int n = 0; n < 2; n++) {
            struct ensemble run =
                run_job(kernels[n],
                        "{controller: optimal, %s, start: [0.01, 0.02], seeds: 1, first_seed: %d, "
                        "batches: 1, "
                        "eval_episodes: 1, steps: 10, test_peclet: 3e3, test_episodes: 3000}",
                        settings[s], n);
            for (int e = 0; e < 3000; e++) {
                sample_add(&distance[n], dataset_of(&run, 0, DATASET_TEST_DISTANCE)[e]);
            }
            ensemble_free(&run);
        }
        assert_near(distance[1].mean, distance[0].mean,
                    Z_LIMIT * hypot(standard_error(&distance[0]), standard_error(&distance[1])));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(free_diffusion_spreads_as_4_t_over_pe),
        cmocka_unit_test(the_resting_flow_stretches_the_cloud),
        cmocka_unit_test(a_flow_with_inertia_stretches_the_cloud_too),
        cmocka_unit_test(the_controller_sees_the_sensors_error_and_the_results_do_not),
        cmocka_unit_test(with_noise_the_kernels_agree_in_distribution),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
