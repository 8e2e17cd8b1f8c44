/* fourroll snapshot: a result file of what has finished so far. */
#include "cli/commands.h"
#include "cli/messages.h"
#include "store/store.h"

#include <stdio.h>

static const char USAGE[] =
    "usage: fourroll snapshot FILE.h5 -o COPY.h5 [--overwrite]\n\n"
    "Writes what has finished so far, during a run or after a kill, with the rest pending.\n"
    "  -o, --output COPY.h5   may be an earlier snapshot of the same run\n"
    "  --overwrite            discard what COPY.h5 holds\n";

enum outcome command_snapshot(struct arguments *arguments, struct error *error) {
    bool overwrite = false;
    const char *output = NULL;
    const struct command_option options[] = {
        {"--output", .value = &output}, {"--overwrite", .flag = &overwrite}, {0}};
    TRY(read_options(arguments, options, error));
    if (arguments->help) {
        printf("%s", USAGE);
        return OUTCOME_OK;
    }
    if (arguments->count != 1 || output == NULL) {
        return fail(error, OUTCOME_BAD_INPUT, "usage: fourroll snapshot FILE.h5 -o COPY.h5");
    }
    return store_snapshot(arguments->word[0], output, overwrite, print_warning, error);
}
