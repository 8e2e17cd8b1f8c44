/* What a kernel does: it trains tasks side by side, and runs many episodes of one frozen policy. */
#ifndef FOURROLL_KERNEL_KERNEL_H
#define FOURROLL_KERNEL_KERNEL_H

#include "kernel/choice.h"
#include "kernel/plant.h"
#include "learn/episode.h"

#include <stddef.h>

enum { MAX_LESSONS = 32, WORKSPACE_ALIGNMENT = 64 };

/* One batch of one task's training. */
struct lesson {
    const struct params *params;
    const struct plant *plant;
    struct point start;
    struct address address; /* of its first step */
    double *state;

    double distance_sum; /* over the episodes' final distances */
    uint64_t steps;
    bool diverged;
};

/* `workspace` is the calling thread's own, from kernel_workspace(). */
struct kernel {
    const char *name;
    int lanes; /* the most lessons that train() takes */
    size_t workspace_size;
    const struct elementary *math;

    void (*train)(void *workspace, struct lesson *lessons, int count, const atomic_bool *stop);

    /* Either every episode has a trace, or none. */
    void (*run)(void *workspace, const struct plant *plant, const struct setting *setting,
                const double *state, struct episode *episodes, int count);

    /* One noiseless step from each probe. NULL in the reference, which fits nothing. */
    void (*step)(void *workspace, const struct plant *plant, enum method method,
                 struct probe *probes, int count);
};

/* For free(). NULL when out of memory. */
void *kernel_workspace(const struct kernel *kernel);

extern const struct kernel kernel_reference, kernel_portable, kernel_avx2, kernel_avx512;

#endif
