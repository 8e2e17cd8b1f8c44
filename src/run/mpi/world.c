#include "run/mpi/world.h"

#include <fcntl.h>
#include <limits.h>
#include <mpi.h>
#include <omp.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The variable's leading number, or 0. */
static int environment_number(const char *name) {
    const char *text = getenv(name);
    long number = text != NULL ? strtol(text, NULL, 10) : 0;
    return number > 0 && number <= INT_MAX ? (int)number : 0;
}

/* Hydra is the mpirun of MPICH, Intel MPI and MVAPICH. */
static bool under_hydra(void) {
    return getenv("MPI_LOCALNRANKS") != NULL && getenv("PMI_SIZE") != NULL &&
           getenv("OMPI_COMM_WORLD_SIZE") == NULL;
}

static int mpirun_ranks(void) {
    return environment_number(under_hydra() ? "PMI_SIZE" : "OMPI_COMM_WORLD_SIZE");
}

/* In `srun --pty bash` the shell is the task, and no other task runs what is typed into it. Such a
 * command has the shell's terminal, and a process group of its own. */
static bool typed_into_task(void) {
    if (getenv("SLURM_PTY_PORT") == NULL ||
        getpgid(environment_number("SLURM_TASK_PID")) == getpgrp()) {
        return false;
    }
    int terminal = open("/dev/tty", O_RDONLY | O_CLOEXEC);
    return terminal >= 0 && close(terminal) == 0;
}

/* Under mpirun, a Slurm step is that of its daemons and says nothing of the ranks. */
static int srun_tasks(void) {
    return mpirun_ranks() > 0 || typed_into_task() ? 0 : environment_number("SLURM_STEP_NUM_TASKS");
}

/* Whether a launcher started this process as one of several that MPI can join. */
static bool needs_mpi(void) {
#ifdef OPEN_MPI
    /* Open MPI cannot join these ranks, and in a Slurm job it aborts as it tries. */
    if (under_hydra()) {
        return false;
    }
#endif
    if (mpirun_ranks() > 0 || srun_tasks() == 1 || typed_into_task()) {
        return mpirun_ranks() > 1;
    }
    return getenv("PMIX_RANK") != NULL || getenv("PMI_RANK") != NULL;
}

bool launch_by_open_mpi(void) {
    return environment_number("OMPI_COMM_WORLD_SIZE") > 0;
}

int launch_rank(void) {
    if (launch_by_open_mpi()) {
        return environment_number("OMPI_COMM_WORLD_RANK");
    }
    if (srun_tasks() > 0) {
        return environment_number("SLURM_PROCID");
    }
    return environment_number(getenv("PMI_RANK") != NULL ? "PMI_RANK" : "PMIX_RANK");
}

const char *launch_hint(void) {
    bool pmi2 = srun_tasks() > 1 && getenv("PMI_RANK") != NULL && getenv("PMIX_RANK") == NULL;
    return pmi2 && environment_number("PMI_RANK") == 0
               ? "most builds of Open MPI cannot start under PMI-2; if this one aborts, use 'srun "
                 "--mpi=pmix' or 'mpirun'"
               : NULL;
}

static enum outcome refuse_other_mpi(int copies, struct error *error) {
    char library[MPI_MAX_LIBRARY_VERSION_STRING] = "";
    (void)MPI_Get_library_version(library, &(int){0}); /* allowed before MPI_Init() */
    return fail(error, OUTCOME_BAD_INPUT,
                "the launcher belongs to another MPI%s than this fourroll was built with (%.*s), "
                "so each of its %d copies would be rank 0 and write the same file; use the mpirun "
                "of the build's MPI, which 'type -a mpirun' may list further down",
                under_hydra() ? " (MPICH's or Intel's, as conda installs)" : "",
                (int)strcspn(library, ",\n"), library, copies);
}

/* Refuses copies that were started together but that know nothing of each other. */
static enum outcome check_copies(int ranks, struct error *error) {
    if (ranks > 1) {
        return OUTCOME_OK;
    }
    if (srun_tasks() > 1) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "srun started %d copies that MPI cannot join, so each would be rank 0 and "
                    "write the same file; use 'srun --mpi=pmix' or 'mpirun', or 'srun -n 1' for "
                    "one process",
                    srun_tasks());
    }
    int copies = mpirun_ranks();
    if (copies == 0 && getenv("SLURM_STEP_ID") == NULL) {
        copies = environment_number("PMI_SIZE");
    }
    return copies > 1 ? refuse_other_mpi(copies, error) : OUTCOME_OK;
}

/* The cores on which OpenMP, if it binds threads, places those of this process. */
static int bound_cores(void) {
    int places = omp_get_proc_bind() == omp_proc_bind_master ? 1 : omp_get_num_places();
    int cores = 0;
    for (int place = 0; place < places; place++) {
        cores += omp_get_place_num_procs(place);
    }
    return cores;
}

bool launch_binds_badly(int threads, int cores, int sharing, struct error *warning) {
    int bound = omp_get_proc_bind() != omp_proc_bind_false ? bound_cores() : 0;
    if (bound > 0 && sharing > 1 && cores > 1) {
        (void)fail(warning, OUTCOME_OK,
                   "OpenMP binds the threads of %d ranks to the same cores; unset OMP_PROC_BIND, "
                   "OMP_PLACES and GOMP_CPU_AFFINITY, or give each rank cores of its own, as "
                   "mpirun '--map-by slot:PE=THREADS' does",
                   sharing);
        return true;
    }
    (void)fail(warning, OUTCOME_OK,
               "OpenMP binds %d threads to %d of %d cores; unset OMP_PROC_BIND, OMP_PLACES and "
               "GOMP_CPU_AFFINITY",
               threads, bound, cores);
    return bound > 0 && bound < threads && bound < cores;
}

static bool threads_share_cores(struct capacity rank, struct error *warning) {
    const char *cure = "ask for fewer with --threads";
    if (mpirun_ranks() > 0) {
        cure = "give mpirun '--bind-to none' or '--map-by slot:PE=THREADS'";
    } else if (srun_tasks() > 0) {
        cure = "give srun '--cpus-per-task=THREADS' or set SRUN_CPUS_PER_TASK";
    }
    (void)fail(warning, OUTCOME_OK, "%d threads are bound to %d core%s; %s", rank.threads,
               rank.cores, rank.cores > 1 ? "s" : "", cure);
    return rank.threads > rank.cores;
}

static bool cores_are_unused(const struct world *world, int threads, struct error *warning) {
    int nodes = environment_number("SLURM_JOB_NUM_NODES");
    int tasks = environment_number("SLURM_NTASKS");
    int cpus = environment_number("SLURM_CPUS_PER_TASK");
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    if (mpirun_ranks() == 0 && srun_tasks() == 0 && (tasks > 1 || nodes > 1)) {
        (void)fail(warning, OUTCOME_OK,
                   "one process is running in an allocation of %d tasks; start it with 'srun "
                   "%s--mpi=pmix' or 'mpirun' to use them all",
                   tasks > nodes ? tasks : nodes, typed_into_task() ? "--overlap " : "");
    } else if (world->nodes < nodes && srun_tasks() == 0) {
        (void)fail(warning, OUTCOME_OK,
                   "the ranks use %d of the allocation's %d nodes; give mpirun '--map-by node', or "
                   "no -np",
                   world->nodes, nodes);
    } else if (threads < cpus * (long)world->ranks && world->cores < cpus &&
               world->ranks <= tasks) {
        (void)fail(warning, OUTCOME_OK,
                   "a rank may use %d of the %d CPUs allocated to it; give srun "
                   "'--cpus-per-task=%d', or mpirun '--bind-to none'",
                   world->cores, cpus, cpus);
    } else if (mpirun_ranks() == 1 && nodes == 0 && world->cores < online) {
        (void)fail(warning, OUTCOME_OK,
                   "mpirun bound the only rank to %d of %ld cores; leave mpirun out, or give it "
                   "'--bind-to none'",
                   world->cores, online);
    } else {
        return false;
    }
    return true;
}

int world_check_cores(const struct world *world, const struct capacity *capacity,
                      const struct session_options *options) {
    int threads = 0;
    int crowded = 0;
    for (int rank = 0; rank < world->ranks; rank++) {
        threads += capacity[rank].threads;
        crowded = capacity[rank].threads > capacity[rank].cores ? rank : crowded;
    }
    struct error warning;
    if (options->warn != NULL && (threads_share_cores(capacity[crowded], &warning) ||
                                  cores_are_unused(world, threads, &warning))) {
        options->warn(options->context, warning.message);
    }
    return threads;
}

/* Ranks of one node that may start on the same core have been given the same cores. */
struct placement {
    char node[MPI_MAX_PROCESSOR_NAME];
    int first_core;
    int place, count; /* among those ranks, as rank 0 finds */
};

static struct placement own_placement(void) {
    struct placement placement = {.first_core = 0};
    MPI_Get_processor_name(placement.node, &(int){0});
    const char *slurm_node = getenv("SLURMD_NODENAME"); /* one host may serve as several */
    if (slurm_node != NULL) {
        strncat(placement.node, slurm_node, sizeof placement.node - 1 - strlen(placement.node));
    }
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
        while (placement.first_core < CPU_SETSIZE - 1 &&
               !CPU_ISSET(placement.first_core, &allowed)) {
            placement.first_core++;
        }
    }
    return placement;
}

static void compare_placements(struct world *world, struct placement *all) {
    world->nodes = 0;
    for (struct placement *own = all; own < all + world->ranks; own++) {
        bool leads_node = true;
        for (const struct placement *other = all; other < all + world->ranks; other++) {
            if (strcmp(other->node, own->node) == 0) {
                own->count += other->first_core == own->first_core;
                own->place += other->first_core == own->first_core && other < own;
                leads_node &= other >= own;
            }
        }
        world->nodes += leads_node;
        world->sharing = own->count > world->sharing ? own->count : world->sharing;
    }
}

static enum outcome share_cores(struct world *world, struct error *error) {
    struct placement own = own_placement();
    struct placement *all = calloc(world->rank == 0 ? (size_t)world->ranks : 1, sizeof *all);
    if (all == NULL) {
        world->broken = true;
        return no_memory(error);
    }
    MPI_Gather(&own, sizeof own, MPI_BYTE, all, sizeof own, MPI_BYTE, 0, MPI_COMM_WORLD);
    if (world->rank == 0) {
        compare_placements(world, all);
    }
    MPI_Scatter(all, sizeof own, MPI_BYTE, &own, sizeof own, MPI_BYTE, 0, MPI_COMM_WORLD);
    world->fair_cores = world->cores > own.count ? (world->cores + own.place) / own.count : 1;
    free(all);
    return OUTCOME_OK;
}

enum outcome world_join(struct world *world, struct error *error) {
    int cores = omp_get_num_procs();
    *world = (struct world){.ranks = 1, .cores = cores, .fair_cores = cores, .nodes = 1};
    if (needs_mpi()) {
        /* On one node, the search for network hardware would take most of the start-up. */
        if (mpirun_ranks() > 0 &&
            mpirun_ranks() == environment_number("OMPI_COMM_WORLD_LOCAL_SIZE")) {
            (void)setenv("OMPI_MCA_pml", "ob1", 0);
        }
        int level = 0;
        if (MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &level) != MPI_SUCCESS ||
            level < MPI_THREAD_FUNNELED) {
            return fail(error, OUTCOME_FAILED, "cannot start MPI in a process with threads");
        }
        world->has_mpi = true;
        MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_ARE_FATAL);
        MPI_Comm_rank(MPI_COMM_WORLD, &world->rank);
        MPI_Comm_size(MPI_COMM_WORLD, &world->ranks);
    }
    enum outcome outcome = world->has_mpi ? share_cores(world, error) : OUTCOME_OK;
    if (outcome == OUTCOME_OK) {
        outcome = check_copies(world->ranks, error);
    }
    if (outcome != OUTCOME_OK) {
        world_leave(world, (int)outcome);
        world->rank = launch_rank();
    }
    return outcome;
}

int world_threads(const struct world *world, int requested) {
    int threads = requested > 0 ? requested : environment_number("OMP_NUM_THREADS");
    return threads > 0 ? threads : world->fair_cores;
}
