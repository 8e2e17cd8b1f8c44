/* One control step of the reduced model of a flow with inertia, for WAYS vectors:
 *
 *     inertia_rest();                          once
 *     inertia_begin();                         each step
 *     for each substep of the step, in order:
 *         inertia_enter();
 *         inertia_stream();                    at any of the substep's nodes
 */
#ifndef FOURROLL_FLOW_INERTIA_H
#define FOURROLL_FLOW_INERTIA_H

#include "flow/cylinders/reduced_model.h"
#include "flow/fluid.h"

struct inertia {
    const struct reduced_model *model;
    const struct reduced_substep *substep; /* the one at hand */
    real *modes[WAYS];
    real source[PARITIES][MAX_SOURCES][WAYS]; /* of the substep's interval */
};

/* Sets ψ to the resting flow. inertia_stream() rewrites only the terms that move. */
INLINE void inertia_rest(const struct reduced_model *model, struct fluid *fluid) {
    for (int term = 0; term < STREAM_TERMS(model->resting.degree); term++) {
        EACH_WAY (k) {
            fluid[k].psi[term] = splat(model->resting.c[term]);
        }
    }
}

/* For vector `k`, whose rollers go to their resting speeds plus `target`, and in the step before
 * went to those plus `held`. Its `modes` are moved on in place. */
INLINE void inertia_begin(struct inertia *inertia, const struct reduced_model *model, int k,
                          real *modes, const real target[ROLLERS], const real held[ROLLERS]) {
    const real change[PARITIES] = SPEEDS_BY_PARITY(target);
    const real carried[PARITIES] = SPEEDS_BY_PARITY(held);
    EACH_PARITY (c) {
        inertia->source[c][SOURCE_CHANGE][k] = change[c];
        inertia->source[c][SOURCE_CARRIED][k] = carried[c];
    }
    inertia->model = model;
    inertia->modes[k] = modes;
    inertia->substep = NULL;
}

/* If the substep begins an interval, finds its sources and moves the modes to its end. */
void PER_BUILD(inertia_enter)(struct inertia *inertia, const struct reduced_substep *substep);

/* ψ at a node. Simpson's rule gives the three nodes the true flow's moments 0, 1 and 2 in time. */
void PER_BUILD(inertia_stream)(const struct inertia *inertia, int node, struct fluid *fluid);

/* A blow-up of the model lasts, so a look at the end of a step is enough. */
INLINE mask inertia_is_bounded(const struct reduced_model *model, const real *modes) {
    real size[PARITIES] = {0};
    for (int n = 0; n < model->modes; n += PARITIES) {
        EACH_PARITY (c) {
            size[c] += absolute(modes[n + c]);
        }
    }
    return size[0] + size[1] + size[2] + size[3] < splat(LARGEST_MODES);
}

#if LANES == 1
/* Enters the substep, and finds ψ at all its nodes. */
void inertia_at_nodes(struct inertia *inertia, const struct reduced_substep *substep,
                      struct fluid fluid[NODES]);

/* A whole step of the modes alone. */
void inertia_advance(const struct reduced_model *model, double *modes, const double target[ROLLERS],
                     const double held[ROLLERS]);
#endif

#endif
