/* fourroll show: the table of a result file. */
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/tables.h"

#include <stdio.h>

static const char USAGE[] =
    "usage: fourroll show FILE.h5 [--csv [--tests]]\n\n"
    "Prints a row for each parameter set and start, also during a run or after a kill: the\n"
    "mean final distance with its 95% interval over seeds, the share of successes, Δ and the\n"
    "status. Tests of the final policy follow, with a row for each Péclet number.\n"
    "  --csv     the first table as CSV, with every key\n"
    "  --tests   with --csv: the table of tests instead\n";

static enum outcome show(int argc, char **argv, struct error *error) {
    bool help = false;
    bool csv = false;
    bool tests = false;
    const struct command_option options[] = {
        {"--help", .flag = &help}, {"--csv", .flag = &csv}, {"--tests", .flag = &tests}, {0}};
    int operands = 0;
    TRY(read_options(argc, argv, options, &operands, error));
    if (help) {
        printf("%s", USAGE);
        return OUTCOME_OK;
    }
    if (operands != 1 || (tests && !csv)) {
        return fail(error, OUTCOME_BAD_INPUT, "usage: fourroll show FILE.h5 [--csv [--tests]]");
    }
    struct archive *archive = NULL;
    TRY(archive_open(argv[0], &archive, error));
    enum outcome outcome =
        csv ? print_csv(archive, tests, error) : print_tables(archive, SIZE_MAX, error);
    archive_close(archive);
    return outcome;
}

int command_show(int argc, char **argv) {
    struct error error;
    return conclude(show(argc, argv, &error), &error);
}
