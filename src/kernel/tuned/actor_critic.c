/* The twin of control/controllers/actor_critic.c, with the first trials of control/sampler.c. It is
 * compiled for each order, so that its loops unroll. */
#include "control/actor_critic.h"
#include "control/sampler.h"
#include "kernel/tuned/block.h"

/* What does not depend on the order is compiled once. */
#define OUTLINE __attribute__((noinline))

/* Σ w[(i · order + j) · stride] x^i y^j */
INLINE real surface(int order, const real *w, int stride, struct lane_point at) {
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
            box_power * surface(order, &v->state[AC_ACTOR + k], order, v->step.seen);
        box_power *= v->state[AC_BOX];
        if (k >= 2) {
            real most = k % 2 ? absolute(c) : larger(splat(0), c);
            envelope->bound = k == 2 ? most : envelope->bound + most;
        }
    }
}

INLINE void scale_envelope(struct vector *v, int unused) {
    (void)unused;
    real steepness = absolute(v->envelope.c[1]) + splat(BY_PRECISION(FLATTEST_SLOPE, 1e-18));
    v->envelope.fall = lanes_expm1(-2 * steepness);
    v->envelope.flatness = 1 / steepness;
}

/* The envelope's inverse CDF. */
INLINE real proposal(const struct envelope *envelope, real uniform) {
    mask rising = envelope->c[1] > 0;
    real from_peak = pick(rising, 1 - uniform, uniform);
    real r = fused(lanes_log1p(from_peak * envelope->fall), envelope->flatness, splat(1));
    return pick(rising, r, -r);
}

INLINE void propose_first(struct vector *v, int odd) {
    v->step.push[0] = proposal(&v->envelope, v->uniform[0][odd].x);
}

INLINE void propose_second(struct vector *v, int odd) {
    v->second_push = proposal(&v->envelope, v->uniform[1][odd].x);
}

static OUTLINE void propose(struct block *block, int odd) {
    interleave(block, scale_envelope, 0);
    interleave(block, propose_first, odd);
    if (block->variant.learning) {
        interleave(block, propose_second, odd);
    }
}

/* The logarithm of the density over the envelope. */
INLINE real log_acceptance(int order, const struct envelope *envelope, real r) {
    real remainder = order > 2 ? envelope->c[order - 1] : splat(0);
    for (int k = order - 2; k >= 2; k--) {
        remainder = fused(remainder, r, envelope->c[k]);
    }
    return fused(remainder, r * r, -envelope->bound);
}

/* Finishes the draws in `open`: across lanes while the envelope is whole, then one by one. */
static OUTLINE void draw_again(int order, struct vector *v, int slot, real uniform, mask open,
                               real *push) {
    open &= ~(uniform < lanes_exp(log_acceptance(order, &v->envelope, *push)));
    for (int trial = 1; trial < WHOLE_TRIALS && lanes_set(open); trial++) {
        struct lane_point pair = uniform_pairs(&v->step.drop.address, slot + trial);
        *push = pick(open, proposal(&v->envelope, pair.x), *push);
        open &= ~(pair.y < lanes_exp(log_acceptance(order, &v->envelope, *push)));
    }
    EACH_SET_LANE (lane, open) {
        double c[MAX_ORDER] = {0};
        for (int k = 1; k < order; k++) {
            c[k] = v->envelope.c[k][lane];
        }
        struct address address = address_in_lane(&v->step.drop.address, (int)lane);
        (*push)[lane] = (lane_real)sample_policy(c, order, &address, slot, &DOUBLE_MATH);
        if (isnan((*push)[lane])) {
            v->step.drop.diverged[lane] = -1;
            v->step.drop.live[lane] = 0;
        }
    }
}

/* 1 + e ≤ exp(e) settles nearly every draw without an exponential. */
INLINE void accept(int order, struct vector *v, int slot, real uniform, real *push) {
    mask open = v->step.drop.live & ~(uniform < 1 + log_acceptance(order, &v->envelope, *push));
    if (__builtin_expect(lanes_set(open) != 0, 0)) {
        draw_again(order, v, slot, uniform, open, push);
    }
}

INLINE void act(int order, struct block *block, int odd) {
    EACH_VECTOR (v, block) {
        policy_at(order, v);
    }
    propose(block, odd);
    EACH_VECTOR (v, block) {
        accept(order, v, SLOT_ACTION, v->uniform[0][odd].y, &v->step.push[0]);
        if (block->variant.learning) {
            accept(order, v, SLOT_SECOND_ACTION, v->uniform[1][odd].y, &v->second_push);
        }
    }
}

/* δ without the reward: the effort's cost, and γ v(x') − v(x). */
INLINE real value_gained(int order, const struct vector *v) {
    const real *state = v->state;
    const real *critic = state + critic_offset(order);
    real cost = fused(state[AC_EFFORT_COST] * v->step.push[0], v->step.push[0],
                      surface(order, critic, 1, v->step.seen));
    return fused(state[AC_GAMMA], surface(order, critic, 1, v->next.seen), -cost);
}

/* Times γ^t, or 0 where the step causes no update. */
INLINE real discounted(struct vector *v, real delta) {
    real *discount = &v->memory[AC_DISCOUNT];
    real now = pick((mask)(v->step.drop.address.step == 1), splat(1), *discount);
    *discount = flush(now * v->state[AC_GAMMA]);
    return pick(v->moved, now * delta, splat(0));
}

INLINE void update(int order, struct vector *v) {
    real *actor = v->state + AC_ACTOR;
    real *critic = v->state + critic_offset(order);
    struct lane_point from = v->step.seen;
    /* The critic takes the place of k = 0, where a^k − ã^k is zero. */
    real change[MAX_ORDER];
    real delta = discounted(v, v->delta);
    change[0] = v->state[AC_BETA] * delta;
    real action[2] = {v->step.push[0] * v->state[AC_BOX], v->second_push * v->state[AC_BOX]};
    real power[2] = {action[0], action[1]};
    real step = v->state[AC_ALPHA] * delta;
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
    v->step.drop.diverged |= ~sound;
    v->step.drop.live &= sound;
}

INLINE void add_reward(struct vector *v, int unused) {
    (void)unused;
    v->delta += lanes_exp(v->reward_exponent);
}

static OUTLINE void reward(struct block *block) {
    interleave(block, add_reward, 0);
}

INLINE void learn(int order, struct block *block) {
    EACH_VECTOR (v, block) {
        v->reward_exponent = reward_exponent(v->state[AC_PEAKEDNESS], v->step.seen, v->next.seen);
        v->delta = value_gained(order, v);
    }
    reward(block);
    EACH_VECTOR (v, block) {
        update(order, v);
    }
}

/* clang-format off */
#define FOR_ORDER(order, function, ...)         \
    switch (order) {                            \
    case 1: function(1, __VA_ARGS__); break;    \
    case 2: function(2, __VA_ARGS__); break;    \
    case 3: function(3, __VA_ARGS__); break;    \
    case 4: function(4, __VA_ARGS__); break;    \
    case 5: function(5, __VA_ARGS__); break;    \
    case 6: function(6, __VA_ARGS__); break;    \
    case 7: function(7, __VA_ARGS__); break;    \
    default: function(MAX_ORDER, __VA_ARGS__);  \
    }
/* clang-format on */

void PER_BUILD(actor_critic_act)(struct block *block, int odd) {
    FOR_ORDER(block->variant.order, act, block, odd)
}

void PER_BUILD(actor_critic_learn)(struct block *block) {
    FOR_ORDER(block->variant.order, learn, block)
}
