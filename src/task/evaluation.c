/* Evaluating a frozen policy: after each batch, and in the tests, grids and traces at the end. */
#include "task/active.h"

#include "control/controller.h"
#include "kernel/kernel.h"

#include <string.h>

static const struct totals no_episodes = {.least = INFINITY, .most = -INFINITY};

static void add_totals(struct totals *sum, const struct totals *more) {
    sum->distance += more->distance;
    sum->least = more->least < sum->least ? more->least : sum->least;
    sum->most = more->most > sum->most ? more->most : sum->most;
    for (int m = 0; m < MEASURES; m++) {
        /* A piece that an earlier version saved has NaN for a later measure, and that stays. */
        double *value = &sum->measure[m];
        double other = more->measure[m];
        *value = !measure_is(m, AS_LARGEST)       ? *value + other
                 : other > *value || isnan(other) ? other
                                                  : *value;
    }
    sum->episodes += more->episodes;
    sum->successes += more->successes;
    sum->escapes += more->escapes;
    sum->steps += more->steps;
    sum->diverged |= more->diverged;
    sum->blown_up |= more->blown_up;
}

static struct totals totals_of(const struct episode *episode, double success_radius) {
    struct totals totals = {.distance = episode->distance,
                            .least = episode->distance,
                            .most = episode->distance,
                            .episodes = 1,
                            .successes =
                                is_success(episode->escaped, episode->distance, success_radius),
                            .escapes = episode->escaped,
                            .steps = (uint64_t)episode->steps,
                            .diverged = episode->diverged,
                            .blown_up = episode->blown_up};
    for (int m = 0; m < MEASURES; m++) {
        totals.measure[m] =
            episode->escaped && measure_is(m, WHILE_HOLDING) ? 0 : episode->measure[m];
    }
    return totals;
}

/* Sets the starts and addresses of a phase's episodes, from `first` on. A grid goes through the
 * episodes of a point, then along x, then along y. */
static void plan_episodes(const struct active_task *active, enum phase phase, uint64_t first,
                          struct episode *episodes, int count) {
    const struct task *task = active->task;
    const struct protocol *protocol = task->protocol;
    uint64_t each = phase == PHASE_GRID ? (uint64_t)protocol->grid_episodes : UINT64_MAX;
    uint64_t number = first % each;
    uint32_t place = phase == PHASE_EVALUATION ? active->at.batch : (uint32_t)(first / each);
    for (struct episode *episode = episodes; episode < episodes + count; episode++) {
        episode->start = (struct point){task->start[0], task->start[1]};
        if (phase == PHASE_GRID) {
            episode->start = (struct point){grid_coordinate(protocol, (int)place % protocol->grid),
                                            grid_coordinate(protocol, (int)place / protocol->grid)};
        }
        episode->address = (struct address){
            .episode = (uint32_t)number, .seed = task->seed, .group = address_group(phase, place)};
        episode->trace = NULL;
        if (++number == each) {
            number = 0;
            place++;
        }
    }
}

static struct trace trace_at(const struct active_task *active, size_t row) {
    size_t first = row * axis_length(AXIS_SAMPLE, &active->task->params, active->task->protocol);
    return (struct trace){.t = record_cell(active, DATASET_TRACE_T, first),
                          .x = record_cell(active, DATASET_TRACE_X, first),
                          .y = record_cell(active, DATASET_TRACE_Y, first),
                          .extension = record_cell(active, DATASET_TRACE_EXTENSION, first),
                          .omega = record_cell(active, DATASET_TRACE_OMEGA, first * ROLLERS)};
}

/* `row` counts the phase's episodes through all Péclet numbers. `point` gathers those of one
 * grid point. */
static void record_episode(const struct active_task *active, enum phase phase, uint64_t row,
                           const struct totals *episode, struct totals *point) {
    if (phase == PHASE_EVALUATION) {
        record_value(active, DATASET_FINAL_DISTANCE, row, episode->distance);
    } else if (phase == PHASE_TEST) {
        record_value(active, DATASET_TEST_DISTANCE, row, episode->distance);
    } else if (phase == PHASE_GRID) {
        add_totals(point, episode);
        uint64_t each = (uint64_t)active->task->protocol->grid_episodes;
        if (point->episodes == each) {
            size_t cell = each == 1 ? row : row / each;
            record_value(active, DATASET_GRID_DISTANCE, cell, point->distance / (double)each);
            record_value(active, DATASET_GRID_SUCCESS, cell,
                         (double)point->successes / (double)each);
            *point = no_episodes;
        }
    }
}

struct totals run_piece(struct thread *thread, const struct active_task *active,
                        struct piece piece) {
    const struct params *params = &active->task->params;
    const struct protocol *protocol = active->task->protocol;
    double state[MAX_STATE];
    bool testing = piece.phase != PHASE_EVALUATION;
    const struct integrator *integrator = testing ? active->test_integrator : active->integrator;
    const struct mill *mill = testing ? &params->test : &params->mill;
    struct simulation simulation = integrator_simulation(integrator, mill, testing);
    simulation.mill.peclet = testing ? protocol->test_peclet[piece.peclet] : mill->peclet;
    memcpy(state, active->state, (size_t)acting_size(params) * sizeof *state);
    plan_state(active, simulation.mill.peclet, state);

    uint64_t at_once = piece.phase == PHASE_TRACE ? TRACES_AT_ONCE : EPISODES_AT_ONCE;
    struct totals sum = no_episodes;
    struct totals point = no_episodes;
    for (uint64_t row = piece.row, end = row + piece.episodes; row < end && !*thread->stop;) {
        int count = (int)(end - row < at_once ? end - row : at_once);
        struct trace traces[TRACES_AT_ONCE];
        plan_episodes(active, piece.phase, piece.first + row - piece.row, thread->episodes, count);
        for (int n = 0; n < count && piece.phase == PHASE_TRACE; n++) {
            traces[n] = trace_at(active, row + (uint64_t)n);
            thread->episodes[n].trace = &traces[n];
        }
        kernel_run(thread->kernel, thread->workspace, &simulation, params, state, thread->episodes,
                   count, thread->stop);
        for (int n = 0; n < count && !*thread->stop; n++, row++) {
            struct totals episode = totals_of(&thread->episodes[n], protocol->success_radius);
            add_totals(&sum, &episode);
            record_episode(active, piece.phase, row, &episode, &point);
        }
    }
    return *thread->stop ? no_episodes : sum;
}

static void count_in(struct active_task *active, const struct mill *mill,
                     const struct totals *totals) {
    active->at.done.steps += (double)totals->steps;
    active->at.done.work += (double)totals->episodes * episode_work(&active->task->params, mill);
    active->blown_up |= totals->blown_up != 0;
}

static void end_batch(struct active_task *active) {
    struct position *at = &active->at;
    const struct totals *total = &at->totals;
    double episodes = (double)total->episodes;
    /* Rounding must not take the mean of equal distances past them. */
    double mean = fmax(total->least, fmin(total->distance / episodes, total->most));
    at->diverged = total->diverged;
    if (!at->diverged) {
        record_value(active, DATASET_CURVE_MEAN, at->batch, mean);
        record_value(active, DATASET_CURVE_MIN, at->batch, total->least);
        record_value(active, DATASET_CURVE_MAX, at->batch, total->most);
        record_value(active, DATASET_CURVE_SUCCESS, at->batch, (double)total->successes / episodes);
        record_value(active, DATASET_CURVE_ESCAPED, at->batch, (double)total->escapes / episodes);
    }
    bool goes_on = ++at->batch < (uint32_t)active->task->protocol->batches && !at->diverged &&
                   mean >= active->task->params.stop_below;
    at->stage = goes_on ? STAGE_TRAINING : STAGE_TRAINED;
    at->episode = 0;
}

void record_evaluation(struct active_task *active, const struct totals *totals, size_t count) {
    struct position *at = &active->at;
    at->totals = at->episode == 0 ? no_episodes : at->totals;
    for (size_t n = 0; n < count && totals[n].episodes > 0; n++) {
        add_totals(&at->totals, &totals[n]);
        count_in(active, &active->task->params.mill, &totals[n]);
    }
    at->episode = (uint32_t)at->totals.episodes;
    if (at->episode == phase_episodes(active->task, PHASE_EVALUATION)) {
        end_batch(active);
    }
}

/* NaN where no step counts. */
static double measured(const struct mill *mill, int m, const struct totals *total) {
    double steps = measure_is(m, WHILE_HOLDING)
                       ? (double)(total->episodes - total->escapes) * holding_steps(mill)
                       : (double)total->steps;
    double value = steps == 0 ? NAN : total->measure[m] / (measure_is(m, AS_LARGEST) ? 1 : steps);
    return measure_is(m, AS_ROOT) ? sqrt(value) : value;
}

static void record_test(const struct active_task *active, enum phase phase, size_t p,
                        const struct totals *total) {
    double success = (double)total->successes / (double)total->episodes;
    double escaped = (double)total->escapes / (double)total->episodes;
    for (int m = 0; m < MEASURES && phase != PHASE_TRACE; m++) {
        record_value(active,
                     (phase == PHASE_TEST ? DATASET_TEST_MEASURE : DATASET_GRID_MEASURE) + m, p,
                     measured(&active->task->params.test, m, total));
    }
    if (phase == PHASE_TEST) {
        record_value(active, DATASET_TEST_SUCCESS, p, success);
        record_value(active, DATASET_TEST_ESCAPED, p, escaped);
    } else if (phase == PHASE_GRID) {
        record_value(active, DATASET_GRID_MEAN_DISTANCE, p,
                     total->distance / (double)total->episodes);
        record_value(active, DATASET_GRID_MEAN_SUCCESS, p, success);
        record_value(active, DATASET_GRID_MEAN_ESCAPED, p, escaped);
    }
}

static void record_tests(struct active_task *active, const struct totals *totals) {
    for (enum phase phase = PHASE_TEST; phase <= PHASE_TRACE; phase++) {
        size_t pieces = phase_pieces(active->task, phase);
        for (size_t p = 0; p < (size_t)active->task->protocol->test_peclets && pieces > 0; p++) {
            struct totals total = no_episodes;
            for (size_t n = 0; n < pieces; n++) {
                add_totals(&total, totals++);
            }
            record_test(active, phase, p, &total);
            count_in(active, &active->task->params.test, &total);
            active->at.diverged |= total.diverged;
        }
    }
}

void end_task(struct active_task *active, const struct totals *totals) {
    if (!active->at.diverged) {
        record_tests(active, totals);
    }
    if (active->at.diverged) {
        record_blank(active, FILLED_BY_EVALUATION | FILLED_BY_WEIGHTS | FILLED_IN_TESTS);
    }
    active->result->status = active->at.diverged ? STATUS_DIVERGED : STATUS_DONE;
    record_value(active, DATASET_STEPS_TAKEN, 0, active->at.done.steps);
}
