/* An environment's mills, made ready from their keys and sorted into tiles. Mills share whatever
 * is equal. */
#ifndef FOURROLL_API_SETUPS_H
#define FOURROLL_API_SETUPS_H

#include "fourroll.h"
#include "kernel/kernel.h"
#include "task/flows.h"

/* What one list of keys comes to. */
struct setup {
    const struct simulation *simulation; /* one for all with this mill */
    struct params params;
    struct point start;
    double success_radius;
    const char *const *keys; /* only to tell setups apart while they are made */
};

/* Start it at zero, and release it also after a failure. */
struct setups {
    const struct kernel *kernel;
    void *workspace;
    struct flows flows;                        /* borrowed */
    void *by_keys, *integrators, *simulations; /* trees of tsearch(), which own their nodes */
    struct tile *tile;
    size_t tiles;
    struct setup **of_mill;
    size_t *place; /* of each mill: its tile · TILE_WIDTH + its column */
};

enum outcome setups_make(struct setups *setups, const char *const *const *keys, size_t count,
                         const fourroll_run_options *options, struct error *error);
void setups_release(struct setups *setups);

#endif
