/* fourroll run. Rank 0 alone obeys the command line and prints. */
#include "base/system.h"
#include "cli/commands.h"
#include "cli/messages.h"
#include "cli/tables.h"
#include "job/spelling.h"
#include "run/mpi/world.h"

#include <ctype.h>
#include <math.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MAX_THREADS = 4096, ROWS_AT_THE_END = 40 };

static const char USAGE[] =
    "usage: fourroll run [JOB.yaml] [key=value ...] [OPTIONS]\n\n"
    "Runs a job into one HDF5 file, alone or under mpirun or srun. The same command again\n"
    "resumes; a job with more seeds, values, starts or studies computes only the new tasks.\n"
    "key=value overrides a key in every study, as in gamma=0.5,0.9; see 'fourroll keys'.\n"
    "With - for JOB.yaml, the job is read from standard input.\n\n"
    "  -o, --output FILE.h5   default: the job's name with .h5, or results.h5\n"
    "  --threads N            of each rank; default: OMP_NUM_THREADS, else the cores it may use\n"
    "  --kernel NAME          auto (default), avx512, avx2, portable or reference\n"
    "  --dry-run              print the tasks, those done, the file size and the core-hours\n"
    "  --time-limit T         stop cleanly after T, as in 90s, 20m, 2h or 1:30:00\n"
    "  --overwrite            discard what FILE.h5 holds\n"
    "  --quiet                print only warnings and errors\n\n"
    "USR1, TERM and INT also stop it cleanly. A stopped run exits with 75.\n";

struct run {
    struct arguments *arguments; /* the overrides, once the rest has been read */
    const char *job_path;        /* "-" for standard input, or NULL */
    const char *kernel;
    int threads;              /* 0 if not given */
    double began, time_limit; /* in seconds */
    bool dry_run, overwrite, quiet;
    char *output, *command; /* both owned; the command is quoted for a shell */
    struct world world;
    struct meter meter;
    bool warned_of_kill;
};

static enum outcome quote_command(const struct arguments *arguments, char **command,
                                  struct error *error) {
    TRY(text_append(command, error, "fourroll"));
    for (int i = 0; i < arguments->count; i++) {
        const char *word = arguments->word[i];
        if (word[0] != '\0' && strpbrk(word, " \t\n!\"#$&'()*;<>?[\\]^`{|}~") == NULL) {
            TRY(text_append(command, error, " %s", word));
            continue;
        }
        TRY(text_append(command, error, " '"));
        for (const char *quote = NULL; (quote = strchr(word, '\'')) != NULL; word = quote + 1) {
            TRY(text_append(command, error, "%.*s'\\''", (int)(quote - word), word));
        }
        TRY(text_append(command, error, "%s'", word));
    }
    return OUTCOME_OK;
}

/* Slurm's forms with colons: M:S, H:M:S, D-H:M and D-H:M:S. NaN for anything else. */
static double clock_duration(const char *text) {
    double seconds = 0;
    double days = 0;
    int fields = 0;
    bool has_days = false;
    for (char *end = NULL; isdigit((unsigned char)*text) && fields < 3; text = end + 1) {
        double number = (double)strtoul(text, &end, 10);
        if (*end == '-' && fields == 0 && !has_days) {
            has_days = true;
            days = number;
            continue;
        }
        seconds = 60 * seconds + number;
        fields++;
        if (*end != ':') {
            return *end != '\0' ? NAN : 86400 * days + seconds * (has_days && fields == 2 ? 60 : 1);
        }
    }
    return NAN;
}

/* Numbers with units, as in 1h30m. A bare number counts seconds. NaN for anything else. */
static double unit_duration(const char *text) {
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"ms", 1e-3}, {"min", 60}, {"s", 1}, {"m", 60}, {"h", 3600}, {"d", 86400}};
    enum { UNITS = sizeof units / sizeof *units };
    double seconds = 0;
    for (const char *start = text; isdigit((unsigned char)*text) || *text == '.';) {
        char *end = NULL;
        double number = strtod(text, &end);
        int u = 0;
        while (u < UNITS && strncasecmp(end, units[u].name, strlen(units[u].name)) != 0) {
            u++;
        }
        if (u == UNITS) {
            return text == start && *end == '\0' ? number : NAN;
        }
        seconds += number * units[u].seconds;
        text = end + strlen(units[u].name);
    }
    return *text == '\0' ? seconds : NAN;
}

static enum outcome read_numbers(const char *threads, const char *limit, struct run *run,
                                 struct error *error) {
    double count = 0;
    if (threads != NULL && (!number_parse(threads, &count) || count < 1 || count > MAX_THREADS ||
                            fmod(count, 1) > 0)) {
        return fail(error, OUTCOME_BAD_INPUT, "--threads: '%s' is not a whole number from 1 to %d",
                    threads, MAX_THREADS);
    }
    run->threads = (int)count;
    if (limit != NULL) {
        run->time_limit = strchr(limit, ':') != NULL ? clock_duration(limit) : unit_duration(limit);
        if (!(run->time_limit > 0)) {
            return fail(error, OUTCOME_BAD_INPUT,
                        "--time-limit: '%s' is not a time above zero, such as 90s, 20m or 1:30:00",
                        limit);
        }
    }
    return OUTCOME_OK;
}

static enum outcome name_output(const char *given, struct run *run, struct error *error) {
    bool piped = run->job_path != NULL && strcmp(run->job_path, "-") == 0;
    if (given != NULL || run->job_path == NULL || piped) {
        TRY(text_append(&run->output, error, "%s", given != NULL ? given : "results.h5"));
    } else {
        const char *name = basename(run->job_path);
        const char *dot = strrchr(name, '.');
        size_t stem = dot != NULL && dot != name ? (size_t)(dot - name) : strlen(name);
        TRY(text_append(&run->output, error, "%.*s.h5", (int)stem, name));
    }
    if (run->job_path != NULL && same_file(piped ? "/dev/stdin" : run->job_path, run->output)) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "%s cannot be both the job and the result file; a job is YAML, and the result "
                    "file follows -o",
                    run->output);
    }
    return OUTCOME_OK;
}

static enum outcome read_command_line(struct run *run, struct error *error) {
    TRY(quote_command(run->arguments, &run->command, error));
    const char *output = NULL;
    const char *threads = NULL;
    const char *limit = NULL;
    const struct command_option options[] = {
        {"--output", .value = &output},      {"--threads", .value = &threads},
        {"--kernel", .value = &run->kernel}, {"--dry-run", .flag = &run->dry_run},
        {"--time-limit", .value = &limit},   {"--overwrite", .flag = &run->overwrite},
        {"--quiet", .flag = &run->quiet},    {0}};
    TRY(read_options(run->arguments, options, error));
    run->kernel = run->kernel != NULL ? run->kernel : "auto";
    TRY(read_numbers(threads, limit, run, error));
    TRY(read_job_path(run->arguments, &run->job_path, error));
    return name_output(output, run, error);
}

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

static bool watch(void *context, const struct progress *progress) {
    struct run *run = context;
    if (!run->quiet) {
        meter_update(&run->meter, progress);
    }
    if (terminated && !run->warned_of_kill && launch_by_open_mpi()) {
        run->warned_of_kill = true;
        print_warning(
            NULL, "after Ctrl-C or TERM, mpirun kills its ranks within a second and exits with 1. "
                  "If the result file is not written by then, the journal has the results and the "
                  "same command resumes. USR1 to mpirun stops a run with time to write");
    }
    return interrupted() || clock_seconds() - run->began >= run->time_limit;
}

static enum outcome report(struct run *run, struct error *error) {
    meter_report(&run->meter, run->output);
    struct archive *archive = NULL;
    TRY(archive_open(run->output, &archive, error));
    enum outcome outcome = print_tables(archive, (struct choice){.most = ROWS_AT_THE_END}, error);
    archive_close(archive);
    return outcome;
}

static enum outcome run_job(struct run *run, const struct job *job, struct error *error) {
    struct session_options options = {.path = run->output,
                                      .threads = run->threads,
                                      .overwrite = run->overwrite,
                                      .command = run->command,
                                      .watch = watch,
                                      .warn = print_warning,
                                      .context = run};
    TRY(kernel_choose(run->kernel, &options.kernel, error));
    if (run->dry_run) {
        return dry_run(job, &options, error);
    }
    struct error warning;
    if (launch_binds_badly(world_threads(&run->world, run->threads), run->world.cores,
                           run->world.sharing, &warning)) {
        print_warning(NULL, warning.message);
    }
    working = true;
    enum outcome outcome = master_run(&run->world, job, run->kernel, &options, error);
    meter_clear();
    if ((outcome == OUTCOME_OK || outcome == OUTCOME_STOPPED) && !run->quiet) {
        TRY(report(run, error));
    }
    return outcome;
}

/* `reading` is the outcome of read_command_line(), with its message in `error`. */
static enum outcome lead(struct run *run, enum outcome reading, struct error *error) {
    TRY(reading);
    if (run->arguments->help) {
        printf("%s", USAGE);
        return OUTCOME_OK;
    }
    struct job *job = NULL;
    TRY(job_load(run->job_path, (const char *const *)run->arguments->word,
                 (size_t)run->arguments->count, &job, error));
    enum outcome outcome = run_job(run, job, error);
    job_destroy(job);
    return outcome;
}

static enum outcome take_part(struct run *run, struct error *error) {
    TRY(catch_signals(error));
    enum outcome reading = read_command_line(run, error);
    /* These write nothing and have no work for other ranks, so any launcher will do. */
    if (run->arguments->help || run->dry_run) {
        return launch_rank() > 0 ? OUTCOME_OK : lead(run, reading, error);
    }
    if (launch_hint() != NULL) {
        print_warning(NULL, launch_hint());
    }
    enum outcome outcome = world_join(&run->world, error);
    working = run->world.rank > 0;
    if (outcome != OUTCOME_OK) {
        if (run->world.rank > 0) {
            error->message[0] = '\0'; /* rank 0 prints the same */
        }
        return outcome;
    }
    outcome = run->world.rank > 0 ? worker_run(&run->world, interrupted, error)
                                  : lead(run, reading, error);
    print_failure(outcome, error); /* world_leave() may abort the process */
    world_leave(&run->world, (int)outcome);
    return outcome;
}

enum outcome command_run(struct arguments *arguments, struct error *error) {
    struct run run = {.arguments = arguments, .began = clock_seconds(), .time_limit = INFINITY};
    enum outcome outcome = take_part(&run, error);
    free(run.output);
    free(run.command);
    return outcome;
}
