/* What the solver of a flow is given, and what it returns. */
#ifndef FOURROLL_FLOW_SOLVER_H
#define FOURROLL_FLOW_SOLVER_H

#include "base/error.h"
#include "flow/rollers.h"

#include <stdatomic.h>
#include <stddef.h>

enum time_node { NODE_START, NODE_MIDDLE, NODE_END, NODES };

/* At most twenty, one for the overrun, and one for each of θ's corners. */
enum { SUBSTEPS = 20, CORNERS = 3, MAX_SUBSTEPS = SUBSTEPS + 1 + CORNERS };

/* At each node a roller's speed is: the speed that it held + drive · the change that it makes
 * in this step + decay · how far the flow lagged behind at the start. Without `hold` a roller holds
 * its resting speed. Without `response_time`, drive is θ and decay is 0. */
struct substep {
    double length;
    double drive[NODES], decay[NODES];
    bool sampled; /* it starts at a multiple of duration / 20 */
};

enum { MAX_TANK = 100, MAX_REYNOLDS = 5 };

/* The keys of a mill that decide its flow. Only a flow with inertia needs the control step, in
 * which roller i turns at resting_i + drive · change_i + decay · carried_i. Under `hold`, carried_i
 * is the change of the step before; else it is 0, but for a motor's error. Both factors are linear
 * within a substep, and may jump between two. */
struct flow_problem {
    double radius, tank, box;
    double reynolds;
    double wiggle; /* the largest |change| */
    bool hold;
    int substeps;
    struct substep substep[MAX_SUBSTEPS];
};

/* How many terms x^i y^j have i + j ≤ degree. */
#define STREAM_TERMS(degree) (((degree) + 1) * ((degree) + 2) / 2)

enum { MAX_STREAM_DEGREE = 24, MAX_STREAM_TERMS = STREAM_TERMS(MAX_STREAM_DEGREE) };

/* The index of x^i y^j in the order 1, x, y, x², xy, y², ... */
static inline int stream_term(int i, int j) {
    return (i + j) * (i + j + 1) / 2 + j;
}

/* The stream function ψ = Σ c[stream_term(i, j)] x^i y^j, with u = ∂ψ/∂y and v = −∂ψ/∂x. */
struct stream {
    int degree;
    double c[MAX_STREAM_TERMS]; /* zero beyond `degree` */
};

enum { MAP_LINES = 49 };
#define MAP_SPACING 0.075

/* The resting mill's ψ for figures, at [y][x] = 0, MAP_SPACING, ...; it is odd in both. Inside a
 * roller it is that of a solid's rotation, and beyond the tank it is NaN. */
struct stream_map {
    double psi[MAP_LINES][MAP_LINES];
};

/* One block without pointers, so that it can be sent to other ranks. */
struct solution {
    size_t bytes;
    struct stream roller; /* roller 12 alone at unit speed; the others are its mirror images */
    double stretch, push; /* ∂u/∂x at the resting centre, and `roller`'s u there */
    double model_error;   /* of a reduced model, or of a Stokes flow that missed its tolerance */
    /* Far from the box the polynomials grow without bound. So they are evaluated at the nearest
     * point with |x|, |y| ≤ range. */
    double range;
    struct stream_map map;
    double velocity_error; /* of a Stokes flow: an estimate for `roller` in the box */
    double inertia[];      /* a struct reduced_model, if `bytes` leaves room for one */
};

static inline bool has_inertia(const struct solution *solution) {
    return solution->bytes > sizeof *solution;
}

#endif
