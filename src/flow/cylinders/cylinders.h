/* The flow around four no-slip rollers in a square tank; docs/flows.md has the methods.
 * Rollers are in the order 11, 12, 21, 22. Every function is re-entrant, gives the same bits on any
 * processor, and returns OUTCOME_STOPPED soon after `*stop` is set (`stop` may be NULL). */
#ifndef FOURROLL_FLOW_CYLINDERS_CYLINDERS_H
#define FOURROLL_FLOW_CYLINDERS_CYLINDERS_H

#include "base/error.h"
#include "base/point.h"

#include <stdatomic.h>

/* How many terms x^i y^j have i + j ≤ degree. */
#define STREAM_TERMS(degree) (((degree) + 1) * ((degree) + 2) / 2)

enum { MAX_STREAM_DEGREE = 24, MAX_STREAM_TERMS = STREAM_TERMS(MAX_STREAM_DEGREE) };

/* Where x^i y^j stands: 1, x, y, x², xy, y², ... */
static inline int stream_term(int i, int j) {
    return (i + j) * (i + j + 1) / 2 + j;
}

/* The stream function ψ = Σ c[stream_term(i, j)] x^i y^j, with u = ∂ψ/∂y and v = −∂ψ/∂x. */
struct stream {
    int degree;
    double c[MAX_STREAM_TERMS]; /* zero beyond `degree` */
};

struct point stream_velocity(const struct stream *stream, struct point at);

enum { MAP_LINES = 49 };
#define MAP_SPACING 0.075

/* The resting mill's ψ for figures, at [y][x] = 0, MAP_SPACING, ...; it is odd in both. A roller
 * continues it as a solid, and it is NaN beyond the tank. */
struct stream_map {
    double psi[MAP_LINES][MAP_LINES];
};

enum { MAX_TANK = 100 };

struct cylinders {
    double radius, tank, box;
};

/* OUTCOME_BAD_INPUT if rollers touch each other, the tank or the box. The others call it too. */
enum outcome cylinders_check(const struct cylinders *mill, struct error *error);

/* With thick rollers (above about 0.89) or near walls, the flow at the centre runs against the
 * rollers: `extension_rate` or `push` is then negative. */
struct stokes_flow {
    /* Roller 12 alone at unit speed. The roller at (sx, sy) = (±1, ±1) has ψ(sx·x, sy·y). */
    struct stream roller;
    double extension_rate; /* ∂u/∂x at the resting centre, 4 c_11. λ0 is its size */
    double push;           /* roller 12's u at the centre: c_01 */
    double error;          /* an estimate of the largest error of that roller's u or v in the box */
    double model_error;    /* `error` over the speed at the centre; 0 within the tolerance */
    double range;          /* of the polynomial, as in struct solution */
    struct stream_map map;
};

enum outcome stokes_solve(const struct cylinders *mill, const atomic_bool *stop,
                          struct stokes_flow *flow, struct error *error);

#endif
