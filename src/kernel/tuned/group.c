/* A stream function for a group of vectors: flow/stream_lanes.h with the chains interleaved. */
#include "kernel/tuned/group.h"

/* As add_terms(). Rows begin with their first coefficient, which spares a sum of zeros. */
INLINE void add_rows(const struct vector_group *group, const struct lane_point at[GROUP],
                     int degree, int n, struct horner by_y[GROUP][3]) {
    struct horner row[GROUP];
    int term = stream_term(degree - n, n);
    EACH_OF_GROUP (k) {
        row[k] = (struct horner){group->psi[k][term], splat(0), splat(0)};
    }
    for (int total = degree; total > degree - n; total--) {
        term -= total + 1;
        EACH_OF_GROUP (k) {
            horner_add(&row[k], 3, at[k].y, group->psi[k][term]);
        }
    }
    EACH_OF_GROUP (k) {
        horner_add(&by_y[k][0], 3, at[k].x, row[k].value);
        horner_add(&by_y[k][1], 3, at[k].x, row[k].slope);
        horner_add(&by_y[k][2], 3, at[k].x, row[k].curve);
    }
}

INLINE void keep(const struct horner by_y[3], bool with_rate, int k, struct vector_group *group) {
    group->u[k] = velocity_of(by_y);
    if (with_rate) {
        group->rate[k] = extension_rate_of(by_y);
    }
}

INLINE void long_stream(int degree, bool with_rate, struct vector_group *group) {
    struct horner by_y[GROUP][3] = {0};
    struct lane_point at[GROUP];
    EACH_OF_GROUP (k) {
        at[k] = lane_clamped(group->at[k], group->range);
    }
    for (int n = 0; n <= degree; n++) {
        add_rows(group, at, degree, n, by_y);
    }
    EACH_OF_GROUP (k) {
        keep(by_y[k], with_rate, k, group);
    }
}

INLINE void short_stream(int degree, bool with_rate, struct vector_group *group) {
    for (int k = 0; k < GROUP; k++) {
        struct horner by_y[3];
        differentiate(group->psi[k], degree, lane_clamped(group->at[k], group->range), by_y);
        keep(by_y, with_rate, k, group);
    }
}

INLINE void any_stream(int degree, bool with_rate, struct vector_group *group) {
    if (is_short(degree)) {
        FOR_SHORT_DEGREE(degree, short_stream, with_rate, group)
    } else {
        long_stream(degree, with_rate, group);
    }
}

void PER_BUILD(evaluate_stream)(int degree, bool with_rate, struct vector_group *group) {
    if (with_rate) {
        any_stream(degree, true, group);
    } else {
        any_stream(degree, false, group);
    }
}
