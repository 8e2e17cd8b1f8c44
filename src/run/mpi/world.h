/* The processes of one run, as in MPI_COMM_WORLD: how they were started, the mistakes that people
 * make in that, and the role of each. Without a launcher there is one, and MPI is never started. */
#ifndef FOURROLL_RUN_MPI_WORLD_H
#define FOURROLL_RUN_MPI_WORLD_H

#include "run/session.h"

struct world {
    int rank, ranks;
    int cores;      /* that this process may use */
    int fair_cores; /* its share of them, where others on its node may use the same */
    int sharing;    /* on rank 0: the most ranks that may use the same cores */
    int nodes;      /* on rank 0: how many the ranks use */
    bool has_mpi;
    bool job_sent; /* the workers have been told what to do */
    bool broken;   /* this process has dropped out of the exchange, so the others must be ended */
};

/* Whether Open MPI's mpirun started this process. */
bool launch_by_open_mpi(void);

/* The number that the launcher gave this process, for when MPI cannot tell. */
int launch_rank(void);

/* Advice to print before MPI starts, since a failure there ends the process; or NULL. */
const char *launch_hint(void);

/* Every process calls this first. If it fails, only `rank` is set and there is no world to leave.
 */
enum outcome world_join(struct world *world, struct error *error);

/* The threads of this process: `requested` unless it is 0, else OMP_NUM_THREADS, else its share of
 * the cores. */
int world_threads(const struct world *world, int requested);

/* Whether OpenMP's binding piles threads up while cores stand idle; then `warning` says so. A rank
 * has `threads` and may use `cores`, and `sharing` ranks may use the same. */
bool launch_binds_badly(int threads, int cores, int sharing, struct error *warning);

/* Warns of cores that are shared or left unused. `capacity` is by rank. Returns the threads of all.
 */
int world_check_cores(const struct world *world, const struct capacity *capacity,
                      const struct session_options *options);

/* The rest is in ranks.c. Rank 0 runs the job as session_run() does. Each rank resolves `kernel`, a
 * name, for its own processor, and `options->threads` by world_threads(). */
enum outcome master_run(struct world *world, const struct job *job, const char *kernel,
                        const struct session_options *options, struct error *error);

/* Every other rank works until rank 0 has no more for it. Once `interrupted` returns
 * true, it asks rank 0 to stop the run. */
enum outcome worker_run(struct world *world, bool (*interrupted)(void), struct error *error);

/* Every process calls this last. It waits for the others, or ends them with `code`. */
void world_leave(struct world *world, int code);

#endif
