/* What the keys of an environment's mills come to. Mills share whatever is equal. */
#ifndef FOURROLL_API_SETUPS_H
#define FOURROLL_API_SETUPS_H

#include "api/setup_keys.h"
#include "base/error.h"
#include "fourroll.h"
#include "kernel/kernel.h"
#include "task/flows.h"

/* Start it at zero, and release it also after a failure. */
struct setups {
    const struct kernel *kernel;
    void *workspace;
    struct flows flows; /* borrowed */
    struct setup **of_mill;
    void *by_keys, *integrators, *rollouts; /* trees of tsearch(), which own their nodes */
};

enum outcome setups_make(struct setups *setups, const char *const *const *keys, size_t count,
                         const fourroll_run_options *options, struct error *error);
void setups_release(struct setups *setups);

#endif
