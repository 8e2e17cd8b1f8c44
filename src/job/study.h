/* A study: parameter sets, starts and seeds, all measured by one protocol. */
#ifndef FOURROLL_JOB_STUDY_H
#define FOURROLL_JOB_STUDY_H

#include "job/keys.h"

/* The swept values. Sets are computed from them on demand, so a million take no memory. */
struct sweep;

struct study {
    char *name; /* UTF-8, valid as the name of an HDF5 group */
    struct protocol protocol;
    struct sweep *sweep;
    double (*start)[2];
    size_t sets, starts, seeds;
    uint32_t first_seed;
    uint64_t first_task; /* task id = first_task + (set * starts + start) * seeds + seed */
};

struct params study_params(const struct study *study, size_t set);

/* Lists the keys that have more than one value, in the job's order, and returns how many there are.
 * A key that follows another is not among them. */
int study_swept_keys(const struct study *study, int keys[MAX_KEYS]);

/* Whether it has test episodes, a grid or traces. */
static inline bool study_tests(const struct study *study) {
    return study->protocol.test_episodes > 0 || study->protocol.grid > 0 ||
           study->protocol.traces > 0;
}

/* A smaller distance is the noise of rounding. */
static inline double rounding_level(const struct protocol *protocol) {
    return protocol->precision == PRECISION_SINGLE ? 1e-7 : 1e-12;
}

#endif
