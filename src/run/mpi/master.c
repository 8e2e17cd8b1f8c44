/* Rank 0. Its threads compute in the background, so the caller's is free to answer the workers. */
#include "run/mpi/wire.h"
#include "run/mpi/world.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Results arrive in the background, since a large message moves only while its sender polls. */
enum { MAX_ARRIVING = 64, MAX_ARRIVING_BYTES = 32 << 20 };

struct outbox {
    struct assignment assignment; /* on its way */
    MPI_Request sending;
};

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
        amount_add(&master->session.others, *(const struct amount *)(const void *)bytes);
    }
    for (size_t at = sizeof(struct amount); at < size && master->outcome == OUTCOME_OK;) {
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
        enum outcome solved = lead_solving(world, &session->flows, session->solving, master->error);
        master->outcome = session_begin(session, solved, master->error);
    } else {
        (void)lead_solving(world, &(struct flows){0}, (struct solving){0}, master->error);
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
