/* The processes of one run. Without a launcher there is one, and MPI is never started. */
#ifndef FOURROLL_PARALLEL_TEAM_H
#define FOURROLL_PARALLEL_TEAM_H

#include "store/session.h"

struct team {
    int rank, ranks;
    int cores;       /* that this process may use */
    int fair_cores;  /* its share of them, where others on its node may use the same */
    bool leads_node; /* it is the first process on its node */
    bool has_mpi;
    bool briefed; /* the workers have been told what to do */
    bool broken;  /* this process has dropped out of the exchange, so the others must be ended */
};

/* Every process calls this first. If it fails, only `rank` is set and there is no team to leave. */
enum outcome team_join(struct team *team, struct error *error);

/* The threads of this process: `requested` unless it is 0, else OMP_NUM_THREADS, else its share of
 * the cores. */
int team_threads(const struct team *team, int requested);

/* Rank 0 runs the job as session_run() does. Each rank resolves `kernel`, a name, for its own
 * processor, and `options->threads` by team_threads(). */
enum outcome team_lead(struct team *team, const struct job *job, const char *kernel,
                       const struct session_options *options, struct error *error);

/* Every other rank works until rank 0 has no more for it. Once `interrupted` returns true, it asks
 * rank 0 to stop the run. */
enum outcome team_serve(struct team *team, bool (*interrupted)(void), struct error *error);

/* Every process calls this last. It waits for the others, or ends them with `code`. */
void team_leave(struct team *team, int code);

#endif
