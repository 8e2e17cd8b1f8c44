/* Reads the keys of one mill of an environment, as those of a job. */
#ifndef FOURROLL_API_SETUP_KEYS_H
#define FOURROLL_API_SETUP_KEYS_H

#include "job/job.h"
#include "kernel/kernel.h"

struct setup {
    const struct rollout *rollout; /* one for all with this mill */
    struct params params;
    struct point start;
    double success_radius;
    const char *const *keys; /* only to tell setups apart while they are made */
};

/* What reading the keys of all mills gathers. */
struct findings {
    struct warnings warnings; /* those that every mill gives */
    size_t setups;
};

/* From `setup->keys`, fills all else but the rollout. */
enum outcome setup_read(struct setup *setup, struct findings *findings, struct error *error);

#endif
