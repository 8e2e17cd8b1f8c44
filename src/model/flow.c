#include "model/flow.h"

#include <math.h>

double extension_rate(double radius, const double speed[ROLLERS], struct point at) {
    /* ∇u is symmetric and traceless: [[stretch, shear], [shear, −stretch]]. */
    double stretch = 0;
    double shear = 0;
    EACH_ROLLER (i) {
        double dx = at.x - roller_centre[i].x;
        double dy = at.y - roller_centre[i].y;
        double r2 = dx * dx + dy * dy;
        double weight = radius * radius * speed[i] / (r2 * r2);
        stretch += weight * 2 * dx * dy;
        shear += weight * (dy * dy - dx * dx);
    }
    return sqrt(stretch * stretch + shear * shear);
}

enum roller acting_roller(struct point at) {
    if (at.x >= 0 && at.y > 0) {
        return ROLLER_22;
    }
    if (at.x > 0 && at.y <= 0) {
        return ROLLER_21;
    }
    if (at.x <= 0 && at.y < 0) {
        return ROLLER_11;
    }
    return ROLLER_12;
}

bool inside_box(double box, struct point at) {
    return fabs(at.x) <= box && fabs(at.y) <= box;
}

double distance_from_centre(struct point at) {
    return sqrt(at.x * at.x + at.y * at.y);
}
