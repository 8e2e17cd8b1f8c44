/* What follows from a mill's keys: its flow, how far its pushes reach, and its camera's turn. */
#include "model/mill.h"

#include "model/pulse.h"

/* To a reduced model, a motor's error is one more change of speed. The model of equal motors also
 * serves errors of up to a tenth, so that a sweep over them solves its flow once. */
static double largest_change(const struct mill *mill) {
    double error = gain_error(mill);
    return error < 0.1001 ? mill->wiggle : error + (1 + error) * mill->wiggle;
}

struct mill mill_flow_keys(const struct mill *mill) {
    if (!flow_types[mill->flow].solve) {
        return (struct mill){.flow = mill->flow};
    }
    struct mill keys = {.flow = mill->flow,
                        .roller_radius = mill->roller_radius,
                        .tank = mill->tank,
                        .box = mill->box};
    if (mill->reynolds >
        0) { /* the reduced model is cut for the step, and checked for its pushes */
        keys = without_camera(mill);
        keys.wiggle = largest_change(mill);
        EACH_ROLLER (i) {
            keys.motor_gain[i] = 1;
        }
        keys.peclet = 0;
        keys.precision = PRECISION_DOUBLE;
        keys.steps = keys.rollers = keys.extension_control = 0;
        keys.ramp_down = mill->hold ? 0 : mill->ramp_down;
    }
    return keys;
}

struct flow_problem mill_flow_problem(const struct mill *mill) {
    struct flow_problem made = {.radius = mill->roller_radius,
                                .tank = mill->tank,
                                .box = mill->box,
                                .reynolds = mill->reynolds,
                                .wiggle = mill->wiggle,
                                .hold = mill->hold};
    struct pulse pulse = {.count = 0};
    if (mill->reynolds > 0 && mill->response_time == 0) {
        pulse_cut(mill, NULL, &pulse);
    }
    for (; made.substeps < pulse.count; made.substeps++) {
        struct substep *to = &made.substep[made.substeps];
        *to = pulse.substep[made.substeps];
        for (int node = 0; node < NODES; node++) {
            to->decay[node] = 1 - to->drive[node];
        }
    }
    return made;
}

enum outcome mill_check_flow(const struct mill *mill, struct error *error) {
    const struct flow_type *type = &flow_types[mill->flow];
    struct flow_problem keys = mill_flow_problem(mill);
    return type->check ? type->check(&keys, error) : OUTCOME_OK;
}

enum outcome mill_solve_flow(const struct mill *mill, const atomic_bool *stop,
                             struct solution **solution, struct error *error) {
    const struct flow_type *type = &flow_types[mill->flow];
    struct flow_problem keys = mill_flow_problem(mill);
    struct error cause = {""};
    *solution = NULL;
    enum outcome outcome = type->solve ? type->solve(&keys, stop, solution, &cause) : OUTCOME_OK;
    return outcome == OUTCOME_OK
               ? OUTCOME_OK
               : fail(error, outcome,
                      "the flow for roller_radius %g, tank %g, box %g and reynolds %g: %s",
                      mill->roller_radius, mill->tank, mill->box, mill->reynolds, cause.message);
}

double mill_reach(const struct mill *mill, const struct flow *flow) {
    struct mill prompt = *mill; /* a lagging flow arrives at the same mean */
    prompt.response_time = 0;
    struct pulse pulse;
    pulse_cut(&prompt, NULL, &pulse);
    double mean_drive = mill->hold ? 1 : pulse_area(&pulse) / pulse.span;
    return mill->rollers * fabs(flow->push * mill->wiggle * mean_drive) / flow->rate;
}

/* Taylor's series within an eighth of a circle, then whole quarters, which are exact. */
struct point camera_turn(const struct mill *mill) {
    double quarters = nearest_whole(mill->camera_angle / 90);
    double angle = (mill->camera_angle - 90 * quarters) * (M_PI / 180);
    struct point turn = {1, 0};
    for (int n = 18; n > 0 && angle != 0; n--) {
        turn = (struct point){1 - turn.y * angle / n, turn.x * angle / n};
    }
    for (int n = (int)quarters & 3; n > 0; n--) {
        turn = (struct point){-turn.y, turn.x};
    }
    return turn;
}
