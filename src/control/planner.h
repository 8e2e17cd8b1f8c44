/* Bounded pushes from a model with memory, for `predictive`, `adaptive` and `optimal`.
 *
 * A Kalman filter estimates the position, also through late and lost frames. Along each axis a
 * linear-quadratic regulator asks for a pattern of pushes. It knows no bounds, and in a slow flow
 * would brake too late, so forecasts at a row of horizons overrule it where only hard braking can
 * still keep the drop from overshooting. steer() shares the rollers between the two axes.
 *
 * There is no fused() here, so the C library acts with the same bits as the kernels. */
#ifndef FOURROLL_CONTROL_PLANNER_H
#define FOURROLL_CONTROL_PLANNER_H

#include "control/dynamics.h"
#include "control/steering.h"

/* Near the centre an axis has a state of its own: the position, its pattern's filters, and the
 * bias, a displacement in each step that the model has lately missed. */
enum { AXIS_BIAS = 1 + FILTERS, AXIS_STATES, HORIZONS = 12 };

enum horizon {
    HORIZON_COAST,                 /* [AXIS_STATES]: the position then, without further pushes */
    HORIZON_IMPULSE = AXIS_STATES, /* what a unit pattern in this step adds to it */
    HORIZON_FULL,                  /* and what full pushes until then add */
    HORIZON_BRAKE,                 /* 1 / that; 0 if they do not help */
    HORIZON_SIZE
};

enum axis_plan {
    AXIS_DRIFT,                /* [AXIS_STATES]: the regulator's forecast for steer() */
    AXIS_EFFECT = AXIS_STATES, /* and a unit pattern's effect on it */
    AXIS_FULL_DRIFT,           /* the forecast that draws full pushes */
    AXIS_SHAPES,               /* [SHAPES]: each one's lasting effect, over the first's */
    AXIS_HORIZONS = AXIS_SHAPES + SHAPES, /* [HORIZONS][HORIZON_SIZE] */
    AXIS_PLAN_SIZE = AXIS_HORIZONS + HORIZONS * HORIZON_SIZE
};

enum plan {
    PLAN_DYNAMICS,
    PLAN_PRICE = DYNAMICS_SIZE,
    PLAN_SLACK,                        /* an overshoot that needs no braking */
    PLAN_STEP_VARIANCE,                /* as the filter takes it */
    PLAN_BIAS_GAIN,                    /* the largest share of a surprise that goes into the bias */
    PLAN_BIAS_POLE,                    /* how much of the bias a step leaves */
    PLAN_REVERSED,                     /* 1 where y is the unstable axis, else 0 */
    PLAN_STEPS,                        /* [HORIZONS]: how far ahead each lies, rising from 1 */
    PLAN_AXES = PLAN_STEPS + HORIZONS, /* [AXES][AXIS_PLAN_SIZE] */
    PLAN_SIZE = PLAN_AXES + AXES * AXIS_PLAN_SIZE
};

enum planner_memory {
    PLANNER_AT,                  /* [AXES]: the estimate, and after a step its forecast */
    PLANNER_PRECISION = AXES,    /* [AXES]: 1 / the forecast's variance */
    PLANNER_BIAS = 2 * AXES,     /* [AXES] */
    PLANNER_FILTERED = 3 * AXES, /* [PATTERNS][FILTERS] */
    PLANNER_MEMORY = PLANNER_FILTERED + PATTERNS * FILTERS,

    /* Only with an alignment: one number for the controller, then [delay][AXES] estimates for the
     * steps that the camera has yet to report, the newest first. */
    PLANNER_OWN = PLANNER_MEMORY,
    PLANNER_LATE
};

_Static_assert(PLANNER_LATE + AXES * MAX_DELAY <= MAX_MEMORY, "room");

/* What a plan depends on, beside its dynamics. */
struct planning {
    double rollers, box;
    double effort; /* the price of a full push, in squared distance */
    double memory; /* as from dynamics_memory() */
    double delay;
};

struct planning planning_of(const struct params *params);

/* Fills the plan from the dynamics at its head. */
void planner_prepare(const struct planning *planning, double *plan);

/* Spreads [HORIZONS] `steps` from 1 to HORIZONS + `further`, closest at first. */
void planner_space_horizons(double further, double *steps);

/* Fills [HORIZONS][HORIZON_SIZE] forecasts along one axis of a prepared plan. */
void planner_forecast(const double *plan, int axis, int rollers, const double *steps,
                      double *horizon);

INLINE int planner_delay(const real *alignment) {
    return alignment ? (int)LANE(alignment[ALIGN_DELAY], 0) : 0;
}

/* Where the next frame should show the drop: [AXES] numbers. */
INLINE const real *planner_expected(const real *alignment, const real *memory) {
    int delay = planner_delay(alignment);
    return memory + (delay > 0 ? PLANNER_LATE + AXES * (delay - 1) : PLANNER_AT);
}

/* Returns Kalman's gain, the share of a surprise that is believed, and moves the forecast's
 * `precision` on to the next frame. */
INLINE real weigh_frame(const real *plan, real growth, mask lost, real *precision) {
    real sensor = plan[DYNAMICS_SENSOR_VARIANCE];
    real before = *precision;
    real trust = 1 / (sensor * before + 1);
    *precision = 1 / (growth * growth * trust * sensor + plan[PLAN_STEP_VARIANCE]);
    if (!lanes_set(lost)) {
        return trust;
    }
    real unseen = flush(before / (growth * growth + plan[PLAN_STEP_VARIANCE] * before));
    *precision = pick(lost, unseen, *precision);
    return pick(lost, splat(0), trust);
}

/* A late frame corrects the position and the bias of its own time. This takes both corrections on
 * to the present, and makes room for that among the late estimates. */
INLINE void correct_until_now(real growth, real pole, int delay, real *late, real *at,
                              real *moved_bias, real moved) {
    for (int age = delay - 1; age > 0; age--) {
        moved = growth * moved + *moved_bias;
        *moved_bias *= pole;
        late[AXES * age] = late[AXES * (age - 1)] + moved;
    }
    late[0] = *at = without_dust(*at + (growth * moved + *moved_bias));
    *moved_bias *= pole;
}

INLINE void planner_estimate(const real *plan, const real *alignment, real *memory,
                             struct lane_point seen, mask lost) {
    real measured[AXES];
    align_position(alignment, seen, measured);
    int delay = planner_delay(alignment);
    UNROLLED (int axis = 0; axis < AXES; axis++) {
        real growth = 1 + plan[DYNAMICS_COEFFICIENTS + axis * TERMS];
        mask forecast = memory[PLANNER_PRECISION + axis] > 0; /* else this is the first frame */
        real trust = weigh_frame(plan, growth, lost, &memory[PLANNER_PRECISION + axis]);
        real surprise = measured[axis] - planner_expected(alignment, memory)[axis];
        real bias =
            pick(forecast, smaller(splat(0.25) * trust * trust, plan[PLAN_BIAS_GAIN]), splat(0)) *
            surprise;
        if (delay > 0) {
            correct_until_now(pick(forecast, growth, splat(1)), plan[PLAN_BIAS_POLE], delay,
                              memory + PLANNER_LATE + axis, memory + PLANNER_AT + axis, &bias,
                              trust * surprise);
        } else {
            memory[PLANNER_AT + axis] = without_dust((trust - 1) * surprise + measured[axis]);
        }
        memory[PLANNER_BIAS + axis] =
            without_dust(bias + plan[PLAN_BIAS_POLE] * memory[PLANNER_BIAS + axis]);
    }
}

INLINE real along_axis(const real *weight, const real *memory, int axis) {
    real sum =
        weight[AXIS_BIAS] * memory[PLANNER_BIAS + axis] + weight[0] * memory[PLANNER_AT + axis];
    UNROLLED (int n = 0; n < FILTERS; n++) {
        sum += weight[1 + n] * memory[PLANNER_FILTERED + axis * FILTERS + n];
    }
    return sum;
}

/* What steer() is to bring to zero along one axis, and a unit pattern's effect on it. */
struct aim {
    real drift, effect;
};

INLINE struct aim aim_to_hold(const real *plan, const real *memory, int axis) {
    const real *own = plan + PLAN_AXES + axis * AXIS_PLAN_SIZE;
    real side = pick(memory[PLANNER_AT + axis] < 0, splat(-1), splat(1));
    real need = splat(0); /* the share of full pushes that, kept up, just stops an overshoot */
    UNROLLED (int h = 0; h < HORIZONS; h++) {
        const real *horizon = own + AXIS_HORIZONS + h * HORIZON_SIZE;
        real beyond = -side * along_axis(horizon, memory, axis) - plan[PLAN_SLACK];
        need = larger(need, beyond * horizon[HORIZON_BRAKE]);
    }
    real drift = side * along_axis(own + AXIS_DRIFT, memory, axis);
    real braking = own[AXIS_FULL_DRIFT] * (3 - 5 * need); /* full from a need of 0.8 */
    return (struct aim){side * pick(need > 0, smaller(drift, braking), drift), own[AXIS_EFFECT]};
}

/* Each roller's effect along an axis, where the drop is. */
INLINE void roller_effects(const real *plan, const real *alignment, const real *memory, int axis,
                           real unit, real effect[ROLLERS]) {
    const real *weight = plan + PLAN_AXES + axis * AXIS_PLAN_SIZE + AXIS_SHAPES;
    real power[SHAPES];
    powers_of_shapes(memory + PLANNER_AT, axis, power);
    real of[PATTERNS] = {splat(0), splat(0), splat(0), splat(0)};
    UNROLLED (int shape = 0; shape < SHAPES; shape++) {
        int pattern = pattern_of_shape((enum term_shape)shape, axis);
        of[pattern] += weight[shape] * power[shape];
    }
    UNROLLED (int i = 0; i < ROLLERS; i++) {
        effect[i] = unit * weigh_patterns(alignment, of, i);
    }
}

/* Where `y_first`, y has the first claim on the rollers, and elsewhere x. */
INLINE void planner_steer(const real *plan, const real *alignment, const real *memory,
                          const struct aim aim[AXES], mask y_first, real price,
                          const struct observation *observation, real push[ROLLERS]) {
    real effect[AXES][ROLLERS];
    roller_effects(plan, alignment, memory, 0, aim[0].effect, effect[0]);
    roller_effects(plan, alignment, memory, 1, aim[1].effect, effect[1]);
    struct forecast forecast = {.drift = {aim[0].drift, aim[1].drift}};
    EACH_ROLLER (i) {
        forecast.effect[i] = (struct lane_point){effect[0][i], effect[1][i]};
    }
    swap_axes(y_first, &forecast);
    steer(&forecast, observation, (struct lane_point){price, price}, push);
}

/* Steers the estimate home, and keeps it there. */
INLINE void planner_hold(const real *plan, const real *alignment, const real *memory,
                         const struct observation *observation, real push[ROLLERS]) {
    const struct aim aim[AXES] = {aim_to_hold(plan, memory, 0), aim_to_hold(plan, memory, 1)};
    planner_steer(plan, alignment, memory, aim, plan[PLAN_REVERSED] > 0, plan[PLAN_PRICE],
                  observation, push);
}

/* Takes the estimate and the filters through a step under these pushes. */
INLINE void planner_advance(const real *plan, const real *alignment, real *memory,
                            const real push[ROLLERS]) {
    real now[PATTERNS];
    patterns_of(alignment, push, now);
    const real at[AXES] = {memory[PLANNER_AT], memory[PLANNER_AT + 1]};
    UNROLLED (int axis = 0; axis < AXES; axis++) {
        const real *coefficient = plan + DYNAMICS_COEFFICIENTS + axis * TERMS;
        real term[TERMS];
        terms_of(at, axis, now, memory + PLANNER_FILTERED, term);
        real sum[2] = {memory[PLANNER_BIAS + axis], at[axis]}; /* two chains, which overlap */
        if (alignment) {
            sum[0] += alignment[ALIGN_COUPLING + axis] * at[1 - axis];
        }
        UNROLLED (int n = 0; n < TERMS; n++) {
            sum[n % 2] += coefficient[n] * term[n];
        }
        /* The powers would run away with an estimate that has left the mill. */
        memory[PLANNER_AT + axis] = clamp(sum[0] + sum[1], splat(1));
    }
    remember(plan, now, memory + PLANNER_FILTERED);
}

#endif
