/* exp, log and the normal distribution. The reference takes them from libm. A tuned kernel has its
 * own, right to a few units in the last place and made of IEEE operations alone, so that every
 * machine gives the same bits. */
#ifndef FOURROLL_BASE_ELEMENTARY_H
#define FOURROLL_BASE_ELEMENTARY_H

#include "base/lanes.h"

/* How a kernel passes its own functions to scalar code. */
struct elementary {
    double (*expm1)(double);
    double (*log1p)(double);
};

#if LANES == 1

static const struct elementary libm_elementary = {expm1, log1p};

#define lanes_exp exp

/* The Box-Muller transform, from two uniform numbers to two independent N(0, 1). */
static inline struct point normal_pairs(struct point uniform) {
    double radius = sqrt(-2 * log(uniform.x));
    double angle = 2 * M_PI * (uniform.y - 0.5);
    return (struct point){radius * cos(angle), radius * sin(angle)};
}

#else

/* Σ c[n] x^n, as two chains of Horner's rule, which halves the wait. */
INLINE real series(const double *c, int count, real x) {
    real square = x * x;
    real chain[2] = {splat(c[count - 1]), splat(c[count - 2])};
    UNROLLED (int n = 2; n < count; n++) {
        chain[n % 2] = fused(chain[n % 2], square, splat(c[count - 1 - n]));
    }
    return fused(chain[count % 2], x, chain[1 - count % 2]);
}

/* exp(x) = scale · (1 + excess), with scale a power of two. For x below 709, or 88 in single
 * precision. */
struct exponential {
    real scale, excess;
};

INLINE struct exponential exponential(real x) {
    static const double taylor[] = {1. / 2,       1. / 6,        1. / 24,       1. / 120,
                                    1. / 720,     1. / 5040,     1. / 40320,    1. / 362880,
                                    1. / 3628800, 1. / 39916800, 1. / 479001600};
    /* Adding this rounds to a whole number n, and leaves its exponent in the lowest bits. */
    const real rounder = splat(1.5 / REAL_EPSILON + BY_PRECISION(1023, 127));
    const double rest_of_ln2 = BY_PRECISION(2.3190468138462996e-17, M_LN2 - (float)M_LN2);
    x = larger(splat(BY_PRECISION(-708, -87)), x);
    real rounded = fused(x, splat(M_LOG2E), rounder);
    real n = rounded - rounder;
    real r = fused(n, splat(-rest_of_ln2), fused(n, splat(-M_LN2), x));
    return (struct exponential){(real)((bits)rounded << FRACTION_BITS),
                                fused(series(taylor, BY_PRECISION(11, 5), r), r * r, r)};
}

INLINE real lanes_exp(real x) {
    struct exponential e = exponential(x);
    return fused(e.scale, e.excess, e.scale);
}

INLINE real lanes_expm1(real x) {
    struct exponential e = exponential(x);
    return fused(e.scale, e.excess, e.scale - 1);
}

/* For −1 < x ≤ 0. With 1 + x = (1 + f) / 2^k and 1 + f within √2 of 1,
 * log(1 + f) = 2 artanh(f / (2 + f)). */
INLINE real lanes_log1p(real x) {
    static const double taylor[] = {2,       2. / 3,  2. / 5,  2. / 7,  2. / 9,
                                    2. / 11, 2. / 13, 2. / 15, 2. / 17, 2. / 19};
    const bits one = (bits)splat(1);
    bits k = ((bits)splat(M_SQRT2) - (bits)(1 + x)) >> FRACTION_BITS;
    real scale = (real)(one + (k << FRACTION_BITS));
    real f = fused(x, scale, scale - 1);
    real s = f / (2 + f);
    real minus_k = splat(1 / REAL_EPSILON) - (real)(k | (bits)splat(1 / REAL_EPSILON));
    return fused(series(taylor, BY_PRECISION(10, 4), s * s), s, minus_k * splat(M_LN2));
}

/* The same Box-Muller transform. The series take a quarter of the angle, which is then
 * doubled twice. */
INLINE struct lane_point normal_pairs(struct lane_point uniform) {
    static const double sine[] = {
        1,           -1. / 6,        1. / 120,        -1. / 5040,
        1. / 362880, -1. / 39916800, 1. / 6227020800, -1. / 1307674368000};
    static const double cosine[] = {1,          -1. / 2,       1. / 24,        -1. / 720,
                                    1. / 40320, -1. / 3628800, 1. / 479001600, -1. / 87178291200};
    real radius = root(-2 * lanes_log1p(uniform.x - 1));
    real angle = fused(uniform.y, splat(M_PI_2), splat(-M_PI_4));
    real s = angle * series(sine, BY_PRECISION(8, 5), angle * angle);
    real c = series(cosine, BY_PRECISION(8, 5), angle * angle);
    for (int doubling = 0; doubling < 2; doubling++) {
        real twice = s + s;
        real next = fused(-twice, s, splat(1));
        s = twice * c;
        c = next;
    }
    return (struct lane_point){radius * c, radius * s};
}

#endif

#endif
