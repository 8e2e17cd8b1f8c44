/* A learner that sees only measured positions and its own pushes. It explores with random
 * pushes, fits each step's displacement as linear in the position, the pushes and the pushes of the
 * step before, and steers by that fit. */
#include "control/alignment.h"
#include "control/regression.h"
#include "control/steering.h"

enum term {
    TERM_X,
    TERM_Y,
    TERM_PUSH,
    TERM_EARLIER = TERM_PUSH + ROLLERS,
    TERMS = TERM_EARLIER + ROLLERS
};

enum state {
    MODEL,                        /* [2][TERMS]: displacement in x and in y; stored */
    FORECAST = MODEL + 2 * TERMS, /* [2][TERMS]: next position along the unstable and stable axes */
    PRICE = FORECAST + 2 * TERMS,
    ROOM = PRICE + 2, /* how far exploring pushes may move the drop */
    SAMPLES,
    SUMS, /* the lower triangle of Σ t tᵀ, with t the terms and then the displacement */
    COLUMNS = TERMS + 2,
    STATE_SIZE = SUMS + SUMS_OF(COLUMNS)
};

enum memory {
    EARLIER,          /* [ROLLERS]: the pushes of the step before */
    BEFORE = ROLLERS, /* [2]: the position then */
    MEMORY_SIZE = BEFORE + 2
};

static const struct state_section gathered[] = {
    {"samples", SAMPLES, 1}, {"sums", SUMS, SUMS_OF(COLUMNS)}, {.name = NULL}};

static void learn(real *state, real *memory, const struct transition *step) {
    real t[COLUMNS];
    t[TERM_X] = step->from.x;
    t[TERM_Y] = step->from.y;
    EACH_ROLLER (i) {
        t[TERM_PUSH + i] = step->push[i];
        t[TERM_EARLIER + i] = memory[EARLIER + i];
        memory[EARLIER + i] = step->push[i];
    }
    t[TERMS] = step->to.x - step->from.x;
    t[TERMS + 1] = step->to.y - step->from.y;
    mask valid = step->valid & ~step->gap;
    real *sum = state + SUMS;
    UNROLLED (int row = 0; row < COLUMNS; row++) {
        t[row] = pick(valid, t[row], splat(0));
        UNROLLED (int column = 0; column <= row; column++) {
            *sum++ += t[row] * t[column];
        }
    }
    state[SAMPLES] += pick(valid, splat(1), splat(0));
}

/* Earlier pushes matter only where the flow lags. They are kept if they explain five times more
 * than chance would: F > 5 on 8 degrees of freedom, which chance gives a few times in a million. */
static bool earlier_pushes_matter(const struct regression *fit, double samples) {
    double explained = 0;
    double residual = 0;
    for (int axis = 0; axis < 2; axis++) {
        double left = regression_unexplained(fit, axis, TERMS);
        explained += regression_unexplained(fit, axis, TERM_EARLIER) - left;
        residual += left;
    }
    return samples > 2 * TERMS && explained / ROLLERS > 5 * residual / (samples - TERMS);
}

static void conclude(const struct params *params, double *state) {
    (void)params;
    struct regression fit = {.terms = TERMS, .targets = 2, .least = 1e-12};
    regression_factorise(&fit, state + SUMS, NULL);
    int used = earlier_pushes_matter(&fit, state[SAMPLES]) ? TERMS : TERM_EARLIER;
    for (int axis = 0; axis < 2; axis++) {
        regression_solve(&fit, axis, used, &state[MODEL + axis * TERMS]);
    }
}

/* Reads no key but the box, and those that price effort: effort_penalty, wiggle and rollers. */
static void plan(const struct params *params, const struct simulation *model, double *state) {
    (void)model;
    const double *along_x = &state[MODEL];
    const double *along_y = &state[MODEL + TERMS];
    double shear = (along_x[TERM_Y] + along_y[TERM_X]) / 2;
    struct point axis =
        unstable_axis((const double[2][2]){{along_x[TERM_X], shear}, {shear, along_y[TERM_Y]}});
    state[ROOM] = params->mill.box / 3;
    for (int mode = 0; mode < 2; mode++) {
        double *forecast = &state[FORECAST + mode * TERMS];
        for (int term = 0; term < TERMS; term++) {
            forecast[term] = axis.x * along_x[term] + axis.y * along_y[term];
        }
        forecast[TERM_X] += axis.x;
        forecast[TERM_Y] += axis.y;
        double reach = 0;
        EACH_ROLLER (i) { /* a push's whole effect includes its share of the next step */
            forecast[TERM_PUSH + i] += forecast[TERM_EARLIER + i];
            reach += forecast[TERM_PUSH + i] * forecast[TERM_PUSH + i];
        }
        double growth = forecast[TERM_X] * axis.x + forecast[TERM_Y] * axis.y;
        state[PRICE + mode] = push_price(params, growth, reach * params->mill.rollers / ROLLERS);
        axis = (struct point){-axis.y, axis.x};
    }
}

/* Where a frame is lost, the fit takes the position of the step before through that step. */
INLINE struct lane_point locate(const real *state, real *memory,
                                const struct observation *observation) {
    real at[2] = {observation->seen.x, observation->seen.y};
    for (int axis = 0; lanes_set(observation->lost) && axis < 2; axis++) {
        const real *model = &state[MODEL + axis * TERMS];
        real moved = model[TERM_X] * memory[BEFORE] + model[TERM_Y] * memory[BEFORE + 1];
        EACH_ROLLER (i) {
            moved += (model[TERM_PUSH + i] + model[TERM_EARLIER + i]) * memory[EARLIER + i];
        }
        at[axis] =
            pick(observation->lost, clamp(memory[BEFORE + axis] + moved, splat(1)), at[axis]);
    }
    memory[BEFORE] = at[0];
    memory[BEFORE + 1] = at[1];
    return (struct lane_point){at[0], at[1]};
}

INLINE struct forecast foresee(const real *state, real *memory,
                               const struct observation *observation) {
    struct lane_point at = locate(state, memory, observation);
    const real *unstable = &state[FORECAST];
    const real *stable = &state[FORECAST + TERMS];
    struct forecast forecast;
    forecast.drift.x = unstable[TERM_X] * at.x + unstable[TERM_Y] * at.y;
    forecast.drift.y = stable[TERM_X] * at.x + stable[TERM_Y] * at.y;
    EACH_ROLLER (i) {
        forecast.drift.x += unstable[TERM_EARLIER + i] * memory[EARLIER + i];
        forecast.drift.y += stable[TERM_EARLIER + i] * memory[EARLIER + i];
        forecast.effect[i].x = unstable[TERM_PUSH + i];
        forecast.effect[i].y = stable[TERM_PUSH + i];
    }
    return forecast;
}

static void act(const real *state, real *memory, const struct observation *observation,
                real push[ROLLERS]) {
    struct forecast forecast = foresee(state, memory, observation);
    steer(&forecast, observation, (struct lane_point){state[PRICE], state[PRICE + 1]}, push);
    EACH_ROLLER (i) {
        memory[EARLIER + i] = push[i];
    }
}

INLINE real sum_of(const real *state, int row, int column) {
    return state[SUMS + row * (row + 1) / 2 + column];
}

/* Full pushes, unless those so far suggest that they would throw the drop out of the box, from
 * where nothing is learned. A roller's first push is gentle. */
INLINE real boldness(const real *state, const struct observation *observation) {
    const double gentle = 1.0 / 32;
    real reach = splat(0);
    EACH_ROLLER (i) {
        real tried = sum_of(state, TERM_PUSH + i, TERM_PUSH + i);
        real moved = absolute(sum_of(state, TERMS, TERM_PUSH + i)) +
                     absolute(sum_of(state, TERMS + 1, TERM_PUSH + i));
        reach += observation->allowed[i] *
                 pick(tried > 0, moved / (2 * tried),
                      state[ROOM] / splat(gentle) / splat(observation->rollers));
    }
    return larger(smaller(state[ROOM] / reach, splat(1)), splat(gentle * gentle));
}

/* Once a batch has given it a model, it first steers to within three pushes of the centre. There it
 * meets every roller, wherever training starts. */
static void explore(const real *state, real *memory, const struct observation *observation,
                    real push[ROLLERS]) {
    struct forecast forecast = foresee(state, memory, observation);
    real reach = splat(0);
    EACH_ROLLER (i) {
        reach += observation->allowed[i] * absolute(forecast.effect[i].x);
    }
    real size = boldness(state, observation);
    mask far =
        (reach > 0) & (absolute(forecast.drift.x) + absolute(forecast.drift.y) > 3 * size * reach);
    real homing[ROLLERS] = {0};
    if (lanes_set(far)) {
        steer(&forecast, observation, (struct lane_point){splat(LEAST_PRICE), splat(LEAST_PRICE)},
              homing);
    }
    EACH_ROLLER (i) {
        push[i] = pick(far, homing[i], pick(observation->coin[i] < 0.5, -size, size));
    }
}

const struct controller PER_BUILD(system_id) = {
    .info = {.name = "system-id", .uses_effort_penalty = true, .learned = 2 * TERMS},
    .state_size = STATE_SIZE,
    .memory_size = MEMORY_SIZE,
    .plan = plan,
    .act = act,
    .explore = explore,
    .learn = learn,
    .conclude = conclude,
    .gathered = gathered,
};
