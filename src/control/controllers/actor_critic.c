/* The learner of Vona and Lauga (2021), section III, in plain scalar code. The tuned kernels run
 * its twin, kernel/tuned/actor_critic.c. */
#include "control/actor_critic.h"
#include "control/controller.h"
#include "control/sampler.h"

#include <stddef.h>

#if LANES == 1

/* Q_ij = x^i y^j */
static void monomials(int order, struct lane_point at, double *q) {
    double x_power = 1;
    for (int i = 0; i < order; i++) {
        double power = x_power;
        for (int j = 0; j < order; j++) {
            q[i * order + j] = power;
            power *= at.y;
        }
        x_power *= at.x;
    }
}

/* v = Σ D_ij x^i y^j */
static double value(int order, const double *critic, struct lane_point at) {
    double q[MAX_ORDER * MAX_ORDER] = {0};
    monomials(order, at, q);
    double sum = 0;
    for (int n = 0; n < order * order; n++) {
        sum += critic[n] * q[n];
    }
    return sum;
}

/* π(a | x) ∝ exp(Σ C_ijk x^i y^j a^k), as a polynomial in the push a / box. */
static void policy_at(const double *state, struct lane_point at, double *c) {
    int order = (int)state[AC_ORDER];
    double q[MAX_ORDER * MAX_ORDER] = {0};
    monomials(order, at, q);
    double box_power = 1;
    for (int k = 0; k < order; k++) {
        c[k] = 0;
        for (int n = 0; n < order * order; n++) {
            c[k] += state[AC_ACTOR + n * order + k] * q[n];
        }
        c[k] *= box_power;
        box_power *= state[AC_BOX];
    }
}

/* Draws `count` actions into the memory, and pushes with the first. */
static void draw_actions(const double *state, double *memory, const struct observation *observation,
                         int count, double push[ROLLERS]) {
    static const int slot[2] = {SLOT_ACTION, SLOT_SECOND_ACTION};
    double c[MAX_ORDER] = {0};
    policy_at(state, observation->seen, c);
    double drawn[2] = {0, 0};
    for (int n = 0; n < count; n++) {
        drawn[n] =
            sample_policy(c, (int)state[AC_ORDER], observation->address, slot[n], &libm_elementary);
        memory[AC_ACTION + n] = drawn[n] * state[AC_BOX];
    }
    EACH_ROLLER (i) {
        push[i] = isnan(drawn[1]) ? NAN : drawn[0];
    }
}

static void act(const double *state, double *memory, const struct observation *observation,
                double push[ROLLERS]) {
    draw_actions(state, memory, observation, 1, push);
}

double actor_critic_mean(const double *state, struct lane_point seen) {
    double c[MAX_ORDER] = {0};
    policy_at(state, seen, c);
    return policy_mean(c, (int)state[AC_ORDER]);
}

/* Step 3: draw the action a, and a second one ã to stand in for the policy's mean. */
static void explore(const double *state, double *memory, const struct observation *observation,
                    double push[ROLLERS]) {
    draw_actions(state, memory, observation, 2, push);
    if (observation->address->step == 0) {
        memory[AC_DISCOUNT] = 1;
    }
}

/* Step 4:  δ = R + γ v(x') − v(x),  C += α γ^t δ x^i y^j (a^k − ã^k),  D += β γ^t δ x^i y^j. */
static void learn(double *state, double *memory, const struct transition *step) {
    int order = (int)state[AC_ORDER];
    double *actor = state + AC_ACTOR;
    double *critic = state + critic_offset(order);
    double push = memory[AC_ACTION] / state[AC_BOX];
    double earned = exp(reward_exponent(state[AC_PEAKEDNESS], step->from, step->to)) -
                    state[AC_EFFORT_COST] * push * push;
    double delta = earned + state[AC_GAMMA] * value(order, critic, step->to) -
                   value(order, critic, step->from);
    double discounted = memory[AC_DISCOUNT] * delta;

    double q[MAX_ORDER * MAX_ORDER] = {0};
    monomials(order, step->from, q);
    for (int n = 0; n < order * order; n++) {
        double first = 1;
        double second = 1;
        for (int k = 0; k < order; k++) {
            actor[n * order + k] += state[AC_ALPHA] * discounted * q[n] * (first - second);
            first *= memory[AC_ACTION];
            second *= memory[AC_SECOND_ACTION];
        }
        critic[n] += state[AC_BETA] * discounted * q[n];
    }
    memory[AC_DISCOUNT] *= state[AC_GAMMA];
}

/* Steps 1 and 2: choose the step sizes; the weights start at zero. */
static void plan(const struct params *params, const struct simulation *model, double *state) {
    (void)model;
    state[AC_ORDER] = params->order;
    state[AC_BOX] = params->mill.box;
    state[AC_GAMMA] = params->gamma;
    state[AC_PEAKEDNESS] = params->peakedness;
    state[AC_ALPHA] = params->alpha;
    state[AC_BETA] = params->beta;
    state[AC_EFFORT_COST] = params->effort_penalty * params->mill.wiggle * params->mill.wiggle;
}

const struct controller PER_BUILD(actor_critic) = {
    .info = {.name = "actor-critic",
             .one_roller_only = "the paper's policy draws a single action in each step",
             .uses_effort_penalty = true},
    .state_size = MAX_STATE,
    .memory_size = AC_DISCOUNT + 1,
    .plan = plan,
    .act = act,
    .explore = explore,
    .learn = learn,
};

#else

const struct controller PER_BUILD(actor_critic) = {.state_size = MAX_STATE,
                                                   .memory_size = AC_DISCOUNT + 1};

#endif
