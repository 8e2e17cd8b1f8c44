#include "task/evaluation.h"

#include "control/controller.h"
#include "control/state.h"
#include "kernel/external.h"

#include <stdlib.h>
#include <string.h>

/* Of a long evaluation, each thread gets this many pieces between two chances to save it. */
enum { PIECES_AT_ONCE = 8 };

static const struct totals no_episodes = {.least = INFINITY, .most = -INFINITY};

static void add_totals(struct totals *sum, const struct totals *part) {
    sum->distance += part->distance;
    sum->least = part->least < sum->least ? part->least : sum->least;
    sum->most = part->most > sum->most ? part->most : sum->most;
    for (int m = 0; m < MEASURES; m++) {
        sum->measure[m] += part->measure[m];
    }
    sum->episodes += part->episodes;
    sum->successes += part->successes;
    sum->escapes += part->escapes;
    sum->steps += part->steps;
    sum->diverged |= part->diverged;
    sum->blown_up |= part->blown_up;
}

static struct totals totals_of(const struct episode *episode, double success_radius) {
    struct totals totals = {.distance = episode->distance,
                            .least = episode->distance,
                            .most = episode->distance,
                            .episodes = 1,
                            .successes = !episode->escaped && episode->distance < success_radius,
                            .escapes = episode->escaped,
                            .steps = (uint64_t)episode->steps,
                            .diverged = episode->diverged,
                            .blown_up = episode->blown_up};
    memcpy(totals.measure, episode->sum, sizeof totals.measure);
    return totals;
}

/* A grid goes through the episodes of a point, then along x, then along y. */
struct grid_position {
    uint32_t episode;
    int column, row;
};

static struct grid_position first_position(const struct protocol *protocol,
                                           const struct piece *piece) {
    uint64_t index = piece->first;
    if (piece->phase != PHASE_GRID) {
        return (struct grid_position){.episode = (uint32_t)index};
    }
    int point = (int)(index / (uint64_t)protocol->grid_episodes);
    return (struct grid_position){.column = point % protocol->grid, .row = point / protocol->grid};
}

/* Moves the position on. */
static void plan_episode(const struct agent *agent, enum phase phase,
                         struct grid_position *position, struct episode *episode) {
    const struct task *task = agent->task;
    const struct protocol *protocol = task->protocol;
    episode->start = (struct point){task->start[0], task->start[1]};
    episode->address = (struct address){.episode = position->episode++, .seed = task->seed};
    episode->trace = NULL;
    int place = phase == PHASE_EVALUATION ? (int)agent->at.batch : 0;
    if (phase == PHASE_GRID) {
        place = position->row * protocol->grid + position->column;
        episode->start = (struct point){grid_coordinate(protocol, position->column),
                                        grid_coordinate(protocol, position->row)};
        if (position->episode == (uint32_t)protocol->grid_episodes) {
            position->episode = 0;
            if (++position->column == protocol->grid) {
                position->column = 0;
                position->row++;
            }
        }
    }
    episode->address.group = address_group(phase, (uint32_t)place);
}

static struct trace trace_at(const struct agent *agent, size_t row) {
    size_t first = row * axis_length(AXIS_SAMPLE, &agent->task->params, agent->task->protocol);
    return (struct trace){.t = agent_cell(agent, DATASET_TRACE_T, first),
                          .x = agent_cell(agent, DATASET_TRACE_X, first),
                          .y = agent_cell(agent, DATASET_TRACE_Y, first),
                          .extension = agent_cell(agent, DATASET_TRACE_EXTENSION, first),
                          .omega = agent_cell(agent, DATASET_TRACE_OMEGA, first * ROLLERS)};
}

/* `row` counts the phase's episodes through all Péclet numbers. `point` gathers those of one
 * grid point. */
static void record_episode(const struct agent *agent, enum phase phase, uint64_t row,
                           const struct totals *episode, struct totals *point) {
    if (phase == PHASE_EVALUATION) {
        agent_record(agent, DATASET_FINAL_DISTANCE, row, episode->distance);
    } else if (phase == PHASE_TEST) {
        agent_record(agent, DATASET_TEST_DISTANCE, row, episode->distance);
    } else if (phase == PHASE_GRID) {
        add_totals(point, episode);
        uint64_t each = (uint64_t)agent->task->protocol->grid_episodes;
        if (point->episodes == each) {
            size_t cell = each == 1 ? row : row / each;
            agent_record(agent, DATASET_GRID_DISTANCE, cell, point->distance / (double)each);
            agent_record(agent, DATASET_GRID_SUCCESS, cell,
                         (double)point->successes / (double)each);
            *point = no_episodes;
        }
    }
}

struct totals run_piece(struct thread *thread, const struct agent *agent, struct piece piece) {
    const struct params *params = &agent->task->params;
    const struct protocol *protocol = agent->task->protocol;
    double state[MAX_STATE];
    bool testing = piece.phase != PHASE_EVALUATION;
    const struct integrator *integrator = testing ? agent->test_integrator : agent->integrator;
    const struct mill *mill = testing ? &params->test : &params->mill;
    struct rollout rollout = {params, integrator, integrator_simulation(integrator, mill, testing),
                              state};
    rollout.simulation.mill.peclet = testing ? protocol->test_peclet[piece.peclet] : mill->peclet;
    memcpy(state, agent->state, (size_t)state_size(params) * sizeof *state);
    agent_plan(agent, rollout.simulation.mill.peclet, state);

    uint64_t at_once = piece.phase == PHASE_TRACE ? TRACES_AT_ONCE : EPISODES_AT_ONCE;
    struct totals sum = no_episodes;
    struct totals point = no_episodes;
    struct grid_position position = first_position(protocol, &piece);
    for (uint64_t row = piece.row, end = row + piece.episodes; row < end && !thread->all->stop;) {
        int count = (int)(end - row < at_once ? end - row : at_once);
        struct trace traces[TRACES_AT_ONCE];
        for (int n = 0; n < count; n++) {
            plan_episode(agent, piece.phase, &position, &thread->episodes[n]);
            if (piece.phase == PHASE_TRACE) {
                traces[n] = trace_at(agent, row + (uint64_t)n);
                thread->episodes[n].trace = &traces[n];
            }
        }
        kernel_run(thread->kernel, thread->workspace, &rollout, thread->episodes, count,
                   &thread->all->stop);
        for (int n = 0; n < count; n++, row++) {
            struct totals episode = totals_of(&thread->episodes[n], protocol->success_radius);
            add_totals(&sum, &episode);
            record_episode(agent, piece.phase, row, &episode, &point);
        }
    }
    return thread->all->stop ? no_episodes : sum;
}

/* Consecutive pieces of the evaluation or of the tests, for the threads. */
struct pieces {
    const struct agent *agent;
    size_t first;
    struct totals *totals;
};

static void run_evaluation_piece(struct thread *thread, void *context, size_t index) {
    const struct pieces *pieces = context;
    const struct task *task = pieces->agent->task;
    pieces->totals[index] = run_piece(
        thread, pieces->agent, piece_of(cut_of(task, PHASE_EVALUATION), pieces->first + index));
}

static void run_test_piece(struct thread *thread, void *context, size_t index) {
    const struct pieces *pieces = context;
    pieces->totals[index] =
        run_piece(thread, pieces->agent, test_piece(pieces->agent->task, index));
}

static void count_in(struct agent *agent, const struct mill *mill, const struct totals *totals) {
    agent->at.done.steps += (double)totals->steps;
    agent->at.done.work += (double)totals->episodes * episode_work(&agent->task->params, mill);
    agent->blown_up |= totals->blown_up != 0;
}

static void end_batch(struct agent *agent) {
    struct position *at = &agent->at;
    const struct totals *total = &at->totals;
    double episodes = (double)total->episodes;
    /* Rounding must not take the mean of equal distances past them. */
    double mean = fmax(total->least, fmin(total->distance / episodes, total->most));
    at->diverged = total->diverged;
    if (!at->diverged) {
        agent_record(agent, DATASET_CURVE_MEAN, at->batch, mean);
        agent_record(agent, DATASET_CURVE_MIN, at->batch, total->least);
        agent_record(agent, DATASET_CURVE_MAX, at->batch, total->most);
        agent_record(agent, DATASET_CURVE_SUCCESS, at->batch, (double)total->successes / episodes);
        agent_record(agent, DATASET_CURVE_ESCAPED, at->batch, (double)total->escapes / episodes);
    }
    bool goes_on = ++at->batch < (uint32_t)agent->task->protocol->batches && !at->diverged &&
                   mean >= agent->task->params.stop_below;
    at->stage = goes_on ? STAGE_TRAINING : STAGE_TRAINED;
    at->episode = 0;
}

bool evaluate_further(struct thread *thread, struct agent *agent) {
    struct position *at = &agent->at;
    struct cut cut = cut_of(agent->task, PHASE_EVALUATION);
    struct pieces pieces = {agent, at->episode / cut.size, NULL};
    size_t most = PIECES_AT_ONCE * (size_t)thread->all->count;
    size_t count = cut.pieces - pieces.first < most ? cut.pieces - pieces.first : most;
    pieces.totals = malloc(count * sizeof *pieces.totals);
    if (!pieces.totals) {
        return false;
    }
    parallel_for(thread, run_evaluation_piece, &pieces, count);
    at->totals = at->episode == 0 ? no_episodes : at->totals;
    for (size_t n = 0; n < count && pieces.totals[n].episodes > 0; n++) {
        add_totals(&at->totals, &pieces.totals[n]);
        count_in(agent, &agent->task->params.mill, &pieces.totals[n]);
    }
    free(pieces.totals);
    at->episode = (uint32_t)at->totals.episodes;
    if (at->episode == cut.episodes) {
        end_batch(agent);
    }
    return true;
}

static void record_test(const struct agent *agent, enum phase phase, size_t p,
                        const struct totals *total) {
    double success = (double)total->successes / (double)total->episodes;
    double escaped = (double)total->escapes / (double)total->episodes;
    for (int m = 0; m < MEASURES && phase != PHASE_TRACE; m++) {
        double mean = total->measure[m] / (double)total->steps;
        agent_record(agent, (phase == PHASE_TEST ? DATASET_TEST_MEASURE : DATASET_GRID_MEASURE) + m,
                     p, measure_table[m].is_rms ? sqrt(mean) : mean);
    }
    if (phase == PHASE_TEST) {
        agent_record(agent, DATASET_TEST_SUCCESS, p, success);
        agent_record(agent, DATASET_TEST_ESCAPED, p, escaped);
    } else if (phase == PHASE_GRID) {
        agent_record(agent, DATASET_GRID_MEAN_DISTANCE, p,
                     total->distance / (double)total->episodes);
        agent_record(agent, DATASET_GRID_MEAN_SUCCESS, p, success);
        agent_record(agent, DATASET_GRID_MEAN_ESCAPED, p, escaped);
    }
}

void record_tests(struct agent *agent, const struct totals *totals) {
    for (enum phase phase = PHASE_TEST; phase <= PHASE_TRACE; phase++) {
        struct cut cut = cut_of(agent->task, phase);
        for (size_t p = 0; p < cut.peclets && cut.pieces > 0; p++) {
            struct totals total = no_episodes;
            for (size_t n = 0; n < cut.pieces; n++) {
                add_totals(&total, totals++);
            }
            record_test(agent, phase, p, &total);
            count_in(agent, &agent->task->params.test, &total);
            agent->at.diverged |= total.diverged;
        }
    }
}

bool test_final_policy(struct thread *thread, struct agent *agent) {
    size_t count = test_pieces(agent->task);
    struct pieces pieces = {agent, 0, calloc(count + 1, sizeof *pieces.totals)};
    if (!pieces.totals) {
        return false;
    }
    agent_blank(agent, DATASET_TRACE_T, FIRST_OF_MILL);
    parallel_for(thread, run_test_piece, &pieces, count);
    if (!thread->all->stop) {
        record_tests(agent, pieces.totals);
    }
    free(pieces.totals);
    return true;
}

void end_task(const struct agent *agent) {
    if (agent->at.diverged) {
        agent_blank(agent, DATASET_FINAL_DISTANCE, FIRST_OF_MILL);
    }
    agent->result->status = agent->at.diverged ? STATUS_DIVERGED : STATUS_DONE;
    agent_record(agent, DATASET_STEPS_TAKEN, 0, agent->at.done.steps);
}
