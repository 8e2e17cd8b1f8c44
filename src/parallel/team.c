#include "parallel/launch.h"
#include "parallel/wire.h"

#include <omp.h>
#include <sched.h>

/* Ranks of one node that may start on the same core have been given the same cores. */
static void share_cores(struct team *team) {
    cpu_set_t allowed;
    int first = 0;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
        while (first < CPU_SETSIZE - 1 && !CPU_ISSET(first, &allowed)) {
            first++;
        }
    }
    MPI_Comm node;
    MPI_Comm sharers;
    int place = 0;
    int count = 1;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, team->rank, MPI_INFO_NULL, &node);
    MPI_Comm_rank(node, &place);
    team->leads_node = place == 0;
    MPI_Comm_split(node, first, team->rank, &sharers);
    MPI_Comm_rank(sharers, &place);
    MPI_Comm_size(sharers, &count);
    team->fair_cores = team->cores > count ? (team->cores + place) / count : 1;
    MPI_Comm_free(&sharers);
    MPI_Comm_free(&node);
}

enum outcome team_join(struct team *team, struct error *error) {
    int cores = omp_get_num_procs();
    *team = (struct team){.ranks = 1, .cores = cores, .fair_cores = cores, .leads_node = true};
    if (launch_needs_mpi()) {
        launch_tune_mpi();
        int level = 0;
        if (MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &level) != MPI_SUCCESS ||
            level < MPI_THREAD_FUNNELED) {
            return fail(error, OUTCOME_FAILED, "cannot start MPI in a process with threads");
        }
        team->has_mpi = true;
        MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_ARE_FATAL);
        MPI_Comm_rank(MPI_COMM_WORLD, &team->rank);
        MPI_Comm_size(MPI_COMM_WORLD, &team->ranks);
        share_cores(team);
    }
    enum outcome outcome = launch_check_copies(team->ranks, error);
    if (outcome != OUTCOME_OK) {
        team_leave(team, (int)outcome);
        team->rank = environment_number("SLURM_PROCID");
    }
    return outcome;
}

int team_threads(const struct team *team, int requested) {
    int threads = requested > 0 ? requested : environment_number("OMP_NUM_THREADS");
    return threads > 0 ? threads : team->fair_cores;
}

void team_leave(struct team *team, int code) {
    if (!team->has_mpi) {
        return;
    }
    if (team->broken) {
        MPI_Abort(MPI_COMM_WORLD, code);
    }
    if (!team->briefed) {
        broadcast(&(struct briefing){0}, sizeof(struct briefing));
    }
    MPI_Request request;
    MPI_Ibarrier(MPI_COMM_WORLD, &request);
    wait_for(&request);
    MPI_Finalize();
}
