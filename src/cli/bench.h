/* The parts of `fourroll bench`. */
#ifndef FOURROLL_CLI_BENCH_H
#define FOURROLL_CLI_BENCH_H

#include "base/error.h"

#include <stdbool.h>

/* What the kernel under test is compared with. */
enum contest {
    AGAINST_REFERENCE,
    AGAINST_SOLVER,
    AGAINST_SWEEP,
    AGAINST_UNSAVED,
    AGAINST_UNCHECKED,
    TWO_THREADS,
    TWO_RANKS
};

struct benchmark {
    const char *name, *meaning;
    const char *job;     /* YAML */
    const char *smaller; /* a key=value that cuts it down for slow kernels, in the same mix */
    enum contest contest;
};

/* The first is the sweep of default tasks. The list ends with one that has no name. */
extern const struct benchmark bench_works[];

struct bench_run {
    const struct benchmark *work;
    const char *kernel;
    bool smaller;
    bool saves_often; /* unfinished tasks, 240 times as often as a run does by default */
    int threads;
    const char *launcher; /* words between spaces, or NULL */
    double *unchecked;    /* NULL, or gets the rate without the time that checking the file takes */
};

/* Runs the work as a process of its own, on one core unless it asks for more. `*rate` is in control
 * steps a second, from its start to its exit. */
enum outcome bench_rate(const struct bench_run *run, double *rate, struct error *error);

/* The control steps a second of the full solver in the work's mill, without its set-up. */
enum outcome bench_solver_rate(const struct benchmark *work, double *rate, struct error *error);

#endif
