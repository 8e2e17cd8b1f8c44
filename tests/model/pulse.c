/* The choice of roller, and the pulse. */
#include "support/numerics.h"

TEST(each_quadrant_and_half_axis_has_its_roller) {
    static const enum roller rows[3][3] = {{ROLLER_12, ROLLER_22, ROLLER_22},
                                           {ROLLER_12, ROLLER_12, ROLLER_21},
                                           {ROLLER_11, ROLLER_11, ROLLER_21}};
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            EACH_ROLLER (i) {
                assert_int_equal(may_act(1, i, (struct point){column - 1, 1 - row}),
                                 i == (int)rows[row][column]);
            }
        }
    }
}

/* Simpson's rule is exact only if no substep straddles a corner. */
TEST(substeps_are_split_at_the_corners) {
    for (int n = 0; n < 1000; n++) {
        struct mill p = {.dt = 1, .lag = uniform(0, 0.4), .overrun = n % 2};
        p.ramp_up = n % 3 ? uniform(0, 0.3) : 0;
        p.ramp_down = n % 5 ? uniform(0.01, 0.3) : 0;
        struct pulse pulse;
        pulse_cut(&p, &libm_elementary, &pulse);
        double extra = p.overrun && p.ramp_down > 0 ? 0.05 * 0.05 / 2 / p.ramp_down : 0;
        assert_near(pulse_area(&pulse), 1 - p.lag - (p.ramp_up + p.ramp_down) / 2 - extra, 1e-12);
        assert_near(pulse.span, p.overrun ? 1.05 : 1, 1e-15);
    }
}

TEST(a_step_too_short_for_both_ramps_has_a_lower_peak) {
    struct mill p = {.dt = 0.5, .lag = 0.2, .ramp_up = 0.4, .ramp_down = 0.2};
    struct pulse pulse;
    pulse_cut(&p, &libm_elementary, &pulse);
    assert_near(pulse_area(&pulse), 0.3 * 0.5 / 2, 1e-15);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_quadrant_and_half_axis_has_its_roller),
        cmocka_unit_test(substeps_are_split_at_the_corners),
        cmocka_unit_test(a_step_too_short_for_both_ramps_has_a_lower_peak),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
