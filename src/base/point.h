/* A position or a velocity in the plane. */
#ifndef FOURROLL_BASE_POINT_H
#define FOURROLL_BASE_POINT_H

#include <math.h>
#include <stdbool.h>

struct point {
    double x, y;
};

/* False for NaN too. */
static inline bool inside_box(double box, struct point at) {
    return fabs(at.x) <= box && fabs(at.y) <= box;
}

/* Outside the kernels, a frame that the camera has lost is NaN. */
static inline bool is_lost(struct point seen) {
    return isnan(seen.x) || isnan(seen.y);
}

static inline double distance_from_centre(struct point at) {
    return sqrt(at.x * at.x + at.y * at.y);
}

static inline double distance_between(struct point a, struct point b) {
    return distance_from_centre((struct point){a.x - b.x, a.y - b.y});
}

#endif
