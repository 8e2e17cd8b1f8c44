#include "flow/fluid.h"

#include "flow/stream.h"

/* clang-format off */
#define FOR_SHORT_DEGREE(degree, function, ...)  \
    switch (degree) {                            \
    case 4: function(4, __VA_ARGS__); break;     \
    case 5: function(5, __VA_ARGS__); break;     \
    default: function(6, __VA_ARGS__);           \
    }
/* clang-format on */

INLINE void short_superpose(int degree, const struct stream *roller, struct fluid *restrict fluid,
                            int count) {
    for (int k = 0; k < count; k++) {
        superpose(roller, degree, fluid[k].speed, fluid[k].psi);
    }
}

/* superpose(), with each coefficient loaded once for all ways. */
static void long_superpose(const struct stream *roller, struct fluid *restrict fluid) {
    real part[PARITIES][WAYS];
    EACH_WAY (k) {
        const real quarter[PARITIES] = SPEEDS_BY_PARITY(fluid[k].speed);
        EACH_PARITY (c) {
            part[c][k] = 4 * quarter[c];
        }
    }
    for (int n = 0, term = 0, degree = roller->degree; n <= degree; n++) {
        for (int j = 0, c = term_parity(n, 0); j <= n; j++, term++, c ^= ODD_IN_X | ODD_IN_Y) {
            real coefficient = splat(roller->c[term]);
            EACH_WAY (k) {
                fluid[k].psi[term] = part[c][k] * coefficient;
            }
        }
    }
}

void PER_BUILD(fluid_superpose)(const struct solution *solution, struct fluid *fluid, int count) {
    if (is_short(solution->roller.degree)) {
        FOR_SHORT_DEGREE(solution->roller.degree, short_superpose, &solution->roller, fluid, count)
    } else {
        long_superpose(&solution->roller, fluid);
    }
}

INLINE void keep(const struct horner by_y[3], int wanted, real per_rate, struct fluid *fluid) {
    if (wanted & VELOCITY) {
        fluid->u = velocity_of(by_y);
    }
    if (wanted & EXTENSION) {
        fluid->extension = per_rate * extension_rate_of(by_y);
    }
}

INLINE void short_evaluate(int degree, const struct solution *solution,
                           struct fluid *restrict fluid, int count, int wanted) {
    real range = splat(solution->range);
    real per_rate = splat(1 / fabs(solution->stretch));
    for (int k = 0; k < count; k++) {
        real psi[STREAM_TERMS(6)];
        if (!(wanted & SUPERPOSED)) {
            superpose(&solution->roller, degree, fluid[k].speed, psi);
        }
        struct horner by_y[3];
        differentiate(wanted & SUPERPOSED ? fluid[k].psi : psi, degree,
                      lane_clamped(fluid[k].at, range), by_y);
        keep(by_y, wanted, per_rate, &fluid[k]);
    }
}

/* As add_terms(). Rows begin with their first coefficient, which spares a sum of zeros. */
INLINE void add_rows(int degree, int n, const struct fluid *fluid, const struct lane_point *at,
                     struct horner by_y[WAYS][3]) {
    struct horner row[WAYS];
    int term = stream_term(degree - n, n);
    EACH_WAY (k) {
        row[k] = (struct horner){fluid[k].psi[term], splat(0), splat(0)};
    }
    for (int total = degree; total > degree - n; total--) {
        term -= total + 1;
        EACH_WAY (k) {
            horner_add(&row[k], 3, at[k].y, fluid[k].psi[term]);
        }
    }
    EACH_WAY (k) {
        horner_add(&by_y[k][0], 3, at[k].x, row[k].value);
        horner_add(&by_y[k][1], 3, at[k].x, row[k].slope);
        horner_add(&by_y[k][2], 3, at[k].x, row[k].curve);
    }
}

INLINE void long_evaluate(const struct solution *solution, struct fluid *fluid, int wanted) {
    struct horner by_y[WAYS][3] = {0};
    struct lane_point at[WAYS];
    EACH_WAY (k) {
        at[k] = lane_clamped(fluid[k].at, splat(solution->range));
    }
    for (int n = 0, degree = solution->roller.degree; n <= degree; n++) {
        add_rows(degree, n, fluid, at, by_y);
    }
    EACH_WAY (k) {
        keep(by_y[k], wanted, splat(1 / fabs(solution->stretch)), &fluid[k]);
    }
}

/* Each case is compiled with `wanted` as a constant. */
static void evaluate_stream(const struct solution *solution, struct fluid *fluid, int count,
                            int wanted) {
    int degree = solution->roller.degree;
    bool superposed = wanted & SUPERPOSED || has_inertia(solution);
    if (!is_short(degree)) {
        if (!superposed) {
            long_superpose(&solution->roller, fluid);
        }
        (wanted & EXTENSION) ? long_evaluate(solution, fluid, VELOCITY | EXTENSION)
                             : long_evaluate(solution, fluid, VELOCITY);
    } else if (superposed && wanted & EXTENSION) {
        FOR_SHORT_DEGREE(degree, short_evaluate, solution, fluid, count,
                         SUPERPOSED | VELOCITY | EXTENSION)
    } else if (superposed) {
        FOR_SHORT_DEGREE(degree, short_evaluate, solution, fluid, count, SUPERPOSED | VELOCITY)
    } else if (wanted & EXTENSION) {
        FOR_SHORT_DEGREE(degree, short_evaluate, solution, fluid, count, EXTENSION)
    } else {
        FOR_SHORT_DEGREE(degree, short_evaluate, solution, fluid, count, VELOCITY)
    }
}

void PER_BUILD(fluid_evaluate)(const struct solution *solution, struct fluid *fluid, int count,
                               int wanted) {
    if (solution) {
        evaluate_stream(solution, fluid, count, wanted);
    } else if (wanted & EXTENSION) {
        INTERLEAVED(k, count,
                    fluid[k].extension =
                        rotlets_extension(fluid[k].a_squared, fluid[k].speed, fluid[k].at))
    } else {
        INTERLEAVED(k, count,
                    fluid[k].u = rotlets_velocity(fluid[k].a_squared, fluid[k].speed, fluid[k].at))
    }
}
