/* The drop's state, the rollers' speeds in time, and the equation of motion. Every kernel compiles
 * this one description: `real` is a double in the reference, and a vector in a tuned kernel. */
#ifndef FOURROLL_MODEL_MOTION_H
#define FOURROLL_MODEL_MOTION_H

#include "flow/inertia.h"
#include "model/measures.h"
#include "model/random.h"

/* A mill that is ready to run. */
struct simulation {
    struct mill mill;
    const struct flow *flow;
    const struct pulse *pulse;
    bool testing;                        /* the final policy, whose steps are measured */
    const struct integrator *integrator; /* a tuned kernel's shortcuts */
};

/* The numbers of a simulation, which may differ from lane to lane. */
struct lane_mill {
    real MILL_NUMBERS;
    bits steps;
    struct lane_point home;
    struct lane_point turn;    /* cos and sin of `camera_angle` */
    real diffusion;            /* sqrt(2/Pe) */
    real span;                 /* of the pulse */
    real end_drive, end_decay; /* what a step leaves in the flow, under `response_time` */
    struct lane_substep substep[MAX_SUBSTEPS];
    real modes[MAX_MODES]; /* of the resting mill, under inertia and unequal motors */
};

/* Which branches a step takes, and so what all lanes have in common. Free of padding, so two
 * compare with memcmp. */
struct variant {
    const struct solution *solution;     /* NULL for rotlets */
    const struct reduced_model *inertia; /* or NULL */
    int32_t MILL_SWITCHES;
    int32_t substeps, modes; /* how many of each a step has */
    int32_t lags, noisy, noisy_sensor, testing, traced;
    int32_t unequal_motors, crooked_camera, loses_frames;

    /* Only a tuned kernel sets these. The first four are as in struct integrator. */
    int32_t method, steady, measuring, longest;
    int32_t controller, order, memory, learning, practises, spare;
};

_Static_assert(sizeof(struct variant) == offsetof(struct variant, spare) + sizeof(int32_t),
               "the int32_t must be even in number");

/* All that an episode carries from step to step. Each member is a row of lanes, and the kernels
 * copy, save and clear it row by row. So new state needs no other code: put it after `time`. */
struct drop {
    addresses address; /* of the next step */
    bits index;        /* the episode's place in the caller's list */
    mask live;
    struct lane_point at; /* the last position inside the box */

    /* These start at zero, but in training only once for a whole batch. */
    mask escaped, diverged;
    mask blown_up; /* the reduced model of the flow has, so that all else means nothing */
    real measure[MEASURES];

    /* The past, which starts at zero in every episode. */
    real time;             /* only the general path keeps it */
    real held[ROLLERS];    /* under `hold`: the last speeds, less the resting ones */
    real held_boost;       /* and the last Λ of the paper's extension control, less 1 */
    real carried[ROLLERS]; /* under `response_time`: the speeds in the flow, less the rollers' */

    /* The modes of a flow with inertia, then x and y of the last `delay` positions, the newest
     * first. Only that many rows are copied, so this must stay the last member. */
    real history[MAX_MODES + 2 * MAX_DELAY];
};

#define DROP_ROW(member) ((int)(offsetof(struct drop, member) / sizeof(real)))

/* How many rows the general path uses. */
INLINE int drop_rows(const struct variant *variant) {
    return DROP_ROW(history) + variant->modes + 2 * variant->delay;
}

/* Where the samples of a trace go; NULL drops a series. `count` says how many have been written. */
struct trace {
    double *t, *x, *y, *extension, *omega;
    int count;
};

/* One control step. */
struct step {
    const struct lane_mill *mill;
    struct trace *trace[LANES]; /* if the variant is traced */
    struct lane_point seen;     /* the last frame that has arrived by its start, or else (0, 0) */
    mask lost;                  /* this step's own frame has not */
    real push[ROLLERS];         /* of the rollers that may act, in their order, from −1 to 1 */

    struct lane_point next; /* where it ends */
    real extension_error;   /* in a test, its mean of (λ/λ0 − 1)² */
    struct drop drop;
};

/* The centre of the roller that acts alone: the one ahead of the drop, going clockwise. */
INLINE struct lane_point acting_centre(struct lane_point seen) {
    mask left = pick(seen.y == 0, -seen.x, seen.y) < 0;
    mask below = pick(seen.x == 0, seen.y, seen.x) > 0;
    return (struct lane_point){pick(left, splat(-1), splat(1)), pick(below, splat(-1), splat(1))};
}

/* Whether roller `i` may act. Of two rollers, the pair on the drop's side of the x axis does. */
INLINE mask may_act(int rollers, int i, struct lane_point seen) {
    if (rollers == 1) {
        struct lane_point centre = acting_centre(seen);
        return (centre.x == splat(roller_centre[i].x)) & (centre.y == splat(roller_centre[i].y));
    }
    return rollers == ROLLERS ? EVERY_LANE : roller_centre[i].y > 0 ? seen.y >= 0 : seen.y < 0;
}

/* The push of roller `i` out of all four. */
INLINE real push_of(int rollers, const struct step *step, int i) {
    return pick(may_act(rollers, i, step->seen), step->push[i & (rollers - 1)], splat(0));
}

/* Σ (change of speed)² */
INLINE real effort_of(const struct variant *variant, const struct step *step) {
    real pushes = step->push[0] * step->push[0];
    if (variant->rollers > 1) {
        pushes = fused(step->push[1], step->push[1], pushes);
    }
    if (variant->rollers > 2) {
        pushes = fused(step->push[3], step->push[3], fused(step->push[2], step->push[2], pushes));
    }
    return step->mill->wiggle * step->mill->wiggle * pushes;
}

/* The squared distance from home. */
INLINE real square_from_home(const struct lane_mill *mill, struct lane_point at) {
    struct lane_point off = {at.x - mill->home.x, at.y - mill->home.y};
    return off.x * off.x + off.y * off.y;
}

/* A vector of drops on its way through a step. */
struct path {
    struct step *step;
    const struct lane_substep *substep;   /* the one at hand */
    real target[ROLLERS];                 /* the speeds that are asked for, less the resting ones */
    real start[ROLLERS], change[ROLLERS]; /* the speeds before the step, and from there to those */
    struct lane_point from, sum;          /* of RK4: the substep's start, and its derivatives */
    real elapsed;
    real error, square; /* λ/λ0 − 1 at the drop, and the integral of its square */

    /* Extension control multiplies all speeds by `scale`. The paper's kind takes one Λ, `boost`,
     * and shortens the step by it. The exact kind takes λ0/λ at the measured position at every
     * node, and the time that really passes is `clock`, the inverse of that, times the substep's.
     */
    real scale[NODES], clock[NODES], boost;
    struct cutter cutter;
    struct lane_substep cut;
};

enum { MAX_PATHS = LANES == 1 ? 1 : 256 / sizeof(real) };

/* Some vectors that take a step together: each stage goes through all of them, so that the
 * processor can overlap their work. The reference has just one. */
struct motion {
    const struct variant *variant;
    int count, used; /* a wide flow needs WAYS paths, so those beyond `used` repeat the last */
    enum extension_control control;
    bool measures; /* the extension rate */
    struct path path[MAX_PATHS];
    struct fluid fluid[MAX_PATHS]; /* whose `at` is where the drop is */
    struct inertia inertia;
};

#define EACH_PATH(k, motion) for (int(k) = 0, paths = (motion)->count; (k) < paths; (k)++)

/* The speeds that the rollers are told, at a node of the substep at hand:
 *     Ω_i = scale · (start_i + drive · change_i + decay · carried_i).
 * find_flow() multiplies them by the motors' gains. A flow with inertia is instead driven by
 * `target`, through a model that was built for the pulse. */
INLINE void roller_speeds(const struct path *path, enum time_node node, bool lags, bool scaled,
                          real *restrict speed) {
    real drive = path->substep->drive[node];
    EACH_ROLLER (i) {
        real omega = fused(drive, path->change[i], path->start[i]);
        omega =
            lags ? fused(path->substep->decay[node], path->step->drop.carried[i], omega) : omega;
        speed[i] = scaled ? path->scale[node] * omega : omega;
    }
}

/* The equation of motion, dx/dt = u: the drop moves with the fluid. */
INLINE struct lane_point derivative(const struct lane_mill *mill, struct lane_point u) {
    (void)mill;
    return u;
}

/* The same by the substep's time, which differs from the real one under `exact` control. */
INLINE struct lane_point slope_at(const struct path *path, enum time_node node, bool exact,
                                  struct lane_point u) {
    struct lane_point k = derivative(path->step->mill, u);
    return exact ? (struct lane_point){path->clock[node] * k.x, path->clock[node] * k.y} : k;
}

static const enum time_node stage_node[4] = {NODE_START, NODE_MIDDLE, NODE_MIDDLE, NODE_END};

/* RK4 is x += h/6 (k1 + 2 k2 + 2 k3 + k4), with the slopes taken at x, x + h/2 k1, x + h/2 k2 and
 * x + h k3. This takes the slope `k` of one stage, and moves `*at` to where the next stage is
 * taken, or after the last to where the substep ends. */
INLINE void runge_kutta_stage(int stage, real length, struct lane_point k, struct path *path,
                              struct lane_point *at) {
    static const double weight[4] = {1, 2, 2, 1};
    static const double reach[4] = {0.5, 0.5, 1, 1. / 6};
    if (stage == 0) {
        path->from = copied(at);
    }
    struct lane_point sum = stage == 0 ? k : lane_moved(path->sum, splat(weight[stage]), k);
    if (stage < 3) {
        path->sum = sum;
    }
    *at = lane_moved(path->from, splat(reach[stage]) * length, stage < 3 ? k : sum);
}

/* λ/λ0 − 1 is taken to run straight to `error` in the time `length`. */
INLINE void add_error(struct path *path, real length, real error) {
    real before = path->error;
    path->square += length * ((before * before + before * error + error * error) * splat(1. / 3));
    path->error = error;
}

struct variant variant_of(const struct simulation *simulation);

/* Fills the lanes of `mill` that are set in `lanes`, to take the substeps of `pulse`. */
void PER_BUILD(load_mill)(const struct simulation *simulation, const struct pulse *pulse,
                          mask lanes, struct lane_mill *mill);

/* Readies `motion` for any number of steps. The caller sets `count`, `used` and each path's `step`.
 */
INLINE void motion_open(struct motion *motion, const struct variant *variant) {
    motion->variant = variant;
    motion->control = (enum extension_control)variant->extension_control;
    motion->measures = variant->testing;
    if (variant->inertia) {
        inertia_rest(variant->inertia, motion->fluid);
    }
}

/* The general path, which follows every key: from the drops, `seen` and the pushes to `next`. A
 * trace gains 20 samples, and the step's end as a 21st, which the next step overwrites. */
void PER_BUILD(move)(struct motion *motion);

/* Its parts, from which a tuned kernel puts its shortcuts together. */
/* Sets the speeds that the pushes ask for. */
void PER_BUILD(begin_step)(struct motion *motion);
/* Chooses substep `n`. False once the step is over. */
bool PER_BUILD(next_substep)(struct motion *motion, int n);
/* Only tests need this: exact extension control, λ where the speeds jump, and a trace's sample. */
void PER_BUILD(begin_substep)(struct motion *motion);
/* Sets the fluid to the speeds at a node of the substep. */
void PER_BUILD(find_flow)(struct motion *motion, enum time_node node);
/* Carries the drops through the substep. */
void PER_BUILD(runge_kutta)(struct motion *motion);
/* Adds up the time, and in a test the extension-rate error. */
void PER_BUILD(end_substep)(struct motion *motion);
/* Sets `next`, and what the rollers and the flow take into the next step. */
void PER_BUILD(end_step)(struct motion *motion);

#if LANES == 1
/* The general path for one drop. */
void move_drop(const struct variant *variant, struct step *step);
#endif

#endif
