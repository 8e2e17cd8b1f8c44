#include "task/pool.h"

#include "base/system.h"
#include "control/controller.h"
#include "task/part.h"

#include <omp.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { WAKING_BYTES = 4 << 20, PAUSING_BYTES = 32 << 20, LOOK_AHEAD = 1024 };

/* Of a long evaluation, each thread gets this many pieces between two chances to save it. */
enum { PIECES_AT_ONCE = 8 };

/* Large checkpoints come less often, so that storing them takes about 1% of the time. */
static const double CHECKPOINT_BYTES_A_SECOND = 2e6;

static const double REPORT_SECONDS = 0.02;

/* A task, or one piece of its tests. */
struct queued {
    struct queued *next;
    struct task task;
    double saved[];
};

/* Consecutive pieces of one thread's task, which idle threads help to run. */
struct shared_pieces {
    struct shared_pieces *next;
    const struct active_task *active;
    enum phase phase;
    size_t first, count, begun, done;
    struct totals *totals;
};

/* The lock guards what the threads change. The pthread calls cannot fail on a valid, plain mutex.
 */
struct pool {
    const struct kernel *kernel;
    const struct flows *flows;
    double checkpoint_seconds; /* 0: tasks come back whole or not at all */
    int threads, started, busy;
    pthread_t leader;
    pthread_mutex_t lock;
    pthread_cond_t for_threads, for_collector;
    atomic_bool stop;
    bool joined, failed, news;
    struct error error; /* of the last thread that failed */

    struct queued *queue, **queue_end;
    atomic_size_t queued;
    struct shared_pieces *shared; /* those with pieces still to begin */
    struct result *results, **results_end;
    size_t result_bytes;
    struct work done;
};

static void wake_collector(struct pool *pool) {
    pool->news = true;
    pthread_cond_signal(&pool->for_collector);
}

/* Waits while too many results have not been collected. */
static void deliver(struct pool *pool, struct result *result) {
    result->next = NULL;
    pthread_mutex_lock(&pool->lock);
    *pool->results_end = result;
    pool->results_end = &result->next;
    pool->result_bytes += result_bytes(result);
    if (pool->result_bytes > WAKING_BYTES) {
        wake_collector(pool);
    }
    while (pool->result_bytes > PAUSING_BYTES && !pool->stop) {
        pthread_cond_wait(&pool->for_threads, &pool->lock);
    }
    pthread_mutex_unlock(&pool->lock);
}

static void run_one_of(struct thread *thread, const struct shared_pieces *pieces, size_t n) {
    const struct active_task *active = pieces->active;
    pieces->totals[n] =
        run_piece(thread, active, piece_of(active->task, pieces->phase, pieces->first + n));
}

/* Runs the next of the pieces. The caller holds the lock, which is released meanwhile. */
static void help(struct thread *thread, struct shared_pieces *pieces) {
    struct pool *pool = thread->pool;
    size_t n = pieces->begun++;
    if (pieces->begun == pieces->count) {
        struct shared_pieces **link = &pool->shared;
        while (*link != pieces) {
            link = &(*link)->next;
        }
        *link = pieces->next;
    }
    pthread_mutex_unlock(&pool->lock);
    run_one_of(thread, pieces, n);
    pthread_mutex_lock(&pool->lock);
    if (++pieces->done == pieces->count) {
        pthread_cond_broadcast(&pool->for_threads);
    }
}

/* Returns the totals of each piece, for free(), or NULL when out of memory. */
static struct totals *run_pieces(struct thread *thread, const struct active_task *active,
                                 enum phase phase, size_t first, size_t count) {
    struct pool *pool = thread->pool;
    struct shared_pieces pieces = {
        .active = active, .phase = phase, .first = first, .count = count};
    pieces.totals = malloc((count + 1) * sizeof *pieces.totals);
    if (pieces.totals && count == 1) {
        run_one_of(thread, &pieces, 0);
    } else if (pieces.totals && count > 1) {
        pthread_mutex_lock(&pool->lock);
        pieces.next = pool->shared;
        pool->shared = &pieces;
        pthread_cond_broadcast(&pool->for_threads);
        while (pieces.begun < count) {
            help(thread, &pieces);
        }
        while (pieces.done < count) {
            pthread_cond_wait(&pool->for_threads, &pool->lock);
        }
        pthread_mutex_unlock(&pool->lock);
    }
    return pieces.totals;
}

static struct work total_done(const struct thread *thread) {
    struct work done = {0};
    for (int n = 0; n < thread->count; n++) {
        work_add(&done, thread->tasks[n].at.done);
    }
    return done;
}

static void report(struct thread *thread) {
    struct work done = total_done(thread);
    pthread_mutex_lock(&thread->pool->lock);
    work_add(&thread->pool->done, work_since(done, thread->reported));
    pthread_mutex_unlock(&thread->pool->lock);
    thread->reported = done;
}

/* Delivers a checkpoint of each unfinished task that has come further since its last. Like the
 * functions that follow, it returns false when out of memory. */
static bool save(struct thread *thread) {
    double seconds = thread->pool->checkpoint_seconds;
    double bytes = 0;
    for (struct active_task *active = thread->tasks; active < thread->tasks + thread->count;
         active++) {
        if (seconds > 0 && active->result && !active->blown_up &&
            active->at.done.work > active->saved_work) {
            struct result *checkpoint = checkpoint_create(active);
            if (!checkpoint) {
                return false;
            }
            bytes += (double)(checkpoint->size * sizeof(double));
            active->saved_work = active->at.done.work;
            deliver(thread->pool, checkpoint);
        }
    }
    thread->checkpoint_due = clock_seconds() + fmax(seconds, bytes / CHECKPOINT_BYTES_A_SECOND);
    return true;
}

/* Reports and saves if either is due. Called wherever the tasks could be saved. */
static bool keep_time(struct thread *thread) {
    double now = clock_seconds();
    if (now >= thread->report_due) {
        report(thread);
        thread->report_due = now + REPORT_SECONDS;
    }
    return now < thread->checkpoint_due || save(thread);
}

static bool evaluate(struct thread *thread, struct active_task *active) {
    size_t most = PIECES_AT_ONCE * (size_t)thread->pool->threads;
    while (active->at.stage == STAGE_EVALUATION && !*thread->stop) {
        size_t first = active->at.episode / piece_size(active->task, PHASE_EVALUATION);
        size_t count = phase_pieces(active->task, PHASE_EVALUATION) - first;
        count = count < most ? count : most;
        struct totals *totals = run_pieces(thread, active, PHASE_EVALUATION, first, count);
        if (!totals) {
            return false;
        }
        record_evaluation(active, totals, count);
        free(totals);
        if (active->at.stage == STAGE_EVALUATION && !keep_time(thread)) {
            return false;
        }
    }
    return true;
}

/* The tasks train side by side, and are evaluated one by one after each batch. */
static bool train(struct thread *thread) {
    bool sound = true;
    for (bool any = true; any && sound && !*thread->stop;) {
        train_tasks(thread);
        any = false;
        for (struct active_task *active = thread->tasks; active < thread->tasks + thread->count;
             active++) {
            sound = sound && evaluate(thread, active);
            any |= active->at.stage == STAGE_TRAINING && !active->blown_up;
        }
        sound = sound && keep_time(thread);
    }
    return sound;
}

/* Delivers a trained task after its tests, or if those are large, its checkpoint before them. */
static bool test(struct thread *thread, struct active_task *active) {
    const struct task *task = active->task;
    struct result *result = active->result;
    if (thread->pool->checkpoint_seconds > 0 && !active->at.diverged && tests_are_large(task)) {
        active->at.stage = STAGE_LARGE_TESTS;
        active->at.done.work = learning_work(task);
        result = checkpoint_create(active);
        free(active->result);
    } else {
        record_blank(active, FILLED_IN_TESTS);
        struct totals *totals =
            run_pieces(thread, active, PHASE_TEST, 0, active->at.diverged ? 0 : test_pieces(task));
        if (!totals) {
            return false;
        }
        bool stopped = *thread->stop;
        if (!stopped) {
            end_task(active, totals);
        }
        free(totals);
        if (stopped || active->blown_up) {
            return true;
        }
        active->at.done.work = learning_work(task) + testing_work(task);
    }
    active->result = NULL;
    if (result) {
        deliver(thread->pool, result);
    }
    return result != NULL;
}

static bool train_and_test(struct thread *thread) {
    thread->checkpoint_due = clock_seconds() + thread->pool->checkpoint_seconds;
    bool sound = train(thread);
    for (int n = 0; n < thread->count && sound && !*thread->stop && !thread->tasks[n].blown_up;
         n++) {
        struct active_task *active = &thread->tasks[n];
        sound = end_training(thread, active) && test(thread, active) && keep_time(thread);
    }
    return sound && save(thread);
}

static void run_queued_piece(struct thread *thread, struct active_task *active) {
    struct totals totals =
        run_piece(thread, active, piece_of(active->task, PHASE_TEST, active->at.piece));
    active->blown_up = totals.blown_up != 0;
    if (totals.episodes > 0 && !active->blown_up) {
        piece_end(active, &totals);
        report(thread);
        deliver(thread->pool, active->result);
        active->result = NULL;
    }
}

/* Runs tasks that are alike, or one piece, until they are done or the pool is stopped. */
static enum outcome run_tasks(struct thread *thread, struct queued **taken, int count,
                              struct error *error) {
    const struct task *tasks[MAX_BLOCK_TASKS];
    for (int n = 0; n < count; n++) {
        tasks[n] = &taken[n]->task;
    }
    bool sound = start_tasks(thread, tasks, count);
    thread->reported = total_done(thread);
    if (sound && thread->tasks->task->pieces > 0) {
        run_queued_piece(thread, thread->tasks);
    } else if (sound) {
        sound = train_and_test(thread);
        report(thread);
    }
    enum outcome outcome =
        sound ? OUTCOME_OK : fail(error, OUTCOME_FAILED, "out of memory for a task's results");
    for (int n = count; n-- > 0;) {
        const struct params *params = &tasks[n]->params;
        if (thread->tasks[n].blown_up) {
            outcome =
                fail(error, OUTCOME_FAILED,
                     "the reduced model of the flow blew up, at reynolds %g with wiggle %g and "
                     "dt %g; lower one of them",
                     fmax(params->mill.reynolds, params->test.reynolds), params->mill.wiggle,
                     params->mill.dt);
        }
        free(thread->tasks[n].result);
        free(taken[n]);
    }
    return outcome;
}

/* Whether two tasks are likely to share a block of lanes, and to take about as long. */
static bool tasks_alike(const struct task *a, const struct task *b) {
    const struct params *p = &a->params;
    const struct params *q = &b->params;
    const struct mill flow[] = {mill_flow_keys(&p->mill), mill_flow_keys(&q->mill)};
    double work = (double)p->mill.steps * p->episodes / ((double)q->mill.steps * q->episodes);
    return a->protocol == b->protocol && p->controller == q->controller && p->order == q->order &&
           p->mill.rollers == q->mill.rollers && memcmp(&flow[0], &flow[1], sizeof *flow) == 0 &&
           isinf(p->mill.peclet) == isinf(q->mill.peclet) &&
           (p->mill.sensor_noise > 0) == (q->mill.sensor_noise > 0) && work > 0.5 && work < 2;
}

/* A thread delivers none of its tasks until all are trained. So it takes only as many as it can
 * evaluate, one by one, in a second or in the time that a full block trains; and only as many as
 * have 128 MB of curves. */
int tasks_at_once(const struct kernel *kernel, const struct task *task) {
    const struct protocol *protocol = task->protocol;
    struct record_layout layout = record_layout(&task->params, protocol);
    double training = state_is_trained(&task->params) ? task->params.episodes : 0;
    double a_second = 3e7 / protocol->batches / episode_work(&task->params, &task->params.mill);
    double lanes = lanes_in(protocol->precision, kernel->lanes);
    double by_time = fmax(lanes * training, a_second) / protocol->eval_episodes;
    double by_memory = 16e6 / (double)training_size(&layout);
    return (int)fmax(1, fmin(lanes, fmin(by_time, by_memory)));
}

/* Takes this thread's share of the queue, with the lock held: the first task and others like it. */
static int take(struct pool *pool, struct queued **taken) {
    const struct task *first = &pool->queue->task;
    size_t idle = (size_t)(pool->threads - pool->busy);
    size_t share = (pool->queued + idle - 1) / idle;
    int most = first->pieces > 0 ? 1 : tasks_at_once(pool->kernel, first);
    most = share < (size_t)most ? (int)share : most;
    int count = 0;
    struct queued **link = &pool->queue;
    for (int n = 0; *link && n < LOOK_AHEAD && count < most; n++) {
        struct queued *queued = *link;
        if (count > 0 && (queued->task.pieces > 0 || !tasks_alike(first, &queued->task))) {
            link = &queued->next;
            continue;
        }
        taken[count++] = queued;
        *link = queued->next;
    }
    if (!*link) {
        pool->queue_end = link;
    }
    pool->queued -= (size_t)count;
    return count;
}

static void run_thread(struct pool *pool) {
    size_t lanes = MAX_BLOCK_TASKS;
    struct thread thread = {.pool = pool,
                            .stop = &pool->stop,
                            .flows = pool->flows,
                            .kernel = pool->kernel,
                            .workspace = kernel_workspace(pool->kernel),
                            .episodes = malloc(EPISODES_AT_ONCE * sizeof *thread.episodes),
                            .integrators = calloc(2 * lanes, sizeof *thread.integrators)};
    struct error error = {"out of memory for a thread"};
    bool sound = thread.workspace && thread.episodes && thread.integrators;
    pthread_mutex_lock(&pool->lock);
    if (pool->started++ == 0) {
        pool->threads = omp_get_num_threads();
    }
    wake_collector(pool);
    while (sound && !pool->stop) {
        if (pool->queue) {
            struct queued *taken[MAX_BLOCK_TASKS];
            int count = take(pool, taken);
            pool->busy++;
            pthread_mutex_unlock(&pool->lock);
            sound = run_tasks(&thread, taken, count, &error) == OUTCOME_OK;
            pthread_mutex_lock(&pool->lock);
            pool->busy--;
            wake_collector(pool);
        } else if (pool->shared) {
            help(&thread, pool->shared);
        } else {
            pthread_cond_wait(&pool->for_threads, &pool->lock);
        }
    }
    if (!sound) {
        pool->failed = true;
        pool->error = error;
    }
    wake_collector(pool);
    pthread_mutex_unlock(&pool->lock);
    free(thread.workspace);
    free(thread.episodes);
    free(thread.integrators);
    free(thread.states.data);
}

static void *lead(void *argument) {
    struct pool *pool = argument;
#pragma omp parallel num_threads(pool->threads)
    run_thread(pool);
    return NULL;
}

/* Returns an errno. The threads block every signal, so that the caller's thread receives them. */
static int start(struct pool *pool) {
    pthread_condattr_t monotonic;
    int problem = pthread_condattr_init(&monotonic);
    if (problem) {
        return problem;
    }
    problem = pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    problem = problem ? problem : pthread_cond_init(&pool->for_collector, &monotonic);
    pthread_condattr_destroy(&monotonic);
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    problem = problem ? problem : pthread_sigmask(SIG_BLOCK, &all, &before);
    if (!problem) {
        problem = pthread_create(&pool->leader, NULL, lead, pool);
        pthread_sigmask(SIG_SETMASK, &before, NULL);
    }
    return problem;
}

enum outcome pool_create(const struct kernel *kernel, const struct flows *flows, int threads,
                         struct pool **pool, struct error *error) {
    struct pool *made = *pool = malloc(sizeof *made);
    if (!made) {
        return fail(error, OUTCOME_FAILED, "out of memory for the threads");
    }
    *made = (struct pool){.kernel = kernel,
                          .flows = flows,
                          .threads = threads,
                          .lock = PTHREAD_MUTEX_INITIALIZER,
                          .for_threads = PTHREAD_COND_INITIALIZER,
                          .queue_end = &made->queue,
                          .results_end = &made->results};
    int problem = start(made);
    if (problem) {
        free(made);
        *pool = NULL;
        return fail(error, OUTCOME_FAILED, "cannot start a thread: %s", strerror(problem));
    }
    pthread_mutex_lock(&made->lock);
    while (made->started < made->threads) {
        pthread_cond_wait(&made->for_collector, &made->lock);
    }
    bool failed = made->failed;
    pthread_mutex_unlock(&made->lock);
    if (failed) {
        pool_destroy(made);
        *pool = NULL;
        return fail(error, OUTCOME_FAILED, "out of memory for %d threads", threads);
    }
    return OUTCOME_OK;
}

void pool_deliver_parts(struct pool *pool, double checkpoint_seconds) {
    pool->checkpoint_seconds = checkpoint_seconds;
}

static void free_queue(struct queued *queue) {
    for (struct queued *next = NULL; queue; queue = next) {
        next = queue->next;
        free(queue);
    }
}

/* The copies are made outside the lock, and join the queue all at once. */
enum outcome pool_submit(struct pool *pool, const struct task *tasks, size_t count,
                         struct error *error) {
    struct queued *list = NULL;
    struct queued **end = &list;
    size_t length = 0;
    for (const struct task *task = tasks; task < tasks + count; task++) {
        for (uint32_t piece = 0; piece == 0 || piece < task->pieces; piece++, length++) {
            size_t bytes = task->saved_size * sizeof *task->saved;
            struct queued *queued = *end = malloc(sizeof *queued + bytes);
            if (!queued) {
                free_queue(list);
                return fail(error, OUTCOME_FAILED, "out of memory for the tasks");
            }
            *queued = (struct queued){.task = *task};
            queued->task.first_piece += piece;
            queued->task.saved = bytes > 0 ? memcpy(queued->saved, task->saved, bytes) : NULL;
            end = &queued->next;
        }
    }
    if (list) {
        pthread_mutex_lock(&pool->lock);
        *pool->queue_end = list;
        pool->queue_end = end;
        pool->queued += length;
        pthread_cond_broadcast(&pool->for_threads);
        pthread_mutex_unlock(&pool->lock);
    }
    return OUTCOME_OK;
}

struct work pool_done(struct pool *pool) {
    pthread_mutex_lock(&pool->lock);
    struct work done = pool->done;
    pthread_mutex_unlock(&pool->lock);
    return done;
}

size_t pool_queued(struct pool *pool) {
    return pool->queued;
}

enum outcome pool_collect(struct pool *pool, double seconds, struct result **results,
                          struct error *error) {
    struct timespec until = {0};
    bool waits = seconds > 0 && clock_gettime(CLOCK_MONOTONIC, &until) == 0;
    long nanoseconds = until.tv_nsec + (long)(seconds * 1e9);
    until.tv_sec += nanoseconds / 1000000000;
    until.tv_nsec = nanoseconds % 1000000000;
    pthread_mutex_lock(&pool->lock);
    while (waits && !pool->news) {
        waits = pthread_cond_timedwait(&pool->for_collector, &pool->lock, &until) == 0;
    }
    if (pool->result_bytes > PAUSING_BYTES) {
        pthread_cond_broadcast(&pool->for_threads);
    }
    *results = pool->results;
    pool->results = NULL;
    pool->results_end = &pool->results;
    pool->result_bytes = 0;
    pool->news = false;
    enum outcome outcome =
        pool->failed ? fail(error, OUTCOME_FAILED, "%s", pool->error.message) : OUTCOME_OK;
    pthread_mutex_unlock(&pool->lock);
    return outcome;
}

void pool_stop(struct pool *pool) {
    pthread_mutex_lock(&pool->lock);
    pool->stop = true;
    pthread_cond_broadcast(&pool->for_threads);
    pthread_mutex_unlock(&pool->lock);
    if (!pool->joined) {
        pthread_join(pool->leader, NULL);
        pool->joined = true;
    }
}

void pool_destroy(struct pool *pool) {
    if (!pool) {
        return;
    }
    pool_stop(pool);
    free_queue(pool->queue);
    results_free(pool->results);
    pthread_cond_destroy(&pool->for_collector);
    pthread_cond_destroy(&pool->for_threads);
    pthread_mutex_destroy(&pool->lock);
    free(pool);
}
