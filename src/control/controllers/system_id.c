/* A learner that sees only measured positions and its own pushes. It explores with random
 * pushes, fits each step's displacement as linear in the position, the pushes and the pushes of the
 * step before, and steers by that fit. */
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
    STATE_SIZE = SUMS + COLUMNS * (COLUMNS + 1) / 2
};

static const struct state_section gathered[] = {
    {"samples", SAMPLES, 1}, {"sums", SUMS, (COLUMNS + 1) * COLUMNS / 2}, {.name = NULL}};

static void learn(real *state, real *memory, const struct transition *step) {
    real t[COLUMNS];
    t[TERM_X] = step->from.x;
    t[TERM_Y] = step->from.y;
    EACH_ROLLER (i) {
        t[TERM_PUSH + i] = step->push[i];
        t[TERM_EARLIER + i] = memory[i];
        memory[i] = step->push[i];
    }
    t[TERMS] = step->to.x - step->from.x;
    t[TERMS + 1] = step->to.y - step->from.y;
    real *sum = state + SUMS;
    UNROLLED (int row = 0; row < COLUMNS; row++) {
        t[row] = pick(step->valid, t[row], splat(0));
        UNROLLED (int column = 0; column <= row; column++) {
            *sum++ += t[row] * t[column];
        }
    }
    state[SAMPLES] += pick(step->valid, splat(1), splat(0));
}

/* Cholesky's factor of the sums. A term that the data do not tell apart from those before it gets
 * a column of zeros. */
static void factorise(const double *sums, double factor[COLUMNS][COLUMNS]) {
    for (int row = 0; row < COLUMNS; row++) {
        for (int column = 0; column <= row; column++) {
            double whole = *sums++;
            double rest = whole;
            for (int k = 0; k < column && k < TERMS; k++) {
                rest -= factor[row][k] * factor[column][k];
            }
            if (column == row) {
                factor[row][row] = rest > 1e-12 * whole ? sqrt(rest) : 0;
            } else {
                factor[row][column] =
                    factor[column][column] > 0 ? rest / factor[column][column] : 0;
            }
        }
    }
}

/* Earlier pushes matter only where the flow lags. They are kept if they explain five times more
 * than chance would: F > 5 on 8 degrees of freedom, which chance gives a few times in a million. */
static bool earlier_pushes_matter(double factor[COLUMNS][COLUMNS], double samples) {
    double explained = 0;
    double residual = 0;
    for (int row = TERMS; row < COLUMNS; row++) {
        EACH_ROLLER (i) {
            explained += factor[row][TERM_EARLIER + i] * factor[row][TERM_EARLIER + i];
        }
        residual += factor[row][row] * factor[row][row];
    }
    return samples > 2 * TERMS && explained / ROLLERS > 5 * residual / (samples - TERMS);
}

static void conclude(const struct params *params, double *state) {
    (void)params;
    double factor[COLUMNS][COLUMNS] = {{0}};
    factorise(state + SUMS, factor);
    int used = earlier_pushes_matter(factor, state[SAMPLES]) ? TERMS : TERM_EARLIER;
    for (int axis = 0; axis < 2; axis++) {
        double *model = &state[MODEL + axis * TERMS];
        for (int term = TERMS - 1; term >= 0; term--) {
            double rest = factor[TERMS + axis][term];
            for (int k = term + 1; k < used; k++) {
                rest -= factor[k][term] * model[k];
            }
            model[term] = term < used && factor[term][term] > 0 ? rest / factor[term][term] : 0;
        }
    }
}

/* The direction in which the fitted drift stretches most. */
static struct point unstable_axis(const double *along_x, const double *along_y) {
    double stretch = (along_x[TERM_X] - along_y[TERM_Y]) / 2;
    double shear = (along_x[TERM_Y] + along_y[TERM_X]) / 2;
    double rate = sqrt(stretch * stretch + shear * shear);
    struct point axis = stretch >= 0 ? (struct point){rate + stretch, shear}
                                     : (struct point){shear, rate - stretch};
    double length = distance_from_centre(axis);
    return length > 0 ? (struct point){axis.x / length, axis.y / length} : (struct point){1, 0};
}

/* Reads no key but the box, and those that price effort: effort_penalty, wiggle and rollers. */
static void plan(const struct params *params, const struct simulation *model, double *state) {
    (void)model;
    const double *along_x = &state[MODEL];
    const double *along_y = &state[MODEL + TERMS];
    struct point axis = unstable_axis(along_x, along_y);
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

/* `memory` holds the pushes of the step before. */
INLINE struct forecast foresee(const real *state, const real *memory, struct lane_point at) {
    const real *unstable = &state[FORECAST];
    const real *stable = &state[FORECAST + TERMS];
    struct forecast forecast;
    forecast.drift.x = unstable[TERM_X] * at.x + unstable[TERM_Y] * at.y;
    forecast.drift.y = stable[TERM_X] * at.x + stable[TERM_Y] * at.y;
    EACH_ROLLER (i) {
        forecast.drift.x += unstable[TERM_EARLIER + i] * memory[i];
        forecast.drift.y += stable[TERM_EARLIER + i] * memory[i];
        forecast.effect[i].x = unstable[TERM_PUSH + i];
        forecast.effect[i].y = stable[TERM_PUSH + i];
    }
    return forecast;
}

static void act(const real *state, real *memory, const struct observation *observation,
                real push[ROLLERS]) {
    struct forecast forecast = foresee(state, memory, observation->seen);
    steer(&forecast, observation, (struct lane_point){state[PRICE], state[PRICE + 1]}, push);
    EACH_ROLLER (i) {
        memory[i] = push[i];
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
    struct forecast forecast = foresee(state, memory, observation->seen);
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
    .memory_size = ROLLERS,
    .plan = plan,
    .act = act,
    .explore = explore,
    .learn = learn,
    .conclude = conclude,
    .gathered = gathered,
};
