/* The flow across lanes, as rotlets or as a stream function: the twin of flow/flow.c, with RK4. */
#include "flow/rotlets/lanes.h"
#include "kernel/tuned/group.h"
#include "kernel/tuned/runge_kutta.h"

enum { AS_SEEN = 4 }; /* added to a node */

INLINE void rotlets_stage_at(struct vector *v, int stage, enum time_node node) {
    struct integration *in = &v->integration;
    struct lane_point k = lane_rotlets_velocity(in->speed[node], stage == 0 ? v->next : in->stage);
    add_stage(stage, k, in->strength, in->length, &v->next, &in->sum, &in->stage);
}

INLINE void rotlets_stage(struct vector *v, int stage) {
    rotlets_stage_at(v, stage, stage_node[stage]);
}

INLINE void constant_rotlets_stage(struct vector *v, int stage) {
    rotlets_stage_at(v, stage, NODE_START);
}

/* Stage by stage through several vectors, whose chains then overlap. */
INLINE void through_stream(int degree, struct block *block) {
    bool polygon = block->variant.polygon;
    real range = splat(block->variant.solution->range);
    real psi[TRAINING_VECTORS][SHORT_TERMS];
    for (int stage = 0; stage < 4; stage++) {
        EACH_VECTOR (v, block) {
            struct integration *in = &v->integration;
            real *own = psi[v - block->vector];
            if (stage == 0 || (stage != 2 && !polygon)) {
                superpose(&block->variant.solution->roller, degree, in->speed[stage_node[stage]],
                          own);
            }
            struct lane_point at = lane_clamped(stage == 0 ? v->next : in->stage, range);
            struct lane_point k = psi_velocity(own, degree, at);
            add_stage(stage, k, splat(1), in->length, &v->next, &in->sum, &in->stage);
        }
    }
}

/* superpose(), with each coefficient loaded once for the group. */
static void superpose_group(const struct stream *roller, enum time_node node,
                            struct vector_group *group) {
    real part[PARITIES][GROUP];
    EACH_OF_GROUP (k) {
        const real quarter[PARITIES] = SPEEDS_BY_PARITY(group->v[k]->integration.speed[node]);
        EACH_PARITY (c) {
            part[c][k] = 4 * quarter[c];
        }
    }
    for (int n = 0, term = 0, degree = roller->degree; n <= degree; n++) {
        for (int j = 0, c = term_parity(n, 0); j <= n; j++, term++, c ^= ODD_IN_X | ODD_IN_Y) {
            real coefficient = splat(roller->c[term]);
            EACH_OF_GROUP (k) {
                group->psi[k][term] = part[c][k] * coefficient;
            }
        }
    }
}

static void through_long_stream(struct block *block) {
    const struct stream *roller = &block->variant.solution->roller;
    struct vector_group group;
    EACH_GROUP (&group, block) {
        for (int stage = 0; stage < 4; stage++) {
            if (stage == 0 || (stage != 2 && !block->variant.polygon)) {
                superpose_group(roller, stage_node[stage], &group);
            }
            EACH_OF_GROUP (k) {
                group.at[k] = stage == 0 ? group.v[k]->next : group.v[k]->integration.stage;
            }
            PER_BUILD(evaluate_stream)(roller->degree, false, &group);
            for (int k = 0; k < group.count; k++) {
                struct integration *in = &group.v[k]->integration;
                add_stage(stage, group.u[k], splat(1), in->length, &group.v[k]->next, &in->sum,
                          &in->stage);
            }
        }
    }
}

void PER_BUILD(runge_kutta)(struct block *block) {
    const struct solution *solution = block->variant.solution;
    if (!solution && block->variant.polygon) {
        UNROLLED (int stage = 0; stage < 4; stage++) {
            interleave(block, constant_rotlets_stage, stage);
        }
    } else if (!solution) {
        UNROLLED (int stage = 0; stage < 4; stage++) {
            interleave(block, rotlets_stage, stage);
        }
    } else if (is_short(solution->roller.degree)) {
        FOR_SHORT_DEGREE(solution->roller.degree, through_stream, block)
    } else {
        through_long_stream(block);
    }
}

INLINE void rotlets_euler(struct vector *v, int node) {
    const struct integration *in = &v->integration;
    v->next = lane_moved(v->next, in->strength * in->length,
                         lane_rotlets_velocity(in->speed[node], v->next));
}

/* This path needs no clamp: it has no noise, and fit_test() has checked it from the box's rim. */
INLINE void stream_euler(int degree, struct block *block) {
    EACH_VECTOR (v, block) {
        real psi[SHORT_TERMS];
        superpose(&block->variant.solution->roller, degree, v->integration.speed[NODE_MIDDLE], psi);
        v->next = lane_moved(v->next, v->integration.length, psi_velocity(psi, degree, v->next));
    }
}

static void long_stream_euler(struct block *block) {
    const struct stream *roller = &block->variant.solution->roller;
    struct vector_group group;
    EACH_GROUP (&group, block) {
        superpose_group(roller, NODE_MIDDLE, &group);
        EACH_OF_GROUP (k) {
            group.at[k] = group.v[k]->next;
        }
        PER_BUILD(evaluate_stream)(roller->degree, false, &group);
        for (int k = 0; k < group.count; k++) {
            group.v[k]->next = lane_moved(group.at[k], group.v[k]->integration.length, group.u[k]);
        }
    }
}

void PER_BUILD(euler)(struct block *block) {
    const struct solution *solution = block->variant.solution;
    if (!solution) {
        interleave(block, rotlets_euler, NODE_MIDDLE);
    } else if (is_short(solution->roller.degree)) {
        FOR_SHORT_DEGREE(solution->roller.degree, stream_euler, block)
    } else {
        long_stream_euler(block);
    }
}

INLINE void rotlets_extension(struct vector *v, int argument) {
    struct integration *in = &v->integration;
    in->extension = lane_rotlets_extension(in->strength, in->speed[argument % AS_SEEN],
                                           *(argument < AS_SEEN ? &v->next : &v->seen));
}

INLINE void stream_extension(int degree, struct block *block, enum time_node node, bool as_seen) {
    const struct solution *solution = block->variant.solution;
    real scale = splat(1 / fabs(solution->stretch));
    EACH_VECTOR (v, block) {
        real psi[SHORT_TERMS];
        superpose(&solution->roller, degree, v->integration.speed[node], psi);
        struct lane_point at =
            lane_clamped(*(as_seen ? &v->seen : &v->next), splat(solution->range));
        v->integration.extension = scale * psi_extension_rate(psi, degree, at);
    }
}

static void long_stream_extension(struct block *block, enum time_node node, bool as_seen) {
    const struct solution *solution = block->variant.solution;
    struct vector_group group;
    EACH_GROUP (&group, block) {
        superpose_group(&solution->roller, node, &group);
        EACH_OF_GROUP (k) {
            group.at[k] = as_seen ? group.v[k]->seen : group.v[k]->next;
        }
        PER_BUILD(evaluate_stream)(solution->roller.degree, true, &group);
        for (int k = 0; k < group.count; k++) {
            group.v[k]->integration.extension = splat(1 / fabs(solution->stretch)) * group.rate[k];
        }
    }
}

void PER_BUILD(find_extension)(struct block *block, enum time_node node, bool as_seen) {
    const struct solution *solution = block->variant.solution;
    if (!solution) {
        interleave(block, rotlets_extension, (int)node + (as_seen ? AS_SEEN : 0));
    } else if (is_short(solution->roller.degree)) {
        FOR_SHORT_DEGREE(solution->roller.degree, stream_extension, block, node, as_seen)
    } else {
        long_stream_extension(block, node, as_seen);
    }
}
