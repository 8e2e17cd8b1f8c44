/* Starting a thread's tasks, training them side by side, and recording what they have learned. */
#include "task/active.h"

#include "control/controller.h"
#include "kernel/kernel.h"
#include "task/part.h"

#include <stdlib.h>
#include <string.h>

/* A batch is trained in slices of this work, so that a huge one can be saved half-way. */
static const double SLICE_WORK = 1e5;

void record_blank(const struct active_task *active, unsigned fillers) {
    for (enum dataset d = 0; d < DATASET_COUNT; d++) {
        size_t size = (dataset_table[d].filler & fillers) != 0 ? active->layout.size[d] : 0;
        for (size_t n = 0; n < size; n++) {
            active->result->record[active->layout.offset[d] + n] = NAN;
        }
    }
}

/* Those of the thread's earlier tasks are kept until their places are needed. `used` marks the
 * places that its present tasks have taken. */
static const struct integrator *find_integrator(struct thread *thread, const struct mill *mill,
                                                bool *used) {
    struct mill keys = integrator_keys(mill);
    int vacant = 0;
    for (int n = 0; n < 2 * MAX_BLOCK_TASKS; n++) {
        if (memcmp(&thread->integrators[n].mill, &keys, sizeof keys) == 0) {
            used[n] = true;
            return &thread->integrators[n];
        }
        vacant = used[vacant] ? n : vacant;
    }
    used[vacant] = true;
    integrator_prepare(thread->kernel, thread->workspace, mill, flows_find(thread->flows, mill),
                       &thread->integrators[vacant]);
    return &thread->integrators[vacant];
}

/* A record starts with only what training fills, so that a thread holds the tests of just one task
 * at a time. */
static bool start_task(struct active_task *active) {
    const struct task *task = active->task;
    const struct params *params = &task->params;
    size_t state_bytes = (size_t)state_size(params) * sizeof *active->state;
    if (task->pieces > 0) {
        memcpy(active->state, task->saved, (size_t)acting_size(params) * sizeof *active->state);
        return piece_start(active, task->first_piece);
    }
    active->result = result_create(RESULT_TASK, task->id, training_size(&active->layout));
    if (!active->result) {
        return false;
    }
    record_blank(active, FILLED_IN_TRAINING);
    if (task->saved_size > 0) {
        active->at = part_unpack(RESULT_CHECKPOINT, task->saved, active);
        memcpy(active->state, checkpoint_state(task->saved), state_bytes);
    } else {
        memset(active->state, 0, state_bytes);
    }
    /* A saved plan is kept. Made anew it could differ, since single precision has since rounded the
     * weights. */
    if (task->saved_size == 0 || (active->at.needs_plan && !active->at.diverged)) {
        plan_state(active, params->mill.peclet, active->state);
        active->at.needs_plan = false;
    }
    active->saved_work = active->at.done.work;
    return true;
}

bool start_tasks(struct thread *thread, const struct task *const *tasks, int count) {
    bool used[2 * MAX_BLOCK_TASKS] = {false};
    size_t size = 0;
    for (int n = 0; n < count; n++) {
        size += 2 * (size_t)state_size(&tasks[n]->params);
    }
    struct error error;
    bool sound = buffer_reserve(&thread->states, size * sizeof(double), &error) == OUTCOME_OK;
    size = 0;
    thread->count = count;
    for (int n = 0; n < count; n++) {
        const struct task *task = tasks[n];
        struct active_task *active = &thread->tasks[n];
        *active =
            (struct active_task){.task = task,
                                 .layout = record_layout(&task->params, task->protocol),
                                 .state = sound ? (double *)thread->states.data + size : NULL};
        size += 2 * (size_t)state_size(&task->params);
        active->integrator = find_integrator(thread, &task->params.mill, used);
        active->test_integrator = find_integrator(thread, &task->params.test, used);
        sound = sound && start_task(active);
    }
    return sound;
}

/* The task's next slice. It gets a copy of the keys, with fewer episodes, and a copy of the state,
 * which a stop would leave half trained. */
static struct batch next_slice(const struct active_task *active, struct params *params) {
    const struct task *task = active->task;
    double *state = active->state + state_size(&task->params);
    const struct position *at = &active->at;
    double most = ceil(SLICE_WORK / episode_work(&task->params, &task->params.mill));
    *params = task->params;
    params->episodes = (int32_t)fmin(params->episodes, at->episode + most);
    memcpy(state, active->state, (size_t)state_size(params) * sizeof *state);
    return (struct batch){.params = params,
                          .integrator = active->integrator,
                          .start = {task->start[0], task->start[1]},
                          .address = {.episode = at->episode,
                                      .seed = task->seed,
                                      .group = address_group(PHASE_TRAINING, at->batch)},
                          .state = state,
                          .distance_sum = at->episode > 0 ? at->totals.distance : 0};
}

static void end_slice(struct active_task *active, const struct batch *slice) {
    const struct params *params = &active->task->params;
    struct position *at = &active->at;
    uint32_t end = (uint32_t)slice->params->episodes;
    memcpy(active->state, slice->state, (size_t)state_size(params) * sizeof *active->state);
    active->blown_up |= slice->blown_up;
    work_add(&at->done, (struct work){(double)slice->steps,
                                      (end - at->episode) * episode_work(params, &params->mill)});
    at->totals.distance = slice->distance_sum;
    at->episode = end % (uint32_t)params->episodes;
    if (slice->diverged || (at->episode == 0 && !state_conclude(params, active->state))) {
        at->diverged = true;
        at->stage = STAGE_TRAINED;
    } else if (at->episode == 0) {
        plan_state(active, params->mill.peclet, active->state);
        record_value(active, DATASET_TRAIN_MEAN, at->batch, slice->distance_sum / params->episodes);
        at->stage = STAGE_EVALUATION;
    }
}

void train_tasks(struct thread *thread) {
    struct batch slices[MAX_BLOCK_TASKS];
    struct params params[MAX_BLOCK_TASKS];
    struct active_task *trained[MAX_BLOCK_TASKS];
    int size = 0;
    for (struct active_task *active = thread->tasks; active < thread->tasks + thread->count;
         active++) {
        if (active->at.stage == STAGE_TRAINING && !state_is_trained(&active->task->params)) {
            active->at.stage = STAGE_EVALUATION;
        } else if (active->at.stage == STAGE_TRAINING) {
            slices[size] = next_slice(active, &params[size]);
            trained[size++] = active;
        }
    }
    if (size > 0) {
        thread->kernel->train(thread->workspace, slices, size, thread->stop);
    }
    for (int n = 0; n < size && !*thread->stop; n++) {
        end_slice(trained[n], &slices[n]);
    }
}

static void record_array(const struct active_task *active, enum dataset dataset,
                         const double *values) {
    for (size_t n = 0; n < active->layout.size[dataset]; n++) {
        record_value(active, dataset, n, values[n]);
    }
}

static void record_weights(const struct active_task *active) {
    const struct params *params = &active->task->params;
    const double *weights = active->state + weights_offset(params);
    record_array(active, DATASET_ACTOR, weights);
    record_array(active, DATASET_CRITIC, weights + params->order * params->order * params->order);
    record_array(active, DATASET_LEARNED, weights);
}

static void record_mill(const struct active_task *active, const struct elementary *math) {
    const struct params *params = &active->task->params;
    const struct flow *flow = &active->integrator->flow;
    const struct flow *test = &active->test_integrator->flow;
    record_value(active, DATASET_LAMBDA0, 0, flow->rate);
    record_value(active, DATASET_PUSH, 0, flow->push);
    record_value(active, DATASET_REACH, 0, mill_reach(&params->mill, flow));
    record_value(active, DATASET_MODEL_ERROR, 0, fmax(flow->model_error, test->model_error));
    record_value(active, DATASET_TEST_REACH, 0, mill_reach(&params->test, test));
    record_value(active, DATASET_HOME_X, 0, test->home.x);
    record_value(active, DATASET_HOME_Y, 0, test->home.y);
    if (record_cell(active, DATASET_STREAM_FUNCTION, 0)) {
        flow_map(test, math, record_cell(active, DATASET_STREAM_FUNCTION, 0));
    }
}

static bool record_limit(const struct active_task *active, struct limit *limit) {
    const struct protocol *protocol = active->task->protocol;
    const struct mill *mill = &active->task->params.test;
    if (protocol->grid == 0 || !limit_is_known(mill)) {
        return true;
    }
    struct simulation simulation = integrator_simulation(active->test_integrator, mill, false);
    if (!limit_update(&simulation, protocol->success_radius, limit)) {
        return false;
    }
    size_t cell = 0;
    double count = 0;
    for (int row = 0; row < protocol->grid; row++) {
        double left = 0;
        double right = 0;
        limit_row(limit, grid_coordinate(protocol, row), &left, &right);
        for (int column = 0; column < protocol->grid; column++) {
            double x = grid_coordinate(protocol, column);
            bool within = x >= left && x <= right;
            record_value(active, DATASET_GRID_REACHABLE, cell++, within);
            count += within;
        }
    }
    record_value(active, DATASET_GRID_MEAN_REACHABLE, 0, count / (double)cell);
    return true;
}

bool end_training(struct thread *thread, struct active_task *active) {
    size_t size = active->layout.total;
    struct result *result = realloc(active->result, sizeof *result + size * sizeof *result->record);
    if (!result) {
        return false;
    }
    active->result = result;
    result->size = size;
    record_blank(active, FILLED_BY_WEIGHTS | FILLED_BY_MILL);
    record_weights(active);
    record_mill(active, thread->kernel->math);
    return record_limit(active, &thread->limit);
}
