#include "control/policy.h"

#include "control/actor_critic.h"

#include <stdlib.h>
#include <string.h>

size_t policy_size(size_t drops) {
    return sizeof(struct policy) + drops * sizeof((struct policy *)NULL)->drop[0];
}

struct policy *policy_create(const struct params *params, const double *weights, uint32_t seed) {
    struct policy *policy = calloc(1, policy_size(1));
    if (!policy) {
        return NULL;
    }
    policy->params = *params;
    policy->seed = seed;
    policy->drops = 1;
    policy_restart(policy, 0);
    int count = params->controller == CONTROLLER_ACTOR_CRITIC
                    ? params->order * params->order * params->order
                    : weights_count(params);
    for (int n = 0; n < count; n++) {
        policy->state[weights_offset(params) + n] = weights[n];
    }
    return policy;
}

bool policy_resize(struct policy **policy, size_t drops) {
    if (drops == (*policy)->drops) {
        return true;
    }
    struct policy *resized = realloc(*policy, policy_size(drops));
    if (!resized) {
        return false;
    }
    resized->drops = drops;
    for (size_t n = 0; n < drops; n++) {
        policy_restart(resized, n);
    }
    *policy = resized;
    return true;
}

static void take_fresh_draws(struct policy *policy, size_t drop) {
    policy->drop[drop].address = (struct address){.episode = policy->episodes++,
                                                  .seed = policy->seed,
                                                  .group = address_group(PHASE_LIBRARY, 0)};
}

void policy_restart(struct policy *policy, size_t drop) {
    memset(policy->drop[drop].memory, 0, sizeof policy->drop[drop].memory);
    policy->drop[drop].seen = (struct point){0, 0};
    take_fresh_draws(policy, drop);
}

bool policy_act(struct policy *policy, size_t drop, struct point seen, bool mean,
                double push[ROLLERS]) {
    const struct params *params = &policy->params;
    struct address *address = &policy->drop[drop].address;
    struct observation observation = {0};
    bool lost = is_lost(seen);
    if (!lost) {
        policy->drop[drop].seen = seen;
    }
    observe(params->mill.rollers, policy->drop[drop].seen, lost, address, &observation);
    if (mean && params->controller == CONTROLLER_ACTOR_CRITIC) {
        double action = actor_critic_mean(policy->state, observation.seen);
        EACH_ROLLER (i) {
            push[i] = action;
        }
    } else {
        controller_at_scalar(params->controller)
            ->act(policy->state, policy->drop[drop].memory, &observation, push);
    }
    if (++address->step == MAX_STEPS) {
        take_fresh_draws(policy, drop);
    }
    return admit_pushes(&observation, push);
}
