/* The controller `adaptive`: its state, and how it follows and steers a drop with what it has
 * learned. practice.c trains it. */
#ifndef FOURROLL_CONTROL_ADAPTIVE_H
#define FOURROLL_CONTROL_ADAPTIVE_H

#include "control/identify.h"
#include "control/planner.h"

#define NUMBERS_IN(type) ((int)(sizeof(type) / sizeof(double)))

/* A frame is believed within this many deviations of its forecast, plus the planner's slack. */
enum { GATE = 6 };

enum adaptive_state {
    ADAPTIVE_MODEL,
    ADAPTIVE_PLANNING = NUMBERS_IN(struct rig_model),
    ADAPTIVE_PLAN = ADAPTIVE_PLANNING + NUMBERS_IN(struct planning),
    ADAPTIVE_ALIGNMENT = ADAPTIVE_PLAN + PLAN_SIZE,
    ADAPTIVE_GATE = ADAPTIVE_ALIGNMENT +
                    ALIGNMENT_SIZE, /* the square of that distance, if the forecast were exact */
    ADAPTIVE_SIZE
};

enum { MAX_LOG = 4096 };

/* Only doubles, since it is the rest of the state in training. */
struct practice {
    double logged, judged; /* entries: all, and those whose wrong frames have been erased */
    double unfitted;       /* of the judged ones */
    double boldness, first_boldness; /* the largest push: now, and when the episode began */
    double dither[ROLLERS];          /* the signs of the exploring pushes */
    double memory[MAX_MEMORY];
    struct log_entry log[MAX_LOG];
};

/* Makes the plan from the model and the planning. */
void adaptive_plan(double *state);

/* As `practise` and `conclude` in struct controller. */
void adaptive_practise(double *state, struct point frame, const double allowed[ROLLERS],
                       const struct address *address, double push[ROLLERS]);
void adaptive_conclude(const struct params *params, double *state);

/* A frame far from the forecast counts as lost. But after two of them it is the forecast that is
 * wrong, and the estimate starts anew. */
INLINE void adaptive_estimate(const real *state, real *memory, struct lane_point seen, mask lost) {
    const real *alignment = state + ADAPTIVE_ALIGNMENT;
    const real *expected = planner_expected(alignment, memory);
    real at[AXES];
    align_position(alignment, seen, at);
    real surprise = (at[0] - expected[0]) * (at[0] - expected[0]) +
                    (at[1] - expected[1]) * (at[1] - expected[1]);
    mask far =
        ((surprise - state[ADAPTIVE_GATE]) * memory[PLANNER_PRECISION] > GATE * GATE) & ~lost;
    mask anew = far & (memory[PLANNER_OWN] >= 2);
    memory[PLANNER_OWN] =
        pick(lost, memory[PLANNER_OWN], pick(far & ~anew, memory[PLANNER_OWN] + 1, splat(0)));
    UNROLLED (int axis = 0; axis < AXES; axis++) {
        memory[PLANNER_PRECISION + axis] = pick(anew, splat(0), memory[PLANNER_PRECISION + axis]);
    }
    planner_estimate(state + ADAPTIVE_PLAN, alignment, memory, seen, lost | (far & ~anew));
}

#endif
