/* A frozen controller, asked one control step at a time, as a laboratory's loop would. */
#ifndef FOURROLL_CONTROL_POLICY_H
#define FOURROLL_CONTROL_POLICY_H

#include "control/controller.h"

#include <stddef.h>

/* One allocation without pointers, for free(). */
struct policy {
    struct params params;
    double state[MAX_STATE];
    uint32_t seed, episodes; /* the address of the next episode's draws */
    size_t drops;            /* at least 1 */
    struct {
        struct address address;
        struct point seen; /* as in struct observation */
        double memory[MAX_MEMORY];
    } drop[];
};

size_t policy_size(size_t drops);

/* `weights` is the task's `actor` (order^3 values, unpadded) for the actor-critic and its `learned`
 * for any other controller; it is copied. The state still needs state_plan().
 * Returns NULL when out of memory. */
struct policy *policy_create(const struct params *params, const double *weights, uint32_t seed);

/* A change of the number of drops restarts them all. False when out of memory. */
bool policy_resize(struct policy **policy, size_t drops);

/* Forgets a drop's steps so far. */
void policy_restart(struct policy *policy, size_t drop);

/* The pushes of all four rollers. A frame with a NaN is lost. False if no action could be drawn. */
bool policy_act(struct policy *policy, size_t drop, struct point seen, bool mean,
                double push[ROLLERS]);

#endif
