/* fourroll bench: kernels side by side, as ratios measured in one run. A benchmark (a "work" to the
 * user) times a whole `fourroll run`, in a process and a scratch folder of its own. */
#include "base/system.h"
#include "cli/commands.h"
#include "flow/cylinders/navier_stokes.h"
#include "kernel/kernel.h"
#include "model/mill.h"
#include "store/archive.h"

#include <math.h>
#include <sched.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_KERNELS = 2, MAX_ROUNDS = 100, MAX_LAUNCHER_WORDS = 32 };

static const char USAGE[] =
    "usage: fourroll bench [WORK ...] [--kernel NAME] [--rounds N] [--launcher COMMAND]\n\n"
    "Times whole runs on one core, in turns with the reference kernel or with the work 'sweep'.\n"
    "Prints the best rate of each in million control steps a second, their ratio, and its range\n"
    "over the rounds. Slow kernels get fewer seeds or grid points. All works take a few minutes.\n"
    "  --kernel NAME        default: each vector kernel that this processor runs\n"
    "  --rounds N           default 3\n"
    "  --launcher COMMAND   starts two ranks, as in 'mpirun -np 2'\n\n"
    "Works (default: all):\n";

/* What the kernel under test is compared with. */
enum contest {
    AGAINST_REFERENCE,
    AGAINST_SOLVER,
    AGAINST_SWEEP,
    AGAINST_PREVIOUS, /* the row above */
    AGAINST_UNSAVED,
    AGAINST_UNCHECKED,
    TWO_THREADS,
    TWO_RANKS
};

static const unsigned char paper_job[] = {
#include "paper_job.inc"
    0};

#define NEAR_DEFAULTS "seeds: 256\nalpha: [8, 10]\ngamma: [0.9, 0.95]\nwiggle: [0.7, 0.75]\n"
#define SETTING(seeds, keys) "seeds: " seeds "\n" keys "\n", "seeds=8", AGAINST_SWEEP
#define CYLINDERS "flow: cylinders\nstart: [-0.005, 0.03]\n" /* within reach */
#define CONTROLLER(name, rollers)                                                                  \
    "seeds: 128\nbatches: 2\ngrid: 25\nrollers: " rollers "\ncontroller: " name "\n", "seeds=4",   \
        AGAINST_REFERENCE
#define RIG                                                                                        \
    CYLINDERS "controller: feedback\ngain: 3\nrollers: 4\nhold: true\nsteps: 240\nbatches: "       \
              "1\ngrid: 41\ngrid_extent: 0.03\n"
#define FLAWS                                                                                      \
    "motor_gain_11: 1.05\nmotor_gain_22: 0.95\ncamera_x: 0.01\ncamera_angle: 10\ndelay: "          \
    "8\nlost_frames: 0.05\nsensor_noise: 5e-4\n"
#define LEARNER(name, rollers) CONTROLLER(name "\ntrain_start: random", rollers)

/* The first is the sweep, with which AGAINST_SWEEP compares. */
static const struct benchmark {
    const char *name, *meaning;
    const char *job;     /* YAML */
    const char *smaller; /* a key=value that cuts it down for slow kernels, in the same mix */
    enum contest contest;
} benchmarks[] = {
    {"sweep", "2,048 tasks near the default settings", NEAR_DEFAULTS, "seeds=1", AGAINST_REFERENCE},
    {"noise", "the same with peclet=1e5", NEAR_DEFAULTS "peclet: 1e5\n", "seeds=1",
     AGAINST_REFERENCE},
    {"paper", "jobs/paper.yaml", (const char *)paper_job, "seeds=1", AGAINST_REFERENCE},
    {"grid", "one policy on a 501 x 501 grid at six Péclet numbers",
     "seeds: 1\nbatches: 5\ngrid: 501\ntest_peclet: [1e3, 1e4, 1e5, 1e6, 1e7, 1e8]\n", "grid=71",
     AGAINST_REFERENCE},
    {"one-task", "a single default task", "seeds: 1\n", "seeds=1", AGAINST_REFERENCE},
    {"single", "sweep in single precision, against sweep", NEAR_DEFAULTS "precision: single\n",
     "seeds=8", AGAINST_SWEEP},
    {"four-rollers", "system-id with four rollers from random starts, against sweep",
     SETTING("512", "controller: system-id\nrollers: 4\ntrain_start: random")},
    {"slow-flow", "response_time=0.05, against sweep", SETTING("512", "response_time: 0.05")},
    {"large-box", "box=0.35 roller_radius=0.625 dt=0.06, against sweep",
     SETTING("512", "box: 0.35\nroller_radius: 0.625\ndt: 0.06")},
    {"extension", "grid=25 extension_control=paper after little training, against sweep",
     SETTING("256", "grid: 25\nextension_control: paper\nbatches: 1\nepisodes: 20\n"
                    "eval_episodes: 1")},
    {"traces", "traces=100, against sweep", SETTING("64", "traces: 100")},
    {"stokes", "flow=cylinders, solving included, against sweep", SETTING("2048", CYLINDERS)},
    {"inertia", "the same with reynolds=1, against sweep", SETTING("512", CYLINDERS "reynolds: 1")},
    {"solver", "inertia, against the full Navier-Stokes solver",
     "seeds: 512\nreynolds: 1\n" CYLINDERS, "seeds=8", AGAINST_SOLVER},
    {"saving", "32 long tasks saved four times a second, against never",
     "seeds: 32\nbatches: 1000\n", "batches=20", AGAINST_UNSAVED},
    {"checking", "a run that writes 1 GB, against that less its checksums and reading back",
     "seeds: 50\nbatches: 1\ntraces: 400\n", "seeds=10", AGAINST_UNCHECKED},
    {"threads", "sweep on two threads, against one core", NEAR_DEFAULTS, "seeds=8", TWO_THREADS},
    {"ranks", "sweep on two ranks, against one core; needs --launcher", NEAR_DEFAULTS, "seeds=8",
     TWO_RANKS},
    {"map-ranks", "one large map on two ranks, against one core; needs --launcher",
     "seeds: 1\nbatches: 5\ngrid: 801\ngrid_episodes: 6\ntest_peclet: [inf, 1e6, 1e5, 1e4]\n",
     "grid=101", TWO_RANKS},
    {"none", "that controller: training, evaluation and a 25 x 25 grid", CONTROLLER("none", "1")},
    {"feedback-1", "the same, with one roller", CONTROLLER("feedback", "1")},
    {"feedback-4", "and with four", CONTROLLER("feedback", "4")},
    {"optimal-1", "the same, with one roller", CONTROLLER("optimal", "1")},
    {"optimal-4", "and with four", CONTROLLER("optimal", "4")},
    {"system-id-1", "the same, with one roller", LEARNER("system-id", "1")},
    {"system-id-4", "and with four", LEARNER("system-id", "4")},
    {"predictive-1", "the same, with one roller", LEARNER("predictive", "1")},
    {"predictive-4", "and with four", LEARNER("predictive", "4")},
    {"adaptive-4", "adaptive with four rollers", LEARNER("adaptive\nepisodes: 5", "4")},
    {"rig", "feedback on four held cylinders with a noiseless, perfect rig, against sweep",
     SETTING("32", RIG)},
    {"flaws", "the same with every flaw and sensor noise, against rig", "seeds: 32\n" RIG FLAWS,
     "seeds=8", AGAINST_PREVIOUS},
    {.name = NULL}};

struct bench {
    const char *kernel[MAX_KERNELS];
    int kernels, rounds;
    const char *launcher;
};

struct score {
    double baseline, rate;  /* the best of each */
    double lowest, highest; /* of the rounds' ratios */
};

struct timed_run {
    const struct benchmark *benchmark;
    const char *kernel;
    bool smaller, two_threads;
    bool saves_often;     /* unfinished tasks, 240 times as often as a run does by default */
    const char *launcher; /* words between spaces, or NULL */
    double *unchecked;    /* NULL, or gets the rate without the time that checking the file takes */
    char folder[PATH_MAX], job[PATH_MAX + 16], result[PATH_MAX + 16];
};

static enum outcome time_solver(struct arena *arena, const struct mill *mill, double *rate) {
    /* The cheapest resolution that follows paths to 0.3% at Re = 1, as a reduced model does. */
    enum { ELEMENT_ORDER = 6, TIME_STEPS = 4, EPISODES = 10 };
    struct flow_problem problem = mill_flow_problem(mill);
    struct steady steady;
    struct navier_stokes solver;
    TRY(steady_solve(arena, &problem, ELEMENT_ORDER, NULL, &steady));
    TRY(navier_stokes_start(arena, &steady, step_duration(&problem) / TIME_STEPS, &solver));
    struct pushes pushes = {.size = mill->wiggle, .shortest = 1, .octaves = 1};
    double began = clock_seconds();
    for (int episode = 0; episode < EPISODES; episode++) {
        struct point drop = {0, mill->box / 2};
        navier_stokes_rest(&solver);
        for (int step = 0; step < mill->steps; step++) {
            TRY(navier_stokes_step(&solver, pushes_next(&pushes), &drop, 1));
        }
    }
    *rate = EPISODES * mill->steps / (clock_seconds() - began);
    return OUTCOME_OK;
}

/* The control steps a second of the full solver in the benchmark's mill, without its set-up. */
static enum outcome solver_rate(const struct benchmark *benchmark, double *rate,
                                struct error *error) {
    struct job *job = NULL;
    TRY(job_parse(benchmark->job, strlen(benchmark->job), benchmark->name, NULL, 0, &job, error));
    struct mill mill = job_task(job, 0).params.mill;
    job_destroy(job);
    struct arena arena = {.error = error};
    return arena_free(&arena, time_solver(&arena, &mill, rate));
}

static enum outcome write_job(const char *path, const char *text, struct error *error) {
    FILE *file = fopen(path, "w");
    if (file == NULL) {
        return cannot(error, "create", path);
    }
    bool written = fputs(text, file) >= 0;
    return fclose(file) == 0 && written ? OUTCOME_OK : cannot(error, "write", path);
}

/* The child inherits this process's cores, so they are narrowed around its start. */
static enum outcome spawn(char **words, bool one_core, pid_t *child, struct error *error) {
    cpu_set_t all;
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    if (sched_getaffinity(0, sizeof all, &all) != 0 ||
        sched_setaffinity(0, sizeof one, one_core ? &one : &all) != 0) {
        return cannot(error, "choose", "a core");
    }
    errno = posix_spawnp(child, words[0], NULL, NULL, words, environ);
    enum outcome outcome = errno == 0 ? OUTCOME_OK : cannot(error, "start", words[0]);
    return sched_setaffinity(0, sizeof all, &all) == 0 ? outcome
                                                       : cannot(error, "restore", "the cores");
}

static enum outcome time_run(const struct timed_run *run, double *seconds, struct error *error) {
    char program[PATH_MAX];
    if (realpath("/proc/self/exe", program) == NULL) {
        return cannot(error, "find", "this program");
    }
    char launcher[1024];
    const char *smaller = run->smaller ? run->benchmark->smaller : NULL;
    const char *threads = run->two_threads ? "2" : "1";
    const char *own[] = {program,    "run",       run->job,    "-o",    run->result, "--quiet",
                         "--kernel", run->kernel, "--threads", threads, smaller,     NULL};
    char *words[MAX_LAUNCHER_WORDS + sizeof own / sizeof *own];
    int count = 0;
    int length = snprintf(launcher, sizeof launcher, "%s", run->launcher ? run->launcher : "");
    char *rest = NULL;
    for (char *word = strtok_r(launcher, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
        if (count == MAX_LAUNCHER_WORDS || length >= (int)sizeof launcher) {
            return fail(error, OUTCOME_BAD_INPUT, "--launcher is too long");
        }
        words[count++] = word;
    }
    memcpy(words + count, own, sizeof own);

    if (setenv("FOURROLL_CHECKPOINT_SECONDS", run->saves_often ? "0.25" : "60", 1) != 0) {
        return no_memory(error);
    }
    double began = clock_seconds();
    pid_t child = 0;
    int status = 0;
    TRY(spawn(words, !run->two_threads && run->launcher == NULL, &child, error));
    if (waitpid(child, &status, 0) != child) {
        return cannot(error, "wait for", words[0]);
    }
    *seconds = clock_seconds() - began;
    return status == 0
               ? OUTCOME_OK
               : fail(error, OUTCOME_FAILED, "the run of '%s' failed", run->benchmark->name);
}

static enum outcome count_steps(const char *path, double *steps, struct error *error) {
    struct archive *archive = NULL;
    TRY(archive_open(path, &archive, error));
    enum outcome outcome = OUTCOME_OK;
    for (uint64_t id = 0; id < archive_job(archive)->tasks && outcome == OUTCOME_OK; id++) {
        struct task task = job_task(archive_job(archive), id);
        const double *record = NULL;
        outcome = archive_read(archive, id, DATASET_BIT(DATASET_STEPS_TAKEN), &record, error);
        if (outcome == OUTCOME_OK) {
            *steps +=
                record[record_layout(&task.params, task.protocol).offset[DATASET_STEPS_TAKEN]];
        }
    }
    archive_close(archive);
    return outcome;
}

/* A run cannot be told to skip its checks, so they are done again here: the checksums of as many
 * bytes as the writer's, in blocks like its own, and the reading back. */
static enum outcome time_checks(const char *path, double *seconds, struct error *error) {
    enum { BLOCK = 1 << 19 };
    struct stat info;
    if (stat(path, &info) != 0) {
        return cannot(error, "read", path);
    }
    double *block = malloc(BLOCK * sizeof *block);
    if (block == NULL) {
        return no_memory(error);
    }
    memset(block, 1, BLOCK * sizeof *block);
    double began = clock_seconds();
    for (struct block_sum sum = {0}; sum.words * sizeof(uint32_t) < (uint64_t)info.st_size;) {
        sum_numbers(&sum, block, BLOCK);
    }
    struct archive *archive = NULL;
    struct damage damage = {0};
    enum outcome outcome = archive_open(path, &archive, error);
    outcome = outcome == OUTCOME_OK ? archive_verify(archive, &damage, error) : outcome;
    archive_close(archive);
    *seconds = clock_seconds() - began;
    free(block);
    return damage.found ? fail(error, OUTCOME_FAILED, "%s is damaged", path) : outcome;
}

static enum outcome rate_in_folder(const struct timed_run *run, double *rate, struct error *error) {
    double seconds = 0;
    double steps = 0;
    TRY(write_job(run->job, run->benchmark->job, error));
    TRY(time_run(run, &seconds, error));
    TRY(count_steps(run->result, &steps, error));
    *rate = steps / seconds;
    if (run->unchecked != NULL) {
        double checking = 0;
        TRY(time_checks(run->result, &checking, error));
        *run->unchecked = steps / (seconds - checking);
    }
    return OUTCOME_OK;
}

static enum outcome remove_folder(const struct timed_run *run, struct error *error) {
    TRY(file_remove(run->job, error));
    TRY(file_remove(run->result, error));
    return rmdir(run->folder) == 0 ? OUTCOME_OK : cannot(error, "remove", run->folder);
}

/* `*rate` is in control steps a second, from the start of the process to its exit. */
static enum outcome run_rate(struct timed_run run, double *rate, struct error *error) {
    const char *parent = getenv("TMPDIR");
    parent = parent != NULL && *parent != '\0' ? parent : "/tmp";
    (void)snprintf(run.folder, sizeof run.folder, "%s/fourroll-bench-XXXXXX", parent);
    if (mkdtemp(run.folder) == NULL) {
        return cannot(error, "make a folder in", parent);
    }
    (void)snprintf(run.job, sizeof run.job, "%s/job.yaml", run.folder);
    (void)snprintf(run.result, sizeof run.result, "%s/job.h5", run.folder);
    enum outcome outcome = rate_in_folder(&run, rate, error);
    struct error later; /* the first failure is the one to report */
    enum outcome removed = remove_folder(&run, outcome == OUTCOME_OK ? error : &later);
    return outcome == OUTCOME_OK ? removed : outcome;
}

/* Adds a round to the score. The reference kernel is timed only if `*baseline` is 0, so that the
 * kernels of a round share its run. */
static enum outcome time_round(const struct bench *bench, const struct benchmark *benchmark,
                               const char *kernel, double *baseline, struct score *score,
                               struct error *error) {
    enum contest contest = benchmark->contest;
    bool slow = strcmp(kernel, "portable") == 0 || strcmp(kernel, "reference") == 0;
    struct timed_run run = {.benchmark = benchmark, .kernel = kernel, .smaller = slow};
    struct timed_run rival = run;
    if (contest == AGAINST_SOLVER) {
        TRY(solver_rate(benchmark, baseline, error));
    } else if (contest == AGAINST_UNCHECKED) {
        run.unchecked = baseline;
    } else if (contest != AGAINST_REFERENCE) {
        rival.benchmark =
            contest == AGAINST_SWEEP ? benchmarks : benchmark - (contest == AGAINST_PREVIOUS);
        TRY(run_rate(rival, baseline, error));
    } else if (*baseline == 0) {
        rival.kernel = "reference";
        rival.smaller = true;
        TRY(run_rate(rival, baseline, error));
    }
    run.saves_often = contest == AGAINST_UNSAVED;
    run.two_threads = contest == TWO_THREADS;
    run.launcher = contest == TWO_RANKS ? bench->launcher : NULL;
    double rate = 0;
    TRY(run_rate(run, &rate, error));
    score->lowest = score->rate > 0 ? fmin(score->lowest, rate / *baseline) : rate / *baseline;
    score->highest = fmax(score->highest, rate / *baseline);
    score->baseline = fmax(score->baseline, *baseline);
    score->rate = fmax(score->rate, rate);
    return OUTCOME_OK;
}

static enum outcome report(const struct bench *bench, const struct benchmark *benchmark,
                           struct error *error) {
    struct score score[MAX_KERNELS] = {{.rate = 0}};
    for (int round = 0; round < bench->rounds; round++) {
        double baseline = 0;
        for (int k = 0; k < bench->kernels; k++) {
            TRY(time_round(bench, benchmark, bench->kernel[k], &baseline, &score[k], error));
        }
    }
    static const char *const rival[] = {
        [AGAINST_REFERENCE] = "reference", [AGAINST_SWEEP] = "sweep",
        [AGAINST_SOLVER] = "solver",       [AGAINST_UNSAVED] = "unsaved",
        [AGAINST_UNCHECKED] = "unchecked", [TWO_THREADS] = "one core",
        [TWO_RANKS] = "one core"};
    enum contest contest = benchmark->contest;
    int decimals = contest <= AGAINST_SOLVER ? 1 : contest < TWO_THREADS ? 3 : 2;
    for (int k = 0; k < bench->kernels; k++) {
        printf("%-12s %-9s %8.2f  %-9s %8.4g %8.*f  %.*f to %.*f\n", benchmark->name,
               bench->kernel[k], score[k].rate / 1e6,
               contest == AGAINST_PREVIOUS ? benchmark[-1].name : rival[contest],
               score[k].baseline / 1e6, decimals, score[k].rate / score[k].baseline, decimals,
               score[k].lowest, decimals, score[k].highest);
    }
    (void)fflush(stdout); /* main() reports a failure */
    return OUTCOME_OK;
}

static enum outcome find_benchmark(const struct bench *bench, const char *name,
                                   const struct benchmark **found, struct error *error) {
    for (*found = benchmarks; (*found)->name != NULL; (*found)++) {
        if (strcmp((*found)->name, name) == 0) {
            return (*found)->contest != TWO_RANKS || bench->launcher != NULL
                       ? OUTCOME_OK
                       : fail(error, OUTCOME_BAD_INPUT, "'%s' needs --launcher 'mpirun -np 2'",
                              name);
        }
    }
    return fail(error, OUTCOME_BAD_INPUT, "unknown work '%s'; see 'fourroll bench --help'", name);
}

/* Without names, it runs all that it can. */
static enum outcome run_benchmarks(const struct bench *bench, char **names, int count,
                                   struct error *error) {
    const struct benchmark *benchmark = NULL;
    for (int n = 0; n < count; n++) {
        TRY(find_benchmark(bench, names[n], &benchmark, error));
    }
    printf("%-12s %-9s %8s  %-9s %8s %8s  %s\n", "work", "kernel", "Msteps/s", "against",
           "Msteps/s", "ratio", "rounds");
    for (int n = 0; n < count; n++) {
        TRY(find_benchmark(bench, names[n], &benchmark, error));
        TRY(report(bench, benchmark, error));
    }
    for (benchmark = benchmarks; count == 0 && benchmark->name != NULL; benchmark++) {
        if (benchmark->contest != TWO_RANKS || bench->launcher != NULL) {
            TRY(report(bench, benchmark, error));
        }
    }
    return OUTCOME_OK;
}

enum outcome command_bench(struct arguments *arguments, struct error *error) {
    struct bench bench = {.rounds = 3};
    const char *name = NULL;
    const char *rounds = NULL;
    const struct command_option options[] = {{"--kernel", .value = &name},
                                             {"--rounds", .value = &rounds},
                                             {"--launcher", .value = &bench.launcher},
                                             {0}};
    TRY(read_options(arguments, options, error));
    if (arguments->help) {
        printf("%s", USAGE);
        for (const struct benchmark *each = benchmarks; each->name != NULL; each++) {
            printf("  %-12s %s\n", each->name, each->meaning);
        }
        return OUTCOME_OK;
    }
    if (rounds != NULL) {
        char *end = NULL;
        long count = strtol(rounds, &end, 10);
        if (*end != '\0' || count < 1 || count > MAX_ROUNDS) {
            return fail(error, OUTCOME_BAD_INPUT, "--rounds is '%s'; allowed: 1 to %d", rounds,
                        MAX_ROUNDS);
        }
        bench.rounds = (int)count;
    }
    const struct kernel *kernel = NULL;
    TRY(kernel_choose(name ? name : "auto", &kernel, error));
    bench.kernel[bench.kernels++] = kernel->name;
    if (name == NULL && strcmp(kernel->name, "avx512") == 0) {
        bench.kernel[bench.kernels++] = "avx2";
    }
    return run_benchmarks(&bench, arguments->word, arguments->count, error);
}
