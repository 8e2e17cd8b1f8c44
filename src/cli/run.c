/* fourroll run. Rank 0 alone obeys the command line and prints. */
#include "base/system.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/dry_run.h"
#include "cli/meter.h"
#include "cli/run_request.h"
#include "cli/tables.h"
#include "run/mpi/launch.h"
#include "run/mpi/master.h"
#include "run/mpi/worker.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { ROWS_AT_THE_END = 40 };

struct run {
    struct world world;
    struct run_request request;
    double began;
    struct meter meter;
    bool warned_of_kill;
};

static atomic_bool working, signalled, terminated;

/* A process may wait for ever before it has anything to save: in MPI_Init(), for a rank that does
 * not come, or for the job's text. Until it is `working`, INT and TERM end it. */
static void note_signal(int number) {
    if (number != SIGUSR1 && !working) {
        _exit(OUTCOME_STOPPED);
    }
    terminated = terminated || number != SIGUSR1;
    signalled = true;
}

static bool interrupted(void) {
    return signalled;
}

/* Launchers often deliver a signal twice, so a second one must change nothing. */
static enum outcome catch_signals(struct error *error) {
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    if (sigaction(SIGUSR1, &action, NULL) != 0 || sigaction(SIGTERM, &action, NULL) != 0 ||
        sigaction(SIGINT, &action, NULL) != 0 || signal(SIGPIPE, SIG_IGN) == SIG_ERR) {
        return cannot(error, "catch", "signals");
    }
    return OUTCOME_OK;
}

static void warn(void *context, const char *message) {
    struct run *run = context;
    meter_clear(&run->meter);
    (void)fprintf(stderr, "fourroll: warning: %s\n", message);
}

static bool watch(void *context, const struct progress *progress) {
    struct run *run = context;
    if (!run->request.quiet) {
        meter_update(&run->meter, progress);
    }
    if (terminated && !run->warned_of_kill && launch_by_open_mpi()) {
        run->warned_of_kill = true;
        warn(run, "after Ctrl-C or TERM, mpirun kills its ranks within a second and exits with 1. "
                  "If the result file is not written by then, the journal has the results and the "
                  "same command resumes. USR1 to mpirun stops a run with time to write");
    }
    return interrupted() || clock_seconds() - run->began >= run->request.seconds;
}

static enum outcome report(struct run *run, struct error *error) {
    meter_report(&run->meter, run->request.output);
    struct archive *archive = NULL;
    TRY(archive_open(run->request.output, &archive, error));
    enum outcome outcome = print_tables(archive, ROWS_AT_THE_END, error);
    archive_close(archive);
    return outcome;
}

static enum outcome run_job(struct run *run, const struct job *job, struct error *error) {
    const struct run_request *request = &run->request;
    struct session_options options = {.path = request->output,
                                      .threads = request->threads,
                                      .overwrite = request->overwrite,
                                      .command = request->command,
                                      .watch = watch,
                                      .warn = warn,
                                      .context = run};
    TRY(kernel_choose(request->kernel, &options.kernel, error));
    if (request->dry_run) {
        return dry_run(job, &options, error);
    }
    struct error warning;
    if (launch_binds_badly(world_threads(&run->world, request->threads), run->world.cores,
                           run->world.sharing, &warning)) {
        warn(run, warning.message);
    }
    working = true;
    enum outcome outcome = master_run(&run->world, job, request->kernel, &options, error);
    meter_clear(&run->meter);
    if ((outcome == OUTCOME_OK || outcome == OUTCOME_STOPPED) && !request->quiet) {
        TRY(report(run, error));
    }
    return outcome;
}

static enum outcome lead(struct run *run, struct error *error) {
    const struct run_request *request = &run->request;
    if (request->help) {
        printf("%s", run_usage);
        return OUTCOME_OK;
    }
    struct job *job = NULL;
    TRY(job_load(request->job, request->overrides, request->override_count, &job, error));
    enum outcome outcome = run_job(run, job, error);
    job_destroy(job);
    return outcome;
}

/* Returns this process's exit code. */
static int take_part(struct run *run, int argc, char **argv) {
    struct error error;
    enum outcome reading = read_run_request(argc, argv, &run->request, &error);
    /* These write nothing and have no work for other ranks, so any launcher will do. */
    if (run->request.help || run->request.dry_run) {
        return launch_rank() > 0
                   ? OUTCOME_OK
                   : conclude(reading == OUTCOME_OK ? lead(run, &error) : reading, &error);
    }
    if (launch_hint() != NULL) {
        warn(run, launch_hint());
    }
    enum outcome outcome = world_join(&run->world, &error);
    working = run->world.rank > 0;
    if (outcome != OUTCOME_OK) {
        return run->world.rank == 0 ? conclude(outcome, &error) : (int)outcome;
    }
    if (run->world.rank > 0) {
        outcome = worker_run(&run->world, interrupted, &error);
    } else {
        outcome = reading == OUTCOME_OK ? lead(run, &error) : reading;
    }
    int code = conclude(outcome, &error);
    world_leave(&run->world, code);
    return code;
}

int command_run(int argc, char **argv) {
    struct run run = {.began = clock_seconds()};
    struct error error;
    int code = conclude(catch_signals(&error), &error);
    code = code == OUTCOME_OK ? take_part(&run, argc, argv) : code;
    free(run.request.output);
    free(run.request.command);
    return code;
}
