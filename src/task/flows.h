/* The solved flows of a run. Each is solved once, and then shared by every thread. */
#ifndef FOURROLL_TASK_FLOWS_H
#define FOURROLL_TASK_FLOWS_H

#include "model/mill.h"

/* Start it at zero. Entries are sorted, so the same mills give the same list in any order. */
struct flows {
    struct flow_entry {
        struct mill keys;          /* from mill_flow_keys() */
        struct solution *solution; /* owned; NULL until it is solved */
    } * entry;
    size_t count;
};

/* Lists the mill's flow, unless that has a formula or is listed already. */
enum outcome flows_add(struct flows *flows, const struct mill *mill, struct error *error);

/* NULL where the flow has a formula, or is not solved. */
const struct solution *flows_find(const struct flows *flows, const struct mill *mill);

/* Which entries to solve, and how. */
struct solving {
    size_t first, stride; /* every `stride`-th from `first` on, unless solved already */
    int threads;
    /* Optional. Called on the caller's thread twenty times a second; returns true to stop. */
    bool (*watch)(void *context, size_t solved);
    void *context;
};

/* OUTCOME_STOPPED if `watch` asked for that. */
enum outcome flows_solve(struct flows *flows, const struct solving *solving, struct error *error);

void flows_release(struct flows *flows);

#endif
