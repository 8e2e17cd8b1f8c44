/* The paper's flow: each roller is a rotlet, in a fluid without walls. */
#ifndef FOURROLL_FLOW_ROTLETS_H
#define FOURROLL_FLOW_ROTLETS_H

#include "base/elementary.h"
#include "flow/rollers.h"

/* A drop's offsets from the rollers, its squared distances from them, and the products of those
 * over the upper and the lower pair. Divisions are slow, so sums over the rollers are brought to
 * the common denominator upper · lower. */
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

/* u = a² Σ Ω e_z × (x − c) / |x − c|², where the roller at c has the radius a and the speed Ω. */
INLINE struct lane_point rotlets_velocity(real a_squared, const real speed[ROLLERS],
                                          struct lane_point at) {
    struct offsets d = offsets_of(at);
    real scale = a_squared / (d.upper * d.lower);
    real w[ROLLERS]; /* Ω / |x − c|², times the product of its pair */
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

/* λ/λ0. ∇u is [[s, t], [t, −s]], so λ = sqrt(s² + t²), where with (dx, dy) = x − c
 *     s = a² Σ Ω 2 dx dy / |x − c|⁴,   t = a² Σ Ω (dy² − dx²) / |x − c|⁴,   and λ0 = 2 a².
 * Noise can carry a drop into a roller. Its distance from the axis then counts as the radius, or
 * λ² would have no finite mean. */
INLINE real rotlets_extension(real a_squared, const real speed[ROLLERS], struct lane_point at) {
    struct offsets d = offsets_of(at);
    EACH_ROLLER (i) {
        d.square[i] = larger(d.square[i], a_squared);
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

/* The velocity of each roller alone, for unit radius and speed. */
INLINE void unit_rotlets(struct lane_point at, struct lane_point velocity[ROLLERS]) {
    EACH_ROLLER (i) {
        real dx = at.x - splat(roller_centre[i].x);
        real dy = at.y - splat(roller_centre[i].y);
        real inverse = 1 / (dx * dx + dy * dy);
        velocity[i] = (struct lane_point){-dy * inverse, dx * inverse};
    }
}

/* ψ = −a² Σ Ω ln |x − c| of the resting mill, continued into each roller as a solid's rotation.
 * The speeds add up to zero, so any unit of length will do; this one keeps log1p() in its range. */
static inline double rotlets_stream_function(double radius, struct point at,
                                             const struct elementary *math) {
    const double unit = 64;
    double psi = 0;
    EACH_ROLLER (i) {
        double dx = at.x - roller_centre[i].x;
        double dy = at.y - roller_centre[i].y;
        double r2 = dx * dx + dy * dy;
        double outer = fmax(r2, radius * radius);
        psi -=
            resting_speed[i] * (radius * radius * math->log1p(outer / unit - 1) + r2 - outer) / 2;
    }
    return psi;
}

#endif
