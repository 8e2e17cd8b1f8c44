/* fourroll show: the table of a result file. */
#include "cli/commands.h"
#include "cli/messages.h"
#include "cli/tables.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SYNOPSIS "usage: fourroll show FILE.h5 [--best N] [--by COLUMN] [--csv [--tests]]"

/* A format, which takes the name of a measure's column. */
static const char USAGE[] = SYNOPSIS
    "\n\n"
    "Prints a row for each parameter set and start, also during a run or after a kill: the\n"
    "mean final distance and the share of successes with their 95%% intervals over seeds, the\n"
    "share of escapes, Δ and the status. Tests of the final policy follow, with a row for each\n"
    "Péclet number.\n"
    "  --best N      only the N best rows of each study: by success, in which a diverged task\n"
    "                is a failure, then by escapes, then by distance\n"
    "  --by COLUMN   rank by this column, such as distance, grid_success or %s\n"
    "  --csv         the first table as CSV, with every key\n"
    "  --tests       with --csv: the table of tests instead\n";

/* A space, '_' or '-' in `a` also matches a space in `b`. */
static bool same_name(const char *a, const char *b) {
    while (*a != '\0' && (*a == *b || (strchr(" _-", *a) != NULL && *b == ' '))) {
        a++;
        b++;
    }
    return *a == *b;
}

/* By a column's name in CSV, or its heading. It is bad input unless a study of the job has it. */
static enum outcome find_column(const char *name, const struct job *job, enum column *column,
                                struct error *error) {
    char names[sizeof error->message] = "";
    const struct column_info *info = column_table;
    for (*column = 0; !same_name(name, info->name) && !same_name(name, info->heading); info++) {
        size_t used = strlen(names);
        (void)snprintf(names + used, sizeof names - used, "%s%s", used > 0 ? ", " : "", info->name);
        if (++*column == COLUMNS) {
            return fail(error, OUTCOME_BAD_INPUT, "--by takes one of %s; not '%.40s'", names, name);
        }
    }
    for (size_t s = 0; s < job->studies; s++) {
        if (protocol_has(&job->study[s].protocol, info->source)) {
            return OUTCOME_OK;
        }
    }
    return fail(error, OUTCOME_BAD_INPUT, "no study has %s, because none was run with %s",
                info->name, info->source == FROM_TEST ? "test_episodes" : "a grid");
}

static enum outcome read_choice(const char *best, const char *by, const struct job *job,
                                struct choice *choice, struct error *error) {
    *choice = (struct choice){SIZE_MAX, best != NULL || by != NULL, COLUMN_SUCCESS};
    if (best != NULL) {
        choice->most = strtoull(best, NULL, 10); /* a number too large for it means all rows */
        if (choice->most == 0 || best[strspn(best, "0123456789")] != '\0') {
            return fail(error, OUTCOME_BAD_INPUT,
                        "--best takes a whole number above 0, not '%.40s'", best);
        }
    }
    return by != NULL ? find_column(by, job, &choice->by, error) : OUTCOME_OK;
}

/* Damage is only a warning here. If it is in a dataset that the table reads, printing will fail. */
static enum outcome warn_of_damage(struct archive *archive, const char *path, struct error *error) {
    if (archive_warning(archive) != NULL) {
        (void)fprintf(stderr, "fourroll: warning: %s; it is ignored\n", archive_warning(archive));
    }
    struct damage damage = {0};
    TRY(archive_verify(archive, &damage, error));
    struct short_text where = formatted(damage.tasks > 0 ? "in the results of %llu of its tasks"
                                                         : "but not in its tasks' results",
                                        (unsigned long long)damage.tasks);
    if (damage.found) {
        (void)fprintf(stderr, "fourroll: warning: %s is damaged, %s%s\n", path, where.text,
                      archive_function(archive, 0) == NULL ? "; running its job again mends it"
                                                           : "");
    }
    return OUTCOME_OK;
}

enum outcome command_show(struct arguments *arguments, struct error *error) {
    bool csv = false;
    bool tests = false;
    const char *best = NULL;
    const char *by = NULL;
    const struct command_option options[] = {{"--csv", .flag = &csv},
                                             {"--tests", .flag = &tests},
                                             {"--best", .value = &best},
                                             {"--by", .value = &by},
                                             {0}};
    TRY(read_options(arguments, options, error));
    if (arguments->help) {
        printf(USAGE, column_table[COLUMN_TEST_MEASURE].name);
        return OUTCOME_OK;
    }
    if (arguments->count != 1 || (tests && !csv)) {
        return fail(error, OUTCOME_BAD_INPUT, SYNOPSIS);
    }
    struct archive *archive = NULL;
    struct choice choice;
    TRY(archive_open_to_show(arguments->word[0], &archive, error));
    enum outcome outcome = warn_of_damage(archive, arguments->word[0], error);
    if (outcome == OUTCOME_OK) {
        outcome = read_choice(best, by, archive_job(archive), &choice, error);
    }
    if (outcome == OUTCOME_OK) {
        outcome =
            csv ? print_csv(archive, choice, tests, error) : print_tables(archive, choice, error);
    }
    archive_close(archive);
    return outcome;
}
