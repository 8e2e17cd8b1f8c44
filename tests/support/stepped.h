/* One drop that a test steps with pushes of its own, as an environment does. */
#ifndef FOURROLL_TESTS_SUPPORT_STEPPED_H
#define FOURROLL_TESTS_SUPPORT_STEPPED_H

#include "support/numerics.h"

struct stepped {
    const struct kernel *kernel;
    void *workspace;
    struct integrator integrator;
    struct simulation simulation;
    struct tile *tile;

    /* After each call. */
    struct point at, seen;
    bool live;
};

struct stepped *stepped_create(const char *kernel, const struct mill *mill);
void stepped_destroy(struct stepped *drop);

void stepped_begin(struct stepped *drop, struct point start, struct address address);

/* `push` has those of the rollers that may act. The drop goes on beyond the box. */
void stepped_push(struct stepped *drop, const double *push);

#endif
