/* The rotlet flow. */
#include "flow/rotlets.h"
#include "support/numerics.h"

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
        struct point east =
            rotlets_velocity(radius * radius, speed, (struct point){at.x + h, at.y});
        struct point west =
            rotlets_velocity(radius * radius, speed, (struct point){at.x - h, at.y});
        struct point north =
            rotlets_velocity(radius * radius, speed, (struct point){at.x, at.y + h});
        struct point south =
            rotlets_velocity(radius * radius, speed, (struct point){at.x, at.y - h});
        double u_x = (east.x - west.x) / (2 * h);
        double u_y = (north.x - south.x) / (2 * h);
        assert_near(u_x + (north.y - south.y) / (2 * h), 0, 1e-8);
        assert_near((east.y - west.y) / (2 * h) - u_y, 0, 1e-8);
        assert_near(2 * radius * radius * rotlets_extension(radius * radius, speed, at),
                    hypot(u_x, u_y), 1e-8);
    }
    assert_near(rotlets_extension(0.8 * 0.8, resting_speed, (struct point){0, 0}), 1, 1e-15);
    assert_near(flow_create(0.8, NULL).rate, 1.28, 1e-15);
}

TEST(a_mirrored_mill_has_the_mirrored_flow) {
    for (int n = 0; n < 1000; n++) {
        double w[ROLLERS] = {uniform(-5, 5), uniform(-5, 5), uniform(-5, 5), uniform(-5, 5)};
        struct point at = anywhere(0.4);
        struct point u = rotlets_velocity(0.8 * 0.8, w, at);
        struct point across = rotlets_velocity(0.8 * 0.8, (double[]){-w[1], -w[0], -w[3], -w[2]},
                                               (struct point){-at.x, at.y});
        struct point down = rotlets_velocity(0.8 * 0.8, (double[]){-w[2], -w[3], -w[0], -w[1]},
                                             (struct point){at.x, -at.y});
        struct point turned = rotlets_velocity(0.8 * 0.8, (double[]){w[1], w[3], w[0], w[2]},
                                               (struct point){-at.y, at.x});
        assert_near(hypot(across.x + u.x, across.y - u.y), 0, 1e-14);
        assert_near(hypot(down.x - u.x, down.y + u.y), 0, 1e-14);
        assert_near(hypot(turned.x + u.y, turned.y - u.x), 0, 1e-14);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_flow_has_no_divergence_or_curl_and_lambda_is_its_stretch),
        cmocka_unit_test(a_mirrored_mill_has_the_mirrored_flow),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
