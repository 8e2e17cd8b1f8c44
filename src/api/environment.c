/* The public interface for mills that the caller steps. */
#include "api/common.h"
#include "api/mills.h"
#include "api/setups.h"
#include "base/system.h"

#include <stdlib.h>
#include <zlib.h>

enum episode_status { EPISODE_NEW, EPISODE_RUNNING, EPISODE_ESCAPED, EPISODE_TIMED_OUT };

struct fourroll_environment {
    struct setups setups;
    size_t count;
    uint8_t *stage; /* of each mill */
    size_t unbegun; /* the first mill that needs a reset, or `count` */
    uint64_t tag;   /* of a saved state: a checksum of the mills and their places */
};

/* One mill's part of all that. */
struct mill_view {
    const struct setup *setup;
    struct tile_rows *rows;
    int column;
};

static inline struct mill_view view(const fourroll_environment *environment, size_t n) {
    size_t place = environment->setups.place[n];
    return (struct mill_view){environment->setups.of_mill[n],
                              &environment->setups.tile[place / TILE_WIDTH].rows,
                              (int)(place % TILE_WIDTH)};
}

/* Episode k meets the noise and the random start of a learner's k-th training episode. The seed's
 * upper half fills the whole word of the phase and the batch, so no two seeds share an address. */
static struct address first_address(uint64_t seed) {
    _Static_assert(PHASE_TRAINING == 0, "a seed below 2^32 must give the first batch of training");
    return (struct address){.seed = (uint32_t)seed, .group = (uint32_t)(seed >> 32U)};
}

static enum outcome create(fourroll_environment *made, const char *const *const *keys,
                           const fourroll_run_options *options, struct error *error) {
    made->stage = calloc(made->count, sizeof *made->stage);
    if (made->stage == NULL) {
        return no_memory(error);
    }
    TRY(setups_make(&made->setups, keys, made->count, options, error));
    made->tag = crc32_z(0, (const Bytef *)made->setups.place, made->count * sizeof(size_t));
    for (size_t n = 0; n < made->count; n++) {
        struct mill_view mill = view(made, n);
        tile_begin(mill.rows, mill.column, mill.setup->start, first_address(n));
        mill.rows->peakedness[mill.column] = mill.setup->params.peakedness;
        mill.rows->effort_penalty[mill.column] = mill.setup->params.effort_penalty;
        made->tag = crc32_z(made->tag, (const Bytef *)&mill.setup->params, sizeof(struct params));
    }
    return OUTCOME_OK;
}

fourroll_status fourroll_environment_create(const char *const *const *keys, size_t count,
                                            const fourroll_run_options *options,
                                            fourroll_environment **environment,
                                            fourroll_error *error) {
    *environment = NULL;
    struct error reason = {
        "an environment needs the keys of 1 or more mills, and 0 or more threads"};
    fourroll_run_options chosen = with_defaults(options);
    if (keys == NULL || count == 0 || chosen.threads < 0) {
        return publish(OUTCOME_BAD_INPUT, &reason, error);
    }
    fourroll_environment *made = calloc(1, sizeof *made);
    if (made == NULL) {
        return publish(no_memory(&reason), &reason, error);
    }
    made->count = count;
    enum outcome outcome = create(made, keys, &chosen, &reason);
    if (outcome == OUTCOME_OK) {
        *environment = made;
    } else {
        fourroll_environment_destroy(made);
    }
    return publish(outcome, &reason, error);
}

void fourroll_environment_destroy(fourroll_environment *environment) {
    if (environment != NULL) {
        setups_release(&environment->setups);
        free(environment->stage);
        free(environment);
    }
}

fourroll_status fourroll_environment_key(const fourroll_environment *environment, size_t mill,
                                         const char *key, double *value, fourroll_error *error) {
    struct error reason = {"the environment has no such mill"};
    if (mill >= environment->count) {
        return publish(OUTCOME_BAD_INPUT, &reason, error);
    }
    const struct setup *setup = environment->setups.of_mill[mill];
    struct point home = setup->simulation->flow->home;
    const struct {
        const char *name;
        double value;
    } others[] = {
        {"success_radius", setup->success_radius}, {"home_x", home.x}, {"home_y", home.y}};
    for (size_t n = 0; n < sizeof others / sizeof *others; n++) {
        if (strcmp(key, others[n].name) == 0) {
            *value = others[n].value;
            return FOURROLL_OK;
        }
    }
    return publish(number_of_set(&setup->params, key, value, &reason), &reason, error);
}

/* Positions are clipped to ±1: a long step or strong noise can throw a drop anywhere, even to NaN.
 */
static void cut_to_the_mill(double position[2], double seen[2], bool lost) {
    for (int axis = 0; axis < 2; axis++) {
        position[axis] = fmax(fmin(position[axis], 1), -1);
        seen[axis] = lost ? NAN : fmax(fmin(seen[axis], 1), -1);
    }
}

static inline void report(struct mill_view mill, enum episode_status stage, size_t n,
                          fourroll_observations out) {
    const struct tile_rows *rows = mill.rows;
    int column = mill.column;
    bool moved = TILE_DROP(rows, address.step, column).word > 0;
    tile_frame(rows, column, &out.seen[2 * n]);
    out.position[2 * n] = rows->x[column];
    out.position[2 * n + 1] = rows->y[column];
    if (stage == EPISODE_ESCAPED && !inside_box(1, tile_position(rows, column))) {
        cut_to_the_mill(&out.position[2 * n], &out.seen[2 * n], isnan(rows->blank[column]));
    }
    out.reward[n] = moved ? rows->reward[column] : 0;
    out.terminated[n] = stage == EPISODE_ESCAPED;
    out.truncated[n] = stage == EPISODE_TIMED_OUT;
    out.success[n] = stage == EPISODE_TIMED_OUT &&
                     is_success(false,
                                distance_between(tile_position(rows, column),
                                                 mill.setup->simulation->flow->home),
                                mill.setup->success_radius);
    for (int i = 0; out.speeds != NULL && i < ROLLERS; i++) {
        out.speeds[ROLLERS * n + (size_t)i] =
            commanded_speed(&mill.setup->params.mill, i, moved ? rows->push[i][column] : 0);
    }
}

/* `seed` and `start` may be NULL. */
static void begin(fourroll_environment *environment, size_t n, const uint64_t *seed,
                  const double *start) {
    struct mill_view mill = view(environment, n);
    struct address address = {.episode = TILE_DROP(mill.rows, address.episode, mill.column).word +
                                         (environment->stage[n] != EPISODE_NEW),
                              .seed = TILE_DROP(mill.rows, address.seed, mill.column).word,
                              .group = TILE_DROP(mill.rows, address.group, mill.column).word};
    address = seed != NULL ? first_address(*seed) : address;
    struct point at = mill.setup->start;
    if (start != NULL) {
        at = (struct point){start[0], start[1]};
    } else if (mill.setup->params.train_start == TRAIN_START_RANDOM) {
        at = random_start(&address, mill.setup->params.mill.box);
    }
    tile_begin(mill.rows, mill.column, at, address);
    environment->stage[n] = EPISODE_RUNNING;
}

static void steer(const fourroll_environment *environment, bool moves) {
    environment->setups.kernel->steer(environment->setups.workspace, environment->setups.tile,
                                      environment->setups.tiles, moves);
}

/* Of the mills that are set in `which`, or of all. */
static void report_all(fourroll_environment *environment, const bool *which,
                       const fourroll_observations *observations) {
    environment->unbegun = environment->count;
    for (size_t n = environment->count; n-- > 0;) {
        if (environment->stage[n] == EPISODE_NEW) {
            environment->unbegun = n;
        }
        if (which == NULL || which[n]) {
            report(view(environment, n), environment->stage[n], n, *observations);
        }
    }
}

static enum outcome check_starts(const fourroll_environment *environment, const bool *which,
                                 const double *starts, struct error *error) {
    for (size_t n = 0; starts != NULL && n < environment->count; n++) {
        struct point at = {starts[2 * n], starts[2 * n + 1]};
        double box = environment->setups.of_mill[n]->params.mill.box;
        if (which != NULL && !which[n]) {
            continue;
        }
        if (isnan(at.x) || isnan(at.y)) {
            return fail(error, OUTCOME_BAD_INPUT, "the start of mill %zu is NaN or masked", n);
        }
        if (!inside_box(box, at)) {
            return fail(error, OUTCOME_BAD_INPUT,
                        "the start (%g, %g) lies outside the box, whose half-width is %g", at.x,
                        at.y, box);
        }
    }
    return OUTCOME_OK;
}

fourroll_status fourroll_environment_reset(fourroll_environment *environment, const bool *which,
                                           const uint64_t *seeds, const double *starts,
                                           const fourroll_observations *observations,
                                           fourroll_error *error) {
    struct error reason;
    if (check_starts(environment, which, starts, &reason) != OUTCOME_OK) {
        return publish(OUTCOME_BAD_INPUT, &reason, error);
    }
    for (size_t n = 0; n < environment->count; n++) {
        if (which == NULL || which[n]) {
            begin(environment, n, seeds != NULL ? &seeds[n] : NULL,
                  starts != NULL ? &starts[2 * n] : NULL);
        }
    }
    steer(environment, false);
    report_all(environment, which, observations);
    return FOURROLL_OK;
}

static void depart(fourroll_environment *environment, const double *pushes, int rollers) {
    for (size_t n = 0; n < environment->count; n++, pushes += rollers) {
        if (environment->stage[n] == EPISODE_RUNNING) {
            struct mill_view mill = view(environment, n);
            tile_push(mill.rows, mill.column, pushes, rollers);
        } else {
            begin(environment, n, NULL, NULL);
        }
    }
}

/* Returns the first mill whose flow blew up, or `count`. Such a mill reports nothing. */
static size_t arrive(const fourroll_environment environment, fourroll_observations observations) {
    size_t first = environment.count;
    for (size_t n = 0; n < environment.count; n++) {
        struct mill_view mill = view(&environment, n);
        enum episode_status stage = EPISODE_RUNNING;
        if (TILE_DROP(mill.rows, escaped, mill.column).word) {
            stage = EPISODE_ESCAPED;
        } else if (!TILE_DROP(mill.rows, live, mill.column).word &&
                   TILE_DROP(mill.rows, address.step, mill.column).word > 0) {
            stage = EPISODE_TIMED_OUT;
        }
        if (TILE_DROP(mill.rows, blown_up, mill.column).word) {
            stage = EPISODE_NEW;
            first = n < first ? n : first;
        } else {
            report(mill, stage, n, observations);
        }
        environment.stage[n] = (uint8_t)stage;
    }
    return first;
}

static enum outcome step(fourroll_environment *environment, const double *pushes,
                         const fourroll_observations *observations, struct error *error) {
    if (environment->unbegun < environment->count) {
        return fail(error, OUTCOME_BAD_INPUT, "mill %zu needs a reset before its first step",
                    environment->unbegun);
    }
    size_t rollers = (size_t)environment->setups.of_mill[0]->params.mill.rollers;
    for (size_t n = 0; n < environment->count * rollers; n++) {
        if (!isfinite(pushes[n]) && environment->stage[n / rollers] == EPISODE_RUNNING) {
            return fail(error, OUTCOME_BAD_INPUT, "the action of mill %zu is %s", n / rollers,
                        isnan(pushes[n]) ? "NaN or masked" : "infinite");
        }
    }
    depart(environment, pushes, (int)rollers);
    steer(environment, true);
    environment->unbegun = arrive(*environment, *observations);
    if (environment->unbegun < environment->count) {
        return fail(error, OUTCOME_FAILED,
                    "the reduced model of the flow blew up in mill %zu, which needs a reset; a "
                    "smaller wiggle, dt or reynolds avoids that",
                    environment->unbegun);
    }
    return OUTCOME_OK;
}

fourroll_status fourroll_environment_step(fourroll_environment *environment, const double *pushes,
                                          const fourroll_observations *observations,
                                          fourroll_error *error) {
    struct error reason;
    return publish(step(environment, pushes, observations, &reason), &reason, error);
}

/* The rows of each tile, then the stages. */
size_t fourroll_environment_save(const fourroll_environment *environment, void *state) {
    const struct setups *setups = &environment->setups;
    size_t size = setups->tiles * sizeof(struct tile_rows) + environment->count;
    if (state != NULL) {
        char *at = state;
        for (size_t t = 0; t < setups->tiles; t++, at += sizeof(struct tile_rows)) {
            memcpy(at, &setups->tile[t].rows, sizeof(struct tile_rows));
        }
        memcpy(at, environment->stage, environment->count);
        saved_seal(state, size, environment->tag);
    }
    return size + SEAL_SIZE;
}

fourroll_status fourroll_environment_restore(fourroll_environment *environment, const void *state,
                                             size_t size, const fourroll_observations *observations,
                                             fourroll_error *error) {
    struct error reason = {"this is not a state that an environment with the same keys saved, "
                           "with this version of fourroll"};
    if (size != fourroll_environment_save(environment, NULL) ||
        !saved_is_intact(state, size, environment->tag)) {
        return publish(OUTCOME_BAD_INPUT, &reason, error);
    }
    const char *at = state;
    for (size_t t = 0; t < environment->setups.tiles; t++, at += sizeof(struct tile_rows)) {
        memcpy(&environment->setups.tile[t].rows, at, sizeof(struct tile_rows));
    }
    memcpy(environment->stage, at, environment->count);
    report_all(environment, NULL, observations);
    return FOURROLL_OK;
}
