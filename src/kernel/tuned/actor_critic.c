/* The twin of learn/controllers/actor_critic.c, with the first trial of learn/sampler.c. It is
 * compiled for each order, so that its loops unroll. */
#include "learn/actor_critic.h"
#include "kernel/tuned/block.h"
#include "kernel/tuned/elementary.h"
#include "learn/sampler.h"

#define UNROLLED _Pragma("GCC unroll 8") for

/* Σ w[(i · order + j) · stride] x^i y^j */
INLINE real surface(int order, const real *w, int stride, struct spot at) {
    real sum = splat(0);
    UNROLLED (int i = order - 1; i >= 0; i--) {
        real row = w[(i * order + order - 1) * stride];
        UNROLLED (int j = order - 2; j >= 0; j--) {
            row = fused(row, at.y, w[(i * order + j) * stride]);
        }
        sum = i == order - 1 ? row : fused(sum, at.x, row);
    }
    return sum;
}

INLINE void policy_at(int order, struct vector *v) {
    struct envelope *envelope = &v->envelope;
    real box_power = v->state[AC_BOX];
    envelope->c[1] = envelope->bound = splat(0);
    for (int k = 1; k < order; k++) {
        real c = envelope->c[k] =
            box_power * surface(order, &v->state[AC_ACTOR + k], order, v->seen);
        box_power *= v->state[AC_BOX];
        if (k >= 2) {
            real most = k % 2 ? absolute(c) : larger(splat(0), c);
            envelope->bound = k == 2 ? most : envelope->bound + most;
        }
    }
    envelope->steepness = absolute(envelope->c[1]) + FLATTEST_SLOPE;
}

/* The scalar sampler repeats the first trial, with the exact test, and goes on from there. */
static __attribute__((noinline)) void draw_again(int order, struct vector *v, int action,
                                                 mask doubtful) {
    EACH_SET_LANE (lane, doubtful) {
        double c[MAX_ORDER] = {0};
        for (int k = 1; k < order; k++) {
            c[k] = v->envelope.c[k][lane];
        }
        struct address address = address_in_lane(&v->drops.address, (int)lane);
        int slot = action == 0 ? SLOT_ACTION : SLOT_SECOND_ACTION;
        double drawn = sample_policy(c, order, &address, slot, &PER_BUILD(math));
        if (isnan(drawn)) {
            v->drops.diverged[lane] = -1;
            v->drops.live[lane] = 0;
        }
        v->drawn[action][lane] = drawn;
    }
}

INLINE void propose(struct vector *v, int action, int odd) {
    real uniform = v->uniform[action][odd].x;
    real from_peak = pick(v->envelope.c[1] > 0, 1 - uniform, uniform);
    v->drawn[action] = lanes_log1p(from_peak * v->envelope.fall);
}

/* 1 + e ≤ exp(e) settles nearly every draw without an exponential. */
INLINE void accept(int order, struct vector *v, int action, int odd) {
    const struct envelope *envelope = &v->envelope;
    real r = 1 + v->drawn[action] / envelope->steepness;
    r = v->drawn[action] = pick(envelope->c[1] > 0, r, -r);
    real remainder = order > 2 ? envelope->c[order - 1] : splat(0);
    UNROLLED (int k = order - 2; k >= 2; k--) {
        remainder = fused(remainder, r, envelope->c[k]);
    }
    mask sure = v->uniform[action][odd].y < fused(remainder, r * r, 1 - envelope->bound);
    mask doubtful = v->drops.live & ~sure;
    if (__builtin_expect(lanes_set(doubtful) != 0, 0)) {
        draw_again(order, v, action, doubtful);
    }
}

INLINE void act(int order, struct block *block, int odd) {
    int actions = block->shape.learning ? 2 : 1;
    EACH_VECTOR (v, block) {
        policy_at(order, v);
    }
    EACH_VECTOR (v, block) {
        v->envelope.fall = lanes_expm1(-2 * v->envelope.steepness);
    }
    for (int action = 0; action < actions; action++) {
        EACH_VECTOR (v, block) {
            propose(v, action, odd);
        }
    }
    for (int action = 0; action < actions; action++) {
        EACH_VECTOR (v, block) {
            accept(order, v, action, odd);
            v->lone_push = v->drawn[0];
        }
    }
}

/* −p (1 + cos φ) */
INLINE real reward_exponent(const struct vector *v) {
    struct spot from = v->seen_before;
    real dx = v->seen.x - from.x;
    real dy = v->seen.y - from.y;
    real lengths = root(fused(dx, dx, dy * dy) * fused(from.x, from.x, from.y * from.y));
    real cosine = pick(lengths > 0, fused(dx, from.x, dy * from.y) / lengths, splat(0));
    return -v->state[AC_PEAKEDNESS] * (1 + cosine);
}

/* γ^t δ, or 0 where the step causes no update. */
INLINE real discounted_error(int order, struct vector *v) {
    const real *state = v->state;
    const real *critic = state + critic_offset(order);
    real earned = fused(-state[AC_EFFORT_COST] * v->drawn[0], v->drawn[0], v->reward);
    real delta = fused(state[AC_GAMMA], surface(order, critic, 1, v->seen), earned) -
                 surface(order, critic, 1, v->seen_before);
    real *discount = &v->drops.memory[AC_DISCOUNT];
    real now = pick((mask)(v->drops.address.step == 1), splat(1), *discount);
    *discount = now * state[AC_GAMMA];
    return pick(v->moved, now * delta, splat(0));
}

INLINE void update(int order, struct vector *v) {
    real *actor = v->state + AC_ACTOR;
    real *critic = v->state + critic_offset(order);
    struct spot from = v->seen_before;
    /* The critic takes the place of k = 0, where a^k − ã^k is zero. */
    real change[MAX_ORDER];
    change[0] = v->state[AC_BETA] * v->reward;
    real action[2] = {v->drawn[0] * v->state[AC_BOX], v->drawn[1] * v->state[AC_BOX]};
    real power[2] = {action[0], action[1]};
    real step = v->state[AC_ALPHA] * v->reward;
    UNROLLED (int k = 1; k < order; k++) {
        change[k] = step * (power[0] - power[1]);
        power[0] *= action[0];
        power[1] *= action[1];
    }
    real y_power[MAX_ORDER];
    real x_power = splat(1);
    UNROLLED (int j = 0; j < order; j++) {
        y_power[j] = j == 0 ? splat(1) : y_power[j - 1] * from.y;
    }
    for (int i = 0; i < order; i++) {
        UNROLLED (int j = 0; j < order; j++) {
            int n = i * order + j;
            real q = x_power * y_power[j];
            critic[n] = fused(change[0], q, critic[n]);
            UNROLLED (int k = 1; k < order; k++) {
                actor[n * order + k] = fused(change[k], q, actor[n * order + k]);
            }
        }
        x_power *= from.x;
    }
    mask sound = absolute(critic[0]) <= LARGEST_WEIGHT;
    v->drops.diverged |= ~sound;
    v->drops.live &= sound;
}

INLINE void learn(int order, struct block *block) {
    EACH_VECTOR (v, block) {
        v->reward = reward_exponent(v);
    }
    EACH_VECTOR (v, block) {
        v->reward = lanes_exp(v->reward);
    }
    EACH_VECTOR (v, block) {
        v->reward = discounted_error(order, v);
    }
    EACH_VECTOR (v, block) {
        update(order, v);
    }
}

#define FOR_ORDER(order, function, ...)                                                            \
    switch (order) {                                                                               \
    case 1:                                                                                        \
        function(1, __VA_ARGS__);                                                                  \
        break;                                                                                     \
    case 2:                                                                                        \
        function(2, __VA_ARGS__);                                                                  \
        break;                                                                                     \
    case 3:                                                                                        \
        function(3, __VA_ARGS__);                                                                  \
        break;                                                                                     \
    case 4:                                                                                        \
        function(4, __VA_ARGS__);                                                                  \
        break;                                                                                     \
    case 5:                                                                                        \
        function(5, __VA_ARGS__);                                                                  \
        break;                                                                                     \
    case 6:                                                                                        \
        function(6, __VA_ARGS__);                                                                  \
        break;                                                                                     \
    case 7:                                                                                        \
        function(7, __VA_ARGS__);                                                                  \
        break;                                                                                     \
    default:                                                                                       \
        function(MAX_ORDER, __VA_ARGS__);                                                          \
    }

void PER_BUILD(actor_critic_act)(struct block *block, int odd) {
    FOR_ORDER(block->shape.order, act, block, odd)
}

void PER_BUILD(actor_critic_learn)(struct block *block) {
    FOR_ORDER(block->shape.order, learn, block)
}
