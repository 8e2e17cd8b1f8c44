#include "parallel/launch.h"
#include "parallel/wire.h"
#include "store/system.h"

#include <omp.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

/* Ranks of one node that may start on the same core have been given the same cores. */
struct seat {
    char node[MPI_MAX_PROCESSOR_NAME];
    int first_core;
};

struct share {
    int place, count; /* among the ranks with the same seat */
    int leads_node;
};

static struct seat own_seat(void) {
    struct seat seat = {"", 0};
    MPI_Get_processor_name(seat.node, &(int){0});
    const char *slurm_node = getenv("SLURMD_NODENAME"); /* one host may serve as several */
    if (slurm_node != NULL) {
        strncat(seat.node, slurm_node, sizeof seat.node - 1 - strlen(seat.node));
    }
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
        while (seat.first_core < CPU_SETSIZE - 1 && !CPU_ISSET(seat.first_core, &allowed)) {
            seat.first_core++;
        }
    }
    return seat;
}

static struct share share_of(const struct seat *seat, int ranks, int rank) {
    struct share share = {.leads_node = true};
    for (int other = 0; other < ranks; other++) {
        if (strcmp(seat[other].node, seat[rank].node) == 0) {
            bool same = seat[other].first_core == seat[rank].first_core;
            share.count += same;
            share.place += same && other < rank;
            share.leads_node &= other >= rank;
        }
    }
    return share;
}

static enum outcome share_cores(struct team *team, struct error *error) {
    int seated = team->rank == 0 ? team->ranks : 1;
    struct seat *seats = calloc((size_t)seated, sizeof *seats);
    struct share *shares = calloc((size_t)seated, sizeof *shares);
    team->broken = seats == NULL || shares == NULL;
    if (!team->broken) {
        struct seat seat = own_seat();
        MPI_Gather(&seat, sizeof seat, MPI_BYTE, seats, sizeof seat, MPI_BYTE, 0, MPI_COMM_WORLD);
        for (int rank = 0; rank < seated; rank++) {
            shares[rank] = share_of(seats, seated, rank);
        }
        struct share own;
        MPI_Scatter(shares, sizeof own, MPI_BYTE, &own, sizeof own, MPI_BYTE, 0, MPI_COMM_WORLD);
        team->leads_node = own.leads_node;
        team->fair_cores = team->cores > own.count ? (team->cores + own.place) / own.count : 1;
    }
    free(shares);
    free(seats);
    return team->broken ? no_memory(error) : OUTCOME_OK;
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
    }
    enum outcome outcome = team->has_mpi ? share_cores(team, error) : OUTCOME_OK;
    if (outcome == OUTCOME_OK) {
        outcome = launch_check_copies(team->ranks, error);
    }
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
    int present = 1;
    int all = 0;
    MPI_Ireduce(&present, &all, 1, MPI_INT, MPI_SUM, 0, MPI_COMM_WORLD, &request);
    wait_for(&request);
    broadcast(&all, sizeof all);
    MPI_Finalize();
}
