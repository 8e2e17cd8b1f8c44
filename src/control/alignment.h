/* How a rig differs from the perfect mill, as a controller knows it or has learned it: where home
 * is in the image, which way the outflow runs, what each roller does, and how late the frames are.
 * In the coordinates and patterns of an alignment, control/dynamics.h and control/planner.h apply
 * to any rig. Where they are given NULL for it, they take the mill to be perfect. */
#ifndef FOURROLL_CONTROL_ALIGNMENT_H
#define FOURROLL_CONTROL_ALIGNMENT_H

#include "base/lanes.h"
#include "flow/rollers.h"

/* A pattern is a weighted sum of the pushes. In the perfect mill, the roller at (sx, sy) has the
 * weights sy, sx, sx·sy and 1. */
enum pattern { PATTERN_X, PATTERN_Y, PATTERN_STRAIN, PATTERN_SPIN, PATTERNS };
enum { AXES = 2 };

/* A list of numbers. The axes are orthogonal, and the offset along the first is the one that grows
 * whatever the other is: they are the Schur vectors of the flow's gradient. */
enum alignment {
    ALIGN_HOME,        /* [AXES] */
    ALIGN_AXES = AXES, /* [AXES][2]: unit vectors */
    ALIGN_COUPLING =
        ALIGN_AXES + AXES * 2, /* [AXES]: what a step adds, per offset along the other */
    ALIGN_PATTERNS = ALIGN_COUPLING + AXES,            /* [PATTERNS][ROLLERS]: the weights */
    ALIGN_DELAY = ALIGN_PATTERNS + PATTERNS * ROLLERS, /* in steps; the same in all lanes */
    ALIGNMENT_SIZE
};

INLINE void align_position(const real *alignment, struct lane_point seen, real at[AXES]) {
    at[0] = seen.x;
    at[1] = seen.y;
    UNROLLED (int axis = 0; axis < AXES; axis++) {
        if (alignment) {
            at[axis] = alignment[ALIGN_AXES + 2 * axis] * (seen.x - alignment[ALIGN_HOME]) +
                       alignment[ALIGN_AXES + 2 * axis + 1] * (seen.y - alignment[ALIGN_HOME + 1]);
        }
    }
}

INLINE void patterns_of(const real *alignment, const real push[ROLLERS], real pattern[PATTERNS]) {
    if (alignment) {
        UNROLLED (int n = 0; n < PATTERNS; n++) {
            const real *weight = alignment + ALIGN_PATTERNS + n * ROLLERS;
            pattern[n] = (weight[0] * push[0] + weight[1] * push[1]) +
                         (weight[2] * push[2] + weight[3] * push[3]);
        }
        return;
    }
    real upper = push[ROLLER_12] + push[ROLLER_11];
    real lower = push[ROLLER_22] + push[ROLLER_21];
    real upper_odd = push[ROLLER_12] - push[ROLLER_11];
    real lower_odd = push[ROLLER_22] - push[ROLLER_21];
    pattern[PATTERN_X] = upper - lower;
    pattern[PATTERN_Y] = upper_odd + lower_odd;
    pattern[PATTERN_STRAIN] = upper_odd - lower_odd;
    pattern[PATTERN_SPIN] = upper + lower;
}

/* The other way: Σ of[pattern] · the weight of roller `i` in it. */
INLINE real weigh_patterns(const real *alignment, const real of[PATTERNS], int i) {
    if (alignment) {
        const real *weight = alignment + ALIGN_PATTERNS + i;
        return (weight[0] * of[0] + weight[ROLLERS] * of[1]) +
               (weight[2 * ROLLERS] * of[2] + weight[3 * ROLLERS] * of[3]);
    }
    real sx = splat(roller_centre[i].x);
    real sy = splat(roller_centre[i].y);
    return sy * (of[PATTERN_X] + sx * of[PATTERN_STRAIN]) + (sx * of[PATTERN_Y] + of[PATTERN_SPIN]);
}

/* The unit vector along which an offset grows fastest and by itself: the left eigenvector of the
 * larger eigenvalue. In a vortex, which has none, that of the symmetric part. */
struct point unstable_axis(const double drift[2][2]);

/* Along an aligned axis a step adds  rate · offset + strength · pattern. */
struct aligned_axis {
    double rate, strength;
};

/* Sets the axes, their coupling and their two patterns, for a step that adds
 * drift · (position − home) + effect · pushes. The sizes of a pattern's weights average 1. */
void align_to(const double drift[2][2], const double effect[2][ROLLERS], double *alignment,
              struct aligned_axis axis[AXES]);

#endif
