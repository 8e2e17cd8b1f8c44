/* The memory of a solve, which is freed all at once. Every stage is passed an arena, so it also
 * carries the caller's stop flag and error. */
#ifndef FOURROLL_FLOW_CYLINDERS_ARENA_H
#define FOURROLL_FLOW_CYLINDERS_ARENA_H

#include "base/error.h"

#include <stdatomic.h>
#include <stddef.h>
#include <stdlib.h>

struct allocation {
    struct allocation *next;
    max_align_t data[];
};

struct arena {
    const atomic_bool *stop; /* or NULL */
    struct error *error;
    struct allocation *allocations;
};

/* An empty arena with the same stop flag and error. */
static inline struct arena arena_nested(const struct arena *arena) {
    return (struct arena){.stop = arena->stop, .error = arena->error};
}

static inline enum outcome arena_out_of_memory(const struct arena *arena) {
    fail(arena->error, OUTCOME_FAILED, "out of memory while solving the mill's flow");
    return OUTCOME_FAILED;
}

/* Zeroed memory that lasts until arena_free(), or NULL with the error written. */
static inline void *arena_allocate(struct arena *arena, size_t count, size_t size) {
    struct allocation *allocation = calloc(1, sizeof *allocation + count * size);
    if (!allocation) {
        arena_out_of_memory(arena);
        return NULL;
    }
    allocation->next = arena->allocations;
    arena->allocations = allocation;
    return allocation->data;
}

/* Returns from the calling function if memory is short. */
#define ALLOCATE(arena, pointer, count)                                                            \
    do {                                                                                           \
        (pointer) = arena_allocate(arena, (size_t)(count), sizeof *(pointer));                     \
        if (!(pointer)) {                                                                          \
            return OUTCOME_FAILED;                                                                 \
        }                                                                                          \
    } while (0)

static inline enum outcome poll_stop(const struct arena *arena) {
    if (arena->stop && atomic_load(arena->stop)) {
        return fail(arena->error, OUTCOME_STOPPED, "stopped while solving the mill's flow");
    }
    return OUTCOME_OK;
}

/* Frees the memory and passes `outcome` on, for `return arena_free(&arena, stage(&arena))`. */
static inline enum outcome arena_free(struct arena *arena, enum outcome outcome) {
    while (arena->allocations) {
        struct allocation *next = arena->allocations->next;
        free(arena->allocations);
        arena->allocations = next;
    }
    return outcome;
}

#endif
