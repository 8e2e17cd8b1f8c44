/* Proportional control of the stagnation point, after Bentley and Leal (1986).
 *
 * Near the centre the flow is λ0 (x − x_s, −(y − y_s)). Averaged over a step, the stagnation point
 * is put at (x_s, y_s) = gain · (x, −y): beyond the drop along the outflow, and opposite it along
 * the inflow. A gain above 1 holds the drop. */
#include "learn/steering.h"

enum { GAIN, SHIFT, STATE_SIZE };

static void plan(const struct params *params, const struct pulse *pulse, double peclet,
                 double *state) {
    (void)peclet;
    (void)pulse;
    double duty = 1 - (params->lag + (params->ramp_up + params->ramp_down) / 2) / params->dt;
    state[GAIN] = params->gain;
    /* A speed change w adds a² w / 2 to each component of the velocity at the centre; λ0 = 2 a². */
    state[SHIFT] = params->wiggle * fmax(duty, 0) / 4;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the interface fixes the types */
static void act(const real *state, real *memory, const struct senses *senses, real push[ROLLERS]) {
    (void)memory;
    struct forecast miss;
    miss.drift = (struct spot){state[GAIN] * senses->seen.x, state[GAIN] * senses->seen.y};
    EACH_ROLLER (i) {
        miss.effect[i].x = state[SHIFT] * roller_centre[i].y;
        miss.effect[i].y = state[SHIFT] * -roller_centre[i].x;
    }
    steer(&miss, senses, (struct spot){splat(LEAST_PRICE), splat(LEAST_PRICE)}, push);
}

const struct controller PER_BUILD(feedback) = {
    .info = {.name = "feedback", .uses_gain = true},
    .state_size = STATE_SIZE,
    .plan = plan,
    .act = act,
};
