/* Four vectors side by side. A long polynomial or a row of a matrix is one chain of dependent
 * operations, and four of them keep the vector units busy. */
#ifndef FOURROLL_KERNEL_TUNED_GROUP_H
#define FOURROLL_KERNEL_TUNED_GROUP_H

#include "flow/stream_lanes.h"
#include "kernel/tuned/block.h"

enum { GROUP = 4, SHORT_TERMS = STREAM_TERMS(6) };

#define EACH_OF_GROUP(k) UNROLLED (int(k) = 0; (k) < GROUP; (k)++)

struct vector_group {
    int count;
    struct vector *v[GROUP]; /* spare places repeat the last, and what they give is dropped */
    real psi[GROUP][MAX_STREAM_TERMS];
    real range; /* of the solution */

    /* The argument and the results of evaluate_stream(). */
    struct lane_point at[GROUP], u[GROUP];
    real rate[GROUP];
};

/* Takes the block's vectors from `first` on. False if there are none. */
INLINE bool take_group(struct block *block, int first, struct vector_group *group) {
    group->range = splat(block->variant.solution->range);
    group->count = block->count - first < GROUP ? block->count - first : GROUP;
    for (int k = 0; k < GROUP && group->count > 0; k++) {
        group->v[k] = &block->vector[first + (k < group->count ? k : group->count - 1)];
    }
    return group->count > 0;
}

#define EACH_GROUP(group, block)                                                                   \
    for (int first = 0; take_group(block, first, group); first += GROUP)

/* Small boxes have low degrees, which are compiled one by one so that their loops unroll. */
INLINE bool is_short(int degree) {
    return degree >= 4 && degree <= 6;
}

/* clang-format off */
#define FOR_SHORT_DEGREE(degree, function, ...) \
    switch (degree) {                           \
    case 4: function(4, __VA_ARGS__); break;    \
    case 5: function(5, __VA_ARGS__); break;    \
    default: function(6, __VA_ARGS__);          \
    }
/* clang-format on */

/* group.c: the velocity, and λ too if `with_rate`. */
void PER_BUILD(evaluate_stream)(int degree, bool with_rate, struct vector_group *group);

#endif
