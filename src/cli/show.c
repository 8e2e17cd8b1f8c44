/* fourroll show: the table of a result file. */
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/tables.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SYNOPSIS "usage: fourroll show FILE.h5 [--best N] [--by COLUMN] [--csv [--tests]]"

static const char USAGE[] = SYNOPSIS
    "\n\n"
    "Prints a row for each parameter set and start, also during a run or after a kill: the\n"
    "mean final distance and the share of successes with their 95% intervals over seeds, the\n"
    "share of escapes, Δ and the status. Tests of the final policy follow, with a row for each\n"
    "Péclet number.\n"
    "  --best N      only the N best rows of each study: by success, in which a diverged task\n"
    "                is a failure, then by escapes, then by distance\n"
    "  --by COLUMN   rank by this column, such as distance, grid_success or test_effort\n"
    "  --csv         the first table as CSV, with every key\n"
    "  --tests       with --csv: the table of tests instead\n";

struct request {
    bool csv, tests;
    const char *best, *by;
};

static enum outcome read_choice(const struct request *request, const struct job *job,
                                struct choice *choice, struct error *error) {
    const char *best = request->best;
    *choice = (struct choice){SIZE_MAX, best != NULL || request->by != NULL, COLUMN_SUCCESS};
    if (best != NULL) {
        choice->most = strtoull(best, NULL, 10); /* a number too large for it means all rows */
        if (choice->most == 0 || best[strspn(best, "0123456789")] != '\0') {
            return fail(error, OUTCOME_BAD_INPUT,
                        "--best takes a whole number above 0, not '%.40s'", best);
        }
    }
    return request->by != NULL ? measure_find(request->by, job, &choice->by, error) : OUTCOME_OK;
}

static enum outcome print_request(struct archive *archive, const struct request *request,
                                  struct error *error) {
    struct choice choice;
    TRY(read_choice(request, archive_job(archive), &choice, error));
    return request->csv ? print_csv(archive, choice, request->tests, error)
                        : print_choice(archive, choice, error);
}

/* The table reads only some of the datasets, and fails if those are damaged. */
static enum outcome warn_of_damage(struct archive *archive, const char *path, struct error *error) {
    struct damage damage = {0};
    TRY(archive_verify(archive, &damage, error));
    char where[64] = "but not in its tasks' results";
    if (damage.tasks > 0) {
        (void)snprintf(where, sizeof where, "in the results of %llu of its tasks",
                       (unsigned long long)damage.tasks);
    }
    if (damage.found) {
        (void)fprintf(stderr,
                      "fourroll: warning: %s is damaged, %s; running its job again mends it\n",
                      path, where);
    }
    return OUTCOME_OK;
}

static enum outcome show(int argc, char **argv, struct error *error) {
    bool help = false;
    struct request request = {0};
    const struct command_option options[] = {
        {"--help", .flag = &help},           {"--csv", .flag = &request.csv},
        {"--tests", .flag = &request.tests}, {"--best", .value = &request.best},
        {"--by", .value = &request.by},      {0}};
    int operands = 0;
    TRY(read_options(argc, argv, options, &operands, error));
    if (help) {
        printf("%s", USAGE);
        return OUTCOME_OK;
    }
    if (operands != 1 || (request.tests && !request.csv)) {
        return fail(error, OUTCOME_BAD_INPUT, SYNOPSIS);
    }
    struct archive *archive = NULL;
    TRY(archive_open(argv[0], &archive, error));
    if (archive_warning(archive) != NULL) {
        (void)fprintf(stderr, "fourroll: warning: %s; it is ignored\n", archive_warning(archive));
    }
    enum outcome outcome = warn_of_damage(archive, argv[0], error);
    outcome = outcome == OUTCOME_OK ? print_request(archive, &request, error) : outcome;
    archive_close(archive);
    return outcome;
}

int command_show(int argc, char **argv) {
    struct error error;
    return conclude(show(argc, argv, &error), &error);
}
