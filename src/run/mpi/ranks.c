/* What rank 0 and the workers say to each other.
 *
 * Rank 0 broadcasts the job, after a header, and gathers each rank's capacity. The ranks solve
 * the flows, as described below. Then rank 0 sends each worker an assignment, another whenever
 * that asks, and at last TAG_STOP, which the worker answers with its last results and TAG_GOODBYE.
 *
 * Every collective goes to or from rank 0: no barrier, no split. Two ranks that first write to each
 * other at the same moment are suspected of hanging Open MPI 4.1's TCP transport at start-up.
 *
 * world_join() makes every MPI error fatal, so a call that returns has succeeded. */
#include "run/mpi/world.h"

#include <limits.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum tag {
    TAG_SOLVED,
    TAG_SOLVING_ENDED,
    TAG_END_SOLVING,
    TAG_SOLUTION,
    TAG_ASSIGNMENT,
    TAG_STOP,
    TAG_MORE,
    TAG_RESULTS, /* a struct work, done since the last such message; then each struct result */
    TAG_INTERRUPTED,
    TAG_GOODBYE,
};

struct job_header {
    int job_bytes; /* with the final zero; 0 if there is nothing to do */
    int threads;
    char kernel[16];
    double checkpoint_seconds;
};

/* The next pause of a loop that polls: short after an event, longer while nothing happens. */
static double next_pause(double pause, bool event) {
    return event ? 0 : fmin(1.5 * pause + 50e-6, 4e-3);
}

/* Waits by sleeping, where MPI_Wait() would spin. So do the four functions that follow. */
static void wait_for(MPI_Request *request) {
    int done = 0;
    double pause = 0;
    for (MPI_Test(request, &done, MPI_STATUS_IGNORE); !done;) {
        pause = next_pause(pause, false);
        nap(pause);
        MPI_Test(request, &done, MPI_STATUS_IGNORE);
    }
}

static void tell(int rank, int tag, const void *bytes, size_t size) {
    MPI_Request request;
    MPI_Isend(bytes, (int)size, MPI_BYTE, rank, tag, MPI_COMM_WORLD, &request);
    wait_for(&request);
}

/* A message may be shorter than the room for it. */
static void receive(int rank, int tag, void *bytes, size_t room) {
    MPI_Request request;
    MPI_Irecv(bytes, (int)room, MPI_BYTE, rank, tag, MPI_COMM_WORLD, &request);
    wait_for(&request);
}

static void broadcast(void *bytes, int size) {
    MPI_Request request;
    MPI_Ibcast(bytes, size, MPI_BYTE, 0, MPI_COMM_WORLD, &request);
    wait_for(&request);
}

/* Only rank 0 needs room for `all`. */
static void gather(struct capacity own, struct capacity *all) {
    MPI_Request request;
    MPI_Igather(&own, sizeof own, MPI_BYTE, all, sizeof own, MPI_BYTE, 0, MPI_COMM_WORLD, &request);
    wait_for(&request);
}

/* Whether a message is waiting, and if so which. A probe that finds nothing may still let messages
 * in, so it is made twice. */
static bool probe(MPI_Status *status) {
    int found = 0;
    for (int attempt = 0; attempt < 2 && !found; attempt++) {
        MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &found, status);
    }
    return found;
}

/* Solving the flows. Rank 0 broadcasts their list, of which rank r solves numbers r, r + ranks, and
 * so on. A worker sends TAG_SOLVED for each, and then TAG_SOLVING_ENDED. Rank 0 sends it one
 * TAG_END_SOLVING: after all have ended, or earlier to stop them. Once all have, it broadcasts the
 * outcome. If that is good, each solution goes to rank 0, which broadcasts it. */

struct ending {
    enum outcome outcome;
    struct error error;
};

struct solver {
    struct solving solving;    /* on rank 0: the caller's */
    int working;               /* on rank 0: the workers that have not ended */
    struct ending ending;      /* on rank 0: the first that is no success */
    bool (*interrupted)(void); /* on a worker */
    size_t told;               /* how often TAG_SOLVED was sent, or on rank 0 received */
};

static void note_ending(struct solver *solver, const struct ending *ending) {
    if (solver->ending.outcome == OUTCOME_OK) {
        solver->ending = *ending;
    }
}

static void hear_workers(struct solver *solver) {
    for (MPI_Status status; solver->working > 0 && probe(&status);) {
        struct ending ending = {OUTCOME_OK, {""}};
        receive(status.MPI_SOURCE, status.MPI_TAG, &ending, sizeof ending);
        solver->told += status.MPI_TAG == TAG_SOLVED;
        solver->working -= status.MPI_TAG == TAG_SOLVING_ENDED;
        note_ending(solver, &ending);
    }
}

static bool watch_workers(void *context, size_t solved) {
    struct solver *solver = context;
    hear_workers(solver);
    if (solver->solving.watch(solver->solving.context, solved + solver->told)) {
        note_ending(solver, &(struct ending){OUTCOME_STOPPED, {"stopped while solving the flow"}});
    }
    return solver->ending.outcome != OUTCOME_OK;
}

/* A rank that lacks the solution makes room for it. */
static enum outcome make_room(struct flow_entry *entry, size_t bytes, struct error *error) {
    entry->solution = entry->solution != NULL ? entry->solution : malloc(bytes);
    return entry->solution != NULL ? OUTCOME_OK : no_memory(error);
}

static enum outcome exchange(const struct world *world, struct flows *flows, struct error *error) {
    for (size_t n = 0; n < flows->count; n++) {
        struct flow_entry *entry = &flows->entry[n];
        int owner = (int)(n % (size_t)world->ranks);
        size_t bytes = owner == world->rank ? entry->solution->bytes : 0;
        if (owner != 0 && world->rank == owner) {
            tell(0, TAG_SOLUTION, &bytes, sizeof bytes);
            tell(0, TAG_SOLUTION, entry->solution, bytes);
        } else if (owner != 0 && world->rank == 0) {
            receive(owner, TAG_SOLUTION, &bytes, sizeof bytes);
            TRY(make_room(entry, bytes, error));
            receive(owner, TAG_SOLUTION, entry->solution, bytes);
        }
        broadcast(&bytes, sizeof bytes);
        TRY(make_room(entry, bytes, error));
        broadcast(entry->solution, (int)bytes);
    }
    return OUTCOME_OK;
}

/* `solving.watch` sees the count of all ranks. The outcome is that of the first rank that failed or
 * was stopped. */
static enum outcome master_solve(struct world *world, struct flows *flows, struct solving solving,
                                 struct error *error) {
    broadcast(&flows->count, sizeof flows->count);
    if (flows->count == 0) {
        return OUTCOME_OK;
    }
    broadcast(flows->entry, (int)(flows->count * sizeof *flows->entry));
    struct solver solver = {.solving = solving, .working = world->ranks - 1};
    size_t ranks = (size_t)world->ranks;
    struct ending own = {OUTCOME_OK, {""}};
    own.outcome = flows_solve(
        flows, &(struct solving){0, ranks, solving.threads, watch_workers, &solver}, &own.error);
    note_ending(&solver, &own);
    while (!watch_workers(&solver, (flows->count + ranks - 1) / ranks) && solver.working > 0) {
        nap(0.005);
    }
    enum outcome verdict = solver.ending.outcome;
    for (int rank = 1; rank < world->ranks; rank++) {
        tell(rank, TAG_END_SOLVING, NULL, 0);
    }
    for (; solver.working > 0; nap(0.001)) {
        hear_workers(&solver);
    }
    broadcast(&verdict, sizeof verdict);
    if (verdict != OUTCOME_OK) {
        *error = solver.ending.error;
        return verdict;
    }
    world->broken = exchange(world, flows, error) != OUTCOME_OK;
    return world->broken ? OUTCOME_FAILED : OUTCOME_OK;
}

static bool watch_master(void *context, size_t solved) {
    struct solver *solver = context;
    for (; solver->told < solved; solver->told++) {
        tell(0, TAG_SOLVED, NULL, 0);
    }
    return probe(&(MPI_Status){0}) || solver->interrupted();
}

/* `flows` starts empty. It fails only if this rank cannot go on talking to rank 0, which reports
 * all else and then assigns no tasks. */
static enum outcome worker_solve(const struct world *world, struct flows *flows, int threads,
                                 bool (*interrupted)(void), struct error *error) {
    size_t count = 0;
    broadcast(&count, sizeof count);
    if (count == 0) {
        return OUTCOME_OK;
    }
    flows->entry = calloc(count, sizeof *flows->entry);
    if (flows->entry == NULL) {
        return no_memory(error);
    }
    flows->count = count;
    broadcast(flows->entry, (int)(flows->count * sizeof *flows->entry));
    struct solver solver = {.interrupted = interrupted};
    size_t rank = (size_t)world->rank;
    size_t ranks = (size_t)world->ranks;
    struct ending ending = {OUTCOME_OK, {""}};
    ending.outcome = flows_solve(
        flows, &(struct solving){rank, ranks, threads, watch_master, &solver}, &ending.error);
    if (ending.outcome == OUTCOME_OK) {
        (void)watch_master(&solver, (count + ranks - 1 - rank) / ranks);
    }
    tell(0, TAG_SOLVING_ENDED, &ending, sizeof ending);
    enum outcome verdict = OUTCOME_OK;
    receive(0, TAG_END_SOLVING, NULL, 0);
    broadcast(&verdict, sizeof verdict);
    return verdict == OUTCOME_OK ? exchange(world, flows, error) : OUTCOME_OK;
}

enum { MESSAGE_BYTES = 1 << 20 }; /* or one result, if that is larger */

/* Without results, progress alone is sent this often. */
static const double PROGRESS_SECONDS = 0.25;

/* Every rank but 0. It asks for its next assignment as soon as it has begun the last. */
struct worker {
    struct job *job;
    struct flows flows;
    struct pool *pool;
    struct assignment in;
    struct buffer out;
    size_t last_assignment; /* its tasks and pieces, or 0 while the next is awaited */
    struct work told;
    double told_at;
    bool dismissed;
};

/* `used` bytes of the message are filled, but for the work done, which comes first. */
static void send_message(struct worker *worker, size_t used) {
    struct work done = pool_done(worker->pool);
    *(struct work *)worker->out.data = work_since(done, worker->told);
    tell(0, TAG_RESULTS, worker->out.data, used);
    worker->told = done;
    worker->told_at = clock_seconds();
}

static enum outcome send_results(struct worker *worker, const struct result *result,
                                 struct error *error) {
    size_t used = sizeof(struct work);
    for (; result != NULL; result = result->next) {
        if (used >= MESSAGE_BYTES) {
            send_message(worker, used);
            used = sizeof(struct work);
        }
        size_t bytes = result_bytes(result);
        TRY(buffer_reserve(&worker->out, used + bytes, error));
        memcpy((char *)worker->out.data + used, result, bytes);
        used += bytes;
    }
    bool due = worker->dismissed || clock_seconds() > worker->told_at + PROGRESS_SECONDS;
    if (used > sizeof(struct work) || (due && pool_done(worker->pool).work > worker->told.work)) {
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

static enum outcome compute(struct worker *worker, bool (*interrupted)(void), struct error *error) {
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
    return worker_solve(world, &worker->flows, threads, interrupted, error);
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
        outcome = compute(&worker, interrupted, error);
    }
    world->broken = outcome != OUTCOME_OK;
    pool_destroy(worker.pool);
    flows_release(&worker.flows);
    job_destroy(worker.job);
    free(worker.in.words.data);
    free(worker.out.data);
    return outcome;
}

/* Results arrive in the background, since a large message moves only while its sender polls. */
enum { MAX_ARRIVING = 64, MAX_ARRIVING_BYTES = 32 << 20 };

struct outbox {
    struct assignment assignment; /* on its way */
    MPI_Request sending;
};

/* Rank 0. Its threads compute in the background, so the caller's is free to answer the workers. */
struct master {
    struct world *world;
    struct session session;
    enum outcome outcome; /* after a failure, results are received and dropped */
    struct error *error;
    struct capacity *capacity; /* by rank */
    struct outbox *outbox;     /* by rank */
    int *hungry; /* the ranks that have asked for an assignment and not got one, oldest first */
    int hungry_count;
    bool assigning;
    int present; /* workers that have not said goodbye */
    struct {
        char *bytes;
        int size;
        MPI_Request request;
    } arrival[MAX_ARRIVING];
    int arriving;
    size_t arriving_bytes;
};

/* False if there is nothing for it now. */
static bool assign(struct master *master, int rank) {
    struct outbox *outbox = &master->outbox[rank];
    wait_for(&outbox->sending); /* it has the last assignment, or it would not ask */
    master->outcome = scheduler_assign(&master->session.scheduler, master->capacity[rank], 0,
                                       &outbox->assignment, master->error);
    if (master->outcome == OUTCOME_OK && outbox->assignment.size > INT_MAX) {
        master->outcome = fail(master->error, OUTCOME_FAILED,
                               "the checkpoints for one rank pass 16 GiB; resume with more ranks");
    }
    if (master->outcome != OUTCOME_OK || outbox->assignment.size == 0) {
        return false;
    }
    MPI_Isend(outbox->assignment.words.data, (int)outbox->assignment.size, MPI_UINT64_T, rank,
              TAG_ASSIGNMENT, MPI_COMM_WORLD, &outbox->sending);
    return true;
}

static bool feed_hungry(struct master *master) {
    int fed = 0;
    while (fed < master->hungry_count && master->assigning && master->outcome == OUTCOME_OK &&
           assign(master, master->hungry[fed])) {
        fed++;
    }
    master->hungry_count -= fed;
    if (fed > 0) {
        memmove(master->hungry, master->hungry + fed, (size_t)master->hungry_count * sizeof(int));
    }
    return fed > 0;
}

static void store_results(struct master *master, const char *bytes, size_t size) {
    if (master->outcome == OUTCOME_OK) {
        work_add(&master->session.others, *(const struct work *)(const void *)bytes);
    }
    for (size_t at = sizeof(struct work); at < size && master->outcome == OUTCOME_OK;) {
        const struct result *result = (const void *)(bytes + at);
        master->outcome = scheduler_accept(&master->session.scheduler, result, master->error);
        at += result_bytes(result);
    }
}

static bool take_arrivals(struct master *master) {
    int before = master->arriving;
    master->arriving = 0;
    for (int i = 0; i < before; i++) {
        int done = 0;
        MPI_Test(&master->arrival[i].request, &done, MPI_STATUS_IGNORE);
        if (done) {
            store_results(master, master->arrival[i].bytes, (size_t)master->arrival[i].size);
            free(master->arrival[i].bytes);
            master->arriving_bytes -= (size_t)master->arrival[i].size;
        } else {
            master->arrival[master->arriving++] = master->arrival[i];
        }
    }
    return master->arriving < before;
}

static void begin_arrival(struct master *master, const MPI_Status *status) {
    int size = 0;
    MPI_Get_count(status, MPI_BYTE, &size);
    char *bytes = malloc((size_t)size);
    if (bytes == NULL) {
        master->outcome = no_memory(master->error);
        master->world->broken = true;
        return;
    }
    master->arrival[master->arriving].bytes = bytes;
    master->arrival[master->arriving].size = size;
    master->arriving_bytes += (size_t)size;
    MPI_Irecv(bytes, size, MPI_BYTE, status->MPI_SOURCE, TAG_RESULTS, MPI_COMM_WORLD,
              &master->arrival[master->arriving++].request);
}

static void answer(struct master *master, int rank, int tag) {
    MPI_Recv(NULL, 0, MPI_BYTE, rank, tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    master->assigning = master->assigning && tag != TAG_INTERRUPTED;
    master->present -= tag == TAG_GOODBYE;
    if (tag == TAG_MORE) {
        master->hungry[master->hungry_count++] = rank;
    }
}

/* Returns whether anything happened. */
static bool serve(struct master *master) {
    bool event = false;
    MPI_Status status;
    while (master->arriving < MAX_ARRIVING && master->arriving_bytes < MAX_ARRIVING_BYTES &&
           !master->world->broken && probe(&status)) {
        event = true;
        if (status.MPI_TAG == TAG_RESULTS) {
            begin_arrival(master, &status);
        } else {
            answer(master, status.MPI_SOURCE, status.MPI_TAG);
        }
    }
    event |= feed_hungry(master);
    return take_arrivals(master) || event;
}

static bool goes_on(struct master *master) {
    return master->outcome == OUTCOME_OK && master->assigning && session_goes_on(&master->session);
}

static void assign_all(struct master *master) {
    if (goes_on(master)) {
        master->outcome = session_turn(&master->session, 0, master->error);
    }
    for (int rank = 1; rank < master->world->ranks; rank++) {
        master->hungry[master->hungry_count++] = rank;
    }
    for (double pause = 0; goes_on(master);) {
        pause = next_pause(pause, serve(master));
        if (goes_on(master)) {
            master->outcome = session_turn(&master->session, pause, master->error);
        }
    }
    master->assigning = false;
}

static void dismiss_workers(struct master *master) {
    for (int rank = 1; rank < master->world->ranks; rank++) {
        MPI_Send(NULL, 0, MPI_BYTE, rank, TAG_STOP, MPI_COMM_WORLD);
    }
    if (master->outcome == OUTCOME_OK) {
        master->outcome = session_halt(&master->session, master->error);
    }
    for (double pause = 0; (master->present > 0 || master->arriving > 0) && !master->world->broken;
         nap(pause)) {
        pause = next_pause(pause, serve(master));
    }
    for (int rank = 1; rank < master->world->ranks && !master->world->broken; rank++) {
        wait_for(&master->outbox[rank].sending);
        free(master->outbox[rank].assignment.words.data);
    }
}

static enum outcome lead(struct master *master, const struct job *job, char *text,
                         struct job_header job_header, const struct session_options *options) {
    struct world *world = master->world;
    world->job_sent = true;
    broadcast(&job_header, sizeof job_header);
    broadcast(text, job_header.job_bytes);
    gather((struct capacity){options->threads, options->kernel->lanes, world->cores},
           master->capacity);
    for (int rank = 0; rank < world->ranks; rank++) {
        master->outbox[rank].sending = MPI_REQUEST_NULL;
    }
    int threads = world_check_cores(world, master->capacity, options);
    struct session *session = &master->session;
    master->outcome = session_open(session, job, options, world->ranks, threads, master->error);
    if (master->outcome == OUTCOME_OK) {
        enum outcome solved = master_solve(world, &session->flows, session->solving, master->error);
        master->outcome = session_begin(session, solved, master->error);
    } else {
        (void)master_solve(world, &(struct flows){0}, (struct solving){0}, master->error);
    }
    assign_all(master);
    dismiss_workers(master);
    return session_close(session, master->outcome, master->error);
}

enum outcome master_run(struct world *world, const struct job *job, const char *kernel,
                        const struct session_options *options, struct error *error) {
    struct session_options own = *options;
    own.threads = world_threads(world, options->threads);
    if (world->ranks == 1) {
        (void)world_check_cores(world, &(struct capacity){own.threads, 1, world->cores}, options);
        return session_run(job, &own, error);
    }
    struct master master = {.world = world, .error = error, .assigning = true};
    master.present = world->ranks - 1;
    master.capacity = calloc((size_t)world->ranks, sizeof *master.capacity);
    master.outbox = calloc((size_t)world->ranks, sizeof *master.outbox);
    master.hungry = calloc((size_t)world->ranks, sizeof *master.hungry);
    char *text = job_resolved(job);
    enum outcome outcome = OUTCOME_OK;
    if (master.capacity != NULL && master.outbox != NULL && master.hungry != NULL && text != NULL) {
        struct job_header job_header = {(int)strlen(text) + 1, options->threads, "",
                                        checkpoint_seconds()};
        (void)snprintf(job_header.kernel, sizeof job_header.kernel, "%s", kernel);
        outcome = lead(&master, job, text, job_header, &own);
    } else {
        outcome = no_memory(error);
    }
    free(text);
    free(master.hungry);
    free(master.outbox);
    free(master.capacity);
    return outcome;
}

void world_leave(struct world *world, int code) {
    if (!world->has_mpi) {
        return;
    }
    if (world->broken) {
        MPI_Abort(MPI_COMM_WORLD, code);
    }
    if (!world->job_sent) {
        broadcast(&(struct job_header){0}, sizeof(struct job_header));
    }
    MPI_Request request;
    int present = 1;
    int all = 0;
    MPI_Ireduce(&present, &all, 1, MPI_INT, MPI_SUM, 0, MPI_COMM_WORLD, &request);
    wait_for(&request);
    broadcast(&all, sizeof all);
    MPI_Finalize();
}
