/* Every rank but 0. It asks for its next assignment as soon as it has begun the last. */
#include "run/mpi/wire.h"
#include "run/mpi/world.h"

#include <stdlib.h>
#include <string.h>

enum { MESSAGE_BYTES = 1 << 20 }; /* or one result, if that is larger */

/* Without results, progress alone is sent this often. */
static const double PROGRESS_SECONDS = 0.25;

struct worker {
    struct job *job;
    struct flows flows;
    struct pool *pool;
    struct assignment in;
    struct buffer out;
    size_t last_assignment; /* its tasks and pieces, or 0 while the next is awaited */
    struct amount told;
    double told_at;
    bool dismissed;
};

/* `used` bytes of the message are filled, but for the work done, which comes first. */
static void send_message(struct worker *worker, size_t used) {
    struct amount done = pool_done(worker->pool);
    *(struct amount *)worker->out.data = amount_since(done, worker->told);
    tell(0, TAG_RESULTS, worker->out.data, used);
    worker->told = done;
    worker->told_at = clock_seconds();
}

static enum outcome send_results(struct worker *worker, const struct result *result,
                                 struct error *error) {
    size_t used = sizeof(struct amount);
    for (; result != NULL; result = result->next) {
        if (used >= MESSAGE_BYTES) {
            send_message(worker, used);
            used = sizeof(struct amount);
        }
        size_t bytes = result_bytes(result);
        TRY(buffer_reserve(&worker->out, used + bytes, error));
        memcpy((char *)worker->out.data + used, result, bytes);
        used += bytes;
    }
    bool due = worker->dismissed || clock_seconds() > worker->told_at + PROGRESS_SECONDS;
    if (used > sizeof(struct amount) || (due && pool_done(worker->pool).work > worker->told.work)) {
        send_message(worker, used);
    }
    return OUTCOME_OK;
}

static enum outcome take_message(struct worker *worker, bool *event, struct error *error) {
    MPI_Status status;
    if (!probe(&status)) {
        return OUTCOME_OK;
    }
    *event = true;
    int count = 0;
    MPI_Get_count(&status, MPI_UINT64_T, &count);
    worker->in.size = (size_t)count;
    TRY(buffer_reserve(&worker->in.words, worker->in.size * sizeof(uint64_t), error));
    MPI_Request request;
    MPI_Irecv(worker->in.words.data, count, MPI_UINT64_T, 0, status.MPI_TAG, MPI_COMM_WORLD,
              &request);
    wait_for(&request);
    worker->dismissed = status.MPI_TAG == TAG_STOP;
    if (worker->dismissed) {
        pool_stop(worker->pool);
    }
    return assignment_submit(&worker->in, worker->job, worker->pool, &worker->last_assignment,
                             error);
}

static enum outcome work(struct worker *worker, bool (*interrupted)(void), struct error *error) {
    bool told = false;
    for (double pause = 0; !worker->dismissed;) {
        bool event = false;
        TRY(take_message(worker, &event, error));
        struct result *results = NULL;
        enum outcome outcome = pool_collect(worker->pool, event ? 0 : pause, &results, error);
        if (pool_queued(worker->pool) < worker->last_assignment) {
            tell(0, TAG_MORE, NULL, 0);
            worker->last_assignment = 0;
            event = true;
        }
        outcome = outcome == OUTCOME_OK ? send_results(worker, results, error) : outcome;
        results_free(results);
        TRY(outcome);
        if (!told && interrupted()) {
            tell(0, TAG_INTERRUPTED, NULL, 0);
            told = true;
        }
        pause = next_pause(pause, event);
    }
    tell(0, TAG_GOODBYE, NULL, 0);
    return OUTCOME_OK;
}

static enum outcome prepare(struct worker *worker, const struct world *world,
                            const struct job_header *job_header, bool (*interrupted)(void),
                            struct error *error) {
    size_t bytes = (size_t)job_header->job_bytes;
    TRY(buffer_reserve(&worker->out, bytes, error));
    broadcast(worker->out.data, job_header->job_bytes);
    TRY(job_parse(worker->out.data, bytes - 1, "the job of rank 0", NULL, 0, &worker->job, error));
    const struct kernel *kernel = NULL;
    TRY(kernel_choose(job_header->kernel, &kernel, error));
    int threads = world_threads(world, job_header->threads);
    TRY(pool_create(kernel, &worker->flows, threads, &worker->pool, error));
    pool_deliver_parts(worker->pool, job_header->checkpoint_seconds);
    gather((struct capacity){threads, kernel->lanes, world->cores}, NULL);
    return join_solving(world, &worker->flows, threads, interrupted, error);
}

enum outcome worker_run(struct world *world, bool (*interrupted)(void), struct error *error) {
    struct job_header job_header;
    broadcast(&job_header, sizeof job_header);
    world->job_sent = true;
    if (job_header.job_bytes == 0) {
        return OUTCOME_OK;
    }
    struct worker worker = {.job = NULL};
    enum outcome outcome = prepare(&worker, world, &job_header, interrupted, error);
    if (outcome == OUTCOME_OK) {
        outcome = work(&worker, interrupted, error);
    }
    world->broken = outcome != OUTCOME_OK;
    pool_destroy(worker.pool);
    flows_release(&worker.flows);
    job_destroy(worker.job);
    free(worker.in.words.data);
    free(worker.out.data);
    return outcome;
}
