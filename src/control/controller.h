/* The interface of a controller. Each file in control/controllers/ defines one, named as the file.
 *
 * Its `state` is a list of numbers, zero before training. `memory` lasts one episode and starts at
 * zero. The functions that take `real` are compiled for every kernel and run on many drops at once:
 * use arithmetic and the functions of base/lanes.h there, and pick() in place of `if`. Calling
 * libm, sqrt and fabs aside, would make results differ between machines. */
#ifndef FOURROLL_CONTROL_CONTROLLER_H
#define FOURROLL_CONTROL_CONTROLLER_H

#include "control/params.h"
#include "model/motion.h"

enum { MAX_STATE = 2112, MAX_MEMORY = 32 + 2 * MAX_DELAY };

/* A weight beyond this has diverged. */
#define LARGEST_WEIGHT 1e9

struct observation {
    struct lane_point seen; /* the last measured position, or (0, 0) before the first */
    mask lost;              /* this step's frame is, so `seen` is an older one */
    real allowed[ROLLERS];  /* 1 for a roller that may act in this step, else 0 */
    int rollers;            /* how many may */
    const addresses *address;
    real coin[ROLLERS]; /* uniform random numbers for `explore`; the actor-critic draws its own */
};

/* Where the first and the second pair of coins are drawn. */
static inline int coin_slot(int pair) {
    return SLOT_ACTION + 2 * pair;
}

/* A push of ±1 changes a roller's speed by ±wiggle. Pushes beyond that are cut, and those of
 * rollers that are not allowed are dropped. NaN marks the task as diverged. */
typedef void act_function(const real *state, real *memory, const struct observation *observation,
                          real push[ROLLERS]);

struct transition {
    struct lane_point from, to; /* as in struct observation */
    mask gap;                   /* one of the two frames is lost */
    real push[ROLLERS];         /* as applied */
    mask valid;                 /* where false, nothing may be learned */
};

struct controller {
    struct controller_info info; /* the first `info.learned` numbers of the state are stored */
    int state_size, memory_size;
    int delay_at; /* 0, or where the state has a delay: each step of it adds two numbers of memory
                   */

    /* Completes the state before it is used, from the stored numbers and the keys. `model` is the
     * mill of training, at the Péclet number at which the controller is about to act. */
    void (*plan)(const struct params *params, const struct simulation *model, double *state);
    act_function *act;

    /* Only for a controller that learns: how it acts in training, what it takes from each step,
     * and what it concludes after each batch (optional). */
    act_function *explore;
    void (*learn)(real *state, real *memory, const struct transition *step);
    void (*conclude)(const struct params *params, double *state);

    /* In place of `explore` and `learn`, for a controller that refits its model within an episode.
     * This is scalar code in every kernel, and its state has `practice_size` more numbers. A lost
     * frame is NaN, and the pushes must be allowed ones. */
    void (*practise)(double *state, struct point frame, const double allowed[ROLLERS],
                     const struct address *address, double push[ROLLERS]);
    int practice_size;

    /* All that training gathers beside the stored numbers, in the state's order, and ending with
     * one that has no name. Whatever else the state holds, `plan` must be able to set again. */
    const struct state_section *gathered;
};

/* The build of a controller for the kernel that is being compiled. */
const struct controller *PER_BUILD(controller_at)(int controller);

INLINE void observe(int rollers, struct lane_point seen, mask lost, const addresses *address,
                    struct observation *observation) {
    observation->seen = seen;
    observation->lost = lost;
    observation->rollers = rollers;
    observation->address = address;
    UNROLLED (int i = 0; i < ROLLERS; i++) {
        observation->allowed[i] = pick(may_act(rollers, i, seen), splat(1), splat(0));
    }
}

/* Lets one lane practise. */
INLINE void practise_in_lane(const struct controller *controller, double *state,
                             const struct observation *observation, int lane, real push[ROLLERS]) {
    struct point frame = {LANE(observation->seen.x, lane), LANE(observation->seen.y, lane)};
    struct address address = address_in_lane(observation->address, lane);
    double allowed[ROLLERS];
    double chosen[ROLLERS];
    EACH_ROLLER (i) {
        allowed[i] = LANE(observation->allowed[i], lane);
    }
    controller->practise(state, LANE(observation->lost, lane) ? (struct point){NAN, NAN} : frame,
                         allowed, &address, chosen);
    EACH_ROLLER (i) {
        ((lane_real *)&push[i])[lane] = (lane_real)chosen[i];
    }
}

/* Cuts the pushes to what is allowed. False where one is NaN. */
INLINE mask admit_pushes(const struct observation *observation, real push[ROLLERS]) {
    mask numbers = EVERY_LANE;
    EACH_ROLLER (i) {
        numbers &= absolute(push[i]) >= 0;
        push[i] = observation->allowed[i] * clamp(push[i], splat(1));
    }
    return numbers;
}

#endif
