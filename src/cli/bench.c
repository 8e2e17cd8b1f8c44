/* fourroll bench: kernels side by side, as ratios measured in one run. */
#include "cli/bench.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "kernel/choice.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_KERNELS = 2, MAX_ROUNDS = 100 };

static const char USAGE[] =
    "usage: fourroll bench [WORK ...] [--kernel NAME] [--rounds N] [--launcher COMMAND]\n\n"
    "Times whole runs on one core, in turns with the reference kernel or with the work 'sweep'.\n"
    "Prints the best rate of each in million control steps a second, their ratio, and its range\n"
    "over the rounds. Slow kernels get fewer seeds or grid points. All works take a few minutes.\n"
    "  --kernel NAME        default: each vector kernel that this processor runs\n"
    "  --rounds N           default 3\n"
    "  --launcher COMMAND   starts two ranks, as in 'mpirun -np 2'\n\n"
    "Works (default: all):\n";

struct bench {
    const char *kernel[MAX_KERNELS];
    int kernels, rounds;
    const char *launcher;
};

struct score {
    double baseline, rate;  /* the best of each */
    double lowest, highest; /* of the rounds' ratios */
};

/* `*baseline` is measured if it is 0, so that the kernels of a round share the reference's run. */
static enum outcome play(const struct bench *bench, const struct benchmark *work,
                         const char *kernel, double *baseline, struct score *score,
                         struct error *error) {
    bool slow = strcmp(kernel, "portable") == 0 || strcmp(kernel, "reference") == 0;
    struct bench_run run = {.work = work, .kernel = kernel, .smaller = slow, .threads = 1};
    struct bench_run reference = {
        .work = work, .kernel = "reference", .smaller = true, .threads = 1};
    if (work->contest == AGAINST_SOLVER) {
        TRY(bench_solver_rate(work, baseline, error));
    } else if (work->contest == AGAINST_UNCHECKED) {
        run.unchecked = baseline;
    } else if (work->contest != AGAINST_REFERENCE) {
        struct bench_run alone = run;
        alone.work = work->contest == AGAINST_SWEEP ? bench_works : work;
        TRY(bench_rate(&alone, baseline, error));
    } else if (*baseline == 0) {
        TRY(bench_rate(&reference, baseline, error));
    }
    run.saves_often = work->contest == AGAINST_UNSAVED;
    run.threads = work->contest == TWO_THREADS ? 2 : 1;
    run.launcher = work->contest == TWO_RANKS ? bench->launcher : NULL;
    double rate = 0;
    TRY(bench_rate(&run, &rate, error));
    score->lowest = score->rate > 0 ? fmin(score->lowest, rate / *baseline) : rate / *baseline;
    score->highest = fmax(score->highest, rate / *baseline);
    score->baseline = fmax(score->baseline, *baseline);
    score->rate = fmax(score->rate, rate);
    return OUTCOME_OK;
}

static enum outcome report(const struct bench *bench, const struct benchmark *work,
                           struct error *error) {
    struct score score[MAX_KERNELS] = {{.rate = 0}};
    for (int round = 0; round < bench->rounds; round++) {
        double baseline = 0;
        for (int k = 0; k < bench->kernels; k++) {
            TRY(play(bench, work, bench->kernel[k], &baseline, &score[k], error));
        }
    }
    static const char *const rival[] = {
        [AGAINST_REFERENCE] = "reference", [AGAINST_SWEEP] = "sweep",
        [AGAINST_SOLVER] = "solver",       [AGAINST_UNSAVED] = "unsaved",
        [AGAINST_UNCHECKED] = "unchecked", [TWO_THREADS] = "one core",
        [TWO_RANKS] = "one core"};
    int decimals = work->contest <= AGAINST_SOLVER ? 1 : work->contest < TWO_THREADS ? 3 : 2;
    for (int k = 0; k < bench->kernels; k++) {
        printf("%-12s %-9s %8.2f  %-9s %8.4g %8.*f  %.*f to %.*f\n", work->name, bench->kernel[k],
               score[k].rate / 1e6, rival[work->contest], score[k].baseline / 1e6, decimals,
               score[k].rate / score[k].baseline, decimals, score[k].lowest, decimals,
               score[k].highest);
    }
    (void)fflush(stdout); /* main() reports a failure */
    return OUTCOME_OK;
}

static enum outcome choose_kernels(const char *name, struct bench *bench, struct error *error) {
    const struct kernel *kernel = NULL;
    TRY(kernel_choose(name ? name : "auto", &kernel, error));
    bench->kernel[bench->kernels++] = kernel->name;
    if (name == NULL && strcmp(kernel->name, "avx512") == 0) {
        bench->kernel[bench->kernels++] = "avx2";
    }
    return OUTCOME_OK;
}

static enum outcome find_work(const struct bench *bench, const char *name,
                              const struct benchmark **work, struct error *error) {
    for (*work = bench_works; (*work)->name != NULL; (*work)++) {
        if (strcmp((*work)->name, name) == 0) {
            return (*work)->contest != TWO_RANKS || bench->launcher != NULL
                       ? OUTCOME_OK
                       : fail(error, OUTCOME_BAD_INPUT, "'%s' needs --launcher 'mpirun -np 2'",
                              name);
        }
    }
    return fail(error, OUTCOME_BAD_INPUT, "unknown work '%s'; see 'fourroll bench --help'", name);
}

static enum outcome run_works(const struct bench *bench, char **names, int count,
                              struct error *error) {
    const struct benchmark *work = NULL;
    for (int n = 0; n < count; n++) {
        TRY(find_work(bench, names[n], &work, error));
    }
    printf("%-12s %-9s %8s  %-9s %8s %8s  %s\n", "work", "kernel", "Msteps/s", "against",
           "Msteps/s", "ratio", "rounds");
    for (int n = 0; n < count; n++) {
        TRY(find_work(bench, names[n], &work, error));
        TRY(report(bench, work, error));
    }
    for (work = bench_works; count == 0 && work->name != NULL; work++) {
        if (work->contest != TWO_RANKS || bench->launcher != NULL) {
            TRY(report(bench, work, error));
        }
    }
    return OUTCOME_OK;
}

static enum outcome bench(int argc, char **argv, struct error *error) {
    struct bench bench = {.rounds = 3};
    bool help = false;
    const char *kernel = NULL;
    const char *rounds = NULL;
    const struct command_option options[] = {{"--help", .flag = &help},
                                             {"--kernel", .value = &kernel},
                                             {"--rounds", .value = &rounds},
                                             {"--launcher", .value = &bench.launcher},
                                             {.name = NULL}};
    int operands = 0;
    TRY(read_options(argc, argv, options, &operands, error));
    if (help) {
        printf("%s", USAGE);
        for (const struct benchmark *work = bench_works; work->name != NULL; work++) {
            printf("  %-12s %s\n", work->name, work->meaning);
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
    TRY(choose_kernels(kernel, &bench, error));
    return run_works(&bench, argv, operands, error);
}

int command_bench(int argc, char **argv) {
    struct error error;
    return conclude(bench(argc, argv, &error), &error);
}
