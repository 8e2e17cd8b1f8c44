/* A kernel runs many episodes: it trains tasks side by side, tests a frozen policy, or steps drops
 * whose pushes come from outside. */
#ifndef FOURROLL_KERNEL_KERNEL_H
#define FOURROLL_KERNEL_KERNEL_H

#include "kernel/integrator.h"
#include "kernel/tile.h"

enum { MAX_BLOCK_TASKS = 64, WORKSPACE_ALIGNMENT = 64 };

/* One batch of one task's training. */
struct batch {
    const struct params *params;
    const struct integrator *integrator;
    struct point start;
    struct address address; /* of its first step */
    double *state;

    double distance_sum; /* over the episodes' final distances */
    uint64_t steps;
    bool diverged, blown_up; /* as in struct drop */
};

/* Chooses the pushes in place of a controller, for one thread. */
struct external_controller {
    /* From `seen`, [count][2], to `pushes`, [count][rollers]. Returns false to stop. */
    bool (*ask)(void *context, const struct mill *mill, int step, size_t count, const double *seen,
                double *pushes);
    void *context;

    atomic_bool halted; /* set once `outcome` and `error` say why */
    enum outcome outcome;
    struct error error;
};

/* `workspace` is the calling thread's own, from kernel_workspace(). */
struct kernel {
    const char *name;
    int lanes; /* batches that train() needs for its full speed, in double precision */
    size_t workspace_size;
    const struct elementary *math;

    /* Takes up to lanes_in() batches, of one controller and precision. */
    void (*train)(void *workspace, struct batch *batches, int count, const atomic_bool *stop);

    /* Either every episode has a trace, or none. */
    void (*run)(void *workspace, const struct simulation *simulation, const struct params *params,
                const double *state, struct episode *episodes, int count, const atomic_bool *stop);

    /* Takes a step of the live drops, if `moves`, and then senses them all. */
    void (*steer)(void *workspace, struct tile *tiles, size_t count, bool moves);

    /* Whether two mills may share a tile. A tile that holds several needs its own `lanes`, which
     * are for free(), and NULL when out of memory. The reference has neither, and takes any mills.
     */
    bool (*alike)(const struct simulation *a, const struct simulation *b);
    void *(*tile_lanes)(const struct tile *tile);

    struct external_controller *external; /* or NULL */

    /* One noiseless step from each probe. NULL in the reference, which fits nothing. */
    void (*step)(void *workspace, const struct integrator *integrator, enum method method,
                 bool testing, struct probe *probes, int count);
};

static inline int lanes_in(enum precision precision, int lanes_in_double) {
    return precision == PRECISION_SINGLE ? 2 * lanes_in_double : lanes_in_double;
}

extern const struct kernel kernel_reference, kernel_portable, kernel_avx2, kernel_avx512;

/* `name` is auto, avx512, avx2, portable or reference. An unknown name, or one that this processor
 * cannot run, is bad input. */
enum outcome kernel_choose(const char *name, const struct kernel **kernel, struct error *error);

/* All tuned kernels give the same bits; the reference gives others. */
bool kernel_is_reference(const struct kernel *kernel);

/* For free(). NULL when out of memory. */
void *kernel_workspace(const struct kernel *kernel);

/* `solution` is that of the mill's flow, and is borrowed. Takes a few milliseconds at most. */
void integrator_prepare(const struct kernel *kernel, void *workspace, const struct mill *mill,
                        const struct solution *solution, struct integrator *integrator);

/* The kernel's run(), or its external controller's episodes. One that halts sets `*stop`. */
void kernel_run(const struct kernel *kernel, void *workspace, const struct simulation *simulation,
                const struct params *params, const double *state, struct episode *episodes,
                int count, atomic_bool *stop);

#endif
