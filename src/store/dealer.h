/* Cuts the pending tasks into bundles of neighbours, which shrink as the work runs out. */
#ifndef FOURROLL_STORE_DEALER_H
#define FOURROLL_STORE_DEALER_H

#include "store/cursor.h"

#include <stdbool.h>

enum { MAX_BUNDLE = 1 << 16 };

/* What one process can compute at once. */
struct capacity {
    int threads, lanes;
};

/* Work is counted as in struct cursor. */
struct dealer {
    struct cursor cursor;
    const bool *resumed;
    int threads; /* of all processes */
    uint64_t next;
    double work, work_left;
    double last_share; /* what each thread gets in the last round, once that has begun */
};

struct dealer dealer_start(const struct job *job, const bool *resumed, int threads);

/* Fills `ids`, which has room for MAX_BUNDLE, and returns how many: `least` or more if there are
 * as many, and 0 once all is dealt. */
size_t dealer_deal(struct dealer *dealer, struct capacity capacity, size_t least, uint64_t *ids);

#endif
