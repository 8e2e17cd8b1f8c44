/* Rank 0 broadcasts the list of flows, of which rank r solves numbers r, r + ranks, and so on. A
 * worker sends TAG_SOLVED for each, and then TAG_SOLVING_ENDED. Rank 0 sends it one
 * TAG_END_SOLVING: after all have ended, or earlier to stop them. Once all have, it broadcasts the
 * outcome. If that is good, each solution goes to rank 0, which broadcasts it. */
#include "run/mpi/wire.h"
#include "run/mpi/world.h"

#include <stdlib.h>

struct ending {
    enum outcome outcome;
    struct error error;
};

struct leader {
    struct solving solving; /* the caller's */
    size_t others;          /* flows that the workers have solved */
    int working;            /* workers that have not ended */
    struct ending ending;
};

static void note_ending(struct leader *leader, const struct ending *ending) {
    if (leader->ending.outcome == OUTCOME_OK) {
        leader->ending = *ending;
    }
}

static void hear_workers(struct leader *leader) {
    for (MPI_Status status; leader->working > 0 && probe(&status);) {
        struct ending ending = {OUTCOME_OK, {""}};
        receive(status.MPI_SOURCE, status.MPI_TAG, &ending, sizeof ending);
        leader->others += status.MPI_TAG == TAG_SOLVED;
        leader->working -= status.MPI_TAG == TAG_SOLVING_ENDED;
        note_ending(leader, &ending);
    }
}

static bool watch_workers(void *context, size_t solved) {
    struct leader *leader = context;
    hear_workers(leader);
    if (leader->solving.watch(leader->solving.context, solved + leader->others)) {
        note_ending(leader, &(struct ending){OUTCOME_STOPPED, {"stopped while solving the flow"}});
    }
    return leader->ending.outcome != OUTCOME_OK;
}

/* No entry has a solution yet. */
static void broadcast_list(struct flows *flows) {
    broadcast(flows->entry, (int)(flows->count * sizeof *flows->entry));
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

enum outcome lead_solving(struct world *world, struct flows *flows, struct solving solving,
                          struct error *error) {
    broadcast(&flows->count, sizeof flows->count);
    if (flows->count == 0) {
        return OUTCOME_OK;
    }
    broadcast_list(flows);
    struct leader leader = {.solving = solving, .working = world->ranks - 1};
    size_t ranks = (size_t)world->ranks;
    struct ending own = {OUTCOME_OK, {""}};
    own.outcome = flows_solve(
        flows, &(struct solving){0, ranks, solving.threads, watch_workers, &leader}, &own.error);
    note_ending(&leader, &own);
    while (!watch_workers(&leader, (flows->count + ranks - 1) / ranks) && leader.working > 0) {
        nap(0.005);
    }
    enum outcome verdict = leader.ending.outcome;
    for (int rank = 1; rank < world->ranks; rank++) {
        tell(rank, TAG_END_SOLVING, NULL, 0);
    }
    for (; leader.working > 0; nap(0.001)) {
        hear_workers(&leader);
    }
    broadcast(&verdict, sizeof verdict);
    if (verdict != OUTCOME_OK) {
        *error = leader.ending.error;
        return verdict;
    }
    world->broken = exchange(world, flows, error) != OUTCOME_OK;
    return world->broken ? OUTCOME_FAILED : OUTCOME_OK;
}

struct follower {
    bool (*interrupted)(void);
    size_t told;
};

static bool watch_leader(void *context, size_t solved) {
    struct follower *follower = context;
    for (; follower->told < solved; follower->told++) {
        tell(0, TAG_SOLVED, NULL, 0);
    }
    return probe(&(MPI_Status){0}) || follower->interrupted();
}

enum outcome join_solving(const struct world *world, struct flows *flows, int threads,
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
    broadcast_list(flows);
    struct follower follower = {interrupted, 0};
    size_t rank = (size_t)world->rank;
    size_t ranks = (size_t)world->ranks;
    struct ending ending = {OUTCOME_OK, {""}};
    ending.outcome = flows_solve(
        flows, &(struct solving){rank, ranks, threads, watch_leader, &follower}, &ending.error);
    if (ending.outcome == OUTCOME_OK) {
        (void)watch_leader(&follower, (count + ranks - 1 - rank) / ranks);
    }
    tell(0, TAG_SOLVING_ENDED, &ending, sizeof ending);
    enum outcome verdict = OUTCOME_OK;
    receive(0, TAG_END_SOLVING, NULL, 0);
    broadcast(&verdict, sizeof verdict);
    return verdict == OUTCOME_OK ? exchange(world, flows, error) : OUTCOME_OK;
}
