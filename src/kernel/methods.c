/* Which shortcuts a mill may take. */
#include "kernel/fit.h"
#include "model/home.h"

/* The keys that each shortcut covers; see plain_mill(). The camera and the thermal noise are left
 * out of an integrator's mill: the shortcuts sense as the general path does, and one_draw_will_do()
 * judges the kicks. */
static bool polynomial_covers(const struct mill *mill) {
    struct mill covered = plain_mill(mill);
    covered.extension_control = mill->extension_control;
    return same_mill(&covered, mill);
}

static bool coarse_covers(const struct mill *mill) {
    struct mill covered = plain_mill(mill);
    covered.extension_control = mill->extension_control;
    covered.rollers = mill->rollers;
    covered.hold = mill->hold;
    covered.response_time = mill->response_time;
    covered.reynolds = mill->reynolds;
    memcpy(covered.motor_gain, mill->motor_gain, sizeof covered.motor_gain);
    return same_mill(&covered, mill);
}

struct mill integrator_keys(const struct mill *mill) {
    struct mill keys = without_camera(mill);
    keys.peclet = INFINITY;
    keys.steps = 0;
    return keys;
}

struct simulation integrator_simulation(const struct integrator *integrator,
                                        const struct mill *mill, bool testing) {
    struct simulation simulation = {*mill, &integrator->flow, &integrator->pulse, testing,
                                    integrator};
    if (!testing) {
        simulation.mill.extension_control = EXTENSION_NONE;
    }
    return simulation;
}

/* `wiggle`, unless an overrun takes a short ramp far below zero. */
static double strongest_change(const struct integrator *integrator) {
    double last = integrator->pulse.substep[integrator->pulse.count - 1].drive[NODE_END];
    return integrator->mill.wiggle * fmax(1, -last);
}

/* Whether one draw of noise a step gives the covariance of the substeps' kicks to 1%. */
static bool one_draw_will_do(const struct integrator *integrator, enum method method,
                             double peclet) {
    const struct mill *mill = &integrator->mill;
    double spread = 2 * sqrt(2 * integrator->pulse.span / peclet);
    if (method == METHOD_COARSE) {
        /* As a velocity that lasts through the step, it errs by about strain² / 12. */
        return integrator->strain <= 0.3 &&
               spread <= (integrator->flow.solution ? mill->box / 2 : 0.05);
    }
    /* One kick takes the gradient at the drop to be that at the centre. Relative to λ0, that leaves
     * out the change across the box of the push and of the resting flow, which is quartic for
     * rotlets and else quadratic. */
    double strain = integrator->flow.rate * integrator->pulse.span;
    double reach = mill->box + spread;
    double resting = 7 * reach * reach * (integrator->flow.solution ? 1 : reach * reach);
    double left_out = 3 * strongest_change(integrator) / ROLLERS * reach + resting;
    return strain <= 0.2 && reach <= 0.25 && strain * left_out <= 0.01;
}

enum method fastest_method(const struct simulation *simulation, bool traced) {
    const struct integrator *integrator = simulation->integrator;
    double peclet = simulation->mill.peclet;
    enum method method = simulation->testing ? integrator->fastest_test : integrator->fastest;
    return traced || (peclet < INFINITY && !one_draw_will_do(integrator, method, peclet))
               ? METHOD_FINE
               : method;
}

struct variant method_variant(const struct simulation *simulation, enum method method) {
    const struct integrator *integrator = simulation->integrator;
    struct variant variant = variant_of(simulation);
    variant.method = (int32_t)method;
    if (method == METHOD_FINE) {
        return variant;
    }
    variant.measuring = simulation->testing ? integrator->measuring.count : 0;
    if (variant.extension_control == EXTENSION_PAPER) {
        variant.longest = integrator->longest;
    } else if (method == METHOD_COARSE) {
        variant.substeps = integrator->coarse.count;
        variant.steady = integrator->steady;
    } else { /* a polynomial holds its flow and its pulse, so that any two can share a block */
        variant.substeps = 0;
        variant.solution = simulation->testing ? variant.solution : NULL;
    }
    return variant;
}

/* The deviation that the substeps' kicks have gathered by the step's end, over sqrt(2/Pe), along an
 * axis that stretches at  rate · (1 + boost · drive). */
static double gathered_deviation(const struct pulse *pulse, double rate, double boost) {
    double variance = 0;
    for (int n = 0; n < pulse->count; n++) {
        const struct substep *substep = &pulse->substep[n];
        double e = rate * substep->length * (1 + boost * node_mean(substep->drive));
        double growth = 1 + e * (1 + e / 2 * (1 + e / 3));
        variance = growth * growth * variance + substep->length;
    }
    return sqrt(variance);
}

/* At the centre each roller makes a quarter of λ0. */
static void gather_kicks(struct integrator *integrator, double rate, double *kick, double *slope) {
    double boost = integrator->mill.wiggle / 4;
    *kick = gathered_deviation(&integrator->pulse, rate, 0);
    *slope = (gathered_deviation(&integrator->pulse, rate, boost) -
              gathered_deviation(&integrator->pulse, rate, -boost)) /
             2;
}

/* The least and the most that λ can be at the corners of the box. */
static void bound_extension(const struct integrator *integrator, double *least, double *most) {
    *least = *most = integrator->flow.rate;
    enum { LEVELS = 8, SIGNS = 1 << ROLLERS };
    const struct mill *mill = &integrator->mill;
    /* By symmetry the rollers that push may as well be 12, then 11. Held ones push from before. */
    int pushing = gain_error(mill) > 0 ? ROLLERS : mill->hold ? 2 * mill->rollers : mill->rollers;
    for (int n = 0; n < LEVELS * SIGNS; n++) {
        int level = 1 + n / SIGNS;
        double speed[ROLLERS];
        EACH_ROLLER (i) {
            double push = (n >> i & 1 ? level : -level) * strongest_change(integrator) / LEVELS;
            speed[i] =
                mill->motor_gain[i] * (resting_speed[i] + ((i ^ ROLLER_12) < pushing ? push : 0));
        }
        struct fluid fluid;
        fluid_of_speeds(&integrator->flow, speed, &fluid);
        EACH_ROLLER (i) {
            fluid.at =
                (struct point){mill->box * roller_centre[i].x, mill->box * roller_centre[i].y};
            fluid_evaluate_scalar(integrator->flow.solution, &fluid, 1, EXTENSION | SUPERPOSED);
            double rate = fluid.extension * integrator->flow.rate;
            *least = fmin(*least, rate);
            *most = fmax(*most, rate);
        }
    }
}

static void fit(struct fitting *fitting, bool can_stall) {
    struct integrator *integrator = fitting->integrator;
    struct mill *mill = &integrator->mill;
    int32_t extension_control = mill->extension_control;
    mill->extension_control = EXTENSION_NONE; /* training must not depend on it */
    integrator->fastest = METHOD_COARSE;      /* a reduced model brings its own substeps */
    bool measures = false;
    bool checked = false;
    if (polynomial_covers(mill)) {
        measures = fit_polynomial(fitting) && extension_control == EXTENSION_NONE;
    }
    if (integrator->fastest == METHOD_COARSE && !integrator->flow.inertia) {
        fitting_add_checks(fitting);
        checked = extension_control == EXTENSION_NONE;
        integrator->fastest = fit_motion(fitting);
    }
    mill->extension_control = extension_control;
    integrator->fastest_test = can_stall ? METHOD_FINE : integrator->fastest;
    if (integrator->flow.inertia && integrator->flow.inertia->smooth) {
        integrator->fastest_test = METHOD_COARSE;
    } else if (can_stall ? integrator->flow.solution && extension_control == EXTENSION_NONE
                         : !measures) {
        if (!checked) {
            fitting_add_checks(fitting);
        }
        integrator->fastest_test = fit_test(fitting, can_stall);
    }
}

void integrator_prepare(const struct kernel *kernel, void *workspace, const struct mill *mill,
                        const struct solution *solution, struct integrator *integrator) {
    integrator->mill = integrator_keys(mill);
    integrator->flow = mill_flow(mill, solution);
    pulse_cut(mill, kernel->math, &integrator->pulse);
    integrator->fastest = integrator->fastest_test = METHOD_FINE;
    if (!kernel->step || !coarse_covers(&integrator->mill)) {
        return;
    }
    double rate = integrator->flow.stretch;
    gather_kicks(integrator, rate, &integrator->kick.x, &integrator->kick_slope.x);
    gather_kicks(integrator, -rate, &integrator->kick.y, &integrator->kick_slope.y);

    double least = 0;
    double most = 0;
    bound_extension(integrator, &least, &most);
    integrator->strain = most * integrator->pulse.span;
    integrator->coarse.count = integrator->measuring.count = 0;
    integrator->steady = false;

    struct fitting fitting;
    fitting.kernel = kernel;
    fitting.workspace = workspace;
    fitting.integrator = integrator;
    /* With inertia the shortcuts are probed with equal motors. A probe's push has hardly any effect
     * within its one step, and the steady error of λ that unequal motors add would hide that. */
    for (int i = 0; integrator->flow.inertia && i < ROLLERS; i++) {
        integrator->mill.motor_gain[i] = 1;
    }
    /* Near zero, λ has a kink that the probes would miss. */
    fit(&fitting, least < 0.15 * integrator->flow.rate);
    integrator->mill = integrator_keys(mill);
}
