/* A flow given by the polynomial of its stream function, for one drop or for one in each lane. */
#ifndef FOURROLL_FLOW_STREAM_H
#define FOURROLL_FLOW_STREAM_H

#include "base/lanes.h"
#include "flow/cylinders/parity.h"
#include "flow/rollers.h"
#include "flow/solver.h"

/* Runs `statement` for n = 0 to `degree`, written out in full where that is a constant. */
#define UP_TO_DEGREE(degree, statement)                                                            \
    if (__builtin_constant_p(degree)) {                                                            \
        UNROLLED (int n = 0; n <= (degree); n++) {                                                 \
            statement;                                                                             \
        }                                                                                          \
    } else {                                                                                       \
        for (int n = 0; n <= (degree); n++) {                                                      \
            statement;                                                                             \
        }                                                                                          \
    }

INLINE void superpose_terms(const struct stream *roller, int n, const real part[PARITIES],
                            real *psi) {
    for (int j = 0; j <= n; j++) {
        psi[stream_term(n - j, j)] =
            part[term_parity(n - j, j)] * splat(roller->c[stream_term(n - j, j)]);
    }
}

/* Stokes flow is linear in the speeds, and each roller's part is a mirror image of `roller`. */
INLINE void superpose(const struct stream *roller, int degree, const real speed[ROLLERS],
                      real *psi) {
    const real quarter[PARITIES] = SPEEDS_BY_PARITY(speed);
    const real part[PARITIES] = {4 * quarter[0], 4 * quarter[1], 4 * quarter[2], 4 * quarter[3]};
    UP_TO_DEGREE(degree, superpose_terms(roller, n, part, psi))
}

/* A polynomial in one variable, its derivative, and half its second, as Horner's rule builds them.
 */
struct horner {
    real value, slope, curve;
};

/* `count` coefficients have gone in before this one; saying so spares sums of zeros. */
INLINE void horner_add(struct horner *h, int count, real x, real coefficient) {
    h->curve = count < 3 ? h->slope : fused(h->curve, x, h->slope);
    h->slope = count < 2 ? h->value : fused(h->slope, x, h->value);
    h->value = count < 1 ? coefficient : fused(h->value, x, coefficient);
}

/* Takes in the terms with x to the power of `degree` − n. */
INLINE void add_terms(const real *psi, int degree, int n, struct lane_point at,
                      struct horner by_y[3]) {
    bool fixed = __builtin_constant_p(degree);
    struct horner row = {splat(0), splat(0), splat(0)};
    for (int m = 0; m <= n; m++) {
        horner_add(&row, fixed ? m : 3, at.y, psi[stream_term(degree - n, n - m)]);
    }
    horner_add(&by_y[0], fixed ? n : 3, at.x, row.value);
    horner_add(&by_y[1], fixed ? n - 1 : 3, at.x, row.slope);
    horner_add(&by_y[2], fixed ? n - 2 : 3, at.x, row.curve);
}

/* ψ, ∂ψ/∂y and ½ ∂²ψ/∂y², each as a function of x. The compiler drops what is not used. */
INLINE void differentiate(const real *psi, int degree, struct lane_point at,
                          struct horner by_y[3]) {
    by_y[0] = by_y[1] = by_y[2] = (struct horner){splat(0), splat(0), splat(0)};
    UP_TO_DEGREE(degree, add_terms(psi, degree, n, at, by_y))
}

INLINE struct lane_point velocity_of(const struct horner by_y[3]) {
    return (struct lane_point){by_y[1].value, -by_y[0].slope};
}

/* λ = sqrt(max(0, −det ∇u)), where −det ∇u = ψ_xy² − ψ_xx ψ_yy. */
INLINE real extension_rate_of(const struct horner by_y[3]) {
    return root(
        larger(by_y[1].slope * by_y[1].slope - 4 * by_y[0].curve * by_y[2].value, splat(0)));
}

INLINE struct lane_point psi_velocity(const real *psi, int degree, struct lane_point at) {
    struct horner by_y[3];
    differentiate(psi, degree, at, by_y);
    return velocity_of(by_y);
}

INLINE real psi_extension_rate(const real *psi, int degree, struct lane_point at) {
    struct horner by_y[3];
    differentiate(psi, degree, at, by_y);
    return extension_rate_of(by_y);
}

/* The mean square of the parabola through values at a start, a middle and an end. */
INLINE real parabola_square(real a, real m, real b) {
    return (2 * (a * a + b * b + m * (a + b)) + 8 * m * m - a * b) * splat(1. / 15);
}

#endif
