/* Loading a block's constants from scalar ones. */
#include "kernel/tuned/block.h"

struct shape PER_BUILD(shape_of)(const struct params *params, const struct plant *plant,
                                 enum method method, double peclet, bool testing) {
    return (struct shape){
        .method = (int)method,
        .controller = params->controller,
        .order = params->controller == CONTROLLER_ACTOR_CRITIC ? params->order : 0,
        .rollers = params->rollers,
        .substeps = method < METHOD_COARSE ? 0 : plant_pulse(plant, method)->count,
        .lags = params->response_time > 0,
        .noisy = peclet<INFINITY, .noisy_sensor = params->sensor_noise> 0,
        .testing = testing,
        .extension_control = testing ? params->extension_control : EXTENSION_NONE,
    };
}

INLINE void put(mask lanes, double value, real *target) {
    *target = pick(lanes, splat(value), *target);
}

static void load_polynomial(const struct plant *plant, enum method method, mask lanes,
                            struct mill *mill) {
    int terms = polynomial_terms(&polynomial_degrees[method]);
    put(lanes, plant->stretch.x, &mill->stretch.x);
    put(lanes, plant->stretch.y, &mill->stretch.y);
    put(lanes, plant->shift.x, &mill->shift.x);
    put(lanes, plant->shift.y, &mill->shift.y);
    for (int o = 0; o < OUTPUTS; o++) {
        for (int n = 0; n < terms; n++) {
            put(lanes, plant->polynomial[o][n], &mill->polynomial[o * terms + n]);
        }
    }
}

static void load_substeps(const struct plant *plant, enum method method, mask lanes,
                          struct mill *mill) {
    const struct substep *last = &plant->pulse.substep[plant->pulse.count - 1];
    put(lanes, plant->pulse.span, &mill->span);
    put(lanes, pulse_area(&plant->pulse) / plant->pulse.span, &mill->mean_drive);
    put(lanes, plant->params.response_time * (1 - last->decay[NODE_END]) / plant->pulse.span,
        &mill->mean_decay);
    put(lanes, last->drive[NODE_END], &mill->end_drive);
    put(lanes, last->decay[NODE_END], &mill->end_decay);
    const struct pulse *pulse = plant_pulse(plant, method);
    for (int n = 0; n < pulse->count; n++) {
        put(lanes, pulse->substep[n].length, &mill->substep[n].length);
        for (int node = 0; node < NODES; node++) {
            put(lanes, pulse->substep[n].drive[node], &mill->substep[n].drive[node]);
            put(lanes, pulse->substep[n].decay[node], &mill->substep[n].decay[node]);
        }
    }
}

void PER_BUILD(load_mill)(const struct params *params, const struct plant *plant,
                          enum method method, double peclet, mask lanes, struct mill *mill) {
    double diffusion = sqrt(2 / peclet);
    put(lanes, params->box, &mill->box);
    put(lanes, params->wiggle, &mill->wiggle);
    put(lanes, params->roller_radius * params->roller_radius, &mill->strength);
    put(lanes, params->sensor_noise, &mill->sensor_noise);
    mill->steps = (mill->steps & ~(bits)lanes) | ((uint64_t)params->steps & (bits)lanes);
    put(lanes, diffusion, &mill->diffusion);
    put(lanes, diffusion * plant->kick.x, &mill->kick.x);
    put(lanes, diffusion * plant->kick.y, &mill->kick.y);
    put(lanes, diffusion * plant->kick_slope.x, &mill->kick_slope.x);
    put(lanes, diffusion * plant->kick_slope.y, &mill->kick_slope.y);
    if (method < METHOD_COARSE) {
        load_polynomial(plant, method, lanes, mill);
    } else {
        load_substeps(plant, method, lanes, mill);
    }
}
