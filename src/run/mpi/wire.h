/* What rank 0 and the workers say to each other.
 *
 * Rank 0 broadcasts the job, after a header, and gathers each rank's capacity. The ranks solve
 * the flows, as solving.c describes. Then rank 0 sends each worker an assignment, another whenever
 * that asks, and at last TAG_STOP, which the worker answers with its last results and TAG_GOODBYE.
 *
 * Every collective goes to or from rank 0: no barrier, no split. Two ranks that first write to each
 * other at the same moment are suspected of hanging Open MPI 4.1's TCP transport at start-up.
 *
 * world_join() makes every MPI error fatal, so a call that returns has succeeded. */
#ifndef FOURROLL_RUN_MPI_WIRE_H
#define FOURROLL_RUN_MPI_WIRE_H

#include "run/scheduler.h"

#include <mpi.h>

enum tag {
    TAG_SOLVED,
    TAG_SOLVING_ENDED,
    TAG_END_SOLVING,
    TAG_SOLUTION,
    TAG_ASSIGNMENT,
    TAG_STOP,
    TAG_MORE,
    TAG_RESULTS, /* a struct amount, done since the last such message; then each struct result */
    TAG_INTERRUPTED,
    TAG_GOODBYE,
};

struct job_header {
    int job_bytes; /* with the final zero; 0 if there is nothing to do */
    int threads;
    char kernel[16];
    double checkpoint_seconds;
};

struct world;

/* The next pause of a loop that polls: short after an event, longer while nothing happens. */
double next_pause(double pause, bool event);

/* Whether a message is waiting, and if so which. */
bool probe(MPI_Status *status);

/* Waits by sleeping, where MPI_Wait() would spin. */
void wait_for(MPI_Request *request);

/* Both wait like that. A message may be shorter than the room for it. */
void tell(int rank, int tag, const void *bytes, size_t size);
void receive(int rank, int tag, void *bytes, size_t room);

/* All ranks call these two. Only rank 0 needs room for `all`. */
void broadcast(void *bytes, int size);
void gather(struct capacity own, struct capacity *all);

/* The ranks share the solving of the flows, and each ends up with all solutions. Rank 0 calls this,
 * and its `solving.watch` sees the count of all ranks. The outcome is that of the first rank that
 * failed or was stopped. */
enum outcome lead_solving(struct world *world, struct flows *flows, struct solving solving,
                          struct error *error);

/* The other ranks call this, where `flows` starts empty. It fails only if this rank cannot go on
 * talking to rank 0, which reports all else and then assigns no tasks. */
enum outcome join_solving(const struct world *world, struct flows *flows, int threads,
                          bool (*interrupted)(void), struct error *error);

#endif
