/* Rank 0. Its threads compute in the background, so this one is free to answer. */
#include "parallel/launch.h"
#include "parallel/wire.h"
#include "store/system.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Results arrive in the background, since a large message moves only while its sender polls. */
enum { MAX_ARRIVING = 64, MAX_ARRIVING_BYTES = 32 << 20 };

struct worker {
    uint64_t *bundle; /* on its way */
    MPI_Request sending;
};

struct master {
    struct team *team;
    struct session *session;
    enum outcome outcome; /* after a failure, results are received and dropped */
    struct error *error;
    struct report *report; /* by rank */
    struct worker *worker; /* by rank */
    bool dealing;
    int present; /* workers that have not said goodbye */
    struct {
        char *bytes;
        int size;
        MPI_Request request;
    } arrival[MAX_ARRIVING];
    int arriving;
    size_t arriving_bytes;
};

static void deal(struct master *master, int rank) {
    struct worker *worker = &master->worker[rank];
    const uint64_t *ids = NULL;
    size_t count = session_deal(master->session, master->report[rank].capacity, &ids);
    if (count == 0) {
        return;
    }
    wait_for(&worker->sending); /* it has the last bundle, or it would not ask */
    free(worker->bundle);
    worker->bundle = malloc(count * sizeof *ids);
    if (worker->bundle == NULL) {
        master->outcome = no_memory(master->error);
        return;
    }
    memcpy(worker->bundle, ids, count * sizeof *ids);
    MPI_Isend(worker->bundle, (int)count, MPI_UINT64_T, rank, TAG_BUNDLE, MPI_COMM_WORLD,
              &worker->sending);
}

static void store_results(struct master *master, const char *bytes, size_t size) {
    for (size_t at = 0; at < size && master->outcome == OUTCOME_OK;) {
        const struct result_header *header = (const void *)(bytes + at);
        master->outcome = session_accept(master->session, header->id, (enum status)header->status,
                                         (const void *)(header + 1), header->size, master->error);
        at += sizeof *header + header->size * sizeof(double);
    }
}

static bool take_arrivals(struct master *master) {
    int before = master->arriving;
    for (int i = before - 1; i >= 0; i--) {
        int done = 0;
        MPI_Test(&master->arrival[i].request, &done, MPI_STATUS_IGNORE);
        if (done) {
            store_results(master, master->arrival[i].bytes, (size_t)master->arrival[i].size);
            free(master->arrival[i].bytes);
            master->arriving_bytes -= (size_t)master->arrival[i].size;
            master->arrival[i] = master->arrival[--master->arriving];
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
        master->team->broken = true;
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
    master->dealing = master->dealing && tag != TAG_INTERRUPTED;
    master->present -= tag == TAG_GOODBYE;
    if (tag == TAG_MORE && master->dealing && master->outcome == OUTCOME_OK) {
        deal(master, rank);
    }
}

/* Returns whether anything happened. */
static bool serve(struct master *master) {
    bool event = false;
    MPI_Status status;
    while (master->arriving < MAX_ARRIVING && master->arriving_bytes < MAX_ARRIVING_BYTES &&
           !master->team->broken && probe(&status)) {
        event = true;
        if (status.MPI_TAG == TAG_RESULTS) {
            begin_arrival(master, &status);
        } else {
            answer(master, status.MPI_SOURCE, status.MPI_TAG);
        }
    }
    return take_arrivals(master) || event;
}

static bool goes_on(struct master *master) {
    return master->outcome == OUTCOME_OK && master->dealing && session_goes_on(master->session);
}

static void hand_out_work(struct master *master) {
    if (goes_on(master)) {
        master->outcome = session_turn(master->session, 0, master->error);
    }
    for (int rank = 1; rank < master->team->ranks && goes_on(master); rank++) {
        deal(master, rank);
    }
    for (double pause = 0; goes_on(master);) {
        pause = next_pause(pause, serve(master));
        if (goes_on(master)) {
            master->outcome = session_turn(master->session, pause, master->error);
        }
    }
    master->dealing = false;
}

static void dismiss_workers(struct master *master) {
    for (int rank = 1; rank < master->team->ranks; rank++) {
        MPI_Send(NULL, 0, MPI_BYTE, rank, TAG_STOP, MPI_COMM_WORLD);
    }
    if (master->outcome == OUTCOME_OK) {
        master->outcome = session_halt(master->session, master->error);
    }
    for (double pause = 0; (master->present > 0 || master->arriving > 0) && !master->team->broken;
         nap(pause)) {
        pause = next_pause(pause, serve(master));
    }
    for (int rank = 1; rank < master->team->ranks && !master->team->broken; rank++) {
        wait_for(&master->worker[rank].sending);
        free(master->worker[rank].bundle);
    }
}

static struct census take_census(const struct report *report, int ranks) {
    struct census census = {.ranks = ranks, .cores = report[0].cores};
    for (int rank = 0; rank < ranks; rank++) {
        census.nodes += report[rank].leads_node;
        census.threads += report[rank].capacity.threads;
        if (report[rank].capacity.threads > report[rank].cores) {
            census.crowded_threads = report[rank].capacity.threads;
            census.crowded_cores = report[rank].cores;
        }
    }
    return census;
}

static enum outcome lead(struct master *master, const struct job *job, char *text,
                         struct briefing briefing, const struct session_options *options) {
    struct team *team = master->team;
    team->briefed = true;
    broadcast(&briefing, sizeof briefing);
    broadcast(text, briefing.job_bytes);
    gather_reports(team, (struct capacity){options->threads, kernel_lanes(options->kernel)},
                   master->report);
    for (int rank = 0; rank < team->ranks; rank++) {
        master->worker[rank].sending = MPI_REQUEST_NULL;
    }
    struct census census = take_census(master->report, team->ranks);
    launch_warn(&census, options);
    master->outcome =
        session_open(job, options, team->ranks, census.threads, &master->session, master->error);
    hand_out_work(master);
    dismiss_workers(master);
    return session_close(master->session, master->outcome, master->error);
}

enum outcome team_lead(struct team *team, const struct job *job, const char *kernel,
                       const struct session_options *options, struct error *error) {
    struct session_options own = *options;
    own.threads = team_threads(team, options->threads);
    if (team->ranks == 1) {
        struct census census = take_census(&(struct report){{own.threads, 1}, team->cores, 1}, 1);
        launch_warn(&census, options);
        return session_run(job, &own, error);
    }
    struct master master = {.team = team, .error = error, .dealing = true};
    master.present = team->ranks - 1;
    master.report = calloc((size_t)team->ranks, sizeof *master.report);
    master.worker = calloc((size_t)team->ranks, sizeof *master.worker);
    char *text = job_resolved(job);
    enum outcome outcome = OUTCOME_OK;
    if (master.report != NULL && master.worker != NULL && text != NULL) {
        struct briefing briefing = {(int)strlen(text) + 1, options->threads, ""};
        (void)snprintf(briefing.kernel, sizeof briefing.kernel, "%s", kernel);
        outcome = lead(&master, job, text, briefing, &own);
    } else {
        outcome = no_memory(error);
    }
    free(text);
    free(master.worker);
    free(master.report);
    return outcome;
}
