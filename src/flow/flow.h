/* The fluid's velocity for given roller speeds: all that the folders above know of it.
 *
 * Rotlets have a formula. Any other type of flow is solved once for each mill, and is from then on
 * a polynomial in the box, which every kernel and controller can run. To add one, write its
 * `solve` and give it a row in flow.c. */
#ifndef FOURROLL_FLOW_FLOW_H
#define FOURROLL_FLOW_FLOW_H

#include "base/elementary.h"
#include "flow/cylinders/reduced_model.h"
#include "flow/rotlets/rotlets.h"

#include <stddef.h>

/* One block without pointers, so that it can be sent to other ranks. */
struct solution {
    size_t bytes;
    struct stream roller; /* roller 12 alone at unit speed; the others are its mirror images */
    double stretch, push; /* as in struct flow */
    double model_error;   /* of a reduced model, or of a Stokes flow that missed its tolerance */
    /* Far from the box the polynomials grow without bound. So they are evaluated at the nearest
     * point with |x|, |y| ≤ range. */
    double range;
    struct stream_map map;
    double inertia[]; /* a struct reduced_model, if `bytes` leaves room for one */
};

struct flow_type {
    const char *name;
    /* Both are NULL for rotlets. The caller frees the solution. */
    enum outcome (*check)(const struct inertial_mill *mill, struct error *error);
    enum outcome (*solve)(const struct inertial_mill *mill, const atomic_bool *stop,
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
};

struct flow flow_create(double radius, const struct solution *solution);

/* The flow at one instant. */
struct fluid {
    const struct flow *flow;
    double speed[ROLLERS];
    int degree; /* of `psi`; 0 for rotlets */
    double psi[MAX_STREAM_TERMS];
};

/* With inertia, this is the steady flow to first order in the pushes. */
void fluid_of_speeds(const struct flow *flow, const double speed[ROLLERS], struct fluid *fluid);
/* Only where `degree` is not 0. */
struct point fluid_stream_velocity(const struct fluid *fluid, struct point at);

static inline struct point fluid_velocity(const struct fluid *fluid, struct point at) {
    return fluid->degree == 0 ? rotlets_velocity(fluid->flow->radius, fluid->speed, at)
                              : fluid_stream_velocity(fluid, at);
}

/* λ, the positive eigenvalue of ∇u, or 0 where it has none. */
double fluid_extension_rate(const struct fluid *fluid, struct point at);

/* Fills MAP_LINES rows of as many values: NaN outside a tank, a solid's rotation in a roller. */
void flow_map(const struct flow *flow, const struct elementary *math, double *map);

#endif
