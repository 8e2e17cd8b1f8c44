/* The rotlet flow, the choice of roller, and the pulse. */
#include "numerics/support.h"

static struct point anywhere(double reach) {
    return (struct point){uniform(-reach, reach), uniform(-reach, reach)};
}

TEST(the_flow_has_no_divergence_or_curl_and_lambda_is_its_stretch) {
    /* Central differences err by h² u''' / 6 + ε u / h, which is under 1e-8 here. */
    const double h = 1e-5;
    for (int n = 0; n < 1000; n++) {
        double speed[ROLLERS] = {uniform(-5, 5), uniform(-5, 5), uniform(-5, 5), uniform(-5, 5)};
        double radius = uniform(0.1, 0.9);
        struct point at = anywhere(0.3);
        struct point east = flow_velocity(radius, speed, (struct point){at.x + h, at.y});
        struct point west = flow_velocity(radius, speed, (struct point){at.x - h, at.y});
        struct point north = flow_velocity(radius, speed, (struct point){at.x, at.y + h});
        struct point south = flow_velocity(radius, speed, (struct point){at.x, at.y - h});
        double u_x = (east.x - west.x) / (2 * h);
        double u_y = (north.x - south.x) / (2 * h);
        assert_near(u_x + (north.y - south.y) / (2 * h), 0, 1e-8);
        assert_near((east.y - west.y) / (2 * h) - u_y, 0, 1e-8);
        assert_near(extension_rate(radius, speed, at), hypot(u_x, u_y), 1e-8);
    }
    assert_near(extension_rate(0.8, resting_speed, (struct point){0, 0}), 1.28, 1e-15);
    assert_near(resting_extension_rate(0.8), 1.28, 1e-15);
}

TEST(a_mirrored_mill_has_the_mirrored_flow) {
    for (int n = 0; n < 1000; n++) {
        double w[ROLLERS] = {uniform(-5, 5), uniform(-5, 5), uniform(-5, 5), uniform(-5, 5)};
        struct point at = anywhere(0.4);
        struct point u = flow_velocity(0.8, w, at);
        struct point across =
            flow_velocity(0.8, (double[]){-w[1], -w[0], -w[3], -w[2]}, (struct point){-at.x, at.y});
        struct point down =
            flow_velocity(0.8, (double[]){-w[2], -w[3], -w[0], -w[1]}, (struct point){at.x, -at.y});
        struct point turned =
            flow_velocity(0.8, (double[]){w[1], w[3], w[0], w[2]}, (struct point){-at.y, at.x});
        assert_near(hypot(across.x + u.x, across.y - u.y), 0, 1e-14);
        assert_near(hypot(down.x - u.x, down.y + u.y), 0, 1e-14);
        assert_near(hypot(turned.x + u.y, turned.y - u.x), 0, 1e-14);
    }
}

TEST(each_quadrant_and_half_axis_has_its_roller) {
    static const enum roller rows[3][3] = {{ROLLER_12, ROLLER_22, ROLLER_22},
                                           {ROLLER_12, ROLLER_12, ROLLER_21},
                                           {ROLLER_11, ROLLER_11, ROLLER_21}};
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            assert_int_equal(acting_roller((struct point){column - 1, 1 - row}), rows[row][column]);
        }
    }
}

/* Simpson's rule is exact only if no substep straddles a corner. */
TEST(substeps_are_split_at_the_corners) {
    for (int n = 0; n < 1000; n++) {
        struct params p = {.dt = 1, .lag = uniform(0, 0.4), .overrun = n % 2};
        p.ramp_up = n % 3 ? uniform(0, 0.3) : 0;
        p.ramp_down = n % 5 ? uniform(0.01, 0.3) : 0;
        struct pulse pulse;
        pulse_cut(&p, p.dt, &libm_elementary, &pulse);
        double extra = p.overrun && p.ramp_down > 0 ? 0.05 * 0.05 / 2 / p.ramp_down : 0;
        assert_near(pulse_area(&pulse), 1 - p.lag - (p.ramp_up + p.ramp_down) / 2 - extra, 1e-12);
        assert_near(pulse.span, p.overrun ? 1.05 : 1, 1e-15);
    }
}

TEST(a_step_too_short_for_both_ramps_has_a_lower_peak) {
    struct params p = {.dt = 1, .lag = 0.2, .ramp_up = 0.4, .ramp_down = 0.2};
    struct pulse pulse;
    pulse_cut(&p, 0.5, &libm_elementary, &pulse);
    assert_near(pulse_area(&pulse), 0.3 * 0.5 / 2, 1e-15);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_flow_has_no_divergence_or_curl_and_lambda_is_its_stretch),
        cmocka_unit_test(a_mirrored_mill_has_the_mirrored_flow),
        cmocka_unit_test(each_quadrant_and_half_axis_has_its_roller),
        cmocka_unit_test(substeps_are_split_at_the_corners),
        cmocka_unit_test(a_step_too_short_for_both_ramps_has_a_lower_peak),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
