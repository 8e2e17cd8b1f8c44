#include "kernel/plant.h"

#include "kernel/fit.h"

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
static void gather_kicks(struct plant *plant, double rate, double *kick, double *slope) {
    double boost = plant->params.wiggle / 4;
    *kick = gathered_deviation(&plant->pulse, rate, 0);
    *slope = (gathered_deviation(&plant->pulse, rate, boost) -
              gathered_deviation(&plant->pulse, rate, -boost)) /
             2;
}

/* `wiggle`, unless an overrun takes a short ramp far below zero. */
static double strongest_change(const struct plant *plant) {
    double last = plant->pulse.substep[plant->pulse.count - 1].drive[NODE_END];
    return plant->params.wiggle * fmax(1, -last);
}

/* Whether pushes can bring λ near to zero, where its error has a kink that probes would miss. */
static bool can_stall(const struct plant *plant) {
    const struct params *params = &plant->params;
    double nearest = 1 / ((1 - params->box) * (1 - params->box));
    double share = params->rollers == ROLLERS ? 1 : nearest / ROLLERS;
    return strongest_change(plant) * share > 0.85;
}

void plant_prepare(const struct kernel *kernel, void *workspace, const struct params *params,
                   struct plant *plant) {
    plant->params = *params;
    pulse_cut(params, params->dt, kernel->math, &plant->pulse);
    if (!kernel->step) {
        return;
    }
    double rate = resting_extension_rate(params->roller_radius);
    gather_kicks(plant, rate, &plant->kick.x, &plant->kick_slope.x);
    gather_kicks(plant, -rate, &plant->kick.y, &plant->kick_slope.y);

    struct fitting fitting;
    fitting.kernel = kernel;
    fitting.workspace = workspace;
    fitting.plant = plant;
    /* Training must not depend on the extension control. */
    plant->params.extension_control = EXTENSION_NONE;
    plant->fastest = METHOD_COARSE;
    plant->fastest_test = METHOD_COARSE_TEST;
    if (params->rollers == 1 && params->response_time == 0) {
        fit_polynomial(&fitting);
    }
    if (plant->fastest == METHOD_COARSE) {
        plant->fastest = fit_substeps(&fitting, METHOD_COARSE, &plant->coarse);
    }
    plant->params.extension_control = params->extension_control;
    if (can_stall(plant)) {
        plant->fastest_test = METHOD_FINE;
    } else if (plant->fastest_test == METHOD_COARSE_TEST ||
               params->extension_control == EXTENSION_EXACT) {
        plant->fastest_test = fit_substeps(&fitting, METHOD_COARSE_TEST, &plant->coarse_test);
    }
}

bool plant_serves(const struct plant *plant, const struct params *params) {
    const struct params *own = &plant->params;
    return own->roller_radius == params->roller_radius && own->box == params->box &&
           own->wiggle == params->wiggle && own->dt == params->dt && own->lag == params->lag &&
           own->ramp_up == params->ramp_up && own->ramp_down == params->ramp_down &&
           own->overrun == params->overrun && own->response_time == params->response_time &&
           own->rollers == params->rollers && own->extension_control == params->extension_control;
}

/* One kick takes the gradient at the drop to be that at the centre. Relative to λ0, that leaves out
 * the push's change across the box, the quartic term of the resting flow, and carried speeds.
 * Times the strain of a step, these must stay under 1% of the covariance. */
static bool one_kick_will_do(const struct plant *plant, double peclet) {
    const struct params *params = &plant->params;
    double strain = resting_extension_rate(params->roller_radius) * plant->pulse.span;
    double reach = params->box + 2 * sqrt(2 * plant->pulse.span / peclet);
    double pushed = strongest_change(plant) * params->rollers / ROLLERS;
    double carried = pushed * fmin(params->response_time / params->dt, 1);
    double left_out = 3 * pushed * reach + 7 * reach * reach * reach * reach + carried / 4;
    return strain <= 0.2 && reach <= 0.25 && strain * left_out <= 0.01;
}

enum method plant_method(const struct plant *plant, double peclet, bool testing, bool traced) {
    if (traced || (testing && plant->params.extension_control == EXTENSION_PAPER)) {
        return METHOD_SCALAR;
    }
    if (peclet < INFINITY && !one_kick_will_do(plant, peclet)) {
        return METHOD_FINE;
    }
    return testing ? plant->fastest_test : plant->fastest;
}

const struct pulse *plant_pulse(const struct plant *plant, enum method method) {
    if (method == METHOD_COARSE) {
        return &plant->coarse;
    }
    return method == METHOD_COARSE_TEST ? &plant->coarse_test : &plant->pulse;
}
