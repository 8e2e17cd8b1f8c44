/* The flow at one instant, and its velocity and extension rate at a point. The functions take
 * `count` vectors, which must be WAYS where fluid_is_wide(). `solution` is NULL for rotlets. */
#ifndef FOURROLL_FLOW_FLUID_H
#define FOURROLL_FLOW_FLUID_H

#include "flow/rotlets.h"
#include "flow/solver.h"

struct fluid {
    real a_squared, speed[ROLLERS]; /* of the rollers, whose radius is a */
    struct lane_point at;
    struct lane_point u; /* the velocity there */
    real extension; /* and λ/λ0, where λ is the positive eigenvalue of ∇u, or 0 without one */
    real psi[MAX_STREAM_TERMS]; /* the stream function of a flow with inertia, or see below */
};

/* Small boxes have low degrees, which are compiled one by one so that their loops unroll. */
INLINE bool is_short(int degree) {
    return degree >= 4 && degree <= 6;
}

INLINE bool fluid_is_wide(const struct solution *solution) {
    return solution && (has_inertia(solution) || !is_short(solution->roller.degree));
}

/* Sets ψ to the Stokes flow of the speeds, which pays if it is evaluated more than once. */
void PER_BUILD(fluid_superpose)(const struct solution *solution, struct fluid *fluid, int count);

enum { VELOCITY = 1, EXTENSION = 2, SUPERPOSED = 4 /* ψ is that of the speeds already */ };

/* Finds `u` or `extension`, as `wanted` says. Only a flow with inertia gives both at once. */
void PER_BUILD(fluid_evaluate)(const struct solution *solution, struct fluid *fluid, int count,
                               int wanted);

#endif
