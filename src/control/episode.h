/* One episode, in plain scalar code: the reference for what the tuned kernels compute. */
#ifndef FOURROLL_CONTROL_EPISODE_H
#define FOURROLL_CONTROL_EPISODE_H

#include "control/address.h"
#include "control/params.h"
#include "model/drop.h"
#include "model/measures.h"

#include <stdatomic.h>

struct episode {
    struct point start;
    struct address address; /* of its first step */
    struct trace *trace;    /* or NULL */

    double distance;      /* of the last position inside the box */
    double sum[MEASURES]; /* over its steps */
    int steps;
    bool escaped, diverged;
    bool blown_up; /* the reduced model of the flow has, so that all else here means nothing */
};

/* Once `*stop` is set, episodes end early and their results mean nothing. The first has frozen
 * weights. */
void episode_run(const struct simulation *simulation, const struct params *params,
                 const double *state, struct episode *episode, const atomic_bool *stop);
void episode_train(const struct simulation *simulation, const struct params *params, double *state,
                   struct episode *episode, const atomic_bool *stop);

/* The parts of an episode. A step moves the address on, adds to `effort`, and returns what
 * drop_step() does. */
void episode_begin(struct episode *episode);
struct point episode_sense(const struct mill *mill, const struct address *address, struct point at);
double episode_step(const struct simulation *simulation, const double push[ROLLERS],
                    struct point seen, struct address *address, struct drop *drop, double *effort);

#endif
