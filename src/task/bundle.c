#include "task/bundle.h"

#include "base/system.h"
#include "control/controller.h"
#include "control/state.h"
#include "kernel/prepare.h"
#include "task/evaluation.h"
#include "task/partial.h"

#include <stdlib.h>
#include <string.h>

/* A batch is trained in slices of this work, so that a huge one can be saved half-way. */
static const double SLICE_WORK = 1e5;

/* Large checkpoints come less often, so that storing them takes about 1% of the time. */
static const double CHECKPOINT_BYTES_A_SECOND = 2e6;

static const double REPORT_SECONDS = 0.02;

struct bundle {
    struct thread *thread;
    struct receiver receiver;
    struct agent agents[MAX_AGENTS];
    int count;
    struct amount reported; /* of what the agents have done */
    double report_due, checkpoint_due;
};

bool bundle_alike(const struct task *a, const struct task *b) {
    const struct params *p = &a->params;
    const struct params *q = &b->params;
    const struct mill flow[] = {mill_flow_keys(&p->mill), mill_flow_keys(&q->mill)};
    double work = (double)p->mill.steps * p->episodes / ((double)q->mill.steps * q->episodes);
    return a->protocol == b->protocol && p->controller == q->controller && p->order == q->order &&
           p->mill.rollers == q->mill.rollers && memcmp(&flow[0], &flow[1], sizeof *flow) == 0 &&
           isinf(p->mill.peclet) == isinf(q->mill.peclet) &&
           (p->mill.sensor_noise > 0) == (q->mill.sensor_noise > 0) && work > 0.5 && work < 2;
}

/* No task is delivered before all have trained and been evaluated. So the evaluations, which go one
 * by one, get about as long as a full block's training or a second; and the curves 128 MB. */
int bundle_limit(const struct kernel *kernel, const struct task *task) {
    const struct protocol *protocol = task->protocol;
    double training = state_is_trained(&task->params) ? task->params.episodes : 0;
    double a_second = 3e7 / protocol->batches / episode_work(&task->params, &task->params.mill);
    double lanes = lanes_in(protocol->precision, kernel->lanes);
    double by_time = fmax(lanes * training, a_second) / protocol->eval_episodes;
    double by_memory = 16e6 / (double)record_layout(&task->params, protocol).offset[DATASET_ACTOR];
    return (int)fmax(1, fmin(lanes, fmin(by_time, by_memory)));
}

/* Those of the bundle before are kept until their places are needed. `used` marks the places that
 * this bundle has taken. */
static const struct integrator *find_integrator(struct thread *thread, const struct mill *mill,
                                                bool *used) {
    struct mill keys = integrator_keys(mill);
    int vacant = 0;
    for (int n = 0; n < 2 * MAX_AGENTS; n++) {
        if (memcmp(&thread->integrators[n].mill, &keys, sizeof keys) == 0) {
            used[n] = true;
            return &thread->integrators[n];
        }
        vacant = used[vacant] ? n : vacant;
    }
    used[vacant] = true;
    integrator_prepare(thread->kernel, thread->workspace, mill,
                       flows_find(thread->all->flows, mill), &thread->integrators[vacant]);
    return &thread->integrators[vacant];
}

static struct agent agent_for(struct thread *thread, const struct task *task, int lane,
                              bool *used) {
    struct agent agent = {.task = task,
                          .layout = record_layout(&task->params, task->protocol),
                          .state = &thread->states[lane * MAX_STATE]};
    agent.integrator = find_integrator(thread, &task->params.mill, used);
    agent.test_integrator = find_integrator(thread, &task->params.test, used);
    return agent;
}

/* A record starts with what training fills, so that only one task of a bundle holds its tests. */
static bool start_agent(struct agent *agent, const struct order *order) {
    const struct params *params = &agent->task->params;
    agent->result =
        result_create(RESULT_TASK, agent->task->id, agent->layout.offset[DATASET_ACTOR]);
    if (!agent->result) {
        return false;
    }
    agent_blank(agent, DATASET_STEPS_TAKEN, DATASET_FINAL_DISTANCE);
    if (order->size > 0) {
        checkpoint_restore(order->saved, agent);
    } else {
        memset(agent->state, 0, (size_t)state_size(params) * sizeof *agent->state);
    }
    /* A saved plan stands: single precision has since rounded the weights that it was made from. */
    if (order->size == 0 || (agent->at.needs_plan && !agent->at.diverged)) {
        agent_plan(agent, params->mill.peclet, agent->state);
        agent->at.needs_plan = false;
    }
    agent->saved_work = agent->at.done.work;
    return true;
}

static struct amount total_done(const struct bundle *bundle) {
    struct amount done = {0};
    for (int n = 0; n < bundle->count; n++) {
        amount_add(&done, bundle->agents[n].at.done);
    }
    return done;
}

static void report(struct bundle *bundle) {
    struct amount done = total_done(bundle);
    thread_report(bundle->thread, (struct amount){done.steps - bundle->reported.steps,
                                                  done.work - bundle->reported.work});
    bundle->reported = done;
}

/* Delivers a checkpoint of each unfinished task that has come further since its last. */
static bool save(struct bundle *bundle) {
    double seconds = bundle->thread->all->checkpoint_seconds;
    double bytes = 0;
    for (struct agent *agent = bundle->agents; agent < bundle->agents + bundle->count; agent++) {
        if (seconds > 0 && agent->result && !agent->blown_up &&
            agent->at.done.work > agent->saved_work) {
            struct result *checkpoint = checkpoint_create(agent);
            if (!checkpoint) {
                return false;
            }
            bytes += (double)(checkpoint->size * sizeof(double));
            agent->saved_work = agent->at.done.work;
            bundle->receiver.take(bundle->receiver.context, checkpoint);
        }
    }
    bundle->checkpoint_due = clock_seconds() + fmax(seconds, bytes / CHECKPOINT_BYTES_A_SECOND);
    return true;
}

/* Called wherever the agents could be saved. */
static bool keep_time(struct bundle *bundle) {
    double now = clock_seconds();
    if (now >= bundle->report_due) {
        report(bundle);
        bundle->report_due = now + REPORT_SECONDS;
    }
    return now < bundle->checkpoint_due || save(bundle);
}

/* The agent's next slice, on copies of its state and its keys, since a stop spoils the former. */
static struct batch next_slice(const struct agent *agent, struct params *params, double *state) {
    const struct task *task = agent->task;
    const struct position *at = &agent->at;
    double most = ceil(SLICE_WORK / episode_work(&task->params, &task->params.mill));
    *params = task->params;
    params->episodes = (int32_t)fmin(params->episodes, at->episode + most);
    memcpy(state, agent->state, (size_t)state_size(params) * sizeof *state);
    return (struct batch){.params = params,
                          .integrator = agent->integrator,
                          .start = {task->start[0], task->start[1]},
                          .address = {.episode = at->episode,
                                      .seed = task->seed,
                                      .group = address_group(PHASE_TRAINING, at->batch)},
                          .state = state,
                          .distance_sum = at->episode > 0 ? at->totals.distance : 0};
}

static void end_slice(struct agent *agent, const struct batch *slice) {
    const struct params *params = &agent->task->params;
    struct position *at = &agent->at;
    uint32_t end = (uint32_t)slice->params->episodes;
    memcpy(agent->state, slice->state, (size_t)state_size(params) * sizeof *agent->state);
    agent->blown_up |= slice->blown_up;
    amount_add(&at->done,
               (struct amount){(double)slice->steps,
                               (end - at->episode) * episode_work(params, &params->mill)});
    at->totals.distance = slice->distance_sum;
    at->episode = end % (uint32_t)params->episodes;
    if (slice->diverged || (at->episode == 0 && !state_conclude(params, agent->state))) {
        at->diverged = true;
        at->stage = STAGE_TRAINED;
    } else if (at->episode == 0) {
        agent_plan(agent, params->mill.peclet, agent->state);
        agent_record(agent, DATASET_TRAIN_MEAN, at->batch, slice->distance_sum / params->episodes);
        at->stage = STAGE_EVALUATION;
    }
}

static void train_slices(struct bundle *bundle) {
    struct thread *thread = bundle->thread;
    struct batch slices[MAX_AGENTS];
    struct params params[MAX_AGENTS];
    struct agent *trained[MAX_AGENTS];
    int size = 0;
    for (struct agent *agent = bundle->agents; agent < bundle->agents + bundle->count; agent++) {
        if (agent->at.stage == STAGE_TRAINING && !state_is_trained(&agent->task->params)) {
            agent->at.stage = STAGE_EVALUATION;
        } else if (agent->at.stage == STAGE_TRAINING) {
            double *state = &thread->states[(MAX_AGENTS + size) * MAX_STATE];
            slices[size] = next_slice(agent, &params[size], state);
            trained[size++] = agent;
        }
    }
    if (size > 0) {
        thread->kernel->train(thread->workspace, slices, size, &thread->all->stop);
    }
    for (int n = 0; n < size && !thread->all->stop; n++) {
        end_slice(trained[n], &slices[n]);
    }
}

static bool train(struct bundle *bundle) {
    const atomic_bool *stop = &bundle->thread->all->stop;
    bool sound = true;
    for (bool any = true; any && sound && !*stop;) {
        train_slices(bundle);
        any = false;
        for (struct agent *agent = bundle->agents; agent < bundle->agents + bundle->count;
             agent++) {
            while (sound && agent->at.stage == STAGE_EVALUATION && !*stop) {
                sound = evaluate_further(bundle->thread, agent) &&
                        (agent->at.stage != STAGE_EVALUATION || keep_time(bundle));
            }
            any |= agent->at.stage == STAGE_TRAINING && !agent->blown_up;
        }
        sound = sound && keep_time(bundle);
    }
    return sound;
}

static void record_weights(const struct agent *agent) {
    const struct params *params = &agent->task->params;
    const double *weights = agent->state + weights_offset(params);
    const double *const source[DATASET_COUNT] = {
        [DATASET_ACTOR] = weights,
        [DATASET_CRITIC] = weights + params->order * params->order * params->order,
        [DATASET_LEARNED] = weights};
    for (enum dataset dataset = DATASET_ACTOR; dataset <= DATASET_LEARNED; dataset++) {
        for (size_t n = 0; n < agent->layout.size[dataset]; n++) {
            agent_record(agent, dataset, n, source[dataset][n]);
        }
    }
}

static void record_mill(const struct agent *agent, const struct elementary *math) {
    const struct params *params = &agent->task->params;
    const struct flow *flow = &agent->integrator->flow;
    const struct flow *test = &agent->test_integrator->flow;
    agent_record(agent, DATASET_LAMBDA0, 0, flow->rate);
    agent_record(agent, DATASET_PUSH, 0, flow->push);
    agent_record(agent, DATASET_REACH, 0, mill_reach(&params->mill, flow));
    agent_record(agent, DATASET_MODEL_ERROR, 0, fmax(flow->model_error, test->model_error));
    agent_record(agent, DATASET_TEST_REACH, 0, mill_reach(&params->test, test));
    if (agent_cell(agent, DATASET_STREAM_FUNCTION, 0)) {
        flow_map(test, math, agent_cell(agent, DATASET_STREAM_FUNCTION, 0));
    }
}

static bool record_limit(const struct agent *agent, struct limit *limit) {
    const struct protocol *protocol = agent->task->protocol;
    const struct mill *mill = &agent->task->params.test;
    if (protocol->grid == 0 || !limit_is_known(mill)) {
        return true;
    }
    struct simulation simulation = integrator_simulation(agent->test_integrator, mill, false);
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
            agent_record(agent, DATASET_GRID_REACHABLE, cell++, within);
            count += within;
        }
    }
    agent_record(agent, DATASET_GRID_MEAN_REACHABLE, 0, count / (double)cell);
    return true;
}

/* Delivers the finished task, or the checkpoint from which its tests are handed out. */
static bool finish(struct bundle *bundle, struct agent *agent) {
    struct thread *thread = bundle->thread;
    size_t size = agent->layout.total;
    struct result *result = realloc(agent->result, sizeof *result + size * sizeof *result->record);
    if (!result) {
        return false;
    }
    agent->result = result;
    result->size = size;
    const struct position trained = agent->at;
    record_weights(agent);
    agent_blank(agent, FIRST_OF_MILL, DATASET_COUNT);
    record_mill(agent, thread->kernel->math);
    if (!record_limit(agent, &thread->limit)) {
        return false;
    }
    if (thread->all->checkpoint_seconds > 0 && !agent->at.diverged &&
        tests_are_spread(agent->task)) {
        agent->at.stage = STAGE_SPREAD;
        agent->at.done.work = learning_work(agent->task);
        result = checkpoint_create(agent);
        free(agent->result);
    } else if (!agent->at.diverged && !test_final_policy(thread, agent)) {
        return false;
    } else if (thread->all->stop || agent->blown_up) {
        agent->at = trained;
        return true;
    } else {
        end_task(agent);
        agent->at.done.work = learning_work(agent->task) + testing_work(agent->task);
    }
    agent->result = NULL;
    if (result) {
        bundle->receiver.take(bundle->receiver.context, result);
    }
    return result != NULL;
}

static enum outcome conclude(const struct agent *agents, int count, bool sound,
                             struct error *error) {
    for (int n = 0; n < count; n++) {
        if (agents[n].blown_up) {
            const struct params *params = &agents[n].task->params;
            return fail(error, OUTCOME_FAILED,
                        "the reduced model of the flow blew up, at reynolds %g with wiggle %g and "
                        "dt %g; lower one of them",
                        fmax(params->mill.reynolds, params->test.reynolds), params->mill.wiggle,
                        params->mill.dt);
        }
    }
    return sound ? OUTCOME_OK : fail(error, OUTCOME_FAILED, "out of memory for a task's results");
}

enum outcome run_bundle(struct thread *thread, const struct order *const *orders, int count,
                        struct receiver receiver, struct error *error) {
    bool used[2 * MAX_AGENTS] = {false};
    struct bundle bundle = {.thread = thread, .receiver = receiver, .count = count};
    bool sound = true;
    for (int n = 0; n < count; n++) {
        bundle.agents[n] = agent_for(thread, &orders[n]->task, n, used);
        sound = sound && start_agent(&bundle.agents[n], orders[n]);
    }
    bundle.reported = total_done(&bundle);
    bundle.checkpoint_due = clock_seconds() + thread->all->checkpoint_seconds;
    sound = sound && train(&bundle);
    for (int n = 0; n < count && sound && !thread->all->stop && !bundle.agents[n].blown_up; n++) {
        sound = finish(&bundle, &bundle.agents[n]) && keep_time(&bundle);
    }
    sound = sound && save(&bundle);
    report(&bundle);
    for (int n = 0; n < count; n++) {
        free(bundle.agents[n].result);
    }
    return conclude(bundle.agents, count, sound, error);
}

enum outcome run_spread_piece(struct thread *thread, const struct task *task, size_t index,
                              struct receiver receiver, struct error *error) {
    bool used[2 * MAX_AGENTS] = {false};
    struct agent agent = agent_for(thread, task, 0, used);
    if (!piece_start(&agent, index)) {
        return conclude(&agent, 1, false, error);
    }
    struct totals totals = run_piece(thread, &agent, test_piece(task, index));
    agent.blown_up = totals.blown_up != 0;
    if (totals.episodes > 0 && !agent.blown_up) {
        thread_report(thread, piece_end(&agent, index, &totals));
        receiver.take(receiver.context, agent.result);
    } else {
        free(agent.result);
    }
    return conclude(&agent, 1, true, error);
}
