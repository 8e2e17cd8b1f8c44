/* A mill's flow, solved once for any roller speeds. flow/fluid.h evaluates it.
 *
 * Rotlets have a formula. Any other type of flow is solved once for each mill, and is from then on
 * a polynomial in the box, which every kernel and controller can run. To add one, write its
 * `solve` and give it a row in flow.c. */
#ifndef FOURROLL_FLOW_FLOW_H
#define FOURROLL_FLOW_FLOW_H

#include "flow/cylinders/reduced_model.h"

#include <stddef.h>

struct flow_type {
    const char *name;
    /* Both are NULL for rotlets. The caller frees the solution. */
    enum outcome (*check)(const struct flow_problem *problem, struct error *error);
    enum outcome (*solve)(const struct flow_problem *problem, const atomic_bool *stop,
                          struct solution **solution, struct error *error);
};

enum { FLOW_ROTLETS = 0 };

/* The list ends with one that has no name. */
extern const struct flow_type flow_types[];

/* `stretch` and `push` are negative where thick rollers or near walls reverse the flow. */
struct flow {
    double radius;  /* of a roller */
    double stretch; /* ∂u/∂x at the centre of the resting mill */
    double rate;    /* its size, λ0 */
    double push;    /* u = −v at the centre, for each unit of roller 12's speed */
    double model_error;
    const struct solution *solution;     /* borrowed; NULL for rotlets */
    const struct reduced_model *inertia; /* NULL where the flow follows the speeds at once */

    /* Zero with equal motors, and otherwise set by mill_flow(). */
    struct point home;       /* the stagnation point of the resting mill */
    double modes[MAX_MODES]; /* of the resting mill's reduced model */
};

struct flow flow_create(double radius, const struct solution *solution);

struct elementary;
struct fluid;

/* The steady flow of these speeds; with inertia, to first order in the pushes. */
void fluid_of_speeds(const struct flow *flow, const double speed[ROLLERS], struct fluid *fluid);

/* Fills MAP_LINES rows of as many values: NaN outside a tank, a solid's rotation in a roller. */
void flow_map(const struct flow *flow, const struct elementary *math, double *map);

#endif
