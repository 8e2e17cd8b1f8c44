/* The paper's flow: each roller is a rotlet, in a fluid without walls. */
#ifndef FOURROLL_FLOW_ROTLETS_ROTLETS_H
#define FOURROLL_FLOW_ROTLETS_ROTLETS_H

#include "base/elementary.h"
#include "flow/rollers.h"

/* u = a² Σ Ω e_z × (x − c) / |x − c|², with a the roller radius. */
static inline struct point rotlets_velocity(double radius, const double speed[ROLLERS],
                                            struct point at) {
    struct point u = {0, 0};
    EACH_ROLLER (i) {
        double dx = at.x - roller_centre[i].x;
        double dy = at.y - roller_centre[i].y;
        double swirl = radius * radius * speed[i] / (dx * dx + dy * dy);
        u.x -= swirl * dy;
        u.y += swirl * dx;
    }
    return u;
}

/* Noise can carry a drop into a roller. Its distance from the axis then counts as the radius: λ²
 * would else have no finite mean. */
static inline double rotlets_extension_rate(double radius, const double speed[ROLLERS],
                                            struct point at) {
    /* ∇u is symmetric and traceless: [[stretch, shear], [shear, −stretch]]. */
    double stretch = 0;
    double shear = 0;
    EACH_ROLLER (i) {
        double dx = at.x - roller_centre[i].x;
        double dy = at.y - roller_centre[i].y;
        double r2 = dx * dx + dy * dy;
        r2 = r2 > radius * radius ? r2 : radius * radius;
        double weight = radius * radius * speed[i] / (r2 * r2);
        stretch += weight * 2 * dx * dy;
        shear += weight * (dy * dy - dx * dx);
    }
    return sqrt(stretch * stretch + shear * shear);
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
