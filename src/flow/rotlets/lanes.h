/* Rotlets across lanes, for rollers of radius 1. */
#ifndef FOURROLL_FLOW_ROTLETS_LANES_H
#define FOURROLL_FLOW_ROTLETS_LANES_H

#include "base/lanes.h"
#include "flow/rollers.h"

/* A drop's offsets from the rollers, its squared distances from them, and their products over the
 * upper and the lower pair. Sums over the rollers are brought to one denominator, whose division
 * then runs beside the rest. */
struct offsets {
    real left, right, top, bottom;
    real square[ROLLERS], upper, lower;
};

INLINE void multiply_pairs(struct offsets *d) {
    d->upper = d->square[ROLLER_11] * d->square[ROLLER_12];
    d->lower = d->square[ROLLER_21] * d->square[ROLLER_22];
}

INLINE struct offsets offsets_of(struct lane_point at) {
    struct offsets d = {.left = at.x + 1, .right = at.x - 1, .top = at.y - 1, .bottom = at.y + 1};
    d.square[ROLLER_11] = fused(d.left, d.left, d.top * d.top);
    d.square[ROLLER_12] = fused(d.right, d.right, d.top * d.top);
    d.square[ROLLER_21] = fused(d.left, d.left, d.bottom * d.bottom);
    d.square[ROLLER_22] = fused(d.right, d.right, d.bottom * d.bottom);
    multiply_pairs(&d);
    return d;
}

/* Of each roller alone, at unit speed. */
INLINE void unit_rotlets(struct lane_point at, struct lane_point velocity[ROLLERS]) {
    EACH_ROLLER (i) {
        real dx = at.x - splat(roller_centre[i].x);
        real dy = at.y - splat(roller_centre[i].y);
        real inverse = 1 / (dx * dx + dy * dy);
        velocity[i] = (struct lane_point){-dy * inverse, dx * inverse};
    }
}

/* rotlets_velocity() */
INLINE struct lane_point lane_rotlets_velocity(const real speed[ROLLERS], struct lane_point at) {
    struct offsets d = offsets_of(at);
    real scale = 1 / (d.upper * d.lower);
    real w[ROLLERS];
    EACH_ROLLER (i) {
        w[i] = speed[i] * d.square[i ^ 1];
    }
    real upper = (w[ROLLER_11] + w[ROLLER_12]) * d.lower;
    real lower = (w[ROLLER_21] + w[ROLLER_22]) * d.upper;
    real across =
        fused(w[ROLLER_11] - w[ROLLER_12], d.lower, (w[ROLLER_21] - w[ROLLER_22]) * d.upper);
    return (struct lane_point){scale * fused(-at.y, upper + lower, upper - lower),
                               scale * fused(at.x, upper + lower, across)};
}

/* rotlets_extension_rate(), over λ0. */
INLINE real lane_rotlets_extension(real radius_squared, const real speed[ROLLERS],
                                   struct lane_point at) {
    struct offsets d = offsets_of(at);
    EACH_ROLLER (i) {
        d.square[i] = larger(d.square[i], radius_squared);
    }
    multiply_pairs(&d);
    real scale = 1 / (d.upper * d.lower);
    struct lane_point sum = {splat(0), splat(0)};
    EACH_ROLLER (i) {
        real dx = roller_centre[i].x < 0 ? d.left : d.right;
        real dy = roller_centre[i].y > 0 ? d.top : d.bottom;
        real others = d.square[i ^ 1] * (roller_centre[i].y > 0 ? d.lower : d.upper);
        others = BY_PRECISION(others, others * scale); /* far out, a float would overflow below */
        real weight = speed[i] * others * others;
        sum.x = fused(weight, dx * dy, sum.x);
        sum.y = fused(weight, fused(dy, dy, -(dx * dx)), sum.y);
    }
    sum.y *= 0.5;
    return root(sum.x * sum.x + sum.y * sum.y) * BY_PRECISION(scale * scale, 1);
}

#endif
