/* The apparatus, and how long an episode on it lasts. The fields are the job keys of the same
 * names; docs/model.md defines them. */
#ifndef FOURROLL_MODEL_MILL_H
#define FOURROLL_MODEL_MILL_H

#include "flow/flow.h"

#include <string.h>

enum extension_control { EXTENSION_NONE, EXTENSION_PAPER, EXTENSION_EXACT };

enum precision { PRECISION_DOUBLE, PRECISION_SINGLE };

/* The keys that are real numbers. Each lane of a kernel has its own value of them. */
#define MILL_NUMBERS                                                                               \
    roller_radius, tank, reynolds, box, wiggle, dt, lag, ramp_up, ramp_down, peclet, sensor_noise, \
        response_time, motor_gain[ROLLERS], camera_x, camera_y, camera_angle, lost_frames

/* The keys that choose between branches of a step, so that all lanes must agree in them. `hold`
 * stays first. */
#define MILL_SWITCHES hold, extension_control, rollers, delay

enum { MAX_DELAY = 64 };

/* Free of padding, so two mills compare with memcmp. */
struct mill {
    double MILL_NUMBERS;
    int32_t MILL_SWITCHES;
    int32_t flow; /* an index of flow_types; files store the name */
    int32_t overrun, steps;
    int32_t precision; /* enum precision, in which it is simulated: a copy of the study's key */
};

_Static_assert(offsetof(struct mill, roller_radius) == 0 &&
                   sizeof(struct mill) == offsetof(struct mill, precision) + sizeof(int32_t),
               "the numbers come first, and the int32_t must be even in number");

/* How a shortcut declares the keys that it covers: it starts from plain_mill(), copies those keys,
 * and applies only if that gives the mill again. So a new key turns every shortcut off.
 *
 * The plain mill keeps the geometry and the timing. Every other key has the value at which it does
 * nothing, which is 0 unless it is listed here. */
static inline struct mill plain_mill(const struct mill *mill) {
    return (struct mill){.roller_radius = mill->roller_radius,
                         .tank = mill->tank,
                         .box = mill->box,
                         .wiggle = mill->wiggle,
                         .dt = mill->dt,
                         .lag = mill->lag,
                         .ramp_up = mill->ramp_up,
                         .ramp_down = mill->ramp_down,
                         .flow = mill->flow,
                         .overrun = mill->overrun,
                         .steps = mill->steps,
                         .precision = mill->precision,
                         .rollers = 1,
                         .motor_gain = {1, 1, 1, 1},
                         .peclet = INFINITY};
}

/* The same mill, seen through a perfect camera. A camera changes nothing within a step. */
static inline struct mill without_camera(const struct mill *mill) {
    struct mill seen = *mill;
    seen.sensor_noise = seen.camera_x = seen.camera_y = seen.camera_angle = seen.lost_frames = 0;
    seen.delay = 0;
    return seen;
}

static inline bool camera_is_crooked(const struct mill *mill) {
    return mill->camera_x != 0 || mill->camera_y != 0 || mill->camera_angle != 0;
}

static inline bool camera_is_random(const struct mill *mill) {
    return mill->sensor_noise > 0 || mill->lost_frames > 0;
}

/* The largest |motor_gain − 1|. */
static inline double gain_error(const struct mill *mill) {
    double error = 0;
    EACH_ROLLER (i) {
        error = fmax(error, fabs(mill->motor_gain[i] - 1));
    }
    return error;
}

static inline bool same_mill(const struct mill *a, const struct mill *b) {
    return memcmp(a, b, sizeof *a) == 0;
}

/* The speed that roller `i` is told to go to. */
static inline double commanded_speed(const struct mill *mill, int i, double push) {
    return resting_speed[i] + mill->wiggle * push;
}

/* A model of the flow that errs by more is warned of. */
#define LARGEST_MODEL_ERROR 0.01

/* Mills for which this gives the same bytes have the same solution. */
struct mill mill_flow_keys(const struct mill *mill);

/* The mill as the solvers of flow/ take it. */
struct flow_problem mill_flow_problem(const struct mill *mill);

/* Bad input unless the rollers, the tank and the box leave room for each other. */
enum outcome mill_check_flow(const struct mill *mill, struct error *error);

/* `*solution` is NULL where the flow has a formula, and else for free(). `stop` may be NULL. */
enum outcome mill_solve_flow(const struct mill *mill, const atomic_bool *stop,
                             struct solution **solution, struct error *error);

/* cos and sin of `camera_angle`, with the same bits on every machine. */
struct point camera_turn(const struct mill *mill);

/* How far from the centre, along the outflow, full pushes just balance it:
 * rollers · push · wiggle · mean θ / λ0. */
double mill_reach(const struct mill *mill, const struct flow *flow);

#endif
