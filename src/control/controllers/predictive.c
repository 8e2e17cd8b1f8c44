/* A learner that sees only measured positions and its own pushes. It fits the model of
 * control/dynamics.h and both noises to them, and leaves the rest to control/planner.h. */
#include "control/planner.h"

#include <string.h>

/* The regression is made twice: on single steps, which suits thermal noise, and on running sums of
 * them, in which the sensor's errors cancel. These leak: at first so as to average the errors so
 * far, and then by this factor a step. */
#define LEAK 0.95

/* The sums do not fit the first-level cache, so rows wait until there are this many. */
enum { FITS = 2 * AXES, QUEUE = 4 };

enum state {
    ROOM = PLAN_SIZE, /* how far exploring pushes may move the drop in a step */
    CHANCE,           /* that they change after a step */
    ROWS,
    SENSOR_SHARE,           /* how many times the sensor's variance is in the leaky rows' squares */
    STEP_SHARE,             /* and a step's */
    PUSHED,                 /* Σ pattern² */
    MOVED,                  /* [AXES]: Σ pattern · displacement */
    WAITING = MOVED + AXES, /* the rows from this one on are zero */
    WAITING_ROWS,           /* [FITS][QUEUE][COLUMNS], in the order of the sums */
    STEP_SUMS = WAITING_ROWS + FITS * QUEUE * COLUMNS, /* [AXES][ROW_SUMS] */
    LEAKY_SUMS = STEP_SUMS + AXES * ROW_SUMS,          /* the same */
    STATE_SIZE = LEAKY_SUMS + AXES * ROW_SUMS
};

static const struct state_section gathered[] = {
    {"rows", ROWS, 1},
    {"sensor_share", SENSOR_SHARE, 1},
    {"step_share", STEP_SHARE, 1},
    {"pushed", PUSHED, 1},
    {"moved", MOVED, AXES},
    {"waiting", WAITING, 1},
    {"waiting_rows", WAITING_ROWS, STEP_SUMS - WAITING_ROWS},
    {"step_sums", STEP_SUMS, LEAKY_SUMS - STEP_SUMS},
    {"leaky_sums", LEAKY_SUMS, LEAKY_SUMS - STEP_SUMS},
    {.name = NULL}};

enum memory {
    TRIED = PLANNER_MEMORY,     /* [ROLLERS]: the exploring pushes, at full boldness */
    STEERING = TRIED + ROLLERS, /* 1 while it steers instead */
    NEARING,                    /* 1 if the last step ended nearer to the centre */
    SENSOR_IN_ROW, /* the same shares in the last leaky row, but for its newest measurement */
    STEP_IN_ROW,
    LEAKY_ROWS, /* [AXES][COLUMNS] */
    MEMORY_SIZE = LEAKY_ROWS + AXES * COLUMNS
};

_Static_assert((int)STATE_SIZE <= (int)MAX_STATE && (int)MEMORY_SIZE <= (int)MAX_MEMORY, "room");

/* Returns this step's leak. After a row that is not valid, the running sums start anew. */
INLINE real count_row(real *state, real *memory, mask valid) {
    real leak = smaller(1 / (1 + memory[SENSOR_IN_ROW]), splat(LEAK));
    leak = pick(memory[STEP_IN_ROW] > 0, leak, splat(0));
    memory[SENSOR_IN_ROW] = leak * leak * memory[SENSOR_IN_ROW] + (1 - leak) * (1 - leak);
    memory[STEP_IN_ROW] = pick(valid, leak * leak * memory[STEP_IN_ROW] + 1, splat(0));
    state[ROWS] += pick(valid, splat(1), splat(0));
    state[SENSOR_SHARE] += pick(valid, 1 + memory[SENSOR_IN_ROW], splat(0));
    state[STEP_SHARE] += memory[STEP_IN_ROW];
    return leak;
}

/* As regression_add_row() on each in turn. Rows of zeros change nothing, so the bits do not depend
 * on when a neighbouring lane has filled the queue. */
static void add_waiting_rows(real *restrict rows, real *restrict sums) {
    for (int i = 0; i < COLUMNS; i++) {
        for (int j = 0; j <= i; j++, sums++) {
            real sum = *sums;
            UNROLLED (int n = 0; n < QUEUE; n++) {
                sum += rows[n * COLUMNS + i] * rows[n * COLUMNS + j];
            }
            *sums = sum;
        }
    }
    for (int n = 0; n < QUEUE * COLUMNS; n++) {
        rows[n] = splat(0);
    }
}

static void learn(real *state, real *memory, const struct transition *step) {
    const real from[AXES] = {step->from.x, step->from.y};
    const real to[AXES] = {step->to.x, step->to.y};
    real now[PATTERNS];
    patterns_of(NULL, step->push, now);
    mask valid = step->valid & ~step->gap;
    real leak = count_row(state, memory, valid);
    int place = 0;
    while (lanes_set(state[WAITING] > splat(place))) {
        place++;
    }
    UNROLLED (int axis = 0; axis < AXES; axis++) {
        real *leaky = memory + LEAKY_ROWS + axis * COLUMNS;
        real *row = state + WAITING_ROWS + (axis * QUEUE + place) * COLUMNS;
        terms_of(from, axis, now, memory + PLANNER_FILTERED, row);
        row[TERMS] = to[axis] - from[axis];
        for (int n = 0; n < COLUMNS; n++) {
            row[n] = pick(valid, row[n], splat(0));
            leaky[n] = pick(valid, leak * leaky[n] + row[n], splat(0));
            row[AXES * QUEUE * COLUMNS + n] = leaky[n];
        }
        state[PUSHED] += row[DRIFT_TERMS] * row[DRIFT_TERMS];
        state[MOVED + axis] += row[TERMS] * row[DRIFT_TERMS];
    }
    state[WAITING] = splat((place + 1) % QUEUE);
    for (int fit = 0; place + 1 == QUEUE && fit < FITS; fit++) {
        add_waiting_rows(state + WAITING_ROWS + fit * QUEUE * COLUMNS,
                         state + STEP_SUMS + fit * ROW_SUMS);
    }
    mask nearer = to[0] * to[0] + to[1] * to[1] < from[0] * from[0] + from[1] * from[1];
    memory[NEARING] = pick(nearer, splat(1), splat(0));
    planner_advance(state, NULL, memory, step->push);
}

/* With a variance R of the sensor and Q of a step, single steps leave Q + 2 R unexplained, and the
 * running sums other shares of the two. The fit that leaves less is the likelier. */
static void conclude(const struct params *params, double *state) {
    for (int n = 0; n < FITS * QUEUE; n++) {
        double *row = state + WAITING_ROWS + n * COLUMNS;
        regression_add_row(COLUMNS, row, state + STEP_SUMS + n / QUEUE * ROW_SUMS);
        memset(row, 0, COLUMNS * sizeof *row);
    }
    state[WAITING] = 0;
    double by_sums[DYNAMICS_SIZE];
    double single = dynamics_fit(&params->mill, state + STEP_SUMS, state[ROWS], state);
    double summed = dynamics_fit(&params->mill, state + LEAKY_SUMS, state[ROWS], by_sums);
    for (int n = 0; summed < single && n < AXES * TERMS; n++) {
        state[DYNAMICS_COEFFICIENTS + n] = by_sums[DYNAMICS_COEFFICIENTS + n];
    }
    /* Each fit hides some of the noise that does not suit it. */
    single = dynamics_misfit(state, state + STEP_SUMS, state[ROWS]);
    summed = dynamics_misfit(state, state + LEAKY_SUMS, state[ROWS]);
    double contrast = state[STEP_SHARE] - state[SENSOR_SHARE] / 2;
    double step = contrast > 0
                      ? (state[ROWS] * summed - state[SENSOR_SHARE] * single / 2) / contrast
                      : single;
    state[DYNAMICS_STEP_VARIANCE] = fmin(fmax(step, 0), single);
    state[DYNAMICS_SENSOR_VARIANCE] = (single - state[DYNAMICS_STEP_VARIANCE]) / 2;
}

/* Reads no key of the flow, the pulse or the noises. */
static void plan(const struct params *params, const struct simulation *model, double *state) {
    (void)model;
    dynamics_set_poles(&params->mill, state);
    struct planning planning = planning_of(params);
    planner_prepare(&planning, state);
    state[ROOM] = params->mill.box / 4;
    state[CHANCE] = fmin(fmax(8 * params->mill.dt, 0.05), 0.6);
}

static void choose(const real *state, real *memory, const struct observation *observation,
                   real push[ROLLERS]) {
    planner_estimate(state, NULL, memory, observation->seen, observation->lost);
    planner_hold(state, NULL, memory, observation, push);
}

static void act(const real *state, real *memory, const struct observation *observation,
                real push[ROLLERS]) {
    choose(state, memory, observation, push);
    planner_advance(state, NULL, memory, push);
}

/* Full pushes, unless those so far suggest that they would throw the drop out of the box, from
 * where nothing is learned. The first is gentle. */
INLINE real boldness(const real *state, int rollers) {
    const double gentle = 1.0 / 32;
    real moved = absolute(state[MOVED]) + absolute(state[MOVED + 1]);
    real size =
        pick(moved > 0, state[ROOM] * state[PUSHED] / (splat(rollers) * moved), splat(gentle));
    return larger(smaller(size, splat(1)), splat(gentle * gentle));
}

/* Nearly full, either way. Equal sizes would often cancel in a pattern, which then goes untried. */
INLINE real random_push(real uniform) {
    return pick(uniform < splat(0.5), uniform * splat(0.5) - 1, splat(0.5) * (uniform + 1));
}

/* Random pushes. The very first ones change at each step, to try everything once. Later ones are
 * kept for some steps, since a slow flow hardly answers shorter ones, and for longer while the drop
 * nears the centre. Once a batch has given it a model, it steers for half of the time, so that
 * episodes last longer. */
static void explore(const real *state, real *memory, const struct observation *observation,
                    real push[ROLLERS]) {
    choose(state, memory, observation, push);
    struct lane_point turn = uniform_pairs(observation->address, SLOT_SECOND_ACTION);
    real chance = state[CHANCE] * pick(memory[NEARING] > 0, splat(0.25), splat(1));
    mask change = (memory[TRIED] == 0) | (state[ROWS] < splat(PROMPT_TERMS)) | (turn.x < chance);
    mask knows = state[PLAN_AXES + AXIS_EFFECT] != 0;
    memory[STEERING] =
        pick(change, pick(knows & (turn.y < splat(0.5)), splat(1), splat(0)), memory[STEERING]);
    real size = boldness(state, observation->rollers);
    EACH_ROLLER (i) {
        memory[TRIED + i] = pick(change, random_push(observation->coin[i]), memory[TRIED + i]);
        push[i] = pick(memory[STEERING] > 0, push[i], size * memory[TRIED + i]);
    }
}

const struct controller PER_BUILD(predictive) = {
    .info = {.name = "predictive",
             .uses_effort_penalty = true,
             .plans = true,
             .learned = DYNAMICS_POLES},
    .state_size = STATE_SIZE,
    .memory_size = MEMORY_SIZE,
    .plan = plan,
    .act = act,
    .explore = explore,
    .learn = learn,
    .conclude = conclude,
    .gathered = gathered,
};
