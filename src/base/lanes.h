/* `real`: one double in the reference, or in a tuned kernel LANES of them, or of floats if SINGLE.
 * This header holds all that differs between instruction sets. Every operation rounds as IEEE 754
 * says, lane by lane, so code written with them gives the same bits at any width. */
#ifndef FOURROLL_BASE_LANES_H
#define FOURROLL_BASE_LANES_H

#include "base/point.h"

#include <stddef.h>
#include <stdint.h>

#ifndef LANES
#define LANES 1
#define BUILD scalar
#endif

/* A file that is compiled once for each kernel names what it exports with this. */
#define PER_BUILD(name) JOIN_NAMES(name, BUILD)
#define PER_TWIN(name) JOIN_NAMES(name, TWIN) /* the same kernel in the other precision */
#define JOIN_NAMES(a, b) PASTE_NAMES(a, b)
#define PASTE_NAMES(a, b) a##_##b

/* The first in double precision, the second in single. */
#ifdef SINGLE
#define BY_PRECISION(in_double, in_single) in_single
#else
#define BY_PRECISION(in_double, in_single) in_double
#endif
#define REAL_EPSILON BY_PRECISION(0x1p-52, 0x1p-23)
enum { FRACTION_BITS = BY_PRECISION(52, 23) };

/* Masks are joined by & and |, in scalar code too. */
#if defined(__clang__) && __clang_major__ >= 14
#pragma clang diagnostic ignored "-Wbitwise-instead-of-logical"
#endif

#define INLINE static inline __attribute__((always_inline))

/* A `for` with a constant count, written out in full where that pays. */
#if !defined(__OPTIMIZE__) || defined(__SANITIZE_ADDRESS__) ||                                     \
    !(defined(__FMA__) || defined(__aarch64__))
#define UNROLLED for
#elif defined(__clang__)
#define UNROLLED _Pragma("clang loop unroll(full)") for
#else
#define UNROLLED _Pragma("GCC unroll 32") for
#endif

#define EACH_LANE(lane) for (int(lane) = 0; (lane) < LANES; (lane)++)

#if LANES == 1

typedef double real, lane_real;
typedef int64_t mask; /* 1 for true, so negate one only as in `a & ~b` */
typedef uint64_t bits, lane_bits;

#define lane_point point
#define LANE(value, lane) ((void)(lane), (value))
#define EVERY_LANE 1
#define ONE_WHERE(which) ((bits)(which))

INLINE real splat(double value) {
    return value;
}
INLINE real pick(mask which, real yes, real no) {
    return which ? yes : no;
}
INLINE unsigned lanes_set(mask which) {
    return which != 0;
}
INLINE real absolute(real a) {
    return fabs(a);
}
INLINE real fused(real a, real b, real c) {
    return a * b + c; /* plain code has no fused multiply-add */
}
INLINE real smaller(real a, real b) {
    return a < b ? a : b;
}
INLINE real larger(real a, real b) {
    return a > b ? a : b;
}
INLINE real root(real a) {
    return sqrt(a);
}

#else

typedef BY_PRECISION(double, float) lane_real;
typedef BY_PRECISION(uint64_t, uint32_t) lane_bits;
#define VECTOR __attribute__((vector_size(sizeof(lane_real) * LANES)))
typedef lane_real real VECTOR;
typedef BY_PRECISION(int64_t, int32_t) mask VECTOR; /* −1 for true */
typedef lane_bits bits VECTOR;
typedef uint64_t wide_bits VECTOR;

/* A position or a displacement in each lane. */
struct lane_point {
    real x, y;
};

#define LANE(value, lane) ((value)[lane])
#define EVERY_LANE (~(mask){0})
#define ONE_WHERE(which) (-(bits)(which))

#if defined(USE_AVX512)
#include <immintrin.h>
#define INTRINSIC(name) BY_PRECISION(_mm512_##name##_pd, _mm512_##name##_ps)
#define MULTIPLY_HALVES _mm512_mul_epu32
#define INTEGERS __m512i
#define CHAINS 4
INLINE unsigned lanes_set(mask which) {
    return BY_PRECISION(_mm512_test_epi64_mask, _mm512_test_epi32_mask)((__m512i)which,
                                                                        (__m512i)which);
}
#elif defined(USE_AVX2)
#include <immintrin.h>
#define INTRINSIC(name) BY_PRECISION(_mm256_##name##_pd, _mm256_##name##_ps)
#define MULTIPLY_HALVES _mm256_mul_epu32
#define INTEGERS __m256i
INLINE unsigned lanes_set(mask which) {
    return (unsigned)INTRINSIC(movemask)((real)which);
}
#else
INLINE unsigned lanes_set(mask which) {
    unsigned set = 0;
    EACH_LANE (lane) {
        set |= (unsigned)(which[lane] & 1) << lane;
    }
    return set;
}
#endif

INLINE real splat(double value) {
    return (lane_real)value - (real){0};
}
INLINE real pick(mask which, real yes, real no) {
    return (real)((which & (mask)yes) | (~which & (mask)no));
}
INLINE real absolute(real a) {
    return (real)((bits)a & ~(bits)splat(-0.0));
}

#ifdef INTRINSIC
INLINE real fused(real a, real b, real c) {
    return INTRINSIC(fmadd)(a, b, c);
}
INLINE real smaller(real a, real b) {
    return INTRINSIC(min)(a, b);
}
INLINE real larger(real a, real b) {
    return INTRINSIC(max)(a, b);
}
INLINE real root(real a) {
    return INTRINSIC(sqrt)(a);
}
INLINE wide_bits multiply_low_halves(wide_bits a, wide_bits b) {
    return (wide_bits)MULTIPLY_HALVES((INTEGERS)a, (INTEGERS)b);
}
#else
#ifdef FP_FAST_FMA
INLINE
#else
/* Each fma() is a call anyway, and inlining them all takes the compiler minutes. */
static __attribute__((noinline, unused))
#endif
real fused(real a, real b, real c) {
    EACH_LANE (lane) {
        c[lane] = BY_PRECISION(fma, fmaf)(a[lane], b[lane], c[lane]);
    }
    return c;
}
INLINE real smaller(real a, real b) {
    return pick(a < b, a, b);
}
INLINE real larger(real a, real b) {
    return pick(a > b, a, b);
}
INLINE real root(real a) {
    EACH_LANE (lane) {
        a[lane] = BY_PRECISION(sqrt, sqrtf)(a[lane]);
    }
    return a;
}
INLINE wide_bits multiply_low_halves(wide_bits a, wide_bits b) {
    return (a & UINT32_MAX) * (b & UINT32_MAX);
}
#endif

#endif

/* How many independent chains of operations the vector registers hold. */
#ifndef CHAINS
#define CHAINS 2
#endif

/* Runs `statement` for k = 0 to count − 1. Where that is one long chain of dependent operations,
 * the processor's window is too short to overlap it with the next, so the compiler is shown several
 * at once, and interleaves them. */
#define INTERLEAVED(k, count, statement)                                                           \
    for (ptrdiff_t first = 0, total = (count); first < total;) {                                   \
        if (LANES > 1 && total - first >= CHAINS) {                                                \
            UNROLLED (int chain = 0; chain < CHAINS; chain++) {                                    \
                ptrdiff_t(k) = first + chain;                                                      \
                statement;                                                                         \
            }                                                                                      \
            first += CHAINS;                                                                       \
        } else {                                                                                   \
            ptrdiff_t(k) = first++;                                                                \
            statement;                                                                             \
        }                                                                                          \
    }

/* Long polynomials and matrices are always worked through for this many vectors side by side. */
#if LANES > 1 && (defined(__FMA__) || defined(__aarch64__))
#define WAYS 4
#else
#define WAYS 1
#endif
#define EACH_WAY(k) UNROLLED (int(k) = 0; (k) < WAYS; (k)++)

#define EACH_SET_LANE(lane, which)                                                                 \
    for (unsigned left = lanes_set(which), lane; left && ((lane) = __builtin_ctz(left), true);     \
         left &= left - 1)

INLINE void set_lanes(mask lanes, double value, real *target) {
    *target = pick(lanes, splat(value), *target);
}

INLINE void set_point(mask lanes, double scale, struct point value, struct lane_point *target) {
    set_lanes(lanes, scale * value.x, &target->x);
    set_lanes(lanes, scale * value.y, &target->y);
}

/* Rounds a decaying number to zero before it is subnormal, which makes arithmetic ten times slower.
 */
INLINE real flush(real a) {
    return pick(absolute(a) < splat(BY_PRECISION(1e-50, 1e-30)), splat(0), a);
}

/* GCC would assign a whole struct in 16-byte parts, which stalls the next load of a vector. */
INLINE struct lane_point copied(const struct lane_point *at) {
    return (struct lane_point){at->x, at->y};
}

INLINE struct lane_point pick_point(mask which, struct lane_point yes, struct lane_point no) {
    return (struct lane_point){pick(which, yes.x, no.x), pick(which, yes.y, no.y)};
}

INLINE struct lane_point lane_moved(struct lane_point at, real time, struct lane_point u) {
    return (struct lane_point){fused(time, u.x, at.x), fused(time, u.y, at.y)};
}

/* For sizes below a quarter of 1 / REAL_EPSILON. */
INLINE real nearest_whole(real a) {
    return (a + splat(1.5 / REAL_EPSILON)) - splat(1.5 / REAL_EPSILON);
}

/* To [−limit, limit]. */
INLINE real clamp(real a, real limit) {
    return larger(smaller(a, limit), -limit);
}

/* The nearest point with |x|, |y| ≤ limit. */
INLINE struct lane_point lane_clamped(struct lane_point at, real limit) {
    return (struct lane_point){clamp(at.x, limit), clamp(at.y, limit)};
}

#endif
