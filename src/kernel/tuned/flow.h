/* The flow across lanes, for rollers of radius 1: exactly, and as a series about a point. */
#ifndef FOURROLL_KERNEL_TUNED_FLOW_H
#define FOURROLL_KERNEL_TUNED_FLOW_H

#include "learn/lanes.h"
#include "model/flow.h"

/* A drop's offsets from the rollers, and 1 / distance² for each, by one division. */
struct offsets {
    real left, right, top, bottom;
    real inverse[ROLLERS];
};

INLINE struct offsets offsets_of(struct spot at) {
    struct offsets d = {.left = at.x + 1, .right = at.x - 1, .top = at.y - 1, .bottom = at.y + 1};
    real r11 = fused(d.left, d.left, d.top * d.top);
    real r12 = fused(d.right, d.right, d.top * d.top);
    real r21 = fused(d.left, d.left, d.bottom * d.bottom);
    real r22 = fused(d.right, d.right, d.bottom * d.bottom);
    real all = 1 / ((r11 * r12) * (r21 * r22));
    real upper = all * (r21 * r22);
    real lower = all * (r11 * r12);
    d.inverse[ROLLER_11] = upper * r12;
    d.inverse[ROLLER_12] = upper * r11;
    d.inverse[ROLLER_21] = lower * r22;
    d.inverse[ROLLER_22] = lower * r21;
    return d;
}

/* flow_velocity() */
INLINE struct spot velocity(const real speed[ROLLERS], struct spot at) {
    struct offsets d = offsets_of(at);
    real w[ROLLERS];
    EACH_ROLLER (i) {
        w[i] = speed[i] * d.inverse[i];
    }
    return (struct spot){
        fused(-(w[ROLLER_11] + w[ROLLER_12]), d.top, -(w[ROLLER_21] + w[ROLLER_22]) * d.bottom),
        fused(w[ROLLER_11] + w[ROLLER_21], d.left, (w[ROLLER_12] + w[ROLLER_22]) * d.right)};
}

/* The stretch and shear of extension_rate(), over λ0. */
INLINE struct spot gradient(const real speed[ROLLERS], struct spot at) {
    struct offsets d = offsets_of(at);
    struct spot sum = {splat(0), splat(0)};
    EACH_ROLLER (i) {
        real dx = roller_centre[i].x < 0 ? d.left : d.right;
        real dy = roller_centre[i].y > 0 ? d.top : d.bottom;
        real weight = speed[i] * d.inverse[i] * d.inverse[i];
        sum.x = fused(weight, dx * dy, sum.x);
        sum.y = fused(weight, fused(dy, dy, -(dx * dx)), sum.y);
    }
    return (struct spot){sum.x, sum.y * 0.5};
}

INLINE struct spot moved(struct spot at, real time, struct spot u) {
    return (struct spot){fused(time, u.x, at.x), fused(time, u.y, at.y)};
}

/* With z = x + iy and δ = z − centre,  −v − iu = Σ_j Ω_j / (c_j − z) = Σ_n term_n δ^n.
 * A drop moves so little in a step that a cubic will mostly do, and that needs no division. */
enum { SERIES_TERMS = 4 };

struct expansion {
    struct spot term[SERIES_TERMS];
};

/* a · b + c, as complex numbers. */
INLINE struct spot complex_fused(struct spot a, struct spot b, struct spot c) {
    return (struct spot){fused(-a.y, b.y, fused(a.x, b.x, c.x)),
                         fused(a.y, b.x, fused(a.x, b.y, c.y))};
}

/* The series of each roller alone, at unit speed. */
INLINE void expand_rollers(struct spot centre, struct expansion roller[ROLLERS]) {
    struct offsets d = offsets_of(centre);
    UNROLLED (int i = 0; i < ROLLERS; i++) {
        struct spot *term = roller[i].term;
        term[0].x = (roller_centre[i].x - centre.x) * d.inverse[i];
        term[0].y = (centre.y - roller_centre[i].y) * d.inverse[i];
        UNROLLED (int n = 1; n < SERIES_TERMS; n++) {
            term[n] = complex_fused(term[n - 1], term[0], (struct spot){splat(0), splat(0)});
        }
    }
}

INLINE void add_series(real weight, const struct expansion *part, struct expansion *sum) {
    UNROLLED (int n = 0; n < SERIES_TERMS; n++) {
        sum->term[n] = moved(sum->term[n], weight, part->term[n]);
    }
}

INLINE struct expansion superpose(const struct expansion roller[ROLLERS],
                                  const real speed[ROLLERS]) {
    struct expansion sum = {{{splat(0), splat(0)}}};
    UNROLLED (int i = 0; i < ROLLERS; i++) {
        add_series(speed[i], &roller[i], &sum);
    }
    return sum;
}

INLINE struct spot series_velocity(const struct expansion *series, struct spot offset) {
    struct spot sum = series->term[SERIES_TERMS - 1];
    UNROLLED (int n = SERIES_TERMS - 2; n >= 0; n--) {
        sum = complex_fused(sum, offset, series->term[n]);
    }
    return (struct spot){-sum.y, -sum.x};
}

/* Its length is λ/λ0. */
INLINE struct spot series_gradient(const struct expansion *series, struct spot offset) {
    struct spot inner = complex_fused(
        series->term[3], (struct spot){1.5 * offset.x, 1.5 * offset.y}, series->term[2]);
    return complex_fused(inner, offset,
                         (struct spot){0.5 * series->term[1].x, 0.5 * series->term[1].y});
}

#endif
