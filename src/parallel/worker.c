/* Every rank but 0. It asks for its next bundle as soon as it has begun the last. */
#include "parallel/wire.h"
#include "store/contents.h"
#include "store/system.h"

#include <stdlib.h>
#include <string.h>

enum { MESSAGE_BYTES = 1 << 20 }; /* or one result, if that is larger */

struct worker {
    struct job *job;
    struct crew *crew;
    struct buffer in, out;
    size_t last_bundle; /* its size, or 0 while the next is awaited */
    bool dismissed;
};

static void tell(enum tag tag, const void *bytes, size_t size) {
    MPI_Request request;
    MPI_Isend(bytes, (int)size, MPI_BYTE, 0, (int)tag, MPI_COMM_WORLD, &request);
    wait_for(&request);
}

static enum outcome pack(struct buffer *out, size_t *used, const struct result *result,
                         struct error *error) {
    struct result_header header = {result->id, result->status, result->size};
    size_t bytes = result->size * sizeof(double);
    TRY(buffer_reserve(out, *used + sizeof header + bytes, error));
    memcpy((char *)out->data + *used, &header, sizeof header);
    memcpy((char *)out->data + *used + sizeof header, result->record, bytes);
    *used += sizeof header + bytes;
    return OUTCOME_OK;
}

/* Frees the results. */
static enum outcome send_results(struct worker *worker, struct result *results,
                                 enum outcome outcome, struct error *error) {
    for (size_t used = 0; results != NULL;) {
        struct result *result = results;
        results = result->next;
        outcome = outcome == OUTCOME_OK ? pack(&worker->out, &used, result, error) : outcome;
        free(result);
        if (outcome == OUTCOME_OK && (results == NULL || used >= MESSAGE_BYTES)) {
            tell(TAG_RESULTS, worker->out.data, used);
            used = 0;
        }
    }
    return outcome;
}

static enum outcome take_orders(struct worker *worker, bool *event, struct error *error) {
    MPI_Status status;
    if (!probe(&status)) {
        return OUTCOME_OK;
    }
    *event = true;
    int count = 0;
    MPI_Get_count(&status, MPI_UINT64_T, &count);
    TRY(buffer_reserve(&worker->in, (size_t)count * sizeof(uint64_t), error));
    MPI_Request request;
    MPI_Irecv(worker->in.data, count, MPI_UINT64_T, 0, status.MPI_TAG, MPI_COMM_WORLD, &request);
    wait_for(&request);
    worker->last_bundle = (size_t)count;
    worker->dismissed = status.MPI_TAG == TAG_STOP;
    if (worker->dismissed) {
        crew_stop(worker->crew);
        return OUTCOME_OK;
    }
    return submit_bundle(worker->crew, worker->job, worker->in.data, (size_t)count, error);
}

static enum outcome work(struct worker *worker, bool (*interrupted)(void), struct error *error) {
    bool told = false;
    for (double pause = 0; !worker->dismissed;) {
        bool event = false;
        TRY(take_orders(worker, &event, error));
        struct result *results = NULL;
        enum outcome outcome = crew_collect(worker->crew, event ? 0 : pause, &results, error);
        if (crew_queued(worker->crew) < worker->last_bundle) {
            tell(TAG_MORE, NULL, 0);
            worker->last_bundle = 0;
            event = true;
        }
        TRY(send_results(worker, results, outcome, error));
        if (!told && interrupted()) {
            tell(TAG_INTERRUPTED, NULL, 0);
            told = true;
        }
        pause = next_pause(pause, event);
    }
    tell(TAG_GOODBYE, NULL, 0);
    return OUTCOME_OK;
}

static enum outcome prepare(struct worker *worker, const struct team *team,
                            const struct briefing *briefing, struct error *error) {
    size_t bytes = (size_t)briefing->job_bytes;
    TRY(buffer_reserve(&worker->in, bytes, error));
    broadcast(worker->in.data, briefing->job_bytes);
    TRY(job_parse(worker->in.data, bytes - 1, "the job of rank 0", NULL, 0, &worker->job, error));
    const struct kernel *kernel = NULL;
    TRY(kernel_choose(briefing->kernel, &kernel, error));
    int threads = team_threads(team, briefing->threads);
    TRY(crew_create(kernel, threads, &worker->crew, error));
    gather_reports(team, (struct capacity){threads, kernel_lanes(kernel)}, NULL);
    return OUTCOME_OK;
}

enum outcome team_serve(struct team *team, bool (*interrupted)(void), struct error *error) {
    struct briefing briefing;
    broadcast(&briefing, sizeof briefing);
    team->briefed = true;
    if (briefing.job_bytes == 0) {
        return OUTCOME_OK;
    }
    struct worker worker = {.job = NULL};
    enum outcome outcome = prepare(&worker, team, &briefing, error);
    if (outcome == OUTCOME_OK) {
        outcome = work(&worker, interrupted, error);
    }
    team->broken = outcome != OUTCOME_OK;
    crew_destroy(worker.crew);
    job_destroy(worker.job);
    free(worker.in.data);
    free(worker.out.data);
    return outcome;
}
