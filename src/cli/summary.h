/* The outcome of one parameter set and start, over its seeds. */
#ifndef FOURROLL_CLI_SUMMARY_H
#define FOURROLL_CLI_SUMMARY_H

#include "cli/tally.h"
#include "store/archive.h"

/* Where a number comes from. Tests and grids have one for each test Péclet number. */
enum source { FROM_CURVE, FROM_TEST, FROM_GRID };

/* More success is better, and less of everything else. */
enum kind { KIND_SUCCESS, KIND_ESCAPED, KIND_DISTANCE, KIND_PERCENT, KIND_PLAIN };

/* In the order of the columns of CSV. */
enum column {
    COLUMN_DISTANCE,
    COLUMN_SUCCESS,
    COLUMN_DELTA,
    COLUMN_BATCHES,
    COLUMN_ESCAPED,
    COLUMN_TEST_SUCCESS,
    COLUMN_GRID_SUCCESS,
    COLUMN_GRID_DISTANCE,
    COLUMN_TEST_EFFORT,
    COLUMN_TEST_EXTENSION_ERROR,
    COLUMN_GRID_EFFORT,
    COLUMN_GRID_EXTENSION_ERROR,
    COLUMN_TEST_ESCAPED,
    COLUMN_GRID_ESCAPED,
    COLUMN_LIMIT, /* an upper bound on grid success without noise */
    COLUMNS
};

extern const struct column_info {
    const char *name; /* in CSV */
    const char *heading;
    enum dataset dataset;
    enum source source;
    enum kind kind;
    bool bare; /* it has no interval */
    bool late; /* not in the first release, so CSV has it after that release's columns */
} column_table[COLUMNS];

/* Diverged and pending tasks are counted, and enter no tally. */
struct summary {
    const struct protocol *protocol;
    struct params params;
    bool learns;
    size_t tasks[3]; /* by enum status */
    /* Those of the curves are of the last batch that each task ran, and only in the first row. */
    struct tally tally[MAX_TEST_PECLETS][COLUMNS];
};

/* `row` is set * starts + start. */
enum outcome summarise(struct archive *archive, const struct study *study, size_t row,
                       struct summary *summary, struct error *error);

/* `test` is an index of test_peclet. A success `of_all` counts diverged tasks as failures. */
struct estimate summary_estimate(const struct summary *summary, enum column measure, int test,
                                 bool of_all);

/* "done", or for example "28 done, 3 diverged, 1 pending". */
struct status_text {
    char text[96];
};
struct status_text status_spell(const size_t tasks[3]);

bool protocol_has(const struct protocol *protocol, enum source source);

#endif
