/* A learner that is told the size of the view, and nothing of the mill. It finds the model of
 * control/identify.h, which gives control/planner.h its alignment and its dynamics. */
#include "control/adaptive.h"

#if LANES == 1

/* The model's two filters take the places of the dynamics' second and third. */
static void set_axis(const struct lag_filters *filters, struct aligned_axis axis,
                     double *coefficient) {
    coefficient[0] = axis.rate;
    for (int n = 0; n < TERMS - DRIFT_TERMS; n++) {
        for (int k = 0; k < 2 && push_terms[n].shape == SHAPE_PUSH; k++) {
            double part = push_terms[n].filter == NOW     ? 1 - filters->pole[k]
                          : push_terms[n].filter == 1 + k ? filters->pole[k]
                                                          : 0;
            coefficient[DRIFT_TERMS + n] += axis.strength * filters->share[k] * part;
        }
    }
}

void adaptive_plan(double *state) {
    struct rig_model model;
    struct planning planning;
    memcpy(&model, state + ADAPTIVE_MODEL, sizeof model);
    memcpy(&planning, state + ADAPTIVE_PLANNING, sizeof planning);
    double *plan =
        memset(state + ADAPTIVE_PLAN, 0, (ADAPTIVE_SIZE - ADAPTIVE_PLAN) * sizeof *state);
    double *alignment = state + ADAPTIVE_ALIGNMENT;
    struct aligned_axis axes[AXES];
    align_to(model.drift, model.effect, alignment, axes);
    memcpy(alignment + ALIGN_HOME, model.home, sizeof model.home);
    planning.delay = alignment[ALIGN_DELAY] = fmax(fmin(model.delay, MAX_DELAY), 0);
    planning.memory = 40 + 2 * fmin(model.lag[0], 200);

    struct lag_filters filters = lag_filters_of(model.lag);
    memcpy(plan + DYNAMICS_POLES + 1, filters.pole, sizeof filters.pole);
    for (int axis = 0; axis < AXES; axis++) {
        set_axis(&filters, axes[axis], plan + DYNAMICS_COEFFICIENTS + axis * TERMS);
    }
    plan[DYNAMICS_SENSOR_VARIANCE] = model.sensor_variance;
    plan[DYNAMICS_STEP_VARIANCE] = model.step_variance;
    planner_prepare(&planning, plan);
    state[ADAPTIVE_GATE] =
        GATE * GATE * model.sensor_variance + plan[PLAN_SLACK] * plan[PLAN_SLACK];
}

#endif

/* Reads no key but the box, and those that price effort: effort_penalty, wiggle and rollers. */
static void plan(const struct params *params, const struct simulation *model, double *state) {
    (void)model;
    struct planning planning = planning_of(params);
    planning.memory = 0;
    memcpy(state + ADAPTIVE_PLANNING, &planning, sizeof planning);
    adaptive_plan(state);
}

static void act(const real *state, real *memory, const struct observation *observation,
                real push[ROLLERS]) {
    adaptive_estimate(state, memory, observation->seen, observation->lost);
    planner_hold(state + ADAPTIVE_PLAN, state + ADAPTIVE_ALIGNMENT, memory, observation, push);
    planner_advance(state + ADAPTIVE_PLAN, state + ADAPTIVE_ALIGNMENT, memory, push);
}

enum { PROGRESS_SIZE = offsetof(struct practice, log) / sizeof(double) };

static const struct state_section gathered[] = {
    {"progress", ADAPTIVE_SIZE, PROGRESS_SIZE},
    {"log", ADAPTIVE_SIZE + PROGRESS_SIZE, MAX_LOG *NUMBERS_IN(struct log_entry)},
    {.name = NULL}};

const struct controller PER_BUILD(adaptive) = {
    .info = {.name = "adaptive",
             .uses_effort_penalty = true,
             .plans = true,
             .learned = ADAPTIVE_PLANNING},
    .state_size = ADAPTIVE_SIZE,
    .memory_size = PLANNER_LATE,
    .delay_at = ADAPTIVE_ALIGNMENT + ALIGN_DELAY,
    .plan = plan,
    .act = act,
    .conclude = adaptive_conclude,
    .practise = adaptive_practise,
    .practice_size = NUMBERS_IN(struct practice),
    .gathered = gathered,
};
