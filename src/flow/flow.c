#include "flow/flow.h"

#include "base/system.h"
#include "flow/cylinders/reduced.h"
#include "flow/stream_lanes.h"

#include <stdlib.h>

static enum outcome check_cylinders(const struct inertial_mill *mill, struct error *error) {
    return cylinders_check(&mill->cylinders, error);
}

static enum outcome solve_with_inertia(const struct inertial_mill *mill, const atomic_bool *stop,
                                       struct solution **solution, struct error *error) {
    struct reduced_model *model = NULL;
    TRY(reduced_model_create(mill, stop, &model, error));
    size_t bytes = sizeof **solution + model->size;
    *solution = malloc(bytes);
    if (*solution != NULL) {
        **solution = (struct solution){bytes,       model->roller, model->extension_rate,
                                       model->push, model->error,  model->range,
                                       model->map};
        memcpy((*solution)->inertia, model, model->size);
    }
    free(model);
    return *solution != NULL ? OUTCOME_OK : no_memory(error);
}

static enum outcome solve_cylinders(const struct inertial_mill *mill, const atomic_bool *stop,
                                    struct solution **solution, struct error *error) {
    if (mill->reynolds > 0) {
        return solve_with_inertia(mill, stop, solution, error);
    }
    struct stokes_flow stokes;
    TRY(stokes_solve(&mill->cylinders, stop, &stokes, error));
    *solution = malloc(sizeof **solution);
    if (*solution == NULL) {
        return no_memory(error);
    }
    **solution = (struct solution){sizeof **solution, stokes.roller,      stokes.extension_rate,
                                   stokes.push,       stokes.model_error, stokes.range,
                                   stokes.map};
    return OUTCOME_OK;
}

const struct flow_type flow_types[] = {[FLOW_ROTLETS] = {.name = "rotlets"},
                                       {"cylinders", check_cylinders, solve_cylinders},
                                       {.name = NULL}};

struct flow flow_create(double radius, const struct solution *solution) {
    if (!solution) {
        return (struct flow){
            radius, 2 * radius * radius, 2 * radius * radius, radius * radius / 2, 0, NULL, NULL};
    }
    const void *inertia = solution->bytes > sizeof *solution ? solution->inertia : NULL;
    return (struct flow){radius,         solution->stretch,     fabs(solution->stretch),
                         solution->push, solution->model_error, solution,
                         inertia};
}

void fluid_of_speeds(const struct flow *flow, const double speed[ROLLERS], struct fluid *fluid) {
    fluid->flow = flow;
    EACH_ROLLER (i) {
        fluid->speed[i] = speed[i];
    }
    fluid->degree = flow->solution ? flow->solution->roller.degree : 0;
    if (flow->inertia) {
        double change[ROLLERS];
        EACH_ROLLER (i) {
            change[i] = speed[i] - resting_speed[i];
        }
        superpose(&flow->solution->roller, fluid->degree, change, fluid->psi);
        for (int n = 0; n < STREAM_TERMS(fluid->degree); n++) {
            fluid->psi[n] += flow->inertia->resting.c[n];
        }
    } else if (flow->solution) {
        superpose(&flow->solution->roller, fluid->degree, speed, fluid->psi);
    }
}

static struct lane_point in_range(const struct fluid *fluid, struct point at) {
    return lane_clamped((struct lane_point){at.x, at.y}, fluid->flow->solution->range);
}

struct point fluid_stream_velocity(const struct fluid *fluid, struct point at) {
    struct lane_point u = psi_velocity(fluid->psi, fluid->degree, in_range(fluid, at));
    return (struct point){u.x, u.y};
}

double fluid_extension_rate(const struct fluid *fluid, struct point at) {
    return fluid->degree == 0 ? rotlets_extension_rate(fluid->flow->radius, fluid->speed, at)
                              : psi_extension_rate(fluid->psi, fluid->degree, in_range(fluid, at));
}

void flow_map(const struct flow *flow, const struct elementary *math, double *map) {
    for (int row = 0, n = 0; row < MAP_LINES; row++) {
        for (int column = 0; column < MAP_LINES; column++, n++) {
            struct point at = {column * MAP_SPACING, row * MAP_SPACING};
            map[n] = flow->solution ? flow->solution->map.psi[row][column]
                                    : rotlets_stream_function(flow->radius, at, math);
        }
    }
}
