/* The yardstick: it knows the mill of training with its flaws, both noises, and when the episode
 * ends.
 *
 * Pulsed rotlets without a lag have a formula and no memory, so it is enough to look one step
 * ahead. Any other mill, or a pair of rollers, is probed for the model that control/planner.h
 * needs. */
#include "control/planner.h"
#include "flow/rotlets.h"
#include "model/home.h"

/* Pairs are (x, y). */
enum state {
    ALIGNMENT = PLAN_SIZE,
    PROBED = ALIGNMENT +
             ALIGNMENT_SIZE, /* 1 where the plan is in use, and not COAST and what follows it */
    MISFIT,                  /* the variance that the model leaves unexplained */
    DEADLINE,                /* the step to arrive at, or 0 */
    FAR_STEPS,               /* [HORIZONS]: horizons that span the episode */
    FAR_HORIZONS = FAR_STEPS + HORIZONS, /* [AXES][HORIZONS][HORIZON_SIZE] */
    COAST = FAR_HORIZONS +
            AXES * HORIZONS *
                HORIZON_SIZE, /* displacement in a step for each unit of resting velocity */
    PUSHED = COAST + 2,       /* the same for the velocity of a push */
    PRICE = PUSHED + 2,
    STATE_SIZE = PRICE + 2
};

enum memory { STEPS_TAKEN = PLANNER_OWN };

/* Integrates q' = rate · q + forcing across the pulse for each of the two forcings. */
static void respond(const struct pulse *pulse, double rate, double *coast, double *pushed) {
    *coast = *pushed = 0;
    for (int n = 0; n < pulse->count; n++) {
        const struct substep *substep = &pulse->substep[n];
        double e = rate * substep->length / 2;
        double half = 1 + e * (1 + e / 2); /* growth over half the substep */
        *coast = half * (half * *coast + substep->length);
        *pushed = half * (half * *pushed + substep->length * node_mean(substep->drive));
    }
}

static void plan_for_rotlets(const struct params *params, const struct simulation *model,
                             double thermal, double *state) {
    double strength = 2 * model->flow->push;
    for (int axis = 0; axis < 2; axis++) {
        double rate = axis == 0 ? model->flow->rate : -model->flow->rate;
        respond(model->pulse, rate, &state[COAST + axis], &state[PUSHED + axis]);
        double growth = 1 + rate * state[COAST + axis];
        state[COAST + axis] *= strength;
        state[PUSHED + axis] *= strength * params->mill.wiggle;
        double effect = state[PUSHED + axis] / 2;
        state[PRICE + axis] = push_price(params, growth, params->mill.rollers * effect * effect);
    }
    /* The forecast is linear in the pushes; a hundredth of a push covers what that leaves out. */
    double model_error = state[PUSHED] / 100;
    state[PLAN_STEP_VARIANCE] = thermal + model_error * model_error + LEAST_PRICE;
}

static bool formula_covers(const struct mill *mill) {
    struct mill covered = plain_mill(mill);
    covered.rollers = mill->rollers;
    covered.peclet = mill->peclet;
    covered.sensor_noise = mill->sensor_noise;
    covered.lost_frames = mill->lost_frames;
    covered.extension_control = mill->extension_control;
    return same_mill(&covered, mill) && mill->flow == FLOW_ROTLETS && mill->rollers != 2;
}

/* To the mill's own coordinates. */
static void align_to_mill(const struct simulation *model, double *alignment) {
    struct linear_flow linear = flow_at_home(&model->mill, model->flow);
    struct aligned_axis axes[AXES];
    align_to(linear.gradient, linear.effect, alignment, axes);
    alignment[ALIGN_HOME] = model->flow->home.x;
    alignment[ALIGN_HOME + 1] = model->flow->home.y;
    for (int axis = 0; axis < AXES; axis++) {
        alignment[ALIGN_COUPLING + axis] *= model->pulse->span;
    }
    EACH_ROLLER (i) {
        double gain = model->mill.motor_gain[i];
        alignment[ALIGN_PATTERNS + PATTERN_STRAIN * ROLLERS + i] = gain * resting_speed[i];
        alignment[ALIGN_PATTERNS + PATTERN_SPIN * ROLLERS + i] = gain;
    }
}

/* From there to the camera's. */
static void align_to_camera(const struct mill *mill, double *alignment) {
    struct point turn = camera_turn(mill);
    alignment[ALIGN_HOME] -= mill->camera_x;
    alignment[ALIGN_HOME + 1] -= mill->camera_y;
    for (double *vector = alignment + ALIGN_HOME; vector < alignment + ALIGN_COUPLING;
         vector += 2) {
        struct point was = {vector[0], vector[1]};
        vector[0] = turn.x * was.x + turn.y * was.y;
        vector[1] = turn.x * was.y - turn.y * was.x;
    }
    alignment[ALIGN_DELAY] = mill->delay;
}

static void plan(const struct params *params, const struct simulation *model, double *state) {
    const struct mill *mill = &params->mill;
    double thermal = 2 * model->pulse->span / model->mill.peclet;
    state[DYNAMICS_SENSOR_VARIANCE] = mill->sensor_noise * mill->sensor_noise;
    if (formula_covers(mill)) {
        plan_for_rotlets(params, model, thermal, state);
        return;
    }
    if (state[PROBED] == 0) {
        dynamics_set_poles(mill, state);
        align_to_mill(model, state + ALIGNMENT);
        state[MISFIT] = dynamics_probe(model, state + ALIGNMENT, state);
        align_to_camera(mill, state + ALIGNMENT);
        state[PROBED] = 1;
    }
    state[DYNAMICS_STEP_VARIANCE] = thermal + state[MISFIT];
    state[DEADLINE] = params->effort_penalty == 0 ? mill->steps : 0;
    struct planning planning = planning_of(params);
    planning.delay = mill->delay;
    planner_prepare(&planning, state);
    /* Earlier than this, the inflow leaves nothing of an offset. */
    double far = fmin(mill->steps, 4 / (model->flow->rate * mill->dt));
    planner_space_horizons(fmax(far - HORIZONS, 0), state + FAR_STEPS);
    for (int axis = 0; axis < AXES; axis++) {
        planner_forecast(state, axis, mill->rollers, state + FAR_STEPS,
                         state + FAR_HORIZONS + axis * HORIZONS * HORIZON_SIZE);
    }
}

static struct lane_point estimate(const real *state, real *memory, struct lane_point seen,
                                  mask lost) {
    real trust = weigh_frame(state, splat(1), lost, &memory[PLANNER_PRECISION]);
    return (struct lane_point){seen.x + (1 - trust) * (memory[PLANNER_AT] - seen.x),
                               seen.y + (1 - trust) * (memory[PLANNER_AT + 1] - seen.y)};
}

static void act_on_rotlets(const real *state, real *memory, const struct observation *observation,
                           real push[ROLLERS]) {
    struct lane_point at = estimate(state, memory, observation->seen, observation->lost);
    struct lane_point rotlet[ROLLERS];
    unit_rotlets(at, rotlet);
    struct lane_point resting = {splat(0), splat(0)};
    struct forecast next;
    EACH_ROLLER (i) {
        resting.x += splat(resting_speed[i]) * rotlet[i].x;
        resting.y += splat(resting_speed[i]) * rotlet[i].y;
        next.effect[i].x = state[PUSHED] * rotlet[i].x;
        next.effect[i].y = state[PUSHED + 1] * rotlet[i].y;
    }
    at.x += state[COAST] * resting.x;
    at.y += state[COAST + 1] * resting.y;
    next.drift = at;
    steer(&next, observation, (struct lane_point){state[PRICE], state[PRICE + 1]}, push);

    EACH_ROLLER (i) {
        at.x += state[PUSHED] * push[i] * rotlet[i].x;
        at.y += state[PUSHED + 1] * push[i] * rotlet[i].y;
    }
    memory[PLANNER_AT] = at.x;
    memory[PLANNER_AT + 1] = at.y;
}

/* Along one axis, so many steps from now. */
struct outlook {
    struct aim aim;    /* to be at the centre then, at whatever speed */
    real within_reach; /* what full pushes until then can take away */
};

/* Between a row of horizons, which lie `steps` ahead. */
INLINE struct outlook outlook_at(real ahead, const real *steps, const real *horizon,
                                 const real *memory, int axis) {
    struct outlook at = {{along_axis(horizon, memory, axis), horizon[HORIZON_IMPULSE]},
                         horizon[HORIZON_FULL]};
    for (int h = 1; h < HORIZONS; h++) {
        horizon += HORIZON_SIZE;
        real share = (ahead - steps[h - 1]) / (steps[h] - steps[h - 1]);
        share = larger(smaller(share, splat(1)), splat(0));
        at.aim.drift += share * (along_axis(horizon, memory, axis) - at.aim.drift);
        at.aim.effect += share * (horizon[HORIZON_IMPULSE] - at.aim.effect);
        at.within_reach += share * (horizon[HORIZON_FULL] - at.within_reach);
    }
    return at;
}

/* A push along the outflow does most when it is early, and one along the inflow when it is late. So
 * the rollers turn from the first to the second once, when that shortens the final distance more.
 */
INLINE mask y_has_first_claim(const real *state, const real *memory, real left) {
    real gain[AXES];
    real late_gain[AXES];
    UNROLLED (int axis = 0; axis < AXES; axis++) {
        const real *horizon = state + FAR_HORIZONS + axis * HORIZONS * HORIZON_SIZE;
        struct outlook end = outlook_at(left, state + FAR_STEPS, horizon, memory, axis);
        gain[axis] = absolute(end.aim.drift * end.aim.effect);
        late_gain[axis] = gain[axis] - absolute(end.within_reach * end.aim.effect);
    }
    mask near = (left > 0) & (left <= state[FAR_STEPS + HORIZONS - 1]);
    real for_y = pick(near & (late_gain[1] > gain[0]), splat(1), splat(0));
    real for_x = pick(near & (late_gain[0] > gain[1]), splat(1), splat(0));
    return pick(state[PLAN_REVERSED] > 0, 1 - for_x, for_y) > 0;
}

/* Once the episode's end is within its horizons, it spends no pushes on braking. */
static void act_by_plan(const real *state, real *memory, const struct observation *observation,
                        real push[ROLLERS]) {
    const real *alignment = state + ALIGNMENT;
    planner_estimate(state, alignment, memory, observation->seen, observation->lost);
    real left = state[DEADLINE] - memory[STEPS_TAKEN];
    memory[STEPS_TAKEN] += 1;
    mask arriving = (left > 0) & (left <= state[PLAN_STEPS + HORIZONS - 1]);
    struct aim aim[AXES];
    UNROLLED (int axis = 0; axis < AXES; axis++) {
        const real *horizon = state + PLAN_AXES + axis * AXIS_PLAN_SIZE + AXIS_HORIZONS;
        struct aim hold = aim_to_hold(state, memory, axis);
        struct aim arrive = outlook_at(left, state + PLAN_STEPS, horizon, memory, axis).aim;
        aim[axis] = (struct aim){pick(arriving, arrive.drift, hold.drift),
                                 pick(arriving, arrive.effect, hold.effect)};
    }
    mask y_first = observation->rollers == 1 ? state[PLAN_REVERSED] > 0
                                             : y_has_first_claim(state, memory, left);
    real price = state[PLAN_PRICE] * pick(arriving, splat(1e-3), splat(1));
    planner_steer(state, alignment, memory, aim, y_first, price, observation, push);
    planner_advance(state, alignment, memory, push);
}

static void act(const real *state, real *memory, const struct observation *observation,
                real push[ROLLERS]) {
    /* It is never trained, so all lanes have the same state. */
    bool probed = LANE(state[PROBED], 0) > 0;
    (probed ? act_by_plan : act_on_rotlets)(state, memory, observation, push);
}

const struct controller PER_BUILD(optimal) = {
    .info = {.name = "optimal", .uses_effort_penalty = true, .knows_flow = true},
    .state_size = STATE_SIZE,
    .memory_size = PLANNER_LATE,
    .delay_at = ALIGNMENT + ALIGN_DELAY,
    .plan = plan,
    .act = act,
};
