/* A block of drops, one in each lane of a few vectors. A step is a row of short stages, and each
 * stage loops over the vectors: the processor overlaps their chains of dependent operations. */
#ifndef FOURROLL_KERNEL_TUNED_BLOCK_H
#define FOURROLL_KERNEL_TUNED_BLOCK_H

#include "kernel/kernel.h"

/* Sized to fill the first-level cache. In training every lane has weights of its own. A block
 * takes the same room in both precisions. */
enum {
    BLOCK_TASKS = BY_PRECISION(MAX_BLOCK_TASKS / 2, MAX_BLOCK_TASKS),
    TRAINING_VECTORS = BLOCK_TASKS / LANES,
    MAX_VECTORS = 2 * TRAINING_VECTORS
};

/* A step by substeps takes more of the cache than a polynomial, so fewer drops take it at once. */
INLINE int most_drops(const struct variant *variant) {
    return LANES * (variant->method < METHOD_COARSE && !variant->measuring ? MAX_VECTORS
                                                                           : TRAINING_VECTORS);
}

/* struct integrator, lane by lane. */
struct lane_integrator {
    struct lane_mill mill;
    struct lane_point kick, kick_slope;
    struct lane_point stretch, shift;
    real polynomial[OUTPUTS * MAX_TERMS];
    struct lane_substep measuring[MAX_SUBSTEPS];
};

/* The policy at the drop, as a segment of control/sampler.c that spans all actions. */
struct envelope {
    real flatness /* 1 / steepness */, fall, bound;
    real c[MAX_ORDER];
};

struct vector {
    struct step step; /* its `mill` is that of a struct lane_integrator */

    /* From one stage to the next. */
    struct lane_point uniform[2][2], thermal[2]; /* [action][step], [step] */
    struct lane_point normal;
    struct sighting next; /* after the step */
    real second_push;     /* the actor-critic's second draw */
    real mirrored_push;   /* s of a polynomial */
    real elapsed;         /* under exact extension control */
    mask moved;           /* live, and still inside */
    real reward_exponent, delta;
    struct envelope envelope;
    real push[ROLLERS]; /* of all four rollers, for a controller's `learn` */

    real *state;
    double *own_state[LANES]; /* in its place, where the controller practises */
    real memory[MAX_MEMORY];
};

INLINE const struct lane_integrator *integrator_of(const struct step *step) {
    return (const struct lane_integrator *)step->mill;
}

struct block {
    struct variant variant;
    int count; /* of the vectors in use */
    struct vector vector[MAX_VECTORS];
    struct lane_integrator integrator[TRAINING_VECTORS];
    real state[TRAINING_VECTORS * MAX_STATE];
};

#define EACH_VECTOR(v, block)                                                                      \
    for (struct vector * (v) = (block)->vector, *end = (v) + (block)->count; (v) < end; (v)++)

INLINE void interleave(struct block *block, void (*stage)(struct vector *, int), int argument) {
    INTERLEAVED(k, block->count, stage(&block->vector[k], argument));
}

/* Of struct drop. A polynomial leaves the past at zero, but for the camera's. */
INLINE int rows_in_use(const struct variant *variant) {
    return variant->method < METHOD_COARSE && variant->delay == 0 ? DROP_ROW(time)
                                                                  : drop_rows(variant);
}

/* Sets the drops' past and the controller's memory to zero in those lanes. */
INLINE void forget(const struct variant *variant, struct vector *v, mask lanes) {
    real *row = (real *)&v->step.drop;
    for (int n = DROP_ROW(time), rows = rows_in_use(variant); n < rows; n++) {
        set_lanes(lanes, 0, &row[n]);
    }
    for (int n = 0; n < variant->memory; n++) {
        set_lanes(lanes, 0, &v->memory[n]);
    }
}

INLINE void clear_vector(const struct variant *variant, const struct lane_integrator *integrator,
                         struct vector *v) {
    v->step.mill = &integrator->mill;
    memset(&v->step.drop, 0, offsetof(struct drop, history));
    forget(variant, v, EVERY_LANE);
}

/* The lanes to load a mill into. That of lane 0 fills them all, so that spare lanes are sound. */
INLINE mask first_fills_all(int lane) {
    mask lanes = lane == 0 ? EVERY_LANE : (mask){0};
    lanes[lane] = -1;
    return lanes;
}

/* The variant of the fastest method, with a controller. */
INLINE struct variant controller_variant(const struct simulation *simulation,
                                         const struct params *params, bool traced) {
    struct variant variant = method_variant(simulation, fastest_method(simulation, traced));
    variant.traced = traced;
    variant.controller = params->controller;
    variant.order = params->controller == CONTROLLER_ACTOR_CRITIC ? params->order : 0;
    variant.memory = PER_BUILD(controller_at)(params->controller)->memory_size;
    return variant;
}

/* In double precision, whatever the build. */
#define DOUBLE_MATH BY_PRECISION(PER_BUILD(math), PER_TWIN(math))
extern const struct elementary DOUBLE_MATH;

/* shortcuts.c: fills the lanes of `integrator` that are set in `lanes`. */
void PER_BUILD(load_integrator)(const struct simulation *simulation, enum method method, mask lanes,
                                struct lane_integrator *integrator);
/* From the drops, `seen` and the pushes to `next`, by the variant's method. If that draws its noise
 * once a step, it takes the uniform numbers thermal[odd]. */
void PER_BUILD(move_block)(struct block *block, int odd);

INLINE bool kicks_once(const struct variant *variant) {
    return variant->noisy && variant->method < METHOD_FINE;
}

/* control_step.c: takes a step of even number and the one after it, in every live lane. */
void PER_BUILD(step_twice)(struct block *block);

/* actor_critic.c. `odd` tells the two steps of a pair apart. */
void PER_BUILD(actor_critic_act)(struct block *block, int odd);
void PER_BUILD(actor_critic_learn)(struct block *block);

/* The functions of struct kernel, in both precisions. */
typedef void train_function(void *workspace, struct batch *batches, int count,
                            const atomic_bool *stop);
typedef void run_function(void *workspace, const struct simulation *simulation,
                          const struct params *params, const double *state,
                          struct episode *episodes, int count, const atomic_bool *stop);
train_function PER_BUILD(train), PER_TWIN(train);
run_function PER_BUILD(run), PER_TWIN(run);

#endif
