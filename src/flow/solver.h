/* What the solver of a flow is given, and what it returns. */
#ifndef FOURROLL_FLOW_SOLVER_H
#define FOURROLL_FLOW_SOLVER_H

#include "base/error.h"
#include "flow/rollers.h"

#include <stdatomic.h>
#include <stddef.h>

enum { TIME_NODES = 3, MAX_SPEED_SUBSTEPS = 24 };

struct speed_substep {
    double length;
    double drive[TIME_NODES], decay[TIME_NODES];
};

enum { MAX_TANK = 100, MAX_REYNOLDS = 5 };

struct cylinders {
    double radius, tank, box;
};

/* The keys of a mill that decide its flow. Only a flow with inertia needs the control step, in
 * which roller i turns at resting_i + drive · change_i + decay · carried_i, where carried_i is the
 * change of the step before. Both factors are linear within a substep, and may jump between two. */
struct inertial_mill {
    struct cylinders cylinders;
    double reynolds;
    double wiggle; /* the largest |change| */
    int substeps;
    struct speed_substep substep[MAX_SPEED_SUBSTEPS];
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

struct stokes_flow {
    struct stream roller;
    double extension_rate, push;
    double velocity_error, model_error;
    double range;
    struct stream_map map;
};

#endif
