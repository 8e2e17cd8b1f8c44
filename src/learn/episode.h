/* One episode, in plain scalar code: the reference for what the tuned kernels compute. */
#ifndef FOURROLL_LEARN_EPISODE_H
#define FOURROLL_LEARN_EPISODE_H

#include "learn/address.h"
#include "model/drop.h"

#include <stdatomic.h>

/* What is the same for many episodes. */
struct setting {
    const struct params *params;
    const struct pulse *pulse;
    double peclet;
    bool testing; /* of the final policy: extension control applies, and the errors are measured */
    const atomic_bool *stop; /* once set, episodes end early and their results mean nothing */
};

struct episode {
    struct point start;
    struct address address; /* of its first step */
    struct trace *trace;    /* or NULL */

    double distance; /* of the last position inside the box */
    double effort,
        extension_error; /* sums over its steps of Σ change² and of the mean (λ/λ0 − 1)² */
    int steps;
    bool escaped, diverged;
};

/* What a step in this setting needs, but for its noise and its trace. */
struct conditions setting_conditions(const struct setting *setting);

/* With frozen weights. */
void episode_run(const struct setting *setting, const double *state, struct episode *episode);

void episode_train(const struct setting *setting, double *state, struct episode *episode);

#endif
