/* The mill's flow: four rotlets, in the order 11, 12, 21, 22. */
#ifndef FOURROLL_MODEL_FLOW_H
#define FOURROLL_MODEL_FLOW_H

#include "model/params.h"

#include <stdbool.h>

#define EACH_ROLLER(i) for (int(i) = 0; (i) < ROLLERS; (i)++)

enum roller { ROLLER_11, ROLLER_12, ROLLER_21, ROLLER_22 };

struct point {
    double x, y;
};

static const struct point roller_centre[ROLLERS] = {{-1, 1}, {1, 1}, {-1, -1}, {1, -1}};
static const double resting_speed[ROLLERS] = {-1, 1, 1, -1};

/* u = a² Σ Ω e_z × (x − c) / |x − c|², with a the roller radius. */
static inline struct point flow_velocity(double radius, const double speed[ROLLERS],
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

/* λ, the positive eigenvalue of ∇u. */
double extension_rate(double radius, const double speed[ROLLERS], struct point at);

/* λ0: at the centre of the resting mill. */
static inline double resting_extension_rate(double radius) {
    return 2 * radius * radius;
}

/* The roller ahead of the drop in the clockwise direction. */
enum roller acting_roller(struct point at);

/* False for NaN too. */
bool inside_box(double box, struct point at);

double distance_from_centre(struct point at);

#endif
