#include "run/mpi/launch.h"

#include <fcntl.h>
#include <limits.h>
#include <mpi.h>
#include <omp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int environment_number(const char *name) {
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

bool launch_needs_mpi(void) {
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

void launch_tune_mpi(void) {
    /* On one node, the search for network hardware would take most of the start-up. */
    if (mpirun_ranks() > 0 && mpirun_ranks() == environment_number("OMPI_COMM_WORLD_LOCAL_SIZE")) {
        (void)setenv("OMPI_MCA_pml", "ob1", 0);
    }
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

enum outcome launch_check_copies(int ranks, struct error *error) {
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

static bool threads_share_cores(const struct resources *resources, struct error *warning) {
    const char *cure = "ask for fewer with --threads";
    if (mpirun_ranks() > 0) {
        cure = "give mpirun '--bind-to none' or '--map-by slot:PE=THREADS'";
    } else if (srun_tasks() > 0) {
        cure = "give srun '--cpus-per-task=THREADS' or set SRUN_CPUS_PER_TASK";
    }
    (void)fail(warning, OUTCOME_OK, "%d threads are bound to %d core%s; %s",
               resources->crowded_threads, resources->crowded_cores,
               resources->crowded_cores > 1 ? "s" : "", cure);
    return resources->crowded_threads > 0;
}

static bool cores_are_unused(const struct resources *resources, struct error *warning) {
    int nodes = environment_number("SLURM_JOB_NUM_NODES");
    int tasks = environment_number("SLURM_NTASKS");
    int cpus = environment_number("SLURM_CPUS_PER_TASK");
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    if (mpirun_ranks() == 0 && srun_tasks() == 0 && (tasks > 1 || nodes > 1)) {
        (void)fail(warning, OUTCOME_OK,
                   "one process is running in an allocation of %d tasks; start it with 'srun "
                   "%s--mpi=pmix' or 'mpirun' to use them all",
                   tasks > nodes ? tasks : nodes, typed_into_task() ? "--overlap " : "");
    } else if (resources->nodes < nodes && srun_tasks() == 0) {
        (void)fail(warning, OUTCOME_OK,
                   "the ranks use %d of the allocation's %d nodes; give mpirun '--map-by node', or "
                   "no -np",
                   resources->nodes, nodes);
    } else if (resources->threads < cpus * (long)resources->ranks && resources->cores < cpus &&
               resources->ranks <= tasks) {
        (void)fail(warning, OUTCOME_OK,
                   "a rank may use %d of the %d CPUs allocated to it; give srun "
                   "'--cpus-per-task=%d', or mpirun '--bind-to none'",
                   resources->cores, cpus, cpus);
    } else if (mpirun_ranks() == 1 && nodes == 0 && resources->cores < online) {
        (void)fail(warning, OUTCOME_OK,
                   "mpirun bound the only rank to %d of %ld cores; leave mpirun out, or give it "
                   "'--bind-to none'",
                   resources->cores, online);
    } else {
        return false;
    }
    return true;
}

void launch_warn(const struct resources *resources, const struct session_options *options) {
    struct error warning;
    if (options->warn != NULL &&
        (threads_share_cores(resources, &warning) || cores_are_unused(resources, &warning))) {
        options->warn(options->context, warning.message);
    }
}
