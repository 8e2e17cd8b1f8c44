/* One control step: the reference against independent values, and the tuned kernel against it. */
#include "support/numerics.h"

#include <stdlib.h>

enum { PROBES = 200 };

static struct step reference_step(const struct params *params, const struct probe *probe,
                                  bool testing) {
    static struct integrator integrator;
    static struct lane_mill mill;
    integrator_prepare(&kernel_reference, NULL, &params->mill, solution_of(&params->mill),
                       &integrator);
    struct simulation simulation = integrator_simulation(&integrator, &params->mill, testing);
    struct variant variant = variant_of(&simulation);
    load_mill_scalar(&simulation, simulation.pulse, EVERY_LANE, &mill);
    struct step step = {.mill = &mill, .seen = probe->seen, .drop.at = probe->at};
    memcpy(step.drop.held, probe->held, sizeof probe->held);
    memcpy(step.drop.carried, probe->carried, sizeof probe->carried);
    take_pushes(variant.rollers, probe->push, &step);
    move_drop(&variant, &step);
    return step;
}

static enum method tuned_steps(const struct params *params, bool testing, struct probe *probes,
                               int count) {
    static struct integrator integrator;
    const struct kernel *kernel = kernel_named("auto");
    void *workspace = kernel_workspace(kernel);
    assert_non_null(workspace);
    integrator_prepare(kernel, workspace, &params->mill, solution_of(&params->mill), &integrator);
    struct simulation simulation = integrator_simulation(&integrator, &params->mill, testing);
    enum method method = fastest_method(&simulation, false);
    kernel->step(workspace, &integrator, method, testing, probes, count);
    free(workspace);
    return method;
}

TEST(a_step_matches_the_independent_implementation) {
    FILE *file = fopen("steps.csv", "r");
    struct row row;
    assert_true(read_row(file, &row));
    int rows = 0;
    for (; read_row(file, &row); rows++) {
        struct params params = params_of(number(row.field[3]) ? "overrun: true" : "overrun: false");
        struct probe probe = {.at = {number(row.field[0]), number(row.field[1])}};
        probe.seen = probe.at;
        EACH_ROLLER (i) {
            probe.push[i] = may_act(1, i, probe.at) ? number(row.field[2]) / params.mill.wiggle : 0;
        }
        struct point next = reference_step(&params, &probe, false).next;
        tuned_steps(&params, false, &probe, 1);
        assert_near(next.x, number(row.field[4]), 1e-13);
        assert_near(next.y, number(row.field[5]), 1e-13);
        assert_near(probe.next.x, number(row.field[4]), 1e-10);
        assert_near(probe.next.y, number(row.field[5]), 1e-10);
    }
    assert_int_equal(rows, 80);
    assert_int_equal(fclose(file), 0);
}

static bool chance(double share) {
    return uniform(0, 1) < share;
}

static int random_rollers(void) {
    return chance(0.6) ? 1 : chance(0.3) ? 2 : 4;
}

/* Half of the mills are near the paper's; the rest come from the keys' whole ranges. Solving takes
 * time, so cylinders come in three shapes, the last of which reverses the flow. */
static bool random_mill(char *text, size_t size, struct params *params) {
    static const double shapes[][3] = {{0.8, 3.6, 0.05}, {0.625, 2.5, 0.35}, {0.9, 1.95, 0.1}};
    bool near = chance(0.5);
    const double *shape = chance(0.3) ? shapes[(int)uniform(0, COUNT(shapes))] : NULL;
    double radius = near ? uniform(0.5, 1) : uniform(0, 1);
    double box = near ? uniform(0.02, 0.15) : chance(0.5) ? uniform(0, 1) : log_uniform(1e-6, 1);
    double dt =
        near ? log_uniform(0.005, 0.2) : log_uniform(chance(0.2) ? 1e-9 : 1e-3, shape ? 0.1 : 1);
    double lag = chance(0.2) ? 0 : uniform(0, dt);
    double up = chance(0.2) ? 0 : uniform(0, dt - lag);
    double down = chance(0.2) ? 0 : uniform(0, dt - lag - up);
    double response = chance(0.25) ? log_uniform(dt / 1000, 100 * dt) : 0;
    (void)snprintf(text, size,
                   "{flow: %s, roller_radius: %.17g, tank: %g, box: %.17g, wiggle: %.17g, dt: "
                   "%.17g, lag: %.17g, "
                   "ramp_up: %.17g, ramp_down: %.17g, response_time: %.17g, overrun: %d, hold: %d, "
                   "rollers: %d, extension_control: %s, controller: optimal, start: [0, 0]}",
                   shape ? "cylinders" : "rotlets", shape ? shape[0] : radius,
                   shape ? shape[1] : 3.6, shape ? shape[2] : box,
                   near ? uniform(0.2, 1.2) : uniform(0, 4), dt, lag, up, down, response,
                   chance(0.5), chance(0.2), random_rollers(),
                   response > 0 || chance(0.7) ? "none"
                   : chance(0.5)               ? "exact"
                                               : "paper");
    return parse_params(text, params);
}

/* The extremes, where errors peak, come up often. */
static double within(double limit) {
    return limit * fmax(-1, fmin(uniform(-1.3, 1.3), 1));
}

static struct probe random_probe(const struct params *params) {
    struct probe probe = {.at = {within(params->mill.box), within(params->mill.box)}};
    probe.seen =
        chance(0.7) ? probe.at : (struct point){within(params->mill.box), within(params->mill.box)};
    EACH_ROLLER (i) {
        probe.held[i] = params->mill.hold ? within(params->mill.wiggle) : 0;
        probe.push[i] = may_act(params->mill.rollers, i, probe.seen) ? within(1) : 0;
        probe.carried[i] = params->mill.response_time > 0 ? within(params->mill.wiggle) : 0;
    }
    return probe;
}

/* Returns the largest difference in position. The extension-rate error is stored as an RMS over
 * many steps, so it is compared as one. */
static double compare_steps(const struct params *params, bool testing, const struct probe *probes,
                            const char *mill) {
    double worst = 0;
    double square[2] = {0, 0};
    for (const struct probe *probe = probes; probe < probes + PROBES; probe++) {
        struct step step = reference_step(params, probe, testing);
        struct point right = step.next;
        if (!inside_box(1, right)) { /* thrown past the rollers, where no flow is known */
            assert_false(inside_box(params->mill.box, probe->next));
            continue;
        }
        double miss = fmax(fabs(probe->next.x - right.x), fabs(probe->next.y - right.y));
        if (!(miss <= 1e-10)) {
            fail_msg("off by %g for %s", miss, mill);
        }
        worst = fmax(worst, miss);
        square[0] += step.extension_error / PROBES;
        square[1] += probe->extension_error / PROBES;
    }
    if (testing) {
        assert_near(sqrt(square[1]), sqrt(square[0]), 0.01 * sqrt(square[0]) + 5e-5);
    }
    return worst;
}

TEST(a_tuned_step_stays_within_1e_10_for_any_accepted_mill) {
    int used[METHOD_FINE + 1] = {0};
    double worst = 0;
    for (int mills = 0; mills < 1000;) {
        char text[500];
        struct params params;
        if (!random_mill(text, sizeof text, &params)) {
            continue;
        }
        bool testing = mills++ % 2;
        struct probe probes[PROBES];
        for (int n = 0; n < PROBES; n++) {
            probes[n] = random_probe(&params);
        }
        used[tuned_steps(&params, testing, probes, PROBES)]++;
        worst = fmax(worst, compare_steps(&params, testing, probes, text));
    }
    print_message("largest difference %.2g\n", worst);
    for (int method = METHOD_SMALL_POLYNOMIAL; method <= METHOD_FINE; method++) {
        assert_true(used[method] > 0);
    }
}

/* The midpoint rule on τ w' = commanded − w and the drop together, in many small steps. `w` is the
 * speed in the flow, less the resting one. */
static struct point follow_lagging_flow(const struct mill *p, const struct probe *probe,
                                        double w[ROLLERS]) {
    enum { SLICES = 20000 };
    double h = p->dt / SLICES;
    struct point at = probe->at;
    for (int n = 0; n < SLICES; n++) {
        double t = (n + 0.5) * h;
        double fall = p->hold ? 1 : (p->dt - t) / p->ramp_down;
        double theta = fmax(0, fmin(fmin((t - p->lag) / p->ramp_up, fall), 1));
        double speed[ROLLERS];
        EACH_ROLLER (i) {
            double target = theta * p->wiggle * probe->push[i] + (1 - theta) * probe->held[i];
            double middle = w[i] + h / 2 * (target - w[i]) / p->response_time;
            w[i] += h * (target - middle) / p->response_time;
            speed[i] = resting_speed[i] + middle;
        }
        struct point u = rotlets_velocity(p->roller_radius * p->roller_radius, speed, at);
        u = rotlets_velocity(p->roller_radius * p->roller_radius, speed,
                             (struct point){at.x + h / 2 * u.x, at.y + h / 2 * u.y});
        at = (struct point){at.x + h * u.x, at.y + h * u.y};
    }
    return at;
}

/* Simpson's rule errs by (h/τ)⁴/2880 = 1e-7 of a displacement of up to 0.01, and the midpoint
 * rule by (h/τ)²/4 = 4e-9 of a speed. A held roller can change by twice as much, for twice as long.
 */
TEST(the_flow_follows_pulsed_and_held_rollers_with_a_first_order_lag) {
    for (int n = 0; n < 40; n++) {
        struct params params = params_of("{controller: optimal, rollers: 4, response_time: 0.01}");
        params.mill.hold = n % 2;
        struct probe probe = random_probe(&params);
        struct step step = reference_step(&params, &probe, false);
        double w[ROLLERS];
        EACH_ROLLER (i) {
            w[i] = probe.held[i] + probe.carried[i];
        }
        struct point at = follow_lagging_flow(&params.mill, &probe, w);
        assert_near(hypot(step.next.x - at.x, step.next.y - at.y), 0, n % 2 ? 8e-9 : 2e-9);
        EACH_ROLLER (i) {
            assert_near(step.drop.held[i] + step.drop.carried[i], w[i], n % 2 ? 2e-8 : 1e-8);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_step_matches_the_independent_implementation),
        cmocka_unit_test(a_tuned_step_stays_within_1e_10_for_any_accepted_mill),
        cmocka_unit_test(the_flow_follows_pulsed_and_held_rollers_with_a_first_order_lag),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
