/* What control/planner.h works out once for a model: its horizons and its regulator. */
#include "control/planner.h"

#include <string.h>

enum { MAX_HORIZON = 4000 };

/* One axis near the centre. With P its pattern, the position p becomes Σ move · state + prompt · P,
 * and a filter f becomes pole · f + (1 − pole) · P. */
struct axis_model {
    double move[AXIS_STATES], prompt;
    const double *pole;
    double bias_pole;
};

static struct axis_model axis_of(const double *plan, int index) {
    const double *coefficient = plan + DYNAMICS_COEFFICIENTS + index * TERMS;
    struct axis_model axis = {.move = {1 + coefficient[0]},
                              .pole = plan + DYNAMICS_POLES,
                              .bias_pole = plan[PLAN_BIAS_POLE]};
    for (int n = 0; n < TERMS - DRIFT_TERMS; n++) {
        if (push_terms[n].shape == SHAPE_PUSH) {
            int filter = push_terms[n].filter;
            *(filter == NOW ? &axis.prompt : &axis.move[1 + filter]) = coefficient[DRIFT_TERMS + n];
        }
    }
    return axis;
}

/* Turns weights on the state after a step into weights on the state before it. Returns the weight
 * of the step's pattern. */
static double step_back(const struct axis_model *axis, double weight[AXIS_STATES]) {
    double of_pattern = weight[0] * axis->prompt;
    for (int n = 0; n < FILTERS; n++) {
        of_pattern += weight[1 + n] * (1 - axis->pole[n]);
        weight[1 + n] = weight[1 + n] * axis->pole[n] + weight[0] * axis->move[1 + n];
    }
    weight[AXIS_BIAS] = weight[AXIS_BIAS] * axis->bias_pole + weight[0];
    weight[0] *= axis->move[0];
    return of_pattern;
}

/* How a push along the unstable axis takes effect. What comes late counts for less, since the
 * offset that it is to undo has grown meanwhile. */
struct response {
    double growth; /* of that offset in a step; above 1 */
    double size;   /* the sum of a unit pattern's displacements */
    double delay;  /* their mean, in steps */
};

static struct response response_of(const struct axis_model *axis, double memory) {
    struct response response = {fmax(axis->move[0], 1 + 0.2 / memory), fabs(axis->prompt), 0};
    double left[FILTERS];
    for (int n = 0; n < FILTERS; n++) {
        left[n] = axis->move[1 + n] * (1 - axis->pole[n]) / response.growth;
    }
    for (int step = 1; step < 3 * memory; step++) {
        double moved = 0;
        for (int n = 0; n < FILTERS; n++) {
            moved += left[n];
            left[n] = without_dust(left[n] * (axis->pole[n] / response.growth));
        }
        response.size += fabs(moved);
        response.delay += step * fabs(moved);
    }
    response.delay = response.size > 0 ? response.delay / response.size : 0;
    return response;
}

static void weigh_shapes(const double *plan, int axis, double growth, double weight[SHAPES]) {
    const double *coefficient = plan + DYNAMICS_COEFFICIENTS + axis * TERMS + DRIFT_TERMS;
    memset(weight, 0, SHAPES * sizeof *weight);
    for (int n = 0; n < TERMS - DRIFT_TERMS; n++) {
        int filter = push_terms[n].filter;
        double pole = filter == NOW ? 0 : plan[DYNAMICS_POLES + filter];
        weight[push_terms[n].shape] +=
            coefficient[n] * (filter == NOW ? 1 : (1 - pole) / (growth - pole));
    }
    for (int shape = SHAPES - 1; shape >= 0; shape--) {
        weight[shape] = fabs(weight[SHAPE_PUSH]) > 1e-30 ? weight[shape] / weight[SHAPE_PUSH] : 0;
    }
}

/* One step of Riccati's equation for the cost p² + price · P² of each step. `value` is the matrix
 * of the cost to come. With it, a pattern costs  curvature · P² + 2 P · Σ slope · state. */
static double riccati_step(const struct axis_model *axis, double price,
                           double value[AXIS_STATES][AXIS_STATES], double slope[AXIS_STATES]) {
    for (int i = 0; i < AXIS_STATES; i++) {
        slope[i] = step_back(axis, value[i]);
    }
    double curvature = step_back(axis, slope);
    double inverse = 1 / (price + curvature);
    double next[AXIS_STATES][AXIS_STATES];
    for (int j = 0; j < AXIS_STATES; j++) {
        for (int i = 0; i < AXIS_STATES; i++) {
            next[j][i] = value[i][j];
        }
        (void)step_back(axis, next[j]);
    }
    for (int i = 0; i < AXIS_STATES; i++) {
        for (int j = 0; j <= i; j++) {
            value[i][j] = value[j][i] = next[i][j] - slope[i] * slope[j] * inverse;
        }
    }
    value[0][0] += 1;
    return curvature;
}

static void find_regulator(const struct axis_model *axis, double price, int rollers, double *own) {
    double value[AXIS_STATES][AXIS_STATES] = {{1}};
    double slope[AXIS_STATES] = {0};
    double curvature = 0;
    for (int step = 0; step < MAX_HORIZON && value[0][0] < 1e12; step++) {
        double before = value[0][0];
        curvature = riccati_step(axis, price / rollers, value, slope);
        if (step >= HORIZONS && (curvature == 0 || fabs(value[0][0] - before) < 1e-7 * before)) {
            break;
        }
    }
    double sign = slope[0] < 0 ? -1 : 1;
    double effect = curvature > 0 ? sign * sqrt(curvature) : 0;
    for (int n = 0; n < AXIS_STATES; n++) {
        own[AXIS_DRIFT + n] = curvature > 0 ? slope[n] / effect : 0;
    }
    own[AXIS_EFFECT] = effect;
    own[AXIS_FULL_DRIFT] = curvature > 0 ? (rollers * curvature + price) / fabs(effect) : 0;
}

void planner_space_horizons(double further, double *steps) {
    for (int h = 0; h < HORIZONS; h++) {
        double share = h / (HORIZONS - 1.0);
        steps[h] = 1 + h + (int)(fmin(further, MAX_HORIZON) * share * share);
    }
}

void planner_forecast(const double *plan, int axis, int rollers, const double *steps,
                      double *horizon) {
    const struct axis_model model = axis_of(plan, axis);
    /* The largest pattern, with the sign that moves the drop forwards. */
    double full = plan[PLAN_AXES + axis * AXIS_PLAN_SIZE + AXIS_EFFECT] < 0 ? -rollers : rollers;
    double coast[AXIS_STATES] = {1};
    double impulse = 0;
    double kept_up = 0;
    for (int h = 0, step = 0; h < HORIZONS; h++, horizon += HORIZON_SIZE) {
        for (; step < steps[h] && fabs(coast[0]) < 1e6; step++) {
            impulse = step_back(&model, coast);
            kept_up += full * impulse;
        }
        memcpy(horizon + HORIZON_COAST, coast, sizeof coast);
        horizon[HORIZON_IMPULSE] = impulse;
        horizon[HORIZON_FULL] = kept_up;
        horizon[HORIZON_BRAKE] = kept_up > 1e-30 ? 1 / kept_up : 0;
    }
}

struct planning planning_of(const struct params *params) {
    const struct mill *mill = &params->mill;
    return (struct planning){.rollers = mill->rollers,
                             .box = mill->box,
                             .effort = params->effort_penalty * mill->wiggle * mill->wiggle *
                                       mill->box * mill->box,
                             .memory = dynamics_memory(mill)};
}

void planner_prepare(const struct planning *planning, double *plan) {
    int rollers = (int)planning->rollers;
    struct axis_model axes[AXES] = {axis_of(plan, 0), axis_of(plan, 1)};
    bool reversed = axes[1].move[0] > axes[0].move[0];
    struct response response = response_of(&axes[reversed], planning->memory);
    plan[PLAN_REVERSED] = reversed;

    planner_space_horizons(5 * response.delay, plan + PLAN_STEPS);

    /* Even free pushes get a price, so that the regulator asks for nothing much faster than the
     * flow can answer: there a fitted model is at its worst. */
    double lateness = response.delay + planning->delay;
    double caution = response.size * (0.6 + 0.05 * lateness);
    plan[PLAN_PRICE] = fmax(planning->effort, rollers * caution * caution) + 1e-30;
    double full_step = rollers * response.size;
    plan[PLAN_SLACK] = full_step + planning->box * 0.02;
    double doubt = 0.05 * full_step;
    plan[PLAN_STEP_VARIANCE] = plan[DYNAMICS_STEP_VARIANCE] + doubt * doubt + 1e-30;

    /* A bias is told apart from thermal kicks, and from a push that comes late, only slowly. */
    double kicks = plan[DYNAMICS_STEP_VARIANCE] / (full_step * full_step + 1e-30);
    plan[PLAN_BIAS_GAIN] = 1 / (10 + lateness + 1000 * kicks);
    plan[PLAN_BIAS_POLE] = 1 - 1 / (4 + 4 * response.delay);

    for (int axis = 0; axis < AXES; axis++) {
        axes[axis].bias_pole = plan[PLAN_BIAS_POLE];
        double *own = plan + PLAN_AXES + axis * AXIS_PLAN_SIZE;
        find_regulator(&axes[axis], plan[PLAN_PRICE], rollers, own);
        planner_forecast(plan, axis, rollers, plan + PLAN_STEPS, own + AXIS_HORIZONS);
        weigh_shapes(plan, axis, response.growth, own + AXIS_SHAPES);
    }
}
