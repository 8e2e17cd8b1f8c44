/* The tuned kernel's own exp, log and Philox, against libm and Random123. */
#define LANES 2
#define BUILD portable

#include "base/elementary.h"
#include "model/random.h"
#include "support/numerics.h"

#include <float.h>

enum { CASES = 200000 };

/* The series' remainders and their roundings add up to less than 4 ε; libm adds one more. */
static double few_ulps(double value) {
    return 5 * DBL_EPSILON * fabs(value);
}

TEST(exp_and_expm1_match_libm) {
    for (int n = 0; n < CASES; n++) {
        real x = {-log_uniform(1e-100, 700), uniform(-40, 1)};
        EACH_LANE (lane) {
            assert_near(lanes_exp(x)[lane], exp(x[lane]), few_ulps(exp(x[lane])));
            assert_near(lanes_expm1(x)[lane], expm1(x[lane]), few_ulps(expm1(x[lane])));
        }
    }
    assert_near(lanes_expm1(splat(-INFINITY))[0], -1, 0);
    assert_true(isnan(lanes_exp(splat(NAN))[0]));
}

TEST(log1p_matches_libm) {
    for (int n = 0; n < CASES; n++) {
        real x = {-log_uniform(1e-110, 1), log_uniform(1e-15, 1) - 1};
        EACH_LANE (lane) {
            assert_near(lanes_log1p(x)[lane], log1p(x[lane]), few_ulps(log1p(x[lane])));
        }
    }
}

static bits any_below(double limit) {
    return (bits){(uint64_t)uniform(0, limit), (uint64_t)uniform(0, limit)};
}

TEST(random_numbers_across_lanes_are_those_of_random123) {
    for (int n = 0; n < CASES; n++) {
        addresses address = {any_below(1e6), any_below(0x1p32), any_below(0x1p32),
                             any_below(0x1p32)};
        int slot = (int)uniform(0, SLOT_START + 1);
        struct lane_point pairs = uniform_pairs(&address, slot);
        struct lane_point normals = normal_pairs(pairs);
        EACH_LANE (lane) {
            struct address one = address_in_lane(&address, lane);
            assert_near(pairs.x[lane], uniform_pair(&one, slot).x, 0);
            assert_near(pairs.y[lane], uniform_pair(&one, slot).y, 0);
            /* Two doublings of the angle multiply the error of its sine by up to 16. */
            struct point uniforms = uniform_pair(&one, slot);
            double radius = sqrt(-2 * log(uniforms.x));
            double angle = 2 * M_PI * (uniforms.y - 0.5);
            struct point normal = {radius * cos(angle), radius * sin(angle)};
            assert_near(hypot(normals.x[lane] - normal.x, normals.y[lane] - normal.y), 0,
                        16 * few_ulps(hypot(normal.x, normal.y)));
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(exp_and_expm1_match_libm),
        cmocka_unit_test(log1p_matches_libm),
        cmocka_unit_test(random_numbers_across_lanes_are_those_of_random123),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
