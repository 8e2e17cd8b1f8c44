/* Stokes flow around no-slip rollers. */
#include "flow/cylinders/cylinders.h"
#include "flow/cylinders/stream_fit.h"
#include "support/numerics.h"

#include <string.h>

static struct solution solved(double radius, double tank, double box) {
    struct solution flow;
    struct error error = {""};
    stokes_solve(&(struct flow_problem){.radius = radius, .tank = tank, .box = box}, NULL, &flow,
                 &error);
    assert_string_equal(error.message, "");
    return flow;
}

static struct point velocity(const struct stream *stream, struct point at) {
    return stream_velocity(stream->c, stream->degree, at);
}

TEST(the_velocity_is_that_of_independent_elements_within_its_own_estimate) {
    FILE *file = fopen("stokes.csv", "r");
    struct row row;
    struct solution flow = {0};
    double radius = 0;
    int count = 0;
    assert_true(read_row(file, &row));
    for (; read_row(file, &row); count++) {
        if (number(row.field[0]) != radius) {
            radius = number(row.field[0]);
            flow = solved(radius, number(row.field[1]), 0.35);
            assert_between(flow.velocity_error, 1e-8, 3e-6);
        }
        struct point u =
            velocity(&flow.roller, (struct point){number(row.field[2]), number(row.field[3])});
        assert_near(u.x, number(row.field[4]), flow.velocity_error + 1e-6);
        assert_near(u.y, number(row.field[5]), flow.velocity_error + 1e-6);
    }
    assert_int_equal(fclose(file), 0);
    assert_int_equal(count, 28);
}

TEST(the_default_mill_has_its_known_rate_and_push_at_a_low_degree) {
    struct solution flow = solved(0.8, 3.6, 0.05);
    assert_near(flow.stretch, 0.6866, 5e-5);
    assert_near(flow.push, 0.0300144, 1e-6);
    assert_int_equal(flow.roller.degree, 5);
    for (int n = 0; n < 100; n++) { /* roller 12 lies on the diagonal */
        struct point at = {uniform(-0.05, 0.05), uniform(-0.05, 0.05)};
        struct point u = velocity(&flow.roller, at);
        struct point mirrored = velocity(&flow.roller, (struct point){at.y, at.x});
        assert_near(hypot(u.x + mirrored.y, u.y + mirrored.x), 0, 1e-16);
    }
}

TEST(the_fluid_sticks_to_a_roller_that_the_box_all_but_touches) {
    const double radius = 0.5;
    const double corner = 1 - radius * sqrt(0.5) - 1e-9;
    const double speed = radius * sqrt(0.5);
    struct solution flow = solved(radius, 2.1, corner);
    struct point turning = velocity(&flow.roller, (struct point){corner, corner});
    struct point still = velocity(&flow.roller, (struct point){-corner, corner});
    assert_near(hypot(turning.x - speed, turning.y + speed), 0, 1e-5);
    assert_near(hypot(still.x, still.y), 0, 1e-5);
}

TEST(the_map_has_the_polynomial_at_the_centre_and_streamlines_on_rollers_and_walls) {
    struct solution flow = solved(0.625, 3, 0.2);
    double(*psi)[MAP_LINES] = flow.map.psi;
    const double h = MAP_SPACING;
    assert_near(psi[1][1], flow.stretch * h * h, 1e-4);
    for (int n = 0; n <= 40; n++) {
        assert_near(psi[0][n], 0, 1e-12);
        assert_near(psi[40][n], 0, 1e-12);
        assert_true(isnan(psi[41][n]) && isnan(psi[n][41]));
        for (int m = 0; m < n; m++) {
            assert_near(psi[n][m], psi[m][n], 1e-9);
        }
    }
    /* Without slip, ψ + r² / 2 is constant within the roller, and departs from that quadratically.
     */
    double solid = psi[13][13] + (13 * h - 1) * (13 * h - 1);
    for (int n = 0; n < 28 * 28; n++) {
        int row = n / 28;
        double r = hypot(n % 28 * h - 1, row * h - 1);
        double beyond = fmax(r - 0.625, 0);
        if (beyond < 0.05) {
            assert_near(psi[row][n % 28] + r * r / 2, solid, 1e-7 + 5 * beyond * beyond);
        }
    }
}

/* These are the bits of version 1.1, which a run of it that is resumed must find again. */
TEST(a_solve_has_the_same_bits_on_every_machine) {
    struct solution flow = solved(0.8, 3.6, 0.05);
    assert_near(flow.stretch, 0x1.5f847ce63de74p-1, 0);
    assert_near(flow.push, 0x1.ebc1a55cf740cp-6, 0);
}

/* Rollers that all but touch are beyond the finest mesh. Over so short a way λ0 is linear in the
 * radius, so two mills that it can solve foretell that one's. */
TEST(a_flow_that_misses_the_tolerance_is_used_and_tells_its_error) {
    struct solution wide = solved(0.998, 3.6, 0.05);
    struct solution narrow = solved(0.999, 3.6, 0.05);
    struct solution flow = solved(0.9999, 3.6, 0.05);
    assert_between(flow.model_error, 1e-5, 0.01);
    double slope = (narrow.stretch - wide.stretch) / 0.001;
    assert_near(flow.stretch, narrow.stretch + 0.0009 * slope,
                flow.model_error * fabs(flow.stretch));
}

static void fails(double radius, double tank, double box, const atomic_bool *stop,
                  enum outcome outcome, const char *words) {
    struct flow_problem problem = {.radius = radius, .tank = tank, .box = box};
    struct solution flow;
    struct error error = {""};
    assert_int_equal(stokes_solve(&problem, stop, &flow, &error), outcome);
    assert_non_null(strstr(error.message, words));
}

TEST(impossible_mills_are_refused_and_a_stop_is_heard) {
    fails(0.5, 1.5, 0.05, NULL, OUTCOME_BAD_INPUT, "touches the rollers");
    fails(0.8, 3.6, 0.44, NULL, OUTCOME_BAD_INPUT, "reaches rollers");
    fails(1, 3.6, 0.05, NULL, OUTCOME_BAD_INPUT, "roller_radius");
    fails(0.8, 101, 0.05, NULL, OUTCOME_BAD_INPUT, "at most 100");
    fails(0.8, NAN, 0.05, NULL, OUTCOME_BAD_INPUT, "tank");
    fails(0.02, 2.1, 0.98, NULL, OUTCOME_FAILED, "use a smaller box");
    atomic_bool stop = true;
    fails(0.8, 3.6, 0.05, &stop, OUTCOME_STOPPED, "stopped");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_velocity_is_that_of_independent_elements_within_its_own_estimate),
        cmocka_unit_test(the_default_mill_has_its_known_rate_and_push_at_a_low_degree),
        cmocka_unit_test(the_fluid_sticks_to_a_roller_that_the_box_all_but_touches),
        cmocka_unit_test(
            the_map_has_the_polynomial_at_the_centre_and_streamlines_on_rollers_and_walls),
        cmocka_unit_test(a_solve_has_the_same_bits_on_every_machine),
        cmocka_unit_test(a_flow_that_misses_the_tolerance_is_used_and_tells_its_error),
        cmocka_unit_test(impossible_mills_are_refused_and_a_stop_is_heard),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
