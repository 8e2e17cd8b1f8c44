#include "sweep/trial.h"

#include "learn/controller.h"
#include "learn/state.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_CHUNKS = 1024, TRACES_AT_ONCE = 8 };

struct tally {
    double distance, least, most, effort, extension_error;
    uint64_t episodes, successes, steps;
    bool diverged;
};

/* The same episodes at each of some Péclet numbers. They are cut into chunks for the threads, at
 * places that depend on the task alone, so that the sums do too. */
struct trial {
    struct pupil *pupil;
    enum phase phase;
    int batch;
    const double *peclet;
    size_t peclets;
    uint64_t episodes, chunk_size;
    size_t chunks;       /* at each Péclet number */
    struct tally *tally; /* [peclets][chunks] */
};

static const struct tally no_episodes = {.least = INFINITY, .most = -INFINITY};

static void add_tally(struct tally *sum, const struct tally *part) {
    sum->distance += part->distance;
    sum->least = part->least < sum->least ? part->least : sum->least;
    sum->most = part->most > sum->most ? part->most : sum->most;
    sum->effort += part->effort;
    sum->extension_error += part->extension_error;
    sum->episodes += part->episodes;
    sum->successes += part->successes;
    sum->steps += part->steps;
    sum->diverged |= part->diverged;
}

static struct tally tally_of(const struct episode *episode, double success_radius) {
    return (struct tally){.distance = episode->distance,
                          .least = episode->distance,
                          .most = episode->distance,
                          .effort = episode->effort,
                          .extension_error = episode->extension_error,
                          .episodes = 1,
                          .successes = !episode->escaped && episode->distance < success_radius,
                          .steps = (uint64_t)episode->steps,
                          .diverged = episode->diverged};
}

/* A grid goes through the episodes of a point, then along x, then along y. */
struct cursor {
    uint32_t episode;
    int column, row;
};

static struct cursor cursor_at(const struct trial *trial, uint64_t index) {
    const struct protocol *protocol = trial->pupil->task->protocol;
    if (trial->phase != PHASE_GRID) {
        return (struct cursor){.episode = (uint32_t)index};
    }
    int point = (int)(index / (uint64_t)protocol->grid_episodes);
    return (struct cursor){.column = point % protocol->grid, .row = point / protocol->grid};
}

/* Moves the cursor on. */
static void plan_episode(const struct trial *trial, struct cursor *cursor,
                         struct episode *episode) {
    const struct task *task = trial->pupil->task;
    const struct protocol *protocol = task->protocol;
    episode->start = (struct point){task->start[0], task->start[1]};
    episode->address = (struct address){.episode = cursor->episode++, .seed = task->seed};
    episode->trace = NULL;
    int place = trial->batch;
    if (trial->phase == PHASE_GRID) {
        place = cursor->row * protocol->grid + cursor->column;
        episode->start = (struct point){grid_coordinate(protocol, cursor->column),
                                        grid_coordinate(protocol, cursor->row)};
        if (cursor->episode == (uint32_t)protocol->grid_episodes) {
            cursor->episode = 0;
            if (++cursor->column == protocol->grid) {
                cursor->column = 0;
                cursor->row++;
            }
        }
    }
    episode->address.group = address_group(trial->phase, (uint32_t)place);
}

static struct trace trace_at(const struct pupil *pupil, size_t row) {
    size_t first = row * axis_length(AXIS_SAMPLE, &pupil->task->params, pupil->task->protocol);
    return (struct trace){.t = pupil_cell(pupil, DATASET_TRACE_T, first),
                          .x = pupil_cell(pupil, DATASET_TRACE_X, first),
                          .y = pupil_cell(pupil, DATASET_TRACE_Y, first),
                          .extension = pupil_cell(pupil, DATASET_TRACE_EXTENSION, first),
                          .omega = pupil_cell(pupil, DATASET_TRACE_OMEGA, first * ROLLERS)};
}

/* `row` counts the trial's episodes through all Péclet numbers. `point` gathers those of one grid
 * point. */
static void record_episode(const struct trial *trial, uint64_t row, const struct tally *episode,
                           struct tally *point) {
    const struct pupil *pupil = trial->pupil;
    if (trial->phase == PHASE_EVALUATION) {
        pupil_record(pupil, DATASET_FINAL_DISTANCE, row, episode->distance);
    } else if (trial->phase == PHASE_TEST) {
        pupil_record(pupil, DATASET_TEST_DISTANCE, row, episode->distance);
    } else if (trial->phase == PHASE_GRID) {
        add_tally(point, episode);
        uint64_t each = (uint64_t)pupil->task->protocol->grid_episodes;
        if (point->episodes == each) {
            size_t cell = each == 1 ? row : row / each;
            pupil_record(pupil, DATASET_GRID_DISTANCE, cell, point->distance / (double)each);
            pupil_record(pupil, DATASET_GRID_SUCCESS, cell,
                         (double)point->successes / (double)each);
            *point = no_episodes;
        }
    }
}

static void run_chunk(struct hand *hand, void *context, size_t chunk) {
    const struct trial *trial = context;
    const struct pupil *pupil = trial->pupil;
    const struct params *params = &pupil->task->params;
    const struct setting setting = {.params = params,
                                    .pulse = &pupil->plant->pulse,
                                    .peclet = trial->peclet[chunk / trial->chunks],
                                    .testing = trial->phase != PHASE_EVALUATION,
                                    .stop = hand->stop};
    double state[MAX_STATE];
    memcpy(state, pupil->state, (size_t)state_size(params) * sizeof *state);
    state_plan(params, setting.pulse, setting.peclet, state);

    uint64_t first_row = chunk / trial->chunks * trial->episodes;
    uint64_t index = chunk % trial->chunks * trial->chunk_size;
    uint64_t end =
        index + trial->chunk_size < trial->episodes ? index + trial->chunk_size : trial->episodes;
    uint64_t at_once = trial->phase == PHASE_TRACE ? TRACES_AT_ONCE : HAND_EPISODES;
    struct tally sum = no_episodes;
    struct tally point = no_episodes;
    struct cursor cursor = cursor_at(trial, index);
    while (index < end && !*hand->stop) {
        int count = (int)(end - index < at_once ? end - index : at_once);
        struct trace traces[TRACES_AT_ONCE];
        for (int n = 0; n < count; n++) {
            plan_episode(trial, &cursor, &hand->episodes[n]);
            if (trial->phase == PHASE_TRACE) {
                traces[n] = trace_at(pupil, first_row + index + (uint64_t)n);
                hand->episodes[n].trace = &traces[n];
            }
        }
        hand->kernel->run(hand->workspace, pupil->plant, &setting, state, hand->episodes, count);
        for (int n = 0; n < count; n++, index++) {
            struct tally episode =
                tally_of(&hand->episodes[n], pupil->task->protocol->success_radius);
            add_tally(&sum, &episode);
            record_episode(trial, first_row + index, &episode, &point);
        }
    }
    trial->tally[chunk] = sum;
}

static uint64_t divide_up(uint64_t a, uint64_t b) {
    return (a + b - 1) / b;
}

/* A chunk is about 80,000 steps, but enough episodes to fill the lanes, and whole grid points. */
static uint64_t chunk_size(const struct trial *trial) {
    const struct task *task = trial->pupil->task;
    uint64_t size = trial->phase == PHASE_TRACE
                        ? TRACES_AT_ONCE
                        : 64 * divide_up(1280, (uint64_t)task->params.steps);
    uint64_t least = divide_up(trial->episodes, MAX_CHUNKS);
    uint64_t whole = trial->phase == PHASE_GRID ? (uint64_t)task->protocol->grid_episodes : 1;
    return whole * divide_up(size > least ? size : least, whole);
}

/* `total` gets a tally for each Péclet number. */
static bool run_trial(struct hand *hand, struct trial *trial, struct tally *total) {
    trial->chunk_size = chunk_size(trial);
    trial->chunks = divide_up(trial->episodes, trial->chunk_size);
    trial->tally = malloc(trial->peclets * trial->chunks * sizeof *trial->tally);
    if (!trial->tally) {
        return false;
    }
    hand_share(hand, run_chunk, trial, trial->peclets * trial->chunks);
    for (size_t p = 0; p < trial->peclets; p++) {
        total[p] = no_episodes;
        for (size_t chunk = 0; chunk < trial->chunks; chunk++) {
            add_tally(&total[p], &trial->tally[p * trial->chunks + chunk]);
        }
        trial->pupil->steps += total[p].steps;
        if (total[p].diverged) {
            trial->pupil->result->status = STATUS_DIVERGED;
        }
    }
    free(trial->tally);
    return true;
}

bool evaluate_batch(struct hand *hand, struct pupil *pupil, int batch) {
    struct trial trial = {.pupil = pupil,
                          .phase = PHASE_EVALUATION,
                          .batch = batch,
                          .peclet = &pupil->task->params.peclet,
                          .peclets = 1,
                          .episodes = (uint64_t)pupil->task->protocol->eval_episodes};
    struct tally total = no_episodes;
    if (!run_trial(hand, &trial, &total)) {
        return false;
    }
    if (!total.diverged) {
        double episodes = (double)total.episodes;
        /* Rounding must not take the mean of equal distances past them. */
        double mean = fmax(total.least, fmin(total.distance / episodes, total.most));
        pupil_record(pupil, DATASET_CURVE_MEAN, (size_t)batch, mean);
        pupil_record(pupil, DATASET_CURVE_MIN, (size_t)batch, total.least);
        pupil_record(pupil, DATASET_CURVE_MAX, (size_t)batch, total.most);
        pupil_record(pupil, DATASET_CURVE_SUCCESS, (size_t)batch,
                     (double)total.successes / episodes);
    }
    return true;
}

static void record_test(const struct pupil *pupil, enum phase phase, size_t p,
                        const struct tally *total) {
    double success = (double)total->successes / (double)total->episodes;
    double effort = total->effort / (double)total->steps;
    double extension_error = sqrt(total->extension_error / (double)total->steps);
    if (phase == PHASE_TEST) {
        pupil_record(pupil, DATASET_TEST_SUCCESS, p, success);
        pupil_record(pupil, DATASET_TEST_EFFORT, p, effort);
        pupil_record(pupil, DATASET_TEST_EXTENSION_ERROR, p, extension_error);
    } else if (phase == PHASE_GRID) {
        pupil_record(pupil, DATASET_GRID_MEAN_DISTANCE, p,
                     total->distance / (double)total->episodes);
        pupil_record(pupil, DATASET_GRID_MEAN_SUCCESS, p, success);
        pupil_record(pupil, DATASET_GRID_EFFORT, p, effort);
        pupil_record(pupil, DATASET_GRID_EXTENSION_ERROR, p, extension_error);
    }
}

bool test_final_policy(struct hand *hand, struct pupil *pupil) {
    const struct protocol *protocol = pupil->task->protocol;
    uint64_t points = (uint64_t)protocol->grid * (uint64_t)protocol->grid;
    const uint64_t episodes[] = {[PHASE_TEST] = (uint64_t)protocol->test_episodes,
                                 [PHASE_GRID] = points * (uint64_t)protocol->grid_episodes,
                                 [PHASE_TRACE] = (uint64_t)protocol->traces};
    for (enum phase phase = PHASE_TEST; phase <= PHASE_TRACE; phase++) {
        struct trial trial = {.pupil = pupil,
                              .phase = phase,
                              .peclet = protocol->test_peclet,
                              .peclets = (size_t)protocol->test_peclets,
                              .episodes = episodes[phase]};
        struct tally total[MAX_TEST_PECLETS];
        if (trial.episodes == 0) {
            continue;
        }
        if (!run_trial(hand, &trial, total)) {
            return false;
        }
        for (size_t p = 0; p < trial.peclets; p++) {
            record_test(pupil, phase, p, &total[p]);
        }
    }
    return true;
}
