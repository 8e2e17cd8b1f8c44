/* The physical limit, against a formula and against what the controllers achieve. */
#include "model/limit.h"
#include "support/numerics.h"

static double half_width(const char *keys, double radius, double y) {
    struct mill mill = params_of(keys).mill;
    struct flow flow = flow_create(mill.roller_radius, NULL);
    struct pulse pulse;
    pulse_cut(&mill, &libm_elementary, &pulse);
    struct limit *limit = test_calloc(1, sizeof *limit);
    assert_true(limit_update(&(struct simulation){.mill = mill, .flow = &flow, .pulse = &pulse},
                             radius, limit));
    double left = 0;
    double right = 0;
    limit_row(limit, y, &left, &right);
    test_free(limit);
    return right;
}

/* So near the centre the flow is linear: x' = λ0 x − speed · (1 − exp(−t/τ)) under full pushes. */
TEST(in_a_linear_flow_it_is_within_a_per_cent_above_the_formula) {
    const double rate = 1.28;
    const double radius = 1e-5;
    for (int n = 0; n < 12; n++) {
        int rollers = 1 << n % 3;
        double lag = n / 3 % 2 ? 0.3 : 0;
        int steps = n / 6 ? 5000 : 40;
        char keys[200];
        (void)snprintf(keys, sizeof keys,
                       "{box: 0.001, start: [0, 0], wiggle: 5e-4, hold: true, lag: 0, ramp_up: 0, "
                       "controller: none, rollers: %d, response_time: %g, steps: %d}",
                       rollers, lag, steps);
        double time = 0.025 * steps;
        double late = lag > 0 ? -expm1(-(rate + 1 / lag) * time) / (rate + 1 / lag) : 0;
        double exact = radius * exp(-rate * time) +
                       rollers * 0.32 * 5e-4 * (-expm1(-rate * time) / rate - late);
        assert_between(half_width(keys, radius, 0) / exact, 1, 1.01);
    }
}

TEST(without_pushes_it_is_the_circle_of_success_taken_back_by_the_flow) {
    const char *keys = "{box: 0.001, start: [0, 0], wiggle: 0}";
    double stretch = exp(1.28);
    assert_between(half_width(keys, 1e-4, 0) * stretch, 1e-4, 1.01e-4);
    assert_between(half_width(keys, 1e-4, -0.6e-4 * stretch) * stretch, 0.8e-4, 0.81e-4);
    assert_true(half_width(keys, 1e-4, 1.01e-4 * stretch) < 0);
}

/* No start outside the limit succeeds. Returns how many points `optimal` is short of it. */
static double shortfall(const char *keys, int rollers) {
    struct ensemble run =
        run_job("auto",
                "{controller: [optimal, predictive, feedback], train_start: random, episodes: 20, "
                "batches: 1, eval_episodes: 1, seeds: 1, grid: 35, rollers: %d, %s}",
                rollers, keys);
    for (size_t task = 0; task < run.tasks; task++) {
        const double *success = dataset_of(&run, task, DATASET_GRID_SUCCESS);
        const double *reachable = dataset_of(&run, task, DATASET_GRID_REACHABLE);
        for (int n = 0; n < 35 * 35; n++) {
            assert_true(success[n] <= reachable[n]);
        }
    }
    double limit = 100 * *dataset_of(&run, 0, DATASET_GRID_MEAN_REACHABLE);
    double optimal = 100 * *dataset_of(&run, 0, DATASET_GRID_MEAN_SUCCESS);
    print_message("%s, rollers: %d: %.1f%% of %.1f%%\n", keys, rollers, optimal, limit);
    ensemble_free(&run);
    return limit - optimal;
}

/* An edge that moves by a hair can cost a pair of columns, 5.7 points; on average it costs less. */
TEST(no_controller_passes_it_and_optimal_reaches_it_under_lag_and_inertia) {
    static const char *const mills[] = {
        "roller_radius: 0.5",
        "response_time: 0.2, wiggle: 0.25",
        "response_time: 1",
        "box: 0.3, wiggle: 1, steps: 160",
        "flow: cylinders",
        "flow: cylinders, hold: true, steps: 400, wiggle: 0.3",
        "flow: cylinders, hold: true, steps: 120, response_time: 0.3",
        "flow: cylinders, hold: true, reynolds: 3",
        "flow: cylinders, hold: true, reynolds: 3, steps: 120"};
    struct sample short_by = {0};
    for (int n = 0; n < 3 * COUNT(mills); n++) {
        double points = shortfall(mills[n / 3], 1 << n % 3);
        assert_between(points, 0, 6);
        sample_add(&short_by, points);
    }
    assert_between(short_by.mean, 0, 1.5);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(in_a_linear_flow_it_is_within_a_per_cent_above_the_formula),
        cmocka_unit_test(without_pushes_it_is_the_circle_of_success_taken_back_by_the_flow),
        cmocka_unit_test(no_controller_passes_it_and_optimal_reaches_it_under_lag_and_inertia),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
