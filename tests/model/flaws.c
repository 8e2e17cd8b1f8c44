/* Each flaw of a rig alone, against a calculation by hand. */
#include "model/home.h"
#include "support/stepped.h"

#define ONCE "seeds: 1, batches: 1, eval_episodes: 1, "
#define UNEQUAL "motor_gain_11: 1.03, motor_gain_12: 0.98, motor_gain_22: 0.95, "

static const char *const kernels[] = {"reference", "auto"};

static struct point home_of(const char *keys) {
    struct mill mill = params_of(keys).mill;
    return mill_flow(&mill, solution_of(&mill)).home;
}

/* An error ε of roller 12 adds ε · push · (1, −1) to the flow λ0 (x, −y). The numbers are those of
 * independent finite elements. The next order is smaller by about ε. */
TEST(home_moves_as_the_stokes_flow_says) {
    const double shift = 0.0300144 / 0.68656;
    struct point one = home_of("{flow: cylinders, motor_gain_12: 1.001}");
    assert_near(one.x, -1e-3 * shift, 1e-6 * shift);
    assert_near(one.y, -1e-3 * shift, 1e-6 * shift);
    struct point all = home_of("{flow: cylinders, motor_gain_11: 1.05, motor_gain_12: 0.95, "
                               "motor_gain_21: 1.05, motor_gain_22: 0.95}");
    assert_near(all.x, 4 * 0.05 * shift, 0.01 * 4 * 0.05 * shift);
    assert_near(all.y, 0, 1e-15);
}

TEST(the_rotlets_velocities_cancel_at_home) {
    struct point home = home_of("{" UNEQUAL "}");
    const double speed[ROLLERS] = {-1.03, 0.98, 1, -0.95};
    struct point u = {0, 0};
    EACH_ROLLER (i) {
        struct point off = {home.x - roller_centre[i].x, home.y - roller_centre[i].y};
        u = lane_moved(u, speed[i] / (off.x * off.x + off.y * off.y),
                       (struct point){-off.y, off.x});
    }
    assert_near(distance_from_centre(u), 0, 1e-13);
    assert_between(distance_from_centre(home), 0.01, 0.05);
}

/* With inertia, a flow that began as that of equal motors would move it by 1e-3. */
TEST(a_drop_that_is_left_at_home_stays_and_succeeds) {
    static const char *const mills[] = {"flow: rotlets", "flow: cylinders, response_time: 0.1",
                                        "flow: cylinders, reynolds: 0.5"};
    for (int n = 0; n < 2 * COUNT(mills); n++) {
        char keys[300];
        (void)snprintf(keys, sizeof keys, "{" UNEQUAL "%s}", mills[n / 2]);
        struct point home = home_of(keys);
        struct ensemble run = run_job(
            kernels[n % 2],
            "{" ONCE UNEQUAL
            "%s, controller: none, start: [%.17g, %.17g], test_episodes: 1, success_radius: 1e-7}",
            mills[n / 2], home.x, home.y);
        assert_true(*dataset_of(&run, 0, DATASET_HOME_X) == home.x);
        assert_true(*dataset_of(&run, 0, DATASET_HOME_Y) == home.y);
        assert_true(*dataset_of(&run, 0, DATASET_CURVE_SUCCESS) == 1);
        assert_between(*dataset_of(&run, 0, DATASET_TEST_MEASURE + MEASURE_hold_max), 0, 1e-7);
        ensemble_free(&run);
    }
}

TEST(a_roller_turns_at_its_gain_times_the_speed_that_it_is_told) {
    struct ensemble run =
        run_job("auto", "{" ONCE UNEQUAL "controller: feedback, gain: 1e6, rollers: 4, "
                        "hold: true, start: [0.03, 0], traces: 1}");
    const double *speed = dataset_of(&run, 0, DATASET_TRACE_OMEGA);
    const double expected[2][ROLLERS] = {{-1.03, 0.98, 1, -0.95},
                                         {-1.7 * 1.03, 0.3 * 0.98, 1.7, -0.3 * 0.95}};
    EACH_ROLLER (i) {
        assert_near(speed[i], expected[0][i], 1e-15);
        assert_near(speed[SUBSTEPS * ROLLERS + i], expected[1][i], 1e-14);
    }
    ensemble_free(&run);
}

static void assert_camera(const char *kernel, double degrees, int delay) {
    enum { STEPS = 2 * MAX_DELAY };
    struct mill mill = params_of("{camera_x: 0.011, camera_y: -0.004, steps: 1000, box: 0.4}").mill;
    mill.camera_angle = degrees;
    mill.delay = delay;
    double c = cos(degrees * M_PI / 180);
    double s = sin(degrees * M_PI / 180);
    struct stepped *drop = stepped_create(kernel, &mill);
    for (int episode = 0; episode < 2;
         episode++) { /* the second must not show the first's frames */
        struct point path[STEPS];
        stepped_begin(drop, (struct point){1e-3, 0.02 + episode * 0.01}, (struct address){0});
        for (int n = 0; n < STEPS; n++) {
            path[n] = drop->at;
            struct point old = path[n > delay ? n - delay : 0];
            assert_near(drop->seen.x, c * (old.x - 0.011) + s * (old.y + 0.004), 1e-15);
            assert_near(drop->seen.y, -s * (old.x - 0.011) + c * (old.y + 0.004), 1e-15);
            stepped_push(drop, (double[]){uniform(-0.1, 0.1)});
        }
    }
    stepped_destroy(drop);
}

TEST(the_camera_reports_an_old_position_shifted_and_turned) {
    static const double degrees[] = {0, 30, -100, 180, 315, -360};
    static const int delays[] = {0, 1, 2, 7, MAX_DELAY};
    for (int n = 0; n < COUNT(degrees) * COUNT(delays); n++) {
        assert_camera("reference", degrees[n % COUNT(degrees)], delays[n / COUNT(degrees)]);
        assert_camera("auto", degrees[n % COUNT(degrees)], delays[n / COUNT(degrees)]);
    }
}

TEST(frames_are_lost_independently_and_whole) {
    enum { STEPS = 20000 };
    const double share = 0.3;
    struct mill mill = params_of("{lost_frames: 0.3, sensor_noise: 1e-3, steps: 1e6}").mill;
    struct stepped *drop = stepped_create("auto", &mill);
    stepped_begin(drop, (struct point){0, 0}, (struct address){0});
    double lost = 0;
    double both = 0; /* of disjoint pairs */
    for (int n = 0; n < STEPS; n++) {
        bool before = isnan(drop->seen.x);
        assert_true(before == (isnan(drop->seen.y) != 0));
        stepped_push(drop, (double[]){0});
        lost += before;
        both += n % 2 == 0 && before && isnan(drop->seen.x);
        assert_true(isfinite(drop->tile->rows.reward[0]));
    }
    assert_near(lost / STEPS, share, Z_LIMIT * sqrt(share * (1 - share) / STEPS));
    double pair = share * share;
    assert_near(2 * both / STEPS, pair, Z_LIMIT * sqrt(2 * pair * (1 - pair) / STEPS));
    stepped_destroy(drop);
}

/* With speeds that jump, x' = g x − (g − 1) · gain · x(d steps ago), where g = exp(λ0 dt). A root
 * exp(iθ) needs sin (d + 1) θ = g sin d θ, and then gain = |exp(iθ) − g| / (g − 1). */
static double critical_gain(double growth, int delay) {
    double low = 1e-6;
    double high = M_PI / (delay + 1);
    for (int n = 0; n < 60; n++) {
        double middle = (low + high) / 2;
        *(sin((delay + 1) * middle) > growth * sin(delay * middle) ? &low : &high) = middle;
    }
    return hypot(cos(low) - growth, sin(low)) / (growth - 1);
}

TEST(delayed_feedback_turns_unstable_at_the_gain_that_its_equation_gives) {
    static const int delays[] = {1, 8, 32};
    for (int n = 0; n < COUNT(delays); n++) {
        double gain = critical_gain(exp(0.68656 * 0.025), delays[n]);
        struct ensemble run = run_job(
            "auto",
            "{" ONCE
            "flow: cylinders, controller: feedback, rollers: 4, hold: true, lag: 0, ramp_up: 0, "
            "start: [1e-6, 0], steps: %d, test_episodes: 1, delay: %d, gain: [%g, %g]}",
            2000 * delays[n], delays[n], 0.99 * gain, 1.01 * gain);
        assert_between(*dataset_of(&run, 0, DATASET_TEST_MEASURE + MEASURE_hold_max), 0, 3e-7);
        assert_false(*dataset_of(&run, 1, DATASET_TEST_MEASURE + MEASURE_hold_max) < 3e-6);
        ensemble_free(&run);
    }
}

/* A deterministic test from each start of a grid is a trace from there. Some escape. */
TEST(holding_is_the_second_half_of_the_episodes_that_stay) {
    enum { STEPS = 41, FIRST = 21 };
    const char *keys = ONCE UNEQUAL "flow: cylinders, controller: feedback, gain: 1.5, steps: 41";
    for (int k = 0; k < COUNT(kernels); k++) {
        struct ensemble grid = run_job(kernels[k], "{%s, grid: 5}", keys);
        struct point home = {*dataset_of(&grid, 0, DATASET_HOME_X),
                             *dataset_of(&grid, 0, DATASET_HOME_Y)};
        double squares = 0;
        double largest = 0;
        int stayed = 0;
        for (int n = 0; n < 25; n++) {
            int row = n / 5;
            struct ensemble one =
                run_job(kernels[k], "{%s, traces: 1, test_episodes: 1, start: [%g, %g]}", keys,
                        0.025 * (n % 5 - 2), 0.025 * (row - 2));
            bool stays = *dataset_of(&one, 0, DATASET_TEST_ESCAPED) == 0;
            assert_true(stays ==
                        !isnan(*dataset_of(&one, 0, DATASET_TEST_MEASURE + MEASURE_hold_rms)));
            for (int step = FIRST; stays && step <= STEPS; step++) {
                struct point at = {dataset_of(&one, 0, DATASET_TRACE_X)[step * SUBSTEPS],
                                   dataset_of(&one, 0, DATASET_TRACE_Y)[step * SUBSTEPS]};
                squares += pow(distance_between(at, home), 2);
                largest = fmax(largest, distance_between(at, home));
            }
            stayed += stays;
            ensemble_free(&one);
        }
        assert_between(stayed, 5, 20);
        assert_near(*dataset_of(&grid, 0, DATASET_GRID_MEASURE + MEASURE_hold_rms),
                    sqrt(squares / stayed / (STEPS - FIRST + 1)), 1e-8);
        assert_near(*dataset_of(&grid, 0, DATASET_GRID_MEASURE + MEASURE_hold_max), largest, 1e-8);
        ensemble_free(&grid);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(home_moves_as_the_stokes_flow_says),
        cmocka_unit_test(the_rotlets_velocities_cancel_at_home),
        cmocka_unit_test(a_drop_that_is_left_at_home_stays_and_succeeds),
        cmocka_unit_test(a_roller_turns_at_its_gain_times_the_speed_that_it_is_told),
        cmocka_unit_test(the_camera_reports_an_old_position_shifted_and_turned),
        cmocka_unit_test(frames_are_lost_independently_and_whole),
        cmocka_unit_test(delayed_feedback_turns_unstable_at_the_gain_that_its_equation_gives),
        cmocka_unit_test(holding_is_the_second_half_of_the_episodes_that_stay),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
