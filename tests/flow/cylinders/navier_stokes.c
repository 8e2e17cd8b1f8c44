/* The full solver. */
#include "flow/cylinders/paths.h"

#include <string.h>

static const double uneven[ROLLERS] = {0.3, -0.7, 0.5, 0.1};

/* After one control step. */
static struct full_solver *pushed(const char *keys, int order, const double change[ROLLERS]) {
    struct flow_problem problem = problem_of(keys);
    struct full_solver *solver = full_solver_create(&problem, (struct resolution){order, 8});
    assert_int_equal(navier_stokes_step(&solver->flow, change, NULL, 0), OUTCOME_OK);
    return solver;
}

static struct point velocity(const struct full_solver *solver, struct point at) {
    return field_velocity(&solver->steady.mesh, solver->flow.field, at);
}

TEST(paths_are_those_of_independent_elements) {
    for (int n = 0; n < PATHS; n++) {
        struct course expected = path_read(n);
        struct course found = path_by_full_solver(&expected, (struct resolution){0, 0});
        print_message("path %d errs by %.3f%%\n", n, 100 * path_error(&found, &expected));
        assert_between(path_error(&found, &expected), 0, 0.002);
    }
}

/* Three resolutions, each of which must gain at least `gain` on the one before. */
static void converges(const struct resolution resolution[3], double gain) {
    struct course path = path_read(2);
    struct course coarse = path_by_full_solver(&path, resolution[0]);
    struct course middle = path_by_full_solver(&path, resolution[1]);
    struct course fine = path_by_full_solver(&path, resolution[2]);
    assert_true(path_error(&coarse, &middle) > gain * path_error(&middle, &fine));
    assert_true(path_error(&middle, &fine) > 0);
}

TEST(paths_converge_with_the_mesh) {
    converges((struct resolution[]){{3, 5}, {5, 5}, {7, 5}}, 10);
}

/* The tracer's second order gives 4 in the limit; first order would give 2. */
TEST(paths_converge_with_the_time_step) {
    converges((struct resolution[]){{4, 5}, {4, 10}, {4, 20}}, 3);
}

TEST(a_mirrored_mill_has_the_mirrored_flow) {
    const char *keys = "reynolds: 5, dt: 0.2, hold: true";
    const double *w = uneven;
    struct full_solver *plain = pushed(keys, 4, w);
    struct full_solver *across = pushed(keys, 4, (double[]){-w[1], -w[0], -w[3], -w[2]});
    struct full_solver *down = pushed(keys, 4, (double[]){-w[2], -w[3], -w[0], -w[1]});
    for (int n = 0; n < 100; n++) {
        struct point at = {uniform(-0.4, 0.4), uniform(-0.4, 0.4)};
        struct point u = velocity(plain, at);
        struct point a = velocity(across, (struct point){-at.x, at.y});
        struct point d = velocity(down, (struct point){at.x, -at.y});
        assert_near(hypot(a.x + u.x, a.y - u.y), 0, 1e-12);
        assert_near(hypot(d.x - u.x, d.y + u.y), 0, 1e-12);
    }
    full_solver_destroy(plain);
    full_solver_destroy(across);
    full_solver_destroy(down);
}

TEST(the_flow_has_no_divergence_and_sticks_to_rollers_and_walls) {
    struct full_solver *solver = pushed("reynolds: 1, dt: 0.2, hold: true", 10, uneven);
    const double h = 1e-6;
    for (int n = 0; n < 100; n++) {
        struct point at = {uniform(-0.4, 0.4), uniform(-0.4, 0.4)};
        double du = velocity(solver, (struct point){at.x + h, at.y}).x -
                    velocity(solver, (struct point){at.x - h, at.y}).x;
        double dv = velocity(solver, (struct point){at.x, at.y + h}).y -
                    velocity(solver, (struct point){at.x, at.y - h}).y;
        assert_near((du + dv) / (2 * h), 0, 1e-5); /* of a gradient near 1 */

        double angle = uniform(0, 2 * M_PI);
        struct point arm = {0.8 * cos(angle), 0.8 * sin(angle)};
        struct point centre = roller_centre[n % ROLLERS];
        double speed = resting_speed[n % ROLLERS] + uneven[n % ROLLERS];
        struct point u = velocity(solver, (struct point){centre.x + arm.x, centre.y + arm.y});
        assert_near(hypot(u.x + speed * arm.y, u.y - speed * arm.x), 0, 1e-3);
        assert_near(distance_from_centre(velocity(solver, (struct point){3.6, uniform(-3.6, 3.6)})),
                    0, 1e-3);
    }
    full_solver_destroy(solver);
}

TEST(the_resting_flow_is_steady_and_can_be_returned_to) {
    struct full_solver *solver = pushed("reynolds: 5, dt: 0.2", 4, (double[ROLLERS]){0});
    struct point at = {0.2, -0.1};
    struct point later = velocity(solver, at);
    assert_int_equal(navier_stokes_step(&solver->flow, uneven, NULL, 0), OUTCOME_OK);
    navier_stokes_rest(&solver->flow);
    struct point first = velocity(solver, at);
    assert_near(hypot(first.x - later.x, first.y - later.y), 0, 1e-8);
    assert_int_equal(navier_stokes_step(&solver->flow, (double[ROLLERS]){0}, NULL, 0), OUTCOME_OK);
    struct point again = velocity(solver, at);
    assert_memory_equal(&again, &later, sizeof again);
    full_solver_destroy(solver);
}

TEST(a_vanishing_reynolds_number_gives_stokes_flow) {
    /* Only roller 12 turns, at unit speed; the values are those of stokes.csv. */
    struct full_solver *solver = pushed("reynolds: 1e-7, hold: true", 9, (double[]){1, 0, -1, 1});
    struct point u = velocity(solver, (struct point){0.3, 0.1});
    assert_near(u.x, 0.1779828, 2e-6);
    assert_near(u.y, -0.1351373, 2e-6);
    full_solver_destroy(solver);
}

/* The two meshes differ in their layers, their drive and the place where ψ is zero. */
TEST(the_mesh_for_thin_rollers_gives_the_flow_of_the_usual_one) {
    struct full_solver *usual = pushed("reynolds: 5, dt: 1, roller_radius: 0.1", 6, uneven);
    struct full_solver *thin = pushed("reynolds: 5, dt: 1, roller_radius: 0.0999999", 6, uneven);
    for (int n = 0; n < 100; n++) {
        struct point at = {uniform(-0.5, 0.5), uniform(-0.5, 0.5)};
        struct point u = velocity(usual, at);
        struct point v = velocity(thin, at);
        assert_near(hypot(u.x - v.x, u.y - v.y), 0, 1e-3 * 0.1 * 0.1);
    }
    full_solver_destroy(usual);
    full_solver_destroy(thin);
}

/* Each roller is a rotlet, and a Stokeslet f (sx, −sy) that holds it against the velocity
 * a² (sx, −sy) / 4 of the other rotlets. Their own and each other's flow there give f. */
static struct point between_thin_rollers(double a, struct point at) {
    double f = -a * a / (4 * log(sqrt(8) / a) - 2);
    struct point u = rotlets_velocity(a * a, resting_speed, at);
    EACH_ROLLER (i) {
        struct point c = roller_centre[i];
        struct point d = {at.x - c.x, at.y - c.y};
        double r = hypot(d.x, d.y);
        double along = (c.x * d.x - c.y * d.y) / (r * r);
        u.x += f * (along * d.x - c.x * log(r));
        u.y += f * (along * d.y + c.y * log(r));
    }
    return u;
}

TEST(the_thinnest_rollers_in_a_wide_tank_are_rotlets_and_stokeslets) {
    const double a = 1e-6;
    struct full_solver *solver =
        pushed("reynolds: 1, roller_radius: 1e-6, tank: 100", 7, (double[ROLLERS]){0});
    for (int n = 0; n < 100; n++) {
        struct point at = {uniform(-0.5, 0.5), uniform(-0.5, 0.5)};
        struct point u = velocity(solver, at);
        struct point v = between_thin_rollers(a, at);
        assert_near(hypot(u.x - v.x, u.y - v.y), 0, 1e-3 * a * a);
    }
    full_solver_destroy(solver);
}

/* Stokeslets add nothing to λ0. */
TEST(a_stokes_flow_that_needs_the_mesh_for_thin_rollers_has_the_rate_of_rotlets) {
    const double a = 1e-3;
    struct solution flow;
    struct error error;
    assert_int_equal(stokes_solve(&(struct flow_problem){.radius = a, .tank = 100, .box = 0.05},
                                  NULL, &flow, &error),
                     OUTCOME_OK);
    assert_near(flow.stretch / (2 * a * a), 1, 2e-4);
    assert_true(flow.model_error == 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(paths_are_those_of_independent_elements),
        cmocka_unit_test(paths_converge_with_the_mesh),
        cmocka_unit_test(paths_converge_with_the_time_step),
        cmocka_unit_test(a_mirrored_mill_has_the_mirrored_flow),
        cmocka_unit_test(the_flow_has_no_divergence_and_sticks_to_rollers_and_walls),
        cmocka_unit_test(the_resting_flow_is_steady_and_can_be_returned_to),
        cmocka_unit_test(a_vanishing_reynolds_number_gives_stokes_flow),
        cmocka_unit_test(the_mesh_for_thin_rollers_gives_the_flow_of_the_usual_one),
        cmocka_unit_test(the_thinnest_rollers_in_a_wide_tank_are_rotlets_and_stokeslets),
        cmocka_unit_test(
            a_stokes_flow_that_needs_the_mesh_for_thin_rollers_has_the_rate_of_rotlets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
