#include "model/home.h"

#include "flow/inertia.h"

static struct point velocity_at(const struct flow *flow, struct fluid *fluid, struct point at) {
    fluid->at = at;
    fluid_evaluate_scalar(flow->solution, fluid, 1, VELOCITY | SUPERPOSED);
    return fluid->u;
}

/* By central differences. */
static void find_gradient(const struct flow *flow, struct fluid *fluid, struct point at,
                          double gradient[2][2]) {
    const double h = 1e-6;
    for (int axis = 0; axis < 2; axis++) {
        struct point along = {axis == 0, axis == 1};
        struct point ahead = velocity_at(flow, fluid, lane_moved(at, h, along));
        struct point behind = velocity_at(flow, fluid, lane_moved(at, -h, along));
        gradient[0][axis] = (ahead.x - behind.x) / (2 * h);
        gradient[1][axis] = (ahead.y - behind.y) / (2 * h);
    }
}

/* The motors' errors are a lasting change of speed. The modes start from their linear response to
 * it, and run on until convection has had its effect too. */
static void settle(const struct reduced_model *model, const double error[ROLLERS], double *modes,
                   struct fluid *fluid) {
    enum { MOST_STEPS = 2000 };
    const double part[PARITIES] = SPEEDS_BY_PARITY(error);
    for (int n = 0; n < model->modes; n++) {
        modes[n] = model->settled[n] * part[n % PARITIES];
    }
    double before[MAX_MODES];
    double change = 1;
    for (int step = 0; step < MOST_STEPS && change > 1e-11; step++) {
        memcpy(before, modes, sizeof before);
        inertia_advance(model, modes, error, error);
        change = 0;
        for (int n = 0; n < model->modes; n++) {
            change += fabs(modes[n] - before[n]);
        }
    }
    struct inertia inertia;
    inertia_begin(&inertia, model, 0, before, error, error);
    inertia_enter_scalar(&inertia, &model->substep[GRID_COARSE][0]);
    inertia_rest(model, fluid);
    inertia_stream_scalar(&inertia, NODE_MIDDLE, fluid);
}

/* With inertia this also sets `modes`. */
static void resting_fluid(const struct mill *mill, const struct flow *flow, double *modes,
                          struct fluid *fluid) {
    double speed[ROLLERS];
    double error[ROLLERS];
    EACH_ROLLER (i) {
        speed[i] = mill->motor_gain[i] * resting_speed[i];
        error[i] = speed[i] - resting_speed[i];
    }
    flow->inertia ? settle(flow->inertia, error, modes, fluid)
                  : fluid_of_speeds(flow, speed, fluid);
}

/* Newton's method from the centre, for as long as it stays where the flow is known. */
struct flow mill_flow(const struct mill *mill, const struct solution *solution) {
    enum { ITERATIONS = 12 };
    struct flow flow = flow_create(mill->roller_radius, solution);
    if (gain_error(mill) == 0) {
        return flow;
    }
    struct fluid fluid;
    resting_fluid(mill, &flow, flow.modes, &fluid);
    double known = solution ? solution->range : 1;
    for (int n = 0; n < ITERATIONS && inside_box(known, flow.home); n++) {
        struct point u = velocity_at(&flow, &fluid, flow.home);
        if (inside_box(1e-14 * flow.rate, u)) {
            return flow;
        }
        double g[2][2];
        find_gradient(&flow, &fluid, flow.home, g);
        double determinant = g[0][0] * g[1][1] - g[0][1] * g[1][0];
        flow.home.x -= (g[1][1] * u.x - g[0][1] * u.y) / determinant;
        flow.home.y -= (g[0][0] * u.y - g[1][0] * u.x) / determinant;
    }
    if (inside_box(known, flow.home)) { /* it has not converged */
        flow.home = (struct point){NAN, NAN};
    }
    return flow;
}

enum outcome check_home(const struct mill *mill, const struct flow *flow, struct error *error) {
    if (inside_box(mill->box, flow->home)) {
        return OUTCOME_OK;
    }
    struct error place = {""};
    if (inside_box(1, flow->home)) {
        (void)fail(&place, OUTCOME_OK, ", to about (%.2g, %.2g)", flow->home.x, flow->home.y);
    }
    const double *gain = mill->motor_gain;
    return fail(error, OUTCOME_BAD_INPUT,
                "the motor gains %g, %g, %g and %g move home, the stagnation point of the resting "
                "mill, outside the box of %g%s; make the gains more equal, or the box larger",
                gain[0], gain[1], gain[2], gain[3], mill->box, place.message);
}

struct linear_flow flow_at_home(const struct mill *mill, const struct flow *flow) {
    struct linear_flow linear;
    struct fluid fluid;
    double modes[MAX_MODES] = {0};
    resting_fluid(mill, flow, modes, &fluid);
    find_gradient(flow, &fluid, flow->home, linear.gradient);
    double speed[ROLLERS];
    memcpy(speed, resting_speed, sizeof speed);
    fluid_of_speeds(flow, speed, &fluid);
    struct point before = velocity_at(flow, &fluid, flow->home);
    EACH_ROLLER (i) {
        speed[i] += 1;
        fluid_of_speeds(flow, speed, &fluid);
        speed[i] -= 1;
        struct point after = velocity_at(flow, &fluid, flow->home);
        linear.effect[0][i] = mill->motor_gain[i] * (after.x - before.x);
        linear.effect[1][i] = mill->motor_gain[i] * (after.y - before.y);
    }
    return linear;
}
