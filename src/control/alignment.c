#include "control/alignment.h"

struct point unstable_axis(const double drift[2][2]) {
    double stretch = (drift[0][0] - drift[1][1]) / 2;
    double upper = drift[0][1];
    double lower = drift[1][0];
    if (stretch * stretch + upper * lower <= 0) {
        upper = lower = (upper + lower) / 2;
    }
    double rate = sqrt(stretch * stretch + upper * lower);
    struct point axis = stretch >= 0 ? (struct point){rate + stretch, upper}
                                     : (struct point){lower, rate - stretch};
    double length = distance_from_centre(axis);
    return length > 0 ? (struct point){axis.x / length, axis.y / length} : (struct point){1, 0};
}

/* a · drift · b */
static double between(struct point a, const double drift[2][2], struct point b) {
    return a.x * (drift[0][0] * b.x + drift[0][1] * b.y) +
           a.y * (drift[1][0] * b.x + drift[1][1] * b.y);
}

void align_to(const double drift[2][2], const double effect[2][ROLLERS], double *alignment,
              struct aligned_axis axis[AXES]) {
    struct point first = unstable_axis(drift);
    const struct point unit[AXES] = {first, {-first.y, first.x}};
    for (int n = 0; n < AXES; n++) {
        alignment[ALIGN_AXES + 2 * n] = unit[n].x;
        alignment[ALIGN_AXES + 2 * n + 1] = unit[n].y;
        alignment[ALIGN_COUPLING + n] = between(unit[n], drift, unit[1 - n]);
        axis[n] = (struct aligned_axis){between(unit[n], drift, unit[n]), 0};
        double *weight = alignment + ALIGN_PATTERNS + n * ROLLERS;
        EACH_ROLLER (i) {
            weight[i] = unit[n].x * effect[0][i] + unit[n].y * effect[1][i];
            axis[n].strength += fabs(weight[i]) / ROLLERS;
        }
        EACH_ROLLER (i) {
            weight[i] = axis[n].strength > 0 ? weight[i] / axis[n].strength : 0;
        }
    }
}
