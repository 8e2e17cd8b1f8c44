#include "flow/flow.h"

#include "flow/cylinders/cylinders.h"
#include "flow/fluid.h"

const struct flow_type flow_types[] = {[FLOW_ROTLETS] = {.name = "rotlets"},
                                       {"cylinders", cylinders_check, cylinders_solve},
                                       {.name = NULL}};

struct flow flow_create(double radius, const struct solution *solution) {
    double stretch = solution ? solution->stretch : 2 * radius * radius;
    const void *inertia = solution && has_inertia(solution) ? solution->inertia : NULL;
    return (struct flow){.radius = radius,
                         .stretch = stretch,
                         .rate = fabs(stretch),
                         .push = solution ? solution->push : radius * radius / 2,
                         .model_error = solution ? solution->model_error : 0,
                         .solution = solution,
                         .inertia = inertia};
}

void fluid_of_speeds(const struct flow *flow, const double speed[ROLLERS], struct fluid *fluid) {
    fluid->a_squared = flow->radius * flow->radius;
    EACH_ROLLER (i) {
        fluid->speed[i] = speed[i] - (flow->inertia ? resting_speed[i] : 0);
    }
    if (flow->solution) {
        fluid_superpose_scalar(flow->solution, fluid, 1);
    }
    for (int n = 0; flow->inertia && n < STREAM_TERMS(flow->inertia->resting.degree); n++) {
        fluid->psi[n] += flow->inertia->resting.c[n];
    }
}

void flow_map(const struct flow *flow, const struct elementary *math, double *map) {
    for (int row = 0, n = 0; row < MAP_LINES; row++) {
        for (int column = 0; column < MAP_LINES; column++, n++) {
            struct point at = {column * MAP_SPACING, row * MAP_SPACING};
            if (flow->solution) {
                map[n] = flow->solution->map.psi[row][column];
            } else { /* ψ(x, y) = ψ(y, x) */
                map[n] = column < row ? map[column * MAP_LINES + row]
                                      : rotlets_stream_function(flow->radius, at, math);
            }
        }
    }
}
