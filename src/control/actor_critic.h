/* The actor-critic's state, the same in the reference and in its tuned twin. */
#ifndef FOURROLL_CONTROL_ACTOR_CRITIC_H
#define FOURROLL_CONTROL_ACTOR_CRITIC_H

#include "base/lanes.h"

/* The settings, then the actor C[i][j][k], then the critic D[i][j]. */
enum actor_critic_state {
    AC_ORDER,
    AC_BOX,
    AC_GAMMA,
    AC_PEAKEDNESS,
    AC_ALPHA,
    AC_BETA,
    AC_EFFORT_COST, /* of a full push */
    AC_ACTOR
};

enum actor_critic_memory { AC_ACTION, AC_SECOND_ACTION, AC_DISCOUNT /* γ^t, set at t = 0 */ };

static inline int critic_offset(int order) {
    return AC_ACTOR + order * order * order;
}

static inline int actor_critic_size(int order) {
    return critic_offset(order) + order * order;
}

/* The reward is R = exp(−p (1 + cos φ)), with φ the angle between the displacement and the
 * position, both as measured. This is its exponent. */
INLINE real reward_exponent(real peakedness, struct lane_point from, struct lane_point to) {
    real dx = to.x - from.x;
    real dy = to.y - from.y;
    real lengths = root(fused(dx, dx, dy * dy) * fused(from.x, from.x, from.y * from.y));
    real cosine = pick(lengths > 0, fused(dx, from.x, dy * from.y) / lengths, splat(0));
    return -peakedness * (1 + cosine);
}

#if LANES == 1
/* The mean of the pushes that the policy draws. */
double actor_critic_mean(const double *state, struct lane_point seen);
#endif

#endif
