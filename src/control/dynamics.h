/* A model of one control step, with memory, that is linear in its coefficients.
 *
 * The displacement along an axis is a sum of terms: a power of the position, times a pattern of the
 * pushes, now or as remembered. Only terms that the mill's two mirror symmetries allow are there,
 * so what is learned of one roller in one quadrant holds for all. */
#ifndef FOURROLL_CONTROL_DYNAMICS_H
#define FOURROLL_CONTROL_DYNAMICS_H

#include "control/alignment.h"
#include "control/controller.h"
#include "control/regression.h"

/* Each pattern is remembered through low-pass filters. The first has its pole at zero, and so holds
 * the step before. */
enum { FILTERS = 6, NOW = -1 };

/* With p the position along the axis, q the other one, and P and Q their patterns. */
enum term_shape {
    SHAPE_PUSH,   /* P */
    SHAPE_STRAIN, /* p · strain */
    SHAPE_SPIN,   /* q · spin */
    SHAPE_PP,     /* p² P */
    SHAPE_QQ,     /* q² P */
    SHAPE_PQ,     /* p q Q */
    SHAPES
};

/* The resting flow has the terms p, p³ and p q². The pushes' follow, the older ones last. */
enum { DRIFT_TERMS = 3, PROMPT_TERMS = 9, RECENT_TERMS = 12, TERMS = 24 };

static const struct {
    enum term_shape shape;
    int filter;
} push_terms[TERMS - DRIFT_TERMS] = {
    {SHAPE_PUSH, NOW}, {SHAPE_STRAIN, NOW}, {SHAPE_SPIN, NOW}, {SHAPE_PP, NOW}, {SHAPE_QQ, NOW},
    {SHAPE_PQ, NOW},   {SHAPE_PUSH, 0},     {SHAPE_STRAIN, 0}, {SHAPE_SPIN, 0}, {SHAPE_PUSH, 1},
    {SHAPE_PUSH, 2},   {SHAPE_PUSH, 3},     {SHAPE_PUSH, 4},   {SHAPE_PUSH, 5}, {SHAPE_STRAIN, 2},
    {SHAPE_SPIN, 2},   {SHAPE_STRAIN, 4},   {SHAPE_SPIN, 4},   {SHAPE_PP, 2},   {SHAPE_QQ, 2},
    {SHAPE_PQ, 2}};

/* The model, as a list of numbers. */
enum dynamics {
    DYNAMICS_COEFFICIENTS,                   /* [AXES][TERMS] */
    DYNAMICS_SENSOR_VARIANCE = AXES * TERMS, /* of a measured coordinate */
    DYNAMICS_STEP_VARIANCE,                  /* of what a step adds and the model misses */
    DYNAMICS_POLES,                          /* [FILTERS]; they follow from the keys */
    DYNAMICS_SIZE = DYNAMICS_POLES + FILTERS
};

/* A row of the regression is an axis's terms and then its displacement. */
enum { COLUMNS = TERMS + 1, ROW_SUMS = SUMS_OF(COLUMNS) };

INLINE int pattern_of_shape(enum term_shape shape, int axis) {
    if (shape == SHAPE_STRAIN || shape == SHAPE_SPIN) {
        return shape == SHAPE_STRAIN ? PATTERN_STRAIN : PATTERN_SPIN;
    }
    return shape == SHAPE_PQ ? 1 - axis : axis;
}

INLINE void powers_of_shapes(const real at[AXES], int axis, real power[SHAPES]) {
    real p = at[axis];
    real q = at[1 - axis];
    power[SHAPE_PUSH] = splat(1);
    power[SHAPE_STRAIN] = p;
    power[SHAPE_SPIN] = q;
    power[SHAPE_PP] = p * p;
    power[SHAPE_QQ] = q * q;
    power[SHAPE_PQ] = p * q;
}

/* `filtered` is [PATTERNS][FILTERS]. */
INLINE void terms_of(const real at[AXES], int axis, const real now[PATTERNS], const real *filtered,
                     real term[TERMS]) {
    real power[SHAPES];
    powers_of_shapes(at, axis, power);
    term[0] = at[axis];
    term[1] = at[axis] * power[SHAPE_PP];
    term[2] = at[axis] * power[SHAPE_QQ];
    UNROLLED (int n = 0; n < TERMS - DRIFT_TERMS; n++) {
        int pattern = pattern_of_shape(push_terms[n].shape, axis);
        int filter = push_terms[n].filter;
        term[DRIFT_TERMS + n] =
            power[push_terms[n].shape] *
            (filter == NOW ? now[pattern] : filtered[pattern * FILTERS + filter]);
    }
}

/* Rounds what dies away to zero, before it or its cube turns subnormal, which is slow. */
INLINE real without_dust(real a) {
    return (a + splat(1e-20)) - splat(1e-20);
}

INLINE void remember(const real *dynamics, const real now[PATTERNS], real *filtered) {
    UNROLLED (int n = 0; n < PATTERNS * FILTERS; n++) {
        real input = now[n / FILTERS];
        filtered[n] =
            without_dust(dynamics[DYNAMICS_POLES + n % FILTERS] * (filtered[n] - input) + input);
    }
}

/* The filters' time constants run from one step to `dynamics_memory` steps. */
double dynamics_memory(const struct mill *mill);
void dynamics_set_poles(const struct mill *mill, double *dynamics);

/* Sets the coefficients from the [AXES][ROW_SUMS] sums of so many rows, which need double
 * precision: the filters' columns are nearly alike. Returns the variance of what they leave
 * unexplained. */
double dynamics_fit(const struct mill *mill, const double *sums, double rows, double *dynamics);

/* The same for coefficients that may come from other sums. */
double dynamics_misfit(const double *dynamics, const double *sums, double rows);

/* Fits the coefficients to noiseless steps of a known mill, and returns the same. The alignment is
 * that of its true positions. */
double dynamics_probe(const struct simulation *model, const double *alignment, double *dynamics);

#endif
